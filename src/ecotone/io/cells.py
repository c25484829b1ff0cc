"""The text of one cell: cleaning it, comparing it, and telling what kind of thing it holds."""

import re
import unicodedata

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060\ufeff]")
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|#N/?[ABDV]|#GETTING_DATA|Err:\d{3}")
_MISSING = frozenset(["", "na", "n/a", "n.a.", "<na>", "nan", "null", "none", "-", "–", "—", ".", "?"])

UNCALCULATED = "#UNCALCULATED!"


class Stored(str):
    """A number that was stored as one, as in a spreadsheet. Its text always has a decimal point."""

    __slots__ = ()


def stored(number: float) -> Stored:
    return Stored(repr(number).removesuffix(".0"))


def clean(cell: str) -> str:
    """Trim a cell, make each run of white space one space, and give each accented letter one spelling."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    return " ".join(cell.split())


def key(name: str) -> str:
    """Reduce a name to what stays the same when letter case, spaces and punctuation change."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold()) or name


def is_missing(cell: str) -> bool:
    """Whether a cell stands for a missing value, if its column holds numbers."""
    return cell.casefold() in _MISSING


def is_total(cell: str) -> bool:
    """Whether a cell labels a row or column of sums."""
    return key(cell) in ("sum", "total", "totals", "grandtotal")


def is_error(cell: str) -> bool:
    """Whether a cell holds a spreadsheet's error value, such as #DIV/0! or #N/A, in any language."""
    return _ERROR.fullmatch(cell) is not None and (cell.isupper() or cell.startswith("Err:"))


def describe_error(cell: str) -> str:
    if cell == UNCALCULATED:
        return "the cell has a formula but no result. Open the file in a spreadsheet program and save it."
    return f"the cell holds the spreadsheet error {cell}. Correct it, or empty the cell."
