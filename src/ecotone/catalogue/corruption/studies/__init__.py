"""The studies of this model, in the order of the report."""

from ecotone.catalogue.corruption.studies import (
    continuous,
    counterforce,
    fines,
    institutions,
    modes,
    rivals,
    two_players,
)
from ecotone.catalogue.study import Study

STUDIES: tuple[Study, ...] = (
    two_players.STUDY,
    modes.STUDY,
    counterforce.STUDY,
    institutions.STUDY,
    rivals.COMPETITION,
    rivals.AUTHORITY,
    fines.STUDY,
    continuous.PROBABILITIES,
    continuous.BRIBE_SIZE,
)
