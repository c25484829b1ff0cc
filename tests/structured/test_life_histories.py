"""The engine against closed forms, and against the same biology written as ordinary equations."""

import json
import pickle
import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import ecotone as eco
from ecotone.cli import main
from ecotone.structured import demography, distribution, life_history, separable, starting


def grower(**values):
    stages = {
        "one": {"when": "x >= a", "set": {"y": "y/2"}, "survival": 0.5},
        "two": {"when": "x >= b", "set": {"y": "y + 1"}},
    }
    life = {"birth": {"x": 1, "y": 4}, "growth": {"x": "g*(10 - x)", "y": 0}, "stages": stages}
    life |= {"fecundity": "one*two*y", "mortality": "mu", "sums": {"mass": "x"}}
    return eco.equations(parameters={"a": 3, "b": 5, "g": 0.2, "mu": 0.1}, life_history=life).replace(values)


@settings(max_examples=5)
@given(
    a=st.sampled_from([2.0, 5.0, 9.99]),
    b=st.sampled_from([2.0, 5.0, 7.0]),
    g=st.floats(0.02, 5),
    mu=st.floats(0.01, 0.5),
)
def test_thresholds_may_swap_or_coincide(a, b, g, mu):
    life, first, last = life_history(grower(a=a, b=b, g=g, mu=mu)), *(np.log(9 / (10 - x)) / g for x in (a, max(a, b)))
    assert life.age_at_one == approx(first, rel=1e-6)
    assert approx(0.5 * (3 if a <= b else 2.5) * np.exp(-mu * last) / mu, rel=1e-5, abs=1e-20) == life.R0
    assert life.x.values == approx(10 - 9 * np.exp(-g * life.age.values), rel=1e-6)


def test_a_run_with_jumps_grows_at_the_demographic_rate():
    age = np.log(9 / 5) / 0.2
    exact = brentq(lambda r: 1.5 * np.exp(-(r + 0.1) * age) / (r + 0.1) - 1, 0, 2)
    assert float(demography(grower()).r) == approx(exact, rel=1e-8)
    runs = (eco.simulate(grower(cohort_interval=each), times=[30, 40], outputs="birth_rate") for each in (0.08, 0.02))
    coarse, fine = (abs(np.diff(np.log(run.birth_rate)).item() / 10 / exact - 1) for run in runs)
    assert coarse < 3e-3 and fine < coarse / 2.5


def test_stable_distribution_and_reproductive_value(load):
    found = demography(load("delayed_recruitment"))
    r, ages = float(found.r), found.age.values
    alive = np.exp(-r * ages - 0.16 * np.maximum(ages - 15, 0))
    total = (1 - np.exp(-15 * r)) / r + np.exp(-15 * r) / (r + 0.16)
    assert found.stable_distribution.values == approx(alive / total, rel=1e-4)
    assert found.reproductive_value.values == approx(np.exp(-r * np.maximum(15 - ages, 0)) / (r + 0.16), rel=1e-3)
    assert demography(load("delayed_recruitment"), environment={"A": 3}).r < 0


def test_pulses_match_a_leslie_matrix():
    pulse = {"every": 1, "first": 0.5, "offspring": "store", "set": {"store": 0}, "survival": 0.8}
    life = {"birth": {"store": 0}, "growth": {"store": "where(age > 1.5, 3, 0)"}, "mortality": 0.3, "pulse": pulse}
    model, p = eco.equations(life_history=life, until=30), np.exp(-0.3)
    leslie = np.array([[0, 1.5 * p, 3 * p], [0.8 * p, 0, 0], [0, 0.8 * p, 0.8 * p]])
    exact = np.log(np.linalg.eigvals(leslie).real.max())
    births = eco.simulate(model, times=[25, 30]).birth_rate.values
    assert float(demography(model).r) == approx(exact, rel=1e-7)
    assert np.log(births[1] / births[0]) / 5 == approx(exact, rel=1e-6)
    with pytest.raises(eco.InputError, match="no steady states: its reproduction comes in pulses"):
        eco.equilibria(model)


@pytest.mark.slow
def test_seasons_match_a_delay_equation():
    life = {"fecundity": "where(age > 0.6, 2*(1 + 0.9*sin(6.283185307179586*t)), 0)", "mortality": 1}
    found = demography(eco.equations(seasons={"period": 1}, life_history=life))
    adults = "exp(-0.6)*2*(1 + 0.9*sin(6.283185307179586*(t - 0.6)))*A(t - 0.6) - A"
    run = eco.simulate(eco.equations(states={"A": 1}, rates={"A": adults}), times=[40, 50]).A.values
    assert float(found.r) == approx(np.log(run[1] / run[0]) / 10, abs=1e-6)


