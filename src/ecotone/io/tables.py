"""The one reader of tables: CSV, TSV, space-separated text, Excel and OpenDocument, as people save them."""

import os
from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base import limits
from ecotone.base.collection import uncollected
from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, printable, quoted
from ecotone.io import cells, layout, numerals, spreadsheets
from ecotone.io.decoding import decode
from ecotone.io.delimited import ALIGNED, SPACES, text_grid
from ecotone.io.grid import Grid, Row, frame_grid
from ecotone.io.sources import data_file

Column = str | int


class Table:
    """Named columns of cells, which become text or numbers on request.

    A column is given by its name, which `find` resolves, or by its position. Rows count from 0, below
    the header. `notes` says what was left out of the file or assumed about it.
    """

    @uncollected()
    def __init__(self, grid: Grid, *, header: bool = True) -> None:
        """Make a table of a grid whose first row is the header, unless `header` is false."""
        if not grid.rows:
            raise InputError(f"{grid.source}: there is no table in it, because it is empty.")
        self.source, self.dates = grid.source, grid.dates
        self._grid = grid
        self._rows = grid.rows[1:] if header else grid.rows
        names = _header_cells(grid) if header else []
        self.notes = grid.notes + _check_lengths(grid, len(names or grid.rows[0].cells), self._rows, header)
        width = max(len(row.cells) for row in grid.rows)
        lists = [names, *(row.cells for row in self._rows)]
        padded = (each + [""] * (width - len(each)) if len(each) < width else each for each in lists)
        kept = [(i, column) for i, column in enumerate(zip(*padded, strict=False), 1) if any(column)]
        self.columns: tuple[str, ...] = tuple(column[0] or f"column {i}" for i, column in kept)
        self._cells = [column[1:] for _, column in kept]

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<Table {self.source}: {counted(len(self), 'row')} of {listing(self.columns)}>"

    def find(self, *names: str) -> str | None:
        """Return the column of the first name that has one: exactly, or else ignoring case and punctuation.

        A single letter in another case comes last, since T is seldom t.
        """
        for name in sorted(names, key=lambda name: len(name) == 1 and name not in self.columns):
            if name in self.columns:
                return name
            matches = self._by_key.get(cells.key(name), [])
            same_case = [match for match in matches if _letters(match) == _letters(name)]
            if len(same_case or matches) > 1:
                raise InputError(
                    f"{self.source}: {quoted(name)} could be the column {' or '.join(map(quoted, matches))}. "
                    "Give the exact name."
                )
            if matches:
                return (same_case or matches)[0]
        return None

    def text(self, column: Column) -> list[str]:
        """Return a column's cells as text. NA stays 'NA', and a spreadsheet's error value is refused."""
        texts = self._cells[self._position(column)]
        for row, cell in enumerate(texts):
            if cells.is_error(cell):
                raise InputError(f"{self.where(row, column)}: {cells.describe_error(cell)}")
        return list(map(str, texts))

    def numbers(self, column: Column, *, allow_missing: bool = False) -> np.ndarray:
        """Return a column as finite numbers. With `allow_missing`, an empty cell or NA gives NaN."""
        texts = self._cells[self._position(column)]
        where = partial(self.where, column=column)
        decimal = self._grid.decimal or numerals.decimal_mark(
            texts, where, lambda: self._marks_shown, point_is_usual=self._grid.separator != ";"
        )
        return numerals.read_column(texts, decimal, where, allow_missing=allow_missing)

    def where(self, row: int, column: Column | None = None) -> str:
        """Name a row or cell for a message: the file, the line (or sheet and row) and the column."""
        place = self._grid.where(self._rows[row].line)
        return place if column is None else f"{place}, column {quoted(self.columns[self._position(column)])}"

    @property
    def lines(self) -> list[int]:
        """The line, or the sheet's row, of each row."""
        return [row.line for row in self._rows]

    def where_all(self, rows: Iterable[int]) -> str:
        """Name the file and several rows."""
        return self._grid.where(*(self._rows[row].line for row in rows))

    def take(self, rows: Iterable[int]) -> "Table":
        """Return the table of some rows. They keep their lines, and what the other rows showed of decimal marks."""
        rows, part = list(rows), copy(self)
        part.__dict__["_marks_shown"] = self._marks_shown
        part._rows, part._cells = [self._rows[i] for i in rows], [tuple(each[i] for i in rows) for each in self._cells]
        return part

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """Return the table with other headings for some columns."""
        table = copy(self)
        table.columns = tuple(names.get(name, name) for name in self.columns)
        vars(table).pop("_by_key", None)
        return table

    def times(self, column: str | None = None) -> np.ndarray:
        """Return a column of numbers as it is, or one of dates as decimal years. See `times.table_times`."""
        from ecotone.io.times import table_times

        return table_times(self, column).values

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for name in dict.fromkeys(self.columns):
            groups.setdefault(cells.key(name), []).append(name)
        return groups

    @cached_property
    def _marks_shown(self) -> set[str]:
        return {mark for column in self._cells for mark in numerals.marks_shown(set(column))}

    def _position(self, column: Column) -> int:
        if not isinstance(column, str):
            return column
        name = self.find(column)
        if name is None:
            raise InputError(
                f"{self.source}: there is no column {quoted(column)}. "
                f"The columns are {listing(map(quoted, self.columns), most=30)}."
            )
        if self.columns.count(name) > 1:
            raise InputError(f"{self.source}: more than one column is named {quoted(name)}. Rename one.")
        return self.columns.index(name)


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    expect: Collection[str] = (),
) -> Table:
    """Read a table with a header row. What an option leaves open is worked out from the file.

    `sheet` is a name, or a number from 1. `expect` may list names that the header could have, which
    helps to pick the sheet and to tell the header from titles above it.
    """
    grid = read_grid(path, encoding=encoding, sheet=sheet, separator=separator, decimal=decimal, expect=expect)
    grid = layout.trimmed(grid, expect)
    if grid.rows and all(map(numerals.is_number, filter(None, grid.rows[0].cells))):
        raise InputError(
            f"{grid.where(grid.rows[0].line)}: the table starts with numbers, not with column names. "
            "Add a header. If the commas are decimal commas, name the separator (--separator ';')."
        )
    table = Table(grid)
    for note in table.notes:
        notify(note)
    return table


