"""Every steady state, by linear algebra: the growth per head of each species is linear in the biomasses."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ecotone.catalogue.grazing.forms import names_of

_ROUNDING = 1e-11


class Steady(NamedTuple):
    """The steady state of one set of species. Where they have a continuum, it is the point nearest to zero."""

    present: np.ndarray
    biomass: np.ndarray  # the producers, then the consumer
    leading: float  # the largest real part of an eigenvalue
    continuum: bool

    @property
    def feasible(self) -> bool:
        """Whether every species of the set has a positive biomass."""
        return bool(np.all(self.biomass[self.present] > 0))

    @property
    def stable(self) -> bool:
        return self.feasible and self.leading < 0


@dataclass(frozen=True)
class Community:
    """The coefficients of dx/dt = x (r - crowding @ x - g Z) and dZ/dt = Z (food @ x - d)."""

    r: np.ndarray
    crowding: np.ndarray
    g: np.ndarray
    food: np.ndarray
    d: float
    K: np.ndarray
    e: np.ndarray

    def means(self) -> dict[str, float]:
        return {name: float(getattr(self, name).mean()) for name in "rKge"}

    def steady_states(self) -> list[Steady]:
        """List a state for each set of species that has one: 2^(N + 1) - 1 in general, many not feasible."""
        effects = np.block([[self.crowding, self.g[:, None]], [-self.food, 0]])
        return _all_states(np.append(self.r, -self.d), effects)

    def consumer_thresholds(self) -> list[float]:
        """Return the mortality below which the consumer invades, for each state where producers alone can stay."""
        resting = [each for each in _all_states(self.r, self.crowding) if each.feasible and each.leading <= 0]
        levels = sorted(float(self.food @ each.biomass) for each in resting)
        return [level for level, last in zip(levels, [-1, *levels], strict=False) if level - last > _ROUNDING * level]


def community_of(values: Mapping[str, float]) -> Community:
    """Read the coefficients from the values of any form of the model."""
    if "alpha" in values:
        return _two_prey(values)
    count = sum(name.startswith("r_") for name in values)
    r, capacity, g, e = (np.array([values[name] for name in names_of(each, count) or [each]]) for each in "rKge")
    capacity = capacity.reshape(len(r), -1)
    return Community(r, r[:, None] / capacity, g, e * g, values["d"], capacity, e)


def _two_prey(values: Mapping[str, float]) -> Community:
    r, g, food = (1 + values[name] * np.array([1.0, -1.0]) for name in ("alpha", "beta", "gamma"))
    crowding, food = np.array([[1, 1 + values["eps_1"]], [1 + values["eps_2"], 1]]), values["g"] * food
    with np.errstate(all="ignore"):
        return Community(r, crowding, g, food, values["d"], r[:, None] / crowding, food / g)


def _all_states(growth: np.ndarray, effects: np.ndarray) -> list[Steady]:
    found = (_state(growth, effects, np.array(present)) for present in product((False, True), repeat=len(growth)))
    return [each for each in found if each is not None]


def _state(growth: np.ndarray, effects: np.ndarray, present: np.ndarray) -> Steady | None:
    """Solve growth = effects @ biomass for the species that are present, if that can be done."""
    biomass, block = np.zeros(len(growth)), effects[present][:, present]
    biomass[present], _, rank, _ = np.linalg.lstsq(block, growth[present], rcond=_ROUNDING)
    net, sizes = growth - effects @ biomass, np.abs(growth) + np.abs(effects) @ np.abs(biomass)
    singular = bool(rank < present.sum())
    if singular and np.any((np.abs(net) > 1e3 * _ROUNDING * sizes)[present]):
        return None
    biomass[np.abs(biomass) < _ROUNDING * np.abs(biomass).max()] = 0
    leading = float(np.linalg.eigvals(np.diag(net) - biomass[:, None] * effects).real.max())
    return Steady(present, biomass, leading if abs(leading) > _ROUNDING * sizes.max() else 0.0, singular)
