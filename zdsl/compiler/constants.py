"""The `const` lines, in any order, with the caller's overrides."""

from __future__ import annotations

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from zdsl.compiler.expressions import Place, evaluate
from zdsl.compiler.scope import Role, Scope
from zdsl.errors import ModelError, Source, listing, suggest
from zdsl.syntax import tree
from zdsl.syntax.parser import parse_expression


def define_constants(model: tree.Tree, scope: Scope, overrides: Mapping[str, str]) -> None:
    names: dict[str, tree.Name] = {}
    values: dict[str, tree.Expression] = {}
    for line in model.constants:
        name = next(line.targets[0].names())
        if earlier := names.get(name.name):
            hint = f"It is declared on line {earlier.span.line}. Remove one of the two."
            raise ModelError(f"'{name.name}' is already a constant", name.span, hint)
        names[name.name], values[name.name] = name, line.value
    for word, text in overrides.items():
        if word not in names:
            hint = suggest(word, names) + f"Its constants are: {listing(names) or 'none'}."
            raise ModelError(f"cannot set '{word}': the model has no such `const`", hint=hint)
        values[word] = parse_expression(Source(f"--set {word}", text))

    needs = {word: [used.name for used in value.names()] for word, value in values.items()}
    for used in (used for value in values.values() for used in value.names()):
        if used.name not in names:
            hint = suggest(used.name, names) + "A constant may use numbers and other constants."
            if used.name in ("pi", "π"):
                scope.look_up(used)
            raise ModelError(f"'{used.name}' is not a constant", used.span, hint)
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1]
        hint = f"Give one of {listing(cycle[1:])} a number."
        raise ModelError(f"'{cycle[0]}' depends on itself", names[cycle[0]].span, hint) from None
    for word in order:
        scope.define(names[word], Role.CONSTANT, evaluate(values[word], scope, Place("a constant")))
