"""Equations with evolving traits: an ordinary model that also offers the invasion capability."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.equations import EquationModel
from ecotone.model.base import Address
from ecotone.model.capabilities import InvasionProblem
from ecotone.model.declaration import Declaration
from ecotone.model.expressions import ONE, ZERO, Node, apply, evaluate, names_in, number, substitute, symbol, walk
from ecotone.model.noise import MARK
from ecotone.model.quantities import Output, State
from ecotone.model.typed import Types, community, inner_name

ABUNDANCE = "#abundance"  # starts the name of an output for each type
_IDLE = "#idle"


def add_up(nodes: Sequence[Node]) -> Node:
    return reduce(partial(apply, "add"), nodes) if nodes else ZERO


class EvolvingModel(EquationModel):
    """With several types in a guild, its states and traits are numbered, as in N_1 and x_1."""

    def __init__(self, found: Declaration, document: Mapping[str, Any]) -> None:
        self.declaration, self.guilds, self._options = found, found.guilds, ("types",)
        self._built: dict[object, Any] = {}  # shared by all variants
        counts = [guild.types for guild in found.guilds]
        types = Types(found.guilds, counts, lambda name, k: name if max(counts) == 1 else f"{name}_{k + 1}")
        super().__init__(community(found, types), document)
        for guild in found.guilds:
            guild.covariance(self.batch().values)

    def invasion_problem(self, varied: Sequence[Address] = (), ranges: Any = ()) -> InvasionProblem:
        from ecotone.engines.residents import EquationInvasion

        if any(guild.types > 1 for guild in self.guilds):
            raise InputError(
                f"{self.about.name} has several types. Evolution starts from one, so load it with types=1."
            )
        return EquationInvasion(self, varied, ranges)

    def declared_for(self, counts: Sequence[int]) -> tuple[Declaration, Types]:
        """Return the equations of some resident types, without noise, with an output for each type's abundance."""
        types = Types(self.guilds, counts)
        found = community(self.declaration, types)
        outputs, nodes = list(found.outputs), list(found.definitions)
        for g, guild in enumerate(self.guilds):
            total = guild.abundance or add_up(list(map(symbol, guild.states)))
            outputs += [Output(f"{ABUNDANCE}{g}.{k}") for k in range(counts[g])]
            nodes += [types.expand(total, f"{self.about.name}, abundance", g, k) for k in range(counts[g])]
        found = replace(found, outputs=outputs, definitions=quiet(nodes), changes=quiet(found.changes))
        if not found.states:  # a run needs one
            change = ONE if self.discrete else apply("div", apply("sub", ONE, symbol(_IDLE)), number(self.about.until))
            found = replace(found, states=[State(_IDLE, 1.0)], changes=[change], diffusion=[ZERO])
        return replace(found, kicks=[ZERO] * len(found.states)), types

    def inheriting(self, model: EquationModel, counts: Sequence[int]) -> EquationModel:
        """Give a model of several types the values that this one was given."""
        types, settings = Types(self.guilds, counts), {}
        for name, value in self._settings.items():
            if name in self.parameters:
                settings[name] = value
            else:
                settings |= {copy: value / len(types.copies(name)) for copy, _, _ in types.copies(name)}
        return model._with(_settings=settings)

    def residents_model(self, counts: Sequence[int]) -> EquationModel:
        totals = self._fixed_totals()
        if (key := (tuple(counts), totals)) not in self._built:
            found = self.declared_for(counts)[0]
            for guild, total, pace in totals:
                if not counts[guild]:
                    raise InputError(f"{self.about.name}: its types are shares of a fixed total, so some are present.")
                names = [inner_name(name, k) for name in self.guilds[guild].states for k in range(counts[guild])]
                found = _on_simplex(found, names, total, pace)
            self._built[key] = EquationModel(found, {})
        return self.inheriting(self._built[key], counts)

    def _fixed_totals(self) -> tuple[tuple[int, float, float], ...]:
        """Find the guilds whose states are shares: their sum stays as it starts. Give that sum and a typical rate."""
        found, _ = self.declared_for([2] * len(self.guilds))
        if any(node.op == "at" for node in walk(found.changes)):
            return ()
        random, given, totals = np.random.default_rng(0), self.values, []
        values = {name: block[0] for name, block in self.batch().values.items()} | {"t": random.uniform(0, 100, 20)}
        for guild in self.guilds:
            for k in range(2):
                values |= {inner_name(name, k): random.uniform(*span, 20) for name, span in guild.traits.items()}
            shares = random.dirichlet(np.ones(2 * len(guild.states)), 20).T * sum(given[name] for name in guild.states)
            values |= dict(zip((inner_name(name, k) for name in guild.states for k in range(2)), shares, strict=True))
        changes = dict(zip((state.name for state in found.states), evaluate(found.changes, values), strict=True))
        for g, guild in enumerate(self.guilds):
            names = [inner_name(name, k) for name in guild.states for k in range(2)]
            moves = np.array([np.broadcast_to(changes[name] - self.discrete * values[name], 20) for name in names])
            moves, total = moves[:, np.isfinite(moves).all(axis=0)], sum(given[name] for name in guild.states)
            if moves.any() and total > 0 and np.abs(moves.sum(axis=0)).max() < 1e-10 * np.abs(moves).max():
                totals.append(
                    (g, float(total), float(4.0 ** np.ceil(np.log(np.abs(moves).mean() / total) / np.log(4))))
                )
        return tuple(totals)


def quiet(nodes: Sequence[Node]) -> list[Node]:
    return substitute(nodes, {symbol(name): ZERO for name in names_in(nodes) if name.startswith(MARK)})


def _on_simplex(found: Declaration, names: list[str], total: float, pace: float) -> Declaration:
    """Make a fixed total attract. As written, shares may drift from it, which says nothing of their stability."""
    factor = apply("div", number(total), add_up(list(map(symbol, names))))
    scaled = {symbol(name): apply("mul", symbol(name), factor) for name in names}
    changes = substitute(found.changes, scaled)
    for place, state in enumerate(found.states):
        if state.name in names and not found.discrete:
            gap = apply("sub", scaled[symbol(state.name)], symbol(state.name))
            changes[place] = apply("add", changes[place], apply("mul", number(pace), gap))
    return replace(found, changes=changes)
