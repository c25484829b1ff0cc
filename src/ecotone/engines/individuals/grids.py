"""Fields on cells that tile the world, as arrays [x, y]: diffusion, patches, and values between the centres."""

from functools import lru_cache
from typing import Any

import numpy as np

from ecotone.engines.individuals.blocks import WIDTH, block_add, block_sum
from ecotone.engines.individuals.compiling import compiled

_STABLE_SHARE = 0.25


@compiled(allocates=False)
def _flows(values: np.ndarray, mobility: np.ndarray, first: int, other: int, share: float, out: np.ndarray) -> None:
    """Write what flows into each of the cells from `first` on, out of those from `other` on."""
    here, there, own, others = values[first:], values[other:], mobility[first:], mobility[other:]
    for k in range(len(out)):
        out[k] = share * min(own[k], others[k]) * (there[k] - here[k])


@compiled(allocates=False)
def _exchange(values: np.ndarray, mobility: np.ndarray, ny: int, shares: Any, rings: Any, work: np.ndarray) -> None:
    """The field is flat, so that its loops are long. `work` has room for its flows."""
    size = len(values)
    across, up, down = work[: size + ny], work[size + ny : 2 * size + ny], work[2 * size + ny :]
    _flows(values, mobility, 0, ny, shares[0], across[ny:size])
    _flows(values, mobility, size - ny, 0, shares[0] * rings[0], across[size:])
    _flows(values, mobility, size - ny, 0, shares[0] * rings[0], across[:ny])
    _flows(values, mobility, 0, 1, shares[1], up[:-1])
    _flows(values, mobility, 0, 1, shares[1], down[1:])
    for first in range(0, size, ny):
        last = first + ny - 1
        share = shares[1] * rings[1] * min(mobility[first], mobility[last])
        up[last] = down[first] = share * (values[first] - values[last])
    ahead = across[ny:]
    for k in range(size):
        values[k] += (ahead[k] - across[k]) + (up[k] - down[k])


@compiled
def diffuse_along(field: np.ndarray, mobility: np.ndarray, shares: Any, rings: Any, parts: int) -> None:
    """Do `diffuse` in some parts, with a share for each axis. `rings` tells for each whether it is periodic."""
    values, free, ny = field.reshape(field.size), mobility.reshape(field.size), field.shape[1]
    work = np.empty(3 * field.size + ny)
    for _ in range(parts):
        _exchange(values, free, ny, (shares[0] / parts, shares[1] / parts), rings, work)


@compiled
def diffuse(field: np.ndarray, mobility: np.ndarray, share: float, periodic: bool) -> None:
    """Let each pair of adjacent cells exchange `share` * (the lower mobility) of their difference, all at once.

    The sum is conserved. Both arrays are in C order, and mobilities lie between 0 and 1. A share above 0.25 would
    overshoot, and is taken in parts.
    """
    diffuse_along(field, mobility, (share, share), (periodic, periodic), int(np.ceil(share / _STABLE_SHARE)))


@compiled(inline=True)
def _corner(centre: int, span: int, count: int) -> int:
    """Return the first of some cells around a central one, on a ring."""
    first = centre - span // 2
    return first if 0 <= first < count else first % count


@compiled(inline=True, allocates=False)
def gather(field: np.ndarray, i: int, j: int, patch: np.ndarray) -> float:
    """Return the sum of field * patch, with the patch centred on the cell (i, j) of a periodic grid.

    Both are floats in C order, and the patch is no larger than the field.
    """
    (nx, ny), (wide, high) = field.shape, patch.shape
    column, bottom, total = _corner(i, wide, nx), _corner(j, high, ny), 0.0
    split = min(high, ny - bottom)
    if split == high >= WIDTH:
        return block_sum(field, column, bottom, patch)
    for a in range(wide):
        part = 0.0
        for b in range(split):
            part += field[np.uint64(column), np.uint64(bottom + b)] * patch[a, b]
        for b in range(split, high):
            part += field[column, b - split] * patch[a, b]
        column, total = column + 1 if column + 1 < nx else 0, total + part
    return total


@compiled(inline=True, allocates=False)
def deposit(field: np.ndarray, i: int, j: int, patch: np.ndarray, amount: float) -> None:
    """Add amount * patch to a periodic grid, with the patch centred on the cell (i, j), as for `gather`."""
    (nx, ny), (wide, high) = field.shape, patch.shape
    column, bottom = _corner(i, wide, nx), _corner(j, high, ny)
    split = min(high, ny - bottom)
    if split == high >= WIDTH:
        block_add(field, column, bottom, patch, amount)
        return
    for a in range(wide):
        for b in range(split):
            field[np.uint64(column), np.uint64(bottom + b)] += amount * patch[a, b]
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


@compiled(allocates=False)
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
