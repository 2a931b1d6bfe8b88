"""Reading a log from a file of comma-separated values with a header."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from zdsl import files, limits
from zdsl.errors import ModelError, Span, listing, suggest
from zdsl.logs.table import Table, Wanted

_NUMBER = re.compile(r"[-+]?([0-9]{1,400}\.?[0-9]{0,400}|\.[0-9]{1,400})([eE][-+]?[0-9]{1,3})?")


def read_table(path: Path, wanted: Sequence[Wanted], span: Span) -> Table:
    name = str(path)
    text = files.decode(files.read_bytes(path, "log", limits.LOG_BYTES, span), name, span)
    numbered = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not numbered:
        raise ModelError(f"the log '{name}' is empty", span, "It needs a header and two rows.")
    header = _cells(name, *numbered[0])
    columns = [_column(name, header, one) for one in wanted]
    rows = []
    for number, line in numbered[1:]:
        cells = _cells(name, number, line)
        if len(cells) > len(header):
            cause = f"this row has {len(cells)} cells and the header has {len(header)}"
            raise ModelError(cause, Span.on_line(name, number, line), "Separate cells by commas.")
        cells += [""] * (len(header) - len(cells))
        rows.append([cells[column] for column in columns])
        for cell, one in zip(rows[-1], wanted, strict=True):
            if cell and not (_NUMBER.fullmatch(cell) and abs(float(cell)) < 10.0**limits.EXPONENT):
                at = Span.on_line(name, number, line, line.find(cell), line.find(cell) + len(cell))
                hint = "Correct the value, or split the log into two files at this row."
                raise ModelError(f"'{cell}' is not a usable number for {one.signal}", at, hint)
    values = np.array([[float(cell) if cell else math.nan for cell in row] for row in rows])
    return Table(
        name,
        values.reshape(len(rows), len(wanted)),
        np.array([number for number, _ in numbered[1:]]),
        lambda row: [Fraction(cell) if cell else None for cell in rows[row]],
    )


def _cells(name: str, number: int, line: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True))]
    except csv.Error as error:
        raise ModelError(
            f"cannot read this row: {error}", Span.on_line(name, number, line)
        ) from None


def _column(name: str, header: list[str], wanted: Wanted) -> int:
    title = wanted.header or wanted.signal
    if wanted.header is None and title not in header:
        title = re.sub(r"\[(\d+)\]", r"\1", title)  # x[1] is logged as x1
    if header.count(title) > 1:
        raise ModelError(f"'{name}' has two columns '{title}'", wanted.span, "Rename one.")
    if title not in header:
        hint = f"{suggest(title, header)}Its columns are: {listing(header)}.\n"
        hint += f'Name the right one in `data`: {wanted.signal} from "…".'
        raise ModelError(f"the log '{name}' has no column '{title}'", wanted.span, hint)
    return header.index(title)
