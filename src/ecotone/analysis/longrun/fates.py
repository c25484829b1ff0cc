"""Run starts in rounds of doubling length, until each rests, repeats itself or fails."""

from dataclasses import dataclass

import numpy as np

from ecotone.analysis.longrun import kicks
from ecotone.analysis.longrun.convoy import HIGH, LOW, MEAN, Convoy, power_of_two, sizes
from ecotone.analysis.longrun.rhythm import rhythms
from ecotone.analysis.longrun.stability import Steady, steady
from ecotone.model.capabilities import Status

CREEPING = "It creeps past a saddle, ever nearer to a boundary, as on a heteroclinic cycle."
SLOW = "It has all but stopped, but no stable equilibrium is there. It may be in a slow passage."
UNDERFLOW = CREEPING + " A population then fell below what numbers can hold, and changed its sign."
CHANGING = "It is still changing."
_WINDOW = 1000  # steps of the solver, in the first look for a cycle
_NOTHING = np.empty(0)


@dataclass
class Fate:
    """Where one run ended. "irregular" is a type that Lyapunov exponents have yet to decide."""

    type: str
    remark: str
    now: float
    memory: np.ndarray
    signature: np.ndarray  # ([min, max, mean], state value)
    period: float = np.nan
    exponent: float = np.nan
    neutral: bool = False
    drift: float = 0.0  # of an irregular run's extremes in the last round, as a share of its swing
    pace: float = np.nan  # time for each step of the solver


