"""The studies of this model, in the order of the report."""

from ecotone.catalogue.harvesters.studies import branching, density, imitation, policies, regimes, two_types
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(each.STUDY for each in (density, branching, two_types, policies, regimes, imitation))
