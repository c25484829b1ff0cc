import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecotone import DataFile, EcotoneWarning, InputError
from ecotone.io.dates import read_dates
from ecotone.io.selecting import select_rows
from ecotone.io.tables import as_table
from ecotone.io.times import Clock, table_times

SPELLINGS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%d %B %Y", "%d-%b-%Y"),
    *("%B %d, %Y", "%b. %d %Y", "%A, %B %d, %Y", "%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00:00+01:00", "%d%b%Y"),
    *("%m/%d/%Y 12:00 AM", "%Y年%m月%d日", "%a %b %d 00:00:00 %Y", "%G-W%V-%u", "%Y.%m.%d.", "%d. %m. %Y"),
]


def read(texts, order=None):
    return read_dates(texts, lambda row: f"row {row}", order)


@given(st.lists(st.dates(dt.date(1000, 1, 1), dt.date(2999, 1, 1)), max_size=5), st.sampled_from(SPELLINGS))
def test_every_spelling_gives_the_same_days(days, spelling):
    days = [*days, dt.date(2020, 3, 31)]
    assert read([day.strftime(spelling) for day in days]).moments.astype("datetime64[D]").tolist() == days


@given(st.lists(st.text("0123456789-/. :TWQjanmar", max_size=14), min_size=1, max_size=3))
@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
def test_any_text_is_read_or_refused(texts):
    try:
        assert len(read(texts).moments) == len(texts)
    except InputError as error:
        assert str(error).startswith("row ")


@pytest.mark.parametrize(
    ("text", "day", "period"),
    [
        ("3. März 2021", "2021-03-03", "day"),
        ("1er août 2021", "2021-08-01", "day"),
        ("5 de mayo de 2021", "2021-05-05", "day"),
        ("March 2nd, 2021", "2021-03-02", "day"),
        ("02.03.2021", "2021-03-02", "day"),
        ("2021-03", "2021-03-01", "month"),
        ("03/2021", "2021-03-01", "month"),
        ("Sept 2021", "2021-09-01", "month"),
        ("2021Q3", "2021-07-01", "quarter"),
    ],
)
def test_words_and_periods(text, day, period):
    found = read([text])
    assert (found.moments[0], found.period) == (np.datetime64(day), period)


def test_ambiguous_and_impossible_dates_are_named():
    with pytest.raises(InputError, match="row 1: '01/02/2024' could be 2024-02-01 or 2024-01-02.*--dates dmy"):
        read(["01/01/2024", "01/02/2024"])
    assert str(read(["01/02/2024"], "mdy").moments[0])[:10] == "2024-01-02"
    with pytest.raises(InputError, match="row 2: '02/30/2024' is not a date in the order dmy"):
        read(["13/01/2024", "14/01/2024", "02/30/2024"])


def test_short_years_and_day_numbers_get_a_notice():
    with pytest.warns(EcotoneWarning, match="read as 1965 to 2004"):
        read(["13-Jan-65", "13-Jan-99", "13-Jan-04"])
    with pytest.warns(EcotoneWarning, match="day number, 2024-01-01"):
        read(["45292", "45293"])


def test_time_columns_are_found_and_put_on_a_clock(tmp_path):
    months = table_times(as_table({"Year": [2020, 2020], "Month": ["Jan", "mar"], "x": [1, 2]}))
    assert months.on(Clock("d", "2020-01-01")).tolist() == [0, 60]
    assert months.on(Clock("month", "2020-01-01"), ends=True).tolist() == [1, 3]
    assert months.values.tolist() == [2020, 2020 + 60 / 366]
    hours = table_times(as_table({"T": [20, 21], "Time (h)": [12, 48]}))
    assert hours.on(None, "days").tolist() == [0.5, 2]
    frame = pd.DataFrame({"x": [1, 2]}, index=pd.to_datetime(["2021-01-05 06:00", "2021-01-06 18:00"]))
    times = table_times(as_table(frame))
    assert times.on(times.clock("d", "", "")).tolist() == [0, 1.5]
    (path := tmp_path / "a.csv").write_text("when,x\n01/02/2024,1\n02/02/2024,2\n")
    assert table_times(as_table(DataFile(path, dates="dmy"))).on(Clock("d", "2024-02-01")).tolist() == [0, 1]
    with pytest.raises(InputError, match="no column is called time.*'a', 'b'"):
        table_times(as_table({"a": [1], "b": [2]}))


def test_rows_are_picked_by_text_number_or_range():
    table = as_table({"site": ["A", "b", "a", "c"], "age": [1, 2, 3, 4]})
    for where, ages in [({"site": "a"}, [1, 3]), ({"site": "b,c"}, [2, 4]), ({"Age": "2:3", "site": ["a"]}, [3])]:
        assert select_rows(table, where).numbers("age").tolist() == ages
    with pytest.raises(InputError, match="no row has 'z'.*'A', 'b'"):
        select_rows(table, {"site": "z"})


@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
@pytest.mark.parametrize(
    ("columns", "days"),
    [
        ({"year": [2020, 2021], "DOY": [60, 1]}, [59, 366]),
        ({"year": [2020, 2020], "quarter": ["Q1", "2"]}, [0, 91]),
        ({"year": [2020, 2020], "month": [1, 2], "day": [1, 1], "hour": [6, 12]}, [0.25, 31.5]),
        ({"year": ["2020/21", "2021/22"]}, [0, 366]),
        ({"date": ["Jan-20", "Feb-20"]}, [0, 31]),
        ({"date": ["2020-01-01T00:00+01:00", "2020-01-02T01:00+02:00", "2020-01-02T23:00Z"]}, [0, 1, 2]),
    ],
)
def test_times_in_parts_seasons_and_zones(columns, days):
    assert table_times(as_table(columns)).on(Clock("d", "2020-01-01")).tolist() == days


def test_durations_are_hours_unless_the_heading_says_minutes():
    for heading, minutes in (("Zeit", [30, 2175]), ("time (mm:ss)", [0.5, 36.25])):
        with pytest.warns(EcotoneWarning, match="since the start"):
            assert table_times(as_table({heading: ["0:30", "36:15"]})).on(None, "min") == pytest.approx(minutes)


@pytest.mark.parametrize("texts", [["15-Mar", "22-Mar"], ["Mar 15", "Apr 12"], ["Mar-4", "Mar-15"]])
def test_days_without_a_year_are_refused(texts):
    with pytest.raises(InputError, match="either no year or no day"):
        read_dates(texts, str)


def test_months_and_days_may_have_a_decimal_point():
    table = as_table({"year": ["2013.0", "2013"], "month": ["1.0", "1.2E+01"], "day": ["5.0", "07"]})
    assert table_times(table).moments.astype("datetime64[D]").astype(str).tolist() == ["2013-01-05", "2013-12-07"]
