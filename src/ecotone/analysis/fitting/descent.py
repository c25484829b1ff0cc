"""Levenberg-Marquardt with bounds, from many points in step, so that each round is one batch of runs."""

import math
from typing import NamedTuple

import numpy as np

from ecotone.analysis.fitting.problem import Problem
from ecotone.analysis.workers import Pool, mapped, slots

_DAMPINGS = np.array([0.03, 1, 30])  # tried together, around the last good one
_LONGEST_STEP = 1.5  # in z: a factor of 4.5
_VALUES_AT_ONCE = 20_000_000


class Descent(NamedTuple):
    z: np.ndarray
    cost: np.ndarray
    converged: np.ndarray


def descend(
    problem: Problem,
    z: np.ndarray,
    box: np.ndarray,
    *,
    observed: np.ndarray | None = None,
    used: np.ndarray | bool = True,
    rounds: int = 100,
    tolerance: float = 1e-5,
    central: bool = False,
) -> Descent:
    """Lower the cost from each row of z. `box`, `observed` and `used` may differ by row; equal bounds fix an input."""
    count, n = len(z), len(problem.observed)
    box = np.broadcast_to(box.reshape(2, -1, z.shape[1]), (2, *z.shape))
    observed = np.broadcast_to(problem.observed if observed is None else observed, (count, n))
    used, size = np.broadcast_to(used, (count, n)), max(1, _VALUES_AT_ONCE // (4 * n * z.shape[1]))
    # An executor gets whole descents. Threads share the runs of each round, which needs no interpreter.
    workers = problem.workers if isinstance(problem.workers, Pool) and count > 1 else 1
    size = min(size, math.ceil(count / slots(workers)))
    pieces = (slice(first, first + size) for first in range(0, count, size))
    tasks = ((np.clip(z[rows], *box[:, rows]), box[:, rows], observed[rows], used[rows]) for rows in pieces)
    parts = dict(mapped(lambda task, _: _descend(problem, *task, rounds, tolerance, central), tasks, workers))  # type: ignore[call-arg]
    return Descent(*map(np.concatenate, zip(*(parts[number] for number in sorted(parts)), strict=True)))


def _descend(
    problem: Problem,
    z: np.ndarray,
    box: np.ndarray,
    observed: np.ndarray,
    used: np.ndarray,
    rounds: int,
    tolerance: float,
    central: bool,
) -> Descent:
    count, p = z.shape
    means = problem.predict(z)
    cost, variance, _ = problem.score(means, observed, used)
    damping, calm = np.full(count, 1e-2), np.zeros(count, dtype=int)
    going, stale = np.isfinite(cost), np.ones(count, dtype=bool)
    gradient, curvature = np.zeros((count, p)), np.zeros((count, p, p))
    for _ in range(rounds):
        if len(rows := np.flatnonzero(going & stale)):
            with np.errstate(all="ignore"):
                weights = np.where(used[rows], variance[rows] ** -0.5, 0)
                slopes = problem.jacobian(z[rows], means[rows], box[:, rows], central) * weights[:, :, None]
                errors = (problem.link(means[rows]) - problem.link(observed[rows])) * weights
                gradient[rows], curvature[rows] = np.einsum("ro,roi->ri", errors, slopes), slopes.mT @ slopes
        going &= np.isfinite(curvature).all(axis=(1, 2)) & np.isfinite(gradient).all(axis=1)
        if not len(rows := np.flatnonzero(going)):
            break
        tried = _steps(z[rows], gradient[rows], curvature[rows], box[:, rows], damping[rows, None] * _DAMPINGS)
        again = np.repeat(rows, len(_DAMPINGS))
        found = problem.predict(tried := tried.reshape(-1, p))
        scored = problem.score(found, observed[again], used[again])
        choice = scored.cost.reshape(len(rows), -1).argmin(axis=1)
        best = np.arange(len(rows)) * len(_DAMPINGS) + choice
        gain = cost[rows] - scored.cost[best]
        better = stale[rows] = gain > 0
        moved, best = rows[better], best[better]
        z[moved], means[moved], cost[moved], variance[moved] = (
            tried[best],
            found[best],
            scored.cost[best],
            scored.variance[best],
        )
        damping[rows] = np.maximum(damping[rows] * np.where(better, _DAMPINGS[choice] / 2, 1e4), 1e-12)
        calm[rows] = np.where(gain < tolerance, calm[rows] + better, 0)
        going[rows] = (calm[rows] < 2) & (damping[rows] < 1e8)
    return Descent(z, cost, ~going & np.isfinite(cost))


def _steps(
    z: np.ndarray, gradient: np.ndarray, curvature: np.ndarray, box: np.ndarray, dampings: np.ndarray
) -> np.ndarray:
    """Return (point, damping, input). An input that would leave its bounds, or go too far, stops there."""
    p = z.shape[1]
    diagonal = np.diagonal(curvature, axis1=1, axis2=2)
    # Damping by the curvature alone would send an input with next to no effect far away.
    sizes = np.sqrt(np.maximum(diagonal, 1e-6 * diagonal.max(axis=1, keepdims=True)) + 1e-200)
    matrix = (curvature / sizes[:, :, None] / sizes[:, None, :])[:, None] + dampings[:, :, None, None] * np.eye(p)
    low, high = (np.clip(end - z, -_LONGEST_STEP, _LONGEST_STEP)[:, None] * sizes[:, None] for end in box)
    pull = -(gradient / sizes)[:, None]
    held = np.broadcast_to(((low == 0) & (pull <= 0)) | ((high == 0) & (pull >= 0)), (*dampings.shape, p))
    step = np.zeros(held.shape)
    for _ in range(min(p, 3)):
        right = np.where(held, step, pull)
        step = np.linalg.solve(np.where(held[..., None], np.eye(p), matrix), right[..., None])[..., 0]
        # Hold the input that overshoots most, and let the others make up for it.
        over = np.where(held, 0, np.abs(step) / np.maximum(np.where(step < 0, -low, high), 1e-300).clip(min=1e-150))
        held = held | ((over > 1) & (over == over.max(axis=2, keepdims=True)))
        step = np.clip(step, low, high)
    tried = z[:, None] + step / sizes[:, None]
    for end in box[:, :, None]:
        tried = np.where(np.abs(tried - end) < 1e-12, end, tried)
    return np.clip(tried, *box[:, :, None])
