"""What does an open market do to the targets?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.fished_web.studies.example import Example, with_stocks
from ecotone.catalogue.fished_web.studies.markets import IDLE, PRICE_RULE, Fishery, fishery, with_firms
from ecotone.catalogue.fished_web.studies.wording import BIOMASS, CATCH, TIME, heading, table, titled
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_MOST_PANELS, _STEADY = 4, 0.01
_HELD_DOWN = 0.5  # a share of the starting stock
_COLUMNS = {
    "species": "species",
    "a": "price level a",
    "start": "start (ugC/L)",
    "break_even": "break-even (ugC/L)",
    "stock": "mean stock (ugC/L)",
    "trough": "lowest stock (ugC/L)",
    "effort": "mean effort",
    "catch": f"mean {CATCH}",
    "profit": "mean profit (money/d)",
}


def answer(setup: Setup, example: Example) -> Section:
    found = fishery(with_firms(setup, example, list(example.stocks)))
    rows = [_market(found, name, market) for market, name in enumerate(dict.fromkeys(found.model.firms))]
    return Section(
        "Open access",
        [*(_finding(row, not all(each["idle"] for each in rows)) for row in rows), *found.side_effects()],
        {"Stock and total effort from the day that the fisheries open.": _figure(found, rows[:_MOST_PANELS])},
        {"Each fishery": table(pd.DataFrame(rows), _COLUMNS)},
        {"markets": rows},
        f"{example.about} Effort grows with profit and shrinks with loss. {PRICE_RULE} "
        f"Means are over the last {found.model.about.tail:g} days.",
    )


def _market(found: Fishery, name: str, market: int) -> dict[str, Any]:
    values, fleet = found.model.values, found.fleet(name)
    stock, effort = found.tail["B"].sel(species=name).values, found.tail["E"].values[:, fleet].sum(axis=1)
    a, fixed = values["a"][market], values["price"][market] == "fixed"
    thresholds = [values["c0"][k] / (a * values["q"][k]) for k in fleet if fixed and a * values["q"][k]]
    return {
        "species": name,
        "a": a,
        "start": values["B"][found.model.web.index(name)],
        "break_even": min(thresholds, default=np.nan),
        "stock": stock.mean(),
        "low": stock.min(),
        "high": stock.max(),
        "trough": found.run["B"].sel(species=name).min().item(),
        "extinct_at": found.run["extinct_at"].values[found.model.web.index(name)],
        "effort": effort.mean(),
        "idle": effort.max() <= IDLE * sum(values["E"][k] for k in fleet),
        "catch": found.tail["Y"].sel(species=name).mean().item(),
        "profit": found.tail["profit"].values[:, fleet].sum(axis=1).mean(),
    }


def _finding(row: dict[str, Any], others: bool) -> str:
    name = heading(row["species"])
    if not row["start"]:
        return f"{name}: extinct before the fishery opens."
    if np.isfinite(row["extinct_at"]):
        return f"{name}: extinct on day {row['extinct_at']:,.0f}."
    if row["high"] - row["low"] <= _STEADY * row["stock"]:
        course = f"settles at {row['stock']:.3g}"
    else:
        course = f"still moves between {row['low']:.3g} and {row['high']:.3g} at the end"
    even = f" Fishing breaks even at c0/(a q) = {row['break_even']:.3g}." if np.isfinite(row["break_even"]) else ""
    fleet = "Its fleet is idle." if row["idle"] else f"Mean effort is {row['effort']:.3g}."
    if row["idle"] and row["stock"] < _HELD_DOWN * row["start"] and others:
        fleet = "Its fleet is idle, yet the stock has not come back while the others are fished."
    stock = f"the stock starts at {row['start']:.3g} ugC/L and {course}. Its lowest is {row['trough']:.3g}."
    return f"{name}: {stock}{even} {fleet}"


def _figure(found: Fishery, rows: list[dict[str, Any]]) -> Figure:
    figure, axes = panels(2 * len(rows), columns=len(rows), width=max(3.7, 7 / len(rows)), height=2.5)
    time = found.run["time"]
    for row, above, below in zip(rows, axes, axes[len(rows) :], strict=False):
        above.plot(time, found.run["B"].sel(species=row["species"]), linewidth=1, label="stock")
        if np.isfinite(row["break_even"]):
            above.axhline(row["break_even"], color="0.2", linestyle=":", label="break-even stock")
        below.plot(time, found.run["E"][:, found.fleet(row["species"])].sum("firm"), color=COLOURS[1], linewidth=1)
        above.set_title(titled(row["species"]), fontsize="medium")
        above.set(ylabel=BIOMASS, ylim=(0, None))
        below.set(xlabel=TIME, ylabel="effort E", ylim=(0, None))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


STUDY = Study("open-access", "What happens to the targets when effort follows profit?", with_stocks(answer))
