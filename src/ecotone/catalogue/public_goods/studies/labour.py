"""Where the analysis predicts a division of labour, and where the players divide it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ecotone.catalogue.public_goods.studies import runs
from ecotone.catalogue.public_goods.studies.runs import DIVIDED, GENERALISTS, MIXED, ONE_GOOD
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_QUICK = {"p": [-2, -1, 0, 0.5, 2], "q": [0.1, 0.4, 0.8, 1.5]}
_FULL = {"p": [-2, -1.5, -1, -0.5, 0, 0.5, 1, 2], "q": [0.1, 0.25, 0.4, 0.6, 0.8, 1.2, 1.5]}
_LOOKS = {DIVIDED: ("X", COLOURS[1]), GENERALISTS: ("o", COLOURS[0]), ONE_GOOD: ("^", COLOURS[4])}
_ELSE = ("s", "0.6")


def answer(setup: Setup) -> Section:
    model = runs.players(setup)
    example, ends = runs.run(setup, model), runs.endings(setup, model, _FULL if setup.full else _QUICK)
    table = pd.DataFrame(
        [
            {"p": end["p"], "q": end["q"], **_predicted(model.replace(p=end["p"], q=end["q"]))}
            | {"players": runs.make_up(end)}
            | {name: end[name] for name in ("specialisation", "x_specialists", "y_specialists", "generalists")}
            for _, end in ends.iterrows()
        ]
    )
    predicted, seen, end = table["analysis"] == DIVIDED, table["players"] == DIVIDED, runs.ending(example)
    counts = {
        "predicted": predicted.sum(),
        "confirmed": (predicted & seen).sum(),
        "unpredicted": (seen & ~predicted).sum(),
    }
    findings = [
        f"At the model's own values the run ends with {runs.make_up(end)}: {end['x_specialists']:.0%} make good 1, "
        f"{end['y_specialists']:.0%} good 2 and {end['generalists']:.0%} both.",
        f"The analysis finds a branching point into specialists at {counts['predicted']} of {len(table)} pairs of "
        f"exponents, and the players divide the labour at {counts['confirmed']} of them. They divide it at "
        f"{counts['unpredicted']} of the other {(~predicted).sum()}.",
        *(_difference(row) for _, row in table[table["analysis"] != table["players"]].iterrows()),
    ]
    return Section(
        "Division of labour",
        findings,
        {
            "One run at the model's own values.": draw(example),
            "The closed forms (shaded) and how each run ends (marks). A ring marks a run that differs.": _figure(
                table, model.values["group_size"]
            ),
        },
        {"Each pair of exponents": table},
        {name: int(count) for name, count in counts.items()} | {"example": end},
        f"{runs.method(setup, model)} There is one run for each pair. {runs.CLASSES} The analysis classes the singular "
        "strategy with x = y. Slope and curvature are along (1, -1): below 0 it attracts, and above 0 it disrupts.",
    )


def _predicted(model: Model) -> dict[str, Any]:
    found = runs.strategies(model)
    if (point := runs.even(found)) is None:
        return {"analysis": "no even strategy", "slope": np.nan, "curvature": np.nan, "specialists invadable": False}
    slope, curvature = runs.across(point["jacobian"]), runs.across(point["hessian"])
    names = {"css": GENERALISTS, "branching": DIVIDED if curvature > 0 else "high and low investors"}
    kind, alone = point["kind"].item(), (np.minimum(found["x"], found["y"]) == 0) & (found["x"] + found["y"] > 0)
    tipping = kind == "saddle" and slope > 0
    return {
        "analysis": names.get(kind, (ONE_GOOD if alone.any() else "lopsided") if tipping else kind),
        "slope": slope,
        "curvature": curvature,
        "specialists invadable": bool((alone & found["invadable"]).any()),
    }


def _difference(row: pd.Series) -> str:
    return (
        f"At p = {row['p']:g}, q = {row['q']:g} the analysis says '{row['analysis']}' and the run '{row['players']}', "
        f"with a specialisation of {row['specialisation']:.2f}. The slope is {row['slope']:.2g} and the curvature "
        f"{row['curvature']:.2g}."
    ) + " A distant mutant can invade those who make one good." * row["specialists invadable"]


def _figure(table: pd.DataFrame, n: float) -> Figure:
    figure, (ax,) = panels(width=7.5, height=4.2)
    p, top = np.linspace(table["p"].min() - 0.3, table["p"].max() + 0.3, 400), table["q"].max() + 0.15
    edge = np.maximum(p, 1 + (p - 1) / n)
    regions = {
        ONE_GOOD: (0 * p, p, "tips towards one good"),
        DIVIDED: (p, edge, "branches"),
        GENERALISTS: (edge, top, "stays"),
    }
    keys: list[Any] = []
    for name, (low, high, label) in regions.items():
        ax.fill_between(p, np.maximum(low, 0), np.maximum(high, 0), color=_LOOKS[name][1], alpha=0.2, linewidth=0)
        keys.append(Patch(color=_LOOKS[name][1], alpha=0.2, label=f"analysis: {label}"))
    for name in dict.fromkeys([*_LOOKS, MIXED, *table["players"]]):
        if len(rows := table[table["players"] == name]):
            marker, colour = _LOOKS.get(name, _ELSE)
            look: dict[str, Any] = {"marker": marker, "color": colour, "markersize": 8, "linestyle": ""}
            ax.plot(rows["p"], rows["q"], **look)
            keys.append(Line2D([], [], label=f"run: {name}", **look))
    odd = table[table["analysis"] != table["players"]]
    ax.plot(odd["p"], odd["q"], "o", markersize=15, markerfacecolor="none", color="black")
    ax.set(xlabel="exponent of the benefit, p", ylabel="exponent of the cost, q", xlim=p[[0, -1]], ylim=(0, top))
    figure.legend(handles=keys, loc="outside right center", frameon=False, fontsize="small")
    return figure


STUDY = Study("labour", "When do the players divide the labour?", answer, (*runs.SHAPING, "p", "q", "presence"))
