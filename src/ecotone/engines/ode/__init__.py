"""The batch integrator for differential and difference equations.

`solve` is the way in. `workspace` lays out the memory of the lanes; `explicit`, `events`, `recording`
and `driver` are compiled and work on it, and so do `noisy`, `past` and `stepwise`, which `calls` reaches
when a model needs them; `implicit` steps stiff runs with SciPy and hands each step to the same
compiled events and recording.
"""
