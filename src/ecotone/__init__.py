"""Write a population model once, then ask it anything.

The names in `__all__` are the public interface, with those of the toolkits that it lists and `ecotone.lanes`.
Each loads on first use, so importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecotone.api.verbs import taking_results as _taking_results
from ecotone.base.errors import ComputationError, EcotoneError, EcotoneWarning, InputError
from ecotone.base.version import VERSION as __version__
from ecotone.views import notebook as _notebook

if TYPE_CHECKING:
    from ecotone import fisheries, flows, games, individuals, stocks, structured, timeseries, webs
    from ecotone.analysis.attractors import attractors
    from ecotone.analysis.coarsen import coarsen
    from ecotone.analysis.early_warnings import early_warnings
    from ecotone.analysis.equilibria import equilibria
    from ecotone.analysis.evolve import evolve
    from ecotone.analysis.fit import fit
    from ecotone.analysis.hysteresis import hysteresis
    from ecotone.analysis.invasion import fitness, selection
    from ecotone.analysis.lyapunov import lyapunov
    from ecotone.analysis.optimize import optimize
    from ecotone.analysis.orbits import orbits
    from ecotone.analysis.sensitivity import sensitivity
    from ecotone.analysis.simulate import simulate
    from ecotone.analysis.sweep import sweep
    from ecotone.analysis.thresholds import thresholds
    from ecotone.api.comparing import compare
    from ecotone.api.loading import load
    from ecotone.api.rerun import rerun
    from ecotone.api.storing import open_result, plot, recipe, save
    from ecotone.api.studies import study
    from ecotone.engines.arrays import ArrayModel
    from ecotone.engines.equations import equations
    from ecotone.engines.forcing import series
    from ecotone.engines.lattice import LatticeModel
    from ecotone.engines.payoffs import FitnessModel
    from ecotone.fisheries import estimate
    from ecotone.io.results import to_table
    from ecotone.io.sources import DataFile
    from ecotone.model.base import Model
    from ecotone.model.quantities import Axis, Output, Parameter, State
    from ecotone.model.settings import Switch, Unbounded
    from ecotone.timeseries import statespace

__all__ = [
    "ArrayModel",
    "Axis",
    "ComputationError",
    "DataFile",
    "EcotoneError",
    "EcotoneWarning",
    "FitnessModel",
    "InputError",
    "LatticeModel",
    "Model",
    "Output",
    "Parameter",
    "State",
    "Switch",
    "Unbounded",
    "__version__",
    "attractors",
    "coarsen",
    "compare",
    "early_warnings",
    "equations",
    "equilibria",
    "estimate",
    "evolve",
    "fisheries",
    "fit",
    "fitness",
    "flows",
    "games",
    "hysteresis",
    "individuals",
    "load",
    "lyapunov",
    "open_result",
    "optimize",
    "orbits",
    "plot",
    "recipe",
    "rerun",
    "save",
    "selection",
    "sensitivity",
    "series",
    "simulate",
    "statespace",
    "stocks",
    "structured",
    "study",
    "sweep",
    "thresholds",
    "timeseries",
    "to_table",
    "webs",
]

_HOMES = {
    "fisheries": ("estimate",),
    "timeseries": ("statespace",),
    "api.comparing": ("compare",),
    "analysis.sensitivity": ("sensitivity",),
    "analysis.fit": ("fit",),
    "analysis.optimize": ("optimize",),
    "engines.forcing": ("series",),
    "io.sources": ("DataFile",),
    "analysis.coarsen": ("coarsen",),
    "analysis.equilibria": ("equilibria",),
    "analysis.evolve": ("evolve",),
    "analysis.invasion": ("fitness", "selection"),
    "engines.payoffs": ("FitnessModel",),
    "analysis.thresholds": ("thresholds",),
    "analysis.simulate": ("simulate",),
    "analysis.sweep": ("sweep",),
    "analysis.attractors": ("attractors",),
    "analysis.early_warnings": ("early_warnings",),
    "analysis.hysteresis": ("hysteresis",),
    "analysis.lyapunov": ("lyapunov",),
    "analysis.orbits": ("orbits",),
    "api.loading": ("load",),
    "api.rerun": ("rerun",),
    "api.storing": ("open_result", "plot", "recipe", "save"),
    "api.studies": ("study",),
    "engines.arrays": ("ArrayModel",),
    "engines.equations": ("equations",),
    "engines.lattice": ("LatticeModel",),
    "io.results": ("to_table",),
    "model.base": ("Model",),
    "model.settings": ("Switch", "Unbounded"),
    "model.quantities": ("Axis", "Output", "Parameter", "State"),
}

_notebook.register()


def __getattr__(name: str) -> Any:
    if name in ("webs", "games", "lanes", "fisheries", "flows", "timeseries", "stocks", "structured", "individuals"):
        return import_module(f"ecotone.{name}")
    for home, names in _HOMES.items():
        if name in names:
            found = getattr(import_module(f"ecotone.{home}"), name)
            is_verb = home.startswith("analysis.")
            return globals().setdefault(name, _taking_results(found) if is_verb else found)
    raise AttributeError(f"module 'ecotone' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
