"""Every steady state, and the stable ones as the consumer's mortality changes."""

import numpy as np
import pandas as pd

from ecotone.analysis.thresholds import thresholds
from ecotone.base.text import counted
from ecotone.catalogue.grazing.community import Community, Steady, community_of
from ecotone.catalogue.reporting import joined
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.figures import draw
from ecotone.views.report import Section

_MOST_PRODUCERS = 8


def answer(setup: Setup) -> Section:
    model = setup.model()
    community = community_of(model.values)
    found, levels = community.steady_states(), community.consumer_thresholds()
    table = pd.DataFrame([each.biomass for each in found], columns=list(model.states))
    for name in ("feasible", "stable", "leading", "continuum"):
        table[name] = [getattr(each, name) for each in found]
    diagram = thresholds(model, {"d": mortalities(community)}, outputs=["X", "Z"])
    return Section(
        "Steady states and the consumer's threshold",
        [*_census(model, found), threshold_in_words(levels)],
        {"All producers and the consumer over d, as in the source's Figure 11.": draw(diagram, outputs=["X", "Z"])},
        {"Every steady state, with the largest real part of its eigenvalues": table},
        {"states": table, "thresholds": levels},
        "There is one linear system for each set of species. A state is feasible if all of its set are positive. So "
        "where a biomass is exactly 0, the state is listed again under the smaller set.",
    )


def mortalities(community: Community) -> tuple[float, float]:
    """Return a range of d that holds the model's own value and every threshold."""
    alone = community.food * np.diag(community.K)
    top = 1.3 * float(max(*community.consumer_thresholds(), *alone, community.d))
    return (top / 100, top) if top else (0.01, 1.0)


def threshold_in_words(levels: list[float]) -> str:
    if not levels:
        return "The producers alone have no stable steady state, so there is no threshold of invasion to give."
    if len(levels) == 1:
        return f"The consumer can invade below d = {levels[0]:.6f}."
    listed = joined(f"{level:.6f}" for level in levels)
    return f"The consumer can invade below d = {listed}, depending on which producers hold the ground."


def _census(model: Model, found: list[Steady]) -> list[str]:
    feasible, stable = ([each for each in found if getattr(each, name)] for name in ("feasible", "stable"))
    if lines := sum(each.continuum for each in found):
        return [
            f"The steady states cannot be counted: for {counted(lines, 'set')} of species they form a continuum. "
            "Identical producers cause that, and so does a rate of zero. The table has one point of each."
        ]
    return [
        f"At d = {model.values['d']:g} there are {len(found)} steady states, of which {len(feasible)} are feasible and "
        f"{len(stable)} stable.",
        *(f"A stable state has X = {each.biomass[:-1].sum():.4f} and Z = {each.biomass[-1]:.4f}." for each in stable),
    ]


def needs_few(setup: Setup) -> str:
    many = len(setup.model().states) > _MOST_PRODUCERS + 1
    return f"it tries every set of species, and so takes up to {_MOST_PRODUCERS} producers" * many


STUDY = Study("states", "Which steady states are there, and when does the consumer die out?", answer, unfit=needs_few)
