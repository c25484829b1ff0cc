"""What can a survey of the source's size detect?"""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.benthos.studies.shared import ESTIMATED, replicates, survey
from ecotone.catalogue.benthos.survey import EFFECT, MEMORY, NULL, PLANTED, SD, TRAITS
from ecotone.catalogue.study import Setup, Study
from ecotone.timeseries.traits import recovery
from ecotone.timeseries.traits.selection import SUPPORT
from ecotone.views.report import Section
from ecotone.views.style import panels


def answer(setup: Setup) -> Section:
    count, data = replicates(setup), survey(setup).community
    design: dict[str, Any] = {"replicates": count, "seed": setup.seed, "C": EFFECT, "sd": SD}
    runs = {"planted": recovery(PLANTED, TRAITS, **design), "null": recovery(NULL, TRAITS, **design)}
    numbers = {name: _summary(table) for name, table in runs.items()}
    planted, null = numbers["planted"], numbers["null"]
    false = null["fraction_any_supported"]
    findings = [
        f"In {count:,} simulated surveys of 4 sites and 31 years, the planted trait comes first and is supported in "
        f"{planted['fraction_A_first_and_supported']:.1%}.",
        f"With no interactions at all, some trait is still supported in {false:.1%} "
        f"(standard error {100 * (false * (1 - false) / count) ** 0.5:.1f} points).",
        f"A true diagonal of {MEMORY:g} is estimated as {null['mean_estimated_diagonal']:.3f} on average: short, "
        "centred series understate their own memory.",
    ]
    size = {"sites": len(data.sites), "years": len(data.years)}
    if size != {"sites": 4, "years": 31} and size["sites"] * (size["years"] - 2) > 2 * len(TRAITS):
        own = numbers["planted_at_your_size"] = _summary(recovery(PLANTED, TRAITS, **design, **size))
        findings.append(
            f"At your size, {size['sites']} by {size['years']}, the planted trait is found in "
            f"{own['fraction_A_first_and_supported']:.1%}. Real series, with more states and correlated noise, are "
            "harder."
        )
    return Section(
        "Recovery of a planted trait",
        findings,
        {"The rise in AICc on leaving out each trait, over the simulated surveys.": _figure(runs)},
        {"Summary": pd.DataFrame.from_dict(numbers, orient="index").rename_axis("design").reset_index()},
        numbers,
        f"Six log series belong to the traits A, B and C. Each keeps {MEMORY:g} of its last value, and feels a "
        f"standard normal temperature by {EFFECT:g} and noise of sd {SD:g}. In the planted design each series of B "
        "and C also feels one of A, by 0.3 or 0.4. All values are illustrative.",
    )


def _summary(table: pd.DataFrame) -> dict[str, float]:
    return {
        "fraction_A_first_and_supported": float((table["fundamental"] == "A").mean()),
        "fraction_any_supported": float((table["fundamental"] != "").mean()),
        "mean_estimated_diagonal": float(table["mean_diagonal"].mean()),
    }


def _figure(runs: dict[str, pd.DataFrame]) -> Figure:
    figure, axes = panels(2, width=4.6)
    for ax, table, title in zip(axes, runs.values(), ("A planted as the driver", "no interactions"), strict=True):
        traits = list(dict.fromkeys(TRAITS))
        ax.boxplot(table[traits].to_numpy(), tick_labels=traits, flierprops={"markersize": 2})
        ax.axhline(SUPPORT, color="black", linestyle="--", linewidth=0.8)
        ax.set(title=title, xlabel="trait left out", ylabel="rise in AICc")
    return figure


STUDY = Study("recovery", "What can a survey of the source's size detect?", answer, ESTIMATED)
