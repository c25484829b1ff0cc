"""Total mortality from the decline of catch with age."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.fisheries import headings, limits, linear_models
from ecotone.fisheries.linear_models import Fit, design, least_squares
from ecotone.fisheries.options import choice, span
from ecotone.fisheries.records import Found, Value, axis, band, note_overdispersion
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request, Sheet

_RATES = {"cpue", "per", "rate", "percent", "proportion"}


class _Unsuited(InputError):
    """One estimator cannot use this catch, although others may."""


def read(request: Request) -> Sample:
    sheet = request.sheet("age", "count")
    ages = sheet.numbers("age")
    sheet.find("effort")  # so that it is not taken for the catch
    if name := _count_column(sheet, ages[np.isfinite(ages)]):
        if _is_rate(name) and "effort" not in request.columns:
            sheet.leave_out("effort", f"{quoted(name)} is a rate already")
        return sheet.sample({"age": ages, "count": sheet.numbers("count"), **sheet.effort()})
    sheet.leave_out("effort", "it needs a column of catches")
    sheet.notes.append("There is no column of catches, so each row was counted as one fish.")
    return sheet.sample({"age": np.floor(ages + 1e-9)})


def _is_rate(heading: str) -> bool:
    return bool(_RATES & set(headings.words(heading)))


def _count_column(sheet: Sheet, ages: np.ndarray) -> str | None:
    """Find the catch. A table with about as many rows at each age must have one, and a list of fish need not."""
    repeats = np.unique(ages, return_counts=True)[1]
    tabulated = len(repeats) > 0 and np.mean(repeats == repeats.max()) > 0.5
    return sheet.count_of_table() if tabulated else sheet.find_count()


def fit(sample: Sample, *, ages: Any = None, estimator: str = "regression") -> Found:
    chosen = choice("estimator", estimator, _ESTIMATORS)
    age, catch = _catch_at_age(sample)
    effort = _effort_at_age(sample)
    used = _used(sample, age, catch := catch / effort, ages)
    x, y = age[used], catch[used]
    name = sample.headings.get("count", "")
    rates = bool(np.any(np.abs(y - y.round()) > 1e-9) or _is_rate(name) or np.any(effort != 1))
    lines: dict[str, Fit] = {}
    for each, method in _ESTIMATORS.items():
        try:
            lines[each] = method(x, y, rates)
        except _Unsuited as reason:
            if each == chosen:
                raise InputError(f"{sample.source}{f', column {quoted(name)}' * bool(name)}: {reason}") from None
            sample.note(f"Left out: {reason}")
    rows = {each: line.value(lambda level, slope: -slope, "1/yr") for each, line in lines.items()}
    parameters = {"Z": rows[chosen], "S": survival(rows[chosen])} | {f"Z_{each}": Z for each, Z in rows.items()}
    if "chapman_robson" in rows:
        Z, bias = rows["chapman_robson"], _bias(x, y)
        parameters["Z_bias_corrected"] = Value(Z.estimate - bias, Z.se, Z.low - bias, Z.high - bias, Z.unit)
    _review(sample, age, catch, used, rows[chosen], chosen)
    arrays = {
        "x": ("observation", age, axis("age", "yr")),
        "y": ("observation", catch, axis("catch" if np.all(effort == 1) else "catch at the mean effort")),
        "used": ("observation", used),
    }
    finding = (
        f"Over ages {x[0]:.4g} to {x[-1]:.4g}, Z is {rows[chosen].estimate:.4g} a year by the estimator '{chosen}'. "
        "It holds if recruitment was steady and the gear catches all these ages alike."
    )
    statistics = {"n": len(x), "catch": float(y.sum()), "first_age": x[0], "last_age": x[-1], "estimator": chosen}
    if "poisson" in lines:
        statistics |= {"deviance": lines["poisson"].misfit, "df": len(x) - 2}
        if chosen in ("poisson", "chapman_robson"):
            note_overdispersion(sample, lines["poisson"].misfit, len(x) - 2)
    return Found(parameters, statistics, arrays | band(x, *np.exp(lines[chosen].line(x))), [finding])


def _catch_at_age(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    if "count" not in sample.values:
        limits.CLASSES.check(np.ptp(sample["age"]), sample.source)
        first = sample["age"].min()
        catch = np.bincount((sample["age"] - first).astype(int)).astype(float)
        return first + np.arange(len(catch)), catch
    age, which, rows = np.unique(sample["age"], return_inverse=True, return_counts=True)
    limits.CLASSES.check(len(age), sample.source)
    if rows.max() > 1:
        sample.note(
            f"{sample.place(rows[which] > 1)}: an age stands in more than one row, so its catches were added up. "
            "To keep samples apart, pick rows (--where) or compare them (--by)."
        )
    return age, np.bincount(which, sample["count"])


def _effort_at_age(sample: Sample) -> np.ndarray:
    """Return the effort at each age over its mean, or 1 if all ages had the same."""
    if "effort" not in sample.values:
        return np.ones(1)
    sample.refuse(sample["effort"] <= 0, "an effort must be above zero.")
    effort = np.bincount(np.unique(sample["age"], return_inverse=True)[1], sample["effort"])
    if np.ptp(effort) <= 1e-9 * effort.max():
        return np.ones(1)
    sample.note("Each age's catch was divided by its effort. If it is per effort already, use --column effort=none.")
    return effort / effort.mean()


def _used(sample: Sample, age: np.ndarray, catch: np.ndarray, ages: Any) -> np.ndarray:
    """Return which ages are in the fit."""
    if not catch.any():
        raise InputError(f"{sample.source}: every catch is zero.")
    low, high = (-math.inf, math.inf) if ages is None else span("ages", ages)
    low = age[np.argmax(catch)] if math.isinf(low) else low
    high = age[catch > 0][-1] if math.isinf(high) else high
    if ages is None:
        sample.note(f"No ages were given, so the fit runs from the peak at {low:.4g} to {high:.4g} (--ages LOW:HIGH).")
    used = (age >= low - 1e-9) & (age <= high + 1e-9)
    sample.need(3, int(used.sum()), f"ages from {low:.4g} to {high:.4g}")
    return used


def _regression(age: np.ndarray, catch: np.ndarray, rates: bool) -> Fit:
    caught = catch > 0
    if caught.sum() < 3:
        raise _Unsuited("a regression of ln catch needs 3 ages with a catch above zero.")
    return least_squares(design(age[caught]), np.log(catch[caught]))


def _weighted(age: np.ndarray, catch: np.ndarray, rates: bool) -> Fit:
    caught = catch > 0
    weights = _regression(age, catch, rates).line(age[caught])[0]
    if np.sum(weights > 0) < 3:
        raise _Unsuited(
            "the weighted regression needs 3 ages with a fitted catch above 1, whose logarithm is a weight."
        )
    return least_squares(design(age[caught]), np.log(catch[caught]), weights)


def _need_counts(catch: np.ndarray, rates: bool) -> None:
    if rates:
        raise _Unsuited(
            "the Poisson and Chapman-Robson estimators need counts of fish, and these are catch rates or other "
            "fractions. The regression takes catch rates."
        )
    if np.count_nonzero(catch) < 2:
        raise _Unsuited("the Poisson and Chapman-Robson estimators need fish of at least 2 ages.")


def _poisson(age: np.ndarray, catch: np.ndarray, rates: bool) -> Fit:
    _need_counts(catch, rates)
    if (line := linear_models.poisson(design(age), catch)) is None:
        raise _Unsuited("the Poisson fit has no finite solution.")
    return line


def _coded(age: np.ndarray, catch: np.ndarray) -> tuple[float, float, float]:
    """Return the width of an age class, the number of fish, and the sum of their classes counted from the first."""
    step = 1.0 if np.all(np.diff(age) % 1 == 0) else float(np.diff(age).min())
    classes = (age - age[0]) / step
    if np.abs(classes - classes.round()).max() > 1e-6:
        raise _Unsuited("the Chapman-Robson estimator needs evenly spaced ages.")
    return step, float(catch.sum()), float(classes.round() @ catch)


def _chapman_robson(age: np.ndarray, catch: np.ndarray, rates: bool) -> Fit:
    """Return the line of the geometric distribution that the estimator implies."""
    _need_counts(catch, rates)
    step, n, total = _coded(age, catch)
    S = total / (n + total - 1)
    variance = max(S - (total - 1) / (n + total - 2), 0) / S / step**2
    slope, centre = math.log(S) / step, age @ catch / n
    level = math.log(n * (1 - S)) - slope * age[0]
    return Fit(np.array([level, slope]), variance * np.outer([-centre, 1], [-centre, 1]), math.nan)


def _bias(age: np.ndarray, catch: np.ndarray) -> float:
    step, n, total = _coded(age, catch)
    return (n - 1) * (n - 2) / (n * (total + 1) * (n + total - 1)) / step


def survival(Z: Value) -> Value:
    with np.errstate(over="ignore"):
        S, low, high = np.exp([-Z.estimate, -Z.high, -Z.low]).tolist()
    return Value(S, S * Z.se, low, high)


def _review(sample: Sample, age: np.ndarray, catch: np.ndarray, used: np.ndarray, Z: Value, chosen: str) -> None:
    x, y = age[used], catch[used]
    if not y.all():
        sample.note(
            f"The catch is zero at age {listing(f'{each:.4g}' for each in x[y == 0])}. Zero has no logarithm, so the "
            "regressions leave these ages out, which lowers Z. The Poisson estimator keeps them."
        )
    if np.diff(x).max() > 1.5 * np.diff(x).min():
        sample.note(
            "Some ages within the range have no row. Chapman-Robson takes their catch as zero; the rest do not."
        )
    if Z.estimate <= 0:
        sample.note(f"Z is {Z.estimate:.3g}, which is not above 0: the catch does not fall with age in this range.")
    older = catch[age > x[-1]].sum() / y.sum()
    if chosen == "chapman_robson" and older > 0.01:
        sample.note(f"Chapman-Robson needs all older fish. Leaving out {older / (1 + older):.0%} of them raises Z.")


_ESTIMATORS: dict[str, Callable[[np.ndarray, np.ndarray, bool], Fit]] = {
    "regression": _regression,
    "weighted": _weighted,
    "poisson": _poisson,
    "chapman_robson": _chapman_robson,
}
