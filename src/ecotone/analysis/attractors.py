"""Where can a model end up, and from which starts?"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.labelling import Labeller
from ecotone.analysis.longrun.census import ATTRACTING, Census, Group
from ecotone.analysis.longrun.convoy import Convoy, periods, sizes
from ecotone.analysis.longrun.fates import Fate, Search
from ecotone.analysis.longrun.layout import Layout, element_names
from ecotone.analysis.longrun.probing import habits
from ecotone.analysis.longrun.starts import picked_starts
from ecotone.analysis.longrun.totals import Conserved, agree, conserved
from ecotone.analysis.options import (
    chosen_outputs,
    fixed_seed,
    solver_options,
    time_span,
    watched,
    whole,
    width_of,
    worker_count,
)
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.progress import Progress
from ecotone.base.text import counted, listing
from ecotone.model.base import Model
from ecotone.model.capabilities import STATISTICS, Runs, require
from ecotone.model.quantities import State

_STARTS, _FIELD_STARTS = 64, 12
_DOUBLINGS, _FIELD_DOUBLINGS = 7, 4
_PATH, _MOST_PATHS = 2000, 12  # samples of an attractor to draw it by, and how many attractors get them


def attractors(
    model: Model,
    vary: Mapping[str, Any] | None = None,
    *,
    draw: Mapping[str, Any] | None = None,
    starts: int | None = None,
    until: float | None = None,
    outputs: str | Sequence[str] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
    rtol: float | None = None,
    atol: float = 0.0,
    max_step: float | None = None,
    solver: str = "auto",
) -> xr.Dataset:
    """Run a model from many starts, and return its attractors with their types and basins.

    An attractor is an equilibrium, a cycle, a torus or chaos. Starts that reach none are listed as saddle,
    unsettled, diverged or failed. Options that are not listed here are those of `sweep`.

    Args:
        vary: A grid of starting values. Without it or `draw`, starts are picked over the scales that runs visit,
            with the conserved totals of the model's own start.
        draw: Starting values to draw, `starts` times.
        starts: How many starts to pick or draw. By default 64, or 12 in space.
        until: The length of the first round. A run that has not settled goes on, for up to 128 times as long.
        seed: Of the picked or drawn starts. Picked ones have 0 by default.
    """
    require(model, Runs, "attractors")
    worker_count(workers)
    first, tuning = time_span(model, 0, until)[1], solver_options(model, rtol, atol, max_step, solver)
    if model.discrete:
        first = max(first, 8.0)
        limits.MAP_STEPS.check(first * 2**_DOUBLINGS, "until", "Runs that do not settle go on far beyond it.")
    record, count = chosen_outputs(model, outputs, spatial=False), _checked_count(model, vary, draw, starts)
    layout = Layout(model, vary, count, seed, draw=draw) if vary or draw else None
    _check_starts(model, layout, count)
    own = Convoy(model, model.batch(), tuning)
    idle = _idle_values(own, first)
    kept = conserved(model, (layout.convoy(np.arange(layout.size), tuning) if layout else own).state)
    own.laws = kept.laws
    layout = layout or _picked(own, first, idle, count or 1, fixed_seed(seed))
    everyone = layout.convoy(np.arange(layout.size), tuning)
    everyone.laws, scale = kept.laws, _scale(everyone)
    layout.notes.update(_totals_note(kept, everyone.state, picked=not (vary or draw)))
    fates: dict[int, Fate] = {}

    def work(runs: np.ndarray, convoy: Convoy) -> None:
        convoy.laws = kept.laws
        found = Search(convoy, scale, idle).settle(first, _FIELD_DOUBLINGS if model.grid else _DOUBLINGS)
        fates.update(zip(runs.tolist(), found, strict=True))

    layout.each(work, tuning, (1000 if model.discrete else 4000) * width_of(model, watched(model)), workers, progress)
    census = Census(everyone, scale, idle)
    found = census.take([fates[run] for run in range(layout.size)])
    options = {"draw": layout.design.recipe["draw"], "starts": count, "until": first, "outputs": record, **tuning}
    return _labelled(layout, census, found, options).assign_attrs(shown=json.dumps(model.shown))


def _checked_count(model: Model, vary: Any, draw: Any, starts: Any) -> int | None:
    if vary and not draw:
        if starts is not None:
            raise InputError("vary lists the starts, so there are none to pick. Leave out starts, or add draw.")
        return None
    count = whole("starts", (_FIELD_STARTS if model.grid else _STARTS) if starts is None else starts, 1)
    limits.RUNS.check(count, "starts")
    return count


def _check_starts(model: Model, layout: Layout | None, count: int | None) -> None:
    for dimension in layout.design.dimensions if layout else ():
        for address, _ in dimension.columns:
            if not isinstance(address.quantity, State):
                raise InputError(
                    f"attractors compares the starts of one model, and {address.key} is a parameter. "
                    "Set it to one value, or follow it with orbits or hysteresis."
                )
    runs = layout.size if layout else count or 1
    limits.RESULT_VALUES.check(runs * (10 * width_of(model, model.states) + 100), "attractors", "Use fewer starts.")


def _idle_values(own: Convoy, length: float) -> np.ndarray:
    noisy, idle = habits(own, length)
    if noisy[0]:
        raise InputError(
            f"{own.model.about.name} has noise, so its runs never settle. Set any noise level to 0 to find the "
            "attractors that it moves among, or use sweep with replicates."
        )
    return idle[0]


def _picked(own: Convoy, length: float, idle: np.ndarray, count: int, seed: int) -> Layout:
    model, first = own.model, 0
    starts, cases = picked_starts(own, length, idle | own.extinct[0], count, seed), {}
    for name, state in model.states.items():
        block = starts[:, first : (first := first + state.size)]
        cases[f"{name}(0)"] = block if state.axis else block[:, 0]
    return Layout(model, None, None, seed, cases=cases)


def _totals_note(kept: Conserved, starts: np.ndarray, picked: bool) -> list[str]:
    if not kept.names:
        return []
    if picked:
        words = "So the attractors depend on the starting total, and all starts have that of the model's own."
    elif agree(kept.laws, starts, starts[:1]).all():
        words = "So the attractors depend on the starting total, which all these starts share."
    else:
        words = (
            "These starts differ in their total, and each keeps its own. So ends of one type with the same states "
            "present count as one continuum. Give the starts one total to tell them apart."
        )
    return [f"Conserved: {listing(kept.names)}. {words}"]


def _scale(everyone: Convoy) -> np.ndarray:
    """Return the size of each state value, from the starts."""
    size = sizes(everyone.model, everyone.state)
    middle = np.quantile(size, 0.75, axis=0)
    return np.where(middle > 0, middle, np.where(size.max(axis=0) > 0, size.max(axis=0), size.max() or 1.0))


def _shown(model: Model, record: Sequence[str]) -> list[str]:
    """Return the quantities whose path is kept: the first few that are not spatial."""
    return [name for name in record if not model.recorded[name].spatial][:3] or list(watched(model)[:1])


def _portrait(census: Census, group: Group, record: Sequence[str], drawn: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return a group's summary, over one period of a cycle, and a path to draw it by."""
    model, fate = census.model, group.fate
    shown = _shown(model, record)
    path = np.full((_PATH, width_of(model, shown)), np.nan)
    if fate.type in ("diverged", "failed"):
        return np.full((len(STATISTICS), width_of(model, record)), np.nan), path
    convoy, moving = census.resumed([group]), np.any(fate.signature[0] != fate.signature[1])
    brief = 1.0 if model.discrete else 1e-6 * fate.pace
    length = fate.period if np.isfinite(fate.period) else fate.now if moving else brief
    if drawn:
        season = float(periods(model, convoy.batch)[0])
        spacing = 1.0 if model.discrete else season if fate.type in ("torus", "chaos") else np.nan
        if np.isnan(spacing):
            spacing = min(length, np.inf if fate.type == "cycle" else fate.pace * _PATH / 2) / (_PATH - 1)
        path = convoy.fork().go(spacing * _PATH, shown, times=fate.now + spacing * np.arange(_PATH)).series[0]
    return convoy.go(length, record).summary[0], path


