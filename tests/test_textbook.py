"""Textbook models that the catalogue does not have, against their closed forms."""

import numpy as np
import pandas as pd
import pytest

import ecotone as eco
from ecotone.base import limits
from ecotone.cli import main
from ecotone.io import delimited

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


@pytest.fixture(scope="module")
def parasitoid():
    """May's model. It rests at H = 60, P = 30, with multipliers of modulus sqrt(3/4), and is unstable for k > 1."""
    return eco.equations(
        parameters={"R": 2, "a": 0.05, "k": 0.5},
        states={"H": 25, "P": 10},
        define={"escape": "(1 + a*P/k)^-k"},
        next={"H": "R*H*escape", "P": "H*(1 - escape)"},
        until=200,
    )


def test_exponents_without_vary_rerun_to_the_same_result(parasitoid):
    found = eco.lyapunov(parasitoid)
    assert found.exponent.values == pytest.approx([np.log(0.75) / 2] * 2, abs=1e-3)
    assert eco.rerun(found).equals(found)


@pytest.mark.parametrize("verb", [eco.sweep, eco.orbits, eco.lyapunov])
def test_a_failure_names_the_inputs_of_its_run(parasitoid, verb):
    found = verb(parasitoid, {"k": [0.5, 1.5, 2]}, until=5000)
    assert "The first, with k = 1.5: H blows up" in found.attrs["notes"]


def test_a_host_that_explodes_was_not_extinct_before(parasitoid):
    notes = eco.hysteresis(parasitoid, {"k": "0.2:1.2:11"}).attrs["notes"]
    assert "with k = 0.8: H blows up" in notes  # on the way back, long after the parasitoid was lost
    assert "P from k = 1.2" in notes
    assert "H from" not in notes


def test_a_notice_points_at_the_line_that_caused_it(parasitoid):
    with pytest.warns(eco.EcotoneWarning) as caught:
        eco.orbits(parasitoid, {"k": [0.5, 2]})
    assert {each.filename for each in caught if each.category is eco.EcotoneWarning} == {__file__}


def test_no_axis_zooms_in_on_rounding(parasitoid):
    figure = eco.plot(eco.attractors(parasitoid, starts=8))
    assert min(np.ptp(ends) for ax in figure.axes for ends in (ax.get_xlim(), ax.get_ylim())) > 1


def test_the_recovery_rate_ends_where_an_infection_is_eliminated():
    model = eco.equations(parameters={"b": 2}, states={"I": 0.5}, rates={"I": "b*I*(1 - I) - I"})
    found = eco.early_warnings(model, {"b": "2.01:0.21:10"})
    assert found.exact_rate.values == pytest.approx(np.where(found.b > 1, found.b - 1, np.nan), nan_ok=True, abs=1e-6)
    assert found.unstable_at.item() == pytest.approx(0.81)
    assert found.exact_trend.item() == pytest.approx(-1)


def test_data_past_the_longest_run_of_a_map_are_refused(parasitoid):
    data = pd.DataFrame({"time": [0, 1, 2, limits.MAP_STEPS.most + 1], "H": [25, 35, 54, 60]})
    with pytest.raises(eco.InputError, match="steps in a run"):
        eco.fit(parasitoid, data, ["a"])


@pytest.mark.parametrize("separator", [",", " "])
def test_one_cell_too_many_is_refused_before_any_is_read(separator, monkeypatch):
    text = (separator.join("123") + "\n") * 4
    monkeypatch.setattr(limits, "TABLE_CELLS", limits.Limit(12, "cells"))
    assert len(delimited.text_grid(text, "table").rows) == 4
    monkeypatch.setattr(limits, "TABLE_CELLS", limits.Limit(11, "cells"))
    monkeypatch.setattr(delimited, "_records", None)
    with pytest.raises(eco.InputError, match="the limit is 11 cells"):
        delimited.text_grid(text, "table")


CHEMOSTAT = """
until = 300
[parameters]
D = { value = 0.4, range = [0.05, 0.6] }
Sin = 8
[states]
S = { value = 1, min = 0 }
X = { value = 3, min = 0 }
[define]
mu = "S/(1 + S + S^2/4)"
yield = "D*X"
[rates]
S = "D*(Sin - S) - 2*mu*X"
X = "(mu - D)*X"
"""


def test_a_bare_name_takes_its_declared_range(tmp_path, capsys):
    """Haldane's chemostat washes out at D = 0.5, is invaded below 0.32, and yields most at 0.48."""
    (path := tmp_path / "chemostat.toml").write_text(CHEMOSTAT, encoding="utf-8")
    model = eco.load(path)
    assert eco.sweep(model, vary=["D"]).D.values == pytest.approx(np.linspace(0.05, 0.6, 21))
    assert eco.optimize(model, "D", maximize="yield").best.item() == pytest.approx(0.48, abs=1e-4)
    assert main(["thresholds", str(path), "--vary", "D", "--no-cycles", "-o", str(tmp_path / "diagram.nc")]) == 0
    assert sorted(eco.to_table(eco.open_result(tmp_path / "diagram.nc")).query("kind != ''").D) == pytest.approx(
        [0.32, 0.5]
    )
    assert main(["sweep", str(path), "--vary", "Sin"]) == 2
    assert "Sin has no declared range" in capsys.readouterr().err


def test_a_list_of_two_is_not_passed_off_as_a_range(parasitoid):
    assert "Only its two listed values" in eco.optimize(parasitoid, {"k": [0.2, 0.8]}, minimize="H").attrs["notes"]


def test_holling_and_tanners_model_has_one_state_without_prey():
    """With a = 6/7 the interior state is N = P = sqrt(7). The predator's rate is 0/0 at the origin."""
    rates = {"N": "N*(1 - N/7) - 6/7*N*P/(1 + N)", "P": "0.2*P*(1 - P/N)"}
    found = eco.to_table(eco.equilibria(eco.equations(states={"N": 3, "P": 1}, rates=rates))).query("feasible")
    assert found[["N", "P"]].values == pytest.approx(np.array([[7**0.5] * 2, [7, 0], [0, 0]]))


def test_only_some_curves_of_maynard_smiths_map_bound_its_stable_states():
    """The prey alone doubles its period at a = 3, but is stable before that only if b > 2/3 keeps the predator out."""
    changes = {"x": "a*x*(1 - x) - x*y", "y": "x*y/b"}
    model = eco.equations(parameters={"a": 2.5, "b": 0.4}, states={"x": 0.3, "y": 0.2}, next=changes)
    found = eco.to_table(eco.thresholds(model, {"a": (2.2, 4), "b": (0.2, 0.9)}))
    alone = found.query("solution == 'period_doubling' and y_mean == 0")
    assert alone.a.values == pytest.approx(3)
    assert list(alone.tipping) == list(alone.b > 2 / 3)
    turning = found.query("solution == 'neimark_sacker'")
    assert turning.tipping.all()
    assert turning.a.values == pytest.approx(1 / (1 - 2 * turning.b.values))


def test_mackey_and_glass_have_a_mirror_image_that_is_pointed_out():
    rates = {"x": "0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"}
    model = eco.equations(parameters={"tau": 2}, states={"x": 1.2}, rates=rates)
    found = eco.thresholds(model, {"tau": (0, 6)}, cycles=False)
    assert found.tau[found.kind == "hopf"].values == pytest.approx(np.arccos(-1 / 4) / np.sqrt(0.15))
    assert "A stable branch is negative in x" in found.attrs["notes"]