class Search:
    """The rounds of one convoy. `scale` is the size of each state value, and `idle` marks those that never move."""

    def __init__(self, convoy: Convoy, scale: np.ndarray, idle: np.ndarray) -> None:
        self.all, self.model, self.scale, self.idle = convoy, convoy.model, scale, idle
        self.convoy, self.runs, self.fates = convoy.fork(), np.arange(convoy.size), dict[int, Fate]()
        self.unborn = sizes(self.model, convoy.state) == 0
        self.positive = convoy.state > 0
        self.signature = np.full((convoy.size, 3, len(scale)), np.nan)
        self.period, self.reach = np.full(convoy.size, np.nan), np.full(convoy.size, float(_WINDOW))
        self.pace, self.tolerance = np.ones(convoy.size), kicks.tolerance(convoy)
        self.steady = steady(self.model, laws=convoy.laws) if self.model.period is None else "it has seasons"

    def settle(self, first: float, doublings: int) -> list[Fate]:
        for done in range(doublings + 1):
            self._round(self.convoy.now or first, last=done == doublings)
            going = np.array([run not in self.fates for run in self.runs.tolist()])
            if not going.any():
                break
            self.convoy, self.runs = self.convoy.fork(np.flatnonzero(going)), self.runs[going]
        return [self.fates[run] for run in range(self.all.size)]

    def _end(self, place: int, kind: str, remark: str = "", **more: float) -> Fate:
        run, convoy = int(self.runs[place]), self.convoy
        self.fates[run] = Fate(kind, remark, convoy.now, convoy.memory[place].copy(), self.signature[run].copy())
        vars(self.fates[run]).update(more, pace=self.pace[run])
        return self.fates[run]

    def _round(self, length: float, last: bool) -> None:
        convoy, model, runs = self.convoy, self.model, self.runs
        # An odd share, so that an engine that only samples the tail does not do so in step with a cycle.
        seen = convoy.go(
            length, tuple(model.states), np.ceil(length / 2) + 1 if model.discrete else length / np.e * 1.4
        )
        earlier, self.signature[runs] = self.signature[runs], seen.summary[:, [LOW, HIGH, MEAN]]
        self.pace[runs] = length / np.maximum(seen.steps, 1)
        self.all.share_failures(runs, convoy)
        for place in np.flatnonzero(~convoy.ok).tolist():
            self._end(place, "diverged" if convoy.status[place] == Status.blow_up else "failed", convoy.reason[place])
        low, high = seen.summary[:, LOW], seen.summary[:, HIGH]
        lost = self._underflowed(earlier[:, 0], low) & convoy.ok
        for place in np.flatnonzero(lost).tolist():
            self._end(place, "unsettled", UNDERFLOW)
        size, still = sizes(model, seen.summary[:, [LOW, HIGH]]).max(axis=1), self.tolerance / 10
        resting = np.all((high - low <= still * size) | (size <= still * self.scale), axis=1)
        if len(places := np.flatnonzero(resting & ~lost)):
            self._rest(places, last)
        if len(places := np.flatnonzero(convoy.ok & ~resting & ~lost)):
            self._move(places, earlier, length, last)

    def _underflowed(self, before: np.ndarray, low: np.ndarray) -> np.ndarray:
        """Tell in which runs a value that had all but vanished has come out below zero, given its lowest values."""
        vanished = self.positive[self.runs] & (before != 0) & (np.abs(before) < 1e-50 * self.scale)
        return np.any(vanished & (low < -1e-6 * self.scale), axis=1)

    def _rest(self, places: np.ndarray, last: bool) -> None:
        """Confirm that runs which have stopped are at an equilibrium that holds them."""
        part = self.convoy.fork(places)
        size = sizes(self.model, part.state)
        free = ~(self.idle | part.extinct | (self.unborn[self.runs[places]] & (size == 0)))
        faint = free & (size <= self.tolerance / 10 * self.scale)
        verdicts, rates = np.full(len(places), -1), np.full(len(places), np.nan)
        if isinstance(self.steady, Steady):
            verdicts, rates = self._by_spectrum(self.steady, part, free)
        if len(unsure := np.flatnonzero(verdicts < 0)):
            lengths = np.full(len(unsure), np.ceil(part.now / 8) + 1 if self.model.discrete else part.now / 8)
            verdicts[unsure] = kicks.kicked(part.fork(unsure), lengths, free[unsure], self.scale)
        for k, (place, verdict, rate) in enumerate(zip(places, verdicts, rates, strict=True)):
            if verdict in (kicks.RETURNS, kicks.STAYS):
                self.signature[self.runs[place]] = part.state[k]
                self._end(place, "equilibrium", exponent=rate, neutral=verdict == kicks.STAYS).memory = part.memory[k]
            elif last and verdict == kicks.LEAVES and self._escaping(part.fork(np.array([k])), faint[k]):
                self._end(place, "unsettled", CREEPING)
            elif last and verdict == kicks.LEAVES and (rate > 0 or self._motionless(place)):
                self._end(
                    place, "saddle", "It is an equilibrium that the least disturbance would leave.", exponent=rate
                )
            elif last:
                self._end(place, "unsettled", SLOW)

    def _motionless(self, place: int) -> bool:
        low, high, _ = self.signature[self.runs[place]]
        return bool(np.all(high - low <= 1e-13 * self.scale))

    def _escaping(self, run: Convoy, faint: np.ndarray) -> bool:
        """Tell whether a population that is all but gone would grow again."""
        return bool(faint.any() and kicks.invaded(run, faint[None], self.scale)[0])

    def _by_spectrum(self, problem: Steady, part: Convoy, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return verdicts as kicks would, or -1 where they must, and the growth rates. States move to their roots."""
        verdicts, rates = np.full(part.size, -1), np.full(part.size, np.nan)
        for k, state in enumerate(part.state):
            if self.model.grid and not free[k].all():
                continue
            scale = np.maximum(sizes(self.model, state), 1e-2 * self.scale)
            root = problem.root(state, _NOTHING, free[k], scale, 100 * self.tolerance)
            if root is None:  # a field may only have a singular Jacobian
                verdicts[k] = -1 if self.model.grid else kicks.DRIFTS
            elif not np.isnan(rate := problem.growth(root, _NOTHING, free[k])):
                verdicts[k] = kicks.RETURNS if rate < 0 else kicks.LEAVES if rate > 0 else -1
                rates[k], state[:] = rate if rate > -np.inf else np.nan, root
        return verdicts, rates

    def _move(self, places: np.ndarray, earlier: np.ndarray, length: float, last: bool) -> None:
        """Accept a cycle once two rounds give it the same period and extremes."""
        part, runs = self.convoy.fork(places), self.runs[places]
        windows = power_of_two(np.minimum(self.reach[runs] * self.pace[runs], 2 * length))
        before, (period, swings) = self.period[runs], rhythms(part, windows, self.scale)
        self.period[runs] = period
        self.reach[runs] *= np.where(np.isnan(period) & (swings < 30) & (windows < length), 4, 1)
        if len(cycling := np.flatnonzero(np.isfinite(period))):
            self.signature[runs[cycling], :2] = kicks.extremes(part.fork(cycling), period[cycling])
        now, earlier = self.signature[runs], earlier[places]
        swing = sizes(self.model, now[:, 1] - now[:, 0])
        slack = 1e-3 * self.tolerance * np.maximum(sizes(self.model, now).max(axis=1), 1e-2 * self.scale)
        drift = (np.abs(now - earlier)[:, :2].max(axis=1) / (swing + slack / self.tolerance)).max(axis=1)
        sinking = np.any(
            (now[:, 0] >= 0) & (now[:, 0] < 1e-4 * earlier[:, 0]) & (now[:, 1] > 1e-3 * self.scale), axis=1
        )
        for k, place in enumerate(places):
            regular = abs(period[k] - before[k]) < 1e-3 * period[k]
            if regular and drift[k] < self.tolerance and not sinking[k]:
                self._end(place, "cycle", period=period[k])
            elif last:
                self._give_up(place, earlier[k], float(drift[k]), not regular and swings[k] >= 3, sinking[k])

    def _give_up(self, place: int, earlier: np.ndarray, drift: float, irregular: bool, sinking: bool) -> None:
        now = self.signature[self.runs[place]]
        size, before = np.abs(now).max(axis=0), np.abs(earlier).max(axis=0)
        if np.any((size > 1.5 * before) & (size > 10 * self.scale)):
            self._end(place, "diverged", "It keeps growing.")
        elif np.any((now[0] < 0) & (now[0] > -1e-200 * self.scale) & (size > 1e-3 * self.scale)):
            self._end(place, "unsettled", UNDERFLOW)  # rounding errors time its returns, which may pass for chaos
        elif irregular and drift < 0.3:
            self._end(place, "irregular", CREEPING if sinking else "", drift=drift)
        else:
            deep = np.any((now[0] >= 0) & (now[0] < 1e-30 * self.scale) & (size > 1e-3 * self.scale))
            self._end(place, "unsettled", CREEPING if sinking or deep else CHANGING)
