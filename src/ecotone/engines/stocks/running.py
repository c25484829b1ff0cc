"""Runs of a stock. Many go through a year together, and what is recorded is computed for many years at once."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ecotone.engines.stocks.drivers import Clock
from ecotone.engines.stocks.environment import as_inputs
from ecotone.engines.stocks.schedule import Schedule
from ecotone.engines.stocks.streams import Streams
from ecotone.model.base import Batch
from ecotone.model.capabilities import STATISTICS, Outcome, Plan, Status, no_events

if TYPE_CHECKING:
    from ecotone.engines.stocks.model import StockModel

_IN_A_YEAR = 16_000  # state values that go through a year together
_IN_A_BLOCK = 250_000  # state values of all the years that are held at once
_LONGEST_BLOCK = 1024
_NO_START = "there is no equilibrium to start from. Give starting values, or load the stock with start=given."
_NO_FISH = "A run starts without fish, since the stock cannot persist in a usual year. start=given shows its decline."


def run(model: "StockModel", batch: Batch, plan: Plan) -> Outcome:
    model.check_forcing(plan.since, plan.until)
    size, width = batch.size, sum(each.size for each in model.states.values())
    columns = sum(model.recorded[name].size for name in plan.record)
    state = batch.columns(model.states.values()) if plan.resume is None else np.array(plan.resume, dtype=float)
    outcome = Outcome(
        status=np.zeros(size, dtype=np.int8),
        reasons={},
        solver=np.full(size, "yearly steps"),
        steps=np.broadcast_to(np.subtract(plan.until, plan.since), size).astype(int),
        series=np.full((size, len(plan.times), columns), np.nan),
        summary=np.full((size, len(STATISTICS), columns), np.nan),
        state=state,
        extinct_at=np.full((size, width), np.nan),
        **no_events(size),
    )
    notes = dict.fromkeys([_NO_FISH] * _starts_empty(model, batch, plan))
    since, together = np.broadcast_to(plan.since, size), max(1, _IN_A_YEAR // _weight(width))
    with np.errstate(all="ignore"):
        for first in np.unique(since):
            alike = np.flatnonzero(since == first)
            for runs in np.array_split(alike, -(-len(alike) // together)):
                notes |= _Group(model, batch, plan, runs, outcome).go(first)
                plan.watch(len(runs))
    return replace(outcome, notes=tuple(notes), memory=state.copy() if plan.remember else None)


def _starts_empty(model: "StockModel", batch: Batch, plan: Plan) -> bool:
    numbers = [each.full(each.numbers.name) for each in model.species]
    computed = model.at_equilibrium and plan.resume is None and not set(numbers) <= set(model.settings)
    return computed and bool(np.any(batch.columns([model.states[name] for name in numbers]).sum(axis=1) == 0))


def _weight(width: int) -> int:
    """Many classes count for more, since a stock may hold a matrix of them for each year and run."""
    return width * max(1, width // 64)


class _Group:
    """Runs that start in the same year. They write to their rows of the outcome."""

    def __init__(self, model: "StockModel", batch: Batch, plan: Plan, runs: np.ndarray, outcome: Outcome) -> None:
        self.model, self.plan, self.runs, self.outcome = model, plan, runs, outcome
        own = batch.take(runs)
        self.inputs, self.streams = as_inputs(own.values), Streams(own.seed, own.replicate)
        self.until, self.tail_from = (np.broadcast_to(each, batch.size)[runs] for each in (plan.until, plan.tail_from))
        self.tail = _Tail(len(runs), outcome.summary.shape[2])
        self.failed_in = np.full(len(runs), np.inf)
        self.notes: dict[str, None] = {}

    def go(self, since: float) -> dict[str, None]:
        state, last = self.outcome.state[self.runs], self.until.max()
        length = int(np.clip(_IN_A_BLOCK // (len(state) * _weight(state.shape[1])), 1, _LONGEST_BLOCK))
        self.tail_from = np.maximum(self.tail_from, since)
        origin = since if self.plan.resume is None else 0.0
        for first in range(int(since), int(last) + 1, length):
            years = np.arange(first, min(first + length, last + 1), dtype=float)
            schedule = self.model.schedule(self.inputs, Clock("actual", years, origin, self.streams))
            path = schedule.path(state)
            self._judge(schedule, years, path[:-1], since)
            self._record(schedule, years, path[:-1])
            state = path[-1]
            self.plan.watch(0)
            if np.isfinite(self.failed_in).all():
                break
        good = np.isinf(self.failed_in) & (self.tail.count[:, 0] > 0)
        self.outcome.summary[self.runs[good]] = self.tail.summary()[good]
        return self.notes

    def _judge(self, schedule: Schedule, years: np.ndarray, path: np.ndarray, since: float) -> None:
        """Fail each run at the first thing that goes wrong in it."""
        going = (years[:, None] <= self.until) & np.isinf(self.failed_in)
        faults = []
        for rule, broken in schedule.breaches():
            if rule.fatal:
                faults.append((broken & going, Status.refused, rule.message))
            elif (broken & going).any():
                self.notes[rule.message] = None
        if not np.isfinite(path.sum()):
            faults.append((np.isinf(path).any(axis=2) & going, Status.blow_up, "the stock grew without bound."))
            undefined = np.isnan(path).any(axis=2) & going
            faults.append((undefined & (years[:, None] == since), Status.not_finite, _NO_START))
            faults.append((undefined, Status.not_finite, "a state is not a number."))
        if (path < 0).any():
            negative = (schedule.abundance(np.minimum(path, 0)) < 0).any(axis=2) & going
            faults.append((negative, Status.model_error, "a class has fewer than no fish."))
        for where, status, message in faults:
            for row in np.flatnonzero(where.any(axis=0)):
                if (year := years[where[:, row].argmax()]) < self.failed_in[row]:
                    self.failed_in[row], self.outcome.status[self.runs[row]] = year, status
                    self.outcome.reasons[int(self.runs[row])] = f"in year {year:.0f}, {message}"

    def _record(self, schedule: Schedule, years: np.ndarray, path: np.ndarray) -> None:
        times, ending = self.plan.times, np.flatnonzero((self.until >= years[0]) & (self.until <= years[-1]))
        self.outcome.state[self.runs[ending]] = path[(self.until[ending] - years[0]).astype(int), ending]
        alive = (years[:, None] <= self.until) & (years[:, None] < self.failed_in)
        in_tail = alive & (years[:, None] > self.tail_from)
        low, high = np.searchsorted(times, [years[0], years[-1] + 1])
        stored = (times[low:high] - years[0]).astype(int)
        needed = np.union1d(stored, np.flatnonzero(in_tail.any(axis=1)))
        if not (len(needed) and self.plan.record):
            return
        columns = self.model.columns(schedule, needed, path[needed], self.plan.record)
        kept = np.where(alive[stored, :, None], columns[np.searchsorted(needed, stored)], np.nan)
        self.outcome.series[self.runs, low:high] = kept.swapaxes(0, 1)
        if in_tail.any():
            self.tail.add(columns, in_tail[needed])


class _Tail:
    """Running statistics. Years are added one by one, so no bit depends on how many come at once."""

    def __init__(self, runs: int, columns: int) -> None:
        self.count = np.zeros((runs, 1))
        self.offset, self.sum, self.squares, self.final = np.zeros((4, runs, columns))
        self.low, self.high = np.full((runs, columns), np.inf), np.full((runs, columns), -np.inf)

    def add(self, columns: np.ndarray, counted: np.ndarray) -> None:
        rows, some, where = np.arange(counted.shape[1]), counted.any(axis=0, keepdims=True).T, counted[:, :, None]
        self.offset = np.where(self.count == 0, columns[counted.argmax(axis=0), rows], self.offset)
        self.final = np.where(some, columns[-1 - counted[::-1].argmax(axis=0), rows], self.final)
        self.low = np.minimum(self.low, columns.min(axis=0, where=where, initial=np.inf))
        self.high = np.maximum(self.high, columns.max(axis=0, where=where, initial=-np.inf))
        self.count += counted.sum(axis=0)[:, None]
        for shift in np.where(where, columns - self.offset, 0):
            self.sum += shift
            self.squares += shift * shift

    def summary(self) -> np.ndarray:
        mean = self.sum / self.count
        sd = np.sqrt(np.maximum(self.squares / self.count - mean**2, 0))
        return np.stack([self.offset + mean, sd, self.low, self.high, self.final], axis=1)
