"""Follow newborns through life in a fixed environment, one in each lane, by the Dormand-Prince 5(4) pair.

Age is the independent variable, since growth may stop. Flags stay as they are within a step, and a step is cut short
until it ends on the first margin that it crosses.
"""

import math
from typing import NamedTuple

import numpy as np

from ecotone.engines.lanes.functions import greater, where
from ecotone.engines.structured.compiling import as_rows, compute, inlined, part, splines_at
from ecotone.engines.structured.program import COMPARISON, STAGE

ALIVE, ENDED, UNDEFINED, ENDLESS = range(4)
_A = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_C = _A.sum(axis=1)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_MOST_FLIPS, _MOST_STEPS = 40, 60_000


class Lives(NamedTuple):
    """One vector of lives of one population. Arrays end in the lane, except `felt`, `moments` and `paths`."""

    kernel: int
    job: int
    pulse_job: int
    d: int
    births: int  # how many of the integrals count offspring
    rtol: float
    every: float  # between pulses
    longest: float  # step
    least_age: float
    easing: float  # the share by which thresholds come nearer, as log survival falls by 1
    patient: bool  # whether to wait for stages that hardly anyone reaches
    kinds: np.ndarray
    jump_jobs: np.ndarray
    grid: np.ndarray
    constants: np.ndarray
    born: np.ndarray  # the time of birth
    discount: np.ndarray  # a rate that is added to mortality
    next_pulse: np.ndarray  # as an age
    felt: np.ndarray  # (lane, window sum, spline)
    values: np.ndarray  # (row, lane): states, log survival and integrals; from birth to the end
    floors: np.ndarray  # (row, lane): the size under which a value's error counts absolutely
    status: np.ndarray
    moments: np.ndarray  # (lane, window sum, spline)
    paths: np.ndarray  # (lane, point, column): age, the event that led here or -1, flags, values, their rates
    lengths: np.ndarray
    # The rest is room to work in.
    t: np.ndarray
    y: np.ndarray
    out: np.ndarray
    trial: np.ndarray
    k: np.ndarray  # (stage, row, lane), with the margins after the rates
    places: np.ndarray  # (stage, lane): of the size, on the grid's even scale
    flips: np.ndarray
    slack: np.ndarray  # (switch, lane): the margin at birth, times the easing
    age: np.ndarray
    h: np.ndarray
    natural: np.ndarray  # the step that accuracy allows
    first: np.ndarray  # the first step
    hunted: np.ndarray  # the switch that is being closed in on, or -1
    event: np.ndarray  # -3 if the rates are known; else what has just happened, or -2 if nothing yet


@part
def _rates(s: Lives, values: np.ndarray, stage: int) -> None:
    d, y, k = s.d, s.y, s.k[stage]
    for row in range(d + 1):
        as_rows(y)[row] = as_rows(values)[row]
    age = as_rows(s.age)[0] + _C[stage] * as_rows(s.h)[0]
    as_rows(y)[d + 1], as_rows(s.t)[0] = age, as_rows(s.born)[0] + age
    for lane in range(len(s.felt) if s.felt.shape[1] else 0):
        s.places[stage, lane] = math.log(y[0, lane]) if s.grid[3] else y[0, lane]
        cell, a, b, c, e = splines_at(s.places[stage, lane], s.grid)
        for w in range(s.felt.shape[1]):
            felt = s.felt[lane, w]
            y[d + 2 + len(s.kinds) + w, lane] = (
                a * felt[cell] + b * felt[cell + 1] + c * felt[cell + 2] + e * felt[cell + 3]
            )
    compute(s.kernel, s.job, s.t, y, s.constants, k, s.kinds)
    as_rows(k)[d] -= as_rows(s.discount)[0]
    for switch in range(len(s.kinds) if s.easing else 0):
        as_rows(k)[len(s.values) + switch] += as_rows(s.slack)[switch] * as_rows(y)[d]


@inlined
def _keep(s: Lives, lane: int, event: int) -> None:
    point, count, width = s.lengths[lane], len(s.kinds), len(s.values)
    s.lengths[lane] += 1
    if lane < len(s.paths) and point < s.paths.shape[1]:
        row = s.paths[lane, point]
        row[0], row[1] = s.age[lane], event
        for j in range(count):
            row[2 + j] = s.y[s.d + 2 + j, lane]
        for j in range(width):
            row[2 + count + j], row[2 + count + width + j] = s.values[j, lane], s.k[0, j, lane]


