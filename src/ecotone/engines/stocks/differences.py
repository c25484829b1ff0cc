"""Derivatives of what a schedule's years do to a stock, from differences."""

import numpy as np

from ecotone.engines.stocks.schedule import Schedule

_STEP, _FINE_STEP = 1e-7, 1e-5
_STILL_RARE = 1e-120  # a step from no fish that cannot grow into a crowd within a period


def scales(schedule: Schedule, states: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return the size of each value's changes. `usual` stands in where a whole state is zero."""
    found = np.empty_like(states)
    for place in (place for each in schedule.members for place in each.places.values()):
        own, typical = np.abs(states[:, place]), np.abs(usual[..., place]).max(axis=-1, keepdims=True)
        floor = np.maximum(own.max(axis=1, keepdims=True), 1e-3 * np.where(typical > 0, typical, 1))
        found[:, place] = np.maximum(own, 1e-2 * floor)
    return found


def _rises(schedule: Schedule, states: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the states after the years, and what each of the shifts, (shift, run, value), adds to them."""
    # With the values as the slowest axis in memory, NumPy's inner loops are long.
    moved = np.empty((states.shape[1], 1 + len(shifts), len(states))).transpose(1, 2, 0)
    moved[0], moved[1:] = states, states + shifts
    ends = schedule.after(moved)
    return np.ascontiguousarray(ends[0]), ends[1:] - ends[0]


def slopes(schedule: Schedule, states: np.ndarray, sizes: np.ndarray, fine: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the states after the years, and their derivative (run, to, from), of the second order if `fine`.

    The differences go upwards only, since no class can have fewer than no fish. Over several years, an absent
    member's step is too small for the others to feel, which leaves the eigenvalues as they are.
    """
    n, steps = states.shape[1], (_FINE_STEP if fine else _STEP) * sizes
    for each in schedule.members if schedule.years > 1 else ():
        steps[:, each.numbers] *= np.where(each.is_absent(states), _STILL_RARE, 1)
    shifts = np.eye(n)[:, None] * steps
    after, rises = _rises(schedule, states, np.concatenate([shifts, 2 * shifts]) if fine else shifts)
    rises = 2 * rises[:n] - rises[n:] / 2 if fine else rises
    return after, rises.transpose(1, 2, 0) / steps[:, None]


def slopes_along(
    schedule: Schedule, states: np.ndarray, sizes: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `slopes`, with a derivative that is right along `directions`, (run, value, direction), and 0 across them."""
    filled = (np.abs(states) > 100 * _STEP * sizes)[:, :, None]  # no step can empty these classes
    scaled = np.where(filled & np.isfinite(directions), directions / sizes[:, :, None], 0)
    basis, strengths, _ = np.linalg.svd(np.nan_to_num(scaled), full_matrices=False)
    basis = basis * filled * (strengths > 1e-6 * strengths[:, :1])[:, None]
    after, rises = _rises(schedule, states, _STEP * sizes * basis.transpose(2, 0, 1))
    return after, rises.transpose(1, 2, 0) @ basis.transpose(0, 2, 1) / (_STEP * sizes[:, None])
