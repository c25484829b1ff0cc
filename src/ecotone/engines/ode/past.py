"""Values from the past and random draws, which a kernel finds in the first rows of its constants. Compiled.

Each lane keeps its latest steps in a ring. An entry is the step's start and length, and then for each
remembered variable its first value and the seven coefficients of its polynomial.
"""

from ecotone.engines.lanes import WIDTH
from ecotone.engines.lanes.functions import Mask, Rows, where
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.lanes.randomness import next_normals, stream_at
from ecotone.engines.ode.calls import FILL, REMEMBER
from ecotone.engines.ode.workspace import RING_FULL, Workspace


@on_lanes
def _entry(w: Workspace, lane: int, number: int) -> int:
    return (lane * w.ring_length + number % w.ring_length) * (2 + 8 * w.n_kept)


@on_lanes
def _before_start(w: Workspace, lane: int, kept: int, when: float) -> float:
    """Interpolate the evenly spaced past that the run was given, by a local polynomial."""
    first, last = kept * w.n_past, w.n_past - 1
    if last == 0:
        return w.past[first, lane]
    place = max(0.0, min(1 + (when - w.since[lane]) / w.past_span[lane], 1.0)) * last
    count = min(4, w.n_past)
    low, total = max(0, min(int(place) - 1, w.n_past - count)), 0.0
    for j in range(low, low + count):
        term = w.past[first + j, lane]
        for k in range(low, low + count):
            if k != j:
                term *= (place - k) / (j - k)
        total += term
    return total


@on_lanes
def _earlier(w: Workspace, lane: int, kept: int, when: float, row: int) -> float:
    """Return a remembered variable at some time. `row` picks the cursor, which saves searching."""
    count = int(w.n_steps[lane])
    if when < w.since[lane] or count == 0:
        return w.start[w.kept[kept], lane] if when >= w.since[lane] else _before_start(w, lane, kept, when)
    oldest = max(0, count - w.ring_length)
    number = max(oldest, min(int(w.cursor[row, lane]), count - 1))
    while number > oldest and w.ring[_entry(w, lane, number)] > when:
        number -= 1
    while number + 1 < count and w.ring[_entry(w, lane, number + 1)] <= when:
        number += 1
    w.cursor[row, lane] = number
    entry = _entry(w, lane, number)
    theta, first = (when - w.ring[entry]) / w.ring[entry + 1], entry + 2 + 8 * kept
    value = w.ring[first + 7]
    for power in range(5, -1, -1):
        value = value * (theta if power & 1 else 1 - theta) + w.ring[first + 1 + power]
    return value * theta + w.ring[first]


@on_lanes
def _fill_inputs(w: Workspace, state: Rows) -> None:
    for lane in range(WIDTH):
        if w.live[lane] == 0:
            continue
        for row in range(w.n_delayed):
            kept, lag = w.recalled[row], w.lags[row, lane]
            then = _earlier(w, lane, kept, w.time[0, lane] - lag, row) if lag > 0 else state[w.kept[kept], lane]
            w.constants[row, lane] = max(then, w.lowest[w.kept[kept]])
        for process in range(w.n_draws):
            w.constants[w.n_delayed + process, lane] = next_normals(stream_at(w.keys[process, lane], w.time[0, lane]))[
                1
            ]


@on_lanes
def _remember_step(w: Workspace, lanes: Mask) -> None:
    """Add the step from `w.t` to the rings. A lane that would forget what it still needs stops."""
    for lane in range(WIDTH):
        if not lanes[lane]:
            continue
        count = int(w.n_steps[lane])
        if count >= w.ring_length and w.ring[_entry(w, lane, count + 1)] > w.t[lane] - w.reach[lane]:
            w.found[0, lane] = RING_FULL  # its status, which ends it after this round
        entry = _entry(w, lane, count)
        w.ring[entry], w.ring[entry + 1] = w.t[lane], max(w.t_new[lane] - w.t[lane], 1e-300)
        for kept in range(w.n_kept):
            first, i = entry + 2 + 8 * kept, w.kept[kept]
            w.ring[first] = w.y[i, lane]
            for power in range(7):
                w.ring[first + 1 + power] = w.dense[power * w.n + i, lane] * w.alive[i, lane]


@on_lanes
def _hand_in_past(w: Workspace, lanes: Mask) -> None:
    """Sample the past of the runs that have ended."""
    for lane in range(WIDTH):
        for kept in range(w.n_kept if lanes[lane] and w.n_trail else 0):
            for point in range(w.n_trail - 1):
                when = w.t[lane] - w.reach[lane] * (w.n_trail - 1 - point) / (w.n_trail - 1)
                w.trail[kept * w.n_trail + point, lane] = _earlier(w, lane, kept, when, 0)
            w.trail[(kept + 1) * w.n_trail - 1, lane] = w.y[w.kept[kept], lane]


@on_lanes
def past_part(w: Workspace, job: int, lanes: Mask, state: Rows) -> Mask:
    if job == FILL:
        _fill_inputs(w, state)
    elif job == REMEMBER:
        _remember_step(w, lanes)
        w.n_steps += where(lanes, 1.0, 0.0)
    else:
        _hand_in_past(w, lanes)
    return lanes
