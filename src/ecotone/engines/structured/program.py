"""Arrange the expressions of a structured model for compiled kernels.

A kernel's variables are an individual's states, its log survival, its age, the flags, and the window sums at its size.
Its constants are the environment's states, the sums, and then formulas of parameters. Its results are the rates of the
states and of log survival, the integrands times survival, and the margins of the flags. The integrands are the
fecundity for each state at birth, the sums and the weights of the window sums.

In a run, log survival is the logarithm of a cohort's number, so that the integrands are its contributions.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ecotone.engines.declared import tabulator
from ecotone.engines.structured import limits
from ecotone.engines.structured.biology import AGE, SURVIVAL, Biology, Population
from ecotone.engines.structured.switches import Flagger, Switch, vanishing_with
from ecotone.model.derivatives import derivatives
from ecotone.model.expressions import (
    ZERO,
    Node,
    apply,
    depending_on,
    evaluate,
    names_in,
    number,
    substitute,
    symbol,
    walk,
)
from ecotone.model.ordering import in_order

LOG_SURVIVAL = "#log_survival"
UNUSED, COMPARISON, STAGE = range(3)  # what a switch is to a population
Job = dict[int, Node]


class Program:
    """Variants of a model share one. `job[population, what]` is the number of a job of the kernel."""

    def __init__(self, biology: Biology) -> None:
        self.biology, self.populations = biology, biology.populations
        self.states = [each.name for each in biology.individual]
        self.windows = [each.name for each in biology.window_sums]
        self.surroundings = [each.name for each in (*biology.environment, *biology.sums)]
        self.d, self.births = len(self.states), max(len(each.births) for each in self.populations)
        self.width = self.d + 1 + self.births + len(biology.sums) + len(self.windows)  # of what is integrated over age
        stages = [stage for each in self.populations for stage in each.stages]
        names = [stage.name for stage in stages]
        self.flagged = Flagger([*self.states, AGE, *self.windows, "t"], names)
        self.rates = [list(map(self.flagged, self._rates(each))) for each in self.populations]
        staged = [Switch(stage.name, self.flagged.margin(stage.when), stage=True) for stage in stages]
        self.switches = [*staged, *self.flagged.comparisons]
        limits.SWITCHES.check(len(self.switches), biology.about.name)
        self.variables = [*self.states, LOG_SURVIVAL, AGE, *(each.name for each in self.switches), *self.windows]
        self.jumps = {stage.name: self._jump(stage.changes, stage.survival) for stage in stages}
        self.kinds = np.array(
            [self._kinds(each, rates) for each, rates in zip(self.populations, self.rates, strict=True)]
        )
        self._arrange()

    def _rates(self, population: Population) -> list[Node]:
        fecundities = [*population.fecundities, *[ZERO] * (self.births - len(population.births))]
        return [
            *(population.growth.get(name, ZERO) for name in self.states),
            apply("neg", apply("min", population.mortality, number(1e9))),
            *fecundities,
            *(population.sums.get(each.name, ZERO) for each in self.biology.sums),
            *(each.weights.get(population.name, ZERO) for each in self.biology.window_sums),
        ]

    def _jump(self, changes: Mapping[str, Node], survival: Node) -> list[Node]:
        """Return the new states, and the share that survives."""
        return [*(changes.get(name, symbol(name)) for name in self.states), survival]

    def _kinds(self, population: Population, rates: list[Node]) -> np.ndarray:
        own = {stage.name for stage in population.stages}
        used = self.reached([*rates, *map(symbol, own)])
        kinds = [STAGE if each.name in own else COMPARISON * (each.name in used) for each in self.switches]
        return np.array(kinds, dtype=np.int64)

    def reached(self, roots: Sequence[Node]) -> set[str]:
        """Return the names that some expressions depend on, also through the margins and jumps of their flags."""
        found, count = set(names_in(roots)), -1
        while len(found) > count:
            count, flags = len(found), [each for each in self.switches if each.name in found]
            found.update(names_in(node for each in flags for node in (each.margin, *self._acting(each.name))))
        return found

    def _acting(self, name: str) -> list[Node]:
        """Return the jump of a stage, or nothing if it changes nothing."""
        jump = self.jumps.get(name, [])
        return jump if jump != self._jump({}, number(1)) else []

    def _arrange(self) -> None:
        biology = self.biology
        jumping = [symbol(name) for name in self.jumps if self._acting(name)]
        pulses = [self._pulse(each) for each in self.populations]
        rates = [node for each in self.rates for node in each]
        self.acting = self.reached([*rates, *jumping, *(node for job in pulses for node in job.values())])
        self.in_rates = set(names_in(rates))
        self.felt = [place for place, name in enumerate(self.surroundings) if name in self.acting]
        needed = self.acting | set(names_in(biology.changes))
        self.fed = [place for place, each in enumerate(biology.sums) if each.name in needed]
        self.timeless = "t" not in needed
        self.levels = self._levels()
        jobs: dict[tuple[int, str | int], Job] = {(0, "environment"): dict(enumerate(biology.changes))}
        for k, pulse in enumerate(pulses):
            jobs |= {(k, what): job for what, job in self._jobs(k).items()} | {(k, "pulse"): pulse}
        self.job, self._all = {key: place for place, key in enumerate(jobs)}, list(jobs.values())
        roots = [node for job in self._all for node in job.values()]
        moving = depending_on(roots, ["t", *self.variables, *self.surroundings])
        parts = walk(roots, lambda node: node.args if node in moving else ())
        self._fixed = [node for node in parts if node not in moving and node.op != "number"]
        self._fixed += [symbol(each.name) for each in biology.parameters if symbol(each.name) not in self._fixed]
        self.constants = tabulator(self._fixed, len(self.surroundings))
        self.newborns = [
            tabulator(birth.get(name, ZERO) for birth in each.births for name in self.states)
            for each in self.populations
        ]

    def _levels(self) -> np.ndarray:
        """Return for each sum and window sum the pass over the cohorts that adds it up. The rates come last."""
        names = [*(each.name for each in self.biology.sums), *self.windows]
        first, comparisons = (
            self.d + 1 + self.births,
            {symbol(each.name): each.margin for each in self.flagged.comparisons},
        )
        terms = {}
        for row, name in enumerate(names, first):
            total = number(0)
            for rates in self.rates:
                total = apply("add", total, substitute([rates[row]], comparisons)[0])
            if name in self.acting or name in self.windows:
                terms[name] = total
        depth: dict[str, int] = {}
        for name, node in in_order(terms, lambda name: f"{self.biology.about.name}, the sum {name}").items():
            depth[name] = 1 + max((depth[used] for used in names_in([node]) if used in depth), default=-1)
        self.passes = max(depth.values(), default=-1) + 2
        return np.array([depth.get(name, self.passes - 1) for name in names], dtype=np.int64)

    def _weighted(self, rates: Sequence[Node]) -> list[Node]:
        weight = apply("exp", symbol(LOG_SURVIVAL))
        return [*rates[: self.d + 1], *(apply("mul", each, weight) for each in rates[self.d + 1 :])]

    def _margins(self, population: int) -> list[Node]:
        return [
            each.margin if kind else number(-1)
            for each, kind in zip(self.switches, self.kinds[population], strict=True)
        ]

    def _jobs(self, population: int) -> dict[str | int, Job]:
        rates, first = dict(enumerate(self._weighted(self.rates[population]))), self.d + 1 + self.births
        margins = dict(enumerate(self._margins(population), self.width))
        jobs: dict[str | int, Job] = {"life": rates | margins, "margins": margins}
        for level in range(self.passes - 1):
            jobs[level] = {first + row: rates[first + row] for row in np.flatnonzero(self.levels == level).tolist()}
        if self.windows:
            size = symbol(self.states[0])
            jobs["place"] = {0: apply("log", size) if self.biology.sizes and self.biology.sizes.low > 0 else size}
        stages = self.populations[population].stages
        return jobs | {f"#{each.name}": dict(enumerate(jump)) for each in stages if (jump := self._acting(each.name))}

    def _pulse(self, population: Population) -> Job:
        if not (pulse := population.pulse):
            return {}
        offspring = [*pulse.offspring, *[ZERO] * (self.births - len(pulse.offspring))]
        return dict(enumerate(self._weighted([*self._jump(pulse.changes, pulse.survival), *offspring])))

    def jump_jobs(self, population: int) -> np.ndarray:
        """Return the job of each switch's jump, or -1."""
        return np.array([self.job.get((population, f"#{each.name}"), -1) for each in self.switches], dtype=np.int64)

    @property
    def rows(self) -> tuple[int, int, int]:
        """The numbers of the kernel's variables, constants and results."""
        results = max(self.width + len(self.switches), len(self.biology.environment))
        return len(self.variables), len(self.surroundings) + len(self._fixed), results

    def _compile(self, jobs: Sequence[Job]) -> int:
        from ecotone.engines.lanes.kernels import expression_kernel

        return expression_kernel(
            jobs, list(map(symbol, self.variables)), [*map(symbol, self.surroundings), *self._fixed]
        )

    @cached_property
    def kernel(self) -> int:
        return self._compile(self._all)

    @cached_property
    def inputs(self) -> list[str]:
        """What a life is differentiated by: states, age, what it feels of its surroundings, and the window sums."""
        return [*self.states, AGE, *(self.surroundings[place] for place in self.felt), *self.windows]

    @cached_property
    def slopes(self) -> tuple[int, dict[tuple[int, str | int], int]]:
        """A kernel that gives values and then their derivatives by each input, and the numbers of its jobs."""
        jobs = {(0, "environment"): _with_slopes(self.biology.changes, self.surroundings)}
        for k, rates in enumerate(self.rates):
            jobs[k, "life"] = _with_slopes(rates, self.inputs)
            for place, each in enumerate(self.switches):
                if self.kinds[k, place] and each.name in self.acting:
                    jump = self.jumps.get(each.name) or self._jump({}, number(1))
                    jobs[k, place] = _with_slopes([*jump, each.margin], self.inputs)  # type: ignore[index]
        return self._compile(list(jobs.values())), {key: place for place, key in enumerate(jobs)}

    @cached_property
    def vanishing(self) -> np.ndarray:
        """For each state of the environment: whether it stays at zero together with some others, as populations do."""
        count, first = len(self.biology.environment), self.d + 1 + self.births
        names, changes = set(self.surroundings[:count]), self.biology.changes
        while True:
            zero = vanishing_with([node for rates in self.rates for node in rates], names)
            sums = [
                name
                for row, name in enumerate(self.surroundings[count:], first)
                if all(rates[row] in zero for rates in self.rates)
            ]
            zero = vanishing_with(changes, [*names, *sums])
            kept = {name for name, node in zip(self.surroundings, changes, strict=False) if node in zero} & names
            if kept == names:
                return np.array([name in names for name in self.surroundings[:count]], dtype=bool)
            names = kept

    def positives(self, values: Mapping[str, float]) -> np.ndarray:
        """Mark the states of the environment that start at zero or above and cannot fall below it by themselves."""
        biology = self.biology
        alone = {**values, **dict.fromkeys((each.name for each in biology.sums), 0.0), "t": biology.about.since}
        pairs = zip(biology.environment, biology.changes, strict=True)
        rising = np.array([evaluate([change], alone | {state.name: 0.0})[0] > 0 for state, change in pairs], dtype=bool)
        return (rising | self.vanishing) & np.array(
            [values[each.name] >= 0 for each in biology.environment], dtype=bool
        )

    def named(self, states: np.ndarray, survival: np.ndarray, ages: np.ndarray) -> dict[str, np.ndarray]:
        """Give the columns of some individuals their names in expressions."""
        return dict(zip(self.states, states.T, strict=True)) | {SURVIVAL: survival, AGE: ages}


def _with_slopes(nodes: Sequence[Node], names: Sequence[str]) -> Job:
    return dict(enumerate([*nodes, *(slope for name in names for slope in derivatives(nodes, name))]))
