"""Read which fish are mature, however that was written down."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.fisheries import limits
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request, Sheet
from ecotone.io import cells, numerals
from ecotone.io.grid import cell_of

_UNKNOWN = {"unknown", "unk", "u", "undetermined", "indeterminate", "nd", "unbekannt"}
_PLAIN = {"0", "1", "no", "yes", "n", "y", "false", "true", "immature", "mature"}
_LATER_STAGES = {"maturing", "mg", "mt", "developing", "ripening", "ripe", "gravid", "running", "spawning", "spent"}

# The immature and mature labels of each way of writing. All of a column's labels must come from one.
_SCHEMES: tuple[tuple[set[str], set[str]], ...] = (
    (
        {"0", "no", "n", "false", "nein", "non", "falsch", "faux"},
        {"1", "yes", "y", "true", "ja", "oui", "wahr", "vrai"},
    ),
    ({"f", "false"}, {"t", "true"}),
    (
        {"immature", "imm", "im", "i", "juvenile", "juv", "j", "virgin", "notmature", "unreif"},
        {"mature", "mat", "m", "adult", "a", "reif", "resting", "recovering", *_LATER_STAGES},
    ),
)


def read_maturity(request: Request, roles: Collection[str], mature: Any, immature: Any) -> Sample:
    """Return a row for each fish, with a maturity of 0 or 1. A table of counts is unfolded into its fish."""
    sheet = request.sheet(*roles, "maturity")
    values = {role: sheet.numbers(role) for role in roles}
    name, other = sheet.column("maturity"), sheet.table.find("immature", "n_immature")
    stated = mature is not None or immature is not None
    if other and other != name and not stated and sheet.is_numeric(name):
        sheet.found["count"] = other
        ripe = sheet.numbers("maturity")
        return _unfolded(sheet.sample(values | {"maturity": ripe, "count": ripe + sheet.numbers("count")}))
    if "count" not in sheet.found and (total := sheet.table.find("total", "n_total", "examined")):
        sheet.found["count"] = total
    if not sheet.find_count():
        return _measured(sheet.sample(values | {"maturity": _flags(sheet, name, mature, immature)}))
    count = sheet.numbers("count")
    ripe = _flags(sheet, name, mature, immature) if stated or not sheet.is_numeric(name) else sheet.numbers("maturity")
    if not np.any(ripe > 1):
        ripe = np.round(ripe * count)
    return _unfolded(sheet.sample(values | {"maturity": ripe, "count": count}))


def _measured(sample: Sample) -> Sample:
    return sample.without(sample["length"] <= 0, "with a length of zero, which is no measurement")


def _unfolded(sample: Sample) -> Sample:
    ripe, count = sample["maturity"], sample["count"]
    sample.refuse((ripe % 1 > 0) | (count % 1 > 0), "this needs counts of fish, and the row has a fraction or a rate.")
    sample.refuse(ripe > count, "more fish are mature than were counted. If these are codes, name them (--mature).")
    limits.FISH.check(count.sum(), sample.source)
    sample.note(
        f"The rows were read as groups of fish, by the column {quoted(sample.headings['count'])}: "
        f"{ripe.sum():,.0f} of {count.sum():,.0f} are mature."
    )
    rows = np.repeat(np.arange(len(sample)), count.astype(int))
    within = np.arange(len(rows)) - (np.cumsum(count) - count)[rows]
    fish = sample.take(rows).with_values(maturity=(within < ripe[rows]).astype(float))
    return _measured(replace(fish, values={role: each for role, each in fish.values.items() if role != "count"}))


def _label(text: str) -> str:
    """Give one spelling to 1 and 1.0, and to 'Not mature' and 'not_mature'."""
    number = numerals.parse(text.replace(",", "."), ".")
    return cells.key(text) if number is None else f"{number:g}"


def _labels(given: Any) -> set[str]:
    items = given.split(",") if isinstance(given, str) else np.ravel(np.array(given, dtype=object))
    return {_label(cell_of(item)) for item in items}


def _flags(sheet: Sheet, name: str, mature: Any, immature: Any) -> np.ndarray:
    """Return 1 for a mature fish, 0 for an immature one, and NaN where that is unknown."""
    texts, where = sheet.table.text(name), f"{sheet.table.source}, column {quoted(name)}"
    label_of = {text: _label(text) for text in dict.fromkeys(texts) if not cells.is_missing(text)}
    spelt = {label: text for text, label in label_of.items()}
    seen = set(spelt) - _UNKNOWN
    found = listing(map(quoted, sorted(spelt.values())))
    if mature is None and immature is None:
        fitting = [scheme for scheme in _SCHEMES if seen <= scheme[0] | scheme[1]]
        if not fitting:
            raise InputError(
                f"{where}: it is not clear which of {found} mean mature. "
                "Name those that do (--mature A,B) or those that do not (--immature C)."
            )
        young, ripe = fitting[0]
    else:
        young, ripe = (set() if given is None else _labels(given) for given in (immature, mature))
        if both := young & ripe:
            raise InputError(f"{listing(map(quoted, sorted(both)))} cannot be both mature and immature.")
        if absent := (young | ripe) - set(spelt):
            sheet.notes.append(f"{where}: no fish has {listing(map(quoted, sorted(absent)))}. It holds {found}.")
        young, ripe = young or seen - ripe, ripe or seen - young
    if not seen <= _PLAIN:
        sides = (
            listing(quoted(spelt[label]) for label in sorted(side & set(spelt))) or "none" for side in (ripe, young)
        )
        sheet.notes.append("{}: counted as mature: {}; as immature: {}.".format(where, *sides))
    flags = {text: 1.0 if label in ripe else 0.0 for text, label in label_of.items() if label in ripe | young}
    return np.array([flags.get(text, np.nan) for text in texts])


def need_both(sample: Sample) -> None:
    if len(np.unique(sample["maturity"])) < 2:
        kind = "mature" if sample["maturity"].any() else "immature"
        raise InputError(f"{sample.source}: all {len(sample):,} fish are {kind}, and this estimate needs both kinds.")
