"""Size distributions over time, and runs that start from a list of cohorts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ecotone.base import limits as general
from ecotone.base.errors import ComputationError, InputError
from ecotone.engines.structured import limits, starts
from ecotone.engines.structured.asking import Sheet, population_of, structured
from ecotone.engines.structured.model import StructuredModel, declared_life_history
from ecotone.engines.structured.running import columns_of, failure
from ecotone.engines.structured.train import CLOSENESS, NOBODY, Simulation, StuckError
from ecotone.io.results import own
from ecotone.io.tables import as_table
from ecotone.model.base import Model
from ecotone.model.entries import Source
from ecotone.model.quantities import Output, Parameter

_TIMES, _CLASSES = 400, 120


def distribution(
    model: Model, until: float | None = None, *, every: float | None = None, population: str | None = None
) -> xr.Dataset:
    """Run a model, and return the `number` in each class of size over time, beside its states and outputs.

    Size is the state under [sizes], or else the first individual state, or age. The result also holds the last
    cohorts, from which `starting` goes on.

    Args:
        until: The last time. By default the model's suggestion.
        every: The spacing of the stored times. By default there are about 400.
        population: The one whose sizes are counted. By default the first.
    """
    model = structured(model, "distribution")
    since, k = model.about.since, population_of(model, population)
    until = since + model.about.until if until is None else _above("until", until, since)
    with np.errstate(all="ignore"):
        members, step = starts.all_members(model.program, model.batch()), starts.step_of(model, model.batch())
        limits.COHORT_STEPS.check((until - since) / step[0], model.about.name, "Shorten the run.")
        spacing = step[0] * np.ceil((until - since) / _TIMES / step[0]) if every is None else _above("every", every, 0)
        general.RESULT_VALUES.check((until - since) / spacing * 2000, "every", "Store fewer times.")
        for name, series in model.biology.forcing.items():
            series.require(name, since, until)
        times = np.append(np.arange(since, until - 1e-9 * spacing, spacing), until)
        simulation = starts.simulation_of(model, members, step)
        simulation.keep_apart(_size_row(model, k))
        simulation.start(since, *starts.start_of(model, members, step[0]))
        rows, seen = _watched(simulation, times, k)
        sheet, columns = Sheet(model), columns_of(model, simulation, rows)
        time = sheet.dimension("time", times, unit=model.about.time_unit)
        for name in (name for name in model.recorded if name in columns):
            sheet.put(model.recorded[name], "state" if name in model.states else "output", [time], columns[name])
        _add_classes(sheet, time, seen, k, step)
        _add_cohorts(sheet, simulation)
    options = {"until": until, "every": every and float(every), "population": population}
    return sheet.dataset("distribution", options, [time], [])


def _above(name: str, given: Any, least: float) -> float:
    value = Parameter(name, 0).numbers(given)
    if value.ndim or value <= least:
        raise InputError(f"{name} must be one number above {least:g}.")
    return float(value)


def _size_row(model: StructuredModel, k: int) -> int:
    growing = model.biology.populations[k].growth
    return next((row for row, name in enumerate(model.program.states) if name in growing), model.program.d + 1)


def _watched(simulation: Simulation, times: np.ndarray, k: int) -> tuple[np.ndarray, list[list[np.ndarray]]]:
    """Return the simulation's row at each time, and the cohorts of each lineage of one population."""
    rows, seen, d = [], [], simulation.program.d
    for time in times:
        try:
            *_, last = simulation.go(time)
        except StuckError:
            raise ComputationError(f"{simulation.program.biology.about.name}: {failure(simulation)[1]}") from None
        pairs = zip(simulation.cohorts, simulation.lineages, strict=True)
        rows.append(last[-1])
        seen.append([each[each[:, d] > NOBODY, : d + 2] for each, member in pairs if member.population == k])
    return np.array(rows), seen


def _add_classes(sheet: Sheet, time: str, seen: list[list[np.ndarray]], k: int, step: tuple[float, float]) -> None:
    model, d = sheet.model, sheet.model.program.d
    row = _size_row(model, k)
    size = model.biology.individual[row] if row < d else Output("age", unit=model.about.time_unit)
    everyone = np.vstack([each for lineages in seen for each in lineages])
    sizes = everyone[everyone[:, d] > everyone[:, d].max(initial=NOBODY) - 25, row]
    low, high = (sizes.min(), sizes.max()) if len(sizes) else (0.0, 1.0)
    high = high if high > low else low + abs(low) + 1
    geometric = low > 0 and high > 20 * low
    edges = (np.geomspace if geometric else np.linspace)(low, high, _CLASSES + 1)
    edges[[0, -1]] = low, high
    numbers = np.zeros((len(seen), _CLASSES))
    for counts, lineages in zip(numbers, seen, strict=True):
        for each in lineages:
            counts += _counted(each[:, row], _reach(each[:, row], each[:, d + 1], step), np.exp(each[:, d]), edges)
    middles = np.sqrt(edges[:-1] * edges[1:]) if geometric else (edges[:-1] + edges[1:]) / 2
    classes = sheet.dimension("size_class", middles, size.doc or size.name, size.unit)
    sheet.add("class_start", [classes], edges[:-1], "least size in the class", size.unit)
    sheet.add("width", [classes], np.diff(edges), "width of the class", size.unit)
    sheet.add("number", [time, classes], numbers, "number of individuals in the class")


