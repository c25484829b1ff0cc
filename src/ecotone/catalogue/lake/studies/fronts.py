"""How fast a front between clear and turbid water moves."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.lake.studies.bistability import Bistability, bistability, needs_two_states, stable_pairs
from ecotone.catalogue.lake.studies.lakes import front_width, lasting, mixed, needs_space, variant
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_WIDTHS, _INTERVALS = 200, 1600  # the length of the trial lake, in widths of a front, and its grid


def answer(setup: Setup) -> Section:
    model = setup.model()
    both, own = bistability(model), model.values
    within = np.nan_to_num(both.lower) < own["F"] < both.upper
    table = speeds(setup, np.unique([*both.inside(24 if setup.full else 8), *[own["F"]] * bool(within)]))
    table["speed/sqrt(D)"] = table["speed"] / np.sqrt(own["D"])
    still = float(np.interp(0, table["speed"], table["F"], left=np.nan, right=np.nan))
    findings = [
        f"A front stands still at F = {still:.3f}, and the Maxwell point is {both.maxwell:.3f}. Above that load "
        "turbid water advances, and below it clear water."
        if np.isfinite(still)
        else "At none of the loads tried does a front stand still."
    ]
    if within:
        speed, time = table.set_index("F")["speed"][own["F"]], lasting(model, 600)
        findings.append(
            f"At F = {own['F']:g} {'turbid' if speed > 0 else 'clear'} water advances at {abs(speed):.3g}, which is "
            f"{abs(speed) / np.sqrt(own['D']):.4f} sqrt(D). In {time:g} time units a front covers "
            f"{abs(speed) * time / own['L']:.3g} of the lake's length."
        )
    return Section(
        "Fronts",
        findings,
        {"The speed of a front, positive where turbid water advances.": _figure(table, both)},
        {"Speeds": table},
        {"speeds": table, "standstill": still},
        f"One front, without noise, in a closed lake {_WIDTHS} sqrt(D/s) long on {_INTERVALS:,} intervals.",
    )


def speeds(setup: Setup, loads: np.ndarray) -> pd.DataFrame:
    """Start a front in the middle of a long lake at each load, and time the growth of the turbid part."""
    length = _WIDTHS * front_width(setup.model())
    lake = variant(setup, L=length, intervals=_INTERVALS, boundary="no-flux", kappa=0)
    found = []
    for load, clear, turbid in stable_pairs(mixed(setup), loads).itertuples():
        start = np.where(np.arange(_INTERVALS + 1) < _INTERVALS / 2, turbid, clear)
        run = simulate(lake.replace(F=load, P=start), lasting(lake, 60), every=lasting(lake, 0.25), outputs="mean_P")
        share = (run["mean_P"] - clear) / (turbid - clear)
        free = share[np.abs(share.values - 0.5) < 0.4]
        late = free[len(free) // 2 :]
        found.append(length * np.polyfit(late["time"], late, 1)[0])
    return pd.DataFrame({"F": loads, "speed": found})


def _figure(table: pd.DataFrame, both: Bistability) -> Figure:
    figure, (ax,) = panels(width=6, height=3.4)
    ax.axhline(0, color="0.7", linewidth=0.8)
    ax.plot(table["F"], table["speed/sqrt(D)"], "o-", markersize=4)
    if np.isfinite(both.maxwell):
        ax.axvline(both.maxwell, color="black", linestyle=":", label="Maxwell point")
        ax.legend(frameon=False)
    ax.set(xlabel="load, F", ylabel="speed / sqrt(D)")
    return figure


STUDY = Study(
    "fronts",
    "Which state invades the other, and how fast?",
    answer,
    unfit=lambda setup: needs_space(setup) or needs_two_states(setup),
)
