"""The base of a user's rules: one run of a model of individuals."""

import functools
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from ecotone.engines.individuals.world import World
from ecotone.engines.lanes.randomness import stream_keys


class Run:
    """One run. Subclass it, and write `start`, `step`, and a method or attribute for each state and output.

    In place of `step`, write `steps` to take many at once in compiled code, or `advance` for continuous time.
    The result must not depend on how the time is cut up, nor on which outputs are asked for.

    Attributes:
        p: The parameters and starting values by name: numbers, a choice as text, a switch as True or False.
        numbers: The same as a record for compiled functions, all floats. A choice is its place among the choices.
        data: What the model was given as `data`, such as rasters. Runs share it, so leave it unchanged.
        world: The `World`.
        t: The time. During a step, that of its beginning.
        dt: The length of a step.
        taken: How many steps, or events, have been taken. `advance` adds its own.
        seed: The seed that its streams follow from.
    """

    lasting: tuple[str, ...] = ()  # the outputs that keep their last value after an extinction

    p: SimpleNamespace
    numbers: Any
    data: Mapping[str, Any]
    world: World
    t: float
    dt: float
    taken: int
    seed: int
    _replicate: int
    _streams: dict[str, np.random.Generator]
    _derived: dict[str, Any]
    _notes: list[str]

    def start(self) -> None:
        """Make the individuals and fields. Raise InputError for parameters that do not go together."""

    def step(self) -> None:
        """Take one step of length `dt`."""
        raise NotImplementedError

    def steps(self, count: int) -> int | None:
        """Take `count` steps from the time `t`. After an extinction it may stop, and return how many it took."""
        raise NotImplementedError

    def advance(self, until: float) -> None:
        """Go from `t` to `until` in continuous time. After an extinction, set `t` to its time."""
        raise NotImplementedError

    def random(self, name: str, *, seed: int | None = None) -> np.random.Generator:
        """Return the stream of one random process, which no other process or replicate disturbs.

        With a `seed` the stream is the same in every run, as for a landscape that replicates share.
        """
        if name not in self._streams:
            base, replicate = (self.seed, self._replicate) if seed is None else (int(seed), -1)
            self._streams[name] = np.random.default_rng(int(stream_keys(base, np.array([replicate]), name)[0]))
        return self._streams[name]

    def note(self, text: str) -> None:
        """Add a notice to the result. Repeats are dropped."""
        if text not in self._notes:
            self._notes.append(text)


def derived(method: Callable[[Any], Any]) -> Any:
    """Make a property of a run that is computed at most once between steps, for work that outputs share."""

    @functools.wraps(method)
    def cached(run: Run) -> Any:
        if method.__name__ not in run._derived:
            run._derived[method.__name__] = method(run)
        return run._derived[method.__name__]

    return property(cached)
