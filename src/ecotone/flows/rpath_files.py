"""Reading the two tables of an Ecopath model as Rpath writes them: base parameters, and diets."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, printable, quoted
from ecotone.flows import limits
from ecotone.flows.sheets import LARGEST, amounts, is_remarks, table_of
from ecotone.io import cells
from ecotone.io.grid import Grid
from ecotone.io.sources import data_file
from ecotone.io.tables import Table

COLUMNS = ("Group", "Type", "Biomass", "PB", "QB", "EE", "ProdCons", "BioAcc", "Unassim", "DetInput")
PRODUCER, DETRITUS, FLEET = 1, 2, 3
_BASE = re.compile("base|model", re.IGNORECASE)
_DIET_SLACK = 0.02


@dataclass(frozen=True)
class Inputs:
    """The groups in the order living, detritus, fleets. A parameter that is left blank is NaN."""

    table: Table
    groups: list[str]
    values: dict[str, np.ndarray]  # for each of COLUMNS but the first: (group,)
    fate: np.ndarray  # (group, detritus)
    landings: np.ndarray  # (group, fleet)
    discards: np.ndarray  # (group, fleet)
    diet: np.ndarray  # (living or detritus prey, then imports; living consumer)
    notes: tuple[str, ...]


def is_base(grid: Grid) -> bool:
    return any({"group", "type", "biomass", "pb"} <= set(map(cells.key, row.cells)) for row in grid.rows[:50])


def partner(path: Any, of_base: bool) -> Any | None:
    """Find NAME_diet.csv beside NAME_base.csv, or the other way round."""
    if not isinstance(path, str | os.PathLike):
        return None
    given = Path(path)
    wanted = (
        [_BASE.sub("diet", given.name)]
        if of_base
        else [given.name.lower().replace("diet", word) for word in ("base", "model")]
    )
    names = {name.casefold() for name in wanted} - {given.name.casefold()}
    try:
        found = [each for each in sorted(given.parent.iterdir()) if each.name.casefold() in names] if names else []
    except OSError:
        return None
    return replace(data_file(path), path=found[0]) if found else None


def read_inputs(base: Any, diet: Any = None, grid: Grid | None = None) -> Inputs:
    table = table_of(grid or base, COLUMNS)
    limits.COMPARTMENTS.check(len(table), table.source)
    groups, kinds = _groups(table), _kinds(table)
    values = {"Type": kinds} | {name: _parameter(table, name) for name in COLUMNS[2:]}
    fate, landings, discards = _by_position(table, int(np.sum(kinds == DETRITUS)), int(np.sum(kinds == FLEET)))
    if diet is None and (diet := partner(base, of_base=True)) is None:
        raise InputError(
            f"{table.source}: an Ecopath model needs its diets too. Put NAME_diet.csv beside NAME_base.csv, "
            "or name the file with --diet."
        )
    diets = table_of(diet, groups)
    shares, notes = _diet(diets, groups, kinds)
    return Inputs(table, groups, values, fate, landings, discards, shares, (*table.notes, *diets.notes, *notes))


def title_of(base: Any) -> str:
    stem = printable(Path(base).stem) if isinstance(base, str | os.PathLike) else ""
    return _BASE.sub("", stem).strip("_- .") or stem


def _groups(table: Table) -> list[str]:
    groups, seen = table.text("Group"), set()
    for row, name in enumerate(groups):
        if not name or name in seen:
            raise InputError(f"{table.where(row)}: each group needs a name of its own.")
        seen.add(name)
    return groups


def _kinds(table: Table) -> np.ndarray:
    kinds = table.numbers("Type")
    for row in np.flatnonzero((kinds < 0) | ((kinds > PRODUCER) & ~np.isin(kinds, (DETRITUS, FLEET))))[:1]:
        raise InputError(
            f"{table.where(row, 'Type')}: expected 0 (consumer), 1 (producer), a share between them, "
            f"2 (detritus) or 3 (fleet), not {kinds[row]:g}."
        )
    for row in np.flatnonzero(np.diff(np.maximum(kinds, PRODUCER)) < 0)[:1]:
        raise InputError(f"{table.where(row + 1)}: living groups must come first, then detritus, then fleets.")
    if not len(kinds) or kinds[0] > PRODUCER:
        raise InputError(f"{table.source}: there is no living group in it.")
    return kinds


def _parameter(table: Table, name: str) -> np.ndarray:
    values = table.numbers(name, allow_missing=True)
    low, high = -LARGEST if name == "BioAcc" else 0, 1 if name == "Unassim" else LARGEST
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        raise InputError(f"{table.where(row, name)}: it must lie between {low:g} and {high:g}, not at {values[row]:g}.")
    return values


def _shares(table: Table, columns: list[int]) -> np.ndarray:
    """Read columns in which NA, as R writes it, means none."""
    known = ([row for row, cell in enumerate(table.text(column)) if not cells.is_missing(cell)] for column in columns)
    block = np.zeros((len(table), len(columns)))
    for place, (column, rows) in enumerate(zip(columns, known, strict=True)):
        block[rows, place] = amounts(table, column, rows)
    return block


def _by_position(table: Table, pools: int, fleets: int) -> list[np.ndarray]:
    first = 1 + max(table.columns.index(table.find(name) or name) for name in COLUMNS)
    rest = [column for column in range(first, len(table.columns)) if not is_remarks(table, column)]
    if len(rest) != pools + 2 * fleets:
        raise InputError(
            f"{table.where(len(table) - 1)}: the groups end here, with {pools} of detritus and "
            f"{counted(fleets, 'fleet')}. That makes {pools + 2 * fleets} columns of fates, landings and discards, "
            f"but there are {len(rest)}. Is the file cut off?"
        )
    fate, *catches = np.split(_shares(table, rest), [pools, pools + fleets], axis=1)
    for row in np.flatnonzero(fate.sum(axis=1) > 1 + _DIET_SLACK)[:1]:
        raise InputError(f"{table.where(row)}: the fates add up to {fate[row].sum():g}, which is more than 1.")
    return [fate, *catches]


def _diet(table: Table, groups: list[str], kinds: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Put the diets in the order of the groups. R turns the spaces of a heading into dots, which does not matter."""
    living, prey = int(np.sum(kinds <= PRODUCER)), int(np.sum(kinds < FLEET))
    words = [column for column in range(len(table.columns)) if is_remarks(table, column)] or [0]
    counting = table.text(0) == [str(row + 1) for row in range(len(table))] and table.columns[0].startswith("column")
    eaters = [column for column in range(counting, len(table.columns)) if column not in words]
    rows = _places(table, table.text(words[0]), [*groups[:prey], "Import"], "row")
    if missing := [name for i, name in enumerate(groups[:prey]) if i not in rows]:
        where = table.where(len(table) - 1) if len(table) else table.source
        raise InputError(f"{where}: the diets end here, with no row for the prey {listing(map(quoted, missing), 3)}.")
    columns = _places(table, [table.columns[column] for column in eaters], groups, "column")
    diet = np.zeros((prey + 1, len(groups)))
    diet[np.ix_(rows, columns)] = _shares(table, eaters)
    diet, notes = diet[:, :living], []
    totals = np.where(kinds[:living] == PRODUCER, 1, diet.sum(axis=0))
    for i in np.flatnonzero(abs(totals - 1) > _DIET_SLACK):
        text = f"{table.source}: the diet of {quoted(groups[i])} adds up to {totals[i]:g}, not to 1."
        if not 0.5 < totals[i] < 1.5:
            raise InputError(f"{text} Consumers belong in the columns, with shares and not percentages.")
        notes.append(f"{text} It is used as it is.")
    return diet, notes


def _places(table: Table, labels: list[str], known: list[str], what: str) -> list[int]:
    exact, loose = {name: i for i, name in enumerate(known)}, {cells.key(name): i for i, name in enumerate(known)}
    places: dict[int, None] = {}
    for row, label in enumerate(labels):
        place = exact.get(label, loose.get(cells.key(label), loose.get(cells.key(label).removesuffix("s"))))
        if place is None or place in places:
            cause = "is no group of the model" if place is None else "comes twice"
            raise InputError(
                f"{table.where(row) if what == 'row' else table.source}: the {what} {quoted(label)} {cause}."
            )
        places[place] = None
    return list(places)
