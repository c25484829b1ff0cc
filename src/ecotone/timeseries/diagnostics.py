"""Are the standardised innovations independent and normal, as the model says?"""

import numpy as np
from scipy.special import chdtrc

_LEAST = 8  # values that a test needs


def autocorrelations(values: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a series' autocorrelation at lags 1 to `lags`, from the pairs that have both values, and their counts."""
    known = np.isfinite(values)
    if known.sum() < _LEAST or not np.ptp(values[known]):
        return np.full(lags, np.nan), np.zeros(lags)
    centred, shifts = np.where(known, values - values[known].mean(), 0), np.arange(1, lags + 1)
    pairs = np.array([np.sum(known[lag:] & known[:-lag]) for lag in shifts])
    sums = np.array([centred[lag:] @ centred[:-lag] for lag in shifts])
    # Without gaps pairs + lag is the length, which gives the usual estimate.
    return np.where(pairs > 0, sums / (pairs + shifts), np.nan) / (centred @ centred / known.sum()), pairs


def ljung_box(correlations: np.ndarray, pairs: np.ndarray) -> float:
    """Return the p-value. The degrees of freedom are the lags, with none taken off for estimated parameters."""
    used, length = pairs > 0, pairs + np.arange(1, len(pairs) + 1)
    statistic = np.sum((length * (length + 2) * correlations**2)[used] / pairs[used])
    return float(chdtrc(used.sum(), statistic)) if used.any() else np.nan


def jarque_bera(values: np.ndarray) -> float:
    values = values[np.isfinite(values)]
    if len(values) < _LEAST or not np.ptp(values):
        return np.nan
    z = (values - values.mean()) / values.std()
    return float(chdtrc(2, len(z) / 6 * (np.mean(z**3) ** 2 + (np.mean(z**4) - 3) ** 2 / 4)))
