"""Who the firms are, what each needs, and whom it may buy from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecotone.engines.firms import limits


class Network(NamedTuple):
    """The links of one run. An input is one good that one firm needs. The outside good has no suppliers."""

    first: np.ndarray  # (firm + 1,) where each firm's inputs begin
    weight: np.ndarray  # (input,) adding up to 1 for each firm
    low: np.ndarray  # (input,) the firms from `low` up to `high` sell it
    high: np.ndarray
    choice: np.ndarray  # (input,) how many of those the buyer may use
    start: np.ndarray  # (input + 1,) where each input's places in `supplier` begin
    count: np.ndarray  # type: ignore[assignment]  # (input,) how many of its places are taken
    supplier: np.ndarray  # (place,)


def ranks(counts: np.ndarray) -> np.ndarray:
    """Count from 0 within each of consecutive groups of these sizes."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def links_of(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Return the input and the supplier of every link."""
    inputs = np.repeat(np.arange(len(network.count)), network.count)
    return inputs, network.supplier[network.start[inputs] + ranks(network.count)]


def with_links(network: Network, count: np.ndarray, suppliers: np.ndarray) -> Network:
    """Lay out links, given input by input, with room for each input to double its suppliers."""
    start = np.concatenate([[0], np.cumsum(np.minimum(2 * count + 2, network.choice))])
    places = np.zeros(start[-1], dtype=np.int32)
    places[np.repeat(start[:-1], count) + ranks(count)] = suppliers
    return network._replace(start=start, count=count.astype(np.int64), supplier=places)


@dataclass(frozen=True, eq=False)
class Economy:
    """Sectors of firms that share a technology. Firms are numbered sector by sector.

    `weights[j, k]` is the share of good j in the inputs of sector k, and its last row is the outside good, which is
    always delivered at price 1. A sector that needs nothing else is primary. With `one_good`, all firms sell the
    same good. `links` has (supplier, buyer) rows, in an economy of one good whose network is given.
    """

    sectors: tuple[str, ...]
    sizes: np.ndarray  # (sector,) of firms
    firms: tuple[str, ...]
    weights: np.ndarray  # (sector + 1, sector)
    spending: np.ndarray  # (firm,) share of the households' budget
    one_good: bool = False
    links: np.ndarray | None = None

    @cached_property
    def edges(self) -> np.ndarray:
        """(sector + 1,) where each sector's firms begin."""
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @cached_property
    def sector(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sectors)), self.sizes)

    @cached_property
    def buyers(self) -> np.ndarray:
        """Tell for each firm whether it buys from firms, and so is not primary."""
        return np.count_nonzero(self.weights[:-1], axis=0)[self.sector] > 0

    @cached_property
    def owner(self) -> np.ndarray:
        """The firm of each input."""
        needs = np.count_nonzero(self.weights, axis=0)[self.sector]
        limits.LINKS.check(needs.sum(), "economy", "Use fewer firms in each sector.")
        return np.repeat(np.arange(len(self.firms)), needs)

    @cached_property
    def unlinked(self) -> Network:
        owner, (users, goods) = self.owner, np.nonzero(self.weights.T)
        needs = np.bincount(owner)
        entry = np.searchsorted(users, self.sector[owner]) + ranks(needs)
        good, inside = goods[entry], goods[entry] < len(self.sectors)
        low = np.where(self.one_good, 0, self.edges[good]) * inside
        high = np.where(self.one_good, len(self.firms), self.edges[np.minimum(good + 1, len(self.sectors))]) * inside
        itself = (low <= owner) & (owner < high) & (high - low > 1)  # only a lone firm supplies itself
        first, none = np.concatenate([[0], np.cumsum(needs)]), np.empty(0, dtype=int)
        return Network(first, self.weights[good, users[entry]], low, high, high - low - itself, none, none, none)

    def network(self, suppliers: int) -> Network:
        """Return the given links, or else link firm i of a sector to firms i, i + 1, ... of those that it needs."""
        bare = self.unlinked
        if self.links is not None:
            count = np.bincount(self.links[:, 1], minlength=len(self.firms))
            return with_links(bare, count, self.links[np.argsort(self.links[:, 1], kind="stable"), 0])
        count = np.minimum(suppliers, bare.choice)
        limits.LINKS.check(count.sum(), "suppliers")
        inputs = np.repeat(np.arange(len(count)), count)
        size, buyer = (bare.high - bare.low)[inputs], self.owner[inputs]
        place = buyer - self.edges[self.sector[buyer]] + (bare.choice[inputs] < size)
        return with_links(bare, count, bare.low[inputs] + (place + ranks(count)) % size)

    def distances(self, network: Network) -> np.ndarray:
        """Return the fewest links from a firm that buys outside to each firm: infinity if there is no path."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        sources, (inputs, suppliers) = self.owner[network.choice == 0], links_of(network)
        if not len(sources):
            return np.full(len(self.firms), np.inf)
        ends = suppliers.astype(np.int32), self.owner[inputs].astype(np.int32)
        graph = csr_array((np.ones(len(inputs)), ends), shape=(len(self.firms),) * 2)
        return dijkstra(graph, indices=sources, unweighted=True, min_only=True)
