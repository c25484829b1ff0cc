"""The studies of this model, in the order of the report."""

from ecotone.catalogue.public_goods.studies import (
    density,
    generalists,
    investment,
    labour,
    nonlinearities,
    one_good,
    punishment,
    space,
)
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(
    each.STUDY for each in (investment, nonlinearities, labour, generalists, one_good, space, punishment, density)
)
