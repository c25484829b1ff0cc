"""The data of a state-space model: series and covariates on one regular grid of time steps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

GROUPS = "ycdz"  # the series, the covariates of the states and of the series, and the values in Z


@dataclass(frozen=True, eq=False)
class Columns:
    """Named columns after their transforms. `applied` lists each as (name, centre, spread), to repeat on new values."""

    names: tuple[str, ...]
    values: np.ndarray  # (step, column)
    applied: tuple[tuple[str, list[float], list[float]], ...] = ()

    def by_name(self) -> dict[str, np.ndarray]:
        return dict(zip(self.names, self.values.T, strict=True))

    def plain(self) -> dict[str, Any]:
        values = np.where(np.isnan(self.values), None, self.values).T.tolist()  # type: ignore[call-overload]
        return {"names": list(self.names), "values": values, "applied": [list(each) for each in self.applied]}

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any], steps: int) -> "Columns":
        names = tuple(map(str, stored["names"]))
        values = np.array(stored["values"], dtype=float).reshape(len(names), steps).T
        return cls(names, np.ascontiguousarray(values), tuple(map(tuple, stored["applied"])))


@dataclass(frozen=True, eq=False)
class Series:
    """`time` labels the steps, which lie `step` apart. `clock` names the column that it came from, if one did."""

    y: Columns
    c: Columns
    d: Columns
    z: Columns
    time: np.ndarray
    step: float = 1.0
    clock: str = ""

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.y.values)

    @cached_property
    def sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """How much each series spreads, and how much it changes from one value to the next. Neither is 0."""
        found = []
        for column in self.y.values.T:
            values = column[~np.isnan(column)]
            spread, change = (values.std(), np.diff(values).std()) if len(values) > 1 else (0.0, 0.0)
            spread = spread or np.abs(values).max(initial=0) or 1.0
            found.append((spread, change if change > 1e-9 * spread else spread))
        return np.array(found)[:, 0], np.array(found)[:, 1]

    def when(self, step: int) -> str:
        """Name a step, counted from 0, for a message."""
        return f"t = {step + 1}" + f" ({self.clock} {self.time[step]:.7g})" * bool(self.clock)

    def with_y(self, values: np.ndarray) -> "Series":
        return replace(self, y=replace(self.y, values=values))

    def continued(self, *more: np.ndarray) -> "Series":
        """Return these data with more steps of each of the GROUPS."""
        later = self.time[-1] + self.step * np.arange(1, len(more[0]) + 1)
        longer: dict[str, Any] = {
            name: replace(getattr(self, name), values=np.vstack([getattr(self, name).values, values]))
            for name, values in zip(GROUPS, more, strict=True)
        }
        return replace(self, **longer, time=np.concatenate([self.time, later]))

    def plain(self) -> dict[str, Any]:
        columns = {name: getattr(self, name).plain() for name in GROUPS}
        return {**columns, "time": self.time.tolist(), "step": self.step, "clock": self.clock}

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> "Series":
        time = np.array(stored["time"], dtype=float)
        y, c, d, z = (Columns.from_plain(stored[name], len(time)) for name in GROUPS)
        return cls(y, c, d, z, time, float(stored["step"]), str(stored["clock"]))
