"""A user's series as a stock reads it: a value for each year, or for each month of each year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecotone.base.errors import notify
from ecotone.base.text import counted
from ecotone.model.forcing import Series


@dataclass(frozen=True)
class Yearly:
    """`values` is (year, 1) or (year, month), from the year `first` on."""

    first: int
    values: np.ndarray
    repeats: bool

    def at(self, years: np.ndarray) -> np.ndarray:
        """Return (year, 1, 1 or month)."""
        places, count = years.astype(int) - self.first, len(self.values)
        return self.values[places % count if self.repeats else places.clip(0, count - 1), None]


def yearly(name: str, series: Series, months: Sequence[int] = ()) -> Yearly:
    """With `months`, those that will be used, a series that is finer than years keeps a mean for each month."""
    steps = series.in_steps()
    first, years = int(steps.first), np.floor(series.times + 1e-9)
    if not months or len(np.unique(years)) == len(years):
        return Yearly(first, steps.values[:, None], series.ends == "repeat")
    known, places = np.unique(12 * (years - first) + _months(series.times, years), return_inverse=True)
    every = np.arange(12 * len(steps.values)).reshape(-1, 12)
    if missing := np.count_nonzero(~np.isin(every[:, np.array(months) - 1], known)):
        notify(
            f"The series for {name} has no value in {counted(int(missing), 'month')} that the stock needs. "
            "They are filled in from the nearest months that have one."
        )
    means = np.bincount(places, series.values) / np.bincount(places)
    held = means[np.maximum(np.searchsorted(known, every, side="right") - 1, 0)]
    filled = held if series.interpolate == "step" else np.interp(every, known, means)
    return Yearly(first, filled, series.ends == "repeat")


def _months(times: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Return the month of each time, from 0. Times are twelfths of a year, or follow the calendar."""
    twelfths = 12 * (times - years)
    if np.all(np.abs(twelfths - np.round(twelfths)) < 0.01):
        return np.minimum(np.round(twelfths), 11)
    new_year = (years.astype(int) - 1970).astype("datetime64[Y]")
    first, length = new_year.astype("datetime64[D]"), (new_year + 1).astype("datetime64[D]") - new_year
    days = first + np.floor((times - years) * length.astype(int) + 1e-4).astype(int)
    return days.astype("datetime64[M]").astype(int) % 12
