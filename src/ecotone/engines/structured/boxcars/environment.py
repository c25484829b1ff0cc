"""The environment's implicit step."""

import math

import numpy as np

from ecotone.engines.structured.boxcars.state import JACOBIAN_AGE, Train
from ecotone.engines.structured.boxcars.sums import sweep
from ecotone.engines.structured.compiling import inlined


@inlined
def _eliminate(matrix: np.ndarray, right: np.ndarray) -> None:
    """Solve in place. The matrix is the identity less a short step's Jacobian, and needs no pivots."""
    for k in range(len(right)):
        for row in range(len(right)):
            factor = matrix[row, k] / matrix[k, k] if row != k else 0.0
            right[row] -= factor * right[k]
            for column in range(k, len(right)):
                matrix[row, column] -= factor * matrix[k, column]
    for k in range(len(right)):
        right[k] /= matrix[k, k]


@inlined
def _size(s: Train, row: int, value: float) -> float:
    return max(abs(value), abs(s.environment[row]), 1e-300 if s.positive[row] else 0.1 * s.vectors[5, row] + 1e-300)


@inlined
def solve(s: Train, h: float) -> float:
    """Find the next environment. Return how far it is from the trend, or infinity."""
    rates, before, trial, correction, trend, implicit = (
        s.vectors[0],
        s.vectors[1],
        s.vectors[2],
        s.vectors[3],
        s.vectors[4],
        s.vectors[6],
    )
    count, first = len(trial), 0.0
    for row in range(count):
        z = -h * s.jacobian[row, row]
        implicit[row] = -1 / math.expm1(-z) - 1 / z if z > 1e-3 else 0.5
        trial[row] = s.environment[row] + h * trend[row]
        trial[row] = max(trial[row], 0.3 * s.environment[row]) if s.positive[row] else trial[row]
    for turn in range(6):
        sweep(s, s.next, s.next_rates, trial)
        for row in range(count):
            mean = implicit[row] * rates[row] + (1 - implicit[row]) * before[row]
            correction[row] = s.environment[row] + h * mean - trial[row]
            for column in range(count):
                s.matrix[row, column] = (row == column) - h * implicit[row] * s.jacobian[row, column]
        _eliminate(s.matrix, correction)
        size = 0.0
        for row in range(count):
            if not abs(correction[row]) < math.inf:
                return math.inf
            change = 0.0 if trial[row] == 0 and rates[row] == 0 else correction[row]
            trial[row] += max(change, -0.8 * trial[row]) if s.positive[row] else change
            size = max(size, abs(change) / _size(s, row, trial[row]))
        first = max(first, size)
        if size < 0.02 * s.closeness:
            s.clock[JACOBIAN_AGE] += 1 + 8 * max(turn - 1, 0)
            return first
    return math.inf


@inlined
def differentiate(s: Train) -> None:
    trial = s.vectors[2]
    for column in range(len(trial)):
        for row in range(len(trial)):
            trial[row] = s.environment[row]
        step = 1e-6 * max(_size(s, column, 0.0), 1e-30)
        trial[column] += step
        sweep(s, s.now, s.next_rates, trial)
        for row in range(len(trial)):
            s.jacobian[row, column] = (s.vectors[0, row] - s.vectors[1, row]) / step
    s.clock[JACOBIAN_AGE] = 0
