"""Early-warning indicators of a series, and their trends."""

import numpy as np
from scipy.signal import detrend
from scipy.stats import kendalltau

NAMES = ("variance", "autocorrelation", "recovery_rate")
FEWEST_TRENDED = 4  # values of the ramp


def indicators(series: np.ndarray, every: float, signed: bool) -> np.ndarray:
    """Return (run, each of NAMES, column) for (run, time, column), after taking out a straight line.

    With `signed`, as in discrete time, a disturbance may change its sign from one sample to the next.
    """
    count, sound = series.shape[1], np.isfinite(series).all(axis=1, keepdims=True)
    series = np.where(sound, series, 0)
    time = np.linspace(-1, 1, count)[:, None]
    left = series - series.mean(axis=1, keepdims=True)
    left -= time * (time * left).sum(axis=1, keepdims=True) / np.sum(time**2)
    variance = np.where(sound[:, 0], (left**2).sum(axis=1) / (count - 2), np.nan)
    with np.errstate(all="ignore"):
        slope = (left[:, 1:] * left[:, :-1]).sum(axis=1) / (left[:, :-1] ** 2).sum(axis=1)
        slope[np.ptp(series, axis=1) == 0] = np.nan
        slope = np.clip(slope + (2 + 4 * slope) / count, -1, 1)  # detrending biases it by this much, to first order
        rate = -np.log(np.abs(slope) if signed else slope) / every
    return np.stack([variance, slope, np.where(np.isfinite(rate), rate, np.nan)], axis=1)


def memory_time(series: np.ndarray) -> float:
    """Return after how many samples the quickest column of (time, column) keeps 0.6 of a disturbance."""
    series = series[:, np.isfinite(series).all(axis=0) & (np.ptp(series, axis=0) > 0)]
    if not series.size:
        return np.inf
    power = np.abs(np.fft.rfft(detrend(series, axis=0), 2 * len(series), axis=0)) ** 2
    covariance = np.fft.irfft(power, axis=0)[: len(series)]
    kept = (covariance / covariance[0]).min(axis=1)
    lag = int(np.argmax(kept < 0.6))
    return float(lag * np.log(0.6) / np.log(max(kept[lag], 0.02)))


def trend(values: np.ndarray) -> float:
    """Return Kendall's tau against the order of the values."""
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_TRENDED or np.ptp(values) == 0:
        return np.nan
    return float(kendalltau(np.arange(len(values)), values).statistic)
