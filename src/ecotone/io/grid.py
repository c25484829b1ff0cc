"""The cells of a file or sheet, before anything is known about a header."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, NamedTuple

from ecotone.base import limits
from ecotone.base.collection import uncollected
from ecotone.base.text import listing
from ecotone.io import cells


class Row(NamedTuple):
    """The cleaned cells of one row, and its line in the file, counted from 1."""

    line: int
    cells: list[str]
    after_gap: bool = False

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, which may differ in length.

    `separator` is None unless they come from a text file. `comment` is the last comment line above them,
    split into cells, since some programs write the header as one. `notes` says what was left out.
    """

    source: str
    rows: list[Row] = field(repr=False)
    separator: str | None = None
    comment: Row | None = None
    notes: tuple[str, ...] = ()
    decimal: str | None = None  # the decimal mark, if the user named it
    dates: str | None = None  # and the order of day, month and year

    def where(self, *lines: int) -> str:
        """Name the file and some of its lines, for a message."""
        unit = "row" if self.separator is None else "line"
        return f"{self.source}, {unit}{'s' * (len(lines) > 1)} {listing(lines, most=6)}"

    def noting(self, note: str) -> "Grid":
        return replace(self, notes=(*self.notes, note))


@uncollected()
def filled_rows(numbered: Iterable[tuple[int, list[str]]], source: str) -> list[Row]:
    """Keep the rows that hold something, without the empty columns to the left of them all."""
    rows = []
    gap = False
    for line, row in numbered:
        if any(row):
            rows.append(Row(line, row, gap))
        gap = not any(row)
    width = max((len(row.cells) for row in rows), default=0)
    limits.TABLE_CELLS.check(len(rows) * width, source)
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [row._replace(cells=row.cells[margin:]) for row in rows] if margin else rows


def cell_of(value: Any) -> str:
    """Turn a value from a spreadsheet or data frame into a cell."""
    if isinstance(value, str):
        return cells.clean(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, Integral):
        return cells.Stored(value)
    if isinstance(value, Real) and math.isfinite(value):
        return cells.stored(float(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else cells.clean(str(value))


def frame_grid(frame: Any, *, index: bool, source: str = "The data frame") -> Grid:
    """Take the cells of a pandas data frame. Its column names are row 0, and its first row is row 1."""
    limits.TABLE_ROWS.check(len(frame), source)
    limits.TABLE_CELLS.check(frame.size, source)
    values = frame.astype(object).where(frame.notna(), None)
    header = [frame.index.name] * index + list(frame.columns)
    rows = [header, *values.itertuples(index=index, name=None)]
    return Grid(source, filled_rows(enumerate(list(map(cell_of, row)) for row in rows), source))
