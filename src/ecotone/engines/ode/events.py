"""Extinctions, timed events and threshold events, under every solver. Compiled."""

import math

from ecotone.engines.lanes import ACTION, CONDITIONS, WIDTH
from ecotone.engines.lanes.functions import Lanes, Mask, any_lane, greater, lesser, where
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.ode.calls import call
from ecotone.engines.ode.explicit import fail, instant, interpolate, value_at
from ecotone.engines.ode.tableau import NEW
from ecotone.engines.ode.workspace import ALL, NONE, SOME, Workspace
from ecotone.model.capabilities import Status

_LOOKS = 16  # how often conditions are tested inside a step
_NOT_FINITE, _TOO_MANY, _ERROR = int(Status.not_finite), int(Status.too_many_events), int(Status.model_error)


@on_lanes
def suspects(w: Workspace, lanes: Mask) -> Mask:
    """Return those of the lanes whose step may hold an extinction or a threshold event."""
    found = w.watching > 0
    if w.mortal:
        h = w.t_new - w.t
        for i in range(w.n):
            before, after = w.k[i], w.k[NEW * w.n + i]
            trough = lesser(w.y[i], w.y_new[i]) + h * lesser(before, -after)
            lowest = where((before < 0) & (after > 0), trough, w.y_new[i])
            endangered = lanes & (w.alive[i] > 0) & (lowest <= w.levels[i])
            w.endangered[i] = where(endangered, 1.0, 0.0)
            found |= endangered
    return lanes & found


@on_lanes
def locate(w: Workspace, lanes: Mask) -> Lanes:
    """Return the fraction of the step at which the first event has just happened, or 2 if none does."""
    before, after = 0.0, 2.0
    for look in range(1, _LOOKS + 55):
        scanning = look <= _LOOKS
        busy = lanes & (after > 1) if scanning else after <= 1
        if not any_lane(busy):
            continue
        theta = where(busy, look / _LOOKS, 0.0) if scanning else (before + after) / 2
        happened = False
        for i in range(w.n if w.mortal else 0):
            if any_lane(w.endangered[i] > 0):
                happened |= (w.endangered[i] > 0) & (value_at(w, i, theta) <= w.levels[i])
        if w.n_conditions:
            interpolate(w, theta)
            call(w, CONDITIONS, w.stage, w.truth)
        for c in range(w.n_conditions):
            happened |= (w.armed[c] > 0) & (w.truth[c] > 0)
        for c in range(w.n_conditions):
            w.armed[c] = where(busy & ~happened & (w.truth[c] == 0), 1.0, w.armed[c])
        before, after = where(busy & ~happened, theta, before), where(busy & happened, theta, after)
    return after


@on_lanes
def _extinguish(w: Workspace, lanes: Mask) -> None:
    for i in range(w.n if w.mortal else 0):
        dying = lanes & (w.alive[i] > 0) & (w.y[i] <= w.levels[i])
        w.extinct_at[i] = where(dying, w.t, w.extinct_at[i])
        w.alive[i] = where(dying, 0.0, w.alive[i])
        w.y[i] = where(w.alive[i] > 0, w.y[i], 0.0)
    note_fates(w)


@on_lanes
def note_fates(w: Workspace) -> None:
    for i in range(w.n if w.mortal else 0):
        gone = w.alive[i] == 0
        w.fate[i] = NONE if not any_lane(gone) else SOME if any_lane(~gone & (w.live > 0)) else ALL


@on_lanes
def _act(w: Workspace, lanes: Mask, event: int) -> None:
    for lane in range(WIDTH):
        if lanes[lane] and w.n_events[lane] < w.n_logged:
            entry = 2 * int(w.run[lane] * w.n_logged + w.n_events[lane])
            w.log[entry], w.log[entry + 1] = w.t[lane], float(event)
    w.n_events += where(lanes, 1.0, 0.0)
    w.event_counts[event] += where(lanes, 1.0, 0.0)
    if w.fatal[event]:
        fail(w, lanes, _ERROR, event)
    for i in range(w.n):
        w.stage[i] = w.y[i]
    call(w, ACTION + event, w.y, w.stage)
    for i in range(w.n):
        w.y[i] = where(lanes, w.stage[i], w.y[i])
        w.revived = where(lanes & (w.alive[i] == 0) & (w.y[i] > 0), i + 1, w.revived)
        fail(w, lanes & (w.alive[i] > 0) & ~(abs(w.y[i]) < math.inf), _NOT_FINITE, -1 - event)
    _extinguish(w, lanes)


@on_lanes
def _next_time(w: Workspace, timer: int) -> Lanes:
    first, every, last = w.timers[timer], w.timers[w.n_timers + timer], w.timers[2 * w.n_timers + timer]
    due = where(w.ticks[timer] == 0, first, first + w.ticks[timer] * every)
    return where(due <= last + instant(w, last), due, math.inf)


@on_lanes
def arrive(w: Workspace, lanes: Mask) -> None:
    """Do what is due at `w.t`: extinctions, then timed events, then threshold events. Set the next stop."""
    w.time[0] = w.t
    now = w.t + 2 * instant(w, w.t)
    _extinguish(w, lanes)
    stop = w.until
    for timer in range(w.n_timers):
        while True:
            due = lanes & (w.live > 0) & (_next_time(w, timer) <= now)
            if not any_lane(due):
                break
            w.ticks[timer] += where(due, 1.0, 0.0)
            if w.timed[timer] >= 0:
                _act(w, due, w.timed[timer])
        stop = lesser(_next_time(w, timer), stop)
    again = w.n_conditions > 0
    while again:  # one event may set off another
        again = False
        call(w, CONDITIONS, w.y, w.truth)
        for c in range(w.n_conditions):
            w.armed[c] = where(lanes & (w.truth[c] == 0), 1.0, w.armed[c])
        for c in range(w.n_conditions):
            due = lanes & (w.live > 0) & (w.armed[c] > 0) & (w.truth[c] > 0)
            if any_lane(due):
                rushed = w.t - w.fired_at[c] <= 1e-9 * greater(abs(w.t), 1e-6 * (w.until - w.since))
                fail(w, due & rushed, _TOO_MANY, w.conditional[c])
                w.armed[c], w.fired_at[c] = where(due, 0.0, w.armed[c]), where(due, w.t, w.fired_at[c])
                _act(w, due & ~rushed, w.conditional[c])
                again = True
                break
    w.stop = where(lanes, where(stop + 2 * instant(w, stop) >= w.until, w.until, stop), w.stop)
    w.fresh = where(lanes, 1.0, w.fresh)
