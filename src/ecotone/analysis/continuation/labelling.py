"""Lay a diagram out as a result: a row for each sample."""

import json
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.continuation.cycles import Cycles
from ecotone.analysis.continuation.diagram import Branch, Diagram
from ecotone.analysis.continuation.loci import Locus
from ecotone.analysis.continuation.normal_forms import criticality
from ecotone.analysis.continuation.remarks import frozen
from ecotone.analysis.labelling import Labeller, attributes
from ecotone.base import limits
from ecotone.io.recipe import stamp
from ecotone.model.capabilities import ORBIT_STATISTICS
from ecotone.model.expressions import evaluate
from ecotone.solving.family import Family
from ecotone.solving.following import Sample
from ecotone.solving.guided import abundances

_MODES = 6  # how many of the leading eigenvalues or multipliers a result keeps


def labelled(diagram: Diagram, record: Sequence[str], recipe: dict[str, Any], notes: list[str]) -> xr.Dataset:
    family, model = diagram.family, diagram.family.model
    samples = [each for branch in diagram.branches for each in branch.samples]
    counts = [len(branch.samples) for branch in diagram.branches]
    labeller = Labeller(model, record, [address.key for address in family.varied])
    row = [labeller.dimension("sample", np.arange(len(samples)))]
    values = np.reshape([each.curve.value(each.z) for each in samples], (len(samples), len(family.varied)))
    for address, column in zip(family.varied, values.T, strict=True):
        exact = _as_asked(
            column, [*recipe["options"]["vary"][address.key], *np.ravel(model.values[address.quantity.name])]
        )
        labeller.coordinates[address.key] = (
            row,
            exact,
            attributes("input", address.quantity.doc, address.quantity.unit),
        )
    labeller.add("branch", row, np.repeat(np.arange(len(counts)), counts), "the number of the branch")
    labeller.add(
        "solution", row, _texts(np.repeat([each.kind for each in diagram.branches], counts)), "what it consists of"
    )
    _add_points(labeller, row, diagram, samples)
    if len(family.varied) == 1:
        _add_stability(labeller, row, diagram, samples, values)
    else:
        tipping = np.array([flag for branch in diagram.branches for flag in _tipping(branch)], dtype=bool)
        labeller.add("tipping", row, tipping, "whether a stable equilibrium is lost here")
    ends, edges = _texts([""] * len(samples)), np.cumsum([0, *counts])
    ends[edges[:-1]], ends[edges[1:] - 1] = ([each.ends[side] for each in diagram.branches] for side in (0, 1))
    labeller.add("end", row, ends, "why the branch ends here")
    summary, stat = _summaries(family, samples, values), labeller.dimension("stat", ORBIT_STATISTICS)
    for spatial in (False, True):  # a steady profile has no statistics to tell apart
        if names := [name for name in record if model.recorded[name].spatial == spatial]:
            columns = recorded_columns(family, names, summary[:, -1] if spatial else summary)
            labeller.add_recorded(row if spatial else [*row, stat], columns, spatial)
    return labeller.dataset(
        stamp("thresholds", recipe, row, notes)
        | abundances(model)
        | ({"shown": json.dumps(shown)} if (shown := model.shown) else {})
        | {"time_steps": int(family.discrete), "frozen": frozen(family)}
    )


def _texts(texts: Any) -> np.ndarray:
    return np.array([str(text) for text in texts], dtype=object)


def _as_asked(column: np.ndarray, asked: list[float]) -> np.ndarray:
    """Undo the rounding of the values that the user named, so that they can be selected."""
    for value in asked[:1002] if len(column) else ():
        column = np.where(np.abs(column - value) <= 1e-13 * np.abs(column).max(), value, column)
    return column


def recorded_columns(family: Family, record: Sequence[str], summary: np.ndarray) -> np.ndarray:
    """Pick the columns of some quantities from those of all."""
    known = family.model.recorded
    first = dict(zip(known, np.cumsum([0, *(each.size for each in known.values())]).tolist(), strict=False))
    return summary[..., np.concatenate([first[name] + np.arange(known[name].size) for name in record])]


def _summaries(family: Family, samples: list[Sample], values: np.ndarray) -> np.ndarray:
    shape = (len(samples), len(ORBIT_STATISTICS), sum(each.size for each in family.model.recorded.values()))
    limits.RESULT_VALUES.check(math.prod(shape), "thresholds", "Use a coarser grid or a narrower range.")
    summary, cyclic = np.empty(shape), np.array([isinstance(each.curve, Cycles) for each in samples], dtype=bool)
    if not cyclic.all():
        states = np.array([each.curve.state(each.z) for each in samples if not isinstance(each.curve, Cycles)])
        summary[~cyclic] = family.problem.summary(states, values[~cyclic])
    for index in np.flatnonzero(cyclic):
        summary[index] = samples[index].curve.summary(samples[index].z)
    return summary


