"""Species with fixed traits: who lasts under each regime, and who can increase when rare."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecotone.catalogue.forest.studies import runs
from ecotone.catalogue.replicates import Factors, Replicated, direction, spread
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import literal

_COMMUNITY: dict[str, Any] = {
    "species": ["thin-leaved", "medium", "thick-leaved", "short"],
    "lma": [0.1, 0.2, 0.4, 0.2],
    "h_mat": [16.6, 16.6, 16.6, 11.0],
}
_RARE, _CLOSED, _TAIL, _MOST_DRAWN = 0.2, 100, 50, 8


def answer(setup: Setup) -> Section:
    model = runs.small_stand(setup, **({} if "richness" in setup.model().outputs else _COMMUNITY))
    axis: Any = model.parameters["lma"].axis
    until, regimes = 1000 if setup.full else 400, {"regime": runs.REGIMES}
    together = _shares(setup, model, regimes, axis.labels, until)
    ranked = sorted(axis.labels, key=lambda name: -np.nansum(together.values[name]))
    early, gains = _gains(setup, model, axis.labels, ranked[:2], until)
    findings = [_lasting(together, regime, ranked) for regime in runs.REGIMES]
    findings += [_invasion(early, gains, regime, ranked[:2]) for regime in runs.REGIMES]
    figure = together.figure({name: literal(f"share of {name}") for name in ranked[:_MOST_DRAWN]}, 2, 5)
    for ax in figure.axes:
        ax.set_ylim(-0.05, 1.05)
    traits = zip(axis.labels, model.values["lma"], model.values["h_mat"], strict=True)
    return Section(
        "Coexistence",
        findings,
        {"Each species' share of the leaf area at the end. Dots are runs.": figure},
        {"Shares of the leaf area, all species together": together.table(), "Gains in share, in pairs": gains.table()},
        {"shares": together.numbers(), "gains": gains.numbers()},
        f"The species have lma and h_mat of {joined(f'{num(a)} and {num(b)} ({name})' for name, a, b in traits)}. "
        f"Exclusion is slow, so lasting together is not yet coexistence. The two with most leaf area therefore also "
        f"meet alone, each in turn as {_RARE:.0%} of the seedlings, and a gain is the change in its share from year "
        f"{_CLOSED} on. {runs.REGIME_TEXT} Frequent gaps have twice that. {runs.method(setup, model, until, _TAIL)}",
    )


def _shares(setup: Setup, model: Model, factors: Factors, names: Sequence[str], until: float) -> Replicated:
    found = runs.means(setup, model, factors, ["species_lai"], until, _TAIL).values
    total = np.sum(list(found.values()), axis=0)
    total = np.where(total > 0, total, np.nan)
    return Replicated(factors, {name: found[f"species_lai[{name}]"] / total for name in names})


def _gains(setup: Setup, model: Model, names: Sequence[str], pair: Sequence[str], until: float) -> list[Replicated]:
    """Return the rarer of two species' share of the leaf area once the ground is colonised, and what it then gains."""
    factors: Factors = {"regime": runs.REGIMES}
    shares, gains = {}, {}
    for rare, common in (pair, pair[::-1]):
        start = model.replace(share=dict.fromkeys(names, 0.0) | {rare: _RARE, common: 1 - _RARE})
        early, late = (_shares(setup, start, factors, names, end).values[rare] for end in (_CLOSED, until))
        shares[rare], gains[rare] = early, late - early
    return [Replicated(factors, shares), Replicated(factors, gains)]


def _lasting(together: Replicated, regime: str, names: Sequence[str]) -> str:
    shares = {name: together.of(name, regime) for name in names}
    left = sorted((name for name in names if (shares[name] > 0).any()), key=lambda name: -together.mean(name, regime))
    parts = [
        f"{name} has {together.mean(name, regime):.0%} (in {(shares[name] > 0).sum()} of {len(shares[name])} runs)"
        for name in left[:_MOST_DRAWN]
    ]
    return f"{regime.capitalize()}: " + (f"of the leaf area, {joined(parts)}." if parts else "the forest died out.")


def _invasion(early: Replicated, gains: Replicated, regime: str, pair: Sequence[str]) -> str:
    """A species that has taken most of the bare ground is no longer rare, so its course says nothing of invasion."""
    signs = {name: direction(gains.of(name, regime)) * (early.mean(name, regime) < 0.5) for name in pair}

    def course(name: str) -> str:
        first, sign = f"{name} has {early.mean(name, regime):.0%} in year {_CLOSED}", signs[name]
        if early.mean(name, regime) >= 0.5:
            return f"{first}, and so is no longer rare"
        if not sign:
            return f"{first}, and then no clear gain ({gains.says(name, regime)})"
        return f"{first}, and then {'gains' if sign > 0 else 'loses'} {spread(sign * gains.of(name, regime))}"

    parts = "; ".join(map(course, pair))
    verdict = {
        (1, 1): "That points to coexistence",
        (-1, 1): f"That points to {max(pair, key=signs.__getitem__)} taking over",
        (-1, -1): "That points to the commoner one taking over",
    }.get((min(signs.values()), max(signs.values())), "That leaves their coexistence open")
    return f"{regime.capitalize()}, as the rarer of two: in share of the leaf area, {parts}. {verdict}."


def unfit(setup: Setup) -> str:
    if reason := runs.needs_stand(setup):
        return reason
    model = setup.model()
    if "richness" in model.outputs:
        return "" if model.parameters["lma"].size > 1 else "it needs at least two species"
    return "it needs a value of each trait for each species" if {"lma", "h_mat"} & set(setup.values) else ""


STUDY = Study(
    "coexistence",
    "Which species coexist under which disturbance regime?",
    answer,
    (*runs.DISTURBANCE, "p_mut", "stems"),
    unfit,
)
