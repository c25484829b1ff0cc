import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.special import gammainc

import ecotone as eco

both_solvers = pytest.mark.parametrize("solver", ["explicit", "implicit"])
LOGISTIC = eco.equations(parameters={"r": 1, "K": 10}, states={"N": 1}, rates={"N": "r*N*(1 - N/K)"})


def one(rate, start=1.0, **more):
    return eco.equations(states={"x": start}, rates={"x": rate}, **more)


@given(st.floats(0.01, 20), st.floats(-8, 8), st.floats(-6, 1))
def test_logistic_growth_at_any_scale(r, scale, share):
    K = 10**scale
    run = eco.simulate(LOGISTIC.replace(r=r, K=K, N=K * 10**share), 20)
    np.testing.assert_allclose(run.N, K / (1 + (10**-share - 1) * np.exp(-r * run.time)), rtol=2e-7)


@both_solvers
def test_linear_system(solver):
    matrix = np.random.default_rng(0).normal(size=(4, 4)) - np.eye(4)
    rates = {f"x{i}": " + ".join(f"({a})*x{j}" for j, a in enumerate(row)) for i, row in enumerate(matrix)}
    run = eco.simulate(
        eco.equations(states=dict(zip(rates, [1, 0, -1, 0], strict=True)), rates=rates), 5, solver=solver
    )
    assert [float(run[name][-1]) for name in rates] == pytest.approx(expm(5 * matrix) @ [1, 0, -1, 0], rel=1e-7)


def test_lotka_volterra_keeps_its_invariant_through_deep_troughs():
    run = eco.simulate(eco.equations(states={"x": 100, "y": 1}, rates={"x": "x*(1 - y)", "y": "y*(x - 1)"}), 600)
    assert run.x.min() < 1e-40
    np.testing.assert_allclose(run.x - np.log(run.x) + run.y - np.log(run.y), 101 - np.log(100), rtol=1e-6)


@both_solvers
def test_a_trough_is_followed_in_relative_terms(solver):
    run = eco.simulate(one("(t - 20)*x"), times=[20, 40], solver=solver)
    np.testing.assert_allclose(run.x, [np.exp(-200), 1], rtol=1e-5)


@both_solvers
@pytest.mark.parametrize(
    ("rates", "final"),
    [
        ({"x": "v", "v": "1 - x - v"}, 1),
        ({"x": "1.1 - x", "v": "1.1 - x - v"}, 1.1),
        ({"x": "1 - x", "v": "sin(t)^2 + cos(t)^2 - 1"}, 1),
    ],
)
def test_nearing_zero_by_cancellation_does_not_stall(solver, rates, final):
    run = eco.simulate(eco.equations(states={"x": 0, "v": 0}, rates=rates), 2000, solver=solver)
    assert run.x[-1] == pytest.approx(final, rel=1e-7)
    assert abs(run.v[-1]) < 1e-7
    assert run.attrs["steps"] < 20_000


def test_a_long_chain_of_empty_stages():
    rates = {"x0": "-x0"} | {f"x{i}": f"x{i - 1} - x{i}" for i in range(1, 30)} | {"done": "x29"}
    run = eco.simulate(eco.equations(states=dict.fromkeys(rates, 0) | {"x0": 1}, rates=rates), 30)
    assert run.done[-1] == pytest.approx(gammainc(30, 30), rel=1e-8)
    assert run.attrs["solver"] == "DOP853"


def test_stiffness_is_noticed():
    rates = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    robertson = eco.equations(states={"a": 1, "b": 0, "c": 0}, rates=rates)
    run = eco.simulate(robertson, times=[1e11])
    assert run.attrs["solver"] == "Radau"
    # From the test set of Mazzia and Magherini.
    assert [run.a.item(), run.b.item()] == pytest.approx([2.083340149701255e-8, 8.333360770334713e-14], rel=1e-5, abs=0)
    with pytest.raises(eco.ComputationError, match="leave the solver on 'auto'"):
        eco.simulate(robertson, 1e11, solver="explicit")


def test_only_the_stiff_runs_of_a_sweep_fall_back():
    model = one("-k*(x - cos(t)) - sin(t)", parameters={"k": 1})
    grid = eco.sweep(model, {"k": [1, 1e8, 10, 1e18]}, until=7, tail=2 * np.pi)
    assert grid.solver.values.tolist() == ["DOP853", "Radau", "DOP853", "Radau"]
    np.testing.assert_allclose(grid.x, np.tile([0, 0.5**0.5, -1, 1, np.cos(7)], (4, 1)), atol=1e-6)


@both_solvers
@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("x^2", "x blows up at t = 1,"),
        ("1 + x^2", "x blows up at t = 0.785398"),
        ("exp(x)", "x blows up at t = 0.367879"),
        ("1/(t - 1)^2", "blows up at t = 1,"),
        ("log(x - 1)", "rate of x is not a finite number at t = 0"),
        ("sqrt(2 - t)", "rate of x is not a finite number at t = 2"),
        ("-1/x", "at t = 0.5"),
    ],
)
def test_failures_have_a_name_and_a_time(solver, rate, message):
    with pytest.raises(eco.ComputationError, match=message):
        eco.simulate(one(rate), 5, solver=solver)


