"""What is left of a web after the unfished burn-in?"""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.fished_web.studies import settings
from ecotone.catalogue.fished_web.studies.example import example
from ecotone.catalogue.fished_web.studies.wording import BIOMASS, TIME, colour, flaws, named, titled
from ecotone.catalogue.study import Setup, Study
from ecotone.views.network import draw_web, web_size
from ecotone.views.report import Section
from ecotone.views.style import panels
from ecotone.webs.atn import WebModel
from ecotone.webs.structure import PROPERTIES, structure

_MEANINGS = {"S": "species", "L": "links", "C": "connectance: links / species^2", **PROPERTIES}


def answer(setup: Setup) -> Section:
    found, days = example(setup), settings.burn_in_days(setup)
    model = found.model
    fresh = replace(setup, values={**setup.values, "burn_in": 0}).model(seed=found.seed)
    run = simulate(fresh, times=np.geomspace(days / 2e4, days, 400), outputs="B")
    before, after = structure(model.web), structure(model.living)
    lost = [name for name in model.web.species if name not in model.living.species]
    rows = [
        {"property": key, "before": before[key], "after": after[key], "meaning": meaning}
        for key, meaning in _MEANINGS.items()
    ]
    return Section(
        "The web and its burn-in",
        [found.about, *_losses(model, lost, run), *_changes(before, after), *flaws(model.living), _targets(setup)],
        {
            "The web by trophic level. Targets are in colour, species lost in the burn-in hollow, cannibals ringed.": (
                _drawing(model, lost)
            ),
            "Biomasses during the burn-in.": _course(model, lost, run),
        },
        {"Structure before and after the burn-in. A blank was not computed.": pd.DataFrame(rows)},
        {"seed": found.seed, "before": before, "after": after, "lost": lost, "targets": model.targets},
    )


def _losses(model: WebModel, lost: list[str], run: xr.Dataset) -> list[str]:
    count = len(model.web.species)
    if not lost:
        return [f"All {count} species survive."]
    found = [
        f"{count - len(lost)} of {count} species survive. The last loss is on day "
        f"{run['extinct_at'].max().item():,.0f}. Lost: {named(lost)}."
    ]
    if len(lost) > count / 2:
        found.append("The source's rates cannot sustain most of this web, so the other studies describe a remnant.")
    return found


def _changes(before: dict[str, float | None], after: dict[str, float | None]) -> list[str]:
    pairs = {key: (before[key], after[key]) for key in PROPERTIES}
    change = {key: abs(new / old - 1) for key, (old, new) in pairs.items() if old and new is not None and new != old}
    largest = [f"{key} {before[key]:.3g} to {after[key]:.3g}" for key in sorted(change, key=lambda key: -change[key])]
    unknown = [key for key, values in pairs.items() if None in values]
    found = [f"Of the 17 properties, these change most in proportion: {'; '.join(largest[:3])}."] * bool(largest)
    return found + [f"Undefined, or with too many chains to count: {', '.join(unknown)}."] * bool(unknown)


def _targets(setup: Setup) -> str:
    targets = example(setup).model.targets
    if not targets:
        return "No fed consumer survives, so there is no target."
    chosen = settings.given(setup, ("targets", "target"))
    rule = "as given" if chosen else "the survivors highest in trophic level over metabolic rate"
    return f"Targets, {rule}: {named(targets)}."


def _drawing(model: WebModel, lost: list[str]) -> Figure:
    width, height = web_size(model.web)
    figure, (ax,) = panels(width=width, height=height)
    draw_web(model.web, ax, marked=model.targets, extinct=lost)
    return figure


def _course(model: WebModel, lost: list[str], run: xr.Dataset) -> Figure:
    figure, (ax,) = panels(width=8.5, height=3.8)
    biomass = run["B"].where(run["B"] > 0)
    others = [name for name in model.living.species if name not in model.targets]
    for label, names, style in (("other survivors", others, "-"), ("lost", lost, ":")):
        if names:
            ax.plot(run["time"], biomass.sel(species=names), style, color="0.55", linewidth=0.7)[0].set_label(label)
    for name in model.targets:
        ax.plot(run["time"], biomass.sel(species=name), color=colour(model, name), label=titled(name))
    ax.set(xscale="log", yscale="log", xlabel=TIME, ylabel=BIOMASS)
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    return figure


STUDY = Study(
    "burn-in",
    "Which species survive without fishing, and how does that change the web's structure?",
    answer,
    unfit=settings.all_of(settings.no_fishing, settings.has_burn_in),
)
