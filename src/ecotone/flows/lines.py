"""The lines and numbers of the text formats, SCOR and Pajek, also after a spreadsheet has saved them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.flows.sheets import LARGEST
from ecotone.io import cells, numerals

_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-]\d{2,3}$)")  # Fortran may write .348+04
_PADDING = " \t,;|\"'\xa0"


class Line(NamedTuple):
    number: int
    text: str

    @property
    def label(self) -> str:
        """The line as a name or title, without the quotation marks and empty cells of a spreadsheet."""
        text = cells.clean(self.text).rstrip(" ,;|")
        return text[1:-1].replace('""', '"').strip() if len(text) > 1 and text[0] == text[-1] == '"' else text


@dataclass(frozen=True)
class Text:
    """A file's lines that are not empty. `decimal` is the decimal mark, if the user named it."""

    source: str
    lines: list[Line]
    decimal: str | None = None

    def where(self, line: Line) -> str:
        return f"{self.source}, line {line.number}"

    def fault(self, line: Line, cause: str) -> InputError:
        return InputError(f"{self.where(line)}: {cause}")

    def amounts(self, found: Sequence[tuple[Line, str]]) -> np.ndarray:
        """Read numbers that share a decimal mark, and that cannot be negative."""
        texts = [_BARE_EXPONENT.sub("E", text) for _, text in found]

        def where(row: int) -> str:
            return self.where(found[row][0])

        decimal = self.decimal or numerals.decimal_mark(texts, where, set, point_is_usual=True)
        values = numerals.read_column(texts, decimal, where, allow_missing=False)
        for row in np.flatnonzero((values < 0) | (values > LARGEST))[:1]:
            fault = "is negative" if values[row] < 0 else f"is above {LARGEST:g}"
            raise InputError(f"{where(row)}: the amount {quoted(found[row][1])} {fault}.")
        return values + 0.0


def text_of(text: str, source: str, decimal: str | None = None) -> Text:
    numbered = enumerate(re.split("\r\n|\r|\n", text.replace("\r\r\n", "\n")), 1)
    kept = [Line(number, line) for number, line in numbered if cells.clean(line).strip(_PADDING)]
    return Text(source, kept[bool(kept and re.fullmatch(r'"?sep=.\W*', kept[0].text)) :], decimal)


def fields_of(text: str, expected: int) -> list[str]:
    """Split a line of numbers. A comma parts two fields only if nothing else gives the `expected` count."""
    plain = cells.clean(re.split(r"[\\!#%]", text, maxsplit=1)[0]).replace("−", "-")
    found = re.sub(r'[;|"]|,(?= |$)|(?<= ),(?!\d)', " ", plain.rstrip(_PADDING)).split()
    short = len(found) < expected and len(found) == 1
    return [field for field in found[0].split(",", expected - 1) if field] if short else found


def whole(field: str) -> int | None:
    """Read a count or an index. One with very many digits is merely large."""
    if not re.fullmatch(r"[+-]?[0-9]+", field):
        return None
    return int(field) if len(field) < 19 else 10**18
