"""The account of the rest points of shares, and of their basins."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted, listing
from ecotone.io.results import own, to_table, with_role
from ecotone.views.kinds import View
from ecotone.views.numbers import shown


def table(result: xr.Dataset) -> pd.DataFrame:
    return to_table(result).drop(columns=with_role(result, "rest"))


def data(result: xr.Dataset) -> dict[str, Any]:
    shares, ends, rests = own(result, "share").tolist(), with_role(result, "end"), []
    for place, shape in enumerate(own(result, "shape")):
        rest = {role: own(result, role)[place] for role in ("shape", "stability", "basin")}
        rest["state"] = {name: result[name].values[place] for name in shares}
        if shape != "point":
            rest["end"] = {name: result[end].values[place] for name, end in zip(shares, ends, strict=True)}
        rests.append(rest)
    return {"rests": rests, "unsettled": float(np.mean(own(result, "reached") < 0))}


def _where(rest: dict[str, Any]) -> str:
    def worded(name: str, share: float) -> str:
        first, last = shown(share, 4), shown(rest.get("end", rest["state"])[name], 4)
        return "" if first == last == shown(0.0, 4) else f"{name} = {first}" + f" to {last}" * (last != first)

    return listing(filter(None, (worded(*each) for each in rest["state"].items())))


def findings(result: xr.Dataset) -> list[str]:
    starts = counted(len(own(result, "reached")), "start")
    return [
        f"{rest['basin']:.1%} of {starts} end at the {rest['stability']} {rest['shape']} with {_where(rest)}."
        for rest in sorted(data(result)["rests"], key=lambda rest: -rest["basin"])
        if rest["basin"]
    ]


VIEW = View("Rest points", "Rest points, basins and some runs.", "simplex:draw_portrait", table, findings, data)
