"""Find the columns of a user's table by their roles, and make a sample of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.fisheries import headings, limits
from ecotone.fisheries.measures import read_measures, without_unit_row
from ecotone.fisheries.samples import Sample
from ecotone.io import cells
from ecotone.io.selecting import select_rows
from ecotone.io.tables import Table, as_table


@dataclass(frozen=True)
class Request:
    """A user's data, and what they said about it."""

    data: Any
    columns: Mapping[str, str]
    where: Mapping[str, Any] | None
    units: Mapping[str, str]
    by: str | None

    def table(self, *roles: str) -> Table:
        return as_table(self.data, expect=[*headings.expected(roles), *self.columns.values(), *(self.where or ())])

    def sheet(self, *roles: str) -> "Sheet":
        return Sheet(self.table(*roles), self)


class Sheet:
    """The chosen rows of a table. `found` holds the heading of each role that has been looked up."""

    def __init__(self, table: Table, request: Request) -> None:
        if not len(table):
            raise InputError(f"{table.source}: there are no rows below the header.")
        self.whole, self._units = without_unit_row(table)
        self.table, self.request = select_rows(self.whole, request.where), request
        self._unused = {role for role, name in request.columns.items() if self._declines(role, name)}
        self.found = {role: self.named(name) for role, name in request.columns.items() if role not in self._unused}
        if len(set(self.found.values())) < len(self.found) and "covariate" not in self.found:
            raise InputError(f"One column cannot have two roles, as in {listing(map(quoted, self.found.values()))}.")
        self.by = None if request.by is None else self.named(request.by)
        self.notes = [f"{table.where(0)}: read as a row of units."] if self._units else []

    def _declines(self, role: str, name: str) -> bool:
        return role in ("count", "effort") and name.casefold() == "none" and not self.table.find(name)

    @property
    def free(self) -> list[str]:
        """The columns that have no role yet."""
        return [name for name in self.table.columns if name not in (*self.found.values(), self.by)]

    def named(self, name: str) -> str:
        self.table.take([]).text(name)  # for its message, if there is no such column
        return str(self.table.find(name))

    def find(self, role: str, *, loose: bool = True) -> str | None:
        """Return the column of a role, if there is one."""
        if role not in self.found and role not in self._unused:
            fits = headings.candidates(self.free, role, loose=loose)
            if len(fits) > 1:
                raise self.undecided(role, fits)
            if fits:
                self.found[role] = fits[0]
        return self.found.get(role)

    def column(self, role: str) -> str:
        if (name := self.find(role)) is None:
            raise InputError(
                f"{self.table.source}: there is no column for {quoted(role)}. "
                f"The columns are {listing(map(quoted, self.table.columns), most=30)}. "
                f"Name the one to use (--column {role}=NAME)."
            )
        return name

    def undecided(self, role: str, fits: Iterable[str]) -> InputError:
        return InputError(
            f"{self.table.source}: the {role} could be in any of the columns {listing(map(quoted, fits))}. "
            f"Name the one to use (--column {role}=NAME)."
        )

    def is_numeric(self, name: str) -> bool:
        try:
            return bool(np.isfinite(self.table.numbers(name, allow_missing=True)).any())
        except InputError:
            return False

    def find_count(self) -> str | None:
        """Return the column that says how many fish a row stands for. One that numbers the rows is not it."""
        name = self.find("count", loose=False)
        if name is None or "count" in self.request.columns or not self.is_numeric(name):
            return name
        counts = self.table.numbers(name, allow_missing=True)
        rising = len(counts) >= 8 and (np.all(np.diff(counts) > 0) or np.mean(np.diff(counts) == 1) > 0.7)
        shuffled = len(counts) >= 20 and len(np.unique(counts)) == len(counts) > np.ptp(counts) / 2
        if not (rising or shuffled):
            return name
        self.found["row number"] = self.found.pop("count")
        self.notes.append(f"The column {quoted(name)} was taken to number the rows, and not to count fish.")
        return None

    def leave_out(self, role: str, reason: str) -> None:
        """Say why the column of a role, if it has one, is not used."""
        self._unused.add(role)
        if name := self.found.pop(role, None):
            self.notes.append(f"The column {quoted(name)} is not used, since {reason}.")

    def effort(self) -> dict[str, np.ndarray]:
        """Return the effort behind each row under its role, if a column gives it."""
        return {"effort": self.numbers("effort")} if self.find("effort") else {}

    def count_of_table(self) -> str | None:
        """Return the counts of a table that must have some: by their name, or else the only numbers left."""
        if "count" in self._unused:
            return None
        if self.find("count") is None:
            known = [name for role in ("length", "weight", "matrix") for name in headings.candidates(self.free, role)]
            others = [name for name in self.free if name not in known and self.is_numeric(name)]
            if len(others) > 1:
                raise self.undecided("catch", others)
            if others:
                self.found["count"] = others[0]
        return self.column("count")

    def numbers(self, role: str) -> np.ndarray:
        """Return a role's values, none of them negative, with NaN where one is missing. Ages come in years."""
        name = self.column(role)
        values, marked, self._units[name] = read_measures(self.table, name, role, self.unit(role))
        if role != "age":
            return values
        return self._plus_ages(values, marked) / headings.PER_YEAR[self.unit("age") or "yr"]

    def _plus_ages(self, ages: np.ndarray, marked: np.ndarray) -> np.ndarray:
        """Tell a last class such as 10+ from the custom of writing 2+ for a fish in its third year."""
        if not marked.any():
            return ages
        last = ages[marked].min()
        if last > 0 and np.all(ages[marked] == last) and not np.any(ages[~marked] >= last):
            self.notes.append(f"The age {last:g}+ was taken for a group of all older fish, whose ages are missing.")
            return np.where(marked, np.nan, ages)
        self.notes.append(f"Ages such as {last:g}+ were read as whole years.")
        return ages

    def unit(self, role: str) -> str:
        name = self.found.get(role, "")
        below = headings.UNITS.get(role, {}).get(self._units.get(name, ""))
        return self.request.units.get(role) or below or headings.unit_in(name, role)

    def codes(self, name: str) -> tuple[np.ndarray, list[str]]:
        """Return a column as positions among its labels, whose letter case does not matter."""
        texts = self.table.text(name)
        labels = {text.casefold(): text for text in reversed(texts) if not cells.is_missing(text)}
        order = {label: i for i, label in enumerate(dict.fromkeys(k for k in map(str.casefold, texts) if k in labels))}
        return np.array([order.get(text.casefold(), np.nan) for text in texts], float), [labels[k] for k in order]

    def sample(self, values: dict[str, np.ndarray], *, optional: Iterable[str] = ()) -> Sample:
        """Return the rows in which only `optional` values are missing."""
        units = {role: "yr" if role == "age" else self.unit(role) for role in values if role in headings.UNITS}
        lines, line_word = np.array(self.table.lines), self.table.where(0).split()[-2]
        sample = Sample(self.table.source, values, lines, line_word, dict(self.found), units)
        sample.notes.extend(self.notes)
        if self.by is not None:
            codes, labels = self.codes(self.by)
            limits.GROUPS.check(len(labels), f"{sample.source}, column {quoted(self.by)}")
            named = sample.headings | {"group": self.by}
            sample = replace(sample.with_values(group=codes), labels={"group": labels}, headings=named)
        gaps = {role: np.isnan(each) for role, each in sample.values.items() if role not in optional}
        missing = np.any(list(gaps.values()), axis=0)
        lacking = " or ".join(quoted(sample.headings.get(role, role)) for role, gap in gaps.items() if gap.any())
        if missing.all():
            raise InputError(f"{sample.source}: every row lacks a value for {lacking}.")
        return sample.without(missing, f"of {len(missing):,} with no value for {lacking}")

    def measured(self, *roles: str) -> Sample:
        return self.sample({role: self.numbers(role) for role in roles})
