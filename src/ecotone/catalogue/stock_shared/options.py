"""The options that shape a stock when it is loaded."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import lookup
from ecotone.io.selecting import named_values
from ecotone.model.quantities import Parameter

FISH_ROLES = ("age", "length", "weight", "maturity", "count")


def oldest_age(name: str, given: Any, most: int = 500) -> int:
    value = Parameter(name, 0, min=2, max=most, integer=True).numbers(given)
    if value.ndim:
        raise InputError(f"{name} shapes the model, so it takes one value.")
    return int(value)


@dataclass(frozen=True)
class Reading:
    """What the user said about their tables: the column of some roles, and which rows to keep."""

    columns: Mapping[str, str]
    where: Mapping[str, Any]

    @classmethod
    def of(cls, columns: Any, where: Any, roles: Collection[str], tables: Mapping[str, Any]) -> "Reading":
        if (columns or where) and all(each is None for each in tables.values()):
            raise InputError(f"columns and where say how to read {' or '.join(tables)}, so they need such a file.")
        named = {lookup(role, roles, "role"): str(name) for role, name in named_values("columns", columns).items()}
        return cls(named, named_values("where", where))
