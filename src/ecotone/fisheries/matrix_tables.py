"""Read projection matrices: as squares of numbers, with or without labels, or as a row for each entry."""

import os
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, quoted
from ecotone.fisheries import headings, limits
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request, Sheet
from ecotone.io import cells, layout, numerals
from ecotone.io.grid import Row
from ecotone.io.tables import Table, read_grid

_ROLES = ("matrix", "row", "col", "value")
_ENDS = {"row": ("to", "to_stage", "to_class"), "col": ("from", "from_stage", "from_class")}


def read(request: Request) -> Sample:
    """Return a row for each entry. `matrix`, `row` and `col` count from 0 among the labels `matrix` and `stage`."""
    if (stack := _arrays(request)) is not None:
        names = list(map(str, request.data)) if isinstance(request.data, Mapping) else _numbered(len(stack))
        lines = np.broadcast_to(np.arange(1, stack.shape[1] + 1)[:, None], stack.shape)
        return _from_stack(Sample("The array", line_word="row"), stack, lines, names, _numbered(stack.shape[1]))
    sheet = Sheet(_table(request), request)
    for role, usual in _ENDS.items():
        if not sheet.find(role, loose=False) and (name := sheet.table.find(*usual)):
            sheet.found[role] = name
    sheet.find("matrix", loose=False)
    return _long(sheet) if "row" in sheet.found and "col" in sheet.found else _square(sheet)


def stack_of(sample: Sample) -> np.ndarray:
    """Return the matrices as [matrix, to, from]."""
    count, size = len(sample.labels["matrix"]), len(sample.labels["stage"])
    limits.CLASSES.check(size, sample.source)
    limits.MATRIX_ENTRIES.check(count * size**2, sample.source)
    value = sample["value"]
    sample.refuse(~(value >= 0) | (value > 1e15), "the entries of a projection matrix must lie between 0 and 1e15.")
    matrix, row, col = (sample[role].astype(int) for role in _ROLES[:3])
    cell = (matrix * size + row) * size + col
    sample.refuse(np.bincount(cell)[cell] > 1, "an entry of the matrix is given twice.")
    return np.bincount(cell, value, minlength=count * size**2).reshape(count, size, size)


def _numbered(count: int) -> list[str]:
    return [str(i + 1) for i in range(count)]


def _arrays(request: Request) -> np.ndarray | None:
    """Return data that are an array, or a list or mapping of arrays, as a stack."""
    data = request.data
    if isinstance(data, Mapping) and data and all(np.ndim(each) == 2 for each in data.values()):
        data = list(data.values())
    if not isinstance(data, np.ndarray | list | tuple):
        return None
    if request.columns or request.where:
        raise InputError("An array has no columns to name or rows to pick.")
    try:
        stack = np.array(data, dtype=float, ndmin=3)
    except (ValueError, TypeError):
        stack = np.zeros(0)
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or not stack.size:
        raise InputError("A projection matrix must be a square of numbers, and several must be of one size.")
    return stack


def _table(request: Request) -> Table:
    """Read a table whose first row may be numbers: the matrix's own, or those of its stages."""
    if isinstance(request.data, str | os.PathLike):
        expect = headings.expected(_ROLES)
        grid = layout.trimmed(read_grid(request.data, expect=expect), expect)
        if grid.rows and all(map(numerals.is_number, filter(None, grid.rows[0].cells))):
            if _numbers_the_stages(grid.rows):
                return Table(grid)
            width = max(i for row in grid.rows for i, cell in enumerate(row.cells, 1) if cell)
            return Table(replace(grid, rows=[grid.rows[0]._replace(cells=_numbered(width)), *grid.rows]))
    return request.table(*_ROLES)


def _numbers_the_stages(rows: list[Row]) -> bool:
    """Whether a first row of numbers is a header: it counts the columns, or stands again down the side."""
    first, size = [cell for cell in rows[0].cells if cell], len(rows) - 1
    if not rows[0].cells[0]:
        return first == [row.cells[0] for row in rows[1:]]
    return first in (_numbered(size), ["0", *_numbered(size - 1)]) and size > 1


def _from_stack(base: Sample, stack: np.ndarray, lines: np.ndarray, names: list[str], stages: list[str]) -> Sample:
    limits.MATRIX_ENTRIES.check(stack.size, base.source)
    values = dict(zip(_ROLES, (*np.indices(stack.shape, dtype=float).reshape(3, -1), stack.ravel()), strict=True))
    return replace(base, values=values, lines=lines.ravel(), labels={"matrix": names, "stage": stages})


