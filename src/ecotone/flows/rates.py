"""The flows of one run, in balance at the equilibrium stocks, and who controls each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

MODES = ("donor", "recipient", "mass_action")
DONOR, RECIPIENT, MASS_ACTION = range(3)


@dataclass(frozen=True, eq=False)
class Rates:
    """The first five arrays have a value for each link, in the order of the donors.

    The others have one for each compartment. `arriving` is what is left of a flow when it reaches its recipient.
    """

    donors: np.ndarray
    recipients: np.ndarray
    modes: np.ndarray
    flows: np.ndarray
    arriving: np.ndarray
    stocks: np.ndarray
    given_imports: np.ndarray
    given_losses: np.ndarray
    constant_imports: bool

    def _totals(self, ends: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(ends, amounts, minlength=len(self.stocks)).astype(float)

    @cached_property
    def surplus(self) -> np.ndarray:
        """Inflow less outflow, before balancing. What is mere rounding counts as none."""
        inflow = self._totals(self.recipients, self.arriving) + self.given_imports
        outflow = self._totals(self.donors, self.flows) + self.given_losses
        return np.where(abs(inflow - outflow) > 1e-14 * outflow, inflow - outflow, 0.0)

    @cached_property
    def imports(self) -> np.ndarray:
        return self.given_imports + np.maximum(-self.surplus, 0)

    @cached_property
    def losses(self) -> np.ndarray:
        return self.given_losses + np.maximum(self.surplus, 0)

    @cached_property
    def inflow(self) -> np.ndarray:
        """Added up in the same order as in a step, so that the equilibrium is exact to the last bit."""
        return self._totals(self.recipients, self.arriving) + self.imports

    @cached_property
    def outflow(self) -> np.ndarray:
        return self._totals(self.donors, self.flows) + self.losses

    @property
    def turnover(self) -> np.ndarray:
        return self.outflow / self.stocks

    @property
    def fastest_growth(self) -> float:
        """The rate that the total stock cannot outgrow, if imports follow their recipients."""
        return float((self.imports / self.stocks).max())

    @property
    def slowest_time(self) -> float:
        """The longest turnover time of a compartment that anything flows through."""
        return float(1 / self.turnover[self.turnover > 0].min())

    @property
    def linear(self) -> bool:
        return bool(np.all(self.modes == DONOR))

    def matrix(self, amounts: np.ndarray) -> np.ndarray:
        """Lay out a value for each link as (donor, recipient)."""
        laid = np.zeros((len(self.stocks),) * 2)
        laid[self.donors, self.recipients] = amounts
        return laid
