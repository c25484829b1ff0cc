"""A population as parallel arrays, and the mutation of a column."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted, suggestion
from ecotone.engines.individuals import limits


class Population:
    """Individuals, with an array for each of their properties: `Population(x=x, y=y, size=0.1)`.

    A column is an attribute, and can be changed in place or assigned. A single value stands for everybody.
    Births and deaths make new arrays, so do not hold on to a column across them.
    """

    def __init__(self, **columns: Any) -> None:
        lengths = {name: len(values) for name, values in columns.items() if np.ndim(values)}
        if len(set(lengths.values())) != 1:
            found = listing(f"{name} has {length}" for name, length in lengths.items()) or "none is an array"
            raise InputError(f"The columns of a population must be arrays of one length, but {found}.")
        if taken := [name for name in columns if hasattr(type(self), name)]:
            raise InputError(f"{taken[0]} is a method of a population, so a column needs another name.")
        count = next(iter(lengths.values()))
        limits.check_growth(limits.INDIVIDUALS, count)
        vars(self).update({name: _column(values, count) for name, values in columns.items()})

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __repr__(self) -> str:
        return f"<Population of {len(self):,}: {listing(vars(self))}>"

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in (columns := vars(self)):
            raise AttributeError(f"The population has no column {quoted(name)}. {suggestion(name, columns)}")
        return columns[name]

    __getitem__ = __getattr__

    def __setattr__(self, name: str, values: Any) -> None:
        if values is not (old := self[name]):
            vars(self)[name] = np.empty_like(old)
            _fill(vars(self)[name], values, name)

    __setitem__ = __setattr__

    def take(self, which: np.ndarray) -> "Population":
        """Return a copy of some individuals, chosen by a mask or by their numbers, which may repeat."""
        which, part = self._numbers(which), object.__new__(Population)
        vars(part).update({name: values.take(which, axis=0) for name, values in vars(self).items()})
        return part

    def offspring(self, counts: np.ndarray) -> "Population":
        """Return `counts` copies of each individual, to be moved, mutated and then added."""
        counts = np.asarray(counts)
        if counts.shape != (len(self),) or counts.dtype.kind not in "biu":
            raise InputError("offspring takes a whole number, or True or False, for each individual.")
        limits.check_growth(limits.INDIVIDUALS, counts.sum(dtype=float))
        return self.take(counts if counts.dtype == bool else np.repeat(np.arange(len(self)), counts))

    def add(self, others: "Population | Mapping[str, Any]") -> None:
        """Append individuals with the same columns. Those whose x or y is NaN have left the world, and are lost."""
        others = others if isinstance(others, Population) else Population(**others)
        if set(others) != set(self):
            raise InputError(f"New individuals need the columns {listing(self)}, and these have {listing(others)}.")
        for place in {"x", "y"} & set(self):
            if (lost := np.isnan(others[place])).any():
                others = others.take(~lost)
        count = len(self)
        limits.check_growth(limits.INDIVIDUALS, count + len(others))
        for name, old in vars(self).items():
            vars(self)[name] = new = np.empty((count + len(others), *old.shape[1:]), old.dtype)
            new[:count] = old
            _fill(new[count:], others[name], name)

    def keep(self, which: np.ndarray) -> None:
        """Keep only those of a mask, or those with these numbers, in that order."""
        which = self._numbers(which)
        for name, values in vars(self).items():
            vars(self)[name] = values.take(which, axis=0)

    def remove(self, which: np.ndarray) -> None:
        """Remove those of a mask, or those with these numbers. The others keep their order."""
        staying = np.ones(len(self), dtype=bool)
        staying[self._numbers(which)] = False
        self.keep(staying)

    def _numbers(self, which: np.ndarray) -> np.ndarray:
        which = np.asarray(which)
        if which.dtype != bool:
            return which if which.size else which.astype(int)
        if which.shape != (len(self),):
            raise InputError(f"A mask for {len(self):,} individuals cannot have {which.size:,} values.")
        return np.flatnonzero(which)


def mutate(random: np.random.Generator, values: Any, chance: float, sd: float, *, log: bool = False) -> np.ndarray:
    """Return values of which each has, with a `chance`, taken a normal step. With `log`, its logarithm has."""
    values = np.array(values, dtype=float)
    hit = random.random(values.shape) < chance
    steps = sd * random.standard_normal(np.count_nonzero(hit))
    values[hit] = values[hit] * np.exp(steps) if log else values[hit] + steps
    return values


def _column(values: Any, count: int) -> np.ndarray:
    return np.array(values, order="C") if np.ndim(values) else np.full(count, values)


def _fill(column: np.ndarray, values: Any, name: str) -> None:
    if column.dtype.kind in "biu" and np.asarray(values).dtype.kind == "f":
        raise InputError(f"The column {name} holds whole numbers. For fractions, start it with 0.0 in place of 0.")
    column[...] = values
