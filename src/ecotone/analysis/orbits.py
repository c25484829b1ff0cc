"""How do cycles double into chaos? The orbit diagram."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.effort import is_costly
from ecotone.analysis.longrun.convoy import Convoy, groups, periods, power_of_two
from ecotone.analysis.longrun.layout import Layout, checked_times, single_outputs
from ecotone.analysis.longrun.peaks import maxima
from ecotone.analysis.longrun.probing import habits
from ecotone.analysis.options import solver_options, whole, width_of
from ecotone.analysis.values import is_bare_range, with_ranges
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.progress import Progress
from ecotone.model.base import Model
from ecotone.model.capabilities import Runs, require

_MAP_LEAD, _SEASONS_LEAD, _FLOW_LEAD = 2000, 200, 8000  # steps, periods and solver's steps that pass by default
_STEPS_A_POINT, _SAMPLES_A_STEP, _MOST_STEPS = 30, 8, 2**16
_MAP_VALUES, _FLOW_VALUES, _SMALL = 401, 161, 10  # of a range without a count, for a model of so many states
_SAME = 1e-4  # points this near, as a share of their size, are one


def orbits(
    model: Model,
    vary: Mapping[str, Any],
    *,
    points: int | None = None,
    until: float | None = None,
    tail: float | None = None,
    replicates: int | None = None,
    outputs: str | Sequence[str] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
    rtol: float | None = None,
    atol: float = 0.0,
    max_step: float | None = None,
    solver: str = "auto",
) -> xr.Dataset:
    """Return the values that a model keeps visiting, for each value of an input.

    They are the iterates of a map, the local maxima of a flow, or with seasons the values once a period.
    Every run begins at the model's start. Options that are not listed here are those of `sweep`.

    Args:
        points: The most values to keep of each run. By default 100.
        until: The last time. By default each run gets long enough for most transients to pass.
        tail: The length of time to take the values from. By default half of `until`.
        outputs: The quantities to follow. By default the states, or their means over space.
    """
    require(model, Runs, "orbits")
    if not vary:
        raise InputError('Say which input to vary, as in --vary r=1.5:4:500, or vary={"r": "1.5:4:500"}.')
    points, times = whole("points", 100 if points is None else points, 1), checked_times(model, until, tail, 0.5)
    layout, tuning = (
        Layout(model, _finely(model, vary), replicates, seed),
        solver_options(model, rtol, atol, max_step, solver),
    )
    record = single_outputs(model, outputs, "orbits")
    columns = width_of(model, record)
    limits.RESULT_VALUES.check(layout.size * points * columns, "orbits", "Make fewer runs, or keep fewer points.")
    sampled = "periods" if model.period is not None else "iterates" if model.discrete else "maxima"
    if sampled == "maxima":
        _refuse_noise(layout, tuning)
    found = np.full((layout.size, points, columns), np.nan)

    def work(runs: np.ndarray, convoy: Convoy) -> None:
        found[runs] = (_of_flows if sampled == "maxima" else _strobed)(convoy, record, points, times)

    samples = _STEPS_A_POINT * _SAMPLES_A_STEP // 2 if sampled == "maxima" else 1
    layout.each(work, tuning, points * samples * columns, workers, progress)
    options = {"points": points, "until": times and times[0], "tail": times and times[1], "outputs": record, **tuning}
    return _labelled(layout, found, options).assign_attrs(sampled=sampled)


def _finely(model: Model, vary: Any) -> Any:
    """Give a lone range enough values for a diagram, if the model is small."""
    vary = with_ranges(model, vary)
    if not isinstance(vary, Mapping) or len(vary) > 1 or is_costly(model) or width_of(model, model.states) > _SMALL:
        return vary
    ((key, given),) = vary.items()
    quantity = model.address(key).quantity
    if not is_bare_range(given) or quantity.integer or quantity.choices:
        return vary
    ends = given if isinstance(given, str) else ":".join(map(str, given))
    return {key: f"{ends}:{_MAP_VALUES if model.discrete else _FLOW_VALUES}"}


def _refuse_noise(layout: Layout, tuning: dict[str, Any]) -> None:
    model, ends = layout.model, np.array([0, layout.size - 1])
    if model.random and habits(layout.convoy(ends, tuning), model.about.until).noisy.any():
        raise InputError(
            f"{model.about.name} has noise, which gives a run local maxima everywhere. "
            "Set any noise level to 0, or use sweep for the range of each run."
        )


def _strobed(convoy: Convoy, record: tuple[str, ...], points: int, times: tuple[float, float] | None) -> np.ndarray:
    """Return the last values at whole periods of the seasons, or at the steps of a map."""
    model = convoy.model
    found = np.full((convoy.size, points, width_of(model, record)), np.nan)
    spacing = np.ones(convoy.size) if model.period is None else periods(model, convoy.batch)
    if not np.all(np.isfinite(spacing) & ((spacing % 1 == 0) | (not model.discrete))):
        raise InputError(f"{model.about.name}: the period of the seasons must be above 0, and in discrete time whole.")
    for period, runs in groups(spacing, convoy.ok):
        lead = max(np.ceil(model.about.until / period), _MAP_LEAD if model.discrete else _SEASONS_LEAD)
        until, tail = times or ((lead + points) * period, points * period)
        last = np.floor(until / period + 1e-9)
        ticks = np.arange(max(last - points, np.floor((until - tail) / period + 1e-9)), last) + 1
        if not len(ticks):
            raise InputError(f"The tail holds no whole period of the seasons, {period:g}. Lengthen until or tail.")
        part = convoy.fork(runs)
        found[runs, : len(ticks)] = part.run(0.0, until, record, times=np.minimum(ticks * period, until)).series
        convoy.share_failures(runs, part)
    return found


def _of_flows(convoy: Convoy, record: tuple[str, ...], points: int, times: tuple[float, float] | None) -> np.ndarray:
    """Return the last maxima. The solver's steps on a first stretch tell how fast each run moves."""
    found = np.full((convoy.size, points, width_of(convoy.model, record)), np.nan)
    first = (times[0] - times[1] or times[1]) if times else convoy.model.about.until
    pilot = convoy.fork()
    step = power_of_two(first / np.maximum(pilot.go(first).steps, 32))
    convoy.share_failures(np.arange(convoy.size), pilot)
    for length, runs in groups(step, convoy.ok):
        lead, tail = max(first, _FLOW_LEAD * length), max(first / 2, _STEPS_A_POINT * points * length)
        if convoy.model.grid:  # slow to run, and its steps say little of its cycles
            lead, tail = 2 * first, 2 * first
        lead, tail = (times[0] - times[1], times[1]) if times else (lead, tail)
        part = convoy.fork(runs)
        if skipped := lead + max(tail - _MOST_STEPS * length, 0):
            part.go(skipped)
        found[runs] = _look(part, min(tail, _MOST_STEPS * length), length, record, points, widen=not times)
        convoy.share_failures(runs, part)
    return found


