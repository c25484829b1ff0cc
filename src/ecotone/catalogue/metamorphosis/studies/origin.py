"""Where a little metamorphosis pays in a population that has none."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.ticker import LogLocator, NullFormatter
from scipy.optimize import brentq

from ecotone.catalogue.reporting import joined, num, nums
from ecotone.catalogue.selection import Residents
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_DEATHS, _SECOND = (0.0, 0.5, 1.0), "resource 2 without fish, R2max (µg/L)"
_CAPTION = (
    "Left: where a little metamorphosis invades (green), where it does not (grey), and where the ancestor cannot "
    "persist (white). The cross is the model's own habitat. Right: selection at its own R1max, for each share that a "
    "full metamorphosis kills."
)
_METHOD = (
    "The gradient is one-sided at theta = 0, at the ancestor's equilibrium. Deaths in metamorphosis lower it by "
    "exactly mu_meta, and its cost in reserves is always paid."
)


def _threshold(residents: Residents, first: float, seconds: np.ndarray, deaths: float) -> float:
    """Return the least R2max at which selection turns in favour."""
    slopes = residents.gradients([(first, second) for second in seconds]) - deaths
    if not len(turns := np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0))):
        return np.nan
    ends = seconds[turns[0] : turns[0] + 2]
    return float(brentq(lambda second: residents.gradients([first, second])[0] - deaths, *ends, xtol=1e-5 * ends[0]))


def _plain_log(axis: Axis) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def _draw_map(ax: Axes, firsts: np.ndarray, seconds: np.ndarray, gradients: np.ndarray) -> None:
    signs = np.sign(gradients.reshape(len(firsts), -1).T)
    edges = (
        1e6 * np.append(levels, levels[-1] * (ratio := levels[1] / levels[0])) / np.sqrt(ratio)
        for levels in (firsts, seconds)
    )
    ax.pcolormesh(*edges, signs, cmap=ListedColormap(["0.85", COLOURS[2]]), vmin=-1, vmax=1)
    ax.set(xscale="log", yscale="log", xlabel="resource 1 without fish, R1max (µg/L)", ylabel=_SECOND)
    _plain_log(ax.xaxis)
    _plain_log(ax.yaxis)


def _draw_line(ax: Axes, seconds: np.ndarray, slopes: np.ndarray, deaths: list[float]) -> None:
    for share in deaths:
        ax.plot(1e6 * seconds, slopes - share, ".-", label=f"mu_meta = {share:g}")
    ax.axhline(0, color="0.7", linewidth=0.8)
    ax.set(xscale="log", xlabel=_SECOND, ylabel="dR0/dtheta at theta = 0")
    _plain_log(ax.xaxis)
    ax.legend(frameon=False)


def answer(setup: Setup) -> Section:
    model, count = setup.model(), 21 if setup.full else 5
    first, second, own = (model.values[name] for name in ("R1max", "R2max", "mu_meta"))
    firsts, seconds = first * np.geomspace(0.5, 4, count), second * np.geomspace(0.5, 4, count)
    residents = Residents(model.replace(theta=0, mu_meta=0), "theta", {"R1max": firsts, "R2max": seconds})
    here, deaths = float(residents.gradients([first, second])[0]) - own, sorted({*_DEATHS, own})
    limits = {each: _threshold(residents, first, seconds, each) for each in deaths}
    table = pd.DataFrame(itertools.product(firsts, seconds), columns=["R1max", "R2max"])
    table["gradient without deaths"] = slopes = residents.gradients(table.to_numpy())
    figure, (left, right) = panels(2, height=3.4)
    _draw_map(left, firsts, seconds, slopes - own)
    left.plot(1e6 * first, 1e6 * second, "k+")
    line = np.union1d(seconds, [each for each in limits.values() if each > 0])
    _draw_line(right, line, residents.gradients([(first, each) for each in line]), deaths)
    verdict = f"has dR0/dtheta = {num(here)}, so metamorphosis {'can' if here > 0 else 'cannot'} arise"
    levels = (f"{limit * 1e6:.4g}" if limit > 0 else "none in the range" for limit in limits.values())
    findings = [
        f"At the model's own resources, an ancestor without it {'cannot persist' if np.isnan(here) else verdict}.",
        f"At its own R1max, selection turns in favour above R2max = {joined(levels)} µg/L, if metamorphosis kills a "
        f"share of {nums(deaths)}.",
        f"The ancestor persists in {np.isfinite(slopes).sum()} of the {len(slopes)} cells. At those costs "
        f"metamorphosis can arise in {joined(str(np.sum(slopes > share)) for share in deaths)} of them.",
    ]
    numbers = {"gradient": here, "threshold_R2max": limits[own], "map": table}
    return Section("The origin of metamorphosis", findings, {_CAPTION: figure}, {}, numbers, _METHOD)


STUDY = Study("origin", "When do the benefits of metamorphosis outweigh its costs?", answer, ("theta",))
