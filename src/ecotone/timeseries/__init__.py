"""State-space models of community time series, and trait-based community dynamics in `traits`."""

from ecotone.timeseries import traits
from ecotone.timeseries.fitting import statespace
from ecotone.timeseries.metrics import stability

__all__ = ["stability", "statespace", "traits"]
