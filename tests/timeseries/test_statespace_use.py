"""Specifications, data, results and fitted models, as a user meets them."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot
from numpy.testing import assert_allclose

import ecotone as eco
from ecotone.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")

RANDOM = np.random.default_rng(0)
WALKS = RANDOM.normal(0.05, 0.2, (30, 3)).cumsum(axis=0) + RANDOM.normal(0, 0.1, (30, 3))
FRAME = pd.DataFrame(
    {"Year": np.arange(1990, 2020), **dict(zip("abc", np.exp(WALKS.T), strict=True)), "w": RANDOM.normal(size=30)}
)
GIVEN = {"B": [[0.5, 0.2], [0, 0.8]], "U": [1, 0.4], "Q": {"diagonal": 0.04}, "R": {"diagonal": 0.01}, "x0": "zero"}


def fit(frame=FRAME, **settings):
    return eco.statespace(frame, **{"columns": ["a", "b"], "transform": "log", "starts": 1, **settings})


def test_a_minus_sign_is_a_constraint():
    found = fit(model={"B": [["a", "1-a"], ["(1 − a)/2", "0"]], "U": ["u", "-u"]})
    a, u = found["estimate"].sel(parameter=["B[a]", "U[u]"]).values
    assert_allclose(found["B"], [[a, 1 - a], [(1 - a) / 2, 0]])
    assert_allclose(found["U"], [u, -u])
    assert [name for name in found["parameter"].values if name[0] in "BU"] == ["B[a]", "U[u]"]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"B": [["a*b", 0, 0]] * 3}, r"B\[1,1\]: 'a\*b' is not.*multiplied or divided by a number"),
        ({"U": ["a", "exp(a)", 0]}, r"U\[2,1\].*no functions"),
        ({"U": ["a", "0,5", 0]}, "decimals with a point"),
        ({"U": ["win-temp", 0, 0]}, "'win', 'temp' only occur in a fixed combination"),
        ({"U": [1, 2]}, "U must be 3 x 1, not 2 x 1"),
        ({"U": [1, float("nan"), 2]}, "not a finite number"),
        ({"Q": "unconstrianed"}, "Did you mean 'unconstrained'"),
        ({"Q": "equal"}, "Q has no shorthand 'equal'"),
        ({"R": 0.1}, "diagonal = 0.1"),
        ({"Q": [["a", "c", 0], ["d", "b", 0], [0, 0, "a"]]}, r"Q\[1,2\], Q\[2,1\]: .*symmetric"),
        ({"Q": [["a", "a", 0], ["a", "b", 0], [0, 0, 1]]}, r"Q\[1,1\], Q\[1,2\], Q\[2,1\]: .*both a variance and"),
        ({"Q": [["a", 0.1, 0], [0.1, "b", 0], [0, 0, 1]]}, r"Q\[2,1\]: fixed in the estimated block"),
        ({"Q": [["a", "d", 0], ["d", "b", "e"], [0, "e", "c"]]}, r"Q\[3,1\]: fixed in the estimated block"),
        ({"R": [[0, "c", 0], ["c", "b", 0], [0, 0, 1]]}, r"R\[1,2\], R\[2,1\]: a variance of 0"),
        ({"R": [[1, 2, 0], [2, 1, 0], [0, 0, "r"]]}, r"R\[1,1\], R\[2,1\], R\[2,2\]: .*positive semi-definite"),
        ({"R": [["a", "c", 0], ["c", "b", 0], [0, 0, "a"]]}, "Only identical blocks may share"),
        ({"R": [["a", "c", "c"], ["c", "b", "c"], ["c", "c", "b"]]}, "equalvarcov"),
        ({"R": {"diagonal": ["1-a", "a", "a"]}}, r"R\[1,1\]: .*not an expression"),
        ({"V0": "diagonal and equal"}, "x0 and V0 cannot both be estimated"),
        ({"Z": "unconstrained"}, "A = 'scaling', the default, needs"),
        ({"C": "unconstrained"}, "C needs covariates"),
        ({"G": [["g"], [1], [1]]}, r"G\[1,1\].*numbers only"),
        ({"U": {"segments": [{"t_to": 10, "matrix": "zero"}]}}, "no segment covers t = 11"),
        ({"U": {"slices": ["zero"] * 29}}, "covers the 30 time steps"),
        ({"x0": {"slices": ["zero"] * 30}}, "cannot vary over time"),
        ({"b": "identity"}, "Did you mean 'B'"),
        ({"transform": "log"}, "Move it above"),
        ({"m": 2}, "needs form"),
        ({"tinitx": 2}, "tinitx must be 0 or 1"),
    ],
)
def test_bad_models_are_named(model, message):
    with pytest.raises(eco.InputError, match=message):
        fit(columns=["a", "b", "c"], model=model)


def changed(row, column, value):
    frame = FRAME.astype(float)
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "settings", "message"),
    [
        (
            changed(4, "w", np.nan),
            {"c": "w"},
            r"row 5, column 'w' \(Year 1994\): a covariate cannot be blank.*as a state",
        ),
        (FRAME.drop(4), {"c": "w"}, "no row for Year 1994, so w is blank"),
        (FRAME, {"c": {"columns": "w", "lag": 1}}, "no row for Year 1989.*Start the series later"),
        (changed(2, "a", 0), {}, "row 3, column 'a': 0 has no log"),
        (changed(2, "Year", 1990), {"time": "Year"}, "'1990' is there twice"),
        (changed(2, "Year", np.nan), {"time": "Year"}, "row 3, column 'Year': the time is blank"),
        (changed(29, "Year", 2019.7), {"time": "Year"}, "not on a regular grid"),
        (changed(29, "Year", 2e9), {"time": "Year"}, "the limit is 1,000,000 time steps"),
        (FRAME.assign(a=np.nan), {}, "'a' has no values"),
        (FRAME.assign(a=2.0), {"transform": "zscore"}, "does not vary"),
        (FRAME[:3], {}, "7 parameters cannot be estimated from 6 values"),
        (FRAME, {"colums": "a"}, "Did you mean 'columns'"),
        (FRAME, {"c": "w", "forecast": 2}, "needs future values of w"),
        (FRAME, {"c": "w", "future": {"Year": [2020, 2022], "w": [0, 0]}}, "must be 2021"),
        (changed(2, "a", np.nan), {"bootstrap": 5, "resampling": "innovations"}, "needs complete data.*Year 1992"),
        (FRAME, {"parameters": {"U": 0}, "starts": None}, r"no value for Q\[1,1\]"),
        (FRAME, {"inits": {"Q": -1}}, "Q is not a variance matrix"),
    ],
)
def test_bad_data_and_settings_are_named(frame, settings, message):
    with pytest.raises(eco.InputError, match=message):
        fit(frame, **settings)


def test_a_singular_innovation_variance_names_its_step_and_series():
    with pytest.raises(eco.ComputationError, match=r"t = 1 \(Year 1990\).*series 'b' no variance"):
        fit(model={"Z": "onestate", "R": "zero"})


def test_what_cannot_be_trusted_is_said():
    loose = fit(model={"A": "unequal"})
    assert set(loose["parameter"].values[~loose["identified"].values]) == {"A[1,1]", "A[2,1]", "x0[1,1]", "x0[2,1]"}
    assert np.isfinite(loose["se"].sel(parameter="U[1,1]"))
    assert "do not identify A[1,1]" in loose.attrs["notes"]
    assert "unbounded" in fit(model={"tinitx": 1}).attrs["notes"]
    exact = eco.statespace({"y": np.arange(20.0)})
    assert not exact["converged"]
    assert "no maximum" in exact.attrs["notes"]


@pytest.mark.parametrize(
    "times",
    [
        {"Year": np.arange(1990, 2020)},
        {"time": np.arange(30) * 0.25},
        {"Year": 2000 + np.arange(30) // 12, "Month": np.arange(30) % 12 + 1},
        {"date": pd.date_range("2001-01-31", periods=30, freq="ME")},
        {"date": pd.date_range("2001-12-01", periods=30, freq="7D") + pd.to_timedelta(np.arange(30) % 2, "D")},
    ],
)
def test_absent_rows_are_blank_rows_in_any_order(times):
    frame, gone = FRAME[["a", "b"]].assign(**times), [3, 4, 17]
    skipped = fit(frame.drop(gone).sample(frac=1, random_state=0), model=GIVEN)
    blank = FRAME[["a", "b"]].copy()
    blank.loc[gone] = np.nan
    assert skipped["loglik"] == pytest.approx(fit(blank.assign(n=1), model=GIVEN)["loglik"].item())


def test_blank_rows_of_a_frame_without_times_stay_steps():
    blank = FRAME[["a", "b"]].copy()
    blank.loc[[0, 3, 29]] = np.nan
    assert fit(blank, model=GIVEN)["loglik"] == fit(blank.assign(Year=FRAME["Year"]), model=GIVEN)["loglik"]


def test_zeros_can_be_blanked_or_offset():
    zero = changed(2, "a", 0)
    assert fit(zero, model=GIVEN, nonpositive="blank")["num_observations"] == 59
    assert_allclose(fit(zero, model=GIVEN, offset=1)["y"], np.log1p(zero[["a", "b"]]))


def test_forecasts_transform_future_values_and_condition_on_known_ones():
    model = GIVEN | {"C": [0.3, 0], "Q": [[0.04, 0.03], [0.03, 0.04]]}
    c = {"columns": "w", "transform": "zscore"}
    ahead = fit(model=model, c=c, future={"w": [2.0], "a": [5.0]})
    plain = fit(model=model, c=c, future={"w": 2.0}, forecast=1)
    push = (2 - FRAME["w"].mean()) / FRAME["w"].std()
    B, P = np.array(GIVEN["B"]), plain["filtered_state_cov"].values[-1]
    mean, variance = (
        B @ plain["filtered_state"].values[-1] + [1 + 0.3 * push, 0.4],
        B @ P @ B.T + model["Q"] + 0.01 * np.eye(2),
    )
    assert_allclose(plain["forecast"][0], mean)
    assert_allclose(ahead["forecast"][0], mean + variance[0] / variance[0, 0] * (np.log(5) - mean[0]))
    assert ahead["forecast_prediction_sd"][0, 0] == 0


def test_compare_ranks_fits_to_the_same_data_only():
    fits = {"two": fit(), "one": fit(model={"Z": "onestate"})}
    table = eco.compare(fits, criterion="BIC").set_index("model")
    assert table["weight"].iloc[1] / table["weight"].iloc[0] == pytest.approx(np.exp(-table["delta"].iloc[1] / 2))
    assert table.loc["two", "BIC"] == pytest.approx(-2 * fits["two"]["loglik"].item() + 7 * np.log(60))
    with pytest.raises(eco.InputError, match="different data"):
        eco.compare([fits["two"], fit(transform="sqrt")])
    with pytest.raises(eco.InputError, match="diffuse"):
        eco.compare([fits["two"], fit(model={"diffuse": True})])


@pytest.mark.parametrize(
    "settings",
    [
        pytest.param(
            {
                "bootstrap": 4,
                "forecast": 2,
                "cv": "cells",
                "folds": 2,
                "columns": ["a", "b", "c"],
                "form": "dfa",
                "model": {"m": [1, 2]},
            },
            marks=pytest.mark.slow,
        ),
        {
            "model": {"B": "unconstrained"},
            "c": "w",
            "future": {"w": [1, 2]},
            "bootstrap": 4,
            "resampling": "innovations",
        },
        pytest.param({"model": GIVEN}, marks=pytest.mark.slow),
    ],
)
def test_results_are_saved_made_again_and_shown(settings, tmp_path):
    result = fit(**settings)
    for name in ("fit.nc", "fit.csv"):
        eco.save(result, tmp_path / name)
        xr.testing.assert_allclose(eco.open_result(tmp_path / name), result)
    xr.testing.assert_allclose(eco.rerun(tmp_path / "fit.csv"), result)
    assert eco.plot(result).axes[0].get_ylabel().startswith("a (log")
    pyplot.close("all")


def test_an_earlier_fit_can_be_taken_further():
    first = fit()
    more = eco.statespace(first, forecast=3, bootstrap=30)
    assert_allclose(more["estimate"], first["estimate"], atol=1e-5)
    assert_allclose(more["bootstrap_bias"], more["replicates"].mean("replicate") - more["estimate"])
    assert np.all(more["forecast_mean_se"][-1] > eco.statespace(first, forecast=3)["forecast_mean_se"][-1] * 0.9)


def test_a_fitted_model_is_simulated_swept_and_settles():
    values = {"B": {"b": 0.8}, "U": {"u": 0.4}, "Q": {"diag": 0.04}}
    model = {**GIVEN, "B": [[0.5, 0.2], [0, "b"]], "U": [1, "u"], "Q": "diagonal and equal"}
    model = eco.load(fit(model=model, parameters=values, starts=None))
    calm = eco.sweep(model.replace(process_noise=0), vary={"B[b]": [0.6, 0.8]}, until=200, tail=1)
    assert_allclose(calm["x"].sel(stat="final"), [[2.4, 1], [2.8, 2]])
    assert_allclose(eco.equilibria(model)["x"].values.ravel(), [2.8, 2])
    run = eco.simulate(model, until=30_000, seed=1)
    assert run["y"].sel(series="b")[100:].var() == pytest.approx(0.04 / 0.36 + 0.01, rel=0.06)
    xr.testing.assert_equal(eco.rerun(run), run)
    statuses = eco.sweep(model, vary={"Q[diag]": [-1, 1], "B[b]": [0.5, 9]}, until=500, seed=0)["status"]
    assert statuses.values.tolist() == [["model_error"] * 2, ["ok", "blow_up"]]


def test_the_command_reads_a_european_file_and_keeps_names_as_text(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.rename(columns={"a": "=<b>$a$"}).to_csv("d.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    (tmp_path / "s.toml").write_text(
        'columns = ["=<b>$a$", "b"]\ntransform = "log"\n[covariates]\nc = ["w"]\n[model]\nQ = "equalvarcov"\n'
    )
    assert (
        main(["statespace", "s.toml", "d.csv", "--json", "--starts", "1", "-o", "r.html", "--panel", "residuals"]) == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert found["AICc"] == pytest.approx(fit(c="w", model={"Q": "equalvarcov"})["AICc"].item())
    assert "<b>$" not in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert main(["statespace", "d.csv", "s.toml"]) == 2
    assert "specification comes first" in capsys.readouterr().err


@pytest.mark.slow
def test_refits_do_not_depend_on_the_workers():
    settings = {"bootstrap": 9, "resampling": "innovations", "cv": "cells", "folds": 3}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        xr.testing.assert_identical(fit(**settings, workers=pool), fit(**settings, workers=1))


@pytest.mark.slow
def test_starts_do_not_depend_on_the_workers(monkeypatch):
    monkeypatch.setattr("ecotone.timeseries.search._WORTH_THREADS", 0)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for starts in (12, None):
            found = [fit(model={"B": "unconstrained"}, starts=starts, workers=each) for each in (1, 2, pool)]
            assert found[0]["starts"] > 9
            for other in found[1:]:
                xr.testing.assert_identical(found[0], other)


def test_the_interval_of_a_variance_is_that_of_its_sd():
    """The sd of n independent normal values has the standard error sd/sqrt(2 n)."""
    model = {"Q": "zero", "U": "zero", "x0": "zero", "R": "unconstrained", "A": "unequal"}
    found = fit(FRAME[:5], model=model).sel(parameter=["R[1,1]", "R[2,2]", "R[2,1]"])
    for end, z in (("low", -1.959964), ("high", 1.959964)):
        assert_allclose(found[end][:2], WALKS[:5, :2].var(axis=0) * (1 + z / np.sqrt(10)) ** 2, rtol=1e-3)
        assert_allclose(found[end][2], found["estimate"][2] + z * found["se"][2], rtol=1e-5)


def test_a_skip_in_what_may_be_the_times_is_pointed_out(recwarn):
    skipping = FRAME.drop(4).rename(columns={"Year": "brood"})
    fit(skipping, time=False)
    assert not [each for each in recwarn if "skips" in str(each.message)]
    for frame, message in (skipping, "'brood' skips from 1993 to 1995"), (skipping[["a", "b"]], "index skips from 3"):
        with pytest.warns(eco.EcotoneWarning, match=message):
            fit(frame)


def test_a_regression_through_z_forecasts_from_the_future_values(tmp_path):
    """Without process noise, and from a diffuse start, the states are the coefficients of least squares."""
    model = {"Z": [[1, "w"]], "A": "zero", "U": "zero", "Q": "zero", "diffuse": True}
    found = fit(columns="a", z="w", model=model, future={"w": [-3, 5]})
    line, squares = np.polyfit(FRAME["w"], WALKS[:, 0], 1, full=True)[:2]
    assert_allclose(found["forecast"][:, 0], np.polyval(line, [-3, 5]))
    assert_allclose(found["R"].item(), squares[0] / 28, rtol=1e-5)
    xr.testing.assert_allclose(eco.rerun(found), found)
    with pytest.raises(eco.InputError, match="needs future values of w"):
        eco.statespace(found, forecast=1)
    for Z, message in ([[1, "2*w"]], "must stand alone"), ("onestate", "must be a list of rows"):
        with pytest.raises(eco.InputError, match=message):
            fit(columns="a", z="w", model=model | {"Z": Z})


def test_some_states_may_be_diffuse_while_others_have_a_prior():
    """A diffuse start is the limit of a wide prior, whose log L is lower by half the log of its variance."""
    model = {"Z": [[1, 1]], "A": "zero", "B": [[1, 0], [0, "b"]], "U": "zero", "x0": [0, 0.3], "R": [[0.01]]}
    exact = fit(columns="a", model=model | {"V0": {"diagonal": [0, 0.05]}, "diffuse": [1]})
    wide = fit(columns="a", model=model | {"V0": {"diagonal": [1e5, 0.05]}, "tinitx": 1})
    assert exact["loglik"] == pytest.approx(wide["loglik"].item() + np.log(1e5) / 2, abs=1e-4)
    for name in ("estimate", "smoothed_state", "smoothed_state_sd", "filtered_state"):
        assert_allclose(exact[name], wide[name], atol=1e-4)
    with pytest.raises(eco.InputError, match="number of diffuse states"):
        eco.compare([exact, fit(columns="a", model=model | {"diffuse": True, "B": [[1, 0], [0, 0.5]]})])


def test_where_picks_the_rows_of_one_site_for_series_and_covariates():
    both = pd.concat([FRAME.assign(site="north"), FRAME.assign(site="south", a=1.0, w=-FRAME["w"])])
    model = GIVEN | {"C": [0.3, 0]}
    alone = fit(model=model, c="w")["loglik"]
    assert fit(both, where={"site": "North"}, model=model, c="w")["loglik"] == alone
    other = {"columns": "w", "where": {"site": "south"}}
    assert fit(both, where={"site": "north"}, model=model | {"C": [-0.3, 0]}, c=other)["loglik"] == alone
    with pytest.raises(eco.InputError, match="need a column of times"):
        fit(both.drop(columns="Year"), where={"site": "north"})


def test_a_long_search_says_so_before_it_begins(monkeypatch, capsys):
    def stop(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("ecotone.timeseries.search.Search.maximum", stop)
    with pytest.raises(KeyboardInterrupt):
        fit(pd.DataFrame(np.tile(WALKS, 7)).add_prefix("y"), columns=[], transform=[], starts=50_000)
    assert "Expect roughly" in capsys.readouterr().err


def test_columns_of_words_are_no_series():
    with pytest.warns(eco.EcotoneWarning, match="the series are a, b. Left out as text: note"):
        eco.statespace(FRAME[["Year", "a", "b"]].assign(note="checked"), model=GIVEN)
    with pytest.raises(eco.InputError, match="'b': 'about 2' is not a number"):
        eco.statespace(FRAME[["Year", "a"]].assign(b="about 2"), model=GIVEN)
