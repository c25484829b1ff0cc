"""From samples of fish to the parameters of stock models."""

from ecotone.fisheries.estimating import estimate
from ecotone.fisheries.parameters import stock_parameters

__all__ = ["estimate", "stock_parameters"]
