"""Newton's method from many starts at once."""

import numpy as np

from ecotone.solving.family import Family
from ecotone.solving.linear import identity_like, solver


def solve_from(
    family: Family, states: np.ndarray, values: np.ndarray, crossing: np.ndarray | bool = False, shed: bool = False
) -> np.ndarray:
    """Return the equilibrium that each start leads to, or NaN. A population that starts at zero stays absent.

    Populations keep their sign, except in the rows of `crossing`. With `shed`, one that is driven to zero
    is dropped and the rest go on.
    """
    found, rows, x = np.full_like(states, np.nan), np.arange(len(states)), states.copy()
    crossing, falling = np.broadcast_to(crossing, len(states)), np.zeros(states.shape, dtype=int)
    for _ in range(30 if family.problem.costly else 90):
        step, sound = _newton_step(family, x, values[rows])
        scale = np.where(family.logged & (x != 0), np.abs(x), np.abs(x) + 1e-6 * family.sizes)
        done = (np.abs(step) <= (1e-7 if family.problem.costly else 1e-10) * scale).all(axis=1)
        found[rows[done & sound]] = (x + step)[done & sound]
        kept = family.logged & (x != 0) & ~(crossing[rows, None] & ~family.problem.positive)
        shrink = np.where(kept, -step / np.where(x == 0, 1, x), 0) / 0.9
        reach = np.abs(step) / (9 * np.abs(x) + np.where(kept, 1e-300, 3 * family.sizes))
        damping = np.maximum(np.maximum(shrink, reach).max(axis=1, keepdims=True), 1)
        falling = np.where(shrink >= damping, falling + 1, 0)
        x = x + step / damping
        if shed:
            x[(falling >= 3) & family.vanishing] = 0
        going = ~done & (np.abs(x) < 1e25 * family.sizes).all(axis=1) & (falling < 22).all(axis=1)
        rows, x, falling = rows[going], x[going], falling[going]
        if not len(rows):
            break
    found[~family.logged & (np.abs(found) < 1e-13 * family.sizes)] = 0
    if len(family.laws):  # on the continuum of a conserved total, the per-head form stops just short of zero
        found[family.vanishing & (np.abs(found) < 1e-13 * family.sizes)] = 0
    return found


def linearised(family: Family, x: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the residual and its slopes by relative changes, and the size that those are relative to.

    A population's equation is taken per head, which removes its root at zero. An absent one's is trivial.
    """
    residual, slopes = family.residual(x, values), family.jacobian(x, values)
    absent, own = (x == 0) & family.vanishing, np.arange(family.n)
    size = np.where(family.logged & (x != 0), np.abs(x), np.maximum(np.abs(x), family.sizes))
    slopes[:, own, own] -= np.where(family.logged & (x != 0), residual / np.where(x == 0, 1, x), 0)
    slopes = np.where(absent[:, :, None] | absent[:, None, :], np.eye(family.n), slopes * size[:, None, :])
    return np.where(absent, 0, residual), slopes, size


def _newton_step(family: Family, x: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the step, and whether the residual is small enough for a root."""
    residual, slopes, size = linearised(family, x, values)
    rows = np.abs(slopes).max(axis=2)
    # Far from any usual size, a rate and its slope can both underflow.
    usual = ((np.abs(x) < 30 * family.sizes) & ((np.abs(x) > family.sizes / 30) | (x == 0))).all(axis=1, keepdims=True)
    sound = ((np.abs(residual) <= 1e-6 * rows) & ((rows > 0) | usual)).all(axis=1)
    sound &= family.keeps_totals(x, values)
    rows[rows == 0] = 1
    matrix, right = slopes / rows[:, :, None], -(residual / rows)[:, :, None]
    finite = np.isfinite(matrix).all(axis=(1, 2)) & np.isfinite(right).all(axis=(1, 2))
    matrix[~finite], right[~finite] = np.eye(family.n), np.nan
    try:
        step = np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        regular, step = np.linalg.slogdet(matrix)[0] != 0, np.full_like(right, np.inf)
        step[regular] = np.linalg.solve(matrix[regular], right[regular])
    # On a continuum the matrix is singular, and the shortest step is the one to take.
    if (flat := finite & ~(np.abs(step).max(axis=(1, 2)) <= 1e9 * np.abs(right).max(axis=(1, 2)))).any():
        step[flat] = np.linalg.pinv(matrix[flat], rcond=1e-12) @ right[flat]
    return step[:, :, 0] * size, sound


def relax(family: Family, state: np.ndarray, value: np.ndarray, pace: float) -> np.ndarray:
    """Take a field to a steady profile by ever longer implicit steps, or return NaN. At `pace` 0 this is Newton."""
    for _ in range(120 if pace else 25):
        matrix = family.jacobian(state[None], value[None])[0]
        step = solver(pace * identity_like(matrix) - matrix)(family.residual(state[None], value[None])[0])
        moved = np.max(np.abs(step) / (family.sizes + np.abs(state)))
        if moved < 1e-9 and pace < 1e-4 * family.rate:
            return state + step
        if not moved < 0.2 and pace:
            pace *= 4
        elif np.isfinite(moved):
            state, pace = state + step / max(1, 2 * moved), pace * np.clip(moved / 0.1, 0.1, 1.5)
        else:
            break
    return state * np.nan
