import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import ecotone as eco
from ecotone.catalogue.grazing.community import community_of
from ecotone.catalogue.grazing.studies import blurring, histogram
from ecotone.cli import main

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/thresholds_grazing.json").read_text(encoding="utf-8"))
DEFAULT = REFERENCE["default_case"]
ONE = {"r": 1.3, "K": 2.0, "g": 0.6, "e": 0.3, "d": 0.1}
PAIR = {"alpha": 0.02, "beta": 0.03, "gamma": 0.04, "eps_1": -0.2, "eps_2": -0.3, "g": 0.4, "d": 0.35}
pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def stable_state(model):
    found = eco.equilibria(model)
    return found.isel(equilibrium=found.stable.values).squeeze("equilibrium")


def loss_of_consumer(model, top):
    """The branch point at the end of the stable stretch without the consumer."""
    diagram = eco.thresholds(model, {"d": (0.01, top)})
    gone = (diagram.Z.sel(stat="mean") < 1e-9) & (diagram.eigenvalue_real[:, 0] < 1e-6)
    return diagram.d[gone & (diagram.kind == "branch")].values


@pytest.mark.parametrize("shape", [{"N": 1}, {"form": "lumped"}])
def test_one_producer(shape):
    model = eco.load("grazing", **shape, **ONE)
    state = stable_state(model)
    assert (state["X"], state["Z"]) == pytest.approx((0.1 / 0.18, 1.3 / 0.6 * (1 - 0.1 / 0.36)), abs=1e-8)
    assert loss_of_consumer(model, 1) == pytest.approx([0.36], abs=1e-8)


def test_identical_producers_act_as_one():
    many = eco.simulate(eco.load("grazing", x=[0.1, 0.3, 0.05, 0.2], **ONE), 200)
    one = eco.simulate(eco.load("grazing", x=[0.65], **ONE), 200)
    np.testing.assert_allclose(many[["X", "Z"]].to_array(), one[["X", "Z"]].to_array(), rtol=0, atol=1e-6)


@pytest.mark.slow
def test_identical_producers_are_a_continuum():
    assert eco.equilibria(eco.load("grazing", **ONE)).attrs["continuum"]
    section = eco.study("grazing", "states", **ONE)["states"]
    assert "for 8 sets of species they form a continuum" in section.findings[0]
    assert section.numbers["thresholds"] == pytest.approx([0.36])


def test_equations_8_and_9():
    model, (a, b, c, e1, e2, g, d) = eco.load("grazing", **PAIR), PAIR.values()
    above = d * (e1 + e2 + e1 * e2) + g * ((a + 1) * e2 * (c - 1) + 4 * a * c + (a - 1) * e1 * (c + 1))
    expected = above / (g * ((b + 1) * e2 * (c - 1) + 4 * b * c + (b - 1) * e1 * (c + 1)))
    assert stable_state(model)["Z"] == pytest.approx(expected, abs=1e-9)
    assert community_of(model.values).steady_states()[-1].biomass[-1] == pytest.approx(expected, abs=1e-9)
    assert loss_of_consumer(model, 1) == pytest.approx([g * histogram.interior_threshold(a, c, e1, e2)], abs=1e-9)


def test_the_two_prey_form_is_a_case_of_the_general_one():
    a, b, c, e1, e2, g, d = PAIR.values()
    lists = {"r": [1 + a, 1 - a], "g": [1 + b, 1 - b], "e": [g * (1 + c) / (1 + b), g * (1 - c) / (1 - b)]}
    capacities = [[1 + a, (1 + a) / (1 + e1)], [(1 - a) / (1 + e2), 1 - a]]
    for form in (None, "lumped"):
        general, special = (
            eco.load("grazing", form=form, K=capacities, d=d, **lists),
            eco.load("grazing", form=form, **PAIR),
        )
        np.testing.assert_allclose(eco.simulate(general, 50).Z, eco.simulate(special, 50).Z, rtol=1e-7)


@pytest.mark.parametrize(("values", "name"), [(PAIR, "g"), ({"form": "lumped"}, "K")])
def test_a_name_for_a_list_is_a_parameter_in_other_forms(values, name):
    model = eco.load("grazing", **values)
    assert pickle.loads(pickle.dumps(model.replace({name: 0.7}))).values[name] == 0.7


@pytest.mark.slow
def test_the_histogram():
    found, known = eco.study("grazing", "histogram")["histogram"].numbers, REFERENCE["histogram_dT_over_g"]
    stated, true = (row for _, row in found["thresholds"].iterrows())
    assert (stated["mean"], stated["std"]) == pytest.approx((known["mean"], known["sd"]), abs=6e-4)
    assert list(stated[["2.5%", "50%", "97.5%"]]) == pytest.approx(known["quantiles_025_50_975"], abs=2e-3)
    assert stated["min"] > 1
    assert (true["mean"], true["std"]) == pytest.approx((1.0559, 0.0154), abs=6e-4)
    assert found["share_not_feasible"] == pytest.approx(known["fraction_with_x2_negative"], abs=0.015)


def test_the_default_states():
    found = eco.study("grazing", "states")["states"].numbers
    table, known = found["states"], DEFAULT["steady_states"]
    np.testing.assert_allclose(table.iloc[:, :4], [each["state"] for each in known], rtol=0, atol=1e-8)
    np.testing.assert_allclose(table["leading"], [each["max_real_eigenvalue"] for each in known], rtol=0, atol=1e-8)
    assert list(table["feasible"]) == [each["feasible"] for each in known]
    assert list(table["stable"]) == [False] * 14 + [True]
    assert found["thresholds"] == pytest.approx(DEFAULT["consumer_threshold_d"], abs=1e-8)
    assert loss_of_consumer(eco.load("grazing"), 0.4) == pytest.approx(found["thresholds"], abs=1e-8)


