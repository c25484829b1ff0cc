"""The first steps of the source's plan: an honest enforcer, then a corruptible one, then larger groups."""

import pandas as pd
import xarray as xr

from ecotone.catalogue.corruption.studies.basins import SHAPING, basin, method, moves, side
from ecotone.catalogue.study import Setup, Study
from ecotone.games import portrait
from ecotone.views.figures import draw
from ecotone.views.portrait import table
from ecotone.views.report import Section
from ecotone.views.style import panels

_SIZES = (2, 3, 5, 10)


def answer(setup: Setup) -> Section:
    cases = {
        "An honest enforcer": {"strategies": "PD", "enforcers": "honest"},
        "With cooperators who pay no fee": {"strategies": "CPD", "enforcers": "honest"},
        "With bribers and corrupt enforcers": {"strategies": "PB"},
    }
    found = {
        title: portrait(setup.model(n=2, **options), starts=side(setup) ** 2, workers=setup.workers)
        for title, options in cases.items()
    }
    honest, free, _ = found.values()
    sizes = {n: float(basin(setup, n=n)) for n in _SIZES}
    findings = [
        _threshold(honest),
        f"Once cooperators may skip the fee, {_defecting(free):.0%} of the starts end with defectors alone.",
        f"Against bribers, with enforcers who may be corrupt, the cooperative basin of two players is {sizes[2]:.0%}.",
        f"Going from groups of 2 to groups of {_SIZES[-1]} {moves(sizes[2], sizes[_SIZES[-1]])}.",
    ]
    figure, axes = panels(3, width=4.4, height=4.8)
    for ax, (title, each) in zip(axes, found.items(), strict=True):
        draw(each, ax)
        ax.set_title(title, fontsize="medium", pad=22)
    tables = {title: table(each) for title, each in found.items()}
    tables["Group size"] = pd.DataFrame({"n": sizes.keys(), "basin": sizes.values()})
    numbers = {"basin": sizes, "unstable": _inner(honest)}
    figures = {"Two players in mode A: rest points and their basins.": figure}
    return Section("From two players to many", findings, figures, tables, numbers, method(setup))


def _inner(found: xr.Dataset) -> list[float]:
    return table(found).query("stability == 'unstable' and 0 < x_P and 0 < x_D")["x_P"].tolist()


def _threshold(found: xr.Dataset) -> str:
    if inner := _inner(found):
        return f"With two players and an honest enforcer, fee payers beat defectors if they start above {inner[0]:.1%}."
    return f"With two players and an honest enforcer, defectors take over from {_defecting(found):.0%} of the starts."


def _defecting(found: xr.Dataset) -> float:
    return float(table(found).query("x_D > 0.999")["basin"].sum())


STUDY = Study(
    "two-players",
    "What does an honest enforcer do for two players, and what do corruption and larger groups change?",
    answer,
    (*SHAPING, "n"),
)
