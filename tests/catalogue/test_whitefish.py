"""Whitefish, against an independent calculation and closed forms."""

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
REFERENCE = json.loads((Path(__file__).parents[1] / "reference/stocks_whitefish.json").read_text(encoding="utf-8"))
ANGLED = eco.load("whitefish", F=0.5)


def test_the_defaults_are_the_reference_s():
    assert eco.load("whitefish", **REFERENCE["defaults"]).values == eco.load("whitefish").values
    assert ANGLED.values["R_max"] == pytest.approx(REFERENCE["R_max"], rel=1e-6)


@pytest.mark.parametrize("case", REFERENCE["equilibria"], ids=lambda case: str(case["overrides"]))
def test_equilibria(case):
    model = eco.load("whitefish", **case["overrides"])
    found, run = eco.equilibria(model), eco.simulate(model.with_clock(until=400)).isel(time=-1)
    assert found.stable.values.tolist() == [True, False][: found.sizes["equilibrium"]]
    for name in case.keys() - {"overrides"}:
        assert [found[name][0], run[name]] == pytest.approx([case[name]] * 2, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(("cv", "key"), [(0.25, "growth_matrix_columns_are_from"), (0, "growth_matrix_cv0")])
def test_the_matrix_is_growth_times_survival_and_a_row_of_fecundity(cv, key):
    expected = np.array(REFERENCE[key]) * np.exp(-0.41)
    expected[0] += REFERENCE["fecundity"]
    assert stocks.projection_matrix(eco.load("whitefish", growth_cv=cv)).to_numpy() == pytest.approx(expected, abs=1e-8)


def test_classes_that_no_fish_reaches_make_no_further_equilibria():
    model = eco.load("whitefish", edges="12:50:20")
    found = eco.equilibria(model)
    assert found.biomass.values == pytest.approx([15000, 0]) and found.n[0, -1] == 0


@pytest.mark.slow
def test_nor_do_they_make_further_thresholds():
    found = eco.thresholds(eco.load("whitefish", edges="12:50:20", L_min=24), {"F": (0, 1)})
    assert found["lambda"].sel(stat="mean")[found.kind != ""].values == pytest.approx([1])


def test_trajectory():
    run = eco.simulate(ANGLED, 30)
    expected = np.array(REFERENCE["trajectory"]["biomass_yield_years_0_to_30"])
    assert np.column_stack([run.biomass, run["yield"]]) == pytest.approx(expected, rel=1e-6)


def test_maximum_yield():
    best = eco.optimize(ANGLED, {"F": (0, 1)}, maximize="yield", until=400, workers=1)
    assert best.best[0] == pytest.approx(REFERENCE["msy"]["F"], abs=1e-3)
    assert best.objective == pytest.approx(REFERENCE["msy"]["yield"], rel=1e-6)


@pytest.mark.slow
def test_collapse():
    found = eco.thresholds(ANGLED.replace(L_min=24), {"F": (0, 1)})
    assert found.F[found.kind == "branch"].values == pytest.approx([REFERENCE["collapse_F_at_L_min_24"]], rel=1e-6)


@pytest.mark.parametrize("case", REFERENCE["best_mix"], ids=["cheap", "dear"])
def test_best_mix(case):
    grid = {"F": "0:1:11", "L_min": "24:36:7", "stocking": "0:100000:21"}
    model = eco.load("whitefish", start="equilibrium", **case["overrides"])
    best = eco.optimize(model, grid, maximize="net_yield", until=2, workers=1)
    assert best.best.values.tolist() == [case[name] for name in grid]
    assert best.objective == pytest.approx(case["net_yield"], rel=1e-6)
    assert best.bound.sel(parameter="F") == "upper"


@pytest.mark.parametrize(
    "case",
    [REFERENCE["stochastic"][0], pytest.param(REFERENCE["stochastic"][1], marks=pytest.mark.slow)],
    ids=["apart", "alike"],
)
def test_noise(case):
    model, outputs = ANGLED.replace(case["overrides"], noise=True), ["biomass", "yield", "log_lambda_s"]
    grid = eco.sweep(model, replicates=50, until=2200, tail=2000, outputs=outputs, seed=1, workers=1)
    mean = grid.sel(stat="mean").mean("replicate")
    spread = np.sqrt((grid.biomass.sel(stat="sd") ** 2).mean() + grid.biomass.sel(stat="mean").var())
    assert [mean.biomass, mean["yield"]] == pytest.approx([case["mean_biomass"], case["mean_yield"]], rel=0.03)
    assert spread / mean.biomass == pytest.approx(case["cv_biomass"], abs=0.03)
    assert mean.biomass == pytest.approx(15000 * float(mean.log_lambda_s) / REFERENCE["R_max"], rel=0.005)


@pytest.mark.slow
def test_the_equilibrium_gives_way_to_a_two_year_cycle_at_ln_lambda_2():
    found = eco.thresholds(eco.load("whitefish", L50_mat=12), {"q": (0.005, 0.1)}, cycles=False)
    flips = found["lambda"].sel(stat="mean")[found.kind == "period_doubling"]
    assert np.log(flips.values) == pytest.approx([2], rel=1e-5)


@settings(max_examples=6)
@given(st.floats(0, 1.5), st.floats(20, 38), st.floats(0.5, 3), st.floats(-2, 3))
def test_biomass_settles_at_K_ln_lambda_over_R_max(F, L_min, q_factor, dT):
    start = eco.simulate(eco.load("whitefish", start="equilibrium", F=F, L_min=L_min, q_factor=q_factor, dT=dT), 1)
    expected = 15000 * np.exp(-0.15 * dT) * np.log(float(start["lambda"][0])) / REFERENCE["R_max"]
    assert start.biomass.values == pytest.approx([max(expected, 0)] * 2, rel=1e-6, abs=1e-4)


def test_a_matrix_of_one_s_own_is_fished_like_the_built_one(tmp_path):
    stocks.projection_matrix(eco.load("whitefish")).to_csv(tmp_path / "A.csv")
    found = eco.equilibria(eco.load("whitefish", matrix=tmp_path / "A.csv", F=0.5))
    assert found.biomass[0] == pytest.approx(8345.552, rel=1e-6)
    assert eco.rerun(found).equals(found)


def test_a_leslie_matrix_takes_noise_although_its_last_class_dies():
    model = eco.load("whitefish", matrix=[[0, 1, 4], [0.5, 0, 0], [0, 0.5, 0]], noise=True)
    assert np.exp(model.values["R_max"]) == pytest.approx(np.roots([1, 0, -0.5, -1]).real.max())
    assert np.isfinite(eco.simulate(model, 50, seed=1).biomass).all()


def test_survival_by_class_takes_the_place_of_M():
    survival = np.linspace(0.6, 0.8, 14)
    matrix = stocks.projection_matrix(eco.load("whitefish", survival=survival)).to_numpy()
    assert matrix.sum(axis=0) - REFERENCE["fecundity"] == pytest.approx(survival, abs=1e-7)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"q": 1e-5}, "R_max must be above 0"),
        ({"noise": True, "sd_S_pelagic": 0.49}, "beta distribution"),
        ({"edges": [12, 20, 16]}, "each clearly above"),
        ({"edges": "1:40:900"}, "limit is 500 classes"),
        ({"matrix": [[0, 0.5], [3, 0]]}, "column 1 add up to 3"),
        ({"matrix": [[0, 3], [0.5, 0]], "edges": [1, 2, 3, 4]}, "needs 3 edges"),
        ({"matrix": [[0, 3], [0.5, 0]], "L_inf": 30}, "no parameter"),
        ({"fish": {"colour": [1, 2], "mood": [3, 4]}}, "'colour', 'mood'"),
        ({"where": "sex=F"}, "need such a file"),
    ],
)
def test_bad_input(values, message):
    with pytest.raises(eco.InputError, match=message):
        eco.simulate(eco.load("whitefish", **values))


