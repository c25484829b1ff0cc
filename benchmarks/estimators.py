"""CPU time of three estimates, here and with statsmodels and SciPy, on the same simulated data.

Our time includes reading the data frame and building the result. The peers get arrays, and SciPy starts at the truth.

    python benchmarks/estimators.py
"""

import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.optimize import curve_fit

import ecotone as eco

RNG = np.random.default_rng(0)
AGE = np.minimum(RNG.geometric(0.3, 1000), 12)
LENGTH = (40 * -np.expm1(-0.3 * (AGE + 0.5)) + RNG.normal(0, 2, 1000)).round(1)
FISH = pd.DataFrame({"age": AGE, "length": LENGTH, "mature": LENGTH + RNG.logistic(0, 2, 1000) > 26})
CLASSES, MESHES = np.arange(15.5, 55), np.linspace(22, 60, 10)
COUNTS = RNG.poisson(60 * np.exp(-(((CLASSES[:, None] - 0.8 * MESHES) / 4) ** 2) / 2))
NETS = {"length": CLASSES} | {f"mesh_{mesh}": COUNTS[:, i] for i, mesh in enumerate(MESHES)}


def select_peer() -> float:
    L, m = (each.ravel() for each in np.meshgrid(CLASSES, MESHES, indexing="ij"))
    u, classes = np.log(m / m[0]), np.repeat(np.eye(len(CLASSES)), len(MESHES), axis=0)
    terms = [(L * m, m * m), (L / m, (L / m) ** 2), (np.log(L / m), L / m), (np.log(L) * u - u * u / 2, u)]
    fits = (sm.GLM(COUNTS.ravel(), np.column_stack([*each, classes]), sm.families.Poisson()).fit() for each in terms)
    return min(fit.deviance for fit in fits)


def reaction_norm_peer() -> float:
    X, y = np.column_stack([np.ones(1000), LENGTH, AGE]), FISH["mature"].to_numpy(float)
    groups = [np.flatnonzero(age == AGE) for age in np.unique(AGE)]
    for _ in range(500):
        rows = np.concatenate([RNG.choice(group, len(group)) for group in groups])
        sm.Logit(y[rows], X[rows]).fit(disp=False)
    return sm.Logit(y, X).fit(disp=False).params[1]


def growth_peer() -> float:
    return curve_fit(lambda age, top, k, t0: top * -np.expm1(-k * (age - t0)), AGE, LENGTH, [40, 0.3, -0.5])[0][0]


def timed(run: Callable[[], float]) -> tuple[float, float]:
    """Return the answer and the best of three times."""
    seconds = []
    for _ in range(3):
        began = time.process_time()
        answer = float(run())
        seconds.append(time.process_time() - began)
    return answer, min(seconds)


CASES = {
    "SELECT, 4 curves, 40 x 10": (lambda: eco.estimate("select", NETS).deviance, select_peer),
    "reaction norm, 500 resamples": (lambda: eco.estimate("pmrn", FISH).estimate[1], reaction_norm_peer),
    "growth, 1,000 fish": (lambda: eco.estimate("growth", FISH).estimate[0], growth_peer),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", eco.EcotoneWarning)
    print(f"{'estimate':30} {'ours, ms':>9} {'peer, ms':>9} {'peer/ours':>10} {'difference':>11}")
    for name, runs in CASES.items():
        (ours, our_time), (theirs, their_time) = map(timed, runs)
        times = f"{1e3 * our_time:9.1f} {1e3 * their_time:9.1f} {their_time / our_time:10.2f}"
        print(f"{name:30} {times} {abs(ours / theirs - 1):11.0e}")
