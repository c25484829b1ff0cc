"""The runs of a sweep: listed cases, times a grid, times replicates."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecotone.analysis.options import chosen_seed, whole
from ecotone.analysis.values import distribution, drawn_values, grid_values, with_ranges
from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, quoted
from ecotone.io.numerals import is_number
from ecotone.io.tables import read_table
from ecotone.model.base import Address, Batch, Model

Column = tuple[Address, np.ndarray]


@dataclass(frozen=True)
class Dimension:
    """One dimension of a design, with the inputs that change along it."""

    kind: str  # "case", "grid" or "replicate"
    length: int
    columns: Sequence[Column]


class Design:
    """Gives the inputs of any stretch of runs, without ever holding all of them."""

    def __init__(self, model: Model, vary: Any, cases: Any, draw: Any, replicates: Any, seed: Any) -> None:
        self.model, vary = model, with_ranges(model, vary)
        listed = [] if cases is None else _cases(model, cases)
        grid = [(address, grid_values(address, given)) for address, given in _addressed(model, "vary", vary)]
        laws = [(address, distribution(address, given)) for address, given in _addressed(model, "draw", draw)]
        self.dimensions = [Dimension("case", len(listed[0][1]), listed)] if listed else []
        self.dimensions += [Dimension("grid", len(values), [(address, values)]) for address, values in grid]
        if laws and replicates is None:
            raise InputError("Say how many times to draw, with replicates.")
        count = 1 if replicates is None else whole("replicates", replicates, 1)
        limits.RUNS.check(self.size * count, "sweep")
        random = model.random or any(each.key in model.random_inputs for each, _ in listed + grid)
        self.seed = chosen_seed(seed) if laws or random or seed is not None else None
        if replicates is not None:
            limits.RESULT_VALUES.check(count * sum(address.quantity.size for address, _ in laws), "draw")
            drawn = [(address, drawn_values(address, law, count, self.seed or 0)) for address, law in laws]
            self.dimensions.append(Dimension("replicate", count, drawn))
        self._check()
        for address, values in listed + grid:
            address.quantity.notify_unusual(values)
        if count > 1 and not laws and not random:
            notify(f"{model.about.name} has no random process and nothing is drawn, so the replicates are identical.")
        self.recipe = {
            "vary": {
                each[0].key: _in_recipe(*each, given) for each, given in zip(grid, (vary or {}).values(), strict=True)
            },
            "cases": {address.key: address.quantity.plain(values) for address, values in listed} or None,
            "draw": {address.key: f"{name}({a!r}, {b!r})" for address, (name, a, b) in laws},
            "replicates": None if replicates is None else count,
            "seed": self.seed,
        }

    def _check(self) -> None:
        if not self.dimensions:
            raise InputError("There is nothing to sweep. Give vary, cases or replicates.")
        if len(self.dimensions) > 20:
            raise InputError("A grid can have at most 20 dimensions. List cases, or draw them.")
        keys = self.keys
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise InputError(f"{twice[0]} is swept twice.")

    @property
    def keys(self) -> list[str]:
        return [address.key for dimension in self.dimensions for address, _ in dimension.columns]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(dimension.length for dimension in self.dimensions)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def changes(self, runs: np.ndarray) -> tuple[list[Column], np.ndarray]:
        """Return the inputs that differ among some runs, and the number of each one's replicate."""
        places = np.unravel_index(runs, self.shape)
        changes = [
            (address, values[place])
            for dimension, place in zip(self.dimensions, places, strict=True)
            for address, values in dimension.columns
        ]
        return changes, places[-1] if self.dimensions[-1].kind == "replicate" else np.zeros_like(runs)

    def first_failure(self, run: int, reason: str) -> str:
        """Word a failure with the inputs of its run, so that the user can repeat it."""
        named = [
            f"{address.key} = {address.quantity.plain(values)[0] if address.quantity.choices else f'{values[0]:.6g}'}"
            for address, values in self.changes(np.array([run]))[0]
            if values.ndim == 1
        ]
        return f"The first, with {listing(named, 4)}: {reason}" if named else f"The first: {reason}"

    def batch(self, runs: np.ndarray) -> Batch:
        changes, replicate = self.changes(runs)
        return replace(self.model.batch(changes, len(runs)), seed=self.seed or 0, replicate=replicate)


