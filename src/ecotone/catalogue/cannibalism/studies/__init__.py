"""The studies of this model, in the order of the report."""

from ecotone.catalogue.cannibalism.studies import assessment, fishing, life, separable, variation
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(each.STUDY for each in (life, separable, variation, assessment, fishing))
