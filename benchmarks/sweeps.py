"""Time ecotone's sweeps beside SciPy, diffrax and heyoka, on one core and at equal accuracy.

    pip install ".[benchmark]"
    python benchmarks/sweeps.py

Each solver runs at the loosest of the tolerances 1e-3, 3e-4, 1e-4, ... that keeps every tail mean
within 1e-5 of SciPy's DOP853 at 1e-12. Compilation is not timed.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", XLA_FLAGS="--xla_cpu_multi_thread_eigen=false")

import numpy as np
from solvers import Means, with_diffrax, with_ecotone, with_heyoka, with_scipy
from workloads import Workload, chain, webs

ACCURACY = 1e-5
SMALL = 1e-3  # a mean below this is on its way to extinction, which not all peers model
SOLVERS: dict[str, Callable[[Workload, float], Means]] = {
    "ecotone": with_ecotone,
    "SciPy LSODA": with_scipy,
    "SciPy LSODA, no extinctions": partial(with_scipy, extinctions=False),
    "diffrax Tsit5": partial(with_diffrax, method="Tsit5"),
    "diffrax Dopri8": partial(with_diffrax, method="Dopri8"),
    "heyoka": with_heyoka,
}


def error(found: np.ndarray, truth: np.ndarray) -> float:
    return float(np.abs(found[truth > SMALL] / truth[truth > SMALL] - 1).max())


def best_time(means: Means) -> float:
    """Return the least CPU time of at least three calls, and of as many as fit in three seconds."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < 3:
        began = time.process_time()
        means()
        times.append(time.process_time() - began)
    return min(times)


def measure(
    work: Workload, prepare: Callable[[Workload, float], Means], truth: np.ndarray
) -> tuple[float, float, float]:
    """Return the tolerance, the error, and milliseconds for a run."""
    for tolerance in 10 ** np.arange(-3, -12.1, -0.5):
        try:
            if not error(prepare(replace(work, harvest=work.harvest[::8]), tolerance)(), truth[::8]) < ACCURACY:
                continue  # a few of the runs rule out most tolerances
            means = prepare(work, tolerance)
            found = error(means(), truth)
        except (ValueError, OverflowError, RuntimeError, StopIteration, UserWarning):
            continue  # too loose a tolerance can throw a solver off
        if found < ACCURACY:
            return tolerance, found, 1e3 * best_time(means) / len(work.harvest)
    return np.nan, np.nan, np.nan


def main(only: list[str]) -> None:
    print("| workload | solver | tolerance | error | ms per run | ecotone is faster by |\n|---|---|---|---|---|---|")
    for work in [*webs(), chain()]:
        truth, ours = with_scipy(work, 1e-12, method="DOP853")(), np.nan
        for name, prepare in SOLVERS.items():
            if name == "ecotone" or not only or any(word in name for word in only):
                tolerance, found, took = measure(work, prepare, truth)
                ours = took if name == "ecotone" else ours
                ratio = "" if name == "ecotone" else f"{took / ours:.1f}"
                print(f"| {work.name} | {name} | {tolerance:.0e} | {found:.0e} | {took:.2f} | {ratio} |", flush=True)


if __name__ == "__main__":
    warnings.filterwarnings("error", "lsoda")
    with np.errstate(all="ignore"):
        main(sys.argv[1:])
