"""Linear, Poisson and logistic regression, and standard errors by the delta method."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ecotone.fisheries.records import Value

# From the linear predictor: the log-likelihood, and its gradient and information by the coefficients.
Likelihood = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Fit:
    """Coefficients and their covariance. `misfit` is the sum of squares or, if `df` is infinite, the deviance."""

    coefficients: np.ndarray
    covariance: np.ndarray
    misfit: float
    df: float = math.inf

    @property
    def sigma(self) -> float:
        return math.sqrt(self.misfit / self.df)

    def spread(self, formula: Callable[..., Any]) -> tuple[Any, Any, Any, Any]:
        """Return a formula of the coefficients, its standard error and the ends of its 95% interval.

        The formula must be analytic, since its derivatives come from complex steps.
        """
        with np.errstate(all="ignore"):
            value = formula(*self.coefficients)
            steps = self.coefficients + 1e-40j * np.eye(len(self.coefficients))
            slopes = np.array([np.imag(formula(*step)) * 1e40 for step in steps])
            se = np.sqrt(np.maximum(np.einsum("i...,ij,j...->...", slopes, self.covariance, slopes), 0))
        se = np.where(np.isfinite(value), se, np.nan)
        half = se * (special.ndtri(0.975) if math.isinf(self.df) else special.stdtrit(self.df, 0.975))
        return value, se, value - half, value + half

    def value(self, formula: Callable[..., Any], unit: str = "") -> Value:
        estimate, se, low, high = map(float, self.spread(formula))
        return Value(estimate, se, low, high, unit)

    def line(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a fitted straight line and its confidence band."""
        middle, _, low, high = self.spread(lambda intercept, slope: intercept + slope * x)
        return middle, low, high


def design(*columns: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(columns[0])), *columns])


def independent(X: np.ndarray) -> bool:
    """Whether no column of X is a combination of the others."""
    sizes = np.linalg.norm(X, axis=0)
    return bool(len(X) >= X.shape[1] and sizes.all() and np.linalg.svd(X / sizes, compute_uv=False)[-1] > 1e-9)


def inverse_square(X: np.ndarray) -> np.ndarray:
    """Return the inverse of X'X, or NaN if there is none."""
    if not independent(X):
        return np.full((X.shape[1],) * 2, np.nan)
    root = np.linalg.inv(np.linalg.qr(X, mode="r"))
    return root @ root.T


def least_squares(X: np.ndarray, y: np.ndarray, weights: np.ndarray | None = None, count: int | None = None) -> Fit:
    """Fit y to independent columns. The `count` of observations is by default that of the rows with a weight."""
    if weights is not None:
        kept = weights > 0
        X, y = X[kept] * np.sqrt(weights[kept, None]), y[kept] * np.sqrt(weights[kept])
    sizes = np.linalg.norm(X, axis=0)
    coefficients = np.linalg.lstsq(X / sizes, y, rcond=None)[0] / sizes
    squares, df = float(np.sum((y - X @ coefficients) ** 2)), (count or len(y)) - X.shape[1]
    return Fit(coefficients, inverse_square(X) * squares / df, squares, df)


def climb(likelihood: Likelihood, start: np.ndarray) -> Fit | None:
    """Maximise a concave log-likelihood, scaled to be 0 for a perfect fit. None means that it has no maximum.

    Where the maximum lies at infinity, Newton's steps never shrink while the information fades away.
    """
    at = start
    height, gradient, information = likelihood(at)
    first = np.diag(information)
    for _ in range(60):
        try:
            step = np.linalg.solve(information, gradient)
        except np.linalg.LinAlgError:
            return None
        if step**2 @ first <= 1e-16 * (1 + at**2 @ first):
            if np.linalg.eigvalsh(information / np.sqrt(np.outer(first, first)))[0] < 1e-13:
                return None
            return Fit(at + step, np.linalg.inv(information), max(-2 * height, 0))
        for _ in range(40):
            with np.errstate(all="ignore"):
                trial = likelihood(at + step)
            if trial[0] >= height - 1e-9 * (1 + abs(height)):
                break
            step = step / 2
        else:
            return None
        at, (height, gradient, information) = at + step, trial
    return None


def _centred(X: np.ndarray, fit_to: Callable[[np.ndarray], Fit | None]) -> Fit | None:
    """Fit with the columns after the intercept centred, which keeps the information well conditioned."""
    shift = np.eye(X.shape[1])
    shift[0, 1:] = -X[:, 1:].mean(axis=0)
    fit = fit_to(X @ shift)
    return fit and Fit(shift @ fit.coefficients, shift @ fit.covariance @ shift.T, fit.misfit)


def poisson(X: np.ndarray, counts: np.ndarray) -> Fit | None:
    """Fit a log-linear model whose first column is the intercept."""

    def fit_to(X: np.ndarray) -> Fit | None:
        def likelihood(b: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            mean = np.exp(X @ b)
            return -float(special.kl_div(counts, mean).sum()), X.T @ (counts - mean), X.T * mean @ X

        return climb(likelihood, np.eye(X.shape[1])[0] * math.log(counts.mean()))

    return _centred(X, fit_to)


def logistic(X: np.ndarray, y: np.ndarray, weights: np.ndarray | None = None) -> Fit | None:
    """Fit a logistic regression whose first column is the intercept. None means separation."""
    weight = np.ones(len(y)) if weights is None else weights

    def fit_to(X: np.ndarray) -> Fit | None:
        def likelihood(b: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            eta = X @ b
            p, q = special.expit(eta), special.expit(-eta)
            height = weight @ (y * special.log_expit(eta) + (1 - y) * special.log_expit(-eta))
            return float(height), X.T @ (weight * (y * q - (1 - y) * p)), X.T * (weight * p * q) @ X

        return climb(likelihood, np.zeros(X.shape[1]))

    return _centred(X, fit_to)
