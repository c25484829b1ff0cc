"""Tables whose rows stand for several fish: frequencies, means with their counts, and age-length keys."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.fisheries import headings
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Sheet

_MEANS = {"mean", "average", "avg", "mittel", "mittlere", "moyenne", "moyen", "media", "medio"}
_AGE = re.compile(r"(?:age|alter|edad|alder)?[ ._-]?(\d{1,3}(?:[.,]\d+)?(?:e[-+]?\d\d?)?) ?(\+?)", re.IGNORECASE)


class Weights(NamedTuple):
    """The fish in each row, and how many measurements tell of their scatter."""

    fish: np.ndarray
    measurements: int
    of_means: bool = False


def read_pairs(sheet: Sheet, x: str, y: str) -> Sample:
    """Return two measures. A row's fish are its "count" if they share its y, or "averaged" if y is their mean."""
    values = {role: sheet.numbers(role) for role in (x, y)}
    name = sheet.find_count()
    if name is None or not (sheet.is_numeric(name) or "count" in sheet.request.columns):
        sheet.found.pop("count", None)
        return sheet.sample(values)
    sample = _counted(sheet.sample(values | {"count": sheet.numbers("count")}))
    if np.all(sample["count"] == 1):
        return sample
    cells = np.column_stack([sample[role] for role in (x, "group") if role in sample.values])
    means = len(np.unique(cells, axis=0)) == len(cells) or _MEANS & set(headings.words(sample.headings[y]))
    sample.note(
        f"Each row was read as {f'the mean {y} of' if means else 'a group of equal fish, with'} as many "
        f"{'fish ' * bool(means)}as the column {quoted(name)} says: {sample['count'].sum():,.0f} in all. "
        "If it counts something else, leave it out (--column count=none)."
    )
    renamed = {"averaged" if means and role == "count" else role: each for role, each in sample.values.items()}
    return replace(sample, values=renamed)


def _counted(sample: Sample) -> Sample:
    sample.refuse(
        sample["count"] % 1 > 0,
        "standard errors need counts of fish, and this is a share or a rate. Give counts, or --column count=none.",
    )
    if not sample["count"].any():
        raise InputError(f"{sample.source}: every count is zero.")
    return sample.take(sample["count"] > 0)


def weights_of(sample: Sample) -> Weights:
    if "averaged" in sample.values:
        return Weights(sample["averaged"], len(sample), True)
    fish = sample.values.get("count", np.ones(len(sample)))
    return Weights(fish, int(fish.sum()))


def read_key(sheet: Sheet) -> Sample | None:
    """Read a table with a row for each length and a column of counts for each age, if it is one."""
    columns = {name: match for name in sheet.free if (match := _AGE.fullmatch(name))}
    if len(columns) < 3 or "age" in sheet.found or headings.candidates(sheet.free, "age", loose=False):
        return None
    if len(grouped := [name for name, match in columns.items() if match[2]]) == 1:
        sheet.notes.append(f"The column {quoted(grouped[0])} was left out, since the ages of its fish are unknown.")
        del columns[grouped[0]]
    counts = np.nan_to_num(np.column_stack([sheet.table.numbers(name, allow_missing=True) for name in columns]))
    sheet.found |= {f"age {match[1]}": name for name, match in columns.items()}
    if others := [
        name for name in sheet.free if name not in (sheet.column("length"), *grouped) and sheet.is_numeric(name)
    ]:
        sheet.notes.append(f"{sheet.table.source}: not taken for ages: {listing(map(quoted, others))}.")
    rows = sheet.sample({"length": sheet.numbers("length"), "row": np.arange(len(counts), dtype=float)})
    classes = np.column_stack([rows[role] for role in ("length", "group") if role in rows.values])
    if len(np.unique(classes, axis=0)) < len(classes) or np.any(counts % 1 > 0) or np.any(counts < 0):
        raise InputError(
            f"{rows.source}: with the columns {listing(map(quoted, columns))} this looks like an age-length key, "
            "which needs one row for each length, and counts of fish. Otherwise name the ages (--column age=NAME)."
        )
    rows.note(
        f"This was read as an age-length key of {counts.sum():,.0f} fish. If a fixed number was aged in each length "
        "class, first raise its counts to the lengths of the whole catch, or the curve is biased."
    )
    cells = rows.take(np.repeat(np.arange(len(rows)), len(columns)))
    ages = np.tile([float(match[1].replace(",", ".")) for match in columns.values()], len(rows))
    values = {role: each for role, each in cells.values.items() if role != "row"}
    values |= {"age": ages, "count": counts[rows["row"].astype(int)].ravel()}
    named = {role: name for role, name in cells.headings.items() if name not in columns}
    return _counted(replace(cells, values=values, headings=named, units=cells.units | {"age": "yr"}))
