"""Several firms with different costs on one stock."""

from dataclasses import replace

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.fished_chain.drawing import name_axes
from ecotone.catalogue.fished_chain.rivals import is_of_firms
from ecotone.catalogue.fished_chain.scenarios import mean, needs, open_access
from ecotone.catalogue.reporting import joined, legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_COSTS = (1.0, 1.02, 1.05)  # illustrative multiples of c0
_COMPARED = ["B_T", "E", "Y", "profit"]


def answer(setup: Setup) -> Section:
    rivals = open_access(setup, firms=_COSTS)
    costs = {name: rivals.values[name.replace("E", "cost")] for name in rivals.states if is_of_firms(name)}
    alone = open_access(_one_fleet(setup))
    alone = alone.replace(c0=alone.values["c0"] * min(costs.values()))
    run = simulate(rivals, 1000, outputs=[*costs, "E", "B_T"])
    shares = run[list(costs)].to_dataarray("firm").assign_coords(firm=list(costs.values())) / run.E
    table = pd.DataFrame([_means(setup, alone, 1), _means(setup, rivals, len(costs))])
    one, many = table.to_dict("records")
    findings = [
        _takeover(run, shares),
        f"In the long run {len(costs)} firms leave {num(many['B_T'])} ugC/L of fish and employ {num(many['E'])} units "
        f"of effort. The cheapest firm alone leaves {num(one['B_T'])} and employs {num(one['E'])}.",
    ]
    return Section(
        "Several firms",
        findings,
        {"Firms that differ only in the cost of effort.": _figure(alone, run, shares)},
        {"Means over the last 400 of 5,000 days": table},
        {"means": table, "final_shares": shares.isel(time=-1).values},
        "Each firm's effort follows its own profit. Unless they are set, the firms start with equal effort, and "
        "their costs are illustrative.",
    )


def _means(setup: Setup, model: Model, firms: int) -> dict[str, float]:
    grid = mean(setup.sweep(model, {"mu": [model.values["mu"]]}, outputs=_COMPARED, whole_cycles=True, rtol=1e-7))
    return {"firms": firms, **{name: grid[name].item() for name in _COMPARED}}


def _one_fleet(setup: Setup) -> Setup:
    return replace(setup, values={key: value for key, value in setup.values.items() if not is_of_firms(key)})


def _takeover(run: xr.Dataset, shares: xr.DataArray) -> str:
    cheapest, *others = sorted(shares.firm.values)
    share = shares.isel(firm=shares.firm.values.argmin()).dropna("time")
    dearer = joined(f"{cost / cheapest - 1:.0%}" for cost in others)
    if run.E[-1] == 0:
        return f"Every firm has closed by day {share.time[-1].item():,.0f}."
    day = share.time[(share > 0.9).argmax("time")].item()
    passed = f"passes 90% of the effort on day {day:,.0f} and " if share.max() > 0.9 else ""
    return f"Against rivals {dearer} dearer, the cheapest firm {passed}holds {share[-1].item():.1%} on day 1,000."


def _figure(model: Model, run: xr.Dataset, firms: xr.DataArray) -> Figure:
    figure, (shares, stock) = panels(2, width=4.8, height=3.4)
    for share in firms:
        shares.plot(run.time, 100 * share, label=f"cost {share.firm.item():g} c0")
    shares.set(xlabel="time (d)", ylabel="share of effort (%)")
    stock.plot(run.time, run.B_T, color="0.2", linewidth=0.8)
    name_axes(stock, model, "time", "B_T")
    legend(figure)
    return figure


STUDY = Study(
    "firms",
    "Can firms with different costs share one stock?",
    answer,
    unfit=lambda setup: needs(market=True, price="fixed", target="carnivore")(_one_fleet(setup)),
)
