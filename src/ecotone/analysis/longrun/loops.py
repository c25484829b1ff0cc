"""Judge the two legs of a sweep: where each jumps, and whether they enclose a loop."""

from typing import NamedTuple

import numpy as np

from ecotone.analysis.longrun.convoy import HIGH, LOW, MEAN, SD
from ecotone.analysis.longrun.jumps import Jump, find_jump

_APART = 0.1  # legs differ if their gap is this share of all the levels
_WOBBLE = 2  # SDs by which the mean of a part of a cycle may be off
_FLAT = 1e-5  # levels that differ by this share of the quantity's size are the same


class Loop(NamedTuple):
    kind: str  # "closed", "open" if one leg does not jump, "lag" if neither does, "none", or "" for a failed run
    at: list[float]  # for each leg: the first value after its jump
    size: list[float]


def clearest(summary: np.ndarray, peaks: np.ndarray, among: np.ndarray) -> tuple[int, int]:
    """Return the statistic and the column whose legs differ most, from (step, chain, leg, statistic, column).

    The mean is preferred. The extremes show a jump to a cycle that leaves the mean as it was.
    """
    choices = [MEAN, HIGH, LOW]
    levels = summary[..., choices, :][..., among]
    gaps = np.abs(levels[:, :, 0] - levels[:, :, 1])
    gaps[:, :, 0] -= _WOBBLE * summary[..., SD, among].min(axis=2)
    gaps = np.nan_to_num(gaps).clip(0).max(axis=0).mean(axis=0)
    scores = gaps / (peaks[among] + 1e-300) * np.array([3, 1, 1])[:, None]
    if scores.max() < _FLAT:  # no gap anywhere: take what moves most
        scores[0] = 1 + np.ptp(np.nan_to_num(levels[:, :, 0, 0]), axis=0).max(axis=0) / (peaks[among] + 1e-300)
    statistic, column = np.unravel_index(scores.argmax(), scores.shape)
    return choices[statistic], int(among[column])


def judge(values: np.ndarray, summary: np.ndarray, statistic: int, peak: float) -> Loop:
    """Judge one statistic of (step, [out, back], statistic). `peak` is the quantity's size."""
    levels, wobble = summary[..., statistic], _WOBBLE * summary[..., SD] * (statistic == MEAN)
    least, scatter = _FLAT * peak, _scatter(levels)
    out = _beyond(wobble[:, 0], find_jump(levels[:, 0], max(least, 6 * scatter)))
    back = find_jump(levels[::-1, 1], max(least, 6 * scatter), -np.sign(out.size) if out else 0.0)
    back = _beyond(wobble[::-1, 1], back)
    if out and not back and out.before == 0:  # the run was still on its way from the start
        out = None
    gap = (np.abs(levels[:, 0] - levels[:, 1]) - wobble.min(axis=1)).max()
    jumps = [jump for jump in (out, back) if jump]
    apart = gap > max(least, 5 * scatter, _APART * np.ptp(levels), *(abs(jump.size) / 3 for jump in jumps))
    if not apart and len(jumps) == 1:  # legs that agree jump together, or not at all
        out = back = None
    kind = "" if np.isnan(gap) else ("lag", "open", "closed")[len(jumps)] if apart else "none"
    return Loop(
        kind, [_after(values, out), _after(values[::-1], back)], [each.size if each else np.nan for each in (out, back)]
    )


def _beyond(wobble: np.ndarray, jump: Jump | None) -> Jump | None:
    return jump if jump and abs(jump.size) > min(wobble[jump.before], wobble[jump.after]) else None


def _scatter(levels: np.ndarray) -> float:
    """Estimate the SD of the levels about a smooth curve, as noise or chaos causes it."""
    bends = np.abs(np.diff(levels, 2, axis=0))
    bends = bends[np.isfinite(bends)]
    return float(np.median(bends) / 1.65) if len(bends) > 10 else 0.0


def _after(values: np.ndarray, jump: Jump | None) -> float:
    return float(values[jump.after]) if jump else np.nan
