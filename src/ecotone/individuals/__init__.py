"""Models of individuals in space, and the parts that they are made of. `loops` has those for compiled rules."""

from ecotone.engines.individuals.clusters import cluster_labels
from ecotone.engines.individuals.kernels import Kernel
from ecotone.engines.individuals.landscapes import gaussian_field, perlin_field
from ecotone.engines.individuals.limits import Runaway
from ecotone.engines.individuals.model import IndividualModel
from ecotone.engines.individuals.population import Population, mutate
from ecotone.engines.individuals.rasters import Raster, read_raster
from ecotone.engines.individuals.run import Run, derived
from ecotone.engines.individuals.world import World
from ecotone.individuals import loops
from ecotone.model.records import Distribution, Map, Occasional, Snapshot

__all__ = [
    "Distribution", "IndividualModel", "Kernel", "Map", "Occasional", "Population", "Raster", "Run", "Runaway",
    "Snapshot", "World", "cluster_labels", "derived", "gaussian_field", "loops", "mutate",
    "perlin_field", "read_raster",
]  # fmt: skip
