"""Where an open-access run ends up."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from ecotone.base.errors import EcotoneWarning
from ecotone.catalogue.fished_chain.scenarios import lost, mean
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model

_HIGH, _LOW, _IDLE = 0.8, 0.2, 1e-6
COLOURS = {
    "depleted": "#000000",
    "economic": "#D55E00",
    "mixed": "#F0E442",
    "biological": "#0072B2",
    "unfished": "#009E73",
    "failed": "#999999",
}


def linear_runs(setup: Setup, model: Model, vary: dict[str, Any], **options: Any) -> xr.Dataset:
    """Sweep a linear-price fishery over the source's 2,000 days, and name each run's `outcome`."""
    # A glutted market is mildly stiff, and explicit lanes still beat one implicit run at a time.
    tuning = {"until": 2000, "rtol": 1e-6, "solver": "explicit", "outputs": ["B_T", "E", "Y", "revenue"]}
    grid = setup.sweep(model, vary, **tuning, **options)
    means = mean(grid)
    share = means.revenue / (means.Y * (grid.a if "a" in vary else model.values["a"]))
    tests = {
        "failed": grid.status != "ok",
        "depleted": lost(grid),
        "unfished": grid.E.sel(stat="max") < _IDLE,
        "economic": share > _HIGH,
        "biological": share < _LOW,
    }
    return means.assign(outcome=(grid.status.dims, np.select(list(tests.values()), list(tests), "mixed")))


def outcome_rules(model: Model) -> str:
    return (
        f"Runs last 2,000 days, with means over the last 400. A run is depleted if the fish falls to "
        f"{model.values['extinction_threshold']:g} ugC/L, and unfished if effort stays below {_IDLE:g}. Otherwise it "
        f"is economic if the catch sells at over {_HIGH:.0%} of the top price a, biological under {_LOW:.0%}, "
        "and mixed in between."
    )


def depleting_runs(setup: Setup, model: Model, vary: dict[str, Any], **options: Any) -> xr.Dataset:
    """Sweep with any price. An isoelastic run stops when its stock is gone, and here that is an answer."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EcotoneWarning)
        grid = setup.sweep(model, vary, **options)
    unexplained = ((grid.status != "ok") & ~lost(grid)).any()
    for each in caught:
        if unexplained or " failed (" not in str(each.message):
            warnings.warn(each.message, stacklevel=2)
    return grid
