"""The von Bertalanffy curve, fitted with no starting values.

The fit works with the lengths at the youngest and oldest age and with k (Schnute's form). Those are well
determined even if L_inf and t0 are not, they pass smoothly through k = 0, and for each k the problem is linear.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize

from ecotone.base.errors import ComputationError
from ecotone.fisheries import linear_models
from ecotone.fisheries.frequencies import Weights, read_key, read_pairs, weights_of
from ecotone.fisheries.linear_models import Fit
from ecotone.fisheries.options import choice
from ecotone.fisheries.records import Found, Value, band, observations, point_out, with_unit
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request

_BENDS = np.sinh(np.linspace(-3.5, 5.5, 120))  # k times the span of ages
_MOST_BEND = 300.0


def read(request: Request) -> Sample:
    sheet = request.sheet("age", "length")
    return read_key(sheet) or read_pairs(sheet, "age", "length")


def fit(sample: Sample, *, error: str = "normal") -> Found:
    logged = choice("error", error, ("normal", "lognormal"), {"log": "lognormal"}) == "lognormal"
    why = "has no logarithm" if logged else "is no measurement"
    sample = sample.without(sample["length"] <= 0, f"with a length of zero, which {why}")
    age, length, unit = sample["age"], sample["length"], sample.units["length"]
    sample.need(3, len(np.unique(age)), "different ages")
    weights = weights_of(sample)
    fish = int(weights.fish.sum())
    sample.need(4, weights.measurements, "means" if weights.of_means else "fish")
    first, span, size = age.min(), np.ptp(age), length.mean()
    scale, unscale = (np.log, np.exp) if logged else (np.positive, np.positive)

    def curve(at: np.ndarray) -> Any:
        return lambda young, old, bend: scale(size * (young + (old - young) * _share((at - first) / span, bend)))

    def top(young: Any, old: Any, bend: Any) -> Any:
        return young - (old - young) / np.expm1(-bend)

    def origin(young: Any, old: Any, bend: Any) -> Any:
        return first + span * np.log(1 - young / top(young, old, bend)) / bend

    found = _least_squares((age - first) / span, length / size, weights, logged)
    found = found if logged else Fit(found.coefficients, found.covariance, found.misfit * size**2, found.df)
    parameters = {
        "L_inf": found.value(lambda *b: size * top(*b), unit),
        "k": found.value(lambda young, old, bend: bend / span, "1/yr"),
        "t0": found.value(origin, "yr"),
    }
    fitted, along = curve(age)(*found.coefficients), np.linspace(first, first + span, 101)
    middle, _, low, high = map(unscale, found.spread(curve(along)))
    residual = scale(length) - fitted
    _review(sample, parameters, middle)
    statistics = {"n": fish, "sigma": found.sigma, "rss": found.misfit, "df": int(found.df)}
    statistics["n_abs_residual_over_4_sigma"] = point_out(sample, residual, found.sigma)
    scatter = f"{found.sigma:.4g} in ln length" if logged else with_unit(found.sigma, unit)
    return Found(
        parameters,
        statistics,
        observations(sample, "age", "length", unscale(fitted), residual) | band(along, middle, low, high),
        [f"{fish:,} fish of ages {first:.3g} to {first + span:.3g} scatter about the curve with SD {scatter}."],
    )


def _share(x: np.ndarray, bend: Any) -> np.ndarray:
    """Return how much of the growth between x = 0 and x = 1 is done at x."""
    bend = np.where(np.abs(np.real(bend)) < 1e-9, bend + 2e-9, bend)
    return np.expm1(-bend * x) / np.expm1(-bend)


def _least_squares(x: np.ndarray, length: np.ndarray, weights: Weights, logged: bool) -> Fit:
    """Return the lengths at x = 0 and 1, and the bend. Fish of one age enter through their mean."""
    y = np.log(length) if logged else length
    ages, which = np.unique(x, return_inverse=True)
    counts = np.bincount(which, weights.fish)
    means, root = np.bincount(which, weights.fish * y) / counts, np.sqrt(counts)

    def misfit(b: np.ndarray) -> np.ndarray:
        curve = b[0] + (b[1] - b[0]) * _share(ages, b[2])
        return root * ((np.log(curve) if logged else curve) - means)

    def slopes(b: np.ndarray) -> np.ndarray:
        return np.column_stack([misfit(step).imag * 1e40 for step in b + 1e-40j * np.eye(3)])

    least = 1e-12 if logged else -np.inf
    bounds = [least, least, -_MOST_BEND], [np.inf, np.inf, _MOST_BEND]
    with np.errstate(all="ignore"):
        trials = [
            optimize.least_squares(misfit, start, slopes, bounds, ftol=1e-14, xtol=1e-12, gtol=1e-14, max_nfev=2000)
            for start in _starts(ages, means, counts, logged)
        ]
    best = min(trials, key=lambda trial: trial.cost)
    if not best.success:
        raise ComputationError("The search for the growth curve did not converge. Check the ages and lengths.")
    squares, df = float(2 * best.cost + weights.fish @ (y - means[which]) ** 2), weights.measurements - 3
    return Fit(best.x, linear_models.inverse_square(slopes(best.x)) * squares / df, squares, df)


def _starts(x: np.ndarray, y: np.ndarray, fish: np.ndarray, logged: bool) -> np.ndarray:
    """Solve for the two lengths at each of many bends, and return the lowest few valleys of that profile."""
    which = np.unique(np.round(x * 500), return_inverse=True)[1]
    counts = np.bincount(which, fish)
    x, y = np.bincount(which, fish * x) / counts, np.bincount(which, fish * y) / counts
    share = _share(x, _BENDS[:, None])
    X = np.stack([1 - share, share], axis=-1)
    curve = np.broadcast_to(np.exp(y) if logged else y, share.shape)
    for _ in range(8 if logged else 1):  # Gauss-Newton steps on the logarithms
        target, weight = (curve * (1 + y - np.log(curve)), counts / curve**2) if logged else (curve, counts)
        weighted = (X * weight[..., None]).transpose(0, 2, 1)
        ends = np.linalg.pinv(weighted @ X) @ (weighted @ target[..., None])
        ends = np.maximum(ends, np.exp(y.min()) / 100) if logged else ends
        curve = (X @ ends)[..., 0]
    profile = np.pad(((np.log(curve) if logged else curve) - y) ** 2 @ counts, 1, constant_values=np.inf)
    valleys = np.flatnonzero((profile[1:-1] <= profile[:-2]) & (profile[1:-1] <= profile[2:]))
    return np.column_stack([ends[..., 0], _BENDS])[valleys[np.argsort(profile[valleys + 1])[:3]]]


def _review(sample: Sample, parameters: dict[str, Value], curve: np.ndarray) -> None:
    """Note what makes the estimates unfit for use."""
    top, k, origin = parameters.values()
    longest = sample["length"].max()
    if curve[-1] <= curve[0] * (1 + 1e-9):
        sample.note("Length does not rise with age in this sample, so these values describe no growth curve.")
    elif k.estimate <= 0:
        sample.note(
            f"k is {k.estimate:.3g}, which is not above 0: growth does not slow down within these ages, "
            "so L_inf is no asymptote. The sample needs older fish."
        )
    elif not longest / 2 <= top.estimate <= 1.5 * longest:
        sample.note(
            f"L_inf is {with_unit(top.estimate, top.unit)}, far outside the data: the longest fish has "
            f"{with_unit(longest, top.unit)}. Trust the curve only within the sampled ages."
        )
    elif not k.low > 0:
        sample.note("These data do not determine k: it has no 95% interval that stays above 0.")
    elif curve[0] > 0.4 * top.estimate and math.isfinite(origin.estimate):
        sample.note(
            f"The sample has no young fish: its youngest are at {curve[0] / top.estimate:.0%} of L_inf. "
            "So t0 is an extrapolation, and the curve says little about earlier ages."
        )
