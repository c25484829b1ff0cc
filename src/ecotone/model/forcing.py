"""Forcing: a parameter that follows a measured series over time."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup, quoted
from ecotone.model.base import Address, Model
from ecotone.model.events import Timer
from ecotone.model.expressions import SERIES, TIME, Node, apply, number
from ecotone.model.functions import modulo

INTERPOLATIONS = ("linear", "step")
ENDS = ("refuse", "hold", "repeat")
_MOST_STOPS = 2_000


@dataclass(frozen=True, eq=False)
class Series:
    """Values on a model's clock, without gaps.

    Between its times a series is "linear" or holds each value ("step"). It covers its first time to `end`.
    Outside that, `ends` says whether a run is refused, the nearest value holds, or the series repeats.
    """

    times: np.ndarray
    values: np.ndarray
    end: float
    interpolate: str = "linear"
    ends: str = "refuse"
    label: str = ""  # where it came from, without a path
    epoch: str = ""  # the date of t = 0, if dates were counted from one

    def to_dict(self) -> dict[str, Any]:
        lists = {"times": self.times.tolist(), "values": self.values.tolist(), "end": self.end}
        return lists | {key: getattr(self, key) for key in ("interpolate", "ends", "label", "epoch")}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], where: str) -> "Series":
        try:
            times, values = (np.array(stored[key], dtype=float) for key in ("times", "values"))
            end = float(stored.get("end", times[-1]))
            sound = times.ndim == 1 and times.shape == values.shape and np.isfinite([times, values]).all()
            sound = sound and np.all(np.diff(times) > 0) and times[0] < end < np.inf and end >= times[-1]
        except (KeyError, TypeError, ValueError, IndexError):
            sound = False
        if not sound:
            raise InputError(f"{where}: give a file, or two or more rising times and as many values.")
        interpolate = lookup(str(stored.get("interpolate", "linear")), INTERPOLATIONS, "interpolation")
        ends = lookup(str(stored.get("ends", "refuse")), ENDS, "rule for ends")
        return cls(times, values, end, interpolate, ends, str(stored.get("label", "")), str(stored.get("epoch", "")))

    @property
    def first(self) -> float:
        return float(self.times[0])

    @cached_property
    def slopes(self) -> np.ndarray:
        """From each time on. A repeated series runs on towards its first value."""
        if self.interpolate == "step":
            return np.zeros(len(self.times))
        wraps = self.ends == "repeat" and self.end > self.times[-1]
        last = (self.values[0] - self.values[-1]) / (self.end - self.times[-1]) if wraps else 0.0
        return np.append(np.diff(self.values) / np.diff(self.times), last)

    @cached_property
    def key(self) -> int:
        """A number that stands for the series in expressions, and that a float holds exactly."""
        digest = hashlib.sha256(np.array([self.times, self.values, self.slopes]).tobytes())
        return int(digest.hexdigest()[:13], 16)

    def inside(self, times: Any) -> np.ndarray:
        """Return the value at times that are not wrapped round."""
        times = np.maximum(times, self.first)
        place = np.searchsorted(self.times, times, side="right") - 1
        return self.values[place] + self.slopes[place] * (times - self.times[place])

    def at(self, times: Any) -> np.ndarray:
        """Return the value at any times. It never refuses: `require` does."""
        times = np.asarray(times, dtype=float)
        wrapped = self.first + (times - self.first) % (self.end - self.first) if self.ends == "repeat" else times
        return self.inside(wrapped)

    def expression(self) -> Node:
        """Return the series as an expression of time."""
        SERIES.setdefault(self.key, self)
        time, first = TIME, number(self.first)
        if self.ends == "repeat":
            time = apply("add", first, modulo(apply("sub", time, first), number(self.end - self.first)))
        return apply("series", time, number(self.key))

    def stops(self) -> list[Timer]:
        """Return the times at which the series has a kink or a jump, so that a solver can stop there."""
        times, spacing = self.times, np.diff(self.times)
        if self.ends == "repeat":
            if np.allclose(np.diff(np.append(times, self.end)), spacing[0] if len(spacing) else 1, rtol=1e-9):
                return [Timer(number(self.first), number((self.end - self.first) / len(times)))]
            every = number(self.end - self.first)
            return [Timer(number(time), every) for time in times[:: math.ceil(len(times) / _MOST_STOPS)]]
        firsts = np.flatnonzero(~np.isclose(np.diff(spacing, prepend=np.inf), 0, atol=1e-7 * spacing))
        if not 0 < len(firsts) <= _MOST_STOPS:  # the error control then finds each one
            return [Timer(number(self.first), number(np.median(spacing)), number(self.end))] if len(firsts) else []
        stretches = zip(firsts, [*firsts[1:], len(spacing)], strict=True)
        return [Timer(*map(number, (times[a], (times[b] - times[a]) / (b - a), times[b]))) for a, b in stretches]

    def in_steps(self) -> "Series":
        """Return the series for a model that moves in whole steps: each step gets the mean of the values in it."""
        steps, places = np.unique(np.floor(self.times + 1e-9), return_inverse=True)
        means = np.bincount(places, self.values) / np.bincount(places)
        every = np.arange(
            steps[0], max(steps[-1] + 1, np.ceil(self.end - 1e-9) if self.interpolate == "step" else -np.inf)
        )
        values = replace(self, times=steps, values=means, ends="hold").inside(every)
        return replace(self, times=every, values=values, end=float(every[-1] + 1), interpolate="step")

    def require(self, name: str, since: Any, until: Any) -> None:
        """Refuse a run that the series does not cover."""
        low, high, slack = float(np.min(since)), float(np.max(until)), 1e-9 * (self.end - self.first)
        if self.ends == "refuse" and (low < self.first - slack or high > self.end + slack):
            raise InputError(
                f"The series for {name}{f' ({self.label})' * bool(self.label)} is shorter than the run: it covers "
                f"{self.first:.10g} to {self.end:.10g}, and the run {low:.10g} to {high:.10g}. Change since and until, "
                "or say what holds beyond its ends (--ends hold or --ends repeat)."
            )


def with_span(about: Any, forcing: Mapping[str, Series]) -> Any:
    """Return a model's `About` with the time that all its series cover as the default run, and with their epoch."""
    epoch = about.epoch or next((each.epoch for each in forcing.values() if each.epoch), "")
    bounded = [each for each in forcing.values() if each.ends == "refuse"]
    since = max(each.first for each in bounded or forcing.values())
    length = min((each.end - since for each in bounded), default=about.until)
    if length <= 0:
        raise InputError(f"The series for {listing(forcing)} have no time in common.")
    return replace(about, since=since, until=length, epoch=epoch)


