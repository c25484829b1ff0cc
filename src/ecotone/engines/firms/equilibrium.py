"""The undisturbed equilibrium of a network, found by repeating the firms' own plans until they agree."""

import math

import numpy as np

from ecotone.base.errors import ComputationError
from ecotone.engines.firms.economy import Network, links_of
from ecotone.engines.firms.records import Books, Rules, Traits
from ecotone.engines.firms.technology import price_exponent

_ROUNDS, _PRECISION, _RUNAWAY = 20_000, 1e-14, 1e15
RUNAWAY = "orders grow without bound, because firms need more than they can make. Lower o, or raise z or b"


def undisturbed(net: Network, owner: np.ndarray, traits: Traits, rules: Rules) -> Books:
    """Return the books of an economy in which nothing has ever failed."""
    (inputs, suppliers), firms, b = links_of(net), len(traits.z), rules.b
    asked, price, index, shares = traits.budget, np.ones(firms), np.ones(firms), net.weight
    with np.errstate(all="ignore"):
        for _ in range(_ROUNDS):
            before = np.concatenate([asked, price])
            if rules.prices:
                index, shares = _input_prices(net, owner, price[suppliers], inputs, rules.h)
                need = b * traits.o ** (1 - b) * asked / index
                price = np.where(asked > 0, asked / (traits.z * need**b), 1.0)
            else:
                need = traits.o * (asked / traits.z) ** (1 / b)
            orders = ((need * index)[owner] * shares)[inputs] / net.count[inputs]
            asked = traits.budget + np.bincount(suppliers, orders, firms)
            if not asked.sum() < _RUNAWAY * traits.budget.sum():
                break
            if np.all(np.abs(np.concatenate([asked, price]) - before) <= _PRECISION * before):
                stock = _stock(net, owner, traits, rules, need, price[suppliers], index, shares)
                output = traits.z * need**b
                return Books(asked, traits.q * rules.severity, price, output, np.zeros(firms), stock, np.zeros(3))
    raise ComputationError(f"There is no undisturbed equilibrium: {RUNAWAY}.")


def _unit_costs(net: Network, prices: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Return the price of each input, from that of each link. A firm spends as much on each supplier."""
    return np.where(net.count > 0, net.count / np.bincount(inputs, 1 / prices, len(net.count)), 1.0)


def _input_prices(
    net: Network, owner: np.ndarray, prices: np.ndarray, inputs: np.ndarray, h: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each firm's price index, and the share of its spending that each input gets."""
    costs, exponent = np.log(_unit_costs(net, prices, inputs)), price_exponent.py_func(h)
    if math.isclose(exponent, 0, abs_tol=1e-12):
        return np.exp(np.bincount(owner, net.weight * costs)), net.weight
    unit = np.maximum.reduceat(exponent * costs, net.first[:-1])
    terms = net.weight * np.expm1(exponent * costs - unit[owner])
    mean = np.bincount(owner, terms)
    return np.exp((unit + np.log1p(mean)) / exponent), (terms + net.weight) / (1 + mean[owner])


def _stock(
    net: Network,
    owner: np.ndarray,
    traits: Traits,
    rules: Rules,
    need: np.ndarray,
    prices: np.ndarray,
    index: np.ndarray,
    shares: np.ndarray,
) -> np.ndarray:
    bought = (need * index)[owner] * shares / net.weight / _unit_costs(net, prices, links_of(net)[0])
    if rules.inventories and rules.decay:  # what is bought beyond use piles up until as much decays
        return bought * (1 - (1 - rules.decay) / traits.o[owner]) / rules.decay
    return bought
