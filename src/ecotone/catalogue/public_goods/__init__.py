"""Cooperation and the division of labour in a game with two public goods."""

from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import lookup, quoted
from ecotone.catalogue.public_goods import contest
from ecotone.catalogue.public_goods.model import MixedPlayers, Players
from ecotone.catalogue.public_goods.quantities import PLAYERS, PRESET_PLAYERS, PRESETS, preset_changes
from ecotone.games.dynamics import replicator
from ecotone.model.base import Model
from ecotone.model.quantities import Parameter

_SWITCH = {"off": False, "false": False, "no": False, "0": False, "on": True, "true": True, "yes": True, "1": True}
_FIXED_IN_A_CONTEST = ("p", "q", "gamma", "group_size", "n", "presence", "rho", "z_max")


def build(
    N: Any = None,
    side: Any = None,
    goods: Any = None,
    punishment: Any = False,
    preset: Any = None,
    strategies: Any = None,
    **values: Any,
) -> Model:
    preset = None if preset is None else lookup(str(preset), PRESETS, "preset")
    goods = _whole("goods", (1 if preset else 2) if goods is None else goods, 1, 2)
    punishment = _switch("punishment", punishment)
    if punishment and goods == 1:
        raise InputError("punishment is for the game with two goods. Set goods=2 too.")
    if sum(each is not None for each in (N, side, strategies)) > 1:
        raise InputError(
            "Give only one of N (well-mixed players), side (a torus) and strategies (an infinite population)."
        )
    traits, changes = "xyh"[: goods + punishment], preset_changes(preset) if preset else {}
    options = {"goods": goods, "punishment": punishment, "preset": preset}
    if side is not None:
        side = _whole("side", side, 3)
        return Players(traits, changes, side=side).replace(values).with_origin(options=options | {"side": side})
    N = _whole("N", (PRESET_PLAYERS if preset else PLAYERS) if N is None else N, 3)
    model = MixedPlayers(traits, changes, players=N)
    if strategies is not None:
        return _contest(model, traits, strategies, values)
    return model.replace(values).with_origin(options=options | {"N": N})


def _contest(model: Model, traits: str, strategies: Any, values: dict[str, Any]) -> Model:
    fixed = model.replace({key: values.pop(key) for key in _FIXED_IN_A_CONTEST if key in values}).values
    table = contest.checked_strategies(strategies, traits, fixed["z_max"])
    game = contest.game({f"s{place}": row for place, row in enumerate(table, 1)}, fixed)
    return replicator(game).with_options(_FIXED_IN_A_CONTEST).replace(values)


def _whole(name: str, given: Any, least: int, most: float = float("inf")) -> int:
    number = Parameter(name, least, min=least, max=most, integer=True).numbers(given)
    if number.ndim:
        raise InputError(f"{name} takes one value.")
    return int(number)


def _switch(name: str, given: Any) -> bool:
    if (word := str(given).lower().removesuffix(".0")) not in _SWITCH:
        raise InputError(f"{name} must be on or off, not {quoted(given)}.")
    return _SWITCH[word]
