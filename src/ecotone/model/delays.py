"""Values from the past, written N(t - tau)."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from ecotone.base.errors import InputError
from ecotone.model.events import straight_line
from ecotone.model.expressions import ONE, TIME, Node, apply, names_in, substitute, symbol, walk


class Delayed(NamedTuple):
    """A variable as it was some time ago."""

    variable: str
    lag: Node


def check_delay(when: Node, moving: Collection[str], where: str) -> None:
    """Refuse a time that is not t less a formula of parameters."""
    line = straight_line(when)
    if not line or line[1] is not ONE or any(name in moving for name in names_in([line[0]])):
        raise InputError(f"{where}: write a delay as N(t - tau), where tau is made of parameters alone.")


def resolve_delays(roots: Iterable[Node], variables: Iterable[str]) -> tuple[dict[Node, Node], dict[Node, Delayed]]:
    """Push each delay down to the variables.

    Return what stands in for each delayed expression, and what each of the new names in those means.
    """
    roots = list(roots)
    meanings = {symbol(name): Delayed(name, None) for name in variables}  # type: ignore[arg-type]
    names: dict[Delayed, Node] = {}
    replacements: dict[Node, Node] = {}
    for node in walk(roots):  # inner delays come first
        if node.op != "at":
            continue
        inner, when = substitute([node.args[0]], replacements)[0], node.args[1]
        lag = apply("neg", straight_line(when)[0])  # type: ignore[index]
        shifted = {TIME: when}
        for part in walk([inner]):
            if part in meanings:
                variable, earlier = meanings[part]
                past = Delayed(variable, apply("add", earlier, lag) if earlier else lag)
                shifted[part] = names.setdefault(past, symbol(f"{variable}@{len(names)}"))
                meanings[shifted[part]] = past
        replacements[node] = substitute([inner], shifted)[0]
    used = set(walk(substitute(roots, replacements)))
    return replacements, {name: past for past, name in names.items() if name in used}
