"""The parameters of each variant. Times are in days."""

from typing import Any

from ecotone.catalogue.malaria.variants import Variant

START = 0.02  # the share of hosts that is infectious, all strains together
_BRIEF = 1e-6


def _entry(value: Any, unit: str, doc: str, origin: str = "illustrative", **bounds: float) -> dict[str, Any]:
    return {"value": value, "unit": unit, "doc": doc, "origin": origin, "min": 0, **bounds}


def _signed(value: float, doc: str) -> dict[str, Any]:
    return {"value": value, "doc": doc, "origin": "illustrative"}


_HOSTS = {
    "R": _entry(1 / 30, "1/d", "recovery rate"),
    "B": _entry(1 / 29200, "1/d", "birth and death rate of hosts"),
    "P": _entry(365, "d", "length of the year", min=_BRIEF),
}
_FORMS = {
    "simple": {
        "Lambda": _entry(0.12, "1/d", "transmission rate in the season"),
        "L": _entry(150, "d", "length of the mosquito season"),
    },
    "full": {
        "L": _entry(217, "d", "length of the mosquito season: weeks 14 to 44 of the Korean mosquito index"),
        "b": _entry(134, "d", "day of the season with most mosquitoes, fitted to that index"),
        "c": _entry(42, "d", "width of their peak, fitted to that index", min=_BRIEF),
        "m_peak": _entry(12, "", "mosquitoes per host at the peak, above m_min"),
        "m_min": _entry(0, "", "mosquitoes per host at the least"),
        "sigma": _entry(0.3, "1/d", "biting rate in the season"),
        "Delta": _entry(0.5, "", "chance that a bite infects a host", max=1),
        "delta": _entry(0.23, "", "chance that a bite infects a mosquito", max=1),
        "beta": _entry(0.1, "1/d", "birth and death rate of mosquitoes"),
        "tau": _entry(10, "d", "incubation time in mosquitoes, at 25 C", "published", min=_BRIEF),
    },
}
_HERITABLE = {
    "T": _entry(330, "d", "incubation time", "published"),
    "q": _entry(0.74, "", "share of infections with the short incubation", "published", max=1),
    "T_short": _entry(25, "d", "short incubation time", "published"),
    "T_long": _entry(330, "d", "long incubation time", "published"),
    "a0": _signed(1.046, "log odds of the short incubation without bites"),
    "a1": _signed(0, "how strongly bites shorten incubation"),
}
_CUE = {
    "h0": _entry(0.01, "1/d", "unit of the cue", min=1e-12),
    "cue": {"value": "total", "choices": ["total", "own"], "doc": "whose infectious bites a strain responds to"},
}
_COINFECTION = {"eps": _entry(0, "", "susceptibility of a host that carries another strain")}


def parameters(variant: Variant) -> dict[str, dict[str, Any]]:
    own = {name: _HERITABLE[name] for name in variant.heritable}
    if variant.incubation == "release":  # the source's pair: q = 0 waits for the next season, and q = 1 not at all
        own |= {name: own[name] | {"value": 0, "origin": "illustrative"} for name in ("q", "T_short") if name in own}
    extras = (_CUE if variant.plastic else {}) | (_COINFECTION if variant.coinfection else {})
    return own | _FORMS[variant.form] | _HOSTS | extras


def bounds(variant: Variant) -> dict[str, list[float]]:
    """Return the range in which each trait evolves. Only an exponential time has its optimum beyond two years.

    A stage of less than half a day makes the equations stiff, so stages do not start from 0.
    """
    longest = 3000 if variant.incubation == "exponential" else 730
    shortest = variant.k / 2 if variant.incubation == "staged" else 0
    spans: dict[str, list[float]] = {"q": [0, 1], "a0": [-6, 6], "a1": [-2, 2], "T_short": [shortest, shortest + 100]}
    spans |= {"T": [shortest, longest], "T_long": [100, longest]}
    return {name: spans[name] for name in variant.traits}


def share(value: float | str, doc: str) -> dict[str, Any]:
    """Return the entry of a state."""
    return {"value": value, "min": 0, "max": 1, "doc": doc}


def output(value: str, doc: str, unit: str = "") -> dict[str, str]:
    return {"value": value, "doc": doc, "unit": unit}
