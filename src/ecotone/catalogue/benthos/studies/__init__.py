"""The studies of this model, in the order of the report."""

from ecotone.catalogue.benthos.studies import functioning, prediction, recovery, series, traits
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(each.STUDY for each in (series, traits, prediction, functioning, recovery))
