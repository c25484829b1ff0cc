"""Players with continuous traits, who imitate those that earn more."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from types import FunctionType
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.engines.players import PlayersModel, Population, grid_of, key_of, neighbourhood, rule_parameters, torus
from ecotone.engines.trait_loops import Loops, Rules
from ecotone.io.results import free_name
from ecotone.model.base import About, Batch, parameter_scope
from ecotone.model.expressions import evaluate
from ecotone.model.parser import parse
from ecotone.model.quantities import Output, Parameter, State
from ecotone.model.space import Grid

OfPlayer = Callable[[Any, Any, Any], float]
_PLAYERS, _GROUP, _NEIGHBOURS = 1000, 2, 4


class TraitImitation(PlayersModel):
    """A population whose players have continuous `traits`, and copy them from players who earn more.

    `payoff(own, group, p)` is compiled. `own[k]` is trait number k of a player, `group[m, k]` that of member m of
    its group, in which it is member 0, and `p` has each parameter by name. Each of `measures` is such a function
    too, and is reported as its mean over the players. Its key is a name or an `Output`.

    A step draws a player and another as its model, and gives each the payoff of one fresh group. The first copies
    the second with the chance 1/(1 + exp(-selection (other - own))). Then, with the chance `mutation`, each of its
    traits takes a normal step whose SD is `step`, and is clipped to its `bounds`.

    There are `players` in random groups of `group_size`, or else one on each site of a torus with the given `side`,
    who plays with its 4 or 8 `neighbours` and copies one of them. Each co-player turns up with the chance `presence`.
    Bounds, and the settings that become parameters, are numbers or formulas of `parameters`.
    """

    grid: Grid
    costly = True

    def __init__(
        self,
        name: str,
        *,
        traits: Sequence[State],
        bounds: Mapping[str, tuple[float | str, float | str]],
        payoff: OfPlayer,
        parameters: Sequence[Parameter] = (),
        measures: Mapping[Any, OfPlayer] | None = None,
        players: int | None = None,
        group_size: int | str | None = None,
        side: int | None = None,
        neighbours: int | None = None,
        presence: float | str = 1.0,
        selection: float | str = 1.0,
        mutation: float | str = 0.01,
        step: float | str = 0.02,
        equations: Sequence[str] = (),
        **about: Any,
    ) -> None:
        measures = dict(measures or {})
        _check_declaration(name, traits, bounds, parameters, [payoff, *measures.values()])
        measured = [each if isinstance(each, Output) else Output(str(each)) for each in measures]
        taken = {each.name for each in (*parameters, *traits, *measured)}
        grid, meeting = _meeting(name, taken, players, group_size, side, neighbours)
        parameters = [*parameters, *rule_parameters(selection, mutation), *_own_parameters(step, presence), meeting]
        means = [Output(free_name(f"mean_{each.name}", taken), unit=each.unit, doc=each.doc) for each in traits]
        means.append(Output(free_name("mean_payoff", taken), doc="mean payoff of the players"))
        scope = parameter_scope(parameters, [each.name for each in traits])
        self._bounds = [parse(str(end), scope, f"{name}, bounds") for each in traits for end in bounds[each.name]]
        self._loops = Loops([payoff, *measures.values()], tuple(each.name for each in parameters))
        self._lines = list(equations)
        states = [replace(each, axis=grid) for each in traits]
        super().__init__(About(name, **{"time_unit": "generations", **about}), parameters, states, means + measured)
        self._population(self.batch(), None, ())

    @property
    def equations(self) -> list[str]:
        return list(self._lines)

    def _population(self, single: Batch, memory: np.ndarray | None, record: Collection[str]) -> Population:
        start = single.columns(self.states.values())[0] if memory is None else memory
        traits = np.array(start.reshape(len(self.states), -1).T, order="C")
        bounds, rules = self._checked_bounds(single, traits), self._rules(single)
        values = single.columns(self.parameters.values())[0]
        values[-1] = rules.places if rules.side else values[-1]  # neighbours is 4 or 8, not the number of that choice
        key, groups = key_of(single, "imitation"), key_of(single, "measured groups")
        of_groups = list(self.outputs)[len(self.states) :]

        def advance(first: int, last: int) -> str:
            player = self._call(self._loops.steps, traits, bounds, values, tuple(rules), key, first, last)
            return "" if player < 0 else f"the payoff of a player with {self._described(traits[player])} is not finite"

        def observe(_: np.ndarray, step: int) -> dict[str, np.ndarray]:
            means = np.zeros(len(of_groups))
            if any(name in record for name in of_groups):
                self._call(self._loops.means, traits, values, tuple(rules), groups, step, means)
            found = [*traits.T[:, None], *np.append(traits.mean(axis=0), means)[:, None, None]]
            return dict(zip(self.recorded, found, strict=True))

        return Population(len(traits), traits, advance, observe, lambda: traits.T.ravel())

    def _described(self, traits: np.ndarray) -> str:
        return listing(f"{name} = {value:.6g}" for name, value in zip(self.states, traits, strict=True))

    def _rules(self, single: Batch) -> Rules:
        given = {name: float(single.values[name][0]) for name in self.parameters}
        side = self.grid.shape[0] if len(self.grid.shape) == 2 else 0
        places = 4 + 4 * int(given["neighbours"]) if side else int(given["group_size"]) - 1
        limits.GROUP.check(places + 1, self.about.name)
        if places >= self.grid.size:
            raise InputError(f"{self.about.name}: {self.grid.size} players cannot form groups of {places + 1}.")
        return Rules(side, places, *(given[name] for name in Rules._fields[2:]))

    def _checked_bounds(self, single: Batch, traits: np.ndarray) -> np.ndarray:
        bounds = np.array([np.ravel(end)[0] for end in evaluate(self._bounds, single.values)], float).reshape(-1, 2)
        for name, (low, high), values in zip(self.states, bounds, traits.T, strict=True):
            if len(outside := values[~((low <= values) & (values <= high))]):
                raise InputError(
                    f"{self.about.name}: {name} must start within its bounds, {low:g} to {high:g}, "
                    f"not at {outside[0]:g}."
                )
        return bounds

    def _call(self, loop: Callable[[], Callable[..., Any]], *arguments: Any) -> Any:
        try:
            return loop()(*arguments)
        except NumbaError as error:
            raise InputError(
                f"{self.about.name}: its payoff or a measure cannot be compiled. Return one number, keep to numbers, "
                f"if, loops and math, and mark functions that it calls with ecotone.lanes.on_lanes.\n{error}"
            ) from None


def _own_parameters(step: Any, presence: Any) -> list[Parameter]:
    return [
        Parameter("step", step, min=0, doc="SD of a mutation in each trait"),
        Parameter("presence", presence, min=0, max=1, doc="chance that each other place in a group is filled"),
    ]


def _meeting(name: str, taken: set[str], players: Any, size: Any, side: Any, neighbours: Any) -> tuple[Grid, Parameter]:
    """Return where the players are, and the parameter that says how many of them meet."""
    if (players, size) != (None, None) and side is not None:
        raise InputError(f"{name}: on a torus, side and neighbours take the place of players and group_size.")
    if side is not None:
        return torus(name, side, taken), neighbourhood(name, _NEIGHBOURS if neighbours is None else neighbours)
    if neighbours is not None:
        raise InputError(f"{name}: only players on a torus have neighbours. Give its side too.")
    grid = grid_of(name, "players", _PLAYERS if players is None else players, 2, [free_name("player", taken)])
    return grid, Parameter("group_size", _GROUP if size is None else size, min=1, integer=True, doc="places in a group")


def _check_declaration(name: str, traits: Any, bounds: Any, parameters: Sequence[Parameter], functions: Any) -> None:
    if not isinstance(traits, list | tuple) or not traits or not all(isinstance(each, State) for each in traits):
        raise InputError(f"{name}: traits must list states, as in [State('x', 0.2)].")
    if any(each.axis for each in (*traits, *parameters)) or any(each.extinction is not None for each in traits):
        raise InputError(f"{name}: traits and parameters take no axis and no extinction level.")
    names = [each.name for each in traits]
    if not isinstance(bounds, Mapping) or set(bounds) != set(names) or any(np.shape(bounds[k]) != (2,) for k in names):
        raise InputError(f"{name}: bounds must give (low, high) for just {listing(names)}, not {quoted(bounds)}.")
    if not all(isinstance(each, FunctionType) and each.__code__.co_argcount == 3 for each in functions):
        raise InputError(f"{name}: the payoff and each measure must be a plain function of (own, group, p).")
