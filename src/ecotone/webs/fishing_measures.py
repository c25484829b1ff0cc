"""What a curve of stock against harvest rate shows. Every curve starts at the rate 0."""

from typing import Any

import numpy as np
import xarray as xr

from ecotone.webs.outcomes import damage, named
from ecotone.webs.web import Web

RARE = 1e-3  # a biomass
RISE = 0.01  # a share of the unfished stock: a smaller rise is not counted
RELIEF = 0.1  # a share of the unfished stock


def curve_measures(rates: np.ndarray, stock: np.ndarray, extinct: np.ndarray) -> dict[str, Any]:
    """Measure one target's curve. A rate that the curve does not reach is NaN."""
    share = _of_unfished(stock, stock[0], extinct[0])
    return {
        "extinction_rate": _first(rates, extinct),
        "halving_rate": halving_rate(rates, share),
        "best_rate": rates[np.argmax(rates * stock)] if not extinct[0] else np.nan,
        "best_catch": (rates * stock).max(),
        "monotonic": not np.any(share > np.minimum.accumulate(share) + RISE),
        "hydra": bool(share.max() > 1 + RISE),
        "peak": share.max(),
        "peak_rate": _first(rates, share == share.max()),
    }


def side_effects(web: Web, target: int, rates: np.ndarray, extinct: np.ndarray) -> dict[str, Any]:
    """Name the species that some rate costs, and describe the web at the lowest rate that removes the target."""
    lost = extinct & ~extinct[0] & (np.arange(len(web.species)) != target)
    worst = np.argmax(extinct[:, target]) if extinct[:, target].any() else -1
    return {
        "secondary": named(web, lost.any(axis=0)),
        "secondary_rate": _first(rates, lost.any(axis=1)),
        **damage(web, extinct[worst], extinct[0]),
    }


def joint_measures(living: Web, curves: xr.Dataset, target: str) -> dict[str, Any]:
    """Compare a target's stock under joint harvest with that when it is fished alone at the same rate."""
    rates, alone = curves["rate"].values, curves["alone"].sel(target=target, species=target).values
    together = _of_unfished(curves["together"].sel(species=target).values, alone[0])
    gain = together - _of_unfished(alone, alone[0])
    relief = np.fmax.reduce(gain)
    return {
        "species": target,
        "relief": relief,
        "relief_rate": _first(rates, (gain == relief) & (gain > 0)),
        "harm": np.fmax.reduce(-gain) + 0.0,
        "overcompensation": bool(np.any((together > 1 + RISE) & (gain > RISE))),
        "peak": np.fmax.reduce(together),
        **_routes(living, target, curves["target"].values.tolist()),
    }


def _routes(living: Web, target: str, targets: list[str]) -> dict[str, Any]:
    """Find the links by which fishing the other targets can help this one."""
    diets = {name: set(living.prey_of[living.index(name)]) for name in targets if name in living.species}
    others = [name for name in diets if name != target and target in diets]
    predators = tuple(name for name in others if living.index(target) in diets[name])
    rivals = tuple(name for name in others if diets[name] & diets[target])
    routes = ["fished predator"] * bool(predators) + ["shared prey"] * bool(rivals)
    return {"mechanism": " and ".join(routes) or "indirect", "fished_predators": predators, "fished_rivals": rivals}


def _of_unfished(stock: np.ndarray, unfished: float, doomed: bool = False) -> np.ndarray:
    return stock / unfished if unfished > 0 and not doomed else np.full(len(stock), np.nan)


def _first(rates: np.ndarray, flags: np.ndarray) -> float:
    return float(rates[np.argmax(flags)]) if flags.any() else np.nan


def halving_rate(rates: np.ndarray, share: np.ndarray) -> float:
    if not np.any(share <= 0.5):
        return np.nan
    after = int(np.argmax(share <= 0.5))
    return float(np.interp(0.5, share[[after, after - 1]], rates[[after, after - 1]]))
