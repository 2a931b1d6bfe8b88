"""The `data` block, lowered to transitions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TypeAlias

from zdsl.compiler import shapes, simulation
from zdsl.compiler.expressions import Place, evaluate, whole
from zdsl.compiler.scope import Role, Scope
from zdsl.errors import ModelError
from zdsl.logs.arrays import Columns, table_from_arrays
from zdsl.logs.table import Table, Wanted
from zdsl.logs.text import read_table
from zdsl.logs.transitions import Log, transitions
from zdsl.syntax import tree

Statements: TypeAlias = Mapping[str, list[tree.Keyworded]]

_ONCE = ("every", "simulate", "seed")


def read_data(
    model: tree.Tree,
    scope: Scope,
    folder: Path,
    arrays: Sequence[Columns] | None,
    simulated: Callable[[Statements], Table],
    sample: Fraction | None,
) -> Log | None:
    """``arrays``, if given, take the place of files and simulation; an empty list is no log."""
    block, statements = model.block("data"), _by_keyword(model)
    steps = _values(statements["every"])
    every = whole(steps[0], scope, "`every`", 1, 10**9) if steps else 1
    if every > 1 and statements["simulate"]:
        hint = "A simulation takes one step for each row."
        raise ModelError("`every` cannot be used with `simulate`", steps[0].span, hint)
    headers = _headers([s for s in model.statements("data") if isinstance(s, tree.Column)], scope)
    states, inputs = scope.names(Role.STATE), scope.names(Role.INPUT)

    if arrays is not None:
        labels = [f"log {i + 1}" if len(arrays) > 1 else "the log" for i in range(len(arrays))]
        pairs = zip(labels, arrays, strict=True)
        tables = [table_from_arrays(label, columns, states, inputs) for label, columns in pairs]
    else:
        tables = [simulated(statements)] if statements["simulate"] else []
        for file in _values(statements["file"]):
            assert isinstance(file, tree.Text)
            wanted = [headers.get(signal, Wanted(signal, file.span)) for signal in states + inputs]
            tables.append(read_table(folder / file.value, wanted, file.span))
        if block and not tables:
            hint = 'Add `file "run.csv"`, or `simulate 50`.'
            raise ModelError("the `data` block names no file", block.span, hint)
    return transitions(tables, len(states), every, (block or model).span) if tables else None


def _by_keyword(model: tree.Tree) -> Statements:
    statements: dict[str, list[tree.Keyworded]] = defaultdict(list)
    for statement in model.statements("data"):
        if isinstance(statement, tree.Keyworded):
            same = statements[statement.keyword]
            if same and statement.keyword in _ONCE:
                hint = f"Keep this one or that on line {same[0].span.line}."
                raise ModelError(f"`{statement.keyword}` is given twice", statement.span, hint)
            same.append(statement)
    for keyword in () if statements["simulate"] else simulation.KEYWORDS:
        for stray in statements[keyword]:
            raise ModelError(f"`{keyword}` needs a simulation", stray.span, "Add `simulate 50`.")
    return statements


def _values(statements: list[tree.Keyworded]) -> list[tree.Expression]:
    return [statement.value for statement in statements if isinstance(statement, tree.Setting)]


def _headers(columns: list[tree.Column], scope: Scope) -> dict[str, Wanted]:
    headers: dict[str, Wanted] = {}
    for column in columns:
        named = evaluate(column.signal, scope, Place("`from`", (Role.STATE, Role.INPUT)))
        symbol = shapes.single(named, column.signal.span, "what a column holds")
        if not symbol.is_Symbol:
            raise ModelError("this is not a state or an input", column.signal.span, "Name one.")
        if earlier := headers.get(symbol.name):
            hint = f"Line {earlier.span.line} names its column already. Keep one."
            raise ModelError(f"'{symbol.name}' is read from two columns", column.signal.span, hint)
        assert isinstance(column.source, tree.Text)
        headers[symbol.name] = Wanted(symbol.name, column.source.span, column.source.value)
    return headers
