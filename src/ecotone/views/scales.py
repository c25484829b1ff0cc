"""The account of a run at several scales."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import listing
from ecotone.io.results import to_table
from ecotone.views.kinds import View
from ecotone.views.numbers import shown

_SHOWN = ["mean", "sd", "noise", "sharpness", "period", "autocorrelation"]
_MOST_TOLD = 4


def table(scales: xr.Dataset) -> pd.DataFrame:
    """Return a row for each quantity and window, to the digits that one run can bear."""
    rows = to_table(scales)
    named = ["quantity", *(["window", "nodes"] if "side" in rows else []), *["part_of"] * bool(any(rows["part_of"]))]
    measures = rows[_SHOWN].map(lambda value: float(f"{value:.4g}"))
    return pd.concat([rows[named], measures, rows[["unit"] * bool(any(rows["unit"]))]], axis=1)


def findings(scales: xr.Dataset) -> list[str]:
    times, rows = scales["time"].values, to_table(scales)
    span = f"{shown(times[0])} to {shown(times[-1])} {scales['time'].attrs.get('units', '')}".strip()
    low, high = (rows[name].unique() for name in ("band_low", "band_high"))
    band = f"{shown(low[0], 3)} to {shown(high[0], 3)}" if len(low) == 1 else "the middle third of the range"
    found = [
        f"Time {span}, every {shown(np.ptp(times) / (len(times) - 1), 3)}. Noise is the SD of successive differences, "
        f"and sharpness the share of time outside {band if rows['band_low'].notna().any() else 'a middle band'}."
    ]
    for name, own in list(rows[rows["part_of"] == ""].groupby("quantity", sort=False))[:_MOST_TOLD]:
        parts = rows[[name in each.split(", ") for each in rows["part_of"]]]
        found += _over_windows(name, own.sort_values("side", kind="stable")) if len(own) > 1 else []
        found += (
            [_over_parts(name, own.iloc[-1], parts[parts["window"] == own["window"].iloc[-1]])] if len(parts) else []
        )
    return found


def _through(window: str) -> str:
    return "the whole space" if window == "whole" else f"window {window}"


def _over_windows(name: str, rows: pd.DataFrame) -> list[str]:
    small, large = rows.iloc[0], rows.iloc[-1]
    changes = [
        f"{word} {shown(small[measure], 3)} to {shown(large[measure], 3)}"
        for measure, word in (("sharpness", "sharpness"), ("noise", "noise"), ("sd", "SD"))
        if np.isfinite(small[measure] + large[measure])
    ]
    span = f"{name}, from {_through(small['window'])} to {_through(large['window'])}"
    found = [f"{span}: {listing(changes)}."] if changes else []
    if len(cycling := rows[rows["period"].notna()]):
        best = cycling.loc[cycling["autocorrelation"].idxmax()]
        found.append(
            f"{name} cycles in {len(cycling)} of {len(rows)} windows, most regularly in {_through(best['window'])}: "
            f"period {shown(best['period'], 3)}, autocorrelation {best['autocorrelation']:.2f}."
        )
    return found


def _over_parts(name: str, total: pd.Series, parts: pd.DataFrame) -> str:
    where = f"In {_through(total['window'])}, " if "side" in total else ""
    if not parts["sd"].sum() > 0:
        return f"{where}{name} has parts that do not change, or are not finite."
    return (
        f"{where}{name} has {total['sd'] / parts['sd'].sum():.0%} of the SD that its {len(parts):,} parts would give "
        f"if they moved in step. Its sharpness is {shown(total['sharpness'], 3) or 'undefined'}, and theirs is "
        f"{shown(parts['sharpness'].mean(), 3) or 'undefined'} on average."
    )


def data(scales: xr.Dataset) -> dict[str, Any]:
    return {"scales": to_table(scales)}


VIEW = View(
    "Scales",
    "The run seen at each scale, and what is measured there.",
    "scale_figures:draw_scales",
    table,
    findings,
    data,
)
