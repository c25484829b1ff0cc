"""Split a declaration into what is computed once for each run and what a kernel computes at each step."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial, reduce

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.engines.ode.system import Evaluator
from ecotone.model.declaration import Declaration
from ecotone.model.delays import resolve_delays
from ecotone.model.derivatives import derivatives, rounding
from ecotone.model.events import Timer, jump_times
from ecotone.model.expressions import ONE, TIME, ZERO, Node, apply, depending_on, names_in, substitute, symbol, walk
from ecotone.model.noise import MARK, loudness


def _with_fewer_divisions(roots: Sequence[Node], moving: set[Node]) -> list[Node]:
    """Multiply by the inverse of a parameter where a quotient is divided by it, as in intake/efficiency.

    N/K is left alone, so that it is exactly 1 at N = K.
    """
    new: dict[Node, Node] = {}
    for node in walk(roots):
        new[node] = apply(node.op, *(new[arg] for arg in node.args)) if node.args and node in moving else node
        if node.op == "div" and node.args[1] not in moving:
            top, bottom = node.args
            if top.op == "div" and top.args[1] in moving:
                new[node] = apply("mul", new[top], apply("div", ONE, bottom))
    return [new[root] for root in roots]


class Program:
    """The expressions of a model, arranged for the integrator. Variants of a model share one.

    A kernel's constants are first its `inputs`, which the engine fills as it goes: delayed values, random
    numbers and coordinates. Then come the `fixed` formulas of parameters.
    """

    def __init__(self, declaration: Declaration) -> None:
        self.declaration, self.events = declaration, declaration.events
        states = [state.name for state in declaration.states]
        # A parameter that an event sets becomes a variable that otherwise stays as it is.
        self.variables = list(dict.fromkeys([*states, *(name for event in self.events for name in event.assignments)]))
        self.conditional = [number for number, event in enumerate(self.events) if event.condition]
        self.jobs = self._jobs(declaration)
        self.changes, definitions, conditions, _, kicks = (list(job.values()) for job in self.jobs[:5])
        roots = [node for job in self.jobs for node in job.values()]
        self.processes = [name for name in names_in(roots) if name.startswith(MARK)]
        coordinates = declaration.grid.dimensions if declaration.grid else ()
        self.inputs = [*self.delayed, *map(symbol, [*self.processes, *coordinates])]
        moving = [*self.variables, *(node.value for node in self.inputs)]
        self._moving = depending_on(roots, ["t", *moving])
        if not declaration.discrete:
            self.jobs[3] = dict(enumerate(rounding(self.changes, lambda node: node not in self._moving)))
            self.jobs[0] = dict(enumerate(_with_fewer_divisions(self.changes, self._moving)))
            roots += [*self.jobs[3].values(), *self.jobs[0].values()]
            self._moving = depending_on(roots, ["t", *moving])
        self.fixed = self._fixed_parts(roots)
        watched = [*self.changes, *conditions, *kicks]
        self.autonomous = TIME not in walk(watched)
        self.timers = [(number, timer) for number, event in enumerate(self.events) for timer in event.timers]
        if not declaration.discrete:
            self.timers += [(-1, timer) for timer in [*jump_times(watched + definitions, moving), *self._echoes()]]
            # A stop of -1 repeats before its first time too, and one of -2 does not.
            for series in declaration.forcing.values():
                self.timers += [(-1 if series.ends == "repeat" else -2, timer) for timer in series.stops()]
        self.watching = reduce(partial(apply, "or"), map(self._may_hold, conditions), ZERO)
        self.loud = loudness(kicks, self._moving)

    def _jobs(self, declaration: Declaration) -> list[dict[int, Node]]:
        """Return the rows that each job of the kernel writes, with the delays resolved. ROUNDING comes later."""
        added, changes, kicks = self.variables[len(declaration.states) :], declaration.changes, declaration.kicks
        if declaration.discrete:
            changes = [
                apply("add", *pair) if pair[1] is not ZERO else pair[0] for pair in zip(changes, kicks, strict=True)
            ]
        lists = [
            [*changes, *(symbol(name) if declaration.discrete else ZERO for name in added)],
            declaration.definitions,
            [event.condition for event in self.events if event.condition],
            [],
            [] if declaration.discrete or set(kicks) == {ZERO} else [*kicks, *[ZERO] * len(added)],
        ]
        jobs = [dict(enumerate(nodes)) for nodes in lists]
        jobs += [{self.variables.index(key): node for key, node in each.assignments.items()} for each in self.events]
        replacements, self.delayed = resolve_delays((node for job in jobs for node in job.values()), self.variables)
        if changed := set(added).intersection(names_in(past.lag for past in self.delayed.values())):
            raise InputError(f"{declaration.where(min(changed))}: it is a delay, so no event can set it.")
        return [dict(zip(job, substitute(job.values(), replacements), strict=True)) for job in jobs]

    def _echoes(self) -> list[Timer]:
        """Return when the jumps of timed events come back through a delay."""
        lags = dict.fromkeys(past.lag for past in self.delayed.values())
        timers = [timer for _, timer in self.timers]
        return [
            Timer(apply("add", first, lag), every, apply("add", last, lag))
            for first, every, last in timers
            for lag in lags
        ]

    def _fixed_parts(self, roots: Iterable[Node]) -> list[Node]:
        """Return the largest parts that depend on parameters alone."""
        parts = walk(roots, lambda node: node.args if node in self._moving else ())
        return [node for node in parts if node not in self._moving and node.op != "number"]

    def _may_hold(self, condition: Node) -> Node:
        """Return a condition on parameters that must be true for this one ever to be."""
        terms = walk([condition], lambda node: node.args if node.op == "and" else ())
        return reduce(partial(apply, "and"), (term for term in terms if term not in self._moving), ONE)

    @property
    def constants(self) -> list[Node]:
        return [*self.inputs, *self.fixed]

    def _compile(self, jobs: Sequence[dict[int, Node]]) -> int:
        from ecotone.engines.lanes.kernels import expression_kernel

        return expression_kernel(jobs, [symbol(name) for name in self.variables], self.constants)

    @cached_property
    def kernel(self) -> int:
        return self._compile(self.jobs)

    @cached_property
    def _jacobian(self) -> tuple[np.ndarray, int] | None:
        """The flat places of the Jacobian's entries that are not always zero, and their kernel."""
        columns, entries = [*map(symbol, self.variables), *self.delayed], {}
        for row, change in enumerate(self.changes):
            used = set(walk([change]))
            for column, name in enumerate(columns):
                if name in used and (entry := derivatives([change], name.value)[0]) is not ZERO:
                    entries[row * len(columns) + column] = entry
            if len(entries) > limits.OPERATIONS.most:
                return None
        return np.array(list(entries), dtype=int), self._compile([dict(enumerate(entries.values()))])

    def jacobian(self) -> Evaluator | None:
        """Return the exact Jacobian, with a column more for each delayed value, unless it is too large to compile."""
        from ecotone.engines.lanes.kernels import Caller

        if self._jacobian is None:
            return None
        (places, kernel), n = self._jacobian, len(self.variables)
        call = Caller(kernel, (n, len(self.constants), len(places), 0), np.empty(0, dtype=np.int64))

        def jacobian(t: float, y: np.ndarray, constants: np.ndarray) -> np.ndarray:
            flat = np.zeros((len(y), n * (n + len(self.delayed))))
            flat[:, places] = call(0, t, y, constants)
            return flat.reshape(len(y), n, -1)

        return jacobian
