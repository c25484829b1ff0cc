"""The fished allometric food web, on a generated web or the user's."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import lookup
from ecotone.model.quantities import Parameter
from ecotone.webs import Web, cascade_web, niche_web, read_web
from ecotone.webs.allometry import MASSES, draw_traits, has_masses
from ecotone.webs.atn import WebModel, species_names

GENERATORS = {"niche": niche_web, "cascade": cascade_web}
_ABOUT = {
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
    if web is None:
        generate = GENERATORS[lookup(str(generator or "niche"), GENERATORS, "generator")]
        web = generate(
            _amount("S", 30 if S is None else S, whole=True), _amount("C", 0.15 if C is None else C), seed=seed
        )
    elif (generator, S, C) != (None, None, None):
        raise InputError("generator, S and C describe a generated web, so they cannot go with web.")
    elif not isinstance(web, Web):
        web = Web.from_dict(web) if isinstance(web, Mapping) else read_web(web)
    masses = lookup(str(masses or ("measured" if has_masses(web) else "lognormal")), MASSES, "rule for masses")
    traits, firms = draw_traits(web, masses, seed), species_names(web, firms)
    model = WebModel("fished-web", web, traits, firms, notes=(*traits.notes, caveat), **_ABOUT).replace(values)
    if targets is not None:
        model = model.targeting(species_names(web, targets))
    options = {"web": web.to_dict(), "masses": masses, "seed": str(seed), "firms": firms}
    return (model.burned_in(burn_in) if burn_in else model).with_origin(options=options)


def _amount(name: str, given: Any, whole: bool = False) -> Any:
    if whole and str(given).isdecimal():  # exact, however large
        return int(given)
    value = Parameter(name, 0, min=0, integer=whole).numbers(given)
    if value.ndim:
        raise InputError(f"{name} shapes the model, so it takes one value.")
    return int(value) if whole else float(value)
