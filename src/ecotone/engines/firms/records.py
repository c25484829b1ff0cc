"""What compiled code is handed: the rules of a run, its firms, and room to work."""

from typing import NamedTuple

import numpy as np

RATIONING = ("proportional", "equal-amounts", "households-first")
PROPORTIONAL, EQUAL_AMOUNTS, HOUSEHOLDS_FIRST = range(3)
# What is added up over firms in each step.
OUTPUT, UNDISTURBED, DIRECT, DEMAND, FILL, WANTED, UNMET, LINKS, PROFIT, PAYOUT, PRICE, STOCK = range(12)
SUMS = 12


class Rules(NamedTuple):
    """The parameters that all firms share, under their own names, and the keys of two random streams."""

    b: float
    h: float
    c: float
    severity: float
    rationing: float
    memory: float
    p_rewire: float
    s_w: float
    knowledge: float
    inventories: float
    decay: float
    insurance: float
    levy: float
    scale: float
    prices: float
    failures_key: float
    rewiring_key: float


class Traits(NamedTuple):
    """What stays the same between two reviews, or changes of a parameter. Each is (firm,)."""

    z: np.ndarray
    o: np.ndarray
    q: np.ndarray
    r: np.ndarray
    shock: np.ndarray
    budget: np.ndarray  # what households spend on it
    protection: np.ndarray  # its share of the levy


class Books(NamedTuple):
    """What one step hands to the next. Each is (firm,), but for the last two."""

    asked: np.ndarray  # the value of the orders received, at the expected price
    failure: np.ndarray  # the observed failure rate
    price: np.ndarray  # the expected price
    undisturbed: np.ndarray  # what it makes if nothing goes wrong
    earned: np.ndarray  # profit since the last review
    stock: np.ndarray  # (input,) what is held, over the input's weight
    totals: np.ndarray  # the last step's levy, the direct loss so far and the total loss so far


class Market(NamedTuple):
    """The workings of one step. Each is (firm,), but for the first two."""

    each: np.ndarray  # (input,) the value of the order to each supplier
    cost: np.ndarray  # (input,) its price
    planned: np.ndarray  # the output that the orders allow
    cut: np.ndarray  # the share of output that failures and shocks take
    made: np.ndarray
    share: np.ndarray  # of its order that a firm gets from this one
    most: np.ndarray  # that any buyer gets from this one
    served: np.ndarray  # the share of their order that households get
    paid: np.ndarray
    small: np.ndarray  # the sum of the orders that are met in full
    large: np.ndarray  # the number of the others


class Beliefs(NamedTuple):
    """Room for a firm to reason in. A node is a firm some number of steps upstream, and so that many steps ago."""

    trial: np.ndarray  # (firm + 1,) the suppliers that it weighs
    shares: np.ndarray  # (input + 2,) delivered fractions
    chances: np.ndarray  # (firm + 1,) that each of some suppliers delivers
    counts: np.ndarray  # (firm + 2,) the chance of each number of deliveries
    sales: np.ndarray  # (firm + 2,) the share of sales that each number allows
    nodes: np.ndarray  # (node,) those that were traced, as depth * firms + firm
    paths: np.ndarray  # by node: how many traced firms buy from it
    delivers: np.ndarray  # by node: its chance in one scenario
    own: np.ndarray  # by node: its chance of delivering if all its inputs arrive


def workspace(firms: int, inputs: int, depth: int) -> tuple[Market, Beliefs]:
    nodes = firms * (depth + 1)
    market = Market(*np.zeros((2, inputs)), *np.zeros((len(Market._fields) - 2, firms)))
    lists = [np.zeros(firms + 1, dtype=np.int32), np.zeros(inputs + 2), *np.zeros((3, firms + 2))]
    return market, Beliefs._make([*lists, *np.zeros((2, nodes), dtype=np.int64), *np.zeros((2, nodes))])
