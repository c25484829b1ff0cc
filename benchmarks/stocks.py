"""CPU time of 1,000 stochastic 100-year projections of each stock, on one thread.

Each is a `sweep` that computes every state and output in every year. For whitefish the same model is also run as
people usually write it, with a loop over runs and years in NumPy.

    python benchmarks/stocks.py
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import betaincinv, ndtr

import ecotone as eco

RUNS, YEARS, REPEATS = 1000, 100, 3
MODELS = {
    "whitefish": {"F": 0.5, "noise": True},
    "seabass": {"flood_probability": 0.3, "Q_winter_sd": 20},
    "sardine-anchovy": {"T_sd": 0.5},
}


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def by_loops(model: eco.Model) -> np.ndarray:
    """Return each run's mean biomass."""
    v, edges, random = model.values, np.linspace(12, 40, 15), np.random.default_rng(1)
    L, G = edges[1:] - 1, eco.stocks.growth_transitions(edges, v["L_inf"], v["k"], v["growth_cv"])
    grams, fished = v["lw_a"] * L ** v["lw_b"], np.exp(-v["F"] * (v["L_min"] < L))
    eggs = v["f"] * grams * v["sex_ratio"] * v["q"] / (1 + np.exp(-(L - v["L50_mat"]) / v["mat_width"]))
    S, habitat = np.exp(-v["M"]), (v["L_pelagic"] <= L).astype(int)
    size = S * (1 - S) / np.array([v["sd_S_littoral"], v["sd_S_pelagic"]]) ** 2 - 1
    biomass = np.empty((RUNS, YEARS))
    for run in range(RUNS):
        n, z = np.array(v["n"]), random.standard_normal((YEARS, 2))
        survival = betaincinv(S * size, (1 - S) * size, ndtr(z))[:, habitat] * fished
        luck = np.exp(v["sigma_q"] * z[:, 0] - v["sigma_q"] ** 2 / 2)
        for year in range(YEARS):
            grown = G @ (survival[year] * n)
            grown[0] += luck[year] * (eggs @ n)
            n = grown * np.exp(-v["R_max"] * (grams @ n) / 1000 / v["K"])
            biomass[run, year] = grams @ n / 1000
    return biomass.mean(axis=1)


def main() -> None:
    for name, values in MODELS.items():
        model = eco.load(name, **values)
        project = partial(eco.sweep, model, replicates=RUNS, until=YEARS, tail=YEARS, seed=1, workers=1)
        every, two = seconds(project), seconds(partial(project, outputs=model.shown))
        print(f"{name}: {every:.2f} s with every output, {two:.2f} s with {', '.join(model.shown)}")
        if name == "whitefish":
            ours, theirs = project().biomass.sel(stat="mean").values, by_loops(model)
            loops = seconds(partial(by_loops, model), 1)
            print(f"  NumPy loops: {loops:.2f} s for biomass alone, {loops / two:.1f} times as long")
            print(f"  mean biomass {ours.mean():.0f} and {theirs.mean():.0f} kg, each ± {ours.std() / RUNS**0.5:.0f}")


if __name__ == "__main__":
    main()
