"""Rows of a steady-state result, as plain data."""

from typing import Any

import numpy as np
import xarray as xr

from ecotone.io.results import own, with_role


def is_spatial(variable: xr.DataArray) -> bool:
    return any(variable[dim].attrs.get("role") == "space" for dim in variable.dims if dim in variable.coords)


def named_values(row: xr.Dataset, role: str, spatial: bool = True) -> dict[str, Any]:
    """Return each state or output of one row by name: elements one by one, and a field as a list."""
    found: dict[str, Any] = {}
    for name in with_role(row, role):
        variable = row[name]
        if variable.ndim and not is_spatial(variable):
            labels = variable[variable.dims[0]].values
            found |= {f"{name}[{label}]": value for label, value in zip(labels, variable.values.tolist(), strict=True)}
        elif spatial or not variable.ndim:
            found[name] = variable.values.tolist()
    return found


def abundances(result: xr.Dataset) -> list[str]:
    """Return the outputs that stand for populations which are not among the states."""
    return [name for name in result.attrs.get("abundances", "").split() if name in result]


def headline(row: xr.Dataset) -> dict[str, Any]:
    """Return what a short table shows of one row: its states if they are few, or else outputs that sum them up."""
    states, outputs = named_values(row, "state", spatial=False), named_values(row, "output", spatial=False)
    states |= {name: outputs[name] for name in abundances(row)}
    single = {name: value for name, value in outputs.items() if name in row}
    return states if 0 < len(states) <= 8 or not single else dict(list(single.items())[:6])


def held(result: xr.Dataset) -> list[str]:
    names = result.attrs["frozen"]
    return [f"Held at the starting value, since nothing changes it: {names}."] if names else []


def eigenvalues(row: xr.Dataset) -> list[list[float]]:
    pairs = np.column_stack([own(row, "eigenvalue_real"), own(row, "eigenvalue_imag")])
    return pairs[~np.isnan(pairs[:, 0])].tolist()
