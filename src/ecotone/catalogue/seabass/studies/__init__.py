"""The studies of this model, in the order of the report."""

from ecotone.catalogue.seabass.studies import baseline, calibration, fit, floods, weirs, winter
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(each.STUDY for each in (calibration, baseline, winter, fit, floods, weirs))
