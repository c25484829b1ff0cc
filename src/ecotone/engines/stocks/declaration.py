"""What a stock is declared with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.engines.stocks import limits
from ecotone.model.quantities import Axis, Output, Parameter, State

Quantity = TypeVar("Quantity", bound=Output)


class Values:
    """What the functions of a species read, as attributes.

    Each is an array whose last axis has the elements, or has length 1. The axes before it are years and runs, and
    broadcast against each other.
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.__dict__.update(values)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        raise InputError(
            f"A function of the stock reads {quoted(name)}, which it lacks. {suggestion(name, vars(self))}"
        )


Function = Callable[[Values], Mapping[str, Any]]


@dataclass(frozen=True)
class Rule:
    """Something that the conditions of a year must not do. A `fatal` rule stops the run, and another gives a notice."""

    broken: Callable[[Values], Any]
    message: str
    _: KW_ONLY
    fatal: bool = True


@dataclass(frozen=True)
class Species:
    """The classes of one species, and what a year does to them.

    Each function takes `Values` and returns new ones by name.

    Attributes:
        numbers: The fish in each class.
        conditions: What follows from the parameters, drivers and noise alone. The fish under the name `added`
            join the stock at the end of the year.
        impact: The totals through which fish affect each other, such as their biomass. The functions below read a
            total `B` of their own species as `B`, and that of the other species as `others_B`.
        advance: The next year's states. At given totals, next year's numbers must be linear in this year's.
        observe: The outputs. One may be given as a function without arguments, which is called only if it is needed.
        outputs: Tables and figures of a run show the first two by default.
        name: With several species, what their quantities end in: `M` becomes `M_cod`.
        carried: Other states with a value for each class, such as lengths. They must not depend on `numbers`.
        defaults: For some parameters or states, a function of the parameters that gives the default.
        traits: The parameters that can evolve, with their bounds.
        measures: For a trait, an output that is proportional to it, in whose terms selection is reported.
    """

    numbers: State
    _: KW_ONLY
    advance: Function
    conditions: Function | None = None
    impact: Function | None = None
    observe: Function | None = None
    name: str = ""
    parameters: Sequence[Parameter] = ()
    carried: Sequence[State] = ()
    outputs: Sequence[Output] = ()
    rules: Sequence[Rule] = ()
    defaults: Mapping[str, Callable[[Values], Any]] = field(default_factory=dict)
    traits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    measures: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        where = self.name or self.numbers.name
        if not isinstance(self.numbers.axis, Axis):
            raise InputError(f"{where}: give {self.numbers.name} an axis, with a label for each class.")
        limits.CLASSES.check(self.numbers.size, where)
        if bool(self.outputs) != bool(self.observe):
            raise InputError(f"{where}: outputs and observe go together. Give both or neither.")
        own = [each.name for each in self.parameters]
        for names, known in ((self.traits, own), (self.defaults, [*own, *(each.name for each in self.states)])):
            if unknown := [name for name in names if name not in known]:
                raise InputError(f"{where} does not declare {quoted(unknown[0])}. {suggestion(unknown[0], known)}")

    @property
    def states(self) -> list[State]:
        return [replace(self.numbers, min=max(self.numbers.min, 0.0)), *self.carried]

    def full(self, name: str) -> str:
        """Return the model's name for one of this species' quantities."""
        return f"{name}_{self.name}" if self.name else name

    def declared(self, quantity: Quantity) -> Quantity:
        """Return one of this species' quantities as the model has it."""
        if not self.name:
            return quantity
        axis = quantity.axis and Axis(self.full(quantity.axis.name), quantity.axis.labels)
        named: Any = replace(quantity, name=self.full(quantity.name), axis=axis, doc=f"{self.name}: {quantity.doc}")
        return replace(named, aliases=tuple(map(self.full, named.aliases))) if hasattr(named, "aliases") else named


def collapsed(values: np.ndarray, axis: int) -> np.ndarray:
    """Shorten an axis to length 1 if nothing changes along it, so that what follows from it is computed once."""
    first = values[(slice(None),) * axis + (slice(1),)]
    return first if values.shape[axis] > 1 and (values == first).all() else values
