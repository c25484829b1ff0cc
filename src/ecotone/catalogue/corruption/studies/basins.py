"""The yardstick that the studies share: from how many starts do fee payers drive out bribers?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.ticker import PercentFormatter

from ecotone.base.errors import ComputationError
from ecotone.catalogue.study import Setup

# What every study sets itself.
SHAPING = (
    *("mode", "punishment", "fee", "enforcers", "strategies", "form", "u"),
    *("x_C", "x_P", "x_D", "x_B", "y", "y_corrupt"),
)
LABEL = "cooperative basin"
_UNTIL, _WON, _SIDE, _FULL_SIDE = 200, 0.99, 20, 100


def side(setup: Setup) -> int:
    return _FULL_SIDE if setup.full else _SIDE


def basin(setup: Setup, vary: Mapping[str, Any] | None = None, **settings: Any) -> xr.DataArray:
    """Return the share of starts from which fee payers win, over the inputs that vary."""
    payers, honest = (np.indices([side(setup)] * 2).reshape(2, -1) + 0.5) / side(setup)
    model = setup.model(strategies="PB", **settings)
    cases, instant = {"x_P": payers, "y": honest}, 1e-6 * _UNTIL  # only the end counts
    runs = setup.sweep(model, vary, cases=cases, until=_UNTIL, tail=instant, outputs="x_P", rtol=1e-6)
    final = runs["x_P"].sel(stat="final", drop=True)
    if final.isnull().any():
        raise ComputationError(f"corruption: some runs failed, so the basin is unknown. {runs.attrs['notes']}")
    return (final > _WON).mean("case").rename("basin")


def method(setup: Setup) -> str:
    return (
        f"The {LABEL} is the share of {side(setup)} x {side(setup)} even starts, of fee payers against bribers and "
        f"honest against corrupt enforcers, from which fee payers exceed {_WON:.0%} at time {_UNTIL}."
    )


def as_basin(axis: Any) -> None:
    axis.set_label_text(LABEL)
    axis.set_major_formatter(PercentFormatter(1))


def moves(before: Any, after: Any) -> str:
    """Word a change of the basin. One of less than a point is within what the grid resolves."""
    before, after = float(before), float(after)
    if abs(after - before) < 0.01:
        return f"leaves the basin at about {after:.0%}"
    return f"{'widens' if after > before else 'narrows'} the basin from {before:.0%} to {after:.0%}"
