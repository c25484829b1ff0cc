"""Food webs, flow networks and supply chains, as they change over a run."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import ecotone
from ecotone import flows, webs
from ecotone.explorer.panels import GREY, INK, PALE, Drawing, Trace, axis, dots, inert, joined, line, packed, panel
from ecotone.explorer.scene import Scene
from ecotone.explorer.views import series
from ecotone.io.results import own
from ecotone.model.base import Model
from ecotone.views.style import COLOURS

_FRAMES, _FRAMES_OF_LINKS, _MOST_LABELS, _MOST_ARROWS = 41, 9, 60, 200
_CHANGE = [[0, COLOURS[1]], [0.5, "#f2f2f2"], [1, COLOURS[0]]]
_KEY = {"tickvals": [-1, 0, 1], "ticktext": ["a tenth", "as at first", "tenfold"]}


@dataclass(frozen=True)
class _Graph:
    names: tuple[str, ...]
    levels: np.ndarray
    links: np.ndarray  # (link, 2): from, to


def _graph(model: Any) -> _Graph | None:
    """Return the network whose nodes a model's state has a value for."""
    if isinstance(web := getattr(model, "web", None), webs.Web):
        links = [(j, i) for i, prey in enumerate(web.prey_of) for j in prey]
        return _Graph(web.species, np.array(web.trophic_levels()), np.array(links, dtype=int).reshape(-1, 2))
    if isinstance(network := getattr(model, "network", None), flows.FlowNetwork):
        return _Graph(network.names, flows.trophic_levels(network), np.argwhere(network.between))
    return None


def offer(model: Model) -> dict[str, Any] | None:
    return {"label": "Network"} if _graph(model) or hasattr(model, "economy") else None


def draw(scene: Scene) -> Drawing:
    graph = _graph(scene.model)
    return _stocks(scene, graph) if graph else _suppliers(scene)


def _places(graph: _Graph) -> np.ndarray:
    """Spread each level across, in the order of its nodes' neighbours."""
    y, count = np.nan_to_num(graph.levels), len(graph.names)
    touching, layers = np.eye(count), np.round(2 * y)
    touching[tuple(graph.links.T)] = touching[tuple(graph.links.T[::-1])] = 1
    x = np.linspace(0, 1, count)
    for layer in np.tile(np.unique(layers), 6):
        members = np.flatnonzero(layers == layer)
        pull = touching[members] @ x / touching[members].sum(axis=1)
        x[members[np.argsort(pull, kind="stable")]] = (np.arange(len(members)) + 0.5 + 0.12 * (-1) ** layer) / len(
            members
        )
    return np.column_stack([x, y])


def _ends(places: np.ndarray, links: np.ndarray) -> dict[str, Any]:
    """Return the line of some links, with an arrow along each if they are few."""
    share = np.array([[0], [0.62], [1]])
    x, y = joined([source + share * (target - source) for source, target in places[links]])
    arrows = {"symbol": "arrow", "angleref": "previous", "color": GREY, "line": {"width": 0}}
    arrows["size"] = packed(np.tile([0, 8, 0, 0], len(links)), "f4")
    mode = "lines+markers" if len(links) <= _MOST_ARROWS else "lines"
    return {"x": packed(x, "f4"), "y": packed(y, "f4"), "mode": mode, "marker": arrows}


def _panel(graph: _Graph, places: np.ndarray, links: list[np.ndarray], markers: list[Any], *words: str) -> Any:
    edges = line([], [], "", PALE, 1, hoverinfo="skip", frames=[_ends(places, each) for each in links])
    nodes: Trace = dots(places[:, 0], places[:, 1], frames=[{"marker": each} for each in markers], hoverinfo="text")
    nodes |= {
        "text": list(map(inert, graph.names)),
        "textposition": "top center",
        "textfont": {"color": INK, "size": 11},
    }
    nodes["mode"] = "markers+text" if len(graph.names) <= _MOST_LABELS else "markers"
    heights = [float(places[:, 1].min() - 0.3), float(places[:, 1].max() + 0.4)]
    across, up = axis(visible=False, range=[-0.03, 1.03]), axis(words[1], range=heights, dtick=1)
    return panel(words[0], [edges, nodes], across, up, shape="large", apart=True)


def _stocks(scene: Scene, graph: _Graph) -> Drawing:
    name = next(name for name, each in scene.model.states.items() if each.size == len(graph.names))
    run = scene.run([name])
    count = len(own(run, "time"))  # most frames early, where most happens
    rows = np.unique(np.round((count - 1) * np.linspace(0, 1, _FRAMES) ** 2).astype(int))
    values = np.maximum(np.nan_to_num(run[name].values[rows]), 0)
    with np.errstate(all="ignore"):
        changes = np.clip(np.where(values > 0, np.log10(values / values[0]), -1), -1, 1)
    sizes = 9 + 25 * (values / (values.max() or 1)) ** 0.4
    style = {"cmin": -1, "cmax": 1, "colorscale": _CHANGE, "showscale": True, "colorbar": _KEY, "opacity": 1}
    markers = [
        style
        | {"size": packed(size), "color": packed(change), "line": {"color": GREY, "width": 1}}
        | {"symbol": np.where(value > 0, "circle", "x").tolist()}
        for value, size, change in zip(values, sizes, changes, strict=True)
    ]
    links = [graph.links[(value[graph.links] > 0).all(axis=1)] for value in values]
    title = f"Size: {scene.model.states[name].doc or name}. A cross: gone."
    drawn = _panel(graph, _places(graph), links, markers, title, "trophic level")
    return Drawing([drawn], lambda: ecotone.to_table(run), series.extinctions(run), own(run, "time")[rows].tolist())


def _suppliers(scene: Scene) -> Drawing:
    model: Any = scene.model
    names, since = model.economy.firms, model.about.since
    scene.run(list(model.states))  # it checks the length of the run, and gives the call that repeats it
    steps = np.unique(np.linspace(since, scene.until, _FRAMES_OF_LINKS).astype(int)).tolist()
    tables = [model.links(until=step, seed=scene.ask.seed).assign(time=step) for step in steps]
    links = [
        np.column_stack([pd.Index(names).get_indexer(each[end]) for end in ("supplier", "buyer")]) for each in tables
    ]
    graph = _Graph(names, model.economy.sector + 1.0, links[0])
    buyers = [np.bincount(each[:, 0], minlength=len(names)) for each in links]
    markers = [{"size": packed(9 + 6 * np.sqrt(each)), "color": COLOURS[0], "opacity": 1} for each in buyers]
    drawn = _panel(graph, _places(graph), links, markers, "Who supplies whom. Size: number of buyers.", "sector")
    return Drawing([drawn], lambda: pd.concat(tables, ignore_index=True), times=steps)