def two_kinds():
    birth = [{"k": 1, "share": "where(k < 1.5, 0.9, 0.4)"}, {"k": 2, "share": "where(k < 1.5, 0.1, 0.6)"}]
    life = {
        "birth": birth,
        "growth": {"k": 0},
        "fecundity": "k^2*R",
        "mortality": "0.2*k",
        "sums": {"N": 1, "big": "k - 1"},
    }
    return eco.equations(
        states={"R": 1}, rates={"R": "1 - R - N*R"}, life_history=life | {"cohorts": [{"number": 0.1}]}
    )


@pytest.mark.slow
def test_several_states_at_birth_match_ordinary_equations():
    rates = {"R": "1 - R - (a + b)*R", "a": "R*(0.9*a + 1.6*b) - 0.2*a", "b": "R*(0.1*a + 2.4*b) - 0.4*b"}
    plain = eco.equations(states={"R": 1, "a": 0.05, "b": 0.05}, rates=rates)
    ours, theirs = (eco.equilibria(each).isel(equilibrium=0) for each in (two_kinds(), plain))
    assert np.array([ours.R, ours.big, ours.N]) == approx(np.array([theirs.R, theirs.b, theirs.a + theirs.b]), rel=1e-7)
    # This root, -0.167, lies beside the continuum that begins at -0.2, so very old individuals still count for it.
    assert ours.eigenvalue_real[0] == approx(theirs.eigenvalue_real.values[0], rel=1e-6)
    assert eco.simulate(two_kinds(), times=[3]).big.item() == approx(eco.simulate(plain, times=[3]).b.item(), rel=2e-3)


@pytest.mark.slow
def test_a_delay_that_depends_on_food_matches_its_characteristic_equation():
    """Adults stop growing, so lives are known exactly. The leading root decays nearly as fast as individuals die."""
    life = {"birth": {"s": 1}, "growth": {"s": "(1 - adult)*R"}, "stages": {"adult": "s >= m"}, "mortality": 0.1}
    life |= {"fecundity": "adult*0.5*R*s", "sums": {"N": 1}}
    tables = {"parameters": {"K": 3, "m": 2}, "states": {"R": 1}, "rates": {"R": "K - R - N*R"}}
    model = eco.equations(life_history=life, evolving=[{"traits": {"m": [1.1, 6]}}], **tables)

    def food(m):
        return brentq(lambda R: 5 * R * m * np.exp(-0.1 * (m - 1) / R) - 1, 1e-3, 9)

    def characteristic(z):
        delayed, number = np.exp(-z / food(2)), 3 / food(2) - 1
        adults = 0.1 * (1 + 0.1 * (1 - delayed) / z) / (z + 0.1 - 0.1 * delayed)
        return z + 1 + number + 0.1 * number * (1 + adults) / (z + 0.1)

    rest = eco.equilibria(model).isel(equilibrium=0)
    assert rest.R.item() == approx(food(2), rel=1e-8)
    assert rest.eigenvalue_real[0].item() == approx(brentq(characteristic, -0.0999, -0.01), rel=1e-4)
    best = brentq(lambda m: m - 10 * food(m), 1.1, 6)
    assert eco.evolve(model, resolution=0, types=0).m.item() == approx(best, rel=1e-5)
    diagram = eco.thresholds(model, {"K": (0.05, 3)})
    assert diagram.K.values[diagram.kind == "branch"] == approx([food(2)], rel=1e-6)
    assert float(re.search(r"At K = (\S+): The population is not viable", diagram.attrs["notes"])[1]) < food(2)


@pytest.mark.slow
def test_two_populations_match_ordinary_equations():
    prey = {"fecundity": "2 - N/K", "mortality": "1 + P/(1 + N)", "sums": {"N": 1}}
    predator = {"fecundity": "0.6*N/(1 + N)", "mortality": 0.3, "sums": {"P": 1}}
    model = eco.equations(parameters={"K": 2}, life_history={"prey": prey, "predator": predator})
    diagram = eco.thresholds(model, {"K": (0.5, 3.5)})
    points = sorted(zip(diagram.K.values[diagram.kind != ""], diagram.kind.values[diagram.kind != ""], strict=True))
    assert [kind for _, kind in points] == ["branch", "hopf"] and [k for k, _ in points] == approx([1, 3], rel=1e-3)
    assert approx(1, rel=2e-3) == eco.simulate(model, times=[150]).P


