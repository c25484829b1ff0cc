"""What finite populations of players share: the clock, the record of a run, and their places on a torus.

Step number n of a run happens at time n / players, and its random numbers are a function of n and the run's key.
So the players are all that a run has to remember, and stopping to look changes nothing.
"""

import hashlib
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.lanes.randomness import mixed, next_word, stream_at, stream_keys
from ecotone.engines.recorder import Observer, Recorder
from ecotone.io.results import free_name
from ecotone.model.base import Batch, Model
from ecotone.model.capabilities import BY_CHANCE, Outcome, Plan, Status, no_events
from ecotone.model.expressions import number
from ecotone.model.quantities import Parameter
from ecotone.model.space import Grid

AROUND = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])
_STEPS_AT_ONCE = 1 << 20
_STRIDE = np.uint64(0xD1B54A32D192ED03)


@dataclass(frozen=True)
class Population:
    """The players of one run, which `advance` changes in place."""

    size: int
    held: np.ndarray
    advance: Callable[[int, int], str]  # does the steps from one number up to another; returns why it failed, if it did
    observe: Callable[[np.ndarray, int], dict[str, np.ndarray]]  # as an Observer, at the step of that number
    state: Callable[[], np.ndarray]


class PlayersModel(Model):
    """A finite population in which one player at a time revises its strategy. A unit of time is a step for each."""

    random, refuses = True, BY_CHANCE
    _frames: type = float

    def _population(self, single: Batch, memory: np.ndarray | None, record: Collection[str]) -> Population:
        raise NotImplementedError

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        """Do the runs of a batch, one after the other."""
        if (plan.rtol, plan.atol, plan.max_step, plan.solver) != (self.rtol, 0, None, "auto"):
            raise InputError(f"{self.about.name} is a population of players, so it has no solver to adjust.")
        done = [self._one(batch.take(np.array([run])), plan, run) for run in range(batch.size)]
        recorders, states, steps, reasons = zip(*done, strict=True)
        state = np.array(states, dtype=float)
        return Outcome(
            status=np.array([Status.model_error * bool(reason) for reason in reasons], dtype=np.int8),
            reasons={run: reason for run, reason in enumerate(reasons) if reason},
            solver=np.full(batch.size, "imitation"),
            steps=np.array(steps),
            series=np.array([each.series for each in recorders]),
            summary=np.array([each.summary for each in recorders]),
            state=state,
            extinct_at=np.broadcast_to(np.nan, state.shape),
            **no_events(batch.size),
            frames=np.array([each.frames for each in recorders]),
            memory=state.copy() if plan.remember else None,
        )

    def _one(self, single: Batch, plan: Plan, run: int) -> tuple[Recorder, np.ndarray, int, str]:
        since, until = (float(np.ravel(time)[run if np.size(time) > 1 else 0]) for time in (plan.since, plan.until))
        players = self._population(single, None if plan.resume is None else plan.resume[run], plan.record)
        limits.REVISIONS.check(players.size * max(abs(since), abs(until)), self.about.name, "Shorten it.")
        first = done = round(since * players.size)
        observe: Observer = lambda held: players.observe(held, done)  # noqa: E731
        recorder, reason = Recorder(self, plan, run, observe, self._frames), ""
        for look, time in enumerate([*recorder.times.tolist(), until]):
            while done < (goal := round(time * players.size)) and not reason:
                reason = players.advance(done, done := min(goal, done + _STEPS_AT_ONCE))
                plan.watch(0)
            if reason:
                reason = f"By t = {time:.6g}, {reason}."
                break
            if look < len(recorder.times):
                recorder.take(players.held[None])
        plan.watch(1)
        return recorder, players.state(), done - first, reason


def rule_parameters(selection: Any, mutation: Any) -> list[Parameter]:
    return [
        Parameter("selection", selection, min=0, doc="how strongly a difference in payoff steers imitation"),
        Parameter("mutation", mutation, min=0, max=1, doc="chance of a mutation in a step"),
    ]


def neighbourhood(name: str, neighbours: Any) -> Parameter:
    if str(neighbours) not in ("4", "8"):
        raise InputError(f"{name}: neighbours must be 4 or 8, not {quoted(neighbours)}.")
    return Parameter("neighbours", str(neighbours), choices=("4", "8"), doc="how many sites around it a player meets")


def torus(name: str, side: Any, taken: Collection[str]) -> Grid:
    return grid_of(name, "side", side, 3, [free_name(each, taken) for each in ("column", "row")])


def grid_of(name: str, what: str, count: Any, least: int, dimensions: list[str]) -> Grid:
    if not isinstance(count, int | np.integer) or count < least:
        raise InputError(f"{name}: {what} must be a whole number, {least} or more, not {quoted(count)}.")
    counts = (int(count),) * len(dimensions)
    limits.NODES.check(math.prod(counts), name)
    return Grid(tuple(dimensions), counts, tuple(map(number, counts)))


def key_of(single: Batch, process: str) -> float:
    return float(stream_keys(single.seed, single.replicate, process)[0])


@cache
def source_digest(module_file: str) -> str:
    """Digest an engine's file with this one. The cache of compiled code knows only the engines' subpackages."""
    return hashlib.sha256(Path(module_file).read_bytes() + Path(__file__).read_bytes()).hexdigest()


@on_lanes
def stream_of(key: float) -> Any:
    return stream_at(key, 0.0)


@on_lanes
def at_step(stream: Any, step: int) -> Any:
    """Return the state that the random numbers of one step come from."""
    return mixed(stream + np.uint64(step) * _STRIDE)


@on_lanes
def uniform(state: Any) -> tuple[Any, float]:
    state, word = next_word(state)
    return state, np.int64(word >> np.uint64(11)) * 2.0**-53


@on_lanes
def below(state: Any, count: int) -> tuple[Any, int]:
    state, share = uniform(state)
    return state, int(share * count)


@on_lanes
def beside(site: int, direction: int, side: int) -> int:
    """Return the neighbour of a site on a torus."""
    column = np.int64(np.uint32(site) // np.uint32(side))
    x, y = column + AROUND[direction, 0], site - column * side + AROUND[direction, 1]
    return (x + side * ((x < 0) - (x == side))) * side + y + side * ((y < 0) - (y == side))


@on_lanes
def copies(chance: float, selection: float, own: float, other: float) -> bool:
    """Apply the Fermi rule to a uniform number."""
    return chance * (1 + math.exp(selection * (own - other))) < 1
