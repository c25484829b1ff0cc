"""Find the period of runs that do not rest."""

import numpy as np

from ecotone.analysis import cycles
from ecotone.analysis.longrun.convoy import HIGH, LOW, Convoy, groups, periods
from ecotone.analysis.options import watched

_MAP_LOOKS, _SEASON_LOOKS = 1024, 72
_REPEATS = 1e-5  # of each quantity's swing


def rhythms(convoy: Convoy, windows: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Look ahead. Return each run's period or NaN, and how often its window saw it swing to and fro.

    Maps and models with seasons are looked at once a step or a period, and other flows all over their `windows`.
    """
    model, found, swings = convoy.model, np.full(convoy.size, np.nan), np.zeros(convoy.size)
    spacing = 1.0 if model.discrete else float(periods(model, convoy.batch)[0])
    strobed = np.isfinite(spacing)
    for window, runs in groups(np.zeros(convoy.size) if strobed else windows, convoy.ok):
        looks = _MAP_LOOKS if model.discrete else _SEASON_LOOKS
        offsets = spacing * (1 + np.arange(looks)) if strobed else np.linspace(0, window, cycles.POINTS)
        seen = convoy.fork(runs).go(offsets[-1], watched(model), times=convoy.now + offsets)
        for run, series, summary in zip(runs, seen.series, seen.summary, strict=True):
            swing, size = summary[HIGH] - summary[LOW], np.abs(summary[[LOW, HIGH]]).max(axis=0)
            moving = (swing > 1e-6 * size) & (size > (0 if model.grid else 1e-12 * scale))
            if not moving.any():
                continue
            path = (series[:, moving] - series[:, moving].mean(axis=0)) / swing[moving]
            swings[run] = np.sum((path[1:] > 0) & (path[:-1] <= 0), axis=0).max()
            near = max(_REPEATS, 1e3 * convoy.tuning["rtol"] * (not model.discrete))
            found[run] = spacing * _repeats(path, near) if strobed else cycles.last_cycles(offsets, path, False)[0]
    return found, swings


def _repeats(path: np.ndarray, near: float) -> float:
    """Return after how many samples all of (sample, column) repeats, or NaN."""
    for lag in 1 + np.flatnonzero(np.abs(path[1 : len(path) // 3] - path[0]).max(axis=1) < near):
        if np.abs(path[lag:] - path[:-lag]).max() < near:
            return float(lag)
    return np.nan