class Forced(Model):
    """A model whose engine reads series itself.

    `forcing` maps the key of an address, such as 'Q' or 'T[sardine]', to its series. In `run`, an engine calls
    `check_forcing`, and takes `series.at(times)` or, in whole steps, `series.in_steps().at(times)` in place of the
    parameter. `forcible` names the parameters that it can do that for; None means all.
    """

    forcing: Mapping[str, Series] = MappingProxyType({})
    forcible: tuple[str, ...] | None = None

    def with_forcing(self, forcing: Mapping[str, Series]) -> Self:
        found = dict(self.forcing)
        for key, series in forcing.items():
            address = Model.address(self, key)
            if self.forcible is not None and address.quantity.name not in self.forcible:
                raise InputError(
                    f"{self.about.name} can take a series for {listing(self.forcible)}, not {quoted(key)}."
                )
            found[address.key] = series
        steps = {key: each.in_steps() if self.discrete else each for key, each in found.items()}
        stored = {key: series.to_dict() for key, series in found.items()}
        return self._with(forcing=found, about=with_span(self.about, steps)).with_origin(forcing=stored)

    def check_forcing(self, since: Any, until: Any) -> None:
        for key, series in self.forcing.items():
            (series.in_steps() if self.discrete else series).require(key, since, until)

    def address(self, key: str, any_case: bool = False) -> Address:
        address = super().address(key, any_case)
        if address.key in self.forcing or address.quantity.name in self.forcing:
            raise InputError(f"{address.key} follows a series, so it cannot be set as well.")
        return address
