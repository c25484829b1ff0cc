"""Which start leads where, under open access with a linear price."""

import numpy as np
import xarray as xr

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.fished_chain import outcomes
from ecotone.catalogue.fished_chain.drawing import name_axes, tile_legend, tiles
from ecotone.catalogue.fished_chain.run_figures import CAPTION, portraits
from ecotone.catalogue.fished_chain.scenarios import STATES, needs, open_access
from ecotone.catalogue.fished_chain.wording import span
from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels


def answer(setup: Setup) -> Section:
    model, count = open_access(setup, price="linear", x_T=0.02), 40 if setup.full else 12
    stocks, efforts = np.linspace(1, 600, count), np.geomspace(1, 100, count)
    grid = outcomes.linear_runs(setup, model, {"E": efforts, "B_T": stocks})
    figure, (ax,) = panels(width=6.5, height=4.4)
    tiles(ax, stocks, efforts, grid.outcome.values, outcomes.COLOURS)
    name_axes(ax, model, "B_T(0)", "E(0)")
    tile_legend(figure, grid.outcome.values, outcomes.COLOURS)
    runs = {
        f"from B_T = {stock}, E = {effort}": simulate(
            model.replace(B_T=stock, E=effort), 1000, every=0.1, outputs=STATES, rtol=1e-7, solver="explicit"
        )
        for stock, effort in ((50, 10), (300, 1))
    }
    kinds, counts = np.unique(grid.outcome, return_counts=True)
    values = ", ".join(f"{name} = {model.values[name]:g}" for name in ("x_T", "a", "b"))
    return Section(
        "Basins of attraction",
        [_finding(grid, kind) for kind in kinds],
        {f"The outcome of each start, at {values}.": figure, CAPTION: portraits(model, runs)},
        {"Every start": grid[["outcome", "B_T", "E", "Y"]].to_dataframe().reset_index()},
        {"starts": dict(zip(kinds.tolist(), counts, strict=True))},
        outcomes.outcome_rules(model),
    )


def _finding(grid: xr.Dataset, kind: str) -> str:
    rows = grid[["outcome", "B_T", "E"]].to_dataframe().reset_index().query("outcome == @kind")
    return (
        f"{len(rows)} of {grid.outcome.size} starts end {kind}, with a mean stock of {num(rows.B_T.mean())} ugC/L and "
        f"effort {num(rows.E.mean())}. They have B_T(0) = {span(rows['B_T(0)'])} and E(0) = {span(rows['E(0)'])}."
    )


STUDY = Study(
    "basins",
    "Can the starting effort decide between a scarce and a plentiful stock?",
    answer,
    ("B_T", "E", "H"),
    needs(market=True, price="linear", target="carnivore"),
)
