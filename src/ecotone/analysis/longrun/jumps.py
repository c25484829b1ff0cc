"""Find an abrupt change in the levels that a quantity takes along a ramp."""

from typing import NamedTuple

import numpy as np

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
