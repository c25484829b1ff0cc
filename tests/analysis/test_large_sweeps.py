"""Checkpoints and executors: every way of doing a sweep, and of breaking it off, gives the same numbers."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import ecotone as eco
from ecotone.cli import main
from ecotone.io.checkpoints import Checkpoint
from ecotone.io.netcdf import _boxes

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits on files")
TEXT = "[parameters]\nr = 1\nK = 10\n[states]\nN = 1\n"
TEXT += '[next]\nN = "N*exp(r*(1 - N/K)) + 0*log(K - 6)"\n[noise]\nN = "0.05*N"\n'
DESIGN = {"vary": {"r": "0.5:3:25", "K": [5, 10, 20]}, "replicates": 4, "until": 50, "seed": 3}
COMMAND = ["sweep", "m.toml", "--vary", "r=0.5:2:40", "--replicates", "40", "--until", "40000", "--workers", "1"]
CODE = """
import ecotone as eco
from helper import GAIN
def rates(t, y, p, data, out, work):
    out[0] = GAIN * p[0]
model = eco.ArrayModel("own", parameters=[eco.Parameter("a", 1)], states=[eco.State("x", 0)], rates=rates, until=1)
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.toml").write_text(TEXT)
    return eco.load("m.toml")


def stopping_after(runs):
    def progress(done, total):
        if done > runs:
            raise KeyboardInterrupt

    return progress


def broken_off(model, **options):
    with pytest.raises(KeyboardInterrupt):
        eco.sweep(model, **{**DESIGN, **options}, workers=1, checkpoint="kept", progress=stopping_after(150))


def spawned(count=2):
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def test_an_interrupted_sweep_goes_on_with_its_own_seed(model):
    broken_off(model, seed=None)
    with pytest.warns(eco.EcotoneWarning, match="kept holds \\d+ of 300 runs"):
        resumed = eco.sweep(model, **{**DESIGN, "seed": None}, workers=2, checkpoint="kept")
    assert resumed.identical(eco.rerun(resumed, workers=1)) and "100 not_finite" in resumed.notes


def test_a_journal_that_is_cut_or_damaged_anywhere_is_mended(model):
    whole = eco.sweep(model, **DESIGN, checkpoint="kept")
    journal = Path("kept/journal").read_bytes()

    @settings(max_examples=12)
    @given(st.integers(20, len(journal) - 1), st.booleans())
    def check(place, cut):
        Path("kept/journal").write_bytes(
            journal[:place] + (b"" if cut else bytes([journal[place] ^ 1]) + journal[place + 1 :])
        )
        assert eco.sweep(model, **DESIGN, checkpoint="kept").identical(whole)

    check()


def test_another_sweeps_checkpoint_is_refused_by_its_difference(model):
    broken_off(model)
    before = Path("kept/journal").read_bytes()
    Path("m.toml").write_text(TEXT.replace("0.05", "0.06"))
    for other, options, difference in [
        (model, {"seed": 4}, 'seed was "3", and is now "4"'),
        (model, {"replicates": 5}, "replicates was 4, and is now 5"),
        (model, {"vary": {"r": "0.5:3:26", "K": [5, 10, 20]}}, "vary r has changed"),
        (model, {"vary": dict(reversed(DESIGN["vary"].items()))}, "another order"),
        (model.replace(N=2), {}, "N was 1.0, and is now 2.0"),
        (eco.load("m.toml"), {}, "equations noise N was"),
    ]:
        with pytest.raises(eco.InputError, match=difference):
            eco.sweep(other, **{**DESIGN, **options}, checkpoint="kept")
    assert Path("kept/journal").read_bytes() == before


def test_two_holders_cannot_share_an_output(model, capsys):
    with Checkpoint("out.nc.checkpoint"):
        assert main([*COMMAND, "-o", "out.nc"]) == 2
    assert "another process is working on it" in capsys.readouterr().err


def test_a_large_result_is_put_together_on_disk(model, monkeypatch):
    monkeypatch.setattr(import_module("ecotone.analysis.sweep"), "_MOST_IN_MEMORY", 0)
    monkeypatch.setattr(import_module("ecotone.io.results").pieces, "__defaults__", (70,))
    command = ["sweep", "m.toml", "--vary", "r=0.5:3:25", "--vary", "K=5,10,20", "--replicates", "4", "--until", "50"]
    assert main([*command, "--seed", "3", "-o", "a.nc", "-o", "a.csv", "-o", "a.png"]) == 0
    for name in ("a.nc", "a.csv"):
        xr.testing.assert_identical(eco.open_result(name), eco.sweep(model, **DESIGN))
    assert not Path("a.nc.checkpoint").exists()


