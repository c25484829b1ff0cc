"""The studies of this model: four of one network, and two of many."""

from ecotone.catalogue.collapse.studies import control, course, foresight, impacts, modes, structure
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(each.STUDY for each in (impacts, course, control, foresight, structure, modes))
