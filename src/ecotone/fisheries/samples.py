"""The numbers that an estimator works on, with where each came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing


@dataclass(frozen=True)
class Sample:
    """Columns of one length, by role. A role that has `labels` holds positions among them."""

    source: str = "The given values"
    values: dict[str, np.ndarray] = field(default_factory=dict)
    lines: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    line_word: str = "line"
    headings: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)
    dropped: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, role: str) -> np.ndarray:
        return self.values[role]

    def take(self, rows: np.ndarray) -> "Sample":
        """Return some rows. They share the notes and the list of dropped rows."""
        return replace(self, values={role: each[rows] for role, each in self.values.items()}, lines=self.lines[rows])

    def with_values(self, **values: np.ndarray) -> "Sample":
        return replace(self, values=self.values | values)

    def place(self, rows: np.ndarray) -> str:
        """Name the file and the lines of some rows."""
        lines = np.unique(self.lines[rows])
        return f"{self.source}, {self.line_word}{'s' * (len(lines) > 1)} {listing(lines.tolist(), most=10)}"

    def note(self, text: str) -> None:
        self.notes.append(text)

    def without(self, rows: np.ndarray, why: str) -> "Sample":
        """Drop the rows of a mask, and note how many and which."""
        if rows.any():
            lines = np.unique(self.lines[rows]).tolist()
            self.dropped.extend(lines)
            self.note(f"{self.place(rows)}: dropped {counted(len(lines), 'row')} {why}.")
        return self.take(~rows)

    def refuse(self, rows: np.ndarray, why: str) -> None:
        if rows.any():
            raise InputError(f"{self.place(rows)}: {why}")

    def need(self, least: int, found: int, what: str) -> None:
        """Refuse a sample that has fewer than `least` of something."""
        if found < least:
            raise InputError(f"{self.source}: this estimate needs at least {least} {what}, and there are only {found}.")

    def stored(self) -> dict[str, Any]:
        """Return the sample as JSON data, without the folder of its file."""
        short = self.source.replace("\\", "/").rpartition("/")[2]
        values = {role: np.where(np.isnan(each), np.array(None), each).tolist() for role, each in self.values.items()}
        notes = [note.replace(self.source, short) for note in self.notes]
        plain = {"source": short, "values": values, "lines": self.lines.tolist(), "notes": notes}
        return vars(self) | plain | {"dropped": list(self.dropped)}


def restored(stored: Mapping[str, Any]) -> Sample:
    """Undo `Sample.stored`. Damage raises a TypeError, KeyError or ValueError."""
    values = {role: np.array(each, dtype=float) for role, each in stored["values"].items()}
    lines = np.array(stored["lines"], dtype=int)
    if any(each.shape != lines.shape or np.isinf(each).any() for each in values.values()):
        raise ValueError("columns of unequal length")
    return Sample(**{**stored, "values": values, "lines": lines})
