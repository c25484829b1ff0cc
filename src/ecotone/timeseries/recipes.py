"""Rebuild a fit, or the fitted model, from plain JSON."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from ecotone.base.errors import InputError
from ecotone.model.base import About, Model
from ecotone.timeseries.fitting import solved
from ecotone.timeseries.linear import LinearModel
from ecotone.timeseries.problem import Problem, stored_fit
from ecotone.timeseries.refits import initial_state
from ecotone.timeseries.spec import Options


def again(recipe: Mapping[str, Any], workers: int | None) -> xr.Dataset:
    options = Options(**{**recipe["options"], "seed": int(recipe["options"]["seed"])})
    return solved(Problem.from_plain(recipe["model"]["problem"]), options, workers)


def model_of(result: Any) -> Model:
    """Return a fit as a model, for `simulate`, `sweep` and the other verbs."""
    problem, estimates = stored_fit(result)
    return model_from({"problem": problem.plain(), "estimates": estimates})


def model_from(description: Mapping[str, Any]) -> Model:
    """Return the model that `model_of` described under the key "statespace" of its recipe."""
    try:
        problem, estimates = Problem.from_plain(description["problem"]), dict(description["estimates"])
        [structure] = [each for each in problem.candidates() if set(each.keys) == set(estimates)]
    except (KeyError, TypeError, ValueError, AttributeError, IndexError):
        raise InputError("The recipe of this state-space model is damaged.") from None
    series, values = problem.series, structure.vector(estimates, "estimates")
    first = f"{series.clock or 'row'} {series.time[0] - (1 - structure.tinitx) * series.step:.7g}"
    doc = f"A fitted state-space model, on the scale of the transformed data. Time counts steps, and 0 is {first}."
    about = About("statespace", problem.title, doc, time_unit="steps", until=float(len(series) - structure.tinitx))
    start = initial_state(structure, series, values)
    model = LinearModel(about, structure, values, start, {"c": series.c, "d": series.d})
    return model.with_origin(statespace={"problem": problem.plain(), "estimates": estimates})
