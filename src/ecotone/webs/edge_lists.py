"""Reading a table with one feeding link in each row."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, quoted
from ecotone.io import cells, layout, numerals
from ecotone.io.grid import Grid
from ecotone.io.selecting import select_rows
from ecotone.io.tables import Table
from ecotone.webs import headings
from ecotone.webs.links import PREDATOR_FIRST, PREY_FIRST, Links

_HEADER_KEYS = frozenset(map(cells.key, headings.LINK_TABLE))
_NO_LINK = frozenset(["false", "no"])


def read_edge_list(grid: Grid, header: bool | None, columns: Mapping[str, str], where: Mapping[str, Any]) -> Links:
    """Read the links. With `header` None, the first row is a header if it looks like one."""
    named = (*columns.values(), *where)
    grid = layout.trimmed(grid, named or (() if _species_bear_headings(grid) else headings.LINK_TABLE))
    grid, header = (grid, True) if header or named else _decide_header(grid)
    table = select_rows(Table(grid, header=header), where)
    first, second, stated = _link_columns(table, columns)
    weight = _weight_column(table, columns) if header else table.columns[2] if len(table.columns) == 3 else None
    _check_both_name_species(table, first, second)
    if not header:
        _check_one_link_in_a_row(table)
    links = Links(table.source, [], f"the column {quoted(first)}" if header else "the first column", stated)
    links.notes.extend(table.notes)
    if header and not stated and set(table.columns) - {first, second, weight}:
        links.notes.append(
            f"The links were read from the columns {quoted(first)} and {quoted(second)}. "
            "Name others with --column prey=NAME --column predator=NAME."
        )
    pairs = in_one_case(list(zip(table.text(first), table.text(second), strict=True)), links.notes)
    left_out = {
        "it repeats the header": [row for row, pair in enumerate(pairs) if _folded(pair) == _folded((first, second))],
        "a name is missing": [row for row, pair in enumerate(pairs) if not all(pair)],
        "its weight is 0": _weightless_rows(table, weight or table.find(*headings.PRESENCE)),
    }
    for reason, rows in left_out.items():
        if rows:
            more = f" The same goes for {counted(len(rows) - 1, 'more row')}." * (len(rows) > 1)
            links.notes.append(f"{table.where(rows[0])}: not a link, because {reason}.{more}")
    dropped = {row for rows in left_out.values() for row in rows}
    kept: dict[tuple[str, str], int] = {}
    for row in sorted(set(range(len(pairs))) - dropped):
        kept.setdefault(pairs[row], row)
    links.pairs = list(kept)
    if repeated := len(pairs) - len(dropped) - len(kept):
        links.notes.append(f"Left out {counted(repeated, 'repeated link')}.")
    if weight and ("weight" in columns or any(map(numerals.is_number, table.text(weight)))):
        place = f"the column {quoted(weight)}" if header else "the third column"
        links.weigh(lambda: table.take(kept.values()).numbers(weight, allow_missing=True).tolist(), place)
    return links


def _folded(pair: tuple[str, str]) -> list[str]:
    return [name.casefold() for name in pair]


def in_one_case(pairs: list[tuple[str, str]], notes: list[str], node: str = "species") -> list[tuple[str, str]]:
    """Give names that differ only in letter case their commonest spelling. Short codes such as A and a stay apart."""
    counts = Counter(name for pair in pairs for name in pair)
    usual: dict[str, str] = {}
    spelling = {
        name: usual.setdefault(unicodedata.normalize("NFKC", name).casefold(), name) if len(name) > 2 else name
        for name in sorted(counts, key=lambda name: (-counts[name], name.isupper()))
    }
    if changed := [f"{name} as {kept}" for name, kept in spelling.items() if name != kept]:
        notes.append(f"Names that differ only in letter case are one {node}. Read {listing(changed)}.")
    return [(spelling[prey], spelling[predator]) for prey, predator in pairs]


def _species_bear_headings(grid: Grid) -> bool:
    """Whether a row such as 'prey,predator' is a link, since a row above it has one of those species."""
    start = layout.expected_header(grid.rows, headings.LINK_TABLE)
    if not start or grid.rows[start].after_gap:
        return False
    names = set(filter(None, grid.rows[start].cells))
    return any(row.filled >= len(names) and names.intersection(row.cells) for row in grid.rows[:start])


def _decide_header(grid: Grid) -> tuple[Grid, bool]:
    if not grid.rows:
        return grid, False
    top, body = grid.rows[0].cells, grid.rows[1:]
    names = set(filter(None, top[:2]))
    recurring = any(names.intersection(row.cells[:2]) for row in body)
    known = sum(cells.key(cell) in _HEADER_KEYS for cell in top)
    titled = known or cells.key(top[0]) in map(cells.key, headings.NAME)
    if known >= 2 or (titled and not recurring) or not top[0]:
        return grid, True
    if recurring or len(body) < 2 or any(map(numerals.is_number, top)):
        return grid, False
    note = f"{grid.where(grid.rows[0].line)}: taken as the header, because its names occur in no other row."
    return replace(grid, notes=(*grid.notes, note)), True


def _weight_column(table: Table, columns: Mapping[str, str]) -> str | None:
    return column_for(table, columns, "weight") or table.find(*headings.WEIGHT)


def column_for(table: Table, columns: Mapping[str, str], role: str) -> str | None:
    """Return the column that the user names for a role, which must exist."""
    if role not in columns:
        return None
    table.text(columns[role])
    return table.find(columns[role])


def _link_columns(table: Table, columns: Mapping[str, str]) -> tuple[str, str, str | None]:
    """Return the two columns of names, and the orientation that their headings declare."""
    prey, predator = column_for(table, columns, "prey"), column_for(table, columns, "predator")
    if prey and prey == predator:
        raise InputError(f"{table.source}: the column {quoted(prey)} cannot hold both the prey and the predators.")
    if not prey and (found := table.find(*headings.PREY)) != predator:
        prey = found
    if not predator and (found := table.find(*headings.PREDATOR)) != prey:
        predator = found
    if bool(prey) != bool(predator):
        others = [column for column in table.columns if column not in (prey, predator)]
        partner = others[0] if len(others) == 1 else table.find(*headings.NAME)
        prey, predator = prey or partner, predator or partner
    if prey and predator and prey != predator:
        prey_first = table.columns.index(prey) < table.columns.index(predator)
        return (prey, predator, PREY_FIRST) if prey_first else (predator, prey, PREDATOR_FIRST)
    first, second = table.find(*headings.FIRST), table.find(*headings.SECOND)
    if first and second:
        return first, second, None
    describes_species = table.find(*headings.NAME) and table.find(*headings.MASS, *headings.CATEGORY)
    if len(table.columns) < 2 or prey or predator or describes_species:
        raise InputError(
            f"{table.source}: an edge list needs two columns of species, such as 'resource' and 'consumer'. "
            f"The columns are {listing(map(quoted, table.columns))}."
            + " Give a table of masses and categories with --nodes." * bool(describes_species)
            + " Name the two with --column prey=NAME --column predator=NAME." * (len(table.columns) > 2)
        )
    return table.columns[0], table.columns[1], None


def _check_both_name_species(table: Table, *columns: str) -> None:
    """Species may be numbered, but not in one column alone."""
    samples = [list(map(numerals.is_number, filter(None, table.text(name)[:100]))) for name in columns]
    for name, numbers, others in zip(columns, samples, reversed(samples), strict=True):
        if numbers and others and all(numbers) and not any(others):
            raise InputError(
                f"{table.source}: the column {quoted(name)} holds numbers, not species. An edge list needs "
                "two columns of species, such as 'resource' and 'consumer'."
            )


def _check_one_link_in_a_row(table: Table) -> None:
    """Refuse rows that list a species with all its prey, and the header of a matrix without its rows."""
    species = {*table.text(0), *table.text(1)}
    for column in range(2, len(table.columns)):
        for row, cell in enumerate(table.text(column)):
            if cell and not numerals.is_number(cell) and (cell in species or len(table) == 1 < column - 1):
                raise InputError(
                    f"{table.where(row)}: this row names more than two species, such as {quoted(cell)}. An edge list "
                    "has one link in each row, and a matrix has a row for each species."
                )


def _weightless_rows(table: Table, column: str | None) -> list[int]:
    """Find the pairs that are listed as absent, as in a matrix that was turned into rows."""
    weights = table.text(column) if column else []
    return [row for row, cell in enumerate(weights) if _is_zero(cell)]


def _is_zero(cell: str) -> bool:
    return cell.casefold() in _NO_LINK or 0 in (numerals.parse(cell, "."), numerals.parse(cell, ","))
