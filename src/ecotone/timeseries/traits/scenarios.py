"""What a fitted trait model projects under warming."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from ecotone.analysis.options import finite, whole
from ecotone.base.errors import ComputationError, InputError, notify
from ecotone.base.text import listing, lookup
from ecotone.io.tables import as_table
from ecotone.io.times import TIME_NAMES
from ecotone.timeseries import limits
from ecotone.timeseries.traits.community import Community
from ecotone.timeseries.traits.interactions import Interactions, refits, tails


def by_trait(biomass: np.ndarray, traits: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return each state's share of its trait, and each trait's total. States run along the last axis."""
    member = np.array(traits)[:, None] == np.array(list(dict.fromkeys(traits)))
    totals = biomass @ member
    return biomass / (totals @ member.T), totals


def _warmed(fit: Any, covariate: str | None) -> int:
    if not isinstance(fit, Interactions):
        raise InputError(f"A scenario needs the result of interactions, not a {type(fit).__name__}.")
    if (data := fit.community).warmed is None:
        raise InputError("A scenario needs a covariate, such as temperature, and this community has none.")
    return data.covariates.index(lookup(covariate or data.warmed, data.covariates, "covariate"))


def _outcomes(data: Community, shift: np.ndarray, along: str, values: Any, c: np.ndarray) -> xr.Dataset:
    """`shift` is (along, state), and `c` (along, covariate) has the covariates that led to it."""
    shares, totals = by_trait(data.baseline * np.exp(shift)[:, None], data.traits)
    fitted = data.c[:, 1:]
    outside = ((c < fitted.min(axis=(0, 1))) | (c > fitted.max(axis=(0, 1)))).any(axis=1)
    if outside.any():
        ranges = (
            f"{name} {fitted[..., k].min():+.3g} to {fitted[..., k].max():+.3g}"
            for k, name in enumerate(data.covariates)
        )
        notify(f"The scenario leaves the range that the model was fitted to: {listing(ranges)} about the mean.")
    variables = {
        "log_shift": ((along, "state"), shift),
        "factor": ((along, "state"), np.exp(shift)),
        "share": ((along, "site", "state"), shares),
        "total": ((along, "site", "trait"), totals),
        "total_factor": ((along, "site", "trait"), totals / by_trait(data.baseline, data.traits)[1]),
        "outside_fitted_range": (along, outside),
    }
    names = {"site": data.sites, "state": data.states, "trait": dict.fromkeys(data.traits)}
    return xr.Dataset(variables, {along: values, **{key: list(each) for key, each in names.items()}})


def _with_intervals(found: xr.Dataset, data: Community, shifts: np.ndarray, level: float) -> xr.Dataset:
    """`shifts` is (replicate, along, state)."""
    totals = by_trait(data.baseline * np.exp(np.clip(shifts, -300, 300))[:, :, None], data.traits)[1]
    for name, draws in (("log_shift", shifts), ("total_factor", totals / by_trait(data.baseline, data.traits)[1])):
        for end, values in zip(("low", "high"), np.quantile(draws, tails(level), axis=0), strict=True):
            found[f"{name}_{end}"] = (found[name].dims, values)
    return found


def _per_unit(fit: Interactions, place: int) -> np.ndarray | None:
    B, C = np.split(fit.coefficients, [len(fit.coefficients)], axis=1)
    return np.linalg.solve(np.eye(len(B)) - B, C[:, place]) if np.abs(np.linalg.eigvals(B)).max() < 1 else None


