"""Models that are written as equations, in a file or in Python."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import printable
from ecotone.engines.declared import DeclaredModel, tabulator
from ecotone.engines.dynamic import DynamicModel
from ecotone.engines.forcing import with_files_read
from ecotone.engines.ode.system import Delays, Events, System
from ecotone.io.toml import read_toml
from ecotone.model.base import Batch, Model
from ecotone.model.capabilities import Plan
from ecotone.model.declaration import Declaration, declare
from ecotone.model.entries import Source
from ecotone.model.expressions import Node, names_in, symbol
from ecotone.model.tables import notify_misplaced

_ECHOES = 7  # the kink at the start comes back once every delay, each time in a higher derivative
_SHAPING = ("intervals", "boundary")


class EquationModel(DeclaredModel, DynamicModel):
    """Equations without space."""

    def __init__(self, found: Declaration, document: Mapping[str, Any]) -> None:
        super().__init__(found, document)
        lags = list(dict.fromkeys(past.lag for past in self._program.delayed.values()))
        self.__dict__.update(_lag_formulas=lags, _lag_table=tabulator(lags))
        self._events(self.batch(), None)
        self._delays(self.batch())

    _lag_formulas: list[Node]
    _lag_table: Any

    @property
    def period(self) -> Node | None:
        """The period under [seasons], or else that of the timed events, if they share one."""
        program = self._program
        repeats = {timer.every for event in program.events for timer in event.timers}
        shared = repeats.pop() if len(repeats) == 1 and program.autonomous else None
        return program.declaration.period or (shared if shared and shared.value != np.inf else None)

    def _unsteady(self) -> str:
        program = self._program
        if self.period:
            if len(program.variables) > len(self.states):
                return "its events change parameters"
            return "it has both seasons and delays; simulate it, or find its attractors" if program.delayed else ""
        if forcing := program.declaration.forcing:
            means = " ".join(f"--set {name}={each.values.mean():.4g}" for name, each in forcing.items())
            return (
                f"it follows a series. Hold that constant, as with its mean ({means}) in place of any --forcing. "
                "If it repeats, give its period under [seasons]"
            )
        if "t" in names_in(program.changes):
            return "its equations depend on time. If they repeat, give their period under [seasons]"
        return "events change its state" if any(event.assignments for event in program.events) else ""

    def _lags(self, batch: Batch) -> np.ndarray:
        return self._lag_table(batch)

    def _system(self, batch: Batch, plan: Plan | None = None) -> System:
        program = self._program
        levels = np.full((batch.size, len(program.variables)), -np.inf)
        levels[:, : len(self.states)] = self._levels(batch)
        return System(
            kernel=program.kernel,
            variables=program.variables,
            outputs=len(self.outputs),
            start=batch.columns(self._inputs[name] for name in program.variables),
            constants=self._constants(batch),
            levels=levels,
            discrete=self.discrete,
            autonomous=program.autonomous,
            events=self._with_echoes(self._events(batch, plan), batch, plan),
            exact_jacobian=program.jacobian,
            delays=self._delays(batch),
            keys=self._keys(batch),
            noisy=self._noisy(batch),
            noisy_step=self._noisy_step(batch),
        )

    def _delays(self, batch: Batch) -> Delays:
        program, lags = self._program, self._lags(batch)
        if not program.delayed:
            return Delays()
        if not np.all(np.isfinite(lags) & (lags >= 0) & ((lags % 1 == 0) | (not self.discrete))):
            kind = "whole" if self.discrete else "finite"
            raise InputError(f"{self.about.name}: every delay must be a {kind} number, 0 or more.")
        if self.discrete:
            limits.MAP_DELAY.check(lags.max(), self.about.name)
        variables = np.array([program.variables.index(past.variable) for past in program.delayed.values()])
        layers = np.array([self._lag_formulas.index(past.lag) for past in program.delayed.values()])
        kept = [program.variables[place] for place in np.unique(variables)]
        past = tabulator(program.declaration.history.get(name, symbol(name)) for name in kept)(batch)
        return Delays(variables, layers, lags[:, layers], past[:, :, None])

    def _with_echoes(self, events: Events, batch: Batch, plan: Plan | None) -> Events:
        """Stop the solver where the start comes back through a delay."""
        lags = self._lags(batch)
        if not (plan and lags.size) or self.discrete:
            return events
        since, every = np.reshape(plan.since, (-1, 1)), np.where(lags > 0, lags, np.inf)
        echoes = np.stack([since + every, every, since + _ECHOES * lags], axis=1)
        timers, timed = np.concatenate([events.timers, echoes], axis=2), np.append(events.timed, [-1] * lags.shape[1])
        return replace(events, timers=timers, timed=timed)


def declared_model(document: Mapping[str, Any], source: Source, name: str) -> Model:
    """Check a declaration, and give it the engine that it needs."""
    if "life_history" in document:
        from ecotone.engines.structured import declared_life_history

        return declared_life_history(dict(document), source, name)
    found = declare(document, source, name)
    if found.guilds:
        from ecotone.engines.evolving import EvolvingModel
        from ecotone.engines.payoffs import DeclaredFitness

        return (EvolvingModel if found.states else DeclaredFitness)(found, document)
    if found.grid is None:
        return EquationModel(found, document)
    from ecotone.engines.fields.model import FieldModel

    return FieldModel(found, document).with_options(_SHAPING)


def equations(*, name: str = "model", **tables: Any) -> Model:
    """Make a model from the keys and tables of an equation file, given as arguments.

    >>> equations(parameters={"r": 0.5, "K": 10}, states={"N": 1}, rates={"N": "r*N*(1 - N/K)"})
    <model model: states N>
    """
    source = Source(printable(name))
    return declared_model(with_files_read(tables, source, Path()), source, name)


def read_equations(
    path: Path, encoding: str | None = None, shown_as: str | None = None, values: Mapping[str, Any] | None = None
) -> Model:
    """Read an equation file, and set some values. No part of it is run as code."""
    document, text = read_toml(path, encoding)
    source = Source(shown_as or printable(path), text)
    model = model_with(with_files_read(document, source, path.parent), source, path.stem, values or {})
    notify_misplaced(model.parameters, source)
    return model


def model_with(document: Mapping[str, Any], source: Source, name: str, values: Mapping[str, Any]) -> Model:
    """Make a declaration's model with some values, which may also change its grid or its number of types."""
    document, values = _retyped(*_reshaped(dict(document), dict(values)))
    return declared_model(document, source, name).replace(values)


