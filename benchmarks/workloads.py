"""The two workloads, with their equations written apart from ecotone's, for the peers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import ecotone as eco

TAIL = 400.0
THRESHOLD = 1e-6


@dataclass(frozen=True)
class Workload:
    """Runs that differ in the harvest rate alone."""

    name: str
    model: eco.Model
    outputs: list[str]
    harvest: np.ndarray
    until: float
    start: np.ndarray
    # (NumPy or jax.numpy) -> a function (state, harvest rate) -> rates
    on_arrays: Callable[[Any], Callable[[Any, Any], Any]]
    # (list of symbols, harvest rate, function that sums a list) -> list of rates
    on_symbols: Callable[[list[Any], Any, Callable[[list[Any]], Any]], list[Any]]


def chain() -> Workload:
    """The three-species chain for 5,000 days, at 128 harvest rates that span all four regimes."""

    def rates(state: Any, harvest: Any, total: Any = None) -> list[Any]:
        plant, grazer, fish = state
        plants, grazers = plant**1.2, grazer**1.2
        grazing = 0.15 * 10 * grazer * plants / (80**1.2 + plants)
        predation = 0.04 * 10 * fish * grazers / (80**1.2 + grazers)
        return [
            1.1 * plant * (1 - plant / 450) - grazing / 0.66,
            grazing - 0.15 * grazer - predation / 0.85,
            predation - (0.04 + harvest) * fish,
        ]

    def on_arrays(xp: Any) -> Callable[[Any, Any], Any]:
        if xp is np:  # SciPy is quickest on plain floats
            return lambda state, harvest: rates([abs(value) for value in state.tolist()], harvest)
        return lambda state, harvest: xp.stack(rates(xp.abs(state), harvest))

    start, harvest = np.array([100.0, 25, 50]), np.linspace(0, 0.14, 128)
    return Workload("chain", eco.load("fished-chain"), ["B_B", "B_I", "B_T"], harvest, 5000.0, start, on_arrays, rates)


def webs(count: int = 3) -> list[Workload]:
    """The first 30-species niche webs that keep 22 species, fished for 2,000 days at 64 rates on their targets."""
    found: list[Workload] = []
    for seed in range(10_000):
        model = eco.load("fished-web", seed=seed, burn_in=2000)
        if np.count_nonzero(model.values["B"]) >= 22:
            found.append(_web(f"web (seed {seed})", model))
        if len(found) == count:
            break
    return found


def _web(name: str, model: Any) -> Workload:
    """The peers get the survivors of the burn-in only. ecotone gets all 30 species."""
    values = {key: np.array(value) for key, value in model.values.items()}
    alive = np.flatnonzero(values["B"])
    x, r, w, target, start = (values[key][alive] for key in ("x", "r", "preference", "target", "B"))
    basal = np.array(model.web.basal)[alive] * 1.0
    eats = np.array([[j in model.web.prey_of[i] for j in alive] for i in alive]) * 1.0
    waste, half, reach = 1 / np.where(basal, 0.66, 0.85), 80**1.2, 10 * x * w

    def on_arrays(xp: Any) -> Callable[[Any, Any], Any]:
        def rates(state: Any, harvest: Any) -> Any:
            power = xp.maximum(state, 0) ** 1.2
            food = eats @ power
            appetite = reach * state / (half + w * food)
            own = r * (1 - basal @ state / 540) - x - harvest * target
            return own * state + appetite * food - waste * power * (appetite @ eats)

        return rates

    def on_symbols(state: list[Any], harvest: Any, total: Callable[[list[Any]], Any]) -> list[Any]:
        power = [each**1.2 for each in state]
        food = [total([power[j] for j in np.flatnonzero(row)]) for row in eats]
        appetite = [reach[i] * state[i] / (half + w[i] * food[i]) for i in range(len(state))]
        room = 1 - total([state[i] for i in np.flatnonzero(basal)]) / 540
        return [
            (r[i] * room - x[i] - harvest * target[i]) * state[i]
            + appetite[i] * food[i]
            - waste[i] * power[i] * total([appetite[k] for k in np.flatnonzero(eats[:, i])])
            for i in range(len(state))
        ]

    return Workload(name, model, ["B"], np.linspace(0, 0.2, 64), 2000.0, start, on_arrays, on_symbols)
