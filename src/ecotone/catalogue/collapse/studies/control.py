"""How much does it matter who controls the flows?"""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.base.text import counted
from ecotone.catalogue.collapse.studies import shared
from ecotone.catalogue.collapse.studies.shared import agreement, indicator_row, two, variant, words
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.study import Setup, Study
from ecotone.flows.collapses import effort
from ecotone.flows.dynamics import CollapseModel
from ecotone.flows.quantities import LINK_TYPES
from ecotone.flows.rates import MODES
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.style import panels

_PLAIN = {"control_LL": "living to living", "control_NL": "non-living to living", "control_NN": "among non-living"}
_MOST_SIDE_BY_SIDE = 25


def answer(setup: Setup) -> Section:
    model = shared.model_of(setup)
    results = {mode: variant(setup, model, control=mode) for mode in MODES}
    table = pd.DataFrame([{"control": mode, **_row(each, results["donor"])} for mode, each in results.items()])
    findings = [_of_mode(row) for row in table.to_dict("records")] + [_signs(results)]
    tables, cost = {"One control for all": shared.headed(table)}, effort(model.replace(control="mass_action"))
    numbers = {"modes": table.set_index("control").to_dict("index")}
    if setup.full or 4 * cost < shared.QUICK:
        findings.append(_step(setup, model, results))
    if setup.full or 8 * cost < shared.QUICK:
        mixed = _mixtures(setup, model, results["donor"], every=setup.full or 30 * cost < shared.QUICK)
        tables["Control by type of link"], numbers["mixtures"] = shared.headed(mixed), mixed
        findings.append(_deciding(mixed))
    else:
        findings.append("This network is large, so mixed controls need --full.")
    return Section(
        "The control of the flows",
        findings,
        _figures(results),
        tables,
        numbers,
        "Flows from living to non-living compartments and losses are always under donor control. Agreement is the "
        "rank correlation of the compartments' impacts with those under donor control.",
    )


def _row(result: xr.Dataset, donor: xr.Dataset) -> dict:
    return {**indicator_row(result), "agreement": agreement(result, donor)}


def _of_mode(row: dict) -> str:
    ranks = f" Its ranking agrees with that of donor control at {two(row['agreement'])}." * (row["control"] != "donor")
    return (
        f"Under {words(row['control'])} control the mean loss is {num(row['mean_loss'])}, with "
        f"{counted(row['extinctions'], 'extinction')}, and {row['most_damaging']} is most damaging.{ranks}"
    )


def _signs(results: dict[str, xr.Dataset]) -> str:
    changes = np.array([each["r"].values for each in results.values()])
    torn = (changes > 1e-9).any(axis=0) & (changes < -1e-9).any(axis=0)
    n = changes.shape[1]
    return f"In {torn.sum():,} of {n * (n - 1):,} pairs, one control gives a gain where another gives a loss."


def _step(setup: Setup, model: CollapseModel, results: dict[str, xr.Dataset]) -> str:
    """Halve the step, and measure the shift of r in units of the larger of 1 and r itself."""
    shifts = []
    for mode in MODES[1:]:
        coarse = results[mode]["r"].values
        fine = variant(setup, model, control=mode, dt=results[mode]["dt"].item() / 2)["r"].values
        both = np.isfinite(coarse) & np.isfinite(fine)
        shifts.append(
            f"{num((abs(fine[both] - coarse[both]) / np.maximum(coarse[both], 1)).max())} under {words(mode)}"
        )
    return f"Halving dt moves r by up to {joined(shifts)} control (relative to r, where that is above 1)."


def _mixtures(setup: Setup, model: CollapseModel, donor: xr.Dataset, every: bool) -> pd.DataFrame:
    """Try the combinations for the types of link that occur: all, or those that change one type."""
    flows, living = model.network.between, model.network.living
    kinds = [name for name, (a, b) in LINK_TYPES.items() if flows[living == a][:, living == b].any()]
    rows = []
    for modes in product(MODES, repeat=len(kinds)):
        if every or len(modes) - modes.count("donor") <= 1:
            chosen = dict(zip(kinds, modes, strict=True))
            rows.append(chosen | _row(variant(setup, model, **chosen), donor))
    return pd.DataFrame(rows)


def _deciding(mixed: pd.DataFrame) -> str:
    kinds = [name for name in LINK_TYPES if name in mixed]
    changed = mixed[kinds] != "donor"
    alone = {name: mixed[changed[name] & (changed.sum(axis=1) == 1)]["extinctions"] for name in kinds}
    parts = [f"{first:,} and {second:,} for flows {_PLAIN[name]}" for name, (first, second) in alone.items()]
    if not parts:
        return "All flows run from living to non-living compartments, so no control can be chosen."
    return f"With recipient control or mass action for one type alone, the extinctions number {'; '.join(parts)}."


def _figures(results: dict[str, xr.Dataset]) -> dict[str, Figure]:
    if results["donor"].sizes["compartment"] > _MOST_SIDE_BY_SIDE:
        return {f"Under {words(mode)} control.": draw(results[mode], panel="changes") for mode in MODES[1:]}
    figure, axes = panels(len(results), width=5, height=4.4)
    for ax, (mode, result) in zip(axes, results.items(), strict=True):
        draw(result, ax)
        ax.set_title(words(mode), fontsize="medium")
    return {"The matrix of impacts under each control.": figure}


STUDY = Study(
    "control", "How much does the mode of control matter?", answer, (*shared.CONTROLS, *shared.START), shared.needs_one
)
