import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecotone as eco


def logistic():
    return eco.equations(parameters={"r": 3}, states={"x": 0.4}, next={"x": "r*x*(1 - x)"})


def flow(rates, **tables):
    return eco.equations(parameters={"a": 1}, states=dict.fromkeys(rates, 0.5), rates=rates, **tables)


@settings(max_examples=10)
@given(st.floats(3.05, 3.4))
def test_the_two_cycle_of_the_logistic_map(r):
    found = eco.orbits(logistic(), {"r": [r]}, points=2)
    exact = (r + 1 + np.array([-1, 1]) * np.sqrt((r - 3) * (r + 1))) / (2 * r)
    assert np.sort(found.x.values[0]) == pytest.approx(exact)


def test_periods_double():
    assert eco.orbits(logistic(), {"r": [2.8, 3.2, 3.5, 3.56, 3.83]}).distinct.values.tolist() == [1, 2, 4, 8, 3]


@pytest.mark.parametrize("speed", [0.3, 2 * np.pi, 200])
def test_the_maxima_of_a_flow_at_any_speed(speed):
    rates = {"x": f"{speed}*(x*(a - x^2 - y^2) - y)", "y": f"{speed}*(y*(a - x^2 - y^2) + x)"}
    found = eco.orbits(flow(rates), {"a": [-1, 0.25, 4]}, points=10, outputs="x")
    assert found.x.sel(a=[0.25, 4]).values == pytest.approx(np.outer([0.5, 2], np.ones(10)), rel=1e-5)
    assert found.x.sel(a=-1).max() == pytest.approx(0, abs=1e-9)


def test_rosslers_cascade():
    model = flow({"x": "-y - z", "y": "x + 0.1*y", "z": "0.1 + z*(x - a)"})
    assert eco.orbits(model, {"a": [4, 6, 8.2, 12]}, outputs="x").distinct.values.tolist() == [1, 2, 4, 3]


def test_a_maximum_at_an_event_is_exact():
    found = eco.orbits(flow({"x": "1"}, events=[{"when": "x > a", "set": {"x": "0"}}]), {"a": [1, np.pi]}, points=5)
    assert found.x.values == pytest.approx(np.outer([1, np.pi], np.ones(5)), rel=1e-6)


def test_seasons_are_seen_once_a_period_even_if_it_varies():
    found = eco.orbits(flow({"x": "cos(2*pi*t/a) - x"}, seasons={"period": "a"}), {"a": [1, 2.5]}, points=3)
    assert found.x.values == pytest.approx(np.outer(1 / (1 + (2 * np.pi / found.a) ** 2), np.ones(3)), rel=1e-6)


def test_until_and_tail_pick_the_iterates():
    model = eco.equations(parameters={"a": 1}, states={"n": 0}, next={"n": "n + a"})
    found = eco.orbits(model, {"a": [1]}, until=10, tail=3, points=4)
    assert found.n.values[0] == pytest.approx([8, 9, 10, np.nan], nan_ok=True)


def test_a_failed_run_leaves_a_gap():
    with pytest.warns(eco.EcotoneWarning, match="1 of 2 runs failed"):
        assert eco.orbits(logistic(), {"r": [2, 5]}).distinct.values.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ({}, {"vary": {}}, "Say which input"),
        ({}, {"points": 0}, "points must be"),
        ({}, {"points": 10**9}, "the limit is"),
        ({"noise": {"x": 1}}, {}, "has noise"),
        ({"space": {"intervals": 5}}, {"outputs": "x"}, "such as mean_x"),
        ({"seasons": {"period": 7}}, {"until": 5}, "no whole period"),
    ],
)
def test_bad_input(tables, options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.orbits(flow({"x": "-a*x"}, **tables), **{"vary": {"a": [1, 2]}} | options)
