"""The studies of this model, in the order of the report."""

from ecotone.catalogue.forest.studies import coexistence, evolution, mean_field, regimes, robustness, scales, tree
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(
    each.STUDY for each in (tree, regimes, coexistence, evolution, mean_field, scales, robustness)
)
