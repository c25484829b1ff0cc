"""Trial runs that show what a model does not declare: whether it is noisy, and which states never move."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecotone.analysis.longrun.convoy import Convoy
from ecotone.model.base import Batch, Model


class Habits(NamedTuple):
    noisy: np.ndarray  # (run,): whether the parameters leave any noise
    idle: np.ndarray  # (run, state value): whether it keeps any value that it is given, as a fixed effort does


def with_starts(model: Model, batch: Batch, starts: np.ndarray) -> Batch:
    """Return a batch with other starting values, given as (run, state value)."""
    values, first = dict(batch.values), 0
    for name, state in model.states.items():
        block = starts[:, first : (first := first + state.size)].clip(state.min, state.max)
        values[name] = block if state.axis else block[:, 0]
    return replace(batch, values=values)


def nudged(convoy: Convoy) -> Convoy:
    """Return the runs anew, from starts that are moved off any equilibrium or boundary."""
    starts = convoy.batch.columns(convoy.model.states.values())
    shares = 0.01 + 0.01 * (np.sqrt(2) * np.arange(starts.shape[1]) % 1)
    moved = np.where(starts == 0, shares / 10, starts * (1 - shares))
    return replace(convoy, batch=with_starts(convoy.model, convoy.batch, moved), now=0.0, notes=set())


def habits(convoy: Convoy, length: float) -> Habits:
    """Try the runs for a length of time. A field, which is slow to run, gets a small part of it."""
    model, trial = convoy.model, nudged(convoy)
    length = length / 20 if model.grid and not model.discrete else length
    before, twin = trial.state.copy(), replace(trial, batch=replace(trial.batch, seed=trial.batch.seed + 1))
    trial.go(length)
    if model.random:
        twin.go(length)
    noisy = model.random & np.any(trial.state != twin.state, axis=1)
    return Habits(noisy, (trial.state == before) & (model.grid is None))
