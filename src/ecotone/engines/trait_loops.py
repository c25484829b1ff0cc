"""The compiled loops of imitation with continuous traits, built around a user's functions."""

import math
from collections import namedtuple
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from ecotone.engines.arrays import _content
from ecotone.engines.lanes.cache import callable_from_python
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.lanes.randomness import next_normals
from ecotone.engines.players import at_step, below, beside, copies, source_digest, stream_of, uniform


class Rules(NamedTuple):
    """The settings of one run."""

    side: int  # 0 if the players are well mixed
    places: int  # in a group, beside the focal player's
    presence: float
    selection: float
    mutation: float
    step: float


class Loops:
    """`steps` and `means` for a payoff and some measures. Each is compiled when it is first needed, in each process."""

    def __init__(self, functions: Sequence[Any], names: tuple[str, ...]) -> None:
        self._functions, self._names = tuple(functions), names
        self._ready: dict[Any, Callable[..., Any]] = {}

    def steps(self) -> Callable[..., int]:
        return self._compiled(_steps, self._functions[:1])

    def means(self) -> Callable[..., None]:
        return self._compiled(_means, self._functions)

    def _compiled(self, make: Callable[..., Any], functions: tuple[Any, ...]) -> Callable[..., Any]:
        if make not in self._ready:
            content = _content((functions, self._names))
            loop = make(functions, _naming(self._names))
            self._ready[make] = callable_from_python(loop, content and content + source_digest(__file__))
        return self._ready[make]

    def __reduce__(self) -> tuple[Any, ...]:
        return Loops, (self._functions, self._names)


def _naming(names: tuple[str, ...]) -> Any:
    kind: Any = namedtuple("parameters", names, rename=True)  # type: ignore[misc]
    blank = kind(*[0.0] * len(names))

    def named(values: np.ndarray) -> Any:
        p = blank
        for k in range(len(values)):
            p = tuple_setitem(p, k, values[k])
        return p

    return on_lanes(named)


def _steps(functions: tuple[Any, ...], named: Any) -> Any:
    payoff = on_lanes(functions[0])

    def steps(traits: Any, bounds: Any, values: Any, settings: Any, key: float, first: int, last: int) -> int:
        """Change `traits` (player, trait). Return -1, or else a player whose payoff is not finite."""
        p, stream, rules = named(values), stream_of(key), Rules(*settings)
        group, members = np.empty((rules.places + 1, traits.shape[1])), np.empty(rules.places + 1, np.int64)
        for step in range(first, last):
            state, i = below(at_step(stream, step), len(traits))
            state, j = _model_for(state, i, len(traits), rules)
            if _differ(traits, i, j):
                state, count = _gather(state, traits, i, rules, members, group)
                own = float(payoff(group[0], group[:count], p))
                state, count = _gather(state, traits, j, rules, members, group)
                other = float(payoff(group[0], group[:count], p))
                if not (math.isfinite(own) and math.isfinite(other)):
                    return j if math.isfinite(own) else i
                state, chance = uniform(state)
                if copies(chance, rules.selection, own, other):
                    for k in range(traits.shape[1]):
                        traits[i, k] = traits[j, k]
            state, chance = uniform(state)
            if chance < rules.mutation:
                for k in range(traits.shape[1]):
                    state, normal, _ = next_normals(state)
                    traits[i, k] = min(max(traits[i, k] + rules.step * normal, bounds[k, 0]), bounds[k, 1])
        return -1

    return on_lanes(steps)


def _means(functions: tuple[Any, ...], named: Any) -> Any:
    add = _adding(functions, 0)

    def means(traits: Any, values: Any, settings: Any, key: float, step: int, totals: Any) -> None:
        """Add to `totals` the mean of each function over the players, each in one fresh group."""
        p, state, rules = named(values), at_step(stream_of(key), step), Rules(*settings)
        group, members = np.empty((rules.places + 1, traits.shape[1])), np.empty(rules.places + 1, np.int64)
        for player in range(len(traits)):
            state, count = _gather(state, traits, player, rules, members, group)
            add(group[0], group[:count], p, totals)
        for k in range(len(totals)):
            totals[k] /= len(traits)

    return on_lanes(means)


def _adding(functions: tuple[Any, ...], place: int) -> Any:
    if place == len(functions):
        return on_lanes(lambda own, group, p, totals: None)
    function, rest = on_lanes(functions[place]), _adding(functions, place + 1)

    def add(own: Any, group: Any, p: Any, totals: Any) -> None:
        totals[place] += function(own, group, p)
        rest(own, group, p, totals)

    return on_lanes(add)


@on_lanes
def _model_for(state: Any, player: int, players: int, rules: Rules) -> tuple[Any, int]:
    state, pick = below(state, rules.places if rules.side else players - 1)
    return state, beside(player, pick, rules.side) if rules.side else pick + (pick >= player)


@on_lanes
def _differ(traits: np.ndarray, one: int, other: int) -> bool:
    found = False
    for k in range(traits.shape[1]):
        found |= traits[one, k] != traits[other, k]
    return found


@on_lanes
def _gather(state: Any, traits: Any, player: int, rules: Rules, members: Any, group: Any) -> tuple[Any, int]:
    """Fill the first rows of `group` with a player and its distinct co-players. Return how many they are."""
    members[0], count = player, 1
    for place in range(rules.places):
        if rules.presence < 1:
            state, chance = uniform(state)
            if chance >= rules.presence:
                continue
        if rules.side:
            members[count] = beside(player, place, rules.side)
        else:
            state, members[count] = _newcomer(state, len(traits), members, count)
        count += 1
    for row in range(count):
        for k in range(traits.shape[1]):
            group[row, k] = traits[members[row], k]
    return state, count


@on_lanes
def _newcomer(state: Any, players: int, members: np.ndarray, count: int) -> tuple[Any, int]:
    while True:
        state, pick = below(state, players)
        fresh = True
        for k in range(count):
            fresh &= members[k] != pick
        if fresh:
            return state, pick
