import csv
import io
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecotone.base import limits
from ecotone.base.errors import EcotoneWarning, InputError
from ecotone.io.decoding import decode
from ecotone.io.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::ecotone.base.errors.EcotoneWarning")

CLEAN = "name,mass\nGadus morhua,1250.5\nMüller's smelt,0.25\nNA,3\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "fish.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


def assert_is_the_clean_table(table):
    assert table.text("name") == ["Gadus morhua", "Müller's smelt", "NA"]
    assert table.numbers("mass").tolist() == [1250.5, 0.25, 3]


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "padded": CLEAN.replace(",", " ,\xa0").replace("s m", "s\xa0 m"),
    "padded quotes": CLEAN.replace("Gadus morhua,", ' "Gadus morhua" , '),
    "trailing separators": CLEAN.replace("\n", ",,\n") + ",,,\n",
    "empty rows and columns": "\n\n".join("," + line.replace(",", ",,") for line in CLEAN.splitlines()),
    "comments": '# a 5" net, towed\n' + CLEAN + "# end\n",
    "header case": CLEAN.replace("name,mass", "NAME,Mass."),
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "german thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "french thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1\u202f250"),
    "spaces": 'name mass\n"Gadus morhua" 1250.5\n"Müller\'s smelt"\t0.25\n  NA   3\n',
    "aligned": "name            mass\nGadus morhua    1250,5\nMüller's smelt  0,25\nNA              3\n",
    "r row names": 'name mass\n1 "Gadus morhua" 1250.5\n2 "Müller\'s smelt" 0.25\n3 NA 3\n',
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_ways_of_saving_give_the_same_table(read, content):
    assert_is_the_clean_table(read(content))


NOTICED = {
    "cp1252": (CLEAN.encode("cp1252"), "read as Windows-1252.*Line 3 then has 'Müller"),
    "title": ("Fish of the bay,\n,\n" + CLEAN, "line 1: left out as a title"),
    "metadata": ("Exported,yesterday\nBy,Ann\n\n" + CLEAN, "lines 1, 2: left out as a title"),
    "group names": ("fish,fish\n" + CLEAN, "line 1: left out as a title"),
    "title with commas": ("Fish, 2020\n" + SAME["decimal commas"], "line 1: left out as a title"),
    "footnote": (CLEAN + "\nSource: a survey\n", "line 6: left out as a total or footnote"),
    "total": (CLEAN + "Total,1253.75\n", "line 5: left out as a total"),
    "row commented out": (CLEAN + "#Pike,4\n", "line 5: left out as a comment"),
}


@pytest.mark.parametrize(("content", "notice"), NOTICED.values(), ids=NOTICED)
def test_what_is_assumed_or_left_out_is_named(read, content, notice):
    with pytest.warns(EcotoneWarning, match=notice):
        assert_is_the_clean_table(read(content))


