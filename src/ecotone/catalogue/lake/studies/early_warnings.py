"""Critical slowing down along a rising load, in a well-mixed lake and in a long one."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.early_warnings import early_warnings
from ecotone.catalogue.lake.studies.bistability import bistability
from ecotone.catalogue.lake.studies.lakes import coarse, lasting, mixed
from ecotone.catalogue.lake.studies.noise import needs_noise
from ecotone.catalogue.reporting import legend
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_INDICATORS = ("variance", "autocorrelation", "recovery_rate")
_STEPS = 21


def answer(setup: Setup) -> Section:
    lakes = {"well mixed": mixed(setup)} | ({"in space": coarse(setup)} if setup.model().grid else {})
    fold, dwell = bistability(lakes["well mixed"]).upper, lasting(setup.model(), 4000 if setup.full else 600)
    ramps = {name: _ramp(setup, lake, fold, dwell) for name, lake in lakes.items()}
    rows = [{"lake": name, **_row(ramp)} for name, ramp in ramps.items()]
    return Section(
        "Early warnings",
        [f"The clear state of the well-mixed lake ends at F = {fold:.3f}.", *map(_finding, rows)],
        {"The indicators, up to the last load before each lake tips.": _figure(ramps)},
        {"Kendall's tau of each indicator, before the lake tips": pd.DataFrame(rows)},
        dict(zip(ramps, rows, strict=True)),
        f"The load rises in {_STEPS} steps of {dwell:g} time units. In space the indicators are those of mean P. The "
        "exact rate is that of the clear state without noise. In the well-mixed lake kappa is the intensity of plain "
        "white noise. In space, mean P feels kappa/sqrt(L), and each place far more.",
    )


def _ramp(setup: Setup, lake: Model, fold: float, dwell: float) -> xr.Dataset:
    name, loads = "mean_P" if lake.grid else "P", np.linspace(0.565 * fold, 1.065 * fold, _STEPS)
    start = lake if "P" in lake.settings else lake.replace(P=loads[0] / lake.values["s"])
    shared: dict[str, Any] = {"seed": setup.seed, "workers": setup.workers, "progress": setup.progress}
    found = early_warnings(start, {"F": loads}, dwell=dwell, every=lasting(lake, 0.5), outputs=name, **shared)
    return found.sel(quantity=name).assign(level=found[name].sel(stat="mean"))


def _row(ramp: xr.Dataset) -> dict[str, float]:
    before = ramp.isel(F=ramp["before_tipping"].values > 0)
    exact = before["exact_rate"].values
    return {
        "tipped_at": ramp["tipped_at"].item(),
        **{name: ramp["trend"].sel(indicator=name).item() for name in _INDICATORS},
        "exact_rate_kept": exact[-1] / exact[0] if len(exact) else np.nan,
    }


def _finding(row: dict[str, Any]) -> str:
    fate = f"tips at F = {row['tipped_at']:.3f}" if np.isfinite(row["tipped_at"]) else "shows no jump"
    found = f"{row['lake'].capitalize()}, the lake {fate}."
    if np.isfinite(row["variance"]):
        found += f" Up to there, Kendall's tau is {row['variance']:.2f} for the variance and "
        found += f"{row['autocorrelation']:.2f} for the autocorrelation."
    if np.isfinite(row["exact_rate_kept"]):
        found += (
            f" At the last load before, the exact recovery rate is {row['exact_rate_kept']:.0%} of its first value."
        )
    return found


def _figure(ramps: dict[str, xr.Dataset]) -> Figure:
    figure, axes = panels(4, columns=2, width=4.6, height=2.8)
    for colour, dashes, (lake, ramp) in zip(COLOURS, ("--", ":"), ramps.items(), strict=False):
        before = ramp.isel(F=ramp["before_tipping"].values > 0)
        axes[0].plot(ramp["F"], ramp["level"], "o-", color=colour, markersize=3, label=lake)
        for ax, name in zip(axes[1:], _INDICATORS, strict=True):
            ax.plot(before["F"], before[name], "o-", color=colour, markersize=3)
        axes[3].plot(ramp["F"], ramp["exact_rate"], dashes, color=colour, label=f"exact rate, {lake}")
    for ax, name in zip(axes, ("mean P", *_INDICATORS), strict=True):
        ax.set(xlabel="load, F", ylabel=name.replace("_", " "), xlim=axes[0].get_xlim())
    axes[1].ticklabel_format(axis="y", scilimits=(-2, 3))
    legend(figure, 4)
    return figure


STUDY = Study("early-warnings", "Is the shift announced as the load rises?", answer, ("F",), needs_noise)
