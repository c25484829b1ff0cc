"""What curves of cycles share, and the cycles of a map."""

from typing import Any, Self

import numpy as np

from ecotone.analysis.continuation import floquet
from ecotone.analysis.continuation.charts import Chart
from ecotone.model.spectra import companion, fastest_first
from ecotone.solving.following import Curve, Sample


class Cycles(Curve):
    """z is the chart's coordinates at each of some nodes in time, and then `extras` numbers, the place last.

    `shares` weighs the nodes, and `doublings` counts the period doublings that led here.
    """

    longest, extras = 0.07, 1
    shares: np.ndarray

    def __init__(self, chart: Chart, doublings: int) -> None:
        self.chart, self.family, self.doublings = chart, chart.family, doublings

    def period(self, z: np.ndarray) -> float:
        raise NotImplementedError

    def shifted(self, z: np.ndarray) -> np.ndarray:
        """Return the nodes half a period later."""
        raise NotImplementedError

    def multipliers(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the logarithms of the multipliers: among the present, without the trivial one, and of the absent."""
        raise NotImplementedError

    def summary(self, z: np.ndarray) -> np.ndarray:
        """Return (statistic, column), as `SteadyProblem.summary` does."""
        raise NotImplementedError

    def like(self, chart: Chart, nodes: np.ndarray) -> Any:
        """Return the curve with these times in another chart."""
        raise NotImplementedError

    def twice(self, z: np.ndarray) -> tuple[Any, np.ndarray]:
        """Return a cycle as one of twice the period."""
        raise NotImplementedError

    def halved(self, z: np.ndarray) -> tuple[Any, np.ndarray]:
        raise NotImplementedError

    def nodes(self, z: np.ndarray) -> np.ndarray:
        return z[: -self.extras].reshape(-1, self.chart.count)

    def places(self, z: np.ndarray) -> np.ndarray:
        return z[-1:]

    def value(self, z: np.ndarray) -> np.ndarray:
        return self.family.values(z[-1:])

    def state(self, z: np.ndarray) -> np.ndarray:
        return self.chart.state(self.nodes(z)[0])

    def signature(self, z: np.ndarray) -> np.ndarray:
        """Return a state that does not depend on where the cycle starts: its mean."""
        return self.shares @ self.chart.state(self.nodes(z))

    def weights(self, z: np.ndarray) -> np.ndarray:
        nodes = self.chart.weights(self.nodes(z)) * np.sqrt(self.shares)[:, None]
        return np.append(nodes, [0.3, 1.0][-self.extras :])

    def departure(self, z: np.ndarray, from_half: bool) -> np.ndarray:
        """Return how a cycle differs from a constant, or from one of half its period, in lengths of the curve."""
        nodes = self.nodes(z)
        rest = (nodes - self.shifted(z)) / 2 if from_half else nodes - self.shares @ nodes
        return rest.ravel() * self.weights(z)[: -self.extras]

    def room(self, sample: Sample) -> float:
        """Return a step that cannot take a shrinking cycle through an equilibrium, or one of half the period."""
        ahead, room = sample.z + 1e-4 * sample.tangent, self.longest
        for from_half in (False, True):
            now, then = (float(np.linalg.norm(self.departure(z, from_half))) for z in (sample.z, ahead))
            room = min(room, 0.6e-4 * now / (now - then)) if then < now else room
        return float(room)

    def spectrum(self, z: np.ndarray) -> np.ndarray:
        own, rare = self.multipliers(z)
        for _ in self.family.laws:  # the pull on each conserved total is our own addition
            pull = 0.0 if self.family.discrete else np.exp(-self.family.rate * self.period(z))
            own = np.delete(own, np.abs(np.exp(own) - pull).argmin())
        return fastest_first(np.append(own, rare))

    def neutral(self, rates: np.ndarray) -> float:
        return 1e-7


class Iterates(Cycles):
    """Cycles of a map, with a node for each of their states."""

    def __init__(self, chart: Chart, count: int, doublings: int = 0) -> None:
        super().__init__(chart, doublings)
        self.count, self.shares = count, np.full(count, 1 / count)

    def period(self, z: np.ndarray) -> float:
        return self.count

    def shifted(self, z: np.ndarray) -> np.ndarray:
        return np.roll(self.nodes(z), self.count // 2 if self.count % 2 == 0 else 1, axis=0)

    def _layers(self, z: np.ndarray) -> np.ndarray:
        """Return the node that each layer of each node's stack looks at."""
        return (np.arange(self.count)[:, None] - np.append(0, self.family.lags(self.value(z))).astype(int)) % self.count

    def _stack(self, z: np.ndarray) -> np.ndarray:
        return self.chart.state(self.nodes(z))[self._layers(z)]

    def _mismatch(self, z: np.ndarray) -> np.ndarray:
        images = self.family.rates(self._stack(z), self.value(z)[None])
        wrong_side = (images * self.chart.signs)[:, self.chart.present] < 0
        return np.where(wrong_side, np.nan, self.chart.coordinates(images)) - np.roll(self.nodes(z), -1, axis=0)

    def equations(self, z: np.ndarray) -> tuple[np.ndarray, Any]:
        chart, nodes, step = self.chart, self.nodes(z), self.family.nudge(z[-1:], 0)
        mismatch, layers = self._mismatch(z), self._layers(z)
        slopes = self.family.slopes(self._stack(z), self.value(z)[None])[:, :, chart.present[:, None], chart.present]
        slopes *= (
            chart.spans(nodes)[layers][:, :, None] / chart.spans(mismatch + np.roll(nodes, -1, 0))[:, None, :, None]
        )
        blocks, each = np.zeros((self.count, self.count, chart.count, chart.count)), np.arange(self.count)
        np.add.at(blocks, (each[:, None], layers), slopes)
        blocks[each, (each + 1) % self.count] -= np.eye(chart.count)
        by_place = (self._mismatch(np.append(z[:-1], z[-1] + step)) - mismatch).ravel() / step
        return mismatch.ravel(), np.column_stack([blocks.transpose(0, 2, 1, 3).reshape(nodes.size, -1), by_place])

    def multipliers(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes, lags = self.family.slopes(self._stack(z), self.value(z)[None]), self.family.lags(self.value(z))
        own, rare = (
            floquet.of_product(np.array([companion(each[:, kept[:, None], kept], lags) for each in slopes]))
            if len(kept)
            else np.empty(0, dtype=complex)
            for kept in (self.chart.present, np.flatnonzero(self.chart.absent & ~self.family.excluded))
        )
        return own, rare

    def summary(self, z: np.ndarray) -> np.ndarray:
        stack, values, problem = self._stack(z), self.value(z)[None], self.family.problem
        if stack.shape[1] > 1:
            each = np.repeat(self.family.dynamics.observe(stack, values)[:, None], 4, axis=1)  # type: ignore[union-attr]
        else:
            each = problem.summary(stack[:, 0], values)
        return np.array([each[:, 0].mean(axis=0), each[:, 1].min(axis=0), each[:, 2].max(axis=0), each[-1, 3]])

    def like(self, chart: Chart, nodes: np.ndarray) -> Self:
        return type(self)(chart, self.count, self.doublings)

    def twice(self, z: np.ndarray) -> tuple["Iterates", np.ndarray]:
        return Iterates(self.chart, 2 * self.count, self.doublings + 1), np.append(np.tile(z[:-1], 2), z[-1])

    def halved(self, z: np.ndarray) -> tuple["Iterates", np.ndarray]:
        half = self.count // 2
        return Iterates(self.chart, half, max(self.doublings - 1, 0)), np.append(self.nodes(z)[:half], z[-1])
