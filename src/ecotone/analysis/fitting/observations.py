"""Read the data sets of a fit, and match their columns with a model's outputs."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import numpy as np

from ecotone.analysis.formulas import Formula
from ecotone.analysis.options import finite
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, quoted
from ecotone.io import cells
from ecotone.io.measurements import measurements
from ecotone.io.results import free_name
from ecotone.io.selecting import select_rows
from ecotone.io.tables import Table, as_table
from ecotone.io.times import TIME_NAMES, Times, refuse_repeats, table_times
from ecotone.model.base import Model
from ecotone.model.entries import Entries

_KEYS = ("data", "columns", "sd", "time", "where", "by", "since", "values", "spans")


@dataclass
class DataSet:
    """The rows that one run of the model must explain, in order of time."""

    name: str
    table: Table
    times: np.ndarray
    spans: np.ndarray  # (row, 2): the time that a total covers
    since: float
    observed: dict[str, np.ndarray]  # by output; NaN where a cell is empty
    headings: dict[str, str]
    sd: dict[str, np.ndarray]  # where the user gave it
    values: dict[str, Any]  # the model's inputs for this set
    epoch: str = ""
    notes: list[str] = field(default_factory=list)

    def stored(self) -> dict[str, Any]:
        """Return what `read_sets` makes the same set from, as plain data."""
        columns = dict(self.observed)
        sd = {key: free_name(f"sd of {key}", columns) for key in self.sd}
        time = free_name("time", columns)
        columns |= {sd[key]: values for key, values in self.sd.items()} | {time: self.times}
        data = {key: [None if np.isnan(x) else x for x in values.tolist()] for key, values in columns.items()}
        named = {"columns": {key: key for key in self.observed}, "sd": sd, "time": time}
        return {"data": data, **named, "since": self.since, "values": self.values, "spans": self.spans.tolist()}


def _is_data(given: Any) -> bool:
    return isinstance(given, str | os.PathLike | Mapping | Table) or hasattr(given, "columns")


def _described(data: Any) -> dict[str, Mapping[str, Any]]:
    """Return each data set as {"data": ..., option: ...}, under a name."""
    if isinstance(data, Mapping) and data and not _is_data(data.get("data")) and all(map(_is_data, data.values())):
        named = {str(name): each for name, each in data.items()}
    else:
        listed = list(data) if isinstance(data, list | tuple) else [data]
        stems = [PurePath(each).stem if isinstance(each, str | os.PathLike) else "" for each in listed]
        telling = all(stems) and len(set(stems)) == len(stems)
        named = {
            stem if telling else str(k + 1): each for k, (stem, each) in enumerate(zip(stems, listed, strict=True))
        }
    if not named:
        raise InputError("There is no data set to fit.")
    full = {name: isinstance(each, Mapping) and _is_data(each.get("data")) for name, each in named.items()}
    return {name: Entries(each, name, _KEYS).table if full[name] else {"data": each} for name, each in named.items()}


def read_sets(model: Model, data: Any, shared: Mapping[str, Any], epoch: str, repeats: bool) -> list[DataSet]:
    """`shared` has the options that hold for each set which does not give its own."""
    sets: list[DataSet] = []
    described = _described(data)
    for name, own in described.items():
        options = {**shared, **own}
        for key in ("columns", "sd", "values"):
            options[key] = Entries(options.get(key) or {}, key).table
        expect = [*map(str, options["columns"].values()), *model.recorded, *TIME_NAMES]
        table = select_rows(as_table(options["data"], expect=expect), options.get("where"))
        for label, part in _groups(table, options.get("by")):
            full = f"{name} {label}" if label and len(described) > 1 else label or name
            several = bool(label) or len(described) > 1
            sets.append(_read(model, full, part, options, epoch, repeats, several))
            epoch = epoch or (sets[-1].epoch if model.period else "")  # seasons need one calendar for all
            limits.DATA_SETS.check(len(sets), table.source)
    limits.OBSERVATIONS.check(sum(len(each.times) * len(each.observed) for each in sets), sets[0].table.source)
    for key in shared.get("columns") or {}:
        if not any(key in each.observed for each in sets):
            sets[0].table.text(str(shared["columns"][key]))  # for its message
    return sets


def _groups(table: Table, by: Any) -> Iterator[tuple[str, Table]]:
    if not by:
        yield "", table
        return
    columns = [table.text(name) for name in ([by] if isinstance(by, str) else by)]
    rows: dict[str, list[int]] = {}
    spelt: dict[str, str] = {}
    for row, labels in enumerate(zip(*columns, strict=True)):
        if not all(labels):
            raise InputError(f"{table.where(row)}: the cell that says which data set the row belongs to is empty.")
        label = spelt.setdefault(" ".join(labels).casefold(), " ".join(labels))
        rows.setdefault(label, []).append(row)
    limits.DATA_SETS.check(len(rows), table.source)
    yield from ((label, table.take(each)) for label, each in rows.items())


def _headings(model: Model, table: Table, given: Mapping[str, Any], taken: list[Any], several: bool) -> dict[str, str]:
    """Return the column of each output: those that the user named, or else all that have an output's name."""
    if given:
        for key in given:
            Formula(model, key, f"columns, {quoted(key)}")
        found = {key: name for key, column in given.items() if (name := table.find(str(column)))}
        for column in given.values() if not (several and found) else ():
            table.text(str(column))  # for its message
        return found
    names = [name for each in model.recorded.values() if not each.spatial for name in each.elements]
    free = [column for column in table.columns if column not in taken]
    found = {name: name for name in names if name in free}
    for column in (column for column in free if column not in found):
        bare = column.split(" (")[0]  # without a unit
        fits = [name for name in names if name == bare] or [
            name for name in names if cells.key(name) == cells.key(bare)
        ]
        if len(fits) == 1 and fits[0] not in found:
            found[fits[0]] = column
    if not found:
        raise InputError(
            f"{table.source}: no column has the name of a state or output ({listing(names)}). Match them, as in "
            f"--column {names[0]}=COLUMN. The columns are {listing(map(quoted, table.columns), most=30)}."
        )
    return found


