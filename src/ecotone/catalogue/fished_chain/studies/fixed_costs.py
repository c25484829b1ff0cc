"""Open access with a cost that runs on while the boats lie idle."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.fished_chain.drawing import axis
from ecotone.catalogue.fished_chain.scenarios import levels, lost, needs, open_access, random_starts
from ecotone.catalogue.reporting import joined, legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_STARTS = 40


def answer(setup: Setup) -> Section:
    days = 5000 if setup.full else 1000
    models = [open_access(setup, a=a) for a in levels(setup, "a", [2, 50])]
    table = pd.concat([_closures(setup, model, days) for model in models], ignore_index=True)
    return Section(
        "Fixed costs",
        [_finding(rows) for _, rows in table.groupby("p")],
        {f"The share of {_STARTS} random starts whose fishery has closed by day {days:,}.": _figure(models[0], table)},
        {f"Fisheries closed, of {_STARTS}": table},
        {"points": table},
        "Effort follows profit net of the fixed cost, and a fishery closes for good when its effort reaches zero. "
        "Starts are those of the market study.",
    )


def _closures(setup: Setup, model: Model, days: float) -> pd.DataFrame:
    costs = levels(setup, "fixed_cost", np.geomspace(1e-6, 10, 29 if setup.full else 8))
    starts = {"draw": random_starts(setup, model), "replicates": _STARTS}
    grid = setup.sweep(model, {"fixed_cost": costs}, **starts, until=days, outputs="E", rtol=1e-6)
    closed = lost(grid, "E").sum("replicate").values
    return pd.DataFrame({"p": model.values["a"], "fixed_cost": costs, "closed": closed})


def _finding(rows: pd.DataFrame) -> str:
    most, every = rows[rows.closed >= _STARTS / 2], rows[rows.closed == _STARTS]
    marks = pd.concat([rows[:1], most[:1], every[:1] if len(every) else rows[-1:]]).drop_duplicates()
    counts = joined(f"{num(row.fixed_cost)} money/d closes {row.closed}" for row in marks.itertuples())
    return f"At p = {rows.p.iloc[0]:g}, a fixed cost of {counts} of {_STARTS} fisheries."


def _figure(model: Model, table: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(width=6.5, height=3.8)
    for price, rows in table.groupby("p"):
        ax.plot(rows.fixed_cost, 100 * rows.closed / _STARTS, "o-", label=f"p = {price:g}")
    ax.set(xlabel=axis(model, "fixed_cost"), ylabel="fisheries closed (%)", ylim=(-3, 103))
    ax.set_xscale("log" if table.fixed_cost.min() > 0 else "linear")
    legend(figure)
    return figure


STUDY = Study(
    "fixed-costs",
    "Do fixed costs end a fishery in the slump after a rush?",
    answer,
    unfit=needs(market=True, price="fixed", target="carnivore"),
)
