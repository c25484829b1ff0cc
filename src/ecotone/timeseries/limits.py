"""Stated limits on state-space models."""

from ecotone.base.limits import Limit

SERIES = Limit(300, "series or states in a state-space model")
STEPS = Limit(1_000_000, "time steps in a state-space model")
SIZE = Limit(40_000_000, "time steps x (series + states)^2 in a state-space model")
PARAMETERS = Limit(3_000, "estimated parameters in a state-space model")
CELL_LENGTH = Limit(2_000, "characters in a cell of a state-space matrix")
REFITS = Limit(100_000, "starts, bootstrap replicates or folds of a state-space fit")
TRAIT_CELLS = Limit(50_000_000, "samples x taxa in a survey")
SCENARIO_YEARS = Limit(1_000, "years in a scenario of a trait model")
