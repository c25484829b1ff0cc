"""One step of a discrete-time model on every lane. Compiled."""

import math

from ecotone.engines.lanes import RATES
from ecotone.engines.lanes.functions import Mask, Rows, greater, where
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.ode.calls import REMEMBER, call, call_part
from ecotone.engines.ode.explicit import fail
from ecotone.engines.ode.workspace import Workspace
from ecotone.model.capabilities import Status

_BLOW_UP, _NOT_FINITE = int(Status.blow_up), int(Status.not_finite)


@on_lanes
def iterate(w: Workspace, job: int, lanes: Mask, rows: Rows) -> Mask:
    """Take the step, and return the lanes that go on."""
    w.time[0] = w.t
    call(w, RATES, w.y, w.y_new)
    for i in range(w.n):
        value = where(w.alive[i] > 0, w.y_new[i], 0.0)
        huge = (abs(w.y[i]) > 1e100) | ((value == value) & (abs(w.y[i]) > greater(abs(w.start[i]), 100.0)))
        fail(w, (w.live > 0) & ~(abs(value) < math.inf), where(huge, _BLOW_UP, _NOT_FINITE), i)
    lanes = w.live > 0
    if w.n_delayed:
        call_part(w.past_part, w, REMEMBER, lanes, rows)
    for i in range(w.n):
        w.y[i] = where(lanes & (w.alive[i] > 0), w.y_new[i], w.y[i])
    w.t += w.live
    w.attempts += w.live
    return lanes
