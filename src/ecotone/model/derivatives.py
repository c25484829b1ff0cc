"""Exact derivatives of expressions. A derivative is an expression, so it can be differentiated again."""

import math
from collections.abc import Callable, Iterable
from functools import reduce

from ecotone.model.expressions import CONDITIONS, ONE, ZERO, Node, apply, number, symbol, walk


def _add(a: Node, b: Node) -> Node:
    return b if a is ZERO else a if b is ZERO else apply("add", a, b)


def _sub(a: Node, b: Node) -> Node:
    return a if b is ZERO else apply("neg", b) if a is ZERO else apply("sub", a, b)


def _mul(a: Node, b: Node) -> Node:
    if a is ZERO or b is ZERO:
        return ZERO
    return b if a is ONE else a if b is ONE else apply("mul", a, b)


def _div(a: Node, b: Node) -> Node:
    return ZERO if a is ZERO else apply("div", a, b)


def _where(test: Node, a: Node, b: Node) -> Node:
    return a if a is b else apply("where", test, a, b)


def _power(node: Node, d_base: Node, d_exponent: Node) -> Node:
    base, exponent = node.args
    # The guards give x^0 the slope 0 at x = 0, and 0^y the slope 0 in y, where the formulas give NaN.
    by_base = _where(exponent, _mul(exponent, apply("pow", base, _sub(exponent, ONE))), ZERO)
    by_exponent = _where(node, _mul(node, apply("log", base)), ZERO)
    return _add(_mul(by_base, d_base), _mul(by_exponent, d_exponent))


def _inverse_root(x: Node) -> Node:
    return _div(ONE, apply("sqrt", _sub(ONE, _mul(x, x))))


# The slope of each function of one argument, from its argument x and its value f.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "neg": lambda x, f: number(-1),
    "abs": lambda x, f: _where(apply("lt", x, ZERO), number(-1), ONE),
    "floor": lambda x, f: ZERO,
    "sqrt": lambda x, f: _div(number(0.5), f),
    "exp": lambda x, f: f,
    "log": lambda x, f: _div(ONE, x),
    "expm1": lambda x, f: apply("exp", x),
    "log1p": lambda x, f: _div(ONE, _add(ONE, x)),
    "sin": lambda x, f: apply("cos", x),
    "cos": lambda x, f: apply("neg", apply("sin", x)),
    "tan": lambda x, f: _add(ONE, _mul(f, f)),
    "asin": lambda x, f: _inverse_root(x),
    "acos": lambda x, f: apply("neg", _inverse_root(x)),
    "atan": lambda x, f: _div(ONE, _add(ONE, _mul(x, x))),
    "sinh": lambda x, f: apply("cosh", x),
    "cosh": lambda x, f: apply("sinh", x),
    "tanh": lambda x, f: _sub(ONE, _mul(f, f)),
    "erf": lambda x, f: _mul(number(2 / math.sqrt(math.pi)), apply("exp", apply("neg", _mul(x, x)))),
}

# The derivative of each other operation, from its node and the derivatives of its arguments.
_RULES: dict[str, Callable[..., Node]] = {
    "add": lambda f, da, db: _add(da, db),
    "sub": lambda f, da, db: _sub(da, db),
    "mul": lambda f, da, db: _add(_mul(da, f.args[1]), _mul(f.args[0], db)),
    "div": lambda f, da, db: _div(_sub(da, _mul(f, db)), f.args[1]),
    "pow": _power,
    "series": lambda f, d_time, d_key: ZERO,  # its time depends on no state
    "min": lambda f, da, db: _where(apply("le", *f.args), da, db),
    "max": lambda f, da, db: _where(apply("lt", *f.args), db, da),
    "where": lambda f, d_test, da, db: _where(f.args[0], da, db),
}


def rounding(roots: Iterable[Node], exact: Callable[[Node], bool]) -> list[Node]:
    """Bound the error that cancellation leaves in each root, in units of rounding. `exact` nodes have none.

    A sum is wrong by about its largest term, and that error is carried on like a derivative.
    """
    roots = list(roots)
    error: dict[Node, Node] = {}
    for node in walk(roots, lambda node: () if exact(node) else node.args):
        if exact(node) or node.op in CONDITIONS or not node.args:
            continue
        inner = [error.get(arg, ZERO) for arg in node.args]
        if node.op in ("add", "sub"):
            found = _add(_add(*inner), apply("abs", node.args[0]))
        elif node.op in ("min", "max", "where"):
            found = _RULES[node.op](node, *inner)
        else:
            units = [[each if j == k else ZERO for j in range(len(inner))] for k, each in enumerate(inner)]
            parts = [_chained(node, unit) for unit in units if any(each is not ZERO for each in unit)]
            found = reduce(_add, (apply("abs", part) for part in parts), ZERO)
        error[node] = found
    return [error.get(root, ZERO) for root in roots]


def _chained(node: Node, inner: list[Node]) -> Node:
    return _mul(_SLOPES[node.op](node.args[0], node), inner[0]) if node.op in _SLOPES else _RULES[node.op](node, *inner)


def derivatives(roots: Iterable[Node], name: str) -> list[Node]:
    """Differentiate each root by one name. A jump has slope 0, and a kink the slope of one side."""
    roots = list(roots)
    slope = {symbol(name): ONE}
    for node in walk(roots):
        if node.op in CONDITIONS or not any(arg in slope for arg in node.args):
            continue
        found = _chained(node, [slope.get(arg, ZERO) for arg in node.args])
        if found is not ZERO:
            slope[node] = found
    return [slope.get(root, ZERO) for root in roots]
