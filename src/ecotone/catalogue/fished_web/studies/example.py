"""The one web that most studies look at: the user's, or the first generated one that passes the source's filter."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from ecotone.catalogue.fished_web.studies.draws import burned_in, fewest_kept, is_kept
from ecotone.catalogue.fished_web.studies.settings import burn_in_days, naming_species
from ecotone.catalogue.study import Setup
from ecotone.views.report import Section
from ecotone.webs.atn import WebModel
from ecotone.webs.fishing_measures import RARE

_TRIES = 60
_AMPLE = 0.1  # a biomass: scarcer targets barely touch the web, or each other
_FOUND: dict[int, "Example"] = {}  # by the identity of a setup, for as long as it lives


@dataclass(frozen=True)
class Example:
    model: WebModel  # after the burn-in, and without firms
    seed: int
    about: str = ""

    @cached_property
    def stocks(self) -> dict[str, float]:
        """The starting biomass of the targets that neither are rare nor become so without fishing."""
        if not self.model.targets:
            return {}
        start, end = self.model.batch().values["B"][0], self.model.unfished_run(self.model.about.until)["B"][-1]
        places = {name: self.model.web.index(name) for name in self.model.targets}
        return {name: float(start[i]) for name, i in places.items() if min(start[i], end[i].item()) >= RARE}


def example(setup: Setup) -> Example:
    if id(setup) not in _FOUND:
        _FOUND[id(setup)] = _search(setup)
        weakref.finalize(setup, _FOUND.pop, id(setup))
    return _FOUND[id(setup)]


def _search(setup: Setup) -> Example:
    """Try seeds in turn. The source's filter is for generated webs: of the user's, one stock to fish is enough."""
    days, own, first = burn_in_days(setup), "web" in setup.values, setup.seed
    subject = "The rates and starting biomasses are those" if own else "The web is that"
    tried = [Example(burned_in(setup, first), first)]
    if naming_species(setup) or not days:
        return replace(tried[0], about=f"{subject} of seed {first}, after {days:,g} unfished days.")
    filtered = f"at least {fewest_kept(tried[0].model)} connected species and every target above {_AMPLE:g} ugC/L"
    wanted = f"{'a target that is not rare' if own else filtered} after {days:,g} unfished days"
    while not (tried[-1].stocks if own else _passes(tried[-1])):
        if len(tried) == _TRIES:
            best = max(tried, key=_merit)
            failure = f"None of {_TRIES} seeds leaves {wanted}."
            return replace(best, about=f"{failure} {subject} of seed {best.seed}, which comes closest.")
        tried.append(Example(burned_in(setup, first + len(tried)), first + len(tried)))
    order = f", the first from {first} on to leave" if len(tried) > 1 else ", which leaves"
    return replace(tried[-1], about=f"{subject} of seed {tried[-1].seed}{order} {wanted}.")


def _passes(found: Example) -> bool:
    targets = found.model.targets
    return is_kept(found.model) and min((found.stocks.get(name, 0) for name in targets), default=0) > _AMPLE


def _merit(found: Example) -> tuple[bool, int, int]:
    return is_kept(found.model) and bool(found.stocks), len(found.stocks), len(found.model.living.species)


def with_stocks(answer: Callable[[Setup, Example], Section]) -> Callable[[Setup], Section]:
    """Answer for the example web, or say that it has nothing to fish."""

    def checked(setup: Setup) -> Section:
        found = example(setup)
        if found.stocks:
            return answer(setup, found)
        advice = "Name other targets, or enrich the web with a larger K."
        finding = f"No target stays above {RARE:g} ugC/L without fishing. {advice}"
        return Section("Nothing to fish", [finding], method=found.about)

    return checked
