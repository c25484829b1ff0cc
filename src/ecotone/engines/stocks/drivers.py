"""The environment of a stock: parameters that change from year to year, and the terms that change them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from ecotone.engines.stocks.biology import lognormal_factor, ratio
from ecotone.engines.stocks.streams import Streams
from ecotone.model.quantities import Parameter

Inputs = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Clock:
    """The years to find conditions for, and in which sense.

    In the "usual" year nothing but an index moves a driver. In the "long run" cycles turn and steps have been taken.
    The "actual" years have everything, noise and users' series included.
    """

    sense: str
    years: np.ndarray
    origin: float = 0.0  # where trends start, unless they say otherwise
    streams: Streams | None = None

    @property
    def t(self) -> np.ndarray:
        return self.years[:, None, None]


USUAL = Clock("usual", np.zeros(1))


class Term:
    """One way in which a driver changes. Its first parameter turns it on, by differing from `idle`."""

    idle: ClassVar[float] = 0.0
    random: ClassVar[bool] = False
    senses: ClassVar[tuple[str, ...]] = ("actual",)

    def parameters(self, level: Parameter) -> list[Parameter]:
        raise NotImplementedError

    def apply(self, value: np.ndarray, own: Sequence[np.ndarray], clock: Clock, name: str) -> np.ndarray:
        """`own` has the values of the term's parameters, and `name` is that of the first."""
        raise NotImplementedError


@dataclass(frozen=True)
class Cycle(Term):
    """Adds a sine wave. Its parameters are X_amplitude, X_period and X_shift, or also without X if `short`."""

    amplitude: float = 0.0
    period: float = 20.0
    _: KW_ONLY
    short: bool = False
    senses = ("actual", "long run")

    def parameters(self, level: Parameter) -> list[Parameter]:
        rows = [
            ("amplitude", self.amplitude, level.unit, 0.0, f"amplitude of the cycle of {level.name}"),
            ("period", self.period, "yr", 2.0, f"period of the cycle of {level.name}"),
            ("shift", 0.0, "yr", -np.inf, f"a year in which the cycle of {level.name} rises through its mean"),
        ]
        return [
            Parameter(f"{level.name}_{name}", value, unit=unit, min=least, doc=doc, aliases=(name,) * self.short)
            for name, value, unit, least, doc in rows
        ]

    def apply(self, value: np.ndarray, own: Sequence[np.ndarray], clock: Clock, name: str) -> np.ndarray:
        amplitude, period, shift = own
        return value + amplitude * np.sin(2 * np.pi * ((clock.t - shift) % period) / period)


@dataclass(frozen=True)
class Trend(Term):
    """Adds X_trend for each year after X_from."""

    def parameters(self, level: Parameter) -> list[Parameter]:
        return [
            Parameter(f"{level.name}_trend", 0.0, unit=f"{level.unit or 1}/yr", doc=f"yearly rise of {level.name}"),
            Parameter(f"{level.name}_from", 0.0, unit="yr", doc="when that rise begins; 0: with the run"),
        ]

    def apply(self, value: np.ndarray, own: Sequence[np.ndarray], clock: Clock, name: str) -> np.ndarray:
        rise, first = own
        return value + rise * np.maximum(clock.t - np.where(first == 0, clock.origin, first), 0)


@dataclass(frozen=True)
class Scatter(Term):
    """Draws each year's value about its mean, with the SD X_sd and the autocorrelation X_autocorr."""

    _: KW_ONLY
    lognormal: bool = False
    random = True

    def parameters(self, level: Parameter) -> list[Parameter]:
        law = "lognormal" if self.lognormal else "normal"
        return [
            Parameter(f"{level.name}_sd", 0.0, unit=level.unit, min=0, doc=f"SD of {law} noise in {level.name}"),
            Parameter(f"{level.name}_autocorr", 0.0, min=-0.99, max=0.99, doc="its correlation from year to year"),
        ]

    def apply(self, value: np.ndarray, own: Sequence[np.ndarray], clock: Clock, name: str) -> np.ndarray:
        assert clock.streams is not None
        sd, z = own[0], clock.streams.autocorrelated(name, clock.years, own[1][0])
        if not self.lognormal:
            return value + sd * z
        return value * lognormal_factor(z, np.sqrt(np.log1p(ratio(sd, value) ** 2)))


