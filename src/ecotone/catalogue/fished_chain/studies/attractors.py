"""The long-run outcomes of open access with a linear price, over the price and the size of the fish."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.fished_chain import outcomes
from ecotone.catalogue.fished_chain.drawing import name_axes, tile_legend, tiles
from ecotone.catalogue.fished_chain.scenarios import efforts, fish_sizes, levels, needs, open_access, random_starts
from ecotone.catalogue.fished_chain.wording import span
from ecotone.catalogue.reporting import claim, joined, legend, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_POINT = ["x_T", "b", "a"]
_MIXTURES = ("#CC79A7", "#56B4E9", "#8C2D04", "#E69F00", "#6A3D9A", "#B2DF8A", "#555555")


def answer(setup: Setup) -> Section:
    model = open_access(setup, price="linear")
    table = _attractors(_runs(setup, model))
    found = table.groupby(_POINT).outcome.agg(" + ".join)
    return Section(
        "Attractors under a linear price",
        [_coexistence(found), _depletion(model, table), *_glut(setup, table)],
        {
            "The outcomes that the starts reach.": _map(model, found),
            "Mean stock and employment on each attractor with a fishery.": _branches(model, table),
        },
        {"The attractors": table},
        {"attractors": table},
        f"{outcomes.outcome_rules(model)} Starts are the corners E = 1 or 100 and B_T = 1 or 600, unless you gave "
        "one. Runs with one label are pooled, and an attractor that no start reaches is not seen.",
    )


def _runs(setup: Setup, model: Model) -> xr.Dataset:
    vary = {
        "x_T": fish_sizes(setup),
        "b": levels(setup, "b", [0.01, 0.05, 0.1, 0.5]),
        "a": levels(setup, "a", np.geomspace(0.5, 100, 19) if setup.full else [0.5, 1, 3, 10, 30, 100]),
        "B_T": levels(setup, "B_T", [1, 600]),
        "E": efforts(setup, [1, 100]),
    }
    draw = {name: ends for name, ends in random_starts(setup).items() if name not in vary}
    return outcomes.linear_runs(setup, model, vary, **({"draw": draw, "replicates": 10} if setup.full and draw else {}))


def _attractors(runs: xr.Dataset) -> pd.DataFrame:
    groups = runs[["B_T", "E", "Y", "outcome"]].to_dataframe().groupby([*_POINT, "outcome"])
    return groups.agg(runs=("B_T", "size"), B_T=("B_T", "mean"), E=("E", "mean"), Y=("Y", "mean")).reset_index()


def _coexistence(found: pd.Series) -> str:
    several = found.str.contains("+", regex=False).groupby("x_T")
    kinds = joined(f"{kind} at {count}" for kind, count in found.value_counts().items())
    return (
        f"The start decides the outcome at {nums(several.sum())} of {several.size().iloc[0]} prices, "
        f"for x_T = {nums(several.sum().index)}. Over all {len(found)} points: {kinds}."
    )


def _depletion(model: Model, table: pd.DataFrame) -> str:
    gone, level = table[table.outcome == "depleted"], model.values["extinction_threshold"]
    if gone.empty:
        return f"No start takes the fish down to {level:g} ugC/L."
    return f"The fish falls to {level:g} ugC/L only for b = {nums(np.unique(gone.b))} and a = {span(gone.a)}."


def _glut(setup: Setup, table: pd.DataFrame) -> list[str]:
    rows = table[table.outcome == "biological"]
    if rows.b.nunique() < 2:
        return []
    evidence = f"It runs from {span(rows.Y)} ugC/(L d), and is {span(rows.Y * rows.b)} times 1/b."
    text = "in the biological regime the catch does not depend on the price."
    return [claim(setup, text, rows.Y.min() > 0.9 * rows.Y.max(), evidence)]


def _map(model: Model, found: pd.Series) -> Figure:
    mixtures = sorted(set(found) - set(outcomes.COLOURS))
    colours = outcomes.COLOURS | {kind: _MIXTURES[i % len(_MIXTURES)] for i, kind in enumerate(mixtures)}
    sizes = found.index.unique("x_T")
    figure, axes = panels(len(sizes), width=max(3.7, 8 / len(sizes)), height=3.6)
    for ax, size in zip(axes, sizes, strict=True):
        cells = found[size].unstack("a")
        tiles(ax, cells.columns, cells.index, cells.values, colours)
        name_axes(ax, model, "a", "b")
        ax.set_title(f"x_T = {size:g}", fontsize="medium")
    tile_legend(figure, found.values, colours)
    return figure


def _branches(model: Model, table: pd.DataFrame) -> Figure:
    cells = [(name, b) for name in ("B_T", "E") for b in table.b.unique()]
    figure, axes = panels(len(cells), columns=max(2, table.b.nunique()), width=max(3, 8 / len(cells)), height=2.8)
    fished = table[table.outcome.isin(["economic", "mixed", "biological"])]
    for ax, (name, b) in zip(axes, cells, strict=True):
        for size, marker in zip(table.x_T.unique(), "os^", strict=False):
            rows = fished[(fished.b == b) & (fished.x_T == size)]
            ax.plot(rows.a, rows[name], marker, fillstyle="none", label=f"x_T = {size:g}")
        name_axes(ax, model, "a", name)
        ax.set_title(f"b = {b:g}", fontsize="medium")
        if (fished.b == b).any():
            ax.set(xscale="log", yscale="log" if name == "B_T" else "linear")
    legend(figure)
    return figure


STUDY = Study(
    "attractors",
    "With a linear price, which long-run outcomes can open access reach?",
    answer,
    unfit=needs(market=True, price="linear", target="carnivore"),
)
