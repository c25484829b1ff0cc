"""Gillnet selectivity by the SELECT method (Millar and Holst 1997).

Given the total of a length class, its fish fall among the meshes multinomially. That removes the unknown
abundances and leaves a concave likelihood in two coefficients, with the estimates of the full Poisson model.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import kl_div, softmax

from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing
from ecotone.fisheries import limits
from ecotone.fisheries.linear_models import Fit, climb, independent
from ecotone.fisheries.options import choice, numbers, positive, round_width
from ecotone.fisheries.records import Found, axis, note_overdispersion, with_unit
from ecotone.fisheries.samples import Sample

_MOST_UNCLASSED = 100  # different lengths, beyond which they are put in classes


@dataclass(frozen=True)
class _Curve:
    """A family of curves. L is length, m the mesh size and u = ln(m / smallest mesh)."""

    terms: Callable[..., tuple[np.ndarray, np.ndarray]]  # of L, m, u: what the coefficients multiply
    parameters: dict[str, Callable[..., Any]]  # of the two coefficients
    log_share: Callable[..., np.ndarray]  # of L, m, u and the parameters: ln r
    mode: Callable[..., np.ndarray]  # of m, u and the parameters


_CURVES = {
    "normal_fixed": _Curve(
        lambda L, m, u: (L * m, m * m),
        {"k": lambda a, b: -2 * b / a, "sigma": lambda a, b: np.sqrt(-2 * b) / a},
        lambda L, m, u, k, sigma: -(((L - k * m) / sigma) ** 2) / 2,
        lambda m, u, k, sigma: k * m,
    ),
    "normal_scaled": _Curve(
        lambda L, m, u: (L / m, (L / m) ** 2),
        {"k1": lambda a, b: -a / (2 * b), "k2": lambda a, b: -1 / (2 * b)},
        lambda L, m, u, k1, k2: -((L / m - k1) ** 2) / (2 * k2),
        lambda m, u, k1, k2: k1 * m,
    ),
    "gamma": _Curve(
        lambda L, m, u: (np.log(L / m), L / m),
        {"alpha": lambda a, b: a + 1, "k": lambda a, b: -1 / b},
        lambda L, m, u, alpha, k: (alpha - 1) * (np.log(L / ((alpha - 1) * k * m)) + 1) - L / (k * m),
        lambda m, u, alpha, k: (alpha - 1) * k * m,
    ),
    "lognormal": _Curve(
        lambda L, m, u: (np.log(L) * u - u * u / 2, u),
        {"mu1": lambda a, b: (1 - b) / a, "sigma": lambda a, b: 1 / np.sqrt(a)},
        lambda L, m, u, mu1, sigma: -(((np.log(L) - mu1 - u + sigma**2) / sigma) ** 2) / 2,
        lambda m, u, mu1, sigma: np.exp(mu1 + u - sigma**2),
    ),
}


@dataclass(frozen=True)
class _Catch:
    """counts[length, mesh], and the fishing power in each cell, which is 0 where the count is unknown."""

    lengths: np.ndarray
    meshes: np.ndarray
    counts: np.ndarray
    power: np.ndarray

    def grid(self, lengths: np.ndarray) -> list[np.ndarray]:
        return list(np.broadcast_arrays(lengths[:, None], self.meshes, np.log(self.meshes / self.meshes[0])))


def fit(sample: Sample, *, curve: str = "best", power: Any = "equal", width: Any = None) -> Found:
    wanted = choice("curve", curve, ["best", *_CURVES])
    catch = _tabulate(sample, power, width)
    fits = {name: found for name, family in _CURVES.items() if (found := _fit_curve(family, catch))}
    if not fits or wanted not in ("best", *fits):
        raise InputError(
            f"{sample.source}: no {'' if wanted == 'best' else wanted + ' '}curve with a peak fits these catches. "
            "Larger meshes must catch longer fish, and several length classes must be caught in more than one mesh."
        )
    best = min(fits, key=lambda name: fits[name].misfit)
    name = best if wanted == "best" else wanted
    family, unit = _CURVES[name], sample.units["length"]
    parameters = {each: fits[name].value(formula) for each, formula in family.parameters.items()}
    if name == "normal_fixed":
        parameters["sigma"] = parameters["sigma"]._replace(unit=unit)
    values = [value.estimate for value in parameters.values()]
    modes = family.mode(catch.meshes, np.log(catch.meshes / catch.meshes[0]), *values)
    df, deviance = int(np.count_nonzero(catch.power)) - len(catch.lengths) - 2, fits[name].misfit
    note_overdispersion(sample, deviance, df)
    if failed := [each for each in _CURVES if each not in fits]:
        sample.note(f"These curves have no fit with a peak: {listing(failed)}.")
    arrays = _arrays(sample, catch, lambda lengths: family.log_share(*catch.grid(lengths), *values)) | {
        "mode": ("mesh", modes, axis("mode", unit)),
        "candidate": ("candidate", list(_CURVES)),
        "candidate_deviance": ("candidate", [fits[each].misfit if each in fits else math.nan for each in _CURVES]),
    }
    ranked = listing(f"{each} {fits[each].misfit:.1f}" for each in sorted(fits, key=lambda each: fits[each].misfit))
    statistics = {"n": int(catch.counts.sum()), "curve": name, "deviance": deviance, "df": df}
    findings = [
        f"The {name} curve, fitted to {catch.counts.sum():,.0f} fish in {len(modes)} meshes, peaks at a length of "
        f"{with_unit(modes[0], unit)} in the smallest mesh and {with_unit(modes[-1], unit)} in the largest.",
        f"Deviances on {df} degrees of freedom, from the best: {ranked}.",
    ]
    return Found(parameters, statistics | {"mode_first_mesh": modes[0]}, arrays, findings)


def _tabulate(sample: Sample, power: Any, width: Any) -> _Catch:
    sample = sample.without(sample["length"] <= 0, "with a length of zero, which has no logarithm")
    sample.refuse(sample["mesh"] <= 0, "a mesh size must be above zero.")
    sample.refuse((sample["count"] < 0) | (sample["count"] > 1e15), "a count must lie between 0 and 1e15.")
    sample.refuse(
        np.abs(sample["count"] - sample["count"].round()) > 1e-9,
        "SELECT needs counts of fish, and these are catch rates or other fractions. "
        "Give the counts, and any unequal effort in a column of that name, or as each mesh's power (--power 1,1,2).",
    )
    lengths, row = np.unique(_classed(sample, width), return_inverse=True)
    meshes, column = np.unique(sample["mesh"], return_inverse=True)
    limits.CLASSES.check(len(lengths), sample.source, "Use wider classes (--width).")
    limits.MESHES.check(len(meshes), sample.source)
    counts = np.zeros((len(lengths), len(meshes)))
    np.add.at(counts, (row, column), sample["count"])
    if (unknown := np.isnan(sample["count"])).any():
        sample.note(f"{sample.place(unknown)}: dropped {counted(int(np.isnan(counts).sum()), 'cell')} with no count.")
    cell = row * len(meshes) + column
    if width is None and np.any(sample["count"] != 1) and len(np.unique(cell)) < len(cell):
        sample.note(f"{sample.place(np.bincount(cell)[cell] > 1)}: counts of one length and mesh were added up.")
    weights, counts = (
        np.where(np.isnan(counts), 0, _power(power, meshes) * _effort(sample, column)),
        np.nan_to_num(counts),
    )
    caught = counts.any(axis=1)
    sample.need(2, int(counts.any(axis=0).sum()), "meshes with fish")
    sample.need(2, int(caught.sum()), "length classes with fish")
    return _Catch(lengths[caught], meshes, counts[caught], weights[caught])


def _classed(sample: Sample, width: Any) -> np.ndarray:
    """Return each row's length or, if there are many or a width is given, the middle of its class."""
    length = sample["length"]
    if width is None:
        if len(np.unique(length)) <= _MOST_UNCLASSED:
            return length
        width = round_width(np.ptp(length), 50)
        sample.note(f"Lengths were put in classes {with_unit(width, sample.units['length'])} wide (--width).")
    width = positive("width", width)
    return (np.floor(length / width + 1e-9) + 0.5) * width


