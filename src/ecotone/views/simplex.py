"""Simplex plots: a line for two strategies, a triangle for three, and a square for two populations of two."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from scipy.spatial import KDTree

from ecotone.base.errors import InputError
from ecotone.io.results import own
from ecotone.views.canvas import Canvas
from ecotone.views.style import COLOURS, literal

_TRIANGLE = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])
_PIXELS, _BAND, _TINT = 300, 0.05, 0.28
_FILLS = {"stable": "black", "unstable": "white", "neutral": "0.6", "partly stable": "0.6"}
_HUES = COLOURS[:6]


def draw_portrait(portrait: xr.Dataset, canvas: Canvas) -> list[Axes]:
    sizes = np.bincount(own(portrait, "population")).tolist()
    if sizes not in ([2], [3], [2, 2]):
        raise InputError(
            "A simplex plot shows 2 or 3 strategies, or two populations of 2. For a larger game, read the "
            "portrait's table, or draw a game with some of its strategies."
        )
    (ax,) = canvas.axes(1, width=6.4, height=2.2 if sizes == [2] else 4.6)
    plane, outline = _frame(ax, portrait)
    basins = _draw_basins(ax, portrait, plane, outline)
    if sizes == [2]:
        _draw_directions(ax, own(portrait, "path") @ plane)
    else:
        for path in own(portrait, "path") @ plane:
            _draw_path(ax, path)
    for rest, (shape, stability) in enumerate(_kinds(portrait)):
        places = own(portrait, "points")[own(portrait, "lies_on") == rest] @ plane
        _draw_rest(ax, shape, places.T, basins.get(rest, _FILLS[stability]))
    _add_legend(ax, portrait, basins)
    return [ax]


def _kinds(portrait: xr.Dataset) -> list[tuple[str, str]]:
    return list(zip(own(portrait, "shape"), own(portrait, "stability"), strict=True))


def _frame(ax: Axes, portrait: xr.Dataset) -> tuple[np.ndarray, Polygon]:
    """Draw the outline and its labels. Return the matrix from shares to the plane, and the outline."""
    names = [literal(name) for name in own(portrait, "share")]
    plane = np.zeros((len(names), 2))
    if len(names) == 3:
        plane = corners = _TRIANGLE
        for name, corner, rise in zip(names, corners, (-14, -14, 12), strict=True):
            ax.annotate(name, corner, (0, rise), textcoords="offset points", ha="center", va="center")
        ax.set_axis_off()
    else:
        for axis, first in enumerate(np.unique(own(portrait, "population"), return_index=True)[1]):
            plane[first, axis] = 1
            meaning = literal(portrait[own(portrait, "share")[first]].attrs.get("long_name", ""))
            (ax.xaxis, ax.yaxis)[axis].set_label_text(
                f"{meaning}, {names[first]}" if meaning else f"share of {names[first]}"
            )
        low, high = (-_BAND, _BAND) if len(names) == 2 else (0, 1)
        corners = np.array([[0, low], [1, low], [1, high], [0, high]])
        ax.spines[:].set_visible(False)
        ax.yaxis.set_visible(len(names) > 2)
    outline = Polygon(corners, fill=False, edgecolor="0.5", linewidth=0.8)
    ax.add_patch(outline)
    low, high = corners.min(axis=0) - 0.04, corners.max(axis=0) + 0.04
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", autoscale_on=False)
    return plane, outline


def _tint(colour: Any) -> np.ndarray:
    return 1 - _TINT * (1 - np.array(to_rgb(colour)))


def _draw_basins(ax: Axes, portrait: xr.Dataset, plane: np.ndarray, outline: Polygon) -> dict[int, str]:
    """Tint each place as the nearest start. Return the colour of each rest that has a basin."""
    reached = own(portrait, "reached")
    colours = {rest: _HUES[k % len(_HUES)] for k, rest in enumerate(np.unique(reached[reached >= 0]).tolist())}
    palette = np.array([_tint(colours.get(rest, "white")) for rest in range(len(_kinds(portrait)) + 1)])
    low, high = outline.get_xy().min(axis=0), outline.get_xy().max(axis=0)
    pixels = np.stack(np.meshgrid(*np.linspace(low, high, _PIXELS).T), axis=-1)
    nearest = KDTree(own(portrait, "start") @ plane).query(pixels)[1]
    image = ax.imshow(palette[reached[nearest]], origin="lower", extent=(low[0], high[0], low[1], high[1]))
    image.set_clip_path(outline)
    return colours


def _arrow(ax: Axes, start: np.ndarray, end: np.ndarray) -> None:
    style = {"arrowstyle": "-|>", "color": "0.35", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", tuple(end), tuple(start), arrowprops=style, size=9)


def _draw_path(ax: Axes, path: np.ndarray) -> None:
    ax.plot(*path.T, color="0.35", linewidth=0.6)
    if len(away := np.flatnonzero(np.linalg.norm(path - path[0], axis=1) > 0.04)):
        _arrow(ax, path[away[0] - 1], path[away[0]])


def _draw_directions(ax: Axes, paths: np.ndarray) -> None:
    for start, way in zip(paths[:, 0], np.sign(paths[:, -1] - paths[:, 0]), strict=True):
        _arrow(ax, start - 0.012 * way, start + 0.012 * way)


def _draw_rest(ax: Axes, shape: str, places: np.ndarray, fill: str) -> None:
    if shape == "line":
        for shade, width in (("black", 5), (fill, 3)):
            ax.plot(*places, color=shade, linewidth=width, solid_capstyle="butt", zorder=4)
    else:
        size = 8 if shape == "point" else 3
        ax.plot(*places, "o", markerfacecolor=fill, markeredgecolor="black", markersize=size, zorder=5)


def _add_legend(ax: Axes, portrait: xr.Dataset, basins: dict[int, str]) -> None:
    kinds, shares, handles = _kinds(portrait), len(own(portrait, "share")), list[Any]()
    for rest, colour in basins.items():
        label = f"{kinds[rest][1]} {kinds[rest][0]}: {own(portrait, 'basin')[rest]:.1%}"
        handles.append(Patch(facecolor=tuple(_tint(colour)), edgecolor=colour, label=label))
    if unsettled := np.mean(own(portrait, "reached") < 0):
        handles.append(Patch(facecolor="white", edgecolor="0.5", label=f"not settled: {unsettled:.1%}"))
    for stability in dict.fromkeys(stability for rest, (_, stability) in enumerate(kinds) if rest not in basins):
        style: dict[str, Any] = {"marker": "o", "markerfacecolor": _FILLS[stability], "color": "black", "linestyle": ""}
        handles.append(Line2D([], [], label=stability, **style))
    drop = -0.55 if shares == 2 else -0.06 if shares == 3 else -0.14
    ax.legend(handles=handles, fontsize="small", frameon=False, loc="upper center", bbox_to_anchor=(0.5, drop), ncols=2)
