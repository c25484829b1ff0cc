"""Replicated runs of the economy, and how the studies draw and word their means."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from scipy.special import stdtrit

from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup
from ecotone.engines.firms.model import FirmsModel

LABELS = {
    "connectivity": "suppliers of a firm",
    "unmet_share": "share of final demand unmet",
    "direct_loss": "direct loss (goods/step)",
    "total_loss": "total loss (goods/step)",
    "ratio": "total loss / direct loss",
    "profit": "total profit (goods/step)",
    "q": "chance of failure, q",
    "r": "risk aversion, r",
}
_OUTPUTS = ("connectivity", "unmet_share", "direct_loss", "total_loss", "profit")
# A table's own defaults have no failures, and in its cycles full failures would not heal.
_WITH_TABLE = {"o": 1.5, "q": 0.1, "severity": 0.5}


def economy(setup: Setup, **defaults: Any) -> FirmsModel:
    return cast(FirmsModel, setup.model(**(_WITH_TABLE if "table" in setup.values else {}), **defaults))


def needs_choice(setup: Setup) -> str:
    model = economy(setup)
    if model.economy.unlinked.choice.max() < 2:
        return "no firm has a choice of suppliers. Set firms to 3 or more"
    return "" if np.any(model.values["q"]) and model.values["severity"] else "it needs failures, and nothing fails"


def length(setup: Setup) -> dict[str, int]:
    return (
        {"until": 6000, "tail": 4000, "replicates": 20}
        if setup.full
        else {"until": 3000, "tail": 1500, "replicates": 5}
    )


def method(setup: Setup) -> str:
    size = length(setup)
    table = " With a table, o is 1.5, q 0.1 and severity 0.5 unless they are set." * ("table" in setup.values)
    return (
        f"Means over the last {size['tail']:,} of {size['until']:,} steps, in {size['replicates']} replicates that "
        f"meet the same failures in every setting. ± and error bars are standard errors over replicates.{table}"
    )


def means(
    setup: Setup, model: FirmsModel, vary: Mapping[str, Any] | None = None, more: Sequence[str] = (), **options: Any
) -> xr.Dataset:
    """Return the mean of each run's tail, and the `ratio` of its losses."""
    names = [*_OUTPUTS, *more]
    grid = setup.sweep(model, vary, outputs=names, **length(setup) | options)[names].sel(stat="mean", drop=True)
    return grid.assign(ratio=grid["total_loss"] / grid["direct_loss"].where(grid["direct_loss"] > 0))


def mean(runs: xr.DataArray) -> Any:
    return runs.mean("replicate", skipna=False).values[()]


def error(runs: xr.DataArray) -> Any:
    return runs.std("replicate", ddof=1, skipna=False).values[()] / np.sqrt(runs.sizes["replicate"])


def estimate(runs: xr.DataArray) -> str:
    return f"{num(mean(runs))} ± {float(f'{round(error(runs), 12):.2g}'):g}"


def sign(differences: xr.DataArray) -> int:
    """Return the sign of paired differences, or 0 if their 95% interval holds zero."""
    margin = stdtrit(differences.sizes["replicate"] - 1, 0.975) * error(differences)
    return int(np.sign(mean(differences))) if abs(mean(differences)) > max(margin, 1e-9) else 0


def change(before: xr.DataArray, after: xr.DataArray) -> str:
    """Word a paired comparison, to follow the name of what is compared."""
    first, last, difference = num(mean(before)), num(mean(after)), after - before
    if not np.isfinite(mean(difference)):
        return "could not be compared, as some runs failed"
    if direction := sign(difference):
        return f"{'rises' if direction > 0 else 'falls'} from {first} to {last} (by {estimate(direction * difference)})"
    return f"does not clearly change ({first}, then {last})"


def summary(grid: xr.Dataset) -> pd.DataFrame:
    kept = grid.mean("replicate", skipna=False).reset_coords(drop=True)
    return kept.to_dataframe().reset_index()


def curve(ax: Axes, x: Any, runs: xr.DataArray, label: str | None = None, **style: Any) -> None:
    ax.errorbar(x, mean(runs), error(runs), marker="o", markersize=3, linewidth=1.2, label=label, **style)
    ax.set_ylabel(LABELS.get(str(runs.name), str(runs.name)))


def aversion_axis(ax: Axes) -> None:
    ax.set_xscale("symlog", linthresh=0.1, linscale=0.5)
    ax.set(xlabel=LABELS["r"], xlim=(-0.02, None))


def needs_rewiring(setup: Setup) -> str:
    return "" if economy(setup).values["p_rewire"] else "it needs rewiring, and p_rewire is 0"
