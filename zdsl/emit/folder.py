"""The files that `-o DIR` writes."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from zdsl.errors import ModelError
from zdsl.files import write_atomically

OUTPUTS = ("result.json",)
_SAFE = '"status": "safe"'


def write_folder(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Write ``contents``, after setting aside what an earlier run left and this one lacks."""
    for name in OUTPUTS:
        if name not in contents:
            _set_aside(folder / name)
    earlier = folder / "result.json"
    if _SAFE not in str(contents[earlier.name]) and earlier.is_file():
        with suppress(OSError):
            if _SAFE.encode() in earlier.read_bytes():
                _set_aside(earlier)
    for name, content in contents.items():
        write_atomically(folder / name, content)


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
