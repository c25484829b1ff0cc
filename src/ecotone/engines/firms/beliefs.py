"""The share of its sales that a firm expects to lose, with some set of suppliers for one input. Compiled.

Without knowledge of the network, each supplier delivers independently, as often as it was seen to. With it, a
supplier delivers if its own inputs came and it does not fail itself. Its own rate is scaled to agree with what was
observed, so knowledge adds only the correlation between suppliers that depend on the same firm. Given the fates of
such shared firms the rest are independent, so only those fates are enumerated, or sampled if they are many.
"""

from typing import Any

import numpy as np

from ecotone.engines.firms.economy import Network
from ecotone.engines.firms.records import Beliefs, Rules
from ecotone.engines.firms.technology import blend, raised
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.players import at_step, uniform

_MOST_ENUMERATED = 8
_SCENARIOS = 1 << _MOST_ENUMERATED


@on_lanes
def count_deliveries(chances: np.ndarray, suppliers: int, counts: np.ndarray) -> None:
    """Fill `counts` with the distribution of the number of independent suppliers that deliver."""
    counts[0] = 1.0
    for n in range(suppliers):
        counts[n + 1] = 0.0
        for k in range(n + 1, 0, -1):
            counts[k] += (counts[k - 1] - counts[k]) * chances[n]
        counts[0] *= 1 - chances[n]


@on_lanes
def _supplied(net: Network, mind: Beliefs, firm: int, above: int, o: float, rules: Rules) -> float:
    """Return the share of its orders that a traced firm's inputs allow. Its suppliers' nodes begin at `above`."""
    for k in range(net.first[firm], net.first[firm + 1]):
        m = net.count[k]
        for n in range(m):
            mind.chances[n] = mind.delivers[above + net.supplier[net.start[k] + n]]
        count_deliveries(mind.chances, m, mind.counts)
        mind.shares[k] = 0.0 if m else 1.0
        for arrived in range(1, m + 1):
            mind.shares[k] += mind.counts[arrived] * min(1.0, o * arrived / m)
    return raised(blend(mind.shares, net.weight, net.first[firm], net.first[firm + 1], np.int64(-1), rules.h), rules.b)


@on_lanes
def _trace(net: Network, mind: Beliefs, failure: np.ndarray, m: int, depth: int) -> tuple[int, int]:
    """List the trial suppliers and the nodes upstream, nearest first. Return their number, and that of shared ones."""
    firms, found, shared, done = len(failure), m, 0, 0
    for n in range(m):
        mind.nodes[n] = mind.trial[n]
    while done < found:
        node = mind.nodes[done]
        firm, done = node % firms, done + 1
        mind.delivers[node] = 1 - failure[firm]
        for k in range(net.first[firm], net.first[firm + 1] if node < depth * firms else 0):
            for place in range(net.start[k], net.start[k] + net.count[k]):
                source = node - firm + firms + net.supplier[place]
                mind.paths[source] += 1
                shared += mind.paths[source] == 2
                if mind.paths[source] == 1:
                    mind.nodes[found], found = source, found + 1
    return found, shared


@on_lanes
def expected_sales(
    net: Network, mind: Beliefs, failure: np.ndarray, o: np.ndarray, rules: Rules, m: int, state: Any
) -> float:
    """Return the mean of `mind.sales` over how many of the m suppliers in `mind.trial` deliver."""
    firms, depth = len(failure), int(rules.knowledge)
    found, shared = _trace(net, mind, failure, m, depth)
    mean = 0.0
    for scenario in range(-1 if shared else 0, 1 << min(shared, _MOST_ENUMERATED)):  # the first finds the own rates
        weight, fates = 1.0 if shared <= _MOST_ENUMERATED else 1 / _SCENARIOS, scenario
        for n in range(found - 1 if shared else -1, -1, -1):
            node = mind.nodes[n]
            firm, supplied = node % firms, 1.0
            if node < depth * firms:
                supplied = _supplied(net, mind, firm, node - firm + firms, o[firm], rules)
            if scenario < 0:
                mind.own[node] = (1 - failure[firm]) / supplied if supplied > 0 else 0.0
                continue
            chance = min(1.0, mind.own[node] * supplied)
            if mind.paths[node] > 1 and shared <= _MOST_ENUMERATED:
                weight *= chance if fates & 1 else 1 - chance
                chance, fates = float(fates & 1), fates >> 1
            elif mind.paths[node] > 1:  # every trial of one decision meets the same scenarios
                chance = 1.0 if uniform(at_step(state, node * _SCENARIOS + scenario))[1] < chance else 0.0
            mind.delivers[node] = chance
        for n in range(m):
            mind.chances[n] = mind.delivers[mind.trial[n]]
        count_deliveries(mind.chances, m, mind.counts)
        for arrived in range(m + 1 if scenario >= 0 else 0):
            mean += weight * mind.counts[arrived] * mind.sales[arrived]
    for n in range(found):
        mind.paths[mind.nodes[n]] = 0
    return mean


@on_lanes
def other_inputs(net: Network, mind: Beliefs, failure: np.ndarray, firm: int, k: int, h: float) -> float:
    """Return the blend of the fractions of its orders that a firm expects of all inputs but k."""
    for other in range(net.first[firm], net.first[firm + 1]):
        mind.shares[other] = 1.0
        for place in range(net.start[other], net.start[other] + net.count[other]):
            mind.shares[other] -= failure[net.supplier[place]] / net.count[other]
        mind.shares[other] = max(mind.shares[other], 0.0)
    return blend(mind.shares, net.weight, net.first[firm], net.first[firm + 1], k, h)


@on_lanes
def tabulate_sales(mind: Beliefs, m: int, weight: float, others: float, o: float, rules: Rules) -> None:
    """Fill `mind.sales` for an input of this weight, beside the blend of the others."""
    mind.shares[1], mind.chances[0], mind.chances[1] = others, weight, 1 - weight
    for arrived in range(m + 1):
        mind.shares[0] = arrived / m
        mixed = blend(mind.shares, mind.chances, np.int64(0), 1 + (weight < 1), np.int64(-1), rules.h)
        mind.sales[arrived] = min(1.0, raised(o * mixed, rules.b))