def _effort(sample: Sample, column: np.ndarray) -> np.ndarray | float:
    """Return the effort of each mesh. `column` has the mesh of each row."""
    if "effort" not in sample.values:
        return 1.0
    sample.refuse(sample["effort"] <= 0, "an effort must be above zero.")
    effort = sample["effort"][np.unique(column, return_index=True)[1]]
    sample.refuse(
        sample["effort"] != effort[column],
        "the effort differs from that in the mesh's first row. Give each row the whole effort of its mesh, since "
        "sets that caught nothing count too, or leave effort out (--column effort=none).",
    )
    return effort / effort.max()


def _power(given: Any, meshes: np.ndarray) -> np.ndarray:
    if isinstance(given, str) and not given[:1].isdigit():
        aliases = {"proportional": "mesh", "proportional to mesh": "mesh"}
        return meshes / meshes[0] if choice("power", given, ("equal", "mesh"), aliases) == "mesh" else meshes * 0 + 1
    if len(power := numbers("power", given)) != len(meshes) or power.min() <= 0:
        raise InputError(f"power takes a number above 0 for each of the {len(meshes)} meshes, from the smallest up.")
    return power


def _expected(catch: _Catch, log_share: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return catch.counts.sum(axis=1, keepdims=True) * softmax(log_share + np.log(catch.power), axis=1)


def _fit_curve(family: _Curve, catch: _Catch) -> Fit | None:
    """Return the fit, or None if it does not exist or has no peak at a positive length."""
    X = np.stack(family.terms(*catch.grid(catch.lengths)), axis=-1)
    X = X - X.mean(axis=1, keepdims=True)

    def likelihood(b: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        mean = _expected(catch, X @ b)
        centred = X - (np.einsum("lm,lmi->li", mean, X) / mean.sum(axis=1, keepdims=True))[:, None]
        information = np.einsum("lm,lmi,lmj->ij", mean, centred, centred)
        return -float(kl_div(catch.counts, mean).sum()), np.einsum("lm,lmi->i", catch.counts - mean, X), information

    found = climb(likelihood, np.zeros(2)) if independent(X[catch.power > 0]) else None
    if found is None:
        return None
    with np.errstate(all="ignore"):
        location, spread = (formula(*found.coefficients) for formula in family.parameters.values())
        return found if spread > 0 and 0 < family.mode(1, 0, location, spread) < math.inf else None


def _arrays(sample: Sample, catch: _Catch, log_share: Callable[[np.ndarray], np.ndarray]) -> dict[str, tuple]:
    """Return the fitted catches, the curves, and the lengths in the water."""
    expected, unit = _expected(catch, log_share(catch.lengths)), sample.units["length"]
    reach = np.maximum((catch.power * np.exp(log_share(catch.lengths))).sum(axis=1), 1e-280)
    abundance = catch.counts.sum(axis=1) / reach
    if (faint := reach < 0.05 * reach.max()).any():
        sample.note(
            f"The nets hardly catch the lengths {listing(f'{each:.4g}' for each in catch.lengths[faint])}, so their "
            f"corrected abundance, {abundance[faint].sum() / abundance.sum():.0%} of the whole, is unreliable."
        )
    residual = np.sign(catch.counts - expected) * np.sqrt(2 * np.maximum(kl_div(catch.counts, expected), 0))
    cells = {"catch": catch.counts, "fitted": expected, "residual": residual}
    along = np.linspace(catch.lengths[0], catch.lengths[-1], 201)
    return {name: (("length", "mesh"), np.where(catch.power > 0, each, np.nan)) for name, each in cells.items()} | {
        "length": ("length", catch.lengths, axis("length", unit)),
        "mesh": ("mesh", catch.meshes),
        "abundance": ("length", abundance / abundance.sum()),
        "curve_x": ("along", along),
        "curve_y": (("along", "mesh"), np.exp(log_share(along))),
    }
