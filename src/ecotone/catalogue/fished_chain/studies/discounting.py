"""The best constant harvest rate for an owner who values the present more."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.curves import beside_peak, peak, refined
from ecotone.catalogue.fished_chain.drawing import axis
from ecotone.catalogue.fished_chain.regimes import collapse_rate, regimes
from ecotone.catalogue.fished_chain.scenarios import levels, mean, needs, unfished_start
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_DAYS = 5000


def answer(setup: Setup) -> Section:
    model = unfished_start(setup, setup.model())
    collapse = collapse_rate(regimes(model))
    rates = collapse * np.geomspace(0.05, 4, 128 if setup.full else 32)
    discounts = levels(setup, "discount", [0, 1e-4, 0.01, 0.03, 0.1])
    curves = {discount: _income(setup, model.replace(discount=discount), rates) for discount in discounts}
    rows = [_row(discount, income, collapse) for discount, income in curves.items()]
    return Section(
        "Discounting",
        list(map(_finding, rows)),
        {"What each harvest rate is worth, as a steady income.": _figure(model, curves, collapse)},
        {"The best constant rate (1/d)": pd.DataFrame(rows)},
        {"best": rows, "fish_lost_at": collapse},
        f"The present value of {_DAYS:,} days of constant effort on a chain that starts unfished, given as the steady "
        "income of equal present value. Effort is paid for even after the fish is gone.",
    )


def _income(setup: Setup, model: Model, rates: np.ndarray) -> xr.DataArray:
    def run(values: np.ndarray) -> xr.Dataset:
        return mean(setup.sweep(model, {"H": values}, until=_DAYS, tail=_DAYS, outputs="discounted_profit", rtol=1e-6))

    grid = refined(run, "H", rates, lambda grid: beside_peak(grid.discounted_profit), rounds=1)
    fading = model.values["discount"] * _DAYS
    return grid.discounted_profit * (fading / -np.expm1(-fading) if fading else 1)


def _row(discount: float, income: xr.DataArray, collapse: float) -> dict[str, Any]:
    top = peak(income.H, income)
    return {
        "discount": discount,
        "best H": top.at,
        "at the edge": top.on_bound,
        "income": top.value,
        "fish survives": top.at < collapse,
    }


def _finding(row: dict[str, Any]) -> str:
    yearly = f" ({np.expm1(365 * row['discount']):.1%} a year)" if 0 < row["discount"] < 2e-3 else ""
    lead = f"At a discount rate of {row['discount']:g} per day{yearly}" if row["discount"] else "Without discounting"
    return (
        f"{lead} the best rate is H = {num(row['best H'])}{' (the edge of the range)' * row['at the edge']}, worth "
        f"{num(row['income'])} money/d, and the fish {'survives' if row['fish survives'] else 'dies out'}."
    )


def _figure(model: Model, curves: dict[float, xr.DataArray], collapse: float) -> Figure:
    figure, (ax,) = panels(width=7.5, height=4.2)
    for discount, income in curves.items():
        style = "-" if discount else "--"
        (line,) = ax.semilogx(income.H, income, style, zorder=3 - bool(discount), label=f"discount {discount:g}/d")
        ax.plot(*peak(income.H, income)[:2], "o", color=line.get_color())
    ax.axvline(collapse, color="0.4", linestyle=":", label="fish lost")
    ax.axhline(0, color="0.6", linewidth=0.6)
    ax.set(xlabel=axis(model, "H"), ylabel="equivalent income (money/d)")
    legend(figure, 3)
    return figure


def _unfit(setup: Setup) -> str:
    values = setup.model().values
    if values["price"] == "isoelastic" and values["b"] >= 1:
        return "an isoelastic price with b of 1 or more pays for a catch of nothing"
    return needs(mu=0, target="carnivore")(setup)


STUDY = Study(
    "discounting", "Does an impatient owner fish the stock out?", answer, ("H", "E", "B_B", "B_I", "B_T"), _unfit
)
