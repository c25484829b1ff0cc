"""The parts of a figure, as the JSON that the page hands to plotly.js."""

import base64
import html
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from contourpy import contour_generator

from ecotone.base.text import printable

INK, GREY, PALE = "#1d2b32", "#7b8a92", "#c9d1d5"
Trace = dict[str, Any]
_STRETCHES = 500  # of a long line, each of which keeps its lowest and its highest point


def inert(text: object) -> str:
    """Make a user's text safe in a figure, where plotly.js would read tags."""
    return html.escape(printable(text)[:160], quote=False)


def packed(values: Any, dtype: str = "f8") -> dict[str, str]:
    """Encode numbers as a typed array, which is shorter than text and keeps NaN."""
    array = np.ascontiguousarray(np.where(np.isfinite(values), values, np.nan), dtype=f"<{dtype}")
    shape = {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {}
    return {"dtype": dtype, "bdata": base64.b64encode(array.tobytes()).decode(), **shape}


def thinned(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop points of a long line that would not be seen, and keep its ends, peaks and troughs."""
    width = len(y) // _STRETCHES
    if width < 3:
        return x, y
    count = len(y) // width
    blocks = np.nan_to_num(y[: count * width]).reshape(count, width)
    extremes = np.stack([blocks.argmin(axis=1), blocks.argmax(axis=1)]) + width * np.arange(count)
    kept = np.union1d(extremes, [0, *range(count * width - 1, len(y))])
    return x[kept], y[kept]


def line(
    x: Any, y: Any, name: str = "", colour: str = INK, width: float = 2, dash: str = "solid", **more: Any
) -> Trace:
    """Return a line. With `pin`, that of a pinned run is drawn beside it."""
    style = {"color": colour, "width": width, "dash": dash}
    return _trace(name, x=packed(x), y=packed(y), mode="lines", line=style) | more


def dots(x: Any, y: Any, name: str = "", colour: str = INK, hollow: bool = False, size: int = 11, **more: Any) -> Trace:
    marker = {"color": "white" if hollow else colour, "size": size, "opacity": 1, "line": {"color": colour, "width": 2}}
    return _trace(name, x=packed(x), y=packed(y), mode="markers", marker=marker, cliponaxis=False) | more


def zero_line(x: Any, y: Any, z: np.ndarray, name: str, colour: str, **more: Any) -> Trace:
    """Return the curves on which (x, y) values are zero."""
    curves = contour_generator(x, y, np.ma.masked_invalid(z.T), line_type="Separate").lines(0)
    return line(*joined(list(curves)), name, colour, **more)


def shade(x: Any, y: Any, z: np.ndarray, colour: str) -> Trace:
    """Return the region in which (x, y) values are above zero. Its holes run the other way round."""
    found: Any = contour_generator(x, y, np.ma.masked_invalid(z.T), fill_type="OuterOffset").filled(0, np.inf)
    rings = [ring for points, cuts in zip(*found, strict=True) for ring in np.split(points, cuts[1:-1])]
    return line(*joined(rings), "", colour, 0, fill="toself", fillcolor=colour, hoverinfo="skip", under=True)


def joined(curves: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Turn several (point, 2) curves into the x and y of one line with gaps."""
    x, y = np.vstack([np.empty((0, 2)), *(np.vstack([each, [np.nan, np.nan]]) for each in curves)]).T
    return x, y


def colour_range(values: np.ndarray) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    return (low, high) if high > low else (low, low + (abs(low) or 1))


def heat(x: Any, y: Any, z: np.ndarray, **more: Any) -> Trace:
    """Return a map of (x, y) values."""
    shown = {"x": packed(x), "y": packed(y), "z": packed(z.T, "f4"), "colorscale": "Viridis"}
    return _trace("", type="heatmap", hoverinfo="x+y+z", **shown) | more


def _trace(name: str, **parts: Any) -> Trace:
    return {"type": "scatter", "name": inert(name), "showlegend": bool(name), **parts}


def titled(name: object, doc: str = "", unit: str = "") -> str:
    """Label a quantity by its name, its meaning if that is short, and its unit."""
    text = f"{name}: {doc}" if 0 < len(doc) <= 34 and doc != str(name).replace("_", " ") else str(name)
    return f"{text} ({unit})" if unit else text


def title_of(variable: xr.DataArray, name: object = None) -> str:
    return titled(name or variable.name, variable.attrs.get("long_name", ""), variable.attrs.get("units", ""))


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    return {"title": {"text": inert(title)}, **more}


def panel(title: str, traces: list[Trace], x: dict[str, Any], y: dict[str, Any], **more: Any) -> dict[str, Any]:
    """Return one pair of axes. `shape` may be "square" or "large"; with `apart`, a pinned run gets its own."""
    return {"title": inert(title), "traces": traces, "x": x, "y": y, **more}


@dataclass(frozen=True)
class Drawing:
    """What a view gives. A trace may have `frames`: what changes in it at each of `times`."""

    panels: list[dict[str, Any]]
    table: Callable[[], pd.DataFrame]
    findings: list[str] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
