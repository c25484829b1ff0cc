"""The probabilistic maturation reaction norm, from an ogive in length and age (Barot et al. 2004).

With a logistic ogive o, the chance of maturing m = (o - o') / (1 - o') equals o times a ceiling that depends
only on age. So the length at which m takes any value has a closed form.
"""

import math
from typing import Any

import numpy as np
from scipy.special import chdtrc, expit

from ecotone.analysis.options import whole
from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.fisheries import limits
from ecotone.fisheries.linear_models import Fit, design, independent, logistic
from ecotone.fisheries.maturity import need_both, read_maturity
from ecotone.fisheries.records import Found, Value, axis, observations
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request

_FEW = 5  # fish of an age, below which its mean length is not to be trusted


def read(request: Request, *, mature: Any = None, immature: Any = None) -> Sample:
    return read_maturity(request, ["age", "length"], mature, immature)


def fit(sample: Sample, *, bootstrap: int = 500, seed: int = 0) -> Found:
    limits.RESAMPLES.check(whole("bootstrap", bootstrap, 0), "bootstrap")
    limits.RESAMPLED_FISH.check(bootstrap * len(sample), "bootstrap", "Ask for fewer samples.")
    need_both(sample)
    if np.any(sample["age"] % 1):
        sample.note("The reaction norm moves in whole years, so ages were rounded down.")
        sample = sample.with_values(age=np.floor(sample["age"] + 1e-9))
    classes, which, counts = np.unique(sample["age"], return_inverse=True, return_counts=True)
    limits.CLASSES.check(len(classes), sample.source)
    later = np.flatnonzero(np.diff(classes) == 1) + 1
    if not len(later):
        raise InputError(f"{sample.source}: a reaction norm needs fish of two consecutive ages, and there are none.")
    ogive, test = _ogive(sample)
    ages, unit = classes[later], sample.units["length"]
    increment = np.diff(np.bincount(which, sample["length"]) / counts)[later - 1]
    ceiling = _ceiling(ogive.coefficients, increment)
    quartiles = {f"Lp{p}": _length_at(p / 100, ogive.coefficients, ages, increment) for p in (25, 50, 75)}
    se, low, high = _spread(_resampled(sample, which, later, bootstrap, seed), quartiles["Lp50"])
    _review(sample, ages, ceiling, np.minimum(counts[later], counts[later - 1]))
    parameters = {
        "b0": ogive.value(lambda *b: b[0]),
        "b_length": ogive.value(lambda *b: b[1], unit and f"1/{unit}"),
        "b_age": ogive.value(lambda *b: b[2], "1/yr"),
    }
    for i in np.flatnonzero(ceiling > 0.5):
        parameters[f"Lp50[{ages[i]:g}]"] = Value(quartiles["Lp50"][i], se[i], low[i], high[i], unit)
    by_age = {"age": ages, "fish": counts[later], "increment": increment, "m_limit": ceiling, **quartiles}
    arrays = {name: ("age", each) for name, each in (by_age | {"Lp50_low": low, "Lp50_high": high}).items()}
    along = np.linspace(sample["length"].min(), sample["length"].max(), 101)
    chance = ceiling[:, None] * expit(ogive.coefficients @ [1, 0, 0] + _slopes(ogive, along, ages[:, None]))
    fitted = expit(ogive.coefficients[0] + _slopes(ogive, sample["length"], sample["age"]))
    more = {"length": ("length", along, axis("length", unit)), "m": (("age", "length"), chance)}
    fish = observations(sample, "age", "length", fitted, sample["maturity"] - fitted)
    verdict = "age matters as well as length" if test["age_effect_p"] < 0.05 else "length alone may suffice"
    return Found(
        parameters | {name: Value(value) for name, value in test.items()},
        {"n": len(sample), "deviance": ogive.misfit, "df": len(sample) - 3, **test}
        | _forward(sample, fitted, ages, increment, ceiling),
        arrays | more | fish | {"mature": ("observation", sample["maturity"] == 1)},
        [
            f"Among {len(sample):,} fish the age term has p = {test['age_effect_p']:.3g}, so {verdict}.",
            "The method assumes that immature and mature fish of one size grow and survive alike."
            + f" The intervals of Lp50 come from {bootstrap:,} resamples within ages (seed {seed})." * bool(bootstrap),
        ],
    )


def _slopes(ogive: Fit, length: np.ndarray, age: np.ndarray) -> np.ndarray:
    return ogive.coefficients[1] * length + ogive.coefficients[2] * age


