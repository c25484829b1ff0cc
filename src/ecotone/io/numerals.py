"""Reading numbers that may have a decimal comma or thousands separators."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import quoted
from ecotone.io import cells

_PLAIN_FORMS = str.maketrans("−–’０１２３４５６７８９．，－＋", "--'0123456789.,-+")
_MARK_NAMES = {".": "point", ",": "comma"}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '])(?:\d{{2}}(?P=gap))*\d{{3}}(?:(?P=gap)\d{{3}})*"
    whole_first = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?"
    return re.compile(rf"[+-]?(?:{whole_first}|[{decimal}]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_SIMPLE = re.compile(r"-?\d{1,99}(?:\.\d*)?(?:[eE][+-]?\d\d?)?", re.ASCII)  # and surely finite
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}


def parse(cell: str, decimal: str) -> float | None:
    """Read a cell with the given decimal mark, or return None if it is not a number that way."""
    if isinstance(cell, cells.Stored) or (cell.isascii() and cell.isdigit()):
        return float(cell)
    text = cell if cell.isascii() else cell.translate(_PLAIN_FORMS)
    match = _PATTERNS[decimal].fullmatch(text)
    if match is None or (match["gap"] and "e" in text.lower()):
        return None
    return float(text.translate(_TO_PYTHON[decimal]))


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def marks_shown(texts: Iterable[str]) -> dict[str, int]:
    """For each decimal mark, find the first cell that is a number only with that mark."""
    shown: dict[str, int] = {}
    for row, cell in enumerate(texts):
        for mark, other in (".,", ",."):
            possible = mark not in shown and (mark in cell or cell.count(other) > 1 or not cell.isascii())
            if possible and parse(cell, other) is None and parse(cell, mark) is not None:
                shown[mark] = row
    return shown


def read_column(texts: Sequence[str], decimal: str, where: Callable[[int], str], *, allow_missing: bool) -> np.ndarray:
    """Read cells as finite numbers, with NaN for missing values if those are allowed."""
    if decimal == "." and all(map(_SIMPLE.fullmatch, texts)):
        return np.fromiter(map(float, texts), float, len(texts))
    values = np.empty(len(texts))
    for row, cell in enumerate(texts):
        value = parse(cell, decimal)
        if value is not None and math.isfinite(value):
            values[row] = value
        elif allow_missing and cells.is_missing(cell):
            values[row] = math.nan
        else:
            raise InputError(f"{where(row)}: {_fault(cell, decimal)}")
    return values


def decimal_mark(
    texts: Sequence[str],
    where: Callable[[int], str],
    marks_elsewhere: Callable[[], Iterable[str]],
    *,
    point_is_usual: bool,
) -> str:
    """Decide on a column's decimal mark: by its own cells, or else by the rest of its table."""
    shown = marks_shown(texts)
    if len(shown) == 2:
        first, second = sorted(shown.values())
        raise InputError(
            f"{where(second)}: the column mixes decimal points and commas, as in {quoted(texts[first])} "
            f"and {quoted(texts[second])}. Use one of them throughout."
        )
    if shown:
        return next(iter(shown))
    doubtful = [row for row, cell in enumerate(texts) if parse(cell, ".") != parse(cell, ",")]
    if not doubtful:
        return "."
    elsewhere = set(marks_elsewhere())
    if point_is_usual and "," not in elsewhere and not any("," in texts[row] for row in doubtful):
        return "."
    return _mark_from_table(texts[doubtful[0]], elsewhere, where(doubtful[0]))


def _mark_from_table(cell: str, marks: set[str], where: str) -> str:
    if len(marks) != 1:
        low, high = sorted(parse(cell, mark) or 0 for mark in ".,")
        raise InputError(
            f"{where}: {quoted(cell)} could mean {low:g} or {high:g}, and no other cell settles it. "
            "Save the numbers without thousands separators, or name the decimal mark (--decimal . or --decimal ,)."
        )
    (mark,) = marks
    if mark not in cell:
        notify(
            f"{where}: {quoted(cell)} was read as {parse(cell, mark):g}, "
            f"because other columns have a decimal {_MARK_NAMES[mark]}."
        )
    return mark


def _fault(cell: str, decimal: str) -> str:
    if cells.is_error(cell):
        return cells.describe_error(cell)
    if cells.is_missing(cell):
        return f"a number is needed, but the cell {f'holds {quoted(cell)}' if cell else 'is empty'}."
    if parse(cell, decimal) is not None or cell.casefold().lstrip("+-") in ("inf", "infinity"):
        return f"{quoted(cell)} is not a finite number."
    if is_number(cell):
        return f"{quoted(cell)} is not a number with a decimal {_MARK_NAMES[decimal]}."
    return f"{quoted(cell)} is not a number."
