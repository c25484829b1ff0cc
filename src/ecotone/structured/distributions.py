"""Size distributions over time."""

from contextlib import suppress

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter1d

from ecotone.analysis.options import finite, time_span
from ecotone.base import limits
from ecotone.base.errors import ComputationError
from ecotone.engines.structured import starts
from ecotone.engines.structured.model import StructuredModel
from ecotone.engines.structured.resting import ERROR
from ecotone.engines.structured.running import columns_of, failure, misgivings
from ecotone.engines.structured.train import CLOSENESS, NOBODY, Simulation, StuckError
from ecotone.model.base import Model
from ecotone.model.quantities import Output
from ecotone.structured.asking import Sheet, population_of, structured

_TIMES, _CLASSES = 400, 120


def distribution(
    model: Model,
    until: float | None = None,
    *,
    since: float | None = None,
    every: float | None = None,
    population: str | None = None,
) -> xr.Dataset:
    """Run a model, and return the `number` in each class of size over time, beside its states and outputs.

    Size is the state under [sizes], or else the first individual state, or age. The result also holds the last
    cohorts, from which `starting` goes on.

    Args:
        until: The last time. By default the model's suggestion.
        since: The first time. By default the model's.
        every: The spacing of the stored times. By default there are about 400.
        population: The one whose sizes are counted. By default the first.
    """
    model = structured(model, "distribution")
    (since, until), k = time_span(model, since, until), population_of(model, population)
    every = None if every is None else finite("every", every, above=0)
    with np.errstate(all="ignore"):
        step, sheet = starts.step_of(model, model.batch()), Sheet(model)
        starts.check_size(model, until - since, step)
        run = _Watched(model, k, step, times := _times(model, since, until, every, 2 * step[0]))
        if len(run.rows) < len(times):
            raise ComputationError(f"{model.about.name}: {failure(run.simulation)[1]}")
        edges, time = _edges(run), sheet.dimension("time", times, unit=model.about.time_unit)
        columns, numbers = columns_of(model, run.simulation, run.rows), run.counted(edges)
        twin = _Watched(model, k, (2 * step[0], 2 * step[1]), times)
        columns[ERROR] = _error(run, numbers, twin, twin.counted(edges))
        for name in (name for name in model.recorded if name in columns):
            sheet.put(model.recorded[name], "state" if name in model.states else "output", [time], columns[name])
        _add_classes(sheet, time, run.row, edges, numbers)
        _add_cohorts(sheet, run.simulation)
        notes = misgivings(model, model.batch(), None, float(np.median(columns[ERROR])), run.simulation.negative)
    options = {"until": until, "since": since, "every": every, "population": population}
    return sheet.dataset("distribution", options, [time], notes)


def _times(model: StructuredModel, since: float, until: float, every: float | None, step: float) -> np.ndarray:
    """Return the times to store. By default they are whole steps apart, since each of them ends a step."""
    spacing = every or step * np.ceil((until - since) / _TIMES / step)
    limits.RESULT_VALUES.check((until - since) / spacing * 2000, "every", "Store fewer times.")
    for name, series in model.biology.forcing.items():
        series.require(name, since, until)
    return np.append(np.arange(since, until - 1e-9 * spacing, spacing), until)


def _size_row(model: StructuredModel, k: int) -> int:
    growing = model.biology.populations[k].growth
    return next((row for row, name in enumerate(model.program.states) if name in growing), model.program.d + 1)


class _Watched:
    """A run's row at each time that it reached, and the cohorts of each lineage of one population."""

    def __init__(self, model: StructuredModel, k: int, step: tuple[float, float], times: np.ndarray) -> None:
        members, rows, d = starts.all_members(model.program, model.batch()), [], model.program.d
        self.simulation = simulation = starts.simulation_of(model, members, step)
        self.step, self.row, self.seen = step, _size_row(model, k), list[list[np.ndarray]]()
        simulation.keep_apart(self.row)
        simulation.start(times[0], *starts.start_of(model, members, step[0]))
        held = 0
        with suppress(StuckError):
            for time in times:
                *_, last = simulation.go(time)
                pairs = zip(simulation.cohorts, simulation.lineages, strict=True)
                kept = (each[each[:, d] > NOBODY] for each, member in pairs if member.population == k)
                self.seen.append([each[:, [self.row, d, d + 1]] for each in kept])  # size, log number and age
                rows.append(last[-1].copy())
                held += sum(each.size for each in self.seen[-1])
                limits.RESULT_VALUES.check(held, "distribution", "Store fewer times, with every.")
        self.rows = np.array(rows)

    def counted(self, edges: np.ndarray) -> np.ndarray:
        """Return (time, class) numbers."""
        numbers = np.zeros((len(self.seen), len(edges) - 1))
        for counts, lineages in zip(numbers, self.seen, strict=True):
            for sizes, logs, ages in (each.T for each in lineages):
                counts += _counted(sizes, _reach(sizes, ages, self.step), np.exp(logs), edges)
        return numbers


def _edges(run: _Watched) -> np.ndarray:
    """Return classes that cover all but the rarest sizes. Over a wide range they are even in the logarithm."""
    sizes, logs, _ = np.vstack([each for lineages in run.seen for each in lineages]).T
    sizes = sizes[logs > logs.max(initial=NOBODY) - 25]
    low, high = (sizes.min(), sizes.max()) if len(sizes) else (0.0, 1.0)
    high = high if high > low else low + abs(low) + 1
    edges = (np.geomspace if _is_wide(low, high) else np.linspace)(low, high, _CLASSES + 1)
    edges[[0, -1]] = low, high
    return edges


def _is_wide(low: float, high: float) -> bool:
    return low > 0 and high > 20 * low


def _error(run: _Watched, numbers: np.ndarray, twin: _Watched, coarse: np.ndarray) -> np.ndarray:
    """Return a third of the gap to a run with twice the step, in the environment or in the numbers up to each size."""
    found, count = np.full(len(numbers), np.inf), len(coarse)
    if count:
        states = slice(1, 1 + len(run.simulation.environment))
        gaps = [np.abs(np.cumsum(numbers[:count] - coarse, axis=1)).mean(axis=1)]
        gaps += list(np.abs(run.rows[:count] - twin.rows)[:, states].T)
        sizes = np.abs(np.column_stack([numbers.sum(axis=1), run.rows[:, states]]))
        peaks = maximum_filter1d(sizes, 1 + len(sizes) // 10, axis=0)[:count] + 1e-300
        found[:count] = (np.column_stack(gaps) / peaks).max(axis=1) / 3
    return found


def _add_classes(sheet: Sheet, time: str, row: int, edges: np.ndarray, numbers: np.ndarray) -> None:
    model = sheet.model
    size = model.biology.individual[row] if row < model.program.d else Output("age", unit=model.about.time_unit)
    middles = np.sqrt(edges[:-1] * edges[1:]) if _is_wide(edges[0], edges[-1]) else (edges[:-1] + edges[1:]) / 2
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
