"""Which input matters? Sobol indices, Morris's screening, and local elasticities."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis import influence
from ecotone.analysis.effort import is_costly
from ecotone.analysis.labelling import attributes
from ecotone.analysis.options import check_level, chosen_outputs, fixed_seed, listed, solver_options, time_span, whole
from ecotone.analysis.sweep import checked_tail, sweep
from ecotone.analysis.values import distribution
from ecotone.base import limits
from ecotone.base.errors import ComputationError, EcotoneWarning, InputError, notify
from ecotone.base.progress import Progress
from ecotone.base.text import counted, listing, lookup
from ecotone.io.checkpoints import Checkpoint
from ecotone.io.recipe import make_recipe, stamp
from ecotone.io.results import own, with_role
from ecotone.model.base import Address, Model
from ecotone.model.capabilities import STATISTICS, Runs, require

_MANY_RUNS = 400
_SPREAD = 0.2  # either side of its value, for an input that has no range
_REPLICATES, _COSTLY_REPLICATES = 8, 2


def sensitivity(
    model: Model,
    vary: Mapping[str, Any] | Sequence[str] | str | None = None,
    *,
    method: str = "sobol",
    outputs: str | Sequence[str] | None = None,
    stat: str = "mean",
    sample_size: int | None = None,
    until: float | None = None,
    since: float | None = None,
    tail: float | None = None,
    replicates: int | None = None,
    level: float = 0.95,
    seed: int | None = None,
    workers: Any = None,
    checkpoint: str | os.PathLike[str] | Checkpoint | None = None,
    progress: Progress = None,
    rtol: float | None = None,
    atol: float = 0.0,
    max_step: float | None = None,
    solver: str = "auto",
) -> xr.Dataset:
    """Measure how much each input moves each output. Options that are not listed here are those of `sweep`.

    Args:
        vary: Names, or {name: range or distribution} as `sweep` draws them. An input without one takes its
            declared range, or else 20% either side of its value. By default every parameter that can.
        method: "sobol" for shares of the variance, "morris" for a cheap ranking, or "local" for elasticities.
        outputs: The states and outputs to look at. By default all that are one number.
        stat: Their statistic over the tail: "mean", "sd", "min", "max" or "final".
        sample_size: Sobol's base samples (default 512, raised to a power of two), or Morris's paths (default 40).
            For individuals and lattices the defaults are 32 and 6.
        replicates: How many runs of a model with noise to average (default 8, or 2 for individuals and
            lattices). All inputs get the same noise.
        level: The confidence of the intervals.
        seed: Of the sample and the noise. By default 0.
    """
    require(model, Runs, "sensitivity")
    kind, stat = (
        influence.METHODS[method := lookup(str(method), influence.METHODS, "method")],
        lookup(str(stat), STATISTICS, "statistic"),
    )
    level, seed, (since, until) = check_level(level), fixed_seed(seed), time_span(model, since, until)
    inputs, notes = _inputs(model, vary, method == "local")
    sample_size, count = _sizes(model, kind, sample_size, replicates)
    design, record = kind(inputs, sample_size, seed, model.random), _record(model, outputs)
    options: dict[str, Any] = {
        "until": until,
        "since": since,
        "tail": checked_tail(model, until - since, tail),
        "outputs": record,
    }
    options |= {"seed": seed, **solver_options(model, rtol, atol, max_step, solver)}
    cases = {each.address.key: column for each, column in zip(inputs, design.points.T, strict=True)}
    if is_costly(model) and (total := len(design.points) * count) > _MANY_RUNS:
        notify(f"This takes {total:,} runs of a costly model. Fewer inputs, or the method morris or local, take fewer.")
    with warnings.catch_warnings():  # what matters of the sweep's notes is said here, in this verb's terms
        warnings.filterwarnings("ignore", "(?!.*which are not done again)", EcotoneWarning)
        runs = sweep(
            model, cases=cases, replicates=count, workers=workers, checkpoint=checkpoint, progress=progress, **options
        )
    stats = with_role(runs, "stat")[0]
    values = np.concatenate(
        [runs[name].sel({stats: stat}).values.reshape(len(design.points), count, -1) for name in record], axis=2
    )
    names = [element for name in record for element in model.recorded[name].elements]
    found, more = _analysed(design, values, names, runs, level)
    laws = {each.address.key: None if method == "local" else "{}({!r}, {!r})".format(*each.law) for each in inputs}
    recipe = make_recipe(
        "sensitivity",
        model.recipe(),
        {
            "vary": laws,
            "method": method,
            "stat": stat,
            "sample_size": sample_size or None,
            "replicates": count,
            "level": level,
            **options,
        },
    )
    for note in (notes := notes + more):
        notify(note)
    variables = {
        name: (("output", "parameter"), table, attributes(name, doc))
        for measure, meaning in kind.measures.items()
        for name, table, doc in (
            (measure, found[measure], meaning),
            (f"{measure}_low", found[measure] - found[f"{measure}_margin"], "lower end of its interval"),
            (f"{measure}_high", found[measure] + found[f"{measure}_margin"], "upper end of its interval"),
        )
    }
    coordinates = {"output": np.array(names, dtype=object), "parameter": np.array(list(cases), dtype=object)}
    return xr.Dataset(
        variables,
        coordinates,
        stamp("sensitivity", recipe, ["output", "parameter"], notes) | {"runs": len(values) * count},
    )


def _sizes(model: Model, kind: type[influence.Method], sample_size: Any, replicates: Any) -> tuple[int, int]:
    """Return the number of samples and of replicates."""
    samples, count = (kind.few, _COSTLY_REPLICATES) if is_costly(model) else (kind.usual, _REPLICATES)
    if sample_size is not None and not samples:
        raise InputError("The method local draws no sample, so it takes no sample_size.")
    return (
        samples if sample_size is None else whole("sample_size", sample_size, 2),
        (count if model.random else 1) if replicates is None else whole("replicates", replicates, 1),
    )


def _record(model: Model, outputs: Any) -> tuple[str, ...]:
    single = [name for name, each in model.recorded.items() if not each.axis]
    record = chosen_outputs(model, outputs or model.shown or single or None, spatial=False)
    if fields := [name for name in record if model.recorded[name].spatial]:
        raise InputError(f"{listing(fields)} has a value at each place. Choose an output that sums it up.")
    limits.INDICES.check(sum(model.recorded[name].size for name in record), "outputs")
    return record


def _inputs(model: Model, vary: Any, local: bool) -> tuple[list[influence.Input], list[str]]:
    values = model.batch().values
    if not vary:
        follows = {name for name, each in model.parameters.items() if each.has_formula and name not in model.settings}
        fixed = follows | set(model.forcing)
        vary = [
            name
            for name, each in model.parameters.items()
            if not (each.axis or each.choices or each.integer or name in fixed) and 0 < abs(values[name][0]) < np.inf
        ]
    given = dict(vary) if isinstance(vary, Mapping) else dict.fromkeys(listed(vary, commas=True))
    if not given:
        raise InputError(f"{model.about.name} has no parameter to vary by default. Name the inputs with vary.")
    limits.FREE.check(len(given), "vary")
    inputs, guessed = list[influence.Input](), list[str]()
    for key, law in given.items():
        address = model.address(key)
        quantity, current = address.quantity, np.ravel(values[address.quantity.name][0])
        value = float(current[address.index or 0])
        if any(each.address.key == address.key for each in inputs):
            raise InputError(f"vary names {address.key} twice.")
        if quantity.choices or (local and quantity.integer):
            raise InputError(
                f"{address.key} takes only some values, so it has no {'slope' if local else 'range'}. Sweep it."
            )
        if address.index is None and np.any(current != current[0]):
            raise InputError(f"The elements of {key} differ. Name them one by one, as in {quantity.elements[0]}.")
        if np.isinf(value) and (local or not (law or quantity.range)):
            raise InputError(f"{address.key} is infinite. Set it to a number{', or give it a range' * (not local)}.")
        if law is None and not local and not (law := quantity.range):
            law, guessed = _around(address, value), [*guessed, address.key]
        inputs.append(influence.Input(address, value, ("uniform", 0, 1) if local else distribution(address, law)))
    notes = [
        f"No range is given or declared for {listing(guessed)}, so they vary by {_SPREAD:.0%} either way. The "
        "ranking depends on that."
    ]
    if local and (ranged := [key for key, law in given.items() if law is not None]):
        return inputs, [f"Elasticities are taken at the model's values, so the range of {listing(ranged)} is not used."]
    return inputs, notes * bool(guessed)


def _around(address: Address, value: float) -> tuple[float, float]:
    if not value:
        raise InputError(f"{address.key} is 0 and has no declared range. Give it one, as in {address.key}=0:1.")
    return max(value - _SPREAD * abs(value), address.quantity.min), min(
        value + _SPREAD * abs(value), address.quantity.max
    )


def _analysed(
    design: influence.Method, values: np.ndarray, names: list[str], runs: xr.Dataset, level: float
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return each measure as (output, input), and what must be said of the runs that gave no number."""
    status, reasons = (own(runs, role).reshape(values.shape[:2]) for role in ("status", "reason"))
    failed, notes = (status != "ok") & (status != "extinct"), []
    if failed.any():
        notes.append(f"{failed.sum():,} of {counted(failed.size, 'run')} failed. The first: {reasons[failed][0]}")
        lost = design.lost(failed.any(axis=1))
        if lost.mean() > 0.5 or failed.all():
            raise ComputationError(f"{notes[0]} Too few runs are left for indices. Narrow the ranges.")
        notes.append(
            f"{lost.sum():,} of {counted(len(lost), design.group)} hold a failed run, and are left out. {design.caveat}"
        )
    broken = ~np.isfinite(values).all(axis=1)
    undefined = (broken & ~failed.any(axis=1)[:, None]).any(axis=0)
    if undefined.any():
        notes.append(
            f"Not finite in some runs, so each {design.group} with such a run is left out for: "
            f"{listing(np.array(names)[undefined])}."
        )
    columns = [design.analyse(values[:, :, k], design.lost(broken[:, k]), level) for k in range(len(names))]
    found = {key: np.array([each[key] for each in columns]) for key in columns[0]}
    if (blank := np.isnan(next(iter(found.values()))).all(axis=1)).any():
        notes.append(f"{listing(np.array(names)[blank])} {design.blank}.")
    return found, notes + design.doubts(found, names)
