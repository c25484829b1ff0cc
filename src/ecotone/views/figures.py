"""The natural figure of any result, and a report around it."""

import inspect
import json
from collections.abc import Callable
from typing import Any, cast

import pandas as pd
from matplotlib.figure import Figure

from ecotone import flows
from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.io.results import kind_of
from ecotone.views.canvas import Canvas, hide_rounding
from ecotone.views.describing import structure_rows, value_text, web_findings
from ecotone.views.harvest import draw_response
from ecotone.views.kinds import view_of
from ecotone.views.players import draw_players, has_players
from ecotone.views.report import Report, Section
from ecotone.webs import HarvestResponse, Web, structure


class PyplotFigure(Figure):
    """A notebook shows the open figures at the end of a cell, and the cell's value too. This one appears once."""

    def _repr_mimebundle_(self, **wanted: Any) -> dict[str, Any]:
        import matplotlib
        from matplotlib import pyplot

        if "inline" in matplotlib.get_backend():
            pyplot.close(self)
        return {}


def draw(result: Any, ax: Any = None, *, new: Callable[..., Figure] = Figure, **options: Any) -> Figure:
    """Draw a result or a food web on `ax`, or else on a figure from `new`."""
    result = _as_result(result)
    drawer, title = _drawer(result)
    known = list(inspect.signature(drawer).parameters)[2:]
    for name in options:
        if name not in known:
            raise InputError(f"This figure has no option {quoted(name)}. {suggestion(name, known)}")
    axes = drawer(result, Canvas(ax, new, title), **options)
    for each in axes:
        hide_rounding(each)
    return cast(Figure, axes[0].figure.figure)


def _as_result(given: Any) -> Any:
    """Let a flow network stand for its summary."""
    return flows.summarize(given) if isinstance(given, flows.FlowNetwork | flows.Ecopath) else given


def _drawer(result: Any) -> tuple[Callable[..., list[Any]], str]:
    if isinstance(result, Web):
        return _draw_web, result.title
    if isinstance(result, HarvestResponse):
        return draw_response, ""
    of_players = kind_of(result) == "simulation" and has_players(result)
    return draw_players if of_players else view_of(result).draw, result.attrs.get("title", "")


def _draw_web(web: Web, canvas: Canvas, *, marked: Any = (), extinct: Any = ()) -> list[Any]:
    from ecotone.views.network import draw_web, web_size

    width, height = web_size(web)
    axes = canvas.axes(1, width=width, height=height)
    draw_web(web, axes[0], marked=marked, extinct=extinct)
    return axes


def report_of(result: Any, **options: Any) -> Report:
    """Put a result or a food web in a report."""
    result = _as_result(result)
    figure = draw(result, **options)
    if isinstance(result, Web):
        tables = {"Structure": pd.DataFrame(structure_rows(structure(result)))}
        section = Section("Structure", web_findings(result), {"The web by trophic level.": figure}, tables)
        return Report(result.title or "Food web", [section])
    if isinstance(result, HarvestResponse):
        tables = {"Each target, fished alone": result.targets, "Joint against single harvest": result.joint}
        return Report("Harvest response", [Section("Stock against harvest rate", (), {"Each target.": figure}, tables)])
    view, recipe = view_of(result), json.loads(result.attrs["recipe"])
    values = pd.DataFrame(
        [{"name": name, "value": value_text(value)} for name, value in recipe["model"]["values"].items()]
    )
    tables = {"Results": view.table(result)}
    if len(values):
        tables["Parameters and starting values, where they do not vary"] = values
    findings = [*view.findings(result), *result.attrs["notes"].splitlines()]
    return Report(
        result.attrs["title"], [Section(view.heading, findings, {view.caption: figure}, tables)], recipe=recipe
    )
