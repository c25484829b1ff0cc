import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import lambertw

import ecotone as eco
from ecotone.model.capabilities import Plan


def decay(**tables):
    return eco.equations(parameters={"a": 1, "tau": 1}, states={"x": 1}, rates={"x": "-a*x(t - tau)"}, **tables)


def by_steps(t, a, tau):
    """The exact solution from a constant past."""
    k = np.arange(int(t / tau) + 2)
    return np.sum((-a * (t - (k - 1) * tau)) ** k / np.cumprod(np.maximum(k, 1.0)))


@settings(max_examples=15)
@given(st.floats(0.1, 1.5), st.floats(0.3, 2))
def test_a_linear_delay_equation_is_exact(a, tau):
    run = eco.simulate(decay().replace(a=a, tau=tau), times=[0.1, 1.7, 6])
    np.testing.assert_allclose(run.x, [by_steps(t, a, tau) for t in (0.1, 1.7, 6)], atol=1e-8)


def test_no_delay_and_a_history():
    assert eco.simulate(decay().replace(tau=0), 2).x[-1] == pytest.approx(np.exp(-2), rel=1e-8)
    assert eco.simulate(decay(history={"x": 0}), times=[1, 1.5]).x.values == pytest.approx([1, 0.5])


def test_hutchinsons_cycle():
    model = eco.equations(states={"x": 0.5}, rates={"x": "r*x*(1 - x(t - 1))"}, parameters={"r": 1})
    found = eco.sweep(model, {"r": [1, 1.8]}, until=400, whole_cycles=True).sel(r=1.8)
    assert found.period == pytest.approx(4.183534, rel=1e-5)
    assert found.x.sel(stat=["min", "max", "mean"]).values == pytest.approx([0.197254, 2.298534, 1], rel=2e-5)


def test_a_definition_is_delayed_with_its_time_and_its_own_delays():
    model = eco.equations(
        states={"x": 0}, rates={"x": "1"}, define={"u": "t*x(t - 1)", "v": "u(t - 2)", "w": "x(t - 1 - 1.5)"}
    )
    assert eco.simulate(model, 10)[["v", "w"]].isel(time=-1).to_array().values == pytest.approx([8 * 7, 7.5])


def test_a_long_delay_gets_a_longer_memory():
    model = eco.equations(states={"x": 0, "v": 1}, rates={"x": "v", "v": "-x"}, define={"old": "x(t - 2000)"})
    assert eco.simulate(model, times=[4500]).old.item() == pytest.approx(np.sin(2500), abs=1e-5)


def test_an_event_comes_back_through_the_delay():
    events = [{"at": 1, "set": {"x": "5"}}]
    model = eco.equations(states={"x": 0, "y": 0}, rates={"x": "0", "y": "x(t - 2)"}, events=events)
    assert eco.simulate(model, 4).y[-1] == pytest.approx(5)


def test_a_map_with_a_delay():
    run = eco.simulate(eco.equations(states={"F": 1}, next={"F": "F + F(t - 1)"}), 6)
    assert run.F.values.tolist() == [1, 2, 3, 5, 8, 13, 21]


@pytest.mark.parametrize("table", ["rates", "next"])
def test_a_run_goes_on_from_its_memory(table):
    model = eco.equations(states={"x": 0.5}, **{table: {"x": "1.9*x*(1 - x(t - 1))"}})
    whole = model.run(model.batch(), Plan(0, 30, ("x",)))
    first = model.run(model.batch(), Plan(0, 20, ("x",), remember=True))
    second = model.run(model.batch(), Plan(20, 30, ("x",), resume=first.memory))
    assert second.state == pytest.approx(whole.state, rel=1e-7)


def test_the_spectrum_is_lamberts():
    roots = decay().steady_problem().spectrum(np.zeros(1), np.empty(0))
    assert roots[[0, 2]] == pytest.approx([lambertw(-1), lambertw(-1, 1)], rel=1e-7)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("x(t - x)", "parameters alone"),
        ("x(t/2)", "write a delay as"),
        ("x(t + 1)", "0 or more"),
        ("x(1 - x)", "To multiply, write x"),
    ],
)
def test_bad_delays(rate, message):
    with pytest.raises(eco.InputError, match=message):
        eco.equations(states={"x": 1}, rates={"x": rate})
