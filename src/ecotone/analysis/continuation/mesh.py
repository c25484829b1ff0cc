"""Periodic piecewise polynomials on [0, 1], given by their values at evenly spaced nodes in each interval."""

import math
from functools import cached_property

import numpy as np

DEGREE = 5
_TO_POWERS = np.linalg.inv(np.vander(np.linspace(0, 1, DEGREE + 1), increasing=True))
_GAUSS, _WEIGHTS = np.polynomial.legendre.leggauss(DEGREE)
GAUSS, GAUSS_WEIGHTS = (_GAUSS + 1) / 2, _WEIGHTS / 2


def basis(x: np.ndarray, derivative: bool = False) -> np.ndarray:
    """Return the weight of each of an interval's nodes at fractions x of it."""
    powers = np.vander(x.ravel(), DEGREE + 1, increasing=True)
    found = powers[:, :-1] * np.arange(1, DEGREE + 1) @ _TO_POWERS[1:] if derivative else powers @ _TO_POWERS
    return found.reshape(*x.shape, DEGREE + 1)


VALUES, SLOPES = basis(GAUSS), basis(GAUSS, derivative=True)


class Mesh:
    def __init__(self, edges: np.ndarray) -> None:
        self.edges, self.widths = edges, np.diff(edges)
        self.nodes = (edges[:-1, None] + self.widths[:, None] * np.arange(DEGREE) / DEGREE).ravel()
        self.gauss = (edges[:-1, None] + self.widths[:, None] * GAUSS).ravel()
        self.shares = np.repeat(self.widths / DEGREE, DEGREE)

    @cached_property
    def stencil(self) -> np.ndarray:
        """The nodes of each interval, its far end among them."""
        return (np.arange(len(self.widths))[:, None] * DEGREE + np.arange(DEGREE + 1)) % len(self.nodes)

    def _find(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        times = times % 1
        interval = np.minimum(np.searchsorted(self.edges, times, side="right"), len(self.widths)) - 1
        return interval, (times - self.edges[interval]) / self.widths[interval]

    def evaluate(self, values: np.ndarray, times: np.ndarray, derivative: bool = False) -> np.ndarray:
        """Interpolate (node, variable) values at times of any shape."""
        if times is self.gauss and not derivative:
            return (VALUES @ values[self.stencil]).reshape(len(times), -1)
        interval, fraction = self._find(times)
        weights = basis(fraction, derivative) / (self.widths[interval][..., None] if derivative else 1)
        return (weights[..., None, :] @ values[self.stencil[interval]])[..., 0, :]

    def blocks(self, slopes: np.ndarray) -> np.ndarray:
        """Return `operator` without delays, as (interval, its Gauss points' equations, its nodes' variables)."""
        count, n = len(self.widths), slopes.shape[1]
        local = slopes.reshape(count, DEGREE, n, 1, n) * self.widths[:, None, None, None, None]
        blocks = SLOPES[:, None, :, None] * np.eye(n)[:, None, :] - local * VALUES[:, None, :, None]
        return blocks.reshape(count, DEGREE * n, (DEGREE + 1) * n)

    def operator(self, slopes: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the entries, rows and columns of u' - sum of slopes u(times), times the width, at the Gauss points.

        `slopes` is (point, layer, equation, variable). Columns are not wrapped round: the past has negative ones.
        """
        n = slopes.shape[2]
        interval, fraction = self._find(times)
        first = interval * DEGREE + np.floor(times).astype(int) * len(self.nodes)
        blocks = -np.repeat(self.widths, DEGREE)[:, None, None, None, None] * slopes[:, :, None]
        blocks = blocks * basis(fraction)[..., None, None]  # (point, layer, node, equation, variable)
        blocks[:, 0] += np.tile(SLOPES, (len(self.widths), 1))[..., None, None] * np.eye(n)
        used = blocks != 0
        point, layer, node, equation, variable = np.nonzero(used)
        return blocks[used], point * n + equation, (first[point, layer] + node) * n + variable

    def divided(self, counts: np.ndarray) -> "Mesh":
        steps = np.repeat(self.widths / counts, counts)
        return Mesh(np.concatenate([[0], np.cumsum(steps)[:-1], [1]]))

    def roughness(self, values: np.ndarray) -> np.ndarray:
        """Return each interval's width times the root of the next higher derivative, which sets its error."""
        highest = math.factorial(DEGREE) * _TO_POWERS[-1] @ values[self.stencil] / self.widths[:, None] ** DEGREE
        jumps = (
            np.abs(np.roll(highest, -1, axis=0) - highest).max(axis=1) * 2 / (self.widths + np.roll(self.widths, -1))
        )
        roots = jumps ** (1 / (DEGREE + 1))
        return self.widths * (roots + np.roll(roots, 1)) / 2

    def spread(self, needs: np.ndarray, fewest: int, most: int) -> "Mesh":
        """Return the mesh that has about `needs` intervals in the place of each of these."""
        total = np.append(0, np.cumsum(needs + 0.1 * needs.sum() * self.widths + 1e-9))
        count = int(np.clip(np.ceil(total[-1]), fewest, most))
        return Mesh(np.interp(np.linspace(0, total[-1], count + 1), total, self.edges))

    def peaks(self, values: np.ndarray) -> np.ndarray:
        """Return the highest value of each variable, between the nodes too."""
        best, columns = np.nan_to_num(values, nan=-np.inf).argmax(axis=0), np.arange(values.shape[1])
        around = self.stencil[np.stack([best // DEGREE, (best - 1) // DEGREE])]  # (side, variable, node)
        pieces = values[around, columns[:, None]] @ basis(np.linspace(0, 1, 200)).T
        top = values[best, columns]
        # Next to a kink or a jump in an output, a polynomial overshoots.
        smooth = np.abs(values[around, columns[:, None]] @ _TO_POWERS[-1]) < 30 * np.ptp(pieces, axis=2)
        return np.maximum(np.where(smooth, pieces.max(axis=2), top).max(axis=0), top)
