"""The pairwise invasibility plot of one trait."""

from typing import Any

import numpy as np
import xarray as xr

from ecotone.base.text import listing
from ecotone.explorer.panels import GREY, INK, Drawing, Trace, axis, dots, line, panel, shade, title_of, zero_line
from ecotone.explorer.scene import Scene
from ecotone.explorer.views.tipping import span_of
from ecotone.io.results import own, with_role
from ecotone.model.base import Model
from ecotone.model.capabilities import Invades
from ecotone.views.numbers import shown
from ecotone.views.style import COLOURS

_INVADES, _LOST = "#b5dcf2", "#dfe3e5"
_KINDS = {
    "css": ("evolution stops", INK, False),
    "branching": ("evolution branches", COLOURS[1], False),
    "boundary": ("evolution stops at the bound", COLOURS[2], False),
    "repellor": ("evolution leads away", COLOURS[0], True),
    "garden_of_eden": ("uninvadable, but out of reach", COLOURS[3], True),
}


def offer(model: Model) -> dict[str, Any] | None:
    guilds = model.guilds if isinstance(model, Invades) else ()
    traits = {name: bounds for guild in guilds for name, bounds in guild.traits.items()}
    return {"label": "Invasion", "inputs": list(traits), "spans": traits} if traits else None


def draw(scene: Scene) -> Drawing:
    result = scene.call("evolve", traits=span_of(scene), types=0)
    trait, ticks, fitness = result[with_role(result, "evolving")[0]], own(result, "resident"), own(result, "fitness")
    signs = _off_diagonal(ticks, fitness)
    traces = [*_regions(ticks, fitness), line(ticks[[0, -1]], ticks[[0, -1]], "", GREY, 1, hoverinfo="skip")]
    traces += [zero_line(ticks, ticks, signs, "", COLOURS[0], width=1.5, pin=True), *_marks(result, trait.values)]
    across, up = (axis(f"{who}'s {title_of(trait)}", range=scene.ask.span) for who in ("resident", "mutant"))
    kinds = zip(own(result, "kind"), trait.values, strict=True)
    places = listing(f"{_style(kind)[0]} at {trait.name} = {shown(value, 4)}" for kind, value in kinds)
    found = f"Singular strategies: {places}." if places else "There is no singular strategy in this range."
    table = result[with_role(result, "fitness")]
    drawn = panel("", traces, across, up, shape="square", click="value")
    return Drawing([drawn], lambda: table.to_dataframe().reset_index(), [found])


def _off_diagonal(ticks: np.ndarray, fitness: np.ndarray) -> np.ndarray:
    """Divide out the zero that fitness has on the diagonal, so that only its other zeros are left."""
    with np.errstate(all="ignore"):
        slopes = fitness / (ticks - ticks[:, None])
        np.fill_diagonal(slopes, np.diag(np.gradient(fitness, ticks, axis=1)))
    return slopes


def _regions(ticks: np.ndarray, fitness: np.ndarray) -> list[Trace]:
    level, lost = 1e-9 * np.abs(fitness[np.isfinite(fitness)]).max(initial=0), np.isnan(fitness).all(axis=1)
    traces = [shade(ticks, ticks, fitness - level, _INVADES), _key("the mutant invades", _INVADES)]
    if lost.any():
        signs = np.tile(lost[:, None] - 0.5, len(ticks))
        traces += [shade(ticks, ticks, signs, _LOST), _key("the resident cannot persist", _LOST)]
    return traces


def _key(name: str, colour: str) -> Trace:
    return dots([np.nan], [np.nan], name) | {"marker": {"symbol": "square", "size": 14, "color": colour}}


def _style(kind: str) -> tuple[str, str, bool]:
    return _KINDS.get(kind, (kind, GREY, True))


def _marks(result: xr.Dataset, values: np.ndarray) -> list[Trace]:
    kinds = own(result, "kind")
    return [dots(values[kinds == kind], values[kinds == kind], *_style(kind)) for kind in dict.fromkeys(kinds)]
