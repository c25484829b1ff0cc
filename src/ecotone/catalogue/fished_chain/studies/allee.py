"""Whether a price that grows without bound makes rarity fatal."""

from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.curves import stretches
from ecotone.catalogue.fished_chain.drawing import name_axes, tile_legend, tiles
from ecotone.catalogue.fished_chain.outcomes import depleting_runs
from ecotone.catalogue.fished_chain.scenarios import levels, lost, needs, open_access
from ecotone.catalogue.fished_chain.wording import span
from ecotone.catalogue.reporting import joined, num, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_COLOURS = {"persists": "#56B4E9", "depleted": "#000000", "failed": "#999999"}
_ALLEE = "only small stocks are depleted"
_PATTERNS = {
    ("persists",): "every stock persists",
    ("depleted",): "every stock is depleted",
    ("depleted", "persists"): _ALLEE,
}


def answer(setup: Setup) -> Section:
    model = open_access(setup, price="isoelastic", a=2, E=1)
    sensitivities, starts = levels(setup, "b", [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2]), 97 if setup.full else 25
    stocks = np.geomspace(1e-3, 1e3, starts)
    grid = depleting_runs(setup, model, {"b": sensitivities, "B_T": stocks}, until=2000, outputs="B_T", rtol=1e-6)
    fates = np.select([lost(grid), grid.status != "ok"], ["depleted", "failed"], "persists")
    table = pd.DataFrame(_row(b, stocks, row) for b, row in zip(sensitivities, fates, strict=True))
    figure, (ax,) = panels(width=7, height=3.8)
    tiles(ax, stocks, sensitivities, fates, _COLOURS)
    name_axes(ax, model, "B_T(0)", "b")
    tile_legend(figure, fates, _COLOURS)
    return Section(
        "An anthropogenic Allee effect",
        _findings(model.values["a"], table),
        {"The fate of the fish under an isoelastic price, by its starting stock.": figure},
        {"The fate of small stocks": table},
        {"sensitivities": table},
        f"Runs of 2,000 days at a = {model.values['a']:g} and starting effort {model.values['E']:g}, from stocks of "
        f"{span(stocks)} ugC/L. The fish is depleted at {model.values['extinction_threshold']:g} ugC/L. Revenue is "
        "a Y^(1 - b), so a shrinking catch earns more only if b > 1.",
    )


def _row(b: float, stocks: np.ndarray, fates: np.ndarray) -> dict[str, Any]:
    sequence = tuple(each.label for each in stretches(stocks, fates))
    pattern = _PATTERNS.get(sequence, f"rising stocks go: {', '.join(sequence)}")
    last = np.sum(fates == "depleted") - 1
    edge = stocks[last : last + 2] if pattern == _ALLEE else (np.nan, np.nan)
    return {"b": b, "pattern": pattern, "depleted up to": edge[0], "persists from": edge[1]}


def _findings(a: float, table: pd.DataFrame) -> list[str]:
    allee, others = table[table.pattern == _ALLEE], table[table.pattern != _ALLEE]
    limits = joined(f"{num(row['depleted up to'])} ugC/L at b = {row['b']:g}" for row in allee.to_dict("records"))
    verdict = f"an Allee effect: large stocks persist, but it depletes those up to {limits}"
    return [
        f"At a = {a:g} the isoelastic price makes {verdict if len(allee) else 'no Allee effect'}.",
        *(f"At b = {nums(rows.b)}, {pattern}." for pattern, rows in others.groupby("pattern", sort=False)),
    ]


STUDY = Study(
    "allee",
    "Does an isoelastic price make it pay to fish a rare stock to extinction?",
    answer,
    ("B_T",),
    needs(market=True, price="isoelastic", target="carnivore"),
)
