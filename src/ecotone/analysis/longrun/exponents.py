"""Measure Lyapunov exponents: let the transient pass, choose units and a segment length, and average the growth."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ecotone.analysis.longrun import tangents
from ecotone.analysis.longrun.convoy import HIGH, LOW, Convoy, groups, power_of_two, sizes
from ecotone.analysis.longrun.probing import habits, nudged
from ecotone.analysis.longrun.tangents import Ruler
from ecotone.analysis.options import watched
from ecotone.base.errors import InputError

_FEW = 40  # states, for which transfer matrices pay
_PARTS = 20  # of a run, whose scatter gives the standard error
_TRIAL = 24  # segments that show whether their length suits
_STEPS = 8  # of the solver, in a segment to begin with
_ODD = 0.9375  # keeps the segments of a flow out of step with round periods


@dataclass(frozen=True)
class Method:
    """How a model's exponents are found, which depends on how much a run remembers."""

    matrices: bool
    dimension: int  # the most exponents that there can be
    steps: int  # of the solver, in a run of the default length
    segments: int  # that are quick to do

    def growth(self, convoy: Convoy, ruler: Ruler, stride: float, segments: int, count: int) -> Iterator[np.ndarray]:
        follow = tangents.by_matrices if self.matrices else tangents.by_neighbours
        return follow(convoy, ruler, stride, segments, count)


def method_for(convoy: Convoy) -> Method:
    """Look at the memory of the first run. What stands beside the states counts if it follows them, as a past does."""
    model, plain = convoy.model, convoy.fork(np.zeros(1, dtype=int))
    moved = nudged(plain)
    plain = nudged(moved)
    for each in (plain, moved):
        each.go(1.0 if model.discrete else 1e-6 * model.about.until)
    if np.all(plain.state % 1 == 0) and np.all(moved.state % 1 == 0):
        raise InputError(f"The states of {model.about.name} are whole numbers, so no disturbance of them is small.")
    n, width = plain.state.shape[1], plain.memory.shape[1]
    if width == n <= _FEW and not model.grid:
        return Method(True, n, 10_000 if model.discrete else 100_000, 10_000)
    remembers = np.any(plain.memory[:, n:] != moved.memory[:, n:])
    steps = 0 if model.grid else 4000 if model.discrete else 50_000
    return Method(False, width if remembers else n, steps, 100 if model.grid else 250)


@dataclass
class Exponents:
    """(run, exponent), largest first, and NaN where there is none."""

    value: np.ndarray
    error: np.ndarray
    resolved: np.ndarray  # if not, the true exponent lies below the value, or for a positive one above it
    measured: np.ndarray  # (run,): the length of time
    left_out: np.ndarray  # (run,): how many state values were extinct or fixed

    @classmethod
    def blank(cls, runs: int, count: int) -> "Exponents":
        value = np.full((runs, count), np.nan)
        return cls(value, value.copy(), np.zeros((runs, count), dtype=bool), np.zeros(runs), np.zeros(runs))


def measure(
    convoy: Convoy, method: Method, count: int, times: tuple[float, float] | None, least: float = 0
) -> Exponents:
    """Find the exponents from where the runs stand.

    `times` is the length of the runs and of the measured tail. Without it, the tail is no shorter than `least`.
    """
    model, found = convoy.model, Exponents.blank(convoy.size, count)
    first = min(model.about.until, times[0]) if times else model.about.until
    traits, (strides, resting) = habits(convoy, first), _pilot(convoy, first)
    for noisy, rests in product((False, True), repeat=2):
        for stride, runs in groups(strides, convoy.ok & (traits.noisy == noisy) & (resting == rests)):
            steps = method.steps / (40 if rests else 1)  # at rest there is no scatter to average out
            span = max(steps * stride / (1 if model.discrete else _STEPS), 4 * first, least)
            lead, span = (
                (times[0] - times[1], times[1]) if times else (float(np.ceil(span / 4 / stride) * stride), span)
            )
            part = convoy.fork(runs)
            part.noisy = noisy
            ruler = _ruler(part, method, lead, stride, traits.idle[runs])
            _Average(part, method, ruler, count, span, fixed=times is not None).fill(found, runs, stride)
            convoy.share_failures(runs, part)
    found.value[~convoy.ok] = found.error[~convoy.ok] = np.nan
    return found


