"""The game on the shared engines: imitation for runs, and the replicator equation for invasion."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.catalogue.public_goods import averages, players
from ecotone.catalogue.public_goods.quantities import GAME, IMITATION, MEASURES
from ecotone.engines.payoffs import PayoffModel, Values
from ecotone.engines.trait_imitation import TraitImitation
from ecotone.model.base import About, Address, Model, parameter_scope
from ecotone.model.capabilities import InvasionProblem
from ecotone.model.expressions import ZERO
from ecotone.model.guilds import Guild
from ecotone.model.parser import parse
from ecotone.model.quantities import Parameter, State

_PAYOFFS = {1: players.one_good, 2: players.two_goods, 3: players.with_punishment}
_LEFT_OUT = {1: ("p", "q", "y", "gamma", "h"), 2: ("gamma", "h"), 3: ()}
_ONE_GOOD = ["A = sum of x over the group", "a = x"]
_TWO_GOODS = ["A = ((X^p + Y^p)/2)^(1/p), where X and Y are the group's sums of x and y", "a = ((x^q + y^q)/2)^(1/q)"]
_FINES = "A player whose a exceeds a co-player's by d pays gamma h d, and that co-player loses h d"
_NOTE = (
    "The source gives the payoffs but no values or results. Space, punishment and absent players are our own designs."
)


class _Described(Model):
    """Gives the engine's parameters this game's symbols and defaults, on their way to `Model`."""

    _changes: Mapping[str, Mapping[str, Any]]

    def __init__(self, about: About, parameters: Sequence[Parameter], *others: Any) -> None:
        described = [
            replace(each, **{**IMITATION.get(each.name, {}), **self._changes.get(each.name, {})}) for each in parameters
        ]
        super().__init__(about, described, *others)


class Players(TraitImitation, _Described):
    """A finite population. The parameters x, y and h are where all start, and x_i, y_i and h_i each player's own."""

    def __init__(self, traits: str, changes: Mapping[str, Mapping[str, Any]], **where: Any) -> None:
        self._traits, self._changes = traits, changes
        measured = list(MEASURES.values())[: 2 if traits == "x" else None]
        super().__init__(
            "public-goods",
            traits=[State(f"{name}_i", name, doc=GAME[name].doc) for name in traits],
            bounds={f"{name}_i": (0, "z_max") for name in traits},
            payoff=_PAYOFFS[len(traits)],
            parameters=[each for name, each in GAME.items() if name not in _LEFT_OUT[len(traits)]],
            measures={each: getattr(players, each.name) for each in measured},
            equations=[
                "payoff = (b1 A + b2 A^2)/(players in the group) - c1 a - c2 a^2",
                *(_ONE_GOOD if traits == "x" else _TWO_GOODS),
                *[_FINES] * ("h" in traits),
                "Player i copies j with the chance 1/(1 + exp(-s (payoff of j - payoff of i)))",
            ],
            title="A game with one public good" if traits == "x" else "A game with two public goods",
            doc="Players in small groups share the benefit of what they invest, bear their own costs, "
            "and imitate those who earn more.",
            source="Könnyű (2010), Emergence and stability of cooperation in multi-public-good games, IIASA",
            until=10000.0,
            notes=(_NOTE,),
            **where,
        )


class MixedPlayers(Players, PayoffModel):
    """Well-mixed players, whose adaptive dynamics can be analysed too. Fitness is a difference of payoffs."""

    @property
    def guilds(self) -> Sequence[Guild]:  # type: ignore[override]
        """Mutations arise at the rate N mu and fix in proportion to s, which puts evolution's time in generations."""
        supply = parse(f"{self.grid.size}*mutation*selection*step^2", parameter_scope(self.parameters.values(), ()), "")
        covariance = tuple(tuple(supply if i == j else ZERO for j in self._traits) for i in self._traits)
        top = float(self._settings.get("z_max", self._defaults["z_max"]))
        return [Guild("players", dict.fromkeys(self._traits, (0.0, top)), mutation=covariance)]

    def invasion_problem(self, varied: Sequence[Address] = (), ranges: Any = ()) -> InvasionProblem:
        own = {*self._settings, *(address.quantity.name for address in varied)}.intersection(self.states)
        if own:
            raise InputError(f"{min(own)} is for simulations. Evolution starts from {min(own)[0]}.")
        if any(address.key == "z_max" for address in varied):
            raise InputError("z_max bounds the traits, so it cannot be varied here. Set one value at a time.")
        return super().invasion_problem(varied, ranges)

    def _payoff(
        self, guild: int, own: np.ndarray, traits: list[np.ndarray], shares: list[np.ndarray], p: Values
    ) -> Any:
        return averages.payoff(own, traits[0], shares[0], p)

    def observe(self, traits: list[np.ndarray], shares: list[np.ndarray], payoffs: np.ndarray) -> Values:
        return {"mean_payoff": payoffs[:, 0], **averages.measures(traits[0], shares[0])}

    def cautions(self) -> Sequence[str]:
        values = self.values
        beyond = [name for name in self._traits if values[name] > values["z_max"]]
        return [f"{name} is above z_max, so it starts at z_max." for name in beyond]
