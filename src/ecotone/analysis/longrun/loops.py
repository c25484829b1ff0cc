"""Judge the two legs of a sweep: where each jumps, and whether they enclose a loop."""

from typing import NamedTuple

import numpy as np

from ecotone.analysis.longrun.convoy import HIGH, LOW, MEAN, SD
from ecotone.analysis.longrun.jumps import Jump, find_jump

_APART = 0.1  # legs differ if their gap is this share of all the levels
_SLIGHT = 0.05  # a change of this share of the levels of both legs is no jump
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
    legs, known = (summary[:, 0], summary[::-1, 1]), levels[np.isfinite(levels)]
    smallest = max(least, 6 * scatter, _SLIGHT * np.ptp(known) if known.size else 0)
    out = _abrupt(legs[0], statistic, _beyond(wobble[:, 0], find_jump(levels[:, 0], smallest)))
    back = find_jump(levels[::-1, 1], smallest, -np.sign(out.size) if out else 0.0)
    back = _abrupt(legs[1], statistic, _beyond(wobble[::-1, 1], back))
    if out and not back and out.before == 0:  # the run was still on its way from the start
        out = None
    if out and not back and _overdue(legs[0], legs[1][::-1], out):
        out = None
    if back and not out and _overdue(legs[1], legs[0][::-1], back):
        back = None
    gap = (np.abs(levels[:, 0] - levels[:, 1]) - wobble.min(axis=1)).max()
    jumps = [jump for jump in (out, back) if jump]
    apart = gap > max(least, 5 * scatter, _APART * np.ptp(levels), *(abs(jump.size) / 3 for jump in jumps))
    if not apart and not (out and back and _switches(legs[0], statistic, out)):  # legs that agree jump together
        out = back = None
    kind = "" if np.isnan(gap) else ("lag", "open", "closed")[len(jumps)] if apart else "none"
    return Loop(
        kind, [_after(values, out), _after(values[::-1], back)], [each.size if each else np.nan for each in (out, back)]
    )


def _beyond(wobble: np.ndarray, jump: Jump | None) -> Jump | None:
    return jump if jump and abs(jump.size) > min(wobble[jump.before], wobble[jump.after]) else None


def _widens(leg: np.ndarray, narrow: int, wide: int) -> bool:
    """Tell whether the range at one step of (step, statistic) encloses that at another, as where a cycle is born."""
    below, above = leg[narrow, LOW] - leg[wide, LOW], leg[wide, HIGH] - leg[narrow, HIGH]
    return bool(min(below, above) > 0)


def _gradual(levels: np.ndarray, onset: int, far: int) -> bool:
    """Tell whether the levels grow from `onset` to `far` and beyond as a square root does, which is steep but whole.

    The square of the growth is then a straight line, which leads back to about the onset. After a jump it does not.
    """
    way = 1 if far > onset else -1
    if not 0 <= far + way < len(levels):
        far -= way
    if far == onset:
        return False
    here, beyond = levels[[far, far + way]] - levels[onset]
    return bool(here * beyond > 0 and here**2 < (beyond**2 - here**2) * (1.5 * abs(far - onset) + 0.25))


def _both_ways(jump: Jump) -> list[tuple[int, int]]:
    return [(jump.before, jump.after), (jump.after, jump.before)]


def _abrupt(leg: np.ndarray, statistic: int, jump: Jump | None) -> Jump | None:
    """Drop a jump that is a cycle growing from nothing, as at a supercritical Hopf point or period doubling."""
    if not jump or _aliased(leg, statistic, jump):
        return None
    swing = leg[:, HIGH] - leg[:, LOW]
    return None if any(_widens(leg, *ends) and _gradual(swing, *ends) for ends in _both_ways(jump)) else jump


def _aliased(leg: np.ndarray, statistic: int, jump: Jump) -> bool:
    """Tell whether tails only caught different parts of a long cycle. The levels on either side then mingle."""
    levels = leg[:, statistic] / jump.size
    gap = np.nanmin(levels[jump.after : jump.after + 3]) - levels[max(jump.before - 2, 0) : jump.before + 1].max()
    return bool(gap < 0.5 and leg[[jump.before, jump.after], SD].min() > 0.15 * abs(jump.size))


def _switches(leg: np.ndarray, statistic: int, jump: Jump) -> bool:
    """Tell whether a jump without a loop is a break. A cycle that only the last value has cannot be shown to be one."""
    return not any(
        _gradual(leg[:, statistic], near, far) or (far in (0, len(leg) - 1) and _widens(leg, near, far))
        for near, far in _both_ways(jump)
    )


def _overdue(leg: np.ndarray, other: np.ndarray, jump: Jump) -> bool:
    """Tell whether a leg only catches up with a cycle that the other, in the same order, follows down to nothing.

    Such a leg clung to a state that had turned unstable, and there is no second stable state to make a loop.
    """
    gaps = np.abs(leg - other)[: jump.before + 1, [LOW, HIGH]].max(axis=1)
    return _widens(leg, jump.before, jump.after) and bool(np.any(gaps < _APART * abs(jump.size)))


def _scatter(levels: np.ndarray) -> float:
    """Estimate the SD of the levels about a smooth curve, as noise or chaos causes it."""
    bends = np.abs(np.diff(levels, 2, axis=0))
    bends = bends[np.isfinite(bends)]
    return float(np.median(bends) / 1.65) if len(bends) > 10 else 0.0


def _after(values: np.ndarray, jump: Jump | None) -> float:
    return float(values[jump.after]) if jump else np.nan
