"""Reading a predation matrix, with or without names, and telling one from an edge list."""

import re
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from typing import Any

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, quoted
from ecotone.io import cells, layout, numerals
from ecotone.io.grid import Grid, Row
from ecotone.io.tables import Table
from ecotone.webs import headings
from ecotone.webs.links import PREDATOR_FIRST, PREY_FIRST, Links

_MARKS = dict.fromkeys(["x", "+", "true", "yes"], 1.0) | dict.fromkeys(["", "-", ".", "false", "no"], 0.0)
_ROLES = dict.fromkeys(map(cells.key, headings.PREY), PREY_FIRST)
_ROLES |= dict.fromkeys(map(cells.key, headings.PREDATOR), PREDATOR_FIRST)
_SAMPLE_ROWS = 50


def read_matrix(grid: Grid) -> Links | None:
    """Read the links of a matrix, or return None if the grid is not one. Any positive entry is a link."""
    grid = _with_names_first(layout.trimmed(grid))
    labels = _labelled_sides(grid)
    if labels is None:
        return None
    has_header, has_row_names = labels
    _check_complete(grid)
    table = Table(grid, header=has_header)
    limits.SPECIES.check(max(len(table), len(table.columns)) - 2, table.source)
    columns = list(table.columns[has_row_names:]) if has_header else None
    rows = table.text(0) if has_row_names else None
    links = Links(table.source, [], "the rows", notes=list(table.notes))
    if rows is None or columns is None:
        rows = columns = _names_of_square(table, rows or columns, has_row_names)
    else:
        links.stated = _corner_orientation(table.columns[0])
        columns = _matched(columns, rows)
    _check_names(table, rows, columns)
    _collect(table, rows, columns, has_row_names, links)
    return links


@lru_cache(maxsize=1024)
def _entry(cell: str) -> float | None:
    """Return an entry's value. Only its sign counts, so either decimal mark will do."""
    readings = (_MARKS.get(cell.casefold()), numerals.parse(cell, "."), numerals.parse(cell, ","))
    return next((value for value in readings if value is not None), None)


def _is_entry(cell: str) -> bool:
    return _entry(cell) is not None or cells.is_missing(cell) or cells.is_error(cell)


def _with_names_first(grid: Grid) -> Grid:
    """Move the column of row names to the front, wherever it stands, and leave out other columns of text."""
    width = max((len(row.cells) for row in grid.rows), default=0)
    if width < 4 or len(grid.rows) < 4 or any(len(row.cells) < width for row in grid.rows):
        return grid
    top, sample = grid.rows[0].cells, grid.rows[1:_SAMPLE_ROWS]
    columns = [list(filter(None, column)) for column in zip(*(row.cells for row in sample), strict=True)]
    texts = [i for i, column in enumerate(columns) if 2 * sum(map(_is_entry, column)) < len(column)]
    naming = next((i for i in texts if _is_named_alike(top, columns[i], least=3)), None)
    if naming is None or texts == [0]:
        return grid
    species = {cells.key(row.cells[naming]) for row in grid.rows[1:]}
    extra = [i for i in texts if i != naming and cells.key(top[i]) not in species]
    order = [naming, *(i for i in range(width) if i != naming and i not in extra)]
    grid = replace(grid, rows=[row._replace(cells=[row.cells[i] for i in order]) for row in grid.rows])
    note = f"Left out the matrix's columns of text: {listing(quoted(top[i]) for i in extra)}."
    return grid.noting(note) if extra else grid


def _labelled_sides(grid: Grid) -> tuple[bool, bool] | None:
    """Say whether a matrix has a header and whether it has row names. Return None for other tables."""
    if len(grid.rows) < 2:
        return None
    top, body = _stripped(grid.rows[0]), grid.rows[1:]
    width = max(len(_stripped(row)) for row in grid.rows)
    if width < 2 or not _holds_entries(body[:_SAMPLE_ROWS], width):
        return None
    side = [row.cells[0] for row in body]
    if not any(side) and not _is_entry(top[0]):
        return (True, True) if len(body) == width - 1 > 2 else None
    if top[0] and all(map(_is_entry, top)) and not _is_named_alike(top[1:], side, least=3):
        return (False, False) if _is_bare_matrix(grid.rows, width) else None
    named_rows = not all(map(_is_entry, side))
    if named_rows and len(grid.rows) == width - 1 and all(map(_is_entry, top[1:])):
        return False, True
    if named_rows or _is_named_alike(top, side, least=2):
        lists_links = layout.expected_header(grid.rows[:1], headings.LINK_TABLE) is not None
        return (True, True) if width > 2 and (not lists_links or _is_named_alike(top, side, 2)) else None
    if layout.expected_header(grid.rows[:1], headings.LINK_TABLE) is not None and not _is_binary(body):
        return None
    if not top[0]:
        return (True, True) if width > 3 else None
    return (True, False) if _is_bare_matrix(body, width) else None


def _stripped(row: Row) -> list[str]:
    return row.cells[: max(i for i, cell in enumerate(row.cells, 1) if cell)]


def _holds_entries(rows: list[Row], width: int) -> bool:
    """Whether the cells beyond the first column are entries, apart from a slip or two."""
    second = [_is_entry(cell) for row in rows for cell in row.cells[1:2]]
    rest = [_is_entry(cell) for row in rows for cell in row.cells[1:width]]
    return 2 * sum(second) > len(second) and sum(rest) >= 0.75 * len(rest)


