"""Estimates from samples of fish, as a table, sentences and plain data."""

from typing import Any

import pandas as pd
import xarray as xr

from ecotone.base.text import listing
from ecotone.views.kinds import View

_BULKY = {"observation", "along", "run", "parameter", "dropped"}
_RECORDS = {
    "pmrn": ("age", ("fish", "increment", "m_limit", "Lp25", "Lp50", "Lp75", "Lp50_low", "Lp50_high")),
    "regression": ("lag", ("n", "intercept", "slope", "slope_se", "p", "r2")),
}
_ESTIMATORS = ("regression", "weighted", "poisson", "chapman_robson")


def _records(result: xr.Dataset) -> pd.DataFrame:
    along, names = _RECORDS[result.attrs["method"]]
    return pd.DataFrame({name.removeprefix("slope_"): result[name].values for name in (along, *names)})


def table(result: xr.Dataset) -> pd.DataFrame:
    if result.attrs["method"] == "regression":
        return _records(result)
    names = {"parameter": "name", "estimate": "estimate", "se": "se", "low": "95% low", "high": "95% high"}
    rows = pd.DataFrame({heading: result[name].values for name, heading in names.items()})
    rows = rows[[heading for heading in rows if heading == "estimate" or rows[heading].notna().any()]]
    return rows.assign(unit=result["unit"].values) if any(result["unit"].values) else rows


def findings(result: xr.Dataset) -> list[str]:
    lines = result.attrs["findings"].splitlines()
    shares = {"stable_stage": "Stable distribution", "reproductive_value": "Reproductive value"}
    for name, words in (shares | {"abundance": "Shares by length, corrected for the nets"}).items():
        if name in result and result[name].notnull().all():
            pairs = result[name].to_series().items()
            items = (
                f"{label if isinstance(label, str) else format(label, '.4g')}: {value:.3g}" for label, value in pairs
            )
            lines.insert(-lines[-1].startswith("Read") or len(lines), f"{words}. {listing(items, most=30)}.")
    return lines


def data(result: xr.Dataset) -> dict[str, Any]:
    """Return the estimates by name, each statistic, and the arrays that do not have a value for each fish."""
    method, names = result.attrs["method"], result["parameter"].values.tolist()
    by_name = {
        key: dict(zip(names, result[key].values, strict=True)) for key in ("estimate", "se", "low", "high", "unit")
    }
    found = {"method": method, **by_name}
    found |= {str(name): each.values for name, each in result.variables.items() if not _BULKY & set(each.dims)}
    found["dropped"] = result["dropped_line"].values if "dropped_line" in result else []
    if method in _RECORDS:
        found[f"by_{_RECORDS[method][0]}"] = _records(result)
    if method == "regression":
        best = _records(result).set_index("lag").loc[int(result["best_lag"])]
        found |= {"n": int(best["n"]), "p": best["p"], "r2": best["r2"]}
    for each in _ESTIMATORS if method == "catch-curve" else ():
        if f"Z_{each}" in names:
            found[each] = {"Z": by_name["estimate"][f"Z_{each}"], "se": by_name["se"][f"Z_{each}"]}
    return found | {"findings": findings(result)}


VIEW = View(
    "Estimate",
    "The data and what was estimated from them. A band or a bar is a 95% confidence interval.",
    "estimate.figures:draw_estimate",
    table,
    findings,
    data,
)
