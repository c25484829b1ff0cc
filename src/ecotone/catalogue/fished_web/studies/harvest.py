"""How hard can each target be fished?"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ecotone.catalogue.fished_web.studies import settings
from ecotone.catalogue.fished_web.studies.curves import response, runs_method
from ecotone.catalogue.fished_web.studies.example import Example, with_stocks
from ecotone.catalogue.fished_web.studies.wording import called, casualties, harm, heading, table, verdict
from ecotone.catalogue.study import Setup, Study
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.webs.atn import WebModel
from ecotone.webs.fishing_measures import RARE

_MEASURES = {
    "species": "species",
    "unfished": "unfished (ugC/L)",
    "rare": "rare",
    "halving_rate": "halved at (1/d)",
    "extinction_rate": "extinct at (1/d)",
    "best_rate": "largest catch at (1/d)",
    "best_catch": "largest catch (ugC/(L d))",
    "msy_rate": "logistic MSY rate (1/d)",
    "hydra": "hydra",
    "secondary": "secondary extinctions",
}
_TRAITS = {"species": "species", "x": "x (1/d)", "trophic_level": "trophic level"} | {
    key: key for key in ("fish", "top", "intermediate", "herbivore", "cannibal")
}
_NEIGHBOURS = {"species": "species"} | {
    whose + count: (whose + count).replace("_", " ")
    for whose in ("", "prey_", "predator_")
    for count in ("vulnerability", "generality", "degree")
}


def answer(setup: Setup, example: Example) -> Section:
    found = response(setup, example.model, refine=True)
    targets = found.targets
    return Section(
        "Fishing one target at a time",
        [*(_of_target(example.model, row) for row in targets.to_dict("records")), *_of_all(targets[~targets["rare"]])],
        {
            "Each target's stock against its harvest rate. The logistic model has r = x(y - 1) and K = the unfished "
            "stock.": draw(found)
        },
        {
            "Each target, fished alone": table(targets, _MEASURES),
            "The targets in the web of survivors": table(targets, _TRAITS),
            "Numbers of predators (vulnerability), prey (generality) and both (degree)": table(targets, _NEIGHBOURS),
        },
        {"targets": targets, "runs": found.runs, "failed": found.failed},
        f"{example.about} {runs_method(found)} A longer run would lower the extinction rates.",
    )


def _of_target(model: WebModel, row: Mapping[str, Any]) -> str:
    name = heading(row["species"])
    if row["extinction_rate"] == 0:
        return f"{name}: extinct even without fishing."
    halved, gone = (
        f"at {row[key]:.3g} a day" if pd.notna(row[key]) else "at no rate that was tried"
        for key in ("halving_rate", "extinction_rate")
    )
    parts = [f"{name}: {row['unfished']:.3g} ugC/L unfished, halved {halved}, and extinct {gone}."]
    if row["rare"]:
        parts.append(f"It is rare (below {RARE:g} ugC/L), so the extinction threshold shapes these rates.")
    if not row["settled"]:
        parts.append("It was still changing at the end of the burn-in.")
    if row["hydra"]:
        effect = "a hydra effect" if row["settled"] else "a hydra effect, or a shift in that transient"
        parts.append(f"Fishing at {row['peak_rate']:.2g} raises its stock by {row['peak'] - 1:.1%}: {effect}.")
    if row["secondary"]:
        lost = casualties(model, row["secondary"])
        parts.append(f"Fishing it also removes {lost}, from a rate of {row['secondary_rate']:.2g}.")
    when = "Once it is gone:" if pd.notna(row["extinction_rate"]) else "At the highest rate:"
    return " ".join([*parts, *[when] * bool(harm(row)), *harm(row)])


def _of_all(common: pd.DataFrame) -> list[str]:
    found, gone = [], common.dropna(subset="extinction_rate")
    if len(gone):
        kept = gone["logistic_stock"]
        found.append(f"Where a target that is not rare dies out, the logistic model still has {kept.mean():.0%} of it.")
    tried = common.dropna(subset="msy_extirpates")
    if len(tried):
        spared = tried["species"][~tried["msy_extirpates"].astype(bool)]
        outcome = f"leaves {', '.join(map(called, spared))} alive" if len(spared) else "removes every such target"
        claim = verdict("it always removes the target", not len(spared))
        found.append(f"The logistic model's rate of maximum sustainable yield {outcome}. {claim}")
    return found + ["No such target shows a hydra effect."] * bool(len(common) and not common["hydra"].any())


STUDY = Study(
    "harvest",
    "How hard can each target be fished, and how far off is the logistic model?",
    with_stocks(answer),
    controls=("H", "harvest_rate"),
    unfit=settings.no_firms,
)
