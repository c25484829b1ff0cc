"""Split a declaration into what is computed once for each run and what a kernel computes at each step."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial, reduce

import numpy as np

from ecotone.base import limits
from ecotone.engines.ode.system import Evaluator
from ecotone.model.declaration import Declaration
from ecotone.model.derivatives import derivatives, rounding
from ecotone.model.events import jump_times
from ecotone.model.expressions import ONE, TIME, ZERO, Node, apply, depending_on, symbol, walk


class Program:
    """The expressions of a model, arranged for the integrator. Variants of a model share one."""

    def __init__(self, declaration: Declaration) -> None:
        self.events = events = declaration.events
        states = [state.name for state in declaration.states]
        # A parameter that an event sets becomes a variable that otherwise stays as it is.
        self.variables = list(dict.fromkeys([*states, *(name for event in events for name in event.assignments)]))
        still = [symbol(name) if declaration.discrete else ZERO for name in self.variables[len(states) :]]
        self.changes = [*declaration.changes, *still]
        self.conditions = {number: event.condition for number, event in enumerate(events) if event.condition}
        changing = depending_on(self.changes, ["t", *self.variables])
        noise = [] if declaration.discrete else rounding(self.changes, lambda node: node not in changing)
        self.jobs = [
            dict(enumerate(nodes)) for nodes in (self.changes, declaration.definitions, self.conditions.values(), noise)
        ]
        self.jobs += [
            {self.variables.index(name): node for name, node in event.assignments.items()} for event in events
        ]

        roots = [node for job in self.jobs for node in job.values()]
        self._moving = depending_on(roots, ["t", *self.variables])
        self.constants = self._fixed_parts(roots)
        watched = [*self.changes, *self.conditions.values()]
        self.autonomous = TIME not in walk(watched)
        self.timers = [(number, timer) for number, event in enumerate(events) for timer in event.timers]
        if not declaration.discrete:
            self.timers += [(-1, timer) for timer in jump_times(watched + declaration.definitions, self.variables)]
        self.watching = reduce(partial(apply, "or"), map(self._may_hold, self.conditions.values()), ZERO)

    def _fixed_parts(self, roots: Iterable[Node]) -> list[Node]:
        """Return the largest parts that depend on parameters alone."""
        parts = walk(roots, lambda node: node.args if node in self._moving else ())
        return [node for node in parts if node not in self._moving and node.op != "number"]

    def _may_hold(self, condition: Node) -> Node:
        """Return a condition on parameters that must be true for this one ever to be."""
        terms = walk([condition], lambda node: node.args if node.op == "and" else ())
        return reduce(partial(apply, "and"), (term for term in terms if term not in self._moving), ONE)

    def _compile(self, jobs: Sequence[dict[int, Node]]) -> int:
        from ecotone.engines.lanes.kernels import expression_kernel

        return expression_kernel(jobs, [symbol(name) for name in self.variables], self.constants)

    @cached_property
    def kernel(self) -> int:
        return self._compile(self.jobs)

    @cached_property
    def _jacobian(self) -> tuple[np.ndarray, int] | None:
        """The flat places of the Jacobian's entries that are not always zero, and their kernel."""
        n, entries = len(self.variables), {}
        for row, change in enumerate(self.changes):
            used = set(walk([change]))
            for column, name in enumerate(self.variables):
                if symbol(name) in used and (entry := derivatives([change], name)[0]) is not ZERO:
                    entries[row * n + column] = entry
            if len(entries) > limits.OPERATIONS.most:
                return None
        return np.array(list(entries), dtype=int), self._compile([dict(enumerate(entries.values()))])

    def jacobian(self) -> Evaluator | None:
        """Return the exact Jacobian, unless it is too large to compile."""
        from ecotone.engines.lanes.kernels import Caller

        if self._jacobian is None:
            return None
        (places, kernel), n = self._jacobian, len(self.variables)
        call = Caller(kernel, (n, len(self.constants), len(places), 0), np.empty(0, dtype=np.int64))

        def jacobian(t: float, y: np.ndarray, constants: np.ndarray) -> np.ndarray:
            flat = np.zeros((len(y), n * n))
            flat[:, places] = call(0, t, y, constants)
            return flat.reshape(-1, n, n)

        return jacobian
