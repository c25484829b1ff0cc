"""The account of one life."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import listing
from ecotone.io.results import with_role
from ecotone.views.kinds import View
from ecotone.views.numbers import shown

_PLACES = {"equilibrium": "At equilibrium", "start": "In the starting environment", "given": "In the given environment"}


def by_age(result: xr.Dataset, *roles: str, most: int = 16) -> pd.DataFrame:
    """Return some evenly spaced rows of the variables that play some roles."""
    age = with_role(result, "age")[0]
    count = result.sizes[age]
    rows = np.arange(count) if count <= 2 * most else np.arange(0, count, -(-count // most))
    return result[with_role(result, *roles)].isel({age: rows}).to_dataframe().reset_index()


def singles(result: xr.Dataset, *roles: str) -> dict[str, float]:
    return {name: result[name].item() for name in with_role(result, *roles)}


def worded(values: dict[str, float]) -> str:
    return listing(f"{name} = {shown(value) or 'none'}" for name, value in values.items())


def place(result: xr.Dataset) -> str:
    around = worded(singles(result, "environment"))
    return _PLACES[result.attrs["environment"]] + f" ({around})" * bool(around)


def columns(result: xr.Dataset) -> dict[str, Any]:
    age = with_role(result, "age")[0]
    return {str(name): each.values for name, each in result.variables.items() if age in each.dims}


def table(result: xr.Dataset) -> pd.DataFrame:
    return by_age(result, "individual", "survival", "offspring", "mortality", "fecundity")


def findings(result: xr.Dataset) -> list[str]:
    return [f"{place(result)}: {worded(singles(result, 'total'))}."]


def data(result: xr.Dataset) -> dict[str, Any]:
    return {**singles(result, "total"), "environment": singles(result, "environment"), "by_age": columns(result)}


VIEW = View("Life history", "One life, by age and by size.", "lives:draw_life", table, findings, data)
