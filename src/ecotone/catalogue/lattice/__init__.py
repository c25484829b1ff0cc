"""Predators and prey on a lattice, and their mean field."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ecotone.base.errors import InputError
from ecotone.engines.equations import read_equations
from ecotone.model.base import Model
from ecotone.model.quantities import Parameter

MEAN_FIELD = Path(__file__).with_name("mean-field.toml")
SIDE = 700
_UNVERIFIED = (
    "The source gives no rules or rates. These are those of Durrett's WATOR model; that Pascual and Levin (1999), "
    "whose figures the source shows, used the same is unverified."
)


def build(side: Any = SIDE, **values: Any) -> Model:
    sides = Parameter("side", 0, min=0, integer=True).numbers(side)
    if sides.ndim or 0 < sides < 3:
        raise InputError("side takes one value: 3 or more, or 0 for the mean-field equations.")
    mean_field = read_equations(MEAN_FIELD, shown_as="lattice")
    return _lattice(int(sides), mean_field).replace(values) if sides else mean_field.replace(values)


def _lattice(side: int, mean_field: Model) -> Model:
    """Put the quantities that the mean field declares on a lattice."""
    from ecotone.catalogue.lattice import rules
    from ecotone.engines.lattice import LatticeModel

    shared = mean_field.parameters
    stirring = Parameter("nu", 1, min=0, range=(0, 20), doc="rate at which adjacent sites swap", origin="illustrative")
    model = LatticeModel(
        "lattice",
        kinds=list(mean_field.states.values()),
        rule=rules.update,
        parameters=[replace(shared["beta1"], max=1), shared["beta2"], shared["delta"], stirring],
        side=side,
        neighbours=replace(shared["q"], value=int(shared["q"].value), aliases=("q",), range=None),
        rate=rules.RATE,
        equations=rules.IN_WORDS,
        title="Predators and prey on a lattice",
        doc="Each site of a periodic square lattice is empty or holds one prey or one predator. "
        "Small windows see noise, middling ones see cycles, and the whole lattice hardly moves.",
        source=mean_field.about.source,
        until=1000.0,
        tail=400.0,
        notes=(_UNVERIFIED,),
    )
    return model.with_origin(options={"side": side})
