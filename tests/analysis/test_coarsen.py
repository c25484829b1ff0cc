import json

import numpy as np
import pytest
from scipy.signal import lfilter

import ecotone as eco
from ecotone.analysis import footage
from ecotone.analysis.signals import first_peak
from ecotone.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:The grid is too coarse")

LAKE = """
until = 600
step = 0.01
[parameters]
F = 0.53
D = 1e-5
kappa = 0.016
[states]
P = 0.5368
[rates]
P = "F - P + max(P, 0)^8/(1 + max(P, 0)^8)"
[noise]
P = "kappa"
[diffusion]
P = "D"
[space]
length = 1
intervals = 100
boundary = "zero"
"""


@pytest.fixture
def lake(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lake.toml").write_text(LAKE)
    return eco.load("lake.toml")


def shown(formula, boundary="periodic", intervals=100, length=1):
    space = {"length": length, "intervals": intervals, "boundary": boundary}
    return eco.equations(states={"u": 0}, rates={"u": "0"}, define={"w": formula}, space=space)


def test_a_travelling_wave_fades_as_the_dirichlet_kernel():
    seen = eco.coarsen(shown("sin(2*pi*(x - t/7.3))"), outputs="w", until=146, every=0.25).sel(quantity="w")
    nodes = seen.nodes.values
    assert nodes.tolist() == [1, 2, 4, 8, 16, 32, 64, 100]
    sd = np.sin(np.pi * nodes / 100) / (nodes * np.sin(np.pi / 100)) / np.sqrt(2)
    np.testing.assert_allclose(seen.sd, sd, rtol=2e-3, atol=1e-12)
    np.testing.assert_allclose(seen.noise, 2 * np.sin(np.pi * 0.25 / 7.3) * sd, rtol=2e-3, atol=1e-12)
    np.testing.assert_allclose(seen.period[:-1], 7.3, rtol=1e-4)
    np.testing.assert_allclose(seen.autocorrelation[:-1], 1, atol=1e-4)
    assert seen.sd[-1] == 0
    assert np.isnan(seen.period[-1])


def test_a_passing_front_takes_as_long_as_the_window_is_wide():
    front = shown("x < t/100", intervals=1000)
    seen = eco.coarsen(front, [0.001, 0.1, (0.5, 0.9), 1], outputs="w", between=(0.2005, 0.7005), every=0.05)
    np.testing.assert_allclose(seen.share_between[0], [0, 0.05, 0.2, 0.5], atol=1e-3)
    np.testing.assert_allclose(seen.sharpness + seen.share_between, 1)
    assert seen.period.isnull().all()
    ramp = eco.coarsen(front, [1], outputs="w", every=0.05)
    assert ramp.share_between.item() == pytest.approx(0.95 / 3, abs=2e-3)


def test_places_are_half_open_and_the_whole_is_the_trapezoid_mean(lake):
    run = eco.simulate(lake, 20, every=1, seed=1)
    seen = eco.coarsen(run, [(0.23, 0.24), (0.20, 0.26), (0, 1), 0.01]).sel(quantity="P")
    assert seen.nodes.values.tolist() == [1, 6, 101, 1]
    np.testing.assert_array_equal(seen.series[0], run.P[:, 23])
    np.testing.assert_allclose(seen.series[1], run.P[:, 20:26].mean("x"))
    np.testing.assert_allclose(seen.series[2], np.trapezoid(run.P, run.x))
    assert seen.sd[3] == pytest.approx(run.P[:, 1:-1].std("time").mean().item())


def test_windows_on_a_rectangle():
    model = shown("t*(x^2 + 10*y)", "no-flux", [8, 6], [4, 3])
    seen = eco.coarsen(model, [((1, 2), (0, 0.5)), (1, 2), 1, "whole"], outputs="w", until=2, every=1)
    assert seen.nodes.values.tolist() == [2, 4, 4, 63]
    assert seen.tiles.values.tolist() == [1, 1, 12, 1]
    trapezoid = 16 / 3 + 0.5**2 / 6 + 15
    np.testing.assert_allclose(seen["mean"][0], [1.625, 1.625 + 12.5, np.mean(np.arange(8) ** 2) / 4 + 12.5, trapezoid])


def test_a_model_in_pieces_equals_its_stored_run(monkeypatch):
    model = eco.load("lattice", side=40)
    stored = eco.coarsen(eco.simulate(model, 60, every=0.5, seed=4), tail=50, every=1)
    monkeypatch.setattr(footage, "_VALUES_IN_A_PIECE", 7 * 3200)
    assert eco.coarsen(model, tail=50, until=60, every=1, seed=4).equals(stored)


def test_lumped_cycles_cancel():
    waves = {"a": "2 + sin(t)", "b": "2 - 0.75*sin(t)"}
    model = eco.equations(states={"u": 0}, rates={"u": "0"}, define=waves)
    seen = eco.coarsen(model, sums={"X": ["a", "b"]}, until=40 * np.pi).sel(window="whole")
    assert seen.quantity.values.tolist() == ["X", "a", "b"]
    np.testing.assert_allclose(seen.sd, np.array([0.25, 1, 0.75]) / np.sqrt(2), rtol=1e-3)
    np.testing.assert_allclose(seen.period, 2 * np.pi, rtol=1e-4)


def test_lumps_take_elements_and_whole_quantities():
    run = eco.simulate(eco.load("fished-web", S=8, C=0.2), 50)
    names = run.B[run.B.dims[1]].values
    seen = eco.coarsen(run, sums={"all": "B", "two": [f"B[{names[0]}]", f"B[{names[3]}]"]}).sel(window="whole")
    np.testing.assert_allclose(seen.series.sel(quantity="all"), run.B.sum(run.B.dims[1]))
    np.testing.assert_allclose(seen.series.sel(quantity="two"), run.B[:, 0] + run.B[:, 3])
    assert seen.part_of.sel(quantity=f"B[{names[3]}]") == "all, two"


def test_a_map_has_its_period():
    model = eco.equations(states={"N": 0.5}, next={"N": "3.2*N*(1 - N)"})
    assert eco.coarsen(model, tail=200, until=400).period.item() == pytest.approx(2)


@pytest.mark.parametrize("memory", [0, 0.7, 0.97])
def test_noise_seldom_has_a_period(memory):
    noise = lfilter([1], [1, -memory], np.random.default_rng(1).normal(size=(1000, 200)), axis=0)
    assert sum(np.isfinite(first_peak(each[:, None])[0]) for each in noise.T) <= 6


def test_a_cycle_is_found_in_noise_as_strong_as_itself():
    rng, t = np.random.default_rng(1), np.arange(4000)[:, None]
    lag, height = first_peak(np.sqrt(2) * np.sin(2 * np.pi * t / 50) + rng.normal(size=(4000, 20)))
    assert (lag, height) == (pytest.approx(50, abs=1), pytest.approx(0.5, abs=0.02))


@pytest.mark.slow
def test_the_lake_blurs_as_the_reference_says(lake):
    windows = [(0.23, 0.24), (0.20, 0.26), (0, 1)]
    runs = [eco.coarsen(lake, windows, between=(0.8, 1.2), every=1, seed=seed) for seed in range(20)]
    np.testing.assert_allclose(np.mean([each.share_between[0] for each in runs], 0), [0.047, 0.15, 0.40], rtol=0.3)
    np.testing.assert_allclose(np.mean([each.noise[0] for each in runs], 0), [0.133, 0.056, 0.0137], rtol=0.1)


@pytest.mark.parametrize("suffix", ["nc", "csv"])
def test_scales_save_reopen_and_rerun(lake, suffix):
    eco.save(eco.simulate(lake, 12, since=2, every=0.5), f"run.{suffix}")
    for source in (lake, f"run.{suffix}"):
        seen = eco.coarsen(source, [0.05, (0.2, 0.3)], tail=7, until=10, between=(0.5, 0.6))
        eco.save(seen, f"seen.{suffix}", force=True)
        assert eco.open_result(f"seen.{suffix}").equals(seen)
        assert eco.rerun(f"seen.{suffix}").equals(seen)


def test_the_command(lake, capsys):
    words = "coarsen lake.toml --until 30 --window 0.2:0.26,0.1 --window whole --between 0.5:0.6 --set F=0.4 --seed 1"
    assert main([*words.split(), "--json", "-o", "a.html"]) == 0
    rows = json.loads(capsys.readouterr().out)["scales"]
    seen = eco.coarsen(lake.replace(F=0.4), [(0.2, 0.26), 0.1, "whole"], between=(0.5, 0.6), until=30, seed=1)
    assert [row["sharpness"] for row in rows] == seen.sharpness[0].values.tolist()
    assert main(["coarsen", "run.nc", "--set", "F=1"]) == 2
    assert "can only adjust a model" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"windows": [8]}, "larger than the space"),
        ({"windows": [0.001]}, "holds no node"),
        ({"windows": [(0.231, 0.239)]}, "holds no node"),
        ({"windows": [(0.5, 2)]}, "leaves the space"),
        ({"windows": [(0.5, 0.2)]}, "must lie below"),
        ({"windows": (0.2, 0.5)}, "windows is a list"),
        ({"windows": [((0, 1), (0, 1))]}, "the space has one"),
        ({"windows": [0.1], "outputs": "mean_P"}, "need quantities in space"),
        ({"outputs": ["P", "mean_P"]}, "cannot share windows"),
        ({"sums": {"X": ["P", "P"]}}, "counts P twice"),
        ({"sums": {"X": ["p"]}}, "Did you mean 'P'"),
        ({"sums": ["P"]}, "sums names each sum"),
        ({"between": (1, 0)}, "must be above 1"),
        ({"tail": 700}, "longer than the run"),
        ({"every": 400}, "at least 3 times"),
    ],
)
def test_bad_options_are_refused(lake, options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.coarsen(lake, **options)


def test_results_that_cannot_serve_are_refused(lake):
    run = eco.simulate(lake, 5, every=1)
    for source, options, message in [
        (run, {"every": 0.5}, "finer than the stored times"),
        (run, {"until": 9}, "past the end"),
        (run, {"seed": 1}, "has its own"),
        (run.isel(x=slice(0, 50)), {}, "has been cut along x"),
        (eco.sweep(lake, {"F": [0.3, 0.4]}, until=1), {}, "kind 'sweep'"),
        ("lake.toml", {}, "ecotone.load"),
    ]:
        with pytest.raises(eco.InputError, match=message):
            eco.coarsen(source, **options)
