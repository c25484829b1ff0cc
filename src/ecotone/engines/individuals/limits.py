"""Stated limits on models of individuals."""

from ecotone.base.errors import ComputationError
from ecotone.base.limits import Limit

INDIVIDUALS = Limit(5_000_000, "individuals in a population")
PAIRS_KEPT = Limit(50_000_000, "pairs of neighbours in a list")
PAIRS_SUMMED = Limit(2_000_000_000, "pairs of individuals compared in one step")
STEPS = Limit(1_000_000_000, "steps in a run of individuals")
DURATION = Limit(1_000_000_000, "units of time in a run that goes from event to event")
DIFFUSION_STEPS = Limit(10_000, "substeps in one step of diffusion")
CELLS = Limit(4_000_000, "cells in a raster or landscape")


class Runaway(ComputationError):
    """A population grew past a limit. The run ends with the status `runaway`."""


def check_growth(limit: Limit, amount: float) -> None:
    if not amount <= limit.most:
        shown = f"at least {int(amount):,}" if amount < 1e18 else "far more"
        raise Runaway(f"the limit is {limit.most:,} {limit.what}, and this run needs {shown}")
