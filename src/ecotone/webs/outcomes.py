"""Run the model of a web for many cases, and see what is left of the web after each."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecotone.analysis.sweep import sweep
from ecotone.base.errors import ComputationError
from ecotone.webs.atn import WebModel
from ecotone.webs.web import Web

_DRIFT = 1.05


@dataclass(frozen=True)
class Outcomes:
    """The biomasses over the tail of each run, shaped (run, species). A failed run has NaN and no extinctions."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    extinct: np.ndarray
    ok: np.ndarray  # (run,)
    reasons: np.ndarray  # (run,)
    until: float
    tail: float

    def require_control(self) -> None:
        """The first run is the one that the others are compared with, so it must not fail."""
        if not self.ok[0]:
            raise ComputationError(f"The undisturbed run failed, so there is nothing to compare. {self.reasons[0]}")

    def settled(self, start: np.ndarray) -> np.ndarray:
        """Tell whether each species began within 5% of the range that it covers in the tail of the first run."""
        return (self.low[0] <= start * _DRIFT) & (start <= self.high[0] * _DRIFT)


def outcomes(model: WebModel, cases: Mapping[str, Any], **options: Any) -> Outcomes:
    """Do the cases as one sweep, with its `options`."""
    result = sweep(model, cases=cases, outputs="B", **options)
    mean, low, high = (result["B"].sel(stat=stat).values for stat in ("mean", "min", "max"))
    ok = result["status"].values == "ok"
    extinct = np.isfinite(result["extinct_at"].values[:, : len(model.web.species)]) & ok[:, None]
    used = json.loads(result.attrs["recipe"])["options"]
    return Outcomes(mean, low, high, extinct, ok, result["reason"].values, used["until"], used["tail"])


def named(web: Web, flags: np.ndarray) -> tuple[str, ...]:
    return tuple(web.species[i] for i in np.flatnonzero(flags))


def damage(web: Web, extinct: np.ndarray, extinct_anyway: np.ndarray) -> dict[str, Any]:
    """Compare the survivors of a run with those of the undisturbed one: who starves, and what is cut off."""
    left, control = (web.subset(np.flatnonzero(~gone)) for gone in (extinct, extinct_anyway))
    apart = _outside_main_part(control)
    return {
        "starving": tuple(name for name in left.starving if name not in control.starving),
        "parts": len(left.components()),
        "cut_off": tuple(name for name in _outside_main_part(left) if name not in apart),
    }


def _outside_main_part(web: Web) -> list[str]:
    return [web.species[i] for part in web.components()[1:] for i in part]
