"""Estimates are saved, drawn, made again, printed, and turned into parameters."""

import json
import math

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import ecotone as eco
from ecotone.cli import main
from ecotone.fisheries import stock_parameters
from ecotone.views.estimate import VIEW
from ecotone.views.figures import draw
from ecotone.views.plain import plain

A = np.array([[0, 1, 5], [0.3, 0, 0], [0, 0.5, 0.2]])
CASES = [
    ("select", "nets", {"power": "mesh"}),
    ("growth", "fish", {"error": "lognormal"}),
    ("growth", "fish", {"by": "sex"}),
    ("length-weight", "fish", {}),
    ("catch-curve", "fish", {"by": "sex", "ages": range(2, 9)}),
    ("length-converted", "fish", {"L_inf": 42, "k": 0.3, "by": "sex"}),
    ("mortality", None, {"t_max": 12}),
    ("ogive", "fish", {}),
    ("pmrn", "fish", {"bootstrap": 10}),
    ("transitions", "fish", {"edges": np.arange(10, 44, 4)}),
    ("matrix", A, {"fecundity": A > 0.9}),
    ("stochastic-growth", [A, A / 2], {"years": 2000}),
    ("regression", "landings", {"log": True}),
    ("autocorrelation", "landings", {}),
]


@pytest.fixture(params=CASES, ids=[case[0] for case in CASES])
def result(request):
    method, data, options = request.param
    return eco.estimate(method, request.getfixturevalue(data) if isinstance(data, str) else data, **options)


def test_a_result_survives_its_files_and_is_made_again(result, tmp_path):
    for name in ("r.nc", "r.csv"):
        eco.save(result, tmp_path / name)
        assert plain(VIEW.data(eco.open_result(tmp_path / name))) == plain(VIEW.data(result))
    xr.testing.assert_identical(eco.rerun(tmp_path / "r.csv"), result)


def test_every_result_has_a_labelled_figure(result):
    main_panel = draw(result).axes[0]
    assert main_panel.has_data()
    assert main_panel.get_ylabel()


def test_a_report_keeps_users_text_inert_and_holds_no_path(fish, tmp_path):
    fish.assign(sex=fish.sex.map({"F": "<b>$\\x$", "M": "=1"})).to_csv(tmp_path / "fish.csv", index=False)
    eco.save(result := eco.estimate("ogive", tmp_path / "fish.csv", by="sex"), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<b>$" not in page
    assert tmp_path.name not in page
    xr.testing.assert_identical(eco.rerun(tmp_path / "r.html"), result)


def test_the_command_prints_estimates_and_errors(fish, tmp_path, capsys):
    fish.rename(columns={"age": "rings"}).to_csv(path := tmp_path / "fish.csv", index=False)
    assert main(["estimate", "growth", str(path)]) == 2
    assert "--column age=NAME" in capsys.readouterr().err
    assert main(["estimate", "growth", str(path), "--column", "age=rings", "--where", "sex=F", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["n"] == sum(fish.sex == "F")
    for name, truth in {"L_inf": 40, "k": 0.3, "t0": -0.5}.items():
        assert found["estimate"][name] == approx(truth, abs=3 * found["se"][name])
    assert main(["estimate", "mortality", "12"]) == 0
    assert "0.350023" in capsys.readouterr().out


def test_parameters_are_the_same_from_any_units(fish, tmp_path):
    other = fish.assign(length_in=fish.length_cm / 2.54, weight_kg=fish.weight_g / 1000)
    methods = ("growth", "length-weight", "ogive", "mortality")
    for method, ending in zip(methods, ("nc", "csv", "nc", "csv"), strict=True):
        eco.save(eco.estimate(method, other.drop(columns=["length_cm", "weight_g"])), tmp_path / f"{method}.{ending}")
    found = stock_parameters(tmp_path, model="seabass")
    assert found == approx(stock_parameters(*(eco.estimate(each, fish) for each in methods), model="seabass"), rel=1e-6)
    truth = {"L_inf": 40, "k": 0.3, "lw_a": 0.009, "lw_b": 3, "L50_mat": 26, "mat_width": 2, "a_max": 14}
    assert {name: found[name] for name in truth} == approx(truth, rel=0.15)


def test_a_catch_curve_and_a_lifespan_give_fishing_mortality():
    Z = eco.estimate("catch-curve", {"age": [3, 4, 5], "catch": [400, 200, 100]})
    found = stock_parameters(Z, eco.estimate("mortality", t_max=12))
    assert found == approx({"M": 0.350023, "F": math.log(2) - 0.350023}, abs=1e-6)


def test_two_phase_growth_follows_the_curve(fish):
    curve = eco.estimate("growth", fish)
    found, (top, k, _) = stock_parameters(curve, model="sardine"), curve.estimate.values
    assert 3 * (20 + found["h_max_sardine"]) / (3 + 1.5 * found["g_sardine"]) == approx(top - (top - 20) * math.exp(-k))


def test_what_a_model_cannot_use_is_refused(fish):
    bare, groups = (
        eco.estimate("growth", fish.rename(columns={"length_cm": "length"})),
        eco.estimate("growth", fish, by="sex"),
    )
    females = eco.estimate("growth", fish, where={"sex": "F"})
    step = eco.estimate("ogive", {"length_cm": [1, 2, 3], "mature": [0, 0, 1]})
    refusals = {
        "unit of length is unknown": [bare],
        "compares the groups": [groups],
        "Keep one": [females, eco.estimate("growth", fish)],
        "could not be estimated": [step],
        "no parameter from the method matrix": [eco.estimate("matrix", A)],
        "not an estimate": [fish],
    }
    for message, estimates in refusals.items():
        with pytest.raises(eco.InputError, match=message):
            stock_parameters(*estimates)
    assert stock_parameters(bare, units={"length": "mm"})["L_inf"] == approx(4, rel=0.05)
    assert stock_parameters(groups, group="f") == stock_parameters(females)
