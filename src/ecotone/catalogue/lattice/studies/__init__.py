"""The studies of this model, in the order of the report."""

from ecotone.catalogue.lattice.studies import mean_field, neighbours, snapshots, windows
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(each.STUDY for each in (snapshots, windows, neighbours, mean_field))
