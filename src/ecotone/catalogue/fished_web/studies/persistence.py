"""How many species survive the burn-in, over many generated webs?"""

from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ecotone.base.errors import ComputationError
from ecotone.base.progress import Meter
from ecotone.base.text import counted
from ecotone.catalogue.fished_web.studies import settings
from ecotone.catalogue.fished_web.studies.draws import drawn, fewest_kept, is_kept
from ecotone.catalogue.fished_web.studies.wording import named, table, verdict
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_CLAIMED_LOSS, _MARGIN = 0.25, 0.025
_COLUMNS = {
    "masses": "mass ratios",
    "webs": "webs",
    "survivors": "mean survivors",
    "survivors_sd": "SD",
    "kept": "share kept",
    "kept_survivors": "mean survivors if kept",
    "kept_survivors_sd": "SD if kept",
    "kept_connectance": "connectance if kept",
}


def answer(setup: Setup) -> Section:
    rules = [setup.values["masses"]] if "masses" in setup.values else ["lognormal", "constant"]
    webs = {rule: _webs(replace(setup, values={**setup.values, "masses": rule})) for rule in rules}
    summary = [_summary(rule, each) for rule, each in webs.items()]
    size, fewest = webs[rules[0]].iloc[0][["size", "fewest"]]
    return Section(
        "Persistence in many webs",
        [line for row in summary for line in (_finding(row, size), *_flaws(webs[row["masses"]]))],
        {"Survivors of the burn-in, by the rule for predator-prey mass ratios.": _figure(webs, size, fewest)},
        {"Persistence": table(pd.DataFrame(summary), _COLUMNS)},
        {row["masses"]: row for row in summary},
        f"Each web runs unfished for {settings.burn_in_days(setup):,g} days, and is kept if {fewest} or more species "
        "survive and are connected. The source's kept webs have 25.5 of 30 species (SD 2.0) and connectance 0.158.",
    )


def _webs(setup: Setup) -> pd.DataFrame:
    count, rows = 1000 if setup.full else 50, []
    with Meter(count, setup.progress, "webs") as meter:
        for seed, model in drawn(setup, count):
            living = model.living
            rows.append(
                {
                    "seed": seed,
                    "size": len(model.web.species),
                    "fewest": fewest_kept(model),
                    "survivors": len(living.species),
                    "connectance": living.links / max(len(living.species), 1) ** 2,
                    "kept": is_kept(model),
                    "split": len(living.components()) > 1,
                    "starving": living.starving,
                }
            )
            meter.add(1)
    if not rows:
        raise ComputationError(f"The burn-in failed in all {count} webs.")
    return pd.DataFrame(rows)


def _summary(rule: str, webs: pd.DataFrame) -> dict[str, Any]:
    kept = webs[webs["kept"]]
    return {
        "masses": rule,
        "webs": len(webs),
        "survivors": webs["survivors"].mean(),
        "survivors_sd": webs["survivors"].std(),
        "kept": webs["kept"].mean(),
        "kept_survivors": kept["survivors"].mean(),
        "kept_survivors_sd": kept["survivors"].std(),
        "kept_connectance": kept["connectance"].mean(),
    }


def _finding(row: dict[str, Any], size: int) -> str:
    lost, error = 1 - row["survivors"] / size, row["survivors_sd"] / size / row["webs"] ** 0.5
    kept = f"{row['kept']:.0%} are kept, with {row['kept_survivors']:.1f} species" if row["kept"] else "none is kept"
    return (
        f"With {row['masses']} mass ratios, {row['survivors']:.1f} of {size} species survive on average, so {lost:.0%} "
        f"are lost (standard error {error:.1%}). Of {row['webs']:,} webs {kept}. "
        + verdict("about 25% are lost", abs(lost - _CLAIMED_LOSS) <= max(_MARGIN, 2 * error))
    )


def _flaws(webs: pd.DataFrame) -> list[str]:
    starving = webs[webs["starving"].map(bool) & webs["kept"]]
    cases = "; ".join(f"{named(row.starving)} at seed {row.seed}" for row in starving[:3].itertuples())
    split = webs["seed"][webs["split"]]
    return [
        *[f"Split into parts: {counted(len(split), 'web')}, first at seed {split.min()}."] * bool(len(split)),
        *[f"Kept with a starving consumer: {counted(len(starving), 'web')}, such as {cases}."] * bool(cases),
    ]


def _figure(webs: dict[str, pd.DataFrame], size: int, fewest: int) -> Figure:
    figure, (ax,) = panels(width=8, height=3.4)
    ax.hist([each["survivors"] for each in webs.values()], [edge - 0.5 for edge in range(size + 2)], label=list(webs))
    ax.axvline(fewest - 0.5, color="0.2", linestyle=":", label="kept from here, if connected")
    ax.set(xlabel="surviving species", ylabel="number of webs")
    ax.locator_params(integer=True)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


STUDY = Study(
    "persistence",
    "How many species survive without fishing, over many generated webs?",
    answer,
    unfit=settings.all_of(settings.any_web, settings.no_fishing, settings.has_burn_in),
)
