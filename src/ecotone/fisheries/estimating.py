"""The verb that turns samples into estimates."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.options import fixed_seed
from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, quoted, suggestion
from ecotone.fisheries import groups
from ecotone.fisheries.headings import checked_unit
from ecotone.fisheries.methods import METHODS, keywords, method_named
from ecotone.fisheries.options import choice
from ecotone.fisheries.records import as_result
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request
from ecotone.io.recipe import make_recipe

_ROLE_ALIASES = {"catch": "count", "mature": "maturity", "year": "time", "date": "time", "landings": "response"}


def estimate(
    method: str,
    data: Any = None,
    *,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    by: str | None = None,
    **options: Any,
) -> xr.Dataset:
    """Estimate life-history parameters from samples of fish. No method needs starting values.

    The result has `estimate`, `se`, `low` and `high` (the 95% interval) over `parameter`, and the method's
    statistics and fitted values. `fisheries.stock_parameters` turns results into a stock model's parameters.

    Args:
        method: One of these, with its options:
            "select": curve, power, width, meshes;
            "growth": error;
            "length-weight";
            "catch-curve": ages, estimator;
            "length-converted": L_inf, k, lengths, width;
            "mortality": t_max, estimator;
            "ogive": mature, immature;
            "pmrn": mature, immature, bootstrap, seed;
            "transitions": L_inf, k, growth_cv, edges, width;
            "matrix": fecundity;
            "stochastic-growth": probabilities, years, seed;
            "regression": lags, log, covariate;
            "autocorrelation": lags, log.
        data: A file, a data frame or a mapping of columns. The matrix methods also take arrays.
        columns: The column of each role, such as {"age": "otolith"}, where the usual names do not tell it.
        where: The rows to use, as {column: value, list of values or "low:high"}.
        units: The units of "length", "weight" and "age", where the headings do not give them.
        by: A column whose groups each get their own estimate.
    """
    name = method_named(method)
    chosen = METHODS[name]
    reading, fitting = keywords(chosen.read), keywords(chosen.fit)
    for option in options.keys() - reading.keys() - fitting.keys():
        raise InputError(f"The method {name} has no option {quoted(option)}. {suggestion(option, reading | fitting)}")
    if by is not None and not chosen.groups:
        able = listing(each for each in METHODS if METHODS[each].groups)
        raise InputError(f"The method {name} cannot compare groups; {able} can. Pick one group (--where).")
    given = {option: value for option, value in options.items() if value is not None}
    named = {role: checked_unit(role, unit) for role, unit in _mapping("units", units).items()}
    request = Request(data, _roles(name, columns), _mapping("where", where), named, None if by is None else str(by))
    if data is not None:
        sample = chosen.read(request, **{option: given[option] for option in reading if option in given})
    elif chosen.needs_data or columns or where:
        raise InputError(
            f"The method {name} needs data: a table with {listing(role for role in chosen.roles if role != 'effort')}."
        )
    else:
        sample = Sample(units=named)
    fitting |= {option: _plain(option, given[option]) for option in fitting if option in given}
    if "seed" in fitting:
        fitting["seed"] = fixed_seed(given.get("seed"))
    return from_sample(name, sample, fitting)


def from_sample(name: str, sample: Sample, options: Mapping[str, Any]) -> xr.Dataset:
    """Run a method on what was read, which the recipe keeps."""
    method, stored = METHODS[name], sample.stored()
    fit, sample = partial(method.fit, **options), replace(sample, notes=list(sample.notes))
    try:
        found = groups.compare(sample, fit, test=method.groups == "tested") if "group" in sample.values else fit(sample)
    finally:
        sample.notes[:] = dict.fromkeys(sample.notes)
        for note in sample.notes:
            notify(note)
    if used := [f"{role} from {quoted(heading)}" for role, heading in sample.headings.items()]:
        found.findings.append(f"Read: {listing(used)}.")
    title = f"{method.title}: {stored['source']}" if sample.values and sample.source[:4] != "The " else method.title
    recipe = make_recipe("estimate", {"name": name, "title": title, "values": {}, "sample": stored}, options)
    sample.notes[:] = (note.replace(sample.source, stored["source"]) for note in sample.notes)
    return as_result(found, sample, recipe)


def _mapping(name: str, given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{name} takes a mapping such as {{'length': ...}}, not {quoted(given)}.")
    return {str(key): value for key, value in (given or {}).items()}


def _roles(method: str, columns: Any) -> dict[str, str]:
    roles = METHODS[method].roles
    aliases = {alias: role for alias, role in _ROLE_ALIASES.items() if role in roles}
    given = _mapping("columns", columns)
    return {choice(f"role in {method} called", role, roles, aliases): str(name) for role, name in given.items()}


def _plain(name: str, value: Any) -> Any:
    """Return an option as the JSON data that the recipe will hold."""
    if isinstance(value, range):
        value = list(value[:100_000])
    try:
        return json.loads(json.dumps(value, default=lambda each: np.asarray(each).tolist()))
    except (TypeError, ValueError, RecursionError):
        raise InputError(f"The option {name} cannot be {quoted(value)}.") from None
