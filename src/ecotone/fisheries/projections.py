"""What one projection matrix does in the long run, and what several do in random order."""

import math
from typing import Any

import numpy as np

from ecotone.analysis.options import whole
from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.fisheries import limits
from ecotone.fisheries.matrix_tables import stack_of
from ecotone.fisheries.options import numbers, span
from ecotone.fisheries.records import Found, Value
from ecotone.fisheries.samples import Sample
from ecotone.io.cells import key
from ecotone.solving import matrices

_RUNS = 200


def analyse(sample: Sample, *, fecundity: Any = None) -> Found:
    if len(names := sample.labels["matrix"]) > 1:
        raise InputError(
            f"{sample.source}: it holds {len(names)} matrices: {listing(map(quoted, names))}. Pick one "
            "(--where matrix=NAME), or draw among them with the method stochastic-growth."
        )
    (A,), stages = stack_of(sample), sample.labels["stage"]
    found = matrices.asymptotics(A)
    _review(sample, A, found)
    parameters = {"lambda": Value(found.growth), "damping_ratio": Value(found.damping)}
    change = f"{'grows' if found.growth > 1 else 'shrinks'} by {abs(found.growth - 1):.2%} a step"
    findings = [f"In the long run the population {'stays as it is' if abs(found.growth - 1) < 5e-5 else change}."]
    if found.simple:
        to, origin = np.unravel_index(np.argmax(found.elasticity), A.shape)
        findings.append(
            f"The largest elasticity, {found.elasticity.max():.3g}, is that of the entry from "
            f"{quoted(stages[origin])} to {quoted(stages[to])}."
        )
    if fecundity is None:
        findings.append("For R0 and the generation time, say which entries are fecundity (--fecundity first-row).")
    else:
        parameters |= _generations(sample, A, _fecundities(fecundity, A))
    squares = {"matrix": A, "sensitivity": found.sensitivity, "elasticity": found.elasticity}
    arrays: dict[str, tuple] = {name: (name, stages) for name in ("stage", "to", "from")}
    arrays |= {"stable_stage": ("stage", found.stable), "reproductive_value": ("stage", found.reproductive)}
    arrays |= {name: (("to", "from"), each) for name, each in squares.items()}
    statistics = {"stages": len(A), "reducible": len(matrices.communicating(A)) > 1, "period": matrices.period(A)}
    return Found(parameters, statistics, arrays, findings)


def _review(sample: Sample, A: np.ndarray, found: matrices.Asymptotics) -> None:
    stages = np.array(sample.labels["stage"])
    if found.growth <= 0:
        sample.note("The life cycle has no loop, so the population dies out and has no stable distribution.")
        return
    if len(outside := np.delete(stages, matrices.dominant_group(A))):
        sample.note(
            f"The matrix is reducible: the loop that sets lambda leaves out {listing(map(quoted, outside))}. "
            "So the long run can depend on the stages that the population starts in."
        )
    if not found.simple:
        sample.note("Two parts of the life cycle grow equally fast, so there is no one stable distribution.")
    if (period := matrices.period(A)) > 1:
        sample.note(
            f"The matrix is periodic: the stages cycle every {period} steps, and never settle to stable shares."
        )


def _fecundities(given: Any, A: np.ndarray) -> np.ndarray:
    """Return the part of A that is reproduction, from its description, a mask or the part itself."""
    parts = [given] if isinstance(given, str) else given
    if isinstance(parts, list | tuple) and parts and all(isinstance(part, str) for part in parts):
        return A * np.any([_block(part, len(A)) for part in parts], axis=0)
    try:
        F = np.array(given)
        F = A * F if F.dtype == bool and F.shape == A.shape else F.astype(float)
    except (ValueError, TypeError):
        F = np.zeros(0)
    if F.shape != A.shape or not np.all((F >= 0) & (A * (1 + 1e-12) >= F)):
        raise InputError("fecundity as an array must have the matrix's shape, and be True and False or a part of it.")
    return F


def _block(text: str, size: int) -> np.ndarray:
    text = {"firstrow": "1,:", "lastcolumn": f":,{size}"}.get(key(text), text)
    wanted = f"fecundity takes first-row, last-column or ROWS,COLUMNS such as 1,2:{size}, not {quoted(text)}."
    try:
        ends = np.array([span("", part if ":" in part else f"{part}:{part}") for part in text.split(",")])
    except InputError:
        raise InputError(wanted) from None
    ends = np.nan_to_num(ends, posinf=size, neginf=1)
    if len(ends) != 2 or np.any((ends < 1) | (ends > size) | (ends % 1 > 0)):
        raise InputError(wanted)
    rows, columns = ((np.arange(size) + 1 >= low) & (np.arange(size) + 1 <= high) for low, high in ends)
    return np.outer(rows, columns)


