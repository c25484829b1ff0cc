"""The compiled step of a flow network, for several collapses side by side."""

import numba
import numpy as np


@numba.njit(error_model="numpy")
def advance(
    factors: np.ndarray, links: np.ndarray, amounts: np.ndarray, starts: np.ndarray, own: np.ndarray, trace: np.ndarray
) -> None:
    """Store the relative stocks in `trace` (step, compartment, lane), and take a step after each.

    `factors` is (2n, lane): the relative stocks, and then 1 for a compartment that is there and 0 for one that is not.
    A row of `links` has the recipient and the two rows of `factors` that scale the link, and one of `amounts` its flow
    and what arrives of it. Donor i has the links from `starts[i]` on. A row of `own` has a compartment's constant
    imports, its other imports, its losses, its inflow and outflow at equilibrium, the share of its stock that
    turns over in a step, and the ceiling on its relative stock.
    """
    _, n, lanes = trace.shape
    gained, lost, scale = np.empty((n, lanes)), np.empty((n, lanes)), np.empty(lanes)
    for step in range(len(trace)):
        for i in range(n):
            for lane in range(lanes):
                trace[step, i, lane] = factors[i, lane]
                gained[i, lane] = 0.0
        for i in range(n):
            stock, losses, outflow, share = factors[i], own[i, 2], own[i, 4], own[i, 5]
            for lane in range(lanes):
                scale[lane] = 0.0
            for link in range(starts[i], starts[i + 1]):
                first, second, flow = factors[links[link, 1]], factors[links[link, 2]], amounts[link, 0]
                for lane in range(lanes):
                    scale[lane] += flow * first[lane] * second[lane]
            for lane in range(lanes):
                wanted = share * ((scale[lane] + losses * stock[lane]) / outflow)
                scale[lane] = stock[lane] / wanted if wanted > stock[lane] else 1.0
                lost[i, lane] = wanted
            for link in range(starts[i], starts[i + 1]):
                first, second, flow = factors[links[link, 1]], factors[links[link, 2]], amounts[link, 1]
                into = gained[links[link, 0]]
                for lane in range(lanes):
                    into[lane] += flow * first[lane] * second[lane] * scale[lane]
        for i in range(n):
            fixed, following, inflow, share, ceiling = own[i, 0], own[i, 1], own[i, 3], own[i, 5], own[i, 6]
            for lane in range(lanes):
                imported = fixed * factors[n + i, lane] + following * factors[i, lane]
                new, old, gone = share * ((gained[i, lane] + imported) / inflow), factors[i, lane], lost[i, lane]
                factors[i, lane] = min(old + (new - gone) if gone < old else new, ceiling)
