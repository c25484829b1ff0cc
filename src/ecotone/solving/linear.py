"""Linear algebra that takes dense and sparse matrices alike."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs

Solver = Callable[[np.ndarray], np.ndarray]


def is_dense(matrix: Any) -> bool:
    return isinstance(matrix, np.ndarray)


def solver(matrix: Any, banded: bool = False) -> Solver:
    """Factorise a square matrix. If it is singular or not finite, the solutions are not finite either."""
    if is_dense(matrix):
        sizes = np.abs(matrix).max(axis=1, initial=1e-300)
        factorise, solve = get_lapack_funcs(("getrf", "getrs"), (matrix,))
        factors, pivots, _ = factorise(matrix / sizes[:, None])
        return lambda right: solve(factors, pivots, (right.T / sizes).T)[0]
    from scipy.sparse.linalg import splu

    try:
        if np.isfinite(matrix.data).all():
            # A low threshold keeps a full last row from being taken as a pivot early, which would fill the factors.
            order = "NATURAL" if banded else "COLAMD"
            factors = splu(matrix.tocsc(), permc_spec=order, diag_pivot_thresh=0.1)
            return lambda right: factors.solve(right.astype(matrix.dtype))
    except RuntimeError:
        pass
    return lambda right: right * np.nan


def bordered(matrix: Any, rows: np.ndarray | None = None, columns: np.ndarray | None = None) -> Any:
    """Add full columns on the right, and then full rows below."""
    if is_dense(matrix):
        matrix = matrix if columns is None else np.column_stack([matrix, columns])
        return matrix if rows is None else np.concatenate([matrix, rows.reshape(-1, matrix.shape[1])])
    from scipy import sparse

    matrix = matrix.tocoo()
    (height, width), parts = matrix.shape, [(matrix.data, matrix.row, matrix.col)]
    for column in () if columns is None else columns.reshape(height, -1).T:
        parts.append((column, np.arange(height), np.full(height, width)))
        width += 1
    for row in () if rows is None else rows.reshape(-1, width):
        parts.append((row, np.full(width, height), np.arange(width)))
        height += 1
    data, down, across = map(np.concatenate, zip(*parts, strict=True))
    return sparse.coo_array((data, (down, across)), shape=(height, width))


def identity_like(matrix: Any) -> Any:
    if is_dense(matrix):
        return np.eye(len(matrix))
    from scipy import sparse

    return sparse.eye_array(matrix.shape[0], format="csc")


def null_vector(matrix: Any, guess: np.ndarray | None = None) -> np.ndarray:
    """Return the unit vector that a nearly singular matrix shrinks most, by inverse iteration."""
    vector = np.cos(np.arange(1.0, matrix.shape[0] + 1) ** 2) if guess is None else guess
    largest = np.abs(matrix if is_dense(matrix) else matrix.tocoo().data).max() or 1.0
    for shift in (0.0, 1e-15, 1e-11):  # a matrix may be singular to the last bit
        solve, found = solver(matrix + shift * largest * identity_like(matrix)), vector.astype(matrix.dtype)
        for _ in range(3):
            found = solve(found)
            found = found / np.abs(found).max()
        if np.isfinite(found).all():
            break
    return found / np.linalg.norm(found)
