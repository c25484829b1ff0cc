"""The studies of this model."""

from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = ()
