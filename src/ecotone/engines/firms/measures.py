"""What a run of an economy reports, from sums over bins of firms."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ecotone.engines.firms import records as at
from ecotone.engines.firms.economy import Economy
from ecotone.model.quantities import Axis, Output


@dataclass
class Steps:
    """Some steps in which risk aversion did not change."""

    economy: Economy
    sums: np.ndarray  # (step, quantity, bin)
    losses: np.ndarray  # (step, 2): direct and total, since the start
    r: np.ndarray  # (firm,)
    averse: np.ndarray  # (firm,)
    bins: np.ndarray  # (firm,) of a firm's own bin, or of one for its sector and strategy

    @cached_property
    def total(self) -> np.ndarray:
        return self.sums.sum(axis=2).T

    @cached_property
    def aversions(self) -> np.ndarray:
        return np.sort(self.r[self.economy.buyers] if self.economy.buyers.any() else self.r)

    def quantile(self, share: float) -> float:
        return float(np.interp(share * (len(self.aversions) - 1), np.arange(len(self.aversions)), self.aversions))

    def by_sector(self, quantity: int) -> np.ndarray:
        starts = np.minimum.reduceat(self.bins, self.economy.edges[:-1])
        return np.add.reduceat(self.sums[:, quantity], starts, axis=1)

    def strategy(self, averse: bool) -> np.ndarray:
        return self.economy.buyers & (self.averse == averse)

    def profit(self, averse: bool) -> np.ndarray:
        return self.sums[:, at.PROFIT, np.unique(self.bins[self.strategy(averse)])].sum(axis=1)


def _over(amount: np.ndarray, whole: Any) -> np.ndarray:
    return np.divide(amount, whole, out=np.zeros(len(amount)), where=np.asarray(whole) > 0)


def lost(undisturbed: np.ndarray, made: np.ndarray) -> np.ndarray:
    """Return the difference, without what rounding leaves of none."""
    return np.where(np.abs(undisturbed - made) > 1e-12 * undisturbed, undisturbed - made, 0.0)


Measure = tuple[str, str, Callable[[Steps], Any]]
_FLOW = "goods/step"
_WHOLE: dict[str, Measure] = {
    "activity": (
        "",
        "production over what it would be undisturbed",
        lambda s: _over(*s.total[[at.OUTPUT, at.UNDISTURBED]]),
    ),
    "suppliers": (
        "",
        "mean suppliers for an input",
        lambda s: _over(s.total[at.LINKS], np.count_nonzero(s.economy.unlinked.choice)),
    ),
    "production": (_FLOW, "total production", lambda s: s.total[at.OUTPUT]),
    "unmet": (_FLOW, "unmet final demand", lambda s: lost(s.total[at.WANTED], s.total[at.WANTED] - s.total[at.UNMET])),
    "unmet_share": (
        "",
        "share of final demand that is not met",
        lambda s: lost(np.ones(1), 1 - s.total[at.UNMET] / s.total[at.WANTED]),
    ),
    "connectivity": (
        "",
        "mean suppliers of a firm that is not primary",
        lambda s: _over(s.total[at.LINKS], s.economy.buyers.sum()),
    ),
    "direct_loss": (_FLOW, "undisturbed output that failures and shocks cut", lambda s: s.total[at.DIRECT]),
    "total_loss": (_FLOW, "undisturbed less actual production", lambda s: lost(*s.total[[at.UNDISTURBED, at.OUTPUT]])),
    "loss_ratio": (
        "",
        "total over direct loss since the start; 0 before any",
        lambda s: _over(s.losses[:, 1], s.losses[:, 0]),
    ),
    "profit": (_FLOW, "total profit", lambda s: s.total[at.PROFIT]),
    "profit_averse": (_FLOW, "total profit of the risk-averse firms", lambda s: s.profit(True)),
    "profit_tolerant": (_FLOW, "total profit of the risk-tolerant firms", lambda s: s.profit(False)),
    "averse_firms": ("", "firms with r above r_split, primary ones apart", lambda s: s.strategy(True).sum()),
    "tolerant_firms": ("", "the other firms, primary ones apart", lambda s: s.strategy(False).sum()),
    "r_mean": ("", "mean risk aversion", lambda s: s.aversions.mean()),
    "r_sd": ("", "its standard deviation among firms", lambda s: (s.aversions - s.aversions[0]).std()),
    "r_min": ("", "its least", lambda s: s.aversions[0]),
    "r_median": ("", "its median", lambda s: s.quantile(0.5)),
    "r_max": ("", "its greatest", lambda s: s.aversions[-1]),
    "stock": ("goods", "inputs that firms hold after trade", lambda s: s.total[at.STOCK]),
    "payouts": (_FLOW, "what insurance repays", lambda s: s.total[at.PAYOUT]),
    "price": ("", "mean price", lambda s: s.total[at.PRICE] / len(s.r)),
}
_SECTORS: dict[str, Measure] = {
    "output": (_FLOW, "production", lambda s: s.by_sector(at.OUTPUT)),
    "fill": ("", "mean share of its orders that a firm fills", lambda s: s.by_sector(at.FILL) / s.economy.sizes),
}
_FIRMS: dict[str, Measure] = {
    "firm_output": (_FLOW, "production", lambda s: s.sums[:, at.OUTPUT]),
    "firm_demand": (_FLOW, "orders received", lambda s: s.sums[:, at.DEMAND]),
    "firm_fill": ("", "share of its orders that it fills", lambda s: s.sums[:, at.FILL]),
    "firm_profit": (_FLOW, "profit", lambda s: s.sums[:, at.PROFIT]),
    "firm_suppliers": ("", "number of suppliers", lambda s: s.sums[:, at.LINKS]),
    "firm_price": ("", "price", lambda s: s.sums[:, at.PRICE]),
    "firm_r": ("", "risk aversion", lambda s: s.r[None]),
}
_ALL = _WHOLE | _SECTORS | _FIRMS


def outputs(sectors: Axis, firms: Axis | None) -> list[Output]:
    """Declare what is measured. Single firms are reported if their axis is given."""
    groups = [(_WHOLE, None), (_SECTORS, sectors), (_FIRMS if firms else {}, firms)]
    return [
        Output(name, unit=unit, doc=doc, axis=axis) for each, axis in groups for name, (unit, doc, _) in each.items()
    ]


def measured(steps: Steps, names: Collection[str]) -> dict[str, np.ndarray]:
    """Return each named output as (step, column)."""
    found = {}
    for name in names:
        value = np.asarray(_ALL[name][2](steps), dtype=float)
        value = value if value.ndim == 2 else value.reshape(-1, 1)
        found[name] = value if len(value) == len(steps.sums) else value.repeat(len(steps.sums), axis=0)
    return found
