"""The two kinds of loop: that of the steady states, and that of a load which is stepped up and down."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone.analysis.hysteresis import hysteresis
from ecotone.analysis.thresholds import thresholds
from ecotone.catalogue.lake.studies.bistability import bistability
from ecotone.catalogue.lake.studies.lakes import intervals_of, lasting, resolved
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model

DWELL = 30
_TURBID = 0.2  # a lake counts as turbid when it holds this share of the most that recycling can add


def loads(model: Model) -> np.ndarray:
    """Return the source's loads, 0.2 to 0.9 in units of s K, or a wider range if the folds need it."""
    both, scale = bistability(model), model.values["s"] * model.values["K"]
    first, last = 20 if both.lower > 0.3 * scale else 0, 90 if both.upper < 0.7 * scale else 120
    return scale * np.arange(first, last + 1) / 100


def steady_loop(setup: Setup, **fixed: Any) -> xr.Dataset:
    model = resolved(setup, 2.5, **fixed)
    return thresholds(model, {"F": tuple(loads(model)[[0, -1]])}, outputs="mean_P")


def swept_loop(setup: Setup, model: Model, **options: Any) -> xr.DataArray:
    """Return mean P at the end of each dwell, over F and direction, from an empty lake."""
    shared = {"seed": setup.seed, "workers": setup.workers, "progress": setup.progress, **options}
    start = model if "P" in model.settings else model.replace(P=0)
    found = hysteresis(start, {"F": loads(model)}, dwell=lasting(model, DWELL), outputs="mean_P", **shared)
    return found["mean_P"].sel(stat="final", drop=True)


def loop_ends(model: Model, loop: xr.DataArray) -> dict[str, float]:
    """Find the first load on each leg at which the lake has changed state, and the largest step on that leg."""
    values, found = model.values, {}
    for direction, order in (("up", 1), ("down", -1)):
        leg = loop.sel(direction=direction)[::order]
        turbid = (values["s"] * leg > leg["F"] + _TURBID * values["r"]).values
        changes = leg["F"].values[1:][(np.diff(turbid.astype(int)) == order)]
        found[direction] = float(changes[0]) if len(changes) else np.nan
        found[f"step {direction}"] = float(np.max(order * np.diff(leg)))
    return found | {"width": round(found["up"] - found["down"], 12)}


def method(model: Model) -> str:
    tried = loads(model)
    return (
        f"Swept loops step F from {tried[0]:g} to {tried[-1]:g} and back by {tried[1] - tried[0]:.3g}, on "
        f"{intervals_of(model):,} intervals, and record mean P after {lasting(model, DWELL):g} time units at each "
        f"load. The lake counts as turbid when s P > F + {_TURBID} r."
    )


def span(lower: float, upper: float, digits: int) -> str:
    """Word the ends of a loop, either of which may be missing."""
    if np.isnan(upper):
        return "no loop"
    return f"F = {lower:.{digits}f} to {upper:.{digits}f}" if np.isfinite(lower) else f"all F below {upper:.{digits}f}"


def draw_loops(ax: Axes, well_mixed: xr.Dataset, steady: xr.Dataset, swept: Sequence[tuple[str, xr.DataArray]]) -> None:
    _branches(ax, well_mixed, "P", "steady states, well mixed", color="0.75", linewidth=2.5)
    _branches(ax, steady, "mean_P", "steady states, in space", color="black", linewidth=1.2)
    for name, loop in swept:
        path = np.append(loop.sel(direction="up"), loop.sel(direction="down")[::-1])
        ax.plot(
            np.append(loop["F"], loop["F"][::-1]), path, "o-", markersize=2.2, linewidth=0.7, label=f"swept, {name}"
        )
    ax.set(xlabel="load, F", ylabel="mean P", xlim=(steady["F"].min(), steady["F"].max()))


def _branches(ax: Axes, diagram: xr.Dataset, name: str, label: str, **style: Any) -> None:
    for number in np.unique(diagram["branch"]):
        branch = diagram.isel(sample=(diagram["branch"] == number).values)
        level = branch[name].sel(stat="mean")
        thin: dict[str, Any] = style | {"linewidth": 1}
        ax.plot(branch["F"], level, linestyle=":", **thin)
        ax.plot(branch["F"], level.where(branch["stable"] | (branch["kind"] == "fold")), label=label, **style)
