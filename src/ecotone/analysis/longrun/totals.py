"""Totals that a model conserves, such as S + I + R. Starts and disturbances must keep them.

`laws` is (law, state value): rows c such that c . state never changes.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from ecotone.analysis.continuation.remarks import totals
from ecotone.analysis.longrun.convoy import for_values
from ecotone.base.errors import InputError
from ecotone.model.base import Model
from ecotone.model.capabilities import Settles
from ecotone.solving.family import Family

_ROUNDS, _SAME = 100, 1e-9


class Conserved(NamedTuple):
    laws: np.ndarray
    names: list[str]


def conserved(model: Model, starts: np.ndarray) -> Conserved:
    """Find the totals of several values that runs from (start, state value) keep. It takes steady states to tell."""
    none = Conserved(np.empty((0, starts.shape[1])), [])
    if model.grid or starts.shape[1] < 2 or not isinstance(model, Settles):
        return none
    try:
        with np.errstate(all="ignore"):
            family = Family(model)
    except InputError:
        return none
    places = family.problem.from_run(np.arange(starts.shape[1], dtype=float)[None])[0].astype(int)
    if starts[:, places[family.excluded]].any():  # the laws hold only while these are absent
        return none
    laws = np.zeros((len(family.laws), starts.shape[1]))
    laws[:, places] = family.laws
    return Conserved(laws[np.count_nonzero(laws, axis=1) > 1], totals(family))


def agree(laws: np.ndarray, states: np.ndarray, others: np.ndarray, within: float = _SAME) -> np.ndarray:
    """Tell for each of (run, state value) whether it has the totals of `others`."""
    size = (np.abs(states) + np.abs(others)) @ np.abs(laws.T)
    return np.all(np.abs((states - others) @ laws.T) <= within * size, axis=1)


def directions(laws: np.ndarray) -> np.ndarray:
    """Return orthonormal columns that span the changes which keep the totals."""
    rows = laws[laws.any(axis=1)]
    return null_space(rows / np.abs(rows).max(axis=1, keepdims=True)) if len(rows) else np.eye(laws.shape[1])


def correction(laws: np.ndarray, changes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return what cancels the effect of (run, state value) on the totals. Values take part by their `weights`."""
    shares = weights[:, :, None] * laws.T
    overlap = laws @ shares
    size = np.sqrt(np.diagonal(overlap, axis1=1, axis2=2))[:, :, None]
    size = np.where(size > 0, size, 1)  # totals may be of very different sizes
    inverse = np.linalg.pinv(np.nan_to_num(overlap / size / size.swapaxes(1, 2)), hermitian=True)
    return -(shares @ (inverse @ ((changes @ laws.T)[:, :, None] / size) / size))[:, :, 0]


def restored(
    model: Model, laws: np.ndarray, states: np.ndarray, like: np.ndarray, free: np.ndarray, signed: np.ndarray | None
) -> np.ndarray:
    """Give (run, state value) the totals of `like`, by moving the `free` values in proportion to their sizes.

    Values keep to their bounds, and stay above zero unless they are `signed`. Where that fails, `like` stands in.
    """
    if not len(laws):
        return states
    low, high, whole = (
        for_values(model, [getattr(state, key) for state in model.states.values()]) for key in ("min", "max", "integer")
    )
    states, stuck = states.clip(low, high), np.zeros(states.shape, dtype=bool)
    keeps_sign = (states > 0) & (True if signed is None else ~signed)
    for _ in range(_ROUNDS):
        if agree(laws, states, like, 1e-15).all():
            break
        moved = states + correction(laws, states - like, np.abs(states) * (free & ~stuck))
        moved = np.where(keeps_sign, np.maximum(moved, states / 10), moved)
        states, stuck = moved.clip(low, high), (moved < low) | (moved > high)
    if whole.any():  # the largest value of each total takes up what rounding leaves
        states = np.where(whole, states.round(), states)
        largest = np.abs(states[:, None] * laws * free[..., None, :]).argmax(axis=2)
        states = states + correction(laws, states - like, np.eye(len(whole))[largest].max(axis=1))
        states = np.where(whole, states.round(), states).clip(low, high)
    return np.where(agree(laws, states, like)[:, None], states, like)
