"""The studies of this model, in the order of the report."""

from ecotone.catalogue.study import Study
from ecotone.catalogue.supply_chain.studies import (
    coexistence,
    knowledge,
    learning,
    losses,
    mixtures,
    networks,
    policies,
    prices,
    shocks,
    strategies,
)

STUDIES: tuple[Study, ...] = tuple(
    each.STUDY
    for each in (shocks, losses, networks, mixtures, knowledge, strategies, coexistence, learning, policies, prices)
)
