"""The fished allometric food web, on a generated web or the user's."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, lookup
from ecotone.model.quantities import Parameter
from ecotone.webs import Web, cascade_web, niche_web, read_web
from ecotone.webs.allometry import MASSES, draw_traits, has_masses
from ecotone.webs.atn import WebModel, is_economic, species_names

GENERATORS = {"niche": niche_web, "cascade": cascade_web}
_ABOUT: dict[str, Any] = {
    "title": "Fished allometric food web",
    "doc": "Producers and consumers with rates set by body size, in a generated or a real food web. "
    "H harvests the targets together, harvest_rate[SPECIES] one species, and firms fish under open access.",
    "source": "Tonin (2011), Economic exploitation and dynamics of marine food webs, chapter 3",
    "time_unit": "d",
    "until": 2000.0,
    "tail": 400.0,
}
_ON_GENERATED = "The source's claim that about 25% of species are lost in the burn-in did not reproduce: 30 to 50% are."
_ON_REAL = "A real web gives links and masses, but the rates follow the source's rules: results are illustrative."


def build(
    web: Any = None,
    generator: str | None = None,
    S: Any = None,
    C: Any = None,
    masses: str | None = None,
    seed: Any = 0,
    burn_in: Any = 0,
    targets: str | Sequence[str] | None = None,
    firms: str | Sequence[str] = (),
    **values: Any,
) -> WebModel:
    seed, burn_in = _amount("seed", seed, whole=True), _amount("burn_in", burn_in)
    caveat = _ON_GENERATED if web is None else _ON_REAL
    web = _web(web, generator, S, C, seed)
    masses = lookup(str(masses or ("measured" if has_masses(web) else "lognormal")), MASSES, "rule for masses")
    traits, firms = draw_traits(web, masses, seed), species_names(web, firms)
    with_firms = partial(WebModel, "fished-web", web, traits, notes=(*traits.notes, caveat), **_ABOUT)
    economy = {key: values.pop(key) for key in list(values) if is_economic(key) and not firms}
    model = with_firms(firms=firms).replace(values)
    if targets is not None:
        model = model.targeting(species_names(web, targets))
    if burn_in:
        model = model.burned_in(burn_in)
    if economy:
        notify(f"No firms are named for {listing(economy)} to apply to, so each target gets one.")
        model = with_firms(firms=model.targets).replace(model.settings).replace(economy)
    options = {"web": web.to_dict(), "masses": masses, "seed": str(seed), "firms": list(model.firms)}
    return model.with_origin(options=options)


def _web(given: Any, generator: str | None, S: Any, C: Any, seed: int) -> Web:
    if given is None:
        generate = GENERATORS[lookup(str(generator or "niche"), GENERATORS, "generator")]
        S, C = _amount("S", 30 if S is None else S, whole=True), _amount("C", 0.15 if C is None else C)
        return generate(S, C, seed=seed)
    if (generator, S, C) != (None, None, None):
        raise InputError("generator, S and C describe a generated web, so they cannot go with web.")
    if isinstance(given, Web):
        return given
    return Web.from_dict(given) if isinstance(given, Mapping) else read_web(given)


def _amount(name: str, given: Any, whole: bool = False) -> Any:
    if whole and str(given).isdecimal():  # exact, however large
        return int(given)
    value = Parameter(name, 0, min=0, integer=whole).numbers(given)
    if value.ndim:
        raise InputError(f"{name} shapes the model, so it takes one value.")
    return int(value) if whole else float(value)
