"""Functions of size as cubic splines, and the matrices that turn who is there into what each size feels.

A window's kernel is projected onto products of B-splines. A sum over individuals then needs only their moments against
those splines, so its cost is linear in their number and their order is of no account. Actors and targets share the one
matrix, so what is eaten equals what is killed.
"""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ecotone.engines.structured.biology import ACTOR, TARGET, Sizes, Window
from ecotone.model.expressions import evaluate, names_in

# Gauss points in an interval. They differ between the sides, so that a kink along a fixed ratio meets all phases.
_POINTS = (4, 5)


class Splines:
    """On even intervals of size or, for sizes above zero, of its logarithm. Beyond the range they are constant."""

    def __init__(self, sizes: Sizes) -> None:
        self.sizes, self.geometric, self.count = sizes, sizes.low > 0, sizes.intervals + 3
        self.first, last = (math.log(end) if self.geometric else end for end in (sizes.low, sizes.high))
        self.spacing = (last - self.first) / sizes.intervals
        self.matrix = lru_cache(maxsize=256)(self._matrix)

    @property
    def grid(self) -> np.ndarray:
        """What compiled code needs to know."""
        return np.array([self.first, self.spacing, self.sizes.intervals, self.geometric], dtype=float)

    def at(self, places: np.ndarray) -> np.ndarray:
        """Return the sizes at some numbers of intervals from the low end."""
        even = self.first + self.spacing * places
        return np.exp(even) if self.geometric else even

    def basis(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return (size, spline) values, and their slopes by size."""
        places = np.nan_to_num(((np.log(sizes) if self.geometric else sizes) - self.first) / self.spacing)
        inside, places = (places >= 0) & (places <= self.sizes.intervals), places.clip(0, self.sizes.intervals)
        cell = np.minimum(places.astype(int), self.sizes.intervals - 1)
        f, rows, columns = places - cell, np.arange(len(sizes)), cell + np.arange(4)[:, None]
        values, slopes = np.zeros((2, len(sizes), self.count))
        g, stretch = 1 - f, np.where(inside, 1 / (self.spacing * (sizes if self.geometric else 1)), 0)
        values[rows, columns] = np.array([g**3, 4 - 3 * f * f * (1 + g), 4 - 3 * g * g * (1 + f), f**3]) / 6
        slopes[rows, columns] = np.array([-g * g, f * (3 * f - 4), g * (4 - 3 * g), f * f]) / 2 * stretch
        return values, slopes

    @cached_property
    def _projections(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For actors and targets: some sizes, and the matrix from values there to the nearest spline."""
        found = []
        for points, weights in map(np.polynomial.legendre.leggauss, _POINTS):
            sizes = self.at((np.arange(self.sizes.intervals)[:, None] + (points + 1) / 2).ravel())
            basis = self.basis(sizes)[0]
            weighted = basis.T * np.tile(weights, self.sizes.intervals)
            found.append((sizes, np.linalg.solve(weighted @ basis, weighted)))
        return found

    @cached_property
    def smoothing(self) -> np.ndarray:
        """The matrix that turns a spline into the nearest one with half as many intervals."""
        sizes, projection = self._projections[0]
        coarse = Splines(Sizes("", self.sizes.low, self.sizes.high, self.sizes.intervals // 2)).basis(sizes)[0]
        return projection @ coarse @ np.linalg.lstsq(coarse, self.basis(sizes)[0])[0]

    def kernel_matrix(self, window: Window, values: Mapping[str, float]) -> np.ndarray:
        """Return the kernel's coefficients, (actor's spline, target's spline)."""
        return self.matrix(window, tuple((name, float(values[name])) for name in _shaping(window)))

    def _matrix(self, window: Window, values: tuple[tuple[str, float], ...]) -> np.ndarray:
        (actors, left), (targets, right) = self._projections
        table = strengths(window, dict(values), actors, targets)
        if (rank := int(evaluate([window.rank], dict(values))[0])) > 0 and np.isfinite(table).all():
            table = np.matmul(*separated(table, actors, targets, window.within, rank))
        return left @ table @ right.T


@lru_cache(maxsize=64)
def _shaping(window: Window) -> list[str]:
    return [name for name in names_in([window.kernel, window.rank]) if name not in (ACTOR, TARGET)]


def strengths(window: Window, values: Mapping[str, Any], actors: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the kernel as (actor, target). A table is interpolated linearly, and is zero outside its sizes."""
    found = evaluate([window.kernel], {**values, ACTOR: actors[:, None], TARGET: targets})[0]
    if window.table:
        left, right = (
            np.array([np.interp(sizes, known, unit, 0, 0) for unit in np.eye(len(known))])
            for sizes, known in zip((actors, targets), window.table, strict=False)
        )
        found = found * (left.T @ window.table[2] @ right)
    return np.broadcast_to(found, (len(actors), len(targets)))


def separated(
    table: np.ndarray, actors: np.ndarray, targets: np.ndarray, within: tuple[float, float], rank: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return (actor, term) and (term, target) factors that fit best within some sizes, and go on beyond them."""
    rows, columns = (
        (sizes >= within[0] * (1 - 1e-12)) & (sizes <= within[1] * (1 + 1e-12)) for sizes in (actors, targets)
    )
    left, sizes, right = np.linalg.svd(table[np.ix_(rows, columns)], full_matrices=False)
    kept = min(rank, int(np.sum(sizes > 1e-12 * sizes.max(initial=0))))
    signs = np.where(right[:kept].sum(axis=1) < 0, -1, 1)
    by_target = (signs * left[:, :kept] / sizes[:kept]).T @ table[rows]
    return table[:, columns] @ (right[:kept].T * signs), by_target
