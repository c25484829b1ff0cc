"""Find whole cycles at the end of a run, so that a mean does not depend on where its window cuts one."""

import numpy as np

POINTS = 4001  # times at which the tail of a flow is looked at
_STILL = 1e-6  # a state that swings by less than this share of its size is at rest
_CLOSE = 2e-3  # a return must come this near, as a share of each state's swing
_STENCIL = np.arange(-2, 4)
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_STENCIL, increasing=True))


def last_cycles(times: np.ndarray, states: np.ndarray, discrete: bool) -> tuple[float, int]:
    """Return the period and the number of whole cycles that end the series, or (NaN, 0) without two of them.

    `times` is evenly spaced, and `states` is (time, state).
    """
    swing = np.ptp(states, axis=0)
    moving = swing > _STILL * np.abs(states).max(axis=0)
    if not moving.any():
        return np.nan, 0
    path = ((states - states[-1]) / np.where(moving, swing, 1))[::-1, moving]  # backwards from the end
    lags = np.flatnonzero(np.abs(path).max(axis=1) < _STILL)[1:] if discrete else _returns(path)
    if len(lags) < 2 or lags[0] <= 1:
        return np.nan, 0
    # Where the states are not all there is, as with a delay, a path also comes back within its period.
    furthest = 0.0
    for period in lags[:16]:
        count, reached = 1, period
        while len(near := lags[np.abs(lags - reached - period) < _CLOSE * period]):
            count, reached = count + 1, near[0]
        # Chaos and a fading transient also come near twice. A cycle keeps doing so.
        if count >= max(2, len(path) / period / 2 - 1) and (period == lags[0] or count > 3) and reached > furthest:
            return float(reached / count * (times[1] - times[0])), count
        furthest = max(furthest, reached)  # the same returns, taken two at a time, are no better
    return np.nan, 0


def _returns(path: np.ndarray) -> np.ndarray:
    """Return the fractional indices at which a path comes back to the origin, where it began."""
    height = path @ (4 * path[1] - path[2])  # along its first heading
    before = 2 + np.flatnonzero((height[2:-3] < 0) & (height[3:-2] >= 0))
    around = before[:, None] + _STENCIL
    curve = height[around] @ _TO_POLYNOMIAL.T
    x = height[before] / (height[before] - height[before + 1])
    powers = np.arange(len(_STENCIL))
    with np.errstate(all="ignore"):
        for _ in range(4):
            terms = x[:, None] ** powers
            x = np.clip(x - (curve * terms).sum(axis=1) / (curve[:, 1:] * powers[1:] * terms[:, :-1]).sum(axis=1), 0, 1)
    points = np.einsum("rs,rsv->rv", x[:, None] ** powers @ _TO_POLYNOMIAL, path[around])
    return (before + x)[np.abs(points).max(axis=1) < _CLOSE]
