"""The functions and operators that an expression may use."""

import math
from collections.abc import Callable
from functools import partial, reduce

from ecotone.model.expressions import ZERO, Node, apply, number


def modulo(a: Node, b: Node) -> Node:
    return apply("sub", a, apply("mul", b, apply("floor", apply("div", a, b))))


def _folded(op: str) -> Callable[..., Node]:
    return lambda *args: reduce(partial(apply, op), args)


def _logarithm(base: float) -> Callable[[Node], Node]:
    return lambda x: apply("div", apply("log", x), number(math.log(base)))


_PLAIN = "abs floor sqrt exp log expm1 log1p sin cos tan asin acos atan sinh cosh tanh erf"

# name: (number of arguments, or None for two or more; how to build the node)
FUNCTIONS: dict[str, tuple[int | None, Callable[..., Node]]] = {
    **{name: (1, partial(apply, name)) for name in _PLAIN.split()},
    "ln": (1, partial(apply, "log")),
    "log10": (1, _logarithm(10)),
    "log2": (1, _logarithm(2)),
    "ceil": (1, lambda x: apply("neg", apply("floor", apply("neg", x)))),
    "sign": (1, lambda x: apply("sub", apply("lt", ZERO, x), apply("lt", x, ZERO))),
    "pow": (2, partial(apply, "pow")),
    "mod": (2, modulo),
    "min": (None, _folded("min")),
    "max": (None, _folded("max")),
    "where": (3, partial(apply, "where")),
    "ifelse": (3, partial(apply, "where")),
}

COMPARISONS: dict[str, Callable[[Node, Node], Node]] = {
    "<": partial(apply, "lt"),
    "<=": partial(apply, "le"),
    ">": lambda a, b: apply("lt", b, a),
    ">=": lambda a, b: apply("le", b, a),
    "==": partial(apply, "eq"),
    "!=": lambda a, b: apply("not", apply("eq", a, b)),
}

# sign: (binding strength; how to build the node). All of these group from the left.
OPERATORS: dict[str, tuple[int, Callable[[Node, Node], Node]]] = {
    "or": (1, partial(apply, "or")),
    "and": (2, partial(apply, "and")),
    **{sign: (4, build) for sign, build in COMPARISONS.items()},
    "+": (5, partial(apply, "add")),
    "-": (5, partial(apply, "sub")),
    "*": (6, partial(apply, "mul")),
    "/": (6, partial(apply, "div")),
    "%": (6, modulo),
}
