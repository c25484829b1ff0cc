"""Models of individuals in space, and the parts that they are made of."""

from ecotone.engines.individuals.cells import cell_list, gap, near
from ecotone.engines.individuals.clusters import cluster_labels
from ecotone.engines.individuals.compiling import compiled, decay, logistic
from ecotone.engines.individuals.edges import displaced, placed
from ecotone.engines.individuals.grids import check_exchange, deposit, exchange, gather, interpolated
from ecotone.engines.individuals.heredity import blended, gamete, imitation, mutate, mutated, pick
from ecotone.engines.individuals.kernels import Kernel
from ecotone.engines.individuals.landscapes import gaussian_field, perlin_field
from ecotone.engines.individuals.limits import Runaway
from ecotone.engines.individuals.model import IndividualModel
from ecotone.engines.individuals.population import Population
from ecotone.engines.individuals.rasters import Raster, read_raster
from ecotone.engines.individuals.run import Run, derived
from ecotone.engines.individuals.world import World
from ecotone.model.records import Distribution, Map, Occasional, Snapshot
from ecotone.model.settings import Switch, Unbounded

__all__ = [
    "Distribution", "IndividualModel", "Kernel", "Map", "Occasional", "Population", "Raster", "Run", "Runaway",
    "Snapshot", "Switch", "Unbounded", "World", "blended", "cell_list", "check_exchange", "cluster_labels",
    "compiled", "decay", "deposit", "derived", "displaced", "exchange", "gamete", "gap", "gather", "gaussian_field",
    "imitation", "interpolated", "logistic", "mutate", "mutated", "near", "perlin_field", "pick", "placed",
    "read_raster",
]  # fmt: skip