def _ogive(sample: Sample) -> tuple[Fit, dict[str, float]]:
    """Fit maturity to length and age, and test the age term by the likelihood ratio."""
    X = design(sample["length"], sample["age"])
    if not independent(X):
        raise InputError(f"{sample.source}: length does not vary within ages, so their effects cannot be told apart.")
    both, alone = logistic(X, sample["maturity"]), logistic(X[:, :2], sample["maturity"])
    if both is None or alone is None:
        raise InputError(
            f"{sample.source}: complete separation. A line in length and age parts the mature fish from the immature, "
            "so the ogive has no finite slopes. The sample needs more fish near the size of maturation."
        )
    if both.coefficients[1] <= 0:
        sample.note(
            "Maturity does not rise with length within ages, so Lp50 means little. Check the codes for maturity."
        )
    chi2 = max(alone.misfit - both.misfit, 0)
    return both, {"age_effect_chi2": chi2, "age_effect_p": float(chdtrc(1, chi2))}


def _ceiling(b: np.ndarray, increment: np.ndarray) -> np.ndarray:
    return -np.expm1(np.minimum(-b[1] * increment - b[2], 700))


def _length_at(chance: float, b: np.ndarray, ages: np.ndarray, increment: np.ndarray) -> np.ndarray:
    """Return the length at which fish of each age mature with this chance, or NaN if none do."""
    room = _ceiling(b, increment) / chance - 1
    return (-np.log(np.where(room > 0, room, np.nan)) - b[0] - b[2] * ages) / b[1]


def _resampled(sample: Sample, which: np.ndarray, later: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Return Lp50[resample, age], infinite where it does not exist. Separated resamples are left out."""
    rows = np.column_stack([which, sample["length"], sample["maturity"]])
    kinds, kind_of = np.unique(rows, axis=0, return_inverse=True)
    classes, sizes = np.unique(sample["age"], return_counts=True)
    age_of, length, ripe = kinds[:, 0].astype(int), kinds[:, 1], kinds[:, 2]
    X, ordered = design(length, classes[age_of]), np.sort(kind_of.ravel())
    first, among = np.repeat(np.cumsum(sizes) - sizes, sizes), np.repeat(sizes, sizes)
    rng, found = np.random.default_rng(whole("seed", seed, 0)), []
    for _ in range(count):
        weights = np.bincount(ordered[first + rng.integers(among)], minlength=len(kinds))
        if ogive := logistic(X, ripe, weights):
            increment = np.diff(np.bincount(age_of, weights * length) / sizes)[later - 1]
            found.append(_length_at(0.5, ogive.coefficients, classes[later], increment))
    if count - len(found) > 0.01 * count:
        sample.note(f"{count - len(found):,} of {count:,} resamples were separated, so the intervals are too narrow.")
    return np.nan_to_num(np.reshape(found, (-1, len(later))), nan=np.inf)


def _spread(draws: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """Return the SD and the percentile interval at each age. The SD needs an Lp50 in nearly every resample."""
    spread = np.full((3, len(estimate)), np.nan)
    for i in np.flatnonzero(np.isfinite(estimate)) if len(draws) > 1 else ():
        spread[1:, i] = np.quantile(draws[:, i], [0.025, 0.975], method="inverted_cdf")
        if math.isfinite(spread[2, i]):
            spread[0, i] = np.std(draws[np.isfinite(draws[:, i]), i], ddof=1)
    return spread


def _forward(
    sample: Sample, mature: np.ndarray, ages: np.ndarray, increment: np.ndarray, ceiling: np.ndarray
) -> dict[str, float]:
    """Fit logit m = c0 + c1 L + c2 a, with the length and age of the year before, which is how models use it.

    Each fish counts by its chance of having been immature then.
    """
    rows = np.isin(sample["age"], ages[ceiling > 0])
    i = np.searchsorted(ages, sample["age"][rows])
    chance = mature[rows] * ceiling[i]
    X = design(sample["length"][rows] - increment[i], sample["age"][rows] - 1)
    line = logistic(X, chance, (1 - mature[rows]) / np.maximum(1 - chance, 1e-300)) if independent(X) else None
    return dict(zip(("c0", "c1", "c2"), line.coefficients.tolist() if line else [math.nan] * 3, strict=True))


def _review(sample: Sample, ages: np.ndarray, ceiling: np.ndarray, fewest: np.ndarray) -> None:
    age, ripe = sample["age"], sample["maturity"] == 1
    unseen = (ages - 1 > age[~ripe].max()) | (ages < age[ripe].min())
    remarks = {
        "no fish of the sample matures, so Lp50 is an extrapolation": unseen & (ceiling > 0.5),
        "m is negative, because the ogive falls from one age to the next, so there is no Lp50": ceiling < 0,
        "m never reaches 0.5, so Lp50 does not exist": (ceiling >= 0) & (ceiling <= 0.5),
        f"the growth increment rests on an age with fewer than {_FEW} fish": fewest < _FEW,
    }
    for remark, rows in remarks.items():
        if rows.any():
            sample.note(f"At age {listing(f'{age:g}' for age in ages[rows])}, {remark}.")
