"""Warming as faster growth, less habitat and other mortality."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.stock_shared.setups import amount, basis, change, means, stock, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.whitefish.studies.lakes import LONG_RUN, angled
from ecotone.stocks import StockModel
from ecotone.views.report import Section
from ecotone.views.style import panels

_EFFECTS = {"k_per_degree": "growth", "K_per_degree": "habitat", "M_per_degree": "mortality"}
_TRIED_MORTALITY, _TRIED_RISE = 0.05, 0.04


def answer(setup: Setup) -> Section:
    model = angled(setup)
    degrees = (model.values["dT"] if "dT" in setup.values else 0) or 2.0
    cases = _cases(model.values)
    steady = model.replace(dT=0, dT_trend=0)
    grid = setup.sweep(steady, {"dT": np.linspace(0, 2 * degrees, 17)}, cases=list(cases.values()), **LONG_RUN)
    table = means(grid.isel(dT=8, drop=True), "lambda", "biomass", "yield")
    table.insert(0, "effect", list(cases))
    before = float(grid["yield"].sel(stat="mean")[0, 0])
    findings = [
        f"Without warming the yield is {amount(before)} kg at F = {model.values['F']:g}.",
        *(
            f"At dT = {degrees:g} °C, with {row['effect']}, it is {amount(row['yield'])} kg: "
            f"{change(row['yield'], before)}."
            for _, row in table.iterrows()
        ),
        f"For mortality, these cases have M_per_degree = {cases['all effects']['M_per_degree']:g}. The run below has "
        f"{model.values['M_per_degree']:g}.",
        "The sign of the joint effect is set by coefficients that are illustrative unless you gave them.",
    ]
    run, scenario = _course(setup, model)
    first, last = run.isel(time=0), run.isel(time=-1)
    findings.append(
        f"Under {scenario}, dT goes from {num(first.warming)} to {num(last.warming)} °C. By then biomass is "
        f"{change(last.biomass, first.biomass)}, and yield {change(last['yield'], first['yield'])}."
    )
    return Section(
        "Warming",
        [*findings, basis(setup)],
        {f"Long-run yield at constant warming, and the stock under {scenario}.": _figure(grid, list(cases), run)},
        {f"The long run at dT = {degrees:g} °C; weights are in kg": table},
        {"effects": table, "yield_without_warming": before},
        "Each degree multiplies k, K and M by exp(coefficient). R_max keeps its value at dT = 0. Give your own "
        "temperatures, as differences from the reference, with --forcing dT=FILE.",
    )


def _cases(values: dict[str, Any]) -> dict[str, dict[str, float]]:
    own = {name: values[name] for name in _EFFECTS if name in values}
    tried = own | {"M_per_degree": own["M_per_degree"] or _TRIED_MORTALITY}
    cases = {f"{_EFFECTS[name]} alone": dict.fromkeys(own, 0.0) | {name: tried[name]} for name in own}
    return cases | ({"all effects but mortality": own} if own != tried else {}) | {"all effects": tried}


def _course(setup: Setup, model: StockModel) -> tuple[xr.Dataset, str]:
    forced = stock(setup, start="equilibrium")
    if "dT" in forced.forcing:
        forced = forced if "F" in forced.forcing else forced.replace(F=model.values["F"])
        return simulate(forced, seed=setup.seed), "your series"
    rise = model.values["dT_trend"] or _TRIED_RISE
    rising = unforced(setup, start="equilibrium").replace(F=model.values["F"], dT=0, dT_trend=rise)
    return simulate(rising, 100, seed=setup.seed), f"a simulated rise of {rise:g} °C a year for 100 years"


def _figure(grid: xr.Dataset, names: list[str], run: xr.Dataset) -> Figure:
    figure, (left, middle, right) = panels(3, width=3.6)
    for name, line in zip(names, grid["yield"].sel(stat="mean"), strict=True):
        left.plot(grid["dT"], line, "-" if name.endswith("alone") else "--", label=name)
    left.set(xlabel="warming, dT (°C)", ylabel="yield (kg/yr)")
    for ax, output, unit in ((middle, "biomass", "kg"), (right, "yield", "kg/yr")):
        ax.plot(run["time"], run[output], color="black")
        ax.set(xlabel="year", ylabel=f"{output} ({unit})", ylim=(0, 1.1 * float(run[output].max()) or 1))
    legend(figure)
    return figure


STUDY = Study("warming", "To what extent will a warmer lake affect the stock?", answer)
