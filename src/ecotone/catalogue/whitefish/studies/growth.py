"""The stock under the growth curves of different periods."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.stock_shared.calibration import estimated, from_results, possible_methods
from ecotone.catalogue.stock_shared.options import Reading
from ecotone.catalogue.stock_shared.samples import reading_of
from ecotone.catalogue.stock_shared.setups import amount, basis, change, means, quietly
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.whitefish import ROLES
from ecotone.catalogue.whitefish.studies.lakes import LONG_RUN, angled, drawn_fish, needs_life_history
from ecotone.io.tables import as_table
from ecotone.stocks import StockModel
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.style import literal, panels

_PERIODS = {"fast": 1.15, "slow": 0.85}  # factors on k


def answer(setup: Setup) -> Section:
    model = angled(setup)
    model = model.replace(R_max=model.values["R_max"])
    curves, simulated = _curves(setup, model)
    cases = {name: from_results([curves], "whitefish", name) for name in curves["group"].values.tolist()}
    outputs = ("lambda", "biomass", "yield", "mean_length")
    table = means(setup.sweep(model, cases=list(cases.values()), **LONG_RUN), *outputs)
    table.insert(0, "period", list(cases))
    best, worst = (table.iloc[row] for row in (table["lambda"].argmax(), table["lambda"].argmin()))
    efforts = means(setup.sweep(model, {"F": "0:1.5:31"}, cases=list(cases.values()), **LONG_RUN), "biomass", "yield")
    origin = (
        "The two periods are SIMULATED: 1,000 fish each, with k 15% above and below the model's. "
        "Give your own as --fish, with a column named period."
        if simulated
        else "The periods are those of your sample."
    )
    findings = [
        origin,
        f"The test of one curve for all periods gives p = {float(curves.groups_differ_p):.2g}.",
        f"At F = {model.values['F']:g}, lambda is {num(best['lambda'])} with the growth of '{best['period']}' and "
        f"{num(worst['lambda'])} with that of '{worst['period']}'.",
        f"Biomass settles at {amount(best['biomass'])} and {amount(worst['biomass'])} kg, and the second yield is "
        f"{change(worst['yield'], best['yield'])}.",
        basis(setup),
    ]
    figures = {
        f"The growth curves{', from simulated fish' * simulated}.": draw(curves),
        "Long-run biomass and yield with each curve.": _figure(efforts, list(cases)),
    }
    return Section(
        "Faster and slower growth",
        findings,
        figures,
        {"The long run with each curve; weights are in kg": table},
        {"simulated": simulated, "periods": table},
        "R_max and K keep their values, so the lake's crowding is the same in all periods.",
    )


def _curves(setup: Setup, model: StockModel) -> tuple[xr.Dataset, bool]:
    fish: Any = setup.values.get("fish")
    reading = reading_of(setup, ROLES)
    aged = fish is not None and "growth" in possible_methods(fish, reading)
    if aged and (column := reading.columns.get("period") or as_table(fish, expect=ROLES).find("period")):
        return estimated("growth", fish, reading, by=column), False
    random, k = np.random.default_rng(setup.seed), model.values["k"]
    parts = [drawn_fish(model.replace(k=k * each), random, 1000).assign(period=name) for name, each in _PERIODS.items()]
    with quietly():
        return estimated("growth", pd.concat(parts), Reading({}, {}), by="period"), True


def _figure(efforts: pd.DataFrame, names: list[str]) -> Figure:
    figure, axes = panels(2)
    for ax, output, unit in zip(axes, ("biomass", "yield"), ("kg", "kg/yr"), strict=True):
        for name, rows in zip(names, np.array_split(np.arange(len(efforts)), len(names)), strict=True):
            ax.plot(efforts["F"][rows], efforts[output][rows], label=literal(name))
        ax.set(xlabel="fishing mortality, F (1/yr)", ylabel=f"{output} ({unit})")
    legend(figure)
    return figure


STUDY = Study("growth", "How do changes in somatic growth affect the stock?", answer, unfit=needs_life_history)
