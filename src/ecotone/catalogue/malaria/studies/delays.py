"""What changes as the incubation time goes from exponential to fixed."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.evolution.classes import ATTRACTING
from ecotone.analysis.evolve import evolve
from ecotone.analysis.invasion import fitness
from ecotone.analysis.simulate import simulate
from ecotone.base.errors import ComputationError
from ecotone.catalogue.malaria.reproduction import Reproduction
from ecotone.catalogue.malaria.studies import shared
from ecotone.catalogue.malaria.studies.shared import LONG, PRESENT, SHORT
from ecotone.catalogue.reporting import joined, legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

# The long times among which evolution is followed. Beyond a year, a sharp delay misses the next season.
_RANGES = {"exponential": (100, 3000), "5 stages": (200, 730), "20 stages": (250, 480), "fixed delay": (250, 400)}


def answer(setup: Setup) -> Section:
    variants, short = shared.incubations(setup), SHORT[shared.form_of(setup.model())]
    models = {name: setup.model(**options, T=LONG) for name, options in variants.items()}
    results = {name: _evolved(setup, name, model) for name, model in models.items()}
    table = pd.DataFrame(
        {"incubation": name, **_pair(setup, variants[name], models[name], short), "T evolves to": _ends(results[name])}
        for name in variants
    )
    outcomes = table.groupby("outcome", sort=False).incubation.agg(joined)
    figures = {f"Onsets through the year of a strain with T = {LONG:g} d. The season is shaded.": _onsets(models)}
    if drawn := {name: each for name, each in results.items() if each is not None}:
        figures["Pairwise invasibility. A mutant invades in blue; in grey the resident cannot persist."] = _plots(drawn)
    return Section(
        "Rates against delays",
        [
            f"For T = {short:g} and {LONG:g} d, the outcome {'depends' if len(outcomes) > 1 else 'does not depend'} "
            f"on the form of incubation: {'; '.join(f'{what} ({names})' for what, names in outcomes.items())}.",
            f"The long strain's R0 is {joined(f'{num(row.R0)} ({row.incubation})' for row in table.itertuples())}.",
            *(
                f"{name.capitalize()}: between {_RANGES[name][0]} and {_RANGES[name][1]} d, T evolves to {ends}."
                for name, ends in zip(table.incubation, table["T evolves to"], strict=True)
            ),
        ],
        figures,
        {"The long strain under each form": table},
        {"forms": table, "evolution": results},
        "Every form has the same mean time. With k stages its SD is T over the root of k: T for the source's rate "
        "equations, and 0 for a fixed delay. Fitness is per year. The long time in Korea is about 329 d.",
    )


def _pair(setup: Setup, options: dict[str, Any], model: Model, short: float) -> dict[str, Any]:
    alone, long = Reproduction({**options, **setup.values}), {"T": LONG}
    mutual = fitness(model, {"T": [LONG, short]}, {"T": [short, LONG]})
    row = {"growth alone": alone.exponent(long).item(), "R0": alone.number(long).item()}
    return row | {"long among short": mutual[0], "short among long": mutual[1], "outcome": shared.contest(*mutual)}


def _evolved(setup: Setup, name: str, model: Model) -> xr.Dataset | None:
    resolution = (60 if setup.full else 24) // (2 if name == "fixed delay" else 1)  # there each point is a long run
    try:
        return evolve(model, traits={"T": _RANGES[name]}, types=0, resolution=resolution)
    except ComputationError:  # no strain can persist
        return None


def _ends(result: xr.Dataset | None) -> str:
    pairs = [] if result is None else zip(result["T"].values, result.kind.values, strict=True)
    return " or ".join(f"{time:.1f} d ({kind})" for time, kind in pairs if kind in ATTRACTING) or "no attractor"


def _onsets(models: dict[str, Model]) -> Figure:
    figure, (ax,) = panels(width=7)
    for name, model in models.items():
        year, length = model.values["P"], model.values["L"]
        days = np.linspace(0, year, 366)[:-1]
        run = simulate(model, times=100 * year + days, outputs=["I", "onsets"])
        if run["I"].mean() > PRESENT:
            ax.plot(days, run.onsets, label=name)
    ax.axvspan(0, length, color="0.92", zorder=0)
    ax.set(xlabel="days since the season began", ylabel="onsets per host (1/d)", xlim=(0, year), ylim=(0, None))
    legend(figure, 4)
    return figure


def _plots(results: dict[str, xr.Dataset]) -> Figure:
    figure, axes = panels(len(results), columns=2 if len(results) == 4 else 3, width=3.6, height=3.6)
    for ax, (name, result) in zip(axes, results.items(), strict=True):
        times, values = result.resident.values, result.fitness.values
        # Over the distance from the diagonal, fitness is smooth there, and its zeros can be drawn from a coarse grid.
        gaps = times - times[:, None]
        slopes = np.where(gaps == 0, np.gradient(values, times, axis=1), values / np.where(gaps == 0, 1, gaps))
        ax.set_facecolor("0.8")
        ax.contourf(times, times, np.ma.masked_invalid(0 * slopes).T, [-1, 1], colors=["white"])
        for sign, corner in ((1, times[[0, -1]]), (-1, times[[-1, 0]])):
            (half,) = ax.fill([times[0], times[-1], corner[0]], [times[0], times[-1], corner[1]], visible=False)
            shown = np.ma.masked_invalid(sign * slopes).T
            ax.contourf(times, times, shown, [0, np.inf], colors=[COLOURS[5]]).set_clip_path(half)
        ax.plot(times[[0, -1]], times[[0, -1]], color="0.3", linewidth=0.8)
        ends = result["T"].values[np.isin(result.kind.values, ATTRACTING)]
        ax.plot(ends, ends, "o", color="black", clip_on=False, label="attractor")
        ax.set(title=name, xlabel="resident T (d)", ylabel="mutant T (d)", xlim=times[[0, -1]], ylim=times[[0, -1]])
    legend(figure, 4)
    return figure


STUDY = Study("delays", "How do the predictions of rate equations and of delays differ?", answer, shared.VARIANT)
