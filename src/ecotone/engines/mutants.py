"""The growth of a rare mutant, derived from the equations of its guild.

The mutant gets those equations with states so small that nothing feels them. On an equilibrium that gives a
matrix. On any other attractor the mutant is run beside the residents, as a composition and a logarithmic size.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ecotone.engines.equations import EquationModel
from ecotone.engines.evolving import EvolvingModel, add_up, quiet
from ecotone.model.delays import resolve_delays
from ecotone.model.events import Event
from ecotone.model.expressions import ONE, TIME, ZERO, Node, apply, evaluator, names_in, number, substitute, symbol
from ecotone.model.parser import Scope, parse
from ecotone.model.quantities import Parameter, State
from ecotone.model.typed import MUTANT, inner_name
from ecotone.solving.brackets import roots_between

_RARE = 2.0**-200
SIZE, MEAN, FIRST, WINDOW = "#size", "#mean", "#first", "#window"
# The growth rate is averaged with the weight (4 u (1 - u))^8 over a window, so that cycles cancel whatever their
# period (a weighted Birkhoff average). This is the slope of that weight, over its integral.
_WEIGHT_SLOPE = f"max(0, 4*u*(1 - u))^7*32*(1 - 2*u)*{math.factorial(17) / (4**8 * math.factorial(8) ** 2)!r}"


class Mutant:
    """A mutant of one guild, among `counts` resident types."""

    def __init__(self, model: EvolvingModel, counts: Sequence[int], guild: int) -> None:
        self.found, types = model.declared_for(counts)
        source, own = model.declaration, model.guilds[guild]
        self.traits = [inner_name(name, MUTANT) for name in own.traits]

        def expanded(node: Node) -> Node:
            return quiet([types.expand(node, model.about.name, guild, MUTANT)])[0]

        pairs = zip(source.states, source.changes, strict=True)
        self.changes = {
            inner_name(each.name, MUTANT): expanded(node) for each, node in pairs if each.name in own.states
        }
        self.jumps = [
            {inner_name(name, MUTANT): expanded(node) for name, node in event.assignments.items() if name in own.states}
            for event in source.events
        ]
        self.states = self._reproducing()
        roots = [node for table in (self.changes, *self.jumps) for node in table.values()]
        self._resolved, self._delayed = resolve_delays(
            roots, [*(each.name for each in self.found.states), *self.changes]
        )

    def _reproducing(self) -> list[str]:
        """Leave out the states that only receive, such as a tally. Their own decay says nothing of growth."""
        tables, kept = [self.changes, *self.jumps], list(self.changes)
        uses = {name: set(names_in(each[name] for each in tables if name in each)) - {name} for name in kept}
        while sinks := [n for n in kept if uses[n] & set(kept) and not any(n in uses[other] for other in kept)]:
            kept.remove(sinks[0])
        return kept

    def _linear(self, nodes: Sequence[Node], past: Mapping[Node, Node]) -> list[Node]:
        """Return expressions per unit of mutant. `past` says what stands for each delayed value."""
        small = {symbol(name): symbol(name) for name in self.changes}
        small |= {name: past[name] for name, (variable, _) in self._delayed.items() if variable in self.changes}
        unused = {name for name in small if self._delayed.get(name, [name.value])[0] not in self.states}
        scaled = {name: ZERO if name in unused else apply("mul", number(_RARE), node) for name, node in small.items()}
        found = substitute(substitute(nodes, self._resolved), {**past, **scaled})
        return [apply("mul", node, number(1 / _RARE)) for node in found]

    @cached_property
    def _at_rest(self) -> tuple[list[tuple[str, int, Node]], Any]:
        """The mutant's present and delayed states as (name, state, lag), and a function for its rates and lags."""
        own = {name: past for name, past in self._delayed.items() if past.variable in self.states}
        columns = [(name, place, ZERO) for place, name in enumerate(self.states)]
        columns += [(name.value, self.states.index(variable), lag) for name, (variable, lag) in own.items()]
        past = {name: name if name in own else symbol(variable) for name, (variable, _) in self._delayed.items()}
        rates = self._linear([self.changes[name] for name in self.states], past)
        return columns, evaluator([*rates, *(lag for *_, lag in columns)])

    def at_equilibrium(self, values: Mapping[str, np.ndarray], count: int) -> np.ndarray:
        """Return the growth of `count` mutants. `values` has the parameters, the residents' states and all traits."""
        (columns, compute), n = self._at_rest, len(self.states)
        given = {name: np.reshape(each, (-1, 1)) for name, each in values.items()} | {"t": 0.0}
        found = compute(given | dict(zip((name for name, *_ in columns), np.eye(len(columns)), strict=True)))
        slopes = np.stack([np.broadcast_to(each, (count, len(columns))) for each in found[:n]], axis=1)
        lags = np.column_stack([np.broadcast_to(np.ravel(each), count) for each in found[n:]])
        spread = np.eye(n)[[place for _, place, _ in columns]]

        def growth(rate: np.ndarray, rows: Any = slice(None)) -> np.ndarray:
            weights = np.exp(np.minimum(-rate[:, None] * lags[rows], 200))
            return dominant(slopes[rows] * weights[:, None] @ spread, self.found.discrete)

        plain = growth(np.zeros(count))
        if not lags.any():
            return plain
        # The rate that equals the growth which it implies. A delay only slows things, so it lies between these.
        far = np.maximum(plain, -200 / lags.max(axis=1).clip(1e-300))
        ends, gaps = np.array([np.zeros(count), far]), np.array([plain, growth(far) - far])
        return roots_between(lambda rate, rows: growth(rate, rows) - rate, ends, gaps, 1e-15 * np.abs(far))

    @cached_property
    def beside_residents(self) -> EquationModel:
        """The residents, then the mutant's composition, its size, and 1 plus the mean growth over a window."""
        found, size = self.found, symbol(SIZE)
        past = {}
        for name, (variable, lag) in self._delayed.items():
            then, earlier = (apply("at", symbol(each), apply("sub", TIME, lag)) for each in (variable, SIZE))
            grown = apply("exp", apply("sub", earlier, size))
            past[name] = apply("mul", then, grown) if variable in self.changes else then
        shares, moved = list(map(symbol, self.states)), self._linear([self.changes[name] for name in self.states], past)
        if found.discrete:
            changes = list(_rescaled(self.states, moved).values())
        else:
            growth = apply("div", add_up(moved), add_up(shares))
            changes = [
                apply("sub", node, apply("mul", growth, share)) for node, share in zip(moved, shares, strict=True)
            ]
            changes.append(growth)
        states = [replace(each, extinction=each.extinction and 0) for each in found.states]
        states += [State(name, 1.0) for name in (*self.states, SIZE, MEAN)]
        joint = replace(
            found,
            parameters=[*found.parameters, *(Parameter(name, 1.0) for name in (*self.traits, FIRST, WINDOW))],
            states=states,
            outputs=[],
            definitions=[],
            changes=[*found.changes, *changes, _averaging(found.discrete)],
            events=[self._event(*pair, past) for pair in zip(found.events, self.jumps, strict=True)],
            kicks=[ZERO] * len(states),
        )
        return EquationModel(joint, {})

    def _event(self, event: Event, jumps: Mapping[str, Node], past: Mapping[Node, Node]) -> Event:
        if not jumps.keys() & set(self.states):
            return event
        after = self._linear([jumps.get(name, symbol(name)) for name in self.states], past)
        return replace(event, assignments={**event.assignments, **_rescaled(self.states, after)})


