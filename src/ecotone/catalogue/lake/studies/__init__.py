"""The studies of this model, in the order of the report."""

from ecotone.catalogue.lake.studies import (
    boundaries,
    early_warnings,
    fronts,
    loops,
    noise,
    profiles,
    well_mixed,
    windows,
)
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(
    each.STUDY for each in (well_mixed, profiles, fronts, windows, loops, noise, boundaries, early_warnings)
)
