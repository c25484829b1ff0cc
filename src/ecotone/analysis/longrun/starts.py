"""Pick starts that are spread over the scales that a model's runs visit."""

from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from ecotone.analysis.longrun.convoy import HIGH, LOW, Convoy, for_values, sizes
from ecotone.analysis.longrun.probing import with_starts
from ecotone.model.quantities import State

_SCOUTS = (1e-2, 0.1, 10, 100, 1e3, 1e4)  # times the model's start
_BEYOND = 2.0  # starts reach this many times the largest size that was seen
_DEPTH = 1e-3  # and down to this share of that


def picked_starts(own: Convoy, length: float, fixed: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Return (start, state value). The first is the model's own, and `fixed` values stay as they are there.

    Half of the others are spread evenly, and half evenly in the logarithm. A field starts nearly level.
    """
    model, random = own.model, np.random.default_rng(seed)
    size, signed = _scales(own, length, fixed)
    numbers = np.concatenate(
        [np.arange(state.size) < (1 if state.spatial else state.size) for state in model.states.values()]
    )
    shares = qmc.Halton(int(numbers.sum()), seed=random).random(count)[:, np.cumsum(numbers) - 1]
    shares = np.where(signed, 2 * shares - 1, shares)
    shares[::2] = (np.sign(shares) * _DEPTH ** (1 - np.abs(shares)))[::2]
    if model.grid:
        shares *= random.uniform(0.9, 1.1, shares.shape)
    low, high = (for_values(model, ends) for ends in zip(*map(_bounds, model.states.values()), strict=True))
    starts = np.where(fixed, own.state, np.clip(shares * np.minimum(_BEYOND * size, np.maximum(high, -low)), low, high))
    starts = np.where(for_values(model, [state.integer for state in model.states.values()]), starts.round(), starts)
    starts[0] = own.state[0]
    return starts


def _bounds(state: State) -> tuple[float, float]:
    low, high = state.range or (-np.inf, np.inf)
    return max(low, state.min), min(high, state.max)


def _scales(own: Convoy, length: float, fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how large each state value gets, and whether it takes both signs.

    Scouts from far smaller and larger starts count only if they have come to stay somewhere.
    """
    model, start, names = own.model, own.state[0], tuple(own.model.states)
    base = np.where(sizes(model, start) == 0, 0.01, start)
    far = np.where(fixed, start, np.outer(_SCOUTS, base))
    batch = with_starts(model, own.batch.take(np.zeros(1 + len(far), dtype=int)), np.vstack([start, far]))
    scouts = replace(own, batch=batch, notes=set())
    quick = {} if model.discrete else {"most_steps": 2e4} if model.grid else {"most_steps": 2e5, "solver": "explicit"}
    early, late = (scouts.go(length, names, length // 2 or None, **quick).summary[:, [LOW, HIGH]] for _ in range(2))
    before, after = (sizes(model, each).max(axis=1) for each in (early, late))
    # A scout that is where it began shows only that nothing pulls it back.
    stays = (np.abs(after - before) < 0.3 * before) & (
        np.abs(after / sizes(model, batch.columns(model.states.values())).clip(1e-300) - 1) > 0.3
    )
    stays &= np.all(after < 1.5 * before + 1e-9 * sizes(model, base), axis=1, keepdims=True)
    reached = np.where(stays, after, 0)
    if np.count_nonzero(np.any(reached[-2:] > 0, axis=1)) and np.any(reached[-1] > 3 * reached[-2]):
        reached[3:] = np.where(reached[-1] > 3 * reached[-2], 0, reached[3:])  # it only follows the start
    size = np.maximum(reached.max(axis=0), sizes(model, start))
    lowest = np.fmin.reduce(np.fmin(early, late)[:, 0][stays.any(axis=1) | (np.arange(len(stays)) == 0)], axis=0)
    signed = (start < 0) | (lowest < -1e-6 * size)
    return np.where(size > 0, size, 1.0), sizes(model, signed.astype(float)) > 0
