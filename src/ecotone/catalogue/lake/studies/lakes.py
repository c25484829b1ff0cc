"""The variants of the user's lake that the studies compare."""

import math
from typing import Any

import numpy as np

from ecotone.catalogue.lake import SPATIAL
from ecotone.catalogue.loading import build
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model

_FEWEST_INTERVALS, _MOST_INTERVALS = 100, 4000


def variant(setup: Setup, **fixed: Any) -> Model:
    """Load the model with some values that go over the user's."""
    return build(setup.entry, {**setup.values, **fixed})


def mixed(setup: Setup) -> Model:
    kept = {name: value for name, value in setup.values.items() if name not in SPATIAL}
    return build(setup.entry, kept | {"intervals": 0})


def coarse(setup: Setup, **defaults: Any) -> Model:
    """Put the lake on the source's grid. Only a full study also takes the preset's short step."""
    return setup.model(**({"preset": "report"} if setup.full else {"intervals": 100}), **defaults)


def front_width(model: Model) -> float:
    return math.sqrt(model.values["D"] / model.values["s"])


def resolved(setup: Setup, per_front: float, **fixed: Any) -> Model:
    """Put the lake on a grid with `per_front` intervals in the width of a front, so that none sticks."""
    model = variant(setup, **fixed)
    needed = 50 * math.ceil(per_front * model.values["L"] / front_width(model) / 50)
    return variant(setup, **fixed, intervals=int(np.clip(needed, _FEWEST_INTERVALS, _MOST_INTERVALS)))


def intervals_of(model: Model) -> int:
    return model.grid.intervals[0] if model.grid else 0


def lasting(model: Model, time: float) -> float:
    """Turn one of the source's times, which are in units of 1/s, into the model's."""
    return float(time / model.values["s"])


def needs_space(setup: Setup) -> str:
    model = setup.model()
    if not model.grid:
        return "it needs a lake in space, and intervals is 0"
    return "" if model.values["D"] else "it needs diffusion, and D is 0"


def needs_fine_grid(setup: Setup) -> str:
    model = setup.model()
    if not (reason := needs_space(setup)) and model.values["L"] > _MOST_INTERVALS / 2 * front_width(model):
        return f"fronts this narrow take more than {_MOST_INTERVALS:,} intervals. Raise D or lower L"
    return reason
