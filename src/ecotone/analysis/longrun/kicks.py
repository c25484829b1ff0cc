"""Disturb runs that seem to have settled, and see whether they come back."""

import numpy as np

from ecotone.analysis.longrun import totals
from ecotone.analysis.longrun.convoy import HIGH, LOW, Convoy, for_values, sizes

RETURNS, STAYS, LEAVES, DRIFTS = range(4)
_INVADER = 1e-7  # of a state's scale


def tolerance(convoy: Convoy) -> float:
    """Return by what share of their size two values may differ and still be the same."""
    return float(np.clip(1e3 * convoy.tuning["rtol"], 1e-5, 1e-3))


def extremes(convoy: Convoy, lengths: np.ndarray) -> np.ndarray:
    """Return (run, [min, max], state value) over the next length of time of each run. The runs stay where they are."""
    seen = convoy.fork().run(convoy.now, convoy.now + lengths, tuple(convoy.model.states), convoy.now)
    return seen.summary[:, [LOW, HIGH]]


def kicked(convoy: Convoy, lengths: np.ndarray, free: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Kick the `free` values both ways, wait as long as the runs have lasted, and tell what became of each run.

    `lengths` covers the orbit of each. STAYS means that it settled beside where it was, as on a continuum.
    """
    kick, runs = min(100 * tolerance(convoy), 0.02), np.repeat(np.arange(convoy.size), 2)
    before, trials = extremes(convoy, lengths)[runs], convoy.fork(runs)
    size = np.maximum(sizes(convoy.model, before).max(axis=1), 1e-3 * scale)
    # A population that passes through troughs is kicked, and its troughs are compared, in proportion to itself.
    present = (before[:, 0] > 0) & (before[:, 1] > 1e-3 * scale) & (convoy.model.grid is None)
    shares = kick * (1 - 0.6 * (np.sqrt(2) * np.arange(len(scale)) % 1))
    reach = np.where(present, trials.state, size) * free[runs]
    _shift(trials, _balanced(convoy.laws, np.tile([shares, -shares[::-1]], (convoy.size, 1)), reach), free[runs])
    units, looks = kick * np.stack([np.where(present, before[:, 0], size), size], axis=1), []
    for _ in range(2):
        trials.go(convoy.now)
        looks.append(extremes(trials, lengths[runs]))
    shift, drift = (
        (np.abs(looks[1] - other) / units).reshape(convoy.size, -1).max(axis=1) for other in (before, looks[0])
    )
    return np.select(
        [shift < 0.1, ~(shift < 100), drift < 0.005 * np.maximum(shift, 1)], [RETURNS, LEAVES, STAYS], DRIFTS
    )


def _balanced(laws: np.ndarray, shares: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Return shifts by `shares` of `reach`, turned so that they keep the totals and are as strong as before."""
    shifts = shares * reach
    if not len(laws):
        return shifts
    tied, strength = laws.any(axis=0), np.abs(shares).max()
    shifts += totals.correction(laws, shifts, reach**2)
    left = np.abs(shifts / np.where(reach > 0, reach, 1))[:, tied].max(axis=1, keepdims=True)
    return np.where(tied, shifts * strength / np.where(left > 1e-6 * strength, left, np.inf), shifts)


def _shift(convoy: Convoy, shifts: np.ndarray, free: np.ndarray) -> None:
    """Move the states, but neither out of their bounds, nor down to zero, nor off their totals."""
    states = convoy.model.states.values()
    lowest, highest = (for_values(convoy.model, [getattr(state, end) for state in states]) for end in ("min", "max"))
    lowest = np.where(convoy.state >= 0, np.maximum(lowest, convoy.state / 2), lowest)
    moved = np.clip(convoy.state + shifts, lowest, highest)
    convoy.state[:] = totals.restored(convoy.model, convoy.laws, moved, convoy.state, free, None)


def invaded(convoy: Convoy, absent: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Tell for each run whether a little of what is `absent` would grow."""
    trials, names = convoy.fork(), tuple(convoy.model.states)
    trials.state[:] += _INVADER * scale * absent
    if len(convoy.laws):  # the invaders take the place of residents
        trials.state[:] += totals.correction(convoy.laws, trials.state - convoy.state, np.abs(convoy.state) * ~absent)
    first, second = (
        (np.abs(trials.go(convoy.now, names).summary[:, [LOW, HIGH]]).max(axis=1) * absent / scale).max(axis=1)
        for _ in range(2)
    )
    return ~(np.maximum(first, second) < 1e4 * _INVADER) | (second > 1.001 * first)
