"""Size-structured populations: what can be asked of a life history besides the usual verbs.

A model is an equation file with a [life_history] table, or those tables given to `ecotone.equations`.
"""

from ecotone.structured.cohorts import starting
from ecotone.structured.distributions import distribution
from ecotone.structured.growth_rates import demography
from ecotone.structured.history import life_history
from ecotone.structured.separating import separable

__all__ = ["demography", "distribution", "life_history", "separable", "starting"]
