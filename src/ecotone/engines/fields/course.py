"""Where the run of a field stands, and what both ways of stepping it measure. Compiled."""

import math
from typing import NamedTuple

import numpy as np

from ecotone.engines.fields.operators import Medium, add_diffusion, hold, pointwise
from ecotone.engines.lanes import RATES
from ecotone.engines.lanes.kernels import on_lanes

# The entries of `Course.clock`, and the fields in `Course.fields`.
TIME, BEFORE, STEP, STEPS, PACE, SPREAD, FRESH, FACTORED = range(8)
NOW, OLD, RATE, OLD_RATE, A, B, C, FIELDS = range(8)
GOING, STUCK = range(2)


class Course(NamedTuple):
    """Where a run stands, and how it is to be stepped."""

    clock: np.ndarray
    fields: np.ndarray
    rtol: float
    atol: float
    max_step: float
    fixed: bool  # whether the noisy step is `max_step`, whatever the reactions
    keys: np.ndarray  # of the random processes; none without noise
    loudness: np.ndarray  # for each node: 1 / sqrt(the size of its cell)
    factors: np.ndarray
    levels: np.ndarray
    extinct_at: np.ndarray
    steepest: np.ndarray  # for each species: the largest slope so far of its rate by itself


@on_lanes
def all_rates(medium: Medium, t: float, y: np.ndarray, out: np.ndarray) -> None:
    pointwise(medium, RATES, t, y, out)
    add_diffusion(medium, y, out)
    hold(medium, out)


@on_lanes
def largest(values: np.ndarray) -> float:
    """Return the largest size, or NaN if a value is not finite."""
    found = poison = 0.0
    for value in values:
        found, poison = max(found, abs(value)), poison + 0 * value
    return found + poison


@on_lanes
def copy_field(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(source.shape[0]):
        for node in range(source.shape[1]):
            target[i, node] = source[i, node]


@on_lanes
def local_pace(medium: Medium, course: Course, job: int, t: float) -> float:
    """Bound the fastest local rate of the reactions, or of the noise, in a way that units do not change."""
    y, moved, base, found = course.fields[NOW], course.fields[A], course.fields[B], course.fields[C]
    n = len(y)
    slopes = np.zeros((n, n))
    pointwise(medium, job, t, y, base)
    for j in range(n):
        nudge = 1e-6 * (largest(y[j]) or 1e-6)
        copy_field(y, moved)
        for node in range(y.shape[1]):
            moved[j, node] += nudge
        pointwise(medium, job, t, moved, found)
        for i in range(n):
            for node in range(y.shape[1]):
                slope = abs(found[i, node] - base[i, node]) / nudge * medium.free[node] * medium.alive[i]
                slopes[i, j] = slope if slope > slopes[i, j] else slopes[i, j]
    fastest = 0.0
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += math.sqrt(slopes[i, j] * slopes[j, i])
        fastest = max(fastest, total)
        if job == RATES:
            course.steepest[i] = max(course.steepest[i], slopes[i, i])
    return fastest


@on_lanes
def stiffness(medium: Medium) -> float:
    fastest = 0.0
    for i in range(len(medium.coupling)):
        fastest = max(fastest, 4 * (medium.coupling[i, 0] + medium.coupling[i, 1]))
    return fastest
