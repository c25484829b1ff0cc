"""Pieces that most stocks are written with. All work on the last axis, and broadcast over the others."""

from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtr

from ecotone.solving.matrices import growth_rate


def total(values: np.ndarray) -> np.ndarray:
    """Add up the classes."""
    return np.add.reduce(values, axis=-1, keepdims=True)


def ratio(part: Any, whole: Any) -> np.ndarray:
    """Divide, with 0 where `whole` is 0."""
    return part / np.where(whole == 0, np.inf, whole)


def caught_share(F: Any, Z: Any) -> np.ndarray:
    """Return the share of the fish that a year's fishing takes, at total mortality Z (Baranov's equation)."""
    return ratio(F, Z) * -np.expm1(-Z)


def one_year_older(survivors: np.ndarray, recruits: np.ndarray, *, plus_group: bool = False) -> np.ndarray:
    """Move each age up by one, with `recruits` as the first. The oldest leave, or stay in a `plus_group`."""
    found = np.empty(np.broadcast(survivors, recruits).shape)
    found[..., :1], found[..., 1:] = recruits, survivors[..., :-1]
    if plus_group:
        found[..., -1] += survivors[..., -1]
    return found


def project(matrix: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Multiply by a matrix, (..., to, from)."""
    return np.einsum("...ij,...j->...i", matrix, numbers)


def leading_eigenvalue(matrices: np.ndarray) -> np.ndarray:
    """Return the yearly growth factor of each matrix, (..., to, from), as (..., 1)."""
    flat = np.ascontiguousarray(matrices).reshape(-1, *matrices.shape[-2:])
    first, places = distinct(flat.reshape(len(flat), -1))
    return growth_rate(flat[first])[places].reshape(*matrices.shape[:-2], 1)


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return one row of each kind, by number, and for every row which of those it equals."""
    packed = np.ascontiguousarray(rows).view(np.dtype((np.void, rows.itemsize * rows.shape[1])))[:, 0]
    return np.unique(packed, return_index=True, return_inverse=True)[1:]


def lognormal_factor(z: np.ndarray, sigma: Any) -> np.ndarray:
    """Turn standard normal numbers into factors with mean 1, whose logarithms have the SD sigma."""
    return np.exp(sigma * z - sigma**2 / 2)


def beta_quantile(z: np.ndarray, mean: Any, sd: Any) -> np.ndarray:
    """Turn standard normal numbers into chances with a beta distribution. It needs sd^2 < mean (1 - mean)."""
    if not np.any(sd):
        return mean
    size = mean * (1 - mean) / np.where(sd > 0, sd, np.nan) ** 2 - 1
    return np.where(sd > 0, betaincinv(mean * size, (1 - mean) * size, ndtr(z)), mean)
