"""Find when each row of a table was measured, and put that on a model's clock."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, quoted
from ecotone.io import cells, numerals
from ecotone.io.dates import are_split_years, is_date, month_number, read_dates
from ecotone.io.tables import Table

_DATES = ("date", "datetime", "timestamp", "datum", "fecha", "sample_date", "sampling_date")
_YEARS = ("year", "yr", "years", "jahr", "année", "año", "jaar")
_MONTHS = ("month", "mon", "monat", "mois", "mes")
_SPANS = ("day", "days", "hour", "hours", "week", "weeks", "month", "months", "step", "generation")
_TIMES = ("time", "zeit", "temps", "tiempo", "tempo", "tijd")
_DAYS_OF_YEAR = ("doy", "day_of_year", "yday", "julian_day", "jday")
_DURATION = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?")
TIME_NAMES = (*_TIMES, "t", *_DATES, *_YEARS, *_SPANS)
_DAYS = {"s": 1 / 86400, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "week": 7.0, "month": 365.25 / 12, "yr": 365.25}
_UNITS = {
    **dict.fromkeys(("s", "sec", "second"), "s"),
    **dict.fromkeys(("min", "minute"), "min"),
    **dict.fromkeys(("h", "hr", "hour"), "h"),
    **dict.fromkeys(("d", "day"), "d"),
    **dict.fromkeys(("wk", "week"), "week"),
    **dict.fromkeys(("mo", "month"), "month"),
    **dict.fromkeys(("a", "y", "yr", "year"), "yr"),
}
_LENGTHS = {"week": (7, "D"), "month": (1, "M"), "quarter": (3, "M"), "year": (1, "Y")}


def unit_of(text: str) -> str:
    """Return the one spelling of a unit of time, or nothing if it is not one."""
    word = text.strip().casefold()
    return _UNITS.get(word) or _UNITS.get(word.removesuffix("s"), "")


@dataclass(frozen=True)
class Clock:
    """How dates become a model's time: in `unit` since `epoch`. Years without an epoch are calendar years."""

    unit: str
    epoch: str = ""

    def of(self, moments: np.ndarray) -> np.ndarray:
        zero = np.datetime64(self.epoch or "1970-01-01", "s")
        if self.unit == "yr":
            return _counted(moments, "Y") - (_counted(zero, "Y") if self.epoch else -1970)
        if self.unit == "month":
            return _counted(moments, "M") - _counted(zero, "M")
        return (moments - zero) / np.timedelta64(1, "D") / _DAYS[self.unit]


def _counted(moments: Any, unit: str) -> Any:
    """Count years or months since 1970, each with its own length."""
    begun = moments.astype(f"datetime64[{unit}]")
    start, end = begun.astype("datetime64[s]"), (begun + 1).astype("datetime64[s]")
    return np.where(np.isnat(moments), np.nan, begun.astype(float) + (moments - start) / (end - start))


@dataclass(frozen=True)
class Times:
    """When each row was measured: NaN or NaT where that is not given."""

    columns: tuple[str, ...]  # those that say so
    values: np.ndarray  # the numbers as written, or decimal years for dates
    moments: np.ndarray | None = None  # for dates, and for calendar years
    period: str = ""  # what a row stands for: "day", "week", "month", "quarter" or "year"
    unit: str = ""  # of plain numbers, if the heading gives it

    def clock(self, unit: str, epoch: str, source: str) -> Clock | None:
        """Return the clock for a model with this unit of time and this date of t = 0, either of which may be empty."""
        if self.moments is None or (self.period == "year" and not unit_of(unit)):
            return None
        known = np.unique(self.moments[~np.isnat(self.moments)])
        if not (chosen := unit_of(unit)):
            apart = np.median(np.diff(known)) / np.timedelta64(1, "D") if len(known) > 1 else 1
            chosen = "yr" if apart > 300 else "d"
            taken = "years" if chosen == "yr" else "days"
            notify(f"{source}: the model names no unit of time, so dates count in {taken}. Set time_unit to change it.")
        first = str(known[0]).removesuffix("T00:00:00") if len(known) else ""
        return Clock(chosen, epoch or ("" if chosen == "yr" else first))

    def on(self, clock: Clock | None, unit: str = "", *, ends: bool = False) -> np.ndarray:
        """Return the rows' times on a model's clock: where each row's period starts or, with `ends`, ends."""
        if clock and self.moments is not None:
            if ends and self.period in _LENGTHS:
                count, code = _LENGTHS[self.period]
                return clock.of((self.moments.astype(f"datetime64[{code}]") + count).astype("datetime64[s]"))
            return clock.of(self.moments)
        scale = _DAYS[self.unit] / _DAYS[unit_of(unit)] if self.unit and unit_of(unit) else 1
        return self.values * scale + (ends and self.period == "year")


