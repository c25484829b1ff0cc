"""One tree in constant light: its rates at one size, and its course of life."""

import math
from typing import Any

import numpy as np

from ecotone.base.errors import ComputationError
from ecotone.catalogue.forest import physiology
from ecotone.individuals import IndividualModel, Run

_STRETCH = 25.0  # years that are solved at once, so that the times looked at do not change the solution


class TreeModel(IndividualModel):
    random = False


class Tree(Run):
    """A tree that keeps its size."""

    def start(self) -> None:
        p, shared = self.p, physiology.constants(self.p)
        self.constants, self.leaf_turnover = shared, physiology.leaf_turnover(p.lma, shared)
        self.seedling_height = physiology.seedling_height(p.lma, shared)
        net = physiology.surplus(self.seedling_height, p.lma, self.leaf_turnover, p.openness, shared)
        self.establishment = physiology.establishment(net, shared)
        self._measure(p.height or self.seedling_height)

    def advance(self, until: float) -> None:
        pass

    def _rates(self, height: float) -> Any:
        return physiology.rates(float(height), self.p.lma, self.p.h_mat, self.p.openness, self.constants)

    def _measure(self, height: float) -> None:
        self.height, rates = height, self._rates(height)
        self.leaf_area, self.net_production, self.height_growth = rates[:3]
        self.heartwood_growth, self.fecundity, self.mortality = rates[3:]
        parts = physiology.masses(height, self.leaf_area, self.p.lma, self.constants)
        self.mass_leaf, self.mass_sapwood, self.mass_bark, self.mass_root = parts.values()

    def crown_radius(self) -> float:
        return math.sqrt(self.leaf_area / (math.pi * self.p.crown_lai))

    def compensation_openness(self) -> float:
        p = self.p
        upkeep = physiology.upkeep(self.height, p.lma, self.leaf_turnover, self.constants)
        spare = p.y * p.c_bio * p.p1 - upkeep
        return p.p2 * upkeep / spare if spare > 0 else math.nan


class LoneTree(Tree):
    """A tree that grows. The solver follows its height, heartwood, summed death rate and expected offspring."""

    def start(self) -> None:
        super().start()
        self.mass_heartwood, self.survival, self.expected_offspring = 0.0, 1.0, 0.0
        self._solved_to, self._last = self.t, np.array([self.height, 0, 0, 0])

    def advance(self, until: float) -> None:
        while self._solved_to < until:
            self._solve()
        height, self.mass_heartwood, hazard, self.expected_offspring = self._course(until).tolist()
        self.survival = math.exp(-hazard)
        self._measure(height)

    def _solve(self) -> None:
        from scipy.integrate import solve_ivp

        span, floors = (self._solved_to, self._solved_to + _STRETCH), np.full(4, 1e-13)
        floors[2] *= max(1.0, self._rates(self._last[0])[-1])
        found = solve_ivp(self._change, span, self._last, "DOP853", dense_output=True, rtol=1e-10, atol=floors)
        if not found.success:
            raise ComputationError(f"The growth of the tree could not be followed. {found.message}")
        self._course, self._solved_to, self._last = found.sol, span[1], found.y[:, -1]

    def _change(self, _: float, state: np.ndarray) -> list[float]:
        *_rest, growth, heartwood, fecundity, mortality = self._rates(state[0])
        return [growth, heartwood, mortality, fecundity * math.exp(-max(state[2], 0.0))]
