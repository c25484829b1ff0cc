"""The mean-field equations, beside the lattice that they approximate."""

from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.analysis.thresholds import thresholds
from ecotone.catalogue.lattice.studies.runs import DISCARD, lattice, side_of
from ecotone.catalogue.loading import build
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.style import panels

_COUNTS, _RANGE, _KINDS = (4, 8), (3, 9), ["prey", "predators"]
_TAIL = 400


def answer(setup: Setup) -> Section:
    model = lattice(setup)
    mixed = build(setup.entry, {key: value for key, value in setup.values.items() if key != "nu"} | {"side": 0})
    diagram = thresholds(mixed, {"q": [_RANGE[0], *_COUNTS, _RANGE[1]]}, outputs=_KINDS)
    grid = None
    if model.grid:
        grid = setup.sweep(model, {"neighbours": list(_COUNTS)}, until=DISCARD + _TAIL, tail=_TAIL)
    rows = [_row(diagram, grid, count) for count in _COUNTS]
    hopf = diagram.isel(sample=(diagram["kind"] == "hopf").values)
    findings = [
        *(
            f"The mean field has a {f'{word} ' if word else ''}Hopf point at q = {q:.6f}."
            for q, word in zip(hopf["q"].values, hopf["criticality"].values, strict=True)
        ),
        *[f"The mean field has no Hopf point for q from {_RANGE[0]} to {_RANGE[1]}."] * (not hopf.sizes["sample"]),
        *map(_finding, rows),
    ]
    sites = f"The lattice has {side_of(model)} x {side_of(model)} sites, and is measured for {_TAIL} time units "
    return Section(
        "The mean field",
        findings,
        {
            "Equilibria and cycles of the mean field, as the number q of sites searched changes.": draw(diagram),
            "The mean field over time.": _figure(mixed),
        },
        {"Mean field and lattice": pd.DataFrame(rows)},
        {"hopf": hopf["q"].values, **{str(row["q"]): row for row in rows}},
        "The equations treat q as continuous. " + (f"{sites}from t = {DISCARD:,}." if model.grid else ""),
    )


def _row(diagram: xr.Dataset, grid: xr.Dataset | None, count: int) -> dict[str, Any]:
    """Collect the equilibrium with both kinds, the stable cycle and the lattice's densities, where they exist."""
    here = diagram.isel(sample=(diagram["q"] == count).values)
    row: dict[str, Any] = {"q": count}
    for place in range(here.sizes["sample"]):
        found = here.isel(sample=place)
        means = {name: found[name].sel(stat="mean").item() for name in _KINDS}
        if found["period"].isnull() and min(means.values()) > 1e-9:
            row |= {**means, "stable": bool(found["stable"])}
        elif found["period"].notnull() and found["stable"]:
            row |= {"cycle_period": found["period"].item(), "cycle_prey": means["prey"]}
            row |= {f"cycle_prey_{stat}": found["prey"].sel(stat=stat).item() for stat in ("min", "max")}
    if grid is not None:
        run = grid.sel(neighbours=str(count))
        row |= {f"lattice_{name}": run[f"mean_{name}"].sel(stat="mean").item() for name in _KINDS}
        row |= {f"lattice_prey_{stat}": run["mean_prey"].sel(stat=stat).item() for stat in ("min", "max")}
    return row


def _finding(row: dict[str, Any]) -> str:
    found = "the mean field has no equilibrium with both prey and predators."
    if "prey" in row:
        found = (
            f"the mean field's equilibrium has {row['prey']:.4f} prey and {row['predators']:.4f} predators, "
            f"and is {'stable' if row['stable'] else 'unstable'}."
        )
    if "cycle_period" in row:
        found += (
            f" It has a stable cycle of period {row['cycle_period']:.1f}, on which prey swing from "
            f"{row['cycle_prey_min']:.2g} to {row['cycle_prey_max']:.2g} about a mean of {row['cycle_prey']:.3f}."
        )
    if "lattice_prey" in row:
        found += (
            f" The lattice averages {row['lattice_prey']:.3f} prey and {row['lattice_predators']:.4f} predators, "
            f"and its prey stay between {row['lattice_prey_min']:.2f} and {row['lattice_prey_max']:.2f}."
        )
    return f"With {row['q']} neighbours, {found}"


def _figure(mixed: Model) -> Figure:
    figure, axes = panels(len(_COUNTS), width=5)
    for ax, count in zip(axes, _COUNTS, strict=True):
        run = simulate(mixed.replace(q=count), _TAIL)
        for name in _KINDS:
            ax.plot(run["time"], run[name], linewidth=1.2, label=name if ax is axes[0] else None)
        ax.set(xlabel="time", ylabel="density", ylim=(0, 1), title=f"q = {count}")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


STUDY = Study("mean-field", "How well do the mean-field equations describe the lattice?", answer, ("neighbours", "q"))
