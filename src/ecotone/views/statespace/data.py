"""A state-space fit as JSON. What changes over time is a list with a row for each step."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ecotone.views.statespace.account import options_of

_SCORES = ("loglik", "AIC", "AICc", "BIC", "AICb", "num_params", "num_observations", "converged", "starts")
_COURSES = ("y", "fitted", "predicted_y", "smoothed_state", "filtered_state", "predicted_state")
_MATRICES = ("B", "U", "C", "Q", "Z", "A", "D", "R", "x0", "V0")
_STABILITY = (
    *("stationary", "return_rate_mean", "return_rate_variance", "det_squared", "det_scaled", "reactivity"),
    *("worst_case_reactivity", "stationary_mean", "stationary_variance_diag"),
)
_RESIDUALS = {name: name for name in ("innovation", "contemporaneous", "smoothed_obs")} | {
    "smoothed_state": "state_residual"
}
_FORMS = ("", "_marginal_std", "_cholesky_std")
_FORECASTS = {"mean": "forecast"} | {
    name: f"forecast_{name}" for name in ("prediction_sd", "mean_se", "low", "high", "state", "state_sd")
}


def _picked(result: xr.Dataset, names: Iterable[str], prefix: str = "") -> dict[str, Any]:
    return {name: result[prefix + name].values for name in names if prefix + name in result}


def _flat(result: xr.Dataset, name: str) -> dict[str, Any]:
    return dict(zip(result["parameter"].values, result[name].values, strict=True)) if name in result else {}


def _by_matrix(result: xr.Dataset, name: str) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for key, value in _flat(result, name).items():
        matrix, _, label = key[:-1].partition("[")
        found.setdefault(matrix, {})[label] = value
    return found


def data(result: xr.Dataset) -> dict[str, Any]:
    maxima = zip(*_picked(result, ("loglik", "starts"), "maximum_").values(), strict=True)
    return {
        **_picked(result, _SCORES),
        "parameters": _by_matrix(result, "estimate"),
        "standard_errors": _by_matrix(result, "se"),
        **{name: _flat(result, name) for name in ("estimate", "se", "low", "high")},
        "on_boundary": json.loads(result.attrs["boundary"]),
        "unidentified": [name for name, identified in _flat(result, "identified").items() if not identified],
        "maxima": [{"loglik": value, "starts": count} for value, count in maxima],
        **_picked(result, ("em_loglik", "time", "series")),
        "states": result["state"].values,
        "t": np.arange(1, result.sizes["time"] + 1),
        "matrices": _picked(result, _MATRICES),
        **_picked(result, (name + end for name in _COURSES for end in ("", "_sd"))),
        "missing_y_mean": _missing(result),
        "residuals": {key + form: result[name + form].values for key, name in _RESIDUALS.items() for form in _FORMS},
        "diagnostics": _picked(result, ("autocorrelation", "autocorrelation_p", "normality_p")),
        **_picked(result, ("rotation", "loadings", "loadings_low", "loadings_high", "trends", "trends_sd")),
        **_extras(result),
    }


def _missing(result: xr.Dataset) -> list[dict[str, Any]]:
    names, mean, sd = (result[name].values for name in ("series", "expected_y", "expected_y_sd"))
    blanks = np.argwhere(np.isnan(result["y"].values)).tolist()
    return [{"series": names[i], "t": t + 1, "mean": mean[t, i], "sd": sd[t, i]} for t, i in blanks]


def _extras(result: xr.Dataset) -> dict[str, Any]:
    found: dict[str, Any] = {}
    options = options_of(result)
    if "stationary" in result:
        found["stability"] = {"states": result["stability_state"].values, **_picked(result, _STABILITY)}
    if "AICc_by_m" in result:
        columns = {"m": result["m"].values} | {
            key: result[f"{key}_by_m"].values for key in ("num_params", "loglik", "AICc")
        }
        found["by_m"] = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if "AICb" in result:
        found[f"{options['resampling']}_bootstrap"] = {
            "replicates": options["bootstrap"],
            "failed": int(result["bootstrap_failed"]),
            **{name: _by_matrix(result, f"bootstrap_{name}") for name in ("mean", "sd", "bias", "low", "high")},
            **_picked(result, ("AICb", "AICb_monte_carlo_se")),
        }
    if "forecast" in result:
        columns = {"time": result["ahead"].values} | {key: result[name].values for key, name in _FORECASTS.items()}
        steps = range(result.sizes["ahead"])
        found["forecast"] = {"steps": [{"h": h + 1} | {key: each[h] for key, each in columns.items()} for h in steps]}
    if "cv_mse" in result:
        scores = _picked(result, ("mse", "coverage", "log_score", "failed", "mean", "sd"), "cv_")
        found["cross_validation"] = {"kind": options["cv"], **scores}
    return found
