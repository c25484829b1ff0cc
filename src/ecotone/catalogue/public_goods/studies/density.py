"""Groups that are not always full."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.analysis.evolve import evolve
from ecotone.catalogue.public_goods.studies import runs
from ecotone.catalogue.reporting import legend
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_PLAYED = [0.25, 0.5, 0.75, 1]


def answer(setup: Setup) -> Section:
    model = runs.players(setup)
    n = int(model.values["group_size"])
    densities = np.linspace(0, 1, 81 if setup.full else 11)[1:]
    along = pd.DataFrame([{"rho": rho, **_singular(model.replace(presence=rho))} for rho in densities])
    sizes = np.unique(np.linspace(2, n, 8).round())
    fixed = pd.DataFrame([{"rho": (k - 1) / (n - 1), **_singular(model.replace(group_size=k))} for k in sizes])
    played = {"presence": _PLAYED[not setup.full :]}
    ends = runs.endings(setup, model, played, replicates=runs.replicates(setup)).rename(columns={"presence": "rho"})
    ends["players"] = [runs.make_up(end) for _, end in ends.iterrows()]
    findings, inside, splitting = [], along.dropna(), along[(along["kind"] == "branching") & (along["curvature"] > 0)]
    if len(inside):
        first, last = inside.iloc[0], inside.iloc[-1]
        findings.append(
            f"Singular generalists invest {first['investment']:.2f} at rho = {first['rho']:.3g}, and "
            f"{last['investment']:.2f} at rho = {last['rho']:.3g}."
        )
    findings.append(
        f"They split into specialists at {len(splitting)} of {len(along)} densities"
        + (f", from {splitting['rho'].min():.3g} to {splitting['rho'].max():.3g}." if len(splitting) else ".")
    )
    turns = _turns(model, inside["rho"]) if len(inside) > 1 else []
    findings += [f"Selection on them turns between stabilising and disruptive at rho = {rho:.4f}." for rho in turns]
    findings += [f"At rho = {rho:g}: {runs.tally(group)}." for rho, group in ends.groupby("rho")]
    return Section(
        "Changing density",
        findings,
        {"Investment, and the selection for specialists, as groups fill up.": _figure(along, fixed, ends)},
        {"The singular generalists": along, "The runs": ends[["rho", "players", "investment", "specialisation"]]},
        {"turns": turns, "along": along.to_dict("list"), "players": ends["players"].tolist()},
        "Each other place in a group is filled with the chance rho, and those present share the benefit. "
        f"{runs.method(setup, model)} {runs.CLASSES} {runs.ERRORS}",
    )


def _turns(model: Model, densities: pd.Series) -> list[float]:
    found = evolve(model, {"presence": (densities.min(), densities.max())})
    turning = (found["change"] == "disruptive") & np.isclose(found["x"], found["y"], atol=1e-4)
    return np.unique(found["presence"].values[turning].round(6)).tolist()


def _singular(model: Model) -> dict[str, Any]:
    if (point := runs.even(runs.strategies(model))) is None:
        return {"kind": "none", "investment": np.nan, "curvature": np.nan}
    curvature = runs.across(point["hessian"])
    return {"kind": point["kind"].item(), "investment": point["investment"].item(), "curvature": curvature}


def _figure(along: pd.DataFrame, fixed: pd.DataFrame, ends: pd.DataFrame) -> Figure:
    figure, (invested, curved, specialised) = panels(3, width=3.8, height=3.3)
    for ax, name in ((invested, "investment"), (curved, "curvature")):
        ax.plot(along["rho"], along[name], color=COLOURS[0], label="singular generalists")
        ax.plot(fixed["rho"], fixed[name], "s", color=COLOURS[7], label="the same in fixed groups of that mean size")
    invested.plot(ends["rho"], ends["investment"], "o", color=COLOURS[1], label="end of a run")
    specialised.plot(ends["rho"], ends["specialisation"], "o", color=COLOURS[1])
    curved.axhline(0, color="0.6", linewidth=0.7)
    invested.set(ylabel="investment, x + y", ylim=(0, None))
    curved.set(ylabel="curvature along (1, -1); > 0 splits")
    specialised.set(ylabel="specialisation", ylim=(0, 1.05))
    for ax in (invested, curved, specialised):
        ax.set(xlabel="density, rho", xlim=(0, 1.04))
    legend(figure)
    return figure


STUDY = Study("density", "What changes if groups are not always full?", answer, (*runs.SHAPING, "presence"))
