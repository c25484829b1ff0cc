"""Apply a user's `columns` and `where` to a table whose reader looks for columns by name."""

from collections.abc import Collection
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup, quoted
from ecotone.io import cells
from ecotone.io.selecting import named_values, select_rows
from ecotone.io.tables import Table, as_table


def named_roles(columns: Any, roles: Collection[str]) -> dict[str, str]:
    """Return the user's column for each role that they name."""
    return {lookup(role, roles, "role"): str(name) for role, name in named_values("columns", columns).items()}


def picked_table(given: Any, expect: Collection[str], columns: dict[str, str], where: Any) -> Table:
    """Return the chosen rows, with each column in `columns` headed by its role, and no other so headed."""
    table = select_rows(as_table(given, expect=[*expect, *columns.values()]), named_values("where", where))
    taken, names = set(map(cells.key, columns)), dict[str, str]()
    for role, name in columns.items():
        if not (found := table.find(name)):
            known = listing(map(quoted, table.columns))
            raise InputError(f"{table.source}: there is no column {quoted(name)}. The columns are {known}.")
        if found in names:
            raise InputError(f"{table.source}: the column {quoted(found)} cannot be both {names[found]} and {role}.")
        names[found] = role
    return table.renamed({name: f"unused {name}" for name in table.columns if cells.key(name) in taken} | names)
