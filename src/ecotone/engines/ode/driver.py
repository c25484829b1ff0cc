"""Keep the lanes full and step them, for a while. Compiled once, for all models.

Lanes are refilled only between rounds of a fixed number of attempts. So what happens to a run
depends on its own count of attempts alone, never on when or beside whom it started.
"""

import math
from collections.abc import Callable
from functools import cache

from numba import types

from ecotone.engines.lanes import RATES, WIDTH
from ecotone.engines.lanes.cache import compiled
from ecotone.engines.lanes.functions import Mask, any_lane, greater, where
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.lanes.record import RecordType, opener
from ecotone.engines.ode.events import arrive, locate, suspects
from ecotone.engines.ode.explicit import (
    NEW,
    attempt,
    fail,
    instant,
    interpolate,
    make_dense,
    measure_noise,
    restart,
    stability_limited,
)
from ecotone.engines.ode.noisy import noisy_step
from ecotone.engines.ode.past import call, hand_in_past, remember_step
from ecotone.engines.ode.recording import (
    add_outputs,
    begin_summary,
    end_summary,
    observe,
    save,
    summarise_point,
    summarise_step,
)
from ecotone.engines.ode.workspace import FIELDS, HAND_OVER, RING_FULL, Workspace
from ecotone.model.capabilities import Status

FLOW, MAP, NOISY, SUPPLIED = range(4)  # where steps come from. SUPPLIED: the caller has written one in lane 0
ROUND = 8
_CHECK_EVERY = 128 * ROUND
_BLOW_UP, _NOT_FINITE = int(Status.blow_up), int(Status.not_finite)
_open = opener(RecordType("Workspace", FIELDS))


@on_lanes
def _refill(w: Workspace) -> Mask:
    """Hand in the runs that have ended, and start new ones in their lanes. Return those lanes."""
    if not any_lane(w.live == 0):
        return False
    w.time[0] = w.run
    for lane in range(WIDTH):
        if w.live[lane] > 0:
            continue
        if w.run[lane] >= 0:
            for row in range(w.n_found):
                w.results[int(w.run[lane]) * w.n_found + row] = w.found[row, lane]
            w.counts[1] += 1
        w.time[0, lane] = -1
        if w.counts[0] < w.n_runs:
            for row in range(w.n_given):
                w.given[row, lane] = w.inputs[w.counts[0] * w.n_given + row]
            for row in range(w.n_found):
                w.found[row, lane] = 0
            w.time[0, lane] = w.counts[0]
            w.counts[0] += 1
    w.run = w.time[0]
    begun = (w.live == 0) & (w.run >= 0)
    if any_lane(begun):
        _begin(w, begun)
    return begun


@on_lanes
def _begin(w: Workspace, lanes: Mask) -> None:
    w.live = where(lanes, 1.0, w.live)
    w.t, w.checked_at = where(lanes, w.since, w.t), where(lanes, w.since, w.checked_at)
    w.saved, w.save_at = where(lanes, 0.0, w.saved), where(lanes, w.times[0], w.save_at)
    w.stiff_rounds, w.n_steps = where(lanes, 0.0, w.stiff_rounds), where(lanes, 0.0, w.n_steps)
    for i in range(w.n):
        w.y[i], w.extinct_at[i] = where(lanes, w.start[i], w.y[i]), where(lanes, math.nan, w.extinct_at[i])
        w.alive[i], w.seedling[i] = where(lanes, 1.0, w.alive[i]), where(lanes, 0.0, w.seedling[i])
    for c in range(w.n_conditions):
        w.armed[c], w.fired_at[c] = where(lanes, w.ready[c], w.armed[c]), where(lanes, -math.inf, w.fired_at[c])
    begin_summary(w, lanes)


@on_lanes
def _remember(w: Workspace, lanes: Mask) -> None:
    remember_step(w, lanes)
    w.n_steps += where(lanes, 1.0, 0.0)


@on_lanes
def _settle(w: Workspace, lanes: Mask, dense_given: bool) -> Mask:
    """Record the accepted steps, up to their first event, and move on. Return the lanes with something due."""
    doubtful = suspects(w, lanes)
    in_tail = lanes & (w.t_new > w.tail_from)
    t_end, cut = w.t_new, False
    if w.n_delayed or any_lane(doubtful | in_tail | (lanes & (w.save_at < t_end))):
        if not dense_given:
            make_dense(w)
        h = w.t_new - w.t
        theta = locate(w, doubtful) if any_lane(doubtful) else 2.0
        cut = theta <= 1
        theta = where(cut, theta, 1.0)
        t_end = where(theta < 1, w.t + theta * h, t_end)
        latest = t_end - 2 * instant(w, t_end)
        while any_lane(lanes & (w.save_at < latest)):
            due = lanes & (w.save_at < latest)
            interpolate(w, where(due, greater((w.save_at - w.t) / h, 0.0), 0.0))
            add_outputs(w)
            save(w, due)
        summarise_step(w, in_tail, theta)
        if w.n_delayed:
            _remember(w, lanes)
        if any_lane(cut):
            interpolate(w, theta)
            for i in range(w.n):
                w.y_new[i] = where(cut, w.stage[i], w.y_new[i])
    for i in range(w.n):
        # Below the range of the error control, a step must not carry a dwindling population through zero.
        sign = where((w.y[i] > 0) & (w.y_new[i] < 0) & (w.y_new[i] > -1e-240), -1.0, 1.0)
        w.y[i], w.k[i] = where(lanes, sign * w.y_new[i], w.y[i]), where(lanes, sign * w.k[NEW * w.n + i], w.k[i])
        w.seedling[i] = where(abs(w.y[i]) > w.seedling[i], 0.0, w.seedling[i])
    w.t = where(lanes, t_end, w.t)
    return cut | (lanes & (t_end >= w.stop))


