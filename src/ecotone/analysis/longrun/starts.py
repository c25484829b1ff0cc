"""Pick starts that are spread over the scales that a model's runs visit."""

from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from ecotone.analysis.continuation.search import search
from ecotone.analysis.effort import is_costly
from ecotone.analysis.longrun.convoy import HIGH, LOW, Convoy, for_values, sizes
from ecotone.analysis.longrun.probing import with_starts
from ecotone.analysis.longrun.totals import restored
from ecotone.base.errors import EcotoneError
from ecotone.model.base import Model
from ecotone.model.capabilities import Settles
from ecotone.model.quantities import State
from ecotone.solving.family import Family

_DECADES = (-2, 4)  # scouts start between these powers of ten, times the model's start
_BEYOND = 2.0  # starts reach this many times the largest size that was seen
_FEW_STATES = 6
_DEPTH = 1e-3  # and down to this share of that


def picked_starts(own: Convoy, length: float, fixed: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Return (start, state value). The first is the model's own, and `fixed` values stay as they are there.

    Half of the others are spread evenly, and half evenly in the logarithm. A field starts nearly level.
    All have the conserved totals of the first.
    """
    model, random = own.model, np.random.default_rng(seed)
    size, signed = _scales(own, length, fixed)
    shares = _spread(model, count, random)
    shares = np.where(signed, 2 * shares - 1, shares)
    shares[count // 2 :] = (np.sign(shares) * _DEPTH ** (1 - np.abs(shares)))[count // 2 :]
    if model.grid:
        shares *= random.uniform(0.9, 1.1, shares.shape)
    low, high = (for_values(model, ends) for ends in zip(*map(_bounds, model.states.values()), strict=True))
    starts = np.clip(shares * np.minimum(_BEYOND * size, np.maximum(high, -low)), low, high)
    if room := count // 8:
        beside = _beside_equilibria(model, size, signed)[:room]
        starts[count - len(beside) :] = np.clip(beside, low, high)
    starts = np.where(for_values(model, [state.integer for state in model.states.values()]), starts.round(), starts)
    starts = np.where(fixed | (np.arange(count) == 0)[:, None], own.state, starts)
    return restored(model, own.laws, starts, own.state, ~fixed, signed)


def _beside_equilibria(model: Model, size: np.ndarray, signed: np.ndarray) -> np.ndarray:
    """Return a start near each equilibrium with everyone present. A small basin, or one far off, often holds one."""
    none = np.empty((0, len(size)))
    if model.grid or len(size) > _FEW_STATES or is_costly(model) or not isinstance(model, Settles) or model.period:
        return none
    try:
        with np.errstate(all="ignore"):
            family = Family(model)
            roots = search(family, np.empty((1, 0)), 0).roots
    except EcotoneError:
        return none
    places = family.problem.from_run(np.arange(len(size), dtype=float)[None])[0].astype(int)
    if len(places) != len(size) or family.n != len(size):
        return none
    found = np.reshape([root.state for root in roots if not root.continuum], (-1, len(size)))[:, np.argsort(places)]
    found = found[((found > 0) | signed).all(axis=1)]
    return found + 0.01 * np.where(found == 0, size, found) * np.cos(np.arange(1, len(size) + 1))


def _spread(model: Model, count: int, random: np.random.Generator) -> np.ndarray:
    """Return (point, state value) that fill the unit cube evenly. All nodes of a field share a number."""
    new = np.concatenate([(np.arange(state.size) == 0) | (not state.spatial) for state in model.states.values()])
    return qmc.Halton(int(new.sum()), seed=random).random(count)[:, np.cumsum(new) - 1]


def _bounds(state: State) -> tuple[float, float]:
    low, high = state.range or (-np.inf, np.inf)
    return max(low, state.min), min(high, state.max)


def _scouts(own: Convoy, fixed: np.ndarray) -> Convoy:
    """Return runs from the model's start, and from far smaller and larger ones."""
    model, start = own.model, own.state[0]
    powers = np.linspace(*_DECADES, 7 if model.grid else 13)[:, None] + np.zeros_like(start)
    if not model.grid:
        powers = np.vstack([powers, np.interp(_spread(model, 18, np.random.default_rng(0)), [0, 1], _DECADES)])
    far = 1.3 * 10**powers * np.where(sizes(model, start) == 0, 0.01, start)
    starts = restored(model, own.laws, np.vstack([start, np.where(fixed, start, far)]), own.state, ~fixed, None)
    return replace(own, batch=with_starts(model, own.batch.take(np.zeros(len(starts), dtype=int)), starts), notes=set())


def _scales(own: Convoy, length: float, fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how large each state value gets, and whether it takes both signs.

    A size counts if the model's own run has it, or if two scouts that began far apart agree on it.
    """
    model, start, scouts = own.model, own.state[0], _scouts(own, fixed)
    began = sizes(model, scouts.state)
    quick = {} if model.discrete else {"most_steps": 2e4} if model.grid else {"most_steps": 1e5, "solver": "explicit"}
    seen = scouts.go(2 * length, tuple(model.states), length, **quick).summary[:, [LOW, HIGH]]
    reached = sizes(model, seen).max(axis=1)
    pairs = (
        (np.abs(reached - end) < 0.03 * end, np.abs(began - one) > np.minimum(began, one) * 2)
        for one, end in zip(began, reached, strict=True)
    )
    agreed = np.array([np.any(alike & apart, axis=0) for alike, apart in pairs])
    whole = np.nan_to_num(own.fork().go(length, tuple(model.states)).summary[0, [LOW, HIGH]])
    size = np.max([*np.where(agreed, reached, 0), *sizes(model, whole), sizes(model, start)], axis=0)
    for law in own.laws:  # one part of a sum may come to hold all of it
        if law.min() * law.max() >= 0:
            size = np.maximum(size, abs(law @ start) / np.where(law != 0, np.abs(law), np.inf) / _BEYOND)
    lowest = np.min([*np.where(agreed, seen[:, 0], 0), whole[0], start], axis=0)
    return np.where(size > 1e-100, size, 1.0), sizes(model, 1.0 * (lowest < -1e-6 * size)) > 0
