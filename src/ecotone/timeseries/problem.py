"""A model together with its data: all that a recipe needs to fit it again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.io.recipe import parse_recipe
from ecotone.io.results import kind_of
from ecotone.timeseries.factors import factor_models
from ecotone.timeseries.series import GROUPS, Columns, Series
from ecotone.timeseries.structure import Structure


@dataclass(frozen=True)
class Problem:
    title: str
    model: Mapping[str, Any]
    dfa: bool
    series: Series
    source: str = "The stored specification"

    def candidates(self) -> list[Structure]:
        """Return the model written out: once, or for each number of trends to choose from."""
        series = self.series
        if "m" in self.model and not self.dfa:
            raise InputError(f'{self.source}: m counts trends, so it needs form = "dfa". Otherwise Z sets the states.')
        models = factor_models(self.model, len(series.y.names), self.source) if self.dfa else [dict(self.model)]
        counts = (len(series.c.names), len(series.d.names))
        return [
            Structure(model, series.y.names, len(series), counts, self.source, series.z.by_name()) for model in models
        ]

    def plain(self) -> dict[str, Any]:
        return {"title": self.title, "model": self.model, "dfa": self.dfa, "data": self.series.plain()}

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> "Problem":
        return cls(str(stored["title"]), dict(stored["model"]), bool(stored["dfa"]), Series.from_plain(stored["data"]))


def stored_fit(result: Any) -> tuple[Problem, dict[str, float]]:
    """Return the problem that a result solved, and its estimates."""
    if kind_of(result) != "statespace":
        raise InputError(f"Expected a result of statespace, not one of the kind {quoted(kind_of(result))}.")
    stored = parse_recipe(result.attrs.get("recipe"), "result")["model"]
    try:
        return Problem.from_plain(stored["problem"]), dict(stored["values"])
    except (KeyError, TypeError, ValueError):
        raise InputError("The recipe of this state-space model is damaged.") from None


def with_future(series: Series, count: int, future: Mapping[str, Any] | None) -> Series:
    """Add the steps to forecast, with the future values that are known."""
    if future:
        return series.continued(*(Columns.from_plain(future[key], count).values for key in GROUPS))
    return series.continued(np.full((count, len(series.y.names)), np.nan), *np.empty((3, count, 0)))


def chosen_states(structure: Structure, given: Any) -> list[int]:
    """Find the states whose stability is asked for, by name or by number from 1."""
    if given is not None and (varying := [name for name in "BQ" if structure.matrices[name].varies]):
        raise InputError(f"{structure.source}: stability needs a constant B and Q, and {listing(varying)} varies.")
    return structure.numbered(given)
