"""The [noise] table: independent random processes, and what each does to the states."""

from collections.abc import Collection, Mapping
from functools import partial, reduce
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.model.entries import Source
from ecotone.model.events import Reader
from ecotone.model.expressions import ONE, ZERO, Node, apply, symbol, walk

MARK = "~"  # starts the name of a process's value in expressions; no user's name can


def process(name: str) -> Node:
    """Return what stands for a step of a Wiener process or, in discrete time, for a standard normal draw."""
    return symbol(MARK + name)


def read_draws(table: Mapping[str, Any], source: Source, constant: Reader, states: Collection[str]) -> dict[str, Node]:
    """Return the entries that are not states: normal draws of a given SD, which the equations may name."""
    return {
        name: apply("mul", constant(given, source.at("noise", name)), process(name))
        for name, given in table.items()
        if name not in states
    }


def check_names(table: Mapping[str, Any], source: Source, states: Collection[str], used: Collection[Node]) -> None:
    for name in table:
        if name not in states and process(name) not in used:
            raise InputError(
                f"{source.at('noise', name)}: {quoted(name)} is neither a state nor a draw that [next] uses. "
                f"{suggestion(name, states)}"
            )


def read_kicks(given: Any, name: str, where: str, expression: Reader) -> Node:
    """Return what noise adds to one state in a step: from one intensity, or from one for each named process."""
    parts = given if isinstance(given, Mapping) else {name: given}
    terms = [apply("mul", expression(text, where), process(str(key))) for key, text in parts.items()]
    return reduce(partial(apply, "add"), terms) if terms else ZERO


def loudness(roots: list[Node], moving: Collection[Node]) -> Node:
    """Return a condition on parameters that is false if they make all of `roots` zero."""
    loud: dict[Node, Node] = {}
    for node in walk(roots):
        inner = [loud[arg] for arg in node.args]
        if node not in moving:
            loud[node] = apply("not", apply("eq", node, ZERO))
        elif node.op in ("mul", "add", "sub"):
            loud[node] = apply("and" if node.op == "mul" else "or", *inner)
        else:
            loud[node] = inner[0] if node.op in ("div", "neg", "sqrt", "abs") else ONE
    return reduce(partial(apply, "or"), (loud[root] for root in roots), ZERO)