def _read(
    model: Model, name: str, table: Table, options: Mapping[str, Any], epoch: str, repeats: bool, several: bool
) -> DataSet:
    by = options.get("by") or ()
    taken = [table.find(each) for each in ([by] if isinstance(by, str) else by)]
    mapped = [table.find(str(column)) for column in options["columns"].values()]
    outputs = [column for column in table.columns if column in model.recorded and column != "time"]
    times = table_times(table, options.get("time"), besides=[*taken, *(mapped or outputs)])
    headings = _headings(model, table, options["columns"], [*taken, *times.columns], several)
    unit = model.about.time_unit
    clock = times.clock(unit, epoch, table.source)
    starts = times.on(clock, unit)
    observed = {key: measurements(table, column) for key, column in headings.items()}
    empty = np.isnan(list(observed.values())).all(axis=0)
    notes = [
        f"{table.where_all(np.flatnonzero(lost))}: {counted(int(lost.sum()), 'row')} left out, for want of {what}."
        for lost, what in ((np.isnan(starts) & ~empty, "a time"), (empty, f"a value of {listing(headings.values())}"))
        if lost.any()
    ]
    if model.period is not None and clock and clock.epoch and not epoch:
        notes.append(f"The model's seasons are counted from the first date, {clock.epoch}. Give epoch for another.")
    rows = np.flatnonzero(~np.isnan(starts) & ~empty)
    if not len(rows):
        raise InputError(f"{table.source}: no row has both a time and a value of {listing(headings.values())}.")
    if not repeats:
        advice = "If the rows are separate runs, name the column that tells them apart (--by). If they are repeated"
        refuse_repeats(table, times, rows, f"{advice} measurements of one, say so (--repeats).")
    rows = rows[np.argsort(starts[rows], kind="stable")]
    since = _start(model, options.get("since"), times, starts[rows], bool(epoch), notes)
    spans = (
        np.array(options["spans"], dtype=float)
        if "spans" in options
        else _spans(times.on(clock, unit, ends=True), starts, rows, since)
    )
    table, starts = table.take(rows), starts[rows]
    _check_times(model, table, starts, since)
    known = {
        key: _known_sd(table, given, observed[key][rows]) for key, given in options["sd"].items() if key in observed
    }
    unused = [
        column
        for column in table.columns
        if column not in (*times.columns, *headings.values(), *options["sd"].values())
    ]
    values = (_treatments(model, table, unused, notes) if several else {}) | {
        key: np.asarray(each).tolist() for key, each in options["values"].items()
    }
    observed = {key: each[rows] for key, each in observed.items()}
    return DataSet(
        name, table, starts, spans, since, observed, headings, known, values, clock.epoch if clock else "", notes
    )


