"""The estimators against closed forms, their definitions and known truths."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from scipy import optimize, stats
from scipy.special import expit

import ecotone as eco
from ecotone.solving import matrices
from ecotone.solving.transitions import growth_transitions


def values(result):
    return result.estimate.to_series()


@settings(max_examples=10)
@given(st.floats(1, 2000), st.floats(0.03, 1.2), st.floats(-3, 0.4), st.integers(1, 5), st.booleans())
def test_growth_is_exact_on_exact_lengths_at_any_scale(top, k, t0, youngest, logged):
    age = youngest + np.arange(8.0)
    table = {"age": age, "length": top * -np.expm1(-k * (age - t0))}
    found = values(eco.estimate("growth", table, error="lognormal" if logged else "normal"))
    assert found.values == approx([top, k, t0], rel=1e-5, abs=1e-5)


def test_growth_without_young_fish_is_no_worse_than_a_search_from_the_truth():
    rng = np.random.default_rng(0)
    for _ in range(10):
        age = rng.integers(15, 70, 80)
        length = 66 * -np.expm1(-0.05 * (age + 5)) + rng.normal(0, 4, 80)
        result = eco.estimate("growth", {"age": age, "length": length})
        best, covariance = optimize.curve_fit(
            lambda a, L, k, t: L * -np.expm1(-k * (a - t)), age, length, [66, 0.05, -5]
        )
        assert result.rss <= np.sum((length + best[0] * np.expm1(-best[1] * (age - best[2]))) ** 2) * (1 + 1e-12)
        assert result.se.values == approx(np.sqrt(np.diag(covariance)), rel=0.01)
    assert "no young fish" in result.notes


@pytest.mark.parametrize(
    ("length", "notice"),
    [
        ([10, 12, 15, 19, 25, 33], "not above 0"),
        ([10, 20, 29.5, 39, 48, 57], "far outside the data"),
        ([30, 25, 22, 20, 19, 18.5], "does not rise"),
        ([7, 7, 7, 7, 7, 7], "does not rise"),
        ([10, 20, 30, 40, 50, 60], "not above 0|far outside"),
    ],
)
def test_growth_says_when_its_curve_is_unfit(length, notice):
    with pytest.warns(eco.EcotoneWarning, match=notice):
        eco.estimate("growth", {"age": range(1, 7), "length": length})


def test_groups_get_their_own_estimates_and_a_test(fish):
    same = eco.estimate("length-weight", fish, by="sex")
    alone = eco.estimate("length-weight", fish, where={"sex": "f"})
    assert values(same)["b[F]"] == values(alone)["b"]
    x, y, male = np.log(fish.length_cm), np.log(fish.weight_g), fish.sex == "M"
    one, two = (np.linalg.lstsq(np.column_stack(X), y)[1][0] for X in ([x**0, x], [x**0, x, male, male * x]))
    assert same.groups_differ_p == approx(stats.f.sf((one - two) / 2 / (two / 596), 2, 596))
    fish.loc[male, "length_cm"] *= 1.2
    assert eco.estimate("growth", fish, by="sex").groups_differ_p < 1e-9
    assert eco.estimate("ogive", fish, by="sex").groups_differ_p < 1e-3


def test_outlying_weights_are_named_by_their_row(fish):
    fish.loc[41, "weight_g"] *= 10
    assert "row 42: 1 residual exceeds 4 sigma" in eco.estimate("length-weight", fish).notes


@pytest.mark.parametrize("curve", ["normal_fixed", "normal_scaled", "gamma", "lognormal"])
def test_select_recovers_curves_and_abundance_from_expected_catches(curve):
    L, m, power = np.arange(20.0, 41)[:, None], np.array([20.0, 24, 29, 35]), np.array([1, 2, 1, 3])
    truth, shape = {
        "normal_fixed": ([1.1, 4], stats.norm.pdf(L, 1.1 * m, 4)),
        "normal_scaled": ([1.1, 0.02], stats.norm.pdf(L / m, 1.1, 0.02**0.5)),
        "gamma": ([60, 0.018], stats.gamma.pdf(L / m, 60, scale=0.018)),
        "lognormal": ([3.1, 0.13], stats.lognorm.pdf(L * 20 / m, 0.13, scale=math.exp(3.1))),
    }[curve]
    water = np.exp(-0.1 * L)
    counts = np.round(1e10 * water * power * shape)
    result = eco.estimate("select", {"length": L[:, 0]} | dict(zip(m, counts.T, strict=True)), power=power)
    assert result.curve == curve
    assert result.estimate.values == approx(truth, rel=1e-5)
    assert result.abundance.values == approx(water[:, 0] / water.sum(), rel=1e-4)
    assert result.curve_y.max("along").values == approx(1, abs=1e-3)


def test_catch_curves_of_a_geometric_decline():
    result = eco.estimate("catch-curve", {"age": range(3, 28), "catch": 2 ** np.arange(25, 0, -1)})
    assert values(result).drop("S").values == approx(math.log(2), rel=1e-5)


def test_a_list_of_fish_gives_the_catch_curve_of_its_counts(fish):
    counts = fish.age.value_counts().reindex(range(1, 15), fill_value=0)
    tabled = eco.estimate("catch-curve", {"age": counts.index, "n": counts.values}, ages=(2, 9))
    assert values(eco.estimate("catch-curve", fish, ages="2:9")).values == approx(values(tabled).values)


def test_zeros_stay_in_the_poisson_catch_curve_only():
    age, catch = np.arange(6), np.array([90, 40, 22, 0, 5, 2])
    result = eco.estimate("catch-curve", {"age": age, "catch": catch}, estimator="poisson")
    assert "zero at age 3" in result.notes
    assert result.curve_y.values @ np.c_[age**0, age] == approx([catch.sum(), catch @ age])  # the score equations
    assert values(result).Z_regression == approx(-np.polyfit(age[catch > 0], np.log(catch[catch > 0]), 1)[0])


def test_a_rising_catch_is_pointed_out():
    assert "not above 0" in eco.estimate("catch-curve", {"age": [1, 2, 3], "n": [5, 9, 20]}, ages=(1, 3)).notes


def test_mortality_takes_the_oldest_age_with_a_catch():
    result = eco.estimate("mortality", {"age": [10, 12, 13], "catch": [4, 1, 0]}, estimator="then")
    assert approx(0.503011, rel=1e-5) == values(result).M


def test_an_ogive_passes_through_the_shares_of_two_lengths():
    found = values(eco.estimate("ogive", {"length": [20, 30], "mature": [2, 8], "total": [10, 10]}))
    assert (found.L50, found.b1) == approx((25, math.log(16) / 10))


@pytest.mark.parametrize(("lengths", "middle"), [([10, 12, 16, 19], 14), ([10, 14, 14, 19], 14)])
def test_separation_gives_the_gap_and_no_slope(lengths, middle):
    with pytest.warns(eco.EcotoneWarning, match="complete separation"):
        result = eco.estimate("ogive", {"length": lengths, "mature": [0, 0, 1, 1]})
    assert values(result).dropna().to_dict() == {"L50": middle}
    assert result.se.isnull().all()


def test_a_reaction_norm_meets_its_definition(fish):
    result = eco.estimate("pmrn", fish, bootstrap=100, seed=1)
    b0, b_length, b_age = result.estimate.values[:3]
    means = fish.groupby("age").length_cm.mean()
    for age in (2, 3, 4):
        at = result.sel(age=age)
        length = np.array([at.Lp25, at.Lp50, at.Lp75])
        now = expit(b0 + b_length * length + b_age * age)
        before = expit(b0 + b_length * (length - means[age] + means[age - 1]) + b_age * (age - 1))
        assert (now - before) / (1 - before) == approx([0.25, 0.5, 0.75])
        assert at.Lp50_low < at.Lp50 < at.Lp50_high
    assert "never reaches 0.5" in result.notes
    assert result.Lp50.isnull().values.tolist() == (result.m_limit <= 0.5).values.tolist()


def test_the_norm_for_models_looks_forward_from_the_year_before():
    """Fish grow 6 cm a year and mature, if still immature, with logit -14 + 0.6 x last year's length."""
    rng = np.random.default_rng(4)
    age, first = rng.integers(1, 6, 20_000), rng.normal(12, 2.5, 20_000)
    mature = np.any([(age > a) & (rng.random(20_000) < expit(-14 + 0.6 * (first + 6 * a - 6))) for a in range(1, 5)], 0)
    result = eco.estimate("pmrn", {"age": age, "length": first + 6 * age - 6, "mature": mature}, bootstrap=0)
    assert float(-(result.c0 + 3 * result.c2) / result.c1) == approx(14 / 0.6, abs=0.5)


