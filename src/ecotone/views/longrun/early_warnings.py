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
    at, lost, along = needed(case, "tipped_at").values, needed(case, "unstable_at").values, stepped(case)
    tipped = int(np.isfinite(at).sum())
    runs = f" in {tipped} of {at.size} runs" if at.size > 1 else ""
    words = f"it has tipped at {along} = {spread(at)}{runs}." if tipped else "it did not jump."
    if np.isfinite(lost).any():
        words += f" The steady state that it began on is gone or unstable at {along} = {spread(lost)}."
    return words


def _trends(case: xr.Dataset) -> list[str]:
    trend, quantity, taus = needed(case, "trend"), needed(case, "quantity"), dict[str, np.ndarray]()
    for name in np.atleast_1d(quantity.values).tolist()[:_MOST_QUANTITIES]:
        found = (trend.sel({quantity.name: name}) if quantity.ndim else trend).values.reshape(-1, len(INDICATORS))
        taus |= {f"{role.replace('_', ' ')} of {name}": each for role, each in zip(INDICATORS, found.T, strict=True)}
    taus["exact recovery rate"] = needed(case, "exact_trend").values
    words = [f"{name} {np.nanmedian(each):+.2f}" for name, each in taus.items() if np.isfinite(each).any()]
    return [f"Kendall's tau up to any tipping point: {listing(words)}."] if words else []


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
    names = [at.name, needed(result, "unstable_at").name, trend.name, exact.name]
    ramps = table_of(result, names, [str(dim) for dim in at.dims])
    return {"ramps": ramps, "steps": to_table(result)}


VIEW = View(
    "Early warnings",
    "The indicators along the ramp, up to each run's tipping point. A band holds the middle half of the replicates.",
    "longrun.early_warnings_figure:draw_early_warnings",
    _table,
    _findings,
    _data,
)
