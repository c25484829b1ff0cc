"""Start runs from a table of cohorts, or from where an earlier run ended."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup, quoted
from ecotone.engines.structured import limits
from ecotone.engines.structured.model import StructuredModel, declared_life_history
from ecotone.io.results import own
from ecotone.io.selecting import select_rows
from ecotone.io.tables import Table, as_table
from ecotone.model.base import Model
from ecotone.model.entries import Source
from ecotone.structured.asking import population_of, structured


def starting(
    model: Model,
    cohorts: Any,
    *,
    population: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
) -> Model:
    """Return a model whose runs start from other cohorts.

    Args:
        cohorts: A table (a file, a data frame or a mapping of columns) with `number`, and any of `age` and the
            individual states; what is left out is as at birth. Or a result of `distribution`, whose last time,
            cohorts and environment are then the start.
        population: The one that a table describes. By default the first.
        columns: The table's column for each of those names, as in {"l": "length"}. Others are then left out.
        where: The rows to use, as {column: value, list of values or "low:high"}.
    """
    model = structured(model, "starting")
    document, k = dict(model.recipe()["equations"]), population_of(model, population)
    settings = {name: value for name, value in model.settings.items() if name != "start_from"}
    if not isinstance(cohorts, xr.Dataset):
        lists = {k: _tabled(cohorts, _known(model, k), columns or {}, where or {})}
    elif cohorts.attrs.get("ecotone_kind") != "distribution":
        raise InputError("Only a result of distribution holds the cohorts to start from.")
    elif columns or where:
        raise InputError("columns and where are for a table of cohorts, not for a result.")
    else:
        lists, document["since"] = _saved(model, cohorts)
        settings |= {name: float(cohorts[name][-1]) for name in model.states}
    for k, listed in lists.items():
        life, own_table = document["life_history"], model.biology.populations[k].name
        nested = own_table in life and isinstance(life[own_table], Mapping) and "mortality" not in life
        document["life_history"] = life | (
            {own_table: life[own_table] | {"cohorts": listed}} if nested else {"cohorts": listed}
        )
    document["parameters"] = {
        key: value for key, value in document.get("parameters", {}).items() if key != "start_from"
    }
    return declared_life_history(document, Source(model.about.name), model.about.name).replace(settings)


def _known(model: StructuredModel, k: int) -> list[str]:
    population = model.biology.populations[k]
    several = ["birth"] * (len(population.births) > 1)
    return ["number", "age", *population.growth, *(each.name for each in population.stages), *several]


def _saved(model: StructuredModel, result: xr.Dataset) -> tuple[dict[int, list[dict[str, float]]], float]:
    """Return the last cohorts of each population, and their time."""
    names, table = own(result, "feature").tolist(), own(result, "cohorts")
    if missing := [name for name in (*model.program.states, *model.states) if name not in [*names, *result]]:
        raise InputError(f"That result is of another model: it lacks {missing[0]}.")
    found = {}
    for k in range(len(model.biology.populations)):
        known = _known(model, k)
        rows = table[table[:, 0] == k].tolist()
        found[k] = [{name: value for name, value in zip(names, row, strict=True) if name in known} for row in rows]
    return found, float(own(result, "time")[-1])


def _tabled(given: Any, known: list[str], columns: Any, where: Any) -> list[dict[str, float]]:
    if not isinstance(columns, Mapping) or not isinstance(where, Mapping):
        raise InputError('columns and where each take a dictionary, as in columns={"number": "count"}.')
    table = select_rows(as_table(given, expect=[*known, *map(str, [*columns.values(), *where])]), where)
    limits.COHORTS.check(len(table), table.source)
    if not len(table):
        raise InputError(f"{table.source} has no rows. Give one for each cohort.")
    found = _headings(table, known, columns, where)
    values = {name: table.numbers(column) for name, column in found.items()}
    for name in ("number", "age"):
        if len(negative := np.flatnonzero(values.get(name, np.zeros(0)) < 0)):
            raise InputError(f"{table.where(negative[0], found[name])}: it cannot be negative.")
    return [dict(zip(values, row, strict=True)) for row in np.column_stack(list(values.values())).tolist()]


def _headings(table: Table, known: list[str], columns: Mapping[str, str], where: Mapping[str, Any]) -> dict[str, str]:
    """Return the column of each name. Without `columns`, one that has no use may be a misspelt state."""
    named = {lookup(str(name), known, "property of a cohort"): str(column) for name, column in columns.items()}
    found = {name: column for name in known if name not in named and (column := table.find(name))} | named
    used = [*found.values(), *(table.find(str(name)) for name in where)]
    strays = [] if named else [name for name in table.columns if name not in used]
    if "number" not in found or strays:
        cause = f"the column {quoted(strays[0])} has no use" if "number" in found else "it lacks the column number"
        raise InputError(
            f"{table.source}: {cause}. A cohort takes {listing(known)}. Name their columns with --column NAME=COLUMN."
        )
    return found
