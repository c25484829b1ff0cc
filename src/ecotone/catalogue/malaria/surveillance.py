"""Read counts of mosquitoes and of cases, and fit the mosquito season."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.fit import fit
from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, lookup, quoted
from ecotone.engines.equations import equations
from ecotone.io.selecting import named_values, select_rows
from ecotone.io.tables import Table, as_table
from ecotone.io.times import TIME_NAMES, Clock, refuse_repeats, table_times

FIRST_MONTH = 4  # the model's year starts on 1 April
# Domestic vivax cases in Korea, 2013-2025, January to December: the Korea Disease Control and Prevention Agency's
# weekly counts, as compiled by Son, Lim, Hwang and Nah (CC BY 4.0).
KOREAN_CASES = (10, 10, 43, 209, 579, 1201, 1557, 1090, 748, 432, 44, 27)
_MOSQUITOES = ("mosquito_index", "mosquitoes", "index", "count", "abundance")
_COLUMNS = ("time", "cases", "mosquitoes")
_CASES = ("cases", "onsets", "N", "count")


def _dated_counts(
    given: Any, what: str, names: tuple[str, ...], columns: Any, where: Any
) -> tuple[Table, np.ndarray, np.ndarray]:
    """Return the middle of each row's period, as a date, and its count."""
    named = {
        lookup(key, _COLUMNS, "name in columns"): str(each) for key, each in named_values("columns", columns).items()
    }
    table = select_rows(as_table(given, expect=[*named.values(), *names, *TIME_NAMES]), named_values("where", where))
    times = table_times(table, named.get("time"), naming="--column time=NAME")
    others = [column for column in table.columns if column not in times.columns]
    if not (column := named.get(what) or table.find(*names) or (others[0] if len(others) == 1 else None)):
        raise InputError(
            f"{table.source}: there is no column {quoted(names[0])}. The columns are "
            f"{listing(map(quoted, table.columns))}. Name it with --column {what}=NAME."
        )
    if times.moments is None or times.period in ("year", "quarter"):
        raise InputError(f"{table.source}: a season needs dates, or a year with a month or a week.")
    counts, days = table.numbers(column, allow_missing=True), (times.on(Clock("d"), ends=end) for end in (False, True))
    middles = np.mean(list(days), axis=0)
    if len(wrong := np.flatnonzero(counts < 0)):
        raise InputError(f"{table.where(wrong[0], column)}: a count cannot be negative.")
    if len(lost := np.flatnonzero(np.isnan(counts + middles))):
        notify(f"{table.where_all(lost)}: {counted(len(lost), 'row')} left out, for want of a date or a count.")
    rows = np.flatnonzero(~np.isnan(counts + middles))
    refuse_repeats(table, times, rows, "Add up the counts of each date.")
    if not counts[rows].any():
        raise InputError(f"{table.source}: the column {quoted(column)} has no count above zero.")
    return table, np.datetime64("1970-01-01", "s") + (middles[rows] * 86400).astype("timedelta64[s]"), counts[rows]


def monthly_cases(given: Any, columns: Any = None, where: Any = None) -> list[float]:
    """Return the cases of each month of the year, January first, added up over the years."""
    if isinstance(given, list | tuple):
        if len(given) != 12 or not all(isinstance(each, int | float) and each >= 0 for each in given) or not any(given):
            raise InputError("onsets takes a table, or the cases of each of the 12 months.")
        return list(map(float, given))
    table, dates, counts = _dated_counts(given, "cases", _CASES, columns, where)
    months = dates.astype("datetime64[M]")
    covered = np.bincount(np.unique(months).astype(int) % 12, minlength=12)
    if np.ptp(covered):
        notify(
            f"{table.source}: its months are covered in {covered.min()} to {covered.max()} years. The others count "
            "as having no cases."
        )
    return np.bincount(months.astype(int) % 12, counts, 12).tolist()


def weekly_mosquitoes(given: Any, columns: Any = None, where: Any = None) -> dict[str, list[float]]:
    """Return the mean count in each week of the year, with its day in the model's year."""
    if isinstance(given, Mapping) and set(given) == {"day", "mean"}:
        return dict(given)
    _, dates, counts = _dated_counts(given, "mosquitoes", _MOSQUITOES, columns, where)
    years = dates.astype("datetime64[Y]")
    day = (dates - years.astype("datetime64[s]")) / np.timedelta64(1, "D")
    _, week, rows = np.unique(day // 7, return_inverse=True, return_counts=True)
    days, means = (np.bincount(week, values) / rows for values in ((day - 90) % 365, counts))
    usual = np.flatnonzero(2 * rows > np.median(rows))  # not a week that was sampled only by exception
    usual = usual[np.argsort(days[usual])]
    return {"day": days[usual].tolist(), "mean": means[usual].tolist()}


def fit_season(weekly: Mapping[str, list[float]]) -> xr.Dataset:
    """Fit the day b and the width c of the peak to the weekly means, by least squares."""
    peak = int(np.argmax(weekly["mean"]))
    season = equations(
        title="The mosquito season",
        time_unit="d",
        parameters={
            "height": weekly["mean"][peak],
            "b": {"value": weekly["day"][peak], "unit": "d"},
            "c": {"value": 30, "unit": "d"},
        },
        states={"day": 0},
        define={"mosquitoes": "height*exp(-((day - b)/c)^2)"},
        rates={"day": 1},
    )
    free = {"height": (0, None), "b": (0, 365), "c": (1, 365)}
    return fit(season, {"time": weekly["day"], "mosquitoes": weekly["mean"]}, free, starts=5, workers=1)
