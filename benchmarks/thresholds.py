"""Folds, branch points and Hopf points that ecotone and pycont-lite find, and the CPU time that they take.

    pip install ".[benchmark]"
    python benchmarks/thresholds.py [CAP]

The problems are the flows of tests/reference/continuation.json that have such points. A point is found if its kind
is right and its parameter and state are within 1e-2 (relative above 1). Any other point in the range is spurious,
so one that is badly placed is both missed and spurious. Both tools run on one core.

ecotone gets the equations, the reference's start and the range. Its second call is timed, as the first compiles.

pycont-lite gets the range and an exact equilibrium: the one at the reference's start, and the one that a run ends
near in the middle of the range, as its Hopf test can miss a pair of eigenvalues that was real where the branch began.
From each it tries largest steps of 0.2, 0.05 and 0.01, until it has every point or reaches the cap of CAP CPU seconds
for a run (10 by default). A run that is capped or fails keeps its points. Only the best run is shown and timed: most
points, then fewest spurious ones, then least time. Hopf detection is on, except for one state, where it is refused.
Cycles are off, and so is the stability analysis, which finds no points and fails for one state with NumPy 2.4.

The ratio is its time over ecotone's without cycles, whether or not it found as much.
A higher cap can give it more points, even where the best run finished, since a smaller step may have been capped.
"""

import io
import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import pycont
from pycont.Types import ContinuationResult
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import ecotone as eco

REFERENCE = Path(__file__).parents[1] / "tests/reference/continuation.json"
KINDS = {"LP": "fold", "BP": "branch", "HB": "hopf"}
TOLERANCE = 1e-2
STEPS = 0.2, 0.05, 0.01
CAP = 10.0
LENGTH = 100  # of the longest branch that pycont-lite may follow

Problem = dict[str, Any]
Point = tuple[str, np.ndarray]  # the kind; the parameter followed by the state


@dataclass
class Run:
    points: list[Point]
    seconds: float
    ending: str = "finished"
    settings: str = ""


def distance(point: Point, other: Point) -> float:
    """Return the largest difference in the parameter or a state, which is relative for values above 1."""
    if point[0] != other[0]:
        return np.inf
    return float((np.abs(point[1] - other[1]) / np.maximum(1, np.abs(other[1]))).max())


def expected(problem: Problem) -> list[Point]:
    points = [each for each in problem["points"] if each["type"] in KINDS.values()]
    return [(each["type"], np.array([each["at"][problem["free"]], *each["state"]])) for each in points]


def score(problem: Problem, run: Run) -> tuple[int, int, float]:
    """Return the numbers of missed and of spurious points, and the largest error of those that were found."""
    truth, (low, high) = expected(problem), problem["range"]
    errors = [min((distance(point, each) for point in run.points), default=np.inf) for each in truth]
    found = [error for error in errors if error <= TOLERANCE]
    spurious: list[Point] = []
    for point in run.points:
        if low <= point[1][0] <= high and all(distance(point, each) > TOLERANCE for each in truth + spurious):
            spurious.append(point)
    return len(truth) - len(found), len(spurious), max(found, default=np.nan)


