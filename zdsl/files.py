"""Reading users' files as text, and writing ours so that none is ever half-written."""

from __future__ import annotations

import os
import stat
from pathlib import Path

from zdsl.errors import ModelError, Span, suggest


def read_bytes(path: Path, what: str, limit: int, span: Span | None = None) -> bytes:
    """The content of ``path``. ``what`` names the file's role in messages."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise ModelError(f"the {what} '{path}' is a folder", span, "Name a file inside it.")
        content = b""
        if status.st_size <= limit:
            with path.open("rb") as file:
                content = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
    except FileNotFoundError:
        near = [entry.name for entry in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = suggest(path.name, near) + (
            "The path is relative to the model file." if span else "Check the path."
        )
        raise ModelError(f"the {what} '{path}' does not exist", span, hint) from None
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read the {what} '{path}': {_reason(error)}", span) from None
    if max(status.st_size, len(content)) > limit:
        raise ModelError(f"the {what} '{path}' is larger than the limit of {limit:,} bytes", span)
    return content


def decode(content: bytes, name: str, span: Span | None = None) -> str:
    """The text of a file, with "\\n" for every line end."""
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise ModelError(f"'{name}' is not a text file", span, "Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace ``path`` in one step: a reader sees the old file or the new, never a part."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            path.write_bytes(data)  # a pipe or a device cannot be replaced
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".zdsl-{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.is_file():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot write '{path}': {_reason(error)}") from None


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
