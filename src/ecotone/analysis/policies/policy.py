"""The inputs that a policy chooses, and how the runs under it are judged."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ecotone.analysis.effort import is_costly, is_forecast
from ecotone.analysis.policies.goals import Goal
from ecotone.analysis.policies.search import Judged, Search
from ecotone.analysis.trials import Trials
from ecotone.analysis.values import grid_values, is_bare_range
from ecotone.base import limits
from ecotone.base.errors import ComputationError
from ecotone.base.progress import Progress
from ecotone.model.base import Address, Model


@dataclass(frozen=True)
class Lever:
    """An input to choose: any value between two ends, or one of a list."""

    address: Address
    values: np.ndarray
    is_range: bool

    @classmethod
    def read(cls, model: Model, key: str, given: Any) -> "Lever":
        address = model.address(key)
        values = grid_values(address, given)
        if address.quantity.choices or not is_bare_range(given):
            return cls(address, values if address.quantity.choices else np.sort(values), False)
        if address.quantity.integer:
            limits.STARTS.check(np.ptp(values), key)
            return cls(address, np.arange(values.min(), values.max() + 1), False)
        return cls(address, np.array([values.min(), values.max()]), True)

    def at(self, shares: np.ndarray) -> np.ndarray:
        if self.is_range:
            return (1 - shares) * self.values[0] + shares * self.values[1]
        return self.values[np.minimum((shares * len(self.values)).astype(int), len(self.values) - 1)]

    def share_of(self, model: Model) -> float:
        value = np.ravel(model.batch().values[self.address.quantity.name])[self.address.index or 0]
        return float(np.interp(value, self.values, np.linspace(0, 1, len(self.values))))


class Policy:
    def __init__(self, levers: list[Lever], goal: Goal, trials: Trials, sign: int, risk: float) -> None:
        self.levers, self.goal, self.trials, self.sign, self.risk = levers, goal, trials, sign, risk
        self._sizes: np.ndarray | None = None  # of the constraints' sides

    def inputs(self, points: np.ndarray) -> np.ndarray:
        return np.column_stack([lever.at(shares) for lever, shares in zip(self.levers, points.T, strict=True)])

    def tightest(self, runs: np.ndarray) -> np.ndarray:
        """Return (side, point, constraint) in the worst run that the risk does not excuse."""
        larger, smaller = runs[:, :, 1::2], runs[:, :, 2::2]
        worst = np.argsort(larger - smaller, axis=1)[:, [int(self.risk * runs.shape[1] + 1e-9)]]
        return np.array([np.take_along_axis(side, worst, axis=1)[:, 0] for side in (larger, smaller)])

    def _judge(self, points: np.ndarray) -> Judged:
        runs = self.trials(self.inputs(points))
        sides = self.tightest(runs)
        if self._sizes is None:
            self._sizes = np.nan_to_num(np.abs(sides), posinf=0).mean(axis=(0, 1)) + 1e-300
        return Judged(self.sign * runs[:, :, 0].mean(axis=1), (sides[0] - sides[1]) / self._sizes)

    def find(self, replicates: int, seed: int, progress: Progress) -> None:
        trials, start = self.trials, np.array([each.share_of(self.trials.model) for each in self.levers])
        trials.check(self.inputs(start[None])[0])
        self.noisy = trials.is_noisy(self.inputs(np.array([start, np.full(len(start), 0.4)])))
        trials.replicates, trials.progress = np.arange(replicates if self.noisy else 1), progress
        counts = [0 if each.is_range else len(each.values) for each in self.levers]
        self.search = search = Search(self._judge, counts, seed, self.noisy, is_costly(trials.model))
        advice = f"Short lists of values{', fewer replicates' * self.noisy} or a shorter run are quicker."
        if is_forecast(progress):
            trials.forecast(self.inputs(start[None])[0], search.likely_points, advice)
        search.run(start)
        if np.isinf(search.rank[0]):
            reason = trials.reason or "The objective is not a finite number."
            raise ComputationError(f"{trials.model.about.name} failed under every policy that was tried. {reason}")
