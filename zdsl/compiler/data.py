"""The `data` block, lowered to transitions."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from zdsl.compiler.expressions import Place, evaluate, whole
from zdsl.compiler.scope import Role, Scope
from zdsl.errors import ModelError
from zdsl.logs.arrays import Columns, table_from_arrays
from zdsl.logs.table import Wanted
from zdsl.logs.text import read_table
from zdsl.logs.transitions import Log, transitions
from zdsl.syntax import tree


def read_data(
    model: tree.Tree, scope: Scope, folder: Path, arrays: Sequence[Columns] | None
) -> Log | None:
    """``arrays``, if given, take the place of the files; an empty list means no log."""
    block, statements = model.block("data"), model.statements("data")
    settings = [statement for statement in statements if isinstance(statement, tree.Setting)]
    named = [setting.value for setting in settings if isinstance(setting.value, tree.Text)]
    steps = [setting for setting in settings if setting.keyword == "every"]
    if len(steps) > 1:
        raise ModelError("`every` is given twice", steps[1].span, "It applies to all the files.")
    every = whole(steps[0].value, scope, "`every`", 1, 10**9) if steps else 1
    headers = _headers([s for s in statements if isinstance(s, tree.Column)], scope)
    states, inputs = scope.names(Role.STATE), scope.names(Role.INPUT)

    if arrays is not None:
        labels = [f"log {i + 1}" if len(arrays) > 1 else "the log" for i in range(len(arrays))]
        pairs = zip(labels, arrays, strict=True)
        tables = [table_from_arrays(label, columns, states, inputs) for label, columns in pairs]
    elif block and not named:
        raise ModelError("the `data` block names no file", block.span, 'Add `file "run.csv"`.')
    else:
        tables = [
            read_table(
                folder / file.value,
                [headers.get(signal, Wanted(signal, file.span)) for signal in states + inputs],
                file.span,
            )
            for file in named
        ]
    return transitions(tables, len(states), every, (block or model).span) if tables else None


def _headers(columns: list[tree.Column], scope: Scope) -> dict[str, Wanted]:
    headers: dict[str, Wanted] = {}
    for column in columns:
        place = Place("`from`", (Role.STATE, Role.INPUT), ())
        signal = evaluate(column.signal, scope, place).item().name
        if signal in headers:
            hint = f"Line {headers[signal].span.line} names its column already. Keep one."
            raise ModelError(f"'{signal}' is read from two columns", column.signal.span, hint)
        assert isinstance(column.source, tree.Text)
        headers[signal] = Wanted(signal, column.source.span, column.source.value)
    return headers