def _add_attractors(labeller: Labeller, census: Census, found: list[Group], record: Sequence[str], runs: int) -> None:
    model, fates, unit = census.model, [group.fate for group in found], census.model.about.time_unit
    dim = [labeller.dimension("attractor", 1 + np.arange(len(found)))]
    portraits = [_portrait(census, group, record, place < _MOST_PATHS) for place, group in enumerate(found)]
    labeller.add_recorded([*dim, labeller.dimension("stat", STATISTICS)], np.array([each for each, _ in portraits]))
    labeller.add("type", dim, np.array([fate.type for fate in fates], dtype=object), "what the starts reach")
    labeller.add("share", dim, np.array([len(group.runs) / runs for group in found]), "share of the starts")
    labeller.add("period", dim, np.array([fate.period for fate in fates]), "period of the cycle", unit)
    rates = np.array([fate.exponent for fate in fates])
    labeller.add("exponent", dim, rates, "leading Lyapunov exponent or growth rate", unit and f"1/{unit}")
    neutral = np.array([fate.neutral for fate in fates], dtype=np.int8)
    labeller.add("continuum", dim, neutral, "1 for a neutral family, of which one member is given")
    labeller.add("remark", dim, np.array([fate.remark for fate in fates], dtype=object), "why it is no attractor")
    names = element_names(model, _shown(model, record))[:3]
    more = [labeller.dimension("sample", np.arange(_PATH)), labeller.dimension("quantity", names)]
    labeller.add("path", [*dim, *more], np.array([path[:, :3] for _, path in portraits]), "points on the attractor")


def _remarks(found: list[Group], runs: int) -> list[str]:
    notes = [
        f"The {'cycles' if group.fate.type == 'cycle' else 'equilibria'} of attractor {number} form a continuum: a "
        "disturbance moves a run to another one, and it does not return. The values given are those of one."
        for number, group in enumerate(found, 1)
        if group.fate.neutral and group.fate.type in ATTRACTING
    ]
    if unsettled := [group for group in found if group.fate.type == "unsettled"]:
        count = sum(len(group.runs) for group in unsettled)
        notes.append(
            f"{count:,} of {counted(runs, 'start')} had not settled by time {unsettled[0].fate.now:g}. "
            "A longer until may settle them."
        )
    return notes


def _labelled(layout: Layout, census: Census, found: list[Group], options: dict[str, Any]) -> xr.Dataset:
    labeller, dims = layout.labeller(options["outputs"])
    basin = np.empty(layout.size, dtype=np.int32)
    for number, group in enumerate(found, 1):
        basin[group.runs] = number
    labeller.add("basin", dims, layout.gridded(basin), "the attractor that the start leads to")
    layout.add_status(labeller, dims)
    _add_attractors(labeller, census, found, options["outputs"], layout.size)
    return layout.finish(labeller, "attractors", options, dims, layout.failures() + _remarks(found, layout.size))
