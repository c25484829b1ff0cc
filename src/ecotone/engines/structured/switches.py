"""Turn stages and comparisons of an individual's state into flags, each with a margin that crosses zero."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from ecotone.model.expressions import ONE, ZERO, Node, apply, depending_on, number, symbol, walk

_HALF, _LEAST = number(0.5), number(1e-300)


@dataclass(frozen=True)
class Switch:
    """A flag that is 1 where its margin is 0 or more. That of a stage never goes back."""

    name: str
    margin: Node
    stage: bool


class Flagger:
    """Rewrites expressions. A flag between 0 and 1 blends both sides, and one below 0 is decided on the spot."""

    def __init__(self, moving: Collection[str], stages: Iterable[str]) -> None:
        """`moving` are the names that change along a life in a constant environment."""
        self.comparisons: list[Switch] = []
        self._moving, self._new = moving, dict[Node, Node]()
        self._blended = {symbol(name) for name in stages}

    def __call__(self, root: Node) -> Node:
        changing = depending_on([root], self._moving)
        for node in walk([root], lambda node: () if node in self._new else node.args):
            if node not in self._new:
                self._new[node] = self._rewritten(node, [self._new[arg] for arg in node.args], node in changing)
        return self._new[root]

    def _rewritten(self, node: Node, args: list[Node], changing: bool) -> Node:
        if node.op in ("lt", "le") and changing:
            flag = symbol(name := f"#switch{len(self.comparisons)}")
            self.comparisons.append(Switch(name, self.margin(node), stage=False))
            found = apply("where", apply("lt", flag, ZERO), apply(node.op, *args), flag)
        elif node.op in ("and", "or", "not") and self._blended.intersection(args):
            a, b = [self._truth(arg) for arg in args] * (3 - len(args))
            both = apply("mul", a, b)
            found = {"and": both, "or": apply("sub", apply("add", a, b), both), "not": apply("sub", ONE, a)}[node.op]
        elif node.op == "where" and args[0] in self._blended:
            share, yes, no = args
            mixed = apply("add", no, apply("mul", share, apply("sub", yes, no)))
            return apply("where", apply("le", ONE, share), yes, apply("where", apply("le", share, ZERO), no, mixed))
        else:
            return apply(node.op, *args) if args else node
        self._blended.add(found)
        return found

    def _truth(self, node: Node) -> Node:
        return node if node in self._blended else apply("not", apply("not", node))

    def margin(self, condition: Node) -> Node:
        """Return what is 0 or more exactly where a condition holds."""
        if condition.op in ("lt", "le"):
            gap = apply("sub", *(self(arg) for arg in condition.args[::-1]))
            return apply("sub", gap, _LEAST) if condition.op == "lt" else gap
        if condition.op in ("and", "or"):
            return apply("min" if condition.op == "and" else "max", *map(self.margin, condition.args))
        if condition.op == "not":
            return apply("sub", apply("neg", self.margin(condition.args[0])), _LEAST)
        return apply("sub", self._truth(self(condition)), _HALF)


def vanishing_with(roots: Iterable[Node], names: Iterable[str]) -> set[Node]:
    """Return the nodes that are zero whenever all of `names` are, as far as their form shows."""
    found = {ZERO, *map(symbol, names)}
    for node in walk(roots):
        zero = [arg in found for arg in node.args]
        if (
            (node.op in ("mul", "and") and any(zero))
            or (node.op in ("add", "sub", "min", "max") and all(zero))
            or (node.op == "where" and all(zero[1:]))
            or (node.op in ("div", "pow", "neg", "abs", "sqrt", "expm1", "log1p", "sin", "tanh", "atan") and zero[0])
        ):
            found.add(node)
    return found
