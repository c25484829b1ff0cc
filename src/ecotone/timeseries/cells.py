"""One cell of a matrix: a number, a label, or a linear expression of labels."""

import math
import re
import unicodedata
from numbers import Real
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.timeseries import limits

Terms = dict[str, float]  # the coefficient of each label. The constant has the empty label

_TOKEN = re.compile(r"\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|([^\W\d][\w.]*)|(\S))")
_NOT_LABELS = ("NA", "NaN", "nan", "Inf", "inf", "NULL")
_DEEPEST = 50


def terms_of(cell: Any, where: str) -> Terms:
    """Read a cell. `where` names it in messages."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        terms = {"": float(cell) if abs(cell) < 1e300 else math.inf}  # type: ignore[operator]
    elif isinstance(cell, str):
        limits.CELL_LENGTH.check(len(cell), where)
        terms = _Reader(cell, where).whole()
    else:
        raise InputError(f"{where}: a cell is a number, a label or a linear expression, not {quoted(cell)}.")
    if not all(map(math.isfinite, terms.values())):
        raise InputError(f"{where}: {quoted(cell)} is not a finite number.")
    return {label: factor for label, factor in terms.items() if factor}


class _Reader:
    def __init__(self, text: str, where: str) -> None:
        self._text, self._where = text, where
        self._tokens = _TOKEN.findall(re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFC", text)))[::-1]

    def whole(self) -> Terms:
        terms = self._sum(0)
        if self._tokens:
            hints = {",": "Write decimals with a point.", "^": "Powers are not linear.", "(": "There are no functions."}
            raise self._error(hints.get(self._tokens[-1][2], "Write a product with *, and a label without spaces."))
        return terms

    def _error(self, cause: str) -> InputError:
        return InputError(
            f"{self._where}: {quoted(self._text)} is not a number, a label or a linear expression. {cause}"
        )

    def _take(self, *signs: str) -> str:
        return self._tokens.pop()[2] if self._tokens and self._tokens[-1][2] in signs else ""

    def _sum(self, depth: int) -> Terms:
        total = self._product(depth)
        while sign := self._take("+", "-"):
            for label, factor in self._product(depth).items():
                total[label] = total.get(label, 0.0) + (factor if sign == "+" else -factor)
        return total

    def _product(self, depth: int) -> Terms:
        terms = self._factor(depth)
        while sign := self._take("*", "/"):
            other = self._factor(depth)
            if sign == "*" and any(other):
                terms, other = other, terms
            if any(other):
                raise self._error("A label may only be multiplied or divided by a number.")
            if sign == "/" and not other[""]:
                raise self._error("It divides by 0.")
            terms = {label: each * other[""] if sign == "*" else each / other[""] for label, each in terms.items()}
        return terms

    def _factor(self, depth: int) -> Terms:
        if depth > _DEEPEST:
            raise self._error("It is nested too deeply.")
        if sign := self._take("+", "-"):
            return {label: -each if sign == "-" else each for label, each in self._factor(depth + 1).items()}
        if self._take("("):
            terms = self._sum(depth + 1)
            if not self._take(")"):
                raise self._error("Brackets hold one expression, and must be closed.")
            return terms
        number, label, _ = self._tokens.pop() if self._tokens else ("", "", "")
        if label in _NOT_LABELS or not (number or label):
            raise self._error("A number or a label is missing.")
        return {label: 1.0} if label else {"": float(number)}
