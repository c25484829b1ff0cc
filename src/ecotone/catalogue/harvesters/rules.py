"""One run of the harvesters model: its start, and what is read off it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.catalogue.harvesters import limits, zones
from ecotone.catalogue.harvesters import steps as rows
from ecotone.catalogue.harvesters.quantities import SEDENTARY, TRAITS
from ecotone.individuals import Kernel, Run, cluster_labels, derived

_BANDWIDTH = 2  # of the density in which clusters are found, in copying errors
_FLOOR_MATTERS = 0.01  # of the harvest
_LOOKS_ENOUGH = 5  # at others, by each consumer, for some copying to be expected


def cells_along(side: float, cell: float) -> int:
    limits.CELLS.check((side / cell) * (side / cell), f"side = {side:g} with cell = {cell:g}", "Use larger cells.")
    return max(1, round(side / cell))


class Harvesters(Run):
    def start(self) -> None:
        p, count = self.p, cells_along(self.p.side, self.p.cell)
        self.area, self.window = (p.side / count) ** 2, max(1, round(p.T_w / p.dt))
        self.growth_rate, self.capacity = zones.landscape(self, count)
        self.protection = zones.protection(self, self.growth_rate * self.capacity)
        self.msy = self.area * np.sum(self.growth_rate * self.capacity) / 4
        self.patch = self._patch(count)
        self._check()
        self.land = np.zeros((len(rows.LAYERS), count, count))
        self.land[rows.STOCK] = np.maximum(p.stock_start * self.capacity, rows.FLOOR)
        self.land[rows.GROWTH], self.land[rows.CROWDING] = self.growth_rate, self.growth_rate / self.capacity
        self.land[rows.CAP] = np.array([math.inf, p.cap, 0, 0])[self.protection.astype(int)]
        self.land[rows.BARRED] = self.protection == zones.NO_GO
        self.zoned, self.patchy = bool(np.ptp(self.protection)), bool(np.ptp(self.growth_rate) + np.ptp(self.capacity))
        self.people, self.books = self._people(), np.zeros(len(rows.BOOKS))
        self.earned = np.zeros((self.window, p.consumers))
        milkers = p.consumers - int(self.people[rows.KILLER].sum())
        self.circles = np.unique([0, milkers * (p.peers == "own_type"), p.consumers])
        errors = [getattr(p, f"error_{name}") if getattr(p, f"evolve_{name}") else -1 for name in TRAITS]
        self.errors = np.array([*errors, 0 if p.evolve_h else -1], dtype=float)  # the type goes with h
        self.settle()

    def _patch(self, count: int) -> np.ndarray:
        kernel = Kernel(self.p.kernel, self.p.a if self.p.kernel == "parabolic" else self.p.sigma_E)
        patch = self.world.patch(kernel, count)
        if kernel.reach < 2 * self.p.side / count:
            self.note("The kernel reaches fewer than two cells, so the intake depends on their size. Lower cell.")
        empty_rim = len(patch) % 2 and len(patch) > 1 and not patch[0].any()
        return np.array(patch[1:-1, 1:-1] if empty_rim else patch)

    def _check(self) -> None:
        p = self.p
        for name, rate in (("nu", p.nu), ("r_I", p.r_I), ("r", self.growth_rate.max())):
            if rate * p.dt > 1 + 1e-12:
                raise InputError(f"{name} * dt must be at most 1, and {rate:g} * {p.dt:g} is more. Shorten dt.")
        where = f"{p.consumers:,} consumers"
        limits.STORED.check(p.consumers * self.patch.size, where, "Use fewer, larger cells or a narrower kernel.")
        limits.STORED.check(max(p.consumers, 1) * self.window, where, "Use fewer, or shorten T_w.")
        if p.consumers and np.all(self.protection == zones.NO_GO):
            raise InputError("The no-go areas cover the whole world, so the consumers have nowhere to be.")

    def _people(self) -> np.ndarray:
        p, random = self.p, self.random("start")
        people = np.zeros((len(rows.COLUMNS), p.consumers))
        cells = random.choice(np.argwhere(self.protection != zones.NO_GO), p.consumers).T
        people[[rows.X, rows.Y]] = (cells + random.random(cells.shape)) * p.side / len(self.protection)
        people[rows.H : rows.KILLER] = [[getattr(p, name)] for name in TRAITS]
        people[[rows.H, rows.KILLER], p.consumers - round(p.killers * p.consumers) :] = [[p.h_killer], [1]]
        return people

    def settle(self) -> None:
        """Work out everybody's effort, and the pressure on each cell, from their places and h."""
        self.efforts, self.land[rows.PRESSURE] = np.zeros((self.p.consumers, *self.patch.shape)), 0
        cells = self.world.cell_of(self.people[rows.X], self.people[rows.Y], self.protection.shape)
        for effort, i, j, h in zip(self.efforts, *cells, self.people[rows.H], strict=True):
            rows.settle(self.land[rows.PRESSURE], self.land[rows.CAP], effort, self.patch, i, j, h)

    def steps(self, count: int) -> None:
        state = self.land, self.people, self.efforts, self.earned, self.books, self.zoned, self.patchy
        streams = self.random("moves"), self.random("imitation")
        rows.take_steps(count, self.taken, state, self.patch, self.circles, self.errors, streams, self.numbers)
        if self.floor_added() > _FLOOR_MATTERS * self.harvested() > 0:
            self.note(
                "Consumers took more in a step than their cells held, so the floor supplied over 1% of the harvest "
                "(floor_added). Shorten dt, or limit h by c_H or a cap."
            )
        if self.taken * self.dt * self.p.r_I <= _LOOKS_ENOUGH < (self.taken + count) * self.dt * self.p.r_I:
            self._note_deadlock()

    def _note_deadlock(self) -> None:
        payoffs = self.people[rows.PAYOFF].astype(np.float32)
        if self.p.copying == "better" and self.errors.max() > 0 and len(payoffs) > 1 and not np.ptp(payoffs):
            self.note(
                "All consumers earn the same, so with copying = better nobody copies and nothing evolves. They may be "
                "too few to meet. Try copying = logistic."
            )

    def resource(self) -> np.ndarray:
        return self.land[rows.STOCK]

    def stock(self) -> float:
        return self.area * self.resource().sum()

    def stock_over_K(self) -> float:
        return self.resource().sum() / self.capacity.sum()

    def total_intake(self) -> float:
        return self.area * max(0.0, np.einsum("ij,ij", self.land[rows.PRESSURE], self.resource()))

    def yield_over_msy(self) -> float:
        return self.total_intake() / self.msy

    def harvested(self) -> float:
        return self.books[rows.HARVESTED]

    def grown(self) -> float:
        return self.books[rows.GROWN]

    def floor_added(self) -> float:
        return self.books[rows.FLOOR_ADDED]

    @derived
    def harvesters(self) -> dict[str, np.ndarray]:
        """The consumers' columns, with the intake as its running mean and the payoff as a rate."""
        columns = dict(zip(rows.COLUMNS, self.people, strict=True))
        payoff = columns["payoff"] / max(1, min(self.taken, self.window))
        return columns | {"payoff": payoff, "intake": columns["usual_intake"]}

    def share_sedentary(self) -> float:
        return _mean(self.harvesters["sigma_D"] < SEDENTARY)

    def gini(self) -> float:
        intakes, count = np.sort(self.harvesters["intake"]), self.p.consumers
        return intakes @ np.arange(1 - count, count, 2) / count / (intakes.sum() or 1) if count else math.nan

    def correlation(self) -> float:
        h, reach = self.harvesters["h"], self.harvesters["sigma_D"]
        if not (len(h) and np.ptp(h) and np.ptp(reach)):
            return math.nan
        h, reach = h - h.mean(), reach - reach.mean()
        return h @ reach / math.sqrt((h @ h) * (reach @ reach))

    def branched(self) -> bool:
        traits = zip(self.people[rows.H : rows.KILLER], self.errors, strict=False)
        return any(
            cluster_labels(values, _BANDWIDTH * error or 1e-3 * np.ptp(values))[1] > 1
            for values, error in traits
            if error >= 0 and len(values) and np.ptp(values)
        )


def _mean(values: np.ndarray) -> float:
    return values.sum() / len(values) if len(values) else math.nan


def _column_outputs() -> dict[str, Callable[[Any], Any]]:
    """Return the outputs that are a column of the consumers, its mean, or its mean in each type."""
    outputs: dict[str, Callable[[Any], Any]] = {}
    for name in (*TRAITS, "move_rate", "payoff", "intake", "killer"):
        mean = f"mean_{name}" if name in TRAITS else "share_killers" if name == "killer" else name
        outputs[mean] = lambda run, name=name: _mean(run.harvesters[name])  # type: ignore[misc]
        outputs[f"{name}_shares"] = lambda run, name=name: run.harvesters[name]  # type: ignore[misc]
        outputs[f"{name}_by_type"] = lambda run, name=name: [  # type: ignore[misc]
            _mean(run.harvesters[name][run.harvesters["killer"] == kind]) for kind in (0, 1)
        ]
    return outputs


for _name, _method in {"yield": Harvesters.total_intake, **_column_outputs()}.items():
    setattr(Harvesters, _name, _method)
