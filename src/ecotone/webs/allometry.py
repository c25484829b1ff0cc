"""Give the species of a web body masses and rates."""

from dataclasses import dataclass

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.webs.web import Web

MASSES = ("measured", "lognormal", "constant")
# Invertebrates, then fish: the mean and SD of the predator-prey mass ratio, and the metabolic constant per day.
_RATIO_MEAN, _RATIO_SD, _METABOLISM = (np.array([10.0, 100.0]), np.array([100.0, 50.0]), np.array([0.314, 0.88]))
_EXPONENT = -0.24


@dataclass(frozen=True)
class Traits:
    """One value for each species."""

    is_fish: np.ndarray
    x: np.ndarray  # metabolic rate
    r: np.ndarray  # growth rate
    start: np.ndarray
    notes: tuple[str, ...]


def metabolic_rates(mass: np.ndarray, is_fish: np.ndarray) -> np.ndarray:
    """Return consumers' rates per day, from masses relative to a producer."""
    return _METABOLISM[np.asarray(is_fish, dtype=int)] * mass**_EXPONENT


def draw_traits(web: Web, masses: str, seed: int) -> Traits:
    """Take what the web knows of its species, and draw the rest. Each trait has its own stream."""
    kinds, ratios, growth, biomass = (np.random.default_rng([seed, stream]) for stream in range(1, 5))
    count, basal = len(web.species), np.array(web.basal)
    levels = np.nan_to_num(web.trophic_levels(), nan=2.0)  # a starving consumer is sized like a herbivore
    is_fish = (levels >= 3) & (kinds.random(count) < 0.6)
    categories = web.category or [None] * count
    is_fish = np.array(
        [drawn if known is None else known.startswith("vert") for drawn, known in zip(is_fish, categories, strict=True)]
    )
    mean, sd = _RATIO_MEAN[is_fish.astype(int)], _RATIO_SD[is_fish.astype(int)]
    variance = np.log1p((sd / mean) ** 2)
    ratio = ratios.lognormal(np.log(mean) - variance / 2, np.sqrt(variance)) if masses == "lognormal" else mean
    by_rule = ratio ** np.minimum(levels - 1, 30)
    mass, notes = _measured(web, by_rule) if masses == "measured" else (by_rule, [])
    if warm := [name for name, known in zip(web.species, categories, strict=True) if known == "vert.endo"]:
        notes.append(
            f"The source has no metabolic constant for birds and mammals, so these get that of fish: "
            f"{listing(warm, 5)}."
        )
    r = growth.normal(0.9, 0.2, count)
    while np.any(outside := np.abs(r - 0.9) > 0.3):
        r[outside] = growth.normal(0.9, 0.2, outside.sum())
    x = np.where(basal, 0.0, metabolic_rates(mass, is_fish))
    return Traits(is_fish & ~basal, x, np.where(basal, r, 0.0), biomass.uniform(5, 500, count), tuple(notes))


def _measured(web: Web, by_rule: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Return masses relative to the typical producer, so that their unit does not matter."""
    mass, basal = np.array(web.mass or [None] * len(web.species), dtype=float), np.array(web.basal)
    known = np.isfinite(mass)
    plants = np.array([kind == "producer" for kind in web.category or [None] * len(mass)])
    reference = basal & known & plants if np.any(basal & known & plants) else basal & known
    if not reference.any():
        raise InputError("Measured masses count relative to a producer's, and this web gives no producer's mass.")
    missing = np.array(web.species)[~known & ~basal]
    notes = [f"No mass is given for {listing(missing, 5)}, so it follows from the trophic level."] * bool(len(missing))
    return np.where(known, mass / np.exp(np.log(mass[reference]).mean()), by_rule), notes


def has_masses(web: Web) -> bool:
    return any(mass is not None and basal for mass, basal in zip(web.mass or (), web.basal, strict=False))
