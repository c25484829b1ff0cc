"""The account of a population's growth in a fixed environment."""

from typing import Any

import pandas as pd
import xarray as xr

from ecotone.io.results import own
from ecotone.views.kinds import View
from ecotone.views.life_history import columns, place, singles, worded

_TOTALS = ("r", "generation_time", "R0", "error")


def table(result: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({"parameter": own(result, "parameter"), "dr/dparameter": own(result, "dr")})


def findings(result: xr.Dataset) -> list[str]:
    return [f"{place(result)}: {worded(singles(result, *_TOTALS))}."]


def data(result: xr.Dataset) -> dict[str, Any]:
    totals = {role: own(result, role).item() for role in _TOTALS[:3]} | singles(result, "error")
    slopes = dict(zip(own(result, "parameter"), own(result, "dr"), strict=True))
    return {**totals, "dr": slopes, "environment": singles(result, "environment"), "by_age": columns(result)}


VIEW = View(
    "Demography", "The stable distribution and the reproductive value.", "lives:draw_demography", table, findings, data
)
