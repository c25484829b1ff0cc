"""The share of mature fish as a logistic function of length."""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from ecotone.base.errors import ComputationError
from ecotone.fisheries.linear_models import design, logistic
from ecotone.fisheries.maturity import need_both, read_maturity
from ecotone.fisheries.records import Found, Value, band, observations, with_unit
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request


def read(request: Request, *, mature: Any = None, immature: Any = None) -> Sample:
    return read_maturity(request, ["length"], mature, immature)


def fit(sample: Sample) -> Found:
    need_both(sample)
    length, ripe, unit = sample["length"], sample["maturity"], sample.units["length"]
    sample.need(2, len(np.unique(length)), "different lengths")
    for short, long in ((length[ripe == 0], length[ripe == 1]), (length[ripe == 1], length[ripe == 0])):
        if short.max() <= long.min():
            return _separated(sample, short.max(), long.min())
    line = logistic(design(length), ripe)
    if line is None:
        raise ComputationError(f"{sample.source}: the ogive did not converge. Check the lengths for wild values.")
    parameters = {
        "b0": line.value(lambda b0, b1: b0),
        "b1": line.value(lambda b0, b1: b1, unit and f"1/{unit}"),
        "L50": line.value(lambda b0, b1: -b0 / b1, unit),
        "L95": line.value(lambda b0, b1: (math.log(19) - b0) / b1, unit),
    }
    slope, L50 = parameters["b1"], parameters["L50"].estimate
    if slope.low <= 0:
        does = "falls" if slope.high < 0 else "does not clearly rise"
        sample.note(f"Maturity {does} with length here, so L50 means little. Check the codes for maturity.")
    elif not length.min() <= L50 <= length.max():
        sample.note("L50 lies outside the sampled lengths, so it is an extrapolation.")
    fitted, along = expit(line.line(length)[0]), np.linspace(length.min(), length.max(), 101)
    return Found(
        parameters,
        {
            "n": len(sample),
            "n_mature": int(ripe.sum()),
            "deviance": line.misfit,
            "df": len(sample) - 2,
            "separated": False,
        },
        observations(sample, "length", "maturity", fitted, ripe - fitted) | band(along, *expit(line.line(along))),
        [_tally(sample), f"Half the fish are mature at a length of {with_unit(L50, unit)}."],
    )


def _tally(sample: Sample) -> str:
    return f"{sample['maturity'].sum():,.0f} of {len(sample):,} fish are mature."


def _separated(sample: Sample, low: float, high: float) -> Found:
    """Return the step that the likelihood tends to when the two kinds do not overlap."""
    length, ripe, unit = sample["length"], sample["maturity"], sample.units["length"]
    rising = length[ripe == 1].mean() > length[ripe == 0].mean()
    sample.note(
        f"{sample.source}: complete separation. No {'im' * bool(rising)}mature fish is longer than "
        f"{with_unit(low, unit)}, and no {'im' * (not rising)}mature one is shorter than {with_unit(high, unit)}. "
        "So the ogive has no finite slope and no standard errors, and L50 is only the middle of that gap."
    )
    middle, unknown = (low + high) / 2, Value(math.nan)
    along, step = np.array([length.min(), middle, middle, length.max()]), np.repeat([1.0 - rising, 1.0 * rising], 2)
    return Found(
        {"b0": unknown, "b1": unknown, "L50": Value(middle, unit=unit), "L95": unknown},
        {"n": len(sample), "n_mature": int(ripe.sum()), "deviance": math.nan, "df": len(sample) - 2, "separated": True},
        observations(sample, "length", "maturity", ripe, 0 * ripe) | band(along, step, step, step),
        [_tally(sample), f"The kinds part between {low:.4g} and {high:.4g}."],
    )
