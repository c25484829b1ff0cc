"""Give the arrays of an engine their names, labels and units."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any

import numpy as np
import xarray as xr

from ecotone.io.results import free_name
from ecotone.model.base import Model
from ecotone.model.capabilities import Status
from ecotone.model.expressions import names_in
from ecotone.model.quantities import Axis, Output, State
from ecotone.model.records import Bins, Cells, Distribution, SnapshotColumn
from ecotone.model.space import Grid


def attributes(role: str, doc: str = "", unit: str = "") -> dict[str, str]:
    return {key: text for key, text in {"role": role, "long_name": doc, "units": unit}.items() if text}


class Labeller:
    """Collects the variables of a result. Our own names give way to the model's."""

    def __init__(self, model: Model, record: Sequence[str], inputs: Iterable[str] = ()) -> None:
        self.model, self.record = model, [model.recorded[name] for name in record]
        self._varied = set(inputs)
        self._taken = {*record, *self._varied}
        self._axes: dict[str, list[str]] = {}
        self.variables: dict[str, Any] = {}
        self.coordinates: dict[str, Any] = {}

    def copy(self) -> "Labeller":
        """Return one that goes on from here by itself."""
        other = copy(self)
        other.__dict__.update({name: copy(each) for name, each in vars(self).items() if isinstance(each, dict | set)})
        return other

    def own(self, name: str) -> str:
        name = free_name(name, self._taken)
        self._taken.add(name)
        return name

    def dimension(self, role: str, labels: Any, doc: str = "", unit: str = "") -> str:
        name = self.own(role)
        self.coordinates[name] = (name, np.asarray(labels), attributes(role, doc, unit))
        return name

    def axis_of(self, quantity: Output) -> list[str]:
        """Return the dimensions of a quantity's elements, if it has any."""
        if (axis := quantity.axis) and axis.name not in self._axes:
            self._axes[axis.name] = self._space(axis) if isinstance(axis, Grid) else [self._elements(axis)]
        return self._axes[axis.name] if axis else []

    def _elements(self, axis: Axis) -> str:
        name = self.own(axis.name)
        if isinstance(axis, Bins):
            edges = axis.edges(self.model.batch().values)
            centres = np.sqrt(edges[1:] * edges[:-1]) if axis.log else (edges[1:] + edges[:-1]) / 2
            more = {"low": float(edges[0]), "high": float(edges[-1]), "scale": "log" if axis.log else "linear"}
            self.coordinates[name] = (name, centres, attributes("bin", "centre of the bin") | more)
        else:
            self.coordinates[name] = (name, np.array(axis.labels), attributes("element"))
        return name

    def _space(self, grid: Grid) -> list[str]:
        names, values = [self.own(name) for name in grid.dimensions], self.model.batch().values
        for name, ticks, length, formula in zip(
            names, grid.ticks(values), grid.extent(values), grid.lengths, strict=True
        ):
            labels, scale = attributes("space", unit=grid.unit), 1.0
            if self._varied & set(names_in([formula])):  # the runs have no positions in common
                labels, scale = attributes("space", "share of the length"), length[0]
            more = {"boundary": grid.boundary, "length": float(length[0] / scale)}
            more |= {"marks": "lower edge"} if isinstance(grid, Cells) else {}
            self.coordinates[name] = (name, ticks[0] / scale, labels | more)
        return names

    def add(self, role: str, dimensions: Sequence[str], values: np.ndarray, doc: str, unit: str = "") -> None:
        self.variables[self.own(role)] = (dimensions, values, attributes(role, doc, unit))

    def add_status(self, dimensions: Sequence[str], status: np.ndarray, reason: np.ndarray) -> None:
        names = np.array([each.name for each in Status], dtype=object)
        self.add("status", dimensions, names[status], "how the run ended")
        self.add("reason", dimensions, reason, "why the run failed")

    def add_recorded(self, dimensions: Sequence[str], values: np.ndarray, spatial: bool | None = None) -> None:
        """Split the last axis of `values`, its columns, into the recorded quantities, or those of one kind."""
        first = 0
        for quantity in self.record:
            if spatial in (None, quantity.spatial):
                block = values[..., first : (first := first + quantity.size)]
                if isinstance(quantity, SnapshotColumn):
                    self._add_snapshot(quantity, dimensions, block)
                    continue
                role = "state" if isinstance(quantity, State) else "output"
                role = "distribution" if isinstance(quantity, Distribution) else role
                self.variables[quantity.name] = (
                    [*dimensions, *self.axis_of(quantity)],
                    shaped(quantity, block),
                    attributes(role, quantity.doc, quantity.unit),
                )

    def _add_snapshot(self, quantity: SnapshotColumn, dimensions: Sequence[str], block: np.ndarray) -> None:
        """Keep as many places as the first column of the snapshot ever fills."""
        grid = self.model.grid
        assert grid and quantity.axis
        if (key := quantity.axis.name) not in self._axes:
            filled = np.flatnonzero(~np.isnan(block).reshape(-1, quantity.size).all(axis=0))
            self._axes[key] = [self.own(key)]
            self.coordinates[self._axes[key][0]] = (self._axes[key][0], np.arange(filled.max(initial=0) + 1))
        (number,), (width, height) = self._axes[key], grid.extent(self.model.batch().values)
        more = {"of": quantity.snapshot, "column": quantity.column, "width": width[0], "height": height[0]}
        more |= {"marks": "radius"} if quantity.is_radius else {}
        labels = attributes("snapshot", quantity.doc, quantity.unit) | more
        self.variables[quantity.name] = ([*dimensions, number], block[..., : len(self.coordinates[number][1])], labels)

    def add_extinctions(self, dimensions: Sequence[str], extinct_at: np.ndarray) -> None:
        """Add the extinction times, as (..., each of `populations`)."""
        if names := list(populations(self.model)):
            dimension, doc = self.dimension("population", names), "time of extinction; NaN if there was none"
            self.add("extinct_at", [*dimensions, dimension], extinct_at, doc, self.model.about.time_unit)

    def dataset(self, attrs: dict[str, Any]) -> xr.Dataset:
        return xr.Dataset(self.variables, self.coordinates, attrs)


def shaped(quantity: Output, columns: np.ndarray) -> np.ndarray:
    """Give the last axis of an array the shape of a quantity's elements."""
    axis = quantity.axis
    return columns.reshape(
        columns.shape[:-1] + (axis.shape if isinstance(axis, Grid) else (axis.size,) if axis else ())
    )


def populations(model: Model) -> dict[str, int]:
    """Return what can go extinct, with its place among the state values. A field goes extinct as a whole."""
    found, first = dict[str, int](), 0
    for state in model.states.values():
        if state.extinction is not None:
            found |= {name: first + k for k, name in enumerate([state.name] if state.spatial else state.elements)}
        first += state.size
    return found
