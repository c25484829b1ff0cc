"""The studies of this model: eight of one web, and two of many generated webs."""

from ecotone.catalogue.fished_web.studies import (
    burn_in,
    efforts,
    ensemble,
    firms,
    harvest,
    joint,
    open_access,
    persistence,
    prices,
    removal,
)
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = tuple(
    each.STUDY
    for each in (burn_in, harvest, joint, efforts, removal, open_access, firms, prices, persistence, ensemble)
)
