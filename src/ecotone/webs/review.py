"""What a user should know about a web that was just read."""

import re

from ecotone.base.text import counted, listing
from ecotone.io import cells
from ecotone.webs.web import Web

_BASAL_NAME = re.compile(
    r"(?<![a-z])(detritus|phytoplankton|(macro|micro)?algae|diatoms?|plants?|grass|producers?)(?![a-z])", re.IGNORECASE
)


def oddities(web: Web) -> list[str]:
    """Name the species and parts of the web that may come from a slip in the data."""
    roles = list(zip(web.species, web.category or [None] * len(web.species), web.basal, strict=True))
    parts = web.components()
    findings = {
        "Animals without prey, which count as producers": [
            name for name, category, basal in roles if basal and category not in (None, "producer")
        ],
        "Listed as producers but with prey, so they count as consumers": [
            name for name, category, basal in roles if not basal and category == "producer"
        ],
        "Starving consumers, which no food chain from a producer reaches": list(web.starving),
        f"The web is split into {len(parts)} parts. Outside the largest": [
            web.species[i] for part in parts[1:] for i in part
        ],
        "Taken as different species, although only case or punctuation differs": _near_twins(web),
    }
    return [f"{finding}: {listing(names)}." for finding, names in findings.items() if names]


def signs_of_transposition(web: Web) -> str | None:
    """Warn if categories, masses or names suggest that prey and predators have changed places."""
    if web.category and "producer" in web.category:
        plants = [i for i, category in enumerate(web.category) if category == "producer"]
    else:
        plants = [i for i, name in enumerate(web.species) if _BASAL_NAME.search(name)]
    on_top = [web.species[i] for i in plants if web.prey_of[i] and not web.predators_of[i]]
    at_base = sum(web.basal[i] for i in plants)
    if len(on_top) > at_base:
        reason = f"{listing(on_top, most=3)} would eat others and be eaten by none"
    elif not at_base and (lighter := _mostly_lighter_predators(web)):
        reason = lighter
    else:
        return None
    return f"Prey and predators may be swapped: {reason}. If so, read the web with the other --orientation."


def _mostly_lighter_predators(web: Web) -> str | None:
    masses = web.mass or [None] * len(web.species)
    pairs = [(masses[j], masses[i]) for i, prey in enumerate(web.prey_of) for j in prey]
    lighter = [predator < prey for prey, predator in pairs if prey and predator and prey != predator]
    if len(lighter) < 2 or sum(lighter) <= 0.75 * len(lighter):
        return None
    return f"the predator is the lighter one in {sum(lighter):,} of {counted(len(lighter), 'link')}"


def _near_twins(web: Web) -> list[str]:
    groups: dict[str, list[str]] = {}
    for name in web.species:
        groups.setdefault(cells.key(name), []).append(name)
    return [" and ".join(group) for group in groups.values() if len(group) > 1]
