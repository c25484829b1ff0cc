"""Several enforcers, who watch each other, with and without an authority above them."""

import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.corruption.studies.basins import SHAPING, as_basin, basin, method, moves
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_ENFORCERS = [1, 2, 3, 4, 5, 6, 8]


def competition(setup: Setup) -> Section:
    found = basin(setup, {"m": _ENFORCERS, "omega": [0, 0.25, 0.5, 1]}, mode="D")
    blind, usual = found.sel(omega=0), found.sel(omega=0.5)
    enough = int(usual["m"][usual > usual.max() - 0.01][0])
    findings = [
        f"Hiring three enforcers in place of one, if they ignore each other, {moves(*blind.sel(m=[1, 3]))}.",
        f"Letting each honest one expose half of its rivals' bribes then {moves(*found.sel(m=3, omega=[0, 0.5]))}.",
        f"With such rivalry and up to {_ENFORCERS[-1]} enforcers, the basin reaches {float(usual.max()):.0%}, "
        f"and {enough} of them bring it within a point of that. Each one costs every payer another fee.",
    ]
    return _section(
        setup, "Competition among enforcers", findings, found, "chance that an honest rival exposes a bribe"
    )


def authority(setup: Setup) -> Section:
    found = basin(setup, {"m": _ENFORCERS, "pi": [0, 0.05, 0.2, 0.5]}, mode="D")
    alone, watched = found.sel(pi=0), found.sel(pi=0.2)
    findings = [
        f"Above three rival enforcers, an authority that exposes 20% of bribes {moves(*found.sel(m=3, pi=[0, 0.2]))}.",
        f"Above a single enforcer it {moves(alone.sel(m=1), watched.sel(m=1))}.",
        f"Under that authority, going from one enforcer to three {moves(watched.sel(m=1), watched.sel(m=3))}.",
    ]
    return _section(setup, "A higher authority", findings, found, "chance that the authority exposes a bribe")


def _section(setup: Setup, title: str, findings: list[str], found: xr.DataArray, meaning: str) -> Section:
    table = found.to_dataframe().reset_index()
    figures = {f"Mode D. Each line is a value of {found.dims[1]}, the {meaning}.": _figure(found)}
    return Section(title, findings, figures, {"Cooperative basin": table}, {"basin": table}, method(setup))


def _figure(found: xr.DataArray) -> Figure:
    figure, (ax,) = panels(1, width=6, height=3.6)
    other = found.dims[1]
    for value in found[other].values:
        ax.plot(found["m"], found.sel({other: value}), "o-", markersize=3, label=f"{other} = {value:g}")
    ax.set(xlabel="enforcers, m", ylim=(0, 1.03))
    as_basin(ax.yaxis)
    ax.legend(frameon=False, fontsize="small")
    return figure


COMPETITION = Study(
    "competition", "Does competition among several enforcers suppress bribery?", competition, (*SHAPING, "m", "omega")
)
AUTHORITY = Study(
    "authority",
    "Do several enforcers curb corruption better with a higher authority above them?",
    authority,
    (*SHAPING, "m", "pi"),
)
