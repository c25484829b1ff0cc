"""The exact recovery rate of the steady state that a ramp begins on, for as long as that state holds."""

from dataclasses import dataclass

import numpy as np

from ecotone.analysis.longrun.convoy import sizes
from ecotone.analysis.longrun.stability import Steady
from ecotone.model.base import Model

_REACH = 0.05  # of each state's size: Newton's method that goes farther has left the branch
_SHORTEST = 2.0**-14  # of a step of the ramp


@dataclass
class Branch:
    """`values` is (step, input), and `free` marks the state values that are neither extinct nor fixed."""

    model: Model
    steady: Steady
    values: np.ndarray
    free: np.ndarray
    held: np.ndarray
    scale: np.ndarray

    def rates(self, guess: np.ndarray) -> np.ndarray:
        """Return the rate at each step. It is NaN from where the state vanishes or loses its stability."""
        rates = np.full(len(self.values), np.nan)
        state = self.steady.root(guess, self.values[0], self.free, self.scale, 2.0)
        for step, value in enumerate(self.values):
            if step and state is not None:
                state = self._follow(state, self.values[step - 1], value)
            if state is None or not -np.inf < (growth := self.steady.growth(state, value, self.free)) <= 0:
                break
            rates[step] = 0.0 - growth
        return rates

    def _follow(self, state: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray | None:
        """Take the state from one value to the next, in parts that are short enough to stay on its branch."""
        done, part = 0.0, 1.0
        while done < 1 and part >= _SHORTEST:
            value, guess = last - (1 - min(done + part, 1)) * (last - first), state.copy()
            if len(self.held):
                guess[self.held] = self.steady.problem.start(value[None])[0, self.held]
            self.scale = np.maximum(self.scale, sizes(self.model, state))
            found = self.steady.root(guess, value, self.free, self.scale, _REACH)
            if found is None:
                part /= 2
            else:
                state, done, part = found, min(done + part, 1), min(2 * part, 1)
        return state if done == 1 else None
