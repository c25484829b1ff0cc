"""One step of DOP853 on every lane, each with its own time and step size. Compiled."""

import math
import sys

from ecotone.engines.lanes import RATES, ROUNDING
from ecotone.engines.lanes.functions import (
    Lanes,
    Mask,
    Rows,
    any_lane,
    greater,
    lesser,
    rough_exp2,
    rough_log2,
    rows_from,
    times_plus,
    where,
)
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.ode.calls import call
from ecotone.engines.ode.sums import weighted, write_stage
from ecotone.engines.ode.tableau import DENSE, ERRORS, NEW, STAGES
from ecotone.engines.ode.workspace import ALL, HAND_OVER, NONE, Workspace
from ecotone.model.capabilities import Status

_SAFETY, _SHRINK, _GROW = map(math.log2, (0.8, 0.2, 8))  # factors of the step
_EPSILON = sys.float_info.epsilon
_BLOW_UP, _NOT_FINITE = int(Status.blow_up), int(Status.not_finite)
_fifth_order_error, _third_order_error = map(weighted, ERRORS)
_dense_3, _dense_4, _dense_5, _dense_6 = map(weighted, DENSE)
_last_gap = weighted({j: STAGES[NEW].get(j, 0) - STAGES[NEW - 1].get(j, 0) for j in STAGES[NEW] | STAGES[NEW - 1]})


@on_lanes
def instant(w: Workspace, t: Lanes) -> Lanes:
    """Return the gap under which two times near t count as the same."""
    return 16 * _EPSILON * greater(abs(t), 1e-9 * (w.until - w.since))


@on_lanes
def fail(w: Workspace, lanes: Mask, status: Lanes, culprit: Lanes) -> None:
    w.status = where(lanes, status, w.status)
    w.culprit = where(lanes, culprit, w.culprit)
    w.live = where(lanes, 0.0, w.live)


@on_lanes
def stage_rates(w: Workspace, t: Lanes, out: Rows) -> None:
    """Evaluate the rates at `w.stage`. Extinct variables get none."""
    w.time[0] = t
    call(w, RATES, w.stage, out)
    for i in range(w.n):
        if w.fate[i] != NONE:
            out[i] = where(w.alive[i] > 0, out[i], 0.0)


@on_lanes
def _stages(w: Workspace, first: int, last: int) -> None:
    h = w.t_new - w.t
    # Equations may jump at a stop, so no stage looks at that very time.
    earliest, latest = w.t + instant(w, w.t), w.stop - instant(w, w.stop)
    for stage in range(first, last + 1):
        write_stage(stage, h, w.y, w.k, w.n, w.lowest, w.fate, w.stage, w.y_new)
        stage_rates(w, lesser(greater(w.t + w.nodes[stage] * h, earliest), latest), rows_from(w.k, stage * w.n))


@on_lanes
def restart(w: Workspace) -> None:
    """Compute the first stage, and guess a step, on lanes that have just started or jumped."""
    lanes = (w.fresh > 0) & (w.live > 0)
    if not any_lane(lanes):
        return
    slopes = rows_from(w.k, w.n)
    largest = 0.0
    for i in range(w.n):
        w.stage[i] = w.y[i]
        largest = greater(abs(w.y[i]), largest)
    stage_rates(w, w.t + instant(w, w.t), slopes)
    h = 1e-3 * (w.until - w.since)
    for i in range(w.n):
        w.k[i] = where(lanes, slopes[i], w.k[i])
        w.noise[i] = where(lanes, 0.0, w.noise[i])
        w.seedling[i] = where(lanes & (w.y[i] == 0), 1e-20 * where(largest > 0, largest, 1.0), w.seedling[i])
        h = where(w.y[i] == 0, h, lesser(0.05 * abs(w.y[i] / slopes[i]), h))
        fail(w, lanes & (w.live > 0) & ~(abs(slopes[i]) < math.inf), _NOT_FINITE, i)
    w.h = where(lanes, greater(h, 1e4 * instant(w, w.t)), w.h)
    w.last_excess, w.growth = where(lanes, 0.0, w.last_excess), where(lanes, _GROW, w.growth)
    w.fresh = where(lanes, 0.0, w.fresh)


@on_lanes
def measure_noise(w: Workspace) -> None:
    """Find how much rounding alone moves each rate, since no step can be more exact than that.

    Errors are controlled relative to each variable, however small. Without this floor, a variable
    that nears zero as the difference of large terms would stall the solver. The lesser of two
    changes counts, so that a jump in the equations is not taken for noise. Probes this small
    miss a sum that has lost all its digits, so the kernel's own bound counts too.
    """
    for probe in range(1, 3):
        for i in range(w.n):
            w.stage[i] = w.y[i] * (1 + probe * 2.0**-45 * (1 - 2 * (i & 1)) * (1 + i % 7 / 3))
        stage_rates(w, w.t + (1 + 8 * probe) * instant(w, w.t), rows_from(w.k, probe * w.n))
    for i in range(w.n):
        near, far = w.k[w.n + i], w.k[2 * w.n + i]
        change = lesser(abs(near - w.k[i]), abs(far - near))
        w.noise[i], w.k[w.n + i] = where(change < math.inf, change, 0.0), 0.0
    call(w, ROUNDING, w.stage, rows_from(w.k, w.n))
    for i in range(w.n):
        w.noise[i] += where(w.k[w.n + i] < math.inf, 16 * _EPSILON * w.k[w.n + i], 0.0)


