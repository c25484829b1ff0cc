"""Which species take others with them?"""

import pandas as pd
from matplotlib.figure import Figure

from ecotone.base.text import counted
from ecotone.catalogue.fished_web.studies import settings
from ecotone.catalogue.fished_web.studies.example import example
from ecotone.catalogue.fished_web.studies.wording import called, casualties, harm, table
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, literal, panels
from ecotone.webs.atn import WebModel
from ecotone.webs.removals import species_removal

_TITLE = "Removing one species"
_MOST_BARS, _MOST_NAMED = 30, 5
_COLUMNS = {
    "species": "removed",
    "trophic_level": "trophic level",
    "biomass": "biomass (ugC/L)",
    "secondary": "secondary extinctions",
    "cut_from_food": "cut from all food",
    "starving": "starving at the end",
    "cut_off": "cut off from the web",
    "biomass_change": "relative change in the others' biomass",
    "failed": "failure",
}


def answer(setup: Setup) -> Section:
    found = example(setup)
    if not found.model.living.species:
        return Section(_TITLE, ["No species survives the burn-in, so there is none to remove."], method=found.about)
    removals = species_removal(found.model, workers=setup.workers, progress=setup.progress)
    pairs = zip(removals["secondary"], removals["cut_from_food"], strict=True)
    removals["foreseen"] = [len(set(lost) & set(cut)) for lost, cut in pairs]
    removals["lost"] = removals["secondary"].map(len)
    removals = removals.sort_values("lost", ascending=False, kind="stable")
    caption = "Secondary extinctions after each removal that causes any."
    return Section(
        _TITLE,
        [*_extinctions(found.model, removals[removals["failed"] == ""]), *_remains(removals)],
        {caption: _figure(removals[removals["lost"] > 0][:_MOST_BARS])} if removals["lost"].any() else {},
        {"Each removal": table(removals, _COLUMNS)},
        {"removals": removals},
        f"{found.about} Each species is set to zero in turn, and the web runs for {found.model.about.until:,g} days. "
        "An extinction is secondary if it does not happen without the removal.",
    )


def _extinctions(model: WebModel, removals: pd.DataFrame) -> list[str]:
    total, foreseen = removals["lost"].sum(), removals["foreseen"].sum()
    if not total:
        return [f"None of {counted(len(removals), 'removal')} causes a secondary extinction."]
    worst = removals.iloc[0]
    return [
        f"{(removals['lost'] > 0).sum()} of {counted(len(removals), 'removal')} cause secondary extinctions.",
        f"Removing {called(worst['species'])} costs the most: {casualties(model, worst['secondary'])}.",
        f"The links alone foresee {foreseen} of the {counted(total, 'loss', 'losses')}, "
        "as consumers left without any food chain from a producer.",
    ]


def _remains(removals: pd.DataFrame) -> list[str]:
    found = [
        f"After the removal of {called(row['species'])}: {' '.join(harm(row))}"
        for row in removals.to_dict("records")
        if harm(row)
    ]
    more = [f"The table has {len(found) - _MOST_NAMED} more such removals."] * (len(found) > _MOST_NAMED)
    return found[:_MOST_NAMED] + more or ["No removal leaves a starving consumer or splits the web."]


def _figure(removals: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(width=7.5, height=1.6 + 0.22 * len(removals))
    places, foreseen = range(len(removals)), removals["foreseen"]
    ax.barh(places, foreseen, color=COLOURS[0], label="cut from all food")
    ax.barh(places, removals["lost"] - foreseen, left=foreseen, color=COLOURS[4], label="lost through the dynamics")
    ax.set_yticks(places, [literal(name[:30]) for name in removals["species"]], fontsize="small")
    ax.set(xlabel="secondary extinctions (species)", ylabel="removed species", ylim=(len(removals) - 0.4, -0.6))
    ax.locator_params(axis="x", integer=True)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


STUDY = Study("removal", "Which species take others with them when they are lost?", answer, unfit=settings.no_firms)
