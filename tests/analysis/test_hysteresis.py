import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecotone as eco

pytestmark = pytest.mark.filterwarnings("ignore:The grid is too coarse")
FOLD = 2 / np.sqrt(27)


def cusp(scale=1.0, **tables):
    rate = f"{scale}*(a + b*x/{scale} - (x/{scale})^3)"
    return eco.equations(parameters={"a": 0, "b": 1}, states={"x": -scale}, rates={"x": rate}, **tables)


def harvested(**tables):
    return eco.equations(parameters={"h": 0}, states={"N": 1}, rates={"N": "N*(1 - N) - h*N"}, **tables)


def lake(kappa=0):
    return eco.equations(
        parameters={"F": 0.5, "D": 1e-3, "kappa": kappa},
        states={"P": 0},
        rates={"P": "F - P + max(P, 0)^8/(1 + max(P, 0)^8)"},
        noise={"P": "kappa"},
        diffusion={"P": "D"},
        space={"intervals": 100, "boundary": "zero"},
    )


@settings(max_examples=6)
@given(st.floats(0.5, 1.5), st.sampled_from([1e-6, 1.0, 1e6]))
def test_the_jumps_are_the_first_values_past_the_folds(b, scale):
    found = eco.hysteresis(cusp(scale).replace(b=b), {"a": "-1:1:21"}, dwell=1000)
    beyond = np.ceil(10 * FOLD * b**1.5) / 10
    assert found.jump_at.values == pytest.approx([beyond, -beyond])
    assert (found.loop.item(), found.loop_width.item()) == ("closed", pytest.approx(2 * beyond))
    upper, lower = np.roots([-1, 0, b, beyond]).real.max(), np.roots([-1, 0, b, beyond - 0.1]).real.min()
    assert found.jump_size.values / scale == pytest.approx([upper - lower, lower - upper], rel=1e-4)


def test_a_falling_ramp_begins_at_the_top_and_other_inputs_make_a_grid():
    found = eco.hysteresis(cusp(), {"a": "1:-1:21", "b": [-1, 1]})
    assert found.direction.values.tolist() == ["down", "up"]
    assert found.loop.values.tolist() == ["none", "closed"]
    assert found.jump_at.sel(b=1).values == pytest.approx([-0.4, 0.4])
    assert found.loop_width.sel(b=-1) == 0


def test_the_lake_has_its_loops():
    found = eco.hysteresis(lake(), {"F": "0.2:0.9:71", "D": [1e-5, 1e-4, 1e-3, 1e-2]}, dwell=30)
    assert found.jump_at.sel(direction="up").values == pytest.approx([0.67, 0.67, 0.67, 0.70])
    assert found.jump_at.sel(direction="down").values == pytest.approx([0.38, 0.45, 0.49, 0.56])


@pytest.mark.slow
def test_noise_narrows_the_lakes_loop():
    found = eco.hysteresis(lake(0.016), {"F": "0.2:0.9:71", "D": [1e-4, 1e-3]}, dwell=30, replicates=3, seed=1)
    assert found.jump_at.median("replicate").values == pytest.approx(np.array([[0.6, 0.455], [0.65, 0.485]]), abs=0.021)


def test_time_the_past_and_events_run_on():
    """With an input that does nothing, the steps are one long run."""
    model = eco.equations(
        parameters={"idle": 0},
        states={"x": 0.5},
        rates={"x": "x*(1.2 + 0.3*sin(t) - x(t - 1))"},
        events=[{"every": 2, "set": {"x": "0.9*x"}}],
    )
    with pytest.warns(eco.EcotoneWarning, match="idle changed no state"):
        final = eco.hysteresis(model, {"idle": [1, 2, 3]}, dwell=5).x.sel(stat="final").values
    whole = eco.simulate(model, times=5 * np.arange(1, 7)).x.values
    assert np.append(final[:, 0], final[::-1, 1]) == pytest.approx(whole, rel=1e-4)


def test_a_short_dwell_lags_and_makes_no_loop():
    assert eco.hysteresis(harvested(), {"h": (0, 0.8)}, dwell=0.3).loop == "lag"


def test_a_jump_to_a_cycle_shows_in_the_extremes():
    rates = {"x": "x*(m + R - R^2) - y + 1e-3", "y": "y*(m + R - R^2) + x"}
    model = eco.equations(parameters={"m": 0}, states={"x": 0, "y": 0}, define={"R": "x^2 + y^2"}, rates=rates)
    found = eco.hysteresis(model, {"m": "-0.48:0.32:17"}, dwell=150, tail=40)
    assert found.loop == "closed"
    assert found.jump_at.sel(direction="down") == pytest.approx(-0.28)  # the cycles fold at -1/4


