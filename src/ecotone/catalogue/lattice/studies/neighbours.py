"""Four neighbours against eight."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.lattice.studies.runs import cycle, lattice, losses, method, needs_sites, watch
from ecotone.catalogue.study import Setup, Study
from ecotone.io.results import to_table
from ecotone.views.report import Section
from ecotone.views.scales import table
from ecotone.views.style import panels

_LENGTH = 1000


def answer(setup: Setup) -> Section:
    model = lattice(setup)
    runs = {count: watch(setup, model.replace(neighbours=count), _LENGTH) for count in (4, 8)}
    window = "64" if "64" in runs[4]["window"].values else "whole"
    where = "windows of 64 x 64" if window == "64" else "the whole lattice"
    findings = []
    for count, seen in runs.items():
        prey, (held, hunted) = seen.sel(quantity="prey", window=window), seen["mean"].sel(window="whole").values
        findings.append(
            f"With {count} neighbours, prey hold {held:.1%} of the sites and predators {hunted:.2%}. In {where}, prey "
            f"density has an SD of {prey['sd'].item():.3f}, with {cycle(prey)}. {losses(seen)}".strip()
        )
    every = pd.concat({count: table(seen) for count, seen in runs.items()}, names=["neighbours"])
    return Section(
        "Four neighbours or eight",
        findings,
        {f"Prey density in one of the {where}, and its swing and regularity at each scale.": _figure(runs, window)},
        {"Every window": every.reset_index(level=0)},
        {str(count): to_table(seen) for count, seen in runs.items()},
        f"Two runs from the same start. {method(model, _LENGTH)}",
    )


def _figure(runs: dict[int, xr.Dataset], window: str) -> Figure:
    figure, (series, swing, regularity) = panels(3, width=3.8)
    for count, seen in runs.items():
        prey = seen.sel(quantity="prey")
        first = prey["series"].sel(window=window)[:400]
        series.plot(first["time"], first, linewidth=1, label=f"{count} neighbours")
        swing.loglog(prey["side"], prey["sd"].where(prey["sd"] > 0), "o-", markersize=3)
        regularity.semilogx(prey["side"], prey["autocorrelation"], "o-", markersize=3)
    series.set(xlabel="time", ylabel="prey density", ylim=(0, None))
    swing.set(xlabel="window side (sites)", ylabel="SD of prey density")
    regularity.set(xlabel="window side (sites)", ylabel="autocorrelation at one period", ylim=(0, 1))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


STUDY = Study(
    "neighbours",
    "What changes if sites have four neighbours in place of eight?",
    answer,
    ("neighbours", "q"),
    needs_sites,
)
