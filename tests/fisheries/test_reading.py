"""Tables as people keep them give the results of clean ones, or a message that names the cause."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ecotone as eco
from ecotone.fisheries.headings import unit_in
from ecotone.fisheries.methods import METHODS
from ecotone.views.estimate import VIEW


def same(one, other):
    assert one.estimate.values == approx(other.estimate.values, rel=1e-7, nan_ok=True)


@pytest.mark.parametrize(
    ("age", "length"),
    [("AGE", "Fork Length (cm)"), ("Age [yr]", "TL"), ("otolith_age", "totalLengthMM"), ("Alter", "Länge in cm")],
)
def test_columns_are_found_by_their_usual_names(fish, age, length):
    other = fish.rename(columns={"age": age, "length_cm": length}).assign(stage=1, sample_size=3, length_sd=2)
    same(eco.estimate("growth", other), eco.estimate("growth", fish))


@pytest.mark.parametrize(
    ("heading", "role", "unit"),
    [
        ("length_in", "length", "in"),
        ("Length in mm", "length", "mm"),
        ("length in sample", "length", ""),
        ("TLMM", "length", "mm"),
        ("Length (m)", "length", "m"),
        ("length_M", "length", ""),
        ("Weight (lbs)", "weight", "lb"),
        ("AgeMonths", "age", "month"),
    ],
)
def test_units_in_headings(heading, role, unit):
    assert unit_in(heading, role) == unit


def test_ages_in_months_become_years(fish):
    months = fish.assign(age=fish.age * 12)
    same(eco.estimate("growth", months, units={"age": "months"}), eco.estimate("growth", fish))
    same(eco.estimate("growth", months.rename(columns={"age": "age_months"})), eco.estimate("growth", fish))


def test_units_in_a_row_of_their_own_or_in_the_cells(fish):
    bare = fish.rename(columns={"length_cm": "length"})[["age", "length"]]
    in_a_row = pd.concat([pd.DataFrame({"age": ["(months)"], "length": ["[mm]"]}), bare.assign(age=bare.age * 12)])
    in_cells = bare.assign(length=bare.length.map("{} mm".format))
    for each in (in_a_row, in_cells):
        same(result := eco.estimate("growth", each), eco.estimate("growth", fish))
        assert result.length_unit == "mm"


def test_a_spreadsheet_export_names_its_dropped_lines(fish, tmp_path):
    fish.loc[[3, 7], "length_cm"] = np.nan
    text = fish.to_csv(sep=";", decimal=",", index=False, na_rep="NA")
    (tmp_path / "a.csv").write_text("Seeforelle, Frühjahr\n\n" + text, encoding="utf-16")
    result = eco.estimate("growth", tmp_path / "a.csv")
    same(result, eco.estimate("growth", fish.dropna()))
    assert "a.csv, lines 7, 11: dropped 2 rows of 600 with no value for 'length_cm'" in result.notes
    assert result.dropped_line.values.tolist() == [7, 11]


def test_plus_marks_a_last_group_or_a_custom(fish):
    same(eco.estimate("growth", fish.assign(age=fish.age.map("{}+".format))), eco.estimate("growth", fish))
    grouped = fish.assign(age=[age if age < 9 else "9+" for age in fish.age])
    same(eco.estimate("growth", grouped), eco.estimate("growth", fish[fish.age < 9]))
    with pytest.raises(eco.InputError, match="greatest age is unknown"):
        eco.estimate("mortality", grouped)


@pytest.mark.parametrize(
    ("young", "ripe", "options"),
    [
        (["no"], ["Yes", "YES"], {}),
        ([False], [True], {}),
        (["I"], ["M"], {}),
        (["0.0"], ["1.0"], {}),
        (["Juvenile", "IMM"], ["ripe", "spent", "MT"], {}),
        (["I", "II"], ["III", "IV"], {"mature": "iii,IV"}),
        ([1], [2, 3, 4], {"immature": 1}),
    ],
)
def test_maturity_in_any_spelling(fish, young, ripe, options):
    labels = [(ripe if flag else young)[i % len(ripe if flag else young)] for i, flag in enumerate(fish.mature)]
    result = eco.estimate("ogive", fish.assign(mature=["Unknown", *labels[1:]]), **options)
    same(result, eco.estimate("ogive", fish[1:]))
    assert "dropped 1 row" in result.notes


def test_maturity_as_counts_or_shares(fish):
    fish["length_cm"] = fish.length_cm // 2 * 2 + 1
    table = fish.groupby("length_cm").mature.agg(mature="sum", n="size")
    tables = (
        table,
        table.assign(mature=(table.mature / table.n).round(3)),
        table.assign(immature=table.n - table.mature).drop(columns="n"),
        fish.groupby(["length_cm", "mature"]).size().rename("count").reset_index(),
        table.rename(index=lambda middle: f"{middle - 1:g}-{middle + 1:g}"),
        fish.assign(number=range(600)),
        fish.assign(number=range(600)).sort_values("length_cm"),
    )
    for each in tables:
        same(eco.estimate("ogive", each), eco.estimate("ogive", fish))


def test_gillnet_tables_wide_long_or_by_fish(nets):
    long = nets.melt("length_cm", var_name="mesh", value_name="catch")
    worded, long = long, long.assign(mesh=long.mesh.str[5:].astype(float))
    tables = (
        worded.rename(columns={"catch": "whitefish"}),
        long,
        long[long.catch > 0],
        long.loc[long.index.repeat(long.catch), ["mesh", "length_cm"]],
        nets.replace(0, np.nan),
        nets.rename(columns=lambda name: name.replace("mesh_", "").replace(".", ",")).assign(Total=1).iloc[:, ::-1],
        nets.rename(columns={"mesh_35.5": "Mesh 35 1/2"}),
    )
    for each in tables:
        same(eco.estimate("select", each), eco.estimate("select", nets))
    numbered = nets.set_axis(["length", "net1", "net2", "net3", "net4"], axis=1)
    with pytest.raises(eco.InputError, match="may number the meshes"):
        eco.estimate("select", numbered)
    same(eco.estimate("select", numbered, meshes="25,30,35.5,45"), eco.estimate("select", nets))


def test_an_empty_cell_among_zeros_is_left_out(nets):
    whole = eco.estimate("select", nets, curve="normal_fixed")
    nets.iloc[3, 2] = np.nan
    result = eco.estimate("select", nets, curve="normal_fixed")
    assert "dropped 1 cell" in result.notes
    assert result.df == whole.df - 1
    assert result.abundance.values[3] == approx(whole.abundance.values[3], rel=0.15)


@pytest.mark.parametrize(
    "text",
    [
        "0,1,5\n0.3,0,0\n0,0.5,0.2\n",
        "0;1;5\n0,3;0;0\n0;0,5;0,2\n",
        ",1,5,\n0.3,,,\n,0.5,0.2,\n",
        "a,b,c\n0,1,5\n0.3,0,0\n0,0.5,0.2\n",
        ",1,2,3\n1,0,1,5\n2,0.3,0,0\n3,0,0.5,0.2\n",
        "0,1,2\n0,1,5\n0.3,0,0\n0,0.5,0.2\n",
        "stage,egg,young,adult\nadult,,0.5,0.2\negg,,1,5\nyoung,0.3,,\n",
        "egg,young,adult,stage,remark\n0,1,5,egg,guessed\n0.3,0,0,young,\n0,0.5,0.2,adult,\n",
        "from,to,value\negg,young,0.3\nyoung,egg,1\nyoung,adult,0.5\nadult,egg,5\nadult,adult,0.2\n",
        "row,col,value\n1,0,0.3\n0,1,1\n2,1,0.5\n0,2,5\n2,2,0.2\n",
    ],
)
def test_matrices_in_any_layout(tmp_path, text):
    (tmp_path / "A.csv").write_text(text)
    assert eco.estimate("matrix", tmp_path / "A.csv").matrix.values.tolist() == [[0, 1, 5], [0.3, 0, 0], [0, 0.5, 0.2]]


@pytest.mark.parametrize("spelling", ["{}-06-30", "30.06.{}", "June 30, {}", "6/30/{}"])
def test_dates_count_by_their_year(landings, spelling):
    dated = landings.assign(year=landings.year.map(spelling.format)).rename(columns={"year": "Date"})
    same(eco.estimate("regression", dated), eco.estimate("regression", landings))


def test_picking_a_site_picks_its_covariate_too(landings):
    both = pd.concat([landings.assign(site="A"), landings.assign(site="B", flow=1.5 * landings.flow[::-1].values)])
    same(eco.estimate("regression", both, where={"site": "A"}), eco.estimate("regression", landings))


AGES, RATES = [1, 2, 3, 4], [9.5, 4.2, 2.2, 1.1]
YEARS = [2000, 2001, 2002, 2003]


@pytest.mark.parametrize(
    ("method", "table", "options", "message"),
    [
        ("growht", None, {}, "Did you mean 'growth'"),
        ("growth", None, {}, "needs data"),
        ("growth", {"age": AGES, "girth": AGES}, {}, "no column for 'length'. The columns are 'age', 'girth'"),
        ("growth", {"age": AGES, "fl": AGES, "tl": AGES}, {}, "any of the columns 'fl', 'tl'"),
        ("growth", {"age": AGES, "tl": AGES}, {"columns": {"length": "x"}}, "no column 'x'. The columns are"),
        ("growth", {"age": AGES, "tl": AGES}, {"columns": {"lenght": "tl"}}, "Did you mean 'length'"),
        ("growth", {"age": AGES, "tl": AGES}, {"columns": {"length": "tl", "age": "tl"}}, "two roles"),
        ("growth", {"age": AGES, "tl": AGES}, {"ages": (1, 3)}, "no option 'ages'"),
        ("growth", {"age": AGES, "tl": [1, -999, 3, 4]}, {}, "row 2, column 'tl'.*code for a missing value"),
        ("growth", {"age": AGES, "tl": ["1 cm", "20 mm", "3 cm", "4 cm"]}, {}, "mixes the units 'cm', 'mm'"),
        ("growth", {"age": AGES, "tl_cm": [1, "20 mm", 3, 4]}, {}, "row 2.*mixes the units"),
        ("growth", {"age": [1, 1, 2, 2], "tl": AGES}, {}, "3 different ages"),
        ("growth", {"age": [None] * 4, "tl": AGES}, {}, "every row lacks"),
        ("growth", {"age": AGES, "tl": AGES}, {"units": {"length": "ell"}}, "one of mm, cm"),
        ("catch-curve", {"age": AGES, "n": RATES}, {"estimator": "chapman-robson"}, "need counts.*catch rates"),
        ("catch-curve", {"age": AGES, "cpue": [9, 5, 3, 1]}, {"estimator": "poisson"}, "need counts.*catch rates"),
        ("catch-curve", {"age": AGES, "north": RATES, "south": RATES}, {}, "'north', 'south'"),
        ("catch-curve", {"age": AGES, "n": [0] * 4}, {}, "every catch is zero"),
        ("catch-curve", {"age": AGES, "n": RATES}, {"ages": "4:2"}, "LOW:HIGH"),
        ("select", {"length": AGES, "m20": RATES, "m30": RATES}, {}, "needs counts.*catch rates"),
        ("select", {"length": AGES, "m20": [1, 3, 9, 20], "m30": [20, 9, 3, 1]}, {}, "no curve with a peak"),
        ("select", {"length": AGES, "m20": [5, 5, 0, 0], "m30": [0, 0, 5, 5]}, {}, "no curve with a peak"),
        ("ogive", {"length": AGES, "maturity": [1, 2, 1, 2]}, {}, "not clear which of '1', '2'"),
        ("ogive", {"length": AGES, "maturity": list("FMFM")}, {}, "not clear which"),
        ("ogive", {"length": AGES, "maturity": [1] * 4}, {}, "all 4 fish are mature"),
        ("ogive", {"length": [1, 2], "mature": [1, 2], "n": [1e9, 3]}, {}, "the limit is"),
        ("pmrn", {"age": [1, 1, 2, 2], "length": [1, 2, 3, 5], "mature": [0, 0, 1, 1]}, {}, "complete separation"),
        ("pmrn", {"age": [1, 1, 2, 2], "length": [1, 3, 2, 5], "mature": [0, 1, 0, 1]}, {}, "complete separation"),
        ("pmrn", {"age": [1, 1, 2, 2], "length": [1, 3, 2, 5], "mature": [0, 1, 1, 1]}, {}, "complete separation"),
        ("mortality", None, {"t_max": -1}, "above 0"),
        ("mortality", None, {}, "t_max"),
        ("transitions", None, {"L_inf": 40}, "both L_inf and k"),
        ("transitions", None, {"L_inf": 40, "k": 0.3, "edges": [3, 2, 5]}, "must rise"),
        ("transitions", None, {"L_inf": 40, "k": 0.3, "width": 1e-9}, "the limit is"),
        ("matrix", [[1, 2, 3], [1, 2, 3]], {}, "square"),
        ("matrix", {"a": [0, 1], "b": [1, 2], "c": [3, 1]}, {}, "square"),
        ("matrix", [[1, 2], [-1, 0]], {}, "row 2: the entries"),
        ("matrix", {"row": [1, 1], "col": [1, 1], "value": [1, 2]}, {}, "given twice"),
        ("matrix", [[[1]], [[2]]], {}, "holds 2 matrices"),
        ("matrix", [[1, 2], [1, 0]], {"fecundity": "1,3"}, "ROWS,COLUMNS"),
        ("stochastic-growth", [[[1]], [[2]]], {"probabilities": [1, 1]}, "sum of 1"),
        ("stochastic-growth", [[[1]], [[0]]], {}, "kill every individual"),
        ("regression", {"year": [2000, 2001, 2001, 2002], "catch": AGES, "q": RATES}, {}, "rows 2, 3.*twice"),
        ("regression", {"year": YEARS, "catch": [1, 0, 2, 3], "q": RATES}, {"log": True}, "row 2.*no logarithm"),
        ("regression", {"year": YEARS, "catch": AGES, "q": RATES}, {"lags": 3}, "at no lag"),
        ("regression", {"year": YEARS, "catch": AGES, "q": RATES, "T": RATES}, {}, "covariate could be"),
        ("autocorrelation", {"year": YEARS, "catch": [2] * 4}, {}, "never changes"),
    ],
)
def test_bad_input_gets_its_own_message(method, table, options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.estimate(method, table, **options)


def test_zeros_under_a_logarithm_are_dropped_by_name(fish):
    fish.loc[4, "weight_g"] = 0
    assert "row 5: dropped 1 row with a length or weight of zero" in eco.estimate("length-weight", fish).notes


CELLS = st.sampled_from([0, 1, 1, 2, 2, 3, 4, 5, 7, 12, 40, 0.5, 1e4, None])
HEADINGS = {
    "select": ["length", "m20", "m30", "m45"],
    "catch-curve": ["age", "catch"],
    "matrix": ["a", "b", "c", "d"],
    "regression": ["year", "catch", "flow"],
    "autocorrelation": ["year", "catch"],
}


@pytest.mark.parametrize("method", [name for name in METHODS if name != "stochastic-growth"])
@settings(max_examples=8)
@given(rows=st.lists(st.tuples(CELLS, CELLS, CELLS, CELLS), min_size=4, max_size=9))
def test_any_small_table_gives_a_result_or_a_message(method, rows):
    names = HEADINGS.get(method, ["age", "length", "weight", "mature"])
    table = (
        pd.DataFrame(rows[:4] if method == "matrix" else rows, dtype=float)
        .iloc[:, : len(names)]
        .set_axis(names, axis=1)
    )
    table = table.assign(
        **{name: table.index if name == "year" else table[name] > 2 for name in {"year", "mature"} & {*names}}
    )
    try:
        result = eco.estimate(method, table, **({"bootstrap": 3, "seed": 0} if method == "pmrn" else {}))
    except eco.EcotoneError:
        return
    assert VIEW.findings(result)
    assert np.isfinite(result.estimate).all() or result.notes or method in ("matrix", "autocorrelation")


def test_a_code_for_a_missing_value_in_a_series_is_refused():
    series = {"year": range(2001, 2007), "landings": [3, 4, 6, 2, 3, 5], "flow": [4, -999, 5, 7, 3, 4]}
    with pytest.raises(eco.InputError, match="-999 looks like a code"):
        eco.estimate("regression", series)
