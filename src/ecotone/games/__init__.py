"""Evolutionary games: replicator dynamics, fixation in finite populations, and imitation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ecotone.engines.trait_imitation import TraitImitation
    from ecotone.games.dynamics import imitation, replicator
    from ecotone.games.finite import fixation, stationary
    from ecotone.games.game import group_game, matrix_game, two_population_game
    from ecotone.games.portraits import portrait

__all__ = [
    "TraitImitation",
    "fixation",
    "group_game",
    "imitation",
    "matrix_game",
    "portrait",
    "replicator",
    "stationary",
    "two_population_game",
]

# Each loads on first use, so that drawing a result does not load the compiler.
_HOMES = {
    "engines.trait_imitation": ("TraitImitation",),
    "games.dynamics": ("imitation", "replicator"),
    "games.finite": ("fixation", "stationary"),
    "games.game": ("group_game", "matrix_game", "two_population_game"),
    "games.portraits": ("portrait",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"ecotone.{home}"), name)
    raise AttributeError(f"module 'ecotone.games' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
