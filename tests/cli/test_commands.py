import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ecotone as eco
from ecotone.cli import main
from ecotone.cli.syntax import COMMANDS


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("grow.toml").write_text(
        'title = "[red]x\\u001b[2J"\n[parameters]\nr = 1\n[states]\nx = 1\n[rates]\nx = "r*x^2"'
    )
    Path("links.csv").write_text("consumer,resource\ngrazer,alga\nfish,grazer\n")

    def run(line, code=0):
        assert main(line.split()) == code
        return capsys.readouterr()

    return run


@pytest.mark.parametrize("flag", ["", "--discrete"])
def test_a_new_file_runs_and_so_do_its_comments(run, flag):
    run(f"new mine.toml {flag}")
    assert "exists" in run("new mine.toml", 2).err
    assert "final" in run("simulate mine.toml").out
    head, _, extras = Path("mine.toml").read_text().partition("# Remove the # signs to use these.")
    Path("mine.toml").write_text(head + extras.replace("\n# ", "\n").replace("\n#", "\n"))
    assert ("Events" in run("simulate mine.toml").out) == (not flag)


def test_simulate_prints_json(run):
    printed = run("simulate grow.toml --set r=-1 --init x=2 --until 3 --json -o run.nc")
    assert json.loads(printed.out)["final"] == {"x": pytest.approx(2 / 7)}
    assert json.loads(run("rerun run.nc --json").out) == json.loads(printed.out)


def test_sweep_goes_on_past_a_failure(run):
    printed = run("sweep grow.toml --vary r=-1:1:3 --until 3 --json -o grid.csv -o grid.svg -o grid.pdf")
    runs = json.loads(printed.out)["runs"]
    assert [(each["status"], each["x_final"]) for each in runs] == [
        ("ok", pytest.approx(0.25)),
        ("ok", 1),
        ("blow_up", None),
    ]
    assert "1 of 3 runs failed" in printed.err
    assert "every run failed" in run("sweep grow.toml --vary r=1,2", 1).err


def test_a_blow_up_exits_with_1_and_writes_nothing(run):
    assert run("simulate grow.toml -o run.csv", 1).err.startswith("error: grow: x blows up at t = 1")
    assert not Path("run.csv").exists()


def test_a_web_names_its_producers(run):
    assert "Producers: alga." in run("web links.csv -o web.png -o web.html").out
    measured = json.loads(run("web links.csv --json").out)
    assert (measured["S"], measured["TL"], measured["n_chains"]) == (3, 2, 2)


def test_sweeping_one_species_of_a_web(run):
    printed = run("sweep fished-web --web links.csv --set masses=constant --vary harvest_rate[fish]=0,5 -o grid.nc")
    assert "Producers: alga." in printed.err
    Path("links.csv").unlink()
    final = eco.rerun("grid.nc").B.sel(species="fish", stat="final")
    assert np.sign(final).values.tolist() == [1, 0]


def test_show_and_list(run):
    assert [model["name"] for model in json.loads(run("list --json").out)["models"]][:2] == [
        "fished-chain",
        "fished-web",
    ]
    assert json.loads(run("show fished-chain --set K=500 --json").out)["parameters"]["K"]["value"] == 500
    assert "illustrative" in run("show fished-web").out
    printed = run("show grow.toml").out
    assert "[red]x" in printed
    assert "\x1b" not in printed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulat x", "Did you mean 'simulate'"),
        ("simulate", "MODEL"),
        ("simulate fished-chian", "Did you mean 'fished-chain'"),
        ("simulate grow", "Did you mean grow.toml"),
        ("simulate absent.toml", "no such file"),
        ("simulate links.csv", "a table, not a model"),
        ("simulate fished-chain --set xT=1", "Did you mean 'x_T'"),
        ("simulate fished-chain --set K", "NAME=VALUE"),
        ("simulate fished-chain --set K=1 --set K=2", "twice"),
        ("simulate fished-chain --set K=300 r=1", "its own option"),
        ("simulate fished-chain --set K=1,5", "decimals with a point"),
        ("simulate fished-chain --init K=300", "It is a parameter"),
        ("simulate fished-chain --untl 3", "Did you mean '--until'"),
        ("simulate fished-chain --until soon", "--until"),
        ("simulate fished-chain --until nan", "finite"),
        ("simulate fished-chain --every 1e-9", "limit"),
        ("simulate fished-chain -o run.xlsx", "must end in"),
        ("simulate fished-chain -o absent/run.nc", "no folder"),
        ("simulate fished-chain -o links.csv", "--force"),
        ("simulate fished-chain --web links.csv", "--web is for fished-web"),
        ("simulate fished-web --web links.csv --set S=5", "cannot go with"),
        ("sweep fished-web --vary S=10,20", "when the model is loaded"),
        ("sweep fished-web --web links.csv --vary x[fsh]=1,2", "Did you mean 'fish'"),
        ("study grow.toml", "catalogue models"),
        ("study fished-chain harvst", "Did you mean 'harvest'"),
        ("rerun links.csv", "not beside it"),
        ("web links.csv -o web.nc", "must end in"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, line, message):
    printed = run(line, 2)
    assert message in printed.err
    assert printed.err.count("error:") == 1
    assert not printed.out


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: ecotone {command}" in capsys.readouterr().out


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_load_nothing_heavy(argument):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ecotone", argument], capture_output=True, text=True, check=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "ecotone.cli" in loaded
    assert not loaded & {"numba", "xarray", "pandas", "numpy", "matplotlib"}


def test_every_public_name_loads():
    assert all(getattr(eco, name) is not None for name in eco.__all__)


def test_flags_that_would_have_no_effect_are_refused(run):
    assert "--gaps, --ends can only" in run("simulate grow.toml --gaps hold --ends hold", 2).err
    run("simulate grow.toml --until 0.5 -o run.nc")
    assert "--forcing can only adjust a model" in run("coarsen run.nc --forcing r=links.csv", 2).err
    assert "no parts for 'T'" in run("coarsen run.nc --sum T=,", 2).err


def test_a_column_that_is_named_for_the_weights_is_not_passed_over_in_silence(run):
    assert "weights were left out" in run("web links.csv --column weight=consumer").out
