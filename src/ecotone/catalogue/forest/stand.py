"""The rules of a stand of trees."""

import math
from operator import attrgetter
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.catalogue.forest import limits, physiology, shading
from ecotone.catalogue.forest.disturbances import check_regime, strikes
from ecotone.engines.individuals.limits import INDIVIDUALS, check_growth
from ecotone.individuals import Population, Run, mutate

HECTARE = 10_000.0
_GROWING = ("height", "area", "heartwood", "lma", "h_mat", "k_l")
_columns = attrgetter(*_GROWING)
_LEAST_TIER = 1e-150  # whose square is still above 0
_LEAST_TRAIT, _MOST_TRAIT = 1e-12, 1e12  # far past any tree that can live; mutants stay finite


class Stand(Run):
    """The first `standing` of `plants` are trees, and the rest the seeds of the last step. `light` has them all."""

    plants: Population
    standing: int
    light: np.ndarray

    def start(self) -> None:
        p = self.p
        check_regime(p, self.data["given_by_rate"])
        self.constants, self.levels, self.felled = physiology.constants(p), shading.layer_levels(p.layers), 0.0
        if stems := self.data["stems"]:
            if round(p.trees_per_ha * self.world.area / HECTARE) != len(stems["x"]):
                raise InputError("The stems are the start, so trees_per_ha cannot be set with them.")
            self.populate(**stems)
            return
        x, y = self.world.scatter(self.random("start"), p.trees_per_ha * self.world.area / HECTARE)
        shares = np.cumsum(getattr(p, "share", 1.0))
        if not shares[-1]:
            raise InputError("share must be above 0 for at least one species.")
        self.populate(x, y, species=np.searchsorted(shares, (np.arange(len(x)) + 0.5) / max(len(x), 1) * shares[-1]))

    def populate(self, x: Any, y: Any, height: Any = None, species: Any = 0) -> None:
        """Replace all plants with trees at these places. They are seedlings unless they have a `height`."""
        x, y, p = np.asarray(x, dtype=float), np.asarray(y, dtype=float), self.p
        if len(x) and not 0 <= min(x.min(), y.min()) <= max(x.max(), y.max()) <= p.side:
            raise InputError(f"The stems must lie between 0 and side, {p.side:g} m. Raise side.")
        traits = {name: np.atleast_1d(getattr(p, name))[species] for name in ("lma", "h_mat")}
        self.plants = plants = Population(x=x, y=y, species=species, **dict.fromkeys(_GROWING, 0.0) | traits)
        physiology.germinate(0, plants.height, plants.area, plants.lma, plants.k_l, self.constants)
        if height is not None:
            plants.height = height
            plants.area = (plants.height / p.a_l1) ** (1 / p.a_l2)
        self.standing = len(plants)
        self._illuminate()

    def step(self) -> None:
        self.constants["p1"] = self.p.p1
        survival, seeds = physiology.grow(
            _columns(self.plants), self.light, self._established(), self.dt, self.constants
        )
        parents = self._parents(seeds)
        survivors = self._undisturbed(np.flatnonzero(self.random("deaths").random(len(survival)) < survival))
        self.plants, self.standing = self.plants.take(np.concatenate([survivors, parents])), len(survivors)
        if len(parents):
            self._sow()
        self._illuminate()
        if not self.standing:  # the next step would begin with this, and only then is it known whether any tree lives
            self.plants.keep(self._established())
            self.standing = len(self.plants)
            self._illuminate()

    def _established(self) -> np.ndarray:
        """Return which plants are trees, or seeds that now establish."""
        present = np.ones(len(self.plants), dtype=bool)
        chances = physiology.establishing(self.standing, _columns(self.plants), self.light, self.constants)
        present[self.standing :] = self.random("establishment").random(len(chances)) < chances
        return present

    def _parents(self, seeds: np.ndarray) -> np.ndarray:
        """Return the parent of each offspring. A Poisson total, shared out at random, is Poisson for each tree."""
        random, expected = self.random("seeds"), seeds[-1] * self.p.S_D * self.p.thin
        check_growth(INDIVIDUALS, len(seeds) + expected)
        return np.searchsorted(seeds, seeds[-1] * (1 - random.random(random.poisson(expected))))

    def _undisturbed(self, living: np.ndarray) -> np.ndarray:
        plants = self.plants
        counts = strikes(self.random("disturbances"), self.world, plants.x, plants.y, self.p)
        if counts is None:
            return living
        killed = self.random("kills").random(len(living)) >= (1 - self.p.p_kill) ** counts[living]
        dead = living[killed]
        sapwood = physiology.masses(plants.height[dead], plants.area[dead], 0.0, self.constants)["sapwood"]
        self.felled += sapwood.sum() + plants.heartwood[dead].sum()
        return living[~killed]

    def _sow(self) -> None:
        """Turn the copies of parents, after the standing trees, into their seeds."""
        p, plants, new, random = self.p, self.plants, slice(self.standing, None), self.random("dispersal")
        if p.mean_field:
            plants.x[new], plants.y[new] = self.world.scatter(random, len(plants) - self.standing)
        else:
            steps = random.normal(0, p.sigma_disp, (2, len(plants) - self.standing))
            plants.x[new], plants.y[new] = (plants.x[new] + steps[0]) % p.side, (plants.y[new] + steps[1]) % p.side
        for trait in (plants.lma, plants.h_mat) if p.p_mut else ():
            mutants = mutate(self.random("mutation"), trait[new], p.p_mut, p.sd_mut, log=True)
            trait[new] = np.minimum(np.maximum(mutants, _LEAST_TRAIT), _MOST_TRAIT)
        plants.heartwood[new] = 0.0
        physiology.germinate(self.standing, plants.height, plants.area, plants.lma, plants.k_l, self.constants)

    def _illuminate(self) -> None:
        """Set the light of each plant: with several layers, the openness that gives their mean photosynthesis."""
        plants = self.plants
        layers = self.openness_of(plants.x, plants.y, plants.height, plants.area, self.standing)
        if len(layers) == 1:
            self.light = layers[0]
        else:
            saturation = (layers / (layers + self.p.p2)).mean(axis=0)
            self.light = self.p.p2 * saturation / (1 - saturation)

    def openness_of(self, x: Any, y: Any, height: np.ndarray, area: np.ndarray, standing: int) -> np.ndarray:
        """Return the openness [layer, plant] of plants, of which the first `standing` cast shade."""
        p, world, tier = self.p, self.world, np.maximum(height**self.p.eta, _LEAST_TIER)
        how = standing, self.levels, p.opacity == "soft"
        if not len(x):
            return np.empty((p.layers, 0))
        if p.mean_field:
            patch = np.ravel_multi_index(world.cell_of(x, y, p.patches), (p.patches, p.patches))
            above = shading.leaves_above((patch, np.argsort(-tier), area, tier), *how, p.patches**2)
            return np.exp(-p.k * p.patches**2 / world.area * np.maximum(above, 0))
        radius = np.sqrt(area / (math.pi * p.crown_lai))
        if (widest := radius.max()) > p.side / 4:
            raise InputError(f"A crown is {2 * widest:.3g} m wide, more than half of side. Raise side or crown_lai.")
        check_growth(limits.PAIRS, 4 * len(x) * p.layers * area.sum() / (p.crown_lai * world.area))
        return np.exp(-p.k * p.crown_lai * shading.crowns_above((x, y, radius, tier), *how, world.box, widest / 1.5))
