"""The studies of this model, in the order of the report."""

from ecotone.catalogue.soil.studies import community, course, fits, mechanisms, pulses, scenarios
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = (
    course.STUDY,
    mechanisms.STUDY,
    *scenarios.STUDIES,
    pulses.STUDY,
    community.STUDY,
    *fits.STUDIES,
)
