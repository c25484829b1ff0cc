"""The state-space engine against MARSS 3.11.9, statsmodels and closed forms, on public data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ecotone as eco
from ecotone.cli import main
from ecotone.views.kinds import view_of

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")

CASES = json.loads((Path(__file__).parents[1] / "reference/statespace.json").read_text())["cases"]
CASES = {case["id"]: case for case in CASES}
each_case = pytest.mark.parametrize("name", CASES)


def fitted(data, name, **settings):
    case = CASES[name]
    spec = {key: case[key] for key in ("y", "c", "d", "model") if key in case}
    return eco.statespace(spec, data / case["y"]["file"].removeprefix("data/"), workers=1, **settings)


def as_json(fit):
    return view_of(fit).data(fit)


def pairs(found, wanted):
    keys = [(matrix, label) for matrix in wanted for label in wanted[matrix]]
    return [np.array([each[matrix][label] for matrix, label in keys]) for each in (found, wanted)]


@each_case
def test_at_given_parameters(data, name):
    case, given = CASES[name], CASES[name]["at_given"]
    ones = {column: 1 for key in "cd" if key in case for column in case[key]["columns"]}
    future = {"future": ones, "future_transformed": True} if ones else {}
    found = as_json(fitted(data, name, parameters=given["parameters"], forecast=5, **future))
    assert (found["num_params"], found["num_observations"]) == (case["num_params"], case["num_observations"])
    assert found["loglik"] == pytest.approx(given["loglik"], abs=1e-6)
    for key in ("smoothed_state", "smoothed_state_sd", "predicted_state"):
        assert_allclose(found[key][np.array(given["t"]) - 1], given[key], atol=1e-6, rtol=0)
    blanks = {(each["series"], each["t"]): each["mean"] for each in found["missing_y_mean"]}
    for each in given.get("missing_y_mean", ()):
        assert blanks[each["series"], each["t"]] == pytest.approx(each["mean"], abs=1e-6)
    residuals = dict(given.get("residuals", {"t": 0}))
    step = residuals.pop("t") - 1
    for key, wanted in residuals.items():
        assert_allclose(found["residuals"][key][step], wanted, atol=1e-6, rtol=0, err_msg=key)
    for wanted in given.get("forecast", {"steps": ()})["steps"]:
        for key, values in wanted.items():
            assert_allclose(found["forecast"]["steps"][wanted["h"] - 1][key], values, atol=1e-6, rtol=0)


@each_case
def test_default_starts_reach_the_maximum(data, name):
    ml, found = CASES[name]["ml"], as_json(fitted(data, name))
    assert found["converged"]
    assert found["loglik"] == pytest.approx(ml["loglik"], abs=1e-3)
    assert (found["AIC"], found["AICc"]) == pytest.approx((ml["AIC"], ml["AICc"]), abs=2e-3)
    assert found["on_boundary"] == ml.get("on_boundary", [])
    assert found["unidentified"] == []
    assert np.all(np.diff(found["em_loglik"]) >= 0)
    if name == "lake_dfa":  # a trend has no sign of its own
        found["parameters"]["Z"] = {key: -z if key[-1] == "2" else z for key, z in found["parameters"]["Z"].items()}
        found["smoothed_state"] = found["smoothed_state"] * [1, -1]
    ours, theirs = pairs(found["parameters"], ml["parameters"])
    assert np.all(np.abs(ours - theirs) <= np.maximum(2e-3, 0.01 * np.abs(theirs)))
    states = found["smoothed_state"][np.array(CASES[name]["at_given"]["t"]) - 1]
    assert np.all(np.abs(states - ml["smoothed_state"]) <= np.maximum(5e-3, 1e-3 * np.abs(ml["smoothed_state"])))
    assert_allclose(*pairs(found["standard_errors"], ml.get("standard_errors", {})), rtol=0.03)
    for matrix in (each.split(":")[0] for each in found["on_boundary"]):
        assert np.isnan(list(found["standard_errors"][matrix].values())).all()


@pytest.mark.parametrize("name", [name for name in CASES if "stability" in CASES[name]["ml"]])
def test_stability_metrics(data, name):
    wanted = dict(CASES[name]["ml"]["stability"])
    states = list(range(1, int(wanted.pop("states")[-1]) + 1))
    found = as_json(fitted(data, name, parameters=CASES[name]["ml"]["parameters"], stability=states))["stability"]
    for key, value in wanted.items():
        assert_allclose(found[key], value, atol=1e-6, rtol=0, err_msg=key)


def test_both_maxima_of_the_kestrels_are_listed(data):
    ml = CASES["kestrel_linear"]["ml"]
    found = fitted(data, "kestrel_linear", seed=1)["maximum_loglik"]
    assert_allclose(found[:2], [ml["loglik"], ml["other_local_maximum_loglik"]], atol=1e-3)


@pytest.mark.slow
def test_no_seed_misses_a_maximum(data):
    for name in CASES:
        found = [fitted(data, name, seed=seed)["loglik"].item() for seed in range(2, 8)]
        assert_allclose(found, CASES[name]["ml"]["loglik"], atol=1e-3, rtol=0, err_msg=name)


@pytest.mark.slow
@each_case
def test_em_alone_rises_and_says_whether_it_arrived(data, name):
    fit, top = fitted(data, name, method="em"), CASES[name]["ml"]
    assert np.all(np.diff(fit["em_loglik"]) >= 0)
    reached = min(abs(fit["loglik"] - top.get(key, np.inf)) for key in ("loglik", "other_local_maximum_loglik"))
    assert reached < (1e-3 if fit["converged"] else 0.6)


def test_the_break_in_the_nile_has_a_closed_form(data):
    flow = pd.read_csv(data / "timeseries/nile.csv")["Flow"].to_numpy()
    early, late = flow[:28], flow[28:]
    wanted = [late.mean() - early.mean(), 0, early.var(), late.var(), early.mean()]
    assert_allclose(fitted(data, "nile_break")["estimate"], wanted, rtol=1e-5)


def test_skipped_years_are_gaps(data, tmp_path, capsys):
    spec, whales = tmp_path / "whales.toml", data / "timeseries/gray_whales.csv"
    spec.write_text('columns = ["Count"]\ntime = "Year"\ntransform = ["log"]\n')
    assert main(["statespace", str(spec), str(whales), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert len(found["time"]) == 46
    assert (found["parameters"]["U"]["1,1"], found["loglik"]) == pytest.approx((0.04790, 2.68805), abs=1e-4)
    assert eco.statespace(spec, whales, time=False)["U"].item() == pytest.approx(0.0563, abs=1e-4)


def test_diffuse_start_agrees_with_statsmodels(data):
    import statsmodels.api as sm

    nile = pd.read_csv(data / "timeseries/nile.csv")
    fit = eco.statespace(nile, columns="Flow", model={"U": "zero", "diffuse": True})
    assert (fit["R"].item(), fit["Q"].item()) == pytest.approx((15098.5, 1469.2), rel=1e-3)
    peer = sm.tsa.UnobservedComponents(nile["Flow"].to_numpy(float), "llevel", use_exact_diffuse=True)
    theirs = peer.smooth([fit["R"].item(), fit["Q"].item()])
    assert fit["loglik"] == pytest.approx(theirs.llf_obs.sum(), abs=1e-6)
    assert_allclose(fit["smoothed_state_sd"][:, 0] ** 2, theirs.smoothed_state_cov[0, 0], rtol=1e-7)
    assert_allclose(fit["filtered_state"][:, 0], theirs.filtered_state[0], rtol=1e-8)
    assert_allclose(fit["innovation_marginal_std"][1:, 0], theirs.standardized_forecasts_error[0, 1:], atol=1e-7)


@pytest.mark.slow
def test_the_factor_preset_is_the_written_model_and_chooses_m(data):
    case = CASES["lake_dfa"]
    spec = {"columns": case["y"]["columns"], "rows": case["y"]["rows"], "form": "dfa"}
    lake = data / "timeseries/lake_washington_trans.csv"
    fit = eco.statespace(spec, lake, model={"m": [1, 2], "R": "diagonal and unequal"})
    assert fit["loglik"] == pytest.approx(case["ml"]["loglik"], abs=1e-3)
    assert fit["AICc"] == fit["AICc_by_m"].min() < fit["AICc_by_m"].sel(m=1)
    assert_allclose(fit["trends"].values @ fit["loadings"].values.T, fit["fitted"], atol=1e-10)


def test_a_lag_takes_covariates_from_earlier_rows(data):
    case = CASES["wolf_moose"]
    c = {"columns": case["c"]["columns"], "transform": "zscore", "lag": 1}
    assert fitted(data, "wolf_moose", c=c)["loglik"] == pytest.approx(case["ml"]["loglik"], abs=1e-6)


@pytest.mark.slow
def test_parametric_bootstrap(data):
    wanted = CASES["wolf_moose"]["ml"]["parametric_bootstrap"]
    found = as_json(fitted(data, "wolf_moose", bootstrap=1000))["parametric_bootstrap"]
    ours, sd = pairs(found["sd"], wanted["sd"])
    assert_allclose(ours, sd, rtol=0.12)
    assert np.all(np.abs(np.subtract(*pairs(found["mean"], wanted["mean"]))) < 0.2 * sd)
    assert found["AICb"] == pytest.approx(wanted["AICb"], abs=6 * wanted["AICb_monte_carlo_se"])
    assert found["failed"] == 0


def test_z_takes_its_values_from_a_column(data):
    model = CASES["salmon_dlm"]["model"] | {"Z": [[1, "CUI.apr"]]}
    z = {"columns": "CUI.apr", "transform": "zscore"}
    fit = eco.statespace(data / "timeseries/salmon_survival.csv", columns="logit.s", z=z, model=model, starts=3)
    assert fit["loglik"] == pytest.approx(CASES["salmon_dlm"]["ml"]["loglik"], abs=1e-3)
