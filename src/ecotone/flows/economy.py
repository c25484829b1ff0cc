"""Input-output tables: what the sectors of an economy sell to each other and to final users."""

import os
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, printable, quoted
from ecotone.flows import limits
from ecotone.flows.sheets import Square, amounts, check_unbroken, heading_key, keys, square_of, table_of
from ecotone.io.tables import Table

_OUTPUT = keys(
    "output total_output gross_output total_gross_output output_at_basic_prices total_industry_output production "
    "total_production total_input total_inputs total_outlays p1 x"
)
_TOTAL = keys("total totals sum grand_total total_use total_uses total_demand total_sales tu")
_VALUE_ADDED = keys(
    "gva va valu value_added gross_value_added total_value_added value_added_at_basic_prices b1g "
    "gross_value_added_at_basic_prices value_added_gross"
)
_IMPORTS = re.compile(r"import|^imp$|^p7$")
_TAXES = re.compile(r"tax.*product(?!ion)|product(?!ion).*tax|^d21|^(net)?tax(es)?$")
_FINAL = re.compile(
    r"final|demand|household|consumption|government|capital|invest|inventor|stock|export|import|npish|valuables"
    r"|^(fd|hh|hfce|ggfc|gfcf|gcf|invnt|expo|impo|p[356].*)$"
)
_PRIMARY = re.compile(
    r"import|tax|subsid|valueadded|wage|salar|compensation|labou?r|surplus|profit|capital|income|depreciation|total"
    r"|intermediate|payment|primary|employ|household|government|^(imp|p[27].*|[db]\d.*)$"
)
RESERVED = _OUTPUT | _TOTAL | _VALUE_ADDED | keys("imports import exports export taxes")
_ROUNDING, _MISMATCH = 1e-3, 0.05


@dataclass(frozen=True, eq=False, repr=False)
class InputOutputTable:
    """The accounts of an economy. `intermediate[i, j]` is what sector i sells to sector j.

    The other arrays have a value for each sector. `imports` are imported inputs, and `taxes` those on products, less
    subsidies. A sector's `output` equals its sales, `intermediate.sum(1) + final_demand`, and also its outlays,
    `intermediate.sum(0) + imports + taxes + value_added`. `notes` says what the reader left out or assumed.
    """

    sectors: tuple[str, ...]
    intermediate: np.ndarray
    final_demand: np.ndarray
    imports: np.ndarray
    taxes: np.ndarray
    value_added: np.ndarray
    output: np.ndarray
    _: KW_ONLY
    title: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        n = len(self.sectors)
        limits.COMPARTMENTS.check(n, "Input-output table")
        vars(self).update(sectors=tuple(map(str, self.sectors)), notes=tuple(map(str, self.notes)))
        for name in ("intermediate", "final_demand", "imports", "taxes", "value_added", "output"):
            values = np.array(getattr(self, name), dtype=float)
            if values.shape != (n,) * (1 + (name == "intermediate")) or not np.isfinite(values).all():
                raise InputError(f"Input-output table: {name} must hold finite numbers for {counted(n, 'sector')}.")
            values.flags.writeable = False
            vars(self)[name] = values

    def __repr__(self) -> str:
        return f"<InputOutputTable {quoted(self.title)}: {counted(len(self.sectors), 'sector')}>"

    def to_dict(self) -> dict[str, Any]:
        """Return the table as plain JSON data, which `read_input_output` takes."""
        plain = {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}
        return plain | {"notes": []}  # they name the file's path, and were given when it was read


def read_input_output(source: Any) -> InputOutputTable:
    """Read a symmetric input-output table from a file or a data frame. Rows sell and columns buy.

    The sectors are the names that head both a row and a column. Further columns are final demand, and further rows
    imports, taxes on products, value added and output. Subtotals are recognised, and counted once.
    """
    if isinstance(source, InputOutputTable):
        return source
    if isinstance(source, Mapping) and source.keys() == {field.name for field in fields(InputOutputTable)}:
        return InputOutputTable(**source)
    table = table_of(source)
    square = square_of(table, RESERVED)
    if square is None:
        raise InputError(
            f"{table.source}: no name heads both a row and a column, so there are no sectors. "
            "An input-output table has the sectors' names in its first column, and the same names in its header."
        )
    found = accounts(table, square, printable(Path(source).stem) if isinstance(source, str | os.PathLike) else "")
    for note in found.notes:
        notify(note)
    return found


def is_economic(key: str) -> bool:
    """Whether a heading is one that stands around the sectors of an economy."""
    return key in _OUTPUT | _VALUE_ADDED or bool(_FINAL.search(key))


def accounts(table: Table, square: Square, title: str) -> InputOutputTable:
    square = _without_subtotal(table, square)
    check_unbroken(table, square)
    _check_margins(table, square)
    notes = list(table.notes)
    sold = np.column_stack([amounts(table, column, square.rows) for column in square.columns])
    below = np.column_stack([amounts(table, column, _read_rows(square), signed=True) for column in square.columns])
    rows = dict(zip((heading_key(square.other_rows[row]) for row in _read_rows(square)), below, strict=True))
    final, total = _final_demand(table, square, sold.sum(axis=1), notes)
    stated = next((values for key, values in rows.items() if key in _OUTPUT), total)
    if final is None:
        if stated is None:
            raise InputError(f"{table.source}: it needs a column of final demand, or a row or column of output.")
        final = stated - sold.sum(axis=1)
    output = sold.sum(axis=1) + final
    for row in np.flatnonzero(output < 0)[:1]:
        raise InputError(f"{table.where(square.rows[row])}: the sales of {quoted(square.names[row])} are negative.")
    if stated is not None:
        notes += _compared(table, square, "sales", output, stated)
    imports, taxes = (_row_like(rows, pattern, len(output)) for pattern in (_IMPORTS, _TAXES))
    added = output - sold.sum(axis=0) - imports - taxes
    for given in [values for key, values in rows.items() if key in _VALUE_ADDED][:1]:
        notes += _compared(table, square, "inputs and value added", output - added + given, output)
    return InputOutputTable(
        tuple(square.names), sold, final, imports, taxes, added, output, title=title, notes=tuple(notes)
    )