def _generations(sample: Sample, A: np.ndarray, F: np.ndarray) -> dict[str, Value]:
    U, stages = np.maximum(A - F, 0), np.array(sample.labels["stage"])
    R0 = matrices.net_reproduction(U, F)
    if math.isnan(R0):
        sample.note(
            "There is no R0: I - U is singular or has a negative inverse, because even without the entries named as "
            "fecundity the population never dies out. Check which entries are fecundity."
        )
    elif R0 == 0:
        sample.note("R0 is 0: offspring never reach the entries named as fecundity. Check which entries those are.")
    if (over := U.sum(axis=0) > 1 + 1e-9).any():
        sample.note(f"Without fecundity, survival from {listing(map(quoted, stages[over]))} still exceeds 1.")
    return {"R0": Value(R0), "generation_time": Value(matrices.generation_time(U, F))}


def stochastic(sample: Sample, *, probabilities: Any = None, years: int = 500_000, seed: int = 0) -> Found:
    stack, names = stack_of(sample), sample.labels["matrix"]
    sample.need(2, len(stack), "matrices")
    if len({np.ptp(sample["col"][sample["matrix"] == i]) for i in range(len(stack))}) > 1 and not stack.any(1).all():
        raise InputError(
            f"{sample.source}: the matrices {listing(map(quoted, names))} are not all of one size. "
            "Pick those of one population (--where matrix=A,B)."
        )
    chances = np.ones(len(stack)) / len(stack) if probabilities is None else numbers("probabilities", probabilities)
    if len(chances) != len(stack) or chances.min() < 0 or abs(chances.sum() - 1) > 0.011:
        raise InputError(f"probabilities takes a number for each of {listing(map(quoted, names))}, with a sum of 1.")
    chances = chances / chances.sum()
    mean = np.tensordot(chances, stack, axes=1)
    found = matrices.asymptotics(mean)
    _review(sample, mean, found)
    runs, length = _simulate(stack, chances, found.damping, years, seed)
    if not np.isfinite(runs).all():
        raise InputError(
            f"{sample.source}: some orders of these matrices kill every individual, so growth has no rate."
        )
    rate, se = float(runs.mean()), float(runs.std(ddof=1)) / math.sqrt(len(runs))
    low, high, steady = rate - 1.972 * se, rate + 1.972 * se, math.log(found.growth)
    return Found(
        {
            "log_lambda_s": Value(rate, se, low, high),
            "lambda_s": Value(math.exp(rate), math.exp(rate) * se, math.exp(low), math.exp(high)),
            "tuljapurkar": Value(matrices.small_noise_growth(stack, chances)),
            "log_lambda_mean_matrix": Value(steady),
        },
        {"n": len(stack), "years": len(runs) * length},
        {
            "matrix": ("matrix", names),
            "probability": ("matrix", chances),
            "growth_rate": ("matrix", matrices.growth_rate(stack)),
            "run_growth": ("run", runs),
        },
        [
            f"With one of {len(stack)} matrices drawn each year, log growth averages {rate:.4g}, "
            f"against {steady:.4g} for their mean.",
            f"The standard error is that of simulating {len(runs) * length:,} years (seed {seed}).",
            "Tuljapurkar's approximation uses the variance of the draws, with no factor n / (n - 1).",
        ],
    )


def _simulate(stack: np.ndarray, chances: np.ndarray, damping: float, years: int, seed: int) -> tuple[np.ndarray, int]:
    """Return the mean log growth of independent runs that have forgotten their start, and the years in each."""
    limits.MATRIX_YEARS.check(whole("years", years, 1000), "years")
    length = -(-years // _RUNS)
    discard = int(np.clip(20 / math.log(damping), 100, 3000)) if damping > 1 else 3000
    limits.MATRIX_WORK.check(_RUNS * (length + discard) * stack[0].size, "years", "Simulate fewer years.")
    order = np.random.default_rng(whole("seed", seed, 0)).choice(len(stack), (length + discard, _RUNS), p=chances)
    return matrices.log_growth(stack, order, discard), length
