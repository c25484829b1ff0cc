"""Calls through addresses: to a model's kernel, and to the parts of the integrator that not every model needs.

A part is compiled by itself, when it is first needed. It is a function (w, job, lanes, rows) that returns lanes.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ecotone.engines.lanes.cache import compiled
from ecotone.engines.lanes.functions import Rows, call_kernel
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.lanes.record import RecordType
from ecotone.engines.lanes.types import MASK, ROWS
from ecotone.engines.lanes.vector import FLAGS
from ecotone.engines.ode.workspace import FIELDS, Workspace

RECORD = RecordType("Workspace", FIELDS)
FILL, REMEMBER, HAND_IN = range(3)  # the jobs of the part for the past
_PART = MASK(RECORD, types.int64, MASK, ROWS)


def address_of(part: Any) -> int:
    return compiled(part.__module__ + part.__name__, _PART, lambda: part).address


@intrinsic
def call_part(typing: Any, address: Any, w: Any, job: Any, lanes: Any, rows: Any) -> Any:
    def lower(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
        part = ir.FunctionType(FLAGS, [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], part.as_pointer()), values[1:])

    return MASK(types.int64, *_PART.args), lower


@on_lanes
def call(w: Workspace, job: int, state: Rows, out: Rows) -> None:
    """Have the kernel do a job for a state at `w.time`."""
    if w.past_part:
        call_part(w.past_part, w, FILL, w.live > 0, state)
    call_kernel(w.kernel, job, w.time, state, w.constants, w.data, out, w.work)
