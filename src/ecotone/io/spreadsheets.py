"""Reading the cells of Excel and OpenDocument workbooks."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from zipfile import ZipFile

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted, suggestion
from ecotone.io.grid import Grid, Row, cell_of, filled_rows
from ecotone.io.sheet_scan import Scan, scan_ods, scan_xlsx

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def workbook_grid(data: bytes, source: str, sheet: str | int | None, wanted: Callable[[Grid], bool]) -> Grid:
    """Read the named sheet. With none named, read the first that is `wanted`, or else that holds a table."""
    with _naming_damage(source):
        book = _Workbook(data, source)
        if sheet is not None:
            return book.grid(_sheet_named(sheet, book.names, source))
        chosen, best = "", (-1, Grid(source, []))
        for name in book.visible:
            grid = book.grid(name)
            rank = 3 if wanted(grid) else bool(grid.rows) + (sum(row.filled > 1 for row in grid.rows) > 1)
            if rank > best[0]:
                chosen, best = name, (rank, grid)
            if rank == 3:
                break
    others = [quoted(name) for name in book.visible if name != chosen]
    note = f"{source}: read the sheet {quoted(chosen)}, not {listing(others)}. Choose another with --sheet."
    return best[1].noting(note) if others else best[1]


class _Workbook:
    """An open workbook whose sheets are checked against the limits before they are loaded."""

    def __init__(self, data: bytes, source: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._source = source
        self._scan = _scanner(data, source) if data.startswith(_ZIP) else None
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def grid(self, name: str) -> Grid:
        source = f"{self._source}, sheet {quoted(name)}"
        scan = self._scan(name, source) if self._scan else Scan(source)
        values = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        table = [list(map(cell_of, row)) for row in values]
        for (row, column), error in scan.errors.items():
            table.extend([] for _ in range(row - len(table)))
            table[row - 1].extend([""] * (column - len(table[row - 1])))
            table[row - 1][column - 1] = error
        grid = Grid(source, [row for row in filled_rows(enumerate(table, 1), source) if not _is_comment(row)])
        if self._scan is None and any("" in row.cells for row in grid.rows):
            return grid.noting(
                f"{source}: in an .xls file, error cells such as #DIV/0! cannot be told from empty ones. "
                "Save it as .xlsx to have them checked."
            )
        return grid


def _is_comment(row: Row) -> bool:
    return row.filled == 1 and row.cells[0].startswith("# ")


def _scanner(data: bytes, source: str) -> Callable[[str, str], Scan]:
    """Check a zipped workbook's size, and return the function that scans a sheet of it."""
    archive = ZipFile(io.BytesIO(data))
    limits.TABLE_BYTES.check(sum(member.file_size for member in archive.infolist()), f"{source}, unpacked")
    if damaged := archive.testzip():
        raise ValueError(f"{damaged} is corrupt")
    if "xl/workbook.xml" in archive.namelist():
        return lambda sheet, where: scan_xlsx(archive, sheet, where)
    if "content.xml" in archive.namelist():
        scans = scan_ods(archive, source)
        return lambda sheet, _: scans[sheet]
    raise InputError(f"{source}: this archive is not an .xlsx or .ods workbook. Save the table as one, or as CSV.")


def _sheet_named(sheet: str | int, names: list[str], source: str) -> str:
    """Find a sheet by its name in any letter case, or by its number, counted from 1."""
    if sheet in names:
        return str(sheet)
    known = {str(number): name for number, name in enumerate(names, 1)}
    if isinstance(sheet, str):
        known |= {name.strip().casefold(): name for name in names}
    if name := known.get(str(sheet).strip().casefold()):
        return name
    raise InputError(f"{source}: there is no sheet {quoted(sheet)}. {suggestion(str(sheet), names)}")


@contextmanager
def _naming_damage(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        if type(error).__name__ == "PasswordError":
            raise InputError(f"{source}: the workbook has a password. Save a copy without one.") from None
        raise InputError(
            f"{source}: the workbook is damaged or incomplete ({quoted(error)}). Save it again, or as CSV."
        ) from error