@pytest.mark.slow
def test_an_equilibrium_that_a_rare_population_cannot_reach():
    life = {"fecundity": "3*N/(1 + N)", "mortality": "1 + N/4", "sums": {"N": 1}}
    found = eco.equilibria(eco.equations(life_history=life)).sortby("N")
    assert found.N.values == approx([0, *sorted(np.roots([1, -7, 4]))], rel=1e-7)


@pytest.mark.slow
def test_units_do_not_matter(load):
    usual, tiny = (
        eco.equilibria(load("indeterminate_growth", delta=0.1, Rmax=2 * k, R=0.5 * k, I_max=1 / k)) for k in (1, 1e-9)
    )
    assert tiny.R.values[0] == approx(1e-9 * usual.R.values[0], rel=1e-7) and tiny.stable.values.tolist() == [
        True,
        False,
    ]


def competitors():
    life = {"birth": {"s": 0}, "growth": {"s": "1 - s"}, "fecundity": 2, "mortality": "1 + shade", "sums": {"N": 1}}
    window = {"kernel": "exp(c*(actor - target))", "over_actors": {"shade": 1}}
    sizes = {"state": "s", "range": [0, 1], "intervals": 16}
    return eco.equations(parameters={"c": 1.5}, life_history=life, sizes=sizes, windows={"light": window})


@pytest.mark.slow
def test_a_window_matches_quadrature():
    """The kernel is a product, so shade is B exp(-c s) and one number B decides."""

    def survival(age, b):
        return np.exp(-age - b * quad(lambda a: np.exp(-1.5 * (1 - np.exp(-a))), 0, age)[0])

    b = brentq(lambda b: 2 * quad(survival, 0, 40, args=(b,))[0] - 1, 0, 9)
    births = b / quad(lambda a: survival(a, b) * np.exp(1.5 * (1 - np.exp(-a))), 0, 40)[0]
    assert eco.equilibria(competitors()).birth_rate[0] == approx(births, rel=1e-6)
    assert eco.simulate(competitors(), times=[25]).birth_rate == approx(births, rel=1e-3)
    assert separable(competitors(), 2).error[0] < 1e-12


@pytest.mark.slow
def test_cohorts_may_swap_order_and_pile_up():
    cohorts = [{"number": 1, "s": 2, "g": 0.1}, {"number": 3, "s": 1, "g": 2}]
    life = {"birth": {"s": 1, "g": 0}, "growth": {"s": "g*(5 - s)", "g": 0}, "fecundity": 0, "mortality": 0.1}
    model = eco.equations(life_history=life | {"sums": {"mass": "s"}, "cohorts": cohorts})
    run = eco.simulate(model.replace(cohort_interval=0.01), 30, every=1)
    t = run.time.values
    assert run.mass.values == approx(np.exp(-0.1 * t) * (20 - 3 * np.exp(-0.1 * t) - 12 * np.exp(-2 * t)), rel=1e-4)
    assert distribution(model, 10).number.sum("size_class").values[-1] == approx(4 * np.exp(-1))


@pytest.mark.slow
def test_starts(load):
    chain = load("tritrophic", Rmax=1.5e-4, start_from="equilibrium")
    assert eco.simulate(chain, 200).R.values == approx(4.186697e-5, rel=2e-3)
    chain = load("tritrophic")
    whole, half = eco.simulate(chain, times=[100]), distribution(chain, 50)
    assert eco.simulate(starting(chain, half), times=[100]).adult_biomass.item() == approx(
        whole.adult_biomass.item(), rel=2e-3
    )
    assert eco.simulate(starting(chain, {"Number": [2], "l": [120]}), times=[0, 1e-3]).adult_biomass[0] == approx(
        18e-6 * 120**3
    )


def test_a_distribution_is_empty_between_a_founder_and_its_young(load):
    """The founder matures at 15 and then breeds, so at 25 no one is between 10 and 25 days old."""
    last = distribution(load("delayed_recruitment"), 25, every=5).isel(time=-1)
    assert last.number.where((last.size_class > 10.5) & (last.size_class < 24.5)).sum() == 0
    assert last.number.where(last.size_class > 24.5).sum().item() == approx(np.exp(-1.6), rel=2e-2)


