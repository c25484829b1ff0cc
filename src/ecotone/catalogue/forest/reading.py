"""A user's species and mapped stems, from tables to plain columns that a recipe can hold."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, quoted, suggestion
from ecotone.catalogue.forest import limits
from ecotone.io.roles import named_roles, picked_table
from ecotone.io.tables import Table, as_table

_NAMES, _TALLEST = ("species", "name"), 200


def species_names(given: Any) -> list[str]:
    """Return the names in a list or in text with commas. A number stands for that many, counted from 1."""
    if isinstance(given, int | np.integer) or str(given).strip().isdecimal():
        limits.SPECIES.check(int(given), "species")
        given = range(1, int(given) + 1)
    parts = given.split(",") if isinstance(given, str) else given if np.iterable(given) else ()
    names = [str(each).strip() for each in parts]
    if not (names and all(names)):
        raise InputError(f"species takes a number above 0, or names with commas between them, not {quoted(given)}.")
    return _distinct(names, "species")


def read_species(given: Any) -> dict[str, list[Any]]:
    """Read the columns species, lma, h_mat and, if it is there, share."""
    table = as_table(given, expect=("lma", "h_mat"))
    columns = {name: _numbers(table, name, above=True) for name in ("lma", "h_mat")}
    shares = {"share": _numbers(table, "share")} if table.find("share") else {}
    names = _labels(table) or species_names(len(table))
    return {"species": _distinct(names, table.source), **columns, **shares}


def read_stems(given: Any, species: Sequence[str], columns: Any = None, where: Any = None) -> dict[str, list[Any]]:
    """Read the columns x, y and height and, if the model has several, species."""
    table = picked_table(given, ("x", "y", "height"), named_roles(columns, ("x", "y", "height", "species")), where)
    stems = {name: _numbers(table, name, above=name == "height") for name in ("x", "y", "height")}
    if (tallest := max(stems["height"])) > _TALLEST:
        where = table.where(stems["height"].index(tallest), "height")
        raise InputError(f"{where}: height is in metres, and must be at most {_TALLEST}, not {tallest:g}.")
    if not species and table.find("species"):
        notify(f"{table.source}: the model has no species, so all stems get the same traits. Set species to name them.")
    names = _labels(table) if species else []
    if len(species) > 1 and not names:
        raise InputError(f"{table.source}: the model has several species, so the stems need a column species.")
    for row, name in enumerate(names):
        if name not in species:
            raise InputError(f"{table.where(row)}: there is no species {quoted(name)}. {suggestion(name, species)}")
    return stems | ({"species": names} if names else {})


def _labels(table: Table) -> list[str]:
    names = table.text(column) if (column := table.find(*_NAMES)) else []
    if "" in names:
        raise InputError(f"{table.where(names.index(''), column)}: the name of the species is missing.")
    return names


def _distinct(names: list[str], where: str) -> list[str]:
    limits.SPECIES.check(len(names), where)
    if repeated := [quoted(name) for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{where}: each species needs a name of its own, but {listing(repeated)} is there twice.")
    return names


def _numbers(table: Table, name: str, above: bool = False) -> list[Any]:
    values = table.numbers(name)
    if not len(values):
        raise InputError(f"{table.source} has no rows.")
    if (wrong := np.flatnonzero(values <= 0 if above else values < 0)).size:
        wanted = "above 0" if above else "at least 0"
        raise InputError(f"{table.where(wrong[0], name)}: {name} must be {wanted}, not {values[wrong[0]]:g}.")
    return values.tolist()
