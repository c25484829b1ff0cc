"""What holds for fished targets over many webs, and what makes a target sensitive?"""

from typing import Any

import pandas as pd

from ecotone.base.text import counted
from ecotone.catalogue.fished_web.studies import settings
from ecotone.catalogue.fished_web.studies.ensemble_figures import NAMES, correlation_figure, predictor_figure
from ecotone.catalogue.fished_web.studies.survey import Survey, correlations, harvest_rates, shares, survey
from ecotone.catalogue.fished_web.studies.wording import named, table, verdict
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.webs.fishing_measures import RARE, RELIEF
from ecotone.webs.structure import PROPERTIES

_TITLE = "Fishing many webs"
_FEWEST_TARGETS = 10
_COLUMNS = {
    "seed": "seed",
    "species": "species",
    "unfished": "unfished (ugC/L)",
    "x": "x (1/d)",
    "prey_vulnerability": "prey vulnerability",
    "halving_rate": "halved at (1/d)",
    "extinction_rate": "extinct at (1/d)",
    "hydra": "hydra",
    "relieved": "relieved by joint harvest",
    "secondary": "secondary extinctions",
}


def answer(setup: Setup) -> Section:
    found = survey(setup, 100 if setup.full else 20, harvest_rates(setup.full))
    size = f"{found.webs} of {counted(found.draws, 'web')} were kept and fished, in {counted(found.runs, 'run')}."
    if len(found.common) < _FEWEST_TARGETS:
        return Section(_TITLE, [f"{size} That leaves too few targets for a summary: {len(found.common)}."])
    summary, ranks = shares(found), correlations(found)
    sample = f"{size} The figures are for the {len(found.common)} of {len(found.targets)} targets above {RARE:g} ugC/L."
    return Section(
        _TITLE,
        [sample, *_claims(summary, found.webs), _joint(summary, found), *_predictors(ranks, found), *_starving(found)],
        {
            "The rate that halves each target, against three of its traits.": predictor_figure(found.common, ranks),
            "Rank correlations with the rate that halves a target.": correlation_figure(ranks, found.webs),
        },
        {"Each target that is not rare": table(found.common, _COLUMNS)},
        {"webs": found.webs, "runs": found.runs, "failed": found.failed, **summary, "correlations": ranks},
        "Each target is fished alone, and all together, at rates from 0 to 1 a day. An extinction rate is the first on "
        "that grid to remove the target. A rise of under 1% of the unfished stock is not counted.",
    )


def _claims(summary: dict[str, Any], webs: int) -> list[str]:
    early, logistic, msy = summary["extinct_by_0.2"], summary["logistic_stock"], summary["msy_extirpates"]
    return [
        f"{early:.0%} die out at a rate of 0.2 a day or less, and the median rate is "
        f"{summary['median_extinction_rate']:.3g}. {verdict('most do', early > 0.5)}",
        f"The logistic model then still has {logistic:.0%} of the stock on average, where the source reports 85%.",
        f"Its rate of maximum sustainable yield removes {msy:.1%} of them. {verdict('it always does', msy == 1)}",
        f"{summary['monotonic']:.0%} of the stocks only fall as the rate rises. A hydra effect shows in "
        f"{summary['webs_hydra']} of {webs} webs, where the source reports 1 of 100.",
        f"Fishing {summary['with_secondary']:.0%} of the targets removes another species at some rate.",
    ]


def _joint(summary: dict[str, Any], found: Survey) -> str:
    routes = found.common["mechanism"][found.common["relieved"]].value_counts()
    linked = "; ".join(f"{route} {count}" for route, count in routes.items())
    return (
        f"In {summary['webs_relieved']} of {found.webs} webs, joint harvest at 0.01, 0.02 or 0.05 leaves a target "
        f"better off than single harvest, by over {RELIEF:.0%} of its unfished stock. "
        + (f"These targets by their link to the others: {linked}. " if linked else "")
        + f"In {summary['webs_overcompensation']} webs some rate lifts a target above its unfished stock. "
        "The source's 10% and 14% have no stated criterion, so they cannot be checked."
    )


def _predictors(ranks: pd.Series, found: Survey) -> list[str]:
    sizes, chance = ranks.abs().fillna(0), 2 / found.webs**0.5
    best, widest = sizes.idxmax(), sizes[list(PROPERTIES)].idxmax()
    past = (sizes[list(PROPERTIES)] > chance).sum()
    claims = {"x": ("a higher x allows more fishing", 1), "prey_vulnerability": ("vulnerable prey allow less", -1)}
    lines = [f"The best predictor of the halving rate is {NAMES.get(best, best)}: rank correlation {ranks[best]:+.2f}."]
    for key, (claim, sign) in claims.items():
        clear = sizes[key] > 2 / len(found.common) ** 0.5
        judged = verdict(claim, sign * ranks[key] > 0) if clear else "That is too weak to tell from chance here."
        lines.append(f"For {NAMES[key]} it is {ranks[key]:+.2f}. {judged}")
    return [
        *lines,
        f"Of the web's 17 properties, {widest} has the largest, {ranks[widest]:+.2f}. With {found.webs} webs, chance "
        f"alone takes about one of them past {chance:.2f}; here the count is {past}. "
        "The source finds no correlation.",
    ]


def _starving(found: Survey) -> list[str]:
    webs = found.targets[found.targets["web_starving"].map(bool)].drop_duplicates("seed")
    cases = "; ".join(f"{named(row.web_starving)} at seed {row.seed}" for row in webs.itertuples())
    return [f"Starving after the burn-in, and so without a trophic level: {cases}."] * bool(cases)


STUDY = Study(
    "ensemble",
    "What holds for fished targets over many webs, and what makes a target sensitive?",
    answer,
    controls=("H", "harvest_rate"),
    unfit=settings.all_of(settings.any_web, settings.no_firms),
)
