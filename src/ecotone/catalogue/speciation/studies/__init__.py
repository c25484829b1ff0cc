"""The studies of this model, in the order of the report."""

from ecotone.catalogue.speciation.studies.change import SEASONS, TRENDS
from ecotone.catalogue.speciation.studies.landscapes import EDGES, GRADIENTS, PATCHES
from ecotone.catalogue.speciation.studies.mating import ASSORTMENT, DISPERSAL, SEX
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = (GRADIENTS, PATCHES, EDGES, SEX, DISPERSAL, ASSORTMENT, SEASONS, TRENDS)
