"""The model that runs a user's rules for individuals."""

import copy
import dataclasses
import math
import secrets
from collections.abc import Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup, quoted
from ecotone.engines.individuals.course import Course, defines
from ecotone.engines.individuals.edges import EDGES
from ecotone.engines.individuals.run import Run
from ecotone.engines.individuals.world import Shape, World, both
from ecotone.engines.recorder import TAIL_LOOKS, Recorder, of_run
from ecotone.model.base import About, Batch, parameter_scope
from ecotone.model.capabilities import Outcome, Plan, Status, no_events
from ecotone.model.expressions import Node, evaluate
from ecotone.model.forcing import Forced, Series
from ecotone.model.parser import parse
from ecotone.model.quantities import Axis, Output, Parameter, State
from ecotone.model.records import Bins, Cells, Distribution, Map, Snapshot, SnapshotColumn
from ecotone.model.settings import Switch

Formula = float | str
_STEPS_IN_A_TAIL, _GOLDEN = 1000, (math.sqrt(5) - 1) / 2
_RESERVED = {*vars(Run), *Run.__annotations__}


class IndividualModel(Forced):
    """A stochastic model of individuals and fields, whose `rules` are a subclass of `Run`.

    Args:
        states: Outputs that the user can also give a starting value, such as the number of individuals. A run
            ends as extinct when all those with an `extinction` level have fallen to it.
        outputs: Each an `Output`, `Occasional`, `Map`, `Distribution` or `Snapshot`.
        size: The side of the world, or (width, height). This, `dt` and `every` may be formulas of parameters.
        boundary: As for `World`. The name of a parameter stands for its choice.
        cells: How many cells the recorded maps have along a side, or along each. Other fields are averaged to that.
        dt: The length of a step, unless the rules `advance` in continuous time.
        every: The finest spacing at which outputs are worth recording. By default a step.
        shown: The outputs that tables and figures show first. By default the first few of each kind.
        forcible: The parameters that may follow a measured series. The rules must read them anew at each step.
        data: What the rules need beside numbers, such as rasters.
        until: How long a run lasts by default. A formula of parameters follows their values.
        about: title, doc, source, time_unit, tail and notes.
    """

    random = True
    grid: Cells
    _until: Node

    def __init__(
        self,
        name: str,
        rules: type[Run],
        *,
        parameters: Sequence[Parameter] = (),
        states: Sequence[State] = (),
        outputs: Sequence[Output | Snapshot] = (),
        size: Formula | tuple[Formula, Formula] = 1.0,
        boundary: str | tuple[str, str] = "periodic",
        cells: Shape = 32,
        length_unit: str = "",
        dt: Formula = 1.0,
        every: Formula | None = None,
        shown: Sequence[str] = (),
        forcible: Sequence[str] = (),
        data: Mapping[str, Any] | None = None,
        equations: Sequence[str] = (),
        until: Formula = About.until,
        **about: Any,
    ) -> None:
        _check_rules(name, rules, [*states, *outputs])
        scope = parameter_scope(parameters, [each.name for each in (*states, *outputs)])

        def formula(given: Formula, what: str) -> Node:
            return parse(str(given), scope, f"{name}, {what}")

        lengths = tuple(formula(side, "size") for side in both(size))
        grid = Cells(("x", "y"), _counts(name, cells), lengths, unit=length_unit)
        recorded = [each for output in outputs for each in _recorded(output, grid, formula)]
        self._rules, self._data, self._lines = rules, dict(data or {}), list(equations)
        self._dt = formula(dt, "dt")
        self._every = formula(every if every is not None else 0 if defines(rules, "advance") else dt, "every")
        self._edges = _checked_edges(name, boundary, parameters)
        self.shown = tuple(lookup(each, [one.name for one in (*states, *outputs)], "output") for each in shown)
        self.forcible = tuple(lookup(each, [one.name for one in parameters], "parameter") for each in forcible)
        if self.forcible and defines(rules, "advance"):
            raise InputError(f"{name}: a series is read at each step, so rules in continuous time cannot be forcible.")
        super().__init__(About(name, **about), parameters, states, recorded)
        self.__dict__.update(grid=grid, _until=formula(until, "until"))
        self.__dict__["about"] = dataclasses.replace(self.about, until=self._length(self.batch()))

    def replace(self, changes: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        variant = super().replace(changes, **values)
        if not self._has_own_length:
            return variant
        return variant._with(about=dataclasses.replace(self.about, until=self._length(variant.batch())))

    def _length(self, single: Batch) -> float:
        if not 0 < (length := _number(self._until, single.values)) < math.inf:
            raise InputError(f"{self.about.name}: until must be finite and above 0, not {length:g}.")
        return length

    @property
    def _has_own_length(self) -> bool:
        """Whether the default length is still that of the formula, and not that of a series or a fit."""
        return self.about.until == self._length(self.batch())

    def longest(self, batch: Batch) -> float:
        """Return the default length of the longest of some runs."""
        lengths = evaluate([self._until], batch.values)[0] if self._has_own_length else self.about.until
        return float(np.max(lengths))

    def _cut_short(self, batch: Batch, plan: Plan) -> list[str]:
        """Word a notice if runs have the model's default length, and their own values ask for a longer one."""
        spans = np.asarray(plan.until) - plan.since
        if np.any(spans != self.about.until) or np.all(self.longest(batch) <= spans):
            return []
        return [
            f"Every run ended after {self.about.until:g}{f' {self.about.time_unit}'.rstrip()}, but the values of some "
            "call for longer. What they measure at their end is missing or too early. Give a longer until."
        ]

    @property
    def equations(self) -> list[str]:
        return list(self._lines)

    def with_forcing(self, forcing: Mapping[str, Series]) -> Self:
        if not self.forcible:
            raise InputError(f"None of the parameters of {self.about.name} can follow a series.")
        for key, series in forcing.items():
            self.address(key).quantity.check(series.values)
        return super().with_forcing(forcing)

    def spacing(self, span: float, looks: int, values: Mapping[str, np.ndarray] | None = None) -> float:
        """Return a round multiple of `every` that cuts a span into at most `looks` parts."""
        unit = _number(self._every, values or self.batch().values)
        unit = unit if 0 < unit < math.inf else 10.0 ** math.floor(math.log10(span / looks))
        decade = 10.0 ** max(0, math.floor(math.log10(span / looks / unit)))
        return next(unit * decade * k for k in (1, 2, 4, 5, 10) if unit * decade * k * looks >= span * (1 - 1e-9))

    def begin(self, *, seed: int | None = None, replicate: int = 0) -> Run:
        """Return a run that has started, to look at its individuals or to try its rules by hand."""
        seed = secrets.randbits(32) if seed is None else seed
        run = self._new_run(dataclasses.replace(self.batch(), seed=seed, replicate=np.array([replicate])), 0.0)
        run.start()
        return run

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        """Do the runs of a batch, one after the other."""
        if plan.rtol < self.rtol or (plan.atol, plan.max_step, plan.solver) != (0, None, "auto"):
            raise InputError(f"{self.about.name} is a model of individuals, so it has no solver to adjust.")
        self.check_forcing(plan.since, plan.until)
        asked, base = {name: self.recorded[name] for name in plan.record}, self.batch().values
        edges = {name: each.axis.edges(base) for name, each in asked.items() if isinstance(each.axis, Bins)}
        recorders, endings, memory = [], [], np.empty((batch.size, 1), dtype=object)
        for index in range(batch.size):
            single = batch.take(np.array([index]))
            course = self._course(single, plan, index)
            recorders.append(Recorder(self, plan, index, lambda looks: looks[0], looks=self._tail(single, plan, index)))
            course.follow(recorders[-1], of_run(plan.until, index), asked, edges, plan.watch)
            endings.append((course.status, course.reason, course.run.taken, course.run._notes, self._losses(course)))
            memory[index, 0] = course if plan.remember else None
            plan.watch(1)
        statuses, reasons, steps, notes, losses = zip(*endings, strict=True)
        status = np.array(statuses, dtype=np.int8)
        return Outcome(
            status=np.where(status == Status.extinct, Status.ok, status).astype(np.int8),
            reasons={index: reason for index, reason in enumerate(reasons) if reason},
            solver=np.full(batch.size, "individuals"),
            steps=np.array(steps),
            series=np.array([each.series for each in recorders]),
            summary=np.array([each.summary for each in recorders]),
            state=np.full(np.shape(losses), np.nan),
            extinct_at=np.array(losses),
            **no_events(batch.size),
            notes=tuple(dict.fromkeys(note for each in (*notes, self._cut_short(batch, plan)) for note in each)),
            frames=np.array([each.frames for each in recorders]),
            memory=memory if plan.remember else None,
            died_out=status == Status.extinct,
        )

    def _tail(self, single: Batch, plan: Plan, index: int) -> np.ndarray | None:
        """Return the times that stand for the tail: every step of a short one, so that no peak is missed.

        Otherwise they are shifted about by the golden ratio, so that no cycle keeps time with them.
        """
        until = of_run(plan.until, index)
        span = until - max(of_run(plan.tail_from, index), of_run(plan.since, index))
        if not span > 0:
            return None
        flowing = defines(self._rules, "advance")
        spacing = self.spacing(span, TAIL_LOOKS - 1 if flowing else _STEPS_IN_A_TAIL, single.values)
        back = np.arange(math.floor(span / spacing + 1e-9), -1, -1.0)
        if flowing or spacing > 1.5 * _number(self._every, single.values):
            back[1:-1] += back[1:-1] * _GOLDEN % 1 - 0.5
        return np.maximum(until - spacing * back, until - span)

    def _course(self, single: Batch, plan: Plan, index: int) -> Course:
        if plan.resume is not None:
            return copy.deepcopy(plan.resume[index, 0], {id(self._data): self._data})
        levels = {name: _number(level, single.values) for name, level in self.thresholds.items()}
        return Course(self._new_run(single, of_run(plan.since, index)), levels, dict(self.forcing))

    def _new_run(self, single: Batch, since: float) -> Run:
        inputs, run = {**self.parameters, **self.states}, self._rules()
        given = {name: single.values[name][0] for name in inputs}
        run.p = SimpleNamespace(**{name: _natural(inputs[name], value) for name, value in given.items()})
        layout = np.dtype([(name, float, np.shape(value)) for name, value in given.items()], align=True)
        run.numbers = np.array([tuple(given.values())], dtype=layout)[0]
        edges = [edge if edge in EDGES else getattr(run.p, edge) for edge in self._edges]
        run.world = World([side[0] for side in self.grid.extent(single.values)], edges)
        run.data, run.t, run.dt, run.taken = self._data, since, _number(self._dt, single.values), 0
        run.seed, run._replicate = single.seed, int(single.replicate[0])
        run._streams, run._derived, run._notes = {}, {}, []
        return run

    def _losses(self, course: Course) -> list[float]:
        return [course.extinct_at.get(name, math.nan) for name, state in self.states.items() for _ in range(state.size)]


def _number(formula: Node, values: Mapping[str, np.ndarray]) -> float:
    return float(np.ravel(evaluate([formula], values)[0])[0])


def _natural(quantity: Parameter, value: np.ndarray) -> Any:
    if quantity.axis:
        return np.array(value)
    if isinstance(quantity, Switch):
        return bool(value)
    if quantity.choices:
        return quantity.choices[int(value)]
    return int(value) if quantity.integer and np.isfinite(value) else float(value)


def _check_rules(name: str, rules: Any, outputs: Sequence[Output | Snapshot]) -> None:
    if not (isinstance(rules, type) and issubclass(rules, Run)):
        raise InputError(f"{name}: its rules must be a subclass of Run, not {quoted(rules)}.")
    if not any(defines(rules, method) for method in ("step", "steps", "advance")):
        raise InputError(f"{name}: {rules.__name__} needs a method step, steps or advance.")
    if not outputs:
        raise InputError(f"{name}: a model needs at least one state or output.")
    if taken := [each.name for each in outputs if each.name in _RESERVED]:
        raise InputError(f"{name}: a run uses {listing(taken)} itself, so an output needs another name.")


def _counts(name: str, cells: Any) -> tuple[int, int]:
    nx, ny = both(cells)
    if not all(isinstance(count, int | np.integer) and count > 0 for count in (nx, ny)):
        raise InputError(f"{name}: cells must be one whole number above 0 or two, not {quoted(cells)}.")
    limits.NODES.check(nx * ny, name)
    return int(nx), int(ny)


def _checked_edges(name: str, edges: Any, parameters: Sequence[Parameter]) -> tuple[str, ...]:
    choosing = [each.name for each in parameters if each.choices and set(each.choices) <= set(EDGES)]
    return tuple(lookup(str(edge), [*EDGES, *choosing], f"boundary for {name}") for edge in both(edges))


def _recorded(output: Output | Snapshot, grid: Cells, formula: Any) -> Iterator[Output]:
    """Give an output its axis. A snapshot becomes an output for each of its columns."""
    if isinstance(output, Snapshot):
        roster = Axis(f"{output.name}_number", tuple(map(str, range(output.most))))
        for column in dict.fromkeys(filter(None, ("x", "y", *output.columns, output.radius))):
            unit, doc = grid.unit * (column in ("x", "y", output.radius)), f"{column} of each of the {output.name}"
            name, is_radius = f"{output.name}_{column}", column == output.radius
            yield SnapshotColumn(name, output.name, column, is_radius, unit=unit, doc=doc, axis=roster)
    elif isinstance(output, Distribution):
        ends = formula(output.low, output.name), formula(output.high, output.name)
        labels = tuple(map(str, range(output.bins)))
        yield dataclasses.replace(output, axis=Bins(f"{output.name}_bin", labels, ends, output.log))
    else:
        yield dataclasses.replace(output, axis=grid) if isinstance(output, Map) else output
