"""Fields on cells that tile the world, as arrays [x, y]: diffusion, patches, and values between the centres."""

from functools import lru_cache
from typing import Any

import numpy as np

from ecotone.engines.individuals.compiling import compiled

_STABLE_SHARE = 0.25


@compiled(inline=True)
def _flows(here: np.ndarray, there: np.ndarray, own: np.ndarray, other: np.ndarray, share: float, out: Any) -> None:
    for j in range(len(out)):
        out[j] = share * min(own[j], other[j]) * (there[j] - here[j])


@compiled
def diffuse_along(field: np.ndarray, mobility: np.ndarray, shares: Any, rings: Any) -> None:
    """Do `diffuse` with a share for each axis. `rings` tells for each whether it is periodic."""
    nx, ny = field.shape
    last, behind, ahead, along = np.zeros(ny), np.zeros(ny), np.zeros(ny), np.zeros(ny + 1)
    if rings[0]:
        _flows(field[nx - 1], field[0], mobility[nx - 1], mobility[0], shares[0], last)
    for j in range(ny):
        behind[j] = last[j]
    for i in range(nx):
        row, free = field[i], mobility[i]
        if i < nx - 1:
            _flows(row, field[i + 1], free, mobility[i + 1], shares[0], ahead)
        else:
            ahead = last
        _flows(row, row[1:], free, free[1:], shares[1], along[1:ny])
        if rings[1]:
            along[0] = along[ny] = shares[1] * min(free[0], free[ny - 1]) * (row[0] - row[ny - 1])
        for j in range(ny):
            row[j] += (ahead[j] - behind[j]) + (along[j + 1] - along[j])
        behind, ahead = ahead, behind


@compiled
def diffuse(field: np.ndarray, mobility: np.ndarray, share: float, periodic: bool) -> None:
    """Let each pair of adjacent cells exchange `share` * (the lower mobility) of their difference, all at once.

    The sum is conserved. Mobilities lie between 0 and 1. A share above 0.25 would overshoot, and is taken in parts.
    """
    parts = int(np.ceil(share / _STABLE_SHARE))
    for _ in range(parts):
        diffuse_along(field, mobility, (share / parts, share / parts), (periodic, periodic))


@compiled(relaxed=True)
def gather(field: np.ndarray, i: int, j: int, patch: np.ndarray) -> float:
    """Return the sum of field * patch, with the patch centred on the cell (i, j) of a periodic grid."""
    (nx, ny), (wide, high) = field.shape, patch.shape
    column, bottom, total = (i - wide // 2) % nx, (j - high // 2) % ny, 0.0
    split = min(high, ny - bottom)
    for a in range(wide):
        for b in range(split):
            total += field[column, np.uint64(bottom + b)] * patch[a, b]
        for b in range(split, high):
            total += field[column, b - split] * patch[a, b]
        column = column + 1 if column + 1 < nx else 0
    return total


@compiled
def deposit(field: np.ndarray, i: int, j: int, patch: np.ndarray, amount: float) -> None:
    """Add amount * patch to a periodic grid, with the patch centred on the cell (i, j)."""
    (nx, ny), (wide, high) = field.shape, patch.shape
    column, bottom = (i - wide // 2) % nx, (j - high // 2) % ny
    split = min(high, ny - bottom)
    for a in range(wide):
        for b in range(split):
            field[column, np.uint64(bottom + b)] += amount * patch[a, b]
        for b in range(split, high):
            field[column, b - split] += amount * patch[a, b]
        column = column + 1 if column + 1 < nx else 0


@compiled(inline=True)
def _between(at: float, count: int, length: float, period: float) -> tuple[int, int, float]:
    """Return the cells whose centres lie on either side of a coordinate, and the weight of the second."""
    place = at * count / length - 0.5
    low = max(-1, min(int(np.floor(place)), count - 1))
    if period > length:
        return max(low, 0), min(low + 1, count - 1), place - low
    return low % count, (low + 1) % count, place - low


@compiled
def interpolate(field: np.ndarray, x: float, y: float, box: Any) -> float:
    """Return a field's value at a point, linearly between the centres of the cells around it."""
    left, right, a = _between(x, field.shape[0], box[0], box[2])
    low, high, b = _between(y, field.shape[1], box[1], box[3])
    below = field[left, low] + a * (field[right, low] - field[left, low])
    above = field[left, high] + a * (field[right, high] - field[left, high])
    return below + b * (above - below)


@compiled
def interpolate_all(field: np.ndarray, x: np.ndarray, y: np.ndarray, box: Any) -> np.ndarray:
    values = np.empty(len(x))
    for i in range(len(x)):
        values[i] = interpolate(field, x[i], y[i], box)
    return values


def resampled(field: np.ndarray, cells: tuple[int, ...]) -> np.ndarray:
    """Return a field on another number of cells, each the mean of what it covers."""
    field = np.asarray(field, dtype=float)
    for axis, count in enumerate(cells):
        if field.shape[axis] != count:
            sources, shares, firsts = _overlaps(field.shape[axis], count)
            pieces = field.take(sources, axis) * (shares if axis else shares[:, None])
            field = np.add.reduceat(pieces, firsts, axis)
    return field


@lru_cache(maxsize=16)
def _overlaps(old: int, new: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut a line at the edges of both grids. Return each piece's old cell and share, and each new cell's first."""
    cuts = np.union1d(np.arange(old + 1) * new, np.arange(new + 1) * old)
    return cuts[:-1] // new, np.diff(cuts) / old, np.searchsorted(cuts, np.arange(new) * old)
