"""The [seasons] table: the period of a model's forcing, and named parts of that period."""

from collections.abc import Mapping
from typing import Any

from ecotone.base.errors import InputError
from ecotone.model.entries import Source
from ecotone.model.events import Reader
from ecotone.model.expressions import TIME, Node, apply
from ecotone.model.functions import modulo


def read_seasons(table: Mapping[str, Any], source: Source, constant: Reader) -> tuple[Node | None, dict[str, Node]]:
    """Return the period, and for each season a condition that is true in it."""
    if not table:
        return None, {}
    if "period" not in table:
        raise InputError(f"{source.at('seasons')}: period is missing. It is the time after which the seasons repeat.")
    period, seasons = constant(table["period"], source.at("seasons", "period")), {}
    for name, span in table.items():
        where = source.at("seasons", name)
        if name == "period":
            continue
        if not isinstance(span, list | tuple) or len(span) != 2:
            raise InputError(f"{where}: write a season as [start, end].")
        first, last = (constant(end, where) for end in span)
        length = apply("sub", last, first)
        length = apply("where", apply("lt", last, first), apply("add", length, period), length)
        seasons[name] = apply("lt", modulo(apply("sub", TIME, first), period), length)
    return period, seasons
