"""The account of a fit."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted, listing
from ecotone.views.kinds import View

_INTERVALS = ("", "profile_", "bootstrap_")
_SCATTER = {"normal": "SD", "lognormal": "SD of the logarithm", "negative-binomial": "size"}


def series_names(result: xr.Dataset) -> list[str]:
    several = len(set(result.data_set.values)) > 1
    return [
        f"{a} in {b}" if several else str(a) for a, b in zip(result.output.values, result.data_set.values, strict=True)
    ]


def table(result: xr.Dataset) -> pd.DataFrame:
    ends = [f"{kind}{end}" for kind in _INTERVALS for end in ("low", "high") if f"{kind}low" in result]
    texts = [name for name in ("unit", "verdict") if any(result[name].values)]
    return pd.DataFrame(
        {name.replace("_", " "): result[name].values for name in ("parameter", "estimate", "se", *ends, *texts)}
    )


def findings(result: xr.Dataset) -> list[str]:
    options, clock = json.loads(result.attrs["recipe"])["options"], json.loads(result.attrs["found"])["clock"]
    reached = int(np.sum(result.start_loglik.values > float(result.loglik) - 0.01))
    dated = f" (t = 0 is {clock['epoch']})" * bool(clock["epoch"])
    lines = [
        f"{counted(int(result.n), 'observation')}, log-likelihood {float(result.loglik):.2f}, AICc "
        f"{float(result.AICc):.2f}. "
        f"Intervals are {100 * options['level']:g}%.",
        f"Runs start at t = {clock['since']:.10g}{dated}. {max(reached, 1)} of "
        f"{counted(result.sizes['start'], 'start')} reached this fit.",
    ]
    parts = []
    for name, kind, explained, scatter in zip(
        series_names(result), result.likelihood.values, result.r_squared.values, result.scatter.values, strict=True
    ):
        spread = f", {_SCATTER[kind]} {scatter:.3g}" if np.isfinite(scatter) else ""
        parts.append(f"{name} ({kind}{spread}){f': R² {explained:.3f}' * bool(np.isfinite(explained))}")
    return [*lines, f"{listing(parts, most=8)}."]


def data(result: xr.Dataset) -> dict[str, Any]:
    def by_name(name: str) -> dict[str, Any]:
        return dict(zip(result.parameter.values.tolist(), result[name].values.tolist(), strict=True))

    ends = [f"{kind}{end}" for kind in _INTERVALS for end in ("low", "high") if f"{kind}low" in result]
    measures = ("output", "data_set", "likelihood", "scatter", "r_squared", "autocorrelation")
    return {
        **{name: by_name(name) for name in ("estimate", "se", *ends)},
        **{name: result[name].item() for name in ("loglik", "AIC", "AICc", "rss", "n", "k")},
        "unidentifiable": [name for name, verdict in by_name("verdict").items() if verdict == "undetermined"],
        "on_bound": [name for name, verdict in by_name("verdict").items() if verdict == "on a bound"],
        "series": pd.DataFrame({name: result[name].values for name in measures}),
    }


VIEW = View(
    "Fit",
    "The data, the fitted model with its interval, and the residuals.",
    "fit_figure:draw_fit",
    table,
    findings,
    data,
)