def _reach(sizes: np.ndarray, ages: np.ndarray, step: tuple[float, float]) -> np.ndarray:
    """Return how far in size each cohort spreads: to the nearer neighbour from the same stream of births.

    Such neighbours were born a step apart, or have merged with those between them. Across any other gap there is no
    one, so a founder or the young of one pulse keep their one size.
    """
    gaps, waits = np.abs(np.diff(sizes)), np.abs(np.diff(ages)) / step[0]
    joined = ((waits > 1e-3) & (waits < 2.5)) | (gaps < 4 * CLOSENESS * step[1] * np.abs(sizes[1:]))
    gaps = np.where(joined, gaps, np.inf)
    return np.nan_to_num(np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)), posinf=0)[: len(sizes)]


def _counted(sizes: np.ndarray, reach: np.ndarray, numbers: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Count cohorts into classes, each spread evenly over its reach on either side."""
    low, high = (np.clip(sizes + side * reach, edges[0], edges[-1]) for side in (-1, 1))
    below = ((edges[:, None] - low) / (high - low + 1e-300)).clip(0, 1)
    below[-1] = 1
    return np.diff(below, axis=0) @ numbers


def _add_cohorts(sheet: Sheet, simulation: Simulation) -> None:
    program, d = simulation.program, simulation.program.d
    stages = [place for place, each in enumerate(program.switches) if each.stage and each.name in program.acting]
    tables = []
    for line, (rows, member) in enumerate(zip(simulation.cohorts, simulation.lineages, strict=True)):
        rows = rows[rows[:, d] > NOBODY]
        kind = np.tile([member.population, line - simulation.family[line] + 1], (len(rows), 1))
        tables.append(
            np.column_stack(
                [
                    kind,
                    np.exp(rows[:, d]),
                    rows[:, d + 1],
                    rows[:, :d],
                    rows[:, d + 2 + np.array(stages, dtype=int)] > 0,
                ]
            )
        )
    names = [
        "population",
        "birth",
        "number",
        "age",
        *program.states,
        *(program.switches[place].name for place in stages),
    ]
    table = np.vstack(tables)
    dims = [sheet.dimension("cohort", np.arange(len(table))), sheet.dimension("feature", np.array(names, dtype=object))]
    sheet.add("cohorts", dims, table, "the cohorts at the last time")


def starting(model: Model, cohorts: Any, *, population: str | None = None) -> Model:
    """Return a model whose runs start from other cohorts.

    Args:
        cohorts: A table (a file, a data frame or a mapping of columns) with `number`, and any of `age` and the
            individual states; what is left out is as at birth. Or a result of `distribution`, whose last cohorts
            and environment are then the start.
        population: The one that a table describes. By default the first.
    """
    model = structured(model, "starting")
    settings = {name: value for name, value in model.settings.items() if name != "start_from"}
    if getattr(cohorts, "attrs", {}).get("ecotone_kind") == "distribution":
        lists = _saved(model, cohorts)
        settings |= {name: float(cohorts[name][-1]) for name in model.states}
    else:
        lists = {population_of(model, population): _tabled(model, cohorts, population_of(model, population))}
    document = dict(model.recipe()["equations"])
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


def _saved(model: StructuredModel, result: xr.Dataset) -> dict[int, list[dict[str, float]]]:
    names, table = own(result, "feature").tolist(), own(result, "cohorts")
    if missing := [name for name in (*model.program.states, *model.states) if name not in [*names, *result]]:
        raise InputError(f"That result is of another model: it lacks {missing[0]}.")
    found = {}
    for k in range(len(model.biology.populations)):
        known = _known(model, k)
        rows = table[table[:, 0] == k].tolist()
        found[k] = [{name: value for name, value in zip(names, row, strict=True) if name in known} for row in rows]
    return found


def _tabled(model: StructuredModel, given: Any, k: int) -> list[dict[str, float]]:
    known = _known(model, k)
    table = as_table(given, expect=known)
    limits.COHORTS.check(len(table), table.source)
    if not len(table):
        raise InputError(f"{table.source} has no rows. Give one for each cohort.")
    found = {name: column for name in known if (column := name if name in table.columns else table.find(name))}
    if "number" not in found or (strays := [name for name in table.columns if name not in found.values()]):
        stray = f"has a column {strays[0]!r}" if "number" in found else "lacks the column number"
        raise InputError(f"{table.source} {stray}. A table of cohorts takes: {', '.join(known)}.")
    columns = {name: table.numbers(column) for name, column in found.items()}
    for name in ("number", "age"):
        if len(negative := np.flatnonzero(columns.get(name, np.zeros(0)) < 0)):
            raise InputError(f"{table.where(negative[0], found[name])}: it cannot be negative.")
    return [dict(zip(columns, row, strict=True)) for row in np.column_stack(list(columns.values())).tolist()]
