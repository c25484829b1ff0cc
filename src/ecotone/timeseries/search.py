"""Find the maximum of the likelihood from several starts, and the uncertainty of the estimates."""

import time
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ecotone.analysis.workers import Pool, mapped
from ecotone.base.errors import ComputationError
from ecotone.timeseries.ascent import Curvature, Summit, climb, curvature_at, polish
from ecotone.timeseries.em import EM
from ecotone.timeseries.series import Series
from ecotone.timeseries.starts import Starts
from ecotone.timeseries.structure import Structure
from ecotone.timeseries.surface import Surface

_SAME = 1e-3  # maxima whose log L differ by less are one
_EM_ITERATIONS = 2000
_BUDGET = 4e9  # of arithmetic, as `pass_cost` counts it, after which no default start is begun: a few seconds
_FEWEST = 3  # default starts, unless the model is very large. Two often agree on a lower maximum
_SECONDS_PER_CELL = 1e-8  # of the metric that BFGS updates after each pass
_WORTH_THREADS = 1e6  # in cheaper passes the interpreter, which serves one thread at a time, does most of the work
# The first start of each wave. A climb ends early at a maximum of an earlier wave, so workers change no result.
_WAVES = (0, 1, 9)

Run = tuple[Summit, list[float]]  # where one start ended, and log L along its EM iterations
Ended = tuple[Run, int]  # and how often it evaluated the surface


@dataclass(frozen=True, eq=False)
class Maximum:
    """Estimates, and how far to trust them. `covariance` is NaN for those on a boundary or not identified."""

    parameters: np.ndarray
    covariance: np.ndarray
    converged: bool = True
    degenerate: bool = False
    boundary: dict[str, np.ndarray] = field(default_factory=dict)  # 'Q:q' or 'Q:singular', and its parameters
    unidentified: tuple[int, ...] = ()
    maxima: tuple[tuple[float, int], ...] = ()  # each different log L, and how many starts reached it
    starts: int = 0
    ridges: int = 0  # starts that went higher without finding a maximum
    trace: tuple[float, ...] = ()  # log L along the EM iterations of the best start


def pass_cost(structure: Structure) -> float:
    """Estimate the arithmetic of one pass over the data, with the interpreter's share."""
    m = len(structure.states)
    return (structure.steps * (len(structure.series) + m + 4) ** 3 + 1e5) * (
        2 * len(structure.diffuse) + 2 if structure.diffuse else 1
    )


def useful_workers(structure: Structure, workers: int) -> int:
    return workers if isinstance(workers, Pool) or pass_cost(structure) >= _WORTH_THREADS else 1


def default_starts(structure: Structure) -> int:
    """Give small models many starts and large ones few. This counts work, not time, so that a fit is repeatable."""
    cost = pass_cost(structure) * (40 + 3 * len(structure.names))
    return int(np.clip(1e9 / cost, _FEWEST if cost < 1e10 else 1, 40 if _has_covariances(structure) else 20))


def _has_covariances(structure: Structure) -> bool:
    return any(block.size > 1 for block in structure.blocks)


