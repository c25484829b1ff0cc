"""Finding the table among a grid's rows: where it starts, and where it ends."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from ecotone.io import cells
from ecotone.io.grid import Grid, Row
from ecotone.io.numerals import is_number

_MOST_TITLE_ROWS = 50
_SAMPLE_ROWS = 200


def trimmed(grid: Grid, expect: Collection[str] = ()) -> Grid:
    """Leave out the titles above the table and the footnotes below it, with a note for each.

    `expect` holds names that the header may have. Without two of them in one row, the shape decides.
    """
    if not grid.rows:
        return grid
    rows = _with_commented_header(grid, expect)
    start = expected_header(rows, expect)
    if start is None:
        start = _first_table_row(rows[:_SAMPLE_ROWS])
    stop = _end_of_table(rows, start)
    grid = replace(grid, rows=rows[start:stop], comment=None)
    for left_out, what in ((rows[:start], "a title above"), (rows[stop:], "a total or footnote below")):
        if left_out:
            grid = grid.noting(f"{grid.where(*(row.line for row in left_out))}: left out as {what} the table.")
    return grid


def expected_header(rows: list[Row], expect: Collection[str]) -> int | None:
    """Find the first row with two of the expected names, or with the only one."""
    keys = set(map(cells.key, expect))
    for i, row in enumerate(rows[:_MOST_TITLE_ROWS] if keys else []):
        if len(keys.intersection(map(cells.key, row.cells))) >= min(2, len(keys)):
            return i
    return None


def _with_commented_header(grid: Grid, expect: Collection[str]) -> list[Row]:
    """Take the last comment for the header, as NumPy writes it, if it fits and the table has no other."""
    comment, first = grid.comment, grid.rows[0]
    if comment is None or len(comment.cells) != len(first.cells) or not _is_labels(comment):
        return grid.rows
    named = expected_header([first, comment], expect) == 1
    return [comment, *grid.rows] if named or not any(map(_is_label, first.cells)) else grid.rows


def _is_label(cell: str) -> bool:
    return not (cells.is_missing(cell) or cells.is_error(cell) or is_number(cell))


def _is_labels(row: Row) -> bool:
    return all(_is_label(cell) for cell in row.cells if cell)


def _width(row: Row) -> int:
    """Count the filled cells, and an empty corner, which a header above row names has."""
    return row.filled + (not row.cells[0])


def _first_table_row(rows: list[Row]) -> int:
    """Skip rows much narrower than the table, and then any that a more convincing header follows."""
    usual = max(Counter(row.filled for row in rows[len(rows) // 2 :]).items(), key=lambda n: n[::-1])[0]
    start = next(i for i, row in enumerate(rows) if 2 * _width(row) > usual)
    numeric = _numeric_columns(rows[len(rows) // 2 :])
    above = 0
    for i in range(start + 1, min(len(rows) - 1, _MOST_TITLE_ROWS)):
        row, previous = rows[i], rows[i - 1]
        if _heads(previous, numeric) and _width(previous) >= usual and _has_numbers(row, numeric):
            break
        above = max(above, _distinct_width(previous))
        if sum((_heads(row, numeric), row.after_gap, above < usual <= _distinct_width(row))) >= 2:
            return i
    return start


def _distinct_width(row: Row) -> int:
    """Count a repeated label once, as in a row of group names above the header."""
    return len(set(row.cells) - {""}) + (not row.cells[0]) if _is_labels(row) else _width(row)


def _numeric_columns(rows: list[Row]) -> set[int]:
    balance: Counter[int] = Counter()
    for row in rows:
        for column, cell in enumerate(row.cells[:_SAMPLE_ROWS]):
            balance[column] += is_number(cell) - _is_label(cell)
    return {column for column, excess in balance.items() if excess > 0}


def _heads(row: Row, numeric: set[int]) -> bool:
    """Whether a row has only labels, and one of them stands above a column of numbers."""
    return any(cell and column in numeric for column, cell in enumerate(row.cells)) and _is_labels(row)


def _has_numbers(row: Row, numeric: set[int]) -> bool:
    return any(column in numeric and is_number(cell) for column, cell in enumerate(row.cells))


def _end_of_table(rows: list[Row], start: int) -> int:
    """Find a last row of totals, or else where footnotes start: single cells of text after an empty row."""
    stop = len(rows)
    if rows[start].filled < 2:
        return stop
    for i in range(len(rows) - 1, start + 1, -1):
        if rows[i].filled > 1 or not _is_label(rows[i].cells[0]):
            break
        if rows[i].after_gap:
            stop = i
    labels = list(filter(_is_label, rows[stop - 1].cells))
    sums = len(labels) == 1 < rows[stop - 1].filled and cells.is_total(labels[0])
    # A label that also stands higher up belongs to the data, as in a total for each year.
    once = sums and not any(labels[0] in row.cells for row in rows[start + 1 : stop - 1])
    return stop - 1 if once and stop > start + 3 else stop
