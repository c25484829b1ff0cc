"""The steady states of a structured model, as the verbs see them."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ecotone.engines.structured import doubting, resting
from ecotone.engines.structured.balance import Balance, Layout
from ecotone.engines.structured.finding import MOST_STATES, positives, resolved, unmatched
from ecotone.engines.structured.lives import members_of
from ecotone.model.base import Address
from ecotone.model.capabilities import ORBIT_STATISTICS

if TYPE_CHECKING:
    from ecotone.engines.structured.model import StructuredModel


class SteadyStructure:
    """A steady problem that knows its own structure, and finds its own states."""

    discrete, costly, species = False, True, 0
    mirrors: Sequence[np.ndarray] = ()

    def __init__(self, model: "StructuredModel", varied: Sequence[Address]) -> None:
        self.model, self._batch, program = model, model.varying(varied), model.program
        self.layout = layout = Layout(program, model.splines, range(len(program.populations)))
        self.rate = 1 / model.lifetime(model.batch())
        self._balances, self._notes = lru_cache(maxsize=8)(self._balance), dict[str, str]()
        self.vanishing, self.mortal = layout.vanishing, np.zeros(layout.n, dtype=bool)
        self.positive = positives(self.balance(np.array([model.values[each.quantity.name] for each in varied])))
        births = [
            f"birth_rate{each.suffix}" + f"[{k + 1}]" * (len(each.births) > 1)
            for each in program.populations
            for k in range(len(each.births))
        ]
        splines = [f"{name}[{k}]" for name in program.windows for k in range(layout.integrator.shape[1])]
        fed = [program.biology.sums[place].name for place in program.fed]
        self.unknowns = [*program.surroundings[: layout.count], *births, *fed, *splines * len(program.populations)]

    def _balance(self, value: bytes) -> Balance:
        batch, program = self._batch(np.frombuffer(value)[None]), self.layout.program
        return Balance(
            self.layout, [members_of(program, k, batch)[0] for k in range(len(program.populations))], self.rate
        )

    def balance(self, value: np.ndarray) -> Balance:
        return self._balances(np.asarray(value, dtype=float).tobytes())

    def _each(self, job: Callable[[Balance, np.ndarray], object], states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.array([job(self.balance(values[k % len(values)]), state) for k, state in enumerate(states)])

    def start(self, values: np.ndarray) -> np.ndarray:
        return self.from_run(np.array([self.balance(value).start for value in values]))

    def from_run(self, states: np.ndarray) -> np.ndarray:
        return np.hstack([states, np.zeros((len(states), self.layout.n - self.layout.count))])

    def steady_states(self, value: np.ndarray) -> list[np.ndarray]:
        found = resolved(balance := self.balance(value))
        if len(found) > MOST_STATES:
            self._notes[""] = f"The list of equilibria may be incomplete: only the first {MOST_STATES} were invaded."
        for population in (self.layout.program.populations[k] for k in unmatched(balance, found)):
            self._notes[population.name] = (
                f"{doubting.who(population)} can invade, but no equilibrium with it was found. Either nothing limits "
                "it, or its equilibrium lies too close to where growth stalls to be resolved. Simulate it."
            )
        return found

    def sizes(self, states: np.ndarray) -> np.ndarray:
        return self.layout.sizes(states)

    def residual(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._each(Balance.residual, states, values)

    def jacobian(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._each(Balance.jacobian, states, values)

    def characteristic(self, state: np.ndarray, value: np.ndarray, rate: complex) -> np.ndarray:
        return self.balance(value).jacobian(state, rate)

    def spectrum(self, state: np.ndarray, value: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        return self.balance(value).spectrum(state)

    def summary(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        def columns(balance: Balance, state: np.ndarray) -> list[float]:
            found = resting.observed(balance, state)
            return [found[name] for name in self.model.recorded]

        return np.repeat(self._each(columns, states, values)[:, None], len(ORBIT_STATISTICS), axis=1)

    def doubts(self, state: np.ndarray, value: np.ndarray) -> list[str]:
        return [*self._notes.values(), *doubting.doubts(self.balance(value), state)]