def _matrices(sheet: Sheet) -> tuple[np.ndarray, list[str]]:
    if "matrix" not in sheet.found:
        return np.zeros(len(sheet.table)), ["1"]
    which, names = sheet.codes(sheet.found["matrix"])
    for row in np.flatnonzero(np.isnan(which))[:1]:
        raise InputError(f"{sheet.table.where(int(row), sheet.found['matrix'])}: the row names no matrix.")
    return which, names


def _square(sheet: Sheet) -> Sample:
    table, (which, names) = sheet.table, _matrices(sheet)
    sheet.found.pop("col", None)
    size = len(table) // len(names)
    worded = [name for name in sheet.free if _holds_words(table, name)]
    stages = [name for name in sheet.free if name not in worded]
    label = sheet.found.get("row") or (stages.pop(0) if len(stages) == size + 1 else next(iter(worded), None))
    if len(stages) != size or np.any(np.bincount(which.astype(int)) != size):
        raise InputError(
            f"{table.source}: {counted(len(table), 'row')} of the columns {listing(map(quoted, table.columns))} "
            "make no square matrix. Give a square, or the columns row, col and value."
        )
    entries = np.column_stack([table.numbers(name, allow_missing=True) for name in stages])
    if np.isnan(entries).any():
        sheet.notes.append(f"{table.source}: {counted(int(np.isnan(entries).sum()), 'empty cell')} taken as 0.")
    order = np.argsort(which, kind="stable")
    if label is not None:
        places = {cells.key(stage): i for i, stage in enumerate(stages)}
        rows = [places.get(cells.key(text), -1) for text in table.text(label)]
        if min(rows) >= 0:
            order = np.lexsort((np.array(rows), which))
        elif sheet.is_numeric(label) and not _is_index(table, label, order[:size]):
            raise InputError(f"{table.source}: the matrix has {size} rows and {size + 1} columns, and must be square.")
    base = sheet.sample({"matrix": which})
    stack = np.nan_to_num(entries[order]).reshape(len(names), size, size)
    return _from_stack(replace(base, headings={}), stack, np.repeat(base.lines[order], size), names, stages)


def _holds_words(table: Table, name: str) -> bool:
    """Whether a column has labels or remarks, and no numbers."""
    texts = table.text(name)
    return not any(map(numerals.is_number, texts)) and not all(map(cells.is_missing, texts))


def _is_index(table: Table, name: str, rows: np.ndarray) -> bool:
    """Whether a first column of numbers only counts the rows, and is not a column too many."""
    unnamed = name == "column 1" or cells.key(name) in ("stage", "age", "class", "row", "to")
    return unnamed and bool(np.all(np.diff(table.numbers(name)[rows]) > 0))


def _long(sheet: Sheet) -> Sample:
    table, (which, names) = sheet.table, _matrices(sheet)
    values = table.numbers(sheet.column("value"))
    if sheet.is_numeric(sheet.found["row"]):
        ends, stages = _by_number(sheet)
    else:
        texts = [table.text(sheet.found[role]) for role in ("row", "col")]
        stages = list({text.casefold(): text for text in [*texts[1], *texts[0]]}.values())
        places = {stage.casefold(): i for i, stage in enumerate(stages)}
        ends = np.array([[places[text.casefold()] for text in each] for each in texts], dtype=float)
    sample = sheet.sample(dict(zip(_ROLES, (which, ends[0], ends[1], values), strict=True)))
    return replace(sample, labels={"matrix": names, "stage": stages}, headings={})


def _by_number(sheet: Sheet) -> tuple[np.ndarray, list[str]]:
    """Return the positions [row or col, entry], and the stages' names if the table has them too."""
    table = sheet.table
    ends = np.array([table.numbers(sheet.found[role]) for role in ("row", "col")])
    for row in np.flatnonzero(np.any((ends < 0) | (ends % 1 > 0), axis=0))[:1]:
        raise InputError(f"{table.where(int(row))}: row and col must be whole numbers that count the stages.")
    first = min(int(ends.min()), 1)
    limits.CLASSES.check(ends.max() - first + 1, table.source)
    stages = [str(i) for i in range(first, int(ends.max()) + 1)]
    for places, names in zip(ends.astype(int) - first, _ENDS.values(), strict=True):
        if (name := table.find(*names)) in sheet.free:
            for place, text in zip(places, table.text(str(name)), strict=True):
                stages[place] = text or stages[place]
    return ends - first, stages if len(set(stages)) == len(stages) else _numbered(len(stages))
