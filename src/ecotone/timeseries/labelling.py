"""Collect the parts of a fit as labelled variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from ecotone.timeseries.diagnostics import autocorrelations, jarque_bera, ljung_box
from ecotone.timeseries.factors import rotated_like, varimax
from ecotone.timeseries.linalg import deviations, sandwich
from ecotone.timeseries.metrics import criteria, stability
from ecotone.timeseries.search import Maximum
from ecotone.timeseries.series import Series
from ecotone.timeseries.smoothing import Normal, Smoother
from ecotone.timeseries.structure import Structure

_MATRICES = {
    "B": ("state state_2", "effect of state_2 on state"),
    "U": ("state", "drift"),
    "C": ("state c", "effect of a covariate on a state"),
    "Q": ("state state_2", "variance of the process noise"),
    "Z": ("series state", "loading"),
    "A": ("series", "offset"),
    "D": ("series d", "effect of a covariate on a series"),
    "R": ("series series_2", "variance of the observation error"),
    "x0": ("state", "mean of the initial state"),
    "V0": ("state state_2", "variance of the initial state"),
}
_GIVEN = {"predicted": "earlier data", "filtered": "the data so far", "smoothed": "all data"}
_RESIDUALS = {
    "innovation": "y less its prediction from earlier data",
    "contemporaneous": "y less its fit to the data so far",
    "smoothed_obs": "y less its fit to all data",
    "state_residual": "smoothed shock in the step to the next time",
}
_FORECAST_REPLICATES = 500


class Labels:
    """The variables of one result, as they are added."""

    def __init__(self, structure: Structure, series: Series, maximum: Maximum, level: float) -> None:
        self._structure, self._series, self._maximum = structure, series, maximum
        self._tails, self._z = [(1 - level) / 2, (1 + level) / 2], float(ndtri((1 + level) / 2))
        self.smoother = Smoother(structure, series, maximum.parameters)
        self._variables: dict[str, Any] = {}
        self._coordinates: dict[str, Any] = {"time": ("time", series.time, {"long_name": series.clock or "step"})}
        names = {"series": series.y.names, "state": structure.states, "c": series.c.names, "d": series.d.names}
        names |= {"series_2": series.y.names, "state_2": structure.states, "parameter": tuple(structure.keys)}
        for name, labels in names.items():
            self.dimension(name, labels)

    def dimension(self, name: str, labels: Sequence[Any] | np.ndarray) -> None:
        self._coordinates[name] = labels if isinstance(labels, np.ndarray) else np.array(labels, dtype=object)

    def add(self, name: str, dimensions: str, values: Any, doc: str) -> None:
        """Add a variable, unless it is empty. A matrix for each time is too wide for the result's table."""
        if np.size(values):
            wide = {"role": "series"} if dimensions.startswith("time") and np.ndim(values) > 2 else {}
            self._variables[name] = (dimensions.split(), values, {"long_name": doc, **wide})

    def dataset(self, attributes: dict[str, Any]) -> xr.Dataset:
        used = {dimension for dimensions, _, _ in self._variables.values() for dimension in dimensions}
        return xr.Dataset(
            self._variables, {key: each for key, each in self._coordinates.items() if key in used}, attributes
        )

    def estimates(self) -> None:
        maximum, count, observations = self._maximum, len(self._structure.names), int(self._series.seen.sum())
        self.add("loglik", "", self.smoother.loglik, "log-likelihood")
        for name, value in criteria(self.smoother.loglik, count, observations).items():
            self.add(name, "", value, name)
        self.add("num_params", "", count, "estimated parameters, K")
        self.add("num_observations", "", observations, "values that are not blank, N")
        self.add("converged", "", maximum.converged, "whether the search ended at a maximum")
        self.add("starts", "", maximum.starts, "starts of the search")
        se, edge = deviations(maximum.covariance), [place for each in maximum.boundary.values() for place in each]
        self.add("estimate", "parameter", maximum.parameters, "estimate")
        self.add("se", "parameter", se, "standard error, from the observed information")
        self.add("low", "parameter", self._interval_end(-self._z * se), "lower end of the Wald interval")
        self.add("high", "parameter", self._interval_end(self._z * se), "upper end of the Wald interval")
        self.add("on_boundary", "parameter", np.isin(np.arange(count), edge), "whether its variance is 0 or singular")
        self.add("identified", "parameter", ~np.isin(np.arange(count), maximum.unidentified), "whether the data set it")
        self.dimension("parameter_2", self._structure.keys)
        self.add("covariance", "parameter parameter_2", maximum.covariance, "of the estimates")
        self.dimension("maximum", np.arange(1, len(maximum.maxima) + 1))
        self.add("maximum_loglik", "maximum", [value for value, _ in maximum.maxima], "each maximum that was found")
        self.add("maximum_starts", "maximum", [starts for _, starts in maximum.maxima], "starts that led to it")
        self.dimension("iteration", np.arange(len(maximum.trace)))
        self.add("em_loglik", "iteration", list(maximum.trace), "log-likelihood along the best start's EM iterations")

    def _interval_end(self, shift: np.ndarray) -> np.ndarray:
        """Move each estimate by `shift`, but a variance on the scale of its sd, which stops at 0."""
        estimates = self._maximum.parameters
        ends = estimates + shift
        for places in (block.variances for block in self._structure.blocks):
            sd = np.sqrt(estimates[places])
            ends[places] = np.maximum(sd + shift[places] / (2 * sd), 0) ** 2
        return ends

    def matrices(self) -> None:
        for name, (dimensions, doc) in _MATRICES.items():
            stack = self.smoother.system[name]
            stack = stack if " " in dimensions else stack[..., 0]
            self.add(name, "time " * (len(stack) > 1) + dimensions, stack if len(stack) > 1 else stack[0], doc)

    def _normal(self, name: str, dimensions: str, normal: Normal, doc: str) -> None:
        self.add(name, dimensions, normal.mean, doc)
        self.add(f"{name}_sd", dimensions, normal.sd, f"sd of the {doc}")

    def states(self) -> None:
        smoother = self.smoother
        self.add("y", "time series", self._series.y.values, "the data, transformed")
        self._variables["y"][2]["transform"] = ", ".join(each[0].split()[0] for each in self._series.y.applied)
        self._normal("fitted", "time series", smoother.signal(smoother.smoothed), "series' mean given all data")
        self._normal("predicted_y", "time series", smoother.next_y, "value given earlier data")
        self._normal("expected_y", "time series", smoother.completed, "value given all data")
        for kind in reversed(_GIVEN):
            normal = getattr(smoother, kind)
            self._normal(f"{kind}_state", "time state", normal, f"state given {_GIVEN[kind]}")
            self.add(f"{kind}_state_cov", "time state state_2", normal.variance, f"variance given {_GIVEN[kind]}")
        self.add(
            "lag_one_cov", "time state state_2", smoother.lag_one, "covariance of state with state_2 a step before"
        )

    def residuals(self) -> None:
        found = self.smoother.residuals()
        for name, residual in found.items():
            dimensions = "time state" if name == "state_residual" else "time series"
            self.add(name, dimensions, residual.raw, _RESIDUALS[name])
            self.add(f"{name}_marginal_std", dimensions, residual.marginal, "divided by its own sd")
            self.add(
                f"{name}_cholesky_std", dimensions, residual.cholesky, "divided by the lower factor of its variance"
            )
        errors, lags = found["innovation"].marginal.T, int(np.clip(len(self._series) // 5, 1, 10))
        correlated = [autocorrelations(each, lags) for each in errors]
        self.dimension("lag", np.arange(1, lags + 1))
        self.add("autocorrelation", "series lag", [each[0] for each in correlated], "of the standardised innovations")
        self.add("autocorrelation_p", "series", [ljung_box(*each) for each in correlated], "Ljung-Box p-value")
        self.add("normality_p", "series", list(map(jarque_bera, errors)), "Jarque-Bera p-value")

    def stability(self, chosen: list[int]) -> None:
        B, Q, U, C = (self.smoother.system[name] for name in "BQUC")
        inputs = (U[..., 0] + np.einsum("...ij,...j->...i", C, self._series.c.values)).mean(axis=0)
        self.dimension("stability_state", [self._structure.states[place] for place in chosen])
        for name, value in stability(B[0][chosen][:, chosen], Q[0][chosen][:, chosen], U=inputs[chosen]).items():
            self.add(name, "stability_state" * np.ndim(value), value, name.replace("_", " "))

    def rotation(self, replicates: np.ndarray) -> None:
        Z, (mean, variance) = self.smoother.system["Z"][0], self.smoother.smoothed
        turn = varimax(Z)
        self.dimension("trend", [f"trend {number}" for number in range(1, len(turn) + 1)])
        self.add("rotation", "state trend", turn, "the varimax rotation H")
        self.add("loadings", "series trend", Z @ turn, "rotated loadings, Z H")
        self._normal("trends", "time trend", Normal(mean @ turn, sandwich(turn.T, variance)), "rotated trends")
        if len(replicates):
            rotated = [rotated_like(self._structure.system(each)["Z"][0], Z @ turn) for each in replicates]
            for end, values in zip(("low", "high"), np.quantile(rotated, self._tails, axis=0), strict=True):
                self.add(f"loadings_{end}", "series trend", values, "end of the interval over rotated replicates")

    def bootstrap(self, replicates: np.ndarray, logliks: np.ndarray) -> None:
        done = ~np.isnan(logliks)
        kept, scores = replicates[done], 2 * self.smoother.loglik - 4 * logliks[done]
        self.dimension("replicate", np.arange(1, len(replicates) + 1))
        self.add("replicates", "replicate parameter", replicates, "bootstrap estimates; NaN where the refit failed")
        self.add("bootstrap_failed", "", int((~done).sum()), "replicates whose refit failed")
        self.add("bootstrap_mean", "parameter", kept.mean(axis=0), "mean of the replicates")
        self.add("bootstrap_sd", "parameter", _sd(kept), "sd of the replicates")
        self.add("bootstrap_bias", "parameter", kept.mean(axis=0) - self._maximum.parameters, "mean less the estimate")
        for end, values in zip(("low", "high"), np.quantile(kept, self._tails, axis=0), strict=True):
            self.add(f"bootstrap_{end}", "parameter", values, "end of the percentile interval")
        self.add("AICb", "", scores.mean(), "bootstrap AIC")
        self.add("AICb_monte_carlo_se", "", _sd(scores) / np.sqrt(len(scores)), "Monte Carlo error of AICb")

    def forecast(self, structure: Structure, extended: Series, replicates: np.ndarray) -> None:
        """With replicates, the variance among their forecasts is added to the mean of their variances."""
        first = len(self._series)
        self.dimension("ahead", extended.time[first:])
        means, variances = zip(
            *(
                self._ahead(structure, extended, each)
                for each in [self._maximum.parameters, *replicates[:_FORECAST_REPLICATES]]
            ),
            strict=True,
        )
        sd = [np.sqrt(each) for each in variances[0]]
        if len(replicates):
            by_part = zip(zip(*means[1:], strict=True), zip(*variances[1:], strict=True), strict=True)
            sd = [np.sqrt(np.var(mean, axis=0) + np.mean(variance, axis=0)) for mean, variance in by_part]
        y, _, x = means[0]
        self.add("forecast", "ahead series", y, "forecast of the series")
        self.add("forecast_prediction_sd", "ahead series", sd[0], "sd of a future value")
        self.add("forecast_mean_se", "ahead series", sd[1], "standard error of the forecast's mean")
        self.add("forecast_low", "ahead series", y - self._z * sd[0], "lower end of the prediction interval")
        self.add("forecast_high", "ahead series", y + self._z * sd[0], "upper end of the prediction interval")
        self.add("forecast_state", "ahead state", x, "forecast of the states")
        self.add("forecast_state_sd", "ahead state", sd[2], "sd of a future state")

    def _ahead(
        self, structure: Structure, extended: Series, parameters: np.ndarray
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        smoother, first = Smoother(structure, extended, parameters), len(self._series)
        parts = (smoother.completed, smoother.signal(smoother.smoothed), smoother.smoothed)
        return [each.mean[first:] for each in parts], [each.sd[first:] ** 2 for each in parts]

    def cross_validation(self, mean: np.ndarray, sd: np.ndarray, failed: int) -> None:
        scored = ~np.isnan(mean)
        errors, spread = (self._series.y.values - mean)[scored], sd[scored]
        self.add("cv_mean", "time series", mean, "prediction of a value by the fit that left it out")
        self.add("cv_sd", "time series", sd, "sd of that prediction")
        self.add("cv_mse", "", np.mean(errors**2), "mean squared error of the left-out values")
        self.add("cv_coverage", "", np.mean(np.abs(errors) <= self._z * spread), "share of them within their intervals")
        score = -np.mean(np.log(2 * np.pi * spread**2) + (errors / spread) ** 2) / 2
        self.add("cv_log_score", "", score, "their mean log density")
        self.add("cv_failed", "", failed, "folds whose refit failed")


def _sd(values: np.ndarray) -> np.ndarray:
    return values.std(axis=0, ddof=1) if len(values) > 1 else np.full(values.shape[1:], np.nan)