def _add_points(labeller: Labeller, row: list[str], diagram: Diagram, samples: list[Sample]) -> None:
    family, count = diagram.family, len(samples)
    kinds, omegas, coefficients = [""] * count, np.full(count, np.nan), np.full(count, np.nan)
    for index, sample in enumerate(samples):
        if isinstance(sample.curve, Locus) and sample.curve.oscillating:
            omegas[index], coefficients[index] = sample.curve.omega(sample.z), sample.curve.coefficient(sample.z, True)
    places = {id(sample): index for index, sample in enumerate(samples)}
    for point in diagram.points:
        if (index := places.get(id(point.sample), -1)) >= 0:
            kinds[index], omegas[index], coefficients[index] = point.kind, point.omega, point.coefficient
    unit = "" if family.discrete or not family.model.about.time_unit else f"1/{family.model.about.time_unit}"
    labeller.add("kind", row, _texts(kinds), "the kind of special point, if it is one")
    labeller.add("omega", row, omegas, "angular frequency of the critical mode", unit)
    labeller.add("coefficient", row, coefficients, "cubic coefficient of the normal form")
    words = ("" if np.isnan(each) else criticality(each) for each in coefficients)
    labeller.add("criticality", row, _texts(words), "supercritical if the cycles born here are stable")


def _add_stability(
    labeller: Labeller, row: list[str], diagram: Diagram, samples: list[Sample], values: np.ndarray
) -> None:
    family = diagram.family
    cyclic = np.array([isinstance(each.curve, Cycles) for each in samples])
    periods = np.array([each.curve.period(each.z) if on else np.nan for each, on in zip(samples, cyclic, strict=True)])
    if family.discrete:
        periods[~cyclic] = 1
    if season := family.model.period:
        periods *= evaluate([season], family.model.varying(family.varied)(values).values)[0]
    labeller.add("stable", row, _stable(diagram, samples, values), "whether small disturbances die away")
    labeller.add("period", row, periods, "period of the cycle", family.model.about.time_unit)
    rates = leading([each.rates for each in samples])
    add_spectra(labeller, row, np.where((cyclic | family.discrete)[:, None], np.exp(rates), rates))


def _stable(diagram: Diagram, samples: list[Sample], values: np.ndarray) -> np.ndarray:
    """At a special point rounding decides the sign of the critical rate, so it never counts as stable.

    That holds also on the other branch through it, where it has no label.
    """
    family, special = diagram.family, {id(point.sample) for point in diagram.points}
    marked = np.array([id(each) in special for each in samples], dtype=bool)
    beside = (np.abs(values - values[marked].T) <= 1e-8 * np.ptp(family.ranges)).any(axis=1)
    critical = np.array([each.rates.real.max(initial=-np.inf) > -1e-7 * family.rate for each in samples], dtype=bool)
    return np.array([each.stable for each in samples], dtype=bool) & ~marked & ~(beside & critical)


def _tipping(branch: Branch) -> list[bool]:
    """Tell for each sample of a curve of special points whether all modes but the critical ones die away."""

    @cache
    def test(index: int) -> bool:
        curve, z = branch.samples[index].curve, branch.samples[index].z
        rates = curve.family.spectrum(curve.state(z), curve.value(z))
        others = np.delete(rates, np.argsort(np.abs(rates.real))[: 1 + curve.oscillating])
        return not (curve.family.unreachable(curve.state(z)) or np.any(others.real > 1e-6 * curve.family.rate))

    def between(first: int, last: int) -> list[bool]:  # spectra can be costly, so few are taken where nothing changes
        if last - first <= 1 or (last - first <= 8 and test(first) == test(last)):
            return [test(first)] * (last - first)
        return between(first, middle := (first + last) // 2) + between(middle, last)

    end = len(branch.samples) - 1
    return [*between(0, end), test(end)]


def leading(spectra: list[np.ndarray], most: int = _MODES) -> np.ndarray:
    rates = np.full((len(spectra), min(most, max(map(len, spectra), default=0))), complex(np.nan, np.nan))
    for out, found in zip(rates, spectra, strict=True):
        out[: len(found)] = found[: len(out)]
    return rates


def add_spectra(labeller: Labeller, row: list[str], values: np.ndarray) -> None:
    dimensions = [*row, labeller.dimension("mode", np.arange(values.shape[1]))]
    doc = "part of an eigenvalue; of a multiplier for a map, for seasons and on a cycle"
    labeller.add("eigenvalue_real", dimensions, values.real.copy(), f"real {doc}")
    imaginary = np.where(np.abs(values.imag) < 1e-15 * np.abs(values), 0, values.imag)
    labeller.add("eigenvalue_imag", dimensions, imaginary, f"imaginary {doc}")