def _start(model: Model, since: Any, times: Times, starts: np.ndarray, dated: bool, notes: list[str]) -> float:
    """Return the time of the starting values: the model's own, unless the data are on a calendar."""
    if since is not None:
        return finite("since", since)
    first = float(starts[0])
    if model.about.since or model.about.epoch or (dated and times.moments is not None and first >= 0):
        return model.about.since
    if times.moments is None and not (first < 0 or (first >= 1500 and starts[-1] <= 2500)):
        return 0.0
    if times.moments is None:
        notes.append(f"The runs start at the first time in the data, {first:g}. Give since to start elsewhere.")
    return first


def _spans(ends: np.ndarray, starts: np.ndarray, rows: np.ndarray, since: float) -> np.ndarray:
    """Return what each row's total covers: its year, month or week, or else the time since the row before."""
    if np.all(ends[rows] > starts[rows]):
        return np.column_stack([starts[rows], ends[rows]])
    marks = np.unique(np.append(starts[starts > since], since))
    return np.column_stack([marks[np.maximum(np.searchsorted(marks, starts[rows]) - 1, 0)], starts[rows]])


def _check_times(model: Model, table: Table, times: np.ndarray, since: float) -> None:
    if times[0] < since:
        raise InputError(
            f"{table.where(0)}: its time, {times[0]:.10g}, is before the start of the runs, {since:.10g}. "
            "Give an earlier since, or leave such rows out (--where)."
        )
    if model.discrete and len(broken := np.flatnonzero(np.append(times, since) % 1)):
        place = table.where(broken[0]) if broken[0] < len(times) else "since"
        raise InputError(f"{place}: {model.about.name} moves in whole steps, so times must be whole numbers.")
    if model.discrete:
        limits.MAP_STEPS.check(times[-1] - since, table.where(len(times) - 1))


def _known_sd(table: Table, given: Any, observed: np.ndarray) -> np.ndarray:
    if not isinstance(given, str):
        return np.full(len(table), finite("sd", given, above=0))
    sd = table.numbers(given, allow_missing=True)
    if len(wrong := np.flatnonzero(~(sd > 0) & ~np.isnan(observed))):
        raise InputError(f"{table.where(wrong[0], given)}: a standard deviation must be above 0.")
    return sd


def _treatments(model: Model, table: Table, columns: list[str], notes: list[str]) -> dict[str, Any]:
    """Find the columns that are named as a parameter or a start, and that hold one value throughout a set."""
    found = {}
    for column in columns:
        quantity = model.parameters.get(column) or (column.endswith("(0)") and model.states.get(column[:-3]))
        if quantity and len(set(table.text(column))) == 1:
            found[column] = table.text(column)[0] if quantity.choices else float(table.numbers(column)[0])
            notes.append(f"The column {column} sets that input for each data set.")
    return found