REFUSED = [
    ("", "it is empty"),
    ("a,b\n1,2\n\n3,x\n", r"fish.csv, line 4, column 'b': 'x' is not a number\."),
    ('a,b\n"two\nlines",2\n3,\n', "line 4, column 'b': a number is needed, but the cell is empty"),
    ("a,b\n1,inf\n", "'inf' is not a finite number"),
    ("a,b\n1,1e999\n", "'1e999' is not a finite number"),
    ("a,b\n1,10²\n", "'10²' is not a number"),
    ("a,b\n1,1_0\n", "'1_0' is not a number"),
    ("a;b\n1;2,5\n2;3.5\n", "line 3, column 'b': the column mixes decimal points and commas"),
    ("a;b\n1;1.234\n", "'1.234' could mean 1.234 or 1234"),
    ("a\tb\n1\t1,234\n", "'1,234' could mean 1.234 or 1234"),
    ("a,b\n1,2,5\n2,3,5\n", "line 2: there are 3 cells, but the header has 2"),
    ("a b c\n1 2 3\n4 5\n", "line 3: there are 2 cells, but the header has 3"),
    ('a,b\n1,2\n"3,4\n5,6\n', "line 3: a quotation mark"),
    ("a,c\n1,2\n", "no column 'b'. The columns are 'a', 'c'"),
    ("b,b\n1,2\n", "more than one column is named 'b'"),
    ("1,2\n3,4\n", "line 1: the table starts with numbers"),
    ("<html><table>", "web page or document"),
    (b"a,b\n1,2\n3,\0", "line 3: there is a NUL character"),
    ("a,b\né,ü\n".encode() + b"\xe9,2\n", "line 3: the text mixes UTF-8 with another encoding"),
    (b"a,b\n\x81,2\n", "line 2: the text is neither UTF-8 nor cp1252"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_errors_name_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers("b")


def test_options_settle_what_the_file_leaves_open(read):
    assert read("a;b\n1;1.234\n", decimal=",").numbers("b")[0] == 1234
    assert read("a;b\n1;1.234\n", decimal=".").numbers("b")[0] == 1.234
    assert read("b\n1,5\n2,5\n", separator=";").numbers("b").tolist() == [1.5, 2.5]
    assert read("a,b\nТреска,1\n".encode("cp1251"), encoding="cp1251").text("a") == ["Треска"]
    for option, message in [("encoding", "no encoding"), ("separator", "one character"), ("sheet", "text file")]:
        with pytest.raises(InputError, match=message):
            read(CLEAN, **{option: "rot13"})


def test_other_columns_settle_a_doubtful_mark(read):
    assert read("a;b\n0,5;1,234\n").numbers("b")[0] == 1.234
    with pytest.warns(EcotoneWarning, match="'1.234' was read as 1234"):
        assert read("a;b\n0,5;1.234\n").numbers("b")[0] == 1234


def test_missing_values_are_nan_on_request_but_error_cells_never(read):
    table = read("a,b\n1,NA\n2,\n#N/A,−4\n")
    np.testing.assert_array_equal(table.numbers("b", allow_missing=True), [np.nan, np.nan, -4])
    for call in (lambda: table.numbers("a", allow_missing=True), lambda: table.text("a")):
        with pytest.raises(InputError, match="line 4, column 'a': the cell holds the spreadsheet error #N/A"):
            call()


def test_a_truncated_row_is_named(read):
    with pytest.warns(EcotoneWarning, match="line 3: fewer than 3 cells"):
        read("a,b,c\n1,2,3\n4,5")


def test_find_prefers_the_exact_name(read):
    table = read("K,k,Body mass (kg),L_inf,l_inf\n1,2,3,4,5\n")
    assert [table.find(name) for name in ("K", "k", "body_mass_kg", "Linf", "r")] == [
        "K", "k", "Body mass (kg)", "L_inf", None,
    ]  # fmt: skip
    with pytest.raises(InputError, match="could be the column 'L_inf' or 'l_inf'"):
        table.find("LINF")


def test_find_keeps_the_order_of_synonyms(read):
    table = read("diet,Prey,T,year\na,b,1,2\n")
    assert [table.find("prey", "diet"), table.find("t", "year"), table.find("t", "date")] == ["Prey", "year", "T"]


@pytest.mark.parametrize(
    ("content", "columns", "rows"),
    [
        ("# t x\n0 1.5\n1 2.5\n", ("t", "x"), 2),
        ("#,name\n1,cod\n", ("#", "name"), 1),
        ("id,n\n#1,4\n#2,5\n", ("id", "n"), 2),
        ("species\nGadus morhua\nClupea harengus\n", ("species",), 2),
        ("site,1990,1991\nbay,1,2\nreef,3,4\n", ("site", "1990", "1991"), 2),
        ("a,b\nx,y\n\nz,w\nu,v\n", ("a", "b"), 3),
        ("a,b\nx,1\n\ny,unknown\nz,2\nu,3\nv,4\n", ("a", "b"), 5),
        (",x\ncod,1\nling,2\n", ("column 1", "x"), 2),
        ("year,area,n\n1,bay,2\n1,Total,2\n2,bay,3\n2,Total,3\n", ("year", "area", "n"), 4),
    ],
)
def test_unusual_tables_keep_their_header_and_rows(read, content, columns, rows):
    table = read(content)
    assert (table.columns, len(table)) == (columns, rows)


def test_expected_names_find_the_header_in_a_table_of_text(read):
    with pytest.warns(EcotoneWarning, match="title"):
        assert read("By,Ann\ngenus,family\nGadus,Gadidae\n", expect=["genus", "family"]).text(0) == ["Gadus"]


def test_limits_and_unreadable_paths(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="2,000,000 rows"):
        read("a\n" + "1\n" * (limits.TABLE_ROWS.most + 1))
    with pytest.raises(InputError, match="30,000,000 cells"):
        read("a," * 10_000 + "\n" + "1,2\n" * 4_000, separator=",")
    with pytest.raises(InputError, match="no such file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_table(tmp_path)
    monkeypatch.setattr(limits, "TABLE_BYTES", limits.Limit(10, "bytes in a table"))
    with pytest.raises(InputError, match="10 bytes"):
        read(CLEAN)


def test_a_byte_order_mark_overrules_the_option():
    assert decode("é".encode("utf-16"), "file", "cp1252") == "é"


names = st.from_regex(r'[a-zé]{5}[a-z,;"|]{0,4}( [a-z]{1,4})?', fullmatch=True)
values = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.lists(st.tuples(names, values, values), min_size=1, max_size=8),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_written_tables_come_back_exactly(read, rows, separator, decimal, line_end, encoding):
    rows = [("first", 0.5, 0.5), *rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end)
    writer.writerow(["name", "x", "y"])
    writer.writerows([name, *(repr(value).replace(".", decimal) for value in pair)] for name, *pair in rows)
    table = read(text.getvalue().encode(encoding))
    assert list(zip(table.text("name"), table.numbers("x"), table.numbers("y"), strict=True)) == rows


@given(st.binary(max_size=60) | st.text('ab1.,;"# \t\n\r', max_size=60))
def test_any_content_gives_a_table_or_a_message(read, content):
    try:
        with warnings.catch_warnings(action="ignore", category=EcotoneWarning):
            table = read(content)
            for position in range(len(table.columns)):
                assert len(table.numbers(position, allow_missing=True)) == len(table)
    except InputError as error:
        assert "fish.csv" in str(error)