def test_overflow_is_a_blow_up():
    with pytest.raises(eco.ComputationError, match="blows up"):
        eco.simulate(one("x"), 1000)


def test_a_switch_that_flips_without_end_is_explained():
    with pytest.raises(eco.ComputationError, match="stalled at t = 1.*smooth it"):
        eco.simulate(one("where(x > 2, -1, 1)"), 100)


@both_solvers
@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("where(t > 500 and t < 500.001, 1000, 0)", 1),
        ("mod(t, 100) < 0.01", 0.1),
        ("(t + 3) % 100 >= 99.99", 0.1),
        ("floor(t/400)", 800),
        ("exp(-(t - 700)^2)", np.pi**0.5),
        ("sin(t*pi/250) > 0", 500),
    ],
)
def test_no_pulse_is_stepped_over(solver, rate, total):
    assert eco.simulate(one(rate, 0), 1000, solver=solver).x[-1] == pytest.approx(total, rel=1e-6)


def test_a_start_on_a_switch_is_not_taken_for_noise():
    assert eco.simulate(one("where(x > 1, x, 1e-3*x)"), 3).x[-1] == pytest.approx(np.exp(3), rel=1e-7)


def test_stored_times_do_not_affect_the_solution():
    finals = [eco.simulate(LOGISTIC, 3, every=every).N[-1].item() for every in (0.001, 0.7, 3)]
    assert finals == [eco.sweep(LOGISTIC, {"r": [1]}, until=3).N.sel(stat="final").item()] * 3


def test_a_map_is_iterated_as_written():
    model = eco.equations(states={"x": 0.2, "before": 0}, next={"before": "x", "x": "3.9*x*(1 - x)"})
    expected = [0.2]
    for _ in range(300):
        expected.append(3.9 * expected[-1] * (1 - expected[-1]))
    run = eco.simulate(model, 300)
    assert run.x.values.tolist() == expected
    assert run.before.values[1:].tolist() == expected[:-1]
    tail = np.array(expected[-50:])
    summary = eco.sweep(model, {"before": [0]}, until=300, tail=50).x.values[0]
    assert summary == pytest.approx([tail.mean(), tail.std(), tail.min(), tail.max(), tail[-1]], rel=1e-12)


@pytest.mark.parametrize(("step", "message"), [("x^2 + 1", "blows up"), ("log(x - 2)", "next value of x is not")])
def test_a_map_fails_by_name(step, message):
    with pytest.raises(eco.ComputationError, match=message):
        eco.simulate(eco.equations(states={"x": 1}, next={"x": step}))


def test_an_ivlev_response_keeps_its_digits_in_a_trough():
    run = eco.simulate(one("-(1 - exp(-x))"), times=[100])
    assert run.x.item() == pytest.approx(np.log1p(np.expm1(1) * np.exp(-100)), rel=1e-6, abs=0)
    run = eco.simulate(one("-x/2 - log(1 + x)/2", start=1e-30), times=[100])
    assert run.x.item() == pytest.approx(1e-30 * np.exp(-100), rel=1e-6, abs=0)


@both_solvers
def test_a_sum_that_has_lost_all_its_digits_does_not_stall(solver):
    run = eco.simulate(one("3*x*(1 - x) - (1 - (1 - x)^8)", start=0.5), 1000, solver=solver)
    assert abs(run.x[-1]) < 1e-12
    assert run.attrs["steps"] < 5000


def test_a_stiff_decay_to_nothing_is_not_followed_to_its_last_digit():
    rates = {"E": "where(t < 1, 1, 0) - 1e6*E", "I": "1e6*E - 0.1*I"}
    run = eco.simulate(eco.equations(states={"E": 0, "I": 0}, rates=rates), 10, solver="implicit")
    assert run.I[-1] == pytest.approx(10 * (1 - np.exp(-0.1)) * np.exp(-0.9), rel=1e-6)
    assert run.attrs["steps"] < 2000


def test_a_stiff_trough_that_is_left_again_keeps_its_depth():
    model = eco.equations(states={"N": 1}, rates={"N": "where(t < 1e-4, -6e5, where(t < 2e-4, 6e5, 0))*N"})
    assert eco.simulate(model, 1, solver="implicit").N[-1] == pytest.approx(1, rel=1e-4)


def test_so_does_that_of_stages_which_grow_only_through_each_other():
    rates = {"J": "2000*(gain*A - J)", "A": "2000*(gain*J - A)"}
    gain = {"gain": "where(t < 0.03, 0, where(t < 0.06, 2, 1))"}
    model = eco.equations(states={"J": 1, "A": 1}, define=gain, rates=rates)
    assert eco.simulate(model, 100, solver="implicit").A[-1] == pytest.approx(1, rel=1e-4)