@dataclass(frozen=True)
class Shocks(Term):
    """In each year, with the chance that the parameter `probability` gives, the driver is the parameter `value`."""

    probability: str
    value: Parameter
    random = True

    def parameters(self, level: Parameter) -> list[Parameter]:
        doc = f"yearly chance that {level.name} is {self.value.name}"
        return [Parameter(self.probability, 0.0, min=0, max=1, doc=doc), self.value]

    def apply(self, value: np.ndarray, own: Sequence[np.ndarray], clock: Clock, name: str) -> np.ndarray:
        assert clock.streams is not None
        return np.where(clock.streams.uniform(name, clock.years) < own[0], own[1], value)


@dataclass(frozen=True)
class Step(Term):
    """Multiplies the driver by the parameter `factor`, from the parameter `year` on."""

    factor: str
    year: str
    idle = 1.0
    senses = ("actual", "long run")

    def parameters(self, level: Parameter) -> list[Parameter]:
        return [
            Parameter(self.factor, 1.0, min=0, doc=f"factor on {level.name} from {self.year} on"),
            Parameter(self.year, 0.0, unit="yr", doc=f"the first year with {self.factor}"),
        ]

    def apply(self, value: np.ndarray, own: Sequence[np.ndarray], clock: Clock, name: str) -> np.ndarray:
        return value * np.where((clock.t >= own[1]) | (clock.sense == "long run"), own[0], 1)


@dataclass(frozen=True)
class Index(Term):
    """Adds a multiple of the parameter `name`, which is meant to follow a series such as a climate index."""

    name: str = "index"
    slope: float = 1.0
    senses = ("actual", "long run", "usual")

    def parameters(self, level: Parameter) -> list[Parameter]:
        return [
            Parameter(self.name, 0.0, doc=f"a climate index that moves {level.name}; give it a series"),
            Parameter(f"{self.name}_slope", self.slope, unit=level.unit, doc=f"change of {level.name} per unit of it"),
        ]

    def apply(self, value: np.ndarray, own: Sequence[np.ndarray], clock: Clock, name: str) -> np.ndarray:
        return value + own[0] * own[1]


@dataclass(frozen=True)
class Driver:
    """A parameter, its `level`, that terms or a user's series change from year to year.

    A species reads the year's value under the name `output`, which is also recorded. `OUTPUT_usual` is the value in
    the usual year, and `OUTPUT_by_month` has twelve values if a series is that fine.

    Attributes:
        months: Those that count in such a series, from 1.
        local: Whether each species has a level of its own, which is by default the common one.
    """

    level: Parameter
    output: str
    terms: Sequence[Term] = ()
    _: KW_ONLY
    months: Sequence[int] = tuple(range(1, 13))
    local: bool = False

    def __post_init__(self) -> None:
        names = [tuple(each.name for each in term.parameters(self.level)) for term in self.terms]
        object.__setattr__(self, "_names", names)

    @property
    def parameters(self) -> list[Parameter]:
        return [self.level, *(each for term in self.terms for each in term.parameters(self.level))]

    @property
    def named_terms(self) -> list[tuple[Term, tuple[str, ...]]]:
        """Each term with the names of its parameters."""
        return list(zip(self.terms, vars(self)["_names"], strict=True))

    def by_month(self, level: np.ndarray, inputs: Inputs, clock: Clock) -> np.ndarray:
        for term, names in self.named_terms:
            if clock.sense in term.senses and (inputs[names[0]] != term.idle).any():
                level = term.apply(level, [inputs[name] for name in names], clock, names[0])
        return level

    def yearly(self, by_month: np.ndarray) -> np.ndarray:
        if by_month.shape[-1] == 1:
            return by_month
        return by_month.take(np.array(self.months) - 1, axis=-1).mean(axis=-1, keepdims=True)
