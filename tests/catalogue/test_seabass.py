"""Seabass, against an independent calculation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecotone as eco
from ecotone import stocks

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
REFERENCE = json.loads((Path(__file__).parents[1] / "reference/stocks_seabass.json").read_text(encoding="utf-8"))
CYCLE = np.array(REFERENCE["winter_cycle"]["age1_catch_years_0_to_40"])
MODEL = eco.load("seabass")


def test_the_defaults_are_the_reference_s():
    assert eco.load("seabass", **REFERENCE["defaults"]).values["N"] == pytest.approx(MODEL.values["N"], rel=1e-7)


@pytest.mark.parametrize("case", REFERENCE["equilibria"], ids=lambda case: str(case["overrides"]))
def test_equilibria(case):
    model = MODEL.replace(case["overrides"])
    found, run = eco.equilibria(model), eco.simulate(model, 1)
    assert found.stable.values.tolist() == [True, False]
    for name in case.keys() - {"overrides"}:
        assert [found[name][0], *run[name]] == pytest.approx([case[name]] * 3, rel=1e-6)


def test_maximum_catch():
    best = eco.optimize(MODEL, {"F_max": (0, 1)}, maximize="catch_t", workers=1)
    assert best.best[0] == pytest.approx(REFERENCE["msy"]["F_max"], abs=1e-3)
    assert best.objective == pytest.approx(REFERENCE["msy"]["catch_t"], rel=1e-6)


def test_the_catch_follows_a_winter_cycle_by_six_years():
    run, expected = eco.simulate(MODEL.replace(Q_winter_amplitude=30), 199), REFERENCE["winter_cycle"]
    catch, flow = run.catch_t.values[100:], run.winter_discharge.values
    assert np.column_stack([run.recruits, run.catch_t])[:41] == pytest.approx(CYCLE, rel=1e-6)
    assert [catch.min(), catch.max()] == pytest.approx([expected["catch_min"], expected["catch_max"]], rel=1e-6)
    r = [np.corrcoef(catch, flow[100 - lag : 200 - lag])[0, 1] for lag in range(9)]
    assert r == pytest.approx(expected["correlation_catch_vs_discharge_lags_0_to_8_years_100_to_199"], rel=1e-6)


def test_one_flood_on_calendar_years():
    series = {"year": range(1965, 1981), "Q_summer": [150] + [50] * 15}
    run = eco.simulate(eco.load("seabass", forcing={"Q_summer": pd.DataFrame(series)}), 1980, since=1965)
    expected = np.array(REFERENCE["single_flood"]["age1_catch_years_0_to_15"])
    assert np.column_stack([run.recruits, run.catch_t]) == pytest.approx(expected, rel=1e-6)


def test_random_floods():
    chances, catches = zip(
        *((each["flood_probability"], each["mean_catch_t"]) for each in REFERENCE["random_floods"]), strict=True
    )
    grid = eco.sweep(
        MODEL, {"flood_probability": [*chances, 1]}, replicates=20, until=1100, tail=1000, seed=1, workers=1
    )
    assert grid.catch_t.sel(stat="mean").mean("replicate").values == pytest.approx([*catches, 562.828], rel=0.01)


def test_a_weir_acts_from_its_year_on():
    catch = eco.simulate(MODEL.replace(weir_share=0.5, weir_year=2000), 2200, since=1990).catch_t
    assert catch.sel(time=[1990, 2001, 2200]).values == pytest.approx([1007.388, 1007.388, 826.226], rel=1e-6)
    assert catch.sel(time=2002) < 1005


@pytest.mark.parametrize(
    "start",
    [(0.15, 0.015), *(pytest.param(each, marks=pytest.mark.slow) for each in [(0.6, 0.025), (1, 0.01), (0.1, 0.03)])],
)
def test_a_fit_starts_each_trial_at_its_own_equilibrium(start):
    model = MODEL.replace(Q_winter_amplitude=30, F_max=start[0], b_winter=start[1])
    found = eco.fit(model, {"time": np.arange(41), "catch_t": CYCLE[:, 1]}, ["F_max", "b_winter"], starts=1, workers=1)
    assert found.estimate.values == pytest.approx([0.3, 0.02], rel=1e-4)


@settings(max_examples=8)
@given(st.floats(0, 3), st.floats(4, 12), st.floats(0.2, 1.2), st.floats(0, 1))
def test_the_start_is_an_equilibrium_with_fish_only_if_R0_exceeds_one(F_max, z0, gamma, c):
    run = eco.simulate(MODEL.replace(F_max=F_max, z0=z0, gamma=gamma, c=c), 1)
    assert run.N[1].values == pytest.approx(run.N[0].values, rel=1e-8)
    assert (run.recruits[0] > 0) == (run.R0[0] > 1)
    assert run.recruits_river[0] + run.recruits_surf[0] == pytest.approx(float(run.recruits[1]))


def test_natural_mortality_from_a_catch_curve_or_the_lifespan():
    assert MODEL.replace(t_max=12).values["M"] == pytest.approx(0.350023, rel=1e-5)
    assert np.diag(stocks.projection_matrix(MODEL.replace(Z=0.6)), -1) == pytest.approx(np.exp(-0.6))
    with pytest.raises(eco.InputError, match="F_a exceeds the total Z"):
        MODEL.replace(Z=0.2)


def test_estimates_set_the_oldest_age():
    values = eco.load("seabass", estimates=eco.estimate("mortality", t_max=20)).values
    assert (len(values["N"]), values["M"]) == pytest.approx((20, np.exp(1.46) * 20**-1.01))


def test_the_river_s_share_evolves_until_both_nurseries_pay_alike():
    found = eco.evolve(MODEL, resolution=0, types=0)
    assert eco.simulate(MODEL.replace(c=float(found.c[0])), 1).river_share[0] == pytest.approx(
        float(found.c[0]), rel=1e-6
    )


YEARS = {"year": list(range(1990, 2002))}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (YEARS | {"tonnes": [1] * 12}, "no column names the landings.*'tonnes'"),
        (YEARS | {"catch_a": [1] * 12, "catch_b": [1] * 12}, "'catch_a' or 'catch_b'"),
        (YEARS | {"landings": [0] + [1] * 11}, "must be above 0"),
        ({"year": [1990] * 12, "landings": [1] * 12}, "twice"),
        (YEARS | {"landings": [1] * 12}, "needs winter discharge"),
    ],
)
def test_bad_landings(table, message):
    with pytest.raises(eco.InputError, match=message):
        eco.study("seabass", "baseline", landings=table)


@pytest.mark.slow
def test_the_studies_of_winters_floods_and_weirs():
    report = eco.study("seabass", ["winter", "floods", "weirs"], workers=1)
    assert report["winter"].numbers["delay"] == 6
    assert [report["floods"].numbers[key] for key in ("recruits_after_one", "lowest_catch")] == pytest.approx(
        [0.6962, 0.9261], abs=1e-4
    )
    assert report["weirs"].numbers["printed"] == pytest.approx([1538.607] * 3, rel=1e-6)


@pytest.mark.slow
def test_the_model_beats_the_regression_on_its_own_landings():
    report = eco.study("seabass", ["calibration", "baseline", "fit"], workers=1)
    assert all("SIMULATED" in report[name].findings[0] for name in ("calibration", "baseline", "fit"))
    assert report["fit"].numbers["ranking"]["description"].str.endswith("fitted").tolist() == [True] * 3 + [False] * 2
    assert "likelihood ratio" in report["fit"].findings[-1]


@pytest.mark.slow
def test_neither_discharge_nor_the_model_explains_the_ebro_s_landings(data):
    options = {"landings": data / "fisheries/ebro_seabass_discharge.csv", "where": "lagoons_reporting=3"}
    report = eco.study("seabass", ["baseline", "fit"], workers=1, **options)
    lags = report["baseline"].numbers["lags"]
    assert lags.loc[0, ["n", "slope", "p"]].tolist() == pytest.approx([24, -6.47136e-4, 0.0841], rel=1e-3)
    assert lags["p"][1:5].min() > 0.25
    assert report["fit"].numbers["ranking"]["description"][0] == "a constant"


def test_landings_may_have_a_row_of_units(tmp_path):
    rows = [f"{year},{year % 7 + 1},{year % 5}" for year in range(1990, 2010)]
    (tmp_path / "landings.csv").write_text("\n".join(["year,landings,winter", ",t,m3/s", *rows]))
    section = eco.study("seabass", "baseline", landings=tmp_path / "landings.csv", where={"year": "1995:2009"})[
        "baseline"
    ]
    assert section.numbers["lags"]["n"][0] == 15


def test_landings_outside_a_study_get_a_notice():
    with pytest.warns(eco.EcotoneWarning, match="Only the studies of seabass use landings"):
        eco.load("seabass", landings={"year": list(range(2000, 2012)), "landings": list(range(1, 13))})


def test_a_sample_of_small_fish_gives_a_stock_that_can_grow():
    ages = np.repeat(np.arange(1, 9), 4)
    fish = {"age": ages, "length_cm": 15 * -np.expm1(-0.5 * ages) * np.tile([0.98, 0.99, 1.01, 1.02], 8)}
    with pytest.warns(eco.EcotoneWarning, match="larvae_per_g is set to"):
        model = eco.load("seabass", fish=fish, F_max=0)
    assert eco.simulate(model, 1).R0[0] == pytest.approx(REFERENCE["equilibria"][1]["R0"], rel=1e-3)
    assert eco.load("seabass", fish=fish, larvae_per_g=75).values["N"][0] == 0
