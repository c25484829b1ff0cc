"""Models that are written as equations, in a file or in Python."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import printable
from ecotone.engines.dynamic import DynamicModel
from ecotone.engines.ode.system import Events, System
from ecotone.engines.program import Program
from ecotone.io.toml import read_toml
from ecotone.model.base import Batch
from ecotone.model.capabilities import Plan
from ecotone.model.declaration import declare
from ecotone.model.entries import Source
from ecotone.model.expressions import Node, evaluate, names_in


class EquationModel(DynamicModel):
    """A model made from the tables of an equation file."""

    def __init__(self, document: Mapping[str, Any], source: Source, name: str) -> None:
        found = declare(document, source, name)
        self._program, self._lines = Program(found), found.lines
        super().__init__(
            found.about, found.parameters, found.states, found.outputs, discrete=found.discrete, where=found.where
        )
        self._origin.update(equations=json.loads(json.dumps(document, default=_plain)))
        self._events(self.batch(), None)

    def __reduce__(self) -> tuple[Any, ...]:
        name = self.about.name
        return (
            EquationModel,
            (self._origin["equations"], Source(name), name),
            {"_settings": self._settings, "_origin": self._origin},
        )

    @property
    def equations(self) -> list[str]:
        return list(self._lines)

    def _unsteady(self) -> str:
        program = self._program
        if "t" in names_in(program.changes):
            return "its equations depend on time"
        return "events change its state" if any(event.assignments for event in program.events) else ""

    def _system(self, batch: Batch, plan: Plan | None = None) -> System:
        program = self._program
        levels = np.full((batch.size, len(program.variables)), -np.inf)
        levels[:, : len(self.states)] = self._levels(batch)
        events = self._events(batch, plan)
        return System(
            kernel=program.kernel,
            variables=program.variables,
            outputs=len(self.outputs),
            start=batch.columns(self._inputs[name] for name in program.variables),
            constants=_table(program.constants, batch),
            levels=levels,
            discrete=self.discrete,
            autonomous=program.autonomous,
            events=events,
            exact_jacobian=program.jacobian,
        )

    def _events(self, batch: Batch, plan: Plan | None) -> Events:
        program = self._program
        timers = np.stack([_table((timer[part] for _, timer in program.timers), batch) for part in range(3)], axis=1)
        span = float(np.max(plan.until - plan.since)) if plan else 0.0
        for place, (number, _) in enumerate(program.timers):
            first, every, last = timers[:, :, place].T
            if number < 0:  # a jump in the equations: ignore one that cannot be placed, or that is too frequent
                every[:] = np.where(np.abs(every) * limits.TIMED_EVENTS.most > span, np.abs(every), np.nan)
                lost = ~np.isfinite(first) | np.isnan(every)
                first[lost], every[lost] = np.inf, np.inf
                continue
            where = program.events[number].where
            if not np.all(np.isfinite(first) & (every > 0) & ~np.isnan(last)):
                raise InputError(f"{where}: the times must be finite numbers, and every must be above 0.")
            if plan:
                reach = np.minimum(last, plan.until) - np.minimum(np.maximum(first, plan.since), plan.until)
                limits.TIMED_EVENTS.check(np.max(reach / every), where)
                if np.any(every < 1e-12 * (np.abs(plan.since) + span)):
                    raise InputError(f"{where}: every is too short for its times to be told apart.")
        return Events(
            names=tuple(event.name for event in program.events),
            errors=tuple(event.error for event in program.events),
            timers=timers,
            timed=np.array([number for number, _ in program.timers], dtype=np.int64),
            conditional=np.array(list(program.conditions), dtype=np.int64),
            watching=_table([program.watching], batch)[:, 0],
        )


def _table(nodes: Iterable[Node], batch: Batch) -> np.ndarray:
    """Compute formulas of parameters, as (run, formula)."""
    values = evaluate(nodes, batch.values)
    table = np.empty((batch.size, len(values)))
    for column, value in enumerate(values):
        table[:, column] = value
    return table


def _plain(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else float(value)


def equations(*, name: str = "model", **tables: Any) -> EquationModel:
    """Make a model from the keys and tables of an equation file, given as arguments.

    >>> equations(parameters={"r": 0.5, "K": 10}, states={"N": 1}, rates={"N": "r*N*(1 - N/K)"})
    <model model: states N>
    """
    return EquationModel(tables, Source(printable(name)), name)


def read_equations(path: Path, encoding: str | None = None, shown_as: str | None = None) -> EquationModel:
    """Read an equation file. No part of it is run as code."""
    document, text = read_toml(path, encoding)
    return EquationModel(document, Source(shown_as or printable(path), text), path.stem)
