"""The sizes of the fine and of the bribe."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.corruption import MODES
from ecotone.catalogue.corruption.studies.basins import SHAPING, as_basin, basin, method, moves
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_GRID = {"F": np.arange(1.0, 7), "beta": np.arange(1, 9) / 4}
_FINE = 3


def answer(setup: Setup) -> Section:
    maps = {mode: basin(setup, _GRID, mode=mode) for mode in MODES}
    findings = [f"In mode {mode}, {_fines(found)} {_bribes(found.sel(F=_FINE))}" for mode, found in maps.items()]
    table = xr.concat(list(maps.values()), xr.DataArray(list(maps), dims="mode")).to_dataframe().reset_index()
    figures = {"The cooperative basin over the fine and the bribe.": _figure(maps)}
    return Section("Fines and bribes", findings, figures, {"Cooperative basin": table}, {"basin": table}, method(setup))


def _fines(found: xr.DataArray) -> str:
    low, high = found.sel(beta=0.5, F=[2, 6])
    return f"raising the fine from 2 to 6, at a bribe of 0.5, {moves(low, high)}."


def _bribes(curve: xr.DataArray) -> str:
    least, ends = float(curve.min()), curve.values[[0, -1]]
    if least < ends.min() - 0.01:
        return (
            f"At a fine of {_FINE}, a middling bribe does most harm: the basin is {least:.0%} at "
            f"{float(curve.idxmin()):g}, against {ends[0]:.0%} at 0.25 and {ends[1]:.0%} at 2."
        )
    return f"At a fine of {_FINE}, raising the bribe from 0.25 to 2 {moves(*ends)}."


def _figure(maps: dict[str, xr.DataArray]) -> Figure:
    figure, axes = panels(len(maps), columns=2)
    for ax, (mode, found) in zip(axes, maps.items(), strict=True):
        mesh = ax.pcolormesh(found["beta"], found["F"], found, vmin=0, vmax=1)
        ax.set(xlabel="bribe, beta", ylabel="fine, F")
        ax.set_title(f"Mode {mode}", fontsize="medium")
    as_basin(figure.colorbar(mesh, ax=axes).ax.yaxis)
    return figure


STUDY = Study("fines", "How do the sizes of the fine and the bribe change corruption?", answer, (*SHAPING, "F", "beta"))
