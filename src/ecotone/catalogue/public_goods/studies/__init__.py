"""The studies of this model, in the order of the report."""

from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = ()
