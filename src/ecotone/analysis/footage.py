"""The values of a run at evenly spaced times, a piece at a time, from a model or from a stored simulation."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
import xarray as xr

from ecotone.analysis.labelling import shaped
from ecotone.analysis.options import chosen_seed, finite, time_span, width_of
from ecotone.analysis.simulate import failure
from ecotone.analysis.windows import Line
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.io.results import space_of, with_role
from ecotone.model.base import Model
from ecotone.model.capabilities import Individuals, Plan, Runs
from ecotone.model.records import Distribution, SnapshotColumn

_VALUES_IN_A_PIECE = 8_000_000
_FEWEST_TIMES = 3
Piece = Mapping[str, np.ndarray]  # each quantity as (time,), (time, element) or (time, *space)


class Recorded(NamedTuple):
    """A state or an output that can be looked at."""

    state: bool
    spatial: bool
    labels: tuple[str, ...]  # of its elements
    unit: str


@dataclass
class Span:
    """Which times the user asked to measure."""

    tail: float | None
    until: float | None
    every: float | None

    def __post_init__(self) -> None:
        self.until = None if self.until is None else finite("until", self.until)
        self.every = None if self.every is None else finite("every", self.every, above=0)
        self.tail = None if self.tail is None else finite("tail", self.tail, above=0)

    def first(self, since: float, until: float) -> float:
        """Return the first time to measure of a run."""
        if self.tail is not None and self.tail > (until - since) * (1 + 1e-9):
            raise InputError(f"tail = {self.tail:g} is longer than the run, which lasts {until - since:g}.")
        return since if self.tail is None else max(since, until - self.tail)


class Live:
    """A model, run in pieces so that its fields are never all in memory."""

    def __init__(self, model: Model, span: Span, seed: int | None) -> None:
        self.model, self.span, self.time_unit, self.notes = model, span, model.about.time_unit, list[str]()
        self.seed = chosen_seed(seed) if model.random or seed is not None else None
        self.known = {
            name: Recorded(
                name in model.states,
                each.spatial,
                each.axis.labels if each.axis and not each.spatial else (),
                each.unit,
            )
            for name, each in model.recorded.items()
            if not isinstance(each, Distribution | SnapshotColumn)
        }

    def space(self, name: str) -> list[Line]:
        grid, values = self.model.grid, self.model.batch().values
        if not (grid and self.known[name].spatial):
            return []
        parts = zip(grid.dimensions, grid.ticks(values), grid.extent(values), strict=True)
        return [Line(dim, ticks[0], float(length[0]), grid.boundary, grid.unit) for dim, ticks, length in parts]

    def times(self, name: str) -> np.ndarray:
        """Settle the span, and return its times."""
        model, span = self.model, self.span
        since, span.until = time_span(model, None, span.until)
        first = span.first(since, span.until)
        if span.every is None:
            most = 1000 if self.known[name].spatial else 5000
            span.every = 1.0 if model.discrete else _round_above((span.until - first) / most)
            if isinstance(model, Individuals):
                span.every = model.spacing(span.until - first, most)
        if model.discrete and (span.every % 1 or first % 1):
            raise InputError(f"{model.about.name} moves in whole steps, so every and tail must be whole numbers.")
        limits.RESULT_VALUES.check((span.until - first) / span.every, "every", "Look at fewer times.")
        steps = np.arange(math.floor((span.until - first) / span.every + 1e-9) + 1)
        return _enough(np.minimum(first + steps * span.every, span.until), "Lower every, or raise until.")

    def pieces(self, names: Sequence[str], times: np.ndarray) -> Iterator[Piece]:
        model, spatial = self.model, self.known[names[0]].spatial
        batch, room = replace(model.batch(), seed=self.seed or 0), max(2, _VALUES_IN_A_PIECE // width_of(model, names))
        since, memory = model.about.since, None
        for first in range(0, len(times), room):
            part = times[first : first + room]
            frames = np.arange(len(part) if spatial else 0)
            plan = Plan(since, part[-1], (*names,), part, rtol=model.rtol, frames=frames, remember=True, resume=memory)
            outcome = cast(Runs, model).run(batch, plan)
            if outcome.reasons:
                raise failure(model, outcome)
            if outcome.died_out is not None and outcome.died_out[0]:
                self.notes.append(f"Nobody was left at t = {np.nanmax(outcome.extinct_at):.6g}.")
            since, memory = part[-1], outcome.memory
            self.notes += outcome.notes
            columns = cast(np.ndarray, outcome.frames if spatial else outcome.series)[0]
            blocks = np.hsplit(columns, np.cumsum([model.recorded[name].size for name in names])[:-1])
            yield {name: shaped(model.recorded[name], block) for name, block in zip(names, blocks, strict=True)}


class Stored:
    """The result of `simulate`."""

    def __init__(self, run: xr.Dataset, span: Span) -> None:
        self.run, self.span, self.notes = run, span, run.attrs["notes"].splitlines()
        self.time_unit = run[with_role(run, "time")[0]].attrs.get("units", "")
        self.known = {name: _described(run[name]) for name in with_role(run, "state", "output")}
        self._rows = np.empty(0, dtype=int)

    def space(self, name: str) -> list[Line]:
        lines = []
        for dim in space_of(self.run[name]):
            ticks, about = self.run[dim].values, self.run[dim].attrs
            lines.append(line := Line(dim, ticks, about["length"], about["boundary"], about.get("units", "")))
            if len(ticks) < 2 or not np.allclose(ticks / line.spacing, np.arange(len(ticks))):
                raise InputError(f"The result has been cut along {dim}. Give all of it, and a window for the place.")
        return lines

    def times(self, name: str) -> np.ndarray:
        """Choose the stored times that are measured, and return them."""
        clock = [dim for dim in self.run[name].dims if dim in with_role(self.run, "time", "frame")]
        stored, span = self.run[clock[0]].values if clock else np.zeros(1), self.span
        slack = 1e-9 * np.ptp(stored)
        if span.until is not None and span.until > stored[-1] + slack:
            raise InputError(f"until = {span.until:g} lies past the end of the result, {stored[-1]:g}.")
        last = stored[-1] if span.until is None else span.until
        rows = np.flatnonzero((stored >= span.first(stored[0], last) - slack) & (stored <= last + slack))
        remedy = "Take a longer tail, or coarsen the model in place of its result."
        self._rows = _enough(rows[self._even(_enough(stored[rows], remedy))], remedy)
        if len(self._rows) < 30 and clock != with_role(self.run, "time"):
            self.notes.append(f"Only {len(self._rows)} frames are measured. Coarsen the model to see every time.")
        return stored[self._rows]

    def _even(self, times: np.ndarray) -> np.ndarray:
        """Pick the times that are nearest to an even spacing: `every`, or else the widest gap."""
        widest = np.diff(times).max()
        if (every := self.span.every or widest) < widest * (1 - 1e-9):
            raise InputError(f"every = {every:g} is finer than the stored times, which are up to {widest:g} apart.")
        wanted = times[0] + every * np.arange(math.floor(np.ptp(times) / every + 1e-6) + 1)
        nearest = np.interp(wanted, times, np.arange(len(times))).round().astype(int)
        if (off := np.abs(times[nearest] - wanted).max()) > 0.01 * every:
            self.notes.append(f"The stored times miss an even spacing of {every:.3g} by up to {off:.3g}.")
        return nearest

    def pieces(self, names: Sequence[str], times: np.ndarray) -> Iterator[Piece]:
        clocks = with_role(self.run, "time", "frame")
        values = {name: self.run[name].transpose(*clocks, ..., missing_dims="ignore").values for name in names}
        room = max(1, _VALUES_IN_A_PIECE // sum(each[0].size for each in values.values()))
        for first in range(0, len(times), room):
            yield {name: each[self._rows[first : first + room]] for name, each in values.items()}


def _described(variable: xr.DataArray) -> Recorded:
    elements: list[Any] = [variable[dim] for dim in variable.dims if variable[dim].attrs.get("role") == "element"]
    labels = tuple(map(str, elements[0].values)) if elements else ()
    return Recorded(
        variable.attrs["role"] == "state", bool(space_of(variable)), labels, variable.attrs.get("units", "")
    )


def _round_above(spacing: float) -> float:
    decade = 10.0 ** math.floor(math.log10(spacing))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= spacing * (1 - 1e-9))


def _enough(times: np.ndarray, remedy: str) -> np.ndarray:
    if len(times) < _FEWEST_TIMES:
        raise InputError(f"coarsen needs at least {_FEWEST_TIMES} times to measure, and has {len(times)}. {remedy}")
    return times
