"""A yearly series against an earlier covariate, and against its own past."""

import math
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtri, stdtr

from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, quoted
from ecotone.fisheries import limits
from ecotone.fisheries.linear_models import Fit, design, least_squares
from ecotone.fisheries.options import numbers, span
from ecotone.fisheries.records import Found, Value, axis, band
from ecotone.fisheries.samples import Sample


def regress(sample: Sample, *, lags: Any = (0, 1, 2, 3, 4), log: bool = False) -> Found:
    years, y, name = _response(sample, log)
    known = np.isfinite(sample["covariate"])
    by_year = dict(zip(sample["year"][known].tolist(), sample["covariate"][known].tolist(), strict=True))
    earlier = {lag: np.array([by_year.get(year - lag, np.nan) for year in years.tolist()]) for lag in _lags(lags)}
    lines = {lag: line for lag, x in earlier.items() if (line := _line(x, y))}
    if not lines:
        raise InputError(
            f"{sample.source}: at no lag are there 3 years with both a response and a covariate that vary. "
            f"The response runs from {years[0]:.0f} to {years[-1]:.0f}, "
            f"and the covariate from {min(by_year):.0f} to {max(by_year):.0f}."
        )
    if skipped := [lag for lag in earlier if lag not in lines]:
        sample.note(f"Left out: lag {listing(skipped)}, with fewer than 3 years in which both series exist and vary.")
    rows = {lag: _row(line, y[np.isfinite(earlier[lag])]) for lag, line in lines.items()}
    lag = min(rows, key=lambda each: rows[each]["p"])
    line, best, used = lines[lag], rows[lag], np.isfinite(earlier[lag])
    x, adjusted = earlier[lag][used], min(best["p"] * len(rows), 1)
    residual = y[used] - line.line(x)[0]
    memory = _acf(years[used], residual, np.array([1]))[0][0] if best["r2"] < 1 - 1e-12 else math.nan
    if memory > ndtri(0.95) / math.sqrt(len(x)):
        sample.note(f"The residuals are autocorrelated ({memory:.2f} at lag 1), so the p-values are likely too small.")
    along, cause = np.linspace(x.min(), x.max(), 51), sample.headings["covariate"]
    finding = f"At lag {lag}, {quoted(cause)} explains {best['r2']:.1%} of the variance of {name} over {len(x)} years"
    tried = f" That is the strongest of {len(rows)} lags; allowing for that (Bonferroni), p = {adjusted:.3g}."
    return Found(
        {"intercept": line.value(lambda a, b: a), "slope": line.value(lambda a, b: b)},
        {"best_lag": lag, "p_adjusted": adjusted, "residual_autocorrelation": memory},
        {"lag": ("lag", list(rows))}
        | {each: ("lag", [row[each] for row in rows.values()]) for each in best}
        | {"year": ("observation", years[used]), "residual": ("observation", residual)}
        | {"x": ("observation", x, axis(f"{cause}, lag {lag}")), "y": ("observation", y[used], axis(name))}
        | band(along, *line.line(along)),
        [f"{finding} (p = {best['p']:.3g}).{tried * (len(rows) > 1)}"],
    )


def _line(x: np.ndarray, y: np.ndarray) -> Fit | None:
    x, y = x[np.isfinite(x)], y[np.isfinite(x)]
    return least_squares(design(x), y) if len(x) > 2 and _varies(x) and _varies(y) else None


def _varies(values: np.ndarray) -> bool:
    return bool(np.ptp(values) > 1e-8 * np.abs(values).max())


def _row(line: Fit, y: np.ndarray) -> dict[str, Any]:
    slope = line.value(lambda a, b: b)
    return {
        "n": len(y),
        "intercept": line.coefficients[0],
        "slope": slope.estimate,
        "slope_se": slope.se,
        "slope_low": slope.low,
        "slope_high": slope.high,
        "p": 2 * float(stdtr(line.df, -abs(slope.estimate) / slope.se)) if slope.se else 0.0,
        "r2": 1 - line.misfit / (len(y) * y.var()),
    }


