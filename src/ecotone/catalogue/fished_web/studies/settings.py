"""Which of the user's values a study can take. Each check gives the reason why it cannot, or nothing."""

from collections.abc import Callable, Iterable

from ecotone.base.text import listing
from ecotone.catalogue.study import Setup
from ecotone.webs.atn import is_economic

BURN_IN = 2000.0
_OF_SPECIES = ("x", "r", "preference", "harvest_rate", "target", "B")

Check = Callable[[Setup], str]


def burn_in_days(setup: Setup) -> float:
    return float(setup.values.get("burn_in", BURN_IN))


def given(setup: Setup, names: Iterable[str]) -> list[str]:
    """Return the user's keys for these inputs, or for elements of them."""
    return [key for key in setup.values if key.split("[")[0] in names]


def naming_species(setup: Setup) -> list[str]:
    """Return the user's keys whose values hold for one web only."""
    return [
        key
        for key, value in setup.values.items()
        if key in ("targets", "firms") or "[" in key or (key in _OF_SPECIES and is_several(value))
    ]


def is_several(value: object) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)


def no_firms(setup: Setup) -> str:
    keys = [key for key in setup.values if key == "firms" or is_economic(key)]
    return f"it has no firms, and so no use for {listing(keys)}" if keys else ""


def no_fishing(setup: Setup) -> str:
    keys = given(setup, ("H", "harvest_rate"))
    return no_firms(setup) or (f"it runs unfished, and so has no use for {listing(keys)}" if keys else "")


def any_web(setup: Setup) -> str:
    if "web" in setup.values:
        return "it draws many webs, and one is given"
    keys = naming_species(setup)
    return f"it draws many webs, and {listing(keys)} can hold for only one" if keys else ""


def has_burn_in(setup: Setup) -> str:
    return "" if burn_in_days(setup) else "it is about the burn-in, and burn_in is 0"


def all_of(*checks: Check) -> Check:
    return lambda setup: next(filter(None, (check(setup) for check in checks)), "")
