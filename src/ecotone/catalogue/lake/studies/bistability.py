"""The loads at which the well-mixed lake has two stable states."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import CubicSpline

from ecotone.analysis.thresholds import thresholds
from ecotone.catalogue.lake import build
from ecotone.catalogue.lake.potential import potential
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model

_SHAPING, _LOADS = ("s", "r", "q", "K"), 61


@dataclass(frozen=True)
class Bistability:
    """`lower` is NaN if the turbid state lasts down to no load, and `maxwell` if it is the deeper one even there."""

    diagram: xr.Dataset
    lower: float = np.nan
    upper: float = np.nan
    maxwell: float = np.nan

    @property
    def exists(self) -> bool:
        return bool(np.isfinite(self.upper))

    def inside(self, count: int) -> np.ndarray:
        """Spread loads evenly between the folds, without the folds themselves."""
        return np.linspace(np.nan_to_num(self.lower), self.upper, count + 2)[1:-1]


def bistability(model: Model) -> Bistability:
    return _bistability(*(model.values[name] for name in _SHAPING))


@lru_cache(maxsize=4)
def _bistability(*shape: float) -> Bistability:
    values = dict(zip(_SHAPING, shape, strict=True))
    lake = build(intervals=0, **values)
    diagram = thresholds(lake, {"F": (0, 1.2 * values["s"] * values["K"])}, outputs="P")
    lower, upper = fold_loads(diagram)
    if np.isnan(upper):
        return Bistability(diagram)
    pairs = stable_pairs(lake, Bistability(diagram, lower, upper).inside(_LOADS))
    gap = potential(pairs["turbid"], pairs.index, values) - potential(pairs["clear"], pairs.index, values)
    level = CubicSpline(pairs.index, gap).roots(extrapolate=False)
    return Bistability(diagram, lower, upper, float(level[0]) if len(level) else np.nan)


def fold_loads(diagram: xr.Dataset) -> tuple[float, float]:
    """Return the loads at which the turbid and the clear branch end. A single fold is that of the clear one."""
    loads = diagram["F"].values[diagram["kind"].values == "fold"]
    return float(loads.min()) if len(loads) > 1 else np.nan, float(loads.max()) if len(loads) else np.nan


def stable_pairs(lake: Model, loads: np.ndarray) -> pd.DataFrame:
    """Return the clear and the turbid state of a well-mixed lake at each load."""
    diagram = thresholds(lake, {"F": [0, *loads, 2 * max(loads)]}, outputs="P")
    levels = diagram["P"].sel(stat="mean").values
    found = [levels[np.isclose(diagram["F"], load, rtol=1e-10, atol=0)] for load in loads]
    return pd.DataFrame([(each.min(), each.max()) for each in found], loads, ["clear", "turbid"])


def needs_two_states(setup: Setup) -> str:
    return "" if bistability(setup.model()).exists else "this lake has one steady state at every load"
