"""Pick the rows of a table by what they hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.io import cells, numerals
from ecotone.io.grid import cell_of
from ecotone.io.tables import Table


def named_values(option: str, given: Any) -> dict[str, Any]:
    """Read `columns` or `where` of a catalogue model: a mapping, or text such as 'a=1,2,b=3'."""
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


def select_rows(table: Table, where: Mapping[str, Any] | None) -> Table:
    """Keep the rows that match in every named column.

    A column takes a value, a list of values, "a,b", or a range of numbers as "low:high". Letter case does not matter.
    """
    if not where:
        return table
    if not isinstance(where, Mapping):
        raise InputError(f"where takes {{column: value}}, not {quoted(where)}.")
    if not len(table):
        raise InputError(f"{table.source}: there are no rows under its header.")
    kept = np.ones(len(table), dtype=bool)
    for column, wanted in where.items():
        texts = table.text(column)
        if not (kept := kept & _matching(table, column, texts, wanted)).any():
            raise InputError(
                f"{table.source}: no row has {quoted(wanted)} in the column {quoted(column)}"
                f"{' and meets the other conditions' * (len(where) > 1)}. "
                f"That column has {listing(map(quoted, dict.fromkeys(texts)))}."
            )
    return table.take(np.flatnonzero(kept))


def _matching(table: Table, column: str, texts: list[str], wanted: Any) -> np.ndarray:
    folded = np.array([text.casefold() for text in texts], dtype=object)
    if isinstance(wanted, str):
        wanted = [wanted] if cells.clean(wanted).casefold() in folded else wanted.split(",")
    found = np.zeros(len(texts), dtype=bool)
    for value in map(cell_of, np.ravel(np.array(wanted, dtype=object))):
        ends = [numerals.parse(end.strip(), ".") for end in value.split(":")]
        numeric = all(numerals.is_number(text) or cells.is_missing(text) for text in set(texts))
        if numeric and len(ends) <= 2 and None not in ends:
            numbers = table.numbers(column, allow_missing=True)
            found |= (numbers >= ends[0]) & (numbers <= ends[-1])
        else:
            found |= folded == value.casefold()
    return found
