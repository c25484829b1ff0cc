"""What happens? One run over time."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import xarray as xr

from ecotone.analysis.labelling import Labeller, populations
from ecotone.analysis.options import chosen_outputs, chosen_seed, finite, solver_options, time_span, whole, width_of
from ecotone.base import limits
from ecotone.base.errors import ComputationError, InputError, notify
from ecotone.base.text import listing
from ecotone.io.recipe import make_recipe, stamp
from ecotone.model.base import Model
from ecotone.model.capabilities import Individuals, Outcome, Plan, Runs, Status, require
from ecotone.model.records import may_be_undefined

_LOGGED_EVENTS = 100_000
_VALUES_IN_FRAMES = 5_000_000  # by default; ten times as many for times that were asked for
_LOOKS_AT_INDIVIDUALS, _FRAMES_OF_INDIVIDUALS = 2_500, 101


def simulate(
    model: Model,
    until: float | None = None,
    *,
    since: float | None = None,
    every: float | None = None,
    times: Sequence[float] | np.ndarray | None = None,
    frames: int | None = None,
    outputs: str | Sequence[str] | None = None,
    seed: int | None = None,
    rtol: float | None = None,
    atol: float = 0.0,
    max_step: float | None = None,
    solver: str = "auto",
) -> xr.Dataset:
    """Run a model once, and return its states and outputs over time.

    Args:
        until: The last time. By default the last of `times`, or else the model's own suggestion.
        since: The time of the starting values. By default 0, or where the model's forcing series begin.
        every: The spacing of the stored times. By default a round one that gives up to 5,000.
        times: The times to store, in place of `every`. Neither affects the solution.
        frames: At most how many of those times keep spatial quantities. By default all, if they are few enough.
        outputs: The states and outputs to store. By default all.
        seed: For models with random processes.
        rtol: The error allowed in a step, relative to each state however small it is. By default 1e-9.
        atol: An error that is always allowed.
        max_step: The longest step of the solver.
        solver: "auto" turns from "explicit" to "implicit" by itself if the model is stiff.

    A run of individuals that die out ends there, with the attribute `status` "extinct", unless `times` are given.

    Raises:
        ComputationError: If the run blows up, meets an undefined rate, stalls or grows past a limit.
    """
    require(model, Runs, "simulate")
    asked = None if times is None else _checked_times(times, every)
    if asked is not None and until is None:
        until = asked[-1]
        _check_last(model, until, model.about.since if since is None else finite("since", since))
    since, until = time_span(model, since, until)
    record = chosen_outputs(model, outputs)
    spatial = width_of(model, [name for name in record if model.recorded[name].spatial])
    width = width_of(model, record) - spatial + 1
    stored = _regular_times(model, since, until, every, width) if asked is None else asked
    limits.RESULT_VALUES.check(len(stored) * width, "times", "Store fewer times or outputs.")
    limits.STORED_TIMES.check(len(stored) - 1, "times", "Store fewer times.")
    if stored[0] < since or stored[-1] > until:
        raise InputError(f"times must lie between since and until, {since:g} and {until:g}.")
    if model.discrete and np.any(stored % 1):
        raise InputError(f"{model.about.name} moves in whole steps, so the stored times must be whole numbers.")
    tuning = solver_options(model, rtol, atol, max_step, solver)
    seed = chosen_seed(seed) if model.random or seed is not None else None

    chosen = asked is not None or every is not None
    if isinstance(model, Individuals) and spatial and frames is None and (not chosen or len(stored) > 500):
        frames = min(_FRAMES_OF_INDIVIDUALS, max(2, _VALUES_IN_FRAMES // spatial))
    shots = _frames(len(stored), spatial, frames, chosen)
    plan = Plan(since, until, record, stored, frames=shots, logged_events=_LOGGED_EVENTS, **tuning)
    outcome = cast(Runs, model).run(replace(model.batch(), seed=seed or 0), plan)
    if outcome.reasons:
        raise failure(model, outcome)
    options = {
        "until": until,
        "since": since,
        "every": every and float(every),
        "times": None if asked is None else asked.tolist(),
        "frames": len(shots) or None,
    }
    recipe = make_recipe("simulate", model.recipe(), {**options, "outputs": record, "seed": seed, **tuning})
    if asked is None and (end := _end(outcome)) < math.inf:
        # The seed gives the same run again, now with its frames spread over the time that it lasts.
        stored = stored[: np.searchsorted(stored, end - 1e-9 * abs(end)) + 1]
        plan = replace(plan, times=stored, frames=_frames(len(stored), spatial, len(shots) or None, chosen))
        outcome = cast(Runs, model).run(replace(model.batch(), seed=seed or 0), plan)
    return _labelled(model, plan, outcome, recipe)


def _end(outcome: Outcome) -> float:
    """Return when the last individual died, or infinity."""
    return np.nanmax(outcome.extinct_at[0]) if outcome.died_out is not None and outcome.died_out[0] else math.inf


def failure(model: Model, outcome: Outcome) -> InputError | ComputationError:
    """Return the error for a single run that failed."""
    kind = InputError if outcome.status[0] == Status.refused else ComputationError
    return kind(f"{model.about.name}: {outcome.reasons[0]}")


def _frames(times: int, width: int, count: Any, chosen: bool) -> np.ndarray:
    """Pick the stored times at which spatial quantities are kept: evenly, and always the last."""
    if not width:
        if count is not None:
            raise InputError("frames is for spatial quantities, and none is stored.")
        return np.empty(0, dtype=int)
    count = max(2, _VALUES_IN_FRAMES * 10**chosen // width) if count is None else whole("frames", count, 1)
    limits.RESULT_VALUES.check(min(count, times) * width, "frames", "Store fewer frames or outputs.")
    stride = math.ceil((times - 1) / (count - 1)) if count > 1 else times
    return np.arange(times - 1, -1, -max(stride, 1))[::-1]


def _check_last(model: Model, last: float, since: float) -> None:
    """Check the last of the stored times, which ends the run."""
    if last <= since or (model.discrete and last % 1):
        whole_number = "a whole number " * model.discrete
        raise InputError(f"The last of times ends the run, so it must be {whole_number}above {since:g}, not {last:g}.")


def _checked_times(times: Any, every: float | None) -> np.ndarray:
    if every is not None:
        raise InputError("Give either times or every, not both.")
    try:
        values = np.atleast_1d(np.array(times, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all() or np.any(np.diff(values) <= 0):
        raise InputError("times must be a list of finite numbers, each above the one before.")
    return values


def _regular_times(model: Model, since: float, until: float, every: float | None, width: int) -> np.ndarray:
    span = until - since
    if every is not None:
        every = finite("every", every, above=0)
        limits.RESULT_VALUES.check(span / every * width, "every", "Store fewer times or outputs.")
        limits.STORED_TIMES.check(span / every, "every", "Store fewer times.")
    elif isinstance(model, Individuals):
        every = model.spacing(span, _LOOKS_AT_INDIVIDUALS)
    elif model.discrete:  # an odd spacing, so that a cycle of two steps does not look steady
        every = 1 if span * width <= 1e7 else math.ceil(span * width / 1e7) | 1
    else:
        decade = 10.0 ** math.floor(math.log10(span / 5000))
        every = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor * 5000.001 >= span)
    steps = np.arange(max(1, math.ceil(span / every - 1e-9)))
    per_unit = round(1 / every)
    exact = per_unit and abs(per_unit * every - 1) < 1e-14  # 3/10 is the float 0.3, and 3*0.1 is not
    return np.append(since + (steps / per_unit if exact else steps * every), until)


def _labelled(model: Model, plan: Plan, outcome: Outcome, recipe: dict[str, Any]) -> xr.Dataset:
    end = _end(outcome)
    labeller, unit = Labeller(model, plan.record), model.about.time_unit
    time = labeller.dimension("time", plan.times, unit=unit)
    labeller.add_recorded([time], outcome.series[0], spatial=False)
    if outcome.frames is not None and len(plan.frames):
        thinned = len(plan.frames) < len(plan.times)
        frame = labeller.dimension("frame", plan.times[plan.frames], "time", unit) if thinned else time
        labeller.add_recorded([frame], outcome.frames[0], spatial=True)
    labeller.add_extinctions([], outcome.extinct_at[0, list(populations(model).values())])
    log = outcome.event_log[0]
    log = log[np.isfinite(log[:, 0])]
    if outcome.event_names:
        event = labeller.dimension("event", np.arange(len(log)))
        labeller.add("event_time", [event], log[:, 0], "when the event happened", unit)
        labeller.add("event_name", [event], np.array(outcome.event_names)[log[:, 1].astype(int)], "which event it was")
    notes = list(outcome.notes)
    if outcome.event_counts.sum() > len(log):
        notes.append(f"Only the first {len(log):,} of {outcome.event_counts.sum():,} events are listed.")
    watched = [name for name in plan.record if not may_be_undefined(model.recorded[name])]
    if end < math.inf:
        notes.append(f"Nobody was left at t = {end:.6g}, so the run ended there.")
    elif undefined := [name for name in watched if not np.isfinite(labeller.variables[name][1]).all()]:
        notes.append(f"Not finite at some times: {listing(undefined)}.")
    for note in notes:
        notify(note)
    method = {"solver": str(outcome.solver[0]), "steps": int(outcome.steps[0])}
    if isinstance(model, Individuals):
        method |= {"status": "extinct" if end < math.inf else "ok"}
    if shown := model.shown:
        picked = len(plan.record) < len(model.recorded) and not isinstance(model, Individuals)
        method["shown"] = json.dumps(plan.record if picked else shown)
    return labeller.dataset(stamp("simulation", recipe, [time], notes) | method)
