"""Stated limits on what the explorer's page may ask for."""

from ecotone.base.limits import Limit

BODY_BYTES = Limit(64_000, "bytes in a request to the explorer")
LONGER = Limit(20, "times the model's own length of a run, in the explorer")
OPTION = Limit(1_000, "as a number in an option, in the explorer")
WIDTH = Limit(2_500_000, "values at one time of a run, in the explorer")
SHOWN = Limit(12, "quantities or clicked starts in a view of the explorer")
SECONDS = Limit(300, "seconds for a view of the explorer")
