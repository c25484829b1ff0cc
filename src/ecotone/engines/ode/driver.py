"""Keep the lanes full and step them, for a while. Compiled once, for all models.

Lanes are refilled only between rounds of a fixed number of attempts. So what happens to a run
depends on its own count of attempts alone, never on when or beside whom it started.

A step inside a tail costs all lanes half as much again. So runs that reach their tails are parked, and
are later finished side by side.
"""

import math
from collections.abc import Callable
from functools import cache, partial

from numba import types

from ecotone.engines.lanes import WIDTH
from ecotone.engines.lanes.cache import compiled
from ecotone.engines.lanes.functions import Mask, Rows, any_lane, greater, where
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.lanes.record import opener
from ecotone.engines.ode.calls import HAND_IN, RECORD, REMEMBER, address_of, call_part
from ecotone.engines.ode.events import arrive, locate, note_fates, suspects
from ecotone.engines.ode.explicit import (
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
from ecotone.engines.ode.past import past_part
from ecotone.engines.ode.recording import (
    add_outputs,
    begin_summary,
    end_summary,
    observe,
    save,
    summarise_point,
    summarise_step,
)
from ecotone.engines.ode.stepwise import iterate
from ecotone.engines.ode.tableau import NEW
from ecotone.engines.ode.workspace import DRAINING, ENDED, HAND_OVER, PARKED, RING_FULL, STARTED, Floats, Workspace

FLOW, MAP, NOISY, SUPPLIED = range(4)  # where steps come from. SUPPLIED: the caller has written one in lane 0
ROUND = 8
_LIVE, _RUN = range(2)  # the first rows of `whole`
_CHECK_EVERY = 128 * ROUND
_open = opener(RECORD)


@on_lanes
def _copy_lane(rows: Rows, lane: int, count: int, table: Floats, place: int, outwards: bool) -> None:
    """Copy a lane of some rows to or from one row of a table."""
    for row in range(count):
        if outwards:
            table[place * count + row] = rows[row, lane]
        else:
            rows[row, lane] = table[place * count + row]


@on_lanes
def _refill(w: Workspace) -> Mask:
    """Hand in the runs that have ended, park or resume others, and start new ones. Return the lanes of those."""
    counts, resumed = w.counts, False
    ripe = (w.t > w.tail_from) & (w.n_parking > 0)
    if not any_lane((w.live == 0) | ripe):
        return False
    for lane in range(WIDTH):
        full = counts[PARKED] == w.n_parking or counts[STARTED] == w.n_runs
        counts[DRAINING] = counts[PARKED] > 0 and (full or counts[DRAINING] > 0)
        if w.live[lane] > 0:
            if full or counts[DRAINING] or not ripe[lane]:
                continue
            _copy_lane(w.whole, lane, w.n_whole, w.parking, counts[PARKED], True)
            counts[PARKED] += 1
        elif w.run[lane] >= 0:
            _copy_lane(w.found, lane, w.n_found, w.results, int(w.run[lane]), True)
            counts[ENDED] += 1
        w.whole[_LIVE, lane], w.whole[_RUN, lane] = 0, -1
        if counts[DRAINING]:
            counts[PARKED] -= 1
            _copy_lane(w.whole, lane, w.n_whole, w.parking, counts[PARKED], False)
            resumed = True
        elif counts[STARTED] < w.n_runs:
            _copy_lane(w.given, lane, w.n_given, w.inputs, counts[STARTED], False)
            for row in range(w.n_found):
                w.found[row, lane] = 0
            w.whole[_RUN, lane] = counts[STARTED]
            counts[STARTED] += 1
    if resumed:
        note_fates(w)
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
        if any_lane(in_tail):
            w.fraction[0] = theta
            call_part(w.summary_part, w, 0, in_tail, w.fraction)
        if w.n_delayed:
            call_part(w.past_part, w, REMEMBER, lanes, w.y)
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
            if w.n_delayed:
                call_part(w.past_part, w, HAND_IN, over, w.y)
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
                due = call_part(w.step_part, w, 0, due, w.y)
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
                    accepted = call_part(w.step_part, w, 0, accepted, w.y)
                due = _settle(w, accepted, source != FLOW)
            if any_lane(due):
                _pause(w, due, source == MAP)
        w.live = where(w.status == RING_FULL, 0.0, w.live)
        if source == FLOW or source == NOISY:  # noqa: SIM109
            _check_progress(w)
    return 1


@cache
def _compiled() -> Callable[[int, int, int], int]:
    return compiled("driver", types.int64(types.int64, types.int64, types.int64), lambda: _advance).ctypes


def driver(w: Workspace, source: int) -> Callable[[int], int]:
    """Return `advance(rounds)`, which gives 0 once every run is handed in. Compile the parts that the runs need.

    It releases the interpreter's lock, so threads run side by side.
    """
    parts = {
        "step_part": {MAP: iterate, NOISY: noisy_step}.get(source),
        "past_part": past_part if w.n_delayed + w.n_draws else None,
        "summary_part": summarise_step if w.has_tails and source != MAP else None,
    }
    w.link({name: address_of(part) for name, part in parts.items() if part})
    return partial(_compiled(), w.table.ctypes.data, source)
