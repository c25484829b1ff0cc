"""Kernels: a model's functions, compiled behind one C signature.

    kernel(job, t, y, p, data, out, work)

`t`, `y`, `p`, `out` and `work` are [row, lane] floats; `data` is integers that all lanes share.
"""

import ctypes
import math
import secrets
from collections.abc import Mapping, Sequence
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from ecotone.base.errors import notify
from ecotone.engines.lanes import OUTPUTS, RATES, WIDTH
from ecotone.engines.lanes.cache import compiled
from ecotone.engines.lanes.functions import Lanes, Rows, any_lane, finish_power, rows_from, start_power
from ecotone.engines.lanes.operations import Emitter
from ecotone.engines.lanes.pipelines import Inner
from ecotone.engines.lanes.record import RecordType
from ecotone.engines.lanes.vector import INT64, Vector
from ecotone.model.expressions import TIME, Node, fingerprint, walk

_ROWS_AT_ONCE = 8  # enough for their powers to overlap, and few enough to keep compilation linear
_MANY_OPERATIONS = 8_000
_FLOATS = types.CPointer(types.float64)
_SIGNATURE = types.void(types.int64, _FLOATS, _FLOATS, _FLOATS, types.CPointer(types.int64), _FLOATS, _FLOATS)


def on_lanes(function: Any, inline: bool = False) -> Any:
    """Mark a function that only compiled code calls. Division by zero gives infinity or NaN, as in NumPy."""
    own = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
    # Machine code from several processes meets in one. Of functions with the same name, the linker calls the first.
    own.__qualname__, own.__doc__ = f"{function.__qualname__}_{secrets.token_hex(8)}", function.__doc__
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    marked = njit(error_model="numpy", forceinline=inline, pipeline_class=Inner, **unwrapped)(own)
    marked.get_call_template = partial(_template, marked.get_call_template)
    return marked


def _template(usual: Any, arguments: tuple[Any, ...], keywords: Any) -> Any:
    """Compile a function of a record once for all whole numbers, and not again for each that is written out."""
    on_record = arguments and isinstance(arguments[0], RecordType)
    return usual(tuple(map(types.unliteral, arguments)) if on_record else arguments, keywords)


@on_lanes
def powers(bases: Rows, count: int, exponent: Lanes, out: Rows) -> None:
    """Raise the first `count` rows to one power, twice as fast as a loop over ** does."""
    for i in range(count):
        out[i] = start_power(bases[i], exponent) if any_lane(bases[i] != 0) else -math.inf
    for i in range(count):
        out[i] = finish_power(bases[i], exponent, out[i]) if any_lane((bases[i] != 0) | ~(exponent > 0)) else 0.0


def expression_kernel(jobs: Sequence[Mapping[int, Node]], variables: Sequence[Node], constants: Sequence[Node]) -> int:
    """Compile expressions. Each job gives the node of each row that it writes. Return the address."""

    def lower(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
        if (count := len(walk(roots))) > _MANY_OPERATIONS:
            notify(f"Compiling {count:,} operations can take minutes, once. An array model compiles in seconds.")
        job, t, y, p, _, out, _ = values
        inputs = {
            node: partial(Vector.load, builder, rows, INT64(row))
            for rows, nodes in ((t, [TIME]), (y, variables), (p, constants))
            for row, node in enumerate(nodes)
        }
        for number, results in enumerate(jobs):
            with builder.if_then(builder.icmp_signed("==", job, INT64(number))):
                known: dict[Node, Vector] = {}
                rows = list(results)
                for first in range(0, len(rows), _ROWS_AT_ONCE):
                    group = rows[first : first + _ROWS_AT_ONCE]
                    found = Emitter(builder, inputs).values([results[row] for row in group], known)
                    for row, value in zip(group, found, strict=True):
                        value.store(out, INT64(row))
        return context.get_dummy_value()

    def typing(context: Any, job: Any, t: Any, y: Any, p: Any, data: Any, out: Any, work: Any) -> Any:
        return _SIGNATURE, lower

    roots = [*variables, *constants, *(node for results in jobs for node in results.values())]
    content = repr((len(variables), len(constants), [list(results) for results in jobs], fingerprint(roots)))
    return compiled(content, _SIGNATURE, lambda: intrinsic(typing)).address


def function_kernel(rates: Any, outputs: Any, content: str | None) -> int:
    """Compile two functions `(t, y, p, data, out, work)` that work on lanes. Return the address."""

    def body() -> Any:
        first, second = on_lanes(rates), on_lanes(outputs or _nothing)

        def kernel(job: int, t: Any, y: Any, p: Any, data: Any, out: Any, work: Any) -> None:
            now = rows_from(t, 0)[0]
            if job == RATES:
                first(now, rows_from(y, 0), rows_from(p, 0), data, rows_from(out, 0), rows_from(work, 0))
            elif job == OUTPUTS:
                second(now, rows_from(y, 0), rows_from(p, 0), data, rows_from(out, 0), rows_from(work, 0))

        return on_lanes(kernel)

    return compiled(content, _SIGNATURE, body).address


def _nothing(t: Any, y: Any, p: Any, data: Any, out: Any, work: Any) -> None:
    pass


class Caller:
    """Calls a kernel from Python, on any number of points. One caller serves one thread."""

    def __init__(self, address: int, rows: tuple[int, int, int, int], data: np.ndarray) -> None:
        """`rows` counts the rows of y, p, out and work."""
        self._function = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 6)(address)
        self._rows, self._data = rows, data
        self._make_room(1)

    def _make_room(self, blocks: int) -> None:
        self._t, self._work = np.zeros(WIDTH), np.zeros((self._rows[3], WIDTH))
        self._y, self._p, self._out = (np.zeros((blocks, count, WIDTH)) for count in self._rows[:3])
        t, data, work = (array.ctypes.data for array in (self._t, self._data, self._work))
        y, p, out = (array.ctypes.data + np.arange(blocks) * array[0].nbytes for array in (self._y, self._p, self._out))
        self._pointers = [
            (t, a, b, data, c, work) for a, b, c in zip(y.tolist(), p.tolist(), out.tolist(), strict=True)
        ]

    def __call__(self, job: int, t: float, y: np.ndarray, p: np.ndarray) -> np.ndarray:
        """Return (point, row) results, for y as (point, row) and p as (point, row) or (1, row)."""
        count, blocks = len(y), -(-len(y) // WIDTH)
        if blocks > len(self._y):
            self._make_room(blocks)
        self._t[:] = t
        _to_blocks(y, self._y, count)
        _to_blocks(p, self._p, count)
        for pointers in self._pointers[:blocks]:
            self._function(job, *pointers)
        if blocks == 1:
            return self._out[0, :, :count].T.copy()
        return np.array(self._out[:blocks].transpose(0, 2, 1)).reshape(blocks * WIDTH, self._rows[2])[:count]


def _to_blocks(table: np.ndarray, blocks: np.ndarray, count: int) -> None:
    """Copy (point or 1, row) values to (block, row, lane)."""
    whole, rest = divmod(count, WIDTH)
    if len(table) == 1:
        blocks[: whole + 1] = table.T
        return
    if whole:
        blocks[:whole] = table[: whole * WIDTH].reshape(whole, WIDTH, table.shape[1]).transpose(0, 2, 1)
    if rest:
        blocks[whole, :, :rest] = table[whole * WIDTH :].T
