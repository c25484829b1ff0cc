"""Figures of flow networks, of their collapses, and of many networks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, SymLogNorm, to_hex
from matplotlib.ticker import LogFormatter

from ecotone.base.text import lookup
from ecotone.flows.measures import MEASURES
from ecotone.views.canvas import Canvas
from ecotone.views.flow_networks import pairs
from ecotone.views.network import Node, draw_layers, layers_size
from ecotone.views.style import COLOURS, literal

PANELS = ("changes", "extinctions", "network")
_MOST_NAMES, _MOST_NUMBERS, _LONGEST = 140, 10, 24
_MOST_ARROWS = 80
_CHANGES = colormaps["RdBu"].with_extremes(bad="0.55")
_CHANGE_LABEL = "discounted relative change, r"


def draw_network(result: xr.Dataset, canvas: Canvas, *, marked: Any = ()) -> list[Axes]:
    names = result["compartment"].values.tolist()
    width, height = layers_size(names)
    (ax,) = canvas.axes(1, width=max(width, 6.5), height=max(height, 4.8))
    chosen = [lookup(str(name), names, "compartment") for name in ([marked] if isinstance(marked, str) else marked)]
    if _is_flat(result):
        flows = np.ma.masked_equal(result["flow_to"].values, 0)
        _matrix(ax, flows, names, "flow", cmap="viridis", norm=LogNorm() if flows.count() else None)
        ax.set(xlabel="to", ylabel="from")
        return [ax]
    colours = {name: COLOURS[i % len(COLOURS)] for i, name in enumerate(chosen)}
    looks = [
        {"colour": colours.get(name), "hollow": not alive}
        for name, alive in zip(names, result["is_living"].values, strict=True)
    ]
    _layers(
        ax, result, looks, "Hollow: non-living. Line widths and node areas follow the logarithms of flows and stocks."
    )
    return [ax]


def _is_flat(result: xr.Dataset) -> bool:
    """Whether levels cannot spread the compartments out, as in an economy."""
    return len(np.unique(np.nan_to_num(result["trophic_level"].values))) < 2


def _layers(ax: Axes, result: xr.Dataset, looks: Sequence[dict[str, Any]], key: str, least: float = 0.5) -> None:
    flows, names = result["flow_to"].values, result["compartment"].values.tolist()
    sizes = least + 4 * _spread(result["stock"].values) ** 2
    rows = zip(names, result["trophic_level"].values, sizes, looks, strict=True)
    nodes = [Node(name, level, size=size, **look) for name, level, size, look in rows]
    widths = 0.3 + 3.5 * _spread(flows[flows > 0]) ** 3
    draw_layers(
        ax,
        nodes,
        [(i, j) for i, j in np.argwhere(flows).tolist()],
        widths=widths.tolist(),
        arrows=len(widths) <= _MOST_ARROWS,
    )
    ax.set_ylabel("trophic level")
    ax.set_xlabel(f"{key}\n{ax.get_xlabel()}".strip(), fontsize=8, color="0.35")


def _spread(amounts: np.ndarray) -> np.ndarray:
    """Map amounts to between 0 and 1 by their logarithms. If all are alike, each is in the middle."""
    logs = np.log(amounts[amounts > 0])
    if not len(logs) or np.ptp(logs) == 0:
        return np.full(len(amounts), 0.4)
    return (np.log(np.maximum(amounts, np.exp(logs.min()))) - logs.min()) / np.ptp(logs)


def draw_impacts(result: xr.Dataset, canvas: Canvas, *, panel: str | None = None, collapsed: Any = None) -> list[Axes]:
    names = result["compartment"].values.tolist()
    worst = names[result["impact_rank"].values.argmin()]
    lost = worst if collapsed is None else lookup(str(collapsed), names, "compartment")
    drawers = dict(zip(PANELS, (_changes, _extinctions, lambda ax, found: _aftermath(ax, found, lost)), strict=True))
    side, (width, height) = float(np.clip(4.6 + 0.06 * len(names), 5, 12)), layers_size(names)
    if panel is None and collapsed is None and not canvas.single:
        counts, heights = ([2], [side * 0.85]) if _is_flat(result) else ([2, 1], [side * 0.85, max(height, 4)])
        axes, chosen = [ax for row in canvas.rows(counts, heights, 2 * side + 1) for ax in row], list(PANELS)
    else:
        chosen = [lookup(str(panel or ("changes" if collapsed is None else "network")), PANELS, "panel")]
        width, height = (max(width, 6) + 1, max(height, 4.5)) if chosen == ["network"] else (side + 1.2, side)
        axes = canvas.axes(1, width=width, height=height)
    for ax, name in zip(axes, chosen, strict=False):
        drawers[name](ax, result)
    return axes


def _change_scale(changes: np.ndarray) -> Normalize:
    """Span -1 to 1 by logarithms, down to the size that most changes have."""
    sizes = abs(changes[np.isfinite(changes) & (abs(changes) > 1e-9)])
    least = 10 ** np.clip(np.floor(np.log10(np.median(sizes))) if len(sizes) else -2, -5, -2)
    return SymLogNorm(least, linscale=0.5, vmin=-1, vmax=1)


def _changes(ax: Axes, result: xr.Dataset) -> None:
    changes = np.where(np.eye(result.sizes["compartment"]), np.nan, result["r"].values)
    scale, names = _change_scale(changes), result["compartment"].values
    _matrix(ax, np.minimum(changes, 2), names, _CHANGE_LABEL, cmap=_CHANGES, norm=scale, extend="max")
    if len(names) <= _MOST_NUMBERS:
        for i, k in np.argwhere(np.isfinite(changes) & (abs(changes) > 1e-9)):
            colour = "white" if abs(scale(changes[i, k]) - 0.5) > 0.3 else "black"
            ax.text(
                k, i, f"{changes[i, k]:.2g}", ha="center", va="center", color=colour, fontsize=12 - 0.7 * len(names)
            )
    for i, k in np.argwhere(np.isinf(changes))[:2000]:
        ax.text(k, i, "∞", ha="center", va="center", color="white", fontsize=min(12, 300 / len(names)))
    ax.set(xlabel="collapsed", ylabel="affected")


def _extinctions(ax: Axes, result: xr.Dataset) -> None:
    names, horizon = result["compartment"].values, result["horizon_steps"].item()
    steps = np.ma.masked_less_equal(result["extinction_step"].values, 0)
    _matrix(ax, steps, names, "step of extinction; white if none", cmap="viridis", norm=Normalize(0, horizon))
    ax.imshow(np.ma.masked_equal(np.eye(len(names)), 0), cmap="gray", vmin=0, vmax=1 / 0.55, interpolation="nearest")
    ax.set(xlabel="collapsed", ylabel="affected")


def _aftermath(ax: Axes, result: xr.Dataset, lost: str) -> None:
    after, names = result.sel(collapsed=lost), result["compartment"].values
    scale = _change_scale(np.where(np.eye(len(names)), np.nan, result["r"].values))
    fills = [to_hex(_CHANGES(scale(min(change, 1)))) for change in after["r"].values]
    looks = [{"colour": "black"} if name == lost else {"fill": fill} for name, fill in zip(names, fills, strict=True)]
    ax.figure.colorbar(ScalarMappable(scale, _CHANGES), ax=ax, label=_CHANGE_LABEL, shrink=0.6, aspect=30)
    _layers(ax, result, looks, f"After the collapse of {literal(lost[:60])}, whose flows are black.", least=3)


def _matrix(ax: Axes, values: Any, names: Any, label: str, extend: str = "neither", **colours: Any) -> None:
    image = ax.imshow(values, interpolation="nearest", **colours)
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.7, aspect=30, extend=extend)
    ax.spines[:].set_visible(True)
    if len(names) <= _MOST_NAMES:
        texts = [literal(name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…") for name in names]
        size = float(np.clip(0.6 * min(ax.bbox.size) * 72 / ax.figure.dpi / len(names), 3.5, 8))
        ax.set_xticks(range(len(names)), texts, rotation=90, fontsize=size)
        ax.set_yticks(range(len(names)), texts, fontsize=size)
        ax.tick_params(length=1.5, pad=1.5)


def draw_comparison(result: xr.Dataset, canvas: Canvas) -> list[Axes]:
    if "correlation" not in result or pairs(result).empty:
        others = [*list(MEASURES)[1:], "mean_loss" if "mean_loss" in result else "finn_cycling_index"]
        axes = canvas.axes(len(others), share=False, width=3.6, height=2.9)
        for ax, name in zip(axes, others, strict=True):
            _scatter(ax, result["n"], result[name])
        return axes
    best = pairs(result).drop_duplicates("indicator")[: 0 if canvas.single else 3]
    top, *below = canvas.rows([1, len(best)][: 1 + bool(len(best))], [4.2, 3.2][: 1 + bool(len(best))])
    _correlations(top[0], result)
    for ax, row in zip(below[0] if below else [], best.to_dict("records"), strict=True):
        _scatter(ax, result[row["measure"]], result[row["indicator"]])
    return [*top, *(ax for row in below for ax in row)]


def _correlations(ax: Axes, result: xr.Dataset) -> None:
    values, clear = result["correlation"].values, result["p_adjusted"].values < 0.05
    image = ax.imshow(values, cmap=colormaps["PuOr_r"].with_extremes(bad="0.85"), vmin=-1, vmax=1, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="rank correlation (* adjusted p < 0.05)")
    for i, k in np.argwhere(np.isfinite(values)):
        colour = "white" if abs(values[i, k]) > 0.6 else "black"
        ax.text(k, i, f"{values[i, k]:.2f}{'*' * int(clear[i, k])}", ha="center", va="center", color=colour)
    ax.set_xticks(range(values.shape[1]), [name.replace("_", "\n") for name in result["indicator"].values])
    ax.set_yticks(range(values.shape[0]), [_words(name) for name in result["measure"].values])


def _scatter(ax: Axes, x: xr.DataArray, y: xr.DataArray) -> None:
    ax.plot(x, y, "o", markersize=4.5, alpha=0.75, color=COLOURS[0])
    ax.set(xlabel=_words(x.name), ylabel=_words(y.name))
    sizes = abs(y.values[np.isfinite(y.values) & (y.values != 0)])
    if len(sizes) and sizes.max() > 300 * sizes.min():
        ax.set_yscale("log") if y.min() > 0 else ax.set_yscale(
            "symlog", linthresh=10 ** np.floor(np.log10(sizes.min()))
        )
    if x.name == "n":
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(LogFormatter())
        ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.4)))


def _words(name: Any) -> str:
    return "compartments" if name == "n" else str(name).replace("_", " ")
