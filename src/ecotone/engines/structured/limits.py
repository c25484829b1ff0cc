"""Stated limits on structured models."""

from ecotone.base.limits import Limit

POPULATIONS = Limit(20, "structured populations in a model")
STEADY_POPULATIONS = Limit(5, "structured populations in a search for equilibria")
INDIVIDUAL_STATES = Limit(20, "individual states in a life history")
BIRTH_STATES = Limit(16, "states at birth in a life history")
SWITCHES = Limit(100, "stages and comparisons of individual states in a model")
ENVIRONMENT = Limit(100, "states and sums in the environment of structured populations")
WINDOW_SUMS = Limit(8, "sums over size windows")
SIZE_INTERVALS = Limit(512, "intervals of size")
COHORTS = Limit(100_000, "cohorts of a population")
COHORT_STEPS = Limit(10_000_000, "cohort intervals in a run")
PULSES = Limit(100_000, "pulses of reproduction in a run")
