"""The labels and legends that the figures of the studies share."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from ecotone.catalogue.reporting import num
from ecotone.model.base import Model

_MEANINGS = {
    "B_B": "producer",
    "B_I": "herbivore",
    "B_T": "fish",
    "E": "employment",
    "H": "harvest rate",
    "Y": "catch",
    "a": "price level",
    "b": "price sensitivity",
    "mu": "openness",
    "q": "catchability",
    "r": "producer growth rate",
    "K": "carrying capacity",
    "x_I": "herbivore metabolism",
    "x_T": "fish metabolism",
}


def axis(model: Model, name: str) -> str:
    """Return a short axis label with the model's unit. 'N(0)' stands for a starting value."""
    bare = name.removesuffix("(0)")
    unit = {**model.parameters, **model.recorded}[bare].unit
    meaning = f"{_MEANINGS[bare]}, {name}" if bare in _MEANINGS else name.replace("_", " ")
    return "starting " * (bare != name) + (f"{meaning} ({unit})" if unit else meaning)


def name_axes(ax: Axes, model: Model, x: str, y: str) -> None:
    ax.set(xlabel="time (d)" if x == "time" else axis(model, x), ylabel=axis(model, y))


def tiles(ax: Axes, x: ArrayLike, y: ArrayLike, labels: np.ndarray, colours: Mapping[str, str]) -> None:
    """Colour a cell for each label, shaped (y, x)."""
    codes = np.vectorize(list(colours).index)(labels)
    palette = ListedColormap(list(colours.values()))
    ax.pcolormesh(codes, cmap=palette, vmin=-0.5, vmax=len(colours) - 0.5, edgecolors="white", linewidth=0.3)
    for side, values in ((ax.xaxis, np.asarray(x)), (ax.yaxis, np.asarray(y))):
        shown = np.arange(0, len(values), -(-len(values) // 7))
        side.set_ticks(shown + 0.5, [num(value) for value in values[shown]])


def tile_legend(figure: Figure, labels: Sequence[str] | np.ndarray, colours: Mapping[str, str]) -> None:
    patches = [Patch(color=colour, label=name) for name, colour in colours.items() if name in labels]
    figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
