"""Stated limits on the forest model."""

from ecotone.base.limits import Limit

SPECIES = Limit(1_000, "species in a forest")
EVENTS = Limit(1_000_000, "disturbances of a forest in one step")
PAIRS = Limit(200_000_000, "pairs of crowns or their layers compared in one step")
