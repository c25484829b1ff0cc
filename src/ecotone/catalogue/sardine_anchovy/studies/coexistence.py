"""Where each species can invade the other."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.sardine_anchovy.quantities import NAMES
from ecotone.catalogue.sardine_anchovy.studies.seas import crossing, needs_both, rates, temperatures
from ecotone.catalogue.stock_shared.setups import basis, stock, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.stocks import StockModel, invasion_rates
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels


def answer(setup: Setup) -> Section:
    model, seed, own = unforced(setup), setup.seed, stock(setup)
    values, grid = model.values, temperatures(model, 59)
    variants = [model, model.replace(T_amplitude=values["T_amplitude"] + 1), model.replace(rho=0.8 * values["rho"])]
    curves = [rates(each, seed, T=grid) for each in variants]
    table = pd.DataFrame(_window(each, seed, grid, curve) for each, curve in zip(variants, curves, strict=True))
    now, efforts = rates(model, seed)[:, 0], np.linspace(0, 2, 21)

    def sardine_rate(F: np.ndarray) -> np.ndarray:
        return rates(model, seed, F_max_sardine=F)[0]

    critical = crossing(sardine_rate, efforts, sardine_rate(efforts))
    findings = [
        f"While rare, sardine grows by {num(now[0])} a year and anchovy by {num(now[1])}, so they "
        f"{'coexist' if now.min() > 0 else 'do not coexist'} at a mean of {values['T']:g} °C.",
        *(_worded(row) for _, row in table.iterrows()),
    ]
    if np.isfinite(critical):
        findings.append(
            f"Sardine cannot invade once its F_max exceeds {critical:.3f}. It is {values['F_max_sardine']:g}."
        )
    if own.forcing and own.about.until >= 5:
        under = invasion_rates(own, seed=seed).iloc[0]
        findings.append(f"Along your series the rates are {num(under['sardine'])} and {num(under['anchovy'])}.")
    return Section(
        "Coexistence",
        [*findings, basis(setup)],
        {"Growth while rare. In the shaded window both species can invade.": _figure(grid, curves, table)},
        {"The mean temperatures at which both can invade, in °C": table},
        {"invasion_rates": now.tolist(), "windows": table, "critical_F_max_sardine": critical},
        "rho is the weight of the other species in crowding: 1 in the source, and less if the niches differ. Mean "
        "temperatures are tried between the two optima for growth, and a window is cut off there.",
    )


def _window(model: StockModel, seed: int, grid: np.ndarray, curves: np.ndarray) -> dict[str, Any]:
    """Anchovy can invade above the window's lower end, and sardine below its upper end."""
    ends = []
    for row, edge in ((1, 0), (0, -1)):
        found = crossing(lambda T, row=row: rates(model, seed, T=T)[row], grid, curves[row])
        ends.append(grid[edge] if curves[row].min() > 0 else found)
    low, high = ends if ends[1] - ends[0] > 1e-3 else (np.nan, np.nan)
    return {
        "amplitude": model.values["T_amplitude"],
        "rho": model.values["rho"],
        "from": low,
        "to": high,
        "width": high - low,
    }


def _worded(row: pd.Series) -> str:
    case = f"With an amplitude of {row['amplitude']:g} °C and rho = {row['rho']:g},"
    if np.isnan(row["width"]):
        return f"{case} no mean temperature lets both invade."
    return f"{case} both invade for means from {row['from']:.3f} to {row['to']:.3f} °C ({num(row['width'])} wide)."


def _figure(grid: np.ndarray, curves: list[np.ndarray], table: pd.DataFrame) -> Figure:
    figure, axes = panels(len(curves), width=3.6)
    for ax, curve, (_, row) in zip(axes, curves, table.iterrows(), strict=True):
        for name, line in zip(NAMES, curve, strict=True):
            ax.plot(grid, line, label=name)
        ax.axhline(0, color="black", linewidth=0.6)
        if np.isfinite(row["width"]):
            ax.axvspan(row["from"], row["to"], color=COLOURS[2], alpha=0.3, linewidth=0)
        title = f"amplitude {row['amplitude']:g}, rho {row['rho']:g}"
        ax.set(title=title, xlabel="mean temperature (°C)", ylabel="invasion rate (1/yr)")
    legend(figure)
    return figure


STUDY = Study(
    "coexistence", "How do density regulation and competition decide whether both persist?", answer, unfit=needs_both
)
