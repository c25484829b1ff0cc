"""A year of von Bertalanffy growth with scatter, as probabilities of moving between length classes."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr


def growth_transitions(edges: ArrayLike, L_inf: ArrayLike, k: ArrayLike, growth_cv: ArrayLike) -> np.ndarray:
    """Return G[..., to, from], whose columns sum to 1. The parameters broadcast over the leading axes.

    Lengths are uniform within a class, and the scatter's SD is `growth_cv` times the increment at the
    class's midpoint. Fish that would shrink stay, and those past the top edge go to the last class.
    """
    edges = np.asarray(edges, dtype=float)
    top, rate, cv = (np.asarray(value, dtype=float)[..., None, None] for value in (L_inf, k, growth_cv))
    lower, upper, kept = edges[..., None, :-1], edges[..., None, 1:], np.exp(-rate)
    scatter = cv * np.maximum(-np.expm1(-rate) * (top - (lower + upper) / 2), 0)
    below = _share_below(edges[..., 1:-1, None], top - (top - lower) * kept, (upper - lower) * kept, scatter)
    count = edges.shape[-1] - 1
    below = np.where(np.tri(count - 1, count, dtype=bool), below, 0)
    return np.maximum(np.diff(below, axis=-2, prepend=0, append=1), 0)


def _share_below(x: np.ndarray, start: np.ndarray, width: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """Return P(U + scatter Z < x), for U uniform from `start` over `width` and Z standard normal."""
    with np.errstate(all="ignore"):
        width, sd = np.maximum(width, 1e-300), np.maximum(scatter, 1e-300)
        overlap = np.clip((x - start) / width, 0, 1)
        blurred = overlap + scatter * (_tail((x - start) / sd) - _tail((x - start - width) / sd)) / width
        # Where the class shrinks to a point, the difference above cancels to nothing.
        return np.clip(np.where(width < 1e-5 * scatter, ndtr((x - start - width / 2) / sd), blurred), 0, 1)


def _tail(z: np.ndarray) -> np.ndarray:
    """Return the integral of the normal distribution function up to -|z|."""
    z = np.minimum(np.abs(z), 40)
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * ndtr(-z)
