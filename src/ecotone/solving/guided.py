"""Steady problems that know their own structure, and models that report more at rest than in a run."""

from typing import Protocol, runtime_checkable

import numpy as np

from ecotone.model.base import Model


@runtime_checkable
class Guided(Protocol):
    """A steady problem whose residual is not a rate of change, so that neither probing nor running it tells much.

    It has no conserved totals, and just its `positive` unknowns keep their sign.
    """

    vanishing: np.ndarray  # for each unknown: whether it can be absent, as a population can
    rate: float  # a typical relative rate of change

    def steady_states(self, value: np.ndarray) -> list[np.ndarray]:
        """Return the steady states that it can find."""

    def sizes(self, states: np.ndarray) -> np.ndarray:
        """Return the typical size of each unknown among some steady states."""

    def characteristic(self, state: np.ndarray, value: np.ndarray, rate: complex) -> np.ndarray:
        """Return a matrix that is singular at the rates of the spectrum. At the rate 0 it is the Jacobian."""


def abundances(model: Model) -> dict[str, str]:
    """Return an attribute for a result that names the outputs which stand for populations, if any do."""
    return {"abundances": " ".join(names)} if (names := getattr(model, "abundances", ())) else {}


def at_rest(model: Model) -> Model:
    """Return a model with all that it reports of a steady state, such as the age at maturation."""
    return model.at_rest() if hasattr(model, "at_rest") else model
