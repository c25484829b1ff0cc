"""Read measured respiration. Each reader returns tidy columns of plain data, which it also takes back."""

import unicodedata
from itertools import pairwise
from typing import Any

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, quoted
from ecotone.io import cells
from ecotone.io.roles import named_roles, picked_table
from ecotone.io.tables import Table

REWETTED, MOIST = "air-dry", "control"
_TREATMENTS = {
    **dict.fromkeys(map(cells.key, (REWETTED, "air-dried", "dried", "dry", "rewetted")), REWETTED),
    **dict.fromkeys(map(cells.key, (MOIST, "field-moist", "moist", "fresh")), MOIST),
}
_JARS = {
    "Treatment": (),
    "SampleName": ("jar",),
    "time_d_cmtv": ("day", "days"),
    "mgCO2_jar": ("mgCO2",),
    "dw_g": ("soil_g",),
}
_JARS_OPTIONAL = ("ID", "Period", "time_d")
_SERIES = {"Time": ("hour", "hours", "time_h"), "CO2": ("respiration", "flux")}
_BETWEEN_PERIODS = 0.5  # days that may go unmeasured
_LONGEST = 24 * 366  # hours of an incubation


def read_jars(source: Any, columns: Any = None, where: Any = None) -> dict[str, list[Any]]:
    """Read the mg of CO2 that has built up in jars. A reading counts from the start of its `Period`, if there is one.

    In the result it counts from the wetting.
    """
    table, names = _opened(_picked(source, _JARS, columns, where), _JARS, ("time_d_cmtv", "mgCO2_jar", "dw_g"))
    days, co2, mass = (table.numbers(names[key]) for key in ("time_d_cmtv", "mgCO2_jar", "dw_g"))
    _require(table, names["time_d_cmtv"], (days >= 0) & (days <= _LONGEST / 24), "days since wetting, up to a year")
    _require(table, names["mgCO2_jar"], co2 >= 0, "at least 0")
    _require(table, names["dw_g"], mass > 0, "above 0")
    treatments = [_TREATMENTS.get(cells.key(each), "") for each in table.text(names["Treatment"])]
    _require(table, names["Treatment"], np.array(treatments) != "", f"{MOIST} or {REWETTED}")
    if len(set(treatments)) < 2:
        raise InputError(f"{table.source}: it needs jars of both treatments, {MOIST} and {REWETTED}.")
    jars, sites = _labels(table, names["SampleName"]), _labels(table, "ID", "site")
    series = _series(table, list(zip(treatments, sites, jars, strict=True)), days)
    co2 = _carried(table, series, days, co2)
    shortest = min((rows[-1] for rows in series), key=days.__getitem__)
    if days[shortest] < 0.8 * days.max():
        notify(f"The jar {quoted(jars[shortest])} ends at day {days[shortest]:g}, so later days are not compared.")
    numbers = {"time_d_cmtv": days.tolist(), "mgCO2_jar": co2.tolist(), "dw_g": mass.tolist()}
    return {"Treatment": treatments, "ID": sites, "SampleName": jars, **numbers}


def _carried(table: Table, series: list[np.ndarray], days: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """Add to each reading the last ones of its jar's earlier periods."""
    periods = [cells.key(unicodedata.normalize("NFKC", each)) for each in _labels(table, "Period")]
    ages = table.numbers("time_d", allow_missing=True) if table.find("time_d") else days * np.nan
    totals = readings.copy()
    for rows in series:
        carried = 0.0
        for before, row in pairwise(rows):
            if periods[row] != periods[before]:
                carried += readings[before]
                if abs(days[row] - ages[row] - days[before]) > _BETWEEN_PERIODS:
                    raise InputError(
                        f"{table.where(row)}: this period began on day {days[row] - ages[row]:g}, but the jar's "
                        f"reading before it is from day {days[before]:g}, so its total is unknown."
                    )
            totals[row] += carried
            if totals[row] < 0.8 * totals[before]:
                raise InputError(
                    f"{table.where(row)}: the CO2 of this jar has fallen. If it counts from a new start, mark that in "
                    "a column Period."
                )
    return totals


def read_respiration(source: Any, columns: Any = None, where: Any = None) -> dict[str, list[Any]]:
    """Read CO2 production, in any one unit of rate, by the hours since rewetting and perhaps by `Bottle`."""
    table, names = _opened(_picked(source, _SERIES, columns, where), _SERIES, tuple(_SERIES))
    hours, co2 = (table.numbers(name) for name in names.values())
    _require(table, names["Time"], (hours >= 0) & (hours <= _LONGEST), "hours since rewetting, up to a year")
    _require(table, names["CO2"], co2 > 0, "above 0")
    bottles = _labels(table, "Bottle", "jar", "sample", "replicate")
    _series(table, bottles, hours)
    return {"Bottle": bottles, "Time": hours.tolist(), "CO2": co2.tolist()}


def _picked(source: Any, wanted: dict[str, Any], columns: Any, where: Any) -> Table:
    """`columns` may also name those of the other kind of table."""
    named = named_roles(columns, [*_JARS, *_JARS_OPTIONAL, *_SERIES, "Bottle"])
    own = [*wanted, *(_JARS_OPTIONAL if wanted is _JARS else ["Bottle"])]
    return picked_table(source, wanted, {role: name for role, name in named.items() if role in own}, where)


def _opened(table: Table, wanted: dict[str, Any], numeric: tuple[str, ...]) -> tuple[Table, dict[str, str]]:
    """Return the rows that have all their numbers, and the name of each column in the table."""
    names = {}
    limits.OBSERVATIONS.check(len(table), table.source)
    for name, others in wanted.items():
        if not (found := table.find(name, *others)):
            known = listing(map(quoted, table.columns))
            raise InputError(f"{table.source}: there is no column {name}. The columns are {known}.")
        names[name] = found
    gaps = np.isnan([table.numbers(names[key], allow_missing=True) for key in numeric]).any(axis=0)
    if gaps.all():
        raise InputError(f"{table.source}: no row has a value in each of {listing(numeric)}.")
    if gaps.any():
        notify(f"{table.where_all(np.flatnonzero(gaps))}: {counted(int(gaps.sum()), 'row')} left out, for a gap.")
    return table.take(np.flatnonzero(~gaps)), names


def _require(table: Table, column: str, sound: np.ndarray, wanted: str) -> None:
    if not sound.all():
        row = int(np.argmin(sound))
        raise InputError(f"{table.where(row, column)}: expected {wanted}, not {quoted(table.text(column)[row])}.")


def _labels(table: Table, *names: str) -> list[str]:
    """Return a column of labels, each in its first spelling. Without that column all rows have one label."""
    if not (column := table.find(*names)):
        return ["all"] * len(table)
    texts, spelt = table.text(column), dict[str, str]()
    _require(table, column, np.array(texts) != "", "a label")
    return [spelt.setdefault(text.casefold(), text) for text in texts]


def _series(table: Table, keys: list[Any], times: np.ndarray) -> list[np.ndarray]:
    """Return the rows of each key in order of time, and refuse a time that comes twice."""
    groups: dict[Any, list[int]] = {}
    for row in np.argsort(times, kind="stable").tolist():
        rows = groups.setdefault(keys[row], [])
        if rows and times[rows[-1]] == times[row]:
            raise InputError(f"{table.where_all([rows[-1], row])}: one jar or bottle has two readings at one time.")
        rows.append(row)
    return [np.array(rows) for rows in groups.values()]
