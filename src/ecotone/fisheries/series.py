"""Read series by calendar year, with gaps."""

from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.fisheries import limits
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request, Sheet
from ecotone.io.measurements import measurements
from ecotone.io.times import TIME_NAMES, Times, refuse_repeats, table_times

_CALENDAR = set(TIME_NAMES) - {"t"}  # T is more often a temperature


def read_response(request: Request) -> Sample:
    return _yearly(Sheet(request.table("response", "matrix"), request), "response")


def read_pair(request: Request, *, covariate: Any = None) -> Sample:
    """Return the response's years and then the covariate's, each with the other's value missing."""
    sheet = Sheet(
        request.table("response", "matrix"), request if covariate is None else _only(request, "response", "time")
    )
    response = _yearly(sheet, "response")
    if covariate is not None:
        other = replace(_only(request, "covariate"), data=covariate, where=None)
        cause = _yearly(Sheet(other.table("covariate", "matrix"), other), "covariate")
        response.notes.extend(cause.notes)
    else:
        picked = [str(sheet.table.find(name)) for name in request.where or ()]
        sheet.found |= {f"where {name}": name for name in picked}
        _choose(sheet, "covariate", _times(sheet))
        if len(sheet.table) < len(sheet.whole) and _is_one_series(sheet):
            response.note("The rows that were picked limit the response. Lagged covariates come from all rows.")
            sheet.table = sheet.whole
        cause = _yearly(sheet, "covariate")
        response.notes.extend(note for note in cause.notes if note not in response.notes)
    gaps = np.full(len(response), np.nan), np.full(len(cause), np.nan)
    values = {
        "year": np.r_[response["year"], cause["year"]],
        "response": np.r_[response["response"], gaps[1]],
        "covariate": np.r_[gaps[0], cause["covariate"]],
    }
    named = response.headings | cause.headings
    return replace(response, values=values, lines=np.r_[response.lines, cause.lines], headings=named)


def _only(request: Request, *roles: str) -> Request:
    return replace(request, columns={role: name for role, name in request.columns.items() if role in roles})


def _times(sheet: Sheet) -> Times:
    taken = [name for role, name in sheet.found.items() if role in ("response", "covariate")]
    return table_times(sheet.table, sheet.found.get("time"), besides=taken, naming="--column time=NAME")


def _is_one_series(sheet: Sheet) -> bool:
    times = table_times(sheet.whole, sheet.found.get("time"), besides=[sheet.found["response"]]).values
    return len(np.unique(times[np.isfinite(times)])) == np.isfinite(times).sum()


def _choose(sheet: Sheet, role: str, times: Times) -> str:
    """Return the column with the role's usual name, or else the only column of numbers that is left."""
    if sheet.find(role) is None:
        left = [name for name in sheet.free if name not in times.columns and name.casefold() not in _CALENDAR]
        left = [name for name in left if sheet.is_numeric(name)]
        if len(left) > 1:
            raise sheet.undecided(role, left)
        if left:
            sheet.found[role] = left[0]
    return sheet.column(role)


def _yearly(sheet: Sheet, role: str) -> Sample:
    times = _times(sheet)
    name = _choose(sheet, role, times)
    if times.unit not in ("", "yr"):
        raise InputError(f"{sheet.table.source}: lags count in years, and {quoted(times.columns[0])} does not.")
    values = measurements(sheet.table, name)
    known = np.flatnonzero(np.isfinite(values) & np.isfinite(times.values))
    refuse_repeats(sheet.table, times, known, "Remove the duplicate, or pick the rows of one series (--where).")
    sample = sheet.sample({"time": times.values, role: values})
    sample.refuse(np.abs(sample[role]) > 1e100, f"the {role} is too large to be a measurement.")
    limits.YEARS.check(np.ptp(sample["time"]), sample.source)
    years, first, which, rows = np.unique(
        np.floor(sample["time"] + 1e-9), return_index=True, return_inverse=True, return_counts=True
    )
    if rows.max() > 1:
        short = listing(f"{year:.0f}" for year in years[rows < np.median(rows)])
        sample.note(
            f"{sample.source}: {quoted(name)} has several values a year, so each calendar year's mean was used."
            + f" Some are missing in {short}." * bool(short)
        )
    means = np.bincount(which, sample[role]) / rows
    return replace(sample, values={"year": years, role: means}, lines=sample.lines[first], headings={role: name})
