"""The indices of ecological network analysis, as enaR defines them."""

import math

import numpy as np

from ecotone.flows.balancing import extended, is_balanced
from ecotone.flows.network import FlowNetwork, edges_of
from ecotone.webs import graph

INDICES = {
    "balanced_5pct": "inflow is within 5% of outflow in every compartment",
    "TST_throughflow": "total system throughflow: the sum of the compartments' inflows",
    "TST_throughput": "total system throughput: the sum of all flows, those across the boundary too",
    "finn_cycling_index": "share of the throughflow that has passed the same compartment before",
    "average_path_length": "throughflow over imports",
    "AMI_bits": "mutual information of the flows' origins and destinations, in bits",
    "ascendency": "throughput times that information",
    "capacity": "throughput times the joint entropy of origins and destinations",
}


def flow_indices(network: FlowNetwork) -> dict[str, float]:
    """Return the indices of the network as it is, with its self-loops and any imbalance. NaN is undefined."""
    passing, matrix = network.inflow, extended(network)
    total, throughput, imports = float(passing.sum()), float(matrix.sum()), float(network.imports.sum())
    joint, origins, destinations = (entropy(each) / math.log(2) for each in (matrix, matrix.sum(1), matrix.sum(0)))
    information = max(origins + destinations - joint, 0.0)
    return {
        "balanced_5pct": is_balanced(network),
        "TST_throughflow": total,
        "TST_throughput": throughput,
        "finn_cycling_index": float(passing @ recycled(network)) / total if total else math.nan,
        "average_path_length": total / imports if imports else math.inf if total else math.nan,
        "AMI_bits": information,
        "ascendency": throughput * information,
        "capacity": throughput * joint,
    }


def recycled(network: FlowNetwork) -> np.ndarray:
    """Return the share of each compartment's inflow that has been there before: 1 in a loop that nothing enters."""
    passing, shares = network.inflow, np.zeros(len(network))
    for group in graph.strong_components(edges_of(network.flows)):
        within = network.flows[np.ix_(group, group)]
        if not within.any():
            continue
        closed = within.sum() >= passing[group].sum() * (1 - 1e-14)
        shares[group] = 1 if closed else 1 - 1 / np.linalg.inv(np.eye(len(group)) - within / passing[group]).diagonal()
    return shares


def entropy(amounts: np.ndarray) -> float:
    """Return the Shannon entropy of the shares of the positive amounts, in natural units."""
    positive = amounts[amounts > 0]
    shares = positive / positive.sum()
    return float(-shares @ np.log(np.maximum(shares, 1e-320))) + 0.0
