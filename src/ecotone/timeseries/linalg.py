"""Linear algebra on stacks of variance matrices that may be singular, whatever the units of their rows."""

import numpy as np


def transposed(stack: np.ndarray) -> np.ndarray:
    return stack.swapaxes(-1, -2)


def diagonals(stack: np.ndarray) -> np.ndarray:
    return np.diagonal(stack, axis1=-2, axis2=-1)


def deviations(stack: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(diagonals(stack), 0))


def applied(stack: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...ij,...j->...i", stack, vectors)


def sandwich(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    return outer @ inner @ transposed(outer)


def lower_factor(stack: np.ndarray) -> np.ndarray:
    """Return Cholesky's lower factor, with a column of zeros for each row that the earlier ones determine."""
    rest, factor = np.array(stack, dtype=float), np.zeros(stack.shape)
    for j in range(stack.shape[-1]):
        pivot = rest[..., j, j]
        root = np.sqrt(np.where(pivot > 1e-13 * np.abs(stack[..., j, j]), pivot, np.inf))
        column = factor[..., j:, j] = rest[..., j:, j] / root[..., None]
        rest[..., j:, j:] -= column[..., :, None] * column[..., None, :]
    return factor


def whitened(values: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Divide vectors by the lower factor of their variance, leaving out NaN. What has no variance becomes NaN."""
    known = np.isfinite(values) & np.isfinite(diagonals(variances))
    factor = lower_factor(np.where(known[..., None] & known[..., None, :], variances, 0))
    rest, found = np.where(known, values, 0), np.zeros(values.shape)
    for j in range(values.shape[-1]):
        found[..., j] = rest[..., j] / np.where(factor[..., j, j] > 0, factor[..., j, j], np.inf)
        rest = rest - factor[..., j] * found[..., j, None]
    return np.where(diagonals(factor) > 0, found, np.nan)


def inverse(stack: np.ndarray, tolerance: float = 1e-11) -> tuple[np.ndarray, np.ndarray]:
    """Return a generalised inverse, and for each row whether it takes part in a direction without variance."""
    sd = deviations(stack)
    weight = np.divide(1, sd, out=np.zeros(sd.shape), where=sd > 1e-150)
    sizes, directions = np.linalg.eigh(stack * weight[..., None] * weight[..., None, :])
    kept = sizes > tolerance
    scaled = directions * weight[..., None]
    found = (scaled / np.where(kept, sizes, np.inf)[..., None, :]) @ transposed(scaled)
    return found, applied(directions**2, 1.0 * ~kept) > 1e-8


def semidefinite(stack: np.ndarray) -> np.ndarray:
    """Remove the asymmetry and the negative variances that rounding leaves."""
    stack = (stack + transposed(stack)) / 2
    sd = deviations(stack)
    bound = sd[..., None] * sd[..., None, :]
    return np.clip(stack, -bound, bound)
