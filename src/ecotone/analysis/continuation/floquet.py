"""The logarithms of a cycle's Floquet multipliers, from its slopes at the Gauss points of a mesh."""

import numpy as np
from scipy import sparse

from ecotone.analysis.continuation.mesh import Mesh
from ecotone.model.spectra import logarithms
from ecotone.solving.linear import solver

_LEADING = 12


def rates(mesh: Mesh, slopes: np.ndarray, flow: np.ndarray | None = None) -> np.ndarray:
    """`slopes` is (point, equation, variable), per period. Given the `flow` at each edge, its multiplier 1 is left out.

    Taking it out interval by interval keeps the others exact near a saddle, where they span many decades.
    """
    n = slopes.shape[1]
    if n - (flow is not None) < 1:
        return np.empty(0, dtype=complex)
    if not np.isfinite(slopes).all():
        return np.full(1, np.nan, dtype=complex)
    blocks = mesh.blocks(slopes)
    transfers = np.linalg.solve(blocks[:, :, n:], -blocks[:, :, :n])[:, -n:]
    if flow is not None:
        across = np.linalg.qr(flow[:, :, None], mode="complete")[0][:, :, 1:]
        across[-1] = across[0]
        transfers = across[1:].transpose(0, 2, 1) @ transfers @ across[:-1]
    return of_product(transfers)


def of_product(matrices: np.ndarray) -> np.ndarray:
    """Return the logarithms of the eigenvalues of a product, the first matrix acting first."""
    shift = 0.0
    while len(matrices) > 1:
        pairs = len(matrices) // 2
        matrices = np.concatenate([matrices[1::2] @ matrices[: 2 * pairs : 2], matrices[2 * pairs :]])
        sizes = np.abs(matrices).max(axis=(1, 2), keepdims=True) + 1e-300
        matrices, shift = matrices / sizes, shift + np.log(sizes).sum()
    if not np.isfinite(matrices).all():
        return np.full(1, np.nan, dtype=complex)
    found = np.linalg.eigvals(matrices[0])
    # What is lost in the rounding of the largest is taken as zero.
    return logarithms(np.where(np.abs(found) < 1e-13 * np.abs(found).max(), 0, found), shift)


def with_delays(mesh: Mesh, slopes: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the leading rates of the map from the past that the equations look at to that past a period later."""
    if not (n := slopes.shape[2]):
        return np.empty(0, dtype=complex)
    data, rows, columns = mesh.operator(slopes, times)
    count, earliest = len(mesh.nodes) * n, min(columns.min() // n * n, 0)
    old = n - earliest
    matrix = sparse.csc_array((data, (rows, columns - earliest)), shape=(count, old + count))
    later = np.vstack([np.eye(old), solver(matrix[:, old:], banded=True)(-matrix[:, :old].toarray())])[-old:]
    if not np.isfinite(later).all():
        return np.full(2, np.nan, dtype=complex)
    used = later.any(axis=0)
    return logarithms(np.linalg.eigvals(later[np.ix_(used, used)]))[: _LEADING + n]