class Search:
    def __init__(self, structure: Structure, series: Series) -> None:
        self._structure, self.surface, self._starts = structure, Surface(structure, series), Starts(structure, series)
        self._em = EM(self.surface, self._starts)

    def maximum(self, method: str, starts: int | None, seed: int, given: np.ndarray, workers: int) -> Maximum:
        """`given` has the user's starting values, and NaN for the rest."""
        with np.errstate(all="ignore"):
            runs = self._runs(method, starts, seed, given, workers)
            found = [each for each in runs if np.isfinite(each[0].value)]
            if not found:
                self.surface.likelihood(self._first(given))
                raise ComputationError(self.surface.likelihood.explain())
            (best, trace), final, curvature = self._best(found, method)
            # A start that ended higher is on a ridge, where the likelihood rises without reaching a maximum.
            others = [each for each, _ in found if each.converged and each is not best]
            maxima = _distinct([final, *(each for each in others if each.value < final.value + _SAME)])
            ridges = sum(each.value > final.value + _SAME for each, _ in found)
            return replace(
                self._described(final, curvature), maxima=maxima, starts=len(runs), ridges=ridges, trace=tuple(trace)
            )

    def expected(self, starts: int | None, given: np.ndarray) -> tuple[int, float]:
        """Estimate the passes of the filter in a search, and their seconds. Only a large model is timed."""
        structure, count = self._structure, len(self._structure.names)
        passes = (starts or default_starts(structure)) * (40 + 3 * count) + 2 * count
        if passes * pass_cost(structure) < 10 * _BUDGET:
            return passes, 0.0
        with np.errstate(all="ignore"):
            self.surface.likelihood(first := self._first(given))  # which may have to be compiled
            began = time.perf_counter()
            self.surface.likelihood(first)
        return passes, passes * (time.perf_counter() - began + _SECONDS_PER_CELL * count**2)

    def _best(self, runs: list[Run], method: str) -> tuple[Run, Summit, Curvature | None]:
        """Finish the highest run. If it has no top, try the next highest that seemed to reach one."""
        left = [run for run in runs if not run[0].degenerate] or runs
        tried: list[tuple[Run, Summit, Curvature | None]] = []
        while left and len(tried) < 4:
            top = max(summit.value for summit, _ in left)
            run = next(run for run in left if run[0].value > top - 1e-6)
            tried.append((run, *self._finish(run[0], method)))
            if tried[-1][1].converged:
                return tried[-1]
            left = [run for run in left if run[0].converged and run[0].value < top - _SAME and method != "em"]
        return tried[0]

    def refit(self, parameters: np.ndarray) -> Summit:
        """Climb from estimates that were made on similar data."""
        values, plain = self.surface.from_parameters(parameters), self._starts.draw(None)
        places = self._structure.index("Q", "R", "V0")
        values[places] = 0.98 * values[places] + 0.02 * plain[places]  # a root of exactly 0 would never move
        with np.errstate(all="ignore"):
            summit = self._climb(values)
            return summit if summit.converged else max(summit, self._climb(self._em.run(plain, 5, 0.1)), key=_merit)

    def afresh(self) -> Summit:
        """Climb from a few starts that owe nothing to an earlier fit."""
        with np.errstate(all="ignore"):
            runs = self._runs(
                "auto", min(_FEWEST, default_starts(self._structure)), 0, np.full(len(self._structure.names), np.nan)
            )
        return max((summit for summit, _ in runs), key=_merit)

    def _first(self, given: np.ndarray) -> np.ndarray:
        values = np.where(np.isnan(given), self._starts.draw(None), given)
        self._structure.check_variances(values, f"{self._structure.source}: inits")
        return values if np.isnan(given[self._structure.places["x0"]]).all() else self.surface.from_parameters(values)

    def _runs(self, method: str, starts: int | None, seed: int, given: np.ndarray, workers: int = 1) -> list[Run]:
        count = starts or (1 if method == "em" or not np.isnan(given).all() else default_starts(self._structure))
        if not starts and not isinstance(workers, Pool):
            workers = 1  # a thread's start could not be called off when the search has had enough
        runs, work = list[Run](), 0
        for wave in (range(first, min(last, count)) for first, last in pairwise((*_WAVES, count))):
            known = [value for value, _ in _distinct([each for each, _ in runs if each.converged])]
            with closing(self._wave(wave, (method, seed, given, known), workers)) as ended:
                for run, evaluations in ended:
                    runs.append(run)
                    work += evaluations
                    if not starts and self._enough([each for each, _ in runs], work):
                        return runs
        return runs

    def _wave(self, numbers: range, settings: tuple[Any, ...], workers: int) -> Generator[Ended, None, None]:
        """Yield the runs of some starts in order. A search serves one thread, so each start on a worker has its own."""
        structure, series, workers = self._structure, self.surface.series, useful_workers(self._structure, workers)
        if len(numbers) < 2 or (workers == 1 and not isinstance(workers, Pool)):
            yield from (self._run(number, *settings) for number in numbers)
            return
        waiting, due = dict[int, Ended](), 0
        with closing(mapped(lambda n, _: Search(structure, series)._run(n, *settings), numbers, workers)) as ended:
            for place, result in ended:
                waiting[place] = result
                while due in waiting:
                    yield waiting.pop(due)
                    due += 1

    def _run(self, number: int, method: str, seed: int, given: np.ndarray, known: Sequence[float]) -> Ended:
        before, keep = self.surface.evaluations, None if number else np.flatnonzero(~np.isnan(given))
        iterations = {"em": _EM_ITERATIONS, "gradient": 0, "auto": 2 if number else 10}[method]
        with np.errstate(all="ignore"):
            values = self._starts.draw(np.random.default_rng([seed, number])) if number else self._first(given)
            values = self._em.run(values, iterations, 1e-9 if method == "em" else 0.05, keep)
            trace = list(self._em.trace)
            if method == "em" or not np.isfinite(trace[-1]):
                ended = Summit(self.surface.point(values), trace[-1], np.eye(len(values)), len(trace) <= iterations)
            else:
                ended = self._climb(values, known)
        return (ended, trace), self.surface.evaluations - before

    def _enough(self, summits: list[Summit], evaluations: int) -> bool:
        """Whether so many starts agree on the highest maximum, or so much work is done, that the search may end."""
        agreeing = _distinct(summits)[0][1]
        wanted = 30 if _has_covariances(self._structure) else 5 if self._structure.matrices["Z"].labels else 10
        spent = len(summits) >= _FEWEST and evaluations * pass_cost(self._structure) > _BUDGET
        return agreeing >= wanted or (spent and any(each.converged for each in summits))

    def _climb(self, values: np.ndarray, known: Sequence[float] = ()) -> Summit:
        point = self.surface.point(values)
        if not np.isfinite(self.surface(point)[0]):
            return Summit(point, -np.inf, np.eye(len(point)), False)
        basis = self._em.basis(values)
        return climb(self.surface, point, basis @ basis.T, known=known)

    def _basis(self, point: np.ndarray) -> np.ndarray:
        return self._em.basis(self.surface.working(point))

    def _finish(self, best: Summit, method: str) -> tuple[Summit, Curvature | None]:
        basis = self._basis(best.point)
        if method != "em":
            return polish(self.surface, best, basis)
        curvature, slopes = curvature_at(self.surface, best.point, basis), self.surface(best.point)[1]
        close = bool(curvature and curvature.sizes[0] > -1e-5 and slopes @ curvature.inverse() @ slopes / 2 < 1e-4)
        return Summit(best.point, best.value, best.metric, close, self.surface.likelihood.degenerate), curvature

    def _on_boundary(self, summit: Summit) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Set the roots to 0 that lose nothing by it, and name the variances that are then singular."""
        point, boundary, scale = summit.point, dict[str, np.ndarray](), self._basis(summit.point).diagonal()
        for block in self._structure.blocks:
            for places in (block.index[edge] for edge in block.edges()):
                trial = point.copy()
                trial[places] = 0
                if np.all(np.abs(point[places]) < scale[places]) and self.surface(trial)[0] > summit.value - 1e-8:
                    point, label = trial, self._structure.names[places[0]][1] if block.size == 1 else "singular"
                    name = f"{block.matrix}:{label}"
                    boundary[name] = np.union1d(boundary.get(name, block.index), block.index)
        return point, boundary

    def _described(self, summit: Summit, curvature: Curvature | None) -> Maximum:
        point, boundary = self._on_boundary(summit)
        covariance, loose = np.full((len(point),) * 2, np.nan), np.zeros(len(point), dtype=bool)
        if curvature is not None:
            covariance, loose = self._covariance(point, curvature)
        for places in boundary.values():
            covariance[places] = covariance[:, places] = np.nan
            loose[places] = False
        unidentified = tuple(np.flatnonzero(loose).tolist())
        return Maximum(
            self.surface.parameters(point), covariance, summit.converged, summit.degenerate, boundary, unidentified
        )

    def _covariance(self, point: np.ndarray, curvature: Curvature) -> tuple[np.ndarray, np.ndarray]:
        """Carry the inverse curvature over to the parameters. At a maximum that is the inverse of their own."""
        steps, parameters = 1e-5 * curvature.basis.T, self.surface.parameters
        slopes = np.column_stack([parameters(point + step) - parameters(point - step) for step in steps]) / 2e-5
        moves, flat = slopes @ curvature.directions, curvature.flat
        loose = np.sum(moves[:, flat] ** 2, axis=1) > 1e-5 * np.sum(moves**2, axis=1)
        covariance = (moves[:, ~flat] / curvature.sizes[~flat]) @ moves[:, ~flat].T
        covariance[loose] = covariance[:, loose] = np.nan
        return covariance, loose


def _merit(summit: Summit) -> tuple[bool, float]:
    return summit.converged, summit.value


def _distinct(summits: list[Summit]) -> tuple[tuple[float, int], ...]:
    found: list[tuple[float, int]] = []
    for value in sorted((each.value for each in summits), reverse=True):
        if found and found[-1][0] - value < _SAME:
            found[-1] = (found[-1][0], found[-1][1] + 1)
        else:
            found.append((value, 1))
    return tuple(found)
