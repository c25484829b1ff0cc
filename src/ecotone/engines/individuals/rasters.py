"""Users' maps: a matrix of numbers, a table of x, y and a value, or an ESRI ASCII grid."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base import limits as shared_limits
from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, printable
from ecotone.engines.individuals import limits
from ecotone.engines.individuals.grids import resampled
from ecotone.engines.individuals.world import Shape, both
from ecotone.io import layout, numerals
from ecotone.io.cells import key as plain_name
from ecotone.io.decoding import decode
from ecotone.io.files import read_bytes
from ecotone.io.grid import Grid, Row
from ecotone.io.roles import named_roles, picked_table
from ecotone.io.sources import data_file
from ecotone.io.tables import Table, as_table, read_grid

_ACROSS, _UP = ("x", "lon", "long", "longitude", "easting"), ("y", "lat", "latitude", "northing")
_PICTURES = (b"II*\0", b"MM\0*", b"II+\0", b"\x89PNG", b"\xff\xd8\xff", b"\x89HDF", b"CDF\x01", b"CDF\x02", b"\x93NUM")


@dataclass(frozen=True, eq=False)
class Raster:
    """A user's map, stretched over the whole world. `field` is [x, y]."""

    field: np.ndarray

    @property
    def rows(self) -> list[list[float]]:
        """The map as plain data for a recipe, which `read_raster` takes back."""
        return self.field.T[::-1].tolist()

    def on(self, cells: Shape) -> np.ndarray:
        """Return the field on another number of cells, each the mean of what it covers."""
        return np.array(resampled(self.field, both(cells)), order="C")


def read_raster(source: Any, *, columns: Any = None, where: Any = None, name: str = "raster") -> Raster:
    """Read a map from a file, an array or a data frame. `name` stands for it in messages, if it is no file.

    A matrix is laid out as a map is: its first row is the top, where y is highest. A table with the columns x
    and y and one more has a row for each cell of a regular grid. Every cell needs a value.
    For such a table, `columns` is {"x": ..., "y": ..., "value": ...} and `where` is {column: value}.
    """
    if isinstance(source, Raster):
        return source
    if columns or where:
        table = picked_table(source, (*_ACROSS, *_UP), named_roles(columns, ("x", "y", "value")), where)
        rows, name = _from_places(table), table.source
    elif isinstance(source, str | os.PathLike):
        rows, name = _from_file(source), printable(os.fspath(source))
    elif isinstance(source, Mapping) or _names_places(getattr(source, "columns", ())):
        rows = _from_places(as_table(source))
    else:
        rows = _from_array(source, name)
    limits.CELLS.check(rows.size, name)
    if len(gaps := np.argwhere(~np.isfinite(rows))):
        raise InputError(
            f"{name}: there is no value in {counted(len(gaps), 'cell')}, first in row {gaps[0, 0] + 1}, "
            f"column {gaps[0, 1] + 1}. Every cell of the world needs one."
        )
    return Raster(np.ascontiguousarray(rows[::-1].T))


def _from_array(source: Any, name: str) -> np.ndarray:
    try:
        rows: np.ndarray = np.ma.filled(np.ma.asarray(source, dtype=float), np.nan)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.ndim != 2 or not rows.size:
        raise InputError(f"{name} must be a file, or rows of numbers that all have one length.")
    return rows


def _names_places(names: Any) -> bool:
    keys = {plain_name(str(name)) for name in names}
    return bool(keys & set(_ACROSS) and keys & set(_UP))


def _from_file(path: Any) -> np.ndarray:
    source = printable(os.fspath(path))
    data = read_bytes(Path(path), shared_limits.TABLE_BYTES)
    if data.startswith(_PICTURES):
        raise InputError(f"{source}: this is a binary raster. Export it as an ESRI ASCII grid (.asc) or as CSV.")
    if data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower().startswith((b"ncols", b"nrows")):
        return _from_esri(decode(data, source, data_file(path).encoding), source)
    grid = read_grid(path)
    if any(_names_places(row.cells) for row in [*grid.rows[:20], *filter(None, [grid.comment])]):
        return _from_places(as_table(path, expect=(*_ACROSS, *_UP)))
    return _from_matrix(grid)


