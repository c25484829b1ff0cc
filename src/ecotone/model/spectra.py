"""Growth rates of small disturbances, from the slopes of a model's rates by its present and delayed states."""

from functools import cache

import numpy as np

_ROOTS = 40  # of a delay equation's endless list


def growth_rates(slopes: np.ndarray, lags: np.ndarray, discrete: bool) -> np.ndarray:
    """Return the rates, fastest first, for slopes as (1 + lag, equation, unknown). For a map they are logarithms."""
    if not (np.isfinite(slopes).all() and np.isfinite(lags).all()):
        return np.full(slopes.shape[1], np.nan, dtype=complex)
    if discrete:
        return logarithms(np.linalg.eigvals(companion(slopes, lags)))
    if not lags.any():
        return fastest_first(np.linalg.eigvals(slopes.sum(axis=0)))
    return _delay_roots(slopes, lags)


def fastest_first(rates: np.ndarray) -> np.ndarray:
    return np.sort_complex(rates)[::-1]


def logarithms(multipliers: np.ndarray, shift: float = 0.0) -> np.ndarray:
    """Turn multipliers, given over exp(shift), into growth rates. A negative one gets the imaginary part pi."""
    return fastest_first(np.log(np.maximum(np.abs(multipliers), 1e-300)) + shift + 1j * np.angle(multipliers + 0.0))


def companion(slopes: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Return the matrix that moves a map's present and past disturbances one step on."""
    n, steps = slopes.shape[1], [0, *np.round(lags).astype(int)]
    matrix = np.eye(n * (max(steps) + 1), k=-n)
    for step, slope in zip(steps, slopes, strict=True):
        matrix[:n, step * n : (step + 1) * n] += slope
    return matrix


@cache
def _chebyshev(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return points from 0 down to -1, their barycentric weights, and the matrix that differentiates on them."""
    points, weights = (np.cos(np.pi * np.arange(degree + 1) / degree) - 1) / 2, (-1.0) ** np.arange(degree + 1)
    weights[[0, -1]] /= 2
    matrix = weights / weights[:, None] / (points[:, None] - points + np.eye(degree + 1))
    return points, weights, matrix - np.diag(matrix.sum(axis=1))


def _delay_roots(slopes: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Collocate the generator on Chebyshev points (Breda, Maset and Vermiglio 2005), and keep the resolved roots."""
    n, longest = slopes.shape[1], lags.max()
    # No root that grows is larger than this. A variable's own decay only moves roots to the left.
    bound = np.abs(slopes).sum(axis=0) + np.diag(np.minimum(np.diag(slopes[0]), 0))
    reach = np.abs(np.linalg.eigvals(bound)).max() * longest
    degree = int(min(18 + 0.75 * reach, max(24, 400 // n)))
    points, weights, differentiate = _chebyshev(degree)
    remembered = np.flatnonzero(np.abs(slopes[1:]).sum(axis=(0, 1)))
    columns = np.concatenate([np.arange(n), *(row * n + remembered for row in range(1, degree + 1))])
    matrix = np.kron(differentiate / longest, np.eye(n))
    matrix[:n] = 0
    for lag, slope in zip([0.0, *lags], slopes, strict=True):
        gaps = -lag / longest - points
        shares = weights / gaps if gaps.all() else (gaps == 0) * 1.0
        matrix[:n] += np.kron(shares / shares.sum(), slope)
    roots = fastest_first(np.linalg.eigvals(matrix[np.ix_(columns, columns)]))
    resolved = roots[np.abs(roots) * longest < 1.4 * degree - 10]
    return (resolved if len(resolved) else roots)[: _ROOTS + 2 * n]
