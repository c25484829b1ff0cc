"""Players with one of a few strategies, who imitate those that earn more: well mixed, or on a torus."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from scipy.special import gammaln

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.engines.lanes.cache import callable_from_python
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.players import (
    PlayersModel,
    Population,
    at_step,
    below,
    beside,
    copies,
    key_of,
    neighbourhood,
    rule_parameters,
    source_digest,
    stream_of,
    torus,
    uniform,
)
from ecotone.io.results import free_name
from ecotone.model.base import About, Batch
from ecotone.model.quantities import Output, Parameter, State

_REMEMBERED = 1 << 16  # chances of copying that a run keeps
# Random words. Their sum over some players stands for how many have each strategy.
_MARKS = np.random.default_rng(0).integers(2**64, size=(3, limits.STRATEGIES.most), dtype=np.uint64)


class Payoffs(Protocol):
    """What each strategy earns in each company."""

    companies: np.ndarray  # (company, strategy): counts among the co-players

    @property
    def group_size(self) -> int: ...

    def numbers(self, single: Batch) -> np.ndarray:
        """Return (strategy, company) at the parameters of one run."""


class _Imitation(PlayersModel):
    _payoffs: Payoffs

    def _shares(self, single: Batch, memory: np.ndarray | None) -> np.ndarray:
        """Return (strategy, place)."""
        shares = (single.columns(self.states.values())[0] if memory is None else memory).reshape(len(self.states), -1)
        totals = shares.sum(axis=0)
        if len(wrong := totals[np.abs(totals - 1) > 1e-9]) or shares.min() < 0:
            total = f", not {wrong[0]:.10g}" if len(wrong) else ""
            raise InputError(f"{self.about.name}: the starting shares must be 0 or more and add up to 1{total}.")
        return shares / totals

    def _rule(self, single: Batch) -> tuple[float, float, float]:
        return float(single.values["selection"][0]), float(single.values["mutation"][0]), key_of(single, "imitation")


class MixedImitation(_Imitation):
    """Each player earns its mean over all the groups that it could be in, so only the counts matter."""

    def __init__(
        self,
        about: About,
        payoffs: Payoffs,
        parameters: Sequence[Parameter],
        shares: Sequence[State],
        selection: Any,
        mutation: Any,
        players: Any,
    ) -> None:
        size = Parameter("players", players, min=payoffs.group_size, integer=True, doc="size of the population")
        self._payoffs = payoffs
        super().__init__(about, [*parameters, *rule_parameters(selection, mutation), size], shares, [])
        self._population(self.batch(), None, ())

    def _population(self, single: Batch, memory: np.ndarray | None, record: Collection[str]) -> Population:
        size = int(single.values["players"][0])
        limits.PLAYERS.check(size, self.about.name)
        counts = np.diff(np.round(size * np.cumsum(self._shares(single, memory))), prepend=0).astype(np.int64)
        game = self._payoffs.numbers(single), np.array(self._payoffs.companies), gammaln(np.arange(size) + 1)
        known, rule = (np.zeros(_REMEMBERED, np.uint64), np.empty(_REMEMBERED)), self._rule(single)
        steps = callable_from_python(_mixed_steps, source_digest(__file__))

        def observe(_: np.ndarray, step: int) -> dict[str, np.ndarray]:
            return dict(zip(self.states, (counts / size)[:, None, None], strict=True))

        def advance(first: int, last: int) -> str:
            steps(counts, game, known, rule, first, last)
            return ""

        return Population(size, counts, advance, observe, lambda: counts / size)


class LatticeImitation(_Imitation):
    """A player earns its mean against its neighbours or, in a game for groups, what it gets with all of them."""

    _frames = np.int8

    def __init__(
        self,
        about: About,
        payoffs: Payoffs,
        parameters: Sequence[Parameter],
        shares: Sequence[State],
        selection: Any,
        mutation: Any,
        side: Any,
        neighbours: Any,
    ) -> None:
        taken = {each.name for each in (*parameters, *shares)}
        grid = torus(about.name, side, taken)
        means = [Output(free_name(f"mean_{each.name}", taken), doc=f"share of {each.name}") for each in shares]
        own = [*rule_parameters(selection, mutation), neighbourhood(about.name, neighbours)]
        self._payoffs, self._side = payoffs, grid.shape[0]
        super().__init__(about, [*parameters, *own], [replace(each, axis=grid) for each in shares], means)
        self._neighbours(self.batch())

    def _neighbours(self, single: Batch) -> int:
        count, size = 4 + 4 * int(single.values["neighbours"][0]), self._payoffs.group_size
        if size not in (2, count + 1):
            raise InputError(
                f"{self.about.name}: with {count} neighbours a game must be for 2 or {count + 1} players, not {size}."
            )
        return count

    def _population(self, single: Batch, memory: np.ndarray | None, record: Collection[str]) -> Population:
        edges = np.cumsum(self._shares(single, memory), axis=0)[:-1]
        drawn = np.random.default_rng(int(key_of(single, "start"))).random(edges.shape[1])
        sites, codes = (drawn >= edges).sum(axis=0, dtype=np.uint8), np.arange(len(self.states))[:, None]
        marks = self._payoffs.companies.astype(np.uint64) @ _MARKS[0, : len(codes)]
        payoffs, pairwise = self._payoffs.numbers(single), self._payoffs.group_size == 2
        game = payoffs, np.sort(marks), np.argsort(marks), pairwise, self._side, self._neighbours(single)
        steps, rule = callable_from_python(_lattice_steps, source_digest(__file__)), self._rule(single)

        def observe(_: np.ndarray, step: int) -> dict[str, np.ndarray]:
            held = (sites == codes)[:, None]
            return dict(zip(self.recorded, [*held, *held.mean(axis=2, keepdims=True)], strict=True))

        def advance(first: int, last: int) -> str:
            steps(sites, game, rule, first, last)
            return ""

        return Population(len(sites), sites, advance, observe, lambda: (sites == codes).ravel())


@on_lanes
def _mixed_steps(counts: np.ndarray, game: Any, known: Any, rule: Any, first: int, last: int) -> None:
    """Change `counts`. `known` keeps the chance of copying for each composition and pair that was met lately."""
    (marks, chances), (selection, mutation, key) = known, rule
    stream, size, mark = stream_of(key), 0, np.uint64(0)
    for k in range(len(counts)):
        size, mark = size + counts[k], mark + np.uint64(counts[k]) * _MARKS[0, k]
    for step in range(first, last):
        state, player = below(at_step(stream, step), size)
        state, model = below(state, size - 1)
        model += model >= player
        old = new = edge = 0
        for k in range(len(counts) - 1):
            edge += counts[k]
            old, new = old + (player >= edge), new + (model >= edge)
        state, chance = uniform(state)
        if chance < mutation:
            new, change = _another(state, old, len(counts)), 1
        else:
            case = mark + _MARKS[1, old] + _MARKS[2, new]
            slot = case & np.uint64(_REMEMBERED - 1)
            if marks[slot] != case:
                lead = _expected(new, counts, game) - _expected(old, counts, game) if new != old else 0.0
                marks[slot], chances[slot] = case, mutation + (1 - mutation) / (1 + math.exp(-selection * lead))
            change = int(chance < chances[slot])  # arithmetic, since a branch here cannot be predicted
        counts[old] -= change
        counts[new] += change
        mark += np.uint64(change) * (_MARKS[0, new] - _MARKS[0, old])


@on_lanes
def _another(state: Any, strategy: int, strategies: int) -> int:
    pick = below(state, strategies - 1)[1]
    return pick + (pick >= strategy)


@on_lanes
def _expected(strategy: int, counts: np.ndarray, game: Any) -> float:
    """Average a payoff over the groups that are drawn from the other players without replacement."""
    payoffs, companies, factorials = game  # their logarithms
    others, places = len(factorials) - 1, companies[0].sum()
    total, every = 0.0, factorials[others] - factorials[places] - factorials[others - places]
    for company in range(len(companies)):
        ways = -every
        for k in range(len(counts)):
            held, met = counts[k] - (k == strategy), companies[company, k]
            ways += factorials[held] - factorials[met] - factorials[held - met] if met <= held else -math.inf
        total += math.exp(ways) * payoffs[strategy, company]
    return total


@on_lanes
def _lattice_steps(sites: np.ndarray, game: Any, rule: Any, first: int, last: int) -> None:
    (selection, mutation, key), (side, neighbours) = rule, game[4:]
    stream = stream_of(key)
    for step in range(first, last):
        state, player = below(at_step(stream, step), len(sites))
        state, chance = uniform(state)
        if chance < mutation:
            sites[player] = _another(state, sites[player], len(game[0]))
            continue
        state, direction = below(state, neighbours)
        model = beside(player, direction, side)
        if sites[model] != sites[player] and copies(
            uniform(state)[1], selection, _earned(sites, player, game), _earned(sites, model, game)
        ):
            sites[player] = sites[model]


@on_lanes
def _earned(sites: np.ndarray, player: int, game: Any) -> float:
    payoffs, marks, companies, pairwise, side, neighbours = game
    total, mark = 0.0, np.uint64(0)
    for direction in range(neighbours):
        met = sites[beside(player, direction, side)]
        total, mark = total + payoffs[sites[player], met], mark + _MARKS[0, met]
    return total / neighbours if pairwise else payoffs[sites[player], companies[np.searchsorted(marks, mark)]]
