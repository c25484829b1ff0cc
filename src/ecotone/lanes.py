"""What the functions of an `ArrayModel` may call, beside arithmetic, comparisons, min, max and abs."""

from ecotone.engines.lanes.functions import any_lane, cos, exp, log, sin, sqrt, tanh, where
from ecotone.engines.lanes.kernels import on_lanes, powers

__all__ = ["any_lane", "cos", "exp", "log", "on_lanes", "powers", "sin", "sqrt", "tanh", "where"]