def test_a_distribution_resolves_ages_that_no_rate_depends_on(load):
    last = distribution(load("delayed_recruitment"), 600, every=300).isel(time=-1)
    ends = (last.class_start + last.width).values
    older = np.maximum(15 - ends, 0) + np.exp(-0.16 * np.maximum(ends - 15, 0)) / 0.16
    assert np.cumsum(last.number.values) / last.number.sum().item() == approx(1 - older / 21.25, abs=3e-3)


@pytest.mark.slow
def test_hysteresis_carries_the_cohorts(load):
    loop = eco.hysteresis(load("delayed_recruitment"), {"P": [0.5, 0.7, 0.9]}, dwell=300, outputs="A", workers=1)
    assert np.abs(loop.A.sel(stat="final") - np.log(loop.P / 0.16)).max() < 1e-3


@pytest.mark.slow
def test_simulated_fitness_is_the_growth_rate_at_a_stable_equilibrium():
    life = {
        "stages": {"adult": "age >= 2"},
        "fecundity": "adult*P*exp(-A)",
        "mortality": "adult*0.5",
        "sums": {"A": "adult"},
    }
    model = eco.equations(until=120, parameters={"P": 2}, life_history=life, evolving=[{"traits": {"P": [1, 4]}}])
    exact = [brentq(lambda r, k=k: 0.5 * k * np.exp(-2 * r) - r - 0.5, -0.4, 1) for k in (0.8, 1.1)]
    assert eco.fitness(model, {"P": [1.6, 2.2]}) == approx([-0.2, 0.1])
    assert eco.fitness(model.replace(fitness_on="simulation"), {"P": [1.6, 2.2]}) == approx(exact, rel=1e-3)


@pytest.mark.slow
def test_branching_into_two_types():
    life = {
        "mortality": 0.1,
        "fecundity": "exp(-4*(x - 1)^2)*A + exp(-4*x^2)*B",
        "sums": {"a": "exp(-4*(x - 1)^2)*A", "b": "exp(-4*x^2)*B"},
    }
    tables = {"states": {"A": 1, "B": 1}, "rates": {"A": "1 - A - a", "B": "1 - B - b"}, "life_history": life}
    found = eco.evolve(
        eco.equations(parameters={"x": 0.4}, evolving=[{"traits": {"x": [-0.2, 1.2]}}], **tables), resolution=0
    )
    ends = np.sort(found.path.values[-1, :, 0])[:2]
    assert found.kind.item() == "branching" and found.x.item() == approx(0.5, abs=1e-5)
    assert ends.sum() == approx(1, abs=1e-3) and ends[0] < 0.05


@pytest.mark.slow
def test_a_fit_recovers_a_parameter(load):
    times = np.arange(16.0, 30)
    data = {"time": times, "A": np.exp(-0.1 * (times - 15)) * (1 + 1e-3 * np.cos(7 * times))}
    found = eco.fit(load("delayed_recruitment"), data, free={"d": (0.02, 0.5)}, since=0, starts=2, workers=1)
    assert found.estimate.item() == approx(0.1, rel=5e-3)


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("delayed_recruitment", {"P": 0.112}, "not viable when rare: R0 = 0.7 in the empty habitat"),
        ("tritrophic", {"Rmax": 5e-6}, "growth stalls at l = 75 mm, before the stage adult"),
        ("indeterminate_growth", {"Rmax": 0.1, "q": 1.2}, "shrink to nothing"),
        ("medfly", {}, "can invade, but no equilibrium with it was found"),
    ],
)
def test_failures_are_explained(load, name, values, words):
    assert words in eco.equilibria(load(name, **values)).attrs["notes"]


@pytest.mark.slow
def test_runs_that_fail_say_why(load):
    with pytest.raises(eco.ComputationError, match="grow without bound"):
        eco.simulate(load("medfly", cohort_interval=1), 3000)
    life = {"birth": {"s": 1}, "growth": {"s": -1}, "fecundity": "sqrt(s)", "mortality": 0.1}
    with pytest.raises(eco.ComputationError, match=r"not finite just after t = (1|0\.99)"):
        eco.simulate(eco.equations(life_history=life), 5)
    with pytest.raises(eco.ComputationError, match="no growth rate in this environment: growth stalls"):
        demography(load("tritrophic"), environment={"R": 5e-6})