def _is_named_alike(top: list[str], side: list[str], least: int) -> bool:
    """Whether the header repeats most of the names in the first column."""
    names = set(map(cells.key, side))
    shared = names & {form for cell in top for form in (cells.key(cell), cells.key(cell.removeprefix("X")))}
    return len(names) == len(side) and len(shared) >= least and 2 * len(shared) > min(len(top), len(side))


def _is_binary(rows: list[Row]) -> bool:
    return all(_entry(cell) in (0, 1) for row in rows[:_SAMPLE_ROWS] for cell in row.cells)


def _is_bare_matrix(rows: list[Row], width: int) -> bool:
    """Tell rows of entries from an edge list whose species are numbered."""
    if len(rows) == width > 3 or (_is_binary(rows) and (len(rows) > 1 or width > 2)):
        return True
    ends = [_entry(cell) or 0 for row in rows[:_SAMPLE_ROWS] for cell in row.cells[:2]]
    fractions = any(value % 1 for value in ends) and len(rows) == width
    return fractions or (width > 2 and 2 * ends.count(0) > len(ends))


def _check_complete(grid: Grid) -> None:
    """Refuse a short row in a matrix that writes out its zeros, since the rest of the row was lost."""
    width = len(_stripped(grid.rows[0]))
    short = [row for row in grid.rows if len(row.cells) < width and "0" in row.cells]
    if short:
        raise InputError(
            f"{grid.where(short[0].line)}: the matrix row ends early, after {len(short[0].cells)} of {width} cells."
        )


def _names_of_square(table: Table, names: list[str] | None, has_row_names: bool) -> list[str]:
    width = len(table.columns) - has_row_names
    if width != len(table):
        raise InputError(
            f"{table.source}: the matrix has {counted(len(table), 'row')} and {counted(width, 'column')}. "
            "Unless both rows and columns have names, it must be square, with 0 for no link."
        )
    return names or [str(number) for number in range(1, width + 1)]


def _corner_orientation(corner: str) -> str | None:
    """Read a corner such as 'prey \\ predator', whose first word names the rows."""
    roles = [_ROLES.get(cells.key(part)) for part in re.split(r"[\\/|]", corner)]
    return roles[0] if all(roles) and len(set(roles)) == len(roles) else None


def _matched(columns: list[str], rows: list[str]) -> list[str]:
    """Give each column the name of its row, where it is only numbered or R has rewritten it."""
    known = set(rows)
    numbers = [re.sub(r"^(V|X|column )", "", name) for name in columns]
    numbered = numbers == [str(number) for number in range(1, len(columns) + 1)]
    if numbered and len(rows) == len(columns) and known.isdisjoint([*columns, *numbers]):
        return rows
    by_key = {cells.key(name): name for name in known.difference(columns)}
    return [
        name if name in known else by_key.get(cells.key(name)) or by_key.get(cells.key(name.removeprefix("X")), name)
        for name in columns
    ]


def _check_names(table: Table, rows: list[str], columns: list[str]) -> None:
    if "" in rows:
        raise InputError(f"{table.where(rows.index(''))}: this row of the matrix has no name.")
    for name in columns:
        if re.fullmatch(r"column \d+", name):
            raise InputError(f"{table.source}: {name} of the matrix has no name.")
    for side, names in (("row", rows), ("column", columns)):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        if repeated:
            raise InputError(f"{table.source}: more than one {side} of the matrix is named {quoted(repeated[0])}.")


def _collect(table: Table, rows: list[str], columns: list[str], offset: int, links: Links) -> None:
    """Fill in the names, pairs and notes of `links`."""
    totals = [name for name in dict.fromkeys([*rows, *columns]) if cells.is_total(name)]
    links.names = [name for name in dict.fromkeys([*rows, *columns]) if name not in totals]
    unknown = 0
    places: dict[int, list[int]] = {}  # the rows of each column's links
    for position, column in enumerate(columns, offset):
        for row, cell in enumerate(table.text(position)):
            value = _entry(cell)
            if value is None and cells.is_missing(cell):
                unknown += 1
            elif value is None or value < 0:
                raise InputError(
                    f"{table.where(row, position)}: {quoted(cell)} is not an entry of a predation matrix. "
                    "Use 0 for no link, and 1 or a positive weight for a link."
                )
            elif value and column not in totals and rows[row] not in totals:
                links.pairs.append((rows[row], column))
                places.setdefault(position, []).append(row)
    if any(_entry(cell) != 1 for position, found in places.items() for cell in _picked(table.text(position), found)):
        links.weigh(lambda: _weights(table, places), "the matrix")
    if unknown:
        links.notes.append(f"Took {counted(unknown, 'missing entry', 'missing entries')} of the matrix as no link.")
    if totals:
        links.notes.append(f"Left out the totals of the matrix: {listing(totals)}.")
    links.notes.extend(_unmatched_names(set(rows) - set(totals), set(columns) - set(totals)))


def _picked(column: Any, rows: list[int]) -> list[Any]:
    return [column[row] for row in rows]


def _weights(table: Table, places: dict[int, list[int]]) -> list[float]:
    numbers = (_picked(table.numbers(position, allow_missing=True), rows) for position, rows in places.items())
    return list(map(float, chain.from_iterable(numbers)))


def _unmatched_names(rows: set[str], columns: set[str]) -> list[str]:
    """Point out the names that a slip of spelling may have turned into two species."""
    if rows == columns or len(rows) != len(columns) or len(rows - columns) > max(1, len(rows) / 4):
        return []
    return [
        f"Only the rows of the matrix name {listing(sorted(rows - columns))}, and only its columns name "
        f"{listing(sorted(columns - rows))}. They were taken as different species."
    ]
