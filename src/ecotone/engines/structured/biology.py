"""A checked structured model. Its expressions have all definitions written out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ecotone.model.base import About
from ecotone.model.expressions import ZERO, Node
from ecotone.model.forcing import Series
from ecotone.model.guilds import Guild
from ecotone.model.quantities import Output, Parameter, State

# The engine's own names for what every individual has. No user's name has such a sign.
AGE, SURVIVAL, ACTOR, TARGET = "#age", "#survival", "#actor", "#target"


@dataclass(frozen=True)
class Stage:
    """It begins for good when `when` first holds. `reports` are outputs of the state at that moment."""

    name: str
    when: Node
    changes: Mapping[str, Node]
    survival: Node
    reports: Mapping[Output, Node]


@dataclass(frozen=True)
class Pulse:
    """Reproduction at the times first + k*every. `offspring` has an expression for each state at birth."""

    every: Node
    first: Node
    offspring: Sequence[Node]
    changes: Mapping[str, Node]
    survival: Node


@dataclass(frozen=True)
class Population:
    name: str
    suffix: str  # of its own outputs
    births: Sequence[Mapping[str, Node]]
    fecundities: Sequence[Node]  # for each state at birth
    growth: Mapping[str, Node]
    mortality: Node
    stages: Sequence[Stage]
    sums: Mapping[str, Node]
    pulse: Pulse | None
    cohorts: Sequence[Mapping[str, Node | float]]  # at the start: a number, and any states
    own: Mapping[Output, Node]  # the definitions that an individual has a value of


@dataclass(frozen=True)
class Sizes:
    """The individual state that windows and distributions are taken over."""

    state: str
    low: float
    high: float
    intervals: int


@dataclass(frozen=True, eq=False)
class Window:
    """How strongly an actor of one size meets a target of another. The actor's traits shape it."""

    name: str
    kernel: Node
    table: tuple[np.ndarray, np.ndarray, np.ndarray] | None  # actors' sizes, targets' sizes, a factor for each pair
    rank: Node
    within: tuple[float, float]  # the sizes that a separable form is fitted on
    full: Node  # the kernel that this one stands for, which is usually itself

    @cached_property
    def in_full(self) -> "Window":
        return replace(self, kernel=self.full, rank=ZERO)


@dataclass(frozen=True)
class WindowSum:
    """A function of size: the sum of `weights` over an individual's targets, or over the actors that it meets."""

    name: str
    window: Window
    over_targets: bool
    weights: Mapping[str, Node]  # by population


@dataclass(frozen=True)
class Biology:
    about: About
    parameters: Sequence[Parameter]
    environment: Sequence[State]
    changes: Sequence[Node]  # the rate of each state of the environment
    individual: Sequence[Output]  # the states of individuals, of all populations; the size comes first
    populations: Sequence[Population]
    sums: Sequence[Output]
    outputs: Mapping[Output, Node]  # the definitions that hold for the whole system
    sizes: Sizes | None
    window_sums: Sequence[WindowSum]
    guilds: Sequence[Guild]  # each has the name of its population
    usual_traits: Sequence[str]  # those that evolve unless others are asked for; none means all
    requirements: Mapping[str, Node]
    period: Node | None
    forcing: Mapping[str, Series]
    lines: Sequence[str]
    where: Callable[[str], str]
