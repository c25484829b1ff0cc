"""One step of an economy: rewiring, orders, production, rationing, deliveries and accounts. Compiled.

Orders follow the last step's demand and not this step's output, so they can be placed before production.
The random numbers of a step are a function of its number, the firm's and the key of the process.
"""

import math

import numpy as np

from ecotone.engines.firms import records as at
from ecotone.engines.firms.economy import Network
from ecotone.engines.firms.records import Beliefs, Books, Market, Rules, Traits
from ecotone.engines.firms.rewiring import rewire
from ecotone.engines.firms.technology import blend, price_exponent, raised
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.players import at_step, stream_of, uniform


@on_lanes
def advance(
    net: Network,
    traits: Traits,
    books: Books,
    calm: Books,
    market: Market,
    mind: Beliefs,
    rules: Rules,
    first: int,
    bins: np.ndarray,
    sums: np.ndarray,
) -> tuple[int, bool]:
    """Do steps from number `first`, and add each firm to its bin in `sums`, (step, quantity, bin).

    Prices make plans respond to failures, so `calm` then follows a twin with the same links, in which nothing fails.
    Return how many steps were done, and whether the network needs more room before the next.
    """
    for row in range(len(sums)):
        full = rules.p_rewire > 0 and rewire(net, traits, books, mind, rules, first + row)
        if rules.prices:
            _trade(net, traits, calm, market, rules, first + row, 0.0)
            for firm in range(len(bins)):
                books.undisturbed[firm] = market.made[firm]
                _expect_price(calm, firm, market.made[firm], rules.memory)
        _trade(net, traits, books, market, rules, first + row, 1.0)
        _account(net, traits, books, market, rules, bins, sums[row])
        if full:
            return row + 1, True
    return len(sums), False


@on_lanes
def _trade(net: Network, traits: Traits, books: Books, market: Market, rules: Rules, step: int, harm: float) -> None:
    """`harm` is 1, or 0 to leave out failures and shocks."""
    _order(net, traits, books, market, rules)
    _produce(net, traits, books, market, rules, step, harm)
    _ration(net, traits, books, market, rules)
    _deliver(net, books, market, rules)


@on_lanes
def _expect_price(books: Books, firm: int, made: float, memory: float) -> float:
    """Return the price that cleared a firm's market, if there was trade, and move the expected price towards it."""
    cleared = books.asked[firm] / made if made > 0 and books.asked[firm] > 0 else books.price[firm]
    books.price[firm] *= (cleared / books.price[firm]) ** (1 / memory)
    return cleared


@on_lanes
def _order(net: Network, traits: Traits, books: Books, market: Market, rules: Rules) -> None:
    exponent, b = price_exponent(rules.h), rules.b
    for firm in range(len(traits.z)):
        first, last, index = net.first[firm], net.first[firm + 1], 1.0
        if rules.prices:
            for k in range(first, last):
                cheapness = 0.0
                for place in range(net.start[k], net.start[k] + net.count[k]):
                    cheapness += 1 / books.price[net.supplier[place]]
                market.cost[k] = net.count[k] / cheapness if net.count[k] else 1.0
            index = blend(market.cost, net.weight, first, last, np.int64(-1), -exponent)
            need = traits.o[firm] * (b * traits.z[firm] * books.price[firm] / index) ** (1 / (1 - b))
        else:
            need = traits.o[firm] * raised(books.asked[firm] / traits.z[firm], 1 / b)
        market.planned[firm] = traits.z[firm] * raised(need, b)
        for k in range(first, last):
            dearness = index * (market.cost[k] / index) ** exponent if rules.prices else 1.0
            market.each[k] = net.weight[k] * need * dearness / max(net.count[k], 1)
    for firm in range(len(traits.z)):
        books.asked[firm] = traits.budget[firm]
    for k in range(len(net.count)):
        for place in range(net.start[k], net.start[k] + net.count[k]):
            books.asked[net.supplier[place]] += market.each[k]


@on_lanes
def _produce(net: Network, traits: Traits, books: Books, market: Market, rules: Rules, step: int, harm: float) -> None:
    state, stock = at_step(stream_of(rules.failures_key), step), books.stock
    for firm in range(len(traits.z)):
        first, last, spent = net.first[firm], net.first[firm + 1], books.totals[0] * traits.protection[firm]
        state, chance = uniform(state)
        fails = chance < traits.q[firm] * (math.exp(-spent / rules.scale) if spent else 1.0)
        working = (1 - harm * rules.severity * fails) * (1 - harm * traits.shock[firm])
        held = stock[first] if last - first == 1 else blend(stock, net.weight, first, last, np.int64(-1), rules.h)
        most = traits.z[firm] * raised(held, rules.b)
        if rules.inventories:
            most, books.undisturbed[firm] = min(most, books.asked[firm]), books.asked[firm]
        market.cut[firm], market.made[firm] = 1 - working, working * most
        used, plenty = raised(market.made[firm] / traits.z[firm], 1 / rules.b) if rules.inventories else 0.0, True
        for k in range(first, last if rules.inventories else 0):
            plenty &= stock[k] >= used or rules.h == math.inf
        for k in range(first, last):  # it uses the cheapest mix if it holds that, and else the mix that it holds
            left = stock[k] - used if plenty else stock[k] * (1 - used / held)
            stock[k] = max(left, 0.0) * (1 - rules.decay) if rules.inventories else 0.0


