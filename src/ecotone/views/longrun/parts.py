"""Find what these results have in common."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.io.results import part, row_dimensions, to_table, with_role
from ecotone.views.numbers import shown


def needed(result: xr.Dataset, role: str) -> xr.DataArray:
    if (found := part(result, role)) is None:
        raise InputError(f"The result has been cut so that it lacks its {role.replace('_', ' ')}.")
    return found


def options(result: xr.Dataset) -> dict[str, Any]:
    return json.loads(result.attrs["recipe"])["options"]


def inputs(result: xr.Dataset) -> list[str]:
    """Return the dimensions of the grid of inputs."""
    return [dim for dim in row_dimensions(result) if result[dim].attrs.get("role") == "input"]


def replicates(result: xr.Dataset) -> list[str]:
    return [dim for dim in with_role(result, "replicate") if dim in result.dims]


def stepped(result: xr.Dataset) -> str:
    """Return the first input that was varied."""
    name = next(iter(options(result)["vary"]))
    if name not in result.dims:
        raise InputError(f"The result has been cut to one value of {name}, so there is nothing to show it along.")
    return name


def slices(result: xr.Dataset, dims: Sequence[str]) -> list[tuple[str, xr.Dataset]]:
    """Cut a result at every point of some dimensions, and name each cut as in 'D = 0.01'."""
    places = (dict(zip(dims, place, strict=True)) for place in np.ndindex(*(result.sizes[dim] for dim in dims)))
    return [
        (listing(f"{dim} = {shown(result[dim].values[at])}" for dim, at in place.items()), result.isel(place))
        for place in places
    ]


def table_of(result: xr.Dataset, names: Sequence[Any], rows: Sequence[str]) -> pd.DataFrame:
    """Lay some variables out flat, with other rows than the whole result has."""
    return to_table(result[list(names)].assign_attrs(rows=json.dumps(list(rows))))


def failed_only(table: pd.DataFrame, result: xr.Dataset) -> pd.DataFrame:
    """Leave out the status column if it would only say ok."""
    status = needed(result, "status")
    return table.drop(columns=status.name) if (status == "ok").all() else table


def spread(values: Any) -> str:
    """Word one number, or the range of several."""
    values = np.ravel(values)
    low, high = (shown(end(values[np.isfinite(values)]), 4) for end in (np.min, np.max))
    return low if low == high else f"{low} to {high}"


def elements(result: xr.Dataset, names: Sequence[str]) -> list[xr.DataArray]:
    """Split quantities into single numbers, such as B[cod]. Spatial ones are left out."""
    found = []
    for variable in (result[name] for name in names):
        roles = {variable[dim].attrs.get("role"): dim for dim in variable.dims}
        if dim := roles.get("element"):
            parts = ((label, variable.sel({dim: label}, drop=True)) for label in variable[dim].values.tolist())
            found += [each.rename(f"{variable.name}[{label}]").assign_attrs(long_name="") for label, each in parts]
        elif "space" not in roles:
            found.append(variable)
    return found
