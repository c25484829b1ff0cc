"""A whitefish's year: growth, survival in two habitats, angling and spawning."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from ecotone import stocks
from ecotone.engines.stocks.biology import leading_eigenvalue, ratio
from ecotone.engines.stocks.declaration import Values
from ecotone.stocks import Rule, total

DOOMED = 1e-300  # the survival of a class that nobody survives


@dataclass(frozen=True, eq=False)
class Life:
    """`growth` and `births` are the parts of a user's own matrix, each as (to, from)."""

    edges: np.ndarray
    growth: np.ndarray | None = None
    births: np.ndarray | None = None

    @cached_property
    def lengths(self) -> np.ndarray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def first(self) -> np.ndarray:
        return np.eye(1, len(self.lengths))[0]

    def _schedules(self, v: Values, warming: Any) -> dict[str, Any]:
        """Return the weight in kg, the growth matrix, mean natural mortality and fecundity of the classes."""
        grams = v.lw_a * self.lengths**v.lw_b
        if self.growth is not None:
            return {"w": grams / 1000, "G": self.growth, "M_mean": -np.log(np.maximum(v.survival, DOOMED)), "eggs": 1.0}
        k = v.k * np.exp(v.k_per_degree * warming)
        mature = expit((self.lengths - v.L50_mat) / v.mat_width)
        return {
            "w": grams / 1000,
            "G": stocks.growth_transitions(self.edges, v.L_inf[..., 0], k[..., 0], v.growth_cv[..., 0]),
            "M_mean": np.where(v.survival > 0, -np.log(v.survival), v.M) if v.survival.any() else v.M,
            "eggs": v.f * grams * v.sex_ratio * mature * v.q,
        }

    def _matrix(self, G: np.ndarray, Z: np.ndarray, fecundity: Any) -> np.ndarray:
        births = self.first[:, None] if self.births is None else self.births
        return G * np.exp(-Z)[..., None, :] + births * np.atleast_1d(fecundity)[..., None, :]

    def R_max(self, v: Values) -> np.ndarray:
        own = self._schedules(v, 0.0)
        return np.log(leading_eigenvalue(self._matrix(own["G"], own["M_mean"], own["eggs"])))

    def conditions(self, v: Values) -> dict[str, Any]:
        own = self._schedules(v, v.warming)
        M = own["M_mean"] * np.exp(v.M_per_degree * v.warming) if v.M_per_degree.any() else own["M_mean"]
        fishing = v.F * np.clip((self.edges[1:] - v.L_min) / np.diff(self.edges), 0, 1)
        Z = self._natural_mortality(v, M) + fishing
        return own | {
            "M_mean": M,
            "fishing": fishing,
            "Z": Z,
            "S": np.exp(-Z),
            "fecundity": own["eggs"] * v.q_factor,
            "luck": stocks.lognormal_factor(v.z_littoral, v.sigma_q * v.noise),
            "crowding_per_kg": v.R_max / (v.K * np.exp(v.K_per_degree * v.warming)),
            "head_start": v.R_max * v.density_form,
            "added": v.stocking * self.first,
        }

    def _natural_mortality(self, v: Values, M: np.ndarray) -> np.ndarray:
        if not v.noise.any():
            return M
        mean = np.exp(-M)
        on = v.noise * (mean > 2 * DOOMED)
        z = v.habitat_corr * v.z_littoral + np.sqrt(1 - v.habitat_corr**2) * v.z_pelagic
        littoral = np.log(stocks.beta_quantile(v.z_littoral, mean, v.sd_S_littoral * on))
        pelagic = np.log(stocks.beta_quantile(z, mean, v.sd_S_pelagic * on))
        return np.where(v.noise > 0, -np.where(self.lengths < v.L_pelagic, littoral, pelagic), M)

    def impact(self, v: Values) -> dict[str, Any]:
        return {"crowding": v.crowding_per_kg * total(v.w * v.n)}

    def _projected(self, v: Values) -> np.ndarray:
        parents = v.fecundity * v.n
        young = self.first * total(parents) if self.births is None else stocks.project(self.births, parents)
        return stocks.project(v.G, v.S * v.n) + v.luck * young

    def advance(self, v: Values) -> dict[str, Any]:
        return {"n": np.exp(v.head_start - v.crowding) * self._projected(v)}

    def observe(self, v: Values) -> dict[str, Any]:
        biomass, number = total(v.w * v.n), total(v.n)
        caught = total(v.w * v.n * stocks.caught_share(v.fishing, v.Z))

        def growth_factor() -> np.ndarray:
            return leading_eigenvalue(self._matrix(v.G, v.M_mean + v.fishing, v.fecundity))

        def log_growth() -> np.ndarray:
            factor = ratio(total(v.w * self._projected(v)), biomass)
            return np.log(factor if biomass.all() else np.where(biomass > 0, factor, growth_factor()))

        return {
            "biomass": biomass,
            "number": number,
            "yield": caught,
            "net_yield": caught - v.stocking_cost * v.stocking,
            "lambda": growth_factor,
            "mean_length": lambda: ratio(total(self.lengths * v.n), number),
            "log_lambda_s": log_growth,
        }

    def _too_wide(self, v: Values) -> np.ndarray:
        mean, sd = np.exp(-v.M_mean), np.where(self.lengths < v.L_pelagic, v.sd_S_littoral, v.sd_S_pelagic)
        return (v.noise * sd > 0) & (mean > 2 * DOOMED) & (sd**2 >= mean * (1 - mean))

    def _outgrows(self, v: Values) -> Any:
        return self.growth is None and v.L_inf > 1.15 * self.edges[-1]

    @property
    def rules(self) -> list[Rule]:
        return [
            Rule(
                _cannot_grow,
                "R_max must be above 0. By default it is ln lambda of the unfished stock, which cannot grow at these "
                "values. Raise q or f, lower M or L50_mat, or give R_max.",
            ),
            Rule(
                self._too_wide,
                "the SD of survival is too large for its mean S: a beta distribution needs SD^2 < S (1 - S). "
                "Lower sd_S_littoral or sd_S_pelagic.",
            ),
            Rule(
                self._outgrows,
                f"L_inf is well above the last class, so fish stop growing at {self.lengths[-1]:g} cm. "
                "Give edges that reach it.",
                fatal=False,
            ),
            Rule(_outlives, "With the literal density form, survival exceeds 1 at low density.", fatal=False),
        ]


def _cannot_grow(v: Values) -> np.ndarray:
    return ~(v.R_max > 0)


def _outlives(v: Values) -> Any:
    return v.head_start.any() and (v.head_start > v.Z)