def _from_esri(text: str, source: str) -> np.ndarray:
    words, header = text.replace(",", ".").split(), dict[str, str]()
    while len(words) > 2 * len(header) + 1 and (key := words[2 * len(header)].lower())[0].isalpha():
        if key in header or key in ("nan", "na"):
            break
        header[key] = words[2 * len(header) + 1]
    try:
        shape = int(header["nrows"]), int(header["ncols"])
        values = np.array(words[2 * len(header) :], dtype=float)
        missing = float(header.get("nodata_value", "nan"))
    except (KeyError, ValueError) as error:
        cause = f"its header lacks {error}" if isinstance(error, KeyError) else printable(error)
        raise InputError(f"{source}: this ESRI ASCII grid cannot be read: {cause}.") from None
    if min(shape) < 1 or values.size != shape[0] * shape[1]:
        raise InputError(
            f"{source}: its header promises {shape[0]} rows of {shape[1]} values, and it has {values.size:,}."
        )
    return np.where(values == missing, np.nan, values).reshape(shape)


def _from_places(table: Table) -> np.ndarray:
    across, up = table.find(*_ACROSS), table.find(*_UP)
    others = [name for name in table.columns if name not in (across, up)]
    others = ["value"] if "value" in others else others
    if len(others) > 1:  # leave out row names and remarks
        others = [name for name in others if name != "column 1" and any(map(numerals.is_number, table.text(name)))]
    if not (across and up and len(others) == 1 and len(table)):
        raise InputError(
            f"{table.source}: expected rows of x, y and one value. The columns are {listing(table.columns)}."
        )
    i, j = (_steps(table, name) for name in (across, up))
    limits.CELLS.check((i.max() + 1) * (j.max() + 1), table.source)
    _, firsts = np.unique(i * (j.max() + 1) + j, return_index=True)
    if len(again := np.setdiff1d(np.arange(len(table)), firsts)):
        raise InputError(f"{table.where(again[0])}: this place has a value in an earlier row too.")
    rows = np.full((j.max() + 1, i.max() + 1), np.nan)
    rows[j.max() - j, i] = table.numbers(others[0])
    return rows


def _steps(table: Table, name: str) -> np.ndarray:
    ticks, places = np.unique(table.numbers(name), return_inverse=True)
    if len(ticks) > 2 and np.ptp(np.diff(ticks)) > 0.2 * np.diff(ticks).mean():
        raise InputError(f"{table.source}: the values of {printable(name)} are not evenly spaced, as a grid's are.")
    return places


def _from_matrix(grid: Grid) -> np.ndarray:
    """Leave out titles, a header and row names, as R, pandas and spreadsheets write them."""
    rows = layout.trimmed(grid).rows if grid.rows and not _all_numbers(grid.rows[0].cells) else grid.rows
    if not rows:
        raise InputError(f"{grid.source}: there is no map in it, because it is empty.")
    first, width = rows[0].cells, max(len(row.cells) for row in rows)
    if not first[0] and _all_numbers(first) and not _counting(first[1:]):
        raise InputError(
            f"{grid.where(rows[0].line)}: the first cell is empty. Fill it in or, if this row and the first column "
            "hold coordinates, delete them."
        )
    if len(first) > 2 and _counting(first) and len(rows) > 1 and rows[1].cells != first:
        notify(f"{grid.where(rows[0].line)}: this row was read as a part of the map. If it is a header, delete it.")
    headed = len(rows) > 1 and (not first[0] or not any(map(numerals.is_number, first[1:] or first)))
    rows = rows[headed:]
    named = (headed and (not first[0] or len(first) == width - 1)) or not any(_all_numbers(r.cells[:1]) for r in rows)
    body = [Row(row.line, row.cells[named and width > 1 :]) for row in rows]
    table = Table(replace(grid, rows=body), header=False)
    if not table.columns or table.columns[-1] != f"column {len(table.columns)}":
        raise InputError(f"{grid.source}: a column of the map is empty. Every cell of the world needs a value.")
    return np.column_stack([table.numbers(k) for k in range(len(table.columns))])


def _counting(texts: list[str]) -> bool:
    return texts in ([str(k + start) for k in range(len(texts))] for start in (0, 1))


def _all_numbers(texts: list[str]) -> bool:
    return all(map(numerals.is_number, filter(None, texts)))
