"""Is a tipping point announced? Variance, autocorrelation and recovery rate along a ramp."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.labelling import Labeller
from ecotone.analysis.longrun import indicators
from ecotone.analysis.longrun.convoy import MEAN, Convoy, power_of_two, sizes
from ecotone.analysis.longrun.jumps import find_tipping
from ecotone.analysis.longrun.layout import element_names, single_outputs
from ecotone.analysis.longrun.probing import habits
from ecotone.analysis.longrun.ramp import Ramp
from ecotone.analysis.longrun.recovery import Branch
from ecotone.analysis.longrun.stability import Steady, steady
from ecotone.analysis.options import finite, solver_options, width_of, worker_count
from ecotone.analysis.sweep import checked_tail
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.progress import Progress
from ecotone.model.base import Model
from ecotone.model.capabilities import STATISTICS, Runs, require

_FEWEST, _PILOT = 10, 8192  # samples in a tail, and in the look that chooses their spacing
_ON_BRANCH = 0.02  # of each state's size


def early_warnings(
    model: Model,
    vary: Mapping[str, Any],
    *,
    dwell: float | None = None,
    tail: float | None = None,
    every: float | None = None,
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
    """Step an input towards a threshold, and measure the indicators of critical slowing down at each value.

    They are the variance, the lag-1 autocorrelation and the recovery rate of each tail, less its straight-line
    trend. Beside them stands the exact recovery rate of the steady state that the ramp begins on. Kendall's tau
    of each is taken up to the tipping point. Options that are not listed here are those of `hysteresis`.

    Args:
        tail: The length of time, at the end of each dwell, to measure. By default four fifths of it.
        every: The spacing of the samples, and so the lag. By default a step of a map, a period of the seasons,
            or about the time in which the model forgets 40% of a disturbance at the first value.
        outputs: The quantities to measure. By default the states, or their means over space.
    """
    require(model, Runs, "early-warnings")
    worker_count(workers)
    ramp = Ramp(model, vary, dwell, replicates, seed, solver_options(model, rtol, atol, max_step, solver))
    default = float(np.ceil(0.8 * ramp.dwell)) if model.discrete else 0.8 * ramp.dwell
    tail = checked_tail(model, ramp.dwell, default if tail is None else tail)
    watch = _Watch(ramp, single_outputs(model, outputs, "early-warnings"), tail, every)
    ramp.climb(range(len(ramp.values)), watch.visit, watch.values_per_run, workers, progress)
    options = {"dwell": ramp.dwell, "tail": tail, "every": watch.every, "outputs": watch.record}
    return watch.labelled(options | {"replicates": ramp.layout.design.recipe["replicates"], **ramp.tuning})


def _checked_spacing(ramp: Ramp, every: Any, tail: float, columns: int) -> float | None:
    """Check the spacing of the samples. None means that a look at the model has to choose it."""
    model = ramp.model
    if every is None and model.period is not None and not ramp.period:
        raise InputError("The period of the seasons varies here, so give the spacing of the samples, with every.")
    every = (ramp.period or (1.0 if model.discrete else None)) if every is None else finite("every", every, above=0)
    if every is None:
        return None
    if model.discrete and every % 1:
        raise InputError(f"{model.about.name} moves in whole steps, so every must be a whole number.")
    if tail < _FEWEST * every:
        raise InputError(f"A tail of {tail:g} has fewer than {_FEWEST} samples {every:g} apart. Lengthen dwell.")
    limits.RESULT_VALUES.check(4 * tail / every * columns, "every", "Take fewer samples or outputs.")
    return every


class _Watch:
    """The indicators of a ramp, filled in step by step."""

    def __init__(self, ramp: Ramp, record: tuple[str, ...], tail: float, every: Any) -> None:
        self.ramp, self.record, self.tail = ramp, record, tail
        size, columns, states = ramp.layout.size, width_of(ramp.model, record), width_of(ramp.model, ramp.model.states)
        limits.RESULT_VALUES.check(size * (8 * columns + 3 + states), "early-warnings", "Make fewer steps or runs.")
        every = _checked_spacing(ramp, every, tail, columns)
        ramp.find_effect()
        design = ramp.layout.design
        self.copies = design.shape[-1] if design.recipe["replicates"] else 1
        self.firsts = np.arange(0, ramp.chains, self.copies)  # one chain for all its replicates
        first, last = (
            habits(ramp.layout.convoy(ramp.runs(step, self.firsts), ramp.tuning), ramp.dwell)
            for step in (0, len(ramp.values) - 1)
        )
        self.noisy, self.idle = np.repeat(first.noisy | last.noisy, self.copies), first.idle & last.idle
        self.every, self.stepping = self._sampling(every)
        self.values_per_run = int(4 * columns * (tail / self.every + 2))
        self.summary, self.found = np.empty((size, len(STATISTICS), columns)), np.empty((size, 3, columns))
        self.ends, self.tracking = np.empty((size, states)), np.zeros((len(ramp.values), ramp.chains), dtype=bool)
        self.begin, self.free = np.empty((len(self.firsts), 2, states)), ~self.idle

    def _sampling(self, every: float | None) -> tuple[float, dict[str, float]]:
        """Choose the spacing if need be, and limit the solver's step to suit it.

        A sample inside a noisy step is interpolated, and so too smooth. Steps end on the multiples of a power of
        two, so any other spacing needs much shorter ones.
        """
        ramp, fine = self.ramp, self.tail / _PILOT
        if ramp.model.discrete or not self.noisy.any():
            return every or float(power_of_two(self.tail / 100)), {}
        pilot = ramp.layout.convoy(np.array([self.noisy.argmax()]), ramp.tuning)
        seen = pilot.go(ramp.dwell, self.record, times=ramp.dwell - fine * np.arange(_PILOT)[::-1])
        every = every or float(power_of_two(min(fine * indicators.memory_time(seen.series[0]), self.tail / 100)))
        longest, step = every if every == power_of_two(every) else every / 32, ramp.dwell / np.maximum(seen.steps[0], 1)
        # In space a given step is no limit but fixed, so it is given only where it is needed.
        if not pilot.ok[0] or (ramp.model.grid and longest > 4 * step):
            return every, {}
        return every, {"max_step": min(longest, float(power_of_two(step)), ramp.tuning["max_step"] or np.inf)}

    def visit(self, turn: int, runs: np.ndarray, convoy: Convoy) -> None:
        end, start = convoy.now + self.ramp.dwell, convoy.state.copy()
        ticks = np.arange(np.floor((end - self.tail) / self.every) + 1, np.floor(end / self.every + 1e-9) + 1)
        seen = convoy.go(
            self.ramp.dwell, self.record, self.tail, times=np.minimum(ticks * self.every, end), **self.stepping
        )
        signed = self.ramp.model.discrete or bool(self.ramp.period)
        self.summary[runs], self.found[runs] = seen.summary, indicators.indicators(seen.series, self.every, signed)
        self.found[runs[~self.noisy[runs % self.ramp.chains]]] = np.nan
        self.ends[runs] = convoy.state
        self.ramp.layout.keep(runs, convoy)
        if not turn:
            first, places = runs % self.copies == 0, runs // self.copies
            self.begin[places[first]] = np.stack([convoy.state, start], axis=1)[first]
            self.free[places[first]] &= ~convoy.extinct[first]

    def _exact_rates(self, problem: Steady) -> np.ndarray:
        """Return (step, chain), and mark where a run without noise ends on that steady state."""
        ramp, design = self.ramp, self.ramp.layout.design
        grid = [dimension.columns[0][1] for dimension in design.dimensions if dimension.kind == "grid"]
        values = np.stack(np.meshgrid(*grid, indexing="ij"), axis=-1).reshape(len(ramp.values), -1, len(grid))
        rates = np.full(values.shape[:2], np.nan)
        for place in np.flatnonzero(np.isfinite(self.begin).all(axis=(1, 2))):
            state, start = sizes(ramp.model, self.begin[place])
            scale = np.maximum(state, 0.01 * start) + (state + start == 0)
            branch = Branch(ramp.model, problem, values[:, place], self.free[place], ramp.held, scale)
            rates[:, place], states = branch.follow(self.begin[place, 0])
            chains = self.firsts[place] + np.arange(self.copies)
            gaps = np.abs(self.ends.reshape(len(states), ramp.chains, -1)[:, chains] - states[:, None])
            self.tracking[:, chains] = (gaps <= _ON_BRANCH * branch.scale).all(axis=2) & ~self.noisy[chains]
        return np.repeat(rates / (ramp.period or (1 if ramp.model.period is None else np.nan)), self.copies, axis=1)

    def _tipping(self, summary: np.ndarray, exact: np.ndarray, tracking: np.ndarray) -> tuple[int, int, int]:
        """Return one chain's step of tipping, its first without a stable state, and how many precede both."""
        count = len(summary)
        lost = int(np.argmin(np.append(np.isfinite(exact), False))) or count
        tipped, safe = count, lost
        for levels in summary.transpose(2, 1, 0):
            if found := find_tipping(levels, tracking):
                tipped, safe = min(tipped, found.step), min(safe, found.untouched)
        failed = np.append(np.isnan(summary[:, MEAN]).all(axis=1), True)
        return min(tipped, int(failed.argmax())), lost, safe

    def _add_trends(self, labeller: Labeller, dims: list[str], quantity: str, exact: np.ndarray) -> list[str]:
        ramp, shape, unit = self.ramp, self.ramp.layout.shape[1:], self.ramp.address.quantity.unit
        summary, found = (each.reshape(-1, ramp.chains, *each.shape[1:]) for each in (self.summary, self.found))
        judged = [self._tipping(summary[:, k], exact[:, k], self.tracking[:, k]) for k in range(ramp.chains)]
        tipped, lost, safe = np.array(judged).T
        before = np.arange(len(ramp.values))[:, None] < safe
        usable = before[..., None, None] & (found[:, :, :1] > 0)  # what has died out has no variance to count
        trends = np.apply_along_axis(indicators.trend, 0, np.where(usable, found, np.nan))
        exact_trend = np.apply_along_axis(indicators.trend, 0, np.where(before, exact, np.nan))
        names = [*dims[1:], labeller.dimension("indicator", indicators.NAMES), quantity]
        labeller.add("before_tipping", dims, before.reshape(-1, *shape).astype(np.int8), "1 where trends are taken")
        labeller.add("trend", names, trends.reshape((*shape, *trends.shape[1:])), "Kendall's tau along the ramp")
        labeller.add("exact_trend", dims[1:], exact_trend.reshape(shape), "Kendall's tau of the exact rate")
        values = np.append(ramp.values, np.nan)
        labeller.add(
            "tipped_at", dims[1:], values[tipped].reshape(shape), "the value at which it jumped or failed", unit
        )
        labeller.add("unstable_at", dims[1:], values[lost].reshape(shape), "first value without the stable state", unit)
        few = np.any(safe < indicators.FEWEST_TRENDED)
        return [f"A trend needs {indicators.FEWEST_TRENDED} values before the tipping point. Start farther off."] * int(
            few
        )

    def _remarks(self, problem: Steady | str, exact: np.ndarray) -> list[str]:
        notes, rate = [], self.found[:, 2].reshape(len(exact), -1)[0]
        if not self.noisy.all():
            who = "Some runs have" if self.noisy.any() else f"{self.ramp.model.about.name} has"
            notes.append(
                f"{who} no noise, so there are no fluctuations to take a variance or an autocorrelation of. "
                "Add a [noise] table, or raise its level."
            )
        if isinstance(problem, str):
            notes.append(f"There is no exact recovery rate. {problem}")
        elif np.isnan(exact[0]).any():
            notes.append(
                "There is no exact recovery rate where a run is near no stable steady state at the first value."
            )
        if np.isfinite(rate).any() and np.nanmedian(rate) * self.tail < 20:
            notes.append("The tail lasts fewer than 20 recovery times, so the indicators are biased. Lengthen dwell.")
        return notes

    def labelled(self, options: dict[str, Any]) -> xr.Dataset:
        ramp, layout, model = self.ramp, self.ramp.layout, self.ramp.model
        varied = [address for dimension in layout.design.dimensions for address, _ in dimension.columns]
        problem, per_time = steady(model, varied), f"1/{model.about.time_unit}" * bool(model.about.time_unit)
        blank = np.full((len(ramp.values), ramp.chains), np.nan)
        exact = blank if isinstance(problem, str) else self._exact_rates(problem)
        labeller, dims = layout.labeller(self.record)
        labeller.add_recorded([*dims, labeller.dimension("stat", STATISTICS)], layout.gridded(self.summary))
        quantity = labeller.dimension("quantity", element_names(model, self.record))
        for place, (name, unit) in enumerate(zip(indicators.NAMES, ("", "", per_time), strict=True)):
            labeller.add(name, [*dims, quantity], layout.gridded(self.found[:, place]), name.replace("_", " "), unit)
        labeller.add("exact_rate", dims, layout.gridded(exact.ravel()), "exact recovery rate", per_time)
        layout.add_status(labeller, dims)
        failed = layout.failures(ramp.chains, int(np.count_nonzero(layout.status[-ramp.chains :])))
        notes = failed + self._remarks(problem, exact) + self._add_trends(labeller, dims, quantity, exact)
        return layout.finish(labeller, "early_warnings", options, dims, notes + ramp.held_note())
