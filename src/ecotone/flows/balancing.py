"""How far inflow and outflow differ in each compartment, and two ways to make them equal."""

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, lookup, quoted
from ecotone.flows.network import FlowNetwork

METHODS = ("boundary", "AVG2")
TOLERANCE = 0.05


def imbalance(network: FlowNetwork) -> np.ndarray:
    """Return (inflow - outflow)/outflow for each compartment: infinite if nothing leaves, and 0 if nothing flows."""
    inflow, outflow = network.inflow, network.outflow
    with np.errstate(all="ignore"):
        return np.where(inflow == outflow, 0.0, (inflow - outflow) / outflow)


def is_balanced(network: FlowNetwork) -> bool:
    return bool(np.all(abs(imbalance(network)) < TOLERANCE))


def imbalance_note(network: FlowNetwork) -> str:
    """Name the compartments that are out of balance, the worst first. Empty if there is none."""
    gaps = imbalance(network)
    worst = [i for i in np.argsort(-abs(gaps), kind="stable") if abs(gaps[i]) >= TOLERANCE]
    named = (f"{network.names[i]} ({f'{gaps[i]:+.0%}' if np.isfinite(gaps[i]) else 'no outflow'})" for i in worst)
    text = f"Inflow differs from outflow by 5% or more in {counted(len(worst), 'compartment')}: {listing(named, 6)}."
    return text if worst else ""


def balance(network: FlowNetwork, *, method: str = "boundary") -> FlowNetwork:
    """Return a network whose inflows and outflows agree.

    "boundary" adds each surplus of inflow to exports and each deficit to imports, and is exact. "AVG2" spreads
    the corrections over all flows (Allesina and Bondavalli's method, as in enaR). It cannot mend a compartment
    without any outflow, and says so.
    """
    if lookup(str(method), METHODS, "method of balancing") == "boundary":
        surplus = network.inflow - network.outflow
        gains, losses = network.imports + np.maximum(-surplus, 0), network.exports + np.maximum(surplus, 0)
        return network.replace(imports=gains, exports=losses)
    which = quoted(network.title) if network.title else "this network"
    if not is_open(network):
        raise InputError(
            f"AVG2 scales the flows to the imports and to the losses, so it needs both, and {which} lacks one. Use "
            "boundary."
        )
    if note := imbalance_note(result := averaged(network)):
        notify(f"AVG2 does not balance {which}. {note}")
    if emptied := [
        name for name, a, b in zip(network.names, network.inflow, result.inflow, strict=True) if b < 1e-9 * a
    ]:
        notify(f"AVG2 leaves no flow through {listing(emptied)}, which no import reaches and no loss drains.")
    return result


def is_open(network: FlowNetwork) -> bool:
    return bool(network.imports.any() and (network.exports + network.respiration).any())


def averaged(network: FlowNetwork) -> FlowNetwork:
    n, given = len(network), extended(network)
    both = (_by_imports((given + _by_losses(given, n)) / 2, n) + _by_losses((given + _by_imports(given, n)) / 2, n)) / 2
    return network.replace(flows=both[:n, :n], imports=both[n, :n], exports=both[:n, n + 1], respiration=both[:n, -1])


def balance_change(before: FlowNetwork, after: FlowNetwork) -> str:
    moved, total = abs(extended(after) - extended(before)).sum(), extended(before).sum()
    return f"Balancing changed the flows by {moved:.4g} in all, or {100 * moved / (total or 1):.2g}% of the throughput."


def extended(network: FlowNetwork) -> np.ndarray:
    """Return all flows in one matrix, with three more nodes: imports, exports and respiration."""
    n = len(network)
    matrix = np.pad(network.flows, (0, 3))
    matrix[n, :n], matrix[:n, n + 1], matrix[:n, n + 2] = network.imports, network.exports, network.respiration
    return matrix


def _by_imports(matrix: np.ndarray, n: int) -> np.ndarray:
    """Keep what enters from outside and each donor's shares of its outflow, and let the flows follow."""
    totals = matrix[:n].sum(axis=1, keepdims=True)
    shares = matrix[:n] / np.where(totals > 0, totals, 1)
    passing = np.linalg.lstsq(np.eye(n) - shares[:, :n].T, matrix[n:, :n].sum(axis=0), rcond=1e-12)[0]
    return np.vstack([shares * np.maximum(passing, 0)[:, None], matrix[n:]])


def _by_losses(matrix: np.ndarray, n: int) -> np.ndarray:
    return _by_imports(matrix.T, n).T
