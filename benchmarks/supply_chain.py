"""CPU time and memory of 1,000 steps of the supply chain, as its links grow in number.

A run is the whole of `load` and `simulate`, without compilation. Memory is the peak that they allocate, measured
in a second run. The first rows have the default rules, with rewiring and learning. The others have fixed links.
The script fails if 10,000 firms take 30 s, or if time or memory grow clearly faster than the links.

    python benchmarks/supply_chain.py
"""

import time
import tracemalloc

import numpy as np

import ecotone as eco

STEPS, TIERS = 1000, 4
SERIES = {
    "more firms": [{"firms": firms} for firms in (625, 2500, 10_000, 25_000)],
    "more suppliers": [{"firms": 2500, "suppliers": count, "p_rewire": 0} for count in (4, 16, 64)],
    "knowledge": [{"firms": 2500, "knowledge": 2}],
}


def run(values: dict[str, int]) -> float:
    """Return the mean number of links."""
    result = eco.simulate(eco.load("supply-chain", tiers=TIERS, **values), STEPS, seed=1)
    return float(result["connectivity"].mean()) * (TIERS - 1) * values["firms"]


def measure(values: dict[str, int]) -> tuple[float, float, float]:
    began = time.process_time()
    links = run(values)
    seconds = time.process_time() - began
    tracemalloc.start()
    run(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return links, seconds, peak


def main() -> None:
    run({"firms": 10})
    print(f"{'':15}{'firms':>9}{'links':>10}{'CPU s':>8}{'MB':>8}{'ns/link/step':>14}{'bytes/link':>12}")
    for name, cases in SERIES.items():
        rows = np.array([measure(values) for values in cases])
        for values, (links, seconds, peak) in zip(cases, rows, strict=True):
            firms = TIERS * values["firms"]
            each = f"{1e9 * seconds / links / STEPS:14.1f}{peak / links:12.0f}"
            print(f"{name:15}{firms:9,}{links:10,.0f}{seconds:8.2f}{peak / 1e6:8.1f}{each}")
            if firms == 10_000 and seconds >= 30:
                raise SystemExit("10,000 firms took 30 s or more.")
        if len(rows) > 1:
            powers = np.polyfit(np.log(rows[:, 0]), np.log(rows[:, 1:]), 1)[0]
            print(f"{'':15}time grows as links^{powers[0]:.2f}, memory as links^{powers[1]:.2f}")
            if powers.max() > 1.2:
                raise SystemExit("That is faster than linear.")


if __name__ == "__main__":
    main()
