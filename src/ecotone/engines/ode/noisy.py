"""One step of a stochastic differential equation, in Itô's sense, on every lane. Compiled.

The drift gets Heun's method and the noise Euler's. A step's length follows from the steps before it alone,
so none is rejected and no bias comes of that. Each Wiener process is built by halving intervals, with a
draw keyed by each midpoint. So a seed gives one path, whatever the steps.
"""

import math

from ecotone.engines.lanes import KICKS, WIDTH
from ecotone.engines.lanes.functions import Lanes, Mask, Rows, greater, lesser, rows_from, where
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.lanes.randomness import next_normals, stream_at
from ecotone.engines.ode.calls import call
from ecotone.engines.ode.explicit import fail, instant, stage_rates
from ecotone.engines.ode.tableau import NEW
from ecotone.engines.ode.workspace import TREE_DEPTH, Workspace
from ecotone.model.capabilities import Status

_HORIZON = 2.0**50
_DRIFT, _SPREAD = 0.05, 0.005  # the most that a step may be, times the fastest rate and times the relative variance
_BLOW_UP, _NOT_FINITE = int(Status.blow_up), int(Status.not_finite)


@on_lanes
def _halve(w: Workspace, lane: int, top: int) -> None:
    """Split the interval at `top` of a lane's stack. An entry is its two ends and each process's increment."""
    below = top + 2 + w.n_wieners
    left, right = w.tree[top], w.tree[top + 1]
    middle = (left + right) / 2
    w.tree[top], w.tree[below], w.tree[below + 1] = middle, left, middle
    for process in range(w.n_wieners):
        draw = next_normals(stream_at(w.keys[process, lane], middle))[1]
        w.tree[below + 2 + process] = (w.tree[top + 2 + process] + math.sqrt(right - left) * draw) / 2
        w.tree[top + 2 + process] -= w.tree[below + 2 + process]


@on_lanes
def _draw(w: Workspace) -> None:
    """Set `w.t_new`, and the increments up to it."""
    width = 2 + w.n_wieners
    w.time[0] = w.t
    for lane in range(WIDTH):
        if w.live[lane] == 0:
            continue
        t, bottom, depth = w.t[lane], lane * TREE_DEPTH * width, int(w.depth[0, lane])
        if w.attempts[lane] == 0:
            depth, w.tree[bottom], w.tree[bottom + 1] = 0, -_HORIZON, _HORIZON
            for process in range(w.n_wieners):
                draw = next_normals(stream_at(w.keys[process, lane], _HORIZON))[1]
                w.tree[bottom + 2 + process] = math.sqrt(2 * _HORIZON) * draw
        top = bottom + depth * width
        while (w.tree[top + 1] <= t and depth > 0) or (
            w.tree[top + 1] - w.tree[top] > w.h[lane] and depth + 1 < TREE_DEPTH
        ):
            if w.tree[top + 1] > t:
                _halve(w, lane, top)
            depth += 1 if w.tree[top + 1] > t else -1
            top = bottom + depth * width
        w.depth[0, lane], w.time[0, lane] = depth, min(w.tree[top + 1], w.stop[lane])
        share = (w.time[0, lane] - t) / (w.tree[top + 1] - w.tree[top])
        for process in range(w.n_wieners):
            w.constants[w.n_delayed + process, lane] = share * w.tree[top + 2 + process]
    w.t_new = w.time[0]


@on_lanes
def _next_length(w: Workspace, h: Lanes) -> None:
    """Choose the next step, from how the rates and the noise changed over this one."""
    n, moved, bent, spread = w.n, 1e-14, 0.0, 0.0
    for i in range(n):
        w.noise[i] += 0.01 * (abs(w.y_new[i]) - w.noise[i])  # here: the variable's recent size
        weight = w.alive[i] / (w.noise[i] + abs(w.y[i]) + abs(w.stage[i]) + 1e-300)
        moved = greater(weight * abs(w.stage[i] - w.y[i]), moved)
        bent = greater(weight * abs(w.k[NEW * n + i] - w.k[i]), bent)
        spread = greater(weight * abs(w.k[2 * n + i] - w.k[n + i]), spread)
    w.motion += 0.1 * (moved - w.motion)
    moved = greater(w.motion, moved)  # at a turning point, a change in the rates comes from time and not from the state
    variance = (spread / moved) * (spread / moved) / h
    w.pace = greater(lesser(bent / moved / _DRIFT, 64 / w.h), 0.98 * w.pace)
    w.spread = where(variance < math.inf, w.spread + 0.05 * (variance / _SPREAD - w.spread), w.spread)
    longest = lesser(lesser(1 / w.pace, greater(1 / w.spread, 1e-3 / w.pace)), 2 * w.h)
    w.h = lesser(greater(longest, 1e4 * instant(w, w.t)), w.max_step)


@on_lanes
def noisy_step(w: Workspace, job: int, lanes: Mask, rows: Rows) -> Mask:
    """Step to `w.t_new`, and write the step as a straight line. Return the lanes that go on."""
    n, begun = w.n, w.attempts == 0
    w.h = where(w.fresh > 0, greater(1e-4 * where(begun, w.max_step, w.h), 1e4 * instant(w, w.t)), w.h)
    w.pace, w.spread, w.motion = where(begun, 0.0, w.pace), where(begun, 0.0, w.spread), where(begun, 0.0, w.motion)
    w.fresh *= 0
    _draw(w)
    h = w.t_new - w.t
    for i in range(n):
        w.stage[i], w.noise[i] = w.y[i], where(begun, 0.0, w.noise[i])
    stage_rates(w, w.t + instant(w, w.t), w.k)
    call(w, KICKS, w.stage, rows_from(w.k, n))
    for i in range(n):
        w.k[n + i] = where(w.alive[i] > 0, w.k[n + i], 0.0)
        w.stage[i] = greater(w.lowest[i], w.y[i] + h * w.k[i] + w.k[n + i])
    stage_rates(w, w.t_new - instant(w, w.t_new), rows_from(w.k, NEW * n))
    call(w, KICKS, w.stage, rows_from(w.k, 2 * n))
    for i in range(n):
        w.dense[i] = change = h * (w.k[i] + w.k[NEW * n + i]) / 2 + w.k[n + i]
        w.y_new[i] = w.y[i] + change
        exploding = (abs(w.y[i]) > 1e100) | ((change * w.y[i] > 0) & (h < 2e4 * instant(w, w.t)) & (w.attempts > 50))
        broken = (w.live > 0) & (~(abs(change) < math.inf) | (exploding & (abs(change) > abs(w.y[i]) / 2)))
        fail(w, broken, where(exploding, _BLOW_UP, _NOT_FINITE), i)
    _next_length(w, h)
    w.attempts += w.live
    return w.live > 0
