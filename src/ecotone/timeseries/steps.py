"""Put the rows of a table on a regular grid of time steps, so that a skipped time is a gap."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, quoted
from ecotone.io.tables import Table
from ecotone.io.times import Times, refuse_repeats, table_times
from ecotone.timeseries import limits

PERIODS = {"year": 1.0, "quarter": 1 / 4, "month": 1 / 12, "week": 7 / 365.25, "day": 1 / 365.25}  # in years
_ONE_ROW = "A state-space model needs one row for each time step, and a column for each site."


@dataclass(frozen=True)
class Steps:
    """`rows` has the table's row at each step, or -1 for a gap. Without a clock, `time` counts rows from 1."""

    rows: np.ndarray
    time: np.ndarray
    step: float = 1.0
    clock: str = ""


def times_of(table: Table, time: Any, besides: Any = ()) -> Times | None:
    """Read the times that a specification names. If it names none, look for them."""
    if time is False:
        return None
    if time is None:
        try:
            return table_times(table, besides=besides)
        except InputError as error:
            if "no column is called" in str(error):
                return None
            raise InputError(f"{error} To take the rows as consecutive steps, set time = false.") from None
    first, *others = [time] if isinstance(time, str) else time
    times = table_times(table, first, besides=besides)
    for name in (name for name in others if table.find(name) not in times.columns):
        raise InputError(f"{table.source}: {quoted(name)} is not a month, week or day that goes with {quoted(first)}.")
    return times


def question_neighbours(table: Table, data: Any, used: Sequence[str]) -> None:
    """Tell of whole numbers that rise and skip, in a frame's index or an unused column. They may be the times."""
    taken = set(map(table.find, used))
    counts = {}
    for name in (name for name in table.columns if name not in taken):
        with suppress(InputError):  # a spreadsheet's error value does no harm in a column that is not used
            counts[f"the column {quoted(name)}"] = table.text(name)
    if isinstance(data, pd.DataFrame | pd.Series) and data.index.name is None:
        counts["its index"] = list(map(str, data.index))
    for where, texts in counts.items():
        apart = np.diff([float(text) for text in texts]) if all(map(str.isdecimal, texts)) else np.zeros(1)
        if 0 < apart.min() == np.median(apart) < apart.max():
            before = int(np.argmax(apart > apart.min()))
            notify(
                f"{table.source}: the rows are taken as consecutive steps, but {where} skips from {texts[before]} to "
                f"{texts[before + 1]}. If that is the time, name it as time. Otherwise set time = false."
            )


def steps_of(table: Table, rows: np.ndarray, times: Times | None, step: Any, asked: bool, length: int = 0) -> Steps:
    """Lay out some rows. Times that nobody `asked` for are used if they give each row a time of its own.

    `length` counts the rows of the data frame that the table came from, if it did.
    """
    if times is not None and not asked and step is None:
        known = times.values[rows][~np.isnan(times.values[rows])]
        if len(np.unique(known)) < len(known) or not len(known):
            notify(
                f"{table.source}: {listing(times.columns)} does not give each row its own time, so the rows are taken "
                "as consecutive steps. Set time = false to confirm that, name the time column, or pick rows with where."
            )
            times = None
    if times is None:
        if step is not None:
            raise InputError(f'{table.source}: step needs a time column. Name it, as in time = "Year".')
        owner = _with_empty_rows(table, rows, length)
        return Steps(owner, np.arange(1.0, len(owner) + 1))
    for row in rows[np.isnan(times.values[rows])]:
        raise InputError(f"{table.where(row, times.columns[0])}: the time is blank.")
    refuse_repeats(table, times, rows, _ONE_ROW)
    rows = rows[np.argsort(times.values[rows])]
    apart, size, first = _spacing(times, rows, step, table.source)
    counts = _whole_counts(table, times, rows, apart)
    limits.STEPS.check(counts.sum() + 1, table.source, "Is a time mistyped? Otherwise set a longer step.")
    owner = np.full(int(counts.sum()) + 1, -1)
    owner[np.concatenate([[0], np.cumsum(counts)]).astype(int)] = rows
    if gaps := len(owner) - len(rows):
        notify(f"{table.source}: {counted(gaps, 'time step has', 'time steps have')} no row, and so no values.")
    return Steps(owner, first + size * np.arange(len(owner)), size, times.columns[0])


