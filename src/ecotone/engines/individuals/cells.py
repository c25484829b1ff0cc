"""Cell lists: who is near whom, at a cost that grows linearly with the number of individuals. Compiled.

A `box` is (width, height, period of x, period of y). The period of an axis with edges is infinite.
"""

from typing import Any

import numpy as np

from ecotone.engines.individuals.compiling import compiled, exp_minus

_FORWARD = np.array([(0, 0), (0, 1), (1, -1), (1, 0), (1, 1)])  # a cell, and half of those around it
_BLOCK = 16  # loops over candidates have a multiple of this length, so that no scalar remainder is left


@compiled(inline=True)
def separation(a: float, b: float, period: float) -> float:
    """Return the shortest distance between two coordinates inside the world."""
    apart = abs(a - b)
    return min(apart, period - apart)


@compiled
def _cells_along(length: float, size: float) -> int:
    """With fewer than three cells a neighbour would be met on both sides, so one holds all."""
    count = int(length / size)
    return count if count >= 3 else 1


@compiled
def cell_list(x: np.ndarray, y: np.ndarray, box: Any, size: float) -> Any:
    """Sort individuals into cells of at least `size`, for `neighbours`. Returns (order, starts, x, y, nx, ny, box)."""
    count = len(x)
    size = max(size, np.sqrt(box[0] * box[1] / (count + 1)), max(box[0], box[1]) / (count + 1))
    nx, ny = _cells_along(box[0], size), _cells_along(box[1], size)
    homes, starts = np.empty(count, np.int32), np.zeros(nx * ny + 2, np.int32)
    for i in range(count):
        column, row = int(x[i] * (nx / box[0])), int(y[i] * (ny / box[1]))
        homes[i] = max(0, min(column, nx - 1)) * ny + max(0, min(row, ny - 1))
        starts[homes[i] + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    order, xs, ys = np.empty(count, np.int32), np.empty(count), np.empty(count)
    for i in range(count):
        place = starts[homes[i] + 1]
        starts[homes[i] + 1] = place + 1
        order[place], xs[place], ys[place] = i, x[i], y[i]
    return order, starts, xs, ys, nx, ny, box


@compiled(inline=True)
def _span(at: float, radius: float, count: int, length: float, period: float) -> tuple[int, int]:
    """Return the cells along one axis that an interval touches, each once. On a ring they may pass either end."""
    if radius >= length:
        return 0, count
    scale = count / length
    low, high = int(np.floor((at - radius) * scale)), int(np.floor((at + radius) * scale)) + 1
    if period > length:
        return max(0, min(low, count - 1)), min(high, count)
    if high - low >= count:
        return 0, count
    turns = 0 if -count <= low < count else low // count  # for a point on the far edge, or outside the world
    return low - turns * count, high - turns * count


@compiled(allocates=False)
def neighbours(cells: Any, x: float, y: float, radius: float, found: np.ndarray, squares: np.ndarray) -> int:
    """Count those within `radius` of a point, and write their numbers and squared distances.

    `found` (whole numbers) and `squares` need room for everybody and one more. One who sits on the point is found too.
    """
    order, starts, xs, ys, nx, ny, box = cells
    left, right = _span(x, radius, nx, box[0], box[2])
    bottom, top = _span(y, radius, ny, box[1], box[3])
    count = 0
    if bottom < 0:
        bottom, top = bottom + ny, top + ny
    for column in range(left, right):
        first, low, high = (column + nx if column < 0 else column - nx if column >= nx else column) * ny, bottom, top
        while low < high:  # the cells of a column lie together, but for where they wrap around
            for k in range(np.uint64(starts[first + low]), np.uint64(starts[first + min(high, ny)])):
                square = separation(x, xs[k], box[2]) ** 2 + separation(y, ys[k], box[3]) ** 2
                found[np.uint64(count)], squares[np.uint64(count)] = order[k], square
                count += square <= radius * radius
            low, high = 0, high - ny
    return count


@compiled
def list_pairs(cells: Any, radii: np.ndarray, most: int) -> Any:
    """Return (i, j, distance) for all j within the radius of i. Stop once there are more than `most`."""
    order, _, xs, ys, _, _, _ = cells
    found, squares = np.empty(len(order) + 1, np.int64), np.empty(len(order) + 1)
    total = 0
    for k in range(len(order)):
        total += neighbours(cells, xs[k], ys[k], radii[order[k]], found, squares) - 1
        if total > most:
            return total, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    first, second, distance, done = np.empty(total, np.int64), np.empty(total, np.int64), np.empty(total), 0
    for k in range(len(order)):
        for each in range(neighbours(cells, xs[k], ys[k], radii[order[k]], found, squares)):
            if found[each] != order[k]:
                first[done], second[done], distance[done] = order[k], found[each], np.sqrt(squares[each])
                done += 1
    return total, first, second, distance


@compiled(inline=True)
def _beside(cell: int, direction: int, nx: int, ny: int, box: Any) -> int:
    """Return the cell in one of the forward directions, or -1 if there is none."""
    right, up = _FORWARD[direction, 0], _FORWARD[direction, 1]
    column = cell // ny + right
    row = cell - (column - right) * ny + up
    if (right and nx == 1) or (up and ny == 1):
        return -1
    if (column == nx and box[2] > box[0]) or (not 0 <= row < ny and box[3] > box[1]):
        return -1
    return (0 if column == nx else column) * ny + (ny - 1 if row < 0 else 0 if row == ny else row)


@compiled
def comparisons(cells: Any) -> tuple[float, int]:
    """Return how many pairs `kernel_sums` compares, and the most candidates that one cell has."""
    _, starts, _, _, nx, ny, box = cells
    total, most = 0.0, 0
    for cell in range(nx * ny):
        count, own = 0, starts[cell + 1] - starts[cell]
        for direction in range(5):
            other = _beside(cell, direction, nx, ny, box)
            count += starts[other + 1] - starts[other] if other >= 0 else 0
        total, most = total + own * (count - own / 2), max(most, count)
    return total, most


@compiled(relaxed=True, allocates=False)
def _meet(work: np.ndarray, own: int, count: int, box: Any, shape: Any) -> None:
    """Let each of the first `own` candidates meet those after it. Rows: x, y, trait, weight, sum."""
    xs, ys, traits, weights, sums = work[0], work[1], work[2], work[3], work[4]
    a, b, reach, alike = shape
    for i in range(own):
        x, y, trait, weight, total = xs[i], ys[i], traits[i], weights[i], 0.0
        first = np.uint64(i + 1)
        for step in range(np.uint64((count - i + _BLOCK - 2) // _BLOCK * _BLOCK)):
            j = first + np.uint64(step)
            square = separation(x, xs[j], box[2]) ** 2 + separation(y, ys[j], box[3]) ** 2
            value = exp_minus(a * square + alike * (trait - traits[j]) ** 2) * (1 - b * square)
            value = value if square <= reach else 0.0
            total += value * weights[j]
            sums[j] += value * weight
        sums[i] += total


@compiled
def kernel_sums(cells: Any, most: int, weights: np.ndarray, traits: np.ndarray, shape: Any) -> np.ndarray:
    """Sum weight * exp(-a d^2 - alike * (difference of traits)^2) * (1 - b d^2) over the others with d^2 <= reach.

    `shape` is (a, b, reach, alike). Empty weights stand for 1, and empty traits for 0.
    """
    order, starts, xs, ys, nx, ny, box = cells
    work, places = np.zeros((5, most + _BLOCK)), np.empty(most, np.int64)
    totals, result = np.zeros(len(order)), np.empty(len(order))
    for cell in range(nx * ny):
        count, own = 0, starts[cell + 1] - starts[cell]
        for direction in range(5 if own else 0):
            other = _beside(cell, direction, nx, ny, box)
            for k in range(starts[other], starts[other + 1] if other >= 0 else 0):
                work[0, count], work[1, count], work[4, count], places[count] = xs[k], ys[k], 0.0, k
                work[2, count] = traits[order[k]] if len(traits) else 0.0
                work[3, count] = weights[order[k]] if len(weights) else 1.0
                count += 1
        for k in range(count, count + _BLOCK):
            work[3, k] = 0.0
        _meet(work, own, count, box, shape)
        for k in range(count):
            totals[places[k]] += work[4, k]
    for k in range(len(order)):
        result[order[k]] = totals[k]
    return result