@on_lanes
def _ration(net: Network, traits: Traits, books: Books, market: Market, rules: Rules) -> None:
    for firm in range(len(traits.z)):
        made, asked, budget = market.made[firm], books.asked[firm], traits.budget[firm]
        share = made / asked if asked > 0 else 0.0  # for each unit of money: with prices, this clears the market
        market.share[firm] = market.served[firm] = share if rules.prices else min(share, 1.0)
        market.most[firm] = math.inf
        if rules.rationing == at.HOUSEHOLDS_FIRST and made < asked:
            market.served[firm] = made / budget if made < budget else 1.0
            market.share[firm] = (made - budget) / (asked - budget) if made > budget else 0.0
        elif rules.rationing == at.EQUAL_AMOUNTS and made < asked:
            market.share[firm], market.most[firm] = 1.0, 0.0
    if rules.rationing == at.EQUAL_AMOUNTS:
        _level(net, traits, market)


@on_lanes
def _level(net: Network, traits: Traits, market: Market) -> None:
    """Raise the most that a buyer gets from each firm that is short, until its output is gone."""
    rising = True
    while rising:
        for firm in range(len(traits.z)):
            met = traits.budget[firm] <= market.most[firm]
            market.small[firm], market.large[firm] = traits.budget[firm] * met, 1.0 - met
        for k in range(len(net.count)):
            for place in range(net.start[k], net.start[k] + net.count[k]):
                met = market.each[k] <= market.most[net.supplier[place]]
                market.small[net.supplier[place]] += market.each[k] * met
                market.large[net.supplier[place]] += 1.0 - met
        rising = False
        for firm in range(len(traits.z)):
            level = (market.made[firm] - market.small[firm]) / market.large[firm] if market.large[firm] else 0.0
            if level > market.most[firm]:
                market.most[firm], rising = level, True
            market.served[firm] = min(1.0, market.most[firm] / traits.budget[firm]) if traits.budget[firm] else 1.0


@on_lanes
def _deliver(net: Network, books: Books, market: Market, rules: Rules) -> None:
    capped = rules.rationing == at.EQUAL_AMOUNTS
    for firm in range(len(market.paid)):
        paid = 0.0
        for k in range(net.first[firm], net.first[firm + 1]):
            each, arrived, cost = market.each[k], 0.0, 0.0
            for place in range(net.start[k], net.start[k] + net.count[k]):
                seller = net.supplier[place]
                amount = each * market.share[seller]
                if capped:  # each lookup by seller is a cache miss in a large economy
                    amount = min(amount, market.most[seller])
                arrived, cost = arrived + amount, cost + (each * (amount > 0) if rules.prices else amount)
            books.stock[k] += (arrived if net.count[k] else each) / net.weight[k]
            paid += (cost if net.count[k] else each) + rules.c * net.count[k]
        market.paid[firm] = paid


@on_lanes
def _sales(asked: float, made: float, prices: float) -> float:
    return asked * (made > 0) if prices else min(asked, made)


@on_lanes
def _account(
    net: Network, traits: Traits, books: Books, market: Market, rules: Rules, bins: np.ndarray, sums: np.ndarray
) -> None:
    ordered = sold = 0.0
    for firm in range(len(bins)):
        ordered, sold = ordered + books.asked[firm], sold + _sales(books.asked[firm], market.made[firm], rules.prices)
    premium, books.totals[0] = rules.insurance * (1 - sold / ordered), rules.levy * sold
    for firm in range(len(bins)):
        asked, made, price, where = books.asked[firm], market.made[firm], books.price[firm], bins[firm]
        sales, wanted = _sales(asked, made, rules.prices), traits.budget[firm] / price
        fill = min(1.0, made * price / asked) if asked > 0 else 1 - market.cut[firm]
        payout = rules.insurance * (asked - sales)
        profit = sales * (1 - rules.levy) - market.paid[firm] + payout - premium * asked
        sums[at.OUTPUT, where] += made
        sums[at.UNDISTURBED, where] += books.undisturbed[firm]
        sums[at.DIRECT, where] += market.cut[firm] * books.undisturbed[firm]
        sums[at.DEMAND, where] += asked / price
        sums[at.FILL, where] += fill
        sums[at.WANTED, where] += wanted
        sums[at.UNMET, where] += wanted * max(0.0, 1 - market.served[firm] * price)
        sums[at.PROFIT, where] += profit
        sums[at.PAYOUT, where] += payout
        sums[at.PRICE, where] += _expect_price(books, firm, made, rules.memory) if rules.prices else 1.0
        for k in range(net.first[firm], net.first[firm + 1]):
            sums[at.LINKS, where] += net.count[k]
            sums[at.STOCK, where] += books.stock[k] * net.weight[k]
        books.earned[firm] += profit
        books.failure[firm] += (1 - fill - books.failure[firm]) / rules.memory
        books.undisturbed[firm] = market.planned[firm]
