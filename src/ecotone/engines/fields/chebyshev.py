"""A step without noise. Compiled.

The Runge-Kutta-Chebyshev method of Sommeijer, Shampine and Verwer (1998) takes as many stages as stability needs.
"""

import math

from ecotone.engines.fields.course import (
    BEFORE,
    FRESH,
    GOING,
    NOW,
    OLD,
    OLD_RATE,
    PACE,
    RATE,
    STEP,
    STEPS,
    STUCK,
    TIME,
    A,
    Course,
    all_rates,
    copy_field,
    largest,
    local_pace,
    stiffness,
)
from ecotone.engines.fields.operators import Medium
from ecotone.engines.lanes import RATES
from ecotone.engines.lanes.kernels import on_lanes

_MOST_STAGES = 400


@on_lanes
def _chebyshev(medium: Medium, course: Course, t: float, h: float, stages: int) -> None:
    """Step from OLD to NOW."""
    start, slope, y = course.fields[OLD].ravel(), course.fields[OLD_RATE].ravel(), course.fields[NOW].ravel()
    earlier, rate = course.fields[A].ravel(), course.fields[RATE].ravel()
    w0 = 1 + 2 / (13 * stages**2)
    root = math.sqrt(w0 * w0 - 1)
    angle = stages * math.log(w0 + root)
    w1 = math.sinh(angle) * root**2 / (math.cosh(angle) * stages * root - w0 * math.sinh(angle))
    b1 = b2 = 1 / (2 * w0) ** 2
    for k in range(len(y)):
        earlier[k], y[k] = start[k], start[k] + h * w1 * b1 * slope[k]
    c1, c2, z1, z2, d1, d2, e1, e2 = w1 * b1, 0.0, w0, 1.0, 1.0, 0.0, 0.0, 0.0  # times; T, T' and T'' at w0
    for _ in range(2, stages + 1):
        z, d, e = 2 * w0 * z1 - z2, 2 * w0 * d1 - d2 + 2 * z1, 2 * w0 * e1 - e2 + 4 * d1
        b, a = e / d**2, 1 - z1 * b1
        mu, nu, push = 2 * w0 * b / b1, -b / b2, 2 * w1 * b / b1
        all_rates(medium, t + h * c1, course.fields[NOW], course.fields[RATE])
        for k in range(len(y)):
            new = start[k] + mu * (y[k] - start[k]) + nu * (earlier[k] - start[k]) + h * push * (rate[k] - a * slope[k])
            earlier[k], y[k] = y[k], new
        c1, c2 = mu * c1 + nu * c2 + push * (1 - a), c1
        b1, b2, z1, z2, d1, d2, e1, e2 = b, b1, z, z1, d, d1, e, e1


@on_lanes
def _error(course: Course, h: float) -> float:
    y, old, rate, old_rate = course.fields[NOW], course.fields[OLD], course.fields[RATE], course.fields[OLD_RATE]
    worst, errors = 0.0, course.fields[A, 0]
    for i in range(len(y)):
        # A species that starts from nothing is measured against the others, at first.
        size = max(largest(y[i]), 1e-3 * largest(y.ravel()) if largest(old[i]) == 0 else 0.0)
        floor = course.atol + 0.01 * course.rtol * size + 1e-300
        for k in range(y.shape[1]):
            gap = 0.8 * (old[i, k] - y[i, k]) + 0.4 * h * (old_rate[i, k] + rate[i, k])
            errors[k] = gap / (floor + course.rtol * abs(y[i, k]))
        found = largest(errors)
        worst = found if not found <= worst and worst == worst else worst
    return worst


@on_lanes
def smooth_step(medium: Medium, course: Course, stop: float, instant: float) -> int:
    clock, fields = course.clock, course.fields
    t = clock[TIME]
    if clock[FRESH]:
        all_rates(medium, t + instant, fields[NOW], fields[RATE])
    if clock[FRESH] or clock[STEPS] % 8 == 0:
        clock[PACE] = local_pace(medium, course, RATES, t + instant)
    copy_field(fields[NOW], fields[OLD])
    copy_field(fields[RATE], fields[OLD_RATE])
    radius = stiffness(medium) + 1.5 * clock[PACE]
    h = min(0.01 / radius, 1e-4 * (stop - t)) if clock[FRESH] else clock[STEP]
    while h > instant / 4:
        h = min(h, course.max_step, _MOST_STAGES**2 / (1.6 * radius))
        end = stop if t + 1.05 * h >= stop else t + h
        h = end - t
        _chebyshev(medium, course, t + instant / 2, h, 2 + int(math.sqrt(1.54 * h * radius)))
        all_rates(medium, end - instant, fields[NOW], fields[RATE])
        error = _error(course, h)
        clock[STEP] = h * (min(5.0, max(0.1, 0.8 / error ** (1 / 3))) if error == error else 0.1)
        if error <= 1:
            clock[BEFORE], clock[TIME] = t, end
            return GOING
        h = clock[STEP]
        radius *= 1.1
    copy_field(fields[OLD], fields[NOW])
    return STUCK