def _pilot(convoy: Convoy, length: float) -> tuple[np.ndarray, np.ndarray]:
    """Try the runs. Return a first length for the segments of each, and whether it came to rest."""
    model, pilot = convoy.model, convoy.fork()
    seen = pilot.go(length, watched(model), np.ceil(length / 2) if model.discrete else length / 5)
    convoy.share_failures(np.arange(convoy.size), pilot)
    low, high = seen.summary[:, LOW], seen.summary[:, HIGH]
    resting = np.all(high - low <= 1e-7 * np.abs(high), axis=1)
    if model.discrete or model.grid:  # the steps of a field follow its grid, and not what happens on it
        return np.full(convoy.size, 1.0 if model.discrete else _ODD * length / 32), resting
    return _ODD * power_of_two(_STEPS * length / np.maximum(seen.steps, 512)), resting


def _survey(convoy: Convoy, method: Method, lead: float) -> np.ndarray:
    """Let the transient pass, and return memories from its second half, as (run, time, value)."""
    shares = np.linspace(0.5, 1, 256 if method.matrices else 16)
    shares[:-1] += (shares[1] - shares[0]) * (np.sqrt(2) * np.arange(len(shares) - 1) ** 2 % 1)
    times = convoy.now + (np.ceil(lead * shares) if convoy.model.discrete else lead * shares)
    if method.matrices:
        series = convoy.run(convoy.now, times[-1], tuple(convoy.model.states), times=times).series
        convoy.now = float(times[-1])
        return series
    memories = []
    for time in times.tolist():
        if time > convoy.now:
            convoy.go(time - convoy.now)
        memories.append(convoy.memory)
    return np.stack(memories, axis=1)


def _ruler(convoy: Convoy, method: Method, lead: float, stride: float, idle: np.ndarray) -> Ruler:
    """Choose the units. A population that keeps coming back from deep troughs is measured against itself."""
    model, n = convoy.model, convoy.state.shape[1]
    start = sizes(model, convoy.batch.columns(model.states.values()))
    seen = np.nan_to_num(_survey(convoy, method, lead or (1.0 if model.discrete else 1e-6 * stride)))
    quarters = np.abs(seen).reshape(convoy.size, 4, -1, seen.shape[2]).max(axis=2)
    high, low = quarters.max(axis=1), seen.min(axis=1)
    changes = np.diff(quarters, axis=1)
    fading = np.all(changes < 0, axis=1) & (quarters[:, -1] < quarters[:, 0] / 2)
    growing = np.all(changes > 0, axis=1) & (quarters[:, -1] > quarters[:, 0] * 2)
    relative = (low > 0) & (low < 0.01 * high) & ~fading & ~growing & (model.grid is None)
    scale = high.copy()
    scale[:, :n] = np.maximum(sizes(model, high[:, :n]), 1e-4 * start)
    scale[:, n:] = np.maximum(high[:, n:], scale[:, :n].min(axis=1, keepdims=True))
    scale[scale < 1e-200] = 1e-2
    deepest = np.maximum(1e-3 * low * (low / np.where(relative, high, 1)), 1e-230)
    free = np.pad(~(idle | convoy.extinct), [(0, 0), (0, seen.shape[2] - n)], constant_values=True)
    return Ruler(np.where(relative, deepest, scale), relative, free)


