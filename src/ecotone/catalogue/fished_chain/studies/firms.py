"""Several firms with different costs on one stock."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.fished_chain.drawing import name_axes
from ecotone.catalogue.fished_chain.rivals import with_rivals
from ecotone.catalogue.fished_chain.scenarios import mean, needs, open_access
from ecotone.catalogue.reporting import joined, legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_COSTS = {"E_1": 1.0, "E_2": 1.02, "E_3": 1.05}  # each firm's cost of effort, as a multiple of c0
_COMPARED = ["B_T", "E", "Y", "profit"]


def answer(setup: Setup) -> Section:
    alone = open_access(setup)
    rivals = with_rivals(alone, _COSTS)
    run = simulate(rivals, 1000, outputs=[*_COSTS, "E", "B_T"])
    table = pd.DataFrame([_means(setup, alone, 1), _means(setup, rivals, len(_COSTS))])
    one, many = table.to_dict("records")
    findings = [
        _takeover(run),
        f"In the long run {len(_COSTS)} firms leave {num(many['B_T'])} ugC/L of fish and employ {num(many['E'])} units "
        f"of effort. The cheapest firm alone leaves {num(one['B_T'])} and employs {num(one['E'])}.",
    ]
    return Section(
        "Several firms",
        findings,
        {"Firms that start with equal effort and differ only in its cost.": _figure(alone, run)},
        {"Means over the last 400 of 5,000 days": table},
        {"means": table, "final_shares": _shares(run).isel(time=-1).values},
        "Each firm's effort follows its own profit.",
    )


def _means(setup: Setup, model: Model, firms: int) -> dict[str, float]:
    grid = mean(setup.sweep(model, {"mu": [model.values["mu"]]}, outputs=_COMPARED, whole_cycles=True, rtol=1e-7))
    return {"firms": firms, **{name: grid[name].item() for name in _COMPARED}}


def _shares(run: xr.Dataset) -> xr.DataArray:
    return run[list(_COSTS)].to_dataarray("firm") / run.E


def _takeover(run: xr.Dataset) -> str:
    share = _shares(run).isel(firm=0).dropna("time")
    dearer = joined(f"{cost - 1:.0%}" for cost in list(_COSTS.values())[1:])
    if run.E[-1] == 0:
        return f"Every firm has closed by day {share.time[-1].item():,.0f}."
    day = share.time[(share > 0.9).argmax("time")].item()
    passed = f"passes 90% of the effort on day {day:,.0f} and " if share.max() > 0.9 else ""
    return f"Against rivals {dearer} dearer, the cheapest firm {passed}holds {share[-1].item():.1%} on day 1,000."


def _figure(model: Model, run: xr.Dataset) -> Figure:
    figure, (shares, stock) = panels(2, width=4.8, height=3.4)
    for share, cost in zip(_shares(run), _COSTS.values(), strict=True):
        shares.plot(run.time, 100 * share, label=f"cost {cost:g} c0")
    shares.set(xlabel="time (d)", ylabel="share of effort (%)")
    stock.plot(run.time, run.B_T, color="0.2", linewidth=0.8)
    name_axes(stock, model, "time", "B_T")
    legend(figure)
    return figure


STUDY = Study(
    "firms",
    "Can firms with different costs share one stock?",
    answer,
    unfit=needs(market=True, price="fixed", target="carnivore"),
)
