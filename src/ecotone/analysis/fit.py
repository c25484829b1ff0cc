"""What do the data say? Estimate a model's inputs by maximum likelihood."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.effort import is_costly, is_forecast
from ecotone.analysis.fitting import labelling, uncertainty
from ecotone.analysis.fitting.likelihoods import NAMES
from ecotone.analysis.fitting.observations import DataSet, read_sets
from ecotone.analysis.fitting.problem import Problem
from ecotone.analysis.fitting.search import STAGES, Best, polish, search, with_factors
from ecotone.analysis.fitting.space import Free, for_each_set, read_free
from ecotone.analysis.options import check_level, fixed_seed, listed, solver_options, whole, worker_count
from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.progress import Meter, Progress
from ecotone.base.text import counted, lookup
from ecotone.io.dates import read_dates
from ecotone.io.recipe import make_recipe, stamp
from ecotone.model.base import Model
from ecotone.model.capabilities import Runs, require
from ecotone.model.quantities import State

_STARTS, _REPLICATES = 20, 32
_COSTLY_STARTS, _COSTLY_REPLICATES = 2, 4
_TURNS = 5  # of the default starts, at most
_ROUNDS = 15  # that a start takes, roughly


def fit(
    model: Model,
    data: Any,
    free: Any = (),
    *,
    columns: Mapping[str, str] | None = None,
    time: str | None = None,
    where: Mapping[str, Any] | None = None,
    by: str | Sequence[str] | None = None,
    each: str | Sequence[str] = (),
    repeats: bool = False,
    likelihood: str | Mapping[str, str] = "normal",
    sd: Mapping[str, float | str] | None = None,
    relative: str | Sequence[str] = (),
    totals: str | Sequence[str] = (),
    since: float | None = None,
    epoch: str | None = None,
    starts: int | None = None,
    replicates: int | None = None,
    profile: bool = False,
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int | None = None,
    workers: Any = None,
    progress: Progress = None,
    rtol: float | None = None,
    atol: float = 0.0,
    max_step: float | None = None,
    solver: str = "auto",
) -> xr.Dataset:
    """Fit a model to observations over time. The result is itself a model, which every verb takes.

    Args:
        data: A file, a data frame or a mapping of columns; or a list of them, or {name: data}, for several sets.
            A set may be {"data": ..., "values": {input: value}}, with its own columns, time, where, sd or since.
        free: The parameters and starting states to estimate: names, or {name: (low, high)} with None for no bound.
        columns: {output: column}. An output may be a formula. By default columns match outputs by name.
        time: The column of times, years or dates. By default it is found by its name.
        where: Keep only the rows with these values, as {column: value}.
        by: A column whose values split the rows into data sets.
        each: The inputs that get an estimate of their own in each data set.
        repeats: Whether rows with the same time are repeated measurements. Otherwise they are refused.
        likelihood: "normal" (an SD for each output), "least-squares" (one for all), "lognormal", "poisson" or
            "negative-binomial"; or {output: likelihood}.
        sd: {output: number or column}, where the SD is known. Under lognormal it is that of the logarithm.
        relative: Outputs whose data are an index: the output times a factor, which is estimated too.
        totals: Outputs whose data are totals, over a row's year, month or week, or else since the row before.
        since: The time of the starting values. By default the model's own, or the first of years and dates.
        epoch: The date of t = 0. By default the model's, or else the first date in the data.
        starts: How many points to search from. The first is the model's own values. By default 20, and for a quick
            model up to 100 until three agree; but 2 for individuals, lattices and structured populations.
        replicates: How many runs of a model with noise to average (default 32, or 4 for individuals and
            lattices). Every trial gets the same noise.
        profile: Whether to find intervals from the likelihood's profiles.
        bootstrap: How many data sets to draw from the fitted model and refit, for intervals.
        level: The confidence of all intervals.
        seed: Of the starts, the noise and the bootstrap. By default 0.
    """
    require(model, Runs, "fit")
    seed, level = fixed_seed(seed), check_level(level)
    usual = (_COSTLY_STARTS, _COSTLY_REPLICATES) if is_costly(model) else (_STARTS, _REPLICATES)
    asked = starts
    starts, replicates = usual[0] if starts is None else starts, usual[1] if replicates is None else replicates
    limits.STARTS.check(starts := whole("starts", starts, 1), "starts")
    limits.STARTS.check(bootstrap := whole("bootstrap", bootstrap, 0), "bootstrap")
    own = [model.address(name) for name in listed(each)]
    named = read_free(model, _with_each(model, free, listed(each)))
    epoch = model.about.epoch if epoch is None else _date(epoch)
    if model.about.epoch and epoch != model.about.epoch:
        raise InputError(f"{model.about.name} counts its time from {model.about.epoch}, so it takes no other epoch.")
    shared = {"columns": columns, "time": time, "where": where, "by": by, "sd": sd, "since": since}
    sets = read_sets(model, data, shared, epoch, bool(repeats))
    outputs = list(dict.fromkeys(key for one in sets for key in one.observed))
    relative, totals = (
        [lookup(key, outputs, "observed output") for key in listed(keys)] for keys in (relative, totals)
    )
    for key in sd or {}:
        lookup(key, outputs, "observed output")
    likelihoods, tuning = _likelihoods(likelihood, outputs), solver_options(model, rtol, atol, max_step, solver)
    inputs = [_guessed(one, sets, model) for one in for_each_set(named, own, [one.name for one in sets])]
    inputs += [Free(f"factor of {key}", None, 1.0, 0.0) for key in dict.fromkeys(relative)]
    running = {"seed": seed, "workers": worker_count(workers), "tuning": tuning}
    problem = _prepared(Problem(model, sets, inputs, likelihoods, totals, running), replicates)
    if problem.factors:  # now that their size is known
        values = problem.space.outward(with_factors(problem, problem.space.inward(problem.space.values)[None])[0])[0]
        inputs = [
            one if one.address else replace(one, value=value or 1.0) for one, value in zip(inputs, values, strict=True)
        ]
        problem = _prepared(Problem(model, sets, inputs, likelihoods, totals, running), replicates)

    _announce(problem, starts + bootstrap // 3 + 4 * len(inputs) * bool(profile), progress)
    with Meter(STAGES + bool(profile) + bool(bootstrap), progress, "stages") as meter:
        keep_on = (
            asked is None
            and not problem.noisy
            and not model.costly
            and all(trials.is_light for trials in problem.trials)
        )
        best = search(problem, starts, seed, meter, _TURNS if keep_on else 1)
        best, local, more = _intervals(problem, best, profile, bootstrap, level, seed, meter)
    options = {
        "data": {one.name: one.stored() for one in sets},
        "free": {one.name: [end if np.isfinite(end) else None for end in (one.low, one.high)] for one in named},
        **{"each": listed(each), "repeats": bool(repeats), "likelihood": likelihoods, "relative": relative},
        **{
            "totals": totals,
            "epoch": sets[0].epoch or epoch or None,
            "starts": asked and starts,
            "replicates": replicates,
        },
        **{"profile": bool(profile), "bootstrap": bootstrap, "level": level, "seed": seed, **tuning},
    }
    return _labelled(problem, best, local, more, make_recipe("fit", model.recipe(), options))


def _date(given: Any) -> str:
    return str(read_dates([str(given)], lambda _: "epoch").moments[0]).removesuffix("T00:00:00")


def _with_each(model: Model, free: Any, each: list[str]) -> Any:
    """An input that each set has of its own is free, whether or not it is also named so."""
    if not each:
        return free
    free = dict(free) if isinstance(free, Mapping) else dict.fromkeys(listed(free))
    keys = {model.address(name).key for name in free}
    return free | dict.fromkeys(name for name in each if model.address(name).key not in keys)


def _likelihoods(given: Any, outputs: list[str]) -> dict[str, str]:
    by_output = given if isinstance(given, Mapping) else dict.fromkeys(outputs, given)
    named = {lookup(key, outputs, "observed output"): str(name).replace("_", "-") for key, name in by_output.items()}
    return {key: lookup(named.get(key, "normal"), NAMES, "likelihood") for key in outputs}


def _guessed(free: Free, sets: Sequence[DataSet], model: Model) -> Free:
    """Start the search for a starting state at its first observation, unless the user has set it."""
    assert free.address is not None
    data, key = sets[free.only or 0], free.address.key
    for one in sets if free.only is None else [data]:
        if key in (model.address(name).key for name in one.values):
            raise InputError(f"{key} is free, but the data set {one.name} gives it a value.")
    if not isinstance(free.address.quantity, State) or free.address.quantity.name in model.settings:
        return free
    values = data.observed.get(key.removesuffix("(0)"), np.empty(0))
    early = (
        values[~np.isnan(values) & (values != 0) & (data.times <= data.since + (data.times[-1] - data.since) / 10)]
        if len(values)
        else values
    )
    return (
        replace(free, value=float(early[0]))
        if len(early) and free.low < early[0] < free.high and early[0] * free.value >= 0
        else free
    )


def _prepared(problem: Problem, replicates: Any) -> Problem:
    """Refuse too few data, try the model once, and find out whether it has noise."""
    space, n = problem.space, len(problem.observed)
    limits.FREE.check(len(space.free), "free")
    if n <= len(space.free):
        raise InputError(
            f"{problem.sets[0].table.source}: {counted(n, 'observation')} cannot determine "
            f"{counted(len(space.free), 'free input')}. Free fewer."
        )
    limits.STARTS.check(count := whole("replicates", replicates, 1), "replicates")
    points = np.vstack([space.values, space.outward(space.spread(np.full((1, len(space.free)), 0.6)))])
    for trials, inputs in zip(problem.trials, problem.inputs, strict=True):
        trials.check(space.values[inputs])
    problem.noisy = any(
        trials.is_noisy(points[:, inputs]) for trials, inputs in zip(problem.trials, problem.inputs, strict=True)
    )
    for trials in problem.trials if problem.noisy else ():
        trials.replicates = np.arange(count)
    return problem


def _announce(problem: Problem, descents: int, progress: Progress) -> None:
    """Let slow rounds show their progress, and say how long all may take."""
    if not is_forecast(progress):
        return
    for trials in problem.trials:
        trials.progress = False if trials.is_light else None  # in a terminal only: a log would fill up
    points = (descents + 1) * _ROUNDS * (3 + len(problem.space.free) * (1 + problem.noisy)) * len(problem.trials)
    advice = f"Fewer starts{', replicates' * problem.noisy} or free inputs are quicker, and so is a smaller model."
    problem.trials[0].forecast(problem.space.values[problem.inputs[0]], points, advice)


def _intervals(
    problem: Problem, best: Best, profile: bool, samples: int, level: float, seed: int, meter: Meter
) -> tuple[Best, uncertainty.Curvature, dict[str, Any]]:
    local, more = uncertainty.curvature(problem, best.z), dict[str, Any]()
    for attempt in range(3 if profile else 0):
        problem.be_wary(True)
        found = uncertainty.profiles(problem, best.z, best.cost, local, level)
        problem.be_wary(False)
        more = labelling.of_profiles(found)
        if found.better is None or attempt == 2:
            meter.add(1)
            break
        best = polish(problem, found.better)._replace(costs=best.costs)  # a profile has come upon a better fit
        local = uncertainty.curvature(problem, best.z)
    if samples:
        problem.be_wary(True)
        drawn = uncertainty.bootstrap(problem, best.z, local, samples, seed)
        more |= labelling.of_bootstrap(problem, drawn, local, level)
        problem.be_wary(False)
        meter.add(1)
    return best, local, more


def _labelled(
    problem: Problem, best: Best, local: uncertainty.Curvature, more: dict[str, Any], recipe: dict[str, Any]
) -> xr.Dataset:
    level, names, first = recipe["options"]["level"], np.array(problem.space.names, dtype=object), problem.sets[0]
    for trials in problem.trials:
        trials.notes.clear()
    problem.predict(best.z[None])
    variables = labelling.estimates(problem, best.z, local, level) | more | labelling.quality(problem, best, local)
    result = xr.Dataset(
        variables | labelling.curves(problem, best.z, local, level), {"parameter": names, "other": names}
    )
    notes = [note for one in problem.sets for note in one.notes] + labelling.remarks(problem, result, best, local)
    notes += sorted({note for trials in problem.trials for note in trials.notes})
    if (count := len(problem.trials[0].replicates)) > 1:
        notes.append(
            f"The model has noise, so the mean of {count} runs was fitted. The intervals leave out the error of that "
            "mean, and that one real course strays from it for long."
        )
    if "bootstrap" in result and (failed := int(np.isnan(result.bootstrap.values[0]).sum())):
        notes.append(f"{failed} of the bootstrap's fits failed, and are left out.")
    for note in (notes := list(dict.fromkeys(notes))):
        notify(note)
    x = result.estimate.values
    values = first.values | {
        one.address.key: float(x[k])
        for k, one in enumerate(problem.space.free)
        if k in problem.inputs[0] and one.address
    }
    epoch = recipe["options"]["epoch"] or ""
    clock = {"since": first.since, "until": float(problem.trials[0].plan.until - first.since), "epoch": epoch}
    result.attrs = stamp("fit", recipe, ["parameter"], notes) | {
        "found": json.dumps({"values": values, "clock": clock})
    }
    result.attrs |= {"time_unit": problem.model.about.time_unit}
    result.encoding["model"] = problem.model
    return result