def with_ecotone(problem: Problem, *, cycles: bool) -> Run:
    free, states = problem["free"], list(problem["equations"])
    tables = {
        "parameters": problem["parameters"],
        "states": dict(zip(states, problem["start"], strict=True)),
        "rates": problem["equations"],
    }
    lines = (
        f"[{name}]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in table.items()) for name, table in tables.items()
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.toml"
        path.write_text("".join(lines))
        model = eco.load(path)
    for _ in range(2):
        began = time.process_time()
        diagram = eco.thresholds(model, {free: tuple(problem["range"])}, cycles=cycles)
        seconds = time.process_time() - began
    table = eco.to_table(diagram)
    table = table[table.kind.isin(KINDS.values())]
    values = table[[free, *(f"{state}_final" for state in states)]].to_numpy(float)
    return Run(list(zip(table.kind, values, strict=True)), seconds)


def right_side(problem: Problem) -> Callable[[np.ndarray, float], np.ndarray]:
    source = "lambda {}, {}: ({},)".format(
        ", ".join(problem["equations"]), problem["free"], ", ".join(problem["equations"].values())
    )
    rates = eval(source, {"exp": np.exp, **problem["parameters"]})
    return lambda state, value: np.array(rates(*state, value))


def starts(problem: Problem) -> list[tuple[np.ndarray, float]]:
    """Return two equilibria, each with its value of the parameter."""
    rates, middle = right_side(problem), sum(problem["range"]) / 2
    run = solve_ivp(lambda _, state: rates(state, middle), (0, 200), np.add(problem["start"], 0.3), rtol=1e-6)
    found = []
    for guess, value in (problem["start"], float(problem["parameters"][problem["free"]])), (run.y[:, -1], middle):
        state = fsolve(rates, guess, args=(value,), xtol=1e-14)
        if not np.abs(rates(state, value)).max() < 1e-12:
            raise RuntimeError(f"{problem['name']} has no equilibrium near {guess} at {value}")
        found.append((state, value))
    return found


def with_pycont(problem: Problem, start: np.ndarray, value: float, step: float, cap: float) -> Run:
    rates = right_side(problem)
    options = {
        "param_min": problem["range"][0],
        "param_max": problem["range"][1],
        "hopf_detection": len(start) > 1,
        "limit_cycle_continuation": False,
        "analyze_stability": False,
    }

    def capped(state: np.ndarray, at: float) -> np.ndarray:
        # The wall clock is cheaper to read, and on one core never behind.
        if time.perf_counter() > wall + cap and time.process_time() > began + cap:
            raise TimeoutError
        return rates(state, at)

    result, ending = ContinuationResult(), "finished"  # handed in, so that its points outlast an exception
    with patch("pycont.continuation.ContinuationResult", return_value=result), redirect_stdout(io.StringIO()):
        wall, began = time.perf_counter(), time.process_time()
        try:
            pycont.arclengthContinuation(
                capped, start, value, 1e-6, step, step / 10, round(LENGTH / step), options, verbosity="off"
            )
        except TimeoutError:
            ending = "capped"
        except Exception as error:
            ending = type(error).__name__
        seconds = time.process_time() - began
    points = [(KINDS[each.kind], np.append(each.p, each.u)) for each in result.events if each.kind in KINDS]
    return Run(points, seconds, ending, f"from {problem['free']} = {value:.3g}, step {step}")


def best_of_pycont(problem: Problem, cap: float) -> Run:
    runs = []
    for start, value in starts(problem):
        for step in STEPS:
            runs.append(with_pycont(problem, start, value, step, cap))
            if runs[-1].ending == "capped" or score(problem, runs[-1])[:2] == (0, 0):
                break
    return min(runs, key=lambda run: (*score(problem, run)[:2], run.seconds))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(cap: float) -> None:
    print(f"pycont-lite {pycont.__version__}, capped at {cap:g} s for a run; tolerance {TOLERANCE:g}\n")
    columns = ["problem", "reference", "tool", "found", "missed", "spurious", "largest error"]
    columns += ["CPU s", "with cycles", "ratio", "best run"]
    row(*columns)
    row(*["---"] * len(columns))
    for problem in json.loads(REFERENCE.read_text())["problems"]:
        if problem["kind"] != "ode" or not (truth := expected(problem)):
            continue
        kinds = [kind for kind, _ in truth]
        reference = ", ".join(f"{kinds.count(kind)} {kind}" for kind in KINDS.values() if kind in kinds)
        ours, cycles = with_ecotone(problem, cycles=False), with_ecotone(problem, cycles=True)
        theirs = best_of_pycont(problem, cap)
        ratio = (">" if theirs.ending == "capped" else "") + f"{theirs.seconds / ours.seconds:.1f}"
        for tool, run, rest in (
            ("ecotone", ours, (f"{cycles.seconds:.2f}", "", "")),
            ("pycont-lite", theirs, ("", ratio, f"{theirs.settings}, {theirs.ending}")),
        ):
            missed, spurious, error = score(problem, run)
            counts = len(truth) - missed, missed, spurious, "" if np.isnan(error) else f"{error:.0e}"
            row(problem["name"], reference, tool, *counts, f"{run.seconds:.2f}", *rest)


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    main(float(sys.argv[1]) if sys.argv[1:] else CAP)
