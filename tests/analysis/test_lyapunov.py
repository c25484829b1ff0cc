import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import lambertw

import ecotone as eco


def flow(rates, start=0.5, **tables):
    return eco.equations(states=dict.fromkeys(rates, start), rates=rates, **tables)


def ricker():
    return eco.equations(parameters={"r": 3}, states={"x": 0.5}, next={"x": "x*exp(r*(1 - x))"})


def test_lorenz():
    found = eco.lyapunov(flow({"x": "10*(y - x)", "y": "28*x - y - x*z", "z": "x*y - 8/3*z"}))
    assert found.exponent.values == pytest.approx([0.905, 0, -14.572], abs=0.02)
    assert found.exponent.sum() == pytest.approx(-41 / 3, abs=1e-3)
    assert found.resolved.all()


def test_ricker():
    assert eco.lyapunov(ricker(), {"r": [2.3, 3]}).exponent.values.ravel() == pytest.approx([-0.9011, 0.386], abs=0.02)


def test_the_standard_error_is_the_scatter_among_runs_and_workers_change_nothing():
    found, again = (eco.lyapunov(ricker(), {"x": "0.1:0.9:60"}, until=1500, workers=count) for count in (1, 2))
    assert found.exponent.std() == pytest.approx(found.se.mean().item(), rel=0.3)
    assert found.equals(again)


@settings(max_examples=5)
@given(st.floats(0.2, 3), st.floats(0.2, 3), st.sampled_from([1e-6, 1.0, 1e6]))
def test_at_an_equilibrium_they_are_its_eigenvalues_in_any_units(a, b, unit):
    model = eco.equations(
        parameters={"a": a, "b": a + b, "u": unit},
        states={"x": 2 * unit, "y": 3},
        rates={"x": "a*x*(1 - x/u)", "y": "x/u - b*y"},
    )
    assert eco.lyapunov(model, until=200).exponent.values == pytest.approx([-a, -a - b], abs=2e-3)


@pytest.mark.slow
def test_deep_troughs():
    """The prey falls to 1e-33. On a cycle in the plane, the second exponent is the mean divergence."""
    rates = {"N": "N*(1 - N/40) - N*P/(1 + N)", "P": "0.6*N*P/(1 + N) - 0.3*P"}
    model = flow(rates, define={"divergence": "1 - N/20 - P/(1 + N)^2 + 0.6*N/(1 + N) - 0.3"})
    mean = eco.sweep(model, {"N": [1]}, until=5000, whole_cycles=True).divergence.sel(stat="mean").item()
    assert eco.lyapunov(model).exponent.values == pytest.approx([0, mean], abs=0.005)


def test_a_population_that_dies_out_keeps_its_rate():
    model = flow({"N": "N*(1 - N)", "P": "P*(N - 1.05)"})
    assert eco.lyapunov(model, until=400).exponent.values == pytest.approx([-0.05, -1], abs=1e-3)


def test_extinct_and_fixed_states_are_left_out():
    model = flow({"N": "N*(1 - N - E)", "P": "-P", "E": "0"}, extinction={"P": 1e-3})
    with pytest.warns(eco.EcotoneWarning, match="left out"):
        assert eco.lyapunov(model, until=200).exponent.values == pytest.approx(
            [-0.5, np.nan, np.nan], 1e-3, nan_ok=True
        )


def test_what_cannot_be_resolved_is_flagged():
    with pytest.warns(eco.EcotoneWarning, match="Not resolved: 1 exponent"):
        assert eco.lyapunov(ricker(), {"r": [1, 1.5]}, until=500).resolved.values.ravel().tolist() == [0, 1]


def test_a_delay():
    found = eco.lyapunov(flow({"x": "0.2*x*(1 - x(t - 1))"}), count=1, until=150)
    assert found.exponent.item() == pytest.approx(lambertw(-0.2).real, rel=1e-3)


def test_a_map_with_a_delay_has_a_second_exponent():
    model = eco.equations(states={"x": 1}, next={"x": "1 + 0.3*x + 0.4*x(t - 1)"})
    assert eco.lyapunov(model, until=300).exponent.values == pytest.approx(np.log([0.8, 0.5]), rel=1e-3)


def test_events():
    halved = flow({"N": "N*(1 - N)"}, events=[{"every": 1, "set": {"N": "N/2"}}])
    assert eco.lyapunov(halved, until=500).exponent.item() == pytest.approx(np.log(2) - 1, abs=2e-3)
    reset = flow({"N": "N*(1 - N)"}, events=[{"when": "N > 0.8", "set": {"N": "0.1"}}])
    assert eco.lyapunov(reset, until=300).exponent.item() == pytest.approx(0, abs=5e-3)


@pytest.mark.slow
def test_a_field_has_the_rates_of_its_modes():
    model = flow({"u": "1 - u"}, space={"intervals": 30, "boundary": "zero"}, diffusion={"u": 0.02})
    modes = -1 - 0.02 * (60 * np.sin(np.pi * np.array([1, 2]) / 60)) ** 2
    assert eco.lyapunov(model).exponent.values == pytest.approx(modes, rel=5e-3)


@pytest.mark.slow
def test_noise_is_shared():
    """For dx = x (1 - x) dt + s x dW the exponent is s^2/2 - 1."""
    found = eco.lyapunov(flow({"x": "x*(1 - x)"}, noise={"x": "0.7*x"}), until=3000, seed=1)
    assert found.exponent.item() == pytest.approx(0.245 - 1, abs=4 * 0.7 / np.sqrt(2000))


def test_a_failed_run_has_no_exponent():
    with pytest.warns(eco.EcotoneWarning, match="1 of 2 runs failed"):
        found = eco.lyapunov(flow({"x": "x*(x - 1)"}), {"x": [0.5, 2]}, until=100)
    assert found.exponent.values.ravel() == pytest.approx([-1, np.nan], rel=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 2}, "at most 1 exponent"),
        ({"count": 0}, "count must be"),
        ({"tail": 50}, "needs until"),
        ({"until": 5}, "too few"),
        ({"until": 1e12}, "the limit is"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.lyapunov(ricker(), **options)


def test_whole_numbers_are_refused():
    with pytest.raises(eco.InputError, match="are whole numbers"):
        eco.lyapunov(eco.equations(states={"n": 10}, next={"n": "floor(n/2) + 3"}))


@pytest.mark.slow
def test_the_fast_exponent_of_a_stiff_model_is_only_a_bound():
    with pytest.warns(eco.EcotoneWarning, match="Not resolved"):
        found = eco.lyapunov(flow({"x": "x*(1 - x) - 0.1*y", "y": "1e5*(x - y)"}), until=100)
    assert found.exponent[0] == pytest.approx(-0.9, rel=1e-3)
    assert found.resolved.values.tolist() == [1, 0]
