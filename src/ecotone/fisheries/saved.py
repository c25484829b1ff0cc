"""Take estimates as results or as their saved files."""

import os
from pathlib import Path
from typing import Any

import xarray as xr

from ecotone.base.errors import InputError
from ecotone.base.text import printable
from ecotone.io.csv_results import companion, read_csv
from ecotone.io.netcdf import read_netcdf


def is_estimate(given: Any) -> bool:
    """Whether something looks like a result, and not like a table of fish."""
    if not isinstance(given, str | os.PathLike):
        return isinstance(given, xr.Dataset)
    path = Path(given)
    return path.suffix.lower() == ".nc" or (path.suffix.lower() == ".csv" and companion(path).is_file())


def opened(given: Any) -> tuple[str, xr.Dataset]:
    """Return a name for messages, and the estimate."""
    source = "The result"
    if isinstance(given, str | os.PathLike):
        source, path = printable(os.fspath(given)), Path(given)
        if not path.is_file():
            raise InputError(f"{source}: there is no such file.")
        if is_estimate(path):
            given = read_netcdf(path) if path.suffix.lower() == ".nc" else read_csv(path)
    if not isinstance(given, xr.Dataset) or given.attrs.get("ecotone_kind") != "estimate":
        raise InputError(f"{source}: this is not an estimate. Make one with 'ecotone estimate METHOD DATA -o NAME.nc'.")
    return source, given


def value_of(result: xr.Dataset, name: str) -> float:
    return float(result["estimate"].sel(parameter=name))