@given(st.lists(st.integers(1, 4), min_size=1, max_size=4), st.integers(0, 255), st.integers(0, 255))
def test_boxes_cover_a_stretch_in_order(shape, a, b):
    numbers = np.arange(np.prod(shape)).reshape(shape)
    first, end = sorted((a % (numbers.size + 1), b % (numbers.size + 1)))
    assert [k for box in _boxes(first, end, shape) for k in numbers[box].ravel()] == list(range(first, end))


def same_everywhere(model, workers):
    assert eco.sweep(model, **DESIGN, workers=workers).identical(eco.sweep(model, **DESIGN, workers=1))
    data = {"time": np.arange(9), "N": [1, 2.2, 4.9, 8, 9.9, 10.4, 9.8, 10.1, 10]}
    options = {"replicates": 2, "starts": 4, "bootstrap": 6}
    assert eco.fit(model, data, "r", **options, workers=workers).identical(
        eco.fit(model, data, "r", **options, workers=1)
    )


def test_any_executor_gives_the_same_numbers(model):
    with ThreadPoolExecutor(3) as pool:
        same_everywhere(model, pool)


@pytest.mark.slow
def test_spawned_workers_need_none_of_the_users_files_and_may_die(model):
    Path("own.py").write_text(CODE)
    Path("helper.py").write_text("GAIN = 3.0")
    own = eco.load("own.py:model")
    eco.sweep(own, {"a": [1, 2]}, checkpoint="code")
    Path("own.py").write_text(CODE.replace("GAIN *", "2 *"))
    with pytest.raises(eco.InputError, match="code gives other results"):
        eco.sweep(eco.load("own.py:model"), {"a": [1, 2]}, checkpoint="code")
    Path("own.py").unlink(), Path("helper.py").unlink()
    with spawned() as pool:
        same_everywhere(model, pool)
        assert eco.sweep(own, {"a": [1, 2]}, workers=pool).x.sel(stat="final").values == pytest.approx([3, 6])
        reports = [eco.study("fished-chain", "harvest", workers=each)["harvest"].findings for each in (pool, 1)]
        assert reports[0] == reports[1]

        def kill(done, total):
            for process in list(pool._processes.values())[:1]:
                process.kill()

        with pytest.raises(eco.ComputationError, match="A worker died"):
            eco.sweep(model, **{**DESIGN, "replicates": 400}, workers=pool, checkpoint="kept", progress=kill)
    with pytest.warns(eco.EcotoneWarning, match="kept holds"):
        resumed = eco.sweep(model, **{**DESIGN, "replicates": 400}, checkpoint="kept")
    assert resumed.identical(eco.rerun(resumed))


@pytest.mark.slow
@posix
@pytest.mark.parametrize("fault", ["SIGINT", "SIGKILL", "full journal", "full result"])
def test_the_same_command_carries_on_after(fault, model, capsys):
    import resource

    def limited():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if most := {"full journal": 20_000, "full result": 100_000}.get(fault):
            resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))

    eco.simulate(model, until=2)  # compiled before any limit on files
    outputs, journal = ["-o", "out.nc", "-o", "out.csv"], Path("out.nc.checkpoint/journal")
    command = [sys.executable, "-m", "ecotone", *COMMAND, *outputs]
    with subprocess.Popen(command, preexec_fn=limited, stderr=subprocess.PIPE, text=True) as process:
        while fault.startswith("SIG") and process.poll() is None:
            if journal.exists() and journal.stat().st_size > 5000:
                process.send_signal(getattr(signal, fault))
                break
            time.sleep(0.01)
        said = process.communicate()[1]
    assert process.returncode == {"SIGINT": 130, "SIGKILL": -9}.get(fault, 1) and "Traceback" not in said
    assert main([*COMMAND, *outputs]) == 0 and "are not done again" in capsys.readouterr().err
    assert eco.open_result("out.nc").equals(eco.rerun("out.nc"))
    assert sorted(path.name for path in Path().iterdir()) == ["m.toml", "out.csv", "out.nc", "out.recipe.json"]


@pytest.mark.slow
@posix
def test_dask_survives_a_killed_worker(model, capsys):
    distributed = pytest.importorskip("distributed")
    here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **here) as cluster,
        distributed.Client(cluster) as client,
    ):
        same_everywhere(model, client)
        victims = list(client.run(os.getpid).values())[:1]

        def kill(done, total):
            if victims and done > total / 4:
                os.kill(victims.pop(), signal.SIGKILL)

        found = eco.sweep(model, **{**DESIGN, "replicates": 100, "until": 3000}, workers=client, progress=kill)
        assert not victims and found.identical(eco.rerun(found))
        assert main([*COMMAND[:-4], "--scheduler", cluster.scheduler_address, "-o", "out.nc"]) == 0
    assert eco.open_result("out.nc").equals(eco.rerun("out.nc"))
