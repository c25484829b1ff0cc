"""The parameters, driver and outputs of the sardine and anchovy model."""

from typing import Any

from ecotone.model.quantities import Axis, Output, Parameter
from ecotone.model.settings import Switch
from ecotone.stocks import Cycle, Driver, Index, Scatter, Trend

NAMES = ("sardine", "anchovy")
OLDEST = {"sardine": 8, "anchovy": 4}
_MONTHS = Axis("month", tuple(map(str, range(1, 13))))
_USUAL: dict[str, Any] = {"min": 0, "origin": "illustrative"}
_ANY: dict[str, Any] = {"min": float("-inf")}
_POSITIVE: dict[str, Any] = {"min": 1e-12}

# name: sardine's value, anchovy's, unit, meaning, and what differs from an illustrative number of 0 or more
_OWN: dict[str, tuple[float, float, str, str, dict[str, Any]]] = {
    "h_max": (16, 11, "cm/yr", "largest yearly growth of an immature fish", {}),
    "g": (1.0, 1.4, "", "weight of a season's eggs, over that of the body", {}),
    "k": (1.5, 1.5, "", "energy in gonads, relative to the same weight of body", {}),
    "alpha": (0.011, 0.009, "g", "weight of a fish of 1 cm", {}),
    "beta": (3, 3, "", "exponent of weight on length", {}),
    "gamma": (0.02, 0.02, "m²/g", "strength of crowding on growth", {}),
    "delta": (1, 1, "", "exponent of crowding on growth", _POSITIVE),
    "T_opt_G": (16.2, 22, "°C", "best temperature for growth", _ANY | {"origin": "published (Takasuka et al. 2007)"}),
    "sigma_G": (5, 6, "°C", "width of that optimum", _POSITIVE),
    "T_opt_M": (16.2, 22, "°C", "best temperature for survival", _ANY),
    "sigma_M": (5, 6, "°C", "width of that optimum", _POSITIVE),
    "c0": (-10, -7, "", "constant in the logit of maturing", _ANY),
    "c1": (0.8, 1.0, "1/cm", "its rise with length", _POSITIVE),
    "c2": (0.5, 0.5, "1/yr", "its rise with age", _ANY),
    "W_E": (5e-4, 2e-4, "g", "weight of an egg", _POSITIVE),
    "s0": (1.2e-4, 2.4e-4, "", "survival from the egg to age 1, without crowding", {"max": 1}),
    "B0": (5, 5, "g/m²", "biomass that cuts recruitment to 1/e", _POSITIVE),
    "M_min": (0.2, 0.4, "1/yr", "baseline mortality at the best temperature", {}),
    "M_max": (0.8, 1.2, "1/yr", "baseline mortality far from it", {}),
    "xi": (0.005, 0.01, "1/cm", "mortality for each unit of h_max", {}),
    "zeta": (0.08, 0.1, "1/yr", "mortality for each unit of k g", {}),
    "F_max": (0.2, 0.2, "1/yr", "fishing mortality of long fish", {}),
    "L_F": (14, 9, "cm", "length at half of F_max", {}),
    "sigma_F": (1.5, 1, "cm", "width of the rise of fishing with length", _POSITIVE),
    "w_G": (1, 1, "", "weight of each month's temperature in growth", {"axis": _MONTHS}),
    "w_M": (1, 1, "", "weight of each month's temperature in mortality", {"axis": _MONTHS}),
    "area": (1e5, 1e5, "km²", "sea that a series of landings covers", {}),
}
MECHANISMS = {
    "temperature_on_growth": "whether growth follows each year's temperature, or keeps to the usual one",
    "temperature_on_mortality": "whether mortality follows each year's temperature, or keeps to the usual one",
    "density_on_growth": "whether crowding slows growth",
    "density_on_fecundity": "whether crowding lowers recruitment",
    "competition": "whether each species feels the other's biomass",
    "growth_tradeoff": "whether fast growth costs survival",
    "reproduction_tradeoff": "whether eggs cost survival",
    "fishing": "whether there is fishing",
}
SHARED = (
    Parameter("rho", 1.0, min=0, doc="weight of the other species' biomass in crowding", origin="the source has 1"),
    *(Switch(name, "on", doc=doc) for name, doc in MECHANISMS.items()),
)
TEMPERATURE = Driver(
    Parameter("T", 19.8, unit="°C", doc="mean temperature", aliases=("T_mean",), origin="illustrative"),
    "temperature",
    [Cycle(1.5, 50, short=True), Trend(), Scatter(), Index("index", -1.5)],
    local=True,
)
EQUATIONS = (
    "B = B_own + rho B_other, with B_own = sum(alpha L^beta N)",
    "h = h_max R(T_G; T_opt_G, sigma_G)/(1 + gamma B^delta), with R(T; a, s) = exp(-(T - a)^2/(2 s^2))",
    "L(t+1) = L + h for immature fish, and 3 (L + h)/(3 + k g) for mature ones; L = h at age 1",
    "logit m = c0 + c1 L + c2 age: the chance that an immature fish is mature next year",
    "N_1(t+1) = s0 exp(-B/B0) sum(g alpha L^beta N/(2 W_E)), over mature fish",
    "M = M_min + (M_max - M_min)(1 - R(T_M; T_opt_M, sigma_M)) + xi h_max, and + zeta k g if mature",
    "F = F_max/(1 + exp(-(L - L_F)/sigma_F)); survival is exp(-Z), with Z = M + F",
    "catch = sum(alpha L^beta N (1 - exp(-Z)) F/Z)",
)


def parameters(species: str) -> list[Parameter]:
    return [
        Parameter(name, values[NAMES.index(species)], unit=unit, doc=doc, **_USUAL | more)
        for name, (*values, unit, doc, more) in _OWN.items()
    ]


def outputs(ages: Axis) -> list[Output]:
    return [
        Output("B", unit="g/m²", doc="biomass of all ages and stages"),
        Output("catch", unit="g/m²/yr", doc="weight of the fish that are caught"),
        Output("recruits", unit="1/m²", doc="fish of age 1"),
        Output("landings", unit="t/yr", doc="catch over the whole area"),
        Output("h", unit="cm/yr", doc="growth of immature fish"),
        Output("generation_time", unit="yr", doc="mean age of the parents of this year's eggs"),
        Output("pmrn_intercept", unit="cm", doc="-c0/c1: length at which half would mature at age 0"),
        Output("number_at_age", unit="1/m²", axis=ages, doc="fish at each age"),
        Output("length_at_age", unit="cm", axis=ages, doc="mean length"),
        Output("maturity_at_age", axis=ages, doc="mature share"),
    ]
