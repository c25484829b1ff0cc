"""Compiled arithmetic on several runs at once.

A value holds one number for each of `WIDTH` runs, its lanes, and is a vector to the processor. All
lanes get the same instructions, so a run's result does not depend on the lane or on its neighbours.
This module stays light: the modules beside it load numba.
"""

WIDTH = 16

# What a kernel is asked for. Event number k is applied by the job ACTION + k. ROUNDING bounds
# what cancellation does to each rate; a kernel that cannot tell writes nothing. KICKS gives
# what noise adds in a step.
RATES, OUTPUTS, CONDITIONS, ROUNDING, KICKS, ACTION = range(6)
