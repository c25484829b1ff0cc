"""The conditions of some years and runs, and what they do to the fish. Everything else stands on this."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.stocks.declaration import Rule, Species, Values
from ecotone.engines.stocks.drivers import Clock, Inputs
from ecotone.engines.stocks.environment import Environment

Totals = dict[str, dict[str, np.ndarray]]  # by species, then by name
_FLAT = 3  # an array with fewer axes than this is the same in all years and runs


@dataclass(frozen=True)
class Member:
    """A species, or one type of it. A state is an array (..., run, value), of which it has the stretch from `first`."""

    species: Species
    first: int
    conditions: Mapping[str, Any]  # (year, run, ...)

    @cached_property
    def places(self) -> dict[str, slice]:
        ends = self.first + np.cumsum([0, *(each.size for each in self.species.states)])
        return {each.name: slice(*ends[k : k + 2].tolist()) for k, each in enumerate(self.species.states)}

    @property
    def numbers(self) -> slice:
        return self.places[self.species.numbers.name]

    @property
    def end(self) -> int:
        return max(place.stop for place in self.places.values())

    @cached_property
    def _split(self) -> tuple[dict[str, Any], list[tuple[str, np.ndarray]]]:
        timed = {name: value for name, value in self.conditions.items() if np.ndim(value) >= _FLAT}
        lasting = {**self.conditions, **{name: value[0] for name, value in timed.items()}}
        return lasting, [(name, value) for name, value in timed.items() if len(value) > 1]

    def values(self, year: int | np.ndarray, states: np.ndarray | None = None) -> Values:
        """Return what the functions read in one year, or in several, which are then the first axis of `states`."""
        lasting, changing = self._split
        values = Values(lasting)
        known = vars(values)
        for name, block in changing:
            known[name] = block[year]
        if states is not None:
            for name, place in self.places.items():
                known[name] = states[..., place]
        return values

    def take(self, runs: np.ndarray) -> "Member":
        def of_runs(value: Any) -> Any:
            return value[:, runs] if np.ndim(value) >= _FLAT and value.shape[1] > 1 else value

        return replace(self, conditions={name: of_runs(value) for name, value in self.conditions.items()})

    def is_absent(self, states: np.ndarray) -> np.ndarray:
        """Tell, as (run, 1), where it has no fish and gets none from outside."""
        added: Any = np.array(self.conditions.get("added", 0), ndmin=_FLAT).any(axis=0)
        return ~(added.any(axis=1, keepdims=True) | states[:, self.numbers].any(axis=1, keepdims=True))

    def feel(self, values: Values, totals: Totals) -> None:
        known, own = vars(values), self.species.name
        for name, amount in totals[own].items():
            known[name], known[f"others_{name}"] = amount, 0.0
        for other, amounts in totals.items():
            for name, amount in amounts.items() if other != own else ():
                known[f"others_{name}"] = known.get(f"others_{name}", 0.0) + amount

    def advance(self, values: Values) -> Mapping[str, np.ndarray]:
        found = self.species.advance(values)
        if found.keys() != self.places.keys():
            raise InputError(f"advance must return {', '.join(self.places)}, not {', '.join(found) or 'nothing'}.")
        return found


def member(environment: Environment, species: Species, inputs: Inputs, clock: Clock, first: int = 0) -> Member:
    met = environment.met(species, inputs, clock)
    return Member(species, first, {**met, **(species.conditions(Values(met)) if species.conditions else {})})


@dataclass(frozen=True)
class Schedule:
    """Members that live together. Years count from 0, the first of the clock."""

    members: Sequence[Member]
    years: int

    @classmethod
    def of(cls, environment: Environment, types: Sequence[tuple[Species, Inputs]], clock: Clock) -> "Schedule":
        members: list[Member] = []
        for species, inputs in types:
            members.append(member(environment, species, inputs, clock, members[-1].end if members else 0))
        return cls(members, len(clock.years))

    @property
    def width(self) -> int:
        return self.members[-1].end

    def take(self, runs: np.ndarray) -> "Schedule":
        return Schedule([each.take(runs) for each in self.members], self.years)

    def totals(self, values: Sequence[Values]) -> Totals:
        found: Totals = {}
        for each, own in zip(self.members, values, strict=True):
            amounts = found.setdefault(each.species.name, {})
            for name, amount in each.species.impact(own).items() if each.species.impact else ():
                amounts[name] = amounts[name] + amount if name in amounts else amount
        return found

    def _values(self, year: int | np.ndarray, states: np.ndarray) -> list[Values]:
        values = [each.values(year, states) for each in self.members]
        totals = self.totals(values)
        for each, own in zip(self.members, values, strict=True):
            each.feel(own, totals)
        return values

    def step(self, year: int, states: np.ndarray, out: np.ndarray) -> np.ndarray:
        for each, values in zip(self.members, self._values(year, states), strict=True):
            for name, found in each.advance(values).items():
                out[..., each.places[name]] = found
            if "added" in each.conditions:
                out[..., each.numbers] += values.added
        return out

    def after(self, states: np.ndarray, rounds: int = 1) -> np.ndarray:
        """Return the states after all the years, taken `rounds` times."""
        for year in range(rounds * self.years):
            states = self.step(year % self.years, states, np.empty_like(states))
        return states

    def path(self, states: np.ndarray, years: int | None = None) -> np.ndarray:
        """Return the states at the start of each year, and after the last. The years repeat if more are asked for."""
        found = np.empty((1 + (years or self.years), *states.shape))
        found[0] = states
        for year in range(len(found) - 1):
            self.step(year % self.years, found[year], found[year + 1])
        return found

    def observe(self, years: np.ndarray, states: np.ndarray, names: Collection[str]) -> list[dict[str, np.ndarray]]:
        """Return for each member those of its quantities that are asked for, by the model's names."""
        found = []
        for each, values in zip(self.members, self._values(years, states), strict=True):
            species = each.species
            own = {name: states[..., place] for name, place in each.places.items()}
            if species.observe and (wanted := [out for out in species.outputs if species.full(out.name) in names]):
                given = species.observe(values)
                own |= {out.name: _output(given, out.name, (*states.shape[:-1], out.size)) for out in wanted}
            found.append({species.full(name): value for name, value in own.items()})
        return found

    def driven(self, years: np.ndarray, name: str) -> np.ndarray:
        """Return a driver, as the mean of what the members meet."""
        first, *others = (getattr(each.values(years), name) for each in self.members)
        return first + sum(other - first for other in others) / len(self.members)

    def breaches(self) -> list[tuple[Rule, np.ndarray]]:
        """Return each rule that is broken, and where, as (year, run). Either axis may have length 1."""
        found: list[tuple[Rule, Any]] = []
        for each in self.members:
            for rule in each.species.rules:
                broken = np.array(rule.broken(Values(each.conditions)), ndmin=_FLAT).any(axis=-1)
                if broken.any():
                    prefix = f"{each.species.name}: " * bool(each.species.name)
                    found.append((replace(rule, message=prefix + rule.message), broken))
        return found

    @cached_property
    def impossible(self) -> np.ndarray:
        """Whether a fatal rule is broken, as (run, 1) or (1, 1)."""
        found = np.zeros(1, dtype=bool)
        for rule, broken in self.breaches():
            found = found | (broken.any(axis=0) & rule.fatal)
        return found[:, None]

    def abundance(self, states: np.ndarray) -> np.ndarray:
        """Return the fish of each member, as (..., member)."""
        return np.stack([states[..., each.numbers].sum(axis=-1) for each in self.members], axis=-1)


def _output(given: Mapping[str, np.ndarray | Callable[[], np.ndarray]], name: str, shape: tuple[int, ...]) -> Any:
    if name not in given:
        raise InputError(f"observe does not return the output {name}.")
    value = given[name]
    found = value() if callable(value) else value
    try:
        return np.broadcast_to(found, shape)
    except ValueError:
        raise InputError(
            f"observe gives {name} the shape {np.shape(found)}, which does not fit {shape}. Add up classes with total."
        ) from None