def warming(
    fit: Interactions,
    *,
    rise: Any = (1, 2, 3),
    covariate: str | None = None,
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int | None = None,
) -> xr.Dataset:
    """Return where the community settles under each sustained rise: a log shift of (I - B)^-1 C x rise.

    The result has each state's `factor`, its `share` of its trait, and each trait's `total` and `total_factor` by
    site. With a `bootstrap` it has bootstrap intervals, from those whose B is stable.
    """
    place = _warmed(fit, covariate)
    data, sizes = fit.community, np.array([finite("a rise", each) for each in np.ravel(rise).tolist()])
    if (unit := _per_unit(fit, place)) is None:
        raise ComputationError(
            "B has an eigenvalue of modulus 1 or more, so the community does not settle. Use project."
        )
    c = np.outer(sizes, np.arange(len(data.covariates)) == place)
    found = _outcomes(data, np.outer(sizes, unit), "rise", sizes, c).assign(log_shift_per_degree=("state", unit))
    if not bootstrap:
        return found
    stable = [each for refit in refits(fit, bootstrap, seed) if (each := _per_unit(refit, place)) is not None]
    if len(stable) < bootstrap:
        notify(f"In {bootstrap - len(stable)} of {bootstrap} bootstrap replicates B is unstable. They are left out.")
    return _with_intervals(found, data, sizes[:, None] * np.array(stable)[:, None], level) if stable else found


def _path(data: Community, path: Any, place: int) -> np.ndarray:
    if isinstance(path, list | tuple | np.ndarray | pd.Series):
        path = {data.covariates[place]: list(path)}
    table = as_table(path, expect=data.covariates)
    columns = {k: column for k, name in enumerate(data.covariates) if (column := table.find(name))}
    clock = table.find(*TIME_NAMES)
    if not columns and len(others := [name for name in table.columns if name != clock]) == 1:
        columns = {place: others[0]}
    if not (columns and len(table)):
        raise InputError(
            f"{table.source}: a scenario needs a row for each year, and a column for {listing(data.covariates)}."
        )
    for row in np.flatnonzero(np.diff(table.numbers(clock)) != 1).tolist() if clock else ():
        raise InputError(f"{table.where(row + 1, clock)}: a scenario needs every year, in order.")
    limits.SCENARIO_YEARS.check(len(table), table.source)
    c = np.zeros((len(table), len(data.covariates)))
    for k, column in columns.items():
        c[:, k] = table.numbers(column)
    return c


def _iterated(coefficients: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Return the mean states, from x = 0, as (model, year, state)."""
    x = np.zeros((len(coefficients), len(c) + 1, coefficients.shape[1]))
    for year, row in enumerate(c):
        inputs = np.hstack([x[:, year], np.tile(row, (len(x), 1))])
        x[:, year + 1] = np.einsum("rij,rj->ri", coefficients, inputs)
    return x[:, 1:]


def project(
    fit: Interactions,
    scenario: Any = None,
    *,
    rise: float = 2.0,
    ramp: int = 30,
    until: int | None = None,
    covariate: str | None = None,
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int | None = None,
) -> xr.Dataset:
    """Iterate the model from x = 0. The result is that of `warming` by year, with a prediction interval.

    `scenario` has the covariates' departures from their fitted means, a row for each year: a table, or a list for the
    temperature. Without it, that climbs to `rise` in `ramp` years and then stays. A ramp of 0 is a step.
    """
    place, data = _warmed(fit, covariate), fit.community
    if scenario is None:
        ramp = whole("ramp", ramp, 0)
        limits.SCENARIO_YEARS.check(count := max(ramp, 30) if until is None else whole("until", until, 1), "until")
        scenario = finite("rise", rise) * np.minimum(np.arange(1, count + 1) / max(ramp, 1), 1)
    elif until is not None:
        raise InputError("A scenario lasts as many years as it has rows, so it takes no until.")
    c, B = _path(data, scenario, place), fit.B.to_numpy()
    shift, variance, sd = _iterated(fit.coefficients[None], c)[0], 0 * B, []
    if not np.all(np.abs(shift) < 300):
        raise ComputationError("The projection grows without bound, because B is unstable or the scenario is extreme.")
    for _ in c:
        variance = B @ variance @ B.T + fit.noise
        sd.append(np.sqrt(variance.diagonal()))
    found, reach = _outcomes(data, shift, "year", np.arange(1, len(c) + 1), c), ndtri(tails(level)[1]) * np.array(sd)
    found = found.assign(
        prediction_sd=(("year", "state"), np.array(sd)),
        prediction_low=(("year", "state"), shift - reach),
        prediction_high=(("year", "state"), shift + reach),
    )
    if not bootstrap:
        return found
    drawn = np.array([each.coefficients for each in refits(fit, bootstrap, seed)])
    return _with_intervals(found, data, _iterated(drawn, c), level)