def _look(convoy: Convoy, window: float, step: float, record: tuple[str, ...], points: int, widen: bool) -> np.ndarray:
    """Return the maxima in a window. Runs that swing too slowly for it may get a wider one."""
    samples = int(np.clip(_SAMPLES_A_STEP * window / step, 4096, 2 * _MOST_STEPS))
    found, swinging = maxima(convoy, window, samples, record, points)
    slow = np.flatnonzero(swinging & (np.isfinite(found).sum(axis=1).max(axis=1) < min(points, 32)))
    if widen and 4 * window <= _MOST_STEPS * step and not convoy.model.grid:
        for runs in np.array_split(slow, 4):
            if len(runs):
                part = convoy.fork(runs)
                found[runs] = _look(part, 4 * window, step, record, points, widen)
                convoy.share_failures(runs, part)
    return found


def _distinct(found: np.ndarray) -> np.ndarray:
    """Count the different points of each run, in the column that has most."""
    size = np.abs(np.nan_to_num(found, posinf=0, neginf=0)).max(axis=1, keepdims=True)
    near = _SAME * np.maximum(size, 1e-5 * np.median(size, axis=0))
    return ((np.diff(np.sort(found, axis=1), axis=1) > near).sum(axis=1) + np.isfinite(found[:, 0])).max(axis=1)


def _labelled(layout: Layout, found: np.ndarray, options: dict[str, Any]) -> xr.Dataset:
    labeller, dims = layout.labeller(options["outputs"])
    point = labeller.dimension("point", np.arange(found.shape[1]))
    labeller.add_recorded([*dims, point], layout.gridded(found))
    labeller.add("distinct", dims, layout.gridded(_distinct(found)), "how many of the points differ")
    layout.add_status(labeller, dims)
    options = options | {"replicates": layout.design.recipe["replicates"]}
    return layout.finish(labeller, "orbits", options, [*dims, point], layout.failures())
