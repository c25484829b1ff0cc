"""The model against closed forms, and against orbits and trajectories from other solvers."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import ecotone as eco

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/foodweb_chain.json").read_text(encoding="utf-8"))
TOLERANCE = REFERENCE["tolerance"]
STATES = ["B_B", "B_I", "B_T", "E"]
SPECIES = STATES[:3]
each_size = pytest.mark.parametrize("size", REFERENCE["managed"])
each_market = pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.slow] * (case["start"][2] == 300)) for case in REFERENCE["open_access"]],
    ids=lambda case: "{price}-{a}-{x_T}-{start[2]}".format(**case),
)


def chain(**values):
    return eco.load("fished-chain", **values)


def market(case, start):
    return chain(
        **{key: case[key] for key in ("x_T", "mu", "price", "a", "b")}, **dict(zip(STATES, start, strict=True))
    )


def vector(result, names=STATES):
    return np.array([result[name].item() for name in names])


def summary(model, **options):
    return eco.sweep(model, {"r": [model.values["r"]]}, **options).squeeze("r")


def landmark(size, kind):
    return next(each for each in REFERENCE["managed"][size]["equilibrium_branch"] if each["type"] == kind)


def test_defaults_are_the_published_values():
    assert {name: chain().values[name] for name in REFERENCE["parameters"]} == REFERENCE["parameters"]


@each_size
def test_unfished_equilibrium(size):
    end = eco.simulate(chain(x_T=float(size), H=0), times=[5000])
    assert vector(end, SPECIES) == approx(landmark(size, "unfished_equilibrium")["B"], rel=1e-6)


def test_sixteen_times_the_mass_halves_the_metabolic_rate():
    end = eco.simulate(chain(x_T=0.04, mass_factor=16, H=0), times=[5000])
    assert vector(end, SPECIES) == approx(landmark("0.02", "unfished_equilibrium")["B"], rel=1e-6)


@each_size
def test_every_point_of_the_equilibrium_branch_is_at_rest(size):
    for point in REFERENCE["managed"][size]["equilibrium_branch"]:
        model = chain(x_T=float(size), H=point["H"], **dict(zip(SPECIES, point["B"], strict=True)))
        assert vector(eco.simulate(model, times=[2]), SPECIES) == approx(point["B"], rel=1e-6)


@each_size
def test_limit_cycles(size):
    for cycle in REFERENCE["managed"][size]["limit_cycles"]:
        run = summary(chain(x_T=float(size), H=cycle["H"]), whole_cycles=True)
        assert run.period.item() == approx(cycle["period"], rel=TOLERANCE["cycle_relative"])
        for stat in ("mean", "min", "max"):
            assert vector(run.sel(stat=stat), SPECIES) == approx(cycle[stat], rel=TOLERANCE["cycle_relative"])


@each_size
def test_the_best_logistic_rate_leaves_no_fish(size):
    end = eco.simulate(chain(x_T=float(size), H=4.5 * float(size)), times=[5000])
    assert vector(end, SPECIES) == approx([12.819996, 60.281081, 0], rel=1e-6)


def test_managed_trajectory():
    case = REFERENCE["managed_trajectory"]
    run = eco.simulate(chain(x_T=case["x_T"], H=case["H"]), times=list(map(float, case["state"])))
    for time, state in case["state"].items():
        assert vector(run.sel(time=float(time))) == approx(state, rel=TOLERANCE["state_relative"])


@pytest.mark.parametrize("curve", REFERENCE["managed_profit"]["curves"], ids="{0[price]}-{0[a]}-{0[b]}".format)
def test_profit_curves(curve):
    model = chain(price=curve["price"], a=curve["a"], b=curve["b"])
    # The last rate is close to the loss of the fish, where the stock settles slowly.
    grid = eco.sweep(model, {"H": REFERENCE["managed_profit"]["H"]}, until=15_000, whole_cycles=True)
    assert grid.profit.sel(stat="mean").values == approx(curve["mean_profit"], rel=TOLERANCE["cycle_relative"])


def test_unit_elasticity_makes_revenue_constant():
    run = eco.simulate(chain(price="isoelastic", a=50, b=1, H=0.06, c0=1.5), 200)
    assert run.profit.values == approx(50 - 1.5 * 6, rel=1e-12)


@pytest.mark.parametrize("empty", ["E", "B_T"])
def test_an_isoelastic_market_without_catch_is_explained(empty):
    with pytest.raises(eco.ComputationError, match="isoelastic price is infinite"):
        eco.simulate(chain(price="isoelastic", b=0.5, mu=0.3, **{empty: 0}), 10)


@each_market
def test_open_access_trajectories(case):
    model = market(case, case["start"])
    run = eco.simulate(model, times=list(map(float, case["state"])))
    for time, state in case["state"].items():
        assert vector(run.sel(time=float(time))) == approx(state, rel=TOLERANCE["state_relative"])
    means = vector(summary(model, outputs=STATES).sel(stat="mean"))
    assert means == approx(case["mean_4600_5000"], rel=TOLERANCE["window_mean_relative"])
    lowest = summary(model, tail=5000, outputs="B_T").B_T.sel(stat="min").item()
    assert lowest == approx(case["min_B_T"], rel=TOLERANCE["min_B_T_relative"])


@each_market
def test_open_access_equilibria_and_their_stability(case):
    for point in case["equilibria"]:
        state, growth = np.array(point["state"]), point["max_real_eigenvalue"]
        assert vector(eco.simulate(market(case, state), times=[2])) == approx(state, rel=1e-6)
        # A nudge grows or fades by e^6 at the leading rate, give or take its share in that mode.
        span, nudged = 6 / abs(growth), state * [1, 1, 1 + 1e-4, 1]
        stock = summary(market(case, nudged), until=span, tail=span / 6, outputs="B_T", rtol=1e-11).B_T
        distance = abs(stock.sel(stat=["min", "max"]) / state[2] - 1).max().item()
        assert distance > 1e-3 if growth > 0 else distance < 1e-5


@pytest.mark.parametrize(("price", "size", "effort"), [(50, 0.08, 25.08219), (2, 0.02, 6.11074)])
def test_open_access_settles_where_effort_breaks_even(price, size, effort):
    end = eco.simulate(chain(mu=0.3, p=price, x_T=size, B_T=10, E=1), times=[40_000])
    assert vector(end, ["B_T", "E"]) == approx([1 / (price * 0.01), effort], rel=1e-6)


@pytest.mark.parametrize("case", REFERENCE["gold_rush"]["cases"], ids="{0[x_T]}-{0[price]}-{0[threshold]}".format)
def test_gold_rush_threshold(case):
    model = chain(mu=0.3, E=1, p=case["price"], x_T=case["x_T"], extinction_threshold=case["threshold"])
    stock, margin = case["critical_pqB_T"] / (case["price"] * 0.01), TOLERANCE["gold_rush_relative"]
    grid = eco.sweep(model, {"B_T": [stock * (1 - margin), stock * (1 + margin)]}, until=300)
    assert grid.extinct_at.sel(population="B_T").notnull().values.tolist() == [False, True]


@pytest.mark.slow
def test_only_an_insensitive_linear_price_depletes():
    model, vary = chain(mu=0.3, price="linear", a=100, x_T=0.02, B_T=600, E=1), {"b": [0.01, 0.05, 0.1]}
    free = eco.sweep(model.replace(extinction_threshold=0), vary, until=2000, tail=2000, outputs="B_T")
    deep, shallow, none = free.B_T.sel(stat="min").values
    assert (f"{deep:.0e}", f"{shallow:.0e}", none > 500) == ("7e-09", "6e-04", True)
    depleted = eco.sweep(model, vary, until=2000, outputs="B_T").extinct_at.sel(population="B_T").notnull()
    assert depleted.values.tolist() == [True, False, False]


def test_equal_firms_are_one_fleet_and_a_dearer_one_is_driven_out():
    shared = {"mu": 0.3, "x_T": 0.02, "E": 10}
    alone = eco.simulate(eco.load("fished-chain", **shared), 200)
    two = eco.load("fished-chain", firms="1,1", **shared)
    assert eco.simulate(two, 200).E.values == pytest.approx(alone.E.values, rel=1e-4)
    # The log of the ratio of two efforts changes at mu times the difference of their costs.
    run = eco.simulate(two.replace(cost_2=1.1), 200)
    assert (run.E_2 / run.E_1).values == pytest.approx(np.exp(-0.3 * 0.1 * run.time.values), rel=1e-4)
    with pytest.raises(eco.InputError, match="costs of 2 to 50 firms"):
        eco.load("fished-chain", firms=3)
