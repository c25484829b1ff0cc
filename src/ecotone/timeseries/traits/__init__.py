"""From samples of a community and the traits of its taxa to trait series, their interactions and scenarios."""

from ecotone.timeseries.traits.coding import fuzzy_code
from ecotone.timeseries.traits.community import community
from ecotone.timeseries.traits.interactions import baselines, interactions
from ecotone.timeseries.traits.pooling import pooled
from ecotone.timeseries.traits.recovery import recovery, simulated
from ecotone.timeseries.traits.relatives import match_taxa
from ecotone.timeseries.traits.scenarios import project, warming
from ecotone.timeseries.traits.selection import importance, reduction, trade_off
from ecotone.timeseries.traits.totals import bioturbation, trait_series

__all__ = [
    "baselines",
    "bioturbation",
    "community",
    "fuzzy_code",
    "importance",
    "interactions",
    "match_taxa",
    "pooled",
    "project",
    "recovery",
    "reduction",
    "simulated",
    "trade_off",
    "trait_series",
    "warming",
]
