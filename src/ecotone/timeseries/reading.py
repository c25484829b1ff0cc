"""Take the series and covariates that a specification names from the user's table."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.options import finite
from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, quoted
from ecotone.io.cells import is_missing
from ecotone.io.selecting import select_rows
from ecotone.io.sources import DataFile
from ecotone.io.tables import Table, as_table
from ecotone.timeseries import limits
from ecotone.timeseries.series import GROUPS, Columns, Series
from ecotone.timeseries.spec import Selection, Spec
from ecotone.timeseries.steps import Steps, question_neighbours, steps_of, times_of
from ecotone.timeseries.transforms import repeated, transformed

_AS_STATE = "Fill it in, or carry the covariate as a state: add it to columns, and give its effects a column of B."


def read_series(spec: Spec, data: Any) -> Series:
    return _Reader(spec, data).series()


class _Reader:
    def __init__(self, spec: Spec, data: Any) -> None:
        if data is None and spec.y.file is None:
            raise InputError("There are no data. Give a table or a data frame after the specification.")
        self._spec, self._data = spec, self._beside(spec, spec.y.file) if data is None else data
        self._whole = as_table(self._data, expect=[*spec.y.columns, *(spec.time or ())])
        self._table = select_rows(self._whole, spec.y.where)
        self._times = times_of(self._table, spec.time, spec.y.columns)
        self._steps = self._steps_in(self._table, spec.y)
        if self._times is None and spec.y.where and spec.time is None:
            raise InputError(
                f"{self._table.source}: the rows that where picks need a column of times. Name it as time, or take "
                "them as consecutive steps with time = false."
            )
        if self._times is None and spec.time is None:
            question_neighbours(
                self._table, self._data, [*spec.y.columns, *spec.c.columns, *spec.d.columns, *spec.z.columns]
            )

    @staticmethod
    def _beside(spec: Spec, file: Any) -> Any:
        return spec.folder / file if isinstance(file, str) and os.path.lexists(spec.folder / file) else file

    def series(self) -> Series:
        spec, steps = self._spec, self._steps
        y = _taken(self._table, steps.rows, replace(spec.y, columns=spec.y.columns or self._other_columns()))
        for name in np.array(y.names)[np.isnan(y.values).all(axis=0)]:
            raise InputError(f"{self._table.source}: the column {quoted(name)} has no values in the chosen rows.")
        c, d, z = map(self._covariates, (spec.c, spec.d, spec.z))
        return Series(y, c, d, z, steps.time, steps.step, steps.clock)

    def _other_columns(self) -> tuple[str, ...]:
        spec, table = self._spec, self._table
        named = [
            *spec.c.columns,
            *spec.d.columns,
            *spec.z.columns,
            (spec.y.rows or {}).get("column", ""),
            *(spec.y.where or ()),
        ]
        used = {*map(table.find, filter(None, named)), *(self._times.columns if self._times else ())}
        words = [name for name in table.columns if name not in used and _is_text(table, name)]
        if not (others := tuple(name for name in table.columns if name not in used and name not in words)):
            raise InputError(f"{table.source}: there is no column of data, apart from times, covariates and text.")
        if len(others) > 1 or words:
            without = f" Left out as text: {listing(words)}." * bool(words)
            notify(f"No columns are named, so the series are {listing(others)}.{without}")
        return others

    def _steps_in(self, table: Table, selection: Selection) -> Steps:
        times = self._times if table is self._table else times_of(table, self._spec.time)
        rows = np.arange(len(table))
        if selection.rows is not None:
            column = selection.rows.get("column")
            if times is not None and (not column or table.find(column) == times.columns[0]):
                values = times.values if times.moments is None else np.floor(times.values)  # dates go by their year
            elif column:
                values = table.numbers(column)
            else:
                raise InputError(f"{self._spec.source}: rows needs a column, because the data have no times.")
            low, high = (finite(f"rows.{key}", selection.rows.get(key, end)) for key, end in _ENDS)
            rows = rows[~((values < low) | (values > high))]
        if len(rows) < 2:
            chosen = " in the range that rows gives" * (selection.rows is not None)
            raise InputError(
                f"{table.source}: it has {counted(len(rows), 'row')}{chosen}, and a time series needs more."
            )
        limits.STEPS.check(len(rows), table.source)
        framed = table is self._whole and not isinstance(self._data, str | os.PathLike | Table)
        length = len(pd.DataFrame(self._data)) if framed else 0
        return steps_of(table, rows, times, self._spec.step, bool(self._spec.time), length)

    def _table_of(self, selection: Selection) -> Table:
        """A covariate in the series' own table has their `where`, unless it has its own."""
        table = self._file_of(selection)
        return self._table if table is self._whole and not selection.where else select_rows(table, selection.where)

    def _file_of(self, selection: Selection) -> Table:
        file = selection.file
        own = [each for each in (self._spec.y.file, self._data) if isinstance(each, str | os.PathLike)]
        if file is None or (isinstance(file, str) and file == self._spec.y.file):
            return self._whole
        if not isinstance(file, str):
            return as_table(file, expect=selection.columns)
        path = self._beside(self._spec, file)
        if not os.path.lexists(path) and Path(file).name in [Path(each).name for each in own]:
            return self._whole
        given = replace(self._data, path=path, sheet=None) if isinstance(self._data, DataFile) else path
        return as_table(given, expect=selection.columns)

    def _covariates(self, selection: Selection) -> Columns:
        steps = self._steps
        if not selection.columns:
            return Columns((), np.zeros((len(steps.time), 0)))
        table = self._table_of(selection)
        rows = self._covariate_rows(table, selection)
        for step in np.flatnonzero(rows < 0):
            when = f"{steps.clock or 'step'} {steps.time[step] - selection.lag * steps.step:.7g}"
            advice = "Start the series later, with rows." if step < selection.lag else _AS_STATE
            raise InputError(
                f"{table.source}: there is no row for {when}, so {listing(selection.columns)} is blank. {advice}"
            )
        found = _taken(table, rows, selection)
        for step, column in np.argwhere(np.isnan(found.values)):
            when = f" ({steps.clock} {steps.time[step]:.7g})" * bool(
                steps.clock and not selection.rows and not selection.lag
            )
            raise InputError(
                f"{table.where(rows[step], found.names[column])}{when}: a covariate cannot be blank. {_AS_STATE}"
            )
        return found

    def _covariate_rows(self, table: Table, selection: Selection) -> np.ndarray:
        """Return the row of a table that belongs to each step: in order if it has its own `rows`, or else by time."""
        steps = self._steps
        if selection.rows is not None and selection.lag:
            raise InputError(f"{self._spec.source}: a covariate takes rows or lag, not both.")
        if table is self._table and selection.rows is None and not selection.lag:
            return steps.rows
        times = self._times if table is self._table else times_of(table, None if self._spec.time else self._spec.time)
        if selection.rows is None and steps.clock and times is not None:
            return _by_time(table, (times.values - steps.time[0]) / steps.step + selection.lag, len(steps.time))
        if selection.rows is None and table is self._table:
            return steps.rows - selection.lag
        rows = self._steps_in(table, selection).rows if selection.rows else np.arange(len(table)) - selection.lag
        if len(rows) != len(steps.time):
            raise InputError(
                f"{table.source}: {listing(selection.columns)} has {len(rows):,} time steps, "
                f"and the series have {len(steps.time):,}."
            )
        return rows


