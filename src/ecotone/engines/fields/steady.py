"""Steady profiles of a field, with sparse matrices. The unknowns are the free nodes, species by species."""

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, eigs

from ecotone.base.errors import InputError
from ecotone.engines.lanes import OUTPUTS, RATES
from ecotone.engines.lanes.kernels import Caller
from ecotone.model.base import Address
from ecotone.model.capabilities import ORBIT_STATISTICS
from ecotone.model.expressions import names_in
from ecotone.model.space import Grid
from ecotone.model.spectra import fastest_first

if TYPE_CHECKING:
    from ecotone.engines.fields.model import FieldModel

_LEADING, _DENSE = 8, 160


def _second_differences(grid: Grid) -> list[Any]:
    """Return the second difference along each dimension, on the free nodes."""
    lines = []
    for nodes in grid.shape:
        nodes -= 2 * (grid.boundary == "zero")
        line = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(nodes, nodes)).tolil()
        if grid.boundary != "zero":
            line[0, -1 if grid.boundary == "periodic" else 1] += 1
            line[-1, 0 if grid.boundary == "periodic" else -2] += 1
        lines.append(line)
    return [
        sparse.coo_array(
            reduce(sparse.kron, [line if k == along else sparse.eye(line.shape[0]) for k, line in enumerate(lines)])
        )
        for along in range(len(lines))
    ]


