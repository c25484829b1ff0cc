"""Evolutionary games: replicator dynamics, fixation in finite populations, and imitation."""

from ecotone.engines.trait_imitation import TraitImitation

__all__ = ["TraitImitation"]
