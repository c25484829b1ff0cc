"""Stated limits on a stock."""

from ecotone.base.limits import Limit

CLASSES = Limit(500, "classes in a species of a stock")
SPECIES = Limit(8, "species in a stock")
CYCLE = Limit(1_000, "years after which a stock's cycles repeat together")
