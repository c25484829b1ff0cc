"""The account of a sensitivity analysis."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted, listing
from ecotone.io.results import to_table
from ecotone.views.kinds import View
from ecotone.views.numbers import shown


def measures(result: xr.Dataset) -> list[str]:
    """Return their names, with the one that ranks the inputs first."""
    return [
        name for name in ("total", "first_order", "mu_star", "mu", "sigma", "elasticity", "slope") if name in result
    ]


def ranked(one: xr.Dataset) -> xr.Dataset:
    return one.isel(parameter=np.argsort(-np.nan_to_num(np.abs(one[measures(one)[0]].values)), kind="stable"))


def table(result: xr.Dataset) -> pd.DataFrame:
    parts = [to_table(ranked(result.isel(output=k)).expand_dims("output")) for k in range(result.sizes["output"])]
    rows = pd.concat(parts, ignore_index=True).dropna(subset=measures(result), how="all")
    cells = {
        name.replace("_", " "): [
            f"{shown(a, 3)} ± {shown(b, 2)}" * bool(np.isfinite(a))
            for a, b in zip(rows[name], rows[f"{name}_high"] - rows[name], strict=True)
        ]
        for name in measures(result)
    }
    return rows[["output", "parameter"]].assign(**cells)


def findings(result: xr.Dataset) -> list[str]:
    options, key = json.loads(result.attrs["recipe"])["options"], measures(result)[0]
    margins = (
        "Margins compare two step sizes."
        if options["method"] == "local"
        else f"Intervals are {100 * options['level']:g}%."
    )
    lines = [
        f"{counted(int(result.attrs['runs']), 'run')}, each reduced to its {options['stat']} over time "
        f"{shown(options['until'] - options['tail'])} to {shown(options['until'])}. {margins}"
    ]
    leaders = [ranked(result.isel(output=k)).isel(parameter=0) for k in range(result.sizes["output"])]
    named = [
        f"{one.parameter.item()} for {one.output.item()} ({shown(float(one[key]), 2)})"
        for one in leaders
        if np.isfinite(one[key])
    ]
    return lines + [f"The strongest input, by {key.replace('_', ' ')}: {listing(named, 8)}."] * bool(named)


def data(result: xr.Dataset) -> dict[str, Any]:
    return {
        str(name): {output: result[name].sel(output=output).to_series() for output in result.output.values}
        for name in result.data_vars
    }


VIEW = View(
    "Sensitivity",
    "The inputs of each output, strongest first.",
    "sensitivity_figure:draw_sensitivity",
    table,
    findings,
    data,
)
