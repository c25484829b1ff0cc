"""Stated limits on the input of the estimators."""

from ecotone.base.limits import Limit

FISH = Limit(2_000_000, "fish in a sample")
GROUPS = Limit(50, "groups in a comparison of estimates")
MESHES = Limit(200, "mesh sizes in a gillnet table")
CLASSES = Limit(1_000, "length classes, ages or stages in an estimate")
MATRIX_ENTRIES = Limit(5_000_000, "entries in a set of projection matrices")
MATRIX_WORK = Limit(20_000_000_000, "years times entries in a simulation of random matrices")
MATRIX_YEARS = Limit(100_000_000, "years in a simulation of random matrices")
RESAMPLES = Limit(100_000, "bootstrap samples of a reaction norm")
RESAMPLED_FISH = Limit(1_000_000_000, "fish drawn in all bootstrap samples of a reaction norm")
LAGS = Limit(1_000, "years of lag")
YEARS = Limit(100_000, "years from the start of a series to its end")
