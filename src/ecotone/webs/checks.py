"""Validation of the parts of a web. Each function returns its part in the stored form."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, quoted
from ecotone.webs.categories import CATEGORIES, category_named

Names = tuple[str, ...]


def sequence(value: Any, what: str) -> tuple[Any, ...]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"Food web: {what} must be a list, not {quoted(value)}.")
    return tuple(value)


def names(value: Any) -> Names:
    species = sequence(value, "species")
    limits.SPECIES.check(len(species), "Food web")
    for name in species:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"Food web: a species' name must be text that is not empty, not {quoted(name)}.")
    repeated = [name for name, count in Counter(species).items() if count > 1]
    if repeated:
        raise InputError(f"Food web: more than one species is named {quoted(repeated[0])}.")
    return tuple(map(str, species))


def positions(value: Any, size: int, what: str) -> tuple[int, ...]:
    """Check a list of positions among `size` species."""
    items = sequence(value, what)
    for item in items:
        whole = type(item) is int or (isinstance(item, Integral) and not isinstance(item, bool))
        if not whole or not 0 <= item < size:
            raise InputError(f"Food web: {what} must be positions from 0 to {size - 1}, and {quoted(item)} is not one.")
    return tuple(map(int, items))


def diets(value: Any, species: Names) -> list[tuple[int, ...]]:
    """Check the prey of each species, and leave them in the order given."""
    return [
        positions(prey, len(species), f"the prey of {quoted(name)}")
        for name, prey in _per_species(value, species, "prey_of")
    ]


def weights(value: Any, species: Names, prey_of: list[tuple[int, ...]]) -> tuple[tuple[float, ...], ...]:
    """Put the weights in the order of the sorted prey. Those of a repeated prey add up."""
    ordered = []
    for (name, row), prey in zip(_per_species(value, species, "weights"), prey_of, strict=True):
        given = sequence(row, f"the weights of {quoted(name)}")
        if len(given) != len(prey) or not all(map(is_weight, given)):
            raise InputError(
                f"Food web: {quoted(name)} needs a positive weight for each of its {len(prey)} prey, not {quoted(row)}."
            )
        totals = dict.fromkeys(sorted(prey), 0.0)
        for j, weight in zip(prey, given, strict=True):
            totals[j] += float(weight)
        ordered.append(tuple(totals.values()))
    return tuple(ordered)


def is_weight(value: Any) -> bool:
    return isinstance(value, float | Real) and not isinstance(value, bool) and 0 < float(value) < 1e300


def masses(value: Any, species: Names) -> tuple[float | None, ...]:
    return tuple(_mass(mass, name) for name, mass in _per_species(value, species, "mass"))


def categories(value: Any, species: Names) -> tuple[str | None, ...]:
    return tuple(_category(word, name) for name, word in _per_species(value, species, "category"))


def basal_flags(value: Any, species: Names, prey_of: tuple[tuple[int, ...], ...]) -> tuple[bool, ...]:
    if value is None:
        return tuple(not prey for prey in prey_of)
    entries = _per_species(value, species, "basal")
    for (name, flag), prey in zip(entries, prey_of, strict=True):
        if flag not in (True, False):
            raise InputError(f"Food web: basal must be true or false for {quoted(name)}, not {quoted(flag)}.")
        if flag and prey:
            raise InputError(f"Food web: {quoted(name)} has prey, so it cannot be basal.")
    return tuple(bool(flag) for _, flag in entries)


def _per_species(value: Any, species: Names, what: str) -> list[tuple[str, Any]]:
    items = sequence(value, what)
    if len(items) != len(species):
        raise InputError(
            f"Food web: {what} has {counted(len(items), 'entry', 'entries')} for {len(species):,} species."
        )
    return list(zip(species, items, strict=True))


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _mass(value: Any, name: str) -> float | None:
    if _is_missing(value):
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or value <= 0 or not value < 1e300:
        raise InputError(f"Food web: the mass of {quoted(name)} must be a positive number, not {quoted(value)}.")
    return float(value)


def _category(word: Any, name: str) -> str | None:
    if _is_missing(word) or word == "":
        return None
    category = category_named(str(word))
    if category is None:
        raise InputError(
            f"Food web: {quoted(name)} has the unknown category {quoted(word)}. "
            f"Use {listing(CATEGORIES)}, or a word such as plant, fish, bird or mammal."
        )
    return category
