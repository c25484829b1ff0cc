"""A step with noise. Compiled.

The reactions get Heun's method. Diffusion gets Crank and Nicolson's, which on a line gives every mode of a
linear model its exact stationary variance, whatever the step.
"""

import math

import numpy as np

from ecotone.engines.fields.course import (
    BEFORE,
    FACTORED,
    FRESH,
    GOING,
    NOW,
    OLD,
    PACE,
    RATE,
    SPREAD,
    STEP,
    STEPS,
    STUCK,
    TIME,
    A,
    B,
    C,
    Course,
    copy_field,
    largest,
    local_pace,
    stiffness,
)
from ecotone.engines.fields.operators import Medium, add_diffusion, factorise, hold, pointwise, smooth
from ecotone.engines.lanes import KICKS, RATES
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.lanes.randomness import next_normals, stream_at


@on_lanes
def _noisy_length(medium: Medium, course: Course, t: float) -> float:
    clock = course.clock
    if clock[FRESH] or clock[STEPS] % 32 == 0:
        clock[PACE] = local_pace(medium, course, RATES, t)
        for process in range(len(course.keys)):
            for node in range(len(course.loudness)):
                medium.inputs[process, node] = course.loudness[node]
        clock[SPREAD] = local_pace(medium, course, KICKS, t) ** 2
    if course.fixed:
        return course.max_step
    # On a rectangle the two sweeps together damp the finest modes, unless the step is short for them.
    fastest = max(clock[PACE] / 0.05, clock[SPREAD] / 0.02, stiffness(medium) / 4 if medium.rows > 1 else 0.0)
    return min(course.max_step, 2.0 ** np.floor(-np.log2(fastest)))


@on_lanes
def noisy_step(medium: Medium, course: Course, stop: float, instant: float) -> int:
    clock, fields = course.clock, course.fields
    t, y, old = clock[TIME], fields[NOW], fields[OLD]
    # The first steps are short, to smooth a rough start that longer ones would leave ringing.
    h = min(_noisy_length(medium, course, t + instant), 1 / stiffness(medium) if clock[FRESH] > 1 else 2 * clock[STEP])
    end = stop if t + 1.001 * h >= stop else t + h
    clock[STEP], h = h, end - t
    if not h > instant:
        return STUCK
    if abs(h - clock[FACTORED]) > 1e-9 * h:
        clock[FACTORED] = h
        for i in range(len(y)):
            factorise(course.factors[i, 0], h * medium.coupling[i, 0] / 2, medium.rows, medium.boundary)
            factorise(course.factors[i, 1], h * medium.coupling[i, 1] / 2, medium.columns, medium.boundary)
    for process in range(len(course.keys)):
        state, draws, size = stream_at(course.keys[process], t), medium.inputs[process], math.sqrt(h)
        for node in range(0, len(draws), 2):
            state, first, second = next_normals(state)
            draws[node] = first * size * course.loudness[node]
            draws[node + 1] = second * size * course.loudness[node + 1]
    copy_field(y, old)
    _two_halves(medium, course, t + instant, end - instant, h)
    if not largest(y.ravel()) < 1e100:
        copy_field(old, y)
        return STUCK
    clock[BEFORE], clock[TIME] = t, end
    return GOING


@on_lanes
def _two_halves(medium: Medium, course: Course, first: float, last: float, h: float) -> None:
    """Predict NOW from OLD with the reactions at the start, and correct it with their mean."""
    fields = course.fields
    y, old, react = fields[NOW].ravel(), fields[OLD].ravel(), fields[RATE].ravel()
    known, kicks, change = fields[A].ravel(), fields[B].ravel(), fields[C].ravel()
    pointwise(medium, KICKS, first, fields[OLD], fields[B])
    for k in range(len(y)):
        known[k] = 0.0
    add_diffusion(medium, fields[OLD], fields[A])
    for stage in range(2):
        pointwise(medium, RATES, last if stage else first, fields[NOW], fields[RATE])
        for k in range(len(y)):
            known[k] = known[k] if stage else h * (known[k] + react[k] / 2) + kicks[k]
            change[k] = known[k] + h * react[k] / 2
        hold(medium, fields[C])
        smooth(medium, course.factors, fields[C])
        for k in range(len(y)):
            y[k] = old[k] + change[k]
