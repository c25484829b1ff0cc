import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import ecotone as eco
from ecotone.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
T = np.array([0, 0.5, 1, 2, 3, 3.5, 5, 6, 7, 8, 10, 11, 13, 16, 20])
LOGISTIC = 'time_unit = "d"\n[parameters]\nr = 1\nK = 50\n[states]\nN = 1\n[rates]\nN = "r*N*(1 - N/K)"\n'
PREDATION = {
    "parameters": {"r": 1, "a": 0.1, "b": 0.05, "m": 1},
    "states": {"N": 30, "P": 4},
    "rates": {"N": "r*N - a*N*P", "P": "b*N*P - m*P"},
}


def logistic(**values):
    model = eco.equations(time_unit="d", parameters={"r": 1, "K": 50}, states={"N": 1}, rates={"N": "r*N*(1 - N/K)"})
    return model.replace(values)


def line(**more):
    return eco.equations(parameters={"b": 1, "c": 1}, states={"y": 1}, rates={"y": "b*c"}, **more)


def curve(t, r=0.6, K=200, start=5):
    return K / (1 + (K / start - 1) * np.exp(-r * t))


def noisy(seed=0):
    return curve(T) + np.random.default_rng(seed).normal(0, 4, len(T))


def test_least_squares_agree_with_the_closed_form_curve():
    y = noisy()
    expected, covariance = optimize.curve_fit(curve, T, y, [0.6, 200, 5], xtol=1e-13, ftol=1e-13)
    found = eco.fit(logistic(), {"time": T, "N": y}, ["r", "K", "N"])
    assert found.estimate.values == pytest.approx(expected, rel=1e-5)
    assert found.se.values == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    loglik = stats.norm.logpdf(y, curve(T, *expected), np.std(y - curve(T, *expected), mean=0)).sum()
    assert (found.loglik, found.AICc) == pytest.approx((loglik, -2 * loglik + 8 + 40 / 10))
    assert eco.equilibria(found).N.max() == pytest.approx(expected[1])


def test_a_straight_line_has_the_intervals_of_regression():
    y = 3 - 0.05 * T + np.random.default_rng(1).normal(0, 0.8, len(T))
    known = stats.linregress(T, y)
    with pytest.warns(eco.EcotoneWarning, match="b has changed sign"):
        found = eco.fit(line(), {"t": T, "y": y}, ["b", "y(0)"], profile=True, bootstrap=600)
    half = stats.t.ppf(0.975, len(T) - 2) * np.array([known.stderr, known.intercept_stderr])
    middle = np.array([known.slope, known.intercept])
    for kind, tolerance in (("", 1e-4), ("profile_", 3e-3), ("bootstrap_", 0.25)):
        assert (middle - found[f"{kind}low"].values) / half == pytest.approx(1, abs=tolerance)
        assert (found[f"{kind}high"].values - middle) / half == pytest.approx(1, abs=tolerance)
    with pytest.warns(eco.EcotoneWarning, match="b is on its bound, 0"):
        bounded = eco.fit(line(), {"t": T, "y": y}, {"b": (0, None), "y": None})
    assert bounded.estimate.values == pytest.approx([0, y.mean()])


@pytest.mark.parametrize("likelihood", ["lognormal", "poisson", "negative-binomial"])
def test_likelihoods_agree_with_scipy(likelihood):
    y = np.random.default_rng(2).negative_binomial(12, 12 / (12 + curve(T))) + 1.0

    def cost(x):
        mean, scatter = curve(T, *np.exp(x[:3])), np.exp(x[3])
        if likelihood == "lognormal":
            return -stats.lognorm.logpdf(y, scatter, scale=mean).sum()
        if likelihood == "poisson":
            return -stats.poisson.logpmf(y, mean).sum() + x[3] ** 2
        return -stats.nbinom.logpmf(y, scatter, scatter / (scatter + mean)).sum()

    best = optimize.minimize(
        cost, np.log([0.6, 200, 5, 2]), method="Nelder-Mead", options={"xatol": 1e-8, "maxiter": 9999}
    )
    found = eco.fit(logistic(), {"time": T, "N": y}, ["r", "K", "N"], likelihood=likelihood, bootstrap=20, starts=4)
    assert found.estimate.values == pytest.approx(np.exp(best.x[:3]), rel=1e-4)
    assert found.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert np.all((found.bootstrap_low < found.estimate) & (found.estimate < found.bootstrap_high))


