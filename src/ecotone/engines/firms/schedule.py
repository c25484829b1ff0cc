"""The values of one run's parameters over time: the single shock comes and goes, and some may follow series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecotone.model.base import Address
from ecotone.model.forcing import Series

FORCIBLE = ("q", "severity", "shock", "sector_shock", "B_0", "z", "c")


@dataclass(frozen=True)
class Schedule:
    """A series for a shock holds at every step, whatever `shock_at` and `shock_for` say."""

    given: Mapping[str, Any]
    forcing: Sequence[tuple[Address, Series]] = ()

    @property
    def _window(self) -> tuple[float, float]:
        return self.given["shock_at"], self.given["shock_at"] + self.given["shock_for"]

    def at(self, step: int) -> dict[str, Any]:
        values, (first, end) = dict(self.given), self._window
        if not first <= step < end:
            values |= {name: np.zeros_like(values[name]) for name in ("shock", "sector_shock")}
        for (quantity, index), series in sorted(self.forcing, key=lambda each: each[0].index is not None):
            values[quantity.name] = np.array(values[quantity.name])
            values[quantity.name][... if index is None else index] = series.at(step)
        return values

    def steady(self, step: int, most: int) -> int:
        """Return for how many steps, from this one and up to `most`, the values stay the same."""
        most = int(min([most, *(edge - step for edge in self._window if edge > step)]))
        for _, series in self.forcing:
            ahead = series.at(np.arange(step, step + min(most, 1000)))
            most = int(np.argmax(np.append(ahead != ahead[0], True)))
        return most