@inlined
def _is_due(s: Lives, lane: int, switch: int, stage: int) -> bool:
    flag, margin = s.y[s.d + 2 + switch, lane], s.k[stage, len(s.values) + switch, lane]
    return (flag == 0 and margin >= 0) or (flag == 1 and margin < 0 and s.kinds[switch] == COMPARISON)


@part
def _jump(s: Lives, lane: int, job: int) -> None:
    compute(s.kernel, job, s.t, s.y, s.constants, s.out, s.kinds)
    for row in range(s.d):
        s.values[row, lane] = s.out[row, lane]
    s.values[s.d, lane] += math.log(max(s.out[s.d, lane], 1e-305))
    for row in range(s.d + 1, s.d + 1 + s.births * (job == s.pulse_job)):
        s.values[row, lane] += s.out[row, lane]


@inlined
def _happen(s: Lives, lane: int) -> int:
    """Let the first thing happen that is due, and return its number, or -3."""
    for switch in range(len(s.kinds)):
        if _is_due(s, lane, switch, np.int64(0)):
            if s.jump_jobs[switch] >= 0 and s.age[lane] > 0:
                _jump(s, lane, s.jump_jobs[switch])
            s.flips[switch, lane] += 1
            chatters = s.flips[switch, lane] > _MOST_FLIPS
            s.y[s.d + 2 + switch, lane] = -1 if chatters else 1 - s.y[s.d + 2 + switch, lane]
            return switch
    if s.age[lane] >= s.next_pulse[lane] * (1 - 1e-14):
        _jump(s, lane, s.pulse_job)
        s.next_pulse[lane] += s.every
        return len(s.kinds)
    return -3


@part
def _settle(s: Lives) -> None:
    """Apply every event that is due, and find the rates after them."""
    while True:
        waiting = False
        for lane in range(len(s.felt)):
            waiting |= s.event[lane] > -3
        if not waiting:
            return
        _rates(s, s.values, np.int64(0))
        for lane in range(len(s.felt)):
            if s.event[lane] > -2:
                _keep(s, lane, s.event[lane])
            if s.event[lane] > -3:
                s.event[lane] = _happen(s, lane)


@inlined
def _measure(s: Lives) -> None:
    """Put the relative error of each lane's step into the first row of `out`."""
    h = as_rows(s.h)[0]
    reach, worst = 0.1 * greater(as_rows(s.age)[0], h), 0.0 * h
    for row in range(len(s.values)):
        error = 0.0 * h
        for stage in range(7):
            error += _ERROR[stage] * as_rows(s.k[stage])[row]
        size = greater(abs(as_rows(s.trial)[row]), abs(as_rows(s.values)[row]))
        size = 1 + 0.1 * size if row == s.d else size + reach * abs(as_rows(s.k[6])[row]) + as_rows(s.floors)[row]
        share = abs(h * error) / size
        worst = where(share < 1e200, greater(share, worst), math.inf)
    as_rows(s.out)[0] = worst


@inlined
def _error(s: Lives, lane: int) -> float:
    """Return the error of a step, as a share of what is allowed."""
    worst = s.out[0, lane]
    if s.felt.shape[1] and worst < s.rtol:  # a step stays within half an interval of size
        moved = 2 * abs(s.places[6, lane] - s.places[0, lane]) / s.grid[1]
        return max(worst / s.rtol, moved**5)
    return worst / s.rtol


@inlined
def _crossing(s: Lives, lane: int) -> float:
    """Return the share of the step at which the first margin is crossed, or 2 if none is."""
    first = 2.0
    for switch in range(len(s.kinds)):
        if _is_due(s, lane, switch, np.int64(6)):
            before, after = s.k[0, len(s.values) + switch, lane], s.k[6, len(s.values) + switch, lane]
            share = before / (before - after)
            if share < first:
                first = share
                s.hunted[lane] = switch
    return first


@inlined
def _accept(s: Lives, lane: int) -> None:
    h, count, width = s.h[lane], s.felt.shape[1], len(s.values)
    for stage in range(6 if count else 0):
        cell, a, b, c, e = splines_at(s.places[stage, lane], s.grid)
        for w in range(count):
            weight, moments = h * _A[6, stage] * s.k[stage, width - count + w, lane], s.moments[lane, w]
            moments[cell] += weight * a
            moments[cell + 1] += weight * b
            moments[cell + 2] += weight * c
            moments[cell + 3] += weight * e
    for row in range(width):
        s.values[row, lane] = s.trial[row, lane]
    for row in range(width + len(s.kinds)):
        s.k[0, row, lane] = s.k[6, row, lane]
    s.age[lane] += h
    s.places[0, lane] = s.places[6, lane]
    _keep(s, lane, np.int64(-1))


