"""Reading the NEA layout: a bare matrix whose flows run from column to row, with a border."""

from dataclasses import replace

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import counted
from ecotone.flows import limits
from ecotone.flows.network import FlowNetwork
from ecotone.flows.sheets import amounts
from ecotone.io import numerals
from ecotone.io.grid import Grid, Row
from ecotone.io.tables import Table

_NARROWEST = 4  # three columns of numbers are an edge list
UNNAMED = "has no names and no living flags, so its compartments are numbered and count as living. See --compartments."


def is_nea(grid: Grid) -> bool:
    """Whether the first row is numbers, give or take a faulty cell, and not a header of numbered compartments."""
    top, *below = _body(grid)[:3] or [Row(0, [""])]
    labels = [row.cells[0] for row in below]
    if not numerals.is_number(top.cells[0]) and labels == top.cells[1:3] and len(set(labels)) == 2:
        return False
    numbers = sum(map(numerals.is_number, top.cells))
    return top.filled >= _NARROWEST and numbers >= top.filled - 1 and any(map(numerals.is_number, labels or top.cells))


def _body(grid: Grid) -> list[Row]:
    """Leave out titles: lines at the top with one cell of text."""
    start = next((i for i, row in enumerate(grid.rows) if row.filled > 1), len(grid.rows))
    return grid.rows[start:]


def read_nea(grid: Grid) -> FlowNetwork:
    rows = _body(grid)
    n = _width(rows[0]) - 2
    limits.COMPARTMENTS.check(n, grid.where(rows[0].line))
    _check_shape(grid, rows, n)
    table = Table(replace(grid, rows=rows), header=False)
    matrix = np.column_stack([amounts(table, column) for column in range(n + 2)])
    if matrix[n, n:].any():
        raise InputError(f"{table.where(n)}: the last row of an NEA matrix holds the losses, and then two zeros.")
    return FlowNetwork(
        tuple(str(i + 1) for i in range(n)),
        matrix[:n, :n].T,
        imports=matrix[:n, n],
        stocks=matrix[:n, n + 1],
        exports=matrix[n, :n],
        notes=(*grid.notes, f"{grid.source} {UNNAMED}"),
    )


def _width(row: Row) -> int:
    return max(i for i, cell in enumerate(row.cells, 1) if cell)


def _check_shape(grid: Grid, rows: list[Row], n: int) -> None:
    shape = f"An NEA matrix with {n + 2} columns has {n + 1} rows, and no header."
    for i, row in enumerate(rows[: n + 1]):
        if row.filled != _width(row) or _width(row) not in ((n, n + 2) if i == n else (n + 2,)):
            raise InputError(f"{grid.where(row.line)}: this row has {counted(row.filled, 'number')}. {shape}")
    if len(rows) != n + 1:
        cause = "the matrix ends here" if len(rows) <= n else "this row is one too many"
        raise InputError(f"{grid.where(rows[: n + 2][-1].line)}: {cause}. {shape}")
