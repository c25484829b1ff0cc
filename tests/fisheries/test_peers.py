"""Public data sets, against the results of R packages."""

import numpy as np
import pytest
from pytest import approx

import ecotone as eco
from ecotone.views.estimate import VIEW


@pytest.fixture
def run(data):
    return lambda method, case, **more: VIEW.data(eco.estimate(method, data / case["file"][5:], **more))


def agrees(found, expected, rel=1e-4):
    assert {name: found[name] for name in expected} == approx(expected, rel=rel)


def some(case, *names):
    return {name: case[name] for name in names}


def test_select(run, reference):
    for case in reference["select"]:
        found = run("select", case, curve=case["curve"], power=case["power"])
        assert found["estimate"] == approx(case["estimate"], rel=1e-6)
        assert found["se"] == approx(case["se"], rel=1e-2)
        agrees(found, some(case, "deviance", "df", "mode_first_mesh"))


def test_select_prefers_the_lognormal_curve_and_corrects_the_lengths(data, reference):
    with pytest.warns(eco.EcotoneWarning, match="overdispersed"):
        result = eco.estimate("select", data / "fisheries/gillnet_sockeye.csv")
    assert result.curve == "lognormal"
    assert result.abundance.values == approx(reference["select_corrected_length_distribution"]["proportion"], rel=1e-4)


def test_growth(run, reference):
    for case in reference["von_bertalanffy"]:
        found = run("growth", case, error=case["error"])
        assert found["estimate"] == approx(case["estimate"], rel=1e-4)
        assert found["se"] == approx(case["se"], rel=1e-2)
        agrees(found, some(case, "n", "sigma"))


def test_length_weight(run, reference):
    for case in reference["length_weight"]:
        found = run("length-weight", case)
        agrees(found["estimate"], some(case, "ln_a", "b", "sigma", "bias_factor"))
        agrees(found["se"], {"ln_a": case["se_ln_a"], "b": case["se_b"]})
        agrees(found, some(case, "n", "n_abs_residual_over_4_sigma"))


def test_catch_curves(run, reference):
    for case in reference["catch_curve"]:
        for ages in (case["ages"], None):
            found = run("catch-curve", case, columns={"catch": case["column"]}, ages=ages, estimator="chapman-robson")
            for name in ("regression", "weighted", "poisson"):
                agrees(found[name], case[name])
            agrees(found["estimate"], some(case["chapman_robson"], "S", "Z", "Z_bias_corrected"))
            assert found["se"]["S"] == approx(case["chapman_robson"]["se_S"], rel=1e-4)


def test_mortality(reference):
    for case in reference["natural_mortality"]:
        agrees(VIEW.data(eco.estimate("mortality", t_max=case["t_max"]))["estimate"], case | {"M": case["hoenig_fish"]})


def test_ogives(run, reference):
    for case in reference["ogive"]:
        found = run("ogive", case)
        agrees(found["estimate"], some(case, "b0", "b1", "L50", "L95"))
        agrees(found, some(case, "n", "deviance"))
        assert found["se"]["L50"] == approx(case["se_L50"], rel=1e-2)


def test_reaction_norms(data, reference):
    for case in reference["pmrn"]:
        result = eco.estimate("pmrn", data / case["file"][5:], columns={"age": case["age"]}, bootstrap=0)
        agrees(VIEW.data(result)["estimate"], some(case, "b0", "b_length", "b_age", "age_effect_chi2", "age_effect_p"))
        assert result.n == case["n"]
        for row in case["by_age"]:
            at = result.sel(age=row["age"])
            agrees(
                {name: at[name].item() for name in ("increment", "m_limit", "Lp50")},
                some(row, "increment", "m_limit", "Lp50"),
            )
            assert np.interp(row["lengths"], at.length, at.m) == approx(row["m"], abs=2e-3)


def test_matrices(run, reference):
    for case, entries in zip(reference["matrix"], ("last-column", "1,2:4", "first-row"), strict=True):
        found = run("matrix", case, where={"matrix": case["matrix"]}, fecundity=entries)
        agrees(found["estimate"], some(case, "lambda", "R0", "generation_time"), rel=1e-6)
        # popbio rounds both moduli to five decimals before it divides them.
        first, second = found["estimate"]["lambda"], found["estimate"]["lambda"] / found["estimate"]["damping_ratio"]
        assert round(first, 5) / round(second, 5) == approx(case["damping_ratio"], rel=1e-8)
        for name in ("stable_stage", "reproductive_value", "sensitivity", "elasticity"):
            np.testing.assert_allclose(found[name], case[name], rtol=1e-6, atol=1e-10)
        assert found["reducible"] == (case["matrix"] == "whale")


def test_the_wrong_fecundities_of_teasel_are_pointed_out(run, reference):
    with pytest.warns(eco.EcotoneWarning, match="Check which entries"):
        run("matrix", reference["matrix"][0], where={"matrix": "teasel"}, fecundity="first-row")


def test_stochastic_growth(run, reference):
    case = reference["stochastic_growth"]
    found = run("stochastic-growth", case, where={"matrix": case["matrices"]}, seed=1)
    agrees(found["estimate"], some(case, "log_lambda_mean_matrix", "tuljapurkar"), rel=1e-6)
    assert found["se"]["log_lambda_s"] == approx(case["long_simulation_se"] * 20**0.5, rel=0.3)
    assert found["estimate"]["log_lambda_s"] == approx(case["long_simulation_1e7"], abs=3e-4)


def test_lagged_regression_and_autocorrelation(run, reference):
    case = reference["landings_regression"]
    picks = {"columns": {"covariate": "discharge_feb"}, "where": {"lagoons_reporting": 3}}
    found = run("regression", case, log=True, **picks)
    for row, expected in zip(found["by_lag"].to_dict("records"), case["by_lag"], strict=True):
        agrees(row, expected)
    assert found["estimate"]["slope"] == approx(case["by_lag"][0]["slope"], rel=1e-4)
    found = run("autocorrelation", case, log=True, lags=5, where={"year": "1965:1984"})
    assert found["acf"] == approx(case["acf_ln_landings_1965_1984_lags_1_to_5"], rel=1e-6)
