"""Teach numba three types: a value on every lane, a flag on every lane, and rows of values."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from ecotone.engines.lanes import WIDTH, elementary
from ecotone.engines.lanes.operations import OPERATIONS
from ecotone.engines.lanes.vector import DOUBLE, FLAGS, FLOATS, INT64, Vector


class _Spreading(types.Type):
    """A type that a plain value turns into where needed, so a variable may start as in `total = 0.0`."""

    plain: tuple[type, ...]

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, self.plain) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, self.plain) else None


class LanesType(_Spreading):
    plain = (types.Integer, types.Float, types.Boolean)


class MaskType(_Spreading):
    plain = (types.Boolean,)


class RowsType(types.Type):
    pass


LANES, MASK, ROWS = LanesType("Lanes"), MaskType("Mask"), RowsType("Rows")


def store_as(kind: type, stored: ir.Type) -> None:
    register_model(kind)(lambda manager, declared: models.PrimitiveModel(manager, declared, stored))


store_as(LanesType, FLOATS)
store_as(MaskType, FLAGS)
store_as(RowsType, DOUBLE.as_pointer())


def is_number(kind: Any) -> bool:
    return isinstance(kind, LanesType.plain)


def as_vector(context: Any, builder: ir.IRBuilder, value: ir.Value, kind: Any) -> Vector:
    if is_number(kind):
        return Vector.spread(builder, context.cast(builder, value, kind, types.float64))
    return Vector(builder, value)


lower_cast(types.Boolean, MaskType)(lambda context, builder, kind, _, value: Vector.spread(builder, value).value)
for _number in LanesType.plain:
    lower_cast(_number, LanesType)(
        lambda context, builder, kind, _, value: as_vector(context, builder, value, kind).value
    )


def define(function: Any, arguments: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    """Give a function or operator a meaning in compiled code. `emit` gets a Vector for each argument."""

    class Typing(AbstractTemplate):
        def generic(self, given: tuple[Any, ...], keywords: Any) -> Any:
            fit = len(given) == len(arguments) and all(
                kind == wanted or isinstance(kind, wanted.plain) for kind, wanted in zip(given, arguments, strict=True)
            )
            ours = function.__module__.startswith("ecotone") or not all(map(is_number, given))
            return signature(result, *arguments) if fit and ours and not keywords else None

    infer_global(function)(Typing)

    @lower_builtin(function, *arguments)
    def lower(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
        found = emit(*(Vector(builder, value) for value in values))
        return found.value if isinstance(found, Vector) else found


for _name, _operators in {
    "add": (operator.add, operator.iadd),
    "sub": (operator.sub, operator.isub),
    "mul": (operator.mul, operator.imul),
    "div": (operator.truediv, operator.itruediv),
    "min": (min,),
    "max": (max,),
}.items():
    for _operator in _operators:
        define(_operator, (LANES, LANES), LANES, OPERATIONS[_name])
for _operator in (operator.pow, operator.ipow):
    define(_operator, (LANES, LANES), LANES, elementary.power)
for _operator, _sign in zip(
    (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne),
    ["<", "<=", ">", ">=", "==", "!="],
    strict=True,
):
    define(_operator, (LANES, LANES), MASK, lambda a, b, sign=_sign: a.compare(sign, b))
for _operator in (operator.and_, operator.iand):
    define(_operator, (MASK, MASK), MASK, operator.and_)
for _operator in (operator.or_, operator.ior):
    define(_operator, (MASK, MASK), MASK, operator.or_)
define(operator.invert, (MASK,), MASK, operator.invert)
define(operator.neg, (LANES,), LANES, operator.neg)
define(abs, (LANES,), LANES, abs)


@type_callable(operator.getitem)
def _type_get(context: Any) -> Any:
    def typer(container: Any, index: Any) -> Any:
        if isinstance(index, types.Integer):
            return {ROWS: LANES, LANES: types.float64, MASK: types.boolean}.get(container)
        return types.float64 if container == ROWS and isinstance(index, types.BaseTuple) and len(index) == 2 else None

    return typer


@type_callable(operator.setitem)
def _type_set(context: Any) -> Any:
    def typer(container: Any, index: Any, value: Any) -> Any:
        whole_row = isinstance(index, types.Integer) and value == LANES
        return types.none if container == ROWS and (whole_row or is_number(value)) else None

    return typer


def _element(context: Any, builder: ir.IRBuilder, rows: ir.Value, index: ir.Value, kind: Any) -> ir.Value:
    row, lane = (context.cast(builder, builder.extract_value(index, k), kind[k], types.int64) for k in (0, 1))
    return builder.gep(rows, [builder.add(builder.mul(row, INT64(WIDTH)), lane)])


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _get_row(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
    return Vector.load(builder, values[0], context.cast(builder, values[1], called.args[1], types.int64)).value


@lower_builtin(operator.getitem, RowsType, types.BaseTuple)
def _get_element(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
    return builder.load(_element(context, builder, values[0], values[1], called.args[1]))


@lower_builtin(operator.getitem, LanesType, types.Integer)
@lower_builtin(operator.getitem, MaskType, types.Integer)
def _get_lane(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
    return builder.extract_element(*values)


@lower_builtin(operator.setitem, RowsType, types.Integer, types.Any)
def _set_row(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
    row = context.cast(builder, values[1], called.args[1], types.int64)
    as_vector(context, builder, values[2], called.args[2]).store(values[0], row)
    return context.get_dummy_value()


@lower_builtin(operator.setitem, RowsType, types.BaseTuple, types.Any)
def _set_element(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
    value = context.cast(builder, values[2], called.args[2], types.float64)
    builder.store(value, _element(context, builder, values[0], values[1], called.args[1]))
    return context.get_dummy_value()
