"""What fines for lesser investors do."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.invasion import fitness
from ecotone.catalogue.public_goods.studies import runs
from ecotone.catalogue.replicates import spread
from ecotone.catalogue.reporting import legend
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_STARTS = (0, 1 / 6, 2 / 3)  # of z_max
_SHOWN = ("mean_h_i", "investment", "mean_payoff", "specialisation")


def answer(setup: Setup) -> Section:
    model = runs.players(setup, punishment=True)
    top = model.values["z_max"]
    variants = {"no punishment": runs.players(setup)}
    starts = [share * top for share in _STARTS[not setup.full :]]
    variants |= {f"h starting at {h:g}": model.replace(h=h) for h in starts}
    played = {name: runs.repeated(setup, each) for name, each in variants.items()}
    ends = {name: runs.ends_of(each) for name, each in played.items()}
    bands = pd.DataFrame([_band(model, h) for h in np.linspace(0, top, 31)[1:]])
    findings = [
        f"With h = {row['h']:g}, generalists who invest from {row['lowest']:.2f} to {row['highest']:.2f} in all resist "
        "every small change of their effort."
        for _, row in bands.iloc[[4, 19]].dropna().iterrows()
    ]
    findings += [
        f"With {name}: {runs.tally(end)}."
        + (f" The mean h is {spread(end['mean_h_i'].to_numpy())}." if "mean_h_i" in end else "")
        for name, end in ends.items()
    ]
    table = pd.concat(ends, names=["case", "run"])[["players", *_SHOWN]].reset_index()
    return Section(
        "Punishment",
        findings,
        {"The efforts that fines protect, and runs that start with more or less punishment.": _figure(bands, played)},
        {"How the runs end": table, "The protected band": bands},
        {"runs": table, "bands": bands.to_dict("list")},
        "Among equals nobody is fined, so h is neutral there, and fitness has a kink. The band is found with finite "
        f"mutants on both sides. {runs.method(setup, model)} {runs.CLASSES} {runs.ERRORS}",
    )


def _band(model: Model, h: float) -> dict[str, float]:
    """Return the ends of the investments at which even generalists resist a little more effort and a little less."""
    effort = np.linspace(0, model.values["z_max"], 3001)[1:-1]
    mutants = effort + 1e-6 * model.values["z_max"] * np.array([[-1], [1]])
    found = fitness(model, {"x": mutants, "y": mutants, "h": h}, {"x": effort, "y": effort, "h": h})
    safe = 2 * effort[(found < 0).all(axis=0)]
    return {"h": h, "lowest": safe.min() if len(safe) else np.nan, "highest": safe.max() if len(safe) else np.nan}


def _figure(bands: pd.DataFrame, played: dict[str, list[xr.Dataset]]) -> Figure:
    figure, (band, invested, fines) = panels(3, width=3.8, height=3.3)
    band.fill_between(bands["h"], bands["lowest"], bands["highest"], color="0.8")
    band.set(xlabel="the residents' h", ylabel="protected investments, x + y", xlim=(0, None), ylim=(0, None))
    for colour, (name, group) in zip(("black", *COLOURS), played.items(), strict=False):
        for each in group:
            invested.plot(each["time"], each["investment"], color=colour, linewidth=0.8, label=name)
            if "mean_h_i" in each:
                fines.plot(each["time"], each["mean_h_i"], color=colour, linewidth=0.8)
    invested.set(xlabel="generation", ylabel="investment, x + y", ylim=(0, None))
    fines.set(xlabel="generation", ylabel="mean h", ylim=(0, None))
    legend(figure, 4)
    return figure


STUDY = Study("punishment", "What changes if players can fine those who invest less?", answer, runs.SHAPING)
