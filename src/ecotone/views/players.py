"""How the traits of a well-mixed population are spread over time."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from ecotone.io.results import fields_of, space_of
from ecotone.views.canvas import Canvas, chosen, label
from ecotone.views.series import draw_simulation
from ecotone.views.style import COLOURS

_BINS, _MOST_TIMES, _MOST_TRAITS = 100, 400, 6


def has_players(result: xr.Dataset) -> bool:
    """Tell whether a run holds the traits of players who have no place in space."""
    places = [space_of(result[name]) for name in fields_of(result)]
    return bool(places) and all(len(dims) == 1 and dims[0].rstrip("_") == "player" for dims in places)


def draw_players(
    run: xr.Dataset,
    canvas: Canvas,
    *,
    outputs: str | Sequence[str] | None = None,
    x: str | None = None,
    log: bool | None = None,
) -> list[Axes]:
    names = chosen(run, outputs)
    if x is not None or not all(name in fields_of(run) and run[name].ndim == 2 for name in names):
        return draw_simulation(run, canvas, outputs=outputs, x=x, log=log)
    traits = [run[name] for name in names[: 1 if canvas.single else _MOST_TRAITS]]
    paired = len(traits) > 1
    axes = canvas.axes(len(traits) + paired, share=False, width=4.2 if paired else 7.5, height=3.4)
    for ax, trait in zip(axes, traits, strict=False):
        _draw_spread(ax, trait)
    if paired:
        axes[-1].plot(traits[0][-1], traits[1][-1], "o", color=COLOURS[0], markersize=3, alpha=0.3)
        axes[-1].set(xlabel=label(traits[0]), ylabel=label(traits[1]))
        axes[-1].set_title("the players at the end", fontsize="small")
    return axes


def _draw_spread(ax: Axes, trait: xr.DataArray) -> None:
    trait = trait[:: -(-len(trait) // _MOST_TIMES)]
    times, edges = trait[trait.dims[0]], np.histogram_bin_edges(trait.values, _BINS)
    shares = np.array([np.histogram(each, edges)[0] for each in trait.values]).T / trait.shape[1]
    norm = LogNorm(1 / trait.shape[1], 1)
    mesh = ax.pcolormesh(times, (edges[1:] + edges[:-1]) / 2, shares, norm=norm, cmap="viridis_r", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="share of the players")
    margin = 0.03 * np.ptp(edges)  # so that those at a bound do not hide behind the axis
    ax.set(xlabel=label(times.rename("time")), ylabel=label(trait), ylim=(edges[0] - margin, edges[-1] + margin))
