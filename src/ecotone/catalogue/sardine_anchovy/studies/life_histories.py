"""Each species alone: its growth and maturation, and how it fares at each temperature."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.sardine_anchovy.studies.seas import alone
from ecotone.catalogue.stock_shared.setups import basis, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels


def answer(setup: Setup) -> Section:
    model = unforced(setup).replace(T_amplitude=0, T_sd=0, T_trend=0)
    T = model.values["T"]
    grid = T + np.linspace(-8, 8, 161)
    runs = {
        each.name: setup.sweep(alone(model, each.name), {"T": grid}, until=400, tail=100).sel(stat="mean")
        for each in model.species
    }
    table = pd.concat(_by_age(name, run.isel(T=len(grid) // 2)) for name, run in runs.items())
    findings = [_worded(name, run, T) for name, run in runs.items()]
    numbers: dict[str, object] = {"ages": table}
    if len(runs) == 2:
        gap = (runs["anchovy"].B_anchovy - runs["sardine"].B_sardine).values
        for left in np.flatnonzero((gap[:-1] < -1e-9) & (gap[1:] > 1e-9))[:1]:
            numbers["switch_temperature"] = switch = np.interp(0, gap[left : left + 2], grid[left : left + 2])
            findings.append(f"Alone, sardine reaches the larger biomass below {switch:.2f} °C, and anchovy above.")
    return Section(
        "Two life histories",
        [*findings, basis(setup)],
        {
            f"Each species alone: length and maturity at {T:g} °C, and biomass at each temperature.": _figure(
                table, runs
            )
        },
        {f"Each species alone at {T:g} °C": table},
        numbers,
        "Immature fish grow linearly, and mature ones put part of their surplus into eggs (Lester's model). Maturation "
        "follows a reaction norm in length and age. The study catches ranks variants of these equations against data.",
    )


def _by_age(name: str, run: xr.Dataset) -> pd.DataFrame:
    columns = {each: run[f"{each}_at_age_{name}"].values for each in ("number", "length", "maturity")}
    return pd.DataFrame({"species": name, "age": np.arange(1, len(columns["number"]) + 1), **columns})


def _worded(name: str, run: xr.Dataset, T: float) -> str:
    biomass, now = run[f"B_{name}"], run.sel(T=T, method="nearest")
    if not now[f"B_{name}"] > 1e-6:
        return f"{name.capitalize()} cannot persist at {T:g} °C."
    return (
        f"{name.capitalize()} alone settles at {num(now[f'B_{name}'])} g/m² at {T:g} °C, where its parents are "
        f"{num(now[f'generation_time_{name}'])} years old on average. It does best at {float(biomass.idxmax()):.1f} °C."
    )


def _figure(table: pd.DataFrame, runs: dict[str, xr.Dataset]) -> Figure:
    figure, (left, middle, right) = panels(3, width=3.6)
    for name, run in runs.items():
        own = table[table["species"] == name]
        left.plot(own["age"], own["length"], "o-", label=name)
        middle.plot(own["age"], own["maturity"], "o-")
        right.plot(run["T"], run[f"B_{name}"])
    left.set(xlabel="age (years)", ylabel="mean length (cm)", ylim=0)
    middle.set(xlabel="age (years)", ylabel="mature share")
    right.set(xlabel="temperature (°C)", ylabel="biomass (g/m²)")
    legend(figure)
    return figure


STUDY = Study("life-histories", "What growth, maturation and biomass do the equations give each species?", answer)
