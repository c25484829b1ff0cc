import pickle

import numpy as np
import pytest

import ecotone as eco

pytestmark = pytest.mark.filterwarnings("ignore:The grid is too coarse")


def field(start, rate="0", boundary="no-flux", intervals=50, length=1, D=0.01, **tables):
    space = {"length": length, "intervals": intervals, "boundary": boundary}
    return eco.equations(
        parameters={"D": D}, states={"u": start}, rates={"u": rate}, diffusion={"u": "D"}, space=space, **tables
    )


MODES = [("zero", "sin(2*pi*{})"), ("no-flux", "cos(2*pi*{})"), ("periodic", "sin(2*pi*{} + 1)")]


@pytest.mark.parametrize("noise", [{}, {"noise": {"u": 1e-12}}])
@pytest.mark.parametrize(("boundary", "mode"), MODES)
def test_a_mode_decays_at_its_rate_on_a_line_and_a_rectangle(boundary, mode, noise):
    def rate(intervals, length):
        return 0.01 * (2 * intervals / length * np.sin(np.pi / intervals)) ** 2

    run = eco.simulate(field(mode.format("x"), "-0.1*u", boundary, **noise), times=[0, 0.77, 3])
    np.testing.assert_allclose(run.u, np.outer(np.exp(-(0.1 + rate(50, 1)) * run.time), run.u[0]), atol=1e-3)
    start = f"{mode.format('x')}*{mode.format('y/2')}"
    run = eco.simulate(field(start, "0", boundary, [20, 12], [1, 2], **noise), times=[0, 3])
    assert run.u.dims == ("time", "x", "y")
    np.testing.assert_allclose(run.u[1], run.u[0] * np.exp(-3 * (rate(20, 1) + rate(12, 2))), atol=1e-4)


@pytest.mark.parametrize("boundary", ["no-flux", "periodic"])
def test_closed_ends_lose_nothing(boundary):
    run = eco.simulate(field("x < 0.3", boundary=boundary), 5)
    assert run.mean_u.values == pytest.approx(run.mean_u[0].item(), rel=1e-12)


def test_a_bistable_front_has_its_speed():
    run = eco.simulate(field("x < 20", "u*(1 - u)*(u - 0.2)", intervals=800, length=100, D=1), times=[40, 100])
    assert 100 * np.diff(run.mean_u).item() / 60 == pytest.approx(np.sqrt(2) * 0.3, rel=1e-3)


@pytest.mark.parametrize(("intervals", "step"), [(200, None), (400, 0.025), (800, 0.1)])
def test_noise_means_the_same_on_any_grid_and_step(intervals, step):
    model = field(0, "-u", "periodic", intervals, D=1e-3, noise={"u": 0.016})
    run = eco.simulate(model, 1500, every=1, seed=1, max_step=step)
    assert run.u[10:].var() == pytest.approx(0.016**2 / (4 * np.sqrt(1e-3)), rel=0.03)


def test_the_mean_of_a_noisy_rectangle_has_the_variance_of_its_area():
    model = field(0, "-u", "no-flux", [6, 9], [2, 3], noise={"u": 1})
    assert eco.simulate(model, 6000, every=1, seed=2).mean_u.var() == pytest.approx(1 / 12, rel=0.08)


def test_storing_changes_nothing_and_a_result_reruns(tmp_path):
    model = field(1, "u*(1 - u)", noise={"u": 0.01}, define={"square": "u^2"})
    run = eco.simulate(pickle.loads(pickle.dumps(model)), 4, seed=3, frames=3)
    assert run.frame.values.tolist() == [0, 2, 4]
    assert np.array_equal(eco.simulate(model, times=[4], seed=3).square[-1], run.u[-1] ** 2)
    eco.save(run, tmp_path / "run.nc")
    assert eco.rerun(tmp_path / "run.nc").equals(eco.open_result(tmp_path / "run.nc"))


def test_sweeps_summarise_the_means():
    grid = eco.sweep(field(1, "-D*u"), {"D": [0.1, 0.2]}, until=10, tail=10)
    assert "u" not in grid
    assert grid.mean_u.sel(stat="mean").values == pytest.approx([1 - np.exp(-1), (1 - np.exp(-2)) / 2], rel=1e-4)


def test_timed_events_seasons_and_extinction():
    events = [{"every": 1, "until": 2, "set": {"u": "u*x"}}]
    run = eco.simulate(field(1, "wet", D=0, events=events, seasons={"period": 1, "wet": [0.75, 0.25]}), 2)
    assert run.u[-1].values == pytest.approx((1.5 * run.x.values + 0.5) * run.x.values)
    run = eco.simulate(field(1, "-u", extinction={"u": 1e-3}), 10)
    assert run.extinct_at.item() == pytest.approx(np.log(1e3), rel=0.01)
    assert run.u[-1].max() == 0


def test_a_coarse_grid_gets_a_warning():
    with pytest.warns(eco.EcotoneWarning, match="too coarse for the fronts of u"):
        eco.simulate(field("x < 0.5", "u*(1 - u)*(u - 0.4)", D=1e-5), 10)
    assert not eco.simulate(field("x < 0.5", "u*(1 - u)*(u - 0.4)", D=1e-3), 10).attrs["notes"]


@pytest.mark.parametrize(("rate", "message"), [("u^2", "u blows up at t = 1"), ("log(x - 0.5)", "not a finite number")])
def test_failures_are_named(rate, message):
    with pytest.raises(eco.ComputationError, match=message):
        eco.simulate(field(1, rate), 5)


def test_a_file_takes_another_grid(tmp_path):
    path = tmp_path / "f.toml"
    path.write_text('[states]\nx = 1\n[rates]\nx = "-x"\n[diffusion]\nx = 1\n[space]\nintervals = 10')
    assert eco.simulate(eco.load(path, intervals=["4", "5"], boundary="Periodic"), 1).x.dims == ("time", "x_", "y")
    assert eco.load(path, intervals=0).grid is None
    with pytest.raises(eco.InputError, match="when the model is loaded"):
        eco.load(path).replace(intervals=5)


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"intervals": 2.5}, "whole number"),
        ({"intervals": [5000, 5000]}, "nodes in a grid"),
        ({"boundary": "periodc"}, "Did you mean 'periodic'"),
        ({"length": -1}, "above 0"),
        ({"coordinates": ["u"]}, "does not use"),
    ],
)
def test_bad_space(space, message):
    with pytest.raises(eco.InputError, match=message):
        eco.equations(states={"u": 1}, rates={"u": "0"}, space=space)
