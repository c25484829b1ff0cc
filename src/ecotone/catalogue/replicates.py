"""Replicated runs of labelled cases, for the studies of stochastic models: their table, wording and figure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

from ecotone.base.errors import ComputationError, InputError
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model
from ecotone.views.style import COLOURS, panels

Factors = Mapping[str, Mapping[Any, Mapping[str, Any]]]  # {factor: {level: {parameter: value}}}


@dataclass(frozen=True)
class Replicated:
    """`values` has each output as (level of each factor, ..., replicate). A replicate has one seed in all cases."""

    factors: Factors
    values: Mapping[str, np.ndarray]

    def of(self, output: str, *levels: Any) -> np.ndarray:
        places = (list(known).index(level) for known, level in zip(self.factors.values(), levels, strict=False))
        return self.values[output][tuple(places)]

    def mean(self, output: str, *levels: Any) -> float:
        return mean_and_error(self.of(output, *levels))[0]

    def says(self, output: str, *levels: Any) -> str:
        return spread(self.of(output, *levels))

    def table(self) -> pd.DataFrame:
        rows = [
            dict(zip(self.factors, levels, strict=True)) | {name: self.says(name, *levels) for name in self.values}
            for levels in product(*self.factors.values())
        ]
        return pd.DataFrame(rows)

    def numbers(self) -> list[dict[str, Any]]:
        """Return each case, with the mean and SD among replicates of each output."""

        def summary(values: np.ndarray) -> dict[str, float]:
            return {"mean": float(pd.Series(values).mean()), "sd": float(pd.Series(values).std())}

        return [
            dict(zip(self.factors, levels, strict=True))
            | {name: summary(self.of(name, *levels)) for name in self.values}
            for levels in product(*self.factors.values())
        ]

    def figure(self, labels: Mapping[str, str], columns: int = 3, width: float = 4.2) -> Figure:
        """Draw outputs over the first factor, coloured by any second. Dots are runs, and bars their means."""
        (name, across), *second = self.factors.items()
        kinds = list(second[0][1]) if second else [None]
        crowded = sum(len(str(each)) for each in across) > 9 * width
        slanted: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded else {}
        figure, axes = panels(len(labels), columns=columns, width=width, height=3.3)
        for ax, (output, label) in zip(axes, labels.items(), strict=True):
            for (place, level), (k, kind) in product(enumerate(across), enumerate(kinds)):
                values, at = self.of(output, level, kind), place + 0.7 * ((k + 0.5) / len(kinds) - 0.5)
                ax.plot(np.full(len(values), at), values, "o", color=COLOURS[k], markersize=3, alpha=0.5)
                mean = mean_and_error(values)[0]
                ax.plot(at, mean, "_", color=COLOURS[k], markersize=12, markeredgewidth=2.5, label=kind)
            ax.set_xticks(range(len(across)), list(map(str, across)), fontsize="small", **slanted)
            ax.set(xlabel=name, ylabel=label, xlim=(-0.5, len(across) - 0.5))
        if second:
            legend(figure, 6)
            for each in figure.legends:
                each.set_title(second[0][0])
        return figure


def crossed(setup: Setup, model: Model, factors: Factors, outputs: Sequence[str], **options: Any) -> xr.Dataset:
    """Sweep every combination of the factors' levels. A run that fails stops the study, which it would bias."""
    cases = [
        {key: value for changes in levels for key, value in changes.items()}
        for levels in product(*(factor.values() for factor in factors.values()))
    ]
    now = model.values
    base = {key: now[key] for case in cases for key in case}
    grid = setup.sweep(model, cases=[base | case for case in cases], outputs=list(outputs), **options)
    status, reasons = grid["status"].values, grid["reason"].values
    if (refused := status == "refused").any():
        raise InputError(f"{model.about.name}: {reasons[refused][0]}")
    if (failed := ~np.isin(status, ("ok", "extinct"))).any():
        raise ComputationError(f"{model.about.name}: {reasons[failed][0]}")
    return grid


def replicated(
    setup: Setup, model: Model, factors: Factors, outputs: Sequence[str], stat: str, **options: Any
) -> Replicated:
    """Run every combination of the factors' levels, and keep one statistic of the tail. `options` go to the sweep."""
    grid = crossed(setup, model, factors, outputs, **options)
    shape, values = [*map(len, factors.values()), grid.sizes["replicate"]], dict[str, np.ndarray]()
    for name in outputs:
        columns = grid[name].sel(stat=stat).values.reshape(*shape, -1)
        values |= {element: columns[..., k] for k, element in enumerate(model.recorded[name].elements)}
    return Replicated(factors, values)


def mean_and_error(values: np.ndarray) -> tuple[float, float]:
    """Return the mean and its standard error, over the runs in which a value is defined."""
    known = values[np.isfinite(values)]
    error = known.std(ddof=1) / math.sqrt(len(known)) if len(known) > 1 else math.nan
    return float(known.mean()) if len(known) else math.nan, float(error)


def spread(values: np.ndarray) -> str:
    mean, error = mean_and_error(values)
    return "undefined" if math.isnan(mean) else num(mean) + f" ± {float(f'{error:.2g}'):g}" * (error > 1e-12)


def direction(differences: np.ndarray) -> int:
    """Return the sign of a mean difference if its 95% interval leaves out 0, or else 0."""
    (mean, error), count = mean_and_error(differences), np.isfinite(differences).sum()
    return int(np.sign(mean)) if count > 1 and abs(mean) > stats.t.ppf(0.975, count - 1) * error else 0


def change(differences: np.ndarray) -> str:
    """Word a difference between cases, from its value in each replicate."""
    if sign := direction(differences):
        return f"{'higher' if sign > 0 else 'lower'} by {spread(sign * differences)}"
    return f"not clearly different ({spread(differences)})"
