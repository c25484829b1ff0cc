"""Lay a fit out as a result, and word what the user could otherwise miss."""

from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.fitting.problem import Problem
from ecotone.analysis.fitting.search import SAME, Best
from ecotone.analysis.fitting.uncertainty import Curvature, Profiles
from ecotone.analysis.labelling import attributes
from ecotone.base.text import counted, listing
from ecotone.solving.criteria import aicc

_CURVE_POINTS = 400


def _variables(dims: Any, **described: tuple[Any, str]) -> dict[str, Any]:
    return {name: (dims, np.asarray(values), attributes(name, doc)) for name, (values, doc) in described.items()}


def estimates(problem: Problem, z: np.ndarray, local: Curvature, level: float) -> dict[str, Any]:
    space = problem.space
    x, sd = space.outward(z), np.sqrt(np.diag(local.covariance))
    se = np.where(local.undetermined, np.inf, np.where(local.on_bound, np.nan, sd * space.slopes(z)))
    with np.errstate(all="ignore"):
        correlation = np.where(np.isfinite(se) & np.isfinite(se)[:, None], local.covariance / sd / sd[:, None], np.nan)
    verdict = np.select(
        [local.on_bound, local.undetermined, se > np.abs(x)], ["on a bound", "undetermined", "poorly determined"], ""
    )
    half = local.quantile(level) * se
    return _variables(
        "parameter",
        estimate=(x, "maximum-likelihood estimate"),
        se=(se, "standard error; infinite if the data do not determine it, and NaN on a bound"),
        low=(np.maximum(x - half, space.low), "lower end of the interval from the standard error"),
        high=(np.minimum(x + half, space.high), "upper end of that interval"),
        unit=(np.array([each.address.quantity.unit if each.address else "" for each in space.free], dtype=object), ""),
        verdict=(verdict.astype(object), "why an estimate should not be trusted"),
    ) | {"correlation": (("parameter", "other"), correlation, attributes("series", "of two estimates"))}


def of_profiles(found: Profiles) -> dict[str, Any]:
    curves = {"profile_value": found.values, "profile_drop": found.drops}
    return (
        _variables(
            "parameter",
            profile_low=(found.ends[:, 0], "lower end of the likelihood-profile interval"),
            profile_high=(found.ends[:, 1], "upper end of that interval"),
        )
        | _variables((), profile_limit=(found.limit, "the fall in log-likelihood at those ends"))
        | {name: (("parameter", "profile_point"), values, attributes("series")) for name, values in curves.items()}
    )


def of_bootstrap(problem: Problem, samples: np.ndarray, local: Curvature, level: float) -> dict[str, Any]:
    """An input that the data do not determine stays where each refit began, so its percentiles would mislead."""
    ends = np.nanquantile(samples, [(1 - level) / 2, (1 + level) / 2], axis=0)
    low, high = np.where(local.undetermined, [problem.space.low, problem.space.high], ends)
    return _variables(
        "parameter",
        bootstrap_low=(low, "lower end of the parametric bootstrap's percentile interval"),
        bootstrap_high=(high, "upper end of that interval"),
    ) | {"bootstrap": (("parameter", "sample"), samples.T, attributes("series", "estimates from simulated data"))}


def _lag_one(residuals: np.ndarray) -> float:
    centred = residuals - residuals.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred)) if len(centred) > 4 and centred.any() else np.nan


