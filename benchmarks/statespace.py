"""Time state-space fits, and set them beside statsmodels.

    python benchmarks/statespace.py [FOLDER]

FOLDER holds the public data sets, as ECOTONE_TEST_DATA does. Without it only simulated data are used. Times are the
least CPU seconds of a few repeats, after compilation. Ours are whole calls: all starts, standard errors and smoothing.
"""

import json
import os
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor import DynamicFactor
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.varmax import VARMAX

import ecotone as eco
from ecotone.timeseries.likelihood import likelihood_of
from ecotone.timeseries.problem import stored_fit

TAXA = (
    *("Cryptomonas", "Diatoms", "Greens", "Unicells", "Other.algae"),
    *("Cyclops", "Daphnia", "Diaptomus", "Epischura", "Non.colonial.rotifers"),
)
PRIOR = {"U": "zero", "x0": "zero", "V0": "identity", "tinitx": 1}


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        found = work()
        times.append(time.process_time() - start)
    return min(times), found


class Trends(MLEModel):
    """The dfa preset, with a variance for each series, on statsmodels' compiled filter."""

    def __init__(self, y: np.ndarray, m: int) -> None:
        super().__init__(y, k_states=m)
        self["transition"] = self["selection"] = self["state_cov"] = np.eye(m)
        self.ssm.initialize_known(np.zeros(m), 6 * np.eye(m))  # V0 = 5, and one step
        self._free = np.tril_indices(y.shape[1], 0, m)

    @property
    def start_params(self) -> np.ndarray:
        return np.concatenate([0.1 + 0.3 * np.equal(*self._free), np.full(self.k_endog, 0.7)])

    def update(self, params: np.ndarray, **options: Any) -> None:
        params = super().update(params, **options)
        self["design", *self._free] = params[: -self.k_endog]
        self["obs_cov"] = np.diag(params[-self.k_endog :] ** 2)


def factor_model(name: str, frame: pd.DataFrame, m: int) -> None:
    y, n = ((frame - frame.mean()) / frame.std()).to_numpy(), frame.shape[1]
    ours = partial(eco.statespace, frame, form="dfa", model={"m": m, "R": "diagonal and unequal"})
    fits = {
        "ecotone, default starts": lambda: ours()["loglik"].item(),
        "ecotone, one start": lambda: ours(starts=1)["loglik"].item(),
        "statsmodels, one start": lambda: Trends(y, m).fit(disp=False, maxiter=2000).llf,
        "statsmodels DynamicFactor (stationary factors)": lambda: (
            DynamicFactor(y, m, 1).fit(disp=False, maxiter=2000).llf
        ),
    }
    print(f"\nFactor model, {name}: {len(y)} steps, {n} series, {m} trends, {n * m - m * (m - 1) // 2 + n} parameters")
    for label, fit in fits.items():
        seconds, loglik = timed(fit, 2)
        print(f"  {label:48} {seconds:6.2f} s  log L {loglik:.3f}")


def community(steps: int, m: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    B, x = 0.6 * np.eye(m) + random.normal(0, 0.2 / np.sqrt(m), (m, m)), random.normal(size=(steps, m))
    for t in range(1, steps):
        x[t] += B @ x[t - 1]
    return pd.DataFrame(x + random.normal(0, 0.5, x.shape)).add_prefix("y")


def gradients() -> None:
    frame, model = community(396, 10), {**PRIOR, "B": "unconstrained", "U": "unequal", "R": "diagonal and unequal"}
    values = {"B": 0.05, "U": 0, "Q": 1, "R": 0.25}
    problem, estimates = stored_fit(eco.statespace(frame, model=model, parameters=values))
    ours = partial(likelihood_of(problem.candidates()[0], problem.series), np.array(list(estimates.values())))
    peer = VARMAX(
        frame.to_numpy(), order=(1, 0), error_cov_type="diagonal", measurement_error=True, enforce_stationarity=False
    )
    peer.ssm.initialize_known(np.zeros(10), np.eye(10))
    point = np.repeat([0, 0.05, 1, 0.25], [10, 100, 10, 10])
    (a, (loglik, _)), (b, theirs), (c, _) = (
        timed(each) for each in (ours, partial(peer.loglike, point), partial(peer.score, point))
    )
    print(f"One pass, 396 steps, 10 series, 130 parameters (log L {loglik:.4f} and {theirs:.4f})")
    print(
        f"  ecotone, log L and gradient {1e3 * a:.1f} ms; statsmodels, log L {1e3 * b:.1f} ms, gradient {1e3 * c:.0f} "
        f"ms ({c / a:.0f} x)"
    )


def lengths() -> None:
    print("\nOne start, 4 series with unconstrained B")
    for steps in (500, 2_000, 8_000, 32_000):
        fit = partial(eco.statespace, community(steps, 4), model={**PRIOR, "B": "unconstrained"}, starts=1)
        seconds = timed(fit, 1)[0]
        print(f"  {steps:6,} steps {seconds:6.2f} s, {1e6 * seconds / steps:4.0f} microseconds a step")


def references(folder: Path) -> None:
    print("\nReference fits, from default starts")
    for case in json.loads((Path(__file__).parents[1] / "tests/reference/statespace.json").read_text())["cases"]:
        spec = {key: case[key] for key in ("y", "c", "d", "model") if key in case}
        seconds, fit = timed(partial(eco.statespace, spec, folder / case["y"]["file"].removeprefix("data/")), 2)
        short = case["ml"]["loglik"] - fit["loglik"].item()
        print(f"  {case['id']:20} {seconds:5.2f} s, {int(fit['starts']):2} starts, short of the maximum by {short:.0e}")


def lake(frame: pd.DataFrame) -> None:
    print("\nLake Washington, 396 months, 10 taxa, unconstrained B")
    specs = {
        "defaults": {"model": {"B": "unconstrained"}},
        "Temp and TP, a prior start": {"model": {"B": "unconstrained", **PRIOR}, "c": ["Temp", "TP"]},
        "an R for each taxon": {"model": {"B": "unconstrained", "U": "zero", "R": "diagonal and unequal"}},
    }
    for name, spec in specs.items():
        seconds, fit = timed(partial(eco.statespace, spec, frame, columns=TAXA), 1)
        print(
            f"  {name:28} {seconds:5.2f} s, {int(fit['num_params'])} parameters, {int(fit['starts'])} starts, "
            f"log L {fit['loglik'].item():.3f}, converged {bool(fit['converged'])}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    gradients()
    lengths()
    random = np.random.default_rng(1)
    walks = random.normal(size=(200, 3)).cumsum(axis=0) @ random.normal(0, 0.2, (3, 12)) + random.normal(size=(200, 12))
    factor_model("simulated", pd.DataFrame(walks).add_prefix("y"), 3)
    if given := (sys.argv[1:] or [os.environ.get("ECOTONE_TEST_DATA")])[0]:
        plankton = pd.read_csv(Path(given) / "timeseries/lake_washington_trans.csv")
        factor_model("Lake Washington", plankton.loc[plankton["Year"].between(1980, 1989), list(TAXA[:5])], 2)
        references(Path(given))
        lake(plankton)
