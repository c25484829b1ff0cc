"""Expressions as a graph in which equal parts are one node.

An expression is computed as it was written, except that 1 - exp(x) and log(1 + x) keep their digits
near x = 0. Sharing keeps the graph, and its derivatives, linear in the size of the text. A condition
is a number, 1 for true and 0 for false.
"""

import math
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

CONDITIONS = frozenset({"lt", "le", "eq", "and", "or", "not"})
SERIES: dict[float, Any] = {}  # each forcing series that an expression has used, by its key

NUMPY: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "floor": np.floor,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "expm1": np.expm1,
    "log1p": np.log1p,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "lt": lambda a, b: np.less(a, b) * 1.0,
    "le": lambda a, b: np.less_equal(a, b) * 1.0,
    "eq": lambda a, b: np.equal(a, b) * 1.0,
    "and": lambda a, b: np.logical_and(a, b) * 1.0,
    "or": lambda a, b: np.logical_or(a, b) * 1.0,
    "not": lambda a: np.logical_not(a) * 1.0,
    "series": lambda time, key: SERIES[key].inside(time),
    "where": lambda test, a, b: np.where(np.not_equal(test, 0), a, b),
}


class Node:
    """A number, a name, or an operation of `NUMPY` (or "at", a delay) on other nodes. Equal nodes are one object."""

    __slots__ = ("__weakref__", "args", "op", "value")

    def __init__(self, op: str, args: tuple["Node", ...], value: Any) -> None:
        self.op, self.args, self.value = op, args, value

    def __reduce__(self) -> tuple[Any, ...]:
        return _node, (self.op, self.args, self.value)


_known: WeakValueDictionary[tuple, Node] = WeakValueDictionary()
_lock = threading.RLock()


def _node(op: str, args: tuple[Node, ...] = (), value: Any = None) -> Node:
    key = (op, tuple(map(id, args)), repr(value))
    with _lock:
        return _known.setdefault(key, Node(op, args, value))


def number(value: float) -> Node:
    return _node("number", value=float(value))


def symbol(name: str) -> Node:
    return _node("name", value=name)


def apply(op: str, *args: Node) -> Node:
    """Make an operation, or its value if all that it needs is known."""
    if op in NUMPY and all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return number(NUMPY[op](*(arg.value for arg in args)))
    if op == "where" and args[0].op == "number":
        return args[1] if args[0].value else args[2]
    return _without_cancellation(op, args) or _node(op, args)


def _without_cancellation(op: str, args: tuple[Node, ...]) -> Node | None:
    pair = args[0].args if op == "log" and args[0].op == "add" else args if op == "sub" else ()
    if ONE not in pair:
        return None
    other = pair[pair[0] is ONE]
    if op == "log":
        return _node("log1p", (other,))
    if other.op != "exp":
        return None
    exact = _node("expm1", other.args)
    return _node("neg", (exact,)) if pair[0] is ONE else exact


ZERO, ONE, TIME = number(0), number(1), symbol("t")


def walk(roots: Iterable[Node], descend: Callable[[Node], Iterable[Node]] = lambda node: node.args) -> list[Node]:
    """List every node under `roots` once, each after its arguments."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(list(descend(node))))
    return order


def names_in(roots: Iterable[Node]) -> list[str]:
    return [node.value for node in walk(roots) if node.op == "name"]


def depending_on(roots: Iterable[Node], names: Iterable[str]) -> set[Node]:
    """Return the nodes under `roots` whose value depends on any of `names`."""
    found = {symbol(name) for name in names}
    for node in walk(roots):
        if any(arg in found for arg in node.args):
            found.add(node)
    return found


def substitute(roots: Iterable[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    """Put other nodes in place of some. The replacements are not searched in turn."""
    roots = list(roots)
    new: dict[Node, Node] = {}
    for node in walk(roots, lambda node: () if node in replacements else node.args):
        if node in replacements:
            new[node] = replacements[node]
        else:
            new[node] = apply(node.op, *(new[arg] for arg in node.args)) if node.args else node
    return [new[root] for root in roots]


def evaluate(roots: Iterable[Node], values: Mapping[str, Any]) -> list[Any]:
    """Compute nodes with NumPy, from a number or an array for each name."""
    with np.errstate(all="ignore"):
        return evaluator(roots)(values)


def evaluator(roots: Iterable[Node]) -> Callable[[Mapping[str, Any]], list[Any]]:
    """Prepare `evaluate` for many calls. The caller silences NumPy's warnings."""
    roots = list(roots)
    order = walk(roots)
    numbers = {node: node.value for node in order if node.op == "number"}
    names, steps = [node for node in order if node.op == "name"], [node for node in order if node.args]

    def compute(values: Mapping[str, Any]) -> list[Any]:
        known = numbers | {node: values[node.value] for node in names}
        for node in steps:
            known[node] = NUMPY[node.op](*[known[arg] for arg in node.args])
        return [known[root] for root in roots]

    return compute


def fingerprint(roots: Iterable[Node]) -> str:
    """Return a text that is the same for two lists of nodes only if they are the same expressions."""
    roots = list(roots)
    index = {node: place for place, node in enumerate(walk(roots))}
    steps = [(node.op, node.value, [index[arg] for arg in node.args]) for node in index]
    return repr((steps, [index[root] for root in roots]))
