"""Time the engine for structured populations.

    python benchmarks/structured.py

Times are the least CPU seconds of a few repeats, after compilation. The models are those of the manual and the
catalogue. A life history is set beside SciPy's DOP853 with events, at the same tolerance.
"""

import os
import re
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.integrate import solve_ivp

import ecotone as eco

R_AT_1000 = 1.363189e-4  # of the food chain, from PSPManalysis 0.3.9 with a cohort every 0.25 days


def timed(work: Callable[[], Any], repeats: int = 2) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        began, result = time.process_time(), work()
        times.append(time.process_time() - began)
    return min(times), result


def manual_model(name: str) -> Any:
    page = (Path(__file__).parents[1] / "docs/structured.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{name}.toml"
        path.write_text(re.findall(rf"^# {name}\.toml\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[0], encoding="utf-8")
        return eco.load(path)


def scipy_offspring(q: float) -> float:
    """Return R0 of a mutant of the model of indeterminate growth, in the default residents' resource."""

    def rates(age: float, y: np.ndarray, adult: bool) -> list[float]:
        net, share = 0.11 * y[0] ** q - 0.1 * y[0], (3 - 2 * (y[0] - 1)) * (y[0] - 1) ** 2 * adult
        return [(1 - share) * net, np.exp(-0.01 * age) * share * net / 0.05]

    def matures(age: float, y: np.ndarray, adult: bool) -> float:
        return y[0] - 1

    matures.terminal = True  # type: ignore[attr-defined]
    solve = partial(solve_ivp, rates, method="DOP853", rtol=1e-10, atol=1e-13)
    young = solve((0, 3000), [0.05, 0], events=matures, args=(False,))
    return float(solve((young.t[-1], 3000), young.y[:, -1], args=(True,)).y[1, -1])


def scaling(model: Any, until: float, intervals: tuple[float, float]) -> None:
    """Ten times the cohorts take ten times the steps, so the job is a hundred times as large."""
    rows = []
    for interval in intervals:
        variant = model.replace(cohort_interval=interval)
        seconds, run = timed(partial(eco.simulate, variant, until, every=10, outputs="R"), 1)
        tracemalloc.start()
        eco.simulate(variant, until, every=10, outputs="R")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        cohorts = eco.structured.distribution(variant, until, every=until).sizes["cohort"]
        rows.append((cohorts, run.attrs["steps"], seconds, peak))
        print(
            f"  interval {interval:g}: {cohorts:,} cohorts, {rows[-1][1]:,} steps, {seconds:.2f} s, {peak / 1e6:.1f} MB"
        )
    cohorts, steps, seconds, memory = np.divide(*rows[::-1])
    print(
        f"  cohorts x {cohorts:.1f}, cohort steps x {cohorts * steps:.0f}, time x {seconds:.0f}, memory x {memory:.1f}"
    )


def main() -> None:
    warnings.simplefilter("ignore", eco.EcotoneWarning)
    chain, growth = manual_model("tritrophic"), manual_model("indeterminate_growth")
    seconds, diagram = timed(lambda: eco.thresholds(chain, {"Rmax": (1e-6, 4e-4)}))
    print(f"food chain, whole diagram with stability at {diagram.sizes['sample']} points: {seconds:.2f} s (target 5)")
    seconds, run = timed(lambda: eco.simulate(chain, 1000))
    print(f"food chain, 1,000 days: {seconds:.2f} s (target 5), error in R {abs(float(run.R[-1]) / R_AT_1000 - 1):.2%}")
    mutants = np.linspace(0.8, 1.02, 4000)
    ours, found = timed(lambda: eco.fitness(growth, {"q": mutants}))
    theirs, exact = timed(lambda: [scipy_offspring(q) for q in mutants[::200]])
    gap = np.abs((found[::200] + 1) / exact - 1).max()
    print(
        f"mutant lives: {1e6 * ours / 4000:.0f} us each, {200 * theirs / ours:.0f} times SciPy's "
        f"speed, within {gap:.0e}"
    )
    for name in ("metamorphosis", "cannibalism"):
        model = eco.load(name)
        steady, running = (timed(partial(verb, model))[0] for verb in (eco.equilibria, eco.simulate))
        print(f"{name}: equilibria {steady:.2f} s, 8,000 days {running:.2f} s")
    for model, until, intervals in ((chain, 1000, (0.5, 0.05)), (eco.load("cannibalism"), 2000, (1, 0.1))):
        print(f"{model.about.name}, {until:,} days:")
        scaling(model, until, intervals)


if __name__ == "__main__":
    main()
