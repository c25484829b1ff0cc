"""Stored times, frames and the tail's summary, for engines that are looked at only at chosen times."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ecotone.model.base import Model
from ecotone.model.capabilities import STATISTICS, Plan

TAIL_LOOKS = 401  # evenly spaced times that stand for the tail

# From what an engine hands in, with time first: each recorded quantity as (time, column).
Observer = Callable[[Any], Mapping[str, np.ndarray]]


class Recorder:
    """The record of one run. The engine asks which times are `due`, and hands each in to `take`, in order."""

    def __init__(
        self,
        model: Model,
        plan: Plan,
        run: int,
        observe: Observer,
        fields: type = float,
        looks: np.ndarray | None = None,
    ) -> None:
        """`fields` is the type of number that frames are kept as. `looks` are even times that stand for the tail."""
        since, until, first = (of_run(value, run) for value in (plan.since, plan.until, plan.tail_from))
        first = max(first, since)
        if not np.isfinite(first):
            looks = np.empty(0)
        elif model.discrete:
            looks = np.arange(np.floor(first) + 1, until + 1)
        elif looks is None:
            looks = np.linspace(first, until, TAIL_LOOKS)
        self.times, places = np.unique(np.concatenate([plan.times, looks]), return_inverse=True)
        self._stored, self._weights = places[: len(plan.times)], np.zeros(len(self.times))
        self._framed = self._stored[plan.frames]
        self._weights[places[len(plan.times) :]] = 1
        if len(looks) and not model.discrete:
            self._weights[places[[len(plan.times), -1]]] = 0.5
        self._observe, self._taken, self._names = observe, 0, plan.record
        self._fields = [name for name in plan.record if model.recorded[name].spatial]
        self._singles = [name for name in plan.record if name not in self._fields]
        singles, nodes = (sum(model.recorded[name].size for name in names) for names in (self._singles, self._fields))
        self.series = np.full((len(plan.times), singles), np.nan)
        self.frames: np.ndarray = np.full((len(plan.frames), nodes), np.nan if fields is float else 0, dtype=fields)
        self._sums: np.ndarray | None = None  # offset, then the statistics, with sums from the offset for two

    def due(self, before: float) -> np.ndarray:
        """Return the times up to `before` that are still to be handed in."""
        return self.times[self._taken : np.searchsorted(self.times, before, side="right")]

    def take(self, raw: np.ndarray | Sequence[Any]) -> None:
        first, self._taken = self._taken, self._taken + len(raw)
        if not (len(raw) and self._names):
            return
        found = self._observe(raw)

        def columns(names: Sequence[str], rows: np.ndarray) -> np.ndarray:
            if len(raw) == 1:
                return np.concatenate([found[name] for name in names], axis=1)[rows]
            return np.hstack([found[name][rows] for name in names])

        kept = ((self._stored, self.series, self._singles), (self._framed, self.frames, self._fields))
        for places, target, names in kept:
            low, high = np.searchsorted(places, [first, self._taken])
            if names and high > low:
                target[low:high] = columns(names, places[low:high] - first)
        weights = self._weights[first : self._taken]
        if weights.any():
            self._add(columns(self._names, weights > 0).astype(float, copy=False), weights[weights > 0])

    def _add(self, columns: np.ndarray, weights: np.ndarray) -> None:
        if self._sums is None:
            self._sums = columns[0] * np.array([1, 0, 0, 1, 1, 1])[:, None]
        offset, total, squares, lowest, highest, final = self._sums
        total += weights @ (columns - offset)
        squares += weights @ (columns - offset) ** 2
        lowest[:], highest[:] = np.minimum(lowest, columns.min(axis=0)), np.maximum(highest, columns.max(axis=0))
        final[:] = columns[-1]

    @property
    def summary(self) -> np.ndarray:
        """(statistic, column); NaN if the run did not reach its end."""
        if self._sums is None or self._taken < len(self.times):
            return np.broadcast_to(np.nan, (len(STATISTICS), self.series.shape[1] + self.frames.shape[1]))
        shift, squares = self._sums[1:3] / self._weights.sum()
        return np.array([self._sums[0] + shift, np.sqrt(np.maximum(squares - shift**2, 0)), *self._sums[3:]])


def of_run(value: float | np.ndarray, run: int) -> float:
    return float(value[run] if isinstance(value, np.ndarray) and value.ndim else value)
