"""Disturb runs that seem to have settled, and see whether they come back."""

import numpy as np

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
    model, kick = convoy.model, min(100 * tolerance(convoy), 0.02)
    before, runs = extremes(convoy, lengths), np.repeat(np.arange(convoy.size), 2)
    size = np.maximum(sizes(model, before).max(axis=1), 1e-3 * scale)[runs]
    shares = 1 - 0.6 * (np.sqrt(2) * np.arange(convoy.state.shape[1]) % 1)
    shifts = kick * size * np.tile([shares, -shares[::-1]], (convoy.size, 1)) * free[runs]
    trials = convoy.fork(runs)
    # A small population must not be kicked below zero.
    small = (trials.state >= 0) & (trials.state + shifts < trials.state / 2)
    lowest, highest = (
        for_values(model, [getattr(each, end) for each in model.states.values()]) for end in ("min", "max")
    )
    trials.state[:] = np.clip(trials.state + np.where(small, -kick * trials.state, shifts), lowest, highest)
    looks = []
    for _ in range(2):
        trials.go(convoy.now)
        looks.append(extremes(trials, lengths[runs]))

    def apart(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (np.abs(first - second) / size[:, None]).reshape(convoy.size, -1).max(axis=1) / kick

    shift, drift = apart(looks[1], before[runs]), apart(*looks)
    return np.select([shift < 0.1, ~(shift < 30), drift < 0.005], [RETURNS, LEAVES, STAYS], DRIFTS)


def invaded(convoy: Convoy, absent: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Tell for each run whether a little of what is `absent` would grow."""
    trials, names = convoy.fork(), tuple(convoy.model.states)
    trials.state[:] += _INVADER * scale * absent
    first, second = (
        (np.abs(trials.go(convoy.now, names).summary[:, [LOW, HIGH]]).max(axis=1) * absent / scale).max(axis=1)
        for _ in range(2)
    )
    return ~(second < 1e3 * _INVADER) | (second > 1.001 * first)
