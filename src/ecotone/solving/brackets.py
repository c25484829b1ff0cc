"""Many bracketed roots at once."""

from collections.abc import Callable

import numpy as np


def roots_between(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ends: np.ndarray,
    values: np.ndarray,
    tolerance: np.ndarray | float,
) -> np.ndarray:
    """Close in on a change of sign in each bracket, by the Illinois method. Return NaN where the function is.

    `ends` and `values` are (2, bracket). `function(x, brackets)` gets the numbers of the brackets that are still open.
    """
    (old, new), (at_old, at_new) = np.array(ends, dtype=float), np.array(values, dtype=float)
    tolerance, rows = np.broadcast_to(tolerance, len(new)), np.flatnonzero(at_new != 0)
    for turn in range(80):
        if not len(rows):
            break
        a, b, fa, fb = old[rows], new[rows], at_old[rows], at_new[rows]
        x = b - fb * (b - a) / (fb - fa)
        x = np.where(np.isfinite(x) & (turn < 10 or turn % 2 == 0), x, (a + b) / 2)  # a jump needs halving
        found = function(x, rows)
        crossed = np.sign(found) != np.sign(fb)
        old[rows], at_old[rows] = np.where(crossed, b, a), np.where(crossed, fb, fa / 2)
        new[rows], at_new[rows] = np.where(np.isnan(found), np.nan, x), found
        small = (np.abs(x - b) < tolerance[rows]) & (np.abs(found) < 0.5 * np.abs(fb))
        rows = rows[~(small | (np.abs(x - old[rows]) < tolerance[rows]) | (found == 0) | np.isnan(found))]
    return new
