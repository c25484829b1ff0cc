"""Total mortality from lengths alone: the catch curve on the ages that a growth curve gives the length classes."""

import math
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.fisheries import limits
from ecotone.fisheries.catch_curves import survival
from ecotone.fisheries.linear_models import design, least_squares
from ecotone.fisheries.options import positive, round_width, span
from ecotone.fisheries.records import Found, axis, band, with_unit
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.saved import is_estimate, opened
from ecotone.fisheries.sheets import Request

_NEAR_THE_TOP = 0.95  # of L_inf: beyond it, length says little of age
_MANY_MERGED = 10  # classes of a table in one, beside which one more or fewer matters little


def read(request: Request) -> Sample:
    if is_estimate(request.data):
        return _corrected_for_nets(request)
    sheet = request.sheet("length", "count")
    lengths = sheet.numbers("length")
    known = np.sort(lengths[np.isfinite(lengths)])
    tabulated = len(known) > 2 and np.diff(known).all() and np.ptp(np.diff(known)) < 1e-6 * known[-1]
    if sheet.count_of_table() if tabulated else sheet.find_count():
        return sheet.sample({"length": lengths, "count": sheet.numbers("count")})
    sheet.notes.append("There is no column of counts, so each row was counted as one fish.")
    return sheet.sample({"length": lengths})


def _corrected_for_nets(request: Request) -> Sample:
    source, result = opened(request.data)
    if result.attrs["method"] != "select" or request.columns or request.where or request.by:
        raise InputError(f"{source}: this catch curve takes a table of lengths, or one estimate of select as it is.")
    values = {"length": result["length"].values, "count": result["abundance"].values * int(result["n"])}
    unit = request.units.get("length", result.attrs["length_unit"])
    return Sample(source, values, np.arange(1, result.sizes["length"] + 1), "class", units={"length": unit})


def fit(sample: Sample, *, L_inf: Any = None, k: Any = None, lengths: Any = None, width: Any = None) -> Found:
    if L_inf is None or k is None:
        raise InputError(
            "To turn lengths into ages this needs a growth curve, in the table's unit (--set L_inf=40 --set k=0.3)."
        )
    top, rate, unit = positive("L_inf", L_inf), positive("k", k), sample.units["length"]
    middles, step, catch = _classes(sample, width)
    aged = (catch > 0) & (middles + step / 2 < top)
    if catch[aged].sum() < 0.5 * catch.sum():
        raise InputError(f"{sample.source}: most fish are longer than L_inf = {top:g}. Is it in the table's unit?")
    middles, catch = middles[aged], catch[aged]
    if middles[-1] < 0.3 * top:
        sample.note(f"No fish is longer than {middles[-1] + step / 2:.4g}. Is L_inf = {top:g} in the table's unit?")
    enters, age, leaves = -np.log1p(-np.maximum(middles + np.outer([-0.5, 0, 0.5], step), 0) / top) / rate
    passing = catch / (leaves - enters)
    used = _used(sample, middles, passing, lengths, _NEAR_THE_TOP * top - step / 2)
    line = least_squares(design(age[used]), np.log(passing[used]))
    Z = line.value(lambda level, slope: -slope, "1/yr")
    if Z.estimate <= 0:
        sample.note(f"Z is {Z.estimate:.3g}, which is not above 0: the catch does not fall with age in this range.")
    first, last = middles[used][[0, -1]]
    return Found(
        {"Z": Z, "S": survival(Z)},
        {"n": int(used.sum()), "catch": float(catch[used].sum()), "first_length": first, "last_length": last},
        {
            "x": ("observation", age, axis("age since length 0", "yr")),
            "y": ("observation", passing, axis("catch for each year spent in the class")),
            "class_length": ("observation", middles, axis("length", unit)),
            "used": ("observation", used),
        }
        | band(age[used], *np.exp(line.line(age[used]))),
        [
            f"Over the classes from {first:.4g} to {with_unit(last, unit)}, Z is {Z.estimate:.4g} a year. It holds if "
            "recruitment was steady and the gear catches all these lengths alike.",
            "Z is proportional to k, and its interval leaves out the error of the growth curve.",
        ],
    )


def _classes(sample: Sample, width: Any) -> tuple[np.ndarray, float, np.ndarray]:
    """Return the middles of the classes, their width and their catch. A table keeps its classes if they are even."""
    length, counts = sample["length"], sample.values.get("count", np.ones(len(sample)))
    middles, which = np.unique(length, return_inverse=True)
    sample.need(3, len(middles), "different lengths")
    step = float(np.diff(middles).min())
    steps = np.diff(middles) / step
    classed = "count" in sample.values and np.abs(steps - steps.round()).max() <= 0.01
    if width is not None or not classed:
        own, edge = step, middles[0] - step / 2 if classed else 0.0
        step = round_width(np.ptp(length), 30) if width is None else positive("width", width)
        if classed and step < _MANY_MERGED * own and abs(step / own - max(1, round(step / own))) > 0.01:
            raise InputError(f"{sample.source}: its classes are {own:.4g} wide, so width must be a multiple of that.")
        middles, which = np.unique(edge + (np.floor((length - edge) / step + 1e-9) + 0.5) * step, return_inverse=True)
        if width is None:
            sample.note(f"Lengths were put in classes {with_unit(step, sample.units['length'])} wide (--width).")
    limits.CLASSES.check(len(middles), sample.source, "Use wider classes (--width).")
    if not counts.any():
        raise InputError(f"{sample.source}: every count is zero.")
    return middles, step, np.bincount(which, counts)


def _used(sample: Sample, middles: np.ndarray, passing: np.ndarray, lengths: Any, longest: float) -> np.ndarray:
    """Return which classes are in the fit."""
    low, high = (-math.inf, math.inf) if lengths is None else span("lengths", lengths)
    low = middles[np.argmax(passing)] if math.isinf(low) else low
    high = min(longest, middles[-1]) if math.isinf(high) else high
    if lengths is None:
        sample.note(
            f"No lengths were given, so the fit runs from the peak at {low:.4g} to {high:.4g} (--lengths LOW:HIGH)."
        )
    used = (middles >= low - 1e-9) & (middles <= high + 1e-9)
    sample.need(3, int(used.sum()), f"length classes with fish from {low:.4g} to {high:.4g}, and below L_inf")
    return used
