"""A pass over the XML of a workbook, for two things that calamine does not do.

Calamine returns an error cell as an empty one. And it allocates the whole rectangle that a sheet's cells
span, so a small file with one far-off cell could exhaust memory before any limit is checked.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from ecotone.base import limits
from ecotone.io import cells


@dataclass
class Scan:
    """The extent of a sheet, and its error cells by (row, column), counted from 1."""

    source: str
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    height: int = 0
    width: int = 0
    characters: int = 0

    def include(self, row: int, column: int, characters: int) -> None:
        self.height, self.width = max(self.height, row), max(self.width, column)
        self.characters += characters
        remedy = "Look for stray cells far from the table."
        limits.TABLE_ROWS.check(self.height, self.source, remedy)
        limits.TABLE_CELLS.check(self.height * self.width, self.source, remedy)
        limits.TABLE_BYTES.check(self.characters, self.source)


def scan_xlsx(archive: ZipFile, sheet: str, source: str) -> Scan:
    """Scan one sheet of an Excel workbook."""
    scan = Scan(source)
    lengths = _shared_string_lengths(archive)
    row = 0
    for element in _elements(archive, _sheet_member(archive, sheet), "row"):
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            line, column = _position(cell.get("r")) or (row, column + 1)
            parts = {_local(part.tag): part.text or "" for part in cell}
            if not parts:
                continue
            kind, value = cell.get("t"), parts.get("v", "")
            scan.include(line, column, lengths[int(value)] if kind == "s" and value else 0)
            if kind == "e":
                scan.errors[line, column] = _error_text(value)
            elif "f" in parts and not value and kind not in ("str", "inlineStr"):
                scan.errors[line, column] = cells.UNCALCULATED
    return scan


def scan_ods(archive: ZipFile, source: str) -> dict[str, Scan]:
    """Scan all sheets of an OpenDocument workbook, since calamine loads them all at once."""
    scans = {}
    scan, row, total = Scan(source), 0, 0
    for element in _elements(archive, "content.xml", "table-row", "table"):
        attributes = _attributes(element)
        if _local(element.tag) == "table":
            scans[attributes.get("name", "")] = scan
            total += scan.height * scan.width
            limits.TABLE_CELLS.check(total, source)
            scan, row = Scan(source, characters=scan.characters), 0
        else:
            rows = range(row + 1, row + 1 + int(attributes.get("number-rows-repeated", 1)))
            _scan_ods_row(element, rows, scan)
            row = rows.stop - 1
    return scans


def _scan_ods_row(element: Element, rows: range, scan: Scan) -> None:
    columns = range(1, 1)
    for cell in element:
        attributes = _attributes(cell)
        columns = range(columns.stop, columns.stop + int(attributes.get("number-columns-repeated", 1)))
        if not (len(cell) or attributes.keys() & {"value-type", "formula"}):
            continue
        text = "".join(cell.itertext()).strip()
        spaces = sum(int(_attributes(part).get("c", 0)) for part in cell.iter())
        length = len(text) + spaces + len(attributes.get("string-value", ""))
        scan.include(rows.stop - 1, columns.stop - 1, length * len(rows) * len(columns))
        failed = any(name.endswith("value-type") and value == "error" for name, value in cell.items())
        if failed or ("formula" in attributes and cells.is_error(text)):
            scan.errors.update(((row, column), _error_text(text)) for row in rows for column in columns)


def _error_text(text: str) -> str:
    return text if cells.is_error(text) else "#ERROR!"


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _elements(archive: ZipFile, member: str, *tags: str) -> Iterator[Element]:
    """Yield the elements with these tags as they end, and free each one afterwards."""
    actual = next((name for name in archive.namelist() if name.casefold() == member.casefold()), member)
    with archive.open(actual) as stream:
        for _, element in iterparse(stream):
            if _local(element.tag) in tags:
                yield element
                element.clear()


def _shared_string_lengths(archive: ZipFile) -> list[int]:
    member = "xl/sharedstrings.xml"
    if member not in map(str.casefold, archive.namelist()):
        return []
    return [sum(map(len, item.itertext())) for item in _elements(archive, member, "si")]


def _sheet_member(archive: ZipFile, sheet: str) -> str:
    sheets = map(_attributes, _elements(archive, "xl/workbook.xml", "sheet"))
    identifier = {entry["name"]: entry["id"] for entry in sheets}[sheet]
    relations = map(_attributes, _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship"))
    target = {entry["Id"]: entry["Target"] for entry in relations}[identifier]
    return posixpath.normpath(posixpath.join("/xl", target.removeprefix("xl/"))).lstrip("/")


def _position(reference: str | None) -> tuple[int, int] | None:
    """Turn a reference such as 'AB12' into a row and a column."""
    match = re.fullmatch(r"([A-Z]+)(\d+)", (reference or "").upper())
    if match is None:
        return None
    column = 0
    for letter in match[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]), column
