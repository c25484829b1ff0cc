"""The studies of this model, in the order of the report."""

from ecotone.catalogue.malaria.studies import bimodality, branching, coexistence, coinfection, delays, growth, seasons
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(
    each.STUDY for each in (growth, coexistence, coinfection, bimodality, seasons, delays, branching)
)
