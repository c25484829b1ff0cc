"""Maps of the outcomes over the exponents, and over the curvatures of benefit and cost."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecotone.analysis.evolve import evolve
from ecotone.catalogue.public_goods.studies.runs import DIVIDED, GENERALISTS, ONE_GOOD, SHAPING
from ecotone.catalogue.public_goods.theory import symmetric
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_OUTCOMES = {
    GENERALISTS: COLOURS[0],
    "lopsided generalists": COLOURS[5],
    DIVIDED: COLOURS[1],
    "high and low investors": COLOURS[2],
    "branching in both ways": COLOURS[3],
    ONE_GOOD: COLOURS[4],
    "no investment": "0.35",
    "upper bound": "0.75",
    "neutral": "black",
    "no attractor found": "white",
    "other branching": "0.9",
}
_NAMES = {"p": "exponent of the benefit, p", "q": "exponent of the cost, q"}
_NAMES |= {"b2": "curvature of the benefit, b2", "c2": "curvature of the cost, c2"}


@dataclass(frozen=True)
class _Map:
    title: str
    ticks: dict[str, np.ndarray]
    outcome: np.ndarray
    rival: np.ndarray  # where a bound attracts beside a point inside
    investment: np.ndarray
    agrees: np.ndarray  # with the closed forms


def answer(setup: Setup) -> Section:
    model, count = setup.model(), 72 if setup.full else 24
    exponents = {"p": _centres(-3, 3, count), "q": _centres(0, 2.1, count)}
    curvatures = {"b2": _centres(-3, 0.5, count), "c2": _centres(-1.2, 0.6, count)}
    values, plain = model.values, model.replace(p=0, q=2)
    maps = [
        _map(setup, model, exponents, f"b2 = {values['b2']:g}, c2 = {values['c2']:g}"),
        _map(setup, model, curvatures, f"p = {values['p']:g}, q = {values['q']:g}"),
        _map(setup, plain, curvatures, "p = 0, q = 2"),
    ]
    shares = [pd.Series(each.outcome.ravel()).value_counts(normalize=True) for each in maps]
    findings = [
        f"Over ({', '.join(each.ticks)}) at {each.title}: "
        + ", ".join(f"{name} {share:.0%}" for name, share in found.items() if share >= 0.005)
        + "."
        for each, found in zip(maps, shares, strict=True)
    ]
    agreeing, cells = sum(int(each.agrees.sum()) for each in maps), sum(each.agrees.size for each in maps)
    findings.append(
        "By the closed forms, even generalists attract if b2 < c2 and p < q, given a positive marginal cost. They "
        "then split into specialists if q < 1 + (p - 1)/n, and into high and low investors if c2 < b2/n. "
        f"The numerical search agrees in {agreeing:,} of {cells:,} cells."
    )
    table = pd.DataFrame({each.title: found for each, found in zip(maps, shares, strict=True)}).fillna(0)
    return Section(
        "The nonlinearities",
        findings,
        {"What attracts a single type (above), and what it invests there before any split (below).": _figure(maps)},
        {"Share of each map": table.rename_axis("outcome").reset_index()},
        {"agreeing": agreeing, "cells": cells, "shares": table.to_dict()},
        f"Each map has {count} x {count} cells. A cell is named for its attractor inside the bounds if it has one, and "
        "else for the one nearest to the start. The closed forms tell in which direction a branching point splits.",
    )


def _centres(low: float, high: float, count: int) -> np.ndarray:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _map(setup: Setup, model: Model, ticks: dict[str, np.ndarray], title: str) -> _Map:
    found = evolve(model, ticks, workers=setup.workers, progress=setup.progress)
    known = symmetric(model.values | dict(zip(ticks, np.meshgrid(*ticks.values(), indexing="ij"), strict=True)))
    words = found["outcome"].values.astype(str)
    css, branching, bound, neutral = (np.char.find(words, k) >= 0 for k in ("css", "branching", "boundary", "neutral"))
    x, y = found["x"].values, found["y"].values
    effort, allocation = known.effort_curvature > 0, known.allocation_curvature > 0
    splits = branching & known.attracts
    cases = {
        "branching in both ways": splits & effort & allocation,
        DIVIDED: splits & allocation,
        "high and low investors": splits & effort,
        GENERALISTS: css & known.attracts,
        "lopsided generalists": css,
        "other branching": branching,
        "neutral": neutral,
        "no attractor found": ~bound,
        "no investment": x + y == 0,
        ONE_GOOD: np.minimum(x, y) == 0,
    }
    outcome = np.select(list(cases.values()), list(cases), "upper bound")
    evenly = (css | branching) & np.isclose(x, y, atol=1e-4) & (x > 0) & (x < model.values["z_max"])
    agrees = np.where(known.attracts, np.where(effort | allocation, branching, css), ~evenly)
    agrees |= neutral & (np.abs(known[1:]).min(axis=0) < 1e-9)  # a cell exactly on a border
    investment = np.where(known.attracts & (css | branching), 2 * known.effort, x + y)
    return _Map(title, ticks, outcome, (css | branching) & bound, investment, agrees)


def _figure(maps: list[_Map]) -> Figure:
    figure, axes = panels(6, width=3.8, height=3.5)
    top = max(np.nanmax(each.investment, initial=1e-9) for each in maps)
    for above, below, each in zip(axes[:3], axes[3:], maps, strict=True):
        _draw_outcomes(above, each)
        mesh = below.pcolormesh(*each.ticks.values(), each.investment.T, vmin=0, vmax=top, cmap="magma_r")
        for ax in (above, below):
            ax.set(**{key: _NAMES[name] for key, name in zip(("xlabel", "ylabel"), each.ticks, strict=True)})
    figure.colorbar(mesh, ax=axes[3:], label="investment, x + y")
    seen = [name for name in _OUTCOMES if any((each.outcome == name).any() for each in maps)]
    keys = [Patch(facecolor=_OUTCOMES[name], edgecolor="0.5", label=name) for name in seen]
    keys.append(Patch(facecolor="white", edgecolor="0.2", hatch="....", label="a bound attracts too"))
    figure.legend(handles=keys, loc="outside upper center", ncols=5, frameon=False, fontsize="small")
    return figure


def _draw_outcomes(ax: Axes, found: _Map) -> None:
    codes, colours = np.vectorize(list(_OUTCOMES).index)(found.outcome), ListedColormap(list(_OUTCOMES.values()))
    ax.pcolormesh(*found.ticks.values(), codes.T, cmap=colours, vmin=-0.5, vmax=len(_OUTCOMES) - 0.5)
    if found.rival.any():
        ax.contourf(*found.ticks.values(), found.rival.T, [0.5, 1.5], colors="none", hatches=["...."])
    ax.set_title(found.title, fontsize="medium")


def _unfit(setup: Setup) -> str:
    values = setup.model().values
    return "" if values["presence"] == 1 and np.isfinite([values["p"], values["q"]]).all() else _NEEDS


_NEEDS = "its closed forms need full groups and finite exponents"
STUDY = Study("nonlinearities", "What do the nonlinearities of benefit and cost do?", answer, SHAPING, _unfit)
