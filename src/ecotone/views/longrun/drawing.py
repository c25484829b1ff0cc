"""What the figures of these results share."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing
from ecotone.io.results import with_role
from ecotone.views.canvas import chosen, label
from ecotone.views.longrun.parts import elements, inputs, slices
from ecotone.views.style import literal


def quantities(result: xr.Dataset, outputs: str | Sequence[str] | None, most: int) -> list[xr.DataArray]:
    """Return the single numbers to draw."""
    found = elements(result, chosen(result, outputs))
    if not found and outputs is None:
        found = elements(result, with_role(result, "output"))
    if not found:
        raise InputError("This figure shows single numbers. Choose a mean over space.")
    if len(found) > most:
        names = listing(each.name for each in found[:most])
        notify(f"Of {len(found)} quantities, the figure shows {names}. Choose others with outputs.")
    return found[:most]


def cases(result: xr.Dataset, most: int) -> list[tuple[str, xr.Dataset]]:
    """Cut a result at each point of the inputs after the first."""
    found = slices(result, inputs(result)[1:])
    if len(found) > most:
        notify(f"The figure shows the first {most} of {len(found)} cases. Choose others with .sel.")
    return found[:most]


def across(ax: Axes, values: xr.DataArray) -> np.ndarray:
    """Label the horizontal axis with an input, and return the positions of its values."""
    ax.set_xlabel(label(values))
    x = values.values
    if x.dtype.kind not in "iuf":
        ax.set_xticks(range(len(x)), [literal(name) for name in x])
        return np.arange(len(x))
    if is_logarithmic(x):
        ax.set_xscale("log")
    return x


def is_logarithmic(x: np.ndarray) -> bool:
    return bool(len(x) > 2 and x.min() > 0 and x.max() > 30 * x.min() and np.median(x) < 0.2 * x.max())


def lines(variable: xr.DataArray, along: str) -> np.ndarray:
    """Return (place along a dimension, all else)."""
    return variable.transpose(along, ...).values.reshape(variable.sizes[along], -1)
