"""The studies of this model, in the order of the report."""

from ecotone.catalogue.sardine_anchovy.studies import (
    catches,
    coexistence,
    cycles,
    life_histories,
    mechanisms,
    selection,
)
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(
    each.STUDY for each in (life_histories, cycles, mechanisms, coexistence, catches, selection)
)
