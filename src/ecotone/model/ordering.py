"""Resolve named expressions that refer to each other."""

from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter

from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.model.expressions import Node, names_in


def in_order(formulas: Mapping[str, Node], where: Callable[[str], str]) -> dict[str, Node]:
    """Sort formulas so that each follows those that it uses. `where` locates a name for the error."""
    uses = {name: [used for used in names_in([node]) if used in formulas] for name, node in formulas.items()}
    try:
        return {name: formulas[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        cycle = error.args[1][::-1]
        path = listing(cycle).replace(", ", " -> ")
        raise InputError(f"{where(cycle[0])}: it is defined in terms of itself, in the cycle {path}.") from None
