"""The runs that the studies share."""

from collections.abc import Collection, Sequence
from typing import Any

from ecotone.catalogue.replicates import Factors, Replicated, replicated
from ecotone.catalogue.soil.quantities import MECHANISMS
from ecotone.catalogue.soil.sample import Schedule
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model


def switches(on: Collection[str]) -> dict[str, str]:
    return {name: "on" if name in on else "off" for name in MECHANISMS}


SINGLY = {"none": switches(()), **{name: switches([name]) for name in MECHANISMS}, "all": switches(MECHANISMS)}


def soil(setup: Setup, **defaults: Any) -> Model:
    return setup.model(**({} if setup.full else {"side": 22}) | defaults)


def end_of(model: Model, cycles: int = 1, **changes: Any) -> float:
    """Return a time by which some cycles have ended, with their phases rounded to whole steps."""
    now = model.values | changes
    return Schedule.of(now).end_of(cycles - 1) * now["dt"]


def measured(setup: Setup, model: Model, factors: Factors, outputs: Sequence[str], until: float) -> Replicated:
    count, tail = 10 if setup.full else 4, model.values["dt"]
    return replicated(setup, model, factors, outputs, "final", replicates=count, until=until, tail=tail)


def method(model: Model, found: Replicated) -> str:
    side, count = int(model.values["side"]), next(iter(found.values.values())).shape[-1]
    return (
        f"{count} runs of each case on {side} x {side} sites. Each has a control: the same soil with the same random "
        "numbers, kept moist. Amounts are fmol of carbon per site, ± the standard error among runs, of which those "
        "that died out are left out. A difference is clear if its 95% interval leaves out 0."
    )
