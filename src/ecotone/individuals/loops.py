"""The parts of compiled rules, which loop over individuals. Python can call them too.

One that shares its name with a part for whole arrays, such as `World.disperse`, does the same for one individual.
"""

from ecotone.engines.individuals.cells import cell_list, neighbours, separation
from ecotone.engines.individuals.compiling import compiled, exp_minus, logistic
from ecotone.engines.individuals.edges import disperse, place
from ecotone.engines.individuals.grids import deposit, diffuse, gather, interpolate
from ecotone.engines.individuals.heredity import blend, gamete, imitate, mutate, pick

__all__ = [
    "blend", "cell_list", "compiled", "deposit", "diffuse", "disperse", "exp_minus", "gamete", "gather", "imitate",
    "interpolate", "logistic", "mutate", "neighbours", "pick", "place", "separation",
]  # fmt: skip
