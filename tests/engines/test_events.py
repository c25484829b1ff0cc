import numpy as np
import pytest

import ecotone as eco

both_solvers = pytest.mark.parametrize("solver", ["explicit", "implicit"])


def one(rate, *events, start=1.0, kind="rates", **more):
    return eco.equations(states={"x": start}, events=list(events), **{kind: {"x": rate}}, **more)


@both_solvers
def test_extinction_is_timed_and_permanent(solver):
    run = eco.simulate(one("where(t < 20, -x, 1)", extinction={"x": 1e-6}), 40, solver=solver)
    assert run.extinct_at.item() == pytest.approx(np.log(1e6), rel=1e-7)
    assert (run.x.where(run.time > 13.82, 0) == 0).all()


@both_solvers
def test_a_start_at_zero_is_extinct_at_once(solver):
    run = eco.simulate(one("1 + x*log(x)", start=0, extinction={"x": 0}), 5, solver=solver)
    assert run.extinct_at.item() == 0
    assert (run.x == 0).all()


@both_solvers
@pytest.mark.parametrize(("rate", "when"), [("-0.25", 4), ("-sqrt(x)", 2), ("x - 2", np.log(2))])
def test_reaching_zero(solver, rate, when):
    run = eco.simulate(one(rate, extinction={"x": 0}), 10, solver=solver)
    assert run.extinct_at.item() == pytest.approx(when, rel=1e-6)
    assert run.x.min() == 0


def test_a_brief_dip_counts():
    model = one("2*(t - 1)", start=1.5, parameters={"level": 0}, extinction={"x": "level"})
    times = eco.sweep(model, {"level": [0.4999, 0.5001]}, until=3).extinct_at.values[:, 0]
    np.testing.assert_allclose(times, [np.nan, 0.99], rtol=1e-7)


def test_negative_states_are_legal_unless_declared_otherwise():
    assert eco.simulate(one("-1"), 3).x[-1] == pytest.approx(-2)
    with pytest.raises(eco.InputError, match="at least 0"):
        one("-1", start=-1, extinction={"x": 0})


def test_an_event_cannot_revive_and_says_so():
    with pytest.warns(eco.EcotoneWarning, match="permanent"):
        run = eco.simulate(one("x", {"at": 1, "set": {"x": 5}}, start=0, extinction={"x": 0}), 2)
    assert (run.x == 0).all()


@both_solvers
def test_pulsed_harvest(solver):
    run = eco.simulate(one("x", {"every": 0.1, "set": {"x": "0.9*x"}}), 3, every=0.1, solver=solver)
    np.testing.assert_allclose(run.x, (0.9 * np.exp(0.1)) ** np.arange(31), rtol=1e-7)
    np.testing.assert_allclose(run.event_time, np.arange(1, 31) / 10)


@pytest.mark.parametrize(
    ("timing", "since", "times"),
    [
        ({"at": [3, 0, 1.5, 20]}, 0, [0, 1.5, 3]),
        ({"at": 1, "every": 2, "until": 5}, 0, [1, 3, 5]),
        ({"at": 1, "every": 3}, 4, [4, 7, 10]),
        ({"at": [1, 6]}, 5, [6]),
    ],
)
def test_event_times(timing, since, times):
    run = eco.simulate(one("0", {**timing, "set": {"x": "x + 1"}}), 10, since=since)
    assert run.event_time.values.tolist() == times
    assert run.x[-1] == 1 + len(times)


def test_each_run_has_its_own_times():
    model = one("0", {"every": "gap", "set": {"x": "x + 1"}}, start=0, parameters={"gap": 1})
    gaps = np.linspace(0.31, 7, 50)
    grid = eco.sweep(model, {"gap": gaps}, until=100)
    assert np.array_equal(grid.x.sel(stat="final"), 100 // gaps)
    assert np.array_equal(grid.event_count[:, 0], 100 // gaps)


@both_solvers
def test_threshold_harvest(solver):
    model = one("x", {"name": "cull", "when": "x >= 2", "set": {"x": "x/2"}})
    run = eco.simulate(model, 10, solver=solver)
    np.testing.assert_allclose(run.event_time, np.log(2) * np.arange(1, 15), rtol=1e-7)
    summary = eco.sweep(model, {"x": [1]}, until=10, tail=8 * np.log(2), solver=solver).x[0]
    assert summary.sel(stat=["mean", "min", "max"]).values == pytest.approx([1 / np.log(2), 1, 2], rel=1e-6)


def test_a_condition_fires_when_it_comes_true_and_at_the_start():
    model = eco.equations(
        states={"x": 1, "v": 0, "count": 0},
        rates={"x": "v", "v": "-x", "count": 0},
        events=[{"when": "x > 0.99", "set": {"count": "count + 1"}}],
    )
    np.testing.assert_allclose(
        eco.simulate(model, 20).event_time, [0, *(2 * np.pi * np.arange(1, 4) - np.arccos(0.99))], rtol=1e-7
    )


def test_assignments_are_simultaneous_and_may_set_off_other_events():
    model = eco.equations(
        parameters={"r": 0},
        states={"a": 1, "b": 2},
        rates={"a": 0, "b": "r"},
        events=[{"when": "a > b", "set": {"r": -1}}, {"at": 1, "set": {"a": "b", "b": "a"}}],
    )
    run = eco.simulate(model, 3)
    assert [run.a[-1], run.b[-1]] == pytest.approx([2, -1])


def test_a_bouncing_ball_does_not_fall_through_the_floor():
    ball = eco.equations(
        states={"x": 1, "v": 0}, rates={"x": "v", "v": -2}, events=[{"when": "x < 0", "set": {"v": "-v/2"}}]
    )
    np.testing.assert_allclose(eco.simulate(ball, 2.9).event_time, [1, 2, 2.5, 2.75, 2.875], rtol=1e-8)
    with pytest.raises(eco.ComputationError, match="repeats without end at t = 3"):
        eco.simulate(ball, 4)


def test_an_event_can_fail_the_run():
    with pytest.raises(eco.ComputationError, match=r"Too many \(at t = 2\)"):
        eco.simulate(one("1", {"when": "x > 3", "error": "Too many"}), 5)
    with pytest.raises(eco.ComputationError, match="set a value that is not finite at t = 1"):
        eco.simulate(one("0", {"at": 1, "set": {"x": "log(-x)"}}), 5)


def test_too_many_timed_events_are_refused():
    with pytest.raises(eco.InputError, match="times that an event repeats"):
        eco.simulate(one("0", {"every": 1e-9, "set": {"x": 1}}), 5)


def test_events_and_extinction_in_a_map():
    events = {"when": "x > 10", "set": {"x": 3}}, {"at": 7, "set": {"x": 0.1}}
    run = eco.simulate(one("2*x + (t > 7)", *events, kind="next", extinction={"x": 0.5}), 10)
    assert run.x.values.tolist() == [1, 2, 4, 8, 3, 6, 3, 0, 0, 0, 0]
    assert run.extinct_at.item() == 7
