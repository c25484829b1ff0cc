"""State-space models of community time series, and trait-based community dynamics in `traits`."""

from ecotone.timeseries import traits
from ecotone.timeseries.fitting import statespace
from ecotone.timeseries.metrics import stability
from ecotone.timeseries.ranking import compare

__all__ = ["compare", "stability", "statespace", "traits"]
