"""Stated limits on the harvesters model."""

from ecotone.base.limits import Limit

CELLS = Limit(4_000_000, "cells in the harvesters' world")
STORED = Limit(50_000_000, "cells of kernels, or steps of payoff windows, over all consumers")
