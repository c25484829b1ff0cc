"""The bifurcation diagram of the managed fishery."""

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.analysis.thresholds import thresholds
from ecotone.catalogue.fished_chain.regimes import METHOD, collapse_rate, regimes
from ecotone.catalogue.fished_chain.scenarios import SPECIES, fish_sizes, needs
from ecotone.catalogue.study import Setup, Study
from ecotone.views.figures import draw
from ecotone.views.report import Section


def answer(setup: Setup) -> Section:
    diagrams = {}
    for size in fish_sizes(setup):
        model = setup.model(x_T=size)
        reach = 1.3 * collapse_rate(regimes(model))
        diagrams[size] = thresholds(model, {"H": (0, reach)}, outputs=SPECIES)
    points = pd.concat([_points(each).assign(x_T=size) for size, each in diagrams.items()], ignore_index=True)
    size, shown = list(diagrams.items())[len(diagrams) // 2]
    return Section(
        "Where the chain tips",
        [finding for size, each in diagrams.items() for finding in _findings(size, each)],
        {f"Equilibria and cycles over the harvest rate, for x_T = {size:g}.": draw(shown)},
        {"Special points": points[["x_T", "kind", "H", *SPECIES]]},
        {"points": points},
        METHOD,
    )


def _points(diagram: xr.Dataset) -> pd.DataFrame:
    special = diagram.isel(sample=(diagram.kind != "").values).sel(stat="mean").sortby("H")
    return pd.DataFrame({name: special[name].values for name in ("kind", "H", *SPECIES)})


def _findings(size: float, diagram: xr.Dataset) -> list[str]:
    beside = np.roll(diagram.stable.values, 1) | np.roll(diagram.stable.values, -1)
    rates = {
        what: ", ".join(f"{H:.6g}" for H in np.sort(diagram.H.values[(diagram.kind.values == kind) & (beside == seen)]))
        for what, kind, seen in (
            ("Hopf points at H =", "hopf", True),
            ("a species is lost at", "branch", True),
            ("folds of stable states at", "fold", True),
            ("folds that no run can show, since they lie among unstable states, at", "fold", False),
        )
    }
    found = [f"x_T = {size:g}: {'; '.join(f'{what} {listed}' for what, listed in rates.items() if listed)}."]
    cycles = diagram.isel(sample=(diagram.solution == "cycle").values)
    if cycles.sizes["sample"] and not (cycles.kind != "").any():
        lowest = cycles.eigenvalue_real.min().item()
        found[0] += (
            f" The cycle has no bifurcation of its own. No Floquet multiplier is below {round(lowest, 2) + 0.0:g}, "
            "and a period doubling needs -1."
        )
    return found


STUDY = Study(
    "boundaries", "At exactly which harvest rates does the chain change its behaviour?", answer, ("H", "E"), needs(mu=0)
)
