"""Age- and length-structured fish stocks: declare your own, and ask what only a stock can be asked."""

from ecotone.engines.stocks.biology import beta_quantile, caught_share, lognormal_factor, one_year_older, project, total
from ecotone.engines.stocks.declaration import Rule, Species
from ecotone.engines.stocks.drivers import Cycle, Driver, Index, Scatter, Shocks, Step, Trend
from ecotone.engines.stocks.measures import invasion_rates, projection_matrix, selection_differentials
from ecotone.engines.stocks.model import StockModel
from ecotone.solving.transitions import growth_transitions

__all__ = [
    "Cycle",
    "Driver",
    "Index",
    "Rule",
    "Scatter",
    "Shocks",
    "Species",
    "Step",
    "StockModel",
    "Trend",
    "beta_quantile",
    "caught_share",
    "growth_transitions",
    "invasion_rates",
    "lognormal_factor",
    "one_year_older",
    "project",
    "projection_matrix",
    "selection_differentials",
    "total",
]
