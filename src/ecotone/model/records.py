"""What a model of individuals can report, beside single numbers: maps, distributions and snapshots.

They are large, so a run keeps them only at its frames, and a sweep only on request.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ecotone.base.errors import InputError
from ecotone.model.expressions import Node, evaluate
from ecotone.model.quantities import Axis, Output
from ecotone.model.space import Grid


@dataclass(frozen=True)
class Occasional(Output):
    """An output that is undefined (NaN) at times by its nature, such as the time of an event yet to come."""


@dataclass(frozen=True)
class Map(Output):
    """An output with a value in each cell of the world, given as an array [x, y]."""


@dataclass(frozen=True)
class Distribution(Output):
    """The share of individuals in each of `bins` bins, given as their values or as (values, weights).

    `low` and `high` are numbers or formulas of parameters. What lies beyond them counts in the outer bins.
    """

    low: float | str
    high: float | str
    _: KW_ONLY
    bins: int = 60
    log: bool = False

    @property
    def spatial(self) -> bool:
        return True


@dataclass(frozen=True)
class Snapshot:
    """The places and some columns of the individuals of a population, as the outputs NAME_x, NAME_y, NAME_COLUMN.

    Of more than `most` individuals an even sample is kept. Figures colour them by the first column, and draw
    discs if one is named as their `radius`.
    """

    name: str
    columns: tuple[str, ...] = ()
    _: KW_ONLY
    most: int = 5000
    radius: str = ""


@dataclass(frozen=True)
class SnapshotColumn(Output):
    """One column of a snapshot, filled up with NaN."""

    snapshot: str
    column: str
    is_radius: bool

    @property
    def spatial(self) -> bool:
        return True


@dataclass(frozen=True)
class Bins(Axis):
    """The bins of a distribution."""

    ends: tuple[Node, Node]
    log: bool

    def edges(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        low, high = (float(np.ravel(end)[0]) for end in evaluate(self.ends, values))
        if not (np.isfinite([low, high]).all() and high > low and (low > 0 or not self.log)):
            wanted = "finite, rising and above 0" if self.log else "finite and rising"
            raise InputError(f"The ends of {self.name} must be {wanted}, not {low:g} and {high:g}.")
        return (np.geomspace if self.log else np.linspace)(low, high, self.size + 1)


@dataclass(frozen=True)
class Cells(Grid):
    """A grid of cells, each labelled by its lower edge."""


def may_be_undefined(quantity: Output) -> bool:
    return isinstance(quantity, Occasional | SnapshotColumn)
