import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import ecotone as eco
from ecotone.cli import main

# The names are those that the results use for their own variables.
MODEL = """
[parameters]
direction = 0
s = 0
[states]
loop = -1
type = 1
[define]
variance = "loop^2"
[rates]
loop = "direction + loop - loop^3"
type = "2*(loop - type)"
[noise]
loop = "s"
"""
COMMANDS = {
    "hysteresis": ("--vary direction=-1:1:11 --reseed type=1e-9", "not a steady-state loop"),
    "attractors": ("--vary loop=-1,-0.5,2 --vary type=0,1", "2 attractors from 6 starts"),
    "lyapunov": ("--vary direction=0,1 --until 60", "negative in 2"),
    "orbits": ("--vary direction=0,1 --points 3", "one value in 2"),
    "early-warnings": ("--vary direction=0:0.6:7 --set s=0.01 --replicates 2 --outputs loop", "direction = 0.4 in 2"),
}


@pytest.fixture(autouse=True)
def model_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.toml").write_text(MODEL)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_prints_saves_and_reruns(command, capsys, tmp_path):
    options, words = COMMANDS[command]
    assert main([command, "m.toml", *options.split(), "-o", "r.nc", "-o", "r.csv", "-o", "r.html"]) == 0
    assert words in capsys.readouterr().out
    assert words in (tmp_path / "r.html").read_text(encoding="utf-8")
    saved = eco.open_result("r.nc")
    assert eco.open_result("r.csv").equals(saved)
    assert main(["rerun", "r.csv", "-o", "again.nc", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["recipe"]["verb"] == command.replace("-", "_")
    assert eco.open_result("again.nc").equals(saved)


def test_json_for_scripts(capsys):
    def printed(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    (loop,) = printed("hysteresis m.toml --vary direction=-1:1:21")["loops"]
    assert (loop["jump_at[up]"], loop["jump_at[down]"]) == (0.4, -0.4)
    found = printed("attractors m.toml --starts 8")["attractors"]
    assert sorted(each["mean"]["loop"] for each in found) == pytest.approx([-1, 1])
    assert printed("lyapunov m.toml --set direction=6 --count 1 --until 50")["exponents"] == pytest.approx([-2], 1e-3)


def test_the_loop_is_drawn_leg_by_leg():
    ax = Figure().add_subplot()
    eco.plot(eco.hysteresis(eco.load("m.toml"), {"direction": "-1:1:11"}), ax, outputs="loop")
    middles = {line.get_label(): line.get_ydata()[5] for line in ax.lines}
    assert middles == pytest.approx({"direction going up": -1, "direction going down": 1})


def test_the_basin_map_is_the_right_way_round():
    axes = Figure().subplots(1, 2)
    eco.plot(eco.attractors(eco.load("m.toml"), {"loop": [-1, 1], "type": [0, 1, 2]}), axes)
    picture = axes[1].collections[0].get_array()
    assert "loop(0)" in axes[1].get_xlabel()
    assert np.all(picture == picture[0])
    assert np.any(picture[0, 0] != picture[0, 1])


def test_a_bad_level_is_refused(capsys):
    assert main(["hysteresis", "m.toml", "--vary", "direction=0:1", "--reseed", "little"]) == 2
    assert "--reseed takes one LEVEL" in capsys.readouterr().err
