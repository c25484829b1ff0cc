"""The course of the relative stocks after collapses, in blocks of steps."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ecotone.flows.rates import DONOR, RECIPIENT, Rates

CEILING = 1e100  # of a relative stock, so that the product of two and a flow is finite
_VALUES_IN_BLOCK = 200_000

Stepper = Callable[[np.ndarray], None]


class Course:
    """Several runs of one network side by side. `present` (compartment, run) is 0 for what has collapsed."""

    def __init__(
        self,
        rates: Rates,
        dt: float,
        present: np.ndarray,
        start: np.ndarray | float = 1.0,
        watch: Callable[[int], None] = lambda ended: None,
    ) -> None:
        self.rates, self.dt, self._watch = rates, dt, watch
        self._factors = np.vstack([present * start, present]).astype(float, order="C")

    @property
    def stocks(self) -> np.ndarray:
        """The relative stocks that the next block will start with."""
        return self._factors[: len(self.rates.stocks)]

    def keep(self, runs: np.ndarray) -> None:
        self._factors = np.ascontiguousarray(self._factors[:, runs])

    def blocks(self, steps: int) -> Iterator[np.ndarray]:
        """Yield (step, compartment, run) until `steps` are taken. A block is good until the next is asked for."""
        trace = np.empty((max(1, min(steps, _VALUES_IN_BLOCK // self.stocks.size)), *self.stocks.shape))
        advance = self._stepper()
        for done in range(0, steps, len(trace)):
            self._watch(0)  # which raises if the work has been called off
            advance(trace[: steps - done])
            yield trace[: steps - done]

    def _stepper(self) -> Stepper:
        from ecotone.engines.lanes.cache import callable_from_python, source_digest
        from ecotone.flows import kernel

        rates, n = self.rates, len(self.rates.stocks)
        by_donor = rates.donors + n * (rates.modes == RECIPIENT)
        by_recipient = rates.recipients + n * (rates.modes == DONOR)
        links = np.column_stack([rates.recipients, by_donor, by_recipient]).astype(np.int64)
        amounts = np.column_stack([rates.flows, rates.arriving])
        starts = np.searchsorted(rates.donors, np.arange(n + 1)).astype(np.int64)
        fixed = rates.imports * rates.constant_imports
        totals = [np.where(each > 0, each, 1) for each in (rates.inflow, rates.outflow)]
        columns = [fixed, rates.imports - fixed, rates.losses, *totals, self.dt * rates.turnover, np.full(n, CEILING)]
        own = np.column_stack(columns)
        advance = callable_from_python(kernel.advance, source_digest(Path(kernel.__file__)))
        return lambda trace: advance(self._factors, links, amounts, starts, own, trace)


class DonorCourse(Course):
    """The same under donor control, where a step is one product of matrices and nothing needs compiling."""

    def _stepper(self) -> Stepper:
        from scipy import sparse

        rates, n = self.rates, len(self.rates.stocks)
        present, per_stock = self._factors[n:], self.dt / rates.stocks[:, None]
        wanted = (rates.matrix(rates.flows) @ present + rates.losses[:, None]) * per_stock
        scale = 1 / np.maximum(wanted, 1)
        imported = rates.imports[:, None] * per_stock * present
        staying = np.maximum(1 - wanted, 0) + imported * (not rates.constant_imports)
        passing = rates.matrix(rates.arriving).T * per_stock
        product = sparse.csr_array(passing) if len(rates.flows) < n * n / 20 else passing
        limited, stocks = wanted.max() > 1, self.stocks

        def advance(trace: np.ndarray) -> None:
            for stored in trace:
                stored[:] = stocks
                np.multiply(stocks, staying, out=stocks)
                np.add(stocks, present * (product @ (stored * scale if limited else stored)), out=stocks)
                if rates.constant_imports:
                    np.add(stocks, imported, out=stocks)
                np.minimum(stocks, CEILING, out=stocks)

        return advance


class Extinctions:
    """The first step, up to a horizon, at which each relative stock was below a level. -1 stands for none."""

    def __init__(self, shape: tuple[int, ...], level: float, horizon: float = np.inf) -> None:
        self.steps, self.level, self.horizon, self.seen = np.full(shape, -1), level, horizon, 0

    @property
    def finished(self) -> bool:
        return self.seen > self.horizon

    def watch(self, block: np.ndarray) -> None:
        if not self.finished:
            watched = block[: int(min(self.horizon + 1 - self.seen, len(block)))]
            fresh = (watched.min(axis=0) < self.level) & (self.steps < 0)
            self.steps[fresh] = self.seen + (watched[:, fresh] < self.level).argmax(axis=0)
        self.seen += len(block)
