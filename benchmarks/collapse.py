"""CPU time of all collapses of one network, against the same steps in plain NumPy.

    python benchmarks/collapse.py [FILE]

The default is Florida Bay, from the folder that ECOTONE_TEST_DATA names. The peer does a few of the collapses for
as many steps as it needs to agree within 1e-6, and its time is scaled to all of them.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from ecotone import flows

TARGETS = {"donor": 0.5, "recipient": None, "mass_action": 20}  # seconds, for Florida Bay
SAMPLE = 3


def plain(network: flows.FlowNetwork, control: str, k: int, dt: float, rho: float, answer: np.ndarray) -> None:
    """Step one collapse over the links, until its discounted sum has reached the answer."""
    n, (i, j) = len(network), np.nonzero(network.between)
    amounts = network.flows[i, j] * (i != k) * (j != k)
    by_donor = (network.living[i] & ~network.living[j]) | (control == "donor")
    gives, takes = by_donor | (control == "mass_action"), ~by_donor
    x, losses = network.stocks * (np.arange(n) != k), network.exports + network.respiration
    total, weight = np.zeros(n), rho / (1 + rho)
    for step in range(1, 200_000):
        s = x / network.stocks
        total, weight = total + weight * s, weight / (1 + rho)
        if step > 2000 and step % 100 == 0 and np.allclose(total - 1, answer, rtol=1e-6, atol=1e-6):
            return
        moving = amounts * np.where(gives, s[i], 1) * np.where(takes, s[j], 1)
        wanted = dt * (np.bincount(i, moving, n) + losses * s)
        scale = np.divide(x, wanted, out=np.ones(n), where=wanted > x)
        x = np.maximum(x - wanted, 0) + dt * (np.bincount(j, moving * scale[i], n) + network.imports * s)
    raise SystemExit(f"The two disagree on the collapse of {network.names[k]} under {control} control.")


def main() -> None:
    warnings.simplefilter("ignore")
    if len(sys.argv) < 2 and "ECOTONE_TEST_DATA" not in os.environ:
        raise SystemExit(__doc__)
    path = sys.argv[1] if len(sys.argv) > 1 else Path(os.environ["ECOTONE_TEST_DATA"], "flows/scor/BAYWET.DAT")
    network = flows.balance(flows.read_flows(path))
    n = len(network)
    print(f"{network.title}: {n} collapses, {network.links:,} links\n")
    print(f"{'control':12} {'CPU s':>7} {'target':>7} {'NumPy s':>8} {'ratio':>6}")
    for control, target in TARGETS.items():
        flows.impacts(network, control=control, delta=1e9, horizon=1, workers=1)  # imports and compiles
        start = time.process_time()
        result = flows.impacts(network, control=control, workers=1)
        ours, start = time.process_time() - start, time.process_time()
        for k in np.linspace(0, n - 1, SAMPLE).astype(int):
            plain(network, control, k, result["dt"].item(), result["rho"].item(), result["r"].values[:, k])
        peer = (time.process_time() - start) * n / SAMPLE
        print(f"{control:12} {ours:7.2f} {target or '':>7} {peer:8.1f} {peer / ours:6.1f}")


if __name__ == "__main__":
    main()
