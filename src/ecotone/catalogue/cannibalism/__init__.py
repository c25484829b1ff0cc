"""Size-dependent cannibalism under harvesting: a life history like any user's."""

from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.engines.equations import model_with
from ecotone.io.tables import as_table
from ecotone.io.toml import read_toml
from ecotone.model.base import Model
from ecotone.model.entries import Source

EQUATIONS = Path(__file__).with_name("cannibalism.toml")
_OF_THE_WINDOW = ("delta", "phi", "epsilon", "kernel", "l_c", "l_v", "s_v")
_COLUMNS = {
    "cannibal": ("cannibal", "cannibal length", "predator", "predator length", "actor"),
    "victim": ("victim", "victim length", "prey", "prey length", "target"),
    "rate": ("rate", "attack rate", "attack", "value"),
}


def build(attacks: Any = None, **values: Any) -> Model:
    document, text = read_toml(EQUATIONS)
    if attacks is not None:
        if idle := [name for name in _OF_THE_WINDOW if name in values]:
            raise InputError(f"With a table of attacks, {listing(idle)} would have no effect.")
        window, traits = document["windows"]["cannibalism"], document["evolving"][0]["traits"]
        window |= {"kernel": 1, "full": 1, "table": _grid(attacks)}
        window["within"] = [min(window["table"]["targets"]), max(window["table"]["actors"])]
        document["evolving"][0]["traits"] = {name: span for name, span in traits.items() if name not in _OF_THE_WINDOW}
    return model_with(document, Source("cannibalism", text), "cannibalism", values)


def _grid(attacks: Any) -> dict[str, list[Any]]:
    """Read one rate for each pair of lengths."""
    table = as_table(attacks, expect=[name for names in _COLUMNS.values() for name in names])
    found = {role: table.find(*names) for role, names in _COLUMNS.items()}
    if missing := [role for role, column in found.items() if column is None]:
        raise InputError(f"{table.source}: there is no column {listing(missing)}. It has {listing(table.columns)}.")
    cannibals, victims, rates = (table.numbers(str(column)) for column in found.values())
    if len(bad := np.flatnonzero((cannibals <= 0) | (victims <= 0) | (rates < 0))):
        raise InputError(f"{table.where(bad[0])}: lengths must be above 0, and a rate cannot be negative.")
    (actors, rows), (targets, columns) = (np.unique(each, return_inverse=True) for each in (cannibals, victims))
    _, firsts = np.unique(rows * len(targets) + columns, return_index=True)
    if len(repeats := np.setdiff1d(np.arange(len(rates)), firsts)):
        raise InputError(f"{table.where(repeats[0])}: this pair of lengths has a rate already.")
    if min(len(actors), len(targets)) < 2 or len(rates) < len(actors) * len(targets):
        raise InputError(
            f"{table.source}: give a rate for every pair of two or more lengths of cannibals and of victims. "
            f"It has {len(rates):,} of {len(actors):,} x {len(targets):,}. Write 0 where there are no attacks."
        )
    grid = np.empty((len(actors), len(targets)))
    grid[rows, columns] = rates
    return {"actors": actors.tolist(), "targets": targets.tolist(), "values": grid.tolist()}