_ENDS = (("from", -1e299), ("to", 1e299))


def _is_text(table: Table, column: str) -> bool:
    """Whether a column has words and no digit, as one of sites or remarks does."""
    texts = {text for text in table.text(column) if not is_missing(text)}
    return bool(texts) and not any(sign.isdigit() for text in texts for sign in text)


def _by_time(table: Table, places: np.ndarray, count: int) -> np.ndarray:
    rows = np.full(count, -1)
    for row in np.flatnonzero((places > -0.5) & (places < count - 0.5)).tolist():
        if rows[step := round(places[row])] >= 0:
            raise InputError(f"{table.where(row)}: this falls in the same time step as an earlier row of covariates.")
        rows[step] = row
    return rows


def _values(table: Table, rows: np.ndarray, names: Sequence[str]) -> np.ndarray:
    values = np.array([table.numbers(name, allow_missing=True) for name in names]).reshape(len(names), len(table)).T
    return np.where(rows[:, None] >= 0, values[rows], np.nan)


def _taken(table: Table, rows: np.ndarray, selection: Selection) -> Columns:
    limits.SERIES.check(len(selection.columns), table.source)
    values = _values(table, rows, selection.columns)
    names = tuple(table.find(name) or name for name in selection.columns)
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"{table.source}: the column {quoted(name)} is named twice.")
    for step, column in np.argwhere(np.abs(values) > 1e100):
        raise InputError(f"{table.where(rows[step], names[column])}: {values[step, column]:g} is too large to square.")
    return transformed(
        Columns(names, values),
        selection.transform,
        selection.offset,
        selection.nonpositive == "blank",
        lambda step, column: table.where(rows[step], names[column]),
        table.source,
    )


def read_future(series: Series, given: Any, count: int, is_transformed: bool) -> dict[str, Any]:
    """Return y, c and d for the `count` steps after the data, or for all the rows given, as plain lists."""
    needed = [*series.c.names, *series.d.names, *series.z.names]
    if given is None:
        if needed:
            raise InputError(
                f"A forecast needs future values of {listing(needed)}. Give them as future (--future FILE)."
            )
        return {}
    if isinstance(given, Mapping):
        length = count or max((np.size(each) for each in given.values()), default=0)
        given = {name: [each] * length if isinstance(each, Real) else each for name, each in given.items()}
    table = as_table(given, expect=[*needed, *series.y.names])
    if len(table) < count and needed:
        raise InputError(
            f"{table.source}: it has {counted(len(table), 'row')} of future covariates, and {count} are needed."
        )
    if not any(map(table.find, [*needed, *series.y.names])):
        raise InputError(f"{table.source}: the future values name none of {listing([*needed, *series.y.names])}.")
    rows = np.arange(count or len(table))
    rows[len(table) :] = -1
    _check_future_times(series, table, rows[rows >= 0])
    return {key: _future(getattr(series, key), table, rows, is_transformed, key != "y").plain() for key in GROUPS}


def _check_future_times(series: Series, table: Table, rows: np.ndarray) -> None:
    if series.clock and table.find(series.clock) and (times := times_of(table, series.clock)):
        wanted = series.time[-1] + series.step * (rows + 1)
        for row in rows[~(np.abs(times.values[rows] - wanted) < 0.99 * series.step)]:
            raise InputError(
                f"{table.where(row)}: future rows follow the data step by step, so this one must be {wanted[row]:.7g}."
            )


def _future(past: Columns, table: Table, rows: np.ndarray, is_transformed: bool, needed: bool) -> Columns:
    values = np.full((len(rows), len(past.names)), np.nan)
    given = [column for column, name in enumerate(past.names) if needed or table.find(name)]
    values[:, given] = _values(table, rows, [past.names[column] for column in given])
    if not is_transformed:
        values = repeated(values, past.applied, lambda step, column: table.where(rows[step], past.names[column]))
    for step, column in np.argwhere(np.isnan(values) & needed):
        raise InputError(f"{table.where(rows[step], past.names[column])}: a future covariate cannot be blank.")
    return Columns(past.names, values)
