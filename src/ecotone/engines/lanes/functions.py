"""Functions for code that runs on lanes. Outside compiled code they are NumPy's."""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ecotone.engines.lanes import WIDTH, elementary
from ecotone.engines.lanes.operations import OPERATIONS
from ecotone.engines.lanes.types import LANES, MASK, ROWS, define
from ecotone.engines.lanes.vector import DOUBLE, INT64, Vector

# Names for annotations. Compiled code infers the types.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any


def where(test: Mask, if_true: Lanes, if_false: Lanes) -> Lanes:
    """Choose lane by lane. Use it in place of `if`, which cannot differ between lanes."""
    return np.where(test, if_true, if_false)


def any_lane(test: Mask) -> bool:
    return bool(np.any(test))


def times_plus(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """Return a*b + c, in one instruction where the processor has it."""
    return a * b + c


def greater(a: Lanes, b: Lanes) -> Lanes:
    """Return a if it is greater than b, else b. Quicker than max, because it passes over a NaN in a."""
    return np.where(a > b, a, b)


def lesser(a: Lanes, b: Lanes) -> Lanes:
    """Return a if it is less than b, else b."""
    return np.where(a < b, a, b)


def exp(x: Lanes) -> Lanes:
    return np.exp(x)


def log(x: Lanes) -> Lanes:
    return np.log(x)


def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


def sin(x: Lanes) -> Lanes:
    return np.sin(x)


def cos(x: Lanes) -> Lanes:
    return np.cos(x)


def tanh(x: Lanes) -> Lanes:
    return np.tanh(x)


def rough_log2(x: Lanes) -> Lanes:
    return np.log2(x)


def rough_exp2(x: Lanes) -> Lanes:
    return np.exp2(x)


def start_power(x: Lanes, y: Lanes) -> Lanes:
    return x


def finish_power(x: Lanes, y: Lanes, started: Lanes) -> Lanes:
    """Return x ** y, given `start_power(x, y)`."""
    return x**y


define(rough_log2, (LANES,), LANES, elementary.rough_log2)
define(rough_exp2, (LANES,), LANES, elementary.rough_exp2)
define(start_power, (LANES, LANES), LANES, elementary.start_power)
define(finish_power, (LANES, LANES, LANES), LANES, elementary.finish_power)
define(where, (MASK, LANES, LANES), LANES, Vector.choose)
define(any_lane, (MASK,), types.boolean, Vector.any)
define(times_plus, (LANES, LANES, LANES), LANES, Vector.times_plus)
define(greater, (LANES, LANES), LANES, lambda a, b: (a > b).choose(a, b))
define(lesser, (LANES, LANES), LANES, lambda a, b: (a < b).choose(a, b))
for _function in (exp, log, sqrt, sin, cos, tanh):
    define(_function, (LANES,), LANES, OPERATIONS[_function.__name__])


@intrinsic
def rows_from(typing: Any, rows: Any, first: Any) -> Any:
    """Return the rows from number `first` on, of rows or of a pointer to floats."""

    def lower(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
        return builder.gep(values[0], [builder.mul(values[1], INT64(WIDTH))])

    return ROWS(rows, types.int64), lower


@intrinsic
def pointer_to(typing: Any, array: Any) -> Any:
    """Return the address of an array's values. The caller keeps the array alive."""

    def lower(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), lower


@intrinsic
def call_kernel(typing: Any, address: Any, job: Any, t: Any, y: Any, p: Any, data: Any, out: Any, work: Any) -> Any:
    """Call a model's kernel through its address, so that the caller compiles once for all models."""
    floats, integers = DOUBLE.as_pointer(), INT64.as_pointer()
    kernel = ir.FunctionType(ir.VoidType(), [INT64, floats, floats, floats, integers, floats, floats])

    def lower(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
        builder.call(builder.inttoptr(values[0], kernel.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, ROWS, ROWS, ROWS, data, ROWS, ROWS), lower
