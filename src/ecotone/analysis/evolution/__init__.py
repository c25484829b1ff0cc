"""Adaptive dynamics, on the invasion capability alone.

`landscape` differentiates fitness. `singular` finds where selection vanishes and `classes` says what kind of place
that is. `trees` follows the canonical equation, and `continued` a singular strategy as an input varies.
"""
