"""The templates in `templates/`. Those of HTML escape every value."""

from __future__ import annotations

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template + ".j2").render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("zdsl.emit"),
        autoescape=select_autoescape(["html.j2"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["literal"] = ascii
    environment.filters["numbers"] = lambda row: ", ".join(repr(float(v) + 0.0) for v in row)
    return environment
