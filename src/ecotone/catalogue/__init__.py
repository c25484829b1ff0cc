"""The shipped models. Each is a declaration on a shared engine, and its studies."""

from ecotone.catalogue.entries import (
    communities,
    diversity,
    economies,
    ecosystems,
    evolution,
    food_webs,
    forests,
    resources,
    stocks,
    structured,
    tipping,
)

_GROUPS = (
    food_webs,
    stocks,
    tipping,
    evolution,
    structured,
    communities,
    ecosystems,
    economies,
    forests,
    diversity,
    resources,
)
CATALOGUE = {entry.name: entry for group in _GROUPS for entry in group.ENTRIES}
