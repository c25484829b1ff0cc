"""The year of a small pelagic fish, by age and by the age at which it matured."""

from typing import Any

import numpy as np

from ecotone import stocks
from ecotone.engines.stocks.biology import ratio
from ecotone.engines.stocks.declaration import Values
from ecotone.stocks import Rule, total


class Life:
    """The classes of a species that lives to the age `oldest`. '3' is immature at 3, and '5m3' matured at 3."""

    def __init__(self, oldest: int) -> None:
        classes = [(age, 0) for age in range(1, oldest + 1)]
        classes += [(age, since) for since in range(2, oldest + 1) for age in range(since, oldest + 1)]
        self.labels = tuple(f"{age}m{since}" if since else str(age) for age, since in classes)
        self.age, since = np.array(classes, dtype=float).T
        self.mature, self.oldest = 1.0 * (since > 0), oldest
        origins = [(max(age - 1, 1), since * (since < age)) for age, since in classes]
        self.origin = np.array([classes.index(each) for each in origins])
        self.maturing = np.flatnonzero(since == self.age)
        self.at_age = 1.0 * (np.arange(1, oldest + 1)[:, None] == self.age)

    def conditions(self, v: Values) -> dict[str, Any]:
        for_growth = _felt_temperature(v, v.w_G, v.temperature_on_growth)
        for_survival = _felt_temperature(v, v.w_M, v.temperature_on_mortality)
        baseline = v.M_min + (v.M_max - v.M_min) * (1 - _comfort(for_survival, v.T_opt_M, v.sigma_M))
        costs = v.growth_tradeoff * v.xi * v.h_max + v.reproduction_tradeoff * v.zeta * v.k * v.g * self.mature
        return {
            "h_free": v.h_max * _comfort(for_growth, v.T_opt_G, v.sigma_G),
            "isometric": bool(np.all(v.beta == 3)),
            "M": baseline + costs,
            "kept": self._kept(v),
            "recruits_per_g": v.s0 * v.g / (2 * v.W_E) * self.mature,
            "logit_at_0_cm": v.c0 + v.c2 * self.age[: self.oldest - 1],
            "overlap": v.rho * v.competition,
            "on_growth": v.gamma * v.density_on_growth,
            "on_fecundity": -v.density_on_fecundity / v.B0,
            "effort": v.F_max * v.fishing,
        }

    def _kept(self, v: Values) -> np.ndarray:
        """Return the share of its length plus a year's growth that each class has after spawning."""
        return 3 / (3 + v.k * v.g * self.mature)

    def _grown(self, lengths: np.ndarray, h: np.ndarray, kept: np.ndarray) -> np.ndarray:
        before = lengths[..., self.origin]
        before[..., 0] = 0
        return (before + h) * kept

    def starting_lengths(self, v: Values) -> np.ndarray:
        lengths = np.zeros(len(self.age))
        for _ in range(self.oldest):
            lengths = self._grown(lengths, 0.75 * v.h_max, self._kept(v))
        return lengths

    def impact(self, v: Values) -> dict[str, Any]:
        return {"B": total(_grams(v) * v.N)}

    def advance(self, v: Values) -> dict[str, Any]:
        crowd, last = v.B + v.overlap * v.others_B, self.oldest - 1
        numbers = (v.N * np.exp(-v.M - _fishing(v)))[..., self.origin]
        odds = np.exp(np.minimum(v.logit_at_0_cm + v.c1 * v.L[..., :last], 700))
        numbers[..., 1 : last + 1] /= 1 + odds
        numbers[..., self.maturing] = odds * numbers[..., 1 : last + 1]
        numbers[..., :1] = np.exp(v.on_fecundity * crowd) * total(v.recruits_per_g * _grams(v) * v.N)
        return {"N": numbers, "L": self._grown(v.L, _growth(v, crowd), v.kept)}

    def observe(self, v: Values) -> dict[str, Any]:
        biomass, fishing = _grams(v) * v.N, _fishing(v)
        catch = total(biomass * stocks.caught_share(fishing, v.M + fishing))

        def mean_at_age(values: np.ndarray) -> np.ndarray:
            return ratio(stocks.project(self.at_age, values * v.N), stocks.project(self.at_age, v.N))

        return {
            "B": total(biomass),
            "catch": catch,
            "recruits": v.N[..., :1],
            "landings": catch * v.area,
            "h": _growth(v, v.B + v.overlap * v.others_B),
            "generation_time": lambda: ratio(total(biomass * self.mature * self.age), total(biomass * self.mature)),
            "pmrn_intercept": -v.c0 / v.c1,
            "number_at_age": lambda: stocks.project(self.at_age, v.N),
            "length_at_age": lambda: mean_at_age(v.L),
            "maturity_at_age": lambda: mean_at_age(self.mature),
        }


def _felt_temperature(v: Values, weights: np.ndarray, follows: np.ndarray) -> np.ndarray:
    months = v.temperature_by_month
    mean = total(weights * months) / total(weights) if months.shape[-1] > 1 else months
    return np.where(follows > 0, mean, v.temperature_usual)


def _comfort(temperature: np.ndarray, best: np.ndarray, width: np.ndarray) -> np.ndarray:
    return np.exp(-(((temperature - best) / width) ** 2) / 2)


def _grams(v: Values) -> np.ndarray:
    cubes = v.L * v.L * v.L  # several times quicker than a power
    return v.alpha * (cubes if v.isometric else np.where(v.beta == 3, cubes, v.L**v.beta))


def _growth(v: Values, crowd: np.ndarray) -> np.ndarray:
    return v.h_free / (1 + v.on_growth * crowd**v.delta)


def _fishing(v: Values) -> np.ndarray:
    return v.effort / (1 + np.exp((v.L_F - v.L) / v.sigma_F))


def _without_season(v: Values) -> np.ndarray:
    return (total(v.w_G) == 0) | (total(v.w_M) == 0)


def _weights_unused(v: Values) -> Any:
    return v.temperature_by_month.shape[-1] == 1 and (np.ptp(v.w_G, axis=-1).any() or np.ptp(v.w_M, axis=-1).any())


def _inverted(v: Values) -> np.ndarray:
    return v.M_min > v.M_max


RULES = (
    Rule(_inverted, "M_min is above M_max, so survival is worst at T_opt_M. Raise M_max.", fatal=False),
    Rule(_without_season, "w_G and w_M each need a month whose weight is above 0."),
    Rule(_weights_unused, "w_G and w_M change nothing, since the temperature is not a monthly series.", fatal=False),
)
