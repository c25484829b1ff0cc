"""Find an abrupt change in the levels that a quantity takes along a ramp."""

from typing import NamedTuple

import numpy as np

from ecotone.analysis.longrun.convoy import FINAL, HIGH, LOW, MEAN, SD

_LARGE = 0.1  # a jump covers this share of all the levels, at least
_STEEP = 5  # and this many ordinary steps
_PART = 0.3  # a step belongs to it if it is this share of its largest step


class Jump(NamedTuple):
    before: int  # the last place before it
    after: int  # the first place after it
    size: float


def find_jump(levels: np.ndarray, least: float, sign: float = 0.0, earliest: bool = False) -> Jump | None:
    """Return the largest jump in levels that are in the order of their visits, or the `earliest` of the large ones.

    A jump may be spread over a few steps. It is larger than `least`, and goes the way of `sign` unless that is 0.
    """
    levels = levels[: np.argmin(np.append(np.isfinite(levels), False))]
    steps = np.diff(levels)
    heights = steps * sign if sign else np.abs(steps)
    if len(steps) < 2 or heights.max() <= 0:
        return None
    peak = int(np.argmax(heights >= heights.max() / 2) if earliest else heights.argmax())
    steps = steps * np.sign(steps[peak])
    large = np.append(steps >= _PART * steps[peak], False)
    after, before = peak + int(np.argmin(large[peak:])), peak + 1 - int(np.argmin(np.append(large[peak::-1], False)))
    size = float(levels[after] - levels[before])
    others = np.abs(np.delete(steps, np.arange(before, after)))
    if not len(others) or after - before > max(3, len(steps) / 6):
        return None
    steep = abs(size) > _STEEP * np.median(others) and abs(size) / (after - before) > 2 * np.median(others)
    lasting = (np.median(levels[after : after + 3]) - np.median(levels[max(before - 2, 0) : before + 1])) / size > 0.5
    large_enough = abs(size) > max(least, _LARGE * np.ptp(levels))
    return Jump(before, after, size) if steep and (lasting or earliest) and large_enough else None


class Tipping(NamedTuple):
    step: int  # the first whose dwell saw the run get half way across the jump
    untouched: int  # how many steps came before any part of the jump


def find_tipping(levels: np.ndarray, tracking: np.ndarray) -> Tipping | None:
    """Find the first jump that does not end at a step where the run is still `tracking` the state that it began on.

    A smooth but steep response looks like a jump if the steps are coarse.
    """
    first = 0
    while found := _first_jump(levels[:, first:]):
        if not tracking[first + found.step]:
            return Tipping(first + found.step, first + found.untouched)
        first += max(found.step, 1)
    return None


def _first_jump(levels: np.ndarray) -> Tipping | None:
    """Find the first jump in (statistic, step). It may fall within a tail, whose mean then shows only a part of it."""
    levels = levels[:, : np.argmin(np.append(np.isfinite(levels[MEAN]), False))]
    if levels.shape[1] < 3:
        return None
    scatter, means = np.nan_to_num(np.fmin(levels[SD, 0], np.median(levels[SD, :3]))), levels[MEAN].copy()
    least = 3 * scatter + 1e-5 * abs(means[0])
    jump = find_jump(means, least, earliest=True)
    if not jump and _left_at_last(levels):
        means[-1] = levels[FINAL, -1]
        jump = find_jump(means, least, earliest=True)
    if not jump or not (jump.before or abs(levels[FINAL, 0] - means[0]) < abs(jump.size) / 10 + 3 * scatter):
        return None
    ended, reached = (
        (levels[each] - means[jump.before]) / jump.size for each in (FINAL, HIGH if jump.size > 0 else LOW)
    )
    crossed = (ended > 0.5) | ((means - means[jump.before]) / jump.size > 0.5)
    step = jump.before + int(crossed[jump.before :].argmax())
    # A tail that went far beyond the usual scatter holds the beginning of the jump, or a visit to the other side.
    usual = 6 * levels[SD, max(jump.before - 1, 0)] / abs(jump.size)
    begun = ended[jump.before] > 0.25 or reached[jump.before] > max(0.5, usual)
    return Tipping(step, jump.before + 1 - int(begun))


def _left_at_last(levels: np.ndarray) -> bool:
    """Tell whether the last tail ended far to one side of the level before it. No later mean can show that."""
    before, last = levels[:, -2], levels[:, -1]
    away = last[FINAL] - before[MEAN]
    other_side = abs(last[LOW if away > 0 else HIGH] - before[MEAN])
    return bool(abs(away) > max(6 * before[SD], 2 * other_side))
