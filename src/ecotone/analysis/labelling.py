"""Give the arrays of an engine their names, labels and units."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.io.results import free_name
from ecotone.model.base import Model
from ecotone.model.quantities import Output, State


def attributes(role: str, doc: str = "", unit: str = "") -> dict[str, str]:
    return {key: text for key, text in {"role": role, "long_name": doc, "units": unit}.items() if text}


class Labeller:
    """Collects the variables of a result. Our own names give way to the model's."""

    def __init__(self, model: Model, record: Sequence[str], inputs: Iterable[str] = ()) -> None:
        self.model, self.record = model, [model.recorded[name] for name in record]
        self._taken = {*record, *inputs}
        self._axes: dict[str, str] = {}
        self.variables: dict[str, Any] = {}
        self.coordinates: dict[str, Any] = {}

    def own(self, name: str) -> str:
        name = free_name(name, self._taken)
        self._taken.add(name)
        return name

    def dimension(self, role: str, labels: Any, doc: str = "", unit: str = "") -> str:
        name = self.own(role)
        self.coordinates[name] = (name, np.asarray(labels), attributes(role, doc, unit))
        return name

    def axis_of(self, quantity: Output) -> list[str]:
        """Return the dimension of a quantity's elements, if it has any."""
        if (axis := quantity.axis) and axis.name not in self._axes:
            name = self._axes[axis.name] = self.own(axis.name)
            self.coordinates[name] = (name, np.array(axis.labels), attributes("element"))
        return [self._axes[axis.name]] if axis else []

    def add(self, role: str, dimensions: Sequence[str], values: np.ndarray, doc: str, unit: str = "") -> None:
        self.variables[self.own(role)] = (dimensions, values, attributes(role, doc, unit))

    def add_recorded(self, dimensions: Sequence[str], values: np.ndarray) -> None:
        """Split the last axis of `values`, its columns, into the recorded quantities."""
        first = 0
        for quantity in self.record:
            block = values[..., first : first + quantity.size] if quantity.axis else values[..., first]
            role = "state" if isinstance(quantity, State) else "output"
            labels = attributes(role, quantity.doc, quantity.unit)
            self.variables[quantity.name] = ([*dimensions, *self.axis_of(quantity)], block, labels)
            first += quantity.size

    def add_extinctions(self, dimensions: Sequence[str], extinct_at: np.ndarray) -> None:
        """Add the extinction times, (..., state value), of the states that can go extinct."""
        states = self.model.states.values()
        elements = np.array([element for state in states for element in state.elements])
        mortal = np.repeat([state.extinction is not None for state in states], [state.size for state in states])
        if mortal.any():
            dimension = self.dimension("population", elements[mortal])
            doc = "time of extinction; NaN if there was none"
            self.add("extinct_at", [*dimensions, dimension], extinct_at[..., mortal], doc, self.model.about.time_unit)

    def dataset(self, attrs: dict[str, Any]) -> xr.Dataset:
        return xr.Dataset(self.variables, self.coordinates, attrs)
