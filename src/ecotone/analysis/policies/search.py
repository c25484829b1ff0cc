"""Search a box for the best point that meets some constraints, in batches, with no need for smoothness.

Points are shares of each input's range. A listed input takes the value whose stretch the share lies in.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecotone.analysis.fitting.search import latin_hypercube

_EXHAUSTIVE = 20_000
_LINE, _SHORT_LINE = 41, 11  # points along each input
_SLACK = 1e-9


class Judged(NamedTuple):
    gain: np.ndarray  # (point,): to be maximised; NaN where a run failed
    margins: np.ndarray  # (point, constraint): relative, and negative where one is broken


class Search:
    def __init__(
        self, judge: Callable[[np.ndarray], Judged], counts: list[int], seed: int, rough: bool, brief: bool = False
    ) -> None:
        """`counts` has the number of values of each listed input, and 0 for a range.

        `rough` says that runs are noisy, and `brief` that they are so costly that few points can be tried.
        """
        self.judge, self.counts, self.rough, self.brief = judge, np.array(counts), rough, brief
        self.random, self.smooth = np.random.default_rng([seed, 0]), np.flatnonzero(self.counts == 0)
        self.best, self.rank = np.full(len(counts), 0.5), (np.inf, np.inf)
        self._known: dict[bytes, tuple[float, np.ndarray]] = {}

    @property
    def _exhaustive(self) -> bool:
        return not len(self.smooth) and math.prod(self.counts.tolist()) <= _EXHAUSTIVE

    @property
    def _population(self) -> tuple[int, int]:
        """The size and the most generations of differential evolution."""
        d = len(self.counts)
        return (4 * d, 2 * d) if self.brief else (16 * math.ceil(d / 2), 6 * d) if self.rough else (16 * d, 20 * d)

    @property
    def _zooms(self) -> int:
        return (1 if self.rough else 3) if self.brief else 2 if self.rough else 7

    @property
    def likely_points(self) -> int:
        """Roughly how many points `run` will try."""
        if self._exhaustive:
            return math.prod(self.counts.tolist())
        size, generations = self._population
        lines = sum(len(self.ticks(axis)) for axis in range(len(self.counts))) + 14 * self._zooms * len(self.smooth)
        return lines if len(self.counts) == 1 else size * (4 + generations) + 2 * lines

    def _snapped(self, points: np.ndarray) -> np.ndarray:
        points, counts = np.clip(points, 0, 1), np.maximum(self.counts, 1)
        return np.where(self.counts > 0, (np.minimum(np.floor(points * counts), counts - 1) + 0.5) / counts, points)

    def look(self, points: np.ndarray) -> Judged:
        """Judge some points, and remember the best of all."""
        points = self._snapped(points)
        if new := {key: point for point in points if (key := point.tobytes()) not in self._known}:
            self._known |= dict(zip(new, zip(*self.judge(np.array(list(new.values()))), strict=True), strict=True))
        found = Judged(*map(np.array, zip(*(self._known[point.tobytes()] for point in points), strict=True)))
        ranks = self._ranks(found)
        if ranks[first := min(range(len(ranks)), key=ranks.__getitem__)] < self.rank:
            self.best, self.rank = points[first], ranks[first]
        return found

    @staticmethod
    def _ranks(found: Judged) -> list[tuple[float, float]]:
        """Lower is better: first by how far constraints are broken, and then by the objective."""
        failed = ~np.isfinite(found.gain) | np.isnan(found.margins).any(axis=1)
        broken = np.where(failed, np.inf, np.maximum(-found.margins, 0).sum(axis=1))
        return list(zip(broken.tolist(), np.where(failed, np.inf, -found.gain).tolist(), strict=True))

    def run(self, start: np.ndarray) -> None:
        if self._exhaustive:
            self.look(np.array(list(itertools.product(*map(self.ticks, range(len(self.counts)))))))
            return
        if len(self.counts) > 1:
            self._evolve(start)
        for _ in range(2 if self.brief else 8):  # until no input can do better alone
            before = self.rank
            self._polish()
            for axis in range(len(self.counts)):
                self._along(axis)
            if len(self.counts) == 1 or not self.rank < (
                before[0] * 0.99,
                before[1] - (1e-4 if self.rough else 1e-8) * abs(before[1]),
            ):
                break
        self._to_bounds()

    def ticks(self, axis: int) -> np.ndarray:
        count = self.counts[axis]
        return (np.arange(count) + 0.5) / count if count else np.linspace(0, 1, _SHORT_LINE if self.brief else _LINE)

    def line(self, axis: int, ticks: np.ndarray, through: np.ndarray | None = None) -> np.ndarray:
        points = np.tile(self.best if through is None else through, (len(ticks), 1))
        points[:, axis] = ticks
        return points

    def _along(self, axis: int) -> None:
        """Scan one input, and close in on its best values."""
        through, ticks = self.best, self.ticks(axis)
        ranks = self._ranks(self.look(self.line(axis, ticks)))
        if self.counts[axis]:
            return
        peaks = [k for k in range(len(ticks)) if ranks[k] == min(ranks[max(k - 1, 0) : k + 2])]
        centres = [ticks[k] for k in sorted(peaks, key=ranks.__getitem__)[: 1 if self.rough or self.brief else 3]]
        for centre in centres if len(self.counts) == 1 else [self.best[axis]]:
            reach = ticks[1]
            for _ in range(self._zooms):
                near = np.clip(centre + reach * np.linspace(-1, 1, 15), 0, 1)
                ranks = self._ranks(self.look(self.line(axis, near, through)))
                centre, reach = near[min(range(len(near)), key=lambda k: (ranks[k], abs(k - 7)))], reach / 7

    def _evolve(self, start: np.ndarray) -> None:
        """Differential evolution, from a Latin hypercube with the corners and the model's own values."""
        d, random = len(self.counts), self.random
        size, generations = self._population
        corners = np.array(list(itertools.product([0.0, 1.0], repeat=d))) if d <= 5 else np.empty((0, d))
        points = np.vstack([start, corners, latin_hypercube(random, 4 * size, d)])
        ranks = self._ranks(self.look(points))
        kept = sorted(range(len(points)), key=ranks.__getitem__)[:size]
        points, ranks = points[kept], [ranks[k] for k in kept]
        for _ in range(generations):
            order = np.array(sorted(range(size), key=ranks.__getitem__))
            leaders, (a, b) = (
                order[random.integers(max(2, size // 4), size=size)],
                random.integers(size, size=(2, size)),
            )
            step = random.uniform(0.5, 1, (size, 1)) * (points[leaders] - points + points[a] - points[b])
            tried = np.clip(points + step * (random.random((size, d)) < 0.9), 0, 1)
            for k, rank in enumerate(self._ranks(self.look(tried))):
                if rank <= ranks[k]:
                    points[k], ranks[k] = tried[k], rank
            if np.ptp(self._snapped(points), axis=0).max() < 2e-3 or max(ranks) == min(ranks):
                break

    def _polish(self) -> None:
        """Follow slopes from the best point, which also moves along a curved constraint."""
        from scipy.optimize import minimize

        if self.rough or len(self.smooth) < 2 or not np.isfinite(self.rank[1]):
            return
        through, size, d = self.best, abs(self.rank[1]) or 1.0, len(self.smooth)

        def values(shares: np.ndarray) -> np.ndarray:
            points = np.tile(through, (len(shares), 1))
            points[:, self.smooth] = shares
            gain, margins = self.look(points)
            return np.nan_to_num(np.column_stack([gain / size, margins - _SLACK]), nan=-1e3, posinf=1e3, neginf=-1e3)

        def slopes(x: np.ndarray) -> np.ndarray:
            above, below = np.clip(x + 1e-5 * np.eye(d), 0, 1), np.clip(x - 1e-5 * np.eye(d), 0, 1)
            found = values(np.vstack([above, below]))
            return (found[:d] - found[d:]).T / np.diag(above - below)

        limits = {"type": "ineq", "fun": lambda x: values(x[None])[0, 1:], "jac": lambda x: slopes(x)[1:]}
        minimize(
            lambda x: -values(x[None])[0, 0],
            through[self.smooth],
            jac=lambda x: -slopes(x)[0],
            method="SLSQP",
            bounds=[(0, 1)] * d,
            constraints=[limits] * bool(self.look(through[None]).margins.size),
            options={"maxiter": 60, "ftol": 1e-12},
        )

    def _to_bounds(self) -> None:
        """Put an input on its bound if it is next to it, and no worse there."""
        for axis in self.smooth.tolist():
            if abs(self.best[axis] - (end := np.round(self.best[axis]))) < 1e-4:
                point = self.line(axis, np.array([end]))
                broken, cost = self._ranks(self.look(point))[0]
                if broken <= self.rank[0] and cost <= self.rank[1] + 1e-8 * abs(self.rank[1]):
                    self.best, self.rank = point[0], (broken, cost)
