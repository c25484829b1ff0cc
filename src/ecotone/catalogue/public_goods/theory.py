"""Closed forms at the singular strategy with x = y, for full groups and finite p and q."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

_ROUNDING = 1e-12


class Symmetric(NamedTuple):
    """The strategy x = y = `effort`, and its eigenvalues along (1, 1) and (1, -1). NaN if it is out of bounds."""

    effort: Any
    effort_slope: Any  # of the gradient: below 0, it attracts
    allocation_slope: Any
    effort_curvature: Any  # of a mutant's fitness: above 0, selection is disruptive
    allocation_curvature: Any

    @property
    def attracts(self) -> Any:
        return (self.effort_slope < -_ROUNDING) & (self.allocation_slope < -_ROUNDING)


def symmetric(values: Mapping[str, Any]) -> Symmetric:
    b1, b2, c1, c2, p, q, n = (np.asarray(values[k], float) for k in ("b1", "b2", "c1", "c2", "p", "q", "group_size"))
    with np.errstate(all="ignore"):
        a = (c1 - b1 / n) / (2 * (b2 - c2))
        a = np.where((a > 0) & (a < values["z_max"]), a, np.nan)
        scale = (c1 + 2 * c2 * a) / (2 * a)
        found = a, b2 - c2 + 0 * a, scale * (p - q), b2 / n - c2 + 0 * a, scale * ((p - 1) / n - (q - 1))
    return Symmetric(*np.broadcast_arrays(*found))
