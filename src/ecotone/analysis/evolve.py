"""How will it evolve?"""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

import numpy as np
import xarray as xr

from ecotone.analysis.effort import ForecastingMeter, forecast, is_forecast
from ecotone.analysis.evolution.classes import ATTRACTING, Strategy, classify
from ecotone.analysis.evolution.continued import strands
from ecotone.analysis.evolution.labelling import Sheet, texts
from ecotone.analysis.evolution.landscape import Landscape, Shape
from ecotone.analysis.evolution.outlook import outlook, usual_resolution
from ecotone.analysis.evolution.singular import find
from ecotone.analysis.options import finite, whole, worker_count
from ecotone.analysis.values import grid_values, with_ranges
from ecotone.analysis.workers import mapped
from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.progress import Progress
from ecotone.base.text import listing
from ecotone.io.recipe import make_recipe, stamp
from ecotone.io.results import free_name
from ecotone.model.base import Address, Model
from ecotone.model.capabilities import Invades, require

MOST_TYPES = 4
_CELLS_AT_ONCE = 64
_RIDGED = "Fitness has a kink at every resident, so it has no Hessian. "
_BY_SIDE = "A trait moves to each side on which mutants invade, and rests over a whole band where none do."
_BY_MEAN = (
    "With several traits, a gradient is the mean of two one-sided slopes, and evolution may rest sooner than it says. "
    "Read the sides from selection, or simulate."
)


