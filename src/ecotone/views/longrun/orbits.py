"""The account of an orbit diagram."""

from typing import Any

import pandas as pd
import xarray as xr

from ecotone.base.text import counted
from ecotone.io.results import with_role
from ecotone.views.kinds import View
from ecotone.views.longrun.parts import elements, failed_only, needed, table_of

SAMPLED = {"iterates": "iterates", "maxima": "local maxima", "periods": "values once a period"}


def _runs(result: xr.Dataset) -> pd.DataFrame:
    distinct, status = needed(result, "distinct"), needed(result, "status")
    return table_of(result, [distinct.name, status.name], [str(dim) for dim in status.dims])


def _table(result: xr.Dataset) -> pd.DataFrame:
    table, point = failed_only(_runs(result), result), str(needed(result, "point").name)
    for each in elements(result, with_role(result, "state", "output"))[:4]:
        table[f"{each.name}_lowest"], table[f"{each.name}_highest"] = (
            end(point).values.ravel() for end in (each.min, each.max)
        )
    return table


def _findings(result: xr.Dataset) -> list[str]:
    distinct, sampled = needed(result, "distinct"), result.attrs["sampled"]
    one, few, many = (int(((distinct >= low) & (distinct <= high)).sum()) for low, high in ((1, 1), (2, 16), (17, 1e9)))
    resting = " A quantity without a maximum is given by its last value." * (sampled == "maxima")
    return [
        f"The last {SAMPLED[sampled]} of {counted(distinct.size, 'run')}, up to {needed(result, 'point').size:,} of "
        f"each. They have one value in {one:,}, 2 to 16 in {few:,}, and more in {many:,}.{resting}",
        *["Many values may be chaos, a torus or a slow transient. lyapunov tells these apart."] * bool(many),
    ]


def _data(result: xr.Dataset) -> dict[str, Any]:
    runs = _runs(result).to_dict("records")
    for each in elements(result, with_role(result, "state", "output")):
        for run, values in zip(runs, each.values.reshape(len(runs), -1), strict=True):
            run.setdefault("points", {})[each.name] = values[values == values]
    return {"sampled": result.attrs["sampled"], "runs": runs}


VIEW = View(
    "Orbit diagram",
    "The values that each run keeps visiting.",
    "longrun.orbits_figure:draw_orbits",
    _table,
    _findings,
    _data,
)