@pytest.mark.parametrize("seed", range(4))
def test_cycles_are_fitted_from_a_poor_guess(seed):
    truth = np.array([1, 0.1, 0.05, 1]) * np.exp(np.random.default_rng(seed).uniform(-1.2, 1.2, 4))
    r, a, b, m = truth
    times = np.linspace(0, 30, 61)
    rates = lambda t, y: [y[0] * (r - a * y[1]), y[1] * (b * y[0] - m)]  # noqa: E731
    N, P = solve_ivp(rates, (0, 30), [30, 4], t_eval=times, method="DOP853", rtol=1e-11, atol=1e-30).y
    N[5:12] = np.nan
    found = eco.fit(eco.equations(**PREDATION), {"time": times, "N": N, "P": P}, ["r", "a", "b", "m"])
    assert found.estimate.values == pytest.approx(truth, rel=1e-5)


def test_what_the_data_cannot_determine_is_named():
    model = eco.equations(parameters={"b": 1, "c": 1, "idle": 2}, states={"y": 1}, rates={"y": "b*c"})
    y = 2 + 3 * T + np.random.default_rng(0).normal(0, 1, len(T))
    found = eco.fit(model, {"t": T, "y": y}, ["b", "c", "idle", "y"], profile=True)
    assert "do not determine b, c singly" in found.notes and "idle changes no fitted value" in found.notes
    assert found.se.values == pytest.approx([np.inf] * 3 + [stats.linregress(T, y).intercept_stderr], rel=1e-3)
    assert found.profile_high.values[:3].tolist() == [np.inf] * 3


def test_several_sets_share_some_inputs():
    jars = [
        pd.DataFrame({"jar": j, "K": K, "day": T, "n": curve(T, 0.6, K, n)})
        for j, K, n in (("a", 90, 2), ("b", 300, 7))
    ]
    found = eco.fit(logistic(), pd.concat(jars), "r", by="jar", each="N")
    assert found.estimate.to_series().to_dict() == pytest.approx({"r": 0.6, "N@a": 2, "N@b": 7}, rel=1e-6)
    sets = {
        j: {"data": each[["day", "n"]], "values": {"N": each.n[0], "K": each.K[0]}}
        for j, each in zip("ab", jars, strict=True)
    }
    assert eco.rerun(eco.fit(logistic(), sets, "r")).estimate.item() == pytest.approx(0.6)
    with pytest.raises(eco.InputError, match="rows 1, 16: the time '0' is there twice.*--by"):
        eco.fit(logistic(), pd.concat(jars), "r")
    assert eco.fit(logistic(), pd.concat([jars[0]] * 2), ["r", "K", "N"], repeats=True).n == 30


def test_indices_totals_formulas_and_known_errors():
    index = eco.fit(
        logistic(K=200, N=5), {"time": T, "cpue": 3e-4 * curve(T)}, "r", columns={"N": "cpue"}, relative="N"
    )
    assert index.estimate.values == pytest.approx([0.6, 3e-4], rel=1e-6)
    growth = {"time": T[1:], "gain": np.diff(curve(T))}
    totals = eco.fit(logistic(N=5), growth, ["r", "K"], columns={"r*N*(1 - N/K)": "gain"}, totals="r*N*(1 - N/K)")
    assert eco.rerun(totals).estimate.values == pytest.approx([0.6, 200], rel=1e-6)
    y, sd = 1 + 2 * T + np.sin(T), 1 + T / 5
    weighted = eco.fit(line(), {"t": T, "y": y, "error": sd}, "b", sd={"y": "error"})
    precision = np.sum((T / sd) ** 2)
    assert (weighted.estimate.item(), weighted.se.item()) == pytest.approx(
        (np.sum(T * (y - 1) / sd**2) / precision, precision**-0.5)
    )


