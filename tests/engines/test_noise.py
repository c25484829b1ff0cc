import numpy as np
import pytest

import ecotone as eco

RUNS = 4000


def finals(model, until, name="x", **options):
    return eco.sweep(model, replicates=RUNS, until=until, seed=1, tail=1e-6, **options)[name].sel(stat="final").values


def relaxing(**tables):
    return eco.equations(
        parameters={"k": 2, "s": 0.3}, states={"x": 0}, rates={"x": "-k*x"}, noise={"x": "s"}, **tables
    )


@pytest.mark.parametrize("max_step", [None, 0.02, 10])
def test_the_variance_does_not_depend_on_the_step(max_step):
    assert finals(relaxing(), 3, max_step=max_step).var() == pytest.approx(0.09 / 4, rel=4 * np.sqrt(2 / RUNS))


@pytest.mark.parametrize(("k", "s"), [(300, 1), (300, 1e-7), (0.5, 1e5)])
def test_the_step_follows_the_model(k, s):
    model = eco.equations(states={"x": 1}, rates={"x": f"{k}*(1 - x)"}, noise={"x": s})
    found = eco.sweep(model, replicates=16, until=3000 / k, tail=2900 / k, max_step=1e3, seed=2).x.sel(stat="sd")
    assert found.mean() == pytest.approx(s / np.sqrt(2 * k), rel=0.025)


def test_multiplicative_noise_is_itos():
    logs = np.log(finals(eco.equations(states={"x": 1}, rates={"x": "0.5*x"}, noise={"x": "0.8*x"}), 5))
    assert logs.mean() == pytest.approx(5 * (0.5 - 0.32), abs=4 * 0.8 * np.sqrt(5 / RUNS))
    assert logs.var() == pytest.approx(0.64 * 5, rel=4 * np.sqrt(2 / RUNS))


def test_extinction_by_demographic_noise():
    """Feller's diffusion without drift is gone by time t with probability exp(-2 x / t)."""
    model = eco.equations(states={"x": 1}, rates={"x": "0"}, noise={"x": "sqrt(x)"}, extinction={"x": 0})
    assert np.mean(finals(model, 2) == 0) == pytest.approx(np.exp(-1), abs=4 * np.sqrt(0.25 / RUNS))


def test_a_seed_gives_one_path_for_any_step_and_any_other_process():
    walk = {"states": {"x": 0, "y": 0}, "rates": {"x": "0", "y": "0"}}
    alone = eco.simulate(eco.equations(**walk, noise={"x": 1}), times=[4, 8], seed=5, max_step=0.5)
    beside = eco.simulate(eco.equations(**walk, noise={"y": 1, "x": 1}), times=[4, 8, 9], seed=5, max_step=0.01)
    assert beside.x.values[:2] == pytest.approx(alone.x.values, abs=1e-9)
    assert not np.allclose(beside.x, beside.y)


def test_states_may_share_a_process():
    noise = {"x": {"weather": 1}, "y": {"weather": 0.6, "own": 0.8}}
    model = eco.equations(states={"x": 0, "y": 0}, rates={"x": "0", "y": "0"}, noise=noise)
    found = eco.sweep(model, replicates=RUNS, until=1, seed=3, max_step=0.5).sel(stat="final")
    assert np.corrcoef(found.x, found.y)[0, 1] == pytest.approx(0.6, abs=4 * 0.64 / np.sqrt(RUNS))


def test_workers_and_neighbours_change_nothing_and_no_noise_is_exact():
    model = relaxing().replace(x=1)
    grid = eco.sweep(model, {"s": [0, 0.3]}, replicates=40, until=2, seed=4, workers=2)
    assert grid.sel(s=[0.3]).equals(eco.sweep(model, {"s": [0.3]}, replicates=40, until=2, seed=4, workers=1))
    assert grid.x.sel(s=0, stat="final").values == pytest.approx(np.exp(-4), rel=1e-8)
    assert eco.rerun(grid).equals(grid)


def test_noise_with_a_delay():
    """Küchler and Mensch's variance for dx = -x(t - tau) dt + dW."""
    model = eco.equations(states={"x": 0}, rates={"x": "-x(t - 0.7)"}, noise={"x": 1})
    assert finals(model, 20).var() == pytest.approx((1 + np.sin(0.7)) / np.cos(0.7) / 2, rel=4 * np.sqrt(2 / RUNS))


def test_noise_in_discrete_time():
    model = eco.equations(states={"x": 0, "N": 1}, next={"x": "0.5*x", "N": "exp(eps)"}, noise={"x": 2, "eps": 0.3})
    run = eco.simulate(model, 40_000, seed=1)
    assert run.x.var() == pytest.approx(4 / 0.75, rel=0.04)
    assert np.log(run.N).std() == pytest.approx(0.3, rel=0.02)


def test_a_noisy_blow_up_is_named():
    with pytest.raises(eco.ComputationError, match="x blows up"):
        eco.simulate(eco.equations(states={"x": 1}, rates={"x": "x^2"}, noise={"x": 0.01}), 5, seed=1)


def test_a_misspelt_state_is_refused():
    with pytest.raises(eco.InputError, match="Did you mean 'prey'"):
        eco.equations(states={"prey": 1}, rates={"prey": "0"}, noise={"pray": 1})
