"""The growth of fish that are too rare to matter, among the totals of others."""

from dataclasses import dataclass

import numpy as np

from ecotone.engines.stocks.biology import project, total
from ecotone.engines.stocks.schedule import Member, Totals
from ecotone.solving.matrices import growth_rate

_SETTLED = 1e-14
_LONG_PERIOD = 10  # from this many years on, following one population is quicker than following each class


@dataclass(frozen=True)
class Rare:
    """A member with a run for each mutant, and the totals that they meet, each as (year, run, element)."""

    member: Member
    totals: Totals
    years: int  # of the totals
    period: int  # of the member's conditions

    def take(self, runs: np.ndarray) -> "Rare":
        return Rare(self.member.take(runs), of_runs(self.totals, runs), self.years, self.period)

    def step(self, year: int, states: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        values, at = self.member.values(year % self.period), year % self.years
        vars(values).update(states)
        now = {species: {name: each[at] for name, each in own.items()} for species, own in self.totals.items()}
        self.member.feel(values, now)
        return dict(self.member.advance(values))

    def _rescaled(self, years: range, states: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Go through some years with one fish in all, and return the log growth in each, (year, run)."""
        name, logs = self.member.species.numbers.name, []
        for year in years:
            states = self.step(year, states)
            fish = total(states[name])
            states[name] = states[name] / np.where(fish > 0, fish, 1)
            logs.append(np.log(fish[..., 0]))
        return states, np.array(logs)

    def _split(self, start: np.ndarray) -> dict[str, np.ndarray]:
        states = {name: start[:, place] for name, place in self.member.places.items()}
        numbers = self.member.species.numbers
        return states | {numbers.name: np.full((len(start), numbers.size), 1 / numbers.size)}

    def yearly(self, start: np.ndarray) -> np.ndarray:
        """Return the log growth in each year, (year, run)."""
        return self._rescaled(range(self.years), self._split(start))[1]

    def matrices(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what all the years do, (run, to, from), over a factor of which the logarithm comes second."""
        name, size = self.member.species.numbers.name, self.member.species.numbers.size
        states = self._with_own_lengths(self._split(start))
        states[name], shift = np.eye(size)[:, None] + np.zeros((len(start), size)), np.zeros(len(start))
        for year in range(self.years):
            states = self.step(year, states)
            if year:
                largest = np.maximum(states[name].max(axis=(0, 2)), 1e-300)
                states[name], shift = states[name] / largest[:, None], shift + np.log(largest)
        return states[name].transpose(1, 2, 0), shift

    def _with_own_lengths(self, states: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Repeat the years until what the classes carry no longer remembers its start."""
        carried = [each.name for each in self.member.species.carried]
        for _ in range(max(3, 3000 // self.years) if carried else 0):
            before, states = states, self._rescaled(range(self.years), states)[0]
            if not any(
                (np.abs(states[name] - before[name]) > _SETTLED * np.abs(before[name])).any() for name in carried
            ):
                break
        return states

    def periodic(self, start: np.ndarray) -> np.ndarray:
        """Return the yearly log growth if the years repeat for ever."""
        found, left = np.full(len(start), np.nan), np.arange(len(start))
        if self.years >= _LONG_PERIOD:
            states, before = self._split(start), found
            for _ in range(8):
                states, logs = self._rescaled(range(self.years), states)
                now = logs.mean(axis=0)
                found, before = np.where(np.isnan(found) & (np.abs(now - before) < _SETTLED), now, found), now
                if not len(left := np.flatnonzero(np.isnan(found))):
                    return found
        matrices, shift = self.take(left).matrices(start[left])
        found[left] = (np.log(_dominant(matrices)) + shift) / self.years
        return found


def _dominant(matrices: np.ndarray) -> np.ndarray:
    """Return the leading eigenvalues, by squaring, which is quicker than finding all. Where that is slow, find all."""
    power = matrices + 0.1 * np.eye(matrices.shape[1])  # so that no other eigenvalue is as large in modulus
    for _ in range(4):
        power /= power.max(axis=(1, 2), keepdims=True)
        power = power @ power
        power = power @ power
    right, left = power.sum(axis=2), power.sum(axis=1)
    moved = project(matrices, right)
    found = total(left * moved) / total(left * right)
    unsure = ~(total(np.abs(moved - found * right)) <= 1e-11 * total(moved))[:, 0]
    found[unsure, 0] = growth_rate(matrices[unsure])
    return found[:, 0]


def of_runs(totals: Totals, runs: np.ndarray) -> Totals:
    return {species: {name: each[:, runs] for name, each in own.items()} for species, own in totals.items()}
