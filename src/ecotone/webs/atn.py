"""The allometric trophic network: a model of any food web, with harvest and fishing firms."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.arrays import ArrayModel
from ecotone.model.quantities import Axis, Output, Parameter, State
from ecotone.webs import atn_rates
from ecotone.webs.allometry import Traits
from ecotone.webs.web import Web

if TYPE_CHECKING:
    import xarray as xr

_EQUATIONS = (
    "dB_i/dt = r_i (1 - sum of producers' B / K) B_i + x_i B_i (y sum_j F_ij - 1) - sum_k x_k y B_k F_ki / e_i - Y_i",
    "F_ij = w_i B_j^h / (B0^h (1 + interference B_i) + w_i sum_k B_k^h); j and k are prey of i, and w its preference",
    "Y_i = (harvest_rate_i + H target_i + sum of q E over the firms on i) B_i",
    "dE/dt = mu profit, with profit = (price(Y_i) q B_i - c0) E for a firm on species i",
)
_ECONOMY = re.compile(r"\s*(q|c0|mu|price|a|p|b|E)\s*($|[\[(])")


def is_economic(key: str) -> bool:
    """Tell whether an input, such as 'mu' or 'a[cod]', exists only in a model with firms."""
    return bool(_ECONOMY.match(key))


def _published(name: str, value: Any, doc: str, unit: str = "", **more: Any) -> Parameter:
    return Parameter(name, value, doc=doc, unit=unit, **{"min": 0, "origin": "published", **more})


def _illustrative(name: str, value: Any, doc: str, unit: str = "", **more: Any) -> Parameter:
    return _published(name, value, doc, unit, origin="illustrative", **more)


def _ecology(web: Web, traits: Traits, species: Axis) -> list[Parameter]:
    target = np.zeros(len(web.species))
    target[ranked_targets(web, traits.x)[:3]] = 1
    preference = [1 / len(prey) if prey else 0 for prey in web.prey_of]
    return [
        _published("K", 540, "carrying capacity that all producers share", "ugC/L"),
        _published("y", 10, "highest intake, as a multiple of the metabolic rate"),
        _published("B0", 80, "half-saturation biomass", "ugC/L"),
        _published("h", 1.2, "Hill exponent of the functional response", range=(1, 2)),
        _published("interference", 0, "predator interference", "L/ugC", aliases=("c",)),
        _published("e_basal_prey", 0.66, "assimilation efficiency on producers", max=1),
        _published("e_animal_prey", 0.85, "assimilation efficiency on animals", max=1),
        _published("extinction_threshold", 1e-6, "a species that falls to this is gone for good", "ugC/L"),
        _illustrative("H", 0, "harvest rate q E on every target", "1/d", range=(0, 1)),
        _published("x", traits.x, "metabolic rate, from body mass", "1/d", axis=species, origin="unverified"),
        _illustrative("r", traits.r, "growth rate of a producer", "1/d", axis=species),
        _published("preference", preference, "weight of each prey: 1/(number of prey at the start)", axis=species),
        _illustrative("harvest_rate", 0, "harvest rate on one species, on top of H", "1/d", axis=species),
        _published(
            "target", target, "1 where H applies: by default the three highest in trophic level / x", axis=species
        ),
    ]


def _economy(firm: Axis, market: Axis) -> list[Parameter]:
    forms: dict[str, Any] = {
        "choices": ("fixed", "linear", "isoelastic", "hyperbolic"),
        "choice_aliases": {"a/(1+bY)": "hyperbolic"},
    }
    return [
        _published("q", 0.01, "catchability", "1/(effort d)", axis=firm),
        _published("c0", 1, "cost of effort", "money/(effort d)", axis=firm),
        _illustrative("mu", 0.1, "how fast effort follows profit; 0 for managed effort", "1/money", axis=firm),
        _published(
            "price", "fixed", "price at catch Y: a, max(0, a(1 - bY)), a Y^-b, or a/(1 + bY)", axis=market, **forms
        ),
        _illustrative("a", 5, "price level", "money/(ugC/L)", axis=market, aliases=("p",)),
        _illustrative("b", 0.05, "how fast the price falls with the catch", axis=market),
    ]


def species_names(web: Web, given: Any) -> list[str]:
    """Check a list of species, or text that names them with commas between."""
    if isinstance(given, str):
        given = [given] if given.casefold() in map(str.casefold, web.species) else given.split(",")
    return [web.species[web.index(name)] for name in (given if hasattr(given, "__iter__") else [given])]


def ranked_targets(web: Web, x: np.ndarray, biomass: np.ndarray | None = None) -> list[int]:
    """Rank the living, fed consumers by trophic level over metabolic rate: big animals high in the web first."""
    levels = web.trophic_levels()
    living = range(len(x)) if biomass is None else np.flatnonzero(biomass > 0).tolist()
    starving = set(web.subset(living).starving) if len(living) else set()
    fed = [i for i in living if not web.basal[i] and web.species[i] not in starving]
    return sorted(fed, key=lambda i: (x[i] - 1e-300) / levels[i])


class WebModel(ArrayModel):
    """The dynamics of a web. `firms` names the species that each firm fishes; firms are numbered from 1."""

    def __init__(self, name: str, web: Web, traits: Traits, firms: Sequence[str] = (), **about: Any) -> None:
        fished = [web.index(target) for target in firms]
        self.web, self.traits, self.firms = web, traits, tuple(web.species[i] for i in fished)
        species = Axis("species", web.species)
        firm = Axis("firm", tuple(str(number + 1) for number in range(len(fished))))
        market = Axis("market", tuple(web.species[i] for i in dict.fromkeys(fished)))
        biomass = State(
            "B",
            traits.start,
            unit="ugC/L",
            doc="biomass",
            origin="published",
            axis=species,
            extinction="extinction_threshold",
        )
        effort = State("E", 1, unit="effort", doc="fishing effort", origin="illustrative", axis=firm, extinction=0)
        outputs = [
            Output("total_biomass", unit="ugC/L", doc="biomass of all species"),
            Output("survivors", doc="number of species alive"),
            Output("total_catch", unit="ugC/(L d)", doc="catch of all species"),
            Output("Y", unit="ugC/(L d)", doc="catch", axis=species),
            Output("profit", unit="money/d", doc="revenue less costs", axis=firm),
        ]
        super().__init__(
            name,
            parameters=_ecology(web, traits, species) + (_economy(firm, market) if fished else []),
            states=[biomass, effort] if fished else [biomass],
            outputs=outputs if fished else outputs[:-1],
            rates=atn_rates.rates,
            observe=atn_rates.observe,
            prepare=atn_rates.prepare,
            prune=atn_rates.prune,
            jacobian=None if fished else atn_rates.jacobian,
            data=atn_rates.link_data(web, fished),
            work=3 * len(web.species),
            equations=_EQUATIONS if fished else _EQUATIONS[:3],
            **about,
        )

    @property
    def targets(self) -> list[str]:
        """The species that H applies to, the highest in trophic level over metabolic rate first."""
        values = self.batch().values
        chosen = np.flatnonzero(values["target"][0]).tolist()
        order = {i: rank for rank, i in enumerate(ranked_targets(self.web, values["x"][0]))}
        return [self.web.species[i] for i in sorted(chosen, key=lambda i: order.get(i, len(order)))]

    def targeting(self, species: Sequence[str]) -> Self:
        """Return the variant in which H applies to these species."""
        return self.replace(
            target=np.isin(np.arange(len(self.web.species)), [self.web.index(name) for name in species])
        )

    @property
    def living(self) -> Web:
        """The web of the species that start above zero."""
        return self.web.subset(np.flatnonzero(self.batch().values["B"][0] > 0))

    def burned_in(self, days: float) -> Self:
        """Run unfished, and return the variant that starts where that ends, with targets among the survivors."""
        return self.after(self.unfished_run(days))

    def unfished_run(self, days: float) -> "xr.Dataset":
        """Run without harvest or firms, and keep only the last biomasses."""
        from ecotone.analysis.simulate import simulate

        unfished = self.replace({"H": 0, "harvest_rate": 0, **({"E": 0} if self.firms else {})})
        return simulate(unfished, times=[days], outputs="B")

    def after(self, run: "xr.Dataset") -> Self:
        """Return the variant that starts from a run's last biomasses. Default targets move to the survivors."""
        biomass = run["B"].values[-1]
        settled = self.replace(B=biomass)
        if "target" in self.settings:
            return settled
        ranked = ranked_targets(self.web, self.batch().values["x"][0], biomass)
        return settled.targeting([self.web.species[i] for i in ranked[:3]])


def web_model(model: object, analysis: str) -> WebModel:
    """Refuse anything but the model of a web."""
    if not isinstance(model, WebModel):
        raise InputError(f"{analysis} needs the model of a food web. Get one from ecotone.load('fished-web', web=...).")
    return model
