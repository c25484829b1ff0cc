"""The studies of this model, in the order of the report."""

from ecotone.catalogue.metamorphosis.studies import harvest, life, loss, origin
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = (life.STUDY, origin.STUDY, harvest.TIMING, harvest.EXTENT, loss.STUDY, harvest.MATURATION)
