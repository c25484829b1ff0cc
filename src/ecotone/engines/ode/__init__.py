"""The batch integrator for differential and difference equations.

`solve` is the way in. `workspace` lays out the memory of the lanes; `explicit`, `events`, `recording`
and `driver` are compiled and work on it; `implicit` steps stiff runs with SciPy and hands each step
to the same compiled events and recording.
"""
