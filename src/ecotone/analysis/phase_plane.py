"""The rates over a plane of two states, or along one, and some runs through it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ecotone.analysis.continuation.search import batch_from, quick_plan
from ecotone.analysis.labelling import Labeller, attributes
from ecotone.base.errors import InputError
from ecotone.base.text import lookup
from ecotone.model.capabilities import Runs
from ecotone.solving.family import Family

_TICKS, _LOOKS = 101, 1200


def chosen_plane(family: Family, plane: str | Sequence[str] | None) -> list[int]:
    """Return the unknowns that span the plane, or none."""
    names = family.problem.unknowns
    if plane is None:
        moving = np.flatnonzero(~family.frozen & ~family.excluded).tolist()
        return moving if len(moving) <= 2 and not family.problem.costly else []
    if family.sparse:
        raise InputError("A model in space has no phase plane. Load it with intervals=0 for its well-mixed form.")
    if family.guided:
        raise InputError(f"{family.model.about.name} has no phase plane: no two numbers decide what it does next.")
    asked = plane.split(",") if isinstance(plane, str) else list(plane)
    axes = [names.index(lookup(str(name).strip(), names, "state")) for name in asked]
    if len(set(axes)) != 2 or len(axes) != 2:
        raise InputError("plane takes two different states, as in N,P.")
    return axes


def add_phase_plane(labeller: Labeller, family: Family, axes: list[int], states: np.ndarray) -> list[str]:
    """Add the plane to a result whose equilibria are `states`. Return a note if other states had to be held."""
    if not axes:
        return []
    start = family.problem.start(np.empty((1, 0)))[0]
    shown = np.array([start, *(each for each in states[:12] if not family.unreachable(each))])
    held = shown[min(1, len(shown) - 1)]
    paths = _paths(family, start[None])
    low, high = _bounds(family, axes, shown, paths[0])
    ticks = np.linspace(low, high, 41 if family.problem.costly else _TICKS if len(axes) == 2 else 801).T
    dimensions = [_axis(labeller, family, *pair) for pair in zip(axes, ticks, strict=True)]
    points = np.tile(held, (ticks.shape[1] ** len(axes), 1))
    points[:, axes] = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(len(points), -1)
    rates = family.problem.residual(points, np.empty((1, 0)))[:, axes].reshape(*[ticks.shape[1]] * len(axes), -1)
    component = labeller.dimension("component", [family.problem.unknowns[i] for i in axes])
    labeller.add("flow", [*dimensions, component], rates, "rate of change, or for a map the change in a step")
    if len(axes) == 2:
        corners = np.tile(held, (4, 1))
        corners[:, axes] = low + (high - low) * np.array([[0.06, 0.1], [0.9, 0.08], [0.93, 0.9], [0.1, 0.92]])
        paths = np.concatenate([paths, _paths(family, corners)])
        run = [labeller.dimension("run", np.arange(len(paths))), labeller.dimension("look", np.arange(paths.shape[1]))]
        labeller.add("path", [*run, component], paths[:, :, axes], "runs from the model's start, and from elsewhere")
    others = family.n - len(axes) - len(family.laws) - family.excluded.sum()
    return ["In the phase plane, the other states are held at the first equilibrium."] if others > 0 else []


def _axis(labeller: Labeller, family: Family, unknown: int, ticks: np.ndarray) -> str:
    name = family.problem.unknowns[unknown]
    state = family.model.states[name.split("[")[0]]
    own = labeller.own(f"{name}_axis")
    labeller.coordinates[own] = (own, ticks, attributes("plane", state.doc, state.unit) | {"state": name})
    return own


def _paths(family: Family, starts: np.ndarray) -> np.ndarray:
    model = cast(Runs, family.model)
    if not isinstance(family.model, Runs):
        return starts[:, None]
    batch, until = batch_from(family, np.empty((len(starts), 0)), starts), np.ceil(family.model.about.until)
    if family.model.discrete:
        times = np.arange(min(until, 200) + 1)
    else:  # no longer than the looks can draw smoothly, and most of them early
        steps = model.run(batch, quick_plan(family, until)).steps.max()
        times = until * min(1, 250 / max(steps, 1)) * np.linspace(0, 1, _LOOKS) ** 1.5
    return model.run(batch, replace(quick_plan(family, times[-1]), times=times)).series


def _bounds(family: Family, axes: list[int], shown: np.ndarray, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take in the start, the equilibria and the model's own run, unless that runs far away."""
    reach = 5 * np.maximum(np.abs(shown).max(axis=0), family.sizes)
    points = np.vstack([shown, path[(np.abs(path) < reach).all(axis=1)]])[:, axes]
    signed, sizes = family.signed[axes], family.sizes[axes]
    low, high = np.where(signed, 0, points.min(axis=0)), points.max(axis=0)
    margin = np.where(high - low > 1e-6 * sizes, 0.25 * (high - low), sizes)
    return np.where(signed, 1e-9 * margin, low - margin), high + margin
