"""The command line: one file for each command. Each imports its libraries only when it runs."""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from zdsl import __version__
from zdsl.cli import check, docs, solve, sweep, verify
from zdsl.emit.result_file import dumps_error
from zdsl.errors import ModelError, SolverError, ZdslError

_COMMANDS = (solve, check, verify, sweep, docs)
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ModelError(message, hint=f"See `{self.prog} --help`.")


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        _tune_the_process()
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        options = _parser().parse_args(words)
        code: int = options.run(options)
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 3
    except ZdslError as error:
        return _report(error, words)
    except MemoryError:
        return _report(SolverError("out of memory"), words)
    except Exception as error:  # Python's own exit code, 1, would read as "infeasible"
        if os.environ.get("ZDSL_DEBUG"):
            raise
        cause = f"a fault in zdsl itself ({error!r}). Set ZDSL_DEBUG=1 to see where"
        return _report(SolverError(cause), words)


def _tune_the_process() -> None:
    gc.set_threshold(100_000)  # the collector would take a fifth of a small run, during imports
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and sweeps many


def _report(error: ZdslError, words: list[str]) -> int:
    print(error, file=sys.stderr)
    if "--json" in words:
        print(dumps_error(error), end="")
    return 2 if isinstance(error, ModelError) else 3


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="zdsl",
        description="Safe controllers for uncertain linear systems, from a prior and a log.",
        epilog="Exit codes: 0 safe, 1 no controller, 2 wrong input, 3 solver failure or time out.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"zdsl {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in _COMMANDS:
        name, summary = command.__name__.rpartition(".")[2], (command.__doc__ or "").split("\n")[0]
        own = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_arguments(own)
        own.set_defaults(run=command.run)
    return parser
