"""The studies of this model, in the order of the report."""

from ecotone.catalogue.study import Study
from ecotone.catalogue.whitefish.studies import calibration, growth, management, matrix, noise, warming

STUDIES: tuple[Study, ...] = tuple(each.STUDY for each in (calibration, matrix, noise, growth, management, warming))