def test_what_cannot_be_trusted_is_named(load):
    assert "too long to resolve" in eco.simulate(load("tritrophic", cohort_interval=200), 400).attrs["notes"]
    assert "too long" not in eco.simulate(load("tritrophic", cohort_interval=1), 10).attrs.get("notes", "")
    assert "No equilibrium with individuals" in life_history(load("tritrophic", Rmax=5e-6)).attrs["notes"]
    with pytest.raises(eco.InputError, match="no rows"):
        starting(load("tritrophic"), {"number": [], "l": []})


def daphnia(mu):
    life = {"birth": {"l": 0.8}, "growth": {"l": "0.15*max(6*f - l, 0)"}, "stages": {"adult": "l >= 2.5"}}
    life |= {"fecundity": "adult*0.1*f*l^2", "mortality": "mu", "sums": {"eaten": "0.007*f*l^2"}}
    tables = {"states": {"R": 2}, "define": {"f": "R/(0.14 + R)"}, "rates": {"R": "0.5*(2 - R) - eaten"}}
    return eco.equations(parameters={"mu": mu}, life_history=life, **tables)


@pytest.mark.slow
@pytest.mark.parametrize("mu", [0.01, 0.003])
def test_an_equilibrium_at_which_growth_stops_on_the_threshold(mu):
    """The largest length is within 1e-20 of that at maturation. So all adults have that length, and R is 0.1."""
    found = eco.equilibria(daphnia(mu))
    rest, f = found.sortby("R").isel(equilibrium=0), 2.5 / 6
    eaten = 0.007 * f * (2.5**2 / mu - 2 * 2.5 * 1.7 / (mu + 0.15) + 1.7**2 / (mu + 0.3))
    wanted = [0.1, np.log(0.1 * f * 2.5**2 / mu) / mu, 0.95 / eaten]
    assert [rest[name].item() for name in ("R", "age_at_adult", "birth_rate")] == approx(wanted, rel=1e-5)
    assert "growth all but stops at the threshold l = 2.5" in found.attrs["notes"] and not rest.stable


def test_negative_rates_are_named():
    life = {"fecundity": "where(age < 3, 1, b)", "mortality": "where(age > 1 and age < 2, m, 1)"}
    model = eco.equations(parameters={"b": 0, "m": 0}, life_history=life, until=6)
    for verb in (eco.simulate, life_history, demography, distribution):
        for name, values in {"": {}, "mortality": {"m": -0.1}, "fecundity": {"b": -0.1}}.items():
            notes = verb(model.replace(values)).attrs.get("notes", "").lower()
            assert re.findall(r"(mortality|fecundity)[a-z ]* is negative", notes) == [name] * bool(name)


def test_the_error_of_a_distribution(load):
    coarse, fine = (distribution(load("tritrophic", cohort_interval=each), 200, every=20) for each in (2, 0.25))
    error = np.abs(coarse.R - fine.R).max() / fine.R.max()
    assert 0.3 * error < coarse.numerical_error.max() and fine.numerical_error.max() < coarse.numerical_error.max() / 8


@pytest.mark.slow
def test_a_run_goes_on_in_step_with_its_pulses():
    model = eco.equations(life_history={"mortality": 0.3, "pulse": {"every": 1, "offspring": 1}, "sums": {"N": 1}})
    later = eco.simulate(starting(model, distribution(model, 2.6)), times=[3.2])
    assert later.N.item() == approx(8 * np.exp(-0.3 * 3.2), rel=1e-6)


def test_cohorts_from_some_rows_and_columns(load):
    table = {"lake": ["a", "b", "a"], "count": [2, 5, 1], "length": [120, 130, 200], "remark": ["", "", "big"]}
    model = starting(load("tritrophic"), table, columns={"number": "count", "l": "length"}, where={"lake": "a"})
    assert eco.simulate(model, times=[0, 1e-6]).adult_biomass[0] == approx(9e-6 * (2 * 120**3 + 200**3))
    with pytest.raises(eco.InputError, match="the column 'length' has no use"):
        starting(load("tritrophic"), {"number": [1], "length": [9]})


