"""The structure of a flow network, as a whole and around each compartment."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ecotone.flows.balancing import imbalance
from ecotone.flows.indices import entropy, recycled
from ecotone.flows.levels import trophic_levels
from ecotone.flows.network import FlowNetwork
from ecotone.model.quantities import Parameter

if TYPE_CHECKING:
    import pandas as pd

WEAK_SHARE = 0.1
MEASURES = {
    "n": "compartments",
    "connectance": "links over n (n - 1)",
    "max_trophic_level": "highest trophic level",
    "weak_link_fraction": "share of links that are weak",
    "link_evenness": "evenness of the flows between compartments",
    "stock_evenness": "evenness of the stocks",
}
LOCAL = {
    "living": "whether it is living",
    "stock": "stock; 0 if unknown",
    "trophic_level": "trophic level",
    "inflow": "all that enters",
    "outflow": "all that leaves",
    "imbalance": "(inflow - outflow)/outflow",
    "recycled": "share of the inflow that has been here before",
    "links": "links from or to it",
    "weak_link_fraction": "share of those links that are weak",
    "link_evenness": "evenness of their flows",
    "stock_evenness": "evenness of its stock and its neighbours'",
}


def structure(network: FlowNetwork, *, weak_share: float = WEAK_SHARE) -> dict[str, float]:
    """Return the six measures of structure, and the number of links. Self-loops are left out, and NaN is undefined.

    A link is weak if it carries less than `weak_share` of its recipient's inflow, imports included.
    """
    flows, n, links = network.between, len(network), network.links
    return {
        "n": n,
        "links": links,
        "connectance": links / (n * (n - 1)) if n > 1 else math.nan,
        "max_trophic_level": float(trophic_levels(network).max()),
        "weak_link_fraction": int(_weak(network, weak_share).sum()) / links if links else math.nan,
        "link_evenness": evenness(flows),
        "stock_evenness": evenness(network.stocks),
    }


def local_structure(network: FlowNetwork, *, weak_share: float = WEAK_SHARE) -> "pd.DataFrame":
    """Return a row for each compartment: its level and balance, and the measures of the links that touch it."""
    import pandas as pd

    flows, weak = network.between, _weak(network, weak_share)
    touching = np.hstack([flows, flows.T])
    links, near = np.count_nonzero(touching, axis=1), (flows + flows.T + np.eye(len(network))) > 0
    columns = {
        "living": network.living,
        "stock": network.stocks,
        "trophic_level": trophic_levels(network),
        "inflow": network.inflow,
        "outflow": network.outflow,
        "imbalance": imbalance(network),
        "recycled": recycled(network),
        "links": links,
        "weak_link_fraction": (weak.sum(axis=0) + weak.sum(axis=1)) / np.where(links > 0, links, np.nan),
        "link_evenness": [evenness(row) for row in touching],
        "stock_evenness": [evenness(network.stocks[row]) for row in near],
    }
    return pd.DataFrame(columns, index=pd.Index(network.names, name="compartment"))


def evenness(amounts: np.ndarray) -> float:
    count = np.count_nonzero(amounts)
    return entropy(amounts) / math.log(count) if count > 1 else math.nan


def checked_share(share: object) -> float:
    return float(Parameter("weak_share", WEAK_SHARE, min=0, max=1).numbers(share).flat[0])


def _weak(network: FlowNetwork, share: float) -> np.ndarray:
    flows = network.between
    return (flows > 0) & (flows < checked_share(share) * (flows.sum(axis=0) + network.imports))
