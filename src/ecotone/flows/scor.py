"""Reading SCOR files, which hold one network or several in a row."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ecotone.base.text import counted, quoted
from ecotone.flows import limits
from ecotone.flows.lines import Line, Text, fields_of, whole
from ecotone.flows.network import VECTORS, FlowNetwork, distinct

_END = re.compile(r'[\s"]*[-−]\d')
_LAST = re.compile(r'[\s"]*[-−]1\b(?!\.)')  # as nearly all files end a block
_PRECISION = re.compile(r"\s+\d{1,2}\s*$")
_TOUCHING = re.compile(r"([ \d]{2}\d)([ \d]{2}\d)(0?\.\d+[ED]?[+-]\d\d)\s*", re.IGNORECASE | re.ASCII)
_PRECISION_COLUMN = 76

Entries = dict[tuple[int, ...], tuple[Line, str]]


def is_scor(text: Text) -> bool:
    """Whether a line of two counts stands near the top, with a name below it or, in a file that is cut off, nothing."""
    lines = text.lines
    if len(lines) == 2:
        return _counts(lines[1]) is not None and len(fields_of(lines[1].text, 3)) < 3
    ended = sum(bool(_LAST.match(line.text)) for line in lines[: 5 * limits.COMPARTMENTS.most])
    pairs = pairwise(lines[:5])
    short = [(line, below) for line, below in pairs if len(re.split(r"[\s,;|]+", line.label)) < 4 or ended > 3]
    return any(_counts(line) and _is_name(below) and (ended or not _is_row(line, below)) for line, below in short)


def _is_row(line: Line, below: Line) -> bool:
    """Whether two lines are rather rows of a table: each has three fields or more, and the second ends in a number."""
    first, second = (re.split(r"[\s,;|]+", each.label) for each in (line, below))
    return len(first) > 2 and len(second) > 2 and second[-1].strip('"')[-1:].isdigit()


def read_scor(text: Text) -> Iterator[FlowNetwork]:
    reader = _Reader(text)
    while reader.place < len(text.lines):
        yield reader.network()


def _counts(line: Line) -> tuple[int, int] | None:
    """Read the numbers of all compartments and of living ones, which run together from 100 living ones on."""
    first, *rest = fields_of(line.text.replace(",", " "), 2) or [""]
    second = whole(rest[0]) if rest else None
    if second is None and 3 < len(first) <= 6:
        first, second = first[:-3], whole(first[-3:])
    total = whole(first)
    return None if total is None or second is None or min(total, second) < 0 else (total, second)


def _is_name(line: Line) -> bool:
    found = fields_of(line.text, 2)
    numeric = len(found) > 1 and all(re.fullmatch(r"[-+.,]?\d[-+\d.,eEdD]*", field) for field in found)
    return not numeric and not (len(found) < 3 and _END.match(line.text))


class _Reader:
    def __init__(self, text: Text) -> None:
        self.text, self.place = text, 0

    def take(self, wanted: str) -> Line:
        if self.place == len(self.text.lines):
            raise self.text.fault(self.text.lines[-1], f"the file ends here, before {wanted}. Is it cut off?")
        self.place += 1
        return self.text.lines[self.place - 1]

    def network(self) -> FlowNetwork:
        title = self.title()
        n, living = self.size()
        names = [self.name(i, n) for i in range(n)]
        blocks = [*(self.block(name, n, 1) for name in VECTORS), self.block("flows", n, 2)]
        values = iter(self.text.amounts([entry for block in blocks for entry in block.values()]))
        *vectors, flows = arrays = [*(np.zeros(n) for _ in VECTORS), np.zeros((n, n))]
        for array, block in zip(arrays, blocks, strict=True):
            for place in block:
                array[place] = next(values)
        given: dict = dict(zip(VECTORS, vectors, strict=True))
        return FlowNetwork(distinct(names), flows, living=np.arange(n) < living, title=title, **given)

    def title(self) -> str:
        """Take the title, which may be missing, and any comment lines around it."""
        lines = self.text.lines
        while self.place < len(lines) - 2 and lines[self.place].text.startswith("#"):
            if _counts(lines[self.place + 1]):
                break
            self.place += 1
        line, *below = lines[self.place : self.place + 2]
        if below and _counts(line) and not _counts(below[0]):
            return ""
        self.place += 1
        flagged = len(line.text.rstrip()) > _PRECISION_COLUMN
        return line._replace(text=_PRECISION.sub("", line.text)).label if flagged else line.label

    def size(self) -> tuple[int, int]:
        line = self.take("the number of compartments of the network that this line seems to be the title of")
        counts = _counts(line)
        if counts is None:
            cause = f"expected the numbers of compartments and of living ones, not {quoted(line.label)}."
            raise self.text.fault(line, cause)
        limits.COMPARTMENTS.check(counts[0], self.text.where(line))
        if counts[1] > counts[0] or not counts[0]:
            raise self.text.fault(line, f"there cannot be {counted(counts[0], 'compartment')}, {counts[1]:,} living.")
        return counts

    def name(self, i: int, n: int) -> str:
        line = self.take(f"the name of compartment {i + 1} of {n}")
        if not _is_name(line):
            cause = f"expected the name of compartment {i + 1} of {n}, not {quoted(line.label)}. Is a name missing?"
            raise self.text.fault(line, cause)
        return line.label

    def block(self, what: str, n: int, indices: int) -> Entries:
        entries: Entries = {}
        while not _END.match((line := self.take(f"the line with -1 that ends the {what}")).text):
            place, value = self.entry(line, what, n, indices)
            if place in entries:
                which = " to ".join(str(i + 1) for i in place)
                cause = f"the {what} list {which} again, after line {entries[place][0].number}."
                raise self.text.fault(line, cause + " Is a line with -1 missing?" * (indices == 1))
            entries[place] = (line, value)
        return entries

    def entry(self, line: Line, what: str, n: int, indices: int) -> tuple[tuple[int, ...], str]:
        found = fields_of(line.text, indices + 1)
        if indices == 2 and len(found) < 3:
            found = _by_columns(line.text, found)
        if len(found) > indices + 1 and re.match(r"[^\W\d]{2}", found[indices + 1]):  # a remark
            found = found[: indices + 1]
        numbers = [whole(field) for field in found[:-1]]
        if len(numbers) != indices or None in numbers:
            form = "a donor, a recipient and a flow" if indices == 2 else "a compartment's number and an amount"
            raise self.text.fault(line, f"among the {what}, expected {form}, not {quoted(line.label)}.")
        for number in numbers:
            if not 1 <= (number or 0) <= n:
                raise self.text.fault(line, f"among the {what}, there is no compartment {number}. There are {n}.")
        return tuple((number or 0) - 1 for number in numbers), found[-1]


def _by_columns(text: str, found: list[str]) -> list[str]:
    """Part fields that touch: indices of three columns each, and a value that fills its own."""
    if touching := _TOUCHING.fullmatch(text):
        return [field.strip() for field in touching.groups()]
    if len(found) == 2 and 3 < len(found[0]) <= 6 and found[0][-3] != "0":
        return [found[0][:-3], found[0][-3:], found[1]]
    return found
