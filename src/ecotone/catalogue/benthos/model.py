"""The trait model under a warming scenario."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecotone.model.base import About
from ecotone.model.quantities import Axis, Output, Parameter
from ecotone.timeseries.linear import LinearModel, Values
from ecotone.timeseries.structure import Structure
from ecotone.timeseries.traits.scenarios import by_trait


class TraitModel(LinearModel):
    def __init__(
        self,
        about: About,
        *,
        states: Sequence[str],
        traits: Sequence[str],
        covariates: Sequence[str],
        warmed: str | None,
        B: Any,
        C: Any,
        Q: Any,
        baseline: Sequence[float],
        origin: str,
    ) -> None:
        self._traits, self._baseline, self._origin_of_values = tuple(traits), list(baseline), origin
        self._drivers = Axis("covariate", tuple(covariates))
        self._warmed = np.array([name == warmed for name in covariates])
        matrices = {"B": "unconstrained", "U": "zero", "R": "zero", "x0": "zero"}
        structure = Structure(matrices, states, 1, (len(covariates), 0), about.name)
        estimates = np.concatenate([np.ravel(B), np.ravel(C), Q])
        super().__init__(about, structure, estimates, np.zeros(len(states)), {}, origin)

    def declare(self) -> tuple[list[Parameter], list[Output]]:
        state, trait = Axis("state", self._structure.states), Axis("trait", tuple(dict.fromkeys(self._traits)))
        doc = "geometric-mean biomass, averaged over the sites"
        baseline = Parameter("baseline", self._baseline, axis=state, min=1e-300, doc=doc, origin=self._origin_of_values)
        scenario = [
            Parameter(
                "warming", 2.0, unit="°C", range=(-3, 5), doc="sustained rise in temperature", origin="illustrative"
            ),
            Parameter(
                "ramp", 30.0, unit="yr", min=0, doc="years that the rise takes; 0 is a step", origin="illustrative"
            ),
            Parameter("c", 0.0, axis=self._drivers, doc="lasting departure of a covariate from its mean"),
        ]
        return [baseline, *scenario * bool(self._drivers.size)], [
            Output("factor", axis=state, doc="biomass relative to the baseline"),
            Output("biomass", axis=state, doc="biomass"),
            Output("share", axis=state, doc="share of its trait"),
            Output("total_factor", axis=trait, doc="total over a trait's modalities, relative to the baseline"),
        ]

    def covariates(self, name: str, values: Values, steps: np.ndarray) -> np.ndarray:
        if name == "d" or not self._drivers.size:
            return np.zeros((len(steps), 0))
        rise = values["warming"] * np.clip((steps + 1) / np.maximum(values["ramp"], 1), 0, 1)
        return np.outer(rise, self._warmed) + values["c"]

    def observe(self, values: Values, x: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
        biomass = values["baseline"] * np.exp(x)
        shares, totals = by_trait(biomass, self._traits)
        before = by_trait(values["baseline"], self._traits)[1]
        return {"factor": np.exp(x), "biomass": biomass, "share": shares, "total_factor": totals / before}

    @property
    def equations(self) -> list[str]:
        return [
            "x(t) = B x(t-1) + C c(t) + w(t),  w ~ N(0, Q)",
            "temperature(t) = warming * min(t/ramp, 1)",
            "biomass = baseline * exp(x)",
        ]
