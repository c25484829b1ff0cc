"""Reading swept curves."""

import numpy as np
import xarray as xr
from pytest import approx

from ecotone.analysis.curves import beside_peak, changes, peak, ranges_above, refined, stretches


def sine(x):
    return xr.Dataset({"y": ("x", np.sin(x))}, {"x": x})


def test_refining_closes_in_on_a_peak_and_a_crossing():
    grid = refined(sine, "x", [4, 1, 2, 3], lambda grid: beside_peak(grid.y) | changes(grid.y > 0), rounds=3)
    assert peak(grid.x, grid.y) == (approx(np.pi / 2), approx(1), False)
    assert ranges_above(grid.x, grid.y) == [approx((1, np.pi))]


def test_a_peak_at_an_end_or_beside_a_gap_says_so():
    assert peak([0, 1, 2], [1, 2, 3]) == (2, 3, True)
    assert peak([0, 1, 2, 3], [1, 2, np.nan, 0]) == (1, 2, True)
    assert np.isnan(peak([0, 1], [np.nan, np.inf]).at)


def test_a_peak_before_a_cliff_is_not_overshot():
    assert peak(range(5), [8, 9, 10, 0, 0]) == (2, 10, False)


def test_a_range_ends_at_the_last_known_point():
    assert ranges_above(range(6), [np.nan, 2, 0, 2, 2, np.nan], 1) == [(1, 1.5), (2.5, 4)]


def test_stretches():
    assert stretches([0, 1, 2, 4], list("aaba")) == [("a", 0, 1.5), ("b", 1.5, 3), ("a", 3, 4)]
