"""Columns that the tables of a survey have in common."""

import glob
import os
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, printable, quoted
from ecotone.io import cells
from ecotone.io.sources import DataFile
from ecotone.io.tables import Table

TAXON = ("taxon", "taxa", "species", "scientific name", "taxon name")
SITE = ("site", "area", "region")
YEAR = ("year", "date")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")


@lru_cache(maxsize=2**14)
def folded(name: str) -> str:
    """Reduce the name of a taxon or a place to what stays when its case, underscores or a final point change."""
    return unicodedata.normalize("NFKC", name).casefold().replace("_", " ").rstrip(". ")


def several(given: Any, word: str = "") -> list[Any]:
    """Expand a list, a pattern with *, names with commas between them, or a folder's tables that have `word`."""
    if isinstance(given, list | tuple):
        return [each for item in given for each in several(item, word)]
    if not isinstance(given, str | os.PathLike) or os.path.isfile(given):  # noqa: PTH113 - this one never raises
        return [given]
    name = os.fspath(given)
    if os.path.isdir(name):  # noqa: PTH112
        paths = sorted(str(path) for path in Path(name).iterdir() if path.suffix.lower() in _TABLES)
        paths = [path for path in paths if word in Path(path).stem.lower()] or paths
    else:
        paths = [path for part in name.split(",") for path in sorted(glob.glob(part.strip())) or [part]]  # noqa: PTH207
    if not paths:
        raise InputError(f"{printable(name)}: this folder has no table.")
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError(f"{printable(name)}: this names one file twice, which would count its rows double.")
    return [replace(given, path=path) if isinstance(given, DataFile) else path for path in paths]


def needed(table: Table, names: Sequence[str]) -> str:
    if found := table.find(*names):
        return found
    raise InputError(
        f"{table.source}: there is no column called {' or '.join(names)}. "
        f"The columns are {listing(map(quoted, table.columns), most=20)}."
    )


def names_in(table: Table, column: str) -> list[str]:
    """Return a column of names, none of which may be blank."""
    names = table.text(column)
    if "" in names:
        raise InputError(f"{table.where(names.index(''), column)}: the cell is blank, and it needs a name.")
    return names


def unique_names(table: Table, column: str) -> list[str]:
    names, seen = names_in(table, column), dict[str, int]()
    for row, name in enumerate(names):
        if (first := seen.setdefault(folded(name), row)) != row:
            raise InputError(f"{table.where_all([first, row])}: {quoted(name)} has two rows. Keep one.")
    return names


def amounts(table: Table, column: str, *, allow_missing: bool) -> np.ndarray:
    values = table.numbers(column, allow_missing=allow_missing)
    for row in np.flatnonzero(values < 0).tolist():
        raise InputError(f"{table.where(row, column)}: {values[row]:g} is negative.")
    return values


def years_in(table: Table) -> np.ndarray:
    """Return each row's calendar year, from a year or a date."""
    column = needed(table, YEAR)
    years = table.numbers(column) if cells.key(column) == "year" else table.times(column)
    for row in np.flatnonzero(~(np.abs(years) < 1e4)).tolist():
        raise InputError(f"{table.where(row, column)}: this is not a year.")
    return np.floor(years).astype(int)
