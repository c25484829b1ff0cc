"""A table that gives a network's compartments their names, stocks, living flags and boundary flows."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, quoted
from ecotone.flows.boundary import EXPORTS, IMPORTS, RESPIRATION, WORDS
from ecotone.flows.network import FlowNetwork, distinct
from ecotone.flows.sheets import amounts, column_among, keys, table_of
from ecotone.io import cells
from ecotone.io.tables import Table

NAMES = keys("name names compartment node group species sector label taxon")
STOCKS = keys("stock stocks biomass storage standing_stock")
LIVING = keys("living alive is_living")
_AMOUNTS = {"stocks": STOCKS, **{role: WORDS[role] for role in (IMPORTS, EXPORTS, RESPIRATION)}}
_YES, _NO = keys("1 true t yes y living alive l"), keys("0 false f no n non-living dead detritus")


def living_flags(table: Table, column: int, rows: Iterable[int]) -> list[bool]:
    texts, rows = table.text(column), list(rows)
    for row in rows:
        if cells.key(texts[row]) not in _YES | _NO:
            raise InputError(f"{table.where(row, column)}: expected yes or no, not {quoted(texts[row])}.")
    return [cells.key(texts[row]) in _YES for row in rows]


def with_compartments(network: FlowNetwork, source: Any) -> FlowNetwork:
    """Put a table's values in place of the network's. An empty cell changes nothing.

    Rows go by name. If the network's compartments are only numbered, they go by position, and name them.
    """
    table = table_of(source, NAMES | STOCKS | LIVING)
    named, flagged = column_among(table, NAMES), column_among(table, LIVING)
    columns = {key: column for key, words in _AMOUNTS.items() if (column := column_among(table, words)) is not None}
    if named is None and flagged is None and not columns:
        raise InputError(
            f"{table.source}: a table of compartments needs some of the columns name, stock, living, imports, "
            f"exports and respiration. The columns are {listing(map(quoted, table.columns))}."
        )
    if not len(table):
        raise InputError(f"{table.source}: there is a header, but no compartment below it.")
    if named is None and 0 not in (flagged, *columns.values()):
        named = 0
    network, names = _named(network, table, named)
    changes: dict[str, Any] = {}
    for key, column in (columns | ({} if flagged is None else {"living": flagged})).items():
        rows = [row for row, cell in enumerate(table.text(column)) if not cells.is_missing(cell)]
        values = living_flags(table, column, rows) if key == "living" else amounts(table, column, rows).tolist()
        changes[key] = {names[row]: value for row, value in zip(rows, values, strict=True)}
    notes = [note for note in network.notes if flagged is None or not note.endswith(("--compartments.", "as living."))]
    return network.replace(**changes, notes=(*notes, *table.notes))


def _named(network: FlowNetwork, table: Table, column: int | None) -> tuple[FlowNetwork, list[str]]:
    """Return the network, renamed if need be, and the compartment that each row stands for."""
    given = list(network.names) if column is None else table.text(column)
    for row in (row for row, name in enumerate(given) if not name):
        raise InputError(f"{table.where(row)}: the name is missing.")
    numbered = network.names == tuple(map(str, np.arange(len(network)) + 1))
    if column is None or (numbered and not set(given) <= set(network.names)):
        if len(table) != len(network):
            raise InputError(
                f"{table.source}: its rows go by position, so it needs {counted(len(network), 'row')}, "
                f"not {len(table):,}."
            )
        return network.replace(names=distinct(given)), list(distinct(given))
    names: dict[str, None] = {}
    for row, name in enumerate(given):
        try:
            found = network.names[network.index(name)]
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
        if found in names:
            raise InputError(f"{table.where(row)}: {quoted(name)} is listed twice.")
        names[found] = None
    return network, list(names)
