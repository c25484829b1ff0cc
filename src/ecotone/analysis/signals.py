"""What a set of like series shows: how sharply they jump, how noisy they are, and whether they cycle."""

import math

import numpy as np
from scipy import fft

MEASURES = {
    "mean": "mean over time",
    "sd": "SD over time",
    "noise": "SD of successive differences",
    "share_between": "share of the time spent between band_low and band_high",
    "sharpness": "1 - share_between: 1 for a jump that takes no time",
    "band_low": "lower end of the middle of a jump",
    "band_high": "upper end of the middle of a jump",
    "period": "lag of the first peak of the autocorrelation; NaN if there is none",
    "autocorrelation": "autocorrelation at one period",
}
_STILL = 1e-6  # a series that swings by less than this share of its size is at rest
_STANDARD_ERRORS = 3  # by which a peak must stand above zero


def measured(series: np.ndarray, spacing: float, between: tuple[float, float] | None) -> dict[str, float]:
    """Return `MEASURES` of evenly spaced (time, tile) series, averaged over the tiles."""
    if not np.isfinite(series).all():
        return dict.fromkeys(MEASURES, math.nan)
    moving = np.ptp(series, axis=0) > _STILL * np.abs(series).max(axis=0)
    low, high = between or (_middle_band(series) if moving.any() else (math.nan, math.nan))
    share = float(np.mean((series > low) & (series < high))) if low < high else math.nan
    lag, height = first_peak(series[:, moving]) if moving.any() else (math.nan, math.nan)
    levels = series.mean(), series.std(axis=0).mean(), np.diff(series, axis=0).std(axis=0).mean()
    return dict(zip(MEASURES, [*map(float, levels), share, 1 - share, low, high, lag * spacing, height], strict=True))


def _middle_band(series: np.ndarray) -> tuple[float, float]:
    """Return the middle third of the range. Its rarest values are left out, so that noise does not stretch it."""
    low, high = np.quantile(series, [0.025, 0.975])
    if high - low <= _STILL * max(abs(low), abs(high)):
        low, high = series.min(), series.max()
    return float(low + (high - low) / 3), float(high - (high - low) / 3)


def autocorrelation(series: np.ndarray) -> np.ndarray:
    """Correlate (time, tile) series with themselves at lags up to half their length, pooling the tiles.

    Each lag compares the two overlapping stretches about their own means, so an exact cycle gives exactly 1.
    """
    n = len(series)
    centred = series - series.mean(axis=0)
    centred /= np.abs(centred).max()
    lags, size = np.arange(n // 2 + 1), fft.next_fast_len(n + n // 2 + 1, real=True)
    products = fft.irfft((np.abs(fft.rfft(centred, size, axis=0)) ** 2).sum(axis=1), size)[lags]
    ends = n - 1 - lags
    early, late = (np.cumsum(each, axis=0)[ends] for each in (centred, centred[::-1]))
    squares = (centred**2).sum(axis=1)
    spreads = [
        np.cumsum(each)[ends] - (sums**2).sum(axis=1) / (n - lags)
        for each, sums in ((squares, early), (squares[::-1], late))
    ]
    varied = np.minimum(*spreads) > 1e-9 * squares.sum()
    covariances = products - (early * late).sum(axis=1) / (n - lags)
    return np.where(varied, covariances / np.sqrt(np.where(varied, spreads[0] * spreads[1], 1)), 0)


def first_peak(series: np.ndarray) -> tuple[float, float]:
    """Return the lag and height of the autocorrelation's first peak after it has been negative, or NaN.

    The peak must stand clear of what chance gives series with as long a memory (Bartlett's formula).
    """
    r = autocorrelation(series)
    fallen = _first(r < 0, 0)
    risen = _first(r > 0, fallen)
    # Noise can cross zero several times on the way up, so the hump ends no sooner than a half cycle would.
    ended = _first(r < 0, risen + (risen - fallen + 1) // 2)
    if risen >= len(r) or (top := risen + int(r[risen:ended].argmax())) == len(r) - 1:
        return math.nan, math.nan
    with np.errstate(divide="ignore"):
        independent = np.clip(series.var(axis=0).mean() / series.mean(axis=1).var(), 1, series.shape[1])
    error = math.sqrt((2 * np.sum(r[:fallen] ** 2) - 1) / (len(series) * independent))
    if r[top] < _STANDARD_ERRORS * error or r[fallen:risen].min() > -error:
        return math.nan, math.nan
    before, at, after = r[top - 1 : top + 2]
    shift = (before - after) / (2 * (before - 2 * at + after)) if at > max(before, after) else 0.0
    return float(top + shift), float(min(1, at - (before - after) * shift / 4))


def _first(holds: np.ndarray, start: int) -> int:
    """Return the first place from `start` on where something holds, or one past the end."""
    return start + int(np.argmax(np.append(holds[start:], True)))
