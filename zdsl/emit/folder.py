"""The files that `-o DIR` writes."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from zdsl.errors import ModelError
from zdsl.files import write_atomically

RESULT = "result.json"
CONTROLLERS = ("controller.py", "controller.h", "controller.m")
REPORTS = ("report.html", "report.md")
FIGURES = "report_files"
SIGNATURE = "Written by zdsl"
"""Stands near the top of every file but the result."""

_SAFE = '"status": "safe"'


def require_c_prefix(prefix: str) -> None:
    if not re.fullmatch(r"([A-Za-z][A-Za-z0-9_]{0,39})?", prefix):
        hint = "Use a letter and up to 39 more letters, digits and underscores, as in oven_."
        raise ModelError(f"'{prefix}' cannot start a name in C", hint=hint)


def write_folder(folder: Path, contents: Mapping[str, str]) -> None:
    """Write ``contents``. What would pass for a part of them, or be lost, is set aside first."""
    for name in CONTROLLERS:
        if name not in contents:
            _set_aside(folder / name)
    for name in REPORTS:
        if name not in contents and is_ours(folder / name):
            _set_aside(folder / name)
    for name, content in contents.items():
        head = _head(folder / name)
        if name == RESULT:
            is_kept = '"format"' not in head or (_SAFE in head and _SAFE not in content)
        else:
            is_kept = SIGNATURE not in head
        if is_kept:
            _set_aside(folder / name)
    for name, content in contents.items():
        write_atomically(folder / name, content)
    for figure in (folder / FIGURES).glob("*.svg") if REPORTS[0] in contents else ():
        if f"{FIGURES}/{figure.name}" not in contents and is_ours(figure):
            with suppress(OSError):
                figure.unlink()


def is_ours(path: Path, signature: str = SIGNATURE) -> bool:
    return signature in _head(path)


def _head(path: Path) -> str:
    with suppress(OSError):
        if path.is_file():
            with path.open(encoding="utf-8", errors="replace") as file:
                return file.read(2000)
    return ""


def _set_aside(path: Path) -> None:
    """Rename to NAME.stale, or NAME.stale2 and so on: nothing is lost, and nothing imports it."""
    if not path.is_file():
        return
    endings = itertools.chain([".stale"], (f".stale{count}" for count in itertools.count(2)))
    free = next(p for ending in endings if not (p := path.with_name(path.name + ending)).exists())
    try:
        path.rename(free)
    except OSError as error:
        raise ModelError(
            f"cannot set aside '{path}' from an earlier run: {error.strerror}"
        ) from None
