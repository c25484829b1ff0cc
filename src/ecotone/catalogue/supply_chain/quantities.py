"""The parameters, starting values and equations of the supply chain."""

from functools import partial
from typing import Any

import numpy as np

from ecotone.catalogue.supply_chain.economies import Layout
from ecotone.engines.firms.economy import Economy
from ecotone.engines.firms.records import RATIONING
from ecotone.model.quantities import Axis, Parameter, State
from ecotone.model.settings import Switch, Unbounded

EQUATIONS = (
    "x = z [sum_j w_j (u_j/w_j)^-h]^(-b/h), less the share that a failure or a shock cuts",
    "order of input j = o w_j (d/z)^(1/b), split equally among its m suppliers",
    "fill = min(1, x/d);  f += (1 - fill - f)/memory",
    "G = d - orders - c m - r L;  L = d (1 - E[min(1, o K/m)]), where K of the m suppliers deliver",
    "with chance 1/(1 + exp(-s (P_j - P_i))): r_i = max(0, r_i + (1 - friction) (r_j + noise - r_i))",
)
_FUNCTIONS = {"linear": -1.0, "cobb-douglas": 0.0, "leontief": np.inf}
_amount = partial(Parameter, min=0, origin="illustrative")
_share = partial(_amount, max=1)
_TINY = 1e-12


def parameters(layout: Layout) -> list[Parameter]:
    """With a table, the defaults make the table itself: nothing fails, and no firm over-orders."""
    economy, table = layout.economy, layout.defaults
    firm, sector = Axis("firm", economy.firms), Axis("sector", economy.sectors)
    budget, origin = table.get("B_0", float(firm.size)), "from the table" if table else "illustrative"
    money = budget / firm.size  # sums of money keep their size relative to a firm's final demand
    return [
        _amount("B_0", budget, min=_TINY, unit="goods/step", doc="the households' budget", origin=origin),
        _amount("z", table.get("z", 2.0), min=_TINY, axis=sector, doc="productivity", origin=origin),
        _amount("b", "0.8 if prices == 'on' else 1", min=0.01, max=10, range=(0.3, 1), doc="returns to scale"),
        Unbounded(
            "h",
            0.0,
            min=-1,
            words=_FUNCTIONS,
            doc="complementarity of inputs: -1 linear, 0 Cobb-Douglas, inf Leontief",
            origin="illustrative",
        ),
        _amount(
            "o", 1.0 if table else 1.5, min=1, range=(1, 3), doc="over-ordering: what a firm orders over what it needs"
        ),
        Parameter("rationing", RATIONING[0], choices=RATIONING, doc="how a firm that is short serves its buyers"),
        *_hazards(firm, sector, 0.0 if table else 0.1),
        *_behaviour(firm, money),
        *_policies(money),
    ]


def _hazards(firm: Axis, sector: Axis, q: float) -> list[Parameter]:
    return [
        _share("q", q, axis=firm, doc="chance of failing in a step"),
        _share("q_spread", 0.0, doc="each q is multiplied by a random factor within this of 1"),
        _share("severity", 1.0, doc="share of output that a failure cuts"),
        _share("shock", 0.0, axis=firm, doc="share of output that the single shock cuts"),
        _share("sector_shock", 0.0, axis=sector, doc="the same, for all firms of a sector"),
        _amount("shock_at", 1, min=-np.inf, integer=True, unit="step", doc="when the single shock begins"),
        _amount("shock_for", 1, integer=True, unit="step", doc="how long it lasts"),
    ]


def _behaviour(firm: Axis, money: float) -> list[Parameter]:
    return [
        _amount("r", 1.0, axis=firm, doc="risk aversion at the start"),
        _share("r_spread", 0.0, doc="each r is multiplied by a random factor within this of 1"),
        _share("tolerant", 0.0, doc="share of firms that start with r_tolerant instead"),
        _amount("r_tolerant", 0.0, doc="their risk aversion"),
        _amount("r_split", 0.2, doc="a firm is reported as risk-averse if its r is above this"),
        _amount("c", 0.01 * money, unit="goods/step", doc="cost of a link to a supplier"),
        _amount("memory", 100.0, min=1, unit="step", doc="time over which failures and prices are averaged"),
        _share("p_rewire", 0.05, doc="chance that a firm reconsiders its suppliers in a step"),
        Unbounded(
            "s_w",
            np.inf,
            min=0,
            doc="sharpness of that choice; inf takes only what raises the goal",
            origin="illustrative",
        ),
        _amount("knowledge", 0, max=10, integer=True, doc="tiers of links that a firm knows, above its suppliers"),
        Switch("learning", "on", doc="whether firms imitate each other's risk aversion"),
        _amount(
            "T", 100, min=1, max=1e15, integer=True, unit="step", doc="period of learning, and of reviews of exposure"
        ),
        _amount("s", 20 / money, doc="how strongly a difference in profit steers imitation"),
        _amount("sigma", 0.05, doc="error in observing another firm's r"),
        _share("friction", 0.5, doc="share of its own r that a firm keeps when it imitates"),
    ]


def _policies(money: float) -> list[Parameter]:
    return [
        Switch("inventories", "off", doc="whether firms make only what is ordered, and keep unused inputs"),
        _share("decay", 0.1, doc="share of inventories lost in a step"),
        _amount("o_floor", 1.0, min=1, doc="compulsory inventory: the least o of the exposed firms"),
        _share("exposed", 0.25, doc="share of firms that it binds: those whose suppliers fail most"),
        _share("insurance", 0.0, doc="share of lost sales that the pool repays"),
        _share("levy", 0.0, doc="collective investment: share of sales spent on lowering q"),
        _share("protected", 0.25, doc="share of firms that it is spent on: those with the largest q"),
        _amount(
            "scale",
            0.1 * money,
            min=_TINY * money,
            unit="goods/step",
            doc="spending on a firm that lowers its q by the factor e",
        ),
        Switch("prices", "off", doc="whether firms plan for profit, and prices clear each market"),
    ]


def states(economy: Economy) -> list[State]:
    activity = State("activity", 1.0, min=0, doc="production over what it would be undisturbed")
    start: dict[str, Any] = {"min": 1, "integer": True, "origin": "illustrative"}
    suppliers = State("suppliers", 1, doc="mean suppliers for an input", **start)
    return [activity, suppliers] if economy.links is None else [activity]
