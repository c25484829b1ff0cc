"""The instructions that read a forcing series, which is a constant of its kernel."""

from typing import Any

import numpy as np
from llvmlite import ir

from ecotone.engines.lanes.vector import DOUBLE, INT64, Vector, declared


def look_up(time: Vector, series: Any) -> Vector:
    """Return `series.inside(time)`."""
    function = declared(time.builder.module, name := f"ecotone.series.{series.key}", DOUBLE, DOUBLE)
    if function.is_declaration:
        _write(function, series)
    return time.by_lane(name)


def _write(function: ir.Function, series: Any) -> None:
    """Search a table that is padded to a power of two, so that no step needs a test of bounds."""
    length = 1 << (len(series.times) - 1).bit_length()
    table = np.full((length, 3), np.inf)
    table[: len(series.times)] = np.column_stack([series.times, series.values, series.slopes])
    raw = ir.Constant(ir.ArrayType(ir.IntType(8), table.nbytes), bytearray(table.tobytes()))
    stored = ir.GlobalVariable(function.module, raw.type, f"{function.name}.table")
    stored.initializer, stored.global_constant, stored.linkage, stored.align = raw, True, "internal", 8
    function.linkage = "internal"
    function.attributes.add("noinline")
    b = ir.IRBuilder(function.append_basic_block())
    numbers, first, row = b.bitcast(stored, DOUBLE.as_pointer()), DOUBLE(series.first), INT64(0)
    time = b.select(b.fcmp_ordered("<", function.args[0], first), first, function.args[0])

    def entry(row: ir.Value, column: int) -> ir.Value:
        return b.load(b.gep(numbers, [b.add(b.mul(row, INT64(3)), INT64(column))]))

    while length := length // 2:
        later = b.add(row, INT64(length))
        row = b.select(b.fcmp_ordered("<=", entry(later, 0), time), later, row)
    b.ret(b.fadd(entry(row, 1), b.fmul(entry(row, 2), b.fsub(time, entry(row, 0)))))
