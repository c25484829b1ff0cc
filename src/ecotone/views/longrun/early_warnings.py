"""The account of early-warning indicators along a ramp."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import listing
from ecotone.io.results import to_table
from ecotone.views.kinds import View
from ecotone.views.longrun.parts import inputs, needed, options, replicates, slices, spread, stepped, table_of
from ecotone.views.numbers import shown

INDICATORS = ("variance", "autocorrelation", "recovery_rate")
_MOST_CASES, _MOST_QUANTITIES = 6, 3


def _table(result: xr.Dataset) -> pd.DataFrame:
    """Return the indicators at each value, as medians over the replicates."""
    names = [needed(result, role).name for role in (*INDICATORS, "exact_rate")]
    table = table_of(result, names, [*inputs(result), *replicates(result)]).dropna(axis="columns", how="all")
    return table.groupby(inputs(result), sort=False, as_index=False).median().drop(columns=replicates(result))


def _tipping(case: xr.Dataset) -> str:
    at = needed(case, "tipped_at").values
    tipped = int(np.isfinite(at).sum())
    runs = f" in {tipped} of {at.size} runs" if at.size > 1 else ""
    return f"it has tipped at {stepped(case)} = {spread(at)}{runs}." if tipped else "it did not tip."


def _trends(case: xr.Dataset) -> list[str]:
    trend, quantity, found = needed(case, "trend"), needed(case, "quantity"), []
    for name in np.atleast_1d(quantity.values).tolist()[:_MOST_QUANTITIES]:
        taus = (trend.sel({quantity.name: name}) if quantity.ndim else trend).values.reshape(-1, len(INDICATORS)).T
        words = [
            f"{role.replace('_', ' ')} {np.nanmedian(each):+.2f}"
            for role, each in zip(INDICATORS, taus, strict=True)
            if np.isfinite(each).any()
        ]
        found += [f"Kendall's tau of {name} up to any tipping point: {listing(words)}."] * bool(words)
    exact = needed(case, "exact_trend").values
    return found + [
        f"That of the exact recovery rate is {np.nanmedian(each):+.2f}."
        if found
        else f"Kendall's tau of the exact recovery rate: {np.nanmedian(each):+.2f}."
        for each in [exact]
        if np.isfinite(each).any()
    ]


def _findings(result: xr.Dataset) -> list[str]:
    given, findings = options(result), []
    for name, case in slices(result, inputs(result)[1:])[:_MOST_CASES]:
        findings.append(
            " ".join([f"With {name}, {_tipping(case)}" if name else f"I{_tipping(case)[1:]}", *_trends(case)])
        )
    if np.isfinite(needed(result, "variance")).any():
        medians = " Values are medians over the replicates." * bool(replicates(result))
        findings.append(
            "Critical slowing down shows as a rising variance and autocorrelation, and a falling recovery rate. "
            f"The samples are {shown(given['every'])} apart, over the last {shown(given['tail'])} of each dwell, "
            f"with seed {given['seed']}.{medians}"
        )
    return findings


def _data(result: xr.Dataset) -> dict[str, Any]:
    at, trend, exact = (needed(result, role) for role in ("tipped_at", "trend", "exact_trend"))
    ramps = table_of(result, [at.name, trend.name, exact.name], [str(dim) for dim in at.dims])
    return {"ramps": ramps, "steps": to_table(result)}


VIEW = View(
    "Early warnings",
    "The indicators along the ramp, up to each run's tipping point. A band holds the middle half of the replicates.",
    "longrun.early_warnings_figure:draw_early_warnings",
    _table,
    _findings,
    _data,
)
