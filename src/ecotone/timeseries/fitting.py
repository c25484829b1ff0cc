"""Fit a state-space model to data."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.effort import forecast, is_forecast
from ecotone.analysis.options import worker_count
from ecotone.base.errors import EcotoneWarning, InputError, notify
from ecotone.base.progress import Progress
from ecotone.base.text import counted, listing
from ecotone.io.recipe import make_recipe, stamp
from ecotone.timeseries import limits
from ecotone.timeseries.factors import is_factor_model, with_positive_loadings
from ecotone.timeseries.labelling import Labels
from ecotone.timeseries.likelihood import likelihood_of
from ecotone.timeseries.metrics import criteria
from ecotone.timeseries.problem import Problem, chosen_states, stored_fit, with_future
from ecotone.timeseries.reading import read_future, read_series
from ecotone.timeseries.refits import Refits, check_refits
from ecotone.timeseries.remarks import remarks
from ecotone.timeseries.search import Maximum, Search
from ecotone.timeseries.spec import Options, read_spec
from ecotone.timeseries.structure import Structure


def statespace(
    spec: Any = None, data: Any = None, *, workers: Any = None, progress: Progress = None, **settings: Any
) -> xr.Dataset:
    """Fit a linear Gaussian state-space model, with the matrices and shorthands of MARSS, by maximum likelihood.

    Call it as `statespace("spec.toml", data)`, or as `statespace(data, columns=[...], model={...})`.
    `statespace(fit, forecast=5)` goes on from an earlier result.

    Args:
        spec: A TOML file or a mapping of settings.
        data: A table's path or a data frame, with a row for each time step and a column for each series.
        workers: Threads, an executor or a Dask client, for the bootstrap and cross-validation.
        settings: Any entry of a specification, which goes over that of `spec`:
            columns, time, step, where, rows, transform, offset, nonpositive: what to take from the data.
            c, d: covariates of the states and of the series, as column names or {"columns": ..., "lag": ...}.
            z: columns whose values stand in the cells of Z that name them, given in the same way.
            model: the matrices B, U, C, Q, Z, A, D, R, x0, V0, G, H and L, with tinitx and diffuse.
            form: "dfa" for dynamic factor analysis, with `m` trends in the model.
            method, starts, seed, inits: the search. `parameters` gives values to use in place of one.
            bootstrap, resampling, level: replicates for intervals and AICb, "parametric" or "innovations".
            forecast, future: how many steps, and a table of their covariates and of any known values.
            cv, folds, horizon: cross-validation by "cells" or a "rolling" origin.
            stability: the states to measure it for.

    Raises:
        ComputationError: If the model leaves a value no variance, so that there is no likelihood.
    """
    if isinstance(spec, xr.Dataset) and "ecotone_kind" in spec.attrs:
        problem, options = _from_result(spec, data, settings)
        return solved(problem, _with_future(options, problem, settings.get("future_transformed")), workers, progress)
    if data is None and not _is_spec(spec):
        spec, data = None, spec
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EcotoneWarning)
        read = read_spec({} if spec is None else spec, settings)
        problem = Problem(read.title, read.model, read.dfa, read_series(read, data), read.source)
        options = _with_future(read.options, problem, read.future_transformed)
    notes = list(dict.fromkeys(str(each.message) for each in caught if each.category is EcotoneWarning))
    for note in notes:
        notify(note)
    return solved(problem, options, workers, progress, notes)


def _with_future(options: Options, problem: Problem, is_transformed: Any) -> Options:
    """Put the future values in place of their table."""
    if not options.forecast and options.future is None:
        return options
    future = read_future(problem.series, options.future, options.forecast, bool(is_transformed))
    return replace(options, future=future, forecast=options.forecast or len(future["y"]["values"][0]))


def _from_result(result: xr.Dataset, data: Any, settings: Mapping[str, Any]) -> tuple[Problem, Options]:
    """Take the model and data of an earlier fit, and its estimates as the start."""
    known = [*asdict(Options()), "future_transformed"]
    if others := [*["data"] * (data is not None), *(key for key in settings if key not in known)]:
        raise InputError(f"An earlier fit brings its own model and data, so it cannot take {listing(others)}.")
    problem, estimates = stored_fit(result)
    if problem.dfa:
        problem = replace(problem, model={**problem.model, "m": result.sizes["state"]})
    first = {} if "parameters" in settings else {"inits" if result["starts"] else "parameters": estimates}
    return problem, read_spec(first, settings).options


def _is_spec(given: Any) -> bool:
    if isinstance(given, str | os.PathLike):
        return Path(given).suffix.lower() == ".toml"
    return isinstance(given, Mapping) and bool({"model", "columns"} & set(given))


def solved(
    problem: Problem, options: Options, workers: int | None, progress: Progress = None, notes: Sequence[str] = ()
) -> xr.Dataset:
    series, candidates, workers = problem.series, problem.candidates(), worker_count(workers)
    for structure in candidates:  # what can be refused is refused before any work
        resampling = options.resampling if options.bootstrap else None
        check_refits(structure, series, resampling, options.cv, options.folds, options.horizon)
        chosen_states(structure, options.stability)
        limits.SIZE.check(
            (len(series) + options.forecast) * (len(series.y.names) + len(structure.states)) ** 2, "forecast"
        )
    fits = [_maximum(structure, problem, options, workers, progress) for structure in candidates]
    table = np.array([_scores(each, problem, fit) for each, fit in zip(candidates, fits, strict=True)])
    best = int(np.argmin(np.nan_to_num(table[:, 3], nan=np.inf)))
    structure, maximum = candidates[best], fits[best]
    with np.errstate(all="ignore"):
        labels = Labels(structure, series, maximum, options.level)
        refits = Refits(structure, series, maximum.parameters, options.seed, workers, progress)
        found = [*remarks(structure, series, maximum, options.method), *_fill(labels, refits, options)]
    if len(candidates) > 1:
        labels.dimension("m", table[:, 0].astype(int))
        for column, name in enumerate(("num_params", "loglik", "AICc"), 1):
            labels.add(f"{name}_by_m", "m", table[:, column], f"{name} with m trends")
        if failed := [int(m) for m, fit in zip(table[:, 0], fits, strict=True) if not fit.converged]:
            found.append(f"The fits with m = {listing(failed)} did not converge, so their AICc may be too high.")
    for note in found:
        notify(note)
    values = dict(zip(structure.keys, maximum.parameters.tolist(), strict=True))
    made = {"name": "statespace", "title": problem.title, "values": values, "problem": problem.plain()}
    recipe = make_recipe("statespace", made, asdict(options))
    facts = {
        "boundary": json.dumps(list(maximum.boundary)),
        "start": "diffuse" if structure.diffuse else f"tinitx {structure.tinitx}",
        "diffuse_states": len(structure.diffuse),
    }
    return labels.dataset(stamp("statespace", recipe, ["time"], [*notes, *found]) | facts)


def _maximum(structure: Structure, problem: Problem, options: Options, workers: int, progress: Progress) -> Maximum:
    count, observations = len(structure.names), int(problem.series.seen.sum())
    if options.parameters is not None or not count:
        values = structure.vector(options.parameters or {}, "parameters")
        if missing := [key for key, value in zip(structure.keys, values, strict=True) if np.isnan(value)]:
            raise InputError(
                f"{problem.source}: parameters has no value for {listing(missing)}. Starting values go in inits."
            )
        structure.check_variances(values, f"{problem.source}: parameters")
        return Maximum(values, np.full((count, count), np.nan))
    if count > observations:
        raise InputError(
            f"{problem.source}: {counted(count, 'parameter')} cannot be estimated from "
            f"{counted(observations, 'value')}."
        )
    given = structure.vector(options.inits, "inits")
    search = Search(structure, problem.series)
    if is_forecast(progress):
        advice = "Each is a pass of the filter. Fewer series, parameters or starts are quicker."
        forecast(*search.expected(options.starts, given), advice)
    found = search.maximum(options.method, options.starts, options.seed, given, workers)
    return with_positive_loadings(structure, found) if is_factor_model(structure) else found


def _scores(structure: Structure, problem: Problem, maximum: Maximum) -> tuple[float, ...]:
    loglik, count = likelihood_of(structure, problem.series).checked(maximum.parameters), len(structure.names)
    return len(structure.states), count, loglik, criteria(loglik, count, int(problem.series.seen.sum()))["AICc"]


def _fill(labels: Labels, refits: Refits, options: Options) -> list[str]:
    """Compute all that the options ask for. Return notes."""
    structure, notes, replicates = refits.structure, [], np.empty((0, 0))
    labels.estimates()
    labels.matrices()
    labels.states()
    labels.residuals()
    B, Q = (structure.matrices[name] for name in "BQ")
    if not (B.varies or Q.varies) and (options.stability or B.labels or np.any(B.fixed != np.eye(B.fixed.shape[1]))):
        labels.stability(chosen_states(structure, options.stability))
    if options.bootstrap:
        replicates, logliks = refits.bootstrap(options.bootstrap, options.resampling)
        labels.bootstrap(replicates, logliks)
        replicates = replicates[np.isfinite(logliks)]
        if failed := int(np.isnan(logliks).sum()):
            notes.append(f"{failed:,} of {options.bootstrap:,} bootstrap refits failed, and are left out.")
    if is_factor_model(structure):
        labels.rotation(replicates)
    if options.forecast:
        extended = with_future(refits.series, options.forecast, options.future)
        labels.forecast(structure.continued(extended.z.by_name()), extended, replicates)
    if options.cv:
        mean, sd, failed = refits.cross_validate(options.cv, options.folds, options.horizon)
        labels.cross_validation(mean, sd, failed)
        notes += [f"{failed} of {options.folds} cross-validation refits failed, and are left out."] * bool(failed)
    return notes
