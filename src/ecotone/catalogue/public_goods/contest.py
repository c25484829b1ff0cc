"""The replicator dynamics of a few fixed strategies, as an equation model."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.catalogue.public_goods.averages import combined
from ecotone.catalogue.public_goods.quantities import GAME
from ecotone.games.game import Game, count_compositions, group_game
from ecotone.model.quantities import Parameter

FREE = ("b1", "b2", "c1", "c2")  # a payoff is linear in these, so they stay parameters


def checked_strategies(given: Any, traits: str, top: float) -> np.ndarray:
    numbers = Parameter("strategies", 0, min=0, max=top).numbers(given.split(",") if isinstance(given, str) else given)
    if numbers.size % len(traits) or numbers.size < 2 * len(traits) or numbers.shape[1:] not in ((), (len(traits),)):
        raise InputError(f"strategies must list {', '.join(traits)} for each of two or more strategies in turn.")
    return numbers.reshape(-1, len(traits))


def game(strategies: Mapping[str, Any], values: Mapping[str, Any]) -> Game:
    """Return the game among named strategies, at a model's values."""
    table, size = np.array(list(strategies.values()), dtype=float), int(values["group_size"])
    if values["presence"] < 1:
        limits.PAYOFFS.check(count_compositions(size - 1, 2 * len(table)), "public-goods", "Use smaller groups.")

    def formula(name: str, counts: dict[str, int]) -> str:
        own, met = np.array(strategies[name], dtype=float), [counts[each] - (each == name) for each in strategies]
        present, chances = _turning_up(met, values["presence"])
        pooled, effort = combined(own + present @ table, values.get("p")), combined(own, values.get("q"))
        weights = chances / (1 + present.sum(axis=1))
        terms = zip(FREE, (weights @ pooled, weights @ pooled**2, -effort, -(effort**2)), strict=True)
        losses = 0.0
        if len(own) == 3:
            lead = effort - combined(table, values["q"])
            losses = chances @ present @ (np.where(lead > 0, values["gamma"] * own[2], -table[:, 2]) * lead)
        return " + ".join(f"{key}*({factor:.17g})" for key, factor in terms) + f" - {losses:.17g}" * bool(losses)

    parameters = {name: {"value": values[name], "doc": GAME[name].doc} for name in FREE}
    return group_game(formula, list(strategies), size, parameters=parameters, name="public-goods")


def _turning_up(met: list[int], presence: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each part of a company that may be present, as (part, strategy), and its chance."""
    parts = np.array([met] if presence == 1 else list(itertools.product(*(range(count + 1) for count in met))))
    ways = np.array([math.prod(map(math.comb, met, part)) for part in parts.tolist()], dtype=float)
    return parts, ways * presence ** parts.sum(axis=1) * (1 - presence) ** (sum(met) - parts.sum(axis=1))
