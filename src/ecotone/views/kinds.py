"""How each kind of result is shown. A kind that is not listed here has a module of its name, with a VIEW."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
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


_LONG_RUN = ("hysteresis", "attractors", "lyapunov", "orbits", "early_warnings")


def view_of(result: Any) -> View:
    kind = kind_of(result)
    if kind in VIEWS:
        return VIEWS[kind]
    home = f"ecotone.views.{'longrun.' * (kind in _LONG_RUN)}{kind}"
    if re.fullmatch("[a-z][a-z_]*", kind) and find_spec(home) and hasattr(module := import_module(home), "VIEW"):
        return module.VIEW
    raise InputError(f"This ecotone cannot show a result of the kind {quoted(kind)}. Upgrade ecotone.")
