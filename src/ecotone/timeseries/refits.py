"""Fit a model again and again: to resampled data for the bootstrap, and to parts of the data for cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecotone.analysis.workers import Pool, mapped, slots
from ecotone.base import limits
from ecotone.base.errors import ComputationError, InputError
from ecotone.base.progress import Meter, Progress
from ecotone.timeseries.likelihood import likelihood_of
from ecotone.timeseries.sampling import KEPT_INNOVATIONS, Reshuffler, Sampler
from ecotone.timeseries.search import Search, useful_workers
from ecotone.timeseries.series import Series
from ecotone.timeseries.smoothing import Smoother
from ecotone.timeseries.structure import Structure


@dataclass(frozen=True)
class Refits:
    structure: Structure
    series: Series
    parameters: np.ndarray
    seed: int
    workers: int
    progress: Progress

    def _each(self, task: Callable[[int], Any], count: int) -> list[Any]:
        """Return `task(number)` for each number below `count`, in order."""
        workers = useful_workers(self.structure, self.workers)
        size = int(np.clip(count // (4 * slots(workers)), 1, 20)) if isinstance(workers, Pool) else 1
        chunks, found = [range(first, min(first + size, count)) for first in range(0, count, size)], {}
        with Meter(count, self.progress, "refits") as meter:
            for place, results in mapped(lambda chunk, watch: list(map(task, chunk)), chunks, workers):
                found[place] = results
                meter.add(len(results))
        return [each for place in sorted(found) for each in found[place]]

    def bootstrap(self, count: int, kind: str) -> tuple[np.ndarray, np.ndarray]:
        """Return each replicate's estimates, and their log L on the real data. Both are NaN if its fit failed."""
        limits.RESULT_VALUES.check(count * len(self.parameters), "bootstrap")
        draw = self._reshuffled() if kind == "innovations" else self._simulated()

        def replicate(number: int) -> np.ndarray:
            y = draw(np.random.default_rng([self.seed, number, 1]))
            if np.all(np.abs(y[self.series.seen]) < 1e100):
                search = Search(self.structure, self.series.with_y(y))
                if (summit := search.refit(self.parameters)).converged:
                    estimates = search.surface.parameters(summit.point)
                    return np.append(estimates, likelihood_of(self.structure, self.series)(estimates)[0])
            return np.full(len(self.parameters) + 1, np.nan)

        found = np.array(self._each(replicate, count))
        if np.isnan(found[:, -1]).all():
            raise ComputationError(f"{self.structure.source}: no bootstrap replicate could be fitted.")
        return found[:, :-1], found[:, -1]

    def _simulated(self) -> Callable[[np.random.Generator], np.ndarray]:
        sampler = Sampler(self.structure, self.parameters)
        start = initial_state(self.structure, self.series, self.parameters)
        return lambda random: sampler.like(self.series, start, random)

    def _reshuffled(self) -> Callable[[np.random.Generator], np.ndarray]:
        return Reshuffler(self.structure, self.series, self.parameters).draw

    def cross_validate(self, kind: str, folds: int, horizon: int) -> tuple[np.ndarray, np.ndarray, int]:
        """Return the mean and sd with which each left-out value is predicted, and how many refits failed."""
        plans = self._rolling(folds, horizon) if kind == "rolling" else self._cells(folds)

        def fold(number: int) -> tuple[np.ndarray, np.ndarray] | None:
            hidden, scored = plans(number)
            rest = self.series.with_y(np.where(hidden, np.nan, self.series.y.values))
            search = Search(self.structure, rest)
            if not (summit := search.afresh()).converged:
                return None
            predicted = Smoother(self.structure, rest, search.surface.parameters(summit.point)).completed
            return predicted.mean[scored], predicted.sd[scored]

        done = {number: each for number, each in enumerate(self._each(fold, folds)) if each is not None}
        if not done:
            raise ComputationError(f"{self.structure.source}: no fold of the cross-validation could be fitted.")
        found = np.full((2, *self.series.seen.shape), np.nan)
        for number, each in done.items():
            found[:, plans(number)[1]] = each
        return found[0], found[1], folds - len(done)

    def _cells(self, folds: int) -> Callable[[int], tuple[np.ndarray, np.ndarray]]:
        seen, owner = self.series.seen, np.full(self.series.seen.shape, -1)
        owner[seen] = np.random.default_rng([self.seed, 0, 2]).permutation(seen.sum()) % folds
        return lambda fold: (owner == fold, owner == fold)

    def _rolling(self, folds: int, horizon: int) -> Callable[[int], tuple[np.ndarray, np.ndarray]]:
        seen, step = self.series.seen, np.arange(len(self.series))[:, None]
        targets = np.flatnonzero(seen.any(axis=1))[-folds:]
        return lambda fold: (seen & (step > targets[fold] - horizon), seen & (step == targets[fold]))


def check_refits(
    structure: Structure, series: Series, resampling: str | None, cv: str | None, folds: int, horizon: int
) -> None:
    """Refuse, before any fitting, resampling that these data do not allow."""
    seen, source = series.seen, structure.source
    if (resampling or cv) and not structure.names:
        raise InputError(f"{source}: the model estimates nothing, so there is nothing to refit.")
    if resampling == "innovations":
        for step, _ in np.argwhere(~seen):
            raise InputError(
                f"{source}: resampling innovations needs complete data, and {series.when(step)} has a blank. "
                "Use the parametric bootstrap."
            )
        if len(series) < KEPT_INNOVATIONS + len(structure.states) + 3:
            raise InputError(f"{source}: {len(series)} time steps are too few to resample their innovations.")
    if cv == "cells" and folds > seen.sum():
        raise InputError(f"{source}: {folds} folds are more than the {seen.sum()} values.")
    if cv == "rolling":
        earliest = np.flatnonzero(seen.any(axis=1))[-folds:][0] - horizon
        if seen[: max(earliest + 1, 0)].sum() < len(structure.names) + 2:
            raise InputError(
                f"{source}: {folds} origins at a horizon of {horizon} leave too few values to fit before the first. "
                "Lower folds or horizon."
            )


def initial_state(structure: Structure, series: Series, parameters: np.ndarray) -> np.ndarray:
    """Return x0, with the smoothed first value of each state that is diffuse."""
    start = structure.system(parameters)["x0"][0, :, 0]
    if structure.diffuse:
        start[structure.diffuse] = Smoother(structure, series, parameters).smoothed.mean[0, structure.diffuse]
    return start
