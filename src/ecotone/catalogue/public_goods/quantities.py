"""The parameters and outputs of the game, and its presets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.model.quantities import Output, Parameter

PLAYERS = 1000
SPECIALISED = 0.8  # the least |x - y|/(x + y) of a specialist
IDLE = 0.1  # a free rider invests less than this in all
_OURS = "illustrative"


@dataclass(frozen=True)
class Exponent(Parameter):
    """The exponent of a generalised mean, which may be infinite."""

    def check(self, values: np.ndarray) -> None:
        if np.isnan(values).any():
            raise InputError(f"{self.name} must be a number, inf or -inf, not nan.")


@dataclass(frozen=True)
class CostExponent(Exponent):
    def notify_unusual(self, values: np.ndarray) -> None:
        if np.any(values <= 0):
            notify("With q <= 0 a specialist pays nothing, however much it invests, so only z_max holds it back.")


GAME = {
    each.name: replace(each, origin=_OURS)
    for each in (
        Parameter("b1", 8, doc="linear benefit"),
        Parameter("b2", -1, doc="quadratic benefit"),
        Parameter("c1", 1, doc="linear cost"),
        Parameter("c2", 0, doc="quadratic cost"),
        Exponent(
            "p", -1, doc="how the goods combine in the benefit: -inf needs both, 1 adds them, inf takes the larger"
        ),
        CostExponent("q", 0.25, doc="how they combine in the cost: below 1, making both costs extra"),
        Parameter("gamma", 0.3, min=0, doc="cost of imposing a unit of fine"),
        Parameter("z_max", 3, min=1e-6, doc="upper bound of every trait"),
        Parameter("x", 0.2, min=0, doc="investment in good 1"),
        Parameter("y", 0.2, min=0, doc="investment in good 2"),
        Parameter("h", 0, min=0, doc="fine per shortfall"),
    )
}
# What this model sets of the parameters that the engine declares. The aliases are the source's symbols.
IMITATION: dict[str, dict[str, Any]] = {
    "group_size": {"value": 4, "aliases": ("n",), "min": 2, "origin": _OURS},
    "selection": {"value": 10, "aliases": ("s",), "origin": _OURS},
    "mutation": {"value": 0.01, "aliases": ("mu",), "origin": _OURS},
    "step": {"value": 0.02, "aliases": ("sigma",), "origin": _OURS},
    "presence": {"value": 1, "aliases": ("rho",)},
}
MEASURES = {
    each.name: each
    for each in (
        Output("investment", doc="mean of a player's total investment"),
        Output("free_riders", doc=f"share who invest less than {IDLE} in all"),
        Output("specialisation", doc="mean of |x - y|/(x + y)"),
        Output("x_specialists", doc=f"share who invest, with (x - y)/(x + y) at least {SPECIALISED}"),
        Output("y_specialists", doc=f"share who invest, with (y - x)/(x + y) at least {SPECIALISED}"),
        Output("generalists", doc="share who invest and are not specialists"),
    )
}

# b1, b2, c1 and c2 for the payoff B(a1 + a2) - C(a1) of Doebeli et al. (2004), from C. Hauert's EvoLudo wiki.
PRESETS = {
    "branching": (6, -1.4, 4.56, -1.6),
    "ESS": (7, -1.5, 4.6, -1),
    "repellor": (3.4, -0.5, 4, -1.5),
    "defection": (7, -1.5, 8, -1),
    "cooperation": (7, -1.5, 2, -1),
}
PRESET_PLAYERS = 5000


def preset_changes(name: str) -> dict[str, dict[str, Any]]:
    """Return what a preset changes in each parameter. Here two players share the benefit, so it is doubled."""
    b1, b2, c1, c2 = PRESETS[name]
    origin = "unverified" if name == "ESS" else "published"
    game = {"b1": 2 * b1, "b2": 2 * b2, "c1": c1, "c2": c2}
    rest = {"p": 1, "q": 1, "z_max": 1, "group_size": 2, "mutation": 0.01, "step": 0.01}
    return {
        key: {"value": value, "origin": origin if key in game else "published"} for key, value in (game | rest).items()
    }
