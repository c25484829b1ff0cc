"""The studies of this model, in the order of the report."""

from dataclasses import replace

from ecotone.catalogue.fished_chain.studies import (
    allee,
    attractors,
    basins,
    boundaries,
    discounting,
    firms,
    fixed_costs,
    gold_rush,
    harvest,
    herbivore,
    market,
    open_access,
    open_prices,
    prices,
    pristine,
    subsidies,
)
from ecotone.catalogue.study import Study

_UNFISHED_AND_MANAGED = (pristine, harvest, boundaries, herbivore, prices)
_OPEN_ACCESS = (open_access, market, gold_rush, open_prices, allee, attractors, basins)
_EXTENSIONS = (discounting, subsidies, fixed_costs)


def _for_one_fleet(study: Study) -> Study:
    return replace(study, unfit=lambda setup: "it has one fleet" if "firms" in setup.values else study.unfit(setup))


STUDIES: tuple[Study, ...] = (
    *(_for_one_fleet(each.STUDY) for each in (*_UNFISHED_AND_MANAGED, *_OPEN_ACCESS, *_EXTENSIONS)),
    firms.STUDY,
)
