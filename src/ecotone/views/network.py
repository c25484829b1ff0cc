"""Drawings of networks whose nodes have levels, such as food webs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ecotone.base.text import printable
from ecotone.views.style import COLOURS, literal
from ecotone.webs import Web

_GREY = "#555555"
_LONGEST_LABEL = 28
_MOST_LABELS = 400
_MOST_EDGES = 20_000
_SWEEPS = 12
# Font sizes in points, and whether labels stand upright. The first that fits all labels is used.
_LABEL_STYLES = ((9, False), (8, False), (7, False), (8, True), (7, True), (6, True), (5, True))


@dataclass(frozen=True)
class Node:
    """One node of a layered drawing. A level of NaN sets it apart, and a colour highlights it and its edges.

    `size` multiplies its area, and `fill` colours its inside alone.
    """

    label: str
    level: float
    colour: str | None = None
    hollow: bool = False
    size: float = 1.0
    fill: str | None = None


def draw_web(web: Web, ax: Axes, *, marked: Iterable[str] = (), extinct: Iterable[str] = ()) -> None:
    """Draw a web by trophic level, with `marked` species in colour and `extinct` ones hollow.

    Starving consumers have no level, and get a row of their own. `web_size` gives a figure size at which
    the names fit.
    """
    colours = dict(zip(_positions(web, marked), cycle(COLOURS), strict=False))
    hollow = set(_positions(web, extinct))
    nodes = [
        Node(name, level, colours.get(i), i in hollow)
        for i, (name, level) in enumerate(zip(web.species, web.trophic_levels(), strict=True))
    ]
    edges = [(j, i) for i, prey in enumerate(web.prey_of) for j in prey]
    draw_layers(ax, nodes, edges, apart="starving")
    ax.set_ylabel("trophic level")


def web_size(web: Web) -> tuple[float, float]:
    """Return a width and height in inches that leave room for the names of a web's species."""
    return layers_size(web.species)


def layers_size(names: Iterable[str]) -> tuple[float, float]:
    letters = sum(min(len(name), _LONGEST_LABEL) + 3 for name in names)
    width = min(3.5 + 0.24 * math.sqrt(letters), 18.0)
    return width, 0.7 * width


def draw_layers(
    ax: Axes,
    nodes: Sequence[Node],
    edges: Sequence[tuple[int, int]],
    *,
    apart: str = "no level",
    widths: Sequence[float] | None = None,
    arrows: bool = False,
) -> None:
    """Draw nodes at the height of their levels, near those they are linked to.

    An edge is a pair of positions in `nodes`, and one from a node to itself is drawn as a ring. Nodes
    without a level go in a bottom row named `apart`. Names that do not fit are left out and counted.
    `widths` has a line width for each edge, in points, and `arrows` marks each edge's direction.
    """
    ax.set_xticks([])
    ax.spines[["top", "right", "bottom"]].set_visible(False)
    if not nodes:
        return
    y = _heights(ax, np.array([node.level for node in nodes]), apart)
    pairs = np.array([edge for edge in edges if edge[0] != edge[1]], dtype=int).reshape(-1, 2)
    x, labels = _arranged(ax, nodes, _untangled(y, pairs), y)
    points = np.column_stack([x, y])
    between = np.array([source != target for source, target in edges], dtype=bool)
    _draw_edges(ax, nodes, points, pairs, 0.6 if widths is None else _thinned(np.asarray(widths)[between]))
    if arrows:
        _draw_arrows(ax, points[pairs])
    _draw_nodes(ax, nodes, points, [source for source, target in edges if source == target])
    _draw_labels(ax, nodes, points, labels)
    counts = {"names": len(nodes) - len(labels.shown), "links": len(pairs) - _MOST_EDGES}
    omitted = [f"{count:,} of the {what}" for what, count in counts.items() if count > 0]
    if omitted:
        ax.set_xlabel(f"Left out for lack of room: {' and '.join(omitted)}", fontsize=8, color=_GREY)


def _positions(web: Web, names: Iterable[str]) -> list[int]:
    return list(dict.fromkeys(map(web.index, [names] if isinstance(names, str) else names)))


def _heights(ax: Axes, levels: np.ndarray, apart: str) -> np.ndarray:
    """Put a tick at whole levels, and return the nodes' heights."""
    known = levels[np.isfinite(levels)]
    low, high = (math.floor(known.min()), math.floor(known.max())) if known.size else (1, 0)
    step = 1 + max(high - low, 0) // 10
    ticks = {float(level): str(level) for level in range(low, high + 1, step)}
    bottom = low - 0.7 * step
    if known.size < levels.size:
        ticks[bottom] = literal(apart)
        ax.axhline(low - 0.2 * step, color=_GREY, linewidth=0.6, linestyle=":")
    ax.set_yticks(list(ticks), list(ticks.values()))
    return np.where(np.isfinite(levels), levels, bottom)


def _untangled(y: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Spread each layer from 0 to 1 in the order of its neighbours' mean positions, which cuts crossings."""
    layer_of = np.floor(2 * y + 0.5)
    layers = [np.flatnonzero(layer_of == layer) for layer in np.unique(layer_of)]
    x = np.empty(len(y))
    for layer in layers:
        x[layer] = (np.arange(len(layer)) + 0.5) / len(layer)
    neighbours: list[list[int]] = [[] for _ in y]
    for source, target in _thinned(pairs).tolist():
        neighbours[source].append(target)
        neighbours[target].append(source)
    for sweep in range(_SWEEPS):
        for layer in layers[:: -1 if sweep % 2 else 1]:
            pull = [x[neighbours[i] or [i]].mean() for i in layer.tolist()]
            x[layer[np.argsort(pull, kind="stable")]] = (np.arange(len(layer)) + 0.5) / len(layer)
    return x


def _thinned(pairs: np.ndarray) -> np.ndarray:
    return pairs[np.linspace(0, len(pairs) - 1, min(len(pairs), _MOST_EDGES)).astype(int)]


@dataclass(frozen=True)
class _Labels:
    size: int
    upright: bool
    shown: list[int]


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"


def _text_length(label: str) -> float:
    """Measure a label in multiples of its font size."""
    text = printable(_shortened(label))
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=10), ismath=False)[0] / 10


