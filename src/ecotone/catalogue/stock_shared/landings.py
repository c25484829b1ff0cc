"""Read a yearly table of landings and of what may drive them."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.catalogue.stock_shared.options import Reading
from ecotone.io.selecting import select_rows
from ecotone.io.tables import Table, as_table
from ecotone.io.times import TIME_NAMES, refuse_repeats, table_times


def read_landings(given: Any, reading: Reading, catches: Mapping[str, str], drivers: Mapping[str, str]) -> Any:
    """Return plain data: the `source`, each role's `heading`, and `values` by role and under "year".

    `catches` and `drivers` have for each role a pattern that its heading holds. Every catch must be there.
    `reading.where` picks the years whose catches count. The drivers of all years do.
    """
    if given is None or (type(given) is dict and given.keys() == {"source", "headings", "values"}):
        return given
    from ecotone.fisheries.measures import without_unit_row

    table = without_unit_row(as_table(given, expect=[*TIME_NAMES, *catches, *drivers]))[0]
    times = table_times(table, reading.columns.get("year"))
    if len(undated := np.flatnonzero(np.isnan(times.values))):
        raise InputError(f"{table.where(int(undated[0]))}: the row has no year.")
    refuse_repeats(table, times, np.arange(len(table)), "Landings need one row for each year.")
    years = np.floor(times.values + 1e-9)
    if len(np.unique(years)) < len(years):
        raise InputError(f"{table.source}: a year has several rows. Add the landings up for each year.")
    headings: dict[str, str] = {}
    for role, pattern in {**drivers, **catches}.items():
        free = [name for name in table.columns if name not in (*times.columns, *headings.values())]
        if name := reading.columns.get(role) or _heading(table, free, role, pattern, role in catches):
            headings[role] = name
    picked = select_rows(table, reading.where)
    kept = np.isin(times.values, table_times(picked, reading.columns.get("year")).values)
    values = {"year": years} | {role: table.numbers(name, allow_missing=True) for role, name in headings.items()}
    for role in catches:
        values[role] = _catches(table, headings[role], np.where(kept, values[role], np.nan))
    plain = {role: np.where(np.isnan(each), np.array(None), each)[np.argsort(years)] for role, each in values.items()}
    lists = {role: each.tolist() for role, each in plain.items()}
    return {"source": PurePath(table.source).name, "headings": headings, "values": lists}


def _heading(table: Table, free: list[str], role: str, pattern: str, needed: bool) -> str | None:
    found = [name for name in free if re.search(pattern, name, re.IGNORECASE)]
    if len(found) > 1 or (needed and not found):
        problem = f"{' or '.join(map(quoted, found))} could hold the {role}" if found else f"no column names the {role}"
        raise InputError(
            f"{table.source}: {problem}. Name the one to use (--column {role}=NAME). "
            f"The columns are {listing(map(quoted, table.columns), most=30)}."
        )
    return found[0] if found else None


def _catches(table: Table, heading: str, values: np.ndarray) -> np.ndarray:
    if len(bad := np.flatnonzero(values <= 0)):
        raise InputError(
            f"{table.where(int(bad[0]), heading)}: landings are compared by their logarithms, so they must be above 0. "
            "Empty the cell, or leave the year out (--where COLUMN=LOW:HIGH)."
        )
    if np.isfinite(values).sum() < 10:
        raise InputError(f"{table.source}: the column {quoted(heading)} needs landings for at least 10 years.")
    return values