def test_growth_transitions_without_scatter_are_overlaps():
    result = eco.estimate("transitions", L_inf=39.8, k=0.33, growth_cv=0, edges="12:40", width=2)
    assert result.transitions.values[3:5, 0] == approx([0.129416, 0.870584], abs=1e-6)
    assert eco.estimate("transitions", L_inf=39.8, k=0.33, growth_cv=0, edges="12:40:15").equals(result)


def test_growth_transitions_match_an_independent_script():
    expected = json.loads((Path(__file__).parents[1] / "reference/growth_transitions.json").read_text())
    result = eco.estimate("transitions", L_inf=39.8, k=0.33, growth_cv=0.25, edges=range(12, 41, 2))
    np.testing.assert_allclose(result.transitions, expected["growth_matrix_columns_are_from"], rtol=0, atol=1e-8)


def test_growth_transitions_match_simulated_fish():
    rng, edges = np.random.default_rng(5), np.array([10, 13, 20, 24, 29, 33.0])
    G = growth_transitions(edges, 30, 0.4, 0.5)
    for i in range(5):
        spread = 0.5 * max((30 - edges[i : i + 2].mean()) * -math.expm1(-0.4), 0)
        later = 30 - (30 - rng.uniform(*edges[i : i + 2], 100_000)) * math.exp(-0.4) + rng.normal(0, spread, 100_000)
        classes = np.clip(np.digitize(later, edges) - 1, i, 4)
        assert G[:, i] == approx(np.bincount(classes, minlength=5) / 100_000, abs=0.006)


