"""Stated limits on networks of firms."""

from ecotone.base.limits import Limit

FIRMS = Limit(1_000_000, "firms in an economy")
SECTORS = Limit(3_000, "tiers or sectors in an economy")
LINKS = Limit(20_000_000, "links between firms")
POSSIBLE_LINKS = Limit(20_000_000, "possible links between firms in a run that is paused")
