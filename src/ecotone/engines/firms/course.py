"""The course of one run. Compiled code does the steps between two reviews."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base.errors import ComputationError, InputError
from ecotone.engines import players
from ecotone.engines.firms import limits, reviews, steps
from ecotone.engines.firms import records as at
from ecotone.engines.firms.economy import Economy, links_of, ranks, with_links
from ecotone.engines.firms.equilibrium import RUNAWAY, undisturbed
from ecotone.engines.firms.measures import Steps, lost
from ecotone.engines.firms.records import Rules, Traits, workspace
from ecotone.engines.firms.schedule import Schedule
from ecotone.engines.lanes.cache import callable_from_python, source_digest
from ecotone.model.base import Address, Batch
from ecotone.model.forcing import Series

_PROCESSES = ("failures", "rewiring", "learning", "hazards", "mixture", "aversions")  # each has its own stream
_SUMS_AT_ONCE, _PLACES_AT_ONCE = 1 << 20, 1 << 23
_COMPILED = [
    Path(__file__).with_name(f"{name}.py")
    for name in ("steps", "rewiring", "beliefs", "technology", "records", "economy")
]


def check(economy: Economy, values: Mapping[str, Any]) -> None:
    """Refuse values that do not go together."""
    most, prices = max(int(economy.unlinked.choice.max()), 1), values["prices"]
    faults = {
        "prices need decreasing returns. Set b below 1.": prices and values["b"] >= 1,
        "prices clear each market, so they cannot go with inventories or another rationing.": prices
        and (values["inventories"] or values["rationing"]),
        "with prices, perfect substitutes have no one cheapest mix. Set h above -1.": prices
        and values["h"] == -1
        and len(economy.owner) > len(economy.firms),
        f"suppliers must be at most {most}, the firms that a buyer can choose from.": values.get("suppliers", 1) > most,
    }
    for fault, found in faults.items():
        if found:
            raise InputError(fault)


class Course:
    """An economy at one step of one run, which starts at the undisturbed equilibrium."""

    def __init__(
        self, economy: Economy, single: Batch, forcing: Sequence[tuple[Address, Series]], step: int, per_firm: bool
    ) -> None:
        self.economy, self.step, self._per_firm = economy, step, per_firm
        self._schedule = Schedule({name: block[0] for name, block in single.values.items()}, forcing)
        self._keys = {name: players.key_of(single, name) for name in _PROCESSES}
        values = self._schedule.at(step)
        check(economy, values)
        self._r_given, self._bound = self._aversions(values), np.zeros(len(economy.firms), dtype=bool)
        self._tune(values, self._r_given)
        self.net = economy.network(int(values.get("suppliers", 1)))
        self._bind(self.traits.q * self.rules.severity)
        self.books = undisturbed(self.net, economy.owner, self.traits, self.rules)
        self._calm = at.Books(*(each.copy() for each in self.books))
        self.books.stock[:] *= values["activity"] ** (1 / self.rules.b)
        self._room = workspace(len(economy.firms), len(economy.owner), int(values["knowledge"]))
        self._advance = callable_from_python(steps.advance, source_digest(*_COMPILED, players.__file__))

    def _random(self, process: str, step: int = 0) -> np.random.Generator:
        return np.random.default_rng([int(self._keys[process]), step % 2**63])

    def _aversions(self, values: Mapping[str, Any]) -> np.ndarray:
        tolerant = reviews.mixture(self.economy, values["tolerant"], self._random("mixture"))
        r = np.where(tolerant, values["r_tolerant"], values["r"])
        return reviews.scattered(r, values["r_spread"], self._random("aversions"))

    def _tune(self, values: Mapping[str, Any], r: np.ndarray) -> None:
        """Take on the values of the parameters."""
        economy, self.values = self.economy, values
        named = {**values, "failures_key": self._keys["failures"], "rewiring_key": self._keys["rewiring"]}
        self.rules = Rules(*(float(named[name]) for name in Rules._fields))
        q = np.minimum(reviews.scattered(values["q"], values["q_spread"], self._random("hazards")), 1.0)
        protected = reviews.highest(q, q > 0, values["protected"])
        self.traits = Traits(
            z=values["z"][economy.sector],
            o=np.ones(len(q)),
            q=q,
            r=r,
            shock=1 - (1 - values["shock"]) * (1 - values["sector_shock"][economy.sector]),
            budget=values["B_0"] * economy.spending,
            protection=protected / max(protected.sum(), 1),
        )
        self._bind(None)

    def _bind(self, failure: np.ndarray | None) -> None:
        """Set each firm's over-ordering. Given failure rates, first find the firms that the floor binds."""
        o, floor, buyers = self.values["o"], self.values["o_floor"], self.economy.buyers
        if failure is not None and floor > o:
            exposure = reviews.exposure(self.economy, self.net, failure)
            self._bound = reviews.highest(exposure, buyers, self.values["exposed"])
        self.traits.o[:] = np.where(self._bound, max(o, floor), np.where(buyers, o, 1.0))

    def opening(self) -> Steps:
        """Do the step that stands for the start, in which nothing fails and nothing is learned."""
        self.traits.shock[:] = 0
        done = self._steps(self.rules._replace(severity=0.0, p_rewire=0.0, memory=math.inf), self.step, 1)
        self.books.earned[:], self.books.totals[1:] = 0, 0
        return done

    def until(self, last: int) -> Iterator[Steps]:
        """Go on to step `last`, and yield what happens, piece by piece."""
        period, steady_to = int(self.values["T"]), self.step
        reviewed = self.values["learning"] or self.values["o_floor"] > self.values["o"]
        while self.step < last:
            if self.step == steady_to:
                self._tune(self._schedule.at(self.step + 1), self.traits.r)
                steady_to += self._schedule.steady(self.step + 1, last - self.step)
            count = min(steady_to - self.step, period - self.step % period) if reviewed else steady_to - self.step
            done = self._steps(self.rules, self.step + 1, count)
            self.step += len(done.sums)
            if reviewed and self.step % period == 0:
                self._review(period)
            yield done

    def _steps(self, rules: Rules, first: int, count: int) -> Steps:
        """Do at most `count` steps."""
        economy, r = self.economy, self.traits.r
        averse = r > self.values["r_split"]
        bins = np.arange(len(r)) if self._per_firm else 2 * economy.sector + averse
        width = len(r) if self._per_firm else 2 * len(economy.sectors)
        count = min(
            count, 1 + _SUMS_AT_ONCE // (at.SUMS * width), 1 + _PLACES_AT_ONCE // (len(self.net.supplier) + len(r))
        )
        sums = np.zeros((count, at.SUMS, width))
        done, full = self._advance(self.net, self.traits, self.books, self._calm, *self._room, rules, first, bins, sums)
        total = sums[:done].sum(axis=2)
        if not np.isfinite(total).all():
            raise ComputationError(f"By t = {first + np.argmin(np.isfinite(total).all(axis=1))}, {RUNAWAY}.")
        if full:
            self.net = with_links(self.net, self.net.count, links_of(self.net)[1])
        losses = np.column_stack([total[:, at.DIRECT], lost(total[:, at.UNDISTURBED], total[:, at.OUTPUT])])
        losses = np.vstack([self.books.totals[1:], losses]).cumsum(axis=0)[1:]
        self.books.totals[1:] = losses[-1]
        return Steps(economy, sums[:done], losses, r, averse, bins)

    def _review(self, period: int) -> None:
        if self.values["learning"]:
            rng, profit = self._random("learning", self.step), self.books.earned / period
            self.traits = self.traits._replace(
                r=reviews.imitated(self.economy, self.traits.r, profit, self.values, rng)
            )
        self.books.earned[:] = 0
        self._bind(self.books.failure)

    def memory(self) -> np.ndarray:
        """Return all that the run needs to go on, at a length that does not depend on its links."""
        choice = self.net.choice
        limits.POSSIBLE_LINKS.check(choice.sum(), "economy", "Use fewer firms.")
        (inputs, suppliers), links = links_of(self.net), np.zeros(choice.sum())
        links[(np.cumsum(choice) - choice)[inputs] + ranks(self.net.count)] = suppliers
        return np.concatenate(
            [*self.books, *self._calm, self.traits.r, self._r_given, self._bound, self.net.count, links]
        )

    def recall(self, memory: np.ndarray) -> None:
        """Go on from a `memory`. A firm keeps the risk aversion that it learned, unless it is given another."""
        sizes = [*map(len, self.books * 2), *[len(self._bound)] * 3, len(self.net.count)]
        *books, r, given, bound, count, links = np.split(memory, np.cumsum(sizes))
        books, self._bound = [each.copy() for each in books], bound > 0
        self.books, self._calm = at.Books(*books[: len(self.books)]), at.Books(*books[len(self.books) :])
        self.traits = self.traits._replace(r=np.where(given == self._r_given, r, self._r_given))
        count, choice = count.astype(int), self.net.choice
        self.net = with_links(self.net, count, links[np.repeat(np.cumsum(choice) - choice, count) + ranks(count)])
        self._bind(None)


def at_rows(done: Steps, rows: np.ndarray) -> Steps:
    return replace(done, sums=done.sums[rows], losses=done.losses[rows])
