"""Stated limits on the soil model."""

from ecotone.base.limits import Limit

SITES = Limit(1_000_000, "sites in the soil")
