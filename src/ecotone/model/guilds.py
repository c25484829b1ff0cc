"""The [[evolving]] tables: which states exist once for each type, and which traits tell the types apart."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.model.entries import Entries, Source
from ecotone.model.events import Reader
from ecotone.model.expressions import ONE, ZERO, Node, evaluate
from ecotone.model.parser import canonical
from ecotone.model.quantities import Parameter


@dataclass(frozen=True)
class Guild:
    """Types that differ only in some traits. `mutation` is their covariance, as formulas of parameters."""

    name: str
    traits: Mapping[str, tuple[float, float]]
    states: tuple[str, ...] = ()
    mutation: tuple[tuple[Node, ...], ...] = ()
    types: int = 1  # in a simulation
    fitness: Node | None = None  # if it is given directly
    abundance: Node | None = None  # by default the sum of the states

    def covariance(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the matrix for each run."""
        if not self.mutation:
            return np.eye(len(self.traits))[None]
        entries = np.broadcast_arrays(*map(np.atleast_1d, evaluate([n for row in self.mutation for n in row], values)))
        return checked_covariance(np.stack(entries, axis=-1).reshape(-1, *[len(self.traits)] * 2), self.name)


def checked_covariance(matrices: np.ndarray, owner: str) -> np.ndarray:
    sound = np.isfinite(matrices).all() and np.allclose(matrices, matrices.swapaxes(-1, -2), rtol=1e-9, atol=0)
    if not sound or np.linalg.eigvalsh(matrices).min() <= 0:
        raise InputError(f"{owner}: the covariance of mutations must be symmetric and positive definite.")
    return matrices


def read_guilds(
    tables: Any, source: Source, parameters: Sequence[Parameter], states: Collection[str], readers: Sequence[Reader]
) -> list[Guild]:
    """Check every [[evolving]] table. `readers` parse a formula of parameters, any expression, and a fitness."""
    if not isinstance(tables, list | tuple):
        raise InputError(f"{source.at('evolving')}: start each guild with [[evolving]], in double brackets.")
    known = {each.name: each for each in parameters}
    guilds = [_guild(table, source, nth, known, states, readers) for nth, table in enumerate(tables)]
    names = [name for guild in guilds for name in (*guild.traits, *guild.states)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{source.name}: {quoted(twice[0])} is listed twice under [[evolving]].")
    if len({guild.name for guild in guilds}) < len(guilds):
        raise InputError(f"{source.name}: two guilds have the same name.")
    limits.TRAITS.check(sum(len(guild.traits) for guild in guilds), source.name)
    return guilds


def _guild(
    table: Any,
    source: Source,
    nth: int,
    parameters: Mapping[str, Parameter],
    states: Collection[str],
    readers: Sequence[Reader],
) -> Guild:
    keys = ("name", "states", "traits", "mutation", "types", "fitness", "abundance")
    entry, (constant, expression, fitness) = Entries(table, source.at("evolving", nth=nth), keys), readers
    own = tuple(map(canonical, entry.texts("states")))
    if ("fitness" in table) == bool(states) or bool(own) != bool(states):
        entry.fail("list the states that exist once for each type, or give a fitness in a file without states.")
    for name in own:
        if name not in states:
            entry.fail(f"{quoted(name)} is not under [states]. {suggestion(name, states)}")
    traits = _traits(Entries(table.get("traits", {}), source.at("evolving", "traits", nth)), parameters)
    count = entry.number("types", 1)
    if count < 1 or count % 1:
        entry.fail("types must be a whole number, 1 or more.")
    limits.TYPES.check(count, entry.where)

    def read(key: str, reader: Reader) -> Node | None:
        return reader(table[key], source.at("evolving", key, nth)) if key in table else None

    mutation = _mutation(table.get("mutation"), len(traits), entry, lambda given: constant(given, entry.where))
    name = entry.text("name", own[0] if own else next(iter(traits)))
    return Guild(name, traits, own, mutation, int(count), read("fitness", fitness), read("abundance", expression))


def _traits(entry: Entries, parameters: Mapping[str, Parameter]) -> dict[str, tuple[float, float]]:
    found = {}
    for key, span in entry.table.items():
        name = canonical(str(key))
        if name not in parameters:
            entry.fail(f"{quoted(name)} is not under [parameters]. {suggestion(name, parameters)}")
        if not isinstance(span, list | tuple) or len(span) != 2:
            entry.fail(f"give the bounds of {name} as [low, high].")
        try:
            found[name] = trait_bounds(parameters[name], [entry.as_number(name, end) for end in span])
        except InputError as error:
            entry.fail(str(error).removeprefix(f"{entry.where}: "))
    if not found:
        entry.fail("no trait is given. Write traits = { x = [low, high] }.")
    return found


def trait_bounds(trait: Parameter, span: Sequence[float]) -> tuple[float, float]:
    if trait.choices or trait.integer or trait.axis:
        raise InputError(f"{trait.name} is not one continuous number, so it cannot evolve.")
    low, high = trait.numbers(span)
    if low >= high:
        raise InputError(f"the lower bound of {trait.name} must be below the upper.")
    return float(low), float(high)


def _mutation(given: Any, count: int, entry: Entries, constant: Any) -> tuple[tuple[Node, ...], ...]:
    """Read one variance for all traits, one for each, or the whole matrix."""
    rows = given if isinstance(given, list | tuple) else [given] * count
    nested = [isinstance(row, list | tuple) for row in rows]
    if len(rows) != count or (any(nested) and not (all(nested) and {len(row) for row in rows} == {count})):
        entry.fail(f"mutation takes one number, a list of {count}, or a matrix of {count} by {count}.")
    if any(nested):
        return tuple(tuple(map(constant, row)) for row in rows)
    variances = [ONE if row is None else constant(row) for row in rows]
    return tuple(tuple(variances[i] if i == j else ZERO for j in range(count)) for i in range(count))
