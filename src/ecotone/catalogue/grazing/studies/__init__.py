"""The studies of this model, in the order of the report."""

from ecotone.catalogue.grazing.studies import blurring, ensemble, histogram, lumping, states
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(each.STUDY for each in (states, lumping, histogram, ensemble, blurring))
