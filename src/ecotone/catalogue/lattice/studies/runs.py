"""The lattice that the studies run, and how they look at it."""

import math
from collections.abc import Sequence
from typing import Any

import xarray as xr

from ecotone.analysis.coarsen import coarsen
from ecotone.catalogue.lattice import SIDE
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model

# A random start sets all places cycling in step, and it takes them several hundred time units to drift apart.
DISCARD = 1000
_SMALL_SIDE = 256


def lattice(setup: Setup) -> Model:
    return setup.model(side=SIDE if setup.full else _SMALL_SIDE)


def side_of(model: Model) -> int:
    return model.grid.shape[0] if model.grid else 0


def needs_sites(setup: Setup) -> str:
    return "" if lattice(setup).grid else "it needs a lattice, and side is 0"


def watch(setup: Setup, model: Model, length: float, windows: Sequence[Any] | None = None) -> xr.Dataset:
    """Measure prey and predators once in each unit of time, after the transient."""
    return coarsen(
        model, windows, until=DISCARD + length, tail=length, every=1, seed=setup.seed, progress=setup.progress
    )


def method(model: Model, length: float) -> str:
    side = side_of(model)
    return f"{side} x {side} sites, measured once in each unit of time from {DISCARD:,} to {DISCARD + length:,}."


def losses(seen: xr.Dataset) -> str:
    """Say what has died out by the end, if anything has."""
    last = seen["series"].sel(window="whole").isel(time=-1)
    gone = last["quantity"].values[last.values == 0]
    return f"The {' and the '.join(gone)} have died out." if len(gone) else ""


def cycle(seen: xr.Dataset) -> str:
    """Word the cycle of one quantity in one window."""
    if math.isnan(period := seen["period"].item()):
        return "no cycle"
    return f"a period of {period:.1f} and an autocorrelation of {seen['autocorrelation'].item():.2f} at that lag"
