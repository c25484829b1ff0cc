"""What the readers of flow tables share: cells from any source, amounts, and rows and columns that pair up."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.flows import limits
from ecotone.io import cells, layout, numerals
from ecotone.io.grid import Grid, frame_grid
from ecotone.io.tables import Table, read_grid

LARGEST = 1e100
_NOTHING = ("", "-", "–", "—", ".")


def keys(words: str) -> frozenset[str]:
    """Return headings, given as words with spaces between them, in the form in which cells are compared."""
    return frozenset(map(cells.key, words.split()))


def grid_of(source: Any, expect: Collection[str] = ()) -> Grid:
    """Take the cells of a file, a data frame or a mapping of columns."""
    if isinstance(source, str | os.PathLike):
        return read_grid(source, expect=expect)
    import pandas as pd

    if not isinstance(source, pd.DataFrame | Mapping):
        raise InputError(f"A table must be a file, a data frame or a mapping, not a {type(source).__name__}.")
    try:
        frame = pd.DataFrame(source)
    except (ValueError, TypeError):
        raise InputError("The table's columns must be lists of one length.") from None
    square = list(map(str, frame.index)) == list(map(str, frame.columns))
    return frame_grid(frame, index=frame.index.dtype.kind not in "iu" or frame.index.name is not None or square)


def table_of(source: Any, expect: Collection[str] = ()) -> Table:
    return Table(_signed(layout.trimmed(source if isinstance(source, Grid) else grid_of(source, expect), expect)))


def _signed(grid: Grid) -> Grid:
    """Write an accountant's (6) as -6, unless it is a heading too, or its column counts (1), (2), (3) and so on."""
    bracketed: dict[int, dict[int, str]] = {}
    for place, row in enumerate(grid.rows[1:], 1):
        for column, cell in enumerate(row.cells):
            if cell[:1] + cell[-1:] == "()" and numerals.is_number(cell[1:-1]) and cell not in grid.rows[0].cells:
                bracketed.setdefault(column, {})[place] = cell[1:-1]
    rows = [row._replace(cells=list(row.cells)) for row in grid.rows] if bracketed else grid.rows
    for column, found in bracketed.items():
        if len(found) == 1 or list(found.values()) != [str(number + 1) for number in range(len(found))]:
            for place, number in found.items():
                rows[place].cells[column] = f"-{number}"
    return replace(grid, rows=rows)


def column_among(table: Table, headings: Collection[str]) -> int | None:
    """Find the one column whose heading, less a unit in brackets, is among some `keys`."""
    found = [i for i, name in enumerate(table.columns) if heading_key(name) in headings]
    if len(found) > 1:
        first, second = (quoted(table.columns[i]) for i in found[:2])
        raise InputError(f"{table.source}: the columns {first} and {second} stand for the same thing. Remove one.")
    return found[0] if found else None


def heading_key(name: str) -> str:
    return cells.key(name.split("(")[0].split("[")[0].strip() or name)


def amounts(table: Table, column: int, rows: Iterable[int] | None = None, *, signed: bool = False) -> np.ndarray:
    """Read a column, or some of its rows. An empty cell or a dash is 0, but NA is refused: it may be anything."""
    picked = np.arange(len(table)) if rows is None else np.fromiter(rows, dtype=int)
    values, texts = table.numbers(column, allow_missing=True)[picked], table.text(column)
    for row in picked[np.isnan(values)]:
        if texts[row] not in _NOTHING:
            raise InputError(
                f"{table.where(row, column)}: a number is needed, not {quoted(texts[row])}. Write 0 if there is none."
            )
    values = np.nan_to_num(values)
    for row in picked[(abs(values) > LARGEST) | ((values < 0) & (not signed))][:1]:
        fault = "is negative" if texts[row].startswith(("-", "−")) and not signed else f"is above {LARGEST:g}"
        raise InputError(f"{table.where(row, column)}: the amount {quoted(texts[row])} {fault}.")
    return values


@dataclass(frozen=True)
class Square:
    """The names that head both a row and a column of a table, and the rows and columns that are left over."""

    names: list[str]
    rows: list[int]
    columns: list[int]
    other_rows: dict[int, str]
    other_columns: dict[int, str]


def square_of(table: Table, reserved: Collection[str]) -> Square | None:
    """Pair rows with columns, by the labels in a column at either end. `reserved` keys are never paired."""
    heads = [_pairing_key(name) for name in table.columns]
    labels = {column: table.text(column) for column in range(len(heads)) if column < 3 or column == len(heads) - 1}
    pairable = {head for head, name in zip(heads, table.columns, strict=True) if heading_key(name) not in reserved}
    counts = {column: len(pairable.intersection(map(_pairing_key, each))) for column, each in labels.items()}
    if not any(counts.values()):
        return None
    first = max(counts, key=counts.__getitem__)
    rows = [row for row, label in enumerate(labels[first]) if label and _pairing_key(label) in pairable]
    limits.COMPARTMENTS.check(len(rows), table.source)
    columns = _columns_of(table, rows, labels[first], heads)
    texts = sorted({first, *(column for column in range(min(columns)) if _is_text(table, column))})
    remarks = [i for i, name in enumerate(table.columns) if heading_key(name) not in reserved and is_remarks(table, i)]
    names = [" ".join(filter(None, parts)) for parts in zip(*map(table.text, texts), strict=True)]
    fullest = max(map(table.text, texts), key=lambda column: sum(map(str.isalpha, "".join(column))))
    taken_rows, taken_columns = set(rows), {*columns, *texts, *remarks}
    return Square(
        [labels[first][row] for row in rows],
        rows,
        columns,
        {row: fullest[row] or names[row] for row in range(len(table)) if row not in taken_rows and names[row]},
        {i: name for i, name in enumerate(table.columns) if i not in taken_columns},
    )


def _pairing_key(name: str) -> str:
    """Keep one-letter codes such as A and a apart. Eurostat heads a product's row CPA_A01 and its column A01."""
    return name if len(name) < 3 else cells.key(name.removeprefix("CPA_"))


def _columns_of(table: Table, rows: Sequence[int], labels: Sequence[str], heads: Sequence[str]) -> list[int]:
    places: dict[str, list[int]] = {}
    for column, head in enumerate(heads):
        places.setdefault(head, []).append(column)
    seen: set[str] = set()
    for row in rows:
        key = _pairing_key(labels[row])
        if key in seen or len(places[key]) > 1:
            twice = "row" if key in seen else "column"
            raise InputError(f"{table.where(row)}: more than one {twice} is named {quoted(labels[row])}. Rename one.")
        seen.add(key)
    return [places[_pairing_key(labels[row])][0] for row in rows]


def _is_text(table: Table, column: int) -> bool:
    """Whether a column to the left of the square holds labels, codes or row numbers."""
    texts = table.text(column)
    counting = texts in ([str(row + start) for row in range(len(texts))] for start in (0, 1))
    return counting or is_remarks(table, column)


def is_remarks(table: Table, column: int) -> bool:
    """Whether a column holds words and no number."""
    texts = table.text(column)
    return not any(map(numerals.is_number, texts)) and not all(map(cells.is_missing, texts))


def check_unbroken(table: Table, square: Square) -> None:
    """Refuse a row or column that stands among the paired ones but has no partner, as a misspelt one does."""
    for row, name in square.other_rows.items():
        if min(square.rows) < row < max(square.rows):
            raise InputError(f"{table.where(row)}: the row {quoted(name)} has no column of that name.")
    for column, name in square.other_columns.items():
        if min(square.columns) < column < max(square.columns):
            raise InputError(f"{table.source}: the column {quoted(name)} has no row of that name.")
