"""What all models that are written as equations share, whichever engine runs them."""

import datetime
import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self, cast

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.engines.ode.system import Events
from ecotone.engines.program import Program
from ecotone.model.base import Address, Batch, Model
from ecotone.model.capabilities import Plan
from ecotone.model.declaration import Declaration
from ecotone.model.entries import Source
from ecotone.model.expressions import Node, evaluator
from ecotone.model.forcing import Series
from ecotone.model.noise import MARK
from ecotone.model.quantities import Output


def tabulator(nodes: Iterable[Node], blank: int = 0) -> Callable[[Batch], np.ndarray]:
    """Return a function that computes formulas of parameters, as (run, formula), after `blank` columns of zeros."""
    compute = evaluator(nodes := list(nodes))

    def table(batch: Batch) -> np.ndarray:
        found = np.zeros((batch.size, blank + len(nodes)))
        with np.errstate(all="ignore"):
            for column, value in enumerate(compute(batch.values), blank):
                found[:, column] = value
        return found

    return table


class DeclaredModel(Model):
    """A model made from the tables of an equation file."""

    def __init__(self, found: Declaration, document: Mapping[str, Any], more: Iterable[Output] = ()) -> None:
        self._program = program = Program(found)
        self._fixed = tabulator(program.fixed, len(program.inputs))
        self.random = bool(program.processes)
        outputs = [*found.outputs, *more]
        super().__init__(
            found.about, found.parameters, found.states, outputs, discrete=found.discrete, where=found.where
        )
        self._origin.update(equations=json.loads(json.dumps(document, default=_plain)))

    def __reduce__(self) -> tuple[Any, ...]:
        from ecotone.engines.equations import declared_model

        name, kept = self.about.name, {"_settings": self._settings, "_origin": self._origin}
        return declared_model, (self._origin["equations"], Source(name), name), kept

    @property
    def equations(self) -> list[str]:
        return list(self._program.declaration.lines)

    @property
    def series_names(self) -> list[str]:
        return list(self._program.declaration.forcing)

    def with_forcing(self, forcing: Mapping[str, Series]) -> Model:
        """Return the model in which some parameters follow series, and which runs for as long as those last."""
        document = {key: table for key, table in self._origin["equations"].items() if key not in ("since", "until")}
        known, parameters = self.parameters | self.outputs, dict(document.get("parameters", {}))  # type: ignore[operator]
        if all(series.ends != "refuse" for series in forcing.values()) and not self.series_names:
            document["until"] = max(series.first for series in forcing.values()) + self.about.until
        for name in set(self._settings) & set(self._formulas) & set(parameters):  # it no longer follows its formula
            parameters[name] = {
                **(each if isinstance(each := parameters[name], dict) else {}),
                "value": self.settings[name],
            }
        added = {
            key: series.to_dict() | {"unit": known[key].unit, "doc": known[key].doc} for key, series in forcing.items()
        }
        document |= {"parameters": parameters, "forcing": document.get("forcing", {}) | added}
        kept = {name: value for name, value in self._settings.items() if name not in forcing}
        return self._redeclared(document, kept)

    def address(self, key: str, any_case: bool = False) -> Address:
        if key in self._program.declaration.forcing:
            raise InputError(
                f"{key} follows a series, so it cannot be varied. Hold it first, with --set {key}=VALUE in place of "
                "any --forcing."
            )
        return super().address(key, any_case)

    def replace(self, changes: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        """Return a variant. A parameter that follows a series and is given a value no longer follows it."""
        given = [*(changes or {}).items(), *values.items()]
        if held := {name: value for name, value in given if name in self.series_names}:
            return cast(Self, self._released(held)).replace(changes, **values)
        return super().replace(changes, **values)

    def _released(self, names: Iterable[str]) -> Model:
        """Return the model in which some series are parameters again, on the same clock."""
        document, about = dict(self._origin["equations"]), self.about
        forcing, parameters = dict(document["forcing"]), dict(document.get("parameters", {}))
        for name in names:
            entry = forcing.pop(name)
            labels = {key: entry[key] for key in ("unit", "doc") if key in entry}
            parameters.setdefault(name, {"value": entry["values"][0], **labels})
        clock = {"since": about.since, "until": about.since + about.until, "epoch": about.epoch}
        return self._redeclared(document | clock | {"parameters": parameters, "forcing": forcing}, self._settings)

    def _redeclared(self, document: Mapping[str, Any], settings: Mapping[str, np.ndarray]) -> Model:
        from ecotone.engines.equations import declared_model

        model = declared_model(document, Source(self.about.name), self.about.name).with_options(self._options)
        return model._with(_settings=dict(settings), _origin=self._origin | model._origin)

    def _constants(self, batch: Batch) -> np.ndarray:
        return self._fixed(batch)

    def _keys(self, batch: Batch) -> np.ndarray:
        """Return the key of each random process, as (run, process)."""
        if not self._program.processes:
            return np.empty((1, 0))
        from ecotone.engines.lanes.randomness import stream_keys

        replicates = np.broadcast_to(batch.replicate, batch.size)
        names = [name.removeprefix(MARK) for name in self._program.processes]
        return np.column_stack([stream_keys(batch.seed, replicates, name) for name in names])

    def _noisy(self, batch: Batch) -> np.ndarray:
        return tabulator([self._program.loud])(batch)[:, 0] != 0

    def _noisy_step(self, batch: Batch) -> np.ndarray | None:
        if (step := self._program.declaration.step) is None:
            return None
        steps = tabulator([step])(batch)[:, 0]
        if not np.all((steps > 0) & np.isfinite(steps)):
            raise InputError(f"{self.about.name}: step must be a finite number above 0.")
        return steps

    def _events(self, batch: Batch, plan: Plan | None) -> Events:
        program = self._program
        for name, series in program.declaration.forcing.items() if plan else ():
            series.require(name, plan.since, plan.until)  # type: ignore[union-attr]
        parts = [tabulator(timer[part] for _, timer in program.timers)(batch) for part in range(3)]
        timers, span = np.stack(parts, axis=1), float(np.max(plan.until - plan.since)) if plan else 0.0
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
            conditional=np.array(program.conditional, dtype=np.int64),
            watching=tabulator([program.watching])(batch)[:, 0],
        )


def _plain(value: Any) -> Any:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return (
        dict(value) if isinstance(value, Mapping) else value.tolist() if isinstance(value, np.ndarray) else float(value)
    )
