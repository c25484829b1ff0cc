"""The account of a size distribution over time."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted
from ecotone.io.results import own, with_role
from ecotone.views.kinds import View
from ecotone.views.numbers import shown


def _final(result: xr.Dataset) -> dict[str, float]:
    return {name: result[name].values[-1] for name in with_role(result, "state", "output")}


def table(result: xr.Dataset) -> pd.DataFrame:
    """The last distribution, in a dozen classes."""
    starts, widths, numbers = own(result, "class_start"), own(result, "width"), own(result, "number")[-1]
    parts = np.array_split(np.arange(len(starts)), min(12, len(starts)))
    rows = [(starts[each[0]], starts[each[-1]] + widths[each[-1]], numbers[each].sum()) for each in parts]
    size = result[with_role(result, "size_class")[0]].attrs
    unit = f" ({size['units']})" if "units" in size else ""
    return pd.DataFrame(rows, columns=[f"{size['long_name']}{unit} from", "to", "number at the end"])


def findings(result: xr.Dataset) -> list[str]:
    total, cohorts = own(result, "number")[-1].sum(), len(own(result, "cohort"))
    return [
        f"At t = {shown(own(result, 'time')[-1])} the number is {shown(total)}. The run ends with "
        f"{counted(cohorts, 'cohort')}."
    ]


def data(result: xr.Dataset) -> dict[str, Any]:
    return {"final": _final(result), "size_class": own(result, "size_class"), "number": own(result, "number")[-1]}


VIEW = View(
    "Sizes over time",
    "Numbers by size over time, and the environment.",
    "lives:draw_distribution",
    table,
    findings,
    data,
)
