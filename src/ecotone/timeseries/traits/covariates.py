"""Read abiotic covariates, and give each a value for every site and year."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.options import listed
from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.io.dates import month_number
from ecotone.io.tables import Table, as_table
from ecotone.timeseries.traits.tables import SITE, YEAR, folded, names_in, several, years_in

WARMTH = re.compile("sst|temp", re.IGNORECASE)


def read_covariates(given: Any, sites: Sequence[str], months: Any) -> dict[str, pd.DataFrame]:
    """Return each covariate with a row for each year and a column for each site."""
    found: dict[str, pd.DataFrame] = {}
    for each in several(given):
        table = as_table(each, expect=[*YEAR, "month", *SITE, *sites])
        stem = Path(each).stem if isinstance(each, str | os.PathLike) else "temperature"
        for name, values in _yearly(
            table, sites, "temperature" if WARMTH.search(stem) else stem, _season(months)
        ).items():
            if name in found:
                raise InputError(f"{table.source}: the covariate {quoted(name)} is in an earlier table too.")
            found[name] = values
    return found


def _month(text: str) -> int:
    """Read a month's name or number. What is neither gives 0."""
    return int(number[1]) if (number := re.fullmatch(r"(\d\d?)([.,]0*)?", text)) else month_number(text) or 0


def _season(months: Any) -> list[int]:
    season = [_month(each) for each in listed(months, commas=True)]
    if not season or len(set(season)) < len(season) or not all(1 <= each <= 12 for each in season):
        raise InputError(f"months lists different months in their order, as in 12,1,2, not {quoted(months)}.")
    return season


def _months(table: Table) -> np.ndarray | None:
    if not (column := table.find("month")):
        return None
    found = np.array([_month(cell) for cell in table.text(column)])
    for row in np.flatnonzero((found < 1) | (found > 12)).tolist():
        raise InputError(f"{table.where(row, column)}: this is not a month.")
    return found


def _yearly(table: Table, sites: Sequence[str], only: str, season: list[int]) -> dict[str, pd.DataFrame]:
    """A table has a column for each site, or one for each covariate and perhaps one that names the site."""
    years, months, place = years_in(table), _months(table), table.find(*SITE, "station")
    if months is None and not table.find("year"):  # dates
        months = np.floor(table.times("date") % 1 * 12 + 0.03).astype(int) + 1
        months = None if len(set(years)) == len(set(zip(years, months, strict=True))) else months
    rows = np.full(len(table), True) if months is None else np.isin(months, season)
    keys = pd.DataFrame({"year": years, "month": 0 if months is None else months})
    keys["year"] += keys["month"] > season[-1]  # the season ends in the year that it is for
    keys["site"] = [folded(name) for name in names_in(table, place)] if place else ""
    for row in np.flatnonzero(keys.duplicated()).tolist():
        raise InputError(
            f"{table.where(row)}: an earlier row has this "
            f"{'year' if months is None else 'month'}{' and site' * bool(place)}."
        )

    def by_year(column: str, site: str) -> pd.Series:
        own = rows & (keys["site"] == folded(site) * bool(place)).to_numpy()
        groups = pd.Series(table.numbers(column, allow_missing=True)[own]).groupby(keys["year"].to_numpy()[own])
        return groups.mean().where(groups.count() == (1 if months is None else len(season)))

    columns = {site: table.find(site) for site in sites}
    if not place and any(columns.values()):
        if absent := [site for site, column in columns.items() if not column]:
            raise InputError(f"{table.source}: it has a column for some sites, and none for {listing(absent)}.")
        return {only: pd.DataFrame({site: by_year(str(column), site) for site, column in columns.items()})}
    others = [name for name in table.columns if name not in (place, *map(table.find, (*YEAR, "month")))]
    if not others:
        raise InputError(f"{table.source}: it has no column of a covariate.")
    return {name: pd.DataFrame({site: by_year(name, site) for site in sites}) for name in others}
