"""Does the way back differ from the way there? An input goes up and down, and the state is carried along."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.labelling import Labeller
from ecotone.analysis.longrun import loops, reseeding
from ecotone.analysis.longrun.convoy import HIGH, LOW, Convoy
from ecotone.analysis.longrun.layout import element_names
from ecotone.analysis.longrun.ramp import Ramp
from ecotone.analysis.options import chosen_outputs, solver_options, watched, width_of, worker_count
from ecotone.analysis.sweep import checked_tail
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.progress import Progress
from ecotone.model.base import Model
from ecotone.model.capabilities import STATISTICS, Runs, require


def hysteresis(
    model: Model,
    vary: Mapping[str, Any],
    *,
    dwell: float | None = None,
    tail: float | None = None,
    reseed: float | Mapping[str, float] | None = None,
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
    """Step an input through its values and back, carrying the state along, and find the jumps and the loop.

    Time runs on from step to step. A swept loop depends on `dwell`: `thresholds` gives that of the steady states.
    Options that are not listed here are those of `sweep`.

    Args:
        vary: The first input is stepped, starting from its first value. Further ones make a grid of such sweeps.
        dwell: The time spent at each value. By default the model's suggestion for a run.
        tail: The length of time, at the end of each dwell, to summarise.
        reseed: Before each step but the first, lift populations to this level. One level, or {state: level}.
        outputs: The states and outputs to keep. The loop is measured on the first. By default it is measured on
            the state that shows it best.
    """
    require(model, Runs, "hysteresis")
    worker_count(workers)
    ramp = Ramp(model, vary, dwell, replicates, seed, solver_options(model, rtol, atol, max_step, solver))
    tail = checked_tail(model, ramp.dwell, tail) if tail is not None else _default_tail(ramp)
    record = chosen_outputs(model, outputs, spatial=False)
    if all(model.recorded[name].spatial for name in record):
        raise InputError(f"A loop is measured on a single number, so add one to outputs, such as {watched(model)[0]}.")
    ends = ramp.layout.design.batch(np.array([0, ramp.layout.size - 1]))
    levels = reseeding.checked_levels(model, reseed, ends)
    legs = _Legs(ramp, record, tail, levels)
    steps = range(len(ramp.values))
    ramp.climb([*steps, *reversed(steps)], legs.visit, legs.values_per_run, workers, progress)
    options = {
        "dwell": ramp.dwell,
        "tail": tail,
        "reseed": levels or None,
        "outputs": None if outputs is None else record,
    }
    return legs.labelled({**options, "replicates": ramp.layout.design.recipe["replicates"], **ramp.tuning})


def _default_tail(ramp: Ramp) -> float:
    return min(ramp.whole_periods(checked_tail(ramp.model, ramp.dwell, None)), ramp.dwell)


class _Legs:
    """The summaries of the way out and the way back, filled in step by step."""

    def __init__(self, ramp: Ramp, record: tuple[str, ...], tail: float, levels: dict[str, float]) -> None:
        self.ramp, self.record, self.tail, self.levels = ramp, record, tail, levels
        layout, model = ramp.layout, ramp.model
        columns, populations = width_of(model, record), len(ramp.population_names())
        self.values_per_run = 2 * (len(STATISTICS) * columns + populations + 2)
        limits.RESULT_VALUES.check(layout.size * self.values_per_run, "hysteresis", "Make fewer steps or runs.")
        ramp.find_effect()
        self.floor = reseeding.floors(ramp, levels)
        self.summary = np.empty((layout.size, 2, len(STATISTICS), columns))
        self.history = np.empty((1 + 2 * len(ramp.values), ramp.chains, populations))
        layout.status, layout.reason = (np.column_stack([each, each]) for each in (layout.status, layout.reason))

    def visit(self, turn: int, runs: np.ndarray, convoy: Convoy) -> None:
        ramp, leg = self.ramp, turn // len(self.ramp.values)
        if turn:
            reseeding.lift(convoy.state, self.floor)
        else:
            self.history[0, runs % ramp.chains] = ramp.populations(convoy.state)
        self.summary[runs, leg] = convoy.go(ramp.dwell, self.record, self.tail).summary
        self.history[1 + turn, runs % ramp.chains] = ramp.populations(convoy.state)
        ramp.layout.status[runs, leg], ramp.layout.reason[runs, leg] = convoy.status, convoy.reason

    def labelled(self, options: dict[str, Any]) -> xr.Dataset:
        ramp, layout = self.ramp, self.ramp.layout
        labeller, dims = layout.labeller(self.record)
        names = ["up", "down"] if ramp.values[1] > ramp.values[0] else ["down", "up"]
        direction = labeller.dimension("direction", names, "the way that the input moves")
        stat = labeller.dimension("stat", STATISTICS)
        labeller.add_recorded([*dims, direction, stat], layout.gridded(self.summary))
        layout.add_status(labeller, [*dims, direction])
        judged = self._add_loops(labeller, dims[1:], direction, chosen=bool(options["outputs"]))
        failed = int(layout.status.reshape(-1, ramp.chains, 2).any(axis=(0, 2)).sum())
        notes = layout.failures(ramp.chains, failed) + reseeding.vanishing(ramp, self.history, self.levels)
        result = layout.finish(labeller, "hysteresis", options, [*dims, direction], notes + ramp.held_note())
        return result.assign_attrs(judged)

    def _candidates(self, chosen: bool) -> np.ndarray:
        """Return the columns on which the loop may be measured."""
        model = self.ramp.model
        single = [name for name in self.record if not model.recorded[name].spatial]
        wanted = single[:1] if chosen or model.grid else watched(model)
        widths = [model.recorded[name].size for name in self.record]
        return np.flatnonzero(np.repeat([name in wanted for name in self.record], widths))

    def _peaks(self) -> np.ndarray:
        """Return the size of each column. That of a state includes its start, so that a dying one looks flat."""
        ramp = self.ramp
        starts = dict(zip(ramp.population_names(), np.abs(np.nan_to_num(self.history[0])).max(axis=0), strict=True))
        extremes = np.abs(np.nan_to_num(self.summary[:, :, [LOW, HIGH]], posinf=0, neginf=0)).max(axis=(0, 1, 2))
        return np.maximum(extremes, [starts.get(name, 0) for name in element_names(ramp.model, self.record)])

    def _add_loops(self, labeller: Labeller, dims: list[str], direction: str, chosen: bool) -> dict[str, str]:
        ramp, shape, unit = self.ramp, self.ramp.layout.shape[1:], self.ramp.address.quantity.unit
        summary, peaks = self.summary.reshape(len(ramp.values), ramp.chains, *self.summary.shape[1:]), self._peaks()
        statistic, column = loops.clearest(summary, peaks, self._candidates(chosen))
        found = [
            loops.judge(ramp.values, summary[:, chain, :, :, column], statistic, peaks[column])
            for chain in range(ramp.chains)
        ]
        kinds = np.array([loop.kind for loop in found], dtype=object).reshape(shape)
        at, size = (np.reshape([loop[part] for loop in found], (*shape, 2)) for part in (1, 2))
        width = np.where(kinds == "closed", np.abs(at[..., 0] - at[..., 1]), np.where(kinds == "none", 0, np.nan))
        labeller.add("loop", dims, kinds, "closed, open (one jump), lag (a gap but no jump) or none")
        labeller.add("jump_at", [*dims, direction], at, "the first value after the jump", unit)
        labeller.add("jump_size", [*dims, direction], size, "the change across the jump")
        labeller.add("loop_width", dims, width, "the distance between the two jumps", unit)
        return {"judged": element_names(ramp.model, self.record)[column], "judged_stat": STATISTICS[statistic]}