def test_the_literal_form_warns_when_survival_exceeds_one():
    with pytest.warns(eco.EcotoneWarning, match="survival exceeds 1"):
        eco.simulate(eco.load("whitefish", density_form="literal", M=0.1), 5)


def sample(L_inf, k):
    age = np.repeat(np.arange(1, 9), 2)
    return pd.DataFrame({"age": age, "length_mm": 10 * L_inf * -np.expm1(-k * age) + np.tile([-1, 1], 8)})


def test_estimates_and_samples_go_straight_in_and_the_user_s_values_win(tmp_path):
    growth = eco.estimate("growth", sample(42, 0.4))
    eco.save(growth, tmp_path / "growth.nc")
    for option in ({"estimates": [growth]}, {"estimates": tmp_path}, {"fish": sample(42, 0.4)}):
        values = eco.load("whitefish", k=0.3, **option).values
        assert (values["L_inf"], values["k"]) == pytest.approx((42, 0.3))


def test_a_much_smaller_fish_gets_classes_that_suit_it_and_can_grow():
    with pytest.warns(eco.EcotoneWarning, match="q is set to"):
        model = eco.load("whitefish", fish=sample(9.95, 0.33))
    assert model.recipe()["options"]["edges"] == pytest.approx(np.linspace(3, 10, 15))
    assert model.values["R_max"] == pytest.approx(REFERENCE["R_max"], rel=1e-3)


def test_corrected_gillnet_lengths_become_the_start():
    model = eco.load("whitefish", estimates={"lengths": [13, 14, 15], "shares": [0.5, 0.25, 0.25]})
    assert model.values["n"][:3] == pytest.approx([17500, 10500, 0])


def test_the_studies_find_the_reference_s_effects_of_warming():
    report = eco.study("whitefish", "warming", workers=1)
    effects = report["warming"].numbers["effects"].set_index("effect")["yield"]
    assert effects[["growth alone", "habitat alone", "all effects but mortality"]].tolist() == pytest.approx(
        [1371.467, 738.453, 1016.008], rel=1e-6
    )


@pytest.mark.slow
def test_all_studies():
    report = eco.study("whitefish", workers=1)
    assert report["matrix"].numbers["literal"] == pytest.approx(30000)
    assert report["noise"].numbers["cases"]["mean biomass"][:3].tolist() == pytest.approx([8346, 7025, 6525], rel=0.03)
    assert report["management"].numbers["policies"]["net_yield"][:3].tolist() == pytest.approx(
        [1002.91, 1685.66, 1049.92], rel=1e-4
    )
    assert all("SIMULATED" in report[name].findings[0] for name in ("calibration", "growth"))


@pytest.mark.slow
def test_the_studies_take_a_real_sample(data):
    options = {"fish": data / "fisheries/pygmy_whitefish.csv", "columns": "age=scale_age"}
    section = eco.study("whitefish", "calibration", workers=1, **options)["calibration"]
    assert not section.numbers["simulated"]
    assert "p = 0.57" in section.findings[1]


@pytest.mark.parametrize(("values", "notice"), [({"L_inf": 70}, "stop growing at 39"), ({"sigma_q": 0.6}, "noise=on")])
def test_a_value_that_cannot_act_gets_a_notice(values, notice):
    with pytest.warns(eco.EcotoneWarning, match=notice):
        eco.simulate(eco.load("whitefish", **values), 2)


def test_null_leaves_R_max_to_be_computed():
    assert eco.load("whitefish", R_max="null").values["R_max"] == pytest.approx(REFERENCE["R_max"])
