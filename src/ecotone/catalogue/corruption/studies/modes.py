"""The rest points of the four modes, and each way of paying with each way of punishing."""

import pandas as pd
import xarray as xr

from ecotone.catalogue.corruption import MODES, PUNISHMENTS
from ecotone.catalogue.corruption.studies.basins import SHAPING, basin, method, side
from ecotone.catalogue.study import Setup, Study
from ecotone.games import portrait
from ecotone.views.figures import draw
from ecotone.views.portrait import table
from ecotone.views.report import Section
from ecotone.views.style import panels


def answer(setup: Setup) -> Section:
    found = {
        mode: portrait(setup.model(mode=mode, strategies="PB"), starts=side(setup) ** 2, workers=setup.workers)
        for mode in MODES
    }
    pairs = [(mode, each) for mode in MODES for each in PUNISHMENTS if each != "rivals" or mode == "D"]
    basins = pd.Series({(mode, each): float(basin(setup, mode=mode, punishment=each)) for mode, each in pairs})
    findings = [
        f"Mode {mode} has a cooperative basin of {basins[mode, usual]:.0%}. {_resistance(found[mode])}"
        for mode, (_, usual) in MODES.items()
    ]
    best, worst = (
        "the pay of mode {} with punishment by {}".format(*pair) for pair in (basins.idxmax(), basins.idxmin())
    )
    findings.append(f"The best pairing is {best} ({basins.max():.0%}), and the worst {worst} ({basins.min():.0%}).")
    figure, axes = panels(4, columns=2, width=4.6, height=4.6)
    for ax, (mode, each) in zip(axes, found.items(), strict=True):
        draw(each, ax)
        ax.set_title(f"Mode {mode}", fontsize="medium")
    rests = pd.concat({mode: table(each) for mode, each in found.items()}, names=["mode"]).reset_index(level=0)
    tables = {
        "Cooperative basin by pay (rows) and punishment": basins.unstack().rename_axis("mode").reset_index(),
        "Rest points": rests.drop(columns=rests.filter(regex="x_B|y_corrupt").columns),
    }
    numbers = {
        "basin": {f"{mode} {punishment}": share for (mode, punishment), share in basins.items()},
        "honesty_needed": {mode: _needed(each) for mode, each in found.items()},
    }
    figures = {"Fee payers against bribers, and honest enforcers (y) against corrupt ones.": figure}
    return Section("The four modes", findings, figures, tables, numbers, method(setup))


def _needed(found: xr.Dataset) -> float | None:
    """Return the least honest share at which fee payers alone are stable."""
    lines = table(found).query("shape == 'line' and stability == 'stable' and x_P > 0.999")
    return float(lines[["y", "y_end"]].min(axis=None)) if len(lines) else None


def _resistance(found: xr.Dataset) -> str:
    if (needed := _needed(found)) is None:
        return "No share of honest enforcers keeps bribers out."
    return f"Where all pay the fee, the rest points form a line, which resists bribers if over {needed:.1%} are honest."


STUDY = Study("modes", "Where does each way of paying and punishing an enforcer lead?", answer, SHAPING)
