"""The long-run behaviour of non-negative projection matrices. A column is the stage of origin."""

import math
from dataclasses import dataclass

import numpy as np

_SAME = 1e-7  # relative gap below which eigenvalues count as one


@dataclass(frozen=True)
class Asymptotics:
    """What a matrix does in the long run. If `simple` is false, the vectors are not unique and are NaN."""

    growth: float
    stable: np.ndarray  # sums to 1
    reproductive: np.ndarray  # its first positive entry is 1
    sensitivity: np.ndarray
    elasticity: np.ndarray
    damping: float
    simple: bool


def growth_rate(matrices: np.ndarray) -> np.ndarray:
    """Return the dominant eigenvalue of each matrix of a stack [..., to, from]; NaN if one is not finite."""
    sound = np.isfinite(matrices).all(axis=(-2, -1))
    values = np.linalg.eigvals(np.where(sound[..., None, None], matrices, 0))
    return np.where(sound, values.real.max(axis=-1), np.nan)


def asymptotics(matrix: np.ndarray) -> Asymptotics:
    """Analyse one matrix."""
    roots = _block_roots(matrix)
    growth = float(roots.real.max())
    others = np.abs(np.delete(roots, np.argmax(roots.real)))
    damping = growth / float(others.max()) if others.any() else math.inf if growth > 0 else math.nan
    if growth <= 0 or np.sum(np.abs(roots - growth) <= _SAME * growth) > 1:
        vector, square = np.full(len(matrix), np.nan), np.full(matrix.shape, np.nan)
        return Asymptotics(growth, vector, vector, square, square, damping, False)
    stable, reproductive = _perron_vector(matrix), _perron_vector(matrix.T)
    reproductive = reproductive / reproductive[np.flatnonzero(reproductive)[0]]
    sensitivity = np.outer(reproductive, stable) / (reproductive @ stable)
    return Asymptotics(growth, stable, reproductive, sensitivity, sensitivity * matrix / growth, damping, True)


def communicating(matrix: np.ndarray) -> list[np.ndarray]:
    """Return the groups of stages that all lead to each other. An irreducible matrix has one."""
    reach = _reach(matrix)
    leaders = (reach & reach.T).argmax(axis=1)
    return [np.flatnonzero(leaders == leader) for leader in np.unique(leaders)]


def dominant_group(matrix: np.ndarray) -> np.ndarray:
    """Return the group of stages that sets the growth rate."""
    return max(communicating(matrix), key=lambda group: float(growth_rate(matrix[np.ix_(group, group)])))


def period(matrix: np.ndarray) -> int:
    """Return the greatest common divisor of the loops' lengths in the dominant group. 1 means no cycling."""
    group = dominant_group(matrix)
    links = matrix[np.ix_(group, group)] > 0
    depth = np.where(np.arange(len(group)) == 0, 0, -1)
    for step in range(len(group)):
        depth[links[:, depth == step].any(axis=1) & (depth < 0)] = step + 1
    to, origin = np.nonzero(links)
    return int(np.gcd.reduce(depth[origin] + 1 - depth[to])) or 1


def net_reproduction(survival: np.ndarray, fecundity: np.ndarray) -> float:
    """Return R0, the dominant eigenvalue of F (I - U)^-1. It is NaN if under U some individuals never die."""
    if growth_rate(survival) >= 1 - 1e-12:
        return math.nan
    return float(growth_rate(np.linalg.solve((np.eye(len(survival)) - survival).T, fecundity.T)))


def generation_time(survival: np.ndarray, fecundity: np.ndarray) -> float:
    """Return ln R0 / ln λ, or its limit, the mean age of parents, where both are 1."""
    found, R0 = asymptotics(survival + fecundity), net_reproduction(survival, fecundity)
    if not (R0 > 0 and found.growth > 0):
        return math.nan
    if abs(found.growth - 1) < 1e-7:
        return found.growth / float(np.sum(found.sensitivity * fecundity))
    return math.log(R0) / math.log(found.growth)


def small_noise_growth(matrices: np.ndarray, chances: np.ndarray) -> float:
    """Return Tuljapurkar's ln λ - τ² / (2 λ²). The variance τ² is that of the draws, with no factor n / (n - 1)."""
    mean = np.tensordot(chances, matrices, axes=1)
    found = asymptotics(mean)
    if not found.simple:
        return math.nan
    variance = chances @ np.sum((matrices - mean) * found.sensitivity, axis=(1, 2)) ** 2
    return math.log(found.growth) - float(variance) / (2 * found.growth**2)


def log_growth(matrices: np.ndarray, order: np.ndarray, discard: int) -> np.ndarray:
    """Return each run's mean yearly log growth after `discard` years. `order[year, run]` picks the matrix.

    A run that dies out gives minus infinity.
    """
    count, size = matrices.shape[:2]
    runs = np.arange(order.shape[1])
    side_by_side = matrices.reshape(count * size, size).T
    numbers, total = np.full((len(runs), size), 1 / size), np.zeros(len(runs))
    for year, picked in enumerate(order):
        if count > 16:
            numbers = np.einsum("rij,rj->ri", matrices[picked], numbers)
        else:
            numbers = (numbers @ side_by_side).reshape(len(runs), count, size)[runs, picked]
        factor = numbers.sum(axis=1)
        numbers = numbers / np.where(factor > 0, factor, 1)[:, None]
        if year >= discard:
            with np.errstate(divide="ignore"):
                total += np.log(factor)
    return total / (len(order) - discard)


def _reach(matrix: np.ndarray) -> np.ndarray:
    """Return whether stage [to, from] is ever reached."""
    reach = (matrix > 0) | np.eye(len(matrix), dtype=bool)
    for _ in range(len(matrix).bit_length()):
        reach = reach.astype(np.float32) @ reach.astype(np.float32) > 0
    return reach


def _block_roots(matrix: np.ndarray) -> np.ndarray:
    """Return all eigenvalues group by group, so that one shared by two groups is not split by rounding."""
    return np.concatenate([np.linalg.eigvals(matrix[np.ix_(group, group)]) for group in communicating(matrix)])


def _perron_vector(matrix: np.ndarray) -> np.ndarray:
    """Return the dominant right eigenvector, with exact zeros in the stages that the dominant group never feeds."""
    fed = np.flatnonzero(_reach(matrix)[:, dominant_group(matrix)[0]])
    values, vectors = np.linalg.eig(matrix[np.ix_(fed, fed)])
    vector = np.zeros(len(matrix))
    vector[fed] = np.abs(vectors[:, np.argmax(values.real)])
    return vector / vector.sum()