def _own_names(document: Mapping[str, Any]) -> list[str]:
    tables = (document.get(table) for table in ("parameters", "states"))
    return [name for table in tables if isinstance(table, dict) for name in table]


def _counts(given: Any) -> list[Any]:
    listed = np.ravel(np.array(given.split(",") if isinstance(given, str) else given, dtype=object)).tolist()
    return [int(each) if str(each).strip().isdecimal() else each for each in listed]


def _retyped(document: dict[str, Any], values: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    guilds = document.get("evolving")
    if "types" not in values or "types" in _own_names(document) or not isinstance(guilds, list):
        return document, values
    counts = _counts(values.pop("types"))
    if len(counts) not in (1, len(guilds)) or not all(isinstance(guild, dict) for guild in guilds):
        raise InputError(f"types takes one number, or one for each of the {len(guilds)} guilds.")
    pairs = zip(guilds, counts * len(guilds), strict=False)
    return document | {"evolving": [guild | {"types": count} for guild, count in pairs]}, values


def _reshaped(document: dict[str, Any], values: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Take the values that change [space]. With no intervals at all, the model is well mixed."""
    if not isinstance(document.get("space"), dict):
        return document, values
    own = _own_names(document)
    space = document["space"] | {key: values.pop(key) for key in _SHAPING if key in values and key not in own}
    if "intervals" in space:
        space["intervals"] = _counts(space["intervals"])
    if space.get("intervals") == [0]:
        return {key: table for key, table in document.items() if key not in ("space", "diffusion")}, values
    return document | {"space": space}, values
