"""Time ecotone's sweeps beside SciPy, diffrax and heyoka, on one core and at equal accuracy.

    pip install ".[benchmark]"
    python benchmarks/sweeps.py

Each solver runs at the loosest of the tolerances 1e-3, 3e-4, 1e-4, ... that keeps every tail mean within
1e-5 of the truth. Compilation is not timed. SciPy does one run at a time, so it gets 8 evenly spaced runs
only, and needs to be accurate on those alone. The truth is ecotone at 1e-13, which must agree within 1e-8 with
SciPy's DOP853 at 1e-12 on 4 runs. Words given as arguments pick the peers, as in `heyoka`.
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
PEERS: dict[str, Callable[[Workload, float], Means]] = {
    "SciPy LSODA": with_scipy,
    "SciPy LSODA, no extinctions": partial(with_scipy, extinctions=False),
    "diffrax Tsit5": partial(with_diffrax, method="Tsit5"),
    "diffrax Dopri8": partial(with_diffrax, method="Dopri8"),
    "heyoka": with_heyoka,
}


def error(found: np.ndarray, truth: np.ndarray) -> float:
    return float(np.abs(found[truth > SMALL] / truth[truth > SMALL] - 1).max())


def spaced(count: int, work: Workload) -> slice:
    """Pick the middle run from each of `count` equal parts."""
    step = max(1, len(work.harvest) // count)
    return slice(step // 2, None, step)


def some(work: Workload, runs: slice) -> Workload:
    return replace(work, harvest=work.harvest[runs])


def checked_truth(work: Workload) -> np.ndarray:
    truth, runs = with_ecotone(work, 1e-13)(), spaced(4, work)
    gap = error(with_scipy(some(work, runs), 1e-12, method="DOP853")(), truth[runs])
    if not gap < 1e-8:
        sys.exit(f"{work.name}: ecotone and SciPy's DOP853 differ by {gap:.0e}.")
    return truth


def loosest(
    work: Workload, prepare: Callable[[Workload, float], Means], truth: np.ndarray
) -> tuple[float, float, Means] | None:
    """Return the first tolerance that is accurate enough, its error, and the function to time."""
    few = spaced(8 if len(work.harvest) > 8 else 1, work)  # heyoka takes whole vectors of runs
    for tolerance in 10 ** np.arange(-3, -12.1, -0.5):
        try:
            if not error(prepare(some(work, few), tolerance)(), truth[few]) < ACCURACY:
                continue  # a few of the runs rule out most tolerances
            means = prepare(work, tolerance)
            found = error(means(), truth)
        except (ValueError, OverflowError, RuntimeError, StopIteration, UserWarning):
            continue  # too loose a tolerance can throw a solver off
        if found < ACCURACY:
            return tolerance, found, means
    return None


def milliseconds(means: Means) -> float:
    """Return the mean CPU time of a run, over as many calls as fill a fifth of a second."""
    began, runs = time.process_time(), 0
    while time.process_time() - began < 0.2:
        runs += len(means())
    return 1e3 * (time.process_time() - began) / runs


def in_turn(ours: Means, theirs: Means) -> tuple[float, float]:
    """Time two solvers in turn for two seconds, so that both meet the same state of the machine."""
    began, own, other = time.process_time(), [milliseconds(ours)], []
    while time.process_time() - began < 2:
        other.append(milliseconds(theirs))
        own.append(milliseconds(ours))
    return float(np.mean(own)), float(np.mean(other))


def main(only: list[str]) -> None:
    print("| workload | solver | tolerance | error | ms per run | ecotone's beside it | ecotone is faster by |")
    print("|---" * 7 + "|")
    for work in [*webs(), chain()]:
        truth = checked_truth(work)
        tolerance, found, ours = loosest(work, with_ecotone, truth) or sys.exit("ecotone is never accurate enough.")
        print(f"| {work.name} | ecotone | {tolerance:.0e} | {found:.0e} | {milliseconds(ours):.2f} | | |", flush=True)
        for name in (name for name in PEERS if not only or any(word in name for word in only)):
            runs, cells = spaced(8, work) if "SciPy" in name else slice(None), "never accurate enough | | | |"
            if chosen := loosest(some(work, runs), PEERS[name], truth[runs]):
                own, other = in_turn(ours, chosen[2])
                cells = f"{chosen[0]:.0e} | {chosen[1]:.0e} | {other:.2f} | {own:.2f} | {other / own:.1f}"
            print(f"| {work.name} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    warnings.filterwarnings("error", "lsoda")
    with np.errstate(all="ignore"):
        main(sys.argv[1:])
