"""The account of a matrix of impacts."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted, listing
from ecotone.flows.indicators import INDICATORS
from ecotone.views.kinds import View
from ecotone.views.numbers import shown
from ecotone.views.plain import plain

SIDES = ("impact", "vulnerability")
_SETTING = ("dt", "delta", "rho", "theta", "horizon_steps", "horizon_time", "infinite", "undecided")
_NAMED = 3


def ranking(result: xr.Dataset, side: str) -> pd.DataFrame:
    """Return the indicators of each compartment's column or row, the worst first."""
    columns = {name: result[f"{side}_{name}"].values for name in ("rank", *INDICATORS)}
    return pd.DataFrame({"compartment": result["compartment"], **columns}).sort_values("rank", kind="stable")


def table(result: xr.Dataset) -> pd.DataFrame:
    columns = {
        "compartment": "compartment",
        "impact rank": "impact_rank",
        "mean change of others": "impact_mean_change",
        "extinctions caused": "impact_extinctions",
        "vulnerability rank": "vulnerability_rank",
        "own mean change": "vulnerability_mean_change",
        "own extinctions": "vulnerability_extinctions",
    }
    found = pd.DataFrame({heading: result[name].values for heading, name in columns.items()})
    return found.sort_values("impact rank", kind="stable")


def findings(result: xr.Dataset) -> list[str]:
    def value(name: str) -> str:
        return shown(result[name].item(), 4) or "undefined"

    n, extinctions = result.sizes["compartment"], result["extinctions"].item()
    timing = f", on average at step {value('mean_extinction_step')} (time {value('mean_extinction_time')})"
    return [
        f"Most damaging when lost: {_worst(result, 'impact')}. Most vulnerable: {_worst(result, 'vulnerability')}.",
        *_other_leaders(result),
        f"The mean change is {value('mean_change')}, the mean loss {value('mean_loss')} and the mean gain "
        f"{value('mean_gain')}. The total entropy is {value('total_entropy')}.",
        *_outlier(result),
        f"Within {counted(result['horizon_steps'].item(), 'step')} (time {value('horizon_time')}), {extinctions:,} "
        f"of the {n * (n - 1):,} pairs end in extinction{timing * bool(extinctions)}.",
        f"dt = {value('dt')} and delta = {value('delta')}, in the time unit of the data.",
    ]


def _worst(result: xr.Dataset, side: str) -> str:
    rows = ranking(result, side)[:_NAMED].query("mean_change < 0")
    named = (f"{name} ({change:.3g})" for name, change in zip(rows["compartment"], rows["mean_change"], strict=True))
    return listing(named) or "none, for no mean change is negative"


def _other_leaders(result: xr.Dataset) -> list[str]:
    """Gains offset losses in the mean change, so name the collapses that are worse by another count."""
    names, changes, first = result["compartment"].values, result["r"].values, result["impact_rank"].values.argmin()
    losses = np.where((changes < 0) & ~np.eye(len(names), dtype=bool), changes, 0).sum(axis=0)
    caused, found = result["impact_extinctions"].values, []
    if losses.min() < losses[first] - 1e-9:
        found.append(f"leaving gains aside, the loss of {names[losses.argmin()]} does most harm")
    if caused.max() > caused[first]:
        found.append(f"most extinctions follow the loss of {names[caused.argmax()]} ({caused.max():.0f})")
    return [f"That goes by the mean change. But {', and '.join(found)}."] * bool(found)


def _outlier(result: xr.Dataset) -> list[str]:
    """Point out a gain so large that the means say little about the rest."""
    changes = np.where(np.isfinite(result["r"].values), result["r"].values, 0)
    affected, collapsed = result["compartment"].values[list(np.unravel_index(changes.argmax(), changes.shape))]
    text = (
        f"The largest gain, of {affected} without {collapsed}, is {changes.max():.3g}. Losses end at -1, so a few "
        "such gains can rule the mean change and the ranks."
    )
    return [text] * bool(changes.max() > max(10, len(changes)))


def data(result: xr.Dataset) -> dict[str, Any]:
    ranked = {side: ranking(result, side) for side in SIDES}
    found = {
        "title": result.attrs["title"],
        "names": result["compartment"].values,
        **{name: result[name].item() for name in _SETTING},
        "indicators": {name: result[name].item() for name in (*INDICATORS, "mean_extinction_time")},
        "most_damaging": ranked["impact"]["compartment"].iloc[0],
        "most_vulnerable": ranked["vulnerability"]["compartment"].iloc[0],
        "column_sums_of_r": result["r"].values.sum(axis=0),
        **{name: result[name].values for name in ("r", "extinction_step", "added_imports", "added_losses")},
        **ranked,
    }
    return plain(found, infinite=True)


VIEW = View(
    "Collapses",
    "What each collapse does to each compartment, and the network after the most damaging one.",
    "flow_figures:draw_impacts",
    table,
    findings,
    data,
)