@on_lanes
def _iterate(w: Workspace) -> Mask:
    """Take one step of a discrete-time model."""
    w.time[0] = w.t
    call(w, RATES, w.y, w.y_new)
    for i in range(w.n):
        value = where(w.alive[i] > 0, w.y_new[i], 0.0)
        huge = (abs(w.y[i]) > 1e100) | ((value == value) & (abs(w.y[i]) > greater(abs(w.start[i]), 100.0)))
        fail(w, (w.live > 0) & ~(abs(value) < math.inf), where(huge, _BLOW_UP, _NOT_FINITE), i)
    lanes = w.live > 0
    if w.n_delayed:
        _remember(w, lanes)
    for i in range(w.n):
        w.y[i] = where(lanes & (w.alive[i] > 0), w.y_new[i], w.y[i])
    w.t += w.live
    w.attempts += w.live
    return lanes


@on_lanes
def _pause(w: Workspace, lanes: Mask, discrete: bool) -> None:
    """Apply what is due on lanes that stand at a stop, record the result, and end the runs that are over."""
    arrive(w, lanes)
    lanes &= w.live > 0
    over = lanes & (w.t >= w.until)
    counted = lanes & (w.t > w.tail_from) if discrete else over
    latest = where(over, 1e308, w.t + 2 * instant(w, w.t))
    if any_lane(over | counted | (lanes & (w.save_at <= latest))):
        observe(w)
        while any_lane(lanes & (w.save_at <= latest)):
            save(w, lanes & (w.save_at <= latest))
        summarise_point(w, counted, where(lanes, 1.0 if discrete else 0.0, 0.0))
        if any_lane(over):
            end_summary(w, over)
            hand_in_past(w, over)
            w.live = where(over, 0.0, w.live)


@on_lanes
def _check_progress(w: Workspace) -> None:
    """Hand over the runs that are stiff and far from done, or that crawl."""
    for lane in range(WIDTH):
        w.time[0, lane] = int(w.attempts[lane]) % _CHECK_EVERY
    lanes = (w.live > 0) & (w.time[0] == 0)
    most, remaining = w.most_steps, _CHECK_EVERY * (w.until - w.t) / (w.t - w.checked_at)
    stiff = (w.stiff_rounds > _CHECK_EVERY / ROUND / 2) & (remaining > w.patience)
    average = w.attempts * (w.until - w.t) / (w.t - w.since)
    crawling = (w.attempts > 2e5) & (remaining > most) & ((remaining > 100 * average) | (average > most))
    fail(w, lanes & (stiff | crawling | (w.attempts > most)), HAND_OVER, 0)
    w.stiff_rounds, w.checked_at = where(lanes, 0.0, w.stiff_rounds), where(lanes, w.t, w.checked_at)


@on_lanes
def _advance(address: int, source: int, rounds: int) -> int:
    w = _open(address)
    for _ in range(rounds):
        due = _refill(w)
        if not any_lane(w.live > 0):
            return 0
        for turn in range(-1, ROUND if source != SUPPLIED else 0):
            if source == MAP and turn >= 0:
                due = _iterate(w)
            elif turn >= 0 or (source == SUPPLIED and not any_lane(due)):
                accepted = w.live > 0
                if source == FLOW:
                    restart(w)
                    if turn == 0:
                        measure_noise(w)
                    accepted = attempt(w)
                    if turn == ROUND - 1:
                        w.stiff_rounds += where(stability_limited(w), 1.0, 0.0)
                elif source == NOISY:
                    accepted = noisy_step(w)
                due = _settle(w, accepted, source != FLOW)
            if any_lane(due):
                _pause(w, due, source == MAP)
        w.live = where(w.status == RING_FULL, 0.0, w.live)
        if source == FLOW or source == NOISY:  # noqa: SIM109
            _check_progress(w)
    return 1


@cache
def driver() -> Callable[[int, int, int], int]:
    """Return `advance(table address, source of steps, rounds)`, which gives 0 once every run is handed in.

    It releases the interpreter's lock, so threads run side by side.
    """
    signature = types.int64(types.int64, types.int64, types.int64)
    return compiled("driver", signature, lambda: _advance).ctypes
