"""Where the analysis predicts a division of labour, and where the players divide it."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.invasion import fitness
from ecotone.catalogue.public_goods.studies import runs
from ecotone.catalogue.public_goods.studies.runs import DIVIDED, GENERALISTS, ONE_GOOD
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_QUICK = {"p": [-2, -0.5, 0.5, 2], "q": [0.1, 0.4, 0.8, 1.5]}
_FULL = {"p": [-2, -1.5, -1, -0.5, 0, 0.5, 1, 2], "q": [0.1, 0.25, 0.4, 0.6, 0.8, 1.2, 1.5]}
_LOOKS = {DIVIDED: ("X", COLOURS[1]), GENERALISTS: ("o", COLOURS[0]), ONE_GOOD: ("^", COLOURS[4])}
_ELSE = ("s", "0.5")
_OPEN = "one good, open to the other"


def answer(setup: Setup) -> Section:
    model = runs.players(setup)
    example, ends = runs.run(setup, model), runs.endings(setup, model, _FULL if setup.full else _QUICK)
    table = pd.DataFrame([_row(model.replace(p=end["p"], q=end["q"]), end) for _, end in ends.iterrows()])
    branches, jumps, seen = table["analysis"] == DIVIDED, table["analysis"] == _OPEN, table["players"] == DIVIDED
    groups = {"branching": branches, "open": jumps, "other": ~branches & ~jumps}
    counts = {name: [int((rows & seen).sum()), int(rows.sum())] for name, rows in groups.items()}
    told = {name: f"{divided} of the {cells}" for name, (divided, cells) in counts.items()}
    end, odd = runs.ending(example), table[_differs(table)]
    stable = table[table["analysis"] == GENERALISTS]
    findings = [
        f"At the model's own values the run ends with {runs.make_up(end)}: {runs.shares(end)}.",
        f"The players divide the labour at {told['branching']} pairs of exponents that have a branching point into "
        "specialists.",
        f"They divide it at {told['open']} pairs with a saddle, where small steps lead to one good but "
        "specialists in the other good can invade there. The local analysis does not predict a division at these.",
        *(_lopsided(setup, model, row) for _, row in table[jumps & seen].iterrows()),
        f"They divide it at {told['other']} other pairs.",
        *(_difference(row) for _, row in odd.iterrows()),
        f"Generalists resist all nearby mutants at {len(stable)} pairs, but at {stable['invadable'].sum()} of these a "
        "distant mutant can invade them. There they last only as long as mutations stay small.",
    ]
    figures = {
        "One run at the model's own values.": draw(example),
        "The closed forms (shaded) and how each run ends (marks).": _figure(table, model.values["group_size"]),
    }
    return Section(
        "Division of labour",
        findings,
        figures,
        {"Each pair of exponents": table},
        counts | {"example": end},
        f"{runs.method(setup, model)} There is one run for each pair. {runs.CLASSES} The analysis classes the singular "
        "strategy with x = y. Slope and curvature are along (1, -1): below 0 it attracts, and above 0 it disrupts.",
    )


def _row(model: Model, end: pd.Series) -> dict[str, Any]:
    found, row = runs.strategies(model), {"p": end["p"], "q": end["q"], "analysis": "no even strategy"}
    row |= {"slope": np.nan, "curvature": np.nan, "invadable": False, "players": runs.make_up(end)}
    if (point := runs.even(found)) is not None:
        slope, curvature, kind = runs.across(point["jacobian"]), runs.across(point["hessian"]), point["kind"].item()
        names = {"css": GENERALISTS, "branching": DIVIDED if curvature > 0 else "high and low investors"}
        name = _tipped(model, found) if kind == "saddle" and slope > 0 else names.get(kind, kind)
        row |= {"analysis": name, "slope": slope, "curvature": curvature, "invadable": point["invadable"].item()}
    return row | {name: end[name] for name in ("specialisation", "x_specialists", "y_specialists", "generalists")}


def _tipped(model: Model, found: xr.Dataset) -> str:
    """Say where a population that leaves x = y comes to rest, and whether makers of the other good can invade."""
    alone = found["x"].values[(found["y"] == 0) & (found["x"] > 0)]
    if not len(alone):
        return "saddle"
    others = {"x": 0, "y": np.linspace(0, model.values["z_max"], 301)[1:]}
    return _OPEN if fitness(model, others, {"x": alone[0], "y": 0}).max() > 1e-9 else ONE_GOOD


def _differs(table: pd.DataFrame) -> pd.Series:
    return (table["analysis"] != table["players"]) & table["analysis"].isin(list(_LOOKS))


def _lopsided(setup: Setup, model: Model, row: pd.Series) -> str:
    """Test whether a division needs a start on x = y, which leads straight to the saddle."""
    x, y = model.values["z_max"] * np.array([4, 1]) / 30
    end = runs.ending(runs.run(setup, model.replace(p=row["p"], q=row["q"], x=x, y=y)))
    return f"At p = {row['p']:g}, q = {row['q']:g}, from the uneven start ({x:g}, {y:g}), {runs.shares(end)}."


def _difference(row: pd.Series) -> str:
    return (
        f"At p = {row['p']:g}, q = {row['q']:g} the analysis says '{row['analysis']}', but {runs.shares(row)}. "
        f"The slope is {row['slope']:.2g} and the curvature {row['curvature']:.2g}."
    )


def _figure(table: pd.DataFrame, n: float) -> Figure:
    figure, (ax,) = panels(width=8, height=4.2)
    p, top = np.linspace(table["p"].min() - 0.3, table["p"].max() + 0.3, 1000), table["q"].max() + 0.15
    edge = np.maximum(p, 1 + (p - 1) / n)
    regions: dict[str, tuple[Any, Any, str]] = {
        "stays": (edge, top, COLOURS[0]),
        "branches": (p, edge, COLOURS[1]),
        "tips towards one good": (0, p, COLOURS[4]),
    }
    for label, (low, high, colour) in regions.items():
        ends = np.maximum(low, 0), np.maximum(high, 0)
        ax.fill_between(p, *ends, color=colour, alpha=0.25, linewidth=0, label=f"analysis: {label}")
    for name, rows in table.groupby("players"):
        marker, colour = _LOOKS.get(str(name), _ELSE)
        ax.plot(rows["p"], rows["q"], marker, color=colour, markersize=8, label=f"run: {name}")
    if len(rows := table[table["analysis"] == _OPEN]):
        ax.plot(rows["p"], rows["q"], "ks", markersize=14, markerfacecolor="none", label="the other good can invade")
    if len(odd := table[_differs(table)]):
        ax.plot(odd["p"], odd["q"], "ko", markersize=15, markerfacecolor="none", label="they differ")
    ax.set(xlabel="exponent of the benefit, p", ylabel="exponent of the cost, q", xlim=p[[0, -1]], ylim=(0, top))
    figure.legend(loc="outside right center", frameon=False, fontsize="small", labelspacing=1)
    return figure


STUDY = Study("labour", "When do the players divide the labour?", answer, (*runs.SHAPING, "p", "q", "presence"))
