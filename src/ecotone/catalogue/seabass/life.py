"""A seabass's year: larvae that settle, two nurseries, and adults that are fished."""

from typing import Any

import numpy as np
from scipy.special import expit

from ecotone import stocks
from ecotone.engines.stocks.biology import ratio
from ecotone.engines.stocks.declaration import Values
from ecotone.stocks import Rule, total


def conditions(v: Values) -> dict[str, Any]:
    ages = np.arange(1, v.Z.shape[-1] + 1)
    length = v.L_inf * -np.expm1(-v.k * (ages - v.t0))
    by_age = v.maturity_at_age_1_to_4.take(np.minimum(ages, 4) - 1, axis=-1)
    mature = np.where(v.L50_mat > 0, expit((length - v.L50_mat) / v.mat_width), by_age)
    grams, fishing = v.lw_a * length**v.lw_b, v.F_max * expit((ages - v.a50) / v.w) * (ages > 1)
    mortality = np.where(v.Z > 0, v.Z, v.M + fishing)
    return {
        "tonnes": grams / 1e6,
        "mature": mature,
        "fishing": fishing,
        "mortality": mortality,
        "S": np.exp(-mortality),
        "fecundity": mature * v.sex_ratio * v.larvae_per_g * grams,
        "settling": np.exp(-np.maximum(v.z0 - v.b_winter * v.winter_discharge, 0)),
        "via_surf": (1 - v.c) * np.exp(-v.days * v.m_surf),
        "via_river": v.c * np.exp(-v.days * (v.m_river + v.b_flood * v.summer_discharge)) * (v.river_volume > 0),
        "coast_crowding": 1 / (v.V_c * v.D_ref),
        "river_crowding": ratio(1, v.river_volume * v.D_ref_r),
    }


def impact(v: Values) -> dict[str, Any]:
    settlers = v.settling * total(v.fecundity * v.N)
    return {"settlers": settlers, "river_bound": v.c * settlers}


def _per_larva(v: Values) -> tuple[np.ndarray, np.ndarray]:
    """Return the chance that a larva becomes a recruit by way of the river, and of the surf zone."""
    on_coast = np.maximum(v.settlers * v.coast_crowding, 1) ** -v.gamma
    in_river = np.maximum(v.river_bound * on_coast * v.river_crowding, 1) ** -v.gamma_r
    juveniles = v.settling * on_coast
    return juveniles * v.via_river * in_river, juveniles * v.via_surf


def advance(v: Values) -> dict[str, Any]:
    river, surf = _per_larva(v)
    return {"N": stocks.one_year_older(v.S * v.N, (river + surf) * total(v.fecundity * v.N))}


def observe(v: Values) -> dict[str, Any]:
    (river, surf), larvae = _per_larva(v), total(v.fecundity * v.N)
    catch = total(v.N * (v.tonnes * stocks.caught_share(v.fishing, v.mortality)))
    alive = np.cumprod(stocks.one_year_older(v.S, np.ones(1)), axis=-1)
    return {
        "catch_t": catch,
        "ssb_t": lambda: total(v.N * (v.tonnes * v.mature)),
        "recruits": v.N[..., :1],
        "river_share": ratio(river, river + surf),
        "R0": total(alive * v.fecundity) * v.settling * (v.via_river + v.via_surf),
        "biomass_t": lambda: total(v.N * v.tonnes),
        "recruits_river": larvae * river,
        "recruits_surf": larvae * surf,
        "density_river": ratio(larvae * river, v.river_volume),
        "density_surf": larvae * surf / v.V_s,
        "density": lambda: v.N / v.V_a,
        "landings_kg": 1000 * v.landed_share * catch,
    }


def _overfished(v: Values) -> np.ndarray:
    return v.fishing > v.mortality


RULES = (Rule(_overfished, "fishing mortality F_a exceeds the total Z, so M_a would be negative. Lower F_max."),)