@dataclass
class _Average:
    """Runs that have passed their transient, to be measured for the same length of time."""

    convoy: Convoy
    method: Method
    ruler: Ruler
    count: int
    span: float
    fixed: bool  # if not, the span is cut where its segments would be too many

    def __post_init__(self) -> None:
        left_out = (~self.ruler.free).sum(axis=1)
        self.left_out, self.exists = left_out, np.arange(self.count) < (self.method.dimension - left_out)[:, None]

    def fill(self, found: Exponents, places: np.ndarray, stride: float) -> None:
        found.left_out[places] = self.left_out
        for length, runs in groups(self._strides(stride), self.convoy.ok):
            part, segments = self.convoy.fork(runs), max(2, round(self.span / length))
            segments = segments if self.fixed else min(segments, 6 * self.method.segments)
            value, error, resolved, used = self._averages(part, runs, length, segments)
            value, error = (np.where(self.exists[runs], each, np.nan) for each in (value, error))
            order, rows = np.argsort(-value, axis=1, kind="stable"), places[runs]
            for target, values in ((found.value, value), (found.error, error), (found.resolved, resolved)):
                target[rows] = np.take_along_axis(values, order, axis=1)
            found.measured[rows] = used * length
            self.convoy.share_failures(runs, part)

    def _strides(self, first: float) -> np.ndarray:
        """Halve segments until growth stays linear and contraction can be seen, or double them to save work."""
        flow = not self.convoy.model.discrete
        strides = np.full(self.convoy.size, min(first, self.span / 100) if flow else 1.0)
        if self.method.matrices and not flow:
            return strides
        trend, unsure, budget = np.zeros(len(strides)), self.convoy.ok, 4 * self.method.segments
        for _ in range(16):
            for stride, runs in groups(strides.copy(), unsure.copy()):
                lead, worst = self._trial(runs, stride)
                segments = self.span / stride
                shorter = ((lead > 3) | ((worst > 5) & (2 * segments <= budget))) & (flow or stride > 1)
                longer = (lead < 1.2) & (
                    (flow and segments > budget) | ((worst < 2) & (segments > self.method.segments))
                )
                move = np.where(shorter, -1, longer & (trend[runs] >= 0))
                strides[runs], trend[runs], unsure[runs] = stride * 2.0**move, move, move != 0
        return strides

    def _trial(self, runs: np.ndarray, stride: float) -> tuple[np.ndarray, np.ndarray]:
        """Return how much the first direction changes in a segment, and how much any of them shrinks."""
        growth = self.method.growth(self.convoy.fork(runs), self.ruler.take(runs), stride, _TRIAL, self.count)
        logs = np.concatenate(list(growth), axis=1)[:, _TRIAL // 3 :] * self.exists[runs, None]
        shrinking = np.maximum(logs[..., :1], 0) - logs
        return np.quantile(np.abs(logs[..., 0]), 0.9, axis=1), np.quantile(shrinking.max(axis=2), 0.9, axis=1)

    def _averages(
        self, part: Convoy, runs: np.ndarray, stride: float, segments: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
        """Average in parts. The first segments only turn the directions the right way."""
        skipped = segments // 10
        used = segments - skipped
        parts = min(_PARTS, used)
        sums, doubtful, done = np.zeros((parts, part.size, self.count)), np.zeros((part.size, self.count)), -skipped
        for logs in self.method.growth(part, self.ruler.take(runs), stride, segments, self.count):
            places = np.arange(done, done := done + logs.shape[1])
            logs = logs[:, places >= 0]
            np.add.at(sums, places[places >= 0] * parts // used, logs.swapaxes(0, 1))
            doubtful += (tangents.lost(logs) | (logs > -np.log(tangents.FLOOR))).sum(axis=1)
        rates = sums / (stride * np.bincount(np.arange(used) * parts // used))[:, None, None]
        mean = sums.sum(axis=0) / used
        # The solver's own errors keep a disturbance of a flow from seeming to shrink much more than this.
        resolved = (doubtful < 0.01 * used) & ((mean > -6) | part.model.discrete)
        return mean / stride, rates.std(axis=0, ddof=1) / np.sqrt(parts), resolved, used