@pytest.mark.parametrize("tables", [{}, {"extinction": {"N": 1e-6}}])
def test_a_vanished_population_gets_a_notice_and_reseeding_cures_it(tables):
    with pytest.warns(eco.EcotoneWarning, match="vanishingly small: N from h = 1"):
        eco.hysteresis(harvested(**tables), {"h": "0:2:11"})
    found = eco.hysteresis(harvested(**tables), {"h": "0:2:11"}, dwell=200, reseed=1e-4)
    assert (found.loop.item(), found.notes) == ("none", "")
    assert found.N.sel(direction="down", stat="final", h=[0.2, 0.8]).values == pytest.approx([0.8, 0.2])


def test_an_input_may_act_through_a_state_that_never_moves():
    model = eco.equations(parameters={"H": 0}, states={"N": 1, "E": "2*H"}, rates={"N": "1 - N - E", "E": "0"})
    with pytest.warns(eco.EcotoneWarning, match="H acts through the start of E"):
        found = eco.hysteresis(model, {"H": [0, 0.1, 0.2]})
    assert found.N.sel(stat="final", direction="down").values == pytest.approx([1, 0.8, 0.6])


def test_a_failed_run_stays_behind():
    model = eco.equations(parameters={"a": 0, "b": 0}, states={"x": 0}, next={"x": "a*b + x^2"})
    with pytest.warns(eco.EcotoneWarning, match="1 of 2 runs failed"):
        found = eco.hysteresis(model, {"a": [0, 0.1, 0.2, 0.3], "b": [0.1, 1]})
    assert found.status.sel(b=1, direction="up").values.tolist() == ["ok", "ok", "ok", "blow_up"]
    assert found.loop.values.tolist() == ["none", ""]


def test_workers_change_nothing():
    one, two = (
        eco.hysteresis(cusp(noise={"x": 0.1}), {"a": "-1:1:5"}, dwell=5, replicates=40, seed=1, workers=workers)
        for workers in (1, 2)
    )
    assert one.equals(two)
    assert len(np.unique(one.x.sel(stat="final"))) == 5 * 40 * 2


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({}, {}, "Say which input"),
        ({"h": [0, 2, 1]}, {}, "rising or falling"),
        ({"h": [0, 1]}, {}, "at least 3"),
        ({"N": (0.5, 1)}, {}, "only sets where a run starts"),
        ({"h": (0, 1)}, {"dwell": 0}, "dwell must be above 0"),
        ({"h": (0, 1)}, {"dwell": 5, "tail": 6}, "tail must be a part"),
        ({"h": (0, 1)}, {"reseed": 1e-9}, "above 1e-06, where N goes extinct"),
        ({"h": (0, 1)}, {"reseed": {"M": 1}}, "no state 'M'"),
        ({"h": "0:1:1000000"}, {"replicates": 100}, "the limit is"),
    ],
)
def test_bad_input(vary, options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.hysteresis(harvested(extinction={"N": 1e-6}), vary, **options)


def test_a_tail_shorter_than_a_cycle_makes_no_jump():
    rates = {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "0.6*N*P/(1 + N) - 0.3*P"}
    found = eco.hysteresis(eco.equations(parameters={"K": 1}, states={"N": 1, "P": 0.5}, rates=rates), {"K": (1, 6)})
    assert np.isnan(found.jump_at).all()


LOGISTIC = {"states": {"x": 0.3}, "next": {"x": "p*x*(1 - x)"}}  # doubles at 3 and 3.449
RICKER = {"states": {"x": 0.3}, "next": {"x": "x*exp(p*(1 - x))"}}  # at 2
HUTCHINSON = {"states": {"x": 0.5}, "rates": {"x": "x*(1 - x(t - p))"}}  # a Hopf point at pi/2
ENRICHED = {  # a Hopf point at 5, to cycles that outlast the tail
    "states": {"N": 1, "P": 0.5},
    "rates": {"N": "N*(1 - N/p) - N*P/(1 + N)", "P": "0.6*N*P/(1 + N) - 0.4*P"},
}
HOPF = {"states": {"x": 0.1, "y": 0}, "rates": {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x"}}  # at 0


@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
@pytest.mark.parametrize(
    ("tables", "values"),
    [
        *((LOGISTIC, each) for each in ("2:3.5", "3.5:2", "2.5:3.4:61", "3.3:3.54", "2:3.05")),
        (RICKER, "1:2.5"),
        *((ENRICHED, each) for each in ("2.5:8", "3:7:41")),
        *((HUTCHINSON, each) for each in ("0:2", "1:2.5")),
        *((HOPF, each) for each in ("-0.5:1", "1:-0.2")),
    ],
)
def test_a_cycle_that_grows_from_nothing_makes_no_jump(tables, values):
    found = eco.hysteresis(eco.equations(parameters={"p": 1}, **tables), {"p": values})
    assert found.loop.item() in ("none", "lag")
    assert np.isnan(found.jump_at).all()


def test_a_switch_jumps_without_a_loop():
    model = eco.equations(parameters={"p": 0}, states={"x": 0.3}, next={"x": "where(p > 0.52, 3.4, 2.5)*x*(1 - x)"})
    found = eco.hysteresis(model, {"p": "0:1"}, outputs="x")
    assert found.loop == "none"
    assert found.jump_at.values == pytest.approx([0.55, 0.5])
