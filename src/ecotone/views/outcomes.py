"""The account of a map of evolutionary outcomes."""

from typing import Any

import pandas as pd
import xarray as xr

from ecotone.io.results import own, to_table
from ecotone.views.kinds import View


def table(result: xr.Dataset) -> pd.DataFrame:
    counts = pd.Series(own(result, "outcome").ravel()).value_counts()
    return pd.DataFrame({"outcome": counts.index, "cells": counts.values, "share": counts.values / counts.sum()})


def findings(result: xr.Dataset) -> list[str]:
    return [
        "An outcome lists the kinds of strategy that attract. A cell's traits are those nearest to the model's own."
    ]


def data(result: xr.Dataset) -> dict[str, Any]:
    return {"cells": to_table(result)}


VIEW = View(
    "Evolution", "Where evolution can end, and at which traits.", "invasibility:draw_outcomes", table, findings, data
)