@pytest.mark.parametrize("values", [{"d": 0.12}, {"width": 0.3, "d": 0.02}])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_algebra_agrees_with_the_search(count, values):
    model = eco.load("grazing", N=count, **values)
    states, found = community_of(model.values).steady_states(), eco.equilibria(model)
    assert len(states) == 2 ** (count + 1) - 1
    listed = np.array([[*each.biomass, each.stable] for each in states if each.feasible])
    searched = found[[*model.states, "stable"]].to_array().values.T
    assert len(listed) == len(searched)
    assert np.abs(listed[:, None] - searched).max(axis=2).min(axis=1).max() < 1e-7


def test_rivals_that_exclude_each_other_have_two_thresholds():
    model = eco.load("grazing", K=[[1, 0.5], [0.5, 2]], g=1, e=[0.1, 0.3])
    assert community_of(model.values).consumer_thresholds() == pytest.approx([0.1, 0.6])


def test_the_error_of_lumping():
    found = eco.study("grazing", "lumping")["lumping"].numbers
    food, capacity, exact = 0.3 * 1.6 / 3, 16.5 / 9, DEFAULT["steady_states"][-1]["state"]
    assert found["lumped_threshold"] == pytest.approx(food * capacity)
    expected = [0.15 / food - sum(exact[:3]), 3 / 1.6 * (1 - 0.15 / (food * capacity)) - exact[3]]
    assert list(found["errors"].set_index("d").loc[0.15]) == pytest.approx(expected, abs=1e-6)


def test_nearly_identical_producers_do_not_harm_the_consumer():
    section = eco.study("grazing", "ensemble")["ensemble"]
    for count, extinct in (("2", 0.87), ("3", 0.86)):
        row = section.numbers[count]
        assert row["extinct"] == pytest.approx(extinct, abs=0.05)
        assert row["extinct_below_threshold"] <= 0.02
        assert row["alive_above_threshold"] == 0
        assert row["distance_99"] < 0.01 < 0.1 < row["largest_early_distance"]
    assert section.findings[-1].startswith("Not reproduced")


@pytest.mark.parametrize(("width", "ends", "tolerance"), [(5e-3, (0.980, 1.022), 0.01), (0.5, (0.27, 1.81), 0.1)])
@pytest.mark.slow
def test_blurring(width, ends, tolerance):
    found = blurring.spread(2, width, 3000, seed=0)
    assert (found["low"], found["high"]) == pytest.approx(ends, abs=tolerance)
    assert found["median"] == pytest.approx(1, abs=0.03)


def test_lists_on_the_command_line(capsys):
    values = ["r=1,2", "K=1,3,4,2", "g=0.5", "g_2=0.7", "d=9"]
    assert main(["simulate", "grazing", *(f"--set={each}" for each in values), "--init=x=0.1,0.4", "--json"]) == 0
    final = json.loads(capsys.readouterr().out)["final"]
    assert [final["x_1"], final["x_2"]] == pytest.approx(np.linalg.solve([[1, 1 / 3], [1 / 4, 1 / 2]], [1, 1]))


def test_a_single_name_goes_over_a_list():
    values = eco.load("grazing", g_2=0.7, g=0.4, x=0.3, **{"x_1(0)": 0.1}).values
    assert [values[name] for name in ("g_1", "g_2", "g_3", "x_1", "x_2")] == [0.4, 0.7, 0.4, 0.1, 0.3]


@pytest.mark.parametrize(
    "values", [{"r": np.array([1, 2]), "K": [[1, 3], [4, 2]]}, {"g": "0.5,0.6"}, PAIR, {"width": 0.2}]
)
def test_results_and_studies_are_made_again(values, tmp_path):
    run = eco.simulate(eco.load("grazing", **values), 10)
    assert eco.rerun(run).equals(run)
    report = eco.study("grazing", "lumping", seed=4, **values)
    eco.save(report, tmp_path / "report.html")
    assert eco.rerun(tmp_path / "report.html")["lumping"].findings == report["lumping"].findings


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"N": 0}, "at least 1"),
        ({"N": 51}, "at most 50"),
        ({"N": 2, "r": [1, 2, 3]}, "disagree: 2 by N, 3 by r"),
        ({"K": [1, 2, 3]}, "N x N numbers, row by row, not 3"),
        ({"K": [[1, 2], [3]]}, "N x N numbers"),
        ({"r": []}, "a number for each producer, not 0"),
        ({"e": [0.1, -0.1]}, "e_2 must be at least 0"),
        ({"alpha": 0.1, "form": "general"}, "general form has no alpha"),
        ({"alpha": 0.1, "r": 1}, "two-prey form has no r"),
        ({"form": "two-prey", "N": 3}, "2 producers, not 3"),
        ({"form": "mean"}, "no form 'mean'"),
        ({"width": 2}, "at most 1"),
    ],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(eco.InputError, match=message):
        eco.load("grazing", **values)


def test_a_study_that_draws_its_models_refuses_other_values():
    with pytest.raises(eco.InputError, match="cannot use d"):
        eco.study("grazing", "ensemble", d=0.2)
