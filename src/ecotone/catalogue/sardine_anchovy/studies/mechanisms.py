"""Switch each mechanism off, and see whether the species still take turns."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.base.errors import ComputationError
from ecotone.catalogue.sardine_anchovy.quantities import MECHANISMS, NAMES
from ecotone.catalogue.sardine_anchovy.studies.seas import alternation, crossing, needs_both, rates, temperatures
from ecotone.catalogue.stock_shared.setups import basis, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.stocks import StockModel
from ecotone.views.report import Section
from ecotone.views.style import panels

_BOTH = ("temperature_on_growth", "temperature_on_mortality")


def answer(setup: Setup) -> Section:
    model = unforced(setup)
    window, years = round(2 * model.values["T_period"]), 5000 if setup.full else 2000
    variants = {"nothing": model} | {name.replace("_", " "): model.replace({name: "off"}) for name in MECHANISMS}
    variants["temperature on both"] = model.replace(dict.fromkeys(_BOTH, "off"))
    rows, runs = list[dict[str, Any]](), {}
    for name, each in variants.items():
        T = _balance(each, setup.seed)
        as_it_is, _ = _fate(each, years, window, setup.seed)
        balanced, runs[name] = _fate(each.replace(T=T), years, window, setup.seed)
        rows.append(
            {
                "switched off": name,
                "outcome": as_it_is["outcome"],
                "balanced at T": T,
                "outcome there": balanced["outcome"],
            }
            | {
                "correlation there": balanced.get("correlation"),
                "invasion rate there": rates(each, setup.seed, T=T).min(),
            }
        )
    table, others = pd.DataFrame(rows), rows[1:]
    lost = [row["switched off"] for row in others if row["outcome"] != "alternation"]
    needed = [row["switched off"] for row in others if row["outcome there"] != "alternation"]
    fragile = [row["switched off"] for row in others if not row["invasion rate there"] > 1e-5]
    findings = [
        f"With every mechanism on, the outcome is {rows[0]['outcome']}.",
        f"At the same mean temperature, alternation is lost {_on_switching_off(lost)}.",
        "But a switch also moves the mean temperature at which the species are evenly matched. At that temperature, "
        f"alternation is lost {_on_switching_off(needed)}.",
        f"Even there, a species that has become rare fails to recover {_on_switching_off(fragile)}.",
        basis(setup),
    ]
    return Section(
        "Mechanisms",
        findings,
        {
            "Biomass without each mechanism, at the mean temperature that matches the species evenly.": _figure(
                runs, window
            )
        },
        {"The outcome without each mechanism": table},
        {"switches": table},
        f"Runs last {years:,} years. The species are evenly matched where their invasion rates are equal; if they "
        "nowhere are, the model's own mean is kept. A rate without temperature keeps its value at the mean.",
    )


def _on_switching_off(names: list[str]) -> str:
    return f"on switching off {' or '.join(names)}" if names else "under no switch"


def _balance(model: StockModel, seed: int) -> float:
    def gap(T: np.ndarray) -> np.ndarray:
        return np.diff(rates(model, seed, T=T), axis=0)[0]

    grid = temperatures(model, 25)
    found = crossing(gap, grid, gap(grid))
    return found if np.isfinite(found) else model.values["T"]


def _fate(model: StockModel, years: int, window: int, seed: int) -> tuple[dict[str, Any], xr.Dataset | None]:
    try:
        run = simulate(model, max(years, 3 * window), outputs=["B_sardine", "B_anchovy", "temperature"], seed=seed)
    except ComputationError:
        return {"outcome": "growth without bound"}, None
    return alternation(run, window), run


def _figure(runs: dict[str, xr.Dataset | None], window: int) -> Figure:
    figure, axes = panels(len(runs), columns=4, width=2.9, height=2.1)
    for ax, (title, run) in zip(axes, runs.items(), strict=True):
        for name in NAMES if run is not None else ():
            ax.plot(run[f"B_{name}"].values[-window:], label=name)  # type: ignore[index]
        ax.set_title(f"off: {title}", fontsize="medium")
        ax.set_ylim(0)
    figure.supxlabel("year")
    figure.supylabel("biomass (g/m²)")
    axes[0].figure.legend(
        *axes[0].get_legend_handles_labels(), loc="lower right", bbox_to_anchor=(0.9, 0.15), frameon=False
    )
    return figure


STUDY = Study("mechanisms", "Which mechanisms cause the cycles?", answer, tuple(MECHANISMS), needs_both)
