"""Players on a torus against well-mixed ones."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.public_goods.studies import runs
from ecotone.catalogue.reporting import legend
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_GROUP = 5
_SHOWN = ("investment", "mean_payoff", "specialisation", "x_specialists", "y_specialists", "generalists")


def answer(setup: Setup) -> Section:
    side = setup.values.get("side", 50 if setup.full else 24)
    torus = runs.players(setup, N=None, side=side)
    assert torus.grid
    mixed = runs.players(setup, N=torus.grid.size, side=None, group_size=_GROUP)
    played = {"torus": runs.repeated(setup, torus), "well mixed": runs.repeated(setup, mixed)}
    ends = {name: runs.ends_of(each) for name, each in played.items()}
    findings = [
        f"{name.capitalize()}: {runs.tally(end)}. On average {end['generalists'].mean():.0%} are generalists."
        for name, end in ends.items()
    ]
    x, y = (played["torus"][0][name].values[-1] for name in ("x_i", "y_i"))
    bias = (x - y) / np.maximum(x + y, 1e-300)
    likeness = _likeness(bias)
    if np.isfinite(likeness):
        findings.append(f"On the first torus, the correlation of (x - y)/(x + y) between neighbours is {likeness:.2f}.")
    table = pd.concat(ends, names=["population", "run"])[["players", *_SHOWN]].reset_index()
    return Section(
        "Space",
        findings,
        {"Both populations over time, and the first torus at the end.": _figure(played, bias)},
        {"How the runs end": table},
        {"runs": table, "likeness": likeness},
        f"On the torus a group is a site with its 4 neighbours, so the well-mixed groups have {_GROUP} players too. "
        f"{runs.method(setup, torus)} {runs.CLASSES} {runs.ERRORS}",
    )


def _likeness(field: np.ndarray) -> float:
    centred = field - field.mean()
    together = np.mean([centred * np.roll(centred, 1, axis) for axis in (0, 1)])
    return float(together / centred.var()) if centred.var() > 1e-12 else np.nan


def _figure(played: dict[str, list[xr.Dataset]], bias: np.ndarray) -> Figure:
    figure, (invested, specialised, sites) = panels(3, width=3.8)
    for colour, (name, group) in zip(COLOURS[2:], played.items(), strict=False):
        for each in group:
            invested.plot(each["time"], each["investment"], color=colour, linewidth=1, label=name)
            specialised.plot(each["time"], each["specialisation"], color=colour, linewidth=1)
    invested.set(xlabel="generation", ylabel="investment, x + y", ylim=(0, None))
    legend(figure)
    specialised.set(xlabel="generation", ylabel="specialisation", ylim=(0, 1.02))
    image = sites.imshow(bias.T, origin="lower", cmap="RdBu", vmin=-1, vmax=1)
    sites.set(xlabel="column", ylabel="row")
    figure.colorbar(image, ax=sites, label="(x - y)/(x + y)")
    return figure


STUDY = Study(
    "space", "What changes if players meet only their neighbours?", answer, (*runs.SHAPING[1:], "N", "group_size")
)
