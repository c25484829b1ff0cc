"""The model beside its stand-in with one mean producer."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.grazing import lumped
from ecotone.catalogue.grazing.community import community_of
from ecotone.catalogue.grazing.studies.states import mortalities, needs_few, threshold_in_words
from ecotone.catalogue.reporting import joined, legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_TOTALS, _DRAWN = ["X", "Z"], 150


def answer(setup: Setup) -> Section:
    model = setup.model()
    simple, community = lumped(model), community_of(model.values)
    levels, mean = community.consumer_thresholds(), simple.values
    predicted, own = mean["e"] * mean["g"] * mean["K"], mean["d"]
    grid = np.union1d(np.linspace(0, max(mortalities(community)[1], 1.2 * predicted), 101)[1:], [own] if own else [])
    full, stand_in = (setup.sweep(each, {"d": grid}, outputs=_TOTALS).sel(stat="mean") for each in (model, simple))
    errors = (stand_in[_TOTALS] - full[_TOTALS]).to_dataframe()[_TOTALS]
    shifts = joined(f"{predicted / level - 1:+.1%}" for level in levels if level)
    findings = [
        f"{threshold_in_words(levels)} The lumped model says {predicted:.6f}"
        + (f", an error of {shifts}." if any(levels) else "."),
        *(_errors(name, full[name], errors[name], own) for name in _TOTALS),
    ]
    return Section(
        "Lumping the producers",
        findings,
        {"One run of each model, and the long run over d.": _figure(model, simple, full, stand_in)},
        {"The lumped parameters": pd.DataFrame([{name: mean[name] for name in "rKge"}])},
        {"thresholds": levels, "lumped_threshold": predicted, "errors": errors.reset_index()},
        f"The lumped model has the means of r, g, e and all N x N values of K. Biomasses are means over the last "
        f"{model.about.tail:g} of {model.about.until:,g} time units. An error is the lumped value less the true one.",
    )


def _errors(name: str, true: xr.DataArray, errors: pd.Series, own: float) -> str:
    worst = errors.abs().round(7).idxmax()
    here = f"At d = {own:g}, {name} is {num(true.sel(d=own))} with an error of {_size(errors[own])}. " if own else ""
    if not round(errors[worst], 7):
        return f"{here}Lumping gets {name} right at every mortality."
    return f"{here}The largest error in {name} is {_size(errors[worst])}, at d = {num(worst)}."


def _size(error: float) -> str:
    return num(round(error, 7))


def _figure(model: Model, simple: Model, full: xr.Dataset, stand_in: xr.Dataset) -> Figure:
    figure, (time, *axes) = panels(3, width=3.7, height=3.4)
    runs = [simulate(each, _DRAWN) for each in (model, simple)]
    for name in list(model.states)[:-1]:
        time.plot(runs[0]["time"], runs[0][name], color="0.7", linewidth=0.8, label="each producer")
    for ax, name, colour in zip(axes, _TOTALS, COLOURS, strict=False):
        for run, grid, style, label in zip(runs, (full, stand_in), ("-", "--"), (name, f"{name}, lumped"), strict=True):
            time.plot(run["time"], run[name], style, color=colour, label=label)
            ax.plot(grid["d"], grid[name], style, color=colour)
        ax.set(xlabel="consumer mortality, d", ylabel="all producers, X" if name == "X" else "consumer, Z")
    time.set(xlabel="time", ylabel="biomass")
    legend(figure)
    return figure


def _unfit(setup: Setup) -> str:
    model = setup.model()
    if "X" in model.states:
        return "the model is lumped already"
    means = community_of(model.values).means()
    return needs_few(setup) if np.isfinite([*means.values()]).all() else "the producers have no finite mean K and e"


STUDY = Study("lumping", "How wrong is a model with one mean producer?", answer, unfit=_unfit)
