import zipfile

import openpyxl
import pytest

from ecotone.base import limits
from ecotone.base.errors import EcotoneWarning, InputError
from ecotone.io.tables import read_table

FISH = [["name", "mass"], ["cod", 1.234], ["NA", 7]]


def workbook(folder, cells=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for reference, value in dict(cells).items():
        book.worksheets[0][reference] = value
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def open_document(folder, rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(folder / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces} xmlns:calcext="urn:calcext"><office:body><office:spreadsheet>'
            f'<table:table table:name="data">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return folder / "book.ods"


def ods_row(*cells, repeat=1):
    return f'<table:table-row table:number-rows-repeated="{repeat}">{"".join(cells)}</table:table-row>'


def ods_text(text):
    return f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'


def ods_number(value, repeat=1):
    return (
        f'<table:table-cell office:value-type="float" office:value="{value}" table:number-columns-repeated="{repeat}"/>'
    )


def test_stored_numbers_are_not_mistaken_for_thousands(tmp_path):
    table = read_table(workbook(tmp_path, data=[*FISH, [3, "2,5"]]))
    assert table.numbers("mass").tolist() == [1.234, 7, 2.5]
    assert table.text("name") == ["cod", "NA", "3"]


def test_a_table_may_stand_anywhere_below_a_title(tmp_path):
    path = workbook(tmp_path, data=[["Survey"], [], *([None, *row] for row in FISH)])
    with pytest.warns(EcotoneWarning, match="row 1: left out as a title"):
        table = read_table(path)
    assert table.columns == ("name", "mass")
    assert table.where(1, "mass").endswith("book.xlsx, sheet 'data', row 5, column 'mass'")


@pytest.mark.parametrize(("value", "message"), [("#DIV/0!", "error #DIV/0!"), ("=1+1", "formula but no result")])
def test_cells_that_calamine_returns_as_empty_are_refused(tmp_path, value, message):
    table = read_table(workbook(tmp_path, {"B4": value}, data=FISH))
    with pytest.raises(InputError, match=f"sheet 'data', row 4, column 'mass': .*{message}"):
        table.numbers("mass", allow_missing=True)


def test_choice_of_sheet(tmp_path):
    path = workbook(tmp_path, notes=[["Read me"], ["first"]], fish=FISH, birds=[["kind", "n"], ["tern", 2]])
    with pytest.warns(EcotoneWarning, match="read the sheet 'fish', not 'notes', 'birds'"):
        assert read_table(path).columns == ("name", "mass")
    with pytest.warns(EcotoneWarning, match="read the sheet 'birds'"):
        read_table(path, expect=["kind", "n"])
    assert read_table(path, sheet="Birds").columns == read_table(path, sheet=3).columns == ("kind", "n")
    with pytest.raises(InputError, match="no sheet 'brids'. Did you mean 'birds'"):
        read_table(path, sheet="brids")


def test_workbooks_that_expand_hugely_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="30,000,000 cells.*stray cells"):
        read_table(workbook(tmp_path, {"XFD1048576": 1}, data=FISH))
    with pytest.raises(InputError, match="30,000,000 cells"):
        read_table(open_document(tmp_path, ods_row(ods_number(1, repeat=1000), repeat=1_000_000)))
    monkeypatch.setattr(limits, "TABLE_BYTES", limits.Limit(50_000, "bytes in a table"))
    with pytest.raises(InputError, match="50,000 bytes"):
        read_table(workbook(tmp_path, data=[["x" * 1000]] * 100))


def test_a_truncated_workbook_is_named_as_damaged(tmp_path):
    path = workbook(tmp_path, data=FISH)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read_table(path)


def test_open_document_with_repeats_and_an_error(tmp_path):
    error = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    rows = (
        ods_row(ods_text("a"), ods_text("b"))
        + ods_row(ods_number(1.5, repeat=2), repeat=2)
        + ods_row(ods_number(2), error)
        + ods_row('<table:table-cell table:number-columns-repeated="1024"/>', repeat=1_000_000)
    )
    table = read_table(open_document(tmp_path, rows))
    assert table.numbers("a").tolist() == [1.5, 1.5, 2]
    with pytest.raises(InputError, match="row 4, column 'b': .*#DIV/0!"):
        table.numbers("b", allow_missing=True)
