"""A patch on a field, four numbers at a time. The rows of a patch are too short for the loop vectoriser.

Both arrays are floats in C order. The patch's first cell lies on (column, bottom). It is at least four cells high, and
wraps around the field in x but not in y. A row ends with its last four numbers, which may overlap those before.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ecotone.engines.lanes.cache import source_digest

WIDTH = 4
_INDEX = ir.IntType(64)
_FLOATS, _INDICES = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(_INDEX, WIDTH)


def _spread(builder: Any, value: Any, kind: Any) -> Any:
    vector = ir.Constant(kind, ir.Undefined)
    for lane in range(WIDTH):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


class _Overlay:
    """Writes the loops over a patch and the cells under it."""

    def __init__(self, context: Any, builder: Any, called: Any, values: Any) -> None:
        self.builder, self.column, self.bottom = builder, values[1], values[2]
        self.field, self.patch = (context.make_array(called.args[k])(context, builder, values[k]) for k in (0, 3))
        self.nx, self.ny = cgutils.unpack_tuple(builder, self.field.shape)
        self.wide, self.high = cgutils.unpack_tuple(builder, self.patch.shape)
        self.last = builder.sub(self.high, _INDEX(WIDTH))

    @contextmanager
    def rows(self) -> Iterator[tuple[Any, Any]]:
        """Loop over the rows, as pointers into the field and the patch."""
        b = self.builder
        with cgutils.for_range(b, self.wide) as loop:
            column = b.add(self.column, loop.index)
            column = b.select(b.icmp_signed("<", column, self.nx), column, b.sub(column, self.nx))
            cells = b.gep(self.field.data, [b.add(b.mul(column, self.ny), self.bottom)])
            yield cells, b.gep(self.patch.data, [b.mul(loop.index, self.high)])

    def places(self) -> Any:
        """Loop over where the vectors of a row begin, but for the last."""
        return cgutils.for_range_slice(self.builder, _INDEX(0), self.last, _INDEX(WIDTH))

    def load(self, row: Any, at: Any) -> Any:
        return self.builder.load(self._pointer(row, at), align=8)

    def store(self, vector: Any, row: Any, at: Any) -> None:
        self.builder.store(vector, self._pointer(row, at), align=8)

    def _pointer(self, row: Any, at: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(row, [at]), _FLOATS.as_pointer())


def _fit(*arrays: Any) -> bool:
    return all((each.dtype, each.ndim, each.layout) == (types.float64, 2, "C") for each in arrays)


@intrinsic
def block_sum(typing: Any, field: Any, column: Any, bottom: Any, patch: Any) -> Any:
    """Return the sum of field * patch."""

    def emit(context: Any, b: Any, called: Any, values: Any) -> Any:
        on, zero = _Overlay(context, b, called, values), ir.Constant(_FLOATS, [0.0] * WIDTH)
        sums, ends = (cgutils.alloca_once_value(b, zero) for _ in range(2))
        with on.rows() as (cells, weights):
            with on.places() as (at, _):
                b.store(b.fadd(b.load(sums), b.fmul(on.load(cells, at), on.load(weights, at))), sums)
            b.store(b.fadd(b.load(ends), b.fmul(on.load(cells, on.last), on.load(weights, on.last))), ends)
        repeated = _spread(b, b.and_(b.neg(on.high), _INDEX(WIDTH - 1)), _INDICES)
        fresh = b.icmp_signed(">=", ir.Constant(_INDICES, list(range(WIDTH))), repeated)
        total = b.fadd(b.load(sums), b.select(fresh, b.load(ends), zero))
        lanes = [b.extract_element(total, ir.IntType(32)(lane)) for lane in range(WIDTH)]
        return b.fadd(b.fadd(*lanes[:2]), b.fadd(*lanes[2:]))

    return (types.float64(field, types.int64, types.int64, patch), emit) if _fit(field, patch) else None


@intrinsic
def block_add(typing: Any, field: Any, column: Any, bottom: Any, patch: Any, amount: Any) -> Any:
    """Add amount * patch to the field."""

    def emit(context: Any, b: Any, called: Any, values: Any) -> Any:
        on, factor = _Overlay(context, b, called, values), _spread(b, values[4], _FLOATS)
        with on.rows() as (cells, weights):
            end = b.fadd(on.load(cells, on.last), b.fmul(factor, on.load(weights, on.last)))
            with on.places() as (at, _):
                on.store(b.fadd(on.load(cells, at), b.fmul(factor, on.load(weights, at))), cells, at)
            on.store(end, cells, on.last)
        return context.get_dummy_value()

    return (types.none(field, types.int64, types.int64, patch, types.float64), emit) if _fit(field, patch) else None


for _each in (block_sum, block_add):  # what stands for them in the digest of a compiled caller
    _each.py_func = f"{_each.__name__} {source_digest(__file__)}"