LIFE = {"birth": {"l": 1}, "growth": {"l": "1"}, "fecundity": "1", "mortality": "1"}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"life_history": {"birth": {"l": 1}}}, "needs a mortality"),
        ({"life_history": LIFE | {"mortalty": 1}}, "Did you mean 'mortality'"),
        ({"life_history": LIFE | {"growth": {}}}, "growth has no rate for l"),
        (
            {"life_history": LIFE | {"birth": {"l": "R"}}, "states": {"R": 1}, "rates": {"R": 0}},
            "from parameters alone",
        ),
        ({"life_history": LIFE, "states": {"R": 1}, "rates": {"R": "l"}}, "differs between individuals"),
        ({"life_history": LIFE, "rates": {"l": "1"}}, "Put l under growth"),
        ({"life_history": LIFE, "parameters": {"l": 1}}, "declared twice"),
        ({"life_history": LIFE | {"stages": {"adult": "l"}}}, "begins at a threshold"),
        ({"life_history": LIFE | {"sums": {"A": "B", "B": "A"}, "mortality": "A"}}, "in terms of itself"),
        ({"life_history": LIFE | {"mortality": "survival"}}, "only the report of a stage"),
        ({"life_history": LIFE | {"cohorts": [{"l": 2}]}}, "needs a number"),
        ({"life_history": LIFE | {"pulse": {"every": 0, "offspring": 1}}}, "every must be above 0"),
        ({"life_history": LIFE, "windows": {"w": {"kernel": 1, "over_actors": {"z": 1}}}}, r"needs a \[sizes\]"),
        ({"life_history": LIFE, "sizes": {"state": "l", "range": [1, 2], "intervals": 1e6}}, "the limit is 512"),
        ({"life_history": LIFE, "parameters": {"a": 2}, "require": ["a < 1"]}, "requires a < 1, and has a = 2"),
        ({"life_history": LIFE, "noise": {}}, "unknown key 'noise'"),
        ({"life_history": 3}, "expected a table"),
    ],
)
def test_bad_declarations(tables, words):
    with pytest.raises(eco.InputError, match=words):
        eco.equations(**tables)


@pytest.mark.slow
def test_results_survive_saving_and_models_pickling(load, tmp_path):
    model = pickle.loads(pickle.dumps(load("tritrophic", mu_b=0.02)))
    assert model.values["mu_b"] == 0.02
    for k, result in enumerate(
        [
            life_history(model),
            demography(model, environment={"P": 0}),
            distribution(model, 20),
            life_history(two_kinds()),
        ]
    ):
        for suffix in (".nc", ".csv"):
            eco.save(result, path := tmp_path / f"{k}{suffix}")
            xr.testing.assert_allclose(eco.open_result(path), result)
        xr.testing.assert_allclose(eco.rerun(path), result)


def test_commands(examples, tmp_path, capsys):
    chain, table = str(examples / "tritrophic.toml"), tmp_path / "cohorts.csv"
    assert main(["life-history", chain, "--environment", "R=1.5e-5", "--at-sizes", "110", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["by_age"]["age"] == approx([np.log(143 / 40) / 0.006])
    table.write_text("number;l\n0,001;7\n-1;20\n", encoding="utf-8")
    assert main(["distribution", chain, "--cohorts", str(table)]) == 2
    assert "line 3" in capsys.readouterr().err
    assert main(["demography", "lake"]) == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["metamorphosis", "cannibalism"])
@pytest.mark.parametrize("words", [["life-history"], ["demography"], ["distribution", "--until", "300"]], ids=str)
def test_commands_draw(name, words, tmp_path):
    assert main([words[0], name, *words[1:], "-o", str(path := tmp_path / "figure.png")]) == 0
    assert path.read_bytes().startswith(b"\x89PNG")


def test_verbs_that_disturb_states_refuse(load):
    with pytest.raises(eco.InputError, match="cohorts are no fixed list"):
        eco.lyapunov(load("tritrophic"))


def test_jobs_that_would_not_end_are_refused_at_once(load):
    with pytest.raises(eco.InputError, match="cohorts of a population.*Raise cohort_interval"):
        eco.simulate(load("tritrophic", cohort_interval=1e-4), 500)
    with pytest.raises(eco.InputError, match="cohort intervals in a run"):
        distribution(load("tritrophic"), 1e9)


def test_no_trace_of_empty_cohorts_is_reported(load):
    assert eco.simulate(load("delayed_recruitment"), times=[0, 5]).birth_rate.values.tolist() == [0, 0]
    life = {"stages": {"old": "age >= 1"}, "fecundity": 0, "mortality": 0.1, "sums": {"young": "1 - old"}}
    assert eco.simulate(eco.equations(life_history=life), times=[5]).young == 0
