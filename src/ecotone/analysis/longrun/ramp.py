"""Step an input through its values while the runs go on."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ecotone.analysis.chunks import in_chunks
from ecotone.analysis.longrun.convoy import Convoy, periods, sizes
from ecotone.analysis.longrun.layout import Layout
from ecotone.analysis.longrun.probing import habits, nudged
from ecotone.analysis.options import finite, worker_count
from ecotone.analysis.values import with_ranges
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.progress import Meter, Progress
from ecotone.base.text import listing
from ecotone.model.base import Model


class Ramp:
    """A design whose first input is stepped. A chain is one run through the steps, for one point of the rest."""

    def __init__(self, model: Model, vary: Any, dwell: Any, replicates: Any, seed: Any, tuning: dict[str, Any]) -> None:
        if not vary or not isinstance(vary := with_ranges(model, vary), Mapping):
            raise InputError('Say which input to step, as in --vary F=0.2:0.9:71, or vary={"F": "0.2:0.9:71"}.')
        self.model, self.tuning, self.layout = model, tuning, Layout(model, vary, replicates, seed)
        self.address, self.values = self.layout.design.dimensions[0].columns[0]
        self.key, self.chains = self.address.key, self.layout.size // len(self.values)
        if self.address.quantity.choices:
            raise InputError(f"{self.key} has choices, so it cannot be stepped. Put a number first in vary.")
        if len(self.values) < 3 or len(np.unique(np.sign(np.diff(self.values)))) > 1:
            raise InputError(f"{self.key}: give at least 3 values to step through, rising or falling.")
        self.period = self._shared_period()
        self.dwell = self.whole_periods(model.about.until) if dwell is None else finite("dwell", dwell, above=0)
        if model.discrete:
            if self.dwell % 1:
                raise InputError(f"{model.about.name} moves in whole steps, so dwell must be a whole number.")
            limits.MAP_STEPS.check(2 * self.dwell * len(self.values), "dwell")
        self.held = np.zeros(0, dtype=int)  # the state values that stand for the input

    def _shared_period(self) -> float | None:
        if self.model.period is None:
            return None
        corners = np.unique(np.linspace(0, self.layout.size - 1, 1000).astype(int))
        found = np.unique(periods(self.model, self.layout.design.batch(corners)))
        return float(found[0]) if len(found) == 1 and np.isfinite(found[0]) else None

    def whole_periods(self, length: float) -> float:
        """Round a length of time up to whole periods of the seasons, if there are any."""
        return float(np.ceil(length / self.period - 1e-9) * self.period) if self.period else length

    def runs(self, step: int, chains: np.ndarray) -> np.ndarray:
        """Return the places in the design of some chains at one step."""
        return step * self.chains + chains

    def find_effect(self) -> None:
        """Find out how the input acts on a run that has begun. It may do so only through a state that never moves."""
        ends = self.layout.convoy(np.array([0, len(self.values) // 2, len(self.values) - 1]) * self.chains, self.tuning)
        trial = nudged(ends.fork(np.zeros(1, dtype=int)))
        trial.go(1.0 if self.model.discrete else 1e-6 * self.dwell)
        trial = trial.fork(np.zeros(3, dtype=int))
        trial.batch = ends.batch
        trial.go(self.dwell)
        if np.any(trial.state != trial.state[0]):
            return
        moved = np.any(ends.state != ends.state[0], axis=0)
        if not moved.any():
            self.layout.notes.add(f"{self.key} changed no state in a trial step. It may be unused, or set by an event.")
        elif not habits(ends, self.dwell).idle[:, moved].all():
            raise InputError(
                f"{self.key} only sets where a run starts, and here the runs go on from step to step. "
                "Step a parameter, or use attractors to compare starts."
            )
        self.held = np.flatnonzero(moved)

    def climb(
        self,
        order: Sequence[int],
        visit: Callable[[int, np.ndarray, Convoy], None],
        values_per_run: int,
        workers: int | None,
        progress: Progress,
    ) -> None:
        """Call `visit(turn, runs, convoy)` for each step in `order`. It takes the convoy through one dwell."""

        def chunk(chains: np.ndarray, watch: Callable[[int], None]) -> None:
            convoy = self.layout.convoy(self.runs(order[0], chains), self.tuning)
            convoy.watch = watch
            for turn, step in enumerate(order):
                runs = self.runs(step, chains)
                convoy.batch, convoy.now = self.layout.design.batch(runs), turn * self.dwell
                if len(self.held):
                    convoy.state[:, self.held] = convoy.batch.columns(self.model.states.values())[:, self.held]
                visit(turn, runs, convoy)
                watch(len(chains))

        with Meter(self.chains * len(order), progress, "steps") as meter:
            in_chunks(chunk, self.chains, self.layout.weight(values_per_run), worker_count(workers), meter)

    def population_names(self) -> list[str]:
        states = self.model.states.values()
        return [name for state in states for name in ([state.name] if state.spatial else state.elements)]

    def populations(self, states: np.ndarray) -> np.ndarray:
        """Return (run, each of `population_names`). A field counts by its largest value, and a held state as NaN."""
        found = np.where(states < 0, -1, 1) * sizes(self.model, states)
        found[:, self.held] = np.nan
        firsts = [np.arange(state.size) < (1 if state.spatial else state.size) for state in self.model.states.values()]
        return found[:, np.concatenate([np.empty(0, dtype=bool), *firsts])]

    def held_note(self) -> list[str]:
        names = [name for state in self.model.states.values() for name in state.elements] if len(self.held) else []
        held = listing(names[place] for place in self.held)
        return [f"{self.key} acts through the start of {held}, which is set anew at each step."] if held else []
