"""The runs that the studies share."""

from collections.abc import Sequence
from typing import Any

from ecotone.catalogue.replicates import Factors, Replicated, replicated
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model

LABELS = {
    "mean_h": "harvesting rate h",
    "mean_sigma_D": "jump size sigma_D",
    "mean_R_T": "threshold R_T",
    "move_rate": "moves per unit of time",
    "yield_over_msy": "yield / MSY",
    "stock_over_K": "stock / K",
    "share_sedentary": "share sedentary",
    "gini": "Gini of intake",
    "branched": "share of time branched",
    "correlation": "correlation of h and sigma_D",
}


def world(setup: Setup, **defaults: Any) -> Model:
    """Load the model, by default in a smaller world. Unless the user gives a number, the density stays the model's."""
    usual = setup.model()
    side, consumers = (usual.parameters[name].value for name in ("side", "consumers"))
    chosen = usual.settings.get("side", side if setup.full or "no_take_strip_x" in usual.settings else 64)
    return setup.model(**{"side": chosen, "consumers": max(2, round(consumers * (chosen / side) ** 2))} | defaults)


def crowd(model: Model, factor: float) -> dict[str, int]:
    return {"consumers": max(2, round(factor * model.values["consumers"]))}


def length(setup: Setup) -> float:
    return 15_000 if setup.full else 5_000


def evolved(
    setup: Setup, model: Model, factors: Factors, outputs: Sequence[str] = tuple(LABELS), runs: int = 3
) -> Replicated:
    until, count = length(setup), runs + 2 * setup.full
    return replicated(setup, model, factors, outputs, "mean", replicates=count, until=until, tail=until / 4)


def method(setup: Setup, model: Model, found: Replicated) -> str:
    now, count = model.values, next(iter(found.values.values())).shape[-1]
    return (
        f"{count} runs of each case, in a world of side {now['side']:g} whose usual number of consumers is "
        f"{now['consumers']:g}. Values are means over the last quarter of {length(setup):,} time units, ± the standard "
        "error among runs. A difference is clear if its 95% interval leaves out 0."
        + ("" if setup.full else " Small populations drift much, so this is a sketch: see --full.")
    )


def labels(*names: str) -> dict[str, str]:
    return {name: LABELS[name] for name in names}


def needs_consumers(setup: Setup) -> str:
    return "it needs two consumers or more" * (setup.model().values["consumers"] < 2)