def _in_recipe(address: Address, values: np.ndarray, given: Any) -> Any:
    """A long range stays a range."""
    return given if len(values) > 1000 and isinstance(given, str) else address.quantity.plain(values)


def _addressed(model: Model, option: str, given: Any) -> list[tuple[Address, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f'{option} must map names to values, as in {{"K": (1, 10)}}.')
    return [(model.address(key), values) for key, values in (given or {}).items()]


def _cases(model: Model, cases: Any) -> list[Column]:
    """Read cases from a file, a data frame, a mapping of columns, or a list of mappings."""
    if isinstance(cases, str | os.PathLike):
        cases = read_cases(model, cases)
    if isinstance(cases, Sequence) and cases and all(isinstance(case, Mapping) for case in cases):
        rows = [{model.address(key).key: value for key, value in case.items()} for case in cases]
        keys = dict.fromkeys(key for row in rows for key in row)
        cases = {key: [row[key] if key in row else _current(model, key, rows, row) for row in rows] for key in keys}
    if not hasattr(cases, "items") or not len(cases) or not all(np.size(values) for _, values in cases.items()):
        raise InputError("cases must be a file, a data frame, or a list of {name: value} with at least one value.")
    columns = [
        (address := model.address(key), np.atleast_1d(address.quantity.numbers(values)))
        for key, values in cases.items()
    ]
    for address, values in columns:
        whole_array = address.quantity.axis and address.index is None
        if values.shape[1:] not in ([(), (address.quantity.size,)] if whole_array else [()]):
            raise InputError(f"cases: each value of {address.key} has the wrong number of elements.")
        if len(values) != len(columns[0][1]):
            raise InputError(
                f"cases: {address.key} has {len(values)} values, and {columns[0][0].key} has {len(columns[0][1])}."
            )
    return columns


def _current(model: Model, key: str, rows: list[dict[str, Any]], row: dict[str, Any]) -> Any:
    """Return the value of an input that one case leaves out. A formula sees that case's other values."""
    address = model.address(key)
    changes = [(other := model.address(name), other.quantity.numbers([value])) for name, value in row.items()]
    value = model.batch(changes).values[address.quantity.name][0]
    if address.index is not None:
        value = value[address.index]
    elif address.quantity.axis and np.ndim(next(each[key] for each in rows if key in each)) == 0:
        raise InputError(f"cases: give {key} in every case, or in none.")
    return address.quantity.plain(value)


def read_cases(model: Model, path: Any, **reading: Any) -> dict[str, Any]:
    """Read a table with a column for each input and a row for each case."""
    table = read_table(path, **reading)
    limits.RUNS.check(len(table), table.source)
    if not len(table):
        raise InputError(f"{table.source}: there are no cases under its header.")
    cases = {}
    for heading in table.columns:
        try:
            address = model.address(heading, any_case=True)
        except InputError as error:
            if "Did you mean" in str(error) or any(map(is_number, table.text(heading))):
                raise InputError(f"{table.source}, header: {error}") from None
            notify(
                f"{table.source}: the column {quoted(heading)} names no input and holds no number, so it is left out."
            )
            continue
        quantity = address.quantity
        if address.key in cases:
            raise InputError(f"{table.source}, header: two columns stand for {address.key}.")
        cells = cases[address.key] = table.text(heading) if quantity.choices else table.numbers(heading)
        try:
            quantity.numbers(cells)
        except InputError:
            for row, cell in enumerate(cells):
                try:
                    quantity.numbers(cell)
                except InputError as error:
                    raise InputError(f"{table.where(row, heading)}: {error}") from None
    return cases
