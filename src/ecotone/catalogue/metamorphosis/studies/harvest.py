"""The evolved timing and extent of metamorphosis, and of maturation, as fishing grows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecotone.catalogue.reporting import legend, num, nums
from ecotone.catalogue.selection import HOLLOW, draw_cases, evolved, instability, trend
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_ENDINGS = {
    "on a bound": "a trait ends on one of its bounds, so it has no inner optimum",
    "trapped": "evolution is caught where selection reverses abruptly",
}
_METHOD = "Each point is where the canonical equation comes to rest, from the point before. Other traits are held."


def _section(
    setup: Setup, title: str, traits: Sequence[str], efforts: Sequence[float], sizes: Sequence[float]
) -> Section:
    """`sizes` are the least masses that are fished, as multiples of the model's."""
    model = setup.model()
    efforts = np.linspace(0, max(efforts), 11).tolist() if setup.full else efforts
    least = [factor * model.values["x_h"] for factor in ((1, 0.5, 2) if setup.full else sizes)]
    unfished = evolved(model, traits, [{"F": 0.0}])
    start = model.replace(unfished[list(traits)].iloc[0].dropna().to_dict())
    parts = [
        evolved(
            start.replace(x_h=x_h),
            traits,
            [{"F": each} for each in efforts[1 : None if setup.full or x_h == least[0] else 2]],
        )
        for x_h in least
    ]
    table = pd.concat(
        [each.assign(x_h=x_h) for x_h, part in zip(least, parts, strict=True) for each in (unfished, part)]
    )
    figure, axes = panels(len(traits) + 1, width=3.7)
    findings = []
    for x_h, part in table.groupby("x_h", sort=False):
        for ax, name in zip(axes, [*traits, "age_at_metamorphosis"], strict=True):
            draw_cases(ax, model, part.reindex(columns=["F", name, "stable"]), "F", name, f"fished from {x_h:g} g")
        alive = part.dropna(subset=traits[0])
        shown = alive.iloc[np.unique(np.linspace(0, len(alive) - 1, 4).round().astype(int))] if len(alive) else alive
        courses = (f"{name} {trend(alive[name])} ({nums(shown[name])})" for name in traits)
        findings += [f"Fished from {x_h:g} g at F = {nums(shown['F'])} a day: {'; '.join(courses)}."] * bool(len(alive))
        if len(alive) < len(part):
            findings.append(f"Fished from {x_h:g} g, it does not persist at F = {num(part['F'].iloc[len(alive)])}.")
    for ax, name in zip(axes, traits, strict=False):
        for bound in (each for each in model.guilds[0].traits[name] if (table[name] == each).any()):  # type: ignore[attr-defined]
            ax.axhline(bound, color="0.5", linestyle=":", zorder=0, label="bound of the trait")
    legend(figure)
    distinct = pd.concat([unfished, *parts])
    for ending, words in _ENDINGS.items():
        if count := int((distinct["ending"] == ending).sum()):
            findings.append(f"In {count} of the {len(distinct)} cases {words}.")
    shown = table.reindex(
        columns=["x_h", "F", *traits, "age_at_metamorphosis", "age_at_maturation", "yield", "ending", "stable"]
    )
    figures = {f"Evolved traits against fishing mortality. {HOLLOW}": figure}
    return Section(
        title,
        [*findings, *instability(distinct, traits[0])],
        figures,
        {"Evolved states": shown},
        {"evolved": shown},
        _METHOD,
    )


TIMING = Study(
    "timing",
    "How does fishing for large fish change the timing of metamorphosis?",
    lambda setup: _section(setup, "The timing of metamorphosis", ["x_j"], [0, 0.02, 0.05], [1, 2]),
    ("F",),
)
EXTENT = Study(
    "extent",
    "How does it change the extent of metamorphosis?",
    lambda setup: _section(setup, "The extent of metamorphosis", ["theta", "x_j"], [0, 0.02, 0.04], [1, 2]),
    ("F",),
)
MATURATION = Study(
    "maturation",
    "How do the timing of metamorphosis and that of maturation evolve together?",
    lambda setup: _section(setup, "Metamorphosis and maturation", ["x_j", "x_f"], [0, 0.05], [1]),
    ("F",),
)
