"""Weight as a power of length."""

import math

import numpy as np

from ecotone.fisheries.frequencies import read_pairs, weights_of
from ecotone.fisheries.linear_models import design, least_squares
from ecotone.fisheries.records import Found, Value, band, observations, point_out
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request


def read(request: Request) -> Sample:
    return read_pairs(request.sheet("length", "weight"), "length", "weight")


def fit(sample: Sample) -> Found:
    zeros = (sample["length"] <= 0) | (sample["weight"] <= 0)
    sample = sample.without(zeros, "with a length or weight of zero, which has no logarithm")
    fish, measurements, of_means = weights_of(sample)
    sample.need(3, measurements, "means" if of_means else "fish")
    x, y = np.log(sample["length"]), np.log(sample["weight"])
    sample.need(2, len(np.unique(x.round(7))), "different lengths")
    line = least_squares(design(x), y, fish, measurements)
    ln_a, b = line.value(lambda ln_a, b: ln_a), line.value(lambda ln_a, b: b)
    if not 2 < b.estimate < 4:
        sample.note(f"b is {b.estimate:.3g}, and fish nearly always have a b between 2.5 and 3.5. Check the columns.")
    fitted, along = line.line(x)[0], np.linspace(x.min(), x.max(), 101)
    with np.errstate(over="ignore"):
        a, low, high, factor = np.exp(
            [ln_a.estimate, ln_a.low, ln_a.high, 0 if of_means else line.sigma**2 / 2]
        ).tolist()
    known = sample.units["length"] and sample.units["weight"]
    unit = f"{sample.units['weight']}/{sample.units['length']}^b" if known else ""
    scatter = {"sigma": line.sigma, "bias_factor": factor}
    statistics = {"n": int(fish.sum()), **scatter, "rss": line.misfit, "df": int(line.df)}
    statistics["r2"] = 1 - line.misfit / (fish @ (y - np.average(y, weights=fish)) ** 2) if np.ptp(y) else math.nan
    statistics["n_abs_residual_over_4_sigma"] = point_out(sample, y - fitted, line.sigma)
    verdict = "includes" if b.low <= 3 <= b.high else "excludes"
    law = f"{a:.4g} L^{b.estimate:.4g}"
    law = f"mean weight is {law}" if of_means else f"median weight is {law}, and the mean is {factor:.4f} times that"
    return Found(
        {"ln_a": ln_a, "b": b, "a": Value(a, a * ln_a.se, low, high, unit)}
        | {name: Value(value) for name, value in scatter.items()},
        statistics,
        observations(sample, "length", "weight", np.exp(fitted), y - fitted)
        | band(*np.exp([along, *line.line(along)])),
        [
            f"Among {fish.sum():,.0f} fish, the {law}. "
            f"The interval of b {verdict} 3, at which shape would not change with size."
        ],
    )