def table_times(table: Table, column: str | None = None, *, besides: Any = (), naming: str = "--time NAME") -> Times:
    """Read a table's times, from `column` or else from the columns with the usual names that are not `besides`.

    These are a date; a year, alone or with its parts; hours and minutes; or plain numbers.
    `naming` tells the user how to name the column.
    """
    if column is not None:
        table.text(column)  # for its message, if there is no such column
    name = table.find(column) if column is not None else _time_column(table, besides, naming)
    assert name is not None
    if _heading(name)[0] in map(cells.key, _YEARS) and not _holds_dates(table, name):
        return _from_years(table, name, besides)
    if _holds_dates(table, name) or _heading(name)[0] in map(cells.key, _DATES):
        return _from_dates(table, name)
    if any(map(_DURATION.fullmatch, table.text(name)[:50])):
        return _from_durations(table, name)
    word, unit = _heading(name)
    return Times((name,), table.numbers(name, allow_missing=True), unit=unit or unit_of(word))


def _heading(name: str) -> tuple[str, str]:
    """Split 'Time (days)' or 'time_d' into its word and its unit."""
    match = re.fullmatch(r"(.+?)[\s_.(\[/,]+(?:in )?([a-zA-Z]+)[)\]]?", name)
    if match and unit_of(match[2]) and cells.key(match[1]) in (*_TIMES, "t"):
        return cells.key(match[1]), unit_of(match[2])
    return cells.key(re.sub(r"\s*[(\[].*", "", name) or name), ""


def _holds_dates(table: Table, name: str) -> bool:
    sample = [cell for cell in table.text(name)[:50] if not cells.is_missing(cell)]
    return are_split_years(sample) or 2 * sum(not numerals.is_number(cell) and is_date(cell) for cell in sample) > len(
        sample
    )


def _time_column(table: Table, besides: Any, naming: str) -> str:
    free = [name for name in table.columns if name not in besides]
    for word in map(cells.key, (*_DATES, *_TIMES[:1], *_YEARS, *_SPANS, *_TIMES[1:], "t")):
        # T is more often a temperature, so any other name goes before it.
        if found := [name for name in free if _heading(name)[0] == word]:
            return "t" if "t" in found else found[0]
    if free and _holds_dates(table, free[0]):
        return free[0]
    raise InputError(
        f"{table.source}: no column is called time, date or year. Name the one to use ({naming}). "
        f"The columns are {listing(map(quoted, table.columns), most=30)}."
    )


def _from_durations(table: Table, name: str) -> Times:
    """Read times such as 36:30, in hours and minutes, or in minutes and seconds if the heading says so."""
    hours, short = np.full(len(table), np.nan), bool(re.search(r"(?<!h:)\bmm:ss", name, re.IGNORECASE))
    for row, cell in enumerate(table.text(name)):
        if match := _DURATION.fullmatch(cell):
            hours[row] = int(match[1]) + int(match[2]) / 60 + int(match[3] or 0) / 3600
        elif not cells.is_missing(cell):
            raise InputError(f"{table.where(row, name)}: {quoted(cell)} is not hours and minutes, as others are.")
    short = short or _heading(name)[1] == "min"
    notify(f"{table.source}: the column {quoted(name)} was read as {'minutes' if short else 'hours'} since the start.")
    return Times((name,), hours, unit="min" if short else "h")