@given(st.floats(1, 100), st.floats(0, 800), st.floats(0, 3))
def test_growth_transitions_lose_no_fish_and_shrink_none(top, k, scatter):
    G = growth_transitions(np.arange(5, 50, 3), top, k, scatter)
    assert G.sum(axis=0) == approx(1)
    assert G.min() >= 0
    assert not np.triu(G, 1).any()


@given(arrays(float, (4, 4), elements=st.floats(0.05, 5)))
def test_sensitivities_are_derivatives(A):
    found = matrices.asymptotics(A)
    steps = 1e-6 * np.eye(16).reshape(4, 4, 4, 4)
    slopes = (matrices.growth_rate(A + steps) - matrices.growth_rate(A - steps)) / 2e-6
    assert found.sensitivity == approx(slopes, rel=1e-4, abs=1e-7)
    assert found.elasticity.sum() == approx(1)


def test_a_leslie_matrix_has_the_r0_of_its_life_table():
    found = values(eco.estimate("matrix", [[0, 1, 5], [0.3, 0, 0], [0, 0.5, 0]], fecundity="first-row"))
    assert approx(0.3 + 0.15 * 5) == found.R0
    assert 0.3 / found["lambda"] ** 2 + 0.75 / found["lambda"] ** 3 == approx(1)
    steady = eco.estimate("matrix", [[0, 1, 2], [0.5, 0, 0], [0, 0.5, 0]], fecundity="first-row")
    assert values(steady).generation_time == approx(2.5)


@pytest.mark.parametrize(
    ("A", "notice"),
    [
        ([[0, 0, 6], [0.5, 0, 0], [0, 0.4, 0]], "cycle every 3 steps"),
        ([[0.5, 2, 0], [0.5, 0, 0], [0, 0.4, 0.9]], "reducible"),
        ([[0, 2], [0.5, 1]], "singular"),
        ([[0.9, 0], [0.1, 0.9]], "no one stable distribution"),
        ([[0, 0], [0.5, 0]], "no loop"),
    ],
)
def test_odd_life_cycles_are_pointed_out(A, notice):
    assert notice in eco.estimate("matrix", A, fecundity="first-row").notes


