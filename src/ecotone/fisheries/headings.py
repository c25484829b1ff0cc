"""Tell from a column's heading what it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted

_NAMES = {
    "length": "length len l tl fl sl size lt lange laenge longueur longitud talla lengde forklength totallength",
    "weight": "weight wt w wgt mass gewicht poids peso vekt bodyweight",
    "age": "age alter edad alder",
    "maturity": "maturity mature mat maturation ismature reife maturite madurez",
    "count": "count counts catch catches n number numbers num freq frequency cpue caught anzahl",
    "effort": "effort aufwand esfuerzo",
    "mesh": "mesh meshsize maschenweite",
    "matrix": "matrix year",
    "row": "row i",
    "col": "col column j",
    "to": "to",
    "from": "from",
    "value": "value entry rate",
    "response": "response landings landing catch catches yield",
    "covariate": "covariate",
}
NAMES = {role: names.split() for role, names in _NAMES.items()}

# Words that leave a heading's meaning as it is, and words that make it something else.
_PLAIN = {"total", "fork", "standard", "body", "fish", "class", "mid", "midpoint", "of", "at", "in", "wet", "is"}
_ALSO_PLAIN = {"maturity": {"stage", "status", "code"}, "count": {"age"}, "mesh": {"size", "bar", "stretched"}}
_OTHER = {"gonad", "liver", "stomach", "sd", "se", "cv", "id", "reader", "method", "type", "unit", "units", "log", "ln"}
_ALSO_OTHER = {
    "length": {"mesh", "sample", "otolith", "net"},
    "weight": {"otolith", "egg"},
    "age": {"length", "catch"},
    "effort": {"per", "catch", "cpue"},
}
_VAGUE = {"size", "number", "num", "rate", "year"}  # these name a column only on their own

_SPELLINGS = {
    "length": {"mm": "millimetre millimeter", "cm": "centimetre centimeter", "m": "metre meter", "in": "inch inches"},
    "weight": {"mg": "milligram", "g": "gr gram gramme", "kg": "kilogram kilo", "oz": "ounce", "lb": "pound"},
    "age": {"yr": "y year jahre", "month": "mo mon mth monate", "week": "wk", "d": "day tage"},
}
UNITS = {
    role: {
        spelt + end: unit for unit, others in units.items() for spelt in (unit, *others.split()) for end in ("s", "")
    }
    for role, units in _SPELLINGS.items()
}
CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0, "in": 2.54}
GRAMS = {"mg": 1e-3, "g": 1.0, "kg": 1e3, "oz": 28.349523125, "lb": 453.59237}
PER_YEAR = {"yr": 1.0, "month": 12.0, "week": 365.25 / 7, "d": 365.25}


def words(heading: str) -> list[str]:
    """Split 'ForkLength (mm)' into fork, length and mm."""
    plain = "".join(each for each in unicodedata.normalize("NFKD", heading) if not unicodedata.combining(each))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold())


def _words_for(heading: str, role: str) -> list[str]:
    """Split a heading, and also part a unit from a name that it is run into, as in TLMM."""
    units, found = UNITS.get(role, {}), []
    for word in words(heading):
        cuts = (cut for cut in range(2, len(word)) if word[:cut] in NAMES[role] and word[cut:] in units)
        cut = next(cuts, None)
        found += [word] if cut is None else [word[:cut], word[cut:]]
    return found


def unit_in(heading: str, role: str) -> str:
    """Return the unit that a heading names, or nothing."""
    found = _words_for(heading, role) if role in UNITS else []
    units = [UNITS[role][word] for word in found if word in UNITS[role]]
    # "in" is the preposition unless it comes last, and a lone "m" must not be the M of males.
    vague = [unit for unit in units if unit in ("in", "m") and UNITS[role].get(found[-1]) != unit]
    units = [unit for unit in units if unit not in vague and not (unit == "m" and re.search(r"[a-z]\W*_?M\b", heading))]
    return units[-1] if units else ""


def checked_unit(role: str, text: object) -> str:
    if role not in UNITS:
        raise InputError(f"A unit can be given for {listing(UNITS)}, not for {quoted(role)}.")
    if (unit := UNITS[role].get(str(text).strip().casefold())) is None:
        raise InputError(f"The unit of {role} must be one of {listing(_SPELLINGS[role])}, not {quoted(text)}.")
    return unit


def candidates(headings: Iterable[str], role: str, taken: Collection[str] = (), *, loose: bool = True) -> list[str]:
    """Return the headings that plainly name a role or, failing that and if `loose`, those that mention it."""
    plain = {*NAMES[role], *_PLAIN, *_ALSO_PLAIN.get(role, ()), *UNITS.get("length" if role == "mesh" else role, ())}
    other = _OTHER | _ALSO_OTHER.get(role, set())
    telling = {name for name in NAMES[role] if len(name) > 1} - _VAGUE
    split = {heading: set(_words_for(heading, role)) for heading in headings if heading not in taken}
    exact = [heading for heading, found in split.items() if found & set(NAMES[role]) and found <= plain]
    if exact or not loose:
        return exact
    return [heading for heading, found in split.items() if found & telling and not found & other]


def expected(roles: Iterable[str]) -> list[str]:
    """Return headings by which the table reader can tell the header from titles above it."""
    return [
        f"{before}{name}{unit}"
        for role in roles
        for name in NAMES.get(role, ())[:3]
        for before in (("", "fork", "total") if name == "length" else ("",))
        for unit in ("", *UNITS.get(role, ()))
    ]