def _from_dates(table: Table, name: str) -> Times:
    texts, used = table.text(name), [name]
    hours = table.find("time")
    if hours and hours != name and any(re.match(r"\d\d?:\d\d", cell) for cell in table.text(hours)[:50]):
        texts, used = (
            [f"{a} {b}".strip() if a else a for a, b in zip(texts, table.text(hours), strict=True)],
            [name, hours],
        )
    moments, period = read_dates(texts, partial(table.where, column=name), table.dates)
    known = moments[~np.isnat(moments)]
    # A spreadsheet turns 'Mar 2020' into the first of that month.
    if period == "day" and len(known) > 2 and np.all(known == known.astype("datetime64[M]")):
        period = "year" if np.all(known == known.astype("datetime64[Y]")) else "month"
    return Times(tuple(used), Clock("yr").of(moments), moments, period)


def _from_years(table: Table, name: str, besides: Any) -> Times:
    years = table.numbers(name, allow_missing=True)
    if np.any(years % 1 > 0) or not np.all(np.isnan(years) | ((years >= 1000) & (years < 9999))):
        return Times((name,), years, unit="yr")
    month, day, hour, of_year, week, quarter = (
        found if (found := table.find(*names)) not in besides else None
        for names in (_MONTHS, ("day",), ("hour",), _DAYS_OF_YEAR, ("week",), ("quarter",))
    )
    texts = ["" if np.isnan(year) else f"{year:.0f}" for year in years]
    if not month and (part := of_year or week or day):
        used, period = [name, part], "week" if part == week else "day"
        moments = _from_new_year(table, texts, part, period)
    else:
        used = [name, *filter(None, (month, day, day and hour) if month else (quarter,))]
        parts = [list(map(_whole, table.text(each))) for each in used[1:]]
        parts[:1] = [[str(month_number(cell) or cell) for cell in each] for each in parts[:1]]
        form = ("{}", "{}-{}" if month else "{}Q{}", "{}-{}-{}", "{}-{}-{} {}:00")[len(parts)]
        joined = [
            "" if any(map(cells.is_missing, row)) else form.format(*row).replace("QQ", "Q")
            for row in zip(texts, *parts, strict=True)
        ]
        moments, period = read_dates(joined, table.where)
    return Times(tuple(used), Clock("yr").of(moments), moments, period)


def _whole(cell: str) -> str:
    """Write 3.0 as 3. Programs add the point as soon as a column has a gap."""
    number = next((found for mark in ".," if (found := numerals.parse(cell, mark)) is not None), None)
    return f"{number:.0f}" if number is not None and number.is_integer() else cell


def _from_new_year(table: Table, years: list[str], column: str, period: str) -> np.ndarray:
    """Count days or weeks from 1 January, so that a week 53 always exists."""
    starts = np.array([text or None for text in years], dtype="datetime64[Y]").astype("datetime64[s]")
    counts, (days, most) = table.numbers(column, allow_missing=True), (1, 366) if period == "day" else (7, 53)
    if np.any(wrong := (counts < 1) | (counts >= most + 1)):
        raise InputError(f"{table.where(int(np.argmax(wrong)), column)}: a {period} must lie between 1 and {most}.")
    return starts + ((counts - 1) * days * 86400).astype("timedelta64[s]")


def refuse_repeats(table: Table, times: Times, rows: np.ndarray, advice: str) -> None:
    """Refuse a time that stands in two of `rows`."""
    order = rows[np.argsort(times.values[rows], kind="stable")]
    if len(same := np.flatnonzero(np.diff(times.values[order]) == 0)):
        first, second = order[same[0]], order[same[0] + 1]
        shown = " ".join(table.text(name)[first] for name in times.columns)
        raise InputError(f"{table.where_all([first, second])}: the time {quoted(shown)} is there twice. {advice}")
