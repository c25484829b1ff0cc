"""Giving a web's species the masses and categories of a node table."""

import math
from collections import Counter
from collections.abc import Mapping

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.io import cells, layout
from ecotone.io.grid import Grid
from ecotone.io.tables import Table
from ecotone.webs import headings
from ecotone.webs.categories import CATEGORIES, category_named
from ecotone.webs.edge_lists import column_for
from ecotone.webs.web import Web


def with_nodes(web: Web, grid: Grid, columns: Mapping[str, str]) -> Web:
    """Return the web with the table's species first and in its order, linked or not."""
    table = Table(layout.trimmed(grid, (*headings.NODE_TABLE, *columns.values())))
    limits.SPECIES.check(len(table), table.source)
    notes = [*web.notes, *table.notes]
    names = _names(table, web, column_for(table, columns, "species"))
    listed = set(names)
    absent = [name for name in web.species if name not in listed]
    if absent:
        notes.append(f"Not in the node table, so without mass or category: {listing(absent)}.")
    mass = _masses(table, column_for(table, columns, "mass") or table.find(*headings.MASS), names, notes)
    category = _categories(table, column_for(table, columns, "category") or table.find(*headings.CATEGORY), notes)
    if mass is None:
        notes.append(f"{table.source} has no column 'mass', so no masses. It has {listing(table.columns)}.")
    position = {name: i for i, name in enumerate([*names, *absent])}
    diets = dict(zip(web.species, web.prey_of, strict=True))
    weights = dict(zip(web.species, web.weights or (), strict=False))
    basal = dict(zip(web.species, web.basal, strict=True))
    return Web(
        list(position),
        [[position[web.species[j]] for j in diets.get(name, ())] for name in position],
        title=web.title,
        weights=web.weights and [weights.get(name, ()) for name in position],
        mass=mass and mass + [None] * len(absent),
        category=category and category + [None] * len(absent),
        notes=notes,
        basal=[basal.get(name, True) for name in position],
    )


def _names(table: Table, web: Web, chosen: str | None) -> list[str]:
    """Read the column that names the most species of the web, and spell them as the web does."""
    known = set(web.species)
    by_key = {cells.key(name): name for name in web.species}
    candidates = [column for column in map(table.find, headings.NAME) if column] or [table.columns[0]]
    column = chosen or max(candidates, key=lambda name: len(by_key.keys() & map(cells.key, table.text(name))))
    texts = table.text(column)
    unclaimed = {cells.key(name): name for name in known.difference(texts)}
    names = [name if name in known else unclaimed.get(cells.key(name), name) for name in texts]
    if known.isdisjoint(names):
        raise InputError(
            f"{table.source}: the column {quoted(column)} names no species of the web, such as "
            f"{listing(web.species[:3])}. The columns are {listing(map(quoted, table.columns))}."
        )
    seen: Counter[str] = Counter()
    for row, name in enumerate(names):
        seen[name] += 1
        if not name or seen[name] > 1:
            cause = f"{quoted(name)} is listed a second time" if name else "the name is missing"
            raise InputError(f"{table.where(row, column)}: {cause}.")
    return names


def _masses(table: Table, column: str | None, names: list[str], notes: list[str]) -> list[float | None] | None:
    if column is None:
        return None
    masses = table.numbers(column, allow_missing=True).tolist()
    for row, mass in enumerate(masses):
        if mass < 0:
            raise InputError(f"{table.where(row, column)}: a mass cannot be negative. Leave an unknown one empty.")
    unknown = [name for name, mass in zip(names, masses, strict=True) if mass == 0 or math.isnan(mass)]
    if unknown:
        notes.append(f"No body mass is given for {listing(unknown)}.")
    return [mass if mass > 0 else None for mass in masses]


def _categories(table: Table, column: str | None, notes: list[str]) -> list[str | None] | None:
    if column is None:
        return None
    words = table.text(column)
    unknown = [word for word in dict.fromkeys(words) if not (category_named(word) or cells.is_missing(word))]
    if unknown:
        notes.append(
            f"{table.where(words.index(unknown[0]), column)}: left out the unknown categories "
            f"{listing(map(quoted, unknown))}. Use {listing(CATEGORIES)}, or words such as plant or fish."
        )
    return list(map(category_named, words))
