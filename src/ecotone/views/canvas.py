"""Where a figure goes, and how its parts are labelled."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.io.results import with_role
from ecotone.views.style import COLOURS, literal, panels

MOST_PANELS = 12
_ROUNDING = 1e-8  # of a value: ten times the usual error of a step


@dataclass(frozen=True)
class Canvas:
    """The user's axes, or a way to make a figure."""

    given: Axes | Sequence[Axes] | None = None
    new: Callable[..., Figure] = Figure
    title: str = ""

    def axes(self, count: int, *, share: bool = True, **layout: Any) -> list[Axes]:
        """Return an axes for each of `count` panels. With `share`, one given axes serves them all."""
        if self.given is None:
            figure, axes = panels(count, new=self.new, **layout)
            figure.suptitle(literal(self.title)[:150], fontsize="medium", wrap=True)
            return axes
        axes = list(np.ravel(np.array(self.given, dtype=object)))
        if not all(isinstance(ax, Axes) for ax in axes):
            raise InputError("ax must be a Matplotlib axes, or a list of them.")
        if len(axes) == 1 and share:
            return axes * count
        if len(axes) < count:
            raise InputError(f"This figure has {count} panels. Give as many axes, or choose fewer outputs.")
        return axes[:count]

    def rows(self, counts: Sequence[int], heights: Sequence[float], width: float = 10) -> list[list[Axes]]:
        """Return rows of panels that each fill the width, with `counts` panels in each."""
        if self.given is not None:
            axes = iter(self.axes(sum(counts), share=False))
            return [[next(axes) for _ in range(count)] for count in counts]
        figure = self.new(figsize=(width, sum(heights) + 0.3), layout="constrained")
        figure.suptitle(literal(self.title)[:150], fontsize="medium", wrap=True)
        # Neighbouring rows of one length share a subfigure, which lines them up and frees them from the others.
        blocks = [list(rows) for _, rows in groupby(zip(counts, heights, strict=True), key=lambda row: row[0])]
        ratios = [[height for _, height in block] for block in blocks]
        parts = figure.subfigures(len(blocks), squeeze=False, height_ratios=[sum(each) for each in ratios])[:, 0]
        found = [
            list(row)
            for part, block, each in zip(parts, blocks, ratios, strict=True)
            for row in part.subplots(len(block), block[0][0], squeeze=False, height_ratios=each)
        ]
        for ax in chain(*found):
            ax.set_prop_cycle(color=COLOURS)
            ax.spines[["top", "right"]].set_visible(False)
        return found

    @property
    def single(self) -> bool:
        """Whether the user gave one axes for everything."""
        return self.given is not None and np.size(np.array(self.given, dtype=object)) == 1


def label(variable: xr.DataArray) -> str:
    """Return an axis label: the meaning if it is short, the name, and the unit."""
    doc, unit = variable.attrs.get("long_name", ""), variable.attrs.get("units")
    telling = 0 < len(doc) <= 20 and variable.name not in (doc, doc.replace(" ", "_"))
    name = f"{doc}, {variable.name}" if telling else str(variable.name)
    return literal(f"{name} ({unit[:30]})" if unit else name)


def chosen(result: xr.Dataset, outputs: str | Sequence[str] | None) -> list[str]:
    """Return the quantities to draw: those asked for, or else those that the model shows first, or its states."""
    known = with_role(result, "state", "output")
    if outputs is None:
        shown = [name for name in json.loads(result.attrs.get("shown", "[]")) if name in known]
        return shown or with_role(result, "state") or known
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    for name in names or [""]:
        if name not in known:
            raise InputError(f"The result has no state or output {quoted(name)}. {suggestion(name, known)}")
    return names


def many_lines(ax: Axes, x: np.ndarray, lines: np.ndarray, names: Sequence[Any], interest: np.ndarray) -> None:
    """Draw (point, line) values. The most interesting few get a colour and a legend entry, and the rest are grey."""
    named = np.argsort(-np.nan_to_num(interest), kind="stable")[: len(COLOURS) - 1]
    others = np.setdiff1d(np.arange(len(names)), named)
    if len(others):
        ax.plot(x, lines[:, others], color="0.78", linewidth=0.6)[0].set_label(f"{len(others)} others")
    for colour, line in zip(COLOURS, np.sort(named), strict=False):
        ax.plot(x, lines[:, line], color=colour, linewidth=1.3, label=literal(names[line])[:30])
    ax.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def scale(ax: Axes, values: np.ndarray, log: bool | None) -> None:
    """Use a logarithmic axis if asked, or if the medians of several (point, line) values differ a thousandfold."""
    finite = np.where(np.isfinite(values), values, 0)
    typical = np.median(finite, axis=0)
    typical = typical[typical > 1e-12 * finite.max(axis=0).clip(0)]  # a line that dies away does not count
    if log is None:
        log = bool(finite.min() >= 0 and len(typical) > 2 and typical.max() > 1e3 * typical.min())
    if log and finite.max() > 0:
        ax.set_yscale("log", nonpositive="mask")


def hide_rounding(ax: Axes) -> None:
    """Widen an axis that has zoomed in on the rounding errors of a constant."""
    for scale, free, (low, high), widen in (
        (ax.get_xscale(), ax.get_autoscalex_on(), ax.get_xlim(), ax.set_xlim),
        (ax.get_yscale(), ax.get_autoscaley_on(), ax.get_ylim(), ax.set_ylim),
    ):
        if scale == "linear" and free and 0 < high - low < _ROUNDING * abs(high):
            widen(low - 0.05 * abs(low), high + 0.05 * abs(high))


def merge_labels(axes: Sequence[Axes], variables: Sequence[xr.DataArray]) -> None:
    """Label each panel, or give a legend to one that holds several quantities."""
    for ax in dict.fromkeys(axes):
        held = [variable for other, variable in zip(axes, variables, strict=True) if other is ax]
        units = {variable.attrs.get("units", "") for variable in held}
        ax.set_ylabel(
            label(held[0]) if len(held) == 1 else literal(units.pop() or "value") if len(units) == 1 else "value"
        )
        if 1 < len(held) <= 2 * len(COLOURS):
            ax.legend(fontsize="small", frameon=False)
