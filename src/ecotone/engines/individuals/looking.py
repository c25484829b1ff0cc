"""Read the outputs off a run, each only when it is asked for."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.individuals.grids import resampled
from ecotone.engines.individuals.run import Run
from ecotone.model.quantities import Output
from ecotone.model.records import Distribution, SnapshotColumn
from ecotone.model.space import Grid


def value_of(run: Run, name: str) -> Any:
    if not (hasattr(type(run), name) or name in vars(run)):
        raise InputError(f"{type(run).__name__} needs a method or an attribute {name}, for the output of that name.")
    value = getattr(run, name)
    return value() if callable(value) else value


class Look(Mapping[str, np.ndarray]):
    """The outputs of a run at one time, each as (1, column)."""

    def __init__(self, run: Run, quantities: Mapping[str, Output], edges: Mapping[str, np.ndarray]) -> None:
        self._run, self._quantities, self._edges, self._found = run, quantities, edges, dict[str, np.ndarray]()
        self._populations: dict[str, Any] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._quantities)

    def __len__(self) -> int:
        return len(self._quantities)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._found:
            self._found[name] = self._read(self._quantities[name]).reshape(1, -1)
        return self._found[name]

    def _read(self, quantity: Output) -> np.ndarray:
        if isinstance(quantity, SnapshotColumn):
            return self._sample(quantity)
        given = value_of(self._run, quantity.name)
        if isinstance(quantity, Distribution):
            return self._shares(quantity, *(given if isinstance(given, tuple) else (given, None)))
        values = np.array(given, dtype=float)
        if quantity.axis is None and not values.ndim and given is not None:
            return values
        if isinstance(quantity.axis, Grid) and values.ndim == 2:
            return resampled(values, quantity.axis.shape)
        if given is None or quantity.spatial or values.size != quantity.size:
            wanted = "an array [x, y]" if quantity.spatial else quantity.size if quantity.axis else "one number"
            found = "None" if given is None else f"an array of the shape {values.shape}"
            raise InputError(f"The output {quantity.name} must be {wanted}, not {found}.")
        return values

    def _sample(self, quantity: SnapshotColumn) -> np.ndarray:
        name, most = quantity.snapshot, quantity.size
        if name not in self._populations:
            self._populations[name] = value_of(self._run, name)
        values = np.asarray(self._populations[name][quantity.column], dtype=float)
        if len(values) <= most:
            return np.concatenate([values, np.full(most - len(values), np.nan)])
        self._run.note(f"Snapshots of {name} hold an even sample of {most:,} individuals at times when there are more.")
        return values[np.arange(most) * len(values) // most]

    def _shares(self, quantity: Distribution, values: Any, weights: Any) -> np.ndarray:
        edges, values = self._edges[quantity.name], np.asarray(values, dtype=float)
        if np.isnan(values).any():
            return np.full(quantity.size, np.nan)
        if len(values) and (values.min() < edges[0] or values.max() > edges[-1]):
            self._run.note(
                f"Some values of {quantity.name} lie beyond {edges[0]:.3g} to {edges[-1]:.3g}, "
                "and are counted in its outer bins."
            )
        counts = np.bincount(np.searchsorted(edges[1:-1], values, side="right"), weights, quantity.size)
        return counts / (counts.sum() or 1)


class Aftermath(Look):
    """What is known after an extinction: what is 0 stays so, as do the run's lasting outputs. The rest is undefined."""

    def _read(self, quantity: Output) -> np.ndarray:
        values = super()._read(quantity)
        return values if quantity.name in self._run.lasting or not values.any() else values * np.nan
