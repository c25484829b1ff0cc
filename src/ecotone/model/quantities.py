"""The named quantities of a model. Each is declared once; help, validation and labels derive from it."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import lookup, quoted

if TYPE_CHECKING:
    from ecotone.model.space import Grid


@dataclass(frozen=True)
class Axis:
    """The labelled elements that a quantity has one value for, such as the species of a web."""

    name: str
    labels: tuple[str, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", tuple(map(str, self.labels)))
        if len(self._places) != len(self.labels):
            raise InputError(f"The labels of {quoted(self.name)} must all differ.")

    @cached_property
    def _places(self) -> dict[str, int]:
        return {label: place for place, label in enumerate(self.labels)}

    @property
    def size(self) -> int:
        return len(self.labels)

    def index(self, label: object) -> int:
        return self._places[lookup(str(label), self._places, self.name)]


@dataclass(frozen=True)
class Output:
    """Something that a model computes from its states."""

    name: str
    _: KW_ONLY
    unit: str = ""
    doc: str = ""
    axis: "Axis | Grid | None" = None

    @property
    def size(self) -> int:
        return self.axis.size if self.axis else 1

    @property
    def spatial(self) -> bool:
        """Whether it has a value at each node of a grid."""
        return not isinstance(self.axis, Axis | None)

    @property
    def elements(self) -> list[str]:
        """The name of each value: 'K', or 'B[cod]' and 'B[herring]'."""
        return [f"{self.name}[{label}]" for label in self.axis.labels] if self.axis else [self.name]


@dataclass(frozen=True)
class Parameter(Output):
    """An input of a model.

    `value` is the default: a number, one number for each element of `axis`, one of `choices`, or a
    formula of other parameters. A value outside `min` and `max` is refused. `range` is where values
    usually lie, and one outside it only gets a notice. `origin` says how far to trust the default.
    """

    value: Any
    _: KW_ONLY
    range: tuple[float, float] | None = None
    min: float = -math.inf
    max: float = math.inf
    integer: bool = False
    choices: tuple[str, ...] = ()
    choice_aliases: Mapping[str, str] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()
    origin: str = ""

    @property
    def has_formula(self) -> bool:
        return isinstance(self.value, str) and not self.choices

    def code(self, choice: object) -> float:
        """Return the number that stands for a choice in computations."""
        found = lookup(str(choice), [*self.choices, *self.choice_aliases], f"choice of {self.name}")
        return float(self.choices.index(self.choice_aliases.get(found, found)))

    def numbers(self, given: Any) -> np.ndarray:
        """Turn one value or an array of them into checked numbers."""
        if self.choices:
            return np.vectorize(self.code, otypes=[float])(np.asarray(given, dtype=object))
        try:
            if given is None or np.iscomplexobj(given):
                raise TypeError
            values = np.asarray(given, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{self.name} must be a number, not {quoted(given)}.") from None
        self.check(values)
        return values

    def check(self, values: np.ndarray) -> None:
        rules = [
            (~np.isfinite(values), "a finite number"),
            (values < self.min, f"at least {self.min:g}"),
            (values > self.max, f"at most {self.max:g}"),
            ((values != np.round(values)) & self.integer, "a whole number"),
        ]
        for broken, wanted in rules:
            if np.any(broken):
                raise InputError(f"{self.name} must be {wanted}, not {values[broken].flat[0]:g}.")

    def notify_unusual(self, values: np.ndarray) -> None:
        if self.range is None:
            return
        low, high = self.range
        outside = values[(values < low) | (values > high)]
        if outside.size:
            notify(f"{self.name} = {outside.flat[0]:g} is outside its usual range, {low:g} to {high:g}.")

    def plain(self, values: np.ndarray) -> Any:
        """Turn numbers back into what a user would write: a number, a choice, or a list of them."""
        if self.spatial and values.ndim == 1 and np.ptp(values) == 0:
            return float(values[0])
        return np.array(self.choices)[values.astype(int)].tolist() if self.choices else values.tolist()


@dataclass(frozen=True)
class State(Parameter):
    """A variable that changes over time. `value` is where it starts.

    With `extinction`, a number or a formula of parameters, the state is set to zero for good when it
    falls to that level, and it cannot start below zero.
    """

    _: KW_ONLY
    extinction: float | str | None = None

    def __post_init__(self) -> None:
        if self.extinction is not None:
            object.__setattr__(self, "min", max(self.min, 0.0))
