"""Solve the linearised collocation equations of a flow, one interval at a time and then round the cycle."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ecotone.analysis.continuation.mesh import DEGREE
from ecotone.solving.linear import solver

_DENSE = 150  # unknowns at the edges of the intervals


@dataclass(frozen=True)
class Condensed:
    """The derivative of the equations: `blocks` as `Mesh.blocks` gives them, two more columns, and the phase's row."""

    blocks: np.ndarray
    columns: np.ndarray
    phase: np.ndarray

    def solve(self, row: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Solve the equations with one more row below them, for each column of `right`."""
        count, n = len(self.blocks), self.blocks.shape[1] // DEGREE
        known = [self.blocks[:, :, :n], *(each.reshape(count, DEGREE * n, -1) for each in (self.columns, right[:-2]))]
        try:  # each interval's later nodes, in terms of its first node, the last two unknowns, and the right side
            inner = np.linalg.solve(self.blocks[:, :, n:], np.concatenate(known, axis=2))
        except np.linalg.LinAlgError:
            return right * np.nan
        rows = np.array([np.append(self.phase, [0, 0]), row])
        by_node = rows[:, :-2].reshape(2, count, DEGREE * n)
        through = (by_node[:, :, None, n:] @ inner[:, :-n])[:, :, 0]
        border = np.hstack([(by_node[:, :, :n] - through[:, :, :n]).reshape(2, -1), rows[:, -2:]])
        border[:, -2:] -= through[:, :, n : n + 2].sum(axis=1)
        ends = np.vstack(
            [inner[:, -n:, n + 2 :].reshape(count * n, -1), right[-2:] - through[:, :, n + 2 :].sum(axis=1)]
        )
        found = solver(_round_the_cycle(inner[:, -n:, : n + 2], border), banded=True)(ends)
        first, extras = found[:-2].reshape(count, n, -1), found[-2:]
        later = inner[:, :-n, n + 2 :] - inner[:, :-n, :n] @ first - inner[:, :-n, n : n + 2] @ extras
        return np.vstack([np.concatenate([first, later], axis=1).reshape(len(right) - 2, -1), extras])


def _round_the_cycle(links: np.ndarray, border: np.ndarray) -> object:
    """Return the matrix that ties each edge to the next, with the two border rows below it."""
    count, n, _ = links.shape
    size, own = count * n, np.arange(count * n)
    linked = np.column_stack([(own // n * n)[:, None] + np.arange(n), np.full((size, 2), [size, size + 1])])
    data = np.concatenate([links.ravel(), np.ones(size), border.ravel()])
    down = np.concatenate([np.repeat(own, n + 2), own, np.repeat([size, size + 1], size + 2)])
    across = np.concatenate([linked.ravel(), (own + n) % size, np.tile(np.arange(size + 2), 2)])
    if size > _DENSE:
        return sparse.csc_array((data, (down, across)), shape=(size + 2, size + 2))
    matrix = np.zeros((size + 2, size + 2))
    matrix[down, across] = data
    return matrix
