"""Regular grids, and the tables that put a model on one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import lookup, quoted
from ecotone.model.entries import Entries
from ecotone.model.expressions import Node, evaluate
from ecotone.model.parser import NAME, canonical

BOUNDARIES = ("zero", "no-flux", "periodic")


@dataclass(frozen=True)
class Grid:
    """The nodes of a line or a rectangle, which a quantity has one value for. The last dimension runs fastest.

    Each end is a node, except on a periodic grid, where the far end is the first node again.
    `lengths` are formulas of parameters.
    """

    dimensions: tuple[str, ...]
    intervals: tuple[int, ...]
    lengths: tuple[Node, ...]
    boundary: str = "periodic"
    unit: str = ""

    @property
    def name(self) -> str:
        return ", ".join(self.dimensions)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(count + (self.boundary != "periodic") for count in self.intervals)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(",".join(map(str, node)) for node in np.ndindex(self.shape))

    def index(self, label: object) -> int:
        try:
            return int(np.ravel_multi_index([int(part) for part in str(label).split(",")], self.shape))
        except ValueError:
            last = ",".join(str(count - 1) for count in self.shape)
            raise InputError(f"There is no node {quoted(label)}. They are numbered from 0 to {last}.") from None

    def extent(self, values: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        """Return the length of each dimension, for each run."""
        found = [np.atleast_1d(length) for length in evaluate(self.lengths, values)]
        if not all(np.all((length > 0) & np.isfinite(length)) for length in found):
            raise InputError("The length of the space must be a finite number above 0.")
        return found

    def ticks(self, values: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        """Return the positions along each dimension, as (run, node)."""
        sizes = zip(self.extent(values), self.shape, self.intervals, strict=True)
        return [length[:, None] * np.arange(nodes) / count for length, nodes, count in sizes]

    def positions(self, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return each coordinate of every node, as (run, node)."""
        places = np.indices(self.shape).reshape(len(self.shape), -1)
        return {
            name: ticks[:, place]
            for name, ticks, place in zip(self.dimensions, self.ticks(values), places, strict=True)
        }

    @cached_property
    def shares(self) -> np.ndarray:
        """The share of the space that each node stands for: the trapezoid rule."""
        return reduce(np.multiply.outer, [shares_along(nodes, self.boundary) for nodes in self.shape]).ravel()

    @cached_property
    def free(self) -> np.ndarray:
        """Which nodes are not held at zero."""
        inside = np.full(self.shape, self.boundary != "zero")
        inside[(slice(1, -1),) * len(self.shape)] = True
        return inside.ravel()


def shares_along(nodes: int, boundary: str) -> np.ndarray:
    weights = np.ones(nodes)
    if boundary != "periodic":
        weights[[0, -1]] = 0.5
    return weights / weights.sum()


def read_space(table: Any, where: str, constant: Any, taken: Mapping[str, Any]) -> Grid:
    """Check [space]. `constant` parses a formula of parameters, and `taken` holds the model's names."""
    entry = Entries(table, where, ("length", "intervals", "boundary", "coordinates", "unit"))
    lengths, counts = (_listed(table.get(key, default)) for key, default in (("length", 1), ("intervals", 100)))
    count = max(len(lengths), len(counts))
    if not (lengths and counts and count <= 2):
        entry.fail("length and intervals each take one value for a line, or a list of two for a rectangle.")
    if not all(entry.as_number("intervals", each) % 1 == 0 and each >= 3 for each in counts):
        entry.fail("intervals must be a whole number, 3 or more.")
    names = tuple(map(canonical, entry.texts("coordinates"))) or tuple(
        name + "_" * (name in taken) for name in "xy"[:count]
    )
    if len(set(names)) != count or any(name in taken or name == "t" or not NAME.fullmatch(name) for name in names):
        entry.fail(f"coordinates must list {count} different name{'s' * (count > 1)} that the model does not use.")
    try:
        boundary = lookup(entry.text("boundary", "no-flux").replace("_", "-"), BOUNDARIES, "boundary")
    except InputError as error:
        entry.fail(str(error))
    intervals = tuple(int(each) for each in (counts * 2)[:count])
    limits.NODES.check(math.prod(intervals), where)
    formulas = tuple(constant(length, f"{where} length") for length in (lengths * 2)[:count])
    return Grid(names, intervals, formulas, boundary, entry.text("unit"))


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
