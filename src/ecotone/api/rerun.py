"""Make a result again from its recipe."""

import inspect
import os
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from typing import Any

from ecotone.api.restoring import reading_recipe, stored_model, without_paths
from ecotone.api.storing import recipe
from ecotone.base.errors import InputError, notify
from ecotone.base.progress import Progress
from ecotone.base.text import printable, quoted
from ecotone.base.version import VERSION
from ecotone.model.base import Model

_ANALYSES = ("simulate", "sweep", "equilibria", "thresholds", "evolve", "coarsen", "fit", "optimize", "sensitivity")
_LONG_RUN = ("hysteresis", "attractors", "lyapunov", "orbits", "early_warnings")
_VERBS = {name: f"ecotone.analysis.{name}" for name in _ANALYSES + _LONG_RUN} | {"study": "ecotone.api.studies"}
_VERBS |= dict.fromkeys(("life_history", "demography", "distribution"), "ecotone.structured")
_VERBS |= {"portrait": "ecotone.games.portraits"}
# Verbs that take data and no model. Each module has `again(recipe, workers)`.
_ON_DATA = {
    "estimate": "ecotone.fisheries.recipes",
    "statespace": "ecotone.timeseries.recipes",
    "flows": "ecotone.flows.recipes",
}


def rerun(result: Any, *, model: Model | None = None, workers: int | None = None, progress: Progress = None) -> Any:
    """Compute a result, a study or the file of either again, from its recipe alone.

    A recipe never holds code or a path. So a model that was written as Python functions must be given.
    """
    stored = recipe(result)
    source = printable(os.fspath(result)) if isinstance(result, str | os.PathLike) else "result"
    if stored["verb"] not in _VERBS | _ON_DATA:
        raise InputError(f"{source}: this ecotone has no verb {quoted(stored['verb'])}. Upgrade ecotone.")
    if (made_by := stored["versions"].get("ecotone")) != VERSION:
        notify(f"This was made by ecotone {printable(made_by)}, and is now run by {VERSION}.")
    if stored["verb"] in _ON_DATA:
        with reading_recipe(source):
            return import_module(_ON_DATA[stored["verb"]]).again(stored, workers)
    with reading_recipe(source):
        options, running = dict(stored["options"]), {"workers": workers, "progress": progress}
        if stored["verb"] == "study":
            arguments = [stored["model"]["catalogue"], options.pop("name")]
            options |= without_paths(stored["model"]["values"])
        else:
            arguments = [stored_model(stored["model"], model, source)]
            without_paths(options)
        # What was coarsened may have been a result of simulate.
        first = _bound("simulate", options.pop("simulation")) if "simulation" in options else None
        verb = _bound(stored["verb"], options, **running)
    return verb(first(*arguments)) if first else verb(*arguments)


def _bound(name: str, stored: Mapping[str, Any], **running: Any) -> Callable[..., Any]:
    """Return a verb with its stored options. Raise TypeError if it does not take them."""
    verb: Callable[..., Any] = getattr(import_module(_VERBS[name]), name)
    signature, options = inspect.signature(verb), dict(stored)
    if options.get("seed") is not None:
        options["seed"] = int(options["seed"])
    options |= {key: value for key, value in running.items() if key in signature.parameters}
    signature.bind(*[None] * (1 + (name == "study")), **options)
    return partial(verb, **options)
