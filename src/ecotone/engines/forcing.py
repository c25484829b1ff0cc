"""Read a user's series, and make a parameter of any model follow it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, lookup, quoted
from ecotone.io.measurements import measurements
from ecotone.io.selecting import select_rows
from ecotone.io.sources import DataFile
from ecotone.io.tables import Table, as_table
from ecotone.io.times import TIME_NAMES, refuse_repeats, table_times
from ecotone.model.base import Model
from ecotone.model.entries import Entries, Source
from ecotone.model.forcing import ENDS, INTERPOLATIONS, Forced, Series

GAPS = ("interpolate", "hold", "refuse")
_READING = ("encoding", "sheet", "separator", "decimal", "dates")
_RULES = ("column", "time", "interpolate", "gaps", "ends")


@dataclass(frozen=True)
class SeriesSource:
    """A series as the user described it. It gets its times when it meets a model."""

    data: Any
    column: str | None = None
    time: str | None = None
    interpolate: str | None = None
    gaps: str = "interpolate"
    ends: str = "refuse"
    where: Mapping[str, Any] | None = None

    def read(self, name: str, unit: str, epoch: str) -> Series:
        """Read the series of the parameter `name`, for a model with that unit of time and date of t = 0."""
        table = select_rows(as_table(self.data, expect=[self.column or name, *TIME_NAMES]), self.where)
        named = table.find(self.column or name)
        times = table_times(table, self.time, besides=[named], naming="--forcing-time, or time under [forcing]")
        column = self.column or named or _only_other(table, [*times.columns, *map(table.find, self.where or ())], name)
        values, clock = measurements(table, column), times.clock(unit, epoch, table.source)
        starts, ends = times.on(clock, unit), times.on(clock, unit, ends=True)
        if len(undated := np.flatnonzero(np.isnan(starts) & ~np.isnan(values))):
            raise InputError(f"{table.where(undated[0])}: there is a value, but no time.")
        rows = np.flatnonzero(~np.isnan(values))
        refuse_repeats(
            table,
            times,
            rows,
            "A series has one value at a time. Pick rows with --forcing-where, or where under [forcing].",
        )
        if len(rows) < 2:
            raise InputError(f"{table.source}: a series needs two values or more in the column {quoted(column)}.")
        limits.SERIES.check(len(rows), table.source)
        rows = rows[np.argsort(starts[rows])]
        if len(outer := np.flatnonzero((starts < starts[rows[0]]) | (starts > starts[rows[-1]]))):
            notify(f"{table.where_all(outer)}: no value of {quoted(column)}, so the series does not reach that far.")
        lasting = bool(np.all(ends[rows] > starts[rows]))
        interpolate = lookup(self.interpolate or ("step" if lasting else "linear"), INTERPOLATIONS, "interpolation")
        label = f"{PurePath(table.source).name}, {column}"
        end = ends[rows[-1]] if lasting else starts[rows[-1]]
        rule = lookup(self.ends, ENDS, "rule for ends")
        if not lasting and (interpolate == "step" or (rule == "repeat" and values[rows[0]] != values[rows[-1]])):
            end += np.median(np.diff(starts[rows]))
        found = Series(starts[rows], values[rows], float(end), interpolate, rule, label, clock.epoch if clock else "")
        return self._filled(found, table, rows, starts, ends if lasting else None)

    def _filled(self, found: Series, table: Table, rows: np.ndarray, starts: np.ndarray, ends: Any) -> Series:
        """Apply the rule for gaps: empty cells, and rows that are missing from a regular series."""
        rule, known = lookup(self.gaps, GAPS, "rule for gaps"), found.times
        missing = [np.setdiff1d(starts[(starts > known[0]) & (starts < known[-1])], known)]
        spacing = np.median(np.diff(known) if ends is None else (ends - starts)[rows])
        listed = np.union1d(known, missing[0])
        counts = np.round(np.diff(listed) / spacing)
        if ends is not None or np.allclose(np.diff(listed), counts * spacing, rtol=0.01):
            limits.SERIES.check(counts.sum(), table.source, "That counts the times in its gaps.")
            missing += [
                np.linspace(listed[i], listed[i + 1], int(counts[i]) + 1)[1:-1] for i in np.flatnonzero(counts > 1)
            ]
        if not len(gaps := np.sort(np.concatenate(missing))):
            return found
        before = np.searchsorted(known, gaps) - 1
        place = (
            f"{table.where(rows[before[0]])}: {counted(len(gaps), 'value')} of the series missing, the first after this"
        )
        if rule == "refuse":
            raise InputError(f"{place}. Fill them in, or choose --gaps interpolate or --gaps hold.")
        notify(f"{place}. {'A straight line fills' if rule == 'interpolate' else 'The last value holds in'} each gap.")
        filling = np.interp(gaps, known, found.values) if rule == "interpolate" else found.values[before]
        order = np.argsort(times := np.append(known, gaps))
        return replace(found, times=times[order], values=np.append(found.values, filling)[order])


def series(
    data: Any,
    column: str | None = None,
    *,
    time: str | None = None,
    interpolate: str | None = None,
    gaps: str = "interpolate",
    ends: str = "refuse",
    where: Mapping[str, Any] | None = None,
) -> SeriesSource:
    """Describe a series for a parameter to follow, as in `load(model, forcing={"K": series("lake.csv", "area")})`.

    Args:
        data: A file, a data frame, or a mapping of columns.
        column: The column of values. By default the one named as the parameter, or the only one.
        time: The column of times, years or dates. By default it is found by its name.
        interpolate: "linear" or "step". By default the value of a year, month or week holds throughout it,
            and other values are joined by straight lines.
        gaps: What fills empty cells and missing rows: "interpolate", "hold" or "refuse".
        ends: What happens outside the series: "refuse" the run, "hold" the nearest value, or "repeat" it.
        where: Keep only the rows with these values, as {column: value}.
    """
    return SeriesSource(data, column, time, interpolate, gaps, ends, where)


def _only_other(table: Table, used: list[str | None], name: str) -> str:
    others = [column for column in table.columns if column not in used]
    if len(others) != 1:
        raise InputError(
            f"{table.source}: there is no column {quoted(name)}. Name the one to use, as in {name}=FILE:COLUMN. "
            f"The columns are {listing(map(quoted, table.columns), most=30)}."
        )
    return others[0]


def resolved(given: Mapping[str, Any], unit: str, epoch: str) -> dict[str, Series]:
    """Read some series. The first one with dates sets the epoch for all, unless there is one."""
    found = {}
    for name, each in given.items():
        if isinstance(each, Mapping) and "times" in each:
            each = Series.from_dict(each, f"The series for {name}")
        elif not isinstance(each, Series):
            each = (each if isinstance(each, SeriesSource) else SeriesSource(each)).read(name, unit, epoch)
        found[name], epoch = each, epoch or each.epoch
    return found


def with_files_read(document: Mapping[str, Any], source: Source, folder: Path) -> dict[str, Any]:
    """Put the series that a declaration's [forcing] table names in place of their files."""
    tables, epoch = dict(Entries(document.get("forcing", {}), source.at("forcing")).table), document.get("epoch", "")
    for name, given in tables.items():
        given = {"file": given} if isinstance(given, str | os.PathLike) else given
        if isinstance(given, Mapping) and "file" in given:
            entry = Entries(given, source.at("forcing", name), ("file", "unit", "doc", "where", *_READING, *_RULES))
            path = folder / (given["file"] if isinstance(given["file"], os.PathLike) else entry.text("file"))
            file = DataFile(
                path, **{key: given[key] if key == "sheet" else entry.text(key) for key in _READING if key in given}
            )
            rules: dict[str, Any] = {key: entry.text(key) for key in _RULES if key in given}
            rules["where"] = Entries(given.get("where", {}), f"{entry.where}, where").table
            kept, given = {key: given[key] for key in ("unit", "doc") if key in given}, SeriesSource(file, **rules)
        elif isinstance(given, Mapping):
            continue
        else:
            kept = {}
        found = resolved({name: given}, str(document.get("time_unit", "")), str(epoch))[name]
        tables[name], epoch = found.to_dict() | kept, epoch or found.epoch
    return {**document, "forcing": tables} if tables else dict(document)


