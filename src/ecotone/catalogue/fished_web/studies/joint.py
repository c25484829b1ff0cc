"""Is a target better off when the others are fished too?"""

from collections.abc import Mapping
from typing import Any

from ecotone.catalogue.fished_web.studies import settings
from ecotone.catalogue.fished_web.studies.curves import response, runs_method
from ecotone.catalogue.fished_web.studies.example import Example, with_stocks
from ecotone.catalogue.fished_web.studies.wording import heading, named, table
from ecotone.catalogue.study import Setup, Study
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.webs.fishing_measures import RELIEF

_TITLE = "Fishing the targets together"
_COLUMNS = {
    "species": "species",
    "relief": "largest gain / unfished",
    "relief_rate": "at (1/d)",
    "harm": "largest loss / unfished",
    "overcompensation": "overcompensation",
    "fished_predators": "targets that eat it",
    "fished_rivals": "targets that share its prey",
}


def answer(setup: Setup, example: Example) -> Section:
    if len(example.model.targets) < 2:
        return Section(_TITLE, ["There is one target, so there is no joint harvest to compare."], method=example.about)
    found = response(setup, example.model)
    return Section(
        _TITLE,
        [_finding(row, row["species"] in example.stocks) for row in found.joint.to_dict("records")],
        {
            "Each target's stock when it is fished alone, and when all targets are fished at that rate.": draw(
                found, curves=("alone", "together")
            )
        },
        {"Joint against single harvest at the same rate": table(found.joint, _COLUMNS)},
        {"joint": found.joint},
        f"{example.about} {runs_method(found)} The links show how relief can come about, and do not prove it.",
    )


def _finding(row: Mapping[str, Any], common: bool) -> str:
    name = heading(row["species"])
    if not common:
        return f"{name}: too rare without fishing for a comparison."
    parts = _relief(name, row) if row["relief"] > RELIEF else []
    if row["harm"] > RELIEF:
        parts.append(f"{name}: a loss of up to {row['harm']:.0%} of its unfished stock when the others are fished too.")
    largest = max(row["relief"], row["harm"])
    parts = parts or [f"{name}: fishing the others too changes its stock by {largest:.1%} of the unfished one at most."]
    if row["overcompensation"]:
        parts.append(f"Joint harvest overcompensates: the stock reaches {row['peak']:.3g} times the unfished one.")
    return " ".join(parts)


def _relief(name: str, row: Mapping[str, Any]) -> list[str]:
    links = [f"is eaten by {named(row['fished_predators'])}"] * bool(row["fished_predators"])
    links += [f"shares prey with {named(row['fished_rivals'])}"] * bool(row["fished_rivals"])
    return [
        f"{name}: a gain of up to {row['relief']:,.0%} of its unfished stock when the others are fished too, "
        f"at {row['relief_rate']:.3g} a day.",
        f"It {' and '.join(links)}."
        if links
        else "No other target eats it or shares its prey: the relief is indirect.",
    ]


STUDY = Study(
    "joint",
    "Is a target better off when the other targets are fished too?",
    with_stocks(answer),
    controls=("H", "harvest_rate"),
    unfit=settings.no_firms,
)
