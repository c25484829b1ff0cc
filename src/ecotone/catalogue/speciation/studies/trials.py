"""What the studies share: replicated runs of listed cases, a row of outcomes for each, and their figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.replicates import Factors, Replicated, crossed
from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model
from ecotone.views.style import panels

_TAIL = 20
_MEANS = (
    "N", "trait_sd", "clusters", "isolation", "F_ST", "linkage", "maladaptation", "occupied",
    "mean_sigma_d", "mean_sigma_m", "mean_m",
)  # fmt: skip
_SHARES = ("branched", "speciated")
LABELS = {
    "branched": "share of runs with 2+ clusters",
    "speciated": "share of runs with species",
    "extinct": "share of runs that died out",
    "N": "individuals",
    "l": "correlation length, l",
    "sigma_d": "dispersal, sigma_d",
    "trait_sd": "SD of u",
    "occupied": "occupied share of the area",
    "linkage": "linkage (mean r²)",
    "mean_sigma_d": "dispersal, sigma_d",
    "mean_sigma_m": "mating distance, sigma_m",
    "mean_m": "assortment, m",
}
LANDSCAPES = {
    "flat": {"slope": 0, "curvature": 0, "amplitude": 0},
    "gradient": {"slope": 1, "curvature": 0, "amplitude": 0},
    "curved": {"slope": 0, "curvature": 3, "amplitude": 0},
    "patchy": {"slope": 0, "curvature": 0, "amplitude": 0.3},
}
QUICK_MUTATION = 0.05  # ten times the default, so that dispersal and mate choice can move within a run


@dataclass(frozen=True)
class Trials:
    """`runs` has a row for each run, and `table` one for each case. Both start with the cases' labels."""

    runs: pd.DataFrame
    table: pd.DataFrame
    method: str

    def count(self, outcome: str, **labels: Any) -> str:
        chosen = self.of(**labels)[outcome]
        return f"{int(chosen.sum())} of {len(chosen)}"

    def mean(self, outcome: str, **labels: Any) -> float:
        return float(self.of(**labels)[outcome].mean())

    def says(self, outcome: str, **labels: Any) -> str:
        value = self.mean(outcome, **labels)
        return num(value) if np.isfinite(value) else "undefined"

    def of(self, **labels: Any) -> pd.DataFrame:
        return self.runs[(self.runs[list(labels)] == pd.Series(labels)).all(axis=1)]


def trials(setup: Setup, model: Model, factors: Mapping[str, Any], replicates: int, until: float = 600) -> Trials:
    """Run every combination of the factors. Each is a parameter's values, or {label: {parameter: value}}.

    At full size, runs are three times as long and there are 20 of each case.
    """
    replicates, until = (20, 3 * until) if setup.full else (replicates, until)
    levels = {key: each if isinstance(each, Mapping) else {v: {key: v} for v in each} for key, each in factors.items()}
    labels, outputs = list(product(*levels.values())), [*_MEANS, *_SHARES, "branching_time"]
    grid = crossed(setup, model, levels, outputs, replicates=replicates, until=until, tail=_TAIL)
    runs = pd.DataFrame([row for row in labels for _ in range(replicates)], columns=list(factors))
    for name in (*_SHARES, "branching_time", *_MEANS):
        runs[name] = grid[name].sel(stat="final" if name == "branching_time" else "mean").values.ravel()
    runs[list(_SHARES)] = (runs[list(_SHARES)] > 0.5).astype(float)
    runs["extinct"], runs["extinct_at"] = grid["status"].values.ravel() == "extinct", grid["extinct_at"].values.ravel()
    table = runs.groupby(list(factors), sort=False).mean().dropna(axis=1, how="all").reset_index()
    for name in _SHARES if "isolation" in table else _SHARES[:1]:
        table[f"{name}_low"], table[f"{name}_high"] = wilson(table[name].to_numpy(), replicates)
    method = (
        f"{replicates} runs of each case, of {until:g} lifetimes, with p_mut = {num(model.values['p_mut'])}. A run "
        f"counts as branched or speciated if it was for most of its last {_TAIL} lifetimes; the shares have 95% Wilson "
        "intervals. The rest are means over that time, of the runs in which they are defined."
        f"{'' if setup.full else ' So few runs give only a sketch: see --full.'}"
    )
    return Trials(runs, table, method)


def wilson(share: np.ndarray, count: int, z: float = 1.96) -> tuple[np.ndarray, np.ndarray]:
    half = z * np.sqrt(share * (1 - share) / count + (z / count / 2) ** 2)
    centre, scale = share + z**2 / count / 2, 1 + z**2 / count
    return np.maximum((centre - half) / scale, 0), np.minimum((centre + half) / scale, 1)


def maps(found: Trials, across: str, up: str, outcomes: Sequence[str]) -> Figure:
    """Draw each outcome over two factors, with its value in each cell."""
    figure, axes = panels(len(outcomes), columns=2 if len(outcomes) == 4 else 3, width=4, height=3)
    for ax, outcome in zip(axes, outcomes, strict=True):
        cells = found.runs.pivot_table(outcome, up, across, dropna=False, sort=False).astype(float)
        top = 1 if outcome in (*_SHARES, "extinct", "occupied") else np.nanmax(cells.to_numpy(), initial=0) or 1
        ax.imshow(cells, origin="lower", aspect="auto", cmap="Blues", vmin=0, vmax=1.7 * top)
        for (row, column), value in np.ndenumerate(cells):
            ax.text(column, row, f"{float(f'{value:.2g}'):g}" if np.isfinite(value) else "-", ha="center", va="center")
        ax.set_xticks(range(cells.shape[1]), map(str, cells.columns))
        ax.set_yticks(range(cells.shape[0]), map(str, cells.index))
        ax.set(xlabel=LABELS.get(across, across), ylabel=LABELS.get(up, up))
        ax.set_title(LABELS.get(outcome, outcome), fontsize="medium")
    return figure


def dots(found: Trials, across: str, colour: str, outcomes: Sequence[str]) -> Figure:
    """Draw each outcome with a dot for each run and a bar for the mean."""
    factors: Factors = {key: {level: {} for level in found.runs[key]} for key in (across, colour)}
    cells = [[found.of(**{across: a, colour: b}) for b in factors[colour]] for a in factors[across]]
    values = {name: np.array([[cell[name] for cell in row] for row in cells], dtype=float) for name in outcomes}
    labels = {name: LABELS.get(name, name) for name in outcomes}
    figure = Replicated(factors, values).figure(labels, 2 if len(outcomes) == 4 else 3, 4.4)
    for ax, outcome in zip(figure.axes, outcomes, strict=False):
        if outcome in (*_SHARES, "extinct"):
            ax.set_ylim(-0.05, 1.05)
        elif outcome.startswith("mean_sigma") and (found.runs[outcome] > 0).any():
            ax.set_yscale("log")
    return figure


def without_raster(setup: Setup) -> str:
    return "it compares landscapes of its own" * ("landscape" in setup.values)