def quality(problem: Problem, best: Best, local: Curvature) -> dict[str, Any]:
    """Return the observations beside their fitted values, and the measures of fit."""
    observed, fitted = problem.link(problem.observed), problem.link(local.means)
    residual, stretches = (observed - fitted) / np.sqrt(local.variance), problem.stretches
    n, k = len(observed), len(best.z) + sum(family.estimates for _, _, family in problem.groups)
    group = [
        next(g for g, (_, places, _) in enumerate(problem.groups) if each.place.start in places) for each in stretches
    ]
    with np.errstate(all="ignore"):
        explained = [
            1 - np.mean((observed - fitted)[each.place] ** 2) / np.var(observed[each.place]) for each in stretches
        ]
    texts = {
        "output": ([each.output for each in stretches], "what was observed"),
        "data_set": ([problem.sets[each.set].name for each in stretches], ""),
        "output_doc": ([problem.formulas[each.output].doc for each in stretches], ""),
        "output_unit": (
            [
                problem.formulas[each.output].unit
                * (f"factor of {each.output}" not in problem.space.names and each.output not in problem.totals)
                for each in stretches
            ],
            "",
        ),
        "likelihood": ([problem.groups[g][2].name for g in group], ""),
    }
    return (
        _variables(
            "observation",
            time=(problem.times, ""),
            series_of=(np.repeat(np.arange(len(stretches)), [len(each.rows) for each in stretches]), "its series"),
            observed=(problem.observed, ""),
            fitted=(local.means, ""),
            residual=(residual, "observed less fitted, in standard deviations"),
        )
        | _variables("series", **{name: (np.array(values, dtype=object), doc) for name, (values, doc) in texts.items()})
        | _variables(
            "series",
            scatter=(local.scatter[group], "the SD (of the logarithm, if lognormal), or a negative binomial's size"),
            r_squared=(
                np.where(np.isfinite(explained), explained, np.nan),
                "share of the variance explained; of the logarithm, if lognormal",
            ),
            autocorrelation=([_lag_one(residual[each.place]) for each in stretches], "of each residual with the next"),
        )
        | _variables(
            "start", start_loglik=(np.where(np.isfinite(best.costs), -best.costs, np.nan), "where each start ended")
        )
        | _variables(
            (),
            loglik=(-best.cost, "log-likelihood"),
            AIC=(2 * best.cost + 2 * k, ""),
            AICc=(aicc(-best.cost, k, n), ""),
            rss=(np.sum((problem.observed - local.means) ** 2), "sum of squared differences"),
            n=(n, "observations"),
            k=(k, "estimates, with those of the scatter"),
        )
    )


def curves(problem: Problem, z: np.ndarray, local: Curvature, level: float) -> dict[str, Any]:
    """Return each series' fitted curve, with the interval that the standard errors give it."""
    space, p = problem.space, len(z)
    shifted = np.clip(z + problem.step * np.vstack([np.zeros(p), np.eye(p), -np.eye(p)]), *space.box)
    widths = np.diag(shifted[1 : p + 1] - shifted[p + 1 :])
    found = np.full((3, len(problem.stretches), _CURVE_POINTS), np.nan)
    for number, data in enumerate(problem.sets):
        times = np.linspace(data.since, problem.trials[number].plan.until, _CURVE_POINTS)
        times = np.unique(np.round(times)) if problem.model.discrete else times
        values = problem.curves(number, shifted, times)
        for row, each in enumerate(problem.stretches):
            if each.set == number and each.output not in problem.totals:
                slopes = (values[each.output][1 : p + 1] - values[each.output][p + 1 :]) / widths[:, None]
                with np.errstate(all="ignore"):
                    half = local.quantile(level) * np.sqrt(np.abs(np.sum(slopes * (local.covariance @ slopes), axis=0)))
                found[:, row, : len(times)] = times, values[each.output][0], half
    return _variables(
        ("series", "point"),
        curve_time=(found[0], ""),
        curve=(found[1], "the fitted model"),
        curve_low=(found[1] - found[2], "lower end of its interval"),
        curve_high=(found[1] + found[2], "upper end of its interval"),
    )


