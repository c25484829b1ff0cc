"""Write the equations of one type out for several.

In an expression, the operation "of j" takes its argument for type j, and "sum j k" adds its argument up over the
types that those indices can stand for. A bare name of a guild is that of the type whose equation it is.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import TYPE_CHECKING

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.model.events import Event
from ecotone.model.expressions import ZERO, Node, apply, symbol, walk
from ecotone.model.guilds import Guild
from ecotone.model.quantities import State

if TYPE_CHECKING:
    from ecotone.model.declaration import Declaration

MUTANT = -1  # a type that no sum includes
Bound = tuple[tuple[tuple[str, int], int], ...]  # the type that each (index, guild) stands for. "" is the own index


def inner_name(name: str, kind: int) -> str:
    """Name a state or trait of one type in a way that no user can."""
    return f"{name}#{'m' if kind == MUTANT else kind + 1}"


class Types:
    """Expands expressions for `counts` types in each guild. With `shares`, a sum is a weighted mean."""

    def __init__(
        self,
        guilds: Sequence[Guild],
        counts: Sequence[int],
        named: Callable[[str, int], str] = inner_name,
        shares: Callable[[int, int], Node] | None = None,
    ) -> None:
        self.guilds, self.counts, self.named, self._shares = guilds, counts, named, shares
        self.owner = {name: g for g, guild in enumerate(guilds) for name in (*guild.states, *guild.traits)}
        self._free: dict[Node, dict[tuple[str, int], str]] = {}
        self._done: dict[tuple[Node, Bound], Node] = {}

    def free(self, root: Node) -> dict[tuple[str, int], str]:
        """Return each (index, guild) that an expression depends on, with a name that shows it."""
        for node in walk([root], lambda node: () if node in self._free else node.args):
            if node in self._free:
                continue
            found = {key: name for arg in node.args for key, name in self._free[arg].items()}
            kind, *indices = node.op.split()
            if kind == "name" and node.value in self.owner:
                found = {("", self.owner[node.value]): node.value}
            elif kind == "of":
                found = {(index or indices[0], guild): name for (index, guild), name in found.items()}
            elif kind == "sum":
                found = {key: name for key, name in found.items() if key[0] not in (indices or [""])}
            self._free[node] = found
        return self._free[root]

    def expand(self, root: Node, where: str, guild: int | None = None, kind: int = 0) -> Node:
        """Return an expression as one type of a guild has it, or as all share it."""
        for (_, other), name in self.free(root).items():
            if other != guild:
                raise InputError(
                    f"{where}: {name} exists once for each type of {self.guilds[other].name}, so here it must stand "
                    f"in a sum over them, as in sum({name}[j])."
                )
        return self._expanded(root, {} if guild is None else {("", guild): kind}, where)

    def _expanded(self, root: Node, bound: Mapping[tuple[str, int], int], where: str) -> Node:
        def key(node: Node) -> tuple[Node, Bound]:
            return node, tuple(sorted((each, bound[each]) for each in self._free[node]))

        def plain(node: Node) -> tuple[Node, ...]:
            return () if node.op.split()[0] in ("sum", "of") or key(node) in self._done else node.args

        for node in (each for each in walk([root], plain) if key(each) not in self._done):
            kind, *indices = node.op.split()
            if kind == "name" and node.value in self.owner:
                found = symbol(self.named(node.value, bound["", self.owner[node.value]]))
            elif kind == "of":
                own = {("", guild): each for (index, guild), each in bound.items() if index == indices[0]}
                found = self._expanded(node.args[0], {**bound, **own}, where)
            elif kind == "sum":
                found = self._summed(node.args[0], indices or [""], bound, where)
            else:
                found = apply(node.op, *(self._done[key(arg)] for arg in node.args)) if node.args else node
            self._done[key(node)] = found
        limits.OPERATIONS.check(len(self._done) / 4, where, "Use fewer types.")
        return self._done[key(root)]

    def _summed(self, body: Node, indices: list[str], bound: Mapping[tuple[str, int], int], where: str) -> Node:
        ranging, terms = [each for each in self._free[body] if each[0] in indices], []
        if not ranging:
            raise InputError(f"{where}: nothing in a sum(...) differs between types.")
        for kinds in itertools.product(*(range(self.counts[guild]) for _, guild in ranging)):
            term = self._expanded(body, {**bound, **dict(zip(ranging, kinds, strict=True))}, where)
            weights = [self._shares(guild, k) for (_, guild), k in zip(ranging, kinds, strict=True) if self._shares]
            terms.append(reduce(partial(apply, "mul"), weights, term))
        return reduce(partial(apply, "add"), terms) if terms else ZERO

    def copies(self, name: str) -> list[tuple[str, int | None, int]]:
        """Return the name, guild and type of each copy of a state or parameter."""
        guild = self.owner.get(name)
        return (
            [(name, None, 0)] if guild is None else [(self.named(name, k), guild, k) for k in range(self.counts[guild])]
        )


def community(found: "Declaration", types: Types) -> "Declaration":
    """Return the declaration of an ordinary model that has every type. They share the start equally."""
    states = [(place, state, *copy) for place, state in enumerate(found.states) for copy in types.copies(state.name)]
    traits = [
        replace(each, name=name, value=each.name, aliases=())
        for each in found.parameters
        for name, _, _ in types.copies(each.name)
        if name != each.name
    ]
    outputs = [
        (replace(output, name=output.name if guild is None else types.named(output.name, k)), node, guild, k)
        for output, node in zip(found.outputs, found.definitions, strict=True)
        if len(own := {guild for _, guild in types.free(node)}) < 2  # one of two guilds is a part of others only
        for guild in own or [None]
        for k in range(1 if guild is None else types.counts[guild])
    ]

    def each_state(nodes: list[Node]) -> list[Node]:
        return [types.expand(nodes[place], found.rule(state.name), guild, k) for place, state, _, guild, k in states]

    return replace(
        found,
        parameters=[*found.parameters, *traits],
        states=[
            _share(state, name, 1 if guild is None else types.counts[guild]) for _, state, name, guild, _ in states
        ],
        outputs=[output for output, *_ in outputs],
        changes=each_state(found.changes),
        definitions=[types.expand(node, found.where(output.name), guild, k) for output, node, guild, k in outputs],
        events=[_event(event, types) for event in found.events],
        kicks=each_state(found.kicks),
        history={name: node for key, node in found.history.items() for name, _, _ in types.copies(key)},
        diffusion=[ZERO] * len(states),
        guilds=(),
    )


def _share(state: State, name: str, count: int) -> State:
    if name == state.name:
        return state
    value = f"({state.value})/{count}" if state.has_formula else state.value / count
    return replace(state, name=name, value=value, aliases=())


def _event(event: Event, types: Types) -> Event:
    assignments = {
        name: types.expand(node, event.where, guild, k)
        for key, node in event.assignments.items()
        for name, guild, k in types.copies(key)
    }
    return replace(
        event, condition=event.condition and types.expand(event.condition, event.where), assignments=assignments
    )
