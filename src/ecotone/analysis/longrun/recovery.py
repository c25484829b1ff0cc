"""The exact recovery rate of the steady state that a ramp begins on, for as long as that state holds."""

from dataclasses import dataclass

import numpy as np

from ecotone.analysis.longrun.convoy import sizes
from ecotone.analysis.longrun.stability import Steady
from ecotone.model.base import Model

_REACH = 0.05  # of each state's size: Newton's method that goes farther has left the branch
_SAME = 1e-6  # of each state's size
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

    def follow(self, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rate and the state at each step. They are NaN from where it vanishes or loses its stability."""
        rates, states = np.full(len(self.values), np.nan), np.full((len(self.values), len(guess)), np.nan)
        state = self.steady.root(guess, self.values[0], self.free, self.scale, 2.0)
        slope = np.zeros_like(guess)
        for step, value in enumerate(self.values):
            if step and state is not None:
                before, state = state, self._advance(state, slope, self.values[step - 1], value)
                slope = slope if state is None else state - before
            if state is None or not -np.inf < (growth := self.steady.growth(state, value, self.free)) <= 0:
                break
            rates[step], states[step] = 0.0 - growth, state
        return rates, states

    def _advance(self, state: np.ndarray, slope: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray | None:
        """Follow the state, unless it hands its stability to a branch that it crosses, as when an infection dies out.

        Newton's method may then change to that branch, and the way back along it ends on an unstable state.
        """
        found = self._follow(state, slope, first, last)
        for part in (1.0, _SHORTEST):  # next to a crossing, only a careful way back keeps to its branch
            back = None if found is None else self._follow(found, np.zeros_like(found), last, first, part)
            if back is None or np.all(np.abs(back - state) <= _SAME * self.scale):
                return found
            if not self.steady.growth(back, first, self.free) > 0:
                return found
        return None

    def _follow(
        self, state: np.ndarray, slope: np.ndarray, first: np.ndarray, last: np.ndarray, part: float = 1.0
    ) -> np.ndarray | None:
        """Take the state from one value to the next, in parts that are short enough to stay on its branch.

        `slope` is the change that is expected over the whole step, and `part` the share of it to try first.
        """
        done = 0.0
        while done < 1 and part >= _SHORTEST:
            part = min(part, 1 - done)
            value, guess = last - (1 - done - part) * (last - first), state + part * slope
            if len(self.held):
                guess[self.held] = self.steady.problem.start(value[None])[0, self.held]
            self.scale = np.maximum(self.scale, sizes(self.model, state))
            found = self.steady.root(guess, value, self.free, self.scale, _REACH)
            if found is None:
                part /= 2
            else:
                state, slope, done, part = found, (found - state) / part, done + part, 2 * part
        return state if done == 1 else None