def _read_rows(square: Square) -> list[int]:
    """Return the rows that are used. The parts of value added, and such things as employment, are not."""
    named = ((row, heading_key(name)) for row, name in square.other_rows.items())
    return [row for row, key in named if key in _OUTPUT | _VALUE_ADDED or _IMPORTS.search(key) or _TAXES.search(key)]


def _row_like(rows: Mapping[str, np.ndarray], pattern: re.Pattern[str], size: int) -> np.ndarray:
    """Add up the rows of one kind, unless one of them is the sum of the others."""
    found = [values for key, values in rows.items() if pattern.search(key)]
    total = np.sum(found, axis=0) if found else np.zeros(size)
    return next((values for values in found if _agree(2 * values, total)), total)


def _without_subtotal(table: Table, square: Square) -> Square:
    """Set aside a last 'sector' that is the sum of the others under a name of its own."""
    last = int(np.argmax(square.columns))
    if len(square.names) < 3 or not re.search("total|intermediate|sum", heading_key(square.names[last])):
        return square
    block = np.column_stack([amounts(table, column, square.rows, signed=True) for column in square.columns])
    if not _agree(2 * block[:, last], block.sum(axis=1)):
        return square
    names, rows, columns = (each[:last] + each[last + 1 :] for each in (square.names, square.rows, square.columns))
    return Square(names, rows, columns, square.other_rows, square.other_columns)  # type: ignore[arg-type]


def _check_margins(table: Table, square: Square) -> None:
    """Refuse a sector at the edge of the block that is misspelt or cut off. It would pass for final demand."""
    for row, column in (
        (max(square.rows) + 1, max(square.columns) + 1),
        (min(square.rows) - 1, min(square.columns) - 1),
    ):
        head = square.other_columns.get(column)
        if head is None or heading_key(head) in RESERVED or _FINAL.search(heading_key(head)):
            continue
        label = square.other_rows.get(row)
        if row == len(table):
            raise InputError(
                f"{table.where(row - 1)}: the table ends here, with no row for the column {quoted(head)}. "
                "If that column is final demand, name it so."
            )
        if label and heading_key(label) not in RESERVED and not _PRIMARY.search(heading_key(label)):
            raise InputError(
                f"{table.where(row)}: the row {quoted(label)} and the column {quoted(head)} do not match. Give a "
                "sector one name in both places. If they are no sector, name them value added and final demand."
            )


def _final_demand(
    table: Table, square: Square, sold: np.ndarray, notes: list[str]
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Return the sum of the columns of final demand, and the column of total output, if there are such."""
    parts: dict[int, np.ndarray] = {}
    total = None
    for column, name in square.other_columns.items():
        values, key = amounts(table, column, square.rows, signed=True), heading_key(name)
        if _agree(values, sold) and (key in _TOTAL or not _FINAL.search(key) or "intermediate" in key):
            continue
        if key in _OUTPUT | _TOTAL and not _sums_a_run(values, list(parts.values())[::-1]):
            total = values
        elif key not in _TOTAL:
            parts[column] = values
    subtotals = _subtotals(parts, sold)
    if subtotals:
        names = listing(quoted(table.columns[column]) for column in subtotals)
        notes.append(f"{table.source}: left out as sums of other columns: {names}.")
    kept = [values for column, values in parts.items() if column not in subtotals]
    return np.sum(kept, axis=0) if kept else None, total


def _subtotals(parts: Mapping[int, np.ndarray], sold: np.ndarray) -> list[int]:
    """Find the columns that add up their neighbours on one side, or all the sales before them."""
    kept = {column: values for column, values in parts.items() if values.any()}
    for side in (-1, 1):
        for column in sorted(kept, reverse=side > 0):
            run = [kept[other] for other in sorted(kept, reverse=side < 0) if (other - column) * side > 0]
            if len(sold) > 2 and _sums_a_run(kept[column], run + [sold] * (side < 0), least=2):
                del kept[column]
    return [column for column, values in parts.items() if values.any() and column not in kept]


def _sums_a_run(values: np.ndarray, run: list[np.ndarray], least: int = 1) -> bool:
    return bool(run) and any(_agree(values, partial) for partial in np.cumsum(run, axis=0)[least - 1 :])


def _agree(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(abs(first - second).sum() <= _ROUNDING * abs(second).sum())


def _compared(table: Table, square: Square, what: str, found: np.ndarray, output: np.ndarray) -> list[str]:
    """Refuse accounts that are far from closing, and note those that are off by more than rounding."""
    gaps = abs(found - output) / np.maximum(abs(output), max(_ROUNDING * abs(output).max(), 1e-300))
    worst = int(gaps.argmax())
    text = (
        f"{table.where(square.rows[worst])}: the {what} of {quoted(square.names[worst])} add up to "
        f"{found[worst]:g}, but its output is {output[worst]:g}."
    )
    if gaps[worst] > _MISMATCH:
        raise InputError(f"{text} Look for a row or column that is missing, shifted or counted twice.")
    return [f"{text} Output is taken as the sum of sales, and value added as what remains of it."] * bool(
        gaps[worst] > _ROUNDING
    )
