"""The best mix of angling, minimum length and stocking."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecotone.analysis.optimize import optimize
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.stock_shared.setups import amount, basis, means, quietly, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.whitefish.studies.lakes import LONG_RUN, edges_of
from ecotone.stocks import StockModel
from ecotone.views.report import Section
from ecotone.views.style import panels


def answer(setup: Setup) -> Section:
    model = unforced(setup)
    values, edges = model.values, edges_of(model)
    typical = float(setup.sweep(model, {"F": [0]}, **LONG_RUN)["number"].sel(stat="mean")[0])
    levers = {"F": (0, 1), "L_min": edges[len(edges) * 2 // 5 : -2].tolist() or [values["L_min"]]}
    levers["stocking"] = (0, float(f"{max(typical, 10) * 2 / 3:.1g}"))
    cost, floor = values["stocking_cost"], f"biomass >= {values['K']:g}"
    dear = model.replace(stocking_cost=float(f"{cost * 10 / 3:.3g}"))
    problems = {
        "angling alone": (model, {"F": levers["F"]}, []),
        "all three": (model, levers, []),
        "all three, dearer stocking": (dear, levers, []),
        f"all three, {floor}": (model, levers, [floor]),
        "all three, lambda >= 1": (model, levers, ["lambda >= 1"]),
    }
    rows = [{"policy": name, **_best(setup, *problem)} for name, problem in problems.items()]
    if setup.full:
        rows.append({"policy": "all three, with noise", **_best(setup, model.replace(noise="on"), levers, [])})
    table, mix = pd.DataFrame(rows), rows[1]
    grid = setup.sweep(
        model.replace(L_min=mix["L_min"]), {name: levers[name] for name in ("stocking", "F")}, **LONG_RUN
    )
    return Section(
        "Stocking and harvesting",
        [*map(_worded, rows), basis(setup)],
        {f"Net yield at L_min = {mix['L_min']:g} cm. The star is the best mix.": _figure(grid, mix)},
        {"The best policies; weights are in kg": table},
        {"policies": table},
        f"The objective is long-run yield less the cost of stocking. F goes from 0 to 1, stocking from 0 to "
        f"{amount(levers['stocking'][1])} fish a year, and L_min over class edges from {levers['L_min'][0]:g} to "
        f"{levers['L_min'][-1]:g} cm. Without a cost, heavy stocking would always win.",
    )


def _best(setup: Setup, model: StockModel, levers: dict[str, Any], limits: list[str]) -> dict[str, Any]:
    span: dict[str, Any] = {"until": 200, "tail": 100, "replicates": 40} if model.random else LONG_RUN
    with quietly():
        found = optimize(
            model, levers, maximize="net_yield", subject_to=limits, seed=setup.seed, workers=setup.workers, **span
        )
    chosen = dict(zip(levers, found.best.values.tolist(), strict=True))
    run = means(setup.sweep(model, cases=[chosen], **span), "yield", "biomass", "lambda").iloc[0]
    return {
        **{name: chosen.get(name, model.values[name]) for name in ("stocking_cost", "F", "L_min", "stocking")},
        "net_yield": float(found.objective),
        **{name: run[name] for name in ("yield", "biomass", "lambda")},
        "on a bound": ", ".join(f"{name} ({end})" for name, end in zip(levers, found.bound.values, strict=True) if end),
        "feasible": bool(found.feasible),
    }


def _worded(row: dict[str, Any]) -> str:
    if not row["feasible"]:
        return f"With {row['policy']}, no policy in the ranges meets the constraint."
    stocked = f"{amount(row['stocking'])} fish stocked a year" if row["stocking"] >= 0.5 else "no stocking"
    policy = joined([f"F = {num(row['F'])}", f"L_min = {row['L_min']:g} cm", stocked])
    bound = f" On a bound of the search: {row['on a bound']}." * bool(row["on a bound"])
    helpless = f" That fishery lives on stocking, since lambda is {num(row['lambda'])}." * bool(row["lambda"] < 1)
    return (
        f"With {row['policy']} (cost {row['stocking_cost']:g} kg a fish), the best is {policy}, for a net yield of "
        f"{amount(row['net_yield'])} kg.{bound}{helpless}"
    )


def _figure(grid: xr.Dataset, best: dict[str, Any]) -> Figure:
    figure, (ax,) = panels(width=6.2, height=3.8)
    net = grid["net_yield"].sel(stat="mean")
    reach = float(np.abs(net.max())) or 1.0
    levels = MaxNLocator(20, symmetric=True).tick_values(-reach, reach)
    shading = ax.contourf(grid["F"], grid["stocking"], net, levels, cmap="RdBu", extend="min")
    figure.colorbar(shading, label="net yield (kg/yr)")
    ax.plot(best["F"], best["stocking"], "*", color="gold", markeredgecolor="black", markersize=16, clip_on=False)
    ax.set(xlabel="fishing mortality, F (1/yr)", ylabel="fish stocked a year")
    return figure


STUDY = Study("management", "Which combination of stocking and harvesting maximises production?", answer)
