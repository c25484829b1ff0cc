"""The options that choose one variant of the model, and which of them go together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup
from ecotone.model.quantities import Parameter

FORMS = ("simple", "full")
INCUBATIONS = ("exponential", "staged", "fixed", "release")
# What a strain of each strategy inherits.
HERITABLE = {
    "single": ("T",),
    "hedging": ("q", "T_short", "T_long"),
    "plastic-share": ("a0", "a1", "T_short", "T_long"),
    "plastic-time": ("a1", "T_short", "T_long"),
}
OPTIONS = ("form", "incubation", "k", "strategy", "traits", "types", "coinfection")
DATA = ("mosquitoes", "onsets", "columns", "where")
_STAGES = 20
_SWITCH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Variant:
    form: str
    incubation: str
    k: int
    strategy: str
    traits: tuple[str, ...]  # those that differ between strains
    types: int
    coinfection: bool

    @property
    def heritable(self) -> tuple[str, ...]:
        return _heritable(self.strategy, self.incubation)

    @property
    def plastic(self) -> bool:
        return self.strategy.startswith("plastic")


def variant_of(values: Mapping[str, Any]) -> tuple[Variant, dict[str, Any]]:
    """Return the variant that some values ask for, and those of them that are no options."""
    incubation, k = _incubation(values)
    strategy = _word(values, "strategy", tuple(HERITABLE), "hedging" if incubation == "release" else "single")
    coinfection = _SWITCH[_word(values, "coinfection", tuple(_SWITCH), str("eps" in values))]
    types = _count(values, "types", 1 + coinfection, limits.TYPES.most)
    traits = _traits(values.get("traits"), _heritable(strategy, incubation))
    variant = Variant(
        _word(values, "form", FORMS, "simple" if values.get("mosquitoes") is None else "full"),
        incubation,
        k,
        strategy,
        traits,
        types,
        coinfection,
    )
    if reason := _conflict(variant):
        raise InputError(reason)
    return variant, {key: value for key, value in values.items() if key not in (*OPTIONS, *DATA)}


def _heritable(strategy: str, incubation: str) -> tuple[str, ...]:
    return tuple(name for name in HERITABLE[strategy] if (name, incubation) != ("T_long", "release"))


def _word(values: Mapping[str, Any], name: str, known: tuple[str, ...], default: str) -> str:
    return lookup(str(values.get(name, default)).lower().replace("_", "-"), known, f"choice of {name}")


def _count(values: Mapping[str, Any], name: str, default: int, most: int) -> int:
    count = Parameter(name, default, min=1, max=most, integer=True).numbers(values.get(name, default))
    if count.ndim:
        raise InputError(f"{name} takes one value.")
    return int(count)


def _incubation(values: Mapping[str, Any]) -> tuple[str, int]:
    incubation = _word(values, "incubation", INCUBATIONS, "staged" if "k" in values else "exponential")
    k = _count(values, "k", _STAGES if incubation == "staged" else 1, 200)
    if k > 1 and incubation != "staged":
        raise InputError(f"Only staged incubation has k stages. Leave out k, or incubation={incubation}.")
    return "exponential" if (incubation, k) == ("staged", 1) else incubation, k


def _traits(given: Any, heritable: tuple[str, ...]) -> tuple[str, ...]:
    if given is None:
        return tuple(name for name in heritable if not name.startswith("T_"))
    names = given if isinstance(given, list | tuple) else str(given).split(",")
    chosen = {lookup(str(name).strip(), heritable, "trait of this strategy") for name in names}
    if not chosen:
        raise InputError(f"traits needs at least one of {listing(heritable)}.")
    return tuple(name for name in heritable if name in chosen)


def _conflict(variant: Variant) -> str:
    if variant.incubation == "release" and variant.strategy in ("single", "plastic-time"):
        return (
            "With incubation=release the long wait has no time T. Use strategy=hedging, where q=0 releases every "
            "infection and q=1 none, or strategy=plastic-share."
        )
    if variant.incubation == "fixed" and variant.strategy == "plastic-time":
        return "A fixed delay cannot follow a cue. Use incubation=staged, or strategy=plastic-share."
    if variant.coinfection and variant.incubation == "fixed":
        return "Coinfection needs a class for each stage of each strain, and a fixed delay has none. Use k stages."
    if variant.coinfection and variant.types < 2:
        return "Coinfection needs 2 or more types."
    return ""