def evolve(
    model: Model,
    vary: Mapping[str, Any] | None = None,
    *,
    traits: Any = None,
    covariance: Any = None,
    until: float | None = None,
    types: int | None = None,
    resolution: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Find a model's singular strategies and their kinds, and follow its evolution from the traits that it has.

    With one input to `vary`, the singular strategies are followed over its range. With two, the result is a map of
    the outcomes on their grid.

    Args:
        traits: The traits that evolve, as names or as {name: (low, high)}. By default all, within their own bounds,
            or those that the model names as usual.
        covariance: Of mutations: one variance, one for each trait, or the matrix. By default the model's.
        until: How long to follow the canonical equation. By default until evolution rests.
        types: Into how many types a guild may branch, by default 4. With 0, no evolution is followed.
        resolution: The points along each side of the invasibility plot. With 0 there is none.
        workers: Threads for the cells of a map.
    """
    require(model, Invades, "evolve")
    grids = _grids(model, with_ranges(model, vary))
    if grids and (until, types, resolution) != (None, None, None):
        raise InputError(
            "until, types and resolution shape the result at one set of values, so they cannot go with vary."
        )
    threads = worker_count(workers)
    until = None if until is None else finite("until", until, above=0)
    limits.TYPES.check(most := MOST_TYPES if types is None else whole("types", types, 0), "types")
    if resolution:
        limits.RESOLUTION.check(whole("resolution", resolution, 2), "resolution")
    traits, chosen = _usual_traits(model, grids) if traits is None else (traits, [])
    with np.errstate(all="ignore"):
        ranges = [(values.min(), values.max()) for _, values in grids]
        survey = partial(Landscape, model, traits, [address for address, _ in grids], ranges, covariance)
        sheet = Sheet(landscape := survey())
        if is_forecast(progress) and landscape.costly == 2:
            _forecast(landscape, [len(values) for _, values in grids], most, resolution)
        if not grids:
            (notes, more), kind, rows = outlook(sheet, until, most, resolution), "evolution", ["singular"]
        elif len(grids) == 1:
            notes, more, kind, rows = _along(sheet, np.array(ranges[0])), {}, "strategies", ["sample"]
        else:
            notes, more, kind = _map(sheet, survey, [values for _, values in grids], threads, progress), {}, "outcomes"
            rows = [address.key for address, _ in grids]
        notes += _on_ridges(landscape)
    taken = {*landscape.names, *model.recorded}
    rows = rows if len(grids) == 2 else [free_name(rows[0], taken)]
    options = {"vary": {address.key: values.tolist() for address, values in grids} or None, "traits": landscape.bounds}
    given: dict[str, Any] = {
        "until": until,
        "types": types and int(types),
        "resolution": resolution and int(resolution),
    }
    given["covariance"] = covariance if isinstance(covariance, str | None) else np.ravel(covariance).tolist()
    notes = list(dict.fromkeys([*chosen, *landscape.problem.notes, *notes]))
    for note in notes:
        notify(note)
    more |= {"fitness_per": landscape.problem.unit}
    return sheet.dataset(stamp(kind, make_recipe("evolve", model.recipe(), options | given), rows, notes) | more)


def _forecast(landscape: Landscape, sizes: list[int], types: int, resolution: int | None) -> None:
    """Time some mutants' runs, where each fitness takes a long one, and say roughly what the whole will cost."""
    start, shape, tried = landscape.origin, landscape.origin.shape, 16
    kind = int(shape.types[0])
    own = shape.columns[kind]
    mutants = np.linspace(shape.low[own], shape.high[own], tried)
    start.fitness(kind, np.zeros(1, dtype=int), mutants[:1])  # compiles
    began = time.monotonic()
    start.fitness(kind, np.zeros(tried, dtype=int), mutants)
    search, side = 250 * shape.n**3, usual_resolution(shape) if resolution is None else resolution
    if sizes:
        runs, advice = search * (8 if len(sizes) == 1 else int(np.prod(sizes)) // 3), "A narrower range takes less."
    else:
        runs, advice = search * (3 if types else 1) + side**2, "With types 0 and resolution 0 it takes less."
    forecast(runs, runs * (time.monotonic() - began) / tried, advice)


def _on_ridges(landscape: Landscape) -> list[str]:
    return [_RIDGED + (_BY_MEAN if max(map(len, landscape.free)) > 1 else _BY_SIDE)] if landscape.ridged else []


def _usual_traits(model: Model, grids: list[tuple[Address, np.ndarray]]) -> tuple[list[str] | None, list[str]]:
    """Return the traits that a model lets evolve unless it is asked for others, and a note that says so."""
    varied = {address.quantity.name for address, _ in grids}
    if not (usual := [name for name in getattr(model, "usual_traits", ()) if name not in varied]):
        return None, []
    others = [name for guild in cast(Invades, model).guilds for name in guild.traits if name not in {*usual, *varied}]
    return usual, [(f"Evolving: {listing(usual)}. Held, unless you name them as traits: {listing(others)}.")] * bool(
        others
    )


def _grids(model: Model, vary: Any) -> list[tuple[Address, np.ndarray]]:
    if vary is not None and (not isinstance(vary, Mapping) or len(vary) > 2):
        raise InputError('vary takes one or two inputs with their ranges, as in {"K": (1, 10)}.')
    grids, vary = [], vary or {}
    for key, given in vary.items():
        address = model.address(key)
        if address.quantity.choices or (address.quantity.integer and len(vary) == 1):
            raise InputError(f"{address.key} takes separate values, so it cannot be followed. Run each one by itself.")
        values = np.sort(grid_values(address, given))
        if len(values) < 2:
            raise InputError(f"{address.key} needs a range, as in {address.key}=low:high.")
        address.quantity.notify_unusual(values)
        grids.append((address, values[[0, -1]] if len(vary) == 1 else values))
    if len({address.key for address, _ in grids}) < len(grids):
        raise InputError(f"{grids[0][0].key} is varied twice.")
    limits.OUTCOMES.check(np.prod([len(values) for _, values in grids], dtype=float), "vary")
    return grids


def _along(sheet: Sheet, span: np.ndarray) -> list[str]:
    shape = sheet.landscape.shape()
    found, notes = strands(shape, span)
    strategies = [each for strand in found for each in strand.strategies]
    rows, values = (
        [sheet.dimension("sample", np.arange(len(strategies)))],
        np.array([x for each in found for x in each.values]),
    )
    sheet.add_inputs([rows], [values])
    sheet.add("branch", rows, np.repeat(np.arange(len(found)), [len(each.values) for each in found]), "its number")
    sheet.add("change", rows, texts(word for each in found for word in each.changes), "what changes here, if anything")
    sheet.add_strategies(rows, strategies)
    points = np.array([each.point for each in strategies])
    sheet.add_residents(rows, shape.settle(points, values[:, None]) if strategies else None)
    return notes


def _cells(
    survey: Callable[[], Landscape], values: np.ndarray, watch: Any
) -> tuple[list[tuple[str, str, np.ndarray]], list[str]]:
    """Return each cell's outcome, kinds and nearest attractor, and any notes. A landscape serves one thread."""
    with np.errstate(all="ignore"):
        shape = survey().shape()
        found, cells = find(shape, values), [list[Strategy]() for _ in values]
        for strategy in classify(shape, found, values):
            cells[strategy.row].append(strategy)
    cliffs = {row for row, _ in found.cliffs}
    return [
        (_outcome(cell, found.viable[row], row in cliffs), ", ".join(each.kind for each in cell), _nearest(shape, cell))
        for row, cell in enumerate(cells)
    ], list(shape.problem.notes)


def _map(
    sheet: Sheet, survey: Callable[[], Landscape], grids: list[np.ndarray], workers: int, progress: Progress
) -> list[str]:
    size, done = (len(grids[0]), len(grids[1])), {}
    values = np.stack(np.meshgrid(*grids, indexing="ij"), axis=-1).reshape(-1, 2)
    parts = np.array_split(values, -(-len(values) // _CELLS_AT_ONCE))
    with ForecastingMeter(len(values), progress) as meter:
        meter.what = "cells"
        for number, found in mapped(partial(_cells, survey), parts, workers):
            done[number] = found
            meter.add(len(parts[number]))
    outcomes, kinds, nearest = zip(*(cell for number in sorted(done) for cell in done[number][0]), strict=True)
    dims = [address.key for address in sheet.landscape.varied]
    sheet.add_inputs([[dim] for dim in dims], grids)
    sheet.add("outcome", dims, texts(outcomes).reshape(size), "the kinds of place that evolution can end at")
    sheet.add("kinds", dims, texts(kinds).reshape(size), "all that were found")
    sheet.add_traits(dims, np.reshape(nearest, (*size, -1)))
    return [note for number in sorted(done) for note in done[number][1]]


def _outcome(cell: list[Strategy], viable: bool, cliff: bool) -> str:
    kinds = [kind for kind in (*ATTRACTING, "neutral") if any(each.kind == kind for each in cell)] + ["suicide"] * cliff
    return " or ".join(kinds) or ("no attractor" if viable else "not viable")


def _nearest(shape: Shape, cell: list[Strategy]) -> np.ndarray:
    """Return the attractor that lies nearest to the model's own traits."""
    points, span = [each.point for each in cell if each.kind in ATTRACTING], shape.span
    return min(points, key=lambda point: np.linalg.norm((point - shape.landscape.start) / span), default=np.nan * span)
