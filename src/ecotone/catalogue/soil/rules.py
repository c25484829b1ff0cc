"""One run of the soil model: its start, its moist twin, and what is read off them."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.catalogue.soil import limits
from ecotone.catalogue.soil import steps as rows
from ecotone.catalogue.soil.quantities import GROUPS, METRICS, POOLS
from ecotone.catalogue.soil.sample import Cycle, Sample, Schedule
from ecotone.individuals import Run, derived, gaussian_field

_STABLE = 0.25
_RICH = ("RN", "E_P", "E_RC", "E_RN")
_CARBON = np.isin(rows.ROWS, ("P", "A", "RC", *_RICH, "DOC", "B", "O")).astype(float)  # in a unit of each row
_NITROGEN = np.isin(rows.ROWS, ("DON", "DIN")) + rows.N_RC * np.isin(rows.ROWS, "RC")
_NITROGEN += rows.N_RN * np.isin(rows.ROWS, _RICH)
_UNKNOWN = Cycle(*[math.nan] * 5)


class Soil(Run):
    """The control is a copy of the soil at the start of its first drought. It is only run when an output needs it."""

    lasting = ("co2_total", "C_input", "N_input", "N_leached", "C_error", "N_error", *(one.name for one in METRICS[:7]))

    def start(self) -> None:
        p = self.p
        limits.SITES.check(p.side**2, f"side = {p.side}")
        for name in ("D", "D_w"):
            if (share := getattr(p, name) * p.dt) > _STABLE:
                raise InputError(
                    f"{name}{' * dt' * (p.dt != 1)} = {share:g} makes the diffusion step unstable: neighbours can "
                    f"exchange at most {_STABLE:g} of their difference in a step. Lower it, or shorten dt."
                )
        self.schedule = Schedule.of(vars(p))
        self.soil = Sample(self._grid(), self.schedule, self.random("microbes"), self.random("rain"))
        self.C_start, self.N_start = self.C_total(), self.N_total()
        self.twin: Sample | None = None
        self.twin_numbers = self.numbers.copy()

    def _grid(self) -> np.ndarray:
        p = self.p
        grid = np.zeros((len(rows.ROWS), p.side, p.side))
        for name in ("w", *POOLS):
            grid[rows.ROWS.index(name)] = getattr(p, name)
        grid[rows.ONES], grid[rows.GROUP], grid[rows.SUPPLY] = 1, rows.EMPTY, self._supply()
        grid[rows.P] *= grid[rows.SUPPLY]
        if p.aggregates:
            grid[rows.A].flat[self._some("aggregates", p.aggregate_share)] = p.aggregate_size
        if not p.mix.any():
            raise InputError("mix must be above 0 for at least one group.")
        places = self._some("places", p.occupancy)
        groups = self.random("groups").choice(GROUPS.size, len(places), p=p.mix / p.mix.sum())
        grid[rows.GROUP].flat[places], grid[rows.B].flat[places] = groups, p.Bmax[groups] / 2
        return grid

    def _some(self, stream: str, share: float) -> np.ndarray:
        return self.random(stream).permutation(self.p.side**2)[: round(share * self.p.side**2)]

    def _supply(self) -> np.ndarray:
        """Return the pattern of primary substrate, with a mean of 1."""
        p, raster = self.p, self.data.get("substrate_map")
        pattern = raster.on(p.side) if raster else np.ones((p.side, p.side))
        if p.unevenness:
            noise = gaussian_field(self.random("substrate"), self.world, p.patch_size, p.side)
            pattern *= np.exp(math.sqrt(math.log1p(p.unevenness**2)) * noise)
        return pattern / pattern.mean()

    def steps(self, count: int) -> int:
        goal, fork = self.taken + count, self.schedule.spinup
        if self.numbers.tobytes() != self.twin_numbers.tobytes():  # a forced parameter has moved on
            self.control()
            self.twin_numbers = self.numbers.copy()
        self.soil.advance(min(goal, fork), self.numbers)
        if self.twin is None and self.soil.taken == fork and self.schedule.cycles:
            self.twin = replace(copy.deepcopy(self.soil), rain=None)
        self.soil.advance(goal, self.numbers)
        return self.soil.taken - self.taken

    def control(self, goal: int | None = None) -> Sample:
        """Return the twin, run up to a step or to the present."""
        if self.twin:
            self.twin.advance(self.soil.taken if goal is None else goal, self.twin_numbers)
        return self.twin or self.soil

    def cycle(self, latest: bool = False, control: bool = False) -> Cycle:
        """Return the tally of the first cycle, or of the latest that has ended."""
        number = len(self.soil.cycles) - 1 if latest else 0
        number -= self.soil.taken < self.schedule.end_of(number)
        if not 0 <= number < len(self.soil.cycles):
            return _UNKNOWN
        cycles = (self.control(self.schedule.end_of(number)) if control else self.soil).cycles
        return cycles[number] if number < len(cycles) else Cycle()

    def co2_this_hour(self) -> float:
        return self.soil.flux if self.soil.alive else 0.0

    def co2_control(self) -> float:
        return self.control().flux if self.control().alive else 0.0

    def co2_total(self) -> float:
        return self.soil.books[rows.RESPIRED]

    def co2_cycle(self) -> float:
        return self.cycle().dry + self.cycle().pulse

    def co2_cycle_control(self) -> float:
        return self.cycle(control=True).dry + self.cycle(control=True).pulse

    def birch(self) -> float:
        return self.cycle().pulse - self.cycle(control=True).pulse

    def peak(self) -> float:
        return self.cycle().peak

    def peak_delay(self) -> float:
        return self.cycle().peak_delay

    def peak_over_control(self) -> float:
        return self.peak() * self.schedule.moist * self.dt / (self.cycle(control=True).pulse or math.nan)

    def doc_before_rain_over_control(self) -> float:
        return self.cycle().doc / (self.cycle(control=True).doc or math.nan)

    def latest_pulse(self) -> float:
        return self.cycle(latest=True).pulse

    def latest_birch(self) -> float:
        return self.latest_pulse() - self.cycle(latest=True, control=True).pulse

    def latest_peak(self) -> float:
        return self.cycle(latest=True).peak

    def peak_change(self) -> float:
        return self.latest_peak() - self.peak()

    @derived
    def _means(self) -> np.ndarray:
        return self.soil.means()

    @derived
    def _biomass(self) -> np.ndarray:
        return self.soil.by_group(rows.B)

    def occupancy(self) -> float:
        return np.count_nonzero(self.soil.grid[rows.B]) / self.p.side**2

    def share(self) -> np.ndarray:
        return self.soil.by_group(rows.ONES)

    def co2_map(self) -> np.ndarray:
        return self.soil.grid[rows.CO2] / self.dt

    def C_total(self) -> float:
        return self._means @ _CARBON

    def N_total(self) -> float:
        primary = (self._means[rows.P] + self._means[rows.A]) / self.p.CN_P
        return self._means @ _NITROGEN + primary + self._biomass @ rows.cell_nitrogen.py_func(self.p.to_RC)

    def C_input(self) -> float:
        return self.soil.books[rows.SUPPLIED]

    def N_input(self) -> float:
        return self.C_input() / self.p.CN_P

    def N_leached(self) -> float:
        return self.soil.books[rows.LEACHED]

    def C_error(self) -> float:
        return _relative(self.C_total() + self.co2_total(), self.C_start + self.C_input())

    def N_error(self) -> float:
        return _relative(self.N_total() + self.N_leached(), self.N_start + self.N_input())


def _relative(found: float, due: float) -> float:
    return (found - due) / (due or 1)


def _row_outputs() -> dict[str, Callable[[Any], Any]]:
    """Return the outputs that are a row of the grid or its mean, and the maps of the groups."""
    outputs: dict[str, Callable[..., Any]] = {}
    for name in ("w", *POOLS, "A", "B", "O", "dormant"):
        row = rows.ROWS.index(name)
        outputs[name] = lambda run, row=row: run._means[row]
        outputs[f"{name}_map"] = lambda run, row=row: run.soil.grid[row]
    for group, name in enumerate(GROUPS.labels):
        outputs[f"{name}_map"] = lambda run, group=group: run.soil.grid[rows.GROUP] == group
    return outputs


for _name, _method in _row_outputs().items():
    setattr(Soil, _name, _method)
