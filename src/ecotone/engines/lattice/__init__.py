"""Stochastic lattices."""

from ecotone.engines.lattice.model import LatticeModel

__all__ = ["LatticeModel"]