def test_scaled_matrices_grow_by_their_geometric_mean():
    A = np.array([[0.5, 1], [0.5, 0]])
    result = eco.estimate("stochastic-growth", {"bad": A / 2, "good": 1.5 * A}, probabilities=[0.3, 0.7], seed=2)
    assert values(result).log_lambda_s == approx(0.3 * math.log(0.5) + 0.7 * math.log(1.5), abs=3 * result.se[0].item())
    assert result.se[0] == approx(math.log(3) * math.sqrt(0.21 / 500_000), rel=0.2)
    assert values(result).tuljapurkar == approx(math.log(1.2) - 0.21 / (2 * 1.2**2))


def test_lags_count_calendar_years_across_gaps_and_in_any_order(landings):
    gappy = landings.drop([4, 5, 17]).sample(frac=1, random_state=0)
    result = eco.estimate("regression", gappy, log=True)
    pairs = pd.merge(gappy[["year", "landings"]], gappy.assign(year=gappy.year + 2)[["year", "flow"]])
    expected = stats.linregress(pairs.flow, np.log(pairs.landings))
    assert result.best_lag == 2
    at = result.sel(lag=2)
    assert [at.n, at.slope, at.slope_se, at.p] == approx([len(pairs), expected.slope, expected.stderr, expected.pvalue])


def test_a_covariate_may_have_its_own_monthly_table(landings):
    months = pd.date_range("1990-01-01", periods=360, freq="MS")
    flows = {"date": months, "flow": np.repeat(landings.flow.values, 12) + np.tile([1, -1], 180)}
    apart = eco.estimate("regression", landings[["year", "landings"]], covariate=flows)
    assert apart.slope.values == approx(eco.estimate("regression", landings).slope.values)


def test_autocorrelation_finds_a_period():
    year = np.arange(1900, 1980)
    series = np.sin(2 * np.pi * year / 8)
    result = eco.estimate("autocorrelation", {"year": year, "index": series})
    assert result.period == 8
    assert result.acf.sel(lag=[4, 8]).values == approx([-76 / 80, 72 / 80])
    gappy = eco.estimate(
        "autocorrelation", {"year": np.delete(year, range(24, 40)), "y": np.delete(series, range(24, 40))}
    )
    assert gappy.acf.sel(lag=8) == approx(48 / 56)


@pytest.mark.slow
def test_intervals_cover_the_truth():
    rng, hits = np.random.default_rng(6), []
    truths = {"growth": {"L_inf": 40, "k": 0.3, "t0": -0.5}, "length-weight": {"b": 3}, "ogive": {"L50": 26}}
    truths |= {"catch-curve": {"Z_poisson": 0.4, "Z_chapman_robson": 0.4}, "select": {"k": 0.8, "sigma": 3}}
    L, m = np.arange(17.0, 42, 2), np.array([25, 30, 35, 45])
    for _ in range(300):
        age = rng.geometric(-math.expm1(-0.4), 300)
        length = 40 * -np.expm1(-0.3 * (age + 0.5)) + rng.normal(0, 2, 300)
        fish = {"age": age, "length": length, "weight": length**3 * rng.lognormal(0, 0.1, 300)}
        fish["mature"] = length + rng.logistic(0, 2, 300) > 26
        nets = {"length": L} | {size: rng.poisson(80 * np.exp(-(((L - 0.8 * size) / 3) ** 2) / 2)) for size in m}
        for method, truth in truths.items():
            options = {"select": {"curve": "normal_fixed"}, "catch-curve": {"ages": (1, 99)}}.get(method, {})
            result = eco.estimate(method, nets if method == "select" else fish, **options).sel(parameter=list(truth))
            hits += list((result.low.values < list(truth.values())) & (result.high.values > list(truth.values())))
    assert np.reshape(hits, (300, -1)).mean(axis=0) == approx(0.95, abs=0.04)