def as_table(given: Any, *, expect: Collection[str] = ()) -> Table:
    """Return the table of a path, a `DataFile`, a data frame, or a mapping from names to columns."""
    if isinstance(given, Table):
        return given
    if isinstance(given, str | os.PathLike):
        return read_table(given, expect=expect)
    import pandas as pd

    if hasattr(given, "to_series") and hasattr(given, "dims") and given.ndim == 1:  # of xarray
        given = given.to_series()
    if isinstance(given, pd.Series):
        timed = given.index.dtype.kind in "iuf" and not given.index.equals(pd.RangeIndex(len(given)))
        given = given.rename_axis(given.index.name or ("time" if timed else None))
        given = given.rename("value") if given.name is None else given
    if not isinstance(given, pd.DataFrame | pd.Series | Mapping):
        raise InputError(f"Data must be a file, a data frame or a mapping of columns, not a {type(given).__name__}.")
    try:
        frame = pd.DataFrame(given)
    except (ValueError, TypeError):
        raise InputError("The data's columns must be lists of one length.") from None
    indexed = frame.index.name is not None or isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    if indexed and frame.index.name in frame.columns:
        indexed = False
    elif indexed and frame.index.name is None:
        frame = frame.rename_axis("date")
    return Table(frame_grid(frame, index=indexed))


def read_grid(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    expect: Collection[str] = (),
) -> Grid:
    """Read a file's cells with no header assumed. Its content tells the format, not its extension."""
    source = printable(os.fspath(path))
    file = data_file(path, encoding=encoding, sheet=sheet, separator=separator, decimal=decimal)
    encoding, sheet, separator, decimal = file.encoding, file.sheet, file.separator, file.decimal
    if decimal not in (None, ".", ","):
        raise InputError(f"{source}: the decimal mark must be '.' or ',', not {quoted(decimal)}.")
    data = _file_bytes(Path(path), source)
    if spreadsheets.is_workbook(data):
        sheet_grid = spreadsheets.workbook_grid(
            data, source, sheet, lambda grid: layout.expected_header(grid.rows, expect) is not None
        )
        return replace(sheet_grid, decimal=decimal, dates=file.dates)
    if sheet is not None:
        raise InputError(f"{source}: this is a text file, so it has no sheet {quoted(sheet)}.")
    text = decode(data, source, encoding)
    if text.lstrip()[:20].lower().startswith(("<?xml", "<html", "<!doctype", "<table", "%pdf", "{\\rtf")):
        raise InputError(f"{source}: this is a web page or document, not a table. Save it as CSV or .xlsx.")
    return replace(text_grid(text, source, separator), decimal=decimal, dates=file.dates)


def _file_bytes(path: Path, source: str) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{source}: this is a folder, and a table file is needed.")
        limits.TABLE_BYTES.check(path.stat().st_size, source)
        with path.open("rb") as stream:
            data = stream.read(limits.TABLE_BYTES.most + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"{source}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{source}: the file cannot be read ({error.strerror}).") from None
    limits.TABLE_BYTES.check(len(data), source)
    return data


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name))


def _header_cells(grid: Grid) -> list[str]:
    """Return the header, with the empty cell that R's write.table leaves out above row names."""
    names, body = grid.rows[0].cells, grid.rows[1:]
    if not body or any(len(row.cells) != len(names) + 1 or not row.cells[-1] for row in body):
        return names
    labels = [row.cells[0] for row in body]
    numbered = grid.separator != "," and labels == [str(n) for n in range(1, len(body) + 1)]
    return ["", *names] if numbered or set(map(cells.key, labels)) == set(map(cells.key, names)) else names


def _check_lengths(grid: Grid, width: int, rows: list[Row], header: bool) -> tuple[str, ...]:
    """Refuse rows of a text file whose cells may be in the wrong columns, and note those that end early."""
    if grid.separator is None:
        return ()
    model = "header" if header else "first row"
    spaced = grid.separator in (SPACES, ALIGNED)
    for row in rows:
        if any(row.cells[width:]) or (spaced and len(row.cells) < width):
            remedy = "Put quotation marks round a cell that holds the separator"
            raise InputError(
                f"{grid.where(row.line)}: there {'is' if len(row.cells) == 1 else 'are'} "
                f"{counted(len(row.cells), 'cell')}, but the {model} has {width}. "
                f"{remedy}{', and write NA for a missing value' * spaced}."
            )
    named = max(i for i, cell in enumerate(grid.rows[0].cells, 1) if cell)
    short = [row.line for row in rows if len(row.cells) < named]
    return (f"{grid.where(*short)}: fewer than {named} cells, so the last were taken as empty.",) if short else ()