def forced(model: Model, forcing: Any) -> Model:
    """Return a model in which some parameters follow series."""
    from ecotone.engines.declared import DeclaredModel
    from ecotone.engines.piecewise import piecewise

    if not isinstance(forcing, Mapping):
        raise InputError(f"forcing takes {{parameter: file or series}}, not {quoted(forcing)}.")
    if not forcing:
        return model
    again = model.series_names if isinstance(model, DeclaredModel) else ()
    keys = {key: key if key in again else Model.address(model, key).key for key in forcing}
    quantities = {key: Model.address(model, key).quantity for key in keys.values() if key not in again}
    for key, quantity in quantities.items():
        if quantity.name in model.states or quantity.choices:
            raise InputError(f"Only a numeric parameter can follow a series, and {key} is not one.")
    found = resolved({keys[key]: each for key, each in forcing.items()}, model.about.time_unit, model.about.epoch)
    for key, quantity in quantities.items():
        try:
            quantity.check(found[key].values)
        except InputError as error:
            raise InputError(f"{found[key].label or 'The series'}: {error}") from None
    if isinstance(model, DeclaredModel):
        return model.with_forcing(found)
    return (model if isinstance(model, Forced) else piecewise(model)).with_forcing(found)


def split_forcing(values: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """Take `forcing` from the values given to `load`, unless it is a value for a parameter of that name."""
    others = dict(values)
    forcing = others.pop("forcing") if isinstance(others.get("forcing"), Mapping) else {}
    if both := [key for key in forcing if key in others]:
        raise InputError(f"{listing(both)} follows a series, so it cannot be set as well.")
    return others, forcing
