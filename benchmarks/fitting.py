"""A four-parameter fit from 20 starts, here and with SciPy's `least_squares` over `solve_ivp`.

The model is Lotka and Volterra's, and the data are 31 noisy counts of both species. Both sides minimise the same sum
of squares within the same bounds, on one core and after compilation. SciPy gets its faster integrator, works on the
logarithms of the parameters, and integrates at a looser tolerance than our last steps do. Our time includes the
screening of starts and the standard errors.

    python benchmarks/fitting.py
"""

import time
import warnings

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import ecotone as eco

TRUTH, START, TIMES = np.array([0.55, 0.028, 0.026, 0.84]), [30, 4], np.linspace(0, 30, 31)
NAMES, LOW, HIGH, STARTS = ["r", "a", "b", "m"], np.array([0.1, 0.005, 0.005, 0.1]), np.array([3, 0.15, 0.15, 3]), 20


def run(parameters: np.ndarray, method: str, rtol: float = 1e-7) -> np.ndarray:
    r, a, b, m = parameters.tolist()

    def rates(t: float, y: np.ndarray) -> list[float]:
        return [y[0] * (r - a * y[1]), y[1] * (b * y[0] - m)]

    return solve_ivp(rates, TIMES[[0, -1]], START, method, TIMES, rtol=rtol, atol=1e-12).y


def with_scipy(observed: np.ndarray, method: str) -> float:
    bounds = np.log([LOW, HIGH])
    fits = [
        least_squares(lambda x: (run(np.exp(x), method) - observed).ravel(), x, bounds=bounds, diff_step=1e-5)
        for x in np.random.default_rng(0).uniform(*bounds, (STARTS, 4))
    ]
    return 2 * min(each.cost for each in fits)


def with_ecotone(observed: np.ndarray) -> float:
    model = eco.equations(
        parameters={"r": 1, "a": 0.05, "b": 0.05, "m": 1},
        states=dict(zip("NP", START, strict=True)),
        rates={"N": "N*(r - a*P)", "P": "P*(b*N - m)"},
    )
    data, free = (
        {"time": TIMES, "N": observed[0], "P": observed[1]},
        dict(zip(NAMES, zip(LOW, HIGH, strict=True), strict=True)),
    )
    return float(eco.fit(model, data, free, likelihood="least-squares", starts=STARTS, workers=1).rss)


def timed(function: object, *arguments: object) -> tuple[float, object]:
    began = time.process_time()
    found = function(*arguments)
    return time.process_time() - began, found


if __name__ == "__main__":
    warnings.simplefilter("ignore", eco.EcotoneWarning)
    observed = run(TRUTH, "DOP853", 1e-11) + np.random.default_rng(1).normal(0, 2, (2, len(TIMES)))
    method = min(("LSODA", "DOP853", "RK45"), key=lambda name: timed(lambda: [run(TRUTH, name) for _ in range(20)])[0])
    with_ecotone(observed)
    ours, theirs = timed(with_ecotone, observed), timed(with_scipy, observed, method)
    for name, (seconds, squares) in (("ecotone", ours), (f"SciPy, {method}", theirs)):
        print(f"{name:16}{seconds:8.2f} s of CPU, sum of squares {squares:.4f}")
    print(f"ratio {theirs[0] / ours[0]:.0f}")