def _with_empty_rows(table: Table, rows: np.ndarray, length: int) -> np.ndarray:
    """A table has no wholly empty rows, but without times each of them is a step. Double spacing is not."""
    places = np.array(table.lines) - (1 if length else table.lines[0])
    if len(rows) < len(table) or (not length and len(set(np.diff(places))) == 1):
        return rows
    owner = np.full(max(places[-1] + 1, length), -1)
    owner[places] = rows
    if not length and len(owner) > len(rows):
        notify(
            f"{table.source}: there is no time column, so each empty line among the data is a time step without "
            f"values. There {'is 1' if len(owner) == len(rows) + 1 else f'are {len(owner) - len(rows):,}'}."
        )
    return owner


def _spacing(times: Times, rows: np.ndarray, step: Any, source: str) -> tuple[np.ndarray, float, float]:
    """Return the distances between rows in steps, the length of a step, and the first time."""
    values = times.values[rows]
    if isinstance(step, str) or (step is None and times.period in ("year", "quarter", "month")):
        if times.moments is None:
            raise InputError(f"{source}: step = {quoted(step)} needs dates or calendar years. Give a number.")
        return _by_calendar(times.moments[rows], values[0], step or times.period, step is None, source)
    if times.moments is not None and step is None:
        days = np.diff(times.moments[rows]) / np.timedelta64(1, "D")
        size = 7.0 if times.period == "week" else _usual(days)
        size = next((each for each in (365.25, 365.25 / 4, 365.25 / 12) if abs(size / each - 1) < 0.1), size)
        apart = np.maximum(np.round(days / 7), 1) if times.period == "week" else days / size
        return apart, size / 365.25, values[0]
    apart = np.diff(values)
    size = step or (_common(apart, source) if np.all(apart % 1 == 0) else _usual(apart))
    if step is None and len(apart):  # times such as 1990.083 are rounded
        size = apart.sum() / np.round(apart / size).sum()
    return apart / size, float(size), values[0]


def _by_calendar(
    moments: np.ndarray, first: float, unit: str, guess: bool, source: str
) -> tuple[np.ndarray, float, float]:
    if unit in ("week", "day"):  # weeks start on Monday, and 1970 began on a Thursday
        number = (moments.astype("datetime64[D]").astype(int) + 3) // (7 if unit == "week" else 1)
    else:
        number = moments.astype("datetime64[M]").astype(int) // round(12 * PERIODS[unit])
        first = 1970 + number[0] * PERIODS[unit]
    size = _common(np.diff(number), source, f" {unit}s") if guess else 1
    return np.diff(number) / size, size * PERIODS[unit], first


def _common(apart: np.ndarray, source: str, unit: str = "") -> int:
    size = int(np.gcd.reduce(np.minimum(apart, 2**62).astype(np.int64))) or 1
    if size > 1:
        notify(
            f"{source}: the rows lie multiples of {size}{unit} apart, so that is one time step. Set step to change it."
        )
    return size


def _usual(apart: np.ndarray) -> float:
    return float(np.median(apart[apart < 1.5 * apart.min()])) if len(apart) else 1.0


def _whole_counts(table: Table, times: Times, rows: np.ndarray, apart: np.ndarray) -> np.ndarray:
    counts = np.round(apart)
    wrong = (counts == 0) | (np.abs(apart - counts) > (0.1 if times.moments is None else 0.3))
    for place in np.flatnonzero(wrong):
        where = table.where(rows[place + 1], times.columns[0])
        if not counts[place]:
            raise InputError(f"{where}: this falls in the same time step as the time before it. {_ONE_ROW}")
        advice = "step = 1" if times.moments is None else 'step = "year", "month", "week" or "day"'
        raise InputError(
            f"{where}: this is {apart[place]:.2f} steps after the time before it, so the times are not on a regular "
            f"grid. Give the length of a step, as in {advice}."
        )
    return counts
