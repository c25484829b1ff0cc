"""Move a field through time, and look at it on the way. Compiled."""

import numpy as np

from ecotone.engines.fields.chebyshev import smooth_step
from ecotone.engines.fields.course import (
    BEFORE,
    FRESH,
    GOING,
    NOW,
    OLD,
    OLD_RATE,
    RATE,
    STEPS,
    STUCK,
    TIME,
    Course,
    copy_field,
    largest,
)
from ecotone.engines.fields.noisy import noisy_step
from ecotone.engines.fields.operators import Medium, pointwise
from ecotone.engines.lanes import OUTPUTS
from ecotone.engines.lanes.kernels import on_lanes


@on_lanes
def extinguish(medium: Medium, course: Course) -> None:
    """Keep populations from going negative, and end those that are at their level everywhere."""
    y = course.fields[NOW]
    for i in range(len(y)):
        if medium.lowest[i] == 0:
            if medium.alive[i] and largest(y[i]) <= course.levels[i]:
                medium.alive[i], course.extinct_at[i], course.clock[FRESH] = 0, course.clock[TIME], 1
            for node in range(y.shape[1]):
                y[i, node] = max(y[i, node], 0.0) * medium.alive[i]


@on_lanes
def _interpolate(medium: Medium, course: Course, t: float, out: np.ndarray) -> None:
    """Write the field at a time in the last step. With noise that is the nearer end, which keeps the variance."""
    fields, h = course.fields, course.clock[TIME] - course.clock[BEFORE]
    s = min(max((t - course.clock[BEFORE]) / h, 0.0), 1.0)
    if len(course.keys):
        copy_field(fields[NOW if s > 0.5 else OLD], out)
        return
    for i in range(fields.shape[1]):
        for k in range(fields.shape[2]):
            change = fields[NOW, i, k] - fields[OLD, i, k]
            bend = (1 - s) * (h * fields[OLD_RATE, i, k] - change) + s * (change - h * fields[RATE, i, k])
            out[i, k] = max(fields[OLD, i, k] + s * change + s * (1 - s) * bend, medium.lowest[i])


@on_lanes
def advance(medium: Medium, course: Course, stop: float, times: np.ndarray, out: np.ndarray, steps: int) -> tuple:
    """Step towards `stop`, and write the states and outputs at `times`, which lie before it, to (time, row, node).

    Return how many are written, and GOING or STUCK, once they all are or after `steps` steps. Without times, go on.
    """
    clock, done, n = course.clock, 0, course.fields.shape[1]
    instant = 4e-15 * max(abs(stop), abs(clock[TIME]))
    for _ in range(steps):
        while done < len(times) and times[done] < clock[TIME]:
            _interpolate(medium, course, times[done], out[done, :n])
            pointwise(medium, OUTPUTS, times[done], out[done, :n], out[done, n:])
            done += 1
        if clock[TIME] >= stop or 0 < done == len(times):
            break
        if len(course.keys):
            status = noisy_step(medium, course, stop, instant)
        else:
            status = smooth_step(medium, course, stop, instant)
        if status == STUCK:
            return done, STUCK
        clock[FRESH], clock[STEPS] = 0, clock[STEPS] + 1
        extinguish(medium, course)
    return done, GOING


@on_lanes
def at_once(medium: Medium, course: Course, job: int, out: np.ndarray) -> None:
    """Do a job for the field as it stands, after any extinctions."""
    extinguish(medium, course)
    pointwise(medium, job, course.clock[TIME], course.fields[NOW], out)
