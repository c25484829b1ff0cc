"""Put firms on the example web, and follow them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import xarray as xr

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.fished_web.studies.example import Example
from ecotone.catalogue.fished_web.studies.settings import BURN_IN
from ecotone.catalogue.fished_web.studies.wording import casualties, harm
from ecotone.catalogue.study import Setup
from ecotone.webs import outcomes
from ecotone.webs.atn import WebModel

PRICE_RULE = (
    "Unless it is set, each price lets the cheapest firm break even at half the starting stock. "
    "The economic values are illustrative."
)
IDLE = 1e-3  # a firm with less than this share of its starting effort has left


def with_firms(setup: Setup, example: Example, firms: Sequence[str], **defaults: Any) -> WebModel:
    """Load the example with these firms, or the user's, and prices by `PRICE_RULE`."""
    options = {"seed": example.seed, "burn_in": BURN_IN, "firms": list(firms), **defaults}
    model = cast(WebModel, setup.model(**options))
    values, prices = model.batch().values, {}
    for name in dict.fromkeys(model.firms):
        own = np.array(model.firms) == name
        stock, paying = values["B"][0, model.web.index(name)], own & (values["q"][0] * values["c0"][0] > 0)
        if stock and paying.any() and not {"a", f"a[{name}]"} & setup.values.keys():
            prices[name] = 2 * (values["c0"][0, paying] / values["q"][0, paying]).min() / stock
    return model.replace(a=prices) if prices else model


def largest_stock(example: Example) -> str:
    return max(example.stocks, key=example.stocks.__getitem__)


@dataclass(frozen=True)
class Fishery:
    """A run with firms."""

    model: WebModel
    run: xr.Dataset
    tail: xr.Dataset

    def fleet(self, species: str) -> list[int]:
        """Return the positions of the firms that fish a species."""
        return [k for k, name in enumerate(self.model.firms) if name == species]

    def side_effects(self) -> list[str]:
        """Word what is lost beside the fished species, and would not have been without the firms."""
        web, control = self.model.web, simulate(self.model.replace(E=0), times=[self.model.about.until], outputs="B")
        extinct, anyway = (each["B"].values[-1] == 0 for each in (self.run, control))
        lost = [name for name in outcomes.named(web, extinct & ~anyway) if name not in self.model.firms]
        toll = f"The firms also remove {casualties(self.model, lost)}." if lost else "No other species is lost."
        return [toll, *harm(outcomes.damage(web, extinct, anyway))]


def fishery(model: WebModel) -> Fishery:
    run = simulate(model, every=0.5)
    return Fishery(model, run, run.sel(time=slice(model.about.until - (model.about.tail or 0), None)))
