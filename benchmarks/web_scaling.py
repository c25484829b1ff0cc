"""Show that the time of a step grows no faster than a web's links, up to 1,000 species.

    python benchmarks/web_scaling.py

Each niche web runs for 20 days at 16 harvest rates. Larger webs may take more steps, so the time is also
given for one step, and for one step and link. Building the web and compiling are not timed.
"""

import time

import numpy as np

import ecotone as eco
from ecotone.model.capabilities import Plan

WEBS = [(30, 0.15), (100, 0.15), (300, 0.15), (1000, 0.02), (1000, 0.05), (1000, 0.15)]  # species and connectance
HARVEST = np.linspace(0, 0.2, 16)


def measure(model: eco.Model) -> tuple[float, float]:
    """Return the CPU seconds and the steps of a run."""
    batch = model.batch([(model.address("H"), HARVEST)], len(HARVEST))
    plan, times = Plan(0.0, 20.0, ("total_biomass",), tail_from=16.0, rtol=1e-6), []
    while len(times) < 2 or sum(times) < 0.5:
        began = time.process_time()
        outcome = model.run(batch, plan)
        times.append(time.process_time() - began)
    assert not outcome.status.any()
    return float(np.median(times[1:])) / len(HARVEST), float(outcome.steps.mean())


def main() -> None:
    print("| species | links | ms a run | steps | µs a step | ns a step and link |\n" + "|---" * 6 + "|")
    for species, connectance in WEBS:
        model = eco.load("fished-web", S=species, C=connectance, seed=1, burn_in=0)
        links, (took, steps) = sum(map(len, model.web.prey_of)), measure(model)
        cells = f"{1e3 * took:.2f} | {steps:.0f} | {1e6 * took / steps:.1f} | {1e9 * took / steps / links:.1f}"
        print(f"| {species:,} | {links:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