def test_a_noisy_model_is_fitted_on_its_mean():
    model = eco.equations(parameters={"a": 0.5, "c": 1}, states={"x": 10}, next={"x": "c + a*x"}, noise={"x": "0.02*x"})
    steps = np.arange(25)
    data = {"time": steps, "x": 3 + 7 * 0.8**steps}
    one, two = (eco.fit(model, data, ["a", "c"], replicates=200, starts=3, workers=count) for count in (1, 2))
    assert one.estimate.values.tolist() == two.estimate.values.tolist() == pytest.approx([0.8, 0.6], rel=0.02)
    assert "mean of 200 runs" in one.notes


def test_aicc_ranks_models():
    data = {"time": T, "N": noisy()}
    fits = {
        "logistic": eco.fit(logistic(), data, ["r", "K", "N"]),
        "exponential": eco.fit(logistic(K=1e30), data, ["r", "N"]),
    }
    table = eco.compare(dict(reversed(fits.items())))
    assert table.model.tolist() == list(fits) and table.weight[0] > 0.999
    with pytest.raises(eco.InputError, match="different data"):
        eco.compare([fits["logistic"], eco.fit(logistic(), {"time": T, "N": noisy(1)}, "K")])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"time": [0, 1, 2], "count": [1, 2, 3]}, {}, "no column has the name.*'time', 'count'"),
        ({"time": [0, 1, 2], "N": [1, 2, 3]}, {"columns": {"N": "x"}}, "no column 'x'.*'time', 'N'"),
        ({"time": [0, 1, 2], "N": [1, 0, 3]}, {"likelihood": "lognormal"}, "row 2: 'N' has 1 value of zero"),
        (
            {"time": [0, 1, 2], "N": [1, 2.5, 3]},
            {"likelihood": "poisson"},
            "row 2, column 'N'.*needs counts.*catch rates",
        ),
        ({"time": [1], "N": [1]}, {}, "1 observation cannot determine"),
        ({"time": [0, 1, 2], "N": [1, 2, 3]}, {"since": 1}, "row 1.*before the start"),
        ({"time": [0, 1, 2], "N": [1, 2, 3]}, {"free": {"r": (2, 1)}}, "lower bound"),
        ({"time": [0, 1, 2], "N": [1, 2, 3]}, {"starts": 10**9}, "the limit is"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.fit(logistic(), data, **{"free": "r", **options})


def test_the_command_reads_dates_and_its_result_is_a_model(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.toml").write_text(LOGISTIC)
    days = np.arange(0, 20, 2)
    rows = [
        f"{day:%d/%m/%Y};{str(n).replace('.', ',')}"
        for day, n in zip(pd.Timestamp("2024-02-20") + pd.to_timedelta(days, "D"), curve(days), strict=True)
    ]
    (tmp_path / "d.csv").write_text("\n".join(["Zählung", "", "Date;n", *rows, "15/03/2024;"]), encoding="cp1252")
    outputs = [word for name in ("f.nc", "f.csv", "f.html") for word in ("-o", name)]
    assert main(["fit", "m.toml", "d.csv", "--free", "r=0:3", "K", "N", "--json", *outputs]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["estimate"] == pytest.approx({"r": 0.6, "K": 200, "N": 5}, rel=1e-6)
    assert "d.csv, line 14: 1 row left out" in printed["notes"][0]
    for name in ("f.nc", "f.csv"):
        assert main(["simulate", name, "--set", "K=100", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["final"]["N"] == pytest.approx(curve(18, K=100))
        assert eco.rerun(name).estimate.values == pytest.approx([0.6, 200, 5], rel=1e-6)
    assert main(["compare", "f.nc", "f.csv"]) == 0


def test_wolves_and_moose(data):
    model = eco.equations(**PREDATION).replace(r=0.3, a=0.01, b=2e-4, m=0.2)
    table = pd.read_csv(path := data / "timeseries/isle_royale.csv")
    found = eco.fit(
        model, path, ["r", "a", "b", "m", "N", "P"], columns={"N": "Moose", "P": "Wolf"}, likelihood="lognormal"
    )
    r, a, b, m, *start = found.estimate.values
    rates = lambda t, y: [y[0] * (r - a * y[1]), y[1] * (b * y[0] - m)]  # noqa: E731
    logs = (
        np.log(solve_ivp(rates, (1959, 2011), start, t_eval=table.Year, rtol=1e-9).y.T),
        np.log(table[["Moose", "Wolf"]].values),
    )
    explained = 1 - np.mean((logs[0] - logs[1]) ** 2, axis=0) / logs[1].var(axis=0)
    assert found.r_squared.values == pytest.approx(explained, abs=1e-5) and explained.min() > 0.3
    assert "run in streaks" in found.notes


@pytest.mark.slow
@pytest.mark.parametrize("likelihood", ["normal", "negative-binomial"])
def test_intervals_cover_the_truth(likelihood):
    random, truth, times, covered = np.random.default_rng(5), np.array([0.6, 200, 5]), np.linspace(0, 20, 60), []
    for _ in range(200):
        mean = curve(times)
        y = mean + random.normal(0, 6, 60) if likelihood == "normal" else random.negative_binomial(30, 30 / (30 + mean))
        more = {"profile": True, "bootstrap": 200} if likelihood == "normal" else {}
        found = eco.fit(logistic(), {"time": times, "N": y}, ["r", "K", "N"], likelihood=likelihood, starts=3, **more)
        kinds = ("", "profile_", "bootstrap_") if more else ("",)
        covered.append([(found[f"{kind}low"] <= truth) & (truth <= found[f"{kind}high"]) for kind in kinds])
    shares = np.mean(covered, axis=0)
    print(shares)
    assert np.all((shares >= 0.9) & (shares <= 0.99))


def test_a_code_for_a_missing_value_is_refused():
    with pytest.raises(eco.InputError, match="-999 looks like a code"):
        eco.fit(logistic(), {"time": T, "N": np.where(T == 5, -999, curve(T))}, "r")
    falling = eco.fit(line(), {"time": [1, 2, 3, 4], "y": [-24, -49, -74, -99]}, "b", starts=2)
    assert falling.estimate.item() == pytest.approx(-25)


def test_all_starts_agree_on_exact_data():
    found = eco.fit(logistic(), {"time": T, "N": curve(T)}, ["r", "K", "N"])
    assert found.sizes["start"] == 20
    assert "Only 1" not in found.attrs["notes"]


def test_the_bootstrap_gives_no_narrow_interval_to_what_is_undetermined():
    found = eco.fit(line(), {"time": T, "y": 1 + 2 * T + np.sin(7 * T)}, {"b": (0, 9), "c": None}, bootstrap=5)
    assert found.bootstrap_high.values.tolist() == [9, np.inf]


@pytest.mark.slow
def test_by_default_the_search_goes_on_past_a_false_optimum(data):
    model = eco.equations(
        parameters={"r": 0.3, "K": 2000, "a": 0.005, "e": 0.02, "m": 0.1},
        states={"Moose": 500, "Wolf": 20},
        rates={"Moose": "r*Moose*(1 - Moose/K) - a*Moose*Wolf", "Wolf": "e*a*Moose*Wolf - m*Wolf"},
    )
    usual, wide = (
        eco.fit(model, data / "timeseries/isle_royale.csv", list(model.parameters), **options)
        for options in ({"seed": 1}, {"starts": 200})
    )
    assert usual.loglik > wide.loglik - 0.01


def test_the_band_stays_on_a_log_axis():
    from matplotlib.figure import Figure

    found = eco.fit(line(), {"time": [1, 2, 3, 4], "y": [9, 1, 14, 2]}, ["b", "y"], starts=1)
    assert (found.curve_low < 0).any()
    eco.plot(found, ax=(ax := Figure().subplots()), log=True)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].min() > 0
