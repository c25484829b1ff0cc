"""Effort that follows profit, over time."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.fished_chain.run_figures import CAPTION, portraits
from ecotone.catalogue.fished_chain.scenarios import STATES, break_even, levels, lost, needs, open_access
from ecotone.catalogue.reporting import claim, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section

_DAYS, _LONG = 5000, 40_000


def answer(setup: Setup) -> Section:
    cases = [(a, size) for a in levels(setup, "a", [50, 2]) for size in levels(setup, "x_T", [0.02, 0.08])]
    models = {f"p = {a:g}, x_T = {size:g}": open_access(setup, a=a, x_T=size, B_T=10, E=1) for a, size in cases}
    runs = {title: simulate(model, _DAYS, every=0.25, outputs=STATES) for title, model in models.items()}
    rows = {title: _row(model, runs[title]) for title, model in models.items()}
    findings = [_finding(title, row) for title, row in rows.items()]
    if row := rows.get("p = 50, x_T = 0.02"):
        evidence = (
            f"The SD of the stock is {num(row['SD'])} ugC/L by day {_DAYS:,} and {num(row['late SD'])} by {_LONG:,}."
        )
        text = "with a high price and big fish, gold rushes recur for ever."
        findings.append(claim(setup, text, row["fate"] == "keeps cycling", evidence))
    table = pd.DataFrame(rows.values())
    return Section(
        "Open access over time",
        findings,
        {CAPTION: portraits(setup.model(), runs)},
        {f"Means over the 400 days to day {_DAYS:,}": table},
        {"cases": table},
        f"To tell slow damping from a lasting cycle, each run is taken on to day {_LONG:,}. It settles if by then the "
        "SD of its stock has fallen by half, or below a millionth of the mean.",
    )


def _row(model: Model, run: xr.Dataset) -> dict[str, Any]:
    tail = run.sel(time=slice(_DAYS - 400, None))
    late = simulate(model, times=np.linspace(_LONG - 400, _LONG, 1601), outputs="B_T", rtol=1e-8)
    swing, late_swing = tail.B_T.std().item(), late.B_T.std().item()
    fates = {
        "is depleted": lost(late),
        "is abandoned": tail.E.max() < 1e-6,
        "settles": late_swing < max(swing / 2, 1e-6 * late.B_T.mean().item()),
        "keeps cycling": True,
    }
    return {
        "p": model.values["a"],
        "x_T": model.values["x_T"],
        "fate": next(fate for fate, met in fates.items() if met),
        "B_T": tail.B_T.mean().item(),
        "break-even B_T": break_even(model),
        "E": tail.E.mean().item(),
        "lowest B_T": run.B_T.min().item(),
        "SD": swing,
        "late SD": late_swing,
    }


def _finding(title: str, row: dict[str, Any]) -> str:
    return (
        f"At {title} the fishery {row['fate']}. It employs {num(row['E'])} units of effort on a mean stock of "
        f"{num(row['B_T'])} ugC/L, where {num(row['break-even B_T'])} breaks even."
    )


STUDY = Study(
    "open-access",
    "Does a fishery that anyone may enter settle, cycle or crash?",
    answer,
    unfit=needs(market=True, price="fixed", target="carnivore"),
)