@inlined
def _fate(s: Lives, lane: int) -> int:
    """A life has ended when what is left of every integral is negligible: rare giants may carry much."""
    d, age, survival = s.d, s.age[lane], s.values[s.d, lane]
    offspring = 0.0
    for row in range(d + 1, d + 1 + s.births):
        offspring += s.values[row, lane]
    if survival > 200 or offspring > 1e90 or age > 1e12 * s.first[lane] or s.lengths[lane] > _MOST_STEPS:
        return ENDLESS
    if survival < -600:
        return ENDED
    if survival > -20 or age < s.least_age:
        return ALIVE
    if offspring == 0 and survival > -60:
        return ALIVE
    if s.every < math.inf and survival > -45:
        return ALIVE
    for row in range(d + 1, len(s.values)):
        if abs(s.k[0, row, lane]) * age > s.rtol * abs(s.values[row, lane]):
            return ALIVE
    for switch in range(len(s.kinds)):
        if s.patient and s.kinds[switch] == STAGE and s.y[d + 2 + switch, lane] == 0:
            return ALIVE
    return ENDED


@inlined
def _has_vanished(s: Lives, lane: int) -> bool:
    largest = 0.0
    for row in range(s.d):
        largest = max(largest, abs(s.values[row, lane]) / s.floors[row, lane])
    return s.d > 0 and largest < 1e-6


@inlined
def _judge(s: Lives, lane: int) -> float:
    """Take or refuse a step, and return the length of the next."""
    h, error = s.h[lane], _error(s, lane)
    least = 1e-12 * (s.age[lane] + s.first[lane])
    if error > 1 and h > least and not (error == math.inf and _has_vanished(s, lane)):
        s.natural[lane] = h * max(0.15, 0.85 * error**-0.2)
        return s.natural[lane]
    if error == math.inf:
        s.status[lane] = UNDEFINED
        return 0.0
    share = _crossing(s, lane)
    if share <= 1 and (1 - share) * h > 4 * least:
        return share * h + least
    proposed = s.natural[lane]
    if share <= 1:
        s.hunted[lane] = -1
    elif s.hunted[lane] >= 0:
        before, after = s.k[0, len(s.values) + s.hunted[lane], lane], s.k[6, len(s.values) + s.hunted[lane], lane]
        left = 2 * abs(after / (after - before)) * h + least
        proposed, s.hunted[lane] = (left, s.hunted[lane]) if left < proposed else (proposed, -1)
    elif h >= 0.5 * proposed:
        proposed = s.natural[lane] = max(h * min(4.0, 0.85 * (error + 1e-9) ** -0.2), least)
    _accept(s, lane)
    s.status[lane] = _fate(s, lane)
    if s.status[lane] == ALIVE and (share <= 1 or s.age[lane] >= s.next_pulse[lane] * (1 - 1e-14)):
        s.event[lane] = -2
    return proposed


@inlined
def _try_steps(s: Lives) -> None:
    for stage in range(1, 7):
        for row in range(len(s.values) if stage == 6 else s.d + 1):
            trial = as_rows(s.values)[row]
            for earlier in range(stage):
                trial += _A[stage, earlier] * as_rows(s.h)[0] * as_rows(s.k[earlier])[row]
            as_rows(s.trial)[row] = trial
        _rates(s, s.trial, stage)
    _measure(s)


@part
def live(s: Lives) -> None:
    """Follow the lives to their ends."""
    count = len(s.felt)
    _settle(s)
    for lane in range(count):
        pace = abs(s.k[0, s.d, lane])
        for row in range(s.d):
            if s.values[row, lane]:
                pace = max(pace, abs(s.k[0, row, lane] / s.values[row, lane]))
        s.first[lane] = min(0.01 / pace if 1e-6 < pace < 1e12 else 0.01, s.longest)
        s.h[lane] = s.natural[lane] = s.first[lane]
        for switch in range(len(s.kinds)):
            s.slack[switch, lane] = s.easing * s.k[0, len(s.values) + switch, lane]
    while True:
        alive = False
        for lane in range(count):
            room = min(s.longest, 0.4 * s.age[lane] + s.first[lane], s.next_pulse[lane] - s.age[lane])
            s.natural[lane] = min(s.natural[lane], 2 * room) if s.hunted[lane] < 0 else s.natural[lane]
            s.h[lane] = min(s.h[lane], room) if s.status[lane] == ALIVE else 0.0
            alive |= s.status[lane] == ALIVE
        if not alive:
            return
        _try_steps(s)
        for lane in range(count):
            if s.status[lane] == ALIVE:
                s.h[lane] = _judge(s, lane)
        _settle(s)
