"""Lyapunov exponents: the spectrum of one run, or curves along an input."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone.views.canvas import Canvas, label
from ecotone.views.longrun.drawing import across, cases, lines
from ecotone.views.longrun.parts import inputs, needed
from ecotone.views.numbers import shown
from ecotone.views.style import COLOURS, literal


def draw_lyapunov(result: xr.Dataset, canvas: Canvas) -> list[Axes]:
    rank = needed(result, "rank")
    result = result if rank.ndim else result.expand_dims(str(rank.name))
    if not inputs(result):
        axes = canvas.axes(1, width=6.0, height=4.0)
        _spectrum(axes[0], result, str(rank.name))
    else:
        # The leading exponent gets a panel of its own, since the others may dwarf it.
        rows = 2 if result.sizes[rank.name] > 1 else 1
        axes = canvas.axes(rows, columns=1, width=7.5, height=4.2 if rows == 1 else 3.0)
        cuts = cases(result, len(COLOURS))
        for k, (name, case) in enumerate(cuts):
            for place, number in enumerate(case[rank.name].values.tolist()):
                colour = COLOURS[(k if len(cuts) > 1 else place) % len(COLOURS)]
                words = f"exponent {number}" if len(cuts) == 1 else "" if place else name
                _curve(axes[min(place, 1)], case.isel({rank.name: place}), colour, words)
    for ax in dict.fromkeys(axes):
        ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        ax.set_ylabel(label(needed(result, "exponent").rename("Lyapunov exponent")))
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize="small", frameon=False)
    return axes


def _parts(result: xr.Dataset, along: str) -> list[np.ndarray]:
    return [lines(needed(result, role), along) for role in ("exponent", "se", "resolved")]


def _spectrum(ax: Axes, result: xr.Dataset, rank: str) -> None:
    x, (value, se, resolved) = result[rank].values, _parts(result, rank)
    for each, error, sure in zip(value.T, se.T, resolved.T > 0, strict=True):
        ax.errorbar(x[sure], each[sure], 2 * error[sure], fmt="o", color=COLOURS[0], capsize=3)
        ax.plot(x[~sure], each[~sure], "x", color=COLOURS[1])
    for place, each in zip(x[:10], value.mean(axis=1), strict=False):
        ax.annotate(shown(each, 4), (place, each), (8, 4), textcoords="offset points", fontsize="small")
    ax.set(xlabel="rank", xticks=x[:: 1 + len(x) // 15], xlim=(x[0] - 0.5, x[-1] + 0.7))


def _curve(ax: Axes, result: xr.Dataset, colour: str, name: str) -> None:
    along = inputs(result)[0]
    x = across(ax, result[along])
    order = np.argsort(x)
    x, (value, se, resolved) = x[order], (each[order] for each in _parts(result, along))
    ax.plot(x, value, color=colour, linewidth=1, marker="o" if len(x) <= 25 else "", markersize=3)[0].set_label(
        literal(name)
    )
    ax.fill_between(x, (value - 2 * se).min(axis=1), (value + 2 * se).max(axis=1), color=colour, alpha=0.2, linewidth=0)
    ax.plot(x, np.where(resolved, np.nan, value), "x", color=colour, markersize=4)
