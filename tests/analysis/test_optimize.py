import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import ecotone as eco
from ecotone.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def fishery(**values):
    return eco.equations(
        parameters={"r": 0.5, "K": 100, "H": 0.1},
        states={"N": 50},
        define={"catch": "H*N"},
        rates={"N": "r*N*(1 - N/K) - catch"},
        until=400,
    ).replace(values)


def still():
    parameters = {"a": 0.5, "b": 0.5, "gear": {"value": "net", "choices": ["net", "line"]}}
    return eco.equations(parameters=parameters, states={"x": "a", "y": "b"}, next={"x": "x", "y": "y"}, until=2)


@settings(max_examples=5)
@given(st.floats(0.2, 0.9), st.floats(1e-3, 1e6))
def test_the_maximum_sustainable_yield(r, K):
    best = eco.optimize(fishery(r=r, K=K, N=K), {"H": (0, 1)}, maximize="catch")
    assert (best.best.item(), best.objective.item()) == pytest.approx((r / 2, r * K / 4), rel=1e-4)
    assert eco.simulate(best).N[-1] == pytest.approx(K / 2, rel=1e-4)


def test_a_floor_binds_and_a_bound_is_named():
    floored = eco.optimize(fishery(), {"H": "0:1"}, maximize="catch", subject_to="N >= 0.7*K")
    assert floored.best.item() == pytest.approx(0.15, rel=1e-5) and floored.binding.item()
    with pytest.warns(eco.EcotoneWarning, match="upper bound of H, 0.2. A wider range"):
        eco.optimize(fishery(), {"H": (0, 0.2)}, maximize="catch")
    with pytest.warns(eco.EcotoneWarning, match="No policy was found"):
        assert not eco.optimize(fishery(), {"H": (0, 1)}, maximize="catch", subject_to="N/K > 2").feasible
    with pytest.warns(eco.EcotoneWarning, match="may not last"):
        eco.optimize(fishery(N=100), {"H": (0, 1)}, maximize="catch", until=4)


def test_present_value():
    def value(H):
        g, top = 0.5 - H, 100 * (1 - H / 0.5)
        return integrate.quad(lambda t: np.exp(-0.05 * t) * H * top / (1 + (top / 50 - 1) * np.exp(-g * t)), 0, 400)[0]

    known = optimize.minimize_scalar(lambda H: -value(H), bounds=(0.05, 0.45), options={"xatol": 1e-9})
    best = eco.optimize(fishery(), {"H": (0, 1)}, maximize="catch", discount=0.05)
    assert (best.best.item(), best.objective.item()) == pytest.approx((known.x, -known.fun), rel=1e-5)
    steps = eco.optimize(still(), {"a": [1, 2]}, maximize="x", discount=0.25, until=3)
    assert steps.objective == pytest.approx(2 * (1 + 0.8 + 0.64))


def test_a_curved_constraint_a_choice_and_many_peaks():
    vary = {"a": (0, 2), "b": (0, 2), "gear": ["net", "line"]}
    best = eco.optimize(still(), vary, maximize="x + where(gear == 'line', 2, 1)*y", subject_to="x^2 + y^2 <= 1")
    assert best.best.values == pytest.approx([5**-0.5, 2 * 5**-0.5, 1], rel=1e-4)
    bumpy = "(x - 1)^2 + (y + 2)^2 - 3*cos(6*(x - 1)) - 3*cos(6*(y + 2))"
    assert eco.optimize(still(), {"a": (-5, 5), "b": (-5, 5)}, minimize=bumpy).best.values == pytest.approx(
        [1, -2], abs=1e-4
    )


def test_a_risk_is_a_quantile():
    model = eco.equations(parameters={"take": 0}, states={"x": 0}, next={"x": "10 - take"}, noise={"x": 1}, until=2)
    best = eco.optimize(
        model, {"take": (0, 10)}, maximize="take", subject_to="x >= 5", tail=1, replicates=2000, risk=0.1
    )
    assert best.best.item() == pytest.approx(5 + stats.norm.ppf(0.1), abs=0.15)  # four standard errors
    assert best.broken.item() == pytest.approx(0.1, abs=0.04)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = '[parameters]\nH = 0\n[states]\nN = 50\n[rates]\nN = "0.5*N*(1 - N/100) - H*N"\n'
    (tmp_path / "m.toml").write_text(text)
    command = ["optimize", "m.toml", "--vary", "H=0:1", "--maximize", "H*N"]
    assert main([*command, "--subject-to", "min(N) >= 60", "--json", "-o", "o.csv", "-o", "o.nc", "-o", "o.html"]) == 0
    assert json.loads(capsys.readouterr().out)["best"] == pytest.approx({"H": 0.2}, rel=1e-5)
    assert main([*command, "-o", "free.nc", "-o", "free.csv"]) == 0
    for name, best in (("o.csv", 0.2), ("o.nc", 0.2), ("free.nc", 0.25), ("free.csv", 0.25)):
        assert eco.load(name).values["H"] == eco.rerun(name).best.item() == pytest.approx(best, rel=1e-4)
    assert main([*command[:-1], "H*n"]) == 2
    assert "Did you mean 'N'" in capsys.readouterr().err


def test_a_constraint_with_two_ends():
    best = eco.optimize(fishery(), {"H": (0, 1)}, maximize="catch", subject_to="40 <= N <= 45")
    assert best.best.item() == pytest.approx(0.5 * (1 - 45 / 100), rel=1e-4)
    assert best.binding.values.tolist() == [False, True]


def test_an_objective_of_zero_is_not_said_to_change():
    best = eco.optimize(fishery(), {"H": (0, 1)}, minimize="abs(N - 30)", until=200)
    assert "may not last" not in best.attrs["notes"]


def test_the_largest_quota_under_a_floor_and_whether_it_lasts():
    model = eco.equations(parameters={"Q": 0.1}, states={"N": 1}, rates={"N": "N*(1 - N) - Q*N/(N + 1e-3)"})
    best = eco.optimize(model, {"Q": (0, 0.4)}, maximize="Q", subject_to="N >= 0.6", until=200)
    assert best.best.item() == pytest.approx(0.6 * 0.4 * 0.601 / 0.6, rel=1e-4)
    assert "may not last" not in best.attrs["notes"]
    with pytest.warns(eco.EcotoneWarning, match="twice as long N >= 0.6 is broken"):
        eco.optimize(model, {"Q": (0, 0.4)}, maximize="Q", subject_to="N >= 0.6", until=3)
