"""What the studies of life histories share: residents over a list of values, and where their evolution ends."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.optimize import brentq

from ecotone.analysis.evolution.landscape import Community, Landscape
from ecotone.analysis.evolution.trees import Grower
from ecotone.base.errors import EcotoneWarning
from ecotone.engines.structured.model import StructuredModel
from ecotone.model.base import Model
from ecotone.model.quantities import Output
from ecotone.structured import life_history
from ecotone.views.style import literal

HOLLOW = "Hollow points rest on an unstable equilibrium."
_ENDS = {"resting": "at rest", "most_types": "branches", "not_viable": "not viable"}


@contextmanager
def quietly() -> Iterator[None]:
    """For work whose notices the study words itself."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", EcotoneWarning)
        yield


class Residents:
    """A model's own residents as some inputs vary. Each is solved from the nearest that is known."""

    def __init__(self, model: Model, trait: str, ranges: Mapping[str, Any]) -> None:
        spans = [(min(each), max(each)) for each in ranges.values()]
        self._shape = Landscape(model, trait, [model.address(name) for name in ranges], spans).shape()

    def _at(self, values: Any) -> Community:
        values = np.reshape(values, (-1, len(self._shape.landscape.varied)))
        return self._shape.settle(np.tile(self._shape.landscape.start, (len(values), 1)), values)

    def gradients(self, values: Any) -> np.ndarray:
        """Return the selection on the trait, or NaN where the residents cannot persist."""
        with quietly():
            return self._at(values).gradients()[:, 0]

    def table(self, values: Any) -> pd.DataFrame:
        with quietly():
            residents = self._at(values).residents
            return pd.DataFrame({**residents.observed(), "stable": residents.attractor == "equilibrium"})


def evolved(model: Model, traits: Sequence[str], cases: Sequence[Mapping[str, float]]) -> pd.DataFrame:
    """Follow the canonical equation to its end in each case, from where it ended in the case before."""
    rows, start = [], dict[str, float]()
    for case in cases:
        with quietly():
            variant = model.replace({**start, **case})
            bounds = Landscape(variant, list(traits)).bounds
            landscape = Landscape(variant, list(traits), covariance=[np.ptp(each) ** 2 for each in bounds.values()])
            ending, final = (grower := Grower(landscape, None, 1)).grow().end, grower.final
            row = {**case, **dict.fromkeys(traits, np.nan), "ending": _ENDS.get(ending, ending), "stable": False}
            if final and final.viable[0]:
                start = dict(zip(landscape.names, final.points[0].tolist(), strict=True))
                row |= {name: column[0] for name, column in final.residents.observed().items()} | start
                row["stable"] = final.residents.attractor[0] == "equilibrium"
                if ending == "resting" and any(start[name] in bounds[name] for name in start):
                    row["ending"] = "on a bound"
        rows.append(row)
    return pd.DataFrame(rows)


def empty_r0(model: Model, **values: float) -> float:
    with quietly():
        return float(life_history(model.replace(values), environment="start", at_ages=[0])["R0"])


def viability_limit(model: Model, name: str, low: float, high: float) -> float:
    """Return the value at which R0 in the empty habitat is 1, or NaN if that is not in the range."""
    try:
        return float(brentq(lambda value: empty_r0(model, **{name: value}) - 1, low, high, xtol=1e-7 * high))
    except ValueError:
        return np.nan


def axis_label(model: Model, name: str) -> str:
    """Return a parameter's or an output's name with its unit, and its meaning if that is short."""
    known = {**model.parameters, **model.recorded}.get(name, Output(name))
    meaning = f"{known.doc}, {name}" if 0 < len(known.doc) <= 28 else name
    return literal(meaning + f" ({known.unit})" * bool(known.unit))


def draw_cases(ax: Axes, model: Model, table: pd.DataFrame, across: str, up: str, label: str = "") -> Line2D:
    """Draw a line of cases, hollow where the residents' equilibrium is unstable."""
    (line,) = ax.plot(table[across], table[up], "o-", markersize=5, label=literal(label))
    shaky = table[~table["stable"].astype(bool)]
    ax.plot(shaky[across], shaky[up], "o", markersize=5, color=line.get_color(), markerfacecolor="white")
    model = model.at_rest() if isinstance(model, StructuredModel) else model
    ax.set(xlabel=axis_label(model, across), ylabel=axis_label(model, up))
    return line


def instability(table: pd.DataFrame, trait: str) -> list[str]:
    """Say how many of some evolved states rest on an unstable equilibrium."""
    found = table.dropna(subset=trait)
    count = int((~found["stable"].astype(bool)).sum())
    return [
        f"{count} of these {len(found)} results rest on an unstable equilibrium (hollow points), which the population "
        "does not stay at. Set fitness_on=simulation for invasion on the cycle."
    ] * bool(count)


def trend(values: Any) -> str:
    """Word how some numbers change."""
    values = np.asarray(values, dtype=float)
    changes = np.diff(values[np.isfinite(values)])
    signs = np.sign(changes[np.abs(changes) > 5e-3 * np.nanmax(np.abs(values), initial=0)])
    turns = [sign for k, sign in enumerate(signs) if not k or sign != signs[k - 1]]
    return ", then ".join("rises" if sign > 0 else "falls" for sign in turns) or "hardly changes"