def _rescaled(names: list[str], amounts: list[Node]) -> dict[str, Node]:
    """Return the composition and the size that go with new amounts."""
    total = apply("add", add_up(amounts), number(1e-300))
    shares = {name: apply("div", node, total) for name, node in zip(names, amounts, strict=True)}
    return shares | {SIZE: apply("add", symbol(SIZE), apply("log", total))}


def _averaging(discrete: bool) -> Node:
    """Return the change of the mean. Integrated by parts, it takes in the jumps of events as well."""
    place = apply("div", apply("sub", TIME, symbol(FIRST)), symbol(WINDOW))
    slope = substitute([parse(_WEIGHT_SLOPE, Scope(["u"]), "")], {symbol("u"): place})[0]
    change = apply("div", apply("mul", slope, apply("sub", ONE, symbol(SIZE))), apply("pow", symbol(WINDOW), number(2)))
    return apply("add", symbol(MEAN), change) if discrete else change


def dominant(matrices: np.ndarray, discrete: bool) -> np.ndarray:
    """Return the fastest growth rate of each matrix, or for a step the logarithm of its largest multiplier."""
    finite = np.isfinite(matrices).all(axis=(1, 2))
    rates = (
        matrices[:, 0] if matrices.shape[1] == 1 else np.linalg.eigvals(np.where(finite[:, None, None], matrices, 0))
    )
    found = np.log(np.maximum(np.abs(rates).max(axis=1), 1e-300)) if discrete else rates.real.max(axis=1)
    return np.where(finite, found, np.nan)