def _arranged(ax: Axes, nodes: Sequence[Node], x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, _Labels]:
    """Choose the largest labels that fit, shift nodes sideways to part them, and set the axes' limits."""
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    named = [i for i, node in enumerate(nodes) if node.colour or len(nodes) <= _MOST_LABELS]
    named.sort(key=lambda i: (nodes[i].colour is None, y[i], abs(x[i] - 0.5)))
    lengths = {i: _text_length(nodes[i].label) * (1.15 if nodes[i].colour else 1.03) for i in named}
    for size, upright in _LABEL_STYLES:
        if upright:
            boxes = {i: (size + 1.0, size * length + 6) for i, length in lengths.items()}
        else:
            boxes = {i: (max(size * length + 5, 12), size + 6.0) for i, length in lengths.items()}
        headroom = np.array([min(boxes[i][1], height / 2) if i in boxes else 10 for i in range(len(y))])
        scale = (np.maximum(height - 10 - headroom, 1) / np.maximum(y - y.min(), 1)).min()
        placed = _packed(boxes, x * width, y * scale, width)
        if len(placed) == len(named):
            break
    ax.set(xlim=(0, 1), ylim=(y.min() - 10 / scale, y.min() + max(height - 10, 1) / scale))
    shifted = np.array([placed[i] / width if i in placed else x[i] for i in range(len(nodes))])
    return shifted, _Labels(size, upright, list(placed))


def _packed(boxes: dict[int, tuple[float, float]], x: np.ndarray, y: np.ndarray, room: float) -> dict[int, float]:
    """Give each box, standing on its node, the nearest free place in its row. All is in points."""
    placed: dict[int, float] = {}
    taken = np.empty((0, 4))
    for i, (width, height) in boxes.items():
        beside = taken[(taken[:, 2] < y[i] + height) & (taken[:, 3] > y[i] - 4)]
        starts, ends = beside[:, 0] - width / 2, beside[:, 1] + width / 2
        options = np.clip(np.concatenate([[x[i]], starts, ends]), width / 2, room - width / 2)
        free = options[~((options[:, None] > starts + 1e-6) & (options[:, None] < ends - 1e-6)).any(axis=1)]
        if free.size:
            centre = placed[i] = free[np.argmin(abs(free - x[i]))]
            taken = np.vstack([taken, [centre - width / 2, centre + width / 2, y[i] - 4, y[i] + height]])
    return placed


def _draw_edges(ax: Axes, nodes: Sequence[Node], points: np.ndarray, pairs: np.ndarray, widths: Any) -> None:
    drawn = _thinned(pairs).tolist()
    colours = [nodes[target].colour or nodes[source].colour or _GREY for source, target in drawn]
    faint = float(np.clip(4 / math.sqrt(len(drawn) + 1), 0.04, 0.6))
    alphas = [
        faint / 2 if nodes[source].hollow or nodes[target].hollow else faint if colour == _GREY else 0.7
        for (source, target), colour in zip(drawn, colours, strict=True)
    ]
    if drawn:
        segments = [points[pair] for pair in drawn]
        ax.add_collection(LineCollection(segments, colors=colours, alpha=alphas, linewidths=widths, zorder=1))


def _draw_arrows(ax: Axes, segments: np.ndarray) -> None:
    """Put a head past the middle of each edge, so that those of a pair in both directions stay apart."""
    style = {"arrowstyle": "-|>", "color": _GREY, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
    for start, end in segments:
        ax.annotate("", start + 0.68 * (end - start), start + 0.6 * (end - start), arrowprops=style, zorder=2)


def _draw_nodes(ax: Axes, nodes: Sequence[Node], points: np.ndarray, ringed: list[int]) -> None:
    area = float(np.clip(1500 / len(nodes), 4, 36))
    areas = np.array([node.size * (max(2 * area, 40) if node.colour else area) for node in nodes])
    edges = [node.colour or _GREY for node in nodes]
    faces = [node.fill or ("white" if node.hollow else edge) for node, edge in zip(nodes, edges, strict=True)]
    x, y = points.T
    ax.scatter(x, y, s=areas, facecolors=faces, edgecolors=edges, linewidths=1, zorder=3)
    ax.scatter(x[ringed], y[ringed], s=3 * areas[ringed], facecolors="none", edgecolors=_GREY, linewidths=0.5)


def _draw_labels(ax: Axes, nodes: Sequence[Node], points: np.ndarray, labels: _Labels) -> None:
    for i in labels.shown:
        node = nodes[i]
        ax.annotate(
            literal(_shortened(node.label)),
            tuple(points[i]),
            xytext=(0, 5),
            textcoords="offset points",
            ha="center",
            va="bottom",
            rotation=90 * labels.upright,
            fontsize=labels.size,
            fontweight="bold" if node.colour else "normal",
            color=node.colour or (_GREY if node.hollow else "black"),
            bbox={"facecolor": "white", "alpha": 0.7, "edgecolor": "none", "pad": 0.3},
        )
