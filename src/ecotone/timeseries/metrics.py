"""Information criteria, and the stability metrics of Ives, Dennis, Cottingham and Carpenter (2003)."""

import math
from typing import Any

import numpy as np
from scipy.linalg import matrix_balance, solve_discrete_lyapunov

from ecotone.base.errors import InputError
from ecotone.timeseries.variances import is_variance


def criteria(loglik: float, parameters: int, observations: int) -> dict[str, float]:
    """AICc is NaN unless there are at least two more observations than parameters."""
    spare = observations - parameters - 1
    return {
        "AIC": -2 * loglik + 2 * parameters,
        "AICc": -2 * loglik + 2 * parameters * observations / spare if spare > 0 else math.nan,
        "BIC": -2 * loglik + parameters * math.log(observations),
    }


def stability(B: Any, Q: Any, *, U: Any = 0.0) -> dict[str, Any]:
    """Measure the stability of x[t] = B x[t-1] + U + w, where w has the variance Q.

    `return_rate_mean` is the largest modulus of B's eigenvalues. If it is 1 or more there is no stationary
    distribution, and `reactivity`, `stationary_mean` and `stationary_variance_diag` are NaN.
    """
    B, Q, U = _checked(B, Q, U)
    rate, squared = float(np.abs(np.linalg.eigvals(B)).max()), 2 * np.linalg.slogdet(B)[1]
    stationary = rate < 1 - 1e-12
    balanced, (units, _) = matrix_balance(B, permute=False, separate=True)
    variance, mean = np.full((2, len(B)), np.nan)
    if stationary:
        variance = solve_discrete_lyapunov(balanced, Q / np.outer(units, units)).diagonal() * units**2
        mean = np.linalg.solve(np.eye(len(B)) - balanced, U / units) * units
    return {
        "stationary": stationary,
        "return_rate_mean": rate,
        "return_rate_variance": rate**2,
        "det_squared": float(np.exp(squared)),
        "det_scaled": float(np.exp(squared / len(B))),
        "reactivity": float(-Q.trace() / variance.sum()) if variance.any() else math.nan,
        "worst_case_reactivity": float(np.linalg.norm(B, 2) ** 2 - 1),
        "stationary_mean": mean,
        "stationary_variance_diag": variance,
    }


def _checked(B: Any, Q: Any, U: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        B, Q = (np.atleast_2d(np.asarray(each, dtype=float)) for each in (B, Q))
        U = np.broadcast_to(np.asarray(U, dtype=float).ravel(), len(B))
        sound = B.shape == Q.shape == (len(B),) * 2 and np.isfinite(B + Q + U).all()
    except (TypeError, ValueError):
        sound = False
    if not (sound and np.allclose(Q, Q.T) and is_variance(Q)):
        raise InputError(
            "stability needs a square B, a variance matrix Q of its size, and a U for each row, all finite."
        )
    return B, Q, U
