"""Cycles of a flow or a delay equation, as piecewise polynomials that meet the equations at Gauss points."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ecotone.analysis.continuation import floquet
from ecotone.analysis.continuation.charts import Chart
from ecotone.analysis.continuation.condensing import Condensed
from ecotone.analysis.continuation.cycles import Cycles
from ecotone.analysis.continuation.mesh import DEGREE, GAUSS_WEIGHTS, SLOPES, Mesh
from ecotone.solving.following import Sample, length
from ecotone.solving.linear import bordered

_FEWEST, _MOST = 10, 300  # intervals


class Orbits(Cycles):
    """z is the chart's coordinates at each node of the mesh, the logarithm of the period, and the input's place.

    `phase` fixes where on the cycle its time starts: its product with the nodes' coordinates stays as in `nodes`.
    """

    fixed_form, extras = False, 2
    tolerance = 1e-6

    def __init__(self, chart: Chart, mesh: Mesh, nodes: np.ndarray, doublings: int = 0) -> None:
        super().__init__(chart, doublings)
        self.mesh, self.shares = mesh, mesh.shares
        slopes = mesh.evaluate(nodes, mesh.nodes, derivative=True)
        self.phase = (slopes * self.shares[:, None] * chart.weights(nodes) ** 2).ravel()
        self.phase *= 1e-3 / (np.abs(self.phase).max() or 1)
        self._lagged = bool(len(self.family.lags(self.family.values(np.zeros(1)))))
        self._latest: tuple[object, Any] = (None, None)
        self._anchor = self.phase @ nodes.ravel()

    def period(self, z: np.ndarray) -> float:
        return float(np.exp(z[-2]))

    def shifted(self, z: np.ndarray) -> np.ndarray:
        return self.mesh.evaluate(self.nodes(z), self.mesh.nodes + 0.5)

    def _delayed(self, z: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the times that each layer of the stack looks at, as (point, layer)."""
        return times[:, None] - np.append(0, self.family.lags(self.value(z))) / self.period(z)

    def _field(self, z: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the coordinates at some times as (point, layer, coordinate), and their rates of change."""
        chart, nodes = self.chart, self.nodes(z)
        u = (
            self.mesh.evaluate(nodes, self._delayed(z, times))
            if self._lagged
            else self.mesh.evaluate(nodes, times)[:, None]
        )
        rates = self.family.rates(chart.state(u), self.value(z)[None])
        return u, rates[:, chart.present] / chart.spans(u[:, 0])

    def _slopes(self, z: np.ndarray, u: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the derivative of `_field` by each layer, and the slopes among the absent populations."""
        chart, spans = self.chart, self.chart.spans(u)
        whole = self.family.slopes(chart.state(u), self.value(z)[None])
        slopes = whole[:, :, chart.present[:, None], chart.present] * spans[:, :, None, :] / spans[:, :1, :, None]
        own, rare = np.arange(chart.count), np.flatnonzero(chart.absent & ~self.family.excluded)
        slopes[:, 0, own, own] -= rates * chart.logged
        return slopes, whole[:, :, rare[:, None], rare]

    def _mismatch(self, z: np.ndarray, rates: np.ndarray | None = None) -> np.ndarray:
        rates = self._field(z, self.mesh.gauss)[1] if rates is None else rates
        rises = SLOPES @ self.nodes(z)[self.mesh.stencil]
        return (
            rises.reshape(rates.shape) - self.period(z) * np.repeat(self.mesh.widths, DEGREE)[:, None] * rates
        ).ravel()

    def equations(self, z: np.ndarray) -> tuple[np.ndarray, Any]:
        mesh, count = self.mesh, len(z) - 2
        u, rates = self._field(z, mesh.gauss)
        mismatch, step = self._mismatch(z, rates), self.family.nudge(z[-1:], 0)
        by_place = (self._mismatch(z + step * _unit(len(z), -1)) - mismatch) / step
        if u.shape[1] > 1:
            by_period = (self._mismatch(z + 1e-7 * _unit(len(z), -2)) - mismatch) / 1e-7
        else:
            by_period = mismatch - self._mismatch(z, 0 * rates)
        slopes, columns = self.period(z) * self._slopes(z, u, rates)[0], np.column_stack([by_period, by_place])
        residual = np.append(mismatch, self.phase @ z[:-2] - self._anchor)
        if u.shape[1] == 1:
            return residual, Condensed(mesh.blocks(slopes[:, 0]), columns, self.phase)
        data, down, across = mesh.operator(slopes, self._delayed(z, mesh.gauss))
        matrix = sparse.coo_array((data, (down, across % count)), shape=(count, count))
        return residual, bordered(matrix, np.append(self.phase, [0, 0]), columns)

    def solve(self, slopes: Any, row: np.ndarray, right: np.ndarray) -> np.ndarray:
        return slopes.solve(row, right) if isinstance(slopes, Condensed) else super().solve(slopes, row, right)

    def multipliers(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        period, delays = self.period(z), self.family.lags(self.value(z)).any()
        mesh = self.mesh if delays else self.mesh.divided(np.ceil(self._paces(z)[1] / 3).clip(1, 6).astype(int))
        present, absent = self._slopes(z, *self._field(z, mesh.gauss))
        if delays:
            times = self._delayed(z, mesh.gauss)
            own, rare = (floquet.with_delays(mesh, period * each, times) for each in (present, absent))
            return np.delete(own, np.abs(own).argmin()), rare
        flow = self._field(z, mesh.edges)[1]
        return floquet.rates(mesh, period * present.sum(axis=1), flow), floquet.rates(mesh, period * absent.sum(axis=1))

    def _paces(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return for each interval its length times the rate that must be resolved, and times the fastest one."""
        if self._latest[0] is not z:
            self._latest = z, self._measure_paces(z)
        return self._latest[1]

    def _measure_paces(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mesh = self.mesh
        slopes = self._slopes(z, *self._field(z, mesh.edges[:-1] + mesh.widths / 2))[0][:, 0]
        rates = np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0)) * (self.period(z) * mesh.widths)[:, None]
        return np.maximum(rates.real, np.abs(rates.imag)).max(axis=1), np.abs(rates).max(axis=1)

    def rebased(self, sample: Sample) -> Sample:
        """Spread a new mesh so that each interval has about the same error."""
        z, mesh, nodes = sample.z, self.mesh, self.nodes(sample.z)
        plain = np.where(self.chart.logged, np.exp(nodes - nodes.max(axis=0)), nodes)
        swing = np.ptp(plain, axis=0).max()
        needs = np.maximum(mesh.roughness(plain / swing), mesh.roughness(nodes / min(3, np.ptp(nodes, axis=0).max())))
        new = mesh.spread(needs / 0.55 + self._paces(z)[0] / 3, _FEWEST * 2**self.doublings, _MOST)
        nodes, heading = (mesh.evaluate(self.nodes(each), new.nodes) for each in (z, sample.tangent))
        curve = Orbits(self.chart, new, nodes, self.doublings)
        z, tangent = np.append(nodes, z[-2:]), np.append(heading, sample.tangent[-2:])
        moved = Sample(curve, z, tangent / length(curve, z, tangent))
        moved.rates = sample.rates
        return moved

    def like(self, chart: Chart, nodes: np.ndarray) -> "Orbits":
        return Orbits(chart, self.mesh, nodes, self.doublings)

    def twice(self, z: np.ndarray) -> tuple["Orbits", np.ndarray]:
        nodes, mesh = np.tile(self.nodes(z), (2, 1)), Mesh(np.append(self.mesh.edges[:-1], 1 + self.mesh.edges) / 2)
        return Orbits(self.chart, mesh, nodes, self.doublings + 1), np.append(nodes, [z[-2] + np.log(2), z[-1]])

    def halved(self, z: np.ndarray) -> tuple["Orbits", np.ndarray]:
        mesh = Mesh(np.append(2 * self.mesh.edges[self.mesh.edges < 0.499], 1))
        nodes = self.mesh.evaluate(self.nodes(z), mesh.nodes / 2)
        return Orbits(self.chart, mesh, nodes, max(self.doublings - 1, 0)), np.append(nodes, [z[-2] - np.log(2), z[-1]])

    def slowest(self, z: np.ndarray) -> float:
        """Return the least speed along the cycle, as a share of the greatest."""
        u, rates = self._field(z, self.mesh.nodes)
        speeds = np.abs(rates * self.chart.spans(u[:, 0]) / np.abs(self.chart.spans(u[:, 0])).max(axis=0)).max(axis=1)
        return float(speeds.min() / speeds.max())

    def summary(self, z: np.ndarray) -> np.ndarray:
        fine = self._fine
        times = np.concatenate([fine.gauss, fine.nodes])
        stack = self.chart.state(self.mesh.evaluate(self.nodes(z), self._delayed(z, times)))
        seen = self.family.dynamics.observe(stack, self.value(z)[None])  # type: ignore[union-attr]
        at_gauss, at_nodes = seen[: len(fine.gauss)], seen[len(fine.gauss) :]
        mean = np.outer(fine.widths, GAUSS_WEIGHTS).ravel() @ at_gauss
        return np.array([mean, -fine.peaks(-at_nodes), fine.peaks(at_nodes), at_nodes[0]])

    @cached_property
    def _fine(self) -> Mesh:
        return self.mesh.divided(np.full(len(self.mesh.widths), 2))


def _unit(count: int, index: int) -> np.ndarray:
    vector = np.zeros(count)
    vector[index] = 1
    return vector