class SteadyField:
    discrete, costly = False, True

    def __init__(self, model: "FieldModel", varied: Sequence[Address]) -> None:
        self.model, self.grid, self.batch, program = model, model.grid, model.varying(varied), model._program
        self.species, self.nodes = len(model.states), int(self.grid.free.sum())
        states, self._kept = model.states.values(), np.tile(self.grid.free, len(model.states))
        self.unknowns = np.array([name for state in states for name in state.elements])[self._kept].tolist()
        self.positive = np.repeat([state.min >= 0 for state in states], self.nodes)
        self.mortal = np.zeros(len(self.unknowns), dtype=bool)
        local = program.jacobian()
        if local is None:
            raise InputError(f"{model.about.name} has too many terms for its steady profiles to be found.")
        rows = (self.species, len(program.constants), len(model._fields), 0)
        self._call, self._local = Caller(program.kernel, rows, np.empty(0, dtype=np.int64)), local
        self._first_place, self._differences = len(program.processes), _second_differences(self.grid)
        self._known: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}
        self._spread: tuple[np.ndarray, np.ndarray] | None = None  # the nodes' positions, and the coupling
        used = names_in([*self.grid.lengths, *program.declaration.diffusion])
        varying = {address.quantity.name for address in varied}
        self._reshaping = any(name in varying or model.parameters[name].has_formula for name in used)
        self._lay_out()

    def _lay_out(self) -> None:
        """Find the Jacobian's pattern once: the local slopes, and then each species' differences."""
        n, nodes = self.species, self.nodes
        node, row, column = np.indices((nodes, n, n)).reshape(3, -1)
        rows = [row * nodes + node, *(part.row + i * nodes for i in range(n) for part in self._differences)]
        columns = [column * nodes + node, *(part.col + i * nodes for i in range(n) for part in self._differences)]
        flat = np.concatenate(columns).astype(np.int64) * n * nodes + np.concatenate(rows)
        flat, self._places = np.unique(flat, return_inverse=True)
        self._pattern = flat % (n * nodes), np.searchsorted(flat, np.arange(n * nodes + 1) * n * nodes)
        shape = [n, *(count - 2 * (self.grid.boundary == "zero") for count in self.grid.shape)]
        order, turn = np.arange(n * nodes).reshape(shape), self.grid.boundary == "periodic"
        self.mirrors: Sequence[np.ndarray] = [
            np.roll(np.flip(order, axis), turn, axis).ravel() for axis in range(1, len(shape))
        ]
        if shape[1:] == [shape[1]] * 2:
            self.mirrors = [*self.mirrors, order.swapaxes(1, 2).ravel()]

    def _given(self, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the constants of every node, and the coupling as (species, dimension)."""
        if (key := value.tobytes()) not in self._known:
            batch = self.batch(value[None])
            constants = np.repeat(self.model._constants(batch), self.grid.size, axis=0)
            if self._spread is None or self._reshaping:
                places = np.array([place[0] for place in self.grid.positions(batch.values).values()]).T
                self._spread = places, self.model.coupling(batch)[0]
            constants[:, self._first_place : self._first_place + len(self.grid.shape)] = self._spread[0]
            self._known = dict([*self._known.items()][-3:]) | {key: (constants, self._spread[1])}
        return self._known[key]

    def _each(self, states: np.ndarray, values: np.ndarray) -> Any:
        return zip(states, np.broadcast_to(values, (len(states), values.shape[1])), strict=True)

    def _local_slopes(self, state: np.ndarray, value: np.ndarray) -> np.ndarray:
        return self._local(0.0, state.reshape(self.species, -1).T, self._given(value)[0][self.grid.free])

    def start(self, values: np.ndarray) -> np.ndarray:
        return self.from_run(self.batch(values).columns(self.model.states.values()))

    def from_run(self, states: np.ndarray) -> np.ndarray:
        return states[:, self._kept]

    def residual(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        found = np.empty_like(states)
        for out, (state, value) in zip(found, self._each(states, values), strict=True):
            (constants, coupling), field = self._given(value), state.reshape(self.species, -1).T
            rates = self._call(RATES, 0.0, field, constants[self.grid.free])[:, : self.species]
            spread = sum(part @ field * coupling[:, along] for along, part in enumerate(self._differences))
            out[:] = (rates + spread).T.ravel()
        return found

    def jacobian(self, states: np.ndarray, values: np.ndarray) -> list[Any]:
        matrices = []
        for state, value in self._each(states, values):
            spread = [each[k] * part.data for each in self._given(value)[1] for k, part in enumerate(self._differences)]
            entries = np.bincount(self._places, np.concatenate([self._local_slopes(state, value).ravel(), *spread]))
            matrices.append(sparse.csc_array((entries, *self._pattern), shape=(len(state), len(state))))
        return matrices

    def spectrum(self, state: np.ndarray, value: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        matrix = self.jacobian(state[None], value[None])[0]
        if not np.isfinite(matrix.data).all():
            return np.full(1, np.nan, dtype=complex)
        count = min(_LEADING, len(state))
        if self.species == 1 and len(self.grid.shape) == 1 and self.grid.boundary != "periodic":
            beside, last = np.sqrt(matrix.diagonal(1) * matrix.diagonal(-1)), (len(state) - count, len(state) - 1)
            return fastest_first(linalg.eigvalsh_tridiagonal(matrix.diagonal(), beside, select="i", select_range=last))
        if len(state) <= _DENSE:
            return fastest_first(np.linalg.eigvals(matrix.toarray()))[: 3 * _LEADING]
        return _leading(matrix, self._local_slopes(state, value))

    def summary(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        rows = np.zeros((len(states), len(self.model._fields), self.grid.size))
        for out, (state, value) in zip(rows, self._each(states, values), strict=True):
            out[: self.species, self.grid.free] = state.reshape(self.species, -1)
            outputs = self._call(OUTPUTS, 0.0, out[: self.species].T, self._given(value)[0])
            out[self.species :] = outputs.T[: len(out) - self.species]
        found = self.model.observed(rows)
        columns = np.hstack([found[name] for name in self.model.recorded])
        return np.broadcast_to(columns[:, None], (len(states), len(ORBIT_STATISTICS), columns.shape[1]))

    def doubts(self, state: np.ndarray, value: np.ndarray) -> list[str]:
        steepest = np.abs(np.diagonal(self._local_slopes(state, value), axis1=1, axis2=2)).max(axis=0)
        field = self.summary(state[None], value[None])[0, 0, : len(self._kept)].reshape(self.species, -1)
        return self.model.coarseness(field, self._given(value)[1], steepest)

    def lags(self, value: np.ndarray) -> np.ndarray:
        return np.empty(0)

    def rates(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.residual(stack[:, 0], values)

    def slopes(self, stack: np.ndarray, values: np.ndarray) -> list[list[Any]]:
        return [[matrix] for matrix in self.jacobian(stack[:, 0], values)]

    def observe(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.summary(stack[:, 0], values)[:, 0]


def _leading(matrix: Any, local: np.ndarray) -> np.ndarray:
    """Find the eigenvalues nearest to the right edge: on the real axis, and at the reactions' own frequency."""
    rates = np.linalg.eigvals(local[:: max(1, len(local) // 200)]).ravel()
    own = np.diagonal(local, axis1=1, axis2=2).max() if local.shape[1] > 1 else -np.inf
    edge = max(rates.real.max(), min(own, np.abs(rates).max()), 0) + 1e-3 * (np.abs(rates).max() or 1)
    turning = rates[rates.imag > 0]
    shifts = [edge, *([edge + 1j * turning[turning.real.argmax()].imag] if len(turning) else [])]
    found = np.empty(0, dtype=complex)
    for shift in shifts:
        start = np.random.default_rng(0).normal(size=matrix.shape[0])
        try:
            new = eigs(matrix.astype(type(shift)), _LEADING, sigma=shift, v0=start, ncv=40, return_eigenvectors=False)
        except (ArpackError, RuntimeError):
            return np.full(1, np.nan, dtype=complex)
        new = np.where(np.abs(new.imag) < 1e-9 * edge, new.real, new)
        new = new[new.imag >= 0]
        found = np.append(found, new[np.abs(new[:, None] - found).min(axis=1, initial=np.inf) > 1e-7 * edge])
    return fastest_first(np.append(found, found[found.imag > 0].conj()))
