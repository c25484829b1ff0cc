"""A growth curve as yearly moves between length classes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.fisheries import growth, limits
from ecotone.fisheries.options import numbers, positive, round_width, span
from ecotone.fisheries.records import Found, Value, axis, with_unit
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.saved import is_estimate, opened, value_of
from ecotone.fisheries.sheets import Request
from ecotone.solving.transitions import growth_transitions


def read(request: Request) -> Sample:
    if not is_estimate(request.data):
        return growth.read(request)
    source, result = opened(request.data)
    if result.attrs["method"] != "growth" or "group" in result.variables or request.columns or request.where:
        raise InputError(f"{source}: growth transitions take a table of fish, or one estimate of growth as it is.")
    values = {name: np.array([value_of(result, name)]) for name in ("L_inf", "k")}
    unit = request.units.get("length", result.attrs["length_unit"])
    return replace(Sample(source, values, np.zeros(1, int)), units={"length": unit})


def fit(
    sample: Sample, *, L_inf: Any = None, k: Any = None, growth_cv: Any = None, edges: Any = None, width: Any = None
) -> Found:
    unit, given = sample.units.get("length", ""), {"L_inf": L_inf, "k": k}
    if any((value is None) != bool(sample.values) for value in given.values()):
        raise InputError("Growth transitions take either ages and lengths, or both L_inf and k (--set L_inf=40).")
    statistics = {}
    if "age" in sample.values:
        curve = growth.fit(sample)
        parameters, statistics = {name: curve.parameters[name] for name in given}, curve.statistics
    else:
        known = {name: sample[name][0] if sample.values else given[name] for name in given}
        parameters = {
            name: Value(positive(name, known[name]), unit=each) for name, each in (("L_inf", unit), ("k", "1/yr"))
        }
    top, rate = (positive(name, value.estimate) for name, value in parameters.items())
    if growth_cv is None:
        sample.note("growth_cv is 0.25, an illustrative value: lengths at age do not tell it (--set growth_cv=...).")
    scatter = positive("growth_cv", 0.25 if growth_cv is None else growth_cv, zero=True)
    cuts = _edges(edges, width, top)
    G, middles = growth_transitions(cuts, top, rate, scatter), (cuts[1:] + cuts[:-1]) / 2
    if cuts[-1] < 0.95 * top:
        sample.note(
            f"The top edge lies below L_inf, so the last class gathers all fish above {with_unit(cuts[-2], unit)}."
        )
    moved = np.arange(len(G)) @ G[:, 0]
    return Found(
        parameters | {"growth_cv": Value(scatter)},
        statistics,
        {
            "edges": ("edge", cuts),
            "to": ("to", middles, axis("length a year later", unit)),
            "from": ("from", middles, axis("length", unit)),
            "transitions": (("to", "from"), G),
        },
        [
            f"There are {len(G)} classes from {cuts[0]:.4g} to {with_unit(cuts[-1], unit)}. In a year a fish "
            f"of the first moves up {moved:.2g} classes on average.",
            "The matrix is 'transitions' in --json and in a saved result. Its columns are the classes of origin.",
        ],
    )


def _edges(edges: Any, width: Any, top: float) -> np.ndarray:
    """Return the classes' edges: those listed, or even ones over a span, which by default runs from 0 to L_inf."""
    spanned = edges is None or (":" in edges if isinstance(edges, str) else len(numbers("edges", edges)) == 2)
    if isinstance(edges, str) and edges.count(":") == 2 and width is None:
        low, high, count = numbers("edges", edges, ":")
        limits.CLASSES.check(count - 1, "edges")
        cuts = np.linspace(low, high, int(count) if count > 0 and not count % 1 else 0)
    elif spanned:
        low, high = numbers("edges", (0, top) if edges is None else span("edges", edges))
        step = round_width(max(high - low, 1e-12), 20) if width is None else positive("width", width)
        limits.CLASSES.check((high - low) / step, "edges")
        cuts = low + step * np.arange(math.ceil((high - low) / step - 1e-9) + 1)
    elif width is not None:
        raise InputError("width goes with edges LOW:HIGH, and not with a list of edges.")
    else:
        cuts = numbers("edges", edges)
    limits.CLASSES.check(len(cuts) - 1, "edges")
    if len(cuts) < 3 or cuts[0] < 0 or np.any(np.diff(cuts) <= 0):
        raise InputError(f"edges must rise from 0 or more and make at least 2 classes, unlike {quoted(cuts.tolist())}.")
    return cuts
