"""Read lengths, weights and ages as people write them: 31 cm, 30-32 or 2+, perhaps under a row of units."""

import re

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.fisheries.headings import UNITS
from ecotone.io import cells, numerals
from ecotone.io.tables import Table

_NUMBER = r"(\d+(?:\.\d+|,\d\d?)?)"  # 1,234 is left to the table's reader, which knows the decimal mark
_FORMS = {"length": re.compile(rf"[\[(]?{_NUMBER} ?(?:[-–]|to) ?{_NUMBER}[\])]?"), "age": re.compile(r"(\d+) ?\+")}
_WITH_UNIT = re.compile(rf"{_NUMBER} ?([A-Za-z]+)\.?")
_ANY_UNIT = {"t", "tonnes", "n", "%", *(spelling for units in UNITS.values() for spelling in units)}


def without_unit_row(table: Table) -> tuple[Table, dict[str, str]]:
    """Take a row of units from under the header, and return what it says of each column."""
    if len(table) < 3:
        return table, {}
    top = table.take(range(min(len(table), 20)))
    try:
        columns = {name: top.text(i) for i, name in enumerate(table.columns)}
    except InputError:  # a spreadsheet's error value, which matters only if its column is used
        return table, {}
    units = {name: texts[0].strip("()[] ").casefold() for name, texts in columns.items()}
    named = any(units[name] in _ANY_UNIT and any(map(numerals.is_number, texts)) for name, texts in columns.items())
    if not named or any(map(numerals.is_number, units.values())):
        return table, {}
    return table.take(range(1, len(table))), units


def read_measures(table: Table, name: str, role: str, unit: str) -> tuple[np.ndarray, np.ndarray, str]:
    """Return a column's values, which of them were written as a class or with a plus, and its unit.

    `unit` is what is known already. A class counts as its middle.
    """
    texts = table.text(name)
    worded = {text for text in set(texts) if not numerals.is_number(text) and not cells.is_missing(text)}
    forms = {text: match.groups() for text in worded if role in _FORMS and (match := _FORMS[role].fullmatch(text))}
    matches = {text: match for text in worded if (match := _WITH_UNIT.fullmatch(text))}
    units = {text: found for text, match in matches.items() if (found := UNITS.get(role, {}).get(match[2].casefold()))}
    known = forms | {text: (matches[text][1],) for text in units}
    special = np.array([text in known for text in texts])
    values = np.empty(len(texts))
    values[~special] = (table.take(np.flatnonzero(~special)) if known else table).numbers(name, allow_missing=True)
    if units:
        bare = bool(forms) or np.isfinite(values[~special]).any()
        if len(seen := {*units.values(), *[unit or "none"] * bool(unit or bare)}) > 1:
            row = next(i for i, text in enumerate(texts) if text in units and units[text] != unit)
            raise InputError(
                f"{table.where(row, name)}: the column mixes the units {listing(map(quoted, sorted(seen)))}."
            )
        unit = seen.pop()
    middles = {text: sum(float(end.replace(",", ".")) for end in ends) / len(ends) for text, ends in known.items()}
    values[special] = [middles[text] for text in texts if text in known]
    _check(table, name, role, values)
    return values, np.array([text in forms for text in texts]), unit


def _check(table: Table, name: str, role: str, values: np.ndarray) -> None:
    for row in np.flatnonzero(values < 0)[:1]:
        raise InputError(
            f"{table.where(int(row), name)}: the {role} is {values[row]:g}, and cannot be negative. "
            "If that is a code for a missing value, empty the cell."
        )
    for row in np.flatnonzero((values > 1e15) | ((values > 0) & (values < 1e-15)))[:1]:
        raise InputError(f"{table.where(int(row), name)}: {values[row]:g} is no possible {role}.")
