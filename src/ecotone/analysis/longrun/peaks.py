"""The local maxima of a flow, looked at closely enough to resolve them."""

import numpy as np
from scipy.signal import find_peaks

from ecotone.analysis.longrun.convoy import FINAL, HIGH, LOW, Convoy

_MOST_EVENTS = 20_000


def maxima(
    convoy: Convoy, length: float, samples: int, record: tuple[str, ...], count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Go on for a length of time. Return the last `count` maxima, (run, point, column), and which runs swing widely.

    Maxima are padded with NaN, and a quantity that has none gets its final value.
    """
    start, times = convoy.fork(), np.linspace(convoy.now, convoy.now + length, samples)
    seen = convoy.go(length, record, times=times)
    found = np.full((convoy.size, count, seen.summary.shape[2]), np.nan)
    size = np.abs(seen.summary[:, [LOW, HIGH]]).max(axis=1)
    for run in np.flatnonzero(convoy.ok).tolist():
        when, series = times, seen.series[run]
        if seen.events[run]:
            when, series = _around_events(start, run, times, record, int(seen.events[run]))
        for column, summary in enumerate(seen.summary[run].T):
            tops = _tops(when, series[:, column], 100 * convoy.tuning["rtol"] * size[run, column])[-count:]
            found[run, : max(len(tops), 1), column] = np.minimum(tops, summary[HIGH]) if len(tops) else summary[FINAL]
    swing = seen.summary[:, HIGH] - seen.summary[:, LOW]
    return found, np.any(swing > 1e-3 * size.max(axis=1, keepdims=True), axis=1)


def _around_events(
    start: Convoy, run: int, times: np.ndarray, record: tuple[str, ...], events: int
) -> tuple[np.ndarray, np.ndarray]:
    """Look at one run again, just before and after each event too, where a maximum is a corner."""
    length, alone = times[-1] - times[0], np.array([run])
    at = start.fork(alone).go(length, logged_events=min(events, _MOST_EVENTS)).event_times[0]
    margin = 1e-6 * (times[1] - times[0])
    more = np.concatenate([at - margin, at + margin])
    times = np.union1d(times, more[(more > times[0]) & (more < times[-1])])
    return times, start.fork(alone).go(length, record, times=times).series[0]


def _tops(times: np.ndarray, values: np.ndarray, ripple: float) -> np.ndarray:
    """Return the top of a parabola through each peak and its neighbours, or a corner as it is."""
    at = find_peaks(values, prominence=ripple, wlen=max(len(values) // 4, 3))[0]
    left, right = times[at] - times[at - 1], times[at + 1] - times[at]
    rise, fall = values[at] - values[at - 1], values[at] - values[at + 1]
    smooth = (np.abs(left - right) < 1e-3 * left) & (rise > 0) & (fall > 0)
    return values[at] + np.where(smooth, (rise - fall) ** 2 / (8 * (rise + fall) + 1e-300), 0)
