import io
import json
import math
import shlex

import numpy as np
import pandas as pd
import pytest
from explorer.serving import MODEL, unpacked
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path as Polygon

import ecotone as eco
from ecotone.catalogue import CATALOGUE
from ecotone.cli import main
from ecotone.explorer.answers import answer
from ecotone.explorer.asking import Ask, settable_options
from ecotone.explorer.controls import reach
from ecotone.explorer.openings import opening
from ecotone.explorer.panels import thinned
from ecotone.explorer.scene import Scene
from ecotone.explorer.watching import OwnFile

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")

LOGISTIC = """
until = 10
[parameters]
lambda = 1.0
K = 4.0
[states]
N = "K/8"
[rates]
N = "lambda*N*(1 - N/K)"
"""
# Fitness is positive between x and 2a - x, so evolution stops at a.
PEAK = """
[parameters]
a = 0.3
x = 0.8
[[evolving]]
traits = { x = [0, 1] }
fitness = "-(x - a)^2"
"""
WAVE = """
until = 1
[parameters]
L = 2.0
[space]
length = ["L", 1]
intervals = [8, 4]
boundary = "periodic"
[states]
u = "1 + x + 10*y"
[rates]
u = "-u"
"""


@pytest.fixture
def ask(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def ask(text, view="", task="view", **fields):
        own = None if text in CATALOGUE else OwnFile(str(tmp_path / "my model.toml"))
        if own:
            own.path.write_text(text, encoding="utf-8")
        reply = answer(task, Ask("file" if own else text, view, **fields), own)
        assert reply.status == 200, reply.body
        return pd.read_csv(io.BytesIO(reply.body)) if task == "table" else json.loads(reply.body)

    return ask


def points(reply, name):
    """Return the x and y of the first panel's trace of some name, without its gaps."""
    trace = next(each for each in reply["panels"][0]["traces"] if each["name"] == name)
    x, y = unpacked(trace["x"]), unpacked(trace["y"])
    return x[np.isfinite(x)], y[np.isfinite(x)]


def test_a_series_and_its_table_follow_the_closed_form(ask):
    fields = {"values": {"lambda": 2, "K": 8}, "until": 6}
    reply, table = ask(LOGISTIC, "series", **fields), ask(LOGISTIC, "series", "table", **fields)
    for t, n in (points(reply, ""), (table["time"], table["N"])):
        assert (t.min(), t.max()) == (0, 6)
        np.testing.assert_allclose(n, 8 / (1 + 7 * np.exp(-2 * t)), rtol=1e-7)
    assert reply["computed"] == {"N(0)": 1}


def test_the_phase_plane_has_the_nullclines_and_the_clicked_run(ask):
    reply = ask(MODEL, "phase", values={"K": 4}, starts=[[3, 0.25]], until=300)
    n, p = points(reply, "N is steady")
    n, p = n[n > 1e-6], p[n > 1e-6]  # N = 0 is a nullcline too
    assert np.ptp(n) > 3.9
    np.testing.assert_allclose(p, (1 - n / 4) * (1 + n), atol=0.01)
    np.testing.assert_allclose(points(reply, "P is steady")[0], 2, atol=0.01)
    np.testing.assert_allclose(points(reply, "stable"), [[2], [1.5]])
    np.testing.assert_allclose(np.transpose(points(reply, "your runs"))[[0, -1]], [[3, 0.25], [2, 1.5]], atol=1e-3)


def test_one_state_gets_a_phase_line(ask):
    reply = ask(LOGISTIC, "phase", starts=[[1]])
    n, rate = points(reply, "rate of change")
    np.testing.assert_allclose(rate, n * (1 - n / 4), atol=1e-12)
    np.testing.assert_allclose(points(reply, "stable"), [[4], [0]])


def test_the_diagram_marks_where_stability_changes(ask):
    reply = ask(MODEL, "tipping", vary="K", span=[0.5, 5.5], show=["N"])
    np.testing.assert_allclose(np.unique(points(reply, "tipping point")[0].round(5)), [2, 5])
    k, n = points(reply, "stable")
    np.testing.assert_allclose(n, np.minimum(k, 2), rtol=1e-6)
    assert points(reply, "stable cycle: low and high")[0].min() > 4.999
    assert reply["findings"] == ["Stability changes: branch point at K = 2, Hopf point at K = 5."]


def test_the_invasibility_plot_is_shaded_where_the_mutant_invades(ask):
    reply = ask(PEAK, "invasion", vary="x", span=[0, 1])
    shade = reply["panels"][0]["traces"][0]
    corners = np.column_stack([unpacked(shade["x"]), unpacked(shade["y"])])
    rings = [
        Polygon(each[np.isfinite(each[:, 0])]) for each in np.split(corners, np.flatnonzero(np.isnan(corners[:-1, 0])))
    ]
    for resident, mutant in np.random.default_rng(0).random((300, 2)):
        if abs(gain := abs(resident - 0.3) - abs(mutant - 0.3)) > 0.01:
            assert any(ring.contains_point((resident, mutant)) for ring in rings) == (gain > 0)
    np.testing.assert_allclose(points(reply, "evolution stops"), [[0.3], [0.3]], atol=1e-6)
    assert list(ask(PEAK, task="model")["views"]) == ["invasion"]


def test_a_map_has_x_across_at_each_time(ask):
    reply = ask(WAVE, "maps")
    (trace,), table = reply["panels"][0]["traces"], ask(WAVE, "maps", "table")
    x, y = unpacked(trace["x"]), unpacked(trace["y"])[:, None]
    for time, frame in zip(reply["times"], trace["frames"], strict=True):
        np.testing.assert_allclose(unpacked(frame["z"]), (1 + x + 10 * y) * math.exp(-time), rtol=1e-4)
    np.testing.assert_allclose(table["u"], (1 + table["x"] + 10 * table["y"]) * np.exp(-table["time"]), rtol=1e-4)


def test_a_network_crosses_out_what_is_gone(ask):
    reply = ask("collapse", "network", values={"collapsed": "CARNIVORES"}, until=20)
    nodes = reply["panels"][0]["traces"][-1]
    gone = [
        name for name, sign in zip(nodes["text"], nodes["frames"][-1]["marker"]["symbol"], strict=True) if sign == "x"
    ]
    assert gone == ["CARNIVORES"]
    assert unpacked(nodes["y"])[nodes["text"].index("PLANTS")] == 1


@pytest.mark.parametrize(
    ("text", "view", "fields"),
    [
        (LOGISTIC, "series", {"values": {"lambda": 0.5, "N(0)": 0.1}, "until": 7}),
        (MODEL, "phase", {"starts": [[3, 0.25]], "values": {"N(0)": 2}, "until": 5}),
        (LOGISTIC, "tipping", {"vary": "lambda", "span": [-1, 1]}),
        (PEAK, "invasion", {"vary": "x", "span": [0.1, 0.9]}),
        ("benthos", "series", {"values": {"x[A1](0)": 0.5}, "seed": 7}),
    ],
    ids=["series", "phase", "tipping", "invasion", "seeded"],
)
def test_the_command_and_the_python_repeat_the_view(ask, text, view, fields):
    reply, names = ask(text, view, **fields), {}
    exec(reply["python"].replace("eco.plot(result)", ""), names)
    words = shlex.split(reply["command"].splitlines()[-1])
    assert main([*words[1:-2], "-o", "again.nc"]) == 0
    again = eco.open_result("again.nc")
    assert eco.to_table(again).equals(eco.to_table(names["result"]))
    assert eco.recipe(again)["model"]["values"] == eco.recipe(names["result"])["model"]["values"]
    if view == "series":
        pd.testing.assert_frame_equal(ask(text, view, "table", **fields), eco.to_table(again), check_dtype=False)


def test_a_failed_run_says_why(tmp_path):
    (path := tmp_path / "a.toml").write_text('[states]\nx = 1\n[rates]\nx = "x^2"')
    reply = answer("view", Ask("file", "series"), OwnFile(str(path)))
    assert (reply.status, "error" in json.loads(reply.body)) == (422, True)


@given(
    st.floats(1e-12, 1e12) | st.floats(-1e12, -1e-12) | st.just(0.0),
    st.sampled_from([0, 1e-9, 0.5, 30, math.inf]),
    st.sampled_from([1e-3, 0.5, 30, math.inf]),
)
def test_a_slider_holds_its_value_and_keeps_within_the_bounds(value, below, above):
    size = abs(value) or 1
    quantity = eco.Parameter("p", value, min=value - below * size, max=value + above * size)
    low, high = reach(quantity, value)
    assert quantity.min <= low <= value <= high <= quantity.max
    assert 0 < high - low < math.inf


@given(st.integers(2, 30_000), st.integers(0, 99))
def test_thinning_keeps_the_ends_and_extremes(count, seed):
    y = np.random.default_rng(seed).normal(size=count)
    places, kept = thinned(np.arange(count), y)
    assert {0, count - 1, y.argmin(), y.argmax()} <= set(places)
    assert np.array_equal(kept, y[places])
    assert len(kept) <= 2200


@pytest.mark.parametrize("name", CATALOGUE)
def test_an_opening_names_what_its_model_has(name):
    hints = opening(name)
    assert set(hints.get("options", ())) <= set(settable_options(name))
    model = eco.load(name, **hints.get("options", {}), **hints.get("values", {}))
    assert {*hints.get("first", ()), *hints.get("ranges", ())} <= set(model.parameters)
    assert set(hints.get("show", ())) <= set(model.recorded)


def test_a_slider_does_not_load_a_plain_model_again(monkeypatch):
    wanted = eco.load("fished-chain", H=0.1).recipe()
    Scene(Ask("fished-chain"), None)
    monkeypatch.setattr(eco, "load", None)
    assert Scene(Ask("fished-chain", values={"H": 0.1}), None).model.recipe() == wanted
