"""Reaction and diffusion on a line or a rectangle.

A model's kernel is the same as without space, with nodes in its lanes. `running` records a run, `steady`
gives the sparse steady-state problem, and `model` joins them. The other modules are compiled.
"""
