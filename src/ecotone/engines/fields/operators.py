"""What can be done to a field, which is (species, node) and padded to whole blocks of lanes. Compiled."""

from typing import NamedTuple

import numpy as np

from ecotone.engines.lanes import WIDTH
from ecotone.engines.lanes.functions import call_kernel, pointer_to, rows_from
from ecotone.engines.lanes.kernels import on_lanes

ZERO, NO_FLUX, PERIODIC = range(3)  # the order of BOUNDARIES


class Medium(NamedTuple):
    """One run's equations and grid. Node (i, j) is number i * columns + j, and a line has one row."""

    kernel: int
    rows: int
    columns: int
    boundary: int
    coupling: np.ndarray  # (species, [between rows, between columns]): diffusion over the squared spacing
    free: np.ndarray  # for each node: 1, or 0 if it is held at zero or is padding
    lowest: np.ndarray  # for each species: 0 if it can go extinct, else -inf
    alive: np.ndarray  # for each species: 1 or 0
    inputs: np.ndarray  # (the kernel's first constants, node)
    constants: np.ndarray  # (constant, lane)
    block: np.ndarray  # (time, then the species, then results; lane)
    no_data: np.ndarray


@on_lanes
def pointwise(medium: Medium, job: int, t: float, y: np.ndarray, out: np.ndarray) -> None:
    """Have the kernel do a job at every node. A row that the job does not write stays as it is in `out`."""
    n, inputs, lowest = len(y), medium.inputs, medium.lowest
    block, constants = rows_from(pointer_to(medium.block), 0), rows_from(pointer_to(medium.constants), 0)
    state, results, data = rows_from(block, 1), rows_from(block, 1 + n), pointer_to(medium.no_data)
    source, target, given = pointer_to(y), pointer_to(out), pointer_to(inputs)
    block[0], blocks = t, y.shape[1] // WIDTH
    for b in range(blocks):
        for i in range(n):
            state[i] = max(rows_from(source, i * blocks + b)[0], lowest[i])
        for i in range(len(inputs)):
            constants[i] = rows_from(given, i * blocks + b)[0]
        for i in range(len(out)):
            results[i] = rows_from(target, i * blocks + b)[0]
        call_kernel(medium.kernel, job, block, state, constants, data, results, results)
        for i in range(len(out)):
            rows_from(target, i * blocks + b)[0] = results[i]


@on_lanes
def hold(medium: Medium, change: np.ndarray) -> None:
    """Zero the change of what must stay zero: held nodes, padding and extinct species."""
    free = medium.free
    for i in range(len(change)):
        line, alive = change[i], medium.alive[i]
        for node in range(len(line)):
            line[node] = line[node] if free[node] * alive > 0 else 0.0


@on_lanes
def add_diffusion(medium: Medium, y: np.ndarray, out: np.ndarray) -> None:
    rows, columns, periodic = medium.rows, medium.columns, medium.boundary == PERIODIC
    for i in range(len(y)):
        across, along = medium.coupling[i, 0], medium.coupling[i, 1]
        for row in range(rows):
            here, change = y[i, row * columns : (row + 1) * columns], out[i, row * columns : (row + 1) * columns]
            left, middle, right, inner = here[:-2], here[1:-1], here[2:], change[1:-1]
            for j in range(columns - 2):
                inner[j] += along * (left[j] + right[j] - 2 * middle[j])
            change[0] += along * (here[-1 if periodic else 1] + here[1] - 2 * here[0])
            change[-1] += along * (here[0 if periodic else -2] + here[-2] - 2 * here[-1])
            if rows > 1:
                before = (row - 1 if row else rows - 1 if periodic else 1) * columns
                after = (row + 1 if row + 1 < rows else 0 if periodic else rows - 2) * columns
                above, below = y[i, before : before + columns], y[i, after : after + columns]
                for j in range(columns):
                    change[j] += across * (above[j] + below[j] - 2 * here[j])


@on_lanes
def _sweep(factors: np.ndarray, line: np.ndarray, first: int, stride: int, count: int) -> None:
    """Thomas's algorithm, in place on every `stride`-th value."""
    value = 0.0
    for k in range(count):
        value = line[first + k * stride] * factors[0, k] + factors[1, k] * value
        line[first + k * stride] = value
    for k in range(count - 2, -1, -1):
        value = line[first + k * stride] + factors[2, k] * value
        line[first + k * stride] = value


@on_lanes
def factorise(factors: np.ndarray, a: float, count: int, boundary: int) -> None:
    """Prepare to solve (1 - a times the second difference) x = b on one line.

    The rows of `factors` are the inverse pivots, the weights of the forward and the backward sweep, and for a
    periodic line the Sherman-Morrison correction to the solution with closed ends.
    """
    ratio = 0.0
    for k in range(count):
        end = k == 0 or k == count - 1
        side = a if not end or boundary == PERIODIC else 2 * a if boundary == NO_FLUX else 0.0
        lower = side if k else 0.0
        factors[0, k] = 1 / (1 + (a if end and boundary == PERIODIC else 2 * a) - lower * ratio)
        ratio = side * factors[0, k]
        factors[1, k], factors[2, k], factors[3, k] = lower * factors[0, k], ratio, 0.0
    if boundary == PERIODIC:
        correction = factors[3]
        correction[0], correction[count - 1] = a, -a
        _sweep(factors, correction, 0, 1, count)
        scale = 1 / (1 + correction[0] - correction[count - 1])
        for k in range(count):
            correction[k] *= scale


@on_lanes
def smooth(medium: Medium, factors: np.ndarray, change: np.ndarray) -> None:
    """Solve the implicit half of diffusion in place, along each dimension in turn."""
    for i in range(len(change)):
        for along in range(0 if medium.rows > 1 else 1, 2):
            line, own = change[i], factors[i, along]
            count, lines = (medium.columns, medium.rows) if along else (medium.rows, medium.columns)
            stride, gap = (1, medium.columns) if along else (medium.columns, 1)
            for first in range(0, lines * gap, gap):
                _sweep(own, line, first, stride, count)
                if medium.boundary == PERIODIC:
                    jump = line[first] - line[first + (count - 1) * stride]
                    for k in range(count):
                        line[first + k * stride] -= jump * own[3, k]
