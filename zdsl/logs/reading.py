"""Reading a log file, in the format that its content shows."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path

from zdsl import files, limits
from zdsl.errors import ModelError
from zdsl.logs.matlab import read_matlab
from zdsl.logs.request import Request
from zdsl.logs.table import Table
from zdsl.logs.text import read_text
from zdsl.logs.workbook import read_workbook

_OTHER_FORMATS = {
    b"MATLAB 7.3": ("a MATLAB v7.3 file", "Save it again with save('run.mat', '-v7')."),
    b"\x89HDF": ("an HDF5 file", "Save it as CSV, or from MATLAB with save('run.mat', '-v7')."),
    b"# Created by Octave": ("in Octave's text format", "Save it with save('-v7', 'run.mat')."),
    b"\xd0\xcf\x11\xe0": (
        "an old .xls workbook, or one with a password",
        "Save it as .xlsx without a password, or as CSV.",
    ),
    b"\x1f\x8b": ("compressed with gzip", "Unpack it first."),
    b"\x93NUMPY": ("a NumPy file", "Save it with numpy.savetxt, or pass arrays to zdsl.load."),
}


def read_table(path: Path, request: Request) -> Table:
    name, span = str(path), request.span
    content = files.read_bytes(path, "log", limits.LOG_BYTES, span)
    for start, (kind, hint) in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise ModelError(f"cannot read the log '{name}': it is {kind}", span, hint)
    digest = hashlib.sha256(content).hexdigest()
    if content.startswith(b"PK\x03\x04"):
        table = read_workbook(name, content, request)
    elif request.sheet is not None:
        cause = f"the log '{name}' is not a workbook, so it has no sheet '{request.sheet}'"
        raise ModelError(cause, span, "Remove `sheet`, or name an .xlsx file.")
    elif _is_matlab(path, content):
        table = read_matlab(name, content, request)
    else:
        text = files.decode(content, name, span)
        del content  # one copy of a long log is enough
        table = read_text(name, text, request)
    return replace(table, digest=digest)


def _is_matlab(path: Path, content: bytes) -> bool:
    """Version 4 has no signature, and `save -ascii` writes text under the same ending."""
    is_binary = path.suffix.lower() == ".mat" and 0 in content[:4]
    return is_binary or content.startswith(b"MATLAB 5.0 MAT-file")
