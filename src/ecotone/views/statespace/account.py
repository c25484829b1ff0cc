"""A state-space fit as a table and in words."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted, listing
from ecotone.views.numbers import shown

_MOST_SERIES = 6
_NUMBERED = {"series": "series", "state": "states", "c": "covariates c", "d": "covariates d"}


def options_of(result: xr.Dataset) -> dict[str, Any]:
    return json.loads(result.attrs["recipe"])["options"]


def table(result: xr.Dataset) -> pd.DataFrame:
    if "estimate" not in result:
        return pd.DataFrame()
    names = ["estimate", *["se", "low", "high"] * bool(result["starts"])]
    names += [name for name in ("bootstrap_sd", "bootstrap_low", "bootstrap_high") if name in result]
    found = result[names].to_pandas().reset_index()
    flags = np.select([result["on_boundary"].values, ~result["identified"].values], ["boundary", "not identified"], "")
    return found.assign(note=flags.astype(object)) if any(flags) else found


def findings(result: xr.Dataset) -> list[str]:
    parts = (_numbering, _likelihood, _search, _trends, _stability, _diagnostics, _resampling, _forecast)
    return [sentence for part in parts for sentence in part(result)]


def _number(result: xr.Dataset, name: str, digits: int = 3) -> str:
    return shown(result[name].item(), digits) or "undefined"


def _numbering(result: xr.Dataset) -> Iterator[str]:
    """Say what the rows and columns of names such as B[1,2] stand for."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for dimension, word in _NUMBERED.items():
        if result.sizes.get(dimension, 0) > 1:
            groups.setdefault(tuple(result[dimension].values), []).append(word)
    for names, words in groups.items() if "estimate" in result else ():
        numbered = listing((f"{number} = {name}" for number, name in enumerate(names, 1)), 20)
        yield f"{' and '.join(words).capitalize()}: {numbered}."


def _likelihood(result: xr.Dataset) -> Iterator[str]:
    scores = ", ".join(f"{name} = {_number(result, name, 7)}" for name in ("AIC", "AICc", "BIC"))
    yield (
        f"log L = {_number(result, 'loglik', 8)} with {counted(int(result['num_params']), 'parameter')} and "
        f"{counted(int(result['num_observations']), 'value')} in {result.sizes['time']:,} time steps. {scores}."
    )


def _search(result: xr.Dataset) -> Iterator[str]:
    if not result["starts"]:
        yield "Nothing was fitted: these are the given values."
        return
    if not result["converged"]:
        yield "The search did NOT converge."
        return
    values, starts = result["maximum_loglik"].values, int(result["starts"])
    others = f" Others ended at log L = {listing((shown(each, 7) for each in values[1:]), 5)}." * (len(values) > 1)
    yield (
        f"Converged. {int(result['maximum_starts'][0])} of {counted(starts, 'start')} reached this maximum.{others} "
        f"Intervals are {100 * options_of(result)['level']:g}%."
    )


def _trends(result: xr.Dataset) -> Iterator[str]:
    if "AICc_by_m" in result:
        scores = zip(result["m"].values, result["AICc_by_m"].values, strict=True)
        listed = listing((f"{m}: {shown(score) or 'undefined'}" for m, score in scores), 20)
        yield f"AICc chooses {counted(result.sizes['state'], 'trend')} ({listed})."
    for trend in result["trend"].values if "loadings" in result else ():
        loadings = result["loadings"].sel(trend=trend).to_series().sort_values(key=abs, ascending=False)
        listed = listing(f"{name} ({shown(value, 2)})" for name, value in loadings.iloc[:3].items())
        yield f"After varimax rotation, {trend} loads most on {listed}."


def _stability(result: xr.Dataset) -> Iterator[str]:
    if "stationary" not in result:
        return
    which = result["stability_state"].values
    subject = "B" if len(which) == result.sizes["state"] else f"B among {listing(which)}"
    rate = f"The largest eigenvalue of {subject} has modulus {_number(result, 'return_rate_mean', 4)}"
    if not result["stationary"]:
        yield f"{rate}, so there is no stationary distribution."
        return
    yield (
        f"{rate}, the return rate of the mean. det(B)^2 = {_number(result, 'det_squared')}. Reactivity is "
        f"{_number(result, 'reactivity')}, and at worst {_number(result, 'worst_case_reactivity')}."
    )


def _diagnostics(result: xr.Dataset) -> Iterator[str]:
    level = 0.05 / result.sizes["series"]
    for name, fault in (("autocorrelation_p", "are autocorrelated"), ("normality_p", "are not normal")):
        if len(failing := result["series"].values[result[name].values < level]):
            yield f"The innovations of {listing(failing)} {fault} (p < {level:.2g}), which the model assumes away."


def _resampling(result: xr.Dataset) -> Iterator[str]:
    options = options_of(result)
    if "AICb" in result:
        yield (
            f"From {counted(options['bootstrap'] - int(result['bootstrap_failed']), 'replicate')} "
            f"({options['resampling']}), AICb = {_number(result, 'AICb', 5)}, with a Monte Carlo error of "
            f"{_number(result, 'AICb_monte_carlo_se', 2)}."
        )
    if "cv_mse" in result:
        yield (
            f"Cross-validation ({options['cv']}) predicts {counted(int(result['cv_mean'].count()), 'value')} with a "
            f"mean squared error of {_number(result, 'cv_mse', 4)}. The {100 * options['level']:g}% intervals hold "
            f"{result['cv_coverage'].item():.0%} of them."
        )


def _forecast(result: xr.Dataset) -> Iterator[str]:
    if "forecast" not in result:
        return
    last = result.isel(ahead=-1)
    parts = zip(*(last[name].values for name in ("series", "forecast", "forecast_low", "forecast_high")), strict=True)
    values = listing(
        (f"{name} {shown(y, 4)} ({shown(a, 4)} to {shown(b, 4)})" for name, y, a, b in parts), _MOST_SERIES
    )
    doubt = "include" if "AICb" in result else "leave out"
    yield (
        f"The forecast for {result['time'].attrs['long_name']} {shown(last['ahead'].item(), 7)}, on the scale of the "
        f"transformed data, is {values}. Its intervals {doubt} the uncertainty of the parameters."
    )
