"""Read the typed entries of a declaration, with errors that say where."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn

from ecotone.base.errors import InputError
from ecotone.base.text import printable, quoted, suggestion


@dataclass(frozen=True)
class Source:
    """Where a declaration came from: a name, and the text if it was a file."""

    name: str
    text: str = ""

    def at(self, table: str, key: str = "", nth: int | None = None) -> str:
        """Describe a place, as in 'lake.toml, line 12, [rates] P'. `nth` picks among [[tables]]."""
        label = f"[[{table}]] number {nth + 1}" if nth is not None else f"[{table}]" if table else ""
        line = self._lines.get((table, nth, key)) or self._lines.get((table, nth, ""))
        parts = [self.name, f"line {line}" if line else "", f"{label} {printable(key)[:60]}".strip()]
        return ", ".join(filter(None, parts))

    @property
    def _lines(self) -> dict[tuple[str, int | None, str], int]:
        if "_index" not in self.__dict__:
            self.__dict__["_index"] = _index_lines(self.text)
        return self.__dict__["_index"]


def _index_lines(text: str) -> dict[tuple[str, int | None, str], int]:
    lines: dict[tuple[str, int | None, str], int] = {}
    table, nth, counts = "", None, dict[str, int]()
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)\s*(\w+)\s*(?:\.\s*(\w+)\s*)?\]", line):
            table, nth = header[2], None
            if header[1] == "[[":
                nth = counts[table] = counts.get(table, -1) + 1
            lines.setdefault((table, nth, header[3] or ""), number)
        elif key := re.match(r"""\s*["']?(\w+)["']?\s*[=.]""", line):
            lines.setdefault((table, nth, key[1]), number)
    return lines


class Entries:
    """A table of a declaration, read key by key."""

    def __init__(self, table: Any, where: str, allowed: Collection[str] | None = None) -> None:
        self.where = where
        if not isinstance(table, Mapping):
            self.fail(f"expected a table of names and values, not {quoted(table)}.")
        self.table: Mapping[str, Any] = table
        for key in table:
            if allowed is not None and key not in allowed:
                self.fail(f"unknown key {quoted(key)}. {suggestion(str(key), allowed)}")

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.where}: {cause}")

    def text(self, key: str, default: str = "") -> str:
        value = self.table.get(key, default)
        if not isinstance(value, str):
            self.fail(f"{key} must be text in quotes, not {quoted(value)}.")
        return value

    def texts(self, key: str) -> tuple[str, ...]:
        values = self.table.get(key, ())
        if not isinstance(values, list | tuple) or not all(isinstance(value, str) for value in values):
            self.fail(f"{key} must be a list of texts in quotes.")
        return tuple(values)

    def flag(self, key: str) -> bool:
        value = self.table.get(key, False)
        if not isinstance(value, bool):
            self.fail(f"{key} must be true or false, not {quoted(value)}.")
        return value

    def number(self, key: str, default: float) -> float:
        return self.as_number(key, self.table[key]) if key in self.table else default

    def as_number(self, key: str, value: Any) -> float:
        if getattr(value, "shape", None) == ():  # from NumPy or xarray
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) < 1e308:  # type: ignore[operator]
            advice = " Write it without quotes." * isinstance(value, str)
            self.fail(f"{key} must be a finite number, not {quoted(value)}.{advice}")
        return float(value)

    def formula(self, key: str, value: Any) -> float | str:
        """Check something that may be a number or the text of an expression."""
        return value if isinstance(value, str) else self.as_number(key, value)
