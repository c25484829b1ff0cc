"""How each kind of result is shown. A new verb adds one entry here."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import pandas as pd
import xarray as xr

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.io.results import kind_of
from ecotone.views import summaries


@dataclass(frozen=True)
class View:
    heading: str
    caption: str
    drawer: str  # "module:function" in this package, named so that Matplotlib loads only to draw
    table: Callable[[xr.Dataset], pd.DataFrame]
    findings: Callable[[xr.Dataset], list[str]]
    data: Callable[[xr.Dataset], dict[str, Any]]

    @property
    def draw(self) -> Callable[..., list[Any]]:
        module, function = self.drawer.split(":")
        return getattr(import_module(f"ecotone.views.{module}"), function)


VIEWS = {
    "simulation": View(
        "Simulation",
        "The run over time.",
        "series:draw_simulation",
        summaries.simulation_table,
        summaries.simulation_findings,
        summaries.simulation_data,
    ),
    "sweep": View(
        "Sweep",
        "Means over the tail of each run. A band shows the tail's range or, with replicates, one SD among them.",
        "sweeps:draw_sweep",
        summaries.sweep_table,
        lambda grid: summaries.sweep_findings(grid, json.loads(grid.attrs["recipe"])["options"]),
        summaries.sweep_data,
    ),
}


# The other kinds: the module in this package that has each one's VIEW.
_HOMES = {
    "equilibria": "equilibria",
    "thresholds": "thresholds",
    "scales": "scales",
    "evolution": "evolution",
    "strategies": "strategies",
    "outcomes": "outcomes",
}
_HOMES |= {kind: f"longrun.{kind}" for kind in ("hysteresis", "attractors", "lyapunov", "orbits", "early_warnings")}


def view_of(result: Any) -> View:
    kind = kind_of(result)
    if kind not in VIEWS and kind not in _HOMES:
        raise InputError(f"This ecotone cannot show a result of the kind {quoted(kind)}. Upgrade ecotone.")
    return VIEWS.get(kind) or import_module(f"ecotone.views.{_HOMES[kind]}").VIEW