def autocorrelate(sample: Sample, *, lags: Any = None, log: bool = False) -> Found:
    years, y, name = _response(sample, log)
    n, extent = len(y), int(years[-1] - years[0])
    if not _varies(y):
        raise InputError(f"{sample.source}: {name} never changes, so it has no autocorrelation.")
    last = max(int(10 * math.log10(n)), extent // 2) if lags is None else max(_lags(lags))
    if last < 1 or (lags is not None and last > extent):
        raise InputError(f"The series spans {counted(extent, 'year')}, so its longest lag must lie between 1 and that.")
    steps = np.arange(1, min(last, extent, limits.LAGS.most) + 1)
    acf, pairs = _acf(years, y, steps)
    if n <= extent:
        sample.note(f"The series lacks {counted(extent + 1 - n, 'year')}, so each lag uses the pairs that exist.")
    se = np.sqrt((1 + 2 * np.cumsum(np.r_[0, np.nan_to_num(acf[:-1]) ** 2])) / n)  # Bartlett's
    tested = np.flatnonzero(pairs)[: max(min(10, n // 5), 1)]
    p = float(chdtrc(len(tested), n * (n + 2) * np.sum(acf[tested] ** 2 / pairs[tested]))) if len(tested) else math.nan
    noise = float(ndtri(0.975)) / math.sqrt(n)
    period = _period(acf, noise)
    cycle = (
        f"It returns to a peak at {period:g} years, which suggests a cycle."
        if period > 0
        else "It shows no clear cycle."
    )
    return Found(
        {f"acf[{lag}]": Value(value, error) for lag, value, error in zip(steps, acf, se, strict=True)},
        {"n": n, "noise_bound": noise, "ljung_box_p": p, "period": period},
        {"lag": ("lag", steps), "acf": ("lag", acf), "pairs": ("lag", pairs)}
        | {"x": ("observation", years, axis("year")), "y": ("observation", y, axis(name))},
        [
            f"Over {n} years, the autocorrelation of {name} is {acf[0]:.3g} at lag 1. {cycle}",
            f"For independent years it stays within ±{noise:.2g} at 19 lags in 20. "
            f"The Ljung-Box test of the first {counted(len(tested), 'lag')} gives p = {p:.3g}.",
        ],
    )


def _acf(years: np.ndarray, y: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the autocorrelations and the numbers of pairs. A sum is divided by pairs + lag: n, without gaps."""
    place = (years - years[0]).astype(int)
    centred, present = np.bincount(place, y - y.mean()), np.bincount(place)
    sums, pairs = (np.array([each[lag:] @ each[:-lag] for lag in lags]) for each in (centred, present))
    return np.where(pairs > 0, np.clip(sums / (pairs + lags) / y.var(), -1, 1), np.nan), pairs


def _period(acf: np.ndarray, noise: float) -> float:
    """Return the lag of the first clear peak after a clear trough, or NaN."""
    filled = np.nan_to_num(acf)
    rises = np.flatnonzero((filled > noise) & (np.minimum.accumulate(filled) < -noise))
    falls = np.flatnonzero(np.diff(filled) < 0)
    peaks = falls[falls >= rises[0]] if len(rises) else rises
    return float(peaks[0] + 1) if len(peaks) else math.nan


def _response(sample: Sample, log: bool) -> tuple[np.ndarray, np.ndarray, str]:
    """Return the years, the values and their name."""
    if not isinstance(log, bool | np.bool_):
        raise InputError(f"log must be True or False, not {quoted(log)}.")
    sample = sample.take(np.isfinite(sample["response"]))
    sample.need(3, len(sample), "years with a value")
    y, name = sample["response"], sample.headings["response"]
    if not log:
        return sample["year"], y, name
    sample.refuse(
        y <= 0, f"{quoted(name)} is zero or negative, which has no logarithm. Empty the cell, or leave out --log."
    )
    return sample["year"], np.log(y), f"ln {name}"


def _lags(given: Any) -> list[int]:
    """Return the lags of a list, or of 'low:high'."""
    spanned = isinstance(given, str) and ":" in given
    values = numbers("lags", span("lags", given) if spanned else given)
    if np.any(values % 1) or values.min() < 0:
        raise InputError(f"lags must be whole numbers of years, 0 or more, not {quoted(given)}.")
    limits.LAGS.check(values.max(), "lags")
    return list(range(int(values[0]), int(values[1]) + 1)) if spanned else sorted(set(map(int, values)))
