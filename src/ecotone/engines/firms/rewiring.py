"""Firms add, drop and replace suppliers to raise their goal, expected profit less r times expected loss. Compiled."""

import math
from typing import Any

from ecotone.engines.firms.beliefs import expected_sales, other_inputs, tabulate_sales
from ecotone.engines.firms.economy import Network
from ecotone.engines.firms.records import Beliefs, Books, Rules, Traits
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.players import at_step, below, stream_of, uniform

_KEEP, _ADD, _DROP, _REPLACE = range(4)
_ROUNDING = 1e-12  # a change in the expected share of sales that is none


@on_lanes
def rewire(net: Network, traits: Traits, books: Books, mind: Beliefs, rules: Rules, step: int) -> bool:
    """Let each firm reconsider, with its chance. Return whether an input has run out of places for suppliers."""
    stream, full = at_step(stream_of(rules.rewiring_key), step), False
    for firm in range(len(traits.r)):
        state, chance = uniform(at_step(stream, firm))
        if chance >= rules.p_rewire:
            continue
        first, last = net.first[firm], net.first[firm + 1]
        state, k = below(state, last - first - (net.choice[last - 1] == 0))  # the outside good comes last
        k += first
        if net.choice[k] > 1:
            _reconsider(net, traits, books, mind, rules, firm, k, state)
            full |= net.count[k] == net.start[k + 1] - net.start[k] < net.choice[k]
    return full


@on_lanes
def _reconsider(
    net: Network, traits: Traits, books: Books, mind: Beliefs, rules: Rules, firm: int, k: int, state: Any
) -> None:
    """Weigh one move of each kind for input k, and perhaps take the best."""
    start, m, scenarios = net.start[k], net.count[k], at_step(state, k)
    stake = traits.r[firm] * (1 - rules.insurance) * books.asked[firm]
    others = other_inputs(net, mind, books.failure, firm, k, rules.h)
    present, best, chosen = 0.0, -math.inf, (0, 0, m)
    for move in range(4):
        if (move == _DROP and m == 1) or (move in (_ADD, _REPLACE) and m == net.choice[k]):
            continue
        state, place = below(state, m)
        size, new = m + (move == _ADD) - (move == _DROP), net.supplier[start + place]
        if move == _DROP:
            new = net.supplier[start + m - 1]
        elif move != _KEEP:
            state, new = _stranger(net, firm, k, state)
        place = m if move == _ADD else place
        for n in range(m):
            mind.trial[n] = net.supplier[start + n]
        mind.trial[place] = new
        tabulate_sales(mind, size, net.weight[k], others, traits.o[firm], rules)
        sales = expected_sales(net, mind, books.failure, traits.o, rules, size, scenarios)
        if move == _KEEP:
            present = sales
            continue
        gain = stake * (sales - present) * (abs(sales - present) > _ROUNDING) - rules.c * (size - m)
        if gain > best:
            best, chosen = gain, (place, new, size)
    if best > 0 if rules.s_w == math.inf else uniform(state)[1] * (1 + math.exp(-rules.s_w * best)) < 1:
        net.supplier[start + chosen[0]], net.count[k] = chosen[1], chosen[2]


@on_lanes
def _stranger(net: Network, firm: int, k: int, state: Any) -> tuple[Any, int]:
    """Draw a seller of input k that the firm does not buy from."""
    while True:
        state, seller = below(state, net.high[k] - net.low[k])
        seller += net.low[k]
        known = seller == firm
        for place in range(net.start[k], net.start[k] + net.count[k]):
            known |= net.supplier[place] == seller
        if not known:
            return state, seller