@on_lanes
def _error(w: Workspace, h: Lanes) -> tuple[Lanes, Lanes]:
    """Return a and b. The step's error is a/sqrt(b) times the tolerance, and b is NaN if something is not finite."""
    shortest = h < 1e3 * instant(w, w.t)
    fifth = third = poison = 0.0
    for i in range(w.n):
        if w.fate[i] == ALL:
            continue
        y, slope, end_slope = w.y[i], w.k[i], w.k[NEW * w.n + i]
        scale = w.atol + w.rtol * (greater(abs(y), abs(w.y_new[i])) + w.seedling[i]) + h * w.noise[i]
        if any_lane(shortest):
            # Pass a jump in the rate of a variable near zero, where no step is short enough. Never pass a pole.
            calm = (h * abs(slope) <= 1e-6 * abs(y)) | (y * slope < 0) | (w.seedling[i] > 0)
            scale += where(shortest & calm, 10 * h * greater(abs(slope), abs(end_slope)), 0.0)
        weight = h / scale
        a, b = weight * _fifth_order_error(w.k, w.n, i), weight * _third_order_error(w.k, w.n, i)
        fifth, third = times_plus(a, a, fifth), times_plus(b, b, third)
        poison = times_plus(0.0, w.y_new[i] + end_slope, poison)
    fifth, third = lesser(1e150, fifth), lesser(1e300, third)
    return fifth, times_plus(0.01, third, fifth + 1e-300) + poison


@on_lanes
def attempt(w: Workspace) -> Mask:
    """Try a step to `w.t_new`, and choose the next step size. Return the lanes whose step holds."""
    live = w.live > 0
    planned = lesser(w.h, w.max_step)
    w.t_new = where(live, where(w.t + 1.01 * planned >= w.stop, w.stop, w.t + planned), w.t)
    h = w.t_new - w.t
    _stages(w, 1, NEW)
    fifth, both = _error(w, h)
    accepted = live & (fifth * fifth <= both)
    # A PI controller, in logarithms: remembering the last error calms the step where stability limits it.
    excess = where(both < math.inf, rough_log2(fifth) - rough_log2(both) / 2, math.inf)
    change = _SAFETY - excess / 8 + where(accepted, w.last_excess / 32, 0.0)
    w.h = h * rough_exp2(lesser(greater(change, _SHRINK), w.growth))
    w.last_excess = where(accepted, greater(excess, -14.0), 0.0)
    w.growth = where(accepted, _GROW, 0.0)
    w.attempts += w.live
    collapsed = live & ~accepted & (w.h < 4 * instant(w, w.t))
    if any_lane(collapsed):
        _diagnose(w, collapsed)
    return accepted


@on_lanes
def _diagnose(w: Workspace, lanes: Mask) -> None:
    """Say why no step is short enough: a blow-up, an undefined rate, or else stiffness."""
    fail(w, lanes, HAND_OVER, 0)
    for stage in range(NEW, 0, -1):
        for i in range(w.n):
            fail(w, lanes & (w.k[stage * w.n + i] != w.k[stage * w.n + i]), _NOT_FINITE, i)
    fastest = 1e-7
    for i in range(w.n):
        y = w.y[i]
        growth = where(abs(y) > 1e100, math.inf, instant(w, w.t) * w.k[i] / y)
        exploding = lanes & (growth > fastest) & (abs(y) > abs(w.start[i]))
        fail(w, exploding, _BLOW_UP, i)
        fastest = where(exploding, growth, fastest)


@on_lanes
def stability_limited(w: Workspace) -> Mask:
    """Tell where stability, not accuracy, sets the step. The last two stages, at one time, give the fastest rate."""
    h = w.t_new - w.t
    rates = states = 0.0
    for i in range(w.n):
        weight = 1 / (w.atol + abs(w.y_new[i]) + abs(w.y[i]) + w.seedling[i] + h * w.noise[i] / w.rtol)
        a = weight * (w.k[NEW * w.n + i] - w.k[(NEW - 1) * w.n + i])
        b = weight * _last_gap(w.k, w.n, i)
        rates, states = times_plus(a, a, rates), times_plus(b, b, states)
    return rates > 9 * states


@on_lanes
def make_dense(w: Workspace) -> None:
    """Compute the polynomial that gives the state inside the step."""
    _stages(w, NEW + 1, NEW + 3)
    h, n = w.t_new - w.t, w.n
    for i in range(n):
        if w.fate[i] == ALL:
            continue
        change = w.y_new[i] - w.y[i]
        w.dense[i] = change
        w.dense[n + i] = h * w.k[i] - change
        w.dense[2 * n + i] = 2 * change - h * (w.k[i] + w.k[NEW * n + i])
        sums = _dense_3(w.k, n, i), _dense_4(w.k, n, i), _dense_5(w.k, n, i), _dense_6(w.k, n, i)
        for row in range(4):
            higher = h * sums[row]
            w.dense[(3 + row) * n + i] = where(abs(higher) < math.inf, higher, 0.0)


@on_lanes
def value_at(w: Workspace, i: int, theta: Lanes) -> Lanes:
    """Return one variable at the fraction theta of the step."""
    value, rest = w.dense[6 * w.n + i], 1 - theta
    for row in range(5, -1, -1):
        value = times_plus(value, theta if row & 1 else rest, w.dense[row * w.n + i])
    return greater(w.lowest[i], times_plus(value, theta, w.y[i]))


@on_lanes
def interpolate(w: Workspace, theta: Lanes) -> None:
    """Put the state at the fraction theta of the step in `w.stage`, and its time in `w.time`."""
    for i in range(w.n):
        w.stage[i] = 0.0 if w.fate[i] == ALL else value_at(w, i, theta)
    w.time[0] = where(theta < 1, w.t + theta * (w.t_new - w.t), w.t_new)