def remarks(problem: Problem, result: xr.Dataset, best: Best, local: Curvature) -> list[str]:
    names, x = np.array(problem.space.names), result.estimate.values
    endless = (np.abs(x) > 1e3 * problem.space.sizes) & (result.se.values > 10 * np.abs(x))
    idle = names[local.idle & ~endless]
    notes = [f"{listing(idle)} changes no fitted value here, so the data say nothing of it."] * bool(len(idle))
    notes += [
        f"{names[k]} runs off towards infinity: the data set it no limit, and the model does as well without it."
        for k in np.flatnonzero(endless)
    ]
    notes += [
        f"The data do not determine {listing(names[group])} singly: one can make up for another. Fix one of them."
        for group in local.tangled
    ]
    notes += [
        f"{names[k]} is on its bound, {x[k]:g}, so it has no standard error, and those of the others assume it fixed."
        for k in np.flatnonzero(local.on_bound)
    ]
    if (poor := (result.verdict.values == "poorly determined") & ~endless).any():
        notes.append(f"Poorly determined, with a standard error above the estimate: {listing(names[poor])}.")
    first, second = np.nonzero(np.triu(np.abs(result.correlation.values) > 0.995, 1))
    if len(first):
        pairs = listing((f"{names[a]} with {names[b]}" for a, b in zip(first, second, strict=True)), most=4)
        notes.append(
            f"Nearly confounded, with a correlation beyond 0.995: {pairs}. Trust profile intervals more than "
            "standard errors."
        )
    if (turned := (x * problem.space.values < 0) & ~np.isfinite(problem.space.low)).any():
        notes.append(
            f"{listing(names[turned])} has changed sign. To forbid that, give a bound ({names[turned][0]}=0:)."
        )
    if not best.converged and not problem.noisy:
        notes.append("The search had not converged when it stopped: the likelihood may rise on along a ridge.")
    if len(best.costs) > 4 and np.sum(best.costs < best.cost + SAME) == 1 and not problem.noisy:
        notes.append(
            f"Only 1 of {counted(len(best.costs), 'start')} reached this fit, so a better one may exist. Use more "
            "starts, or bounds."
        )
    return notes + _of_residuals(problem, result)


def _of_residuals(problem: Problem, result: xr.Dataset) -> list[str]:
    several, notes = len(problem.sets) > 1, []
    labels = np.array([each.output + f" in {problem.sets[each.set].name}" * several for each in problem.stretches])
    counts, explained = np.array([len(each.rows) for each in problem.stretches]), result.r_squared.values
    if (worse := explained < -1e-6).any():
        notes.append(f"The model fits {listing(labels[worse])} worse than a constant would.")
    if (
        drifting := (result.autocorrelation.values > np.maximum(2.5 / np.sqrt(counts), 0.3)) & (explained < 1 - 1e-8)
    ).any():
        notes.append(
            f"The residuals of {listing(labels[drifting])} run in streaks (autocorrelation up to "
            f"{result.autocorrelation.values[drifting].max():.2f}). The model misses something, and the intervals "
            "are too narrow."
        )
    for label, places, family in problem.groups:
        ratio = np.mean(result.residual.values[places] ** 2)
        if not family.estimates and ratio > 1 + 3 * np.sqrt(2 / len(places)):
            advice = "Use negative-binomial." if family.counts else "Leave sd out to have it estimated."
            notes.append(
                f"{label} varies {ratio:.3g} times as much as the likelihood allows, so the intervals are too "
                f"narrow. {advice}"
            )
    return notes + _of_starts(problem, result)


def _of_starts(problem: Problem, result: xr.Dataset) -> list[str]:
    """Point out a fixed starting value that the data contradict."""
    freed = {each.address.key for each in problem.space.free if each.address}
    notes = []
    for each in problem.stretches:
        first, data = each.place.start, problem.sets[each.set]
        is_state = each.output.split("[")[0] in problem.model.states and f"{each.output}(0)" not in freed
        seen, fitted = result.observed.values[first], result.fitted.values[first]
        if (
            is_state
            and problem.times[first] == data.since
            and abs(seen - fitted) > 0.3 * np.ptp(problem.observed[each.place])
        ):
            notes.append(
                f"{each.output} starts at {fitted:.4g}, but the data at {seen:.4g}. Free it, or set its start."
            )
    return notes
