"""The estimators, and what each reads."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from ecotone.fisheries import (
    catch_curves,
    gillnet_tables,
    growth,
    lags,
    length_converted,
    length_weight,
    lifespan,
    matrix_tables,
    ogives,
    projections,
    reaction_norms,
    selectivity,
    series,
    transitions,
)
from ecotone.fisheries.options import choice
from ecotone.fisheries.records import Found
from ecotone.fisheries.samples import Sample


@dataclass(frozen=True)
class Method:
    """`read` makes a sample of the user's data, and `fit` works on that alone. Their keywords are the options."""

    title: str
    read: Callable[..., Sample]
    fit: Callable[..., Found]
    roles: tuple[str, ...]
    groups: Literal["", "apart", "tested"] = ""
    needs_data: bool = True


def keywords(function: Callable[..., Any]) -> dict[str, Any]:
    """Return a function's options with their defaults."""
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}


_ENTRIES = ("matrix", "row", "col", "value")
METHODS = {
    "select": Method(
        "Gillnet selectivity", gillnet_tables.read, selectivity.fit, ("length", "mesh", "count", "effort")
    ),
    "growth": Method("Von Bertalanffy growth", growth.read, growth.fit, ("age", "length", "count"), "tested"),
    "length-weight": Method(
        "Weight at length", length_weight.read, length_weight.fit, ("length", "weight", "count"), "tested"
    ),
    "catch-curve": Method("Catch curve", catch_curves.read, catch_curves.fit, ("age", "count", "effort"), "apart"),
    "length-converted": Method(
        "Length-converted catch curve", length_converted.read, length_converted.fit, ("length", "count"), "apart"
    ),
    "mortality": Method("Mortality from lifespan", lifespan.read, lifespan.fit, ("age", "count"), needs_data=False),
    "ogive": Method("Maturity ogive", ogives.read, ogives.fit, ("length", "maturity", "count"), "tested"),
    "pmrn": Method(
        "Maturation reaction norm", reaction_norms.read, reaction_norms.fit, ("age", "length", "maturity", "count")
    ),
    "transitions": Method(
        "Growth transitions", transitions.read, transitions.fit, ("age", "length", "count"), needs_data=False
    ),
    "matrix": Method("Matrix analysis", matrix_tables.read, projections.analyse, _ENTRIES),
    "stochastic-growth": Method("Stochastic growth rate", matrix_tables.read, projections.stochastic, _ENTRIES),
    "regression": Method("Lagged regression", series.read_pair, lags.regress, ("time", "response", "covariate")),
    "autocorrelation": Method("Autocorrelation", series.read_response, lags.autocorrelate, ("time", "response")),
}
_ALIASES = {
    **dict.fromkeys(("gillnet", "selectivity"), "select"),
    "von-bertalanffy": "growth",
    **dict.fromkeys(("natural-mortality", "lifespan"), "mortality"),
    "maturity": "ogive",
    "reaction-norm": "pmrn",
    "growth-transitions": "transitions",
    **dict.fromkeys(("lagged-regression", "landings-regression"), "regression"),
    "acf": "autocorrelation",
}


def method_named(name: Any) -> str:
    return choice("method", name, METHODS, _ALIASES)
