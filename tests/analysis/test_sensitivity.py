import json

import numpy as np
import pytest

import ecotone as eco
from ecotone.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def function(formula, **parameters):
    return eco.equations(parameters=parameters, states={"y": 0}, next={"y": formula}, until=2, tail=1)


def test_sobol_indices_of_the_ishigami_function():
    model = function("sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)", a=0, b=0, c=0)
    found = eco.sensitivity(model, dict.fromkeys("abc", (-np.pi, np.pi)), sample_size=4096).sel(output="y")
    first, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    variance = first + second + joint
    for name, parts in (("first_order", [first, second, 0]), ("total", [first + joint, second, joint])):
        errors = np.abs(found[name].values - np.array(parts) / variance)
        assert np.all(errors < np.minimum((found[f"{name}_high"] - found[name]).values, 0.02))


def test_distributions_and_morris_on_a_sum():
    model = function("2*a - 3*b", a=1, b=1, c=1)
    shares = eco.sensitivity(model, {"a": "normal(1, 3)", "b": "lognormal(5, 1)", "c": None}, sample_size=2048)
    assert shares.total.values[0] == pytest.approx([36 / 45, 9 / 45, 0], abs=0.01)
    paths = eco.sensitivity(model, {"a": (0, 1), "b": (0, 10)}, method="morris")
    assert np.array([paths.mu[0], paths.mu_star[0], paths.sigma[0]]) == pytest.approx(
        np.array([[2, -30], [2, 30], [0, 0]]), abs=1e-9
    )
    assert eco.rerun(paths).identical(paths)


def test_elasticities_are_exponents_also_on_a_bound():
    model = function("a^2*b^-0.5*c^3", a=3, b=0.2, c={"value": 1, "max": 1})
    found = eco.sensitivity(model, method="local")
    assert found.elasticity.values[0] == pytest.approx([2, -0.5, 3], rel=1e-5)
    assert (found.elasticity_high - found.elasticity).max() < 1e-4


def test_failed_runs_are_counted_or_refused():
    model = function("a + log(b)", a=1, b=1)
    with pytest.warns(eco.EcotoneWarning, match=r"\d+ of 512 samples hold a failed run"):
        eco.sensitivity(model, {"a": (0, 1), "b": (-0.1, 1)})
    with pytest.raises(eco.ComputationError, match="failed.*Too few"):
        eco.sensitivity(model, {"a": (0, 1), "b": (-1, 1)})


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.toml").write_text(
        'until = 2\n[parameters]\na = 1\nb = 1\n[states]\ny = 0\n[next]\ny = "2*a - 3*b"\n'
    )
    assert (
        main(["sensitivity", "m.toml", "--vary", "a", "--vary", "b=0:0.4", "--json", "-o", "s.csv", "-o", "s.html"])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["total"]["y"] == pytest.approx({"a": 4 / 13, "b": 9 / 13}, abs=0.01)
    assert eco.open_result("s.csv").total.shape == (1, 2) and not list(tmp_path.glob("*.checkpoint"))


def test_inputs_that_cannot_be_used_are_named():
    model = function("2*a - 3*b", a=1, b=1, c=1)
    with pytest.raises(eco.InputError, match=r"names y\(0\) twice"):
        eco.sensitivity(model, {"y": (0, 1), "y(0)": (1, 2)})
    with pytest.raises(eco.InputError, match="takes no sample_size"):
        eco.sensitivity(model, method="local", sample_size=8)
    assert "range of a is not used" in eco.sensitivity(model, {"a": (0, 1)}, method="local").attrs["notes"]


@pytest.mark.slow
def test_individuals_get_small_defaults_without_their_infinite_parameters():
    model = eco.load("speciation", K0=30)
    found = eco.sensitivity(model, method="morris", outputs="N", until=1, workers=1)
    assert "cut" not in found.parameter
    assert found.attrs["runs"] == 6 * (found.sizes["parameter"] + 1) * 2
    assert eco.optimize(model, {"K0": (20, 40)}, maximize="N", until=5, workers=1).attrs["runs"] < 150
    with pytest.raises(eco.InputError, match="cut is infinite"):
        eco.fit(model, {"time": [1, 2, 3], "N": [30, 40, 50]}, "cut")
