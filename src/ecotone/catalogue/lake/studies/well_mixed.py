"""The lake without space: its states, folds, cusp and potential."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ecotone.analysis.equilibria import equilibria
from ecotone.analysis.thresholds import thresholds
from ecotone.catalogue.lake.potential import potential, recycling
from ecotone.catalogue.lake.studies.bistability import Bistability, bistability
from ecotone.catalogue.lake.studies.lakes import mixed
from ecotone.catalogue.reporting import joined
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.style import panels


def answer(setup: Setup) -> Section:
    lake = mixed(setup)
    both, found, plane = bistability(lake), equilibria(lake), _plane(lake)
    states = pd.DataFrame({"P": found["P"], "stable": found["stable"], "eigenvalue": found["eigenvalue_real"][:, 0]})
    states = states[found["feasible"].values].sort_values("P")
    cusps = plane.isel(sample=(plane["kind"] == "cusp").values)
    cusp = {name: cusps[name].values.flat[0] for name in ("F", "r", "P")} if cusps.sizes["sample"] else None
    listed = joined(f"{row.P:.4f} ({'stable' if row.stable else 'unstable'})" for row in states.itertuples())
    findings = [
        f"At F = {lake.values['F']:g} the well-mixed lake is steady at P = {listed}.",
        *_folds(both, lake.values["F"]),
        *([f"The folds meet in a cusp at r = {cusp['r']:.6f} and F = {cusp['F']:.6f}."] if cusp else []),
    ]
    figure, axes = panels(4, columns=2, width=5, height=3.5)
    _recycling(axes[0], lake.values["q"])
    _potentials(axes[1], lake, both)
    draw(both.diagram, axes[2])
    axes[2].set_xscale("linear")
    draw(plane, axes[3])
    return Section(
        "The well-mixed lake",
        findings,
        {"Recycling (the source's Figure 4), the potential, the steady states, and their folds over F and r.": figure},
        {"Steady states": states},
        {"states": states, "lower_fold": both.lower, "upper_fold": both.upper, "maxwell": both.maxwell, "cusp": cusp},
        "Noise is left out. At the Maxwell point the two valleys of the potential are equally deep.",
    )


def _plane(lake: Model) -> xr.Dataset:
    scale = lake.values["s"] * lake.values["K"]
    return thresholds(lake, {"F": (0, 1.2 * scale), "r": (0, 1.5 * max(scale, lake.values["r"]))}, outputs="P")


def _folds(both: Bistability, load: float) -> list[str]:
    if not both.exists:
        return ["There is one steady state at every load, so this lake cannot tip."]
    back = f"clears again only below F = {both.lower:.6f}" if both.lower > 0 else "stays turbid even without any load"
    found = [f"A clear lake turns turbid above F = {both.upper:.6f}, and {back}."]
    if np.isfinite(both.maxwell):
        deeper = "turbid" if load > both.maxwell else "clear"
        found.append(f"The Maxwell point is F = {both.maxwell:.6f}, so F = {load:g} favours the {deeper} state.")
    return found


def _recycling(ax: Axes, own: float) -> None:
    levels = np.linspace(0, 2, 201)
    for q in sorted({2, 4, 20, own}):
        ax.plot(levels, recycling(levels, q), linewidth=2.2 if q == own else 1, label=f"q = {q:g}")
    ax.set(xlabel="P/K", ylabel="recycling, R")
    ax.legend(frameon=False, fontsize="small")


def _potentials(ax: Axes, lake: Model, both: Bistability) -> None:
    values = lake.values
    loads = {"lower fold": both.lower, "Maxwell point": both.maxwell, "upper fold": both.upper, "own": values["F"]}
    levels = np.linspace(0, 1.1 * (np.nanmax([*loads.values()]) + values["r"]) / values["s"], 300)
    for name, load in loads.items():
        if np.isfinite(load):
            ax.plot(levels, potential(levels, load, values), label=f"F = {load:.3f}" + f", {name}" * (name != "own"))
    ax.set(xlabel="phosphorus, P", ylabel="potential, V")
    ax.legend(frameon=False, fontsize="small")


STUDY = Study("well-mixed", "At which loads can a well-mixed lake be both clear and turbid?", answer)
