"""The instructions for each operation of an expression, and for whole expressions."""

import operator
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, MutableMapping
from functools import partial
from itertools import groupby

from llvmlite import ir

from ecotone.engines.lanes import elementary
from ecotone.engines.lanes.lookup import look_up
from ecotone.engines.lanes.vector import Vector, branch, subroutine
from ecotone.model.expressions import SERIES, Node, walk

_FROM_LIBRARY = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf")
_COSTLY = frozenset({"pow", "exp", "log", "expm1", "log1p", *_FROM_LIBRARY})


def _from_library(name: str, x: Vector) -> Vector:
    return subroutine(name, lambda inner: inner.by_lane(name), x, inline=False)


def _true(x: Vector) -> Vector:
    return x.compare("!=", 0)


def _is_long_power(node: Node) -> bool:
    return node.op == "pow" and not (node.args[1].op == "number" and elementary.is_simple(node.args[1].value))


OPERATIONS: dict[str, Callable[..., Vector]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "exp": elementary.exp,
    "log": elementary.log,
    "expm1": elementary.expm1,
    "log1p": elementary.log1p,
    "min": lambda a, b: ((a < b) | a.compare("!=", a)).choose(a, b),
    "max": lambda a, b: ((a > b) | a.compare("!=", a)).choose(a, b),
    "floor": lambda x: x.intrinsic("floor"),
    "sqrt": lambda x: x.intrinsic("sqrt"),
    **{name: partial(_from_library, name) for name in _FROM_LIBRARY},
    "lt": lambda a, b: (a < b).choose(1, 0),
    "le": lambda a, b: a.compare("<=", b).choose(1, 0),
    "eq": lambda a, b: a.compare("==", b).choose(1, 0),
    "and": lambda a, b: (_true(a) & _true(b)).choose(1, 0),
    "or": lambda a, b: (_true(a) | _true(b)).choose(1, 0),
    "not": lambda a: _true(a).choose(0, 1),
    "where": lambda test, a, b: _true(test).choose(a, b),
}


class Emitter:
    """Writes the instructions that compute nodes. `inputs` loads each node that the kernel is given."""

    def __init__(self, builder: ir.IRBuilder, inputs: Mapping[Node, Callable[[], Vector]]) -> None:
        self.builder, self.inputs = builder, inputs

    def values(self, roots: Iterable[Node], known: MutableMapping[Node, Vector], depth: int = 0) -> list[Vector]:
        roots = list(roots)

        def needed(node: Node) -> tuple[Node, ...]:
            if node in known or node in self.inputs:
                return ()
            return node.args[::2] if self._skippable(node, depth) else node.args

        order = [node for node in walk(roots, needed) if node not in known]
        level: dict[Node, int] = {}  # how many powers must be finished before a node
        for node in order:
            level[node] = _is_long_power(node) + max((level.get(arg, 0) for arg in needed(node)), default=0)
        powers = sorted(
            (node for node in order if _is_long_power(node) and node not in self.inputs), key=level.__getitem__
        )

        def compute(wanted: Iterable[Node]) -> None:
            for node in walk(wanted, needed):
                if node not in known:
                    known[node] = self._value(node, known, depth)

        # Powers go first, side by side. Nothing else is computed before it is needed, which spares registers.
        for group in (list(each) for _, each in groupby(powers, level.get)):
            compute(arg for node in group for arg in node.args)
            pairs = [(known[node.args[0]], known[node.args[1]]) for node in group]
            started = [elementary.start_power(*pair) for pair in pairs]
            for node, pair, half in zip(group, pairs, started, strict=True):
                known[node] = elementary.finish_power(*pair, half)
        compute(roots)
        return [known[root] for root in roots]

    def _skippable(self, node: Node, depth: int) -> bool:
        """Tell whether a parameter picks a costly alternative, which no lane may need."""
        if node.op != "where" or node.args[0] not in self.inputs or depth > 4:
            return False
        parts = walk([node.args[1]], lambda part: () if part in self.inputs else part.args)
        return any(part.op in _COSTLY and part not in self.inputs for part in parts)

    def _value(self, node: Node, known: MutableMapping[Node, Vector], depth: int) -> Vector:
        if node in self.inputs:
            return self.inputs[node]()
        if node.op == "number":
            return Vector.of(self.builder, node.value)
        if node.op == "series":
            return look_up(known[node.args[0]], SERIES[node.args[1].value])
        if node.op == "pow":
            return elementary.fixed_power(known[node.args[0]], node.args[1].value)
        if not self._skippable(node, depth):
            return OPERATIONS[node.op](*(known[arg] for arg in node.args))
        test, otherwise = _true(known[node.args[0]]), known[node.args[2]]

        def either() -> Vector:
            return test.choose(self.values([node.args[1]], ChainMap({}, known), depth + 1)[0], otherwise)

        return branch(self.builder, test.any(), either, lambda: otherwise)
