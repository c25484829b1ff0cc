"""Splitting the text of a table into cells, and finding out what separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.io import cells, numerals
from ecotone.io.grid import Grid, Row, filled_rows

SPACES = " "
ALIGNED = "  "  # columns two or more spaces apart, so that a name may hold single spaces
_UNSPLIT = "\x1f"
_CHARACTERS = ("\t", ";", "|", ",")  # ties go to the one least likely to occur inside a cell
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}

_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 500_000
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_BARE_COMMA = re.compile(r"(?<!\d),|,(?!\d)")


def text_grid(text: str, source: str, separator: str | None = None) -> Grid:
    """Split CSV, TSV or space-separated text into cells."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    limits.TABLE_ROWS.check(text.count("\n") - 1, source)
    lines = text.split("\n")
    if declared := _DECLARATION.fullmatch(lines[0]):
        lines[0] = ""
    comments = _comment_lines(lines)
    if separator is not None:
        separator = _chosen(separator, source)
    else:
        separator = _chosen(declared[1], source) if declared else _detected(_sample(lines, comments))
    if separator == SPACES:
        limits.TABLE_CELLS.check(sum(len(line.split()) for line in lines), source)
    elif separator != ALIGNED:
        limits.TABLE_CELLS.check(text.count(separator) + len(lines) - lines.count(""), source)
    skipped: list[int] = []
    rows = filled_rows(_records(lines, separator, source, comments, skipped), source)
    remarks = [Row(line, _split(lines[line - 1].lstrip("# \t"), separator)) for line in skipped]
    return _with_comments(Grid(source, rows, separator), remarks)


def _chosen(separator: str, source: str) -> str:
    character = _NAMED.get(separator, separator)
    if len(character) != 1 or character in '"\r\n\0' or character.isalnum():
        raise InputError(
            f"{source}: the separator must be one character such as ',' or ';', or 'tab' or 'space', "
            f"not {quoted(separator)}."
        )
    return character


def _comment_lines(lines: list[str]) -> set[int]:
    """Number the lines that start with #, unless that belongs to a cell, and those of a code fence."""
    marked = {n: line.strip() for n, line in enumerate(lines, 1) if line.lstrip().startswith(("#", "```"))}
    if not marked:
        return set()
    labels = {n for n, line in marked.items() if re.match(r"#\w", line)}
    others = [n for n, line in enumerate(lines, 1) if n not in marked and line.strip()]
    rows_are_labelled = len(others) == 1 and min(labels, default=0) > others[0]  # "#1", "#2", ... below a header
    first_cells = {n: re.split(r"[,;\t|]", line, maxsplit=1)[0] for n, line in marked.items()}
    in_cells = {n for n, cell in first_cells.items() if cells.is_error(cell) or cell == "#" != marked[n]}
    return marked.keys() - in_cells - (labels if rows_are_labelled else set())


def _with_comments(grid: Grid, remarks: list[Row]) -> Grid:
    """Keep the comment that could be a header, and name those that could be rows of data."""
    if not grid.rows:
        return grid
    first, last = grid.rows[0], grid.rows[-1]
    above = [remark for remark in remarks if remark.line < first.line]
    grid = Grid(grid.source, grid.rows, grid.separator, comment=above[-1] if above else None)
    rowlike = [row.line for row in remarks if row.line > first.line and row.filled == last.filled > 1]
    return grid.noting(f"{grid.where(*rowlike)}: left out as a comment (#).") if rowlike else grid


def _records(
    lines: list[str], separator: str, source: str, comments: set[int], skipped: list[int]
) -> Iterator[tuple[int, list[str]]]:
    """Yield the first line and the cells of each record. A quoted cell may span lines."""
    start = 0
    count = 0

    def feed() -> Iterator[str]:
        nonlocal start
        for number, line in enumerate(lines, 1):
            if not start and number in comments:
                skipped.append(number)
            else:
                start = start or number
                yield _prepared(line, separator) + "\n"

    try:
        for record in csv.reader(feed(), delimiter=_delimiter(separator), skipinitialspace=True, strict=True):
            count += len(record)
            limits.TABLE_CELLS.check(count, source)
            whole = "".join(record)
            tidy = whole.isascii() and whole.isprintable() and " " not in whole
            yield start, record if tidy else list(map(cells.clean, record))
            start = 0
    except csv.Error as error:
        cause = 'a quotation mark (") is not closed, or text follows the closing one'
        if "field limit" in str(error):
            cause = f"a cell has more than {csv.field_size_limit():,} characters. Is a quotation mark open?"
        raise InputError(f"{source}, line {start}: {cause}{'.' * cause[-1].isalpha()}") from None


def _delimiter(separator: str) -> str:
    return "\t" if separator == ALIGNED else separator


def _prepared(line: str, separator: str) -> str:
    """Remove the padding that the csv module would take for cells, or for text outside quotation marks."""
    if separator == SPACES:
        return line.strip().replace("\t", " ")
    if separator == ALIGNED:
        return re.sub(r"[ \t]{2,}", "\t", line.strip())
    if '"' in line:
        return re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line.replace("\xa0", " "))
    return line


def _split(line: str, separator: str) -> list[str]:
    reader = csv.reader([_prepared(line, separator)], delimiter=_delimiter(separator), skipinitialspace=True)
    try:
        return list(map(cells.clean, next(reader, [])))
    except csv.Error:
        return [line]


def _sample(lines: list[str], comments: set[int]) -> list[str]:
    sample = []
    length = 0
    content = (line for n, line in enumerate(lines, 1) if n not in comments and line.strip())
    for line in islice(content, _SAMPLE_LINES):
        sample.append(line[:_SAMPLE_CHARACTERS])
        length += len(line)
        if length > _SAMPLE_CHARACTERS:
            break
    return sample


def _detected(sample: list[str]) -> str:
    """Choose the separator that splits the most lines, and into the most even number of cells."""
    widths = {mark: [len(_split(line, mark)) for line in sample] for mark in (*_CHARACTERS, SPACES, ALIGNED)}
    for i, line in enumerate(sample):
        if not _BARE_COMMA.search(line) and any(widths[mark][i] > 1 for mark in "\t;|"):
            widths[","][i] = 1  # these are decimal commas
    best = max(_CHARACTERS, key=lambda mark: (_lines_split(widths[mark]), _evenness(widths[mark])))
    spaced = max((SPACES, ALIGNED), key=lambda mark: _evenness(widths[mark]))
    punctuated = any(re.search(r"[;|]", line) or _BARE_COMMA.search(line) for line in sample)
    if not punctuated and _evenness(widths[spaced]) == len(sample) > _evenness(widths[best]):
        return spaced
    if _lines_split(widths[best]) >= max(1, min(len(sample) / 2, _lines_split(widths[spaced]))):
        return best
    return spaced if _has_spaced_columns(sample, widths[spaced]) else _UNSPLIT


def _lines_split(widths: list[int]) -> int:
    return sum(width > 1 for width in widths)


def _evenness(widths: list[int]) -> int:
    return max(Counter(width for width in widths if width > 1).values(), default=0)


def _has_spaced_columns(sample: list[str], widths: list[int]) -> bool:
    """Tell columns from a single column of names with spaces in them."""
    if 2 * _lines_split(widths) <= len(sample):
        return False
    return widths[0] > 1 or any(map(numerals.is_number, sample[-1].split()))
