"""Physiologically structured populations: one life history, and every analysis of it."""

from ecotone.engines.structured.model import declared_life_history

__all__ = ["declared_life_history"]
