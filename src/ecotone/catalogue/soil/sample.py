"""A sample of soil as it goes through droughts and rain, with a tally of each cycle."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecotone.catalogue.soil import steps as rows
from ecotone.catalogue.soil.quantities import GROUPS

DAY = 24
_DICE_AT_ONCE = 100_000
_BLOCK, _DISSOLVED = range(-2, 3), 0.05  # where a broken aggregate goes, and the share of it that dissolves


@dataclass(frozen=True)
class Schedule:
    """The weather, in steps."""

    spinup: int
    drought: int
    moist: int
    cycles: float

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Schedule":
        """Round the phases to whole steps."""
        spinup, drought, moist = (int(values[key] * DAY / values["dt"] + 0.5) for key in ("spinup", "drought", "moist"))
        return cls(spinup, drought, moist, float(values["cycles"]))

    def end_of(self, cycle: int) -> int:
        return self.spinup + (cycle + 1) * (self.drought + self.moist)

    def at(self, step: int) -> tuple[int | None, int, float]:
        """Return the cycle, if any, the steps since its rain (below 0 in drought), and the steps left in this phase."""
        if step < self.spinup:
            return None, 0, self.spinup - step
        cycle, since = divmod(step - self.spinup, self.drought + self.moist)
        if cycle >= self.cycles:
            return None, 0, np.inf
        since -= self.drought
        return cycle, since, -since if since < 0 else self.moist - since


@dataclass
class Cycle:
    """Means per site: CO2 in the drought and in the moist days, their highest flux, and DOC before the rain."""

    dry: float = 0.0
    pulse: float = 0.0
    peak: float = 0.0
    peak_delay: float = 0.0
    doc: float = 0.0


@dataclass
class Sample:
    """`grid` is [row, x, y]. Without a stream of `rain` it is a control, which has the inflow throughout."""

    grid: np.ndarray
    schedule: Schedule
    luck: np.random.Generator
    rain: np.random.Generator | None
    taken: int = 0
    flux: float = 0.0
    books: np.ndarray = field(default_factory=lambda: np.zeros(len(rows.BOOKS)))
    cycles: list[Cycle] = field(default_factory=list)

    @property
    def alive(self) -> bool:
        return bool(self.grid[rows.GROUP].max() != rows.EMPTY)

    def advance(self, goal: int, p: Any) -> None:
        """Go on to the step `goal`, or until the last microbe has died. `p` is the record of parameters."""
        sites = self.grid.reshape(len(self.grid), -1)
        while self.taken < goal and self.alive:
            cycle, since, left = self.schedule.at(self.taken)
            if cycle == len(self.cycles):
                self.cycles.append(Cycle())
            if cycle is not None and since == 0:
                self.cycles[cycle].doc = sites[rows.DOC].mean()
                self._rain(p)
            count = int(min(goal - self.taken, left, max(1, _DICE_AT_ONCE // sites[0].size // len(rows.DICE))))
            dice, fluxes = self.luck.random((count, len(rows.DICE), sites[0].size)), np.empty(count)
            inflow = 0.0 if since < 0 and self.rain else float(p["w_in"])
            done = rows.take_steps(self.grid, sites, dice, inflow, fluxes, self.books, p)
            self.taken, self.flux = self.taken + done, fluxes[done - 1]
            if cycle is not None:
                _tally(self.cycles[cycle], since, fluxes[:done], float(p["dt"]))

    def _rain(self, p: Any) -> None:
        if self.rain is None:
            return
        grid = self.grid
        shortfall = max(0.0, np.mean(p["w_rain"] - grid[rows.W]))
        gain = (self.rain.random(grid[0].shape) < p["p_rain"]) * shortfall / p["p_rain"]
        grid[rows.W] += gain
        released = grid[rows.A] * np.minimum(1, p["breakup"] * gain)
        grid[rows.A] -= released
        for axis in (0, 1):
            released = np.mean([np.roll(released, shift, axis) for shift in _BLOCK], axis=0)
        grid[rows.P] += (1 - _DISSOLVED) * released
        grid[rows.DOC] += _DISSOLVED * released
        grid[rows.DON] += _DISSOLVED * released / p["CN_P"]

    def means(self) -> np.ndarray:
        """Return the mean of each row."""
        return self.grid.sum(axis=(1, 2)) / self.grid[0].size

    def by_group(self, row: int) -> np.ndarray:
        """Return each group's part of the mean of a row."""
        groups = self.grid[rows.GROUP].ravel().astype(int) + 1
        return np.bincount(groups, self.grid[row].ravel(), GROUPS.size + 1)[1:] / len(groups)


def _tally(cycle: Cycle, since: int, fluxes: np.ndarray, dt: float) -> None:
    """Add steps one by one, so that the sums do not depend on how the time is cut up."""
    for step, flux in enumerate(fluxes.tolist(), since):
        if step < 0:
            cycle.dry += flux * dt
            continue
        cycle.pulse += flux * dt
        if flux > cycle.peak:
            cycle.peak, cycle.peak_delay = flux, (step + 1) * dt
