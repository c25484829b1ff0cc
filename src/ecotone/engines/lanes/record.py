"""A record of raw memory that Python lays out and compiled code reads by attribute.

Passing dozens of NumPy arrays between compiled functions costs reference counts and compile time.
Here they get one pointer, to a table with the address or the value of each field.
"""

from collections.abc import Mapping
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, lower_setattr_generic

from ecotone.engines.lanes.types import LANES, ROWS, as_vector, store_as
from ecotone.engines.lanes.vector import DOUBLE, INT64, Vector

KINDS = {
    "Lanes": LANES,  # one row, which may be assigned
    "Rows": ROWS,
    "Floats": types.CPointer(types.float64),
    "Integers": types.CPointer(types.int64),
    "int": types.int64,
    "float": types.float64,
}


class RecordType(types.Type):
    def __init__(self, name: str, fields: Mapping[str, str]) -> None:
        super().__init__(name)
        self.fields = {field: (slot, KINDS[kind]) for slot, (field, kind) in enumerate(fields.items())}


store_as(RecordType, INT64.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, field: str) -> Any:
        return record.fields[field][1] if field in record.fields else None


def _slot(builder: ir.IRBuilder, table: ir.Value, slot: int) -> ir.Value:
    value = builder.load(builder.gep(table, [INT64(slot)]))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(RecordType)
def _get(context: Any, builder: ir.IRBuilder, record: RecordType, table: ir.Value, field: str) -> ir.Value:
    slot, kind = record.fields[field]
    raw = _slot(builder, table, slot)
    if kind == LANES:
        return Vector.load(builder, builder.inttoptr(raw, DOUBLE.as_pointer()), INT64(0)).value
    convert = builder.bitcast if isinstance(kind, types.Number) else builder.inttoptr
    return convert(raw, context.get_value_type(kind))


@lower_setattr_generic(RecordType)
def _set(context: Any, builder: ir.IRBuilder, called: Any, values: Any, field: str) -> None:
    slot, kind = called.args[0].fields[field]
    if kind != LANES:
        raise TypeError(f"{field} cannot be assigned")
    row = builder.inttoptr(_slot(builder, values[0], slot), DOUBLE.as_pointer())
    as_vector(context, builder, values[1], called.args[1]).store(row, INT64(0))


def opener(record: RecordType) -> Any:
    """Return a compiled function that turns the address of a table into a record."""

    def lower(context: Any, builder: ir.IRBuilder, called: Any, values: Any) -> ir.Value:
        return builder.inttoptr(values[0], INT64.as_pointer())

    def open_record(typing: Any, address: Any) -> Any:
        return record(types.int64), lower

    return intrinsic(open_record)
