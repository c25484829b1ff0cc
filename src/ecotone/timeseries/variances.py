"""The estimated blocks of Q, R and V0: which patterns are legal, and their square roots.

The search moves square roots, so every variance that it tries is valid, and a variance of 0 or a correlation
of 1 is an ordinary point that it can reach.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.timeseries.linalg import lower_factor
from ecotone.timeseries.matrices import Matrix

_lower = cache(np.tril_indices)


@dataclass(frozen=True, eq=False)
class Block:
    """An unconstrained block, or a single variance. `index` has its parameters: the lower triangle, row by row."""

    matrix: str
    size: int
    index: np.ndarray
    count: int  # how often it occurs, over all time steps

    @property
    def variances(self) -> np.ndarray:
        """Its parameters that are not covariances."""
        return self.index[np.equal(*_lower(self.size))]

    def _square(self, values: np.ndarray, mirrored: bool) -> np.ndarray:
        square = np.zeros((self.size, self.size))
        square[_lower(self.size)] = values
        return square + square.T if mirrored else square

    def _symmetric(self, values: np.ndarray) -> np.ndarray:
        return self._square(values, True) * (1 - np.eye(self.size) / 2)

    def values(self, roots: np.ndarray) -> np.ndarray:
        factor = self._square(roots, False)
        return (factor @ factor.T)[_lower(self.size)]

    def roots(self, values: np.ndarray) -> np.ndarray:
        return lower_factor(self._symmetric(values))[_lower(self.size)]

    def root_slopes(self, roots: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Turn derivatives by the parameters into derivatives by the roots."""
        return (self._square(slopes, True) @ self._square(roots, False))[_lower(self.size)]

    def em_step(self, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Return the mean square of the errors given the data, which the likelihood's derivatives hold."""
        variance = self._symmetric(values)
        return values + (variance @ self._square(slopes, True) @ variance)[_lower(self.size)] / self.count

    def root_sizes(self, values: np.ndarray) -> np.ndarray:
        """Return for each root the standard deviation that it is a part of."""
        return np.sqrt(self._symmetric(values).diagonal())[_lower(self.size)[0]]

    def edges(self) -> Iterator[np.ndarray]:
        """Yield sets of roots, by place in `index`, that make the block singular if they are 0."""
        rows, columns = _lower(self.size)
        for column in reversed(range(self.size)):
            yield np.flatnonzero(columns == column)
            if column < self.size - 1:
                yield np.flatnonzero((columns == column) & (rows == column))


class EqualBlock(Block):
    """One variance and one covariance. Its roots are those of its two eigenvalues."""

    @property
    def variances(self) -> np.ndarray:
        return self.index[:1]

    def _eigenvalues(self, values: np.ndarray) -> np.ndarray:
        return np.array([values[0] + (self.size - 1) * values[1], values[0] - values[1]])

    def _from_eigenvalues(self, together: float, apart: float) -> np.ndarray:
        return np.array([together + (self.size - 1) * apart, together - apart]) / self.size

    def _eigenvalue_slopes(self, slopes: np.ndarray) -> np.ndarray:
        return np.array([slopes[0] + slopes[1], (self.size - 1) * slopes[0] - slopes[1]]) / self.size

    def values(self, roots: np.ndarray) -> np.ndarray:
        return self._from_eigenvalues(*roots**2)

    def roots(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(self._eigenvalues(values), 0))

    def root_slopes(self, roots: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return 2 * roots * self._eigenvalue_slopes(slopes)

    def em_step(self, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        old, counts = self._eigenvalues(values), self.count * np.array([1, self.size - 1])
        return self._from_eigenvalues(*(old + 2 * old**2 * self._eigenvalue_slopes(slopes) / counts))

    def root_sizes(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(values[[0, 0]])

    def edges(self) -> Iterator[np.ndarray]:
        yield from np.array([[0], [1]])


def blocks_of(matrix: Matrix, uses: np.ndarray, first: int, source: str) -> list[Block]:
    """Check a variance matrix, and return its different estimated blocks.

    `uses` counts the steps that use each slice, and `first` is the number of the matrix's first parameter.
    """
    reader = _Pattern(matrix, source)
    counts: dict[tuple[int, tuple[int, ...]], int] = {}
    owners: dict[int, tuple[tuple[int, tuple[int, ...]], list[str]]] = {}
    for layer in range(len(matrix.fixed)):
        for members in reader.estimated_blocks(layer):
            key = (len(members), reader.labels_of(layer, members))
            counts[key] = counts.get(key, 0) + int(uses[layer])
            cells = [matrix.cell((layer, i, i)) for i in members]
            for label in key[1]:
                if (owner := owners.setdefault(label, (key, cells)))[0] != key:
                    raise InputError(
                        f"{source}: {quoted(matrix.labels[label])} is in the block of {listing(owner[1])} and in that "
                        f"of {listing(cells)}. Only identical blocks may share labels."
                    )
    return [
        (EqualBlock if len(labels) == 2 else Block)(matrix.name, size, first + np.array(labels), max(count, 1))
        for (size, labels), count in counts.items()
    ]


def is_variance(square: np.ndarray) -> bool:
    """Whether a symmetric matrix is positive semi-definite, but for rounding."""
    sd = np.sqrt(np.abs(square.diagonal()))
    if np.any(square.diagonal() < 0) or square[sd == 0].any():
        return False
    sd[sd == 0] = 1
    return bool(np.linalg.eigvalsh(square / np.outer(sd, sd))[0] > -1e-8)


class _Pattern:
    """The label of each cell of a variance matrix, by number; -1 where it is fixed."""

    def __init__(self, matrix: Matrix, source: str) -> None:
        self._matrix, self._source = matrix, source
        design, shape = matrix.design.tocoo(), matrix.fixed.shape
        self._label, factor = np.full(shape, -1), np.ones(shape)
        self._label.flat[design.row], factor.flat[design.row] = design.col, design.data
        terms = np.bincount(design.row, minlength=matrix.fixed.size).reshape(shape)
        linked = (terms > 0) | (matrix.fixed != 0)
        alone = np.eye(shape[1], dtype=bool) & (linked.sum(axis=2, keepdims=True) == 1)
        self._refuse(
            (terms > 1) | ((terms > 0) & (matrix.fixed != 0)) | (factor < 0) | ((factor != 1) & ~alone),
            "a cell of a variance matrix is a number or one label, not an expression",
        )
        mirror = np.isclose(matrix.fixed, matrix.fixed.transpose(0, 2, 1), rtol=1e-10, atol=0)
        self._refuse(~mirror | (self._label != self._label.transpose(0, 2, 1)), "a variance matrix must be symmetric")
        diagonal = np.broadcast_to(np.eye(shape[1], dtype=bool), shape)
        both = np.intersect1d(self._label[diagonal], self._label[~diagonal])
        self._refuse(np.isin(self._label, both[both >= 0]), "one label cannot be both a variance and a covariance")
        empty = ~linked.diagonal(axis1=1, axis2=2)
        self._refuse(
            linked & (empty[:, :, None] | empty[:, None]), "a variance of 0 needs 0 in its whole row and column"
        )
        self._refuse(diagonal & (matrix.fixed < 0), "a variance cannot be negative")
        self._linked = linked

    def _refuse(self, wrong: np.ndarray, rule: str) -> None:
        if wrong.any():
            places = np.argwhere(wrong)
            cells = listing(self._matrix.cell(place) for place in places[places[:, 0] == places[0, 0]])
            raise InputError(f"{self._source}: {cells}: {rule}.")

    def _refuse_block(self, layer: int, members: np.ndarray, wrong: np.ndarray | bool, rule: str) -> None:
        if np.any(wrong):
            marks = np.zeros(self._label.shape, dtype=bool)
            marks[layer][np.ix_(members, members)] = np.tril(np.broadcast_to(wrong, (len(members),) * 2))
            self._refuse(marks, rule)

    def estimated_blocks(self, layer: int) -> Iterator[np.ndarray]:
        linked, label = self._linked[layer], self._label[layer]
        if linked.sum() == linked.trace():
            yield from np.flatnonzero(label.diagonal() >= 0)[:, None]
            return
        count, part = connected_components(linked, directed=False)
        for members in (np.flatnonzero(part == each) for each in range(count)):
            fixed = label[np.ix_(members, members)] < 0
            if fixed.all():
                valid = is_variance(self._matrix.fixed[layer][np.ix_(members, members)])
                self._refuse_block(layer, members, not valid, "these fixed values are not positive semi-definite")
            else:
                rule = f"fixed in the estimated block of rows {listing(members + 1)}, which must all be estimated"
                self._refuse_block(layer, members, fixed, rule)
                yield members

    def labels_of(self, layer: int, members: np.ndarray) -> tuple[int, ...]:
        """Return a block's labels in an order that does not depend on the order of its rows."""
        ordered = members[np.argsort(self._label[layer, members, members], kind="stable")]
        square = self._label[layer][np.ix_(ordered, ordered)]
        labels = square[_lower(len(members))].tolist()
        if len(set(labels)) == len(labels):
            return tuple(labels)
        equal = len(set(labels)) == 2 and len(set(square.diagonal())) == 1
        rule = "an estimated block has a label for each cell, or one variance and one covariance (equalvarcov)"
        self._refuse_block(layer, members, not equal, rule)
        return labels[0], labels[1]
