"""The options that shape a stock when it is loaded."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import lookup, quoted
from ecotone.model.quantities import Parameter

FISH_ROLES = ("age", "length", "weight", "maturity")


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
        named = {lookup(role, roles, "role"): str(name) for role, name in _pairs("columns", columns).items()}
        return cls(named, _pairs("where", where))


def _pairs(option: str, given: Any) -> dict[str, Any]:
    """Read 'a=1,2,b=3' as {'a': '1,2', 'b': '3'}."""
    if given is None or isinstance(given, Mapping):
        return {str(key): value for key, value in (given or {}).items()}
    found: dict[str, Any] = {}
    for part in str(given).split(","):
        name, sign, value = (each.strip() for each in part.partition("="))
        if sign and name and value:
            found[name] = value
        elif found and not sign:
            found[next(reversed(found))] += f",{name}"
        else:
            raise InputError(f"{option} takes NAME=VALUE, not {quoted(given)}.")
    return found
