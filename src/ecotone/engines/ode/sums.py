"""The weighted sums of a step's stages, written out term by term with the tableau's numbers as constants."""

from collections.abc import Mapping
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ecotone.engines.lanes.types import LANES, ROWS
from ecotone.engines.lanes.vector import INT64, Vector
from ecotone.engines.ode import tableau
from ecotone.engines.ode.workspace import ALL


def _sum(builder: ir.IRBuilder, weights: Mapping[int, float], k: ir.Value, n: ir.Value, i: ir.Value) -> Vector:
    total = None
    for stage, weight in sorted(weights.items()):  # the latest stage is the last to be ready
        slope = Vector.load(builder, k, builder.add(builder.mul(n, INT64(stage)), i))
        total = slope * weight if total is None else slope.times_plus(weight, total)
    assert total is not None
    return total


def weighted(weights: Mapping[int, float]) -> Any:
    """Return a compiled function of (k, n, i) that sums the stages of variable i."""

    def lower(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
        return _sum(builder, weights, *values).value

    def typing(context: Any, k: Any, n: Any, i: Any) -> Any:
        return LANES(ROWS, types.int64, types.int64), lower

    return intrinsic(typing)


def _write_stage(builder: ir.IRBuilder, stage: int, values: Any) -> None:
    h, y, k, n, lowest, fate, out, y_new = values
    with cgutils.for_range(builder, n) as loop:
        i = loop.index
        extinct = builder.icmp_signed("==", builder.load(builder.gep(fate, [i])), INT64(ALL))
        with builder.if_else(extinct, likely=False) as (gone, left):
            with gone:
                for rows in (out, y_new) if stage == tableau.NEW else (out,):
                    Vector.of(builder, 0).store(rows, i)
            with left:
                slope = _sum(builder, tableau.STAGES[stage], k, n, i)
                value = slope.times_plus(Vector(builder, h), Vector.load(builder, y, i))
                floor = Vector.spread(builder, builder.load(builder.gep(lowest, [i])))
                (floor > value).choose(floor, value).store(out, i)
                if stage == tableau.NEW:
                    value.store(y_new, i)


@intrinsic
def write_stage(
    typing: Any, stage: Any, h: Any, y: Any, k: Any, n: Any, lowest: Any, fate: Any, out: Any, y_new: Any
) -> Any:
    """Put a stage's state in `out`, kept above `lowest`. The new state also goes to `y_new`, as it is."""

    def lower(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
        end = builder.append_basic_block()
        switch = builder.switch(values[0], end)
        for number in range(1, len(tableau.STAGES)):
            switch.add_case(number, block := builder.append_basic_block())
            builder.position_at_end(block)
            _write_stage(builder, number, values[1:])
            builder.branch(end)
        builder.position_at_end(end)
        return context.get_dummy_value()

    return types.none(types.int64, LANES, ROWS, ROWS, types.int64, lowest, fate, ROWS, ROWS), lower
