"""The numbers and verdicts of the studies, against the reference and closed forms."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import ecotone as eco
from ecotone.catalogue.fished_chain.studies import STUDIES
from ecotone.cli import main

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/foodweb_chain.json").read_text(encoding="utf-8"))
TOLERANCE = REFERENCE["tolerance"]
SIZES = ["0.04", *(pytest.param(each, marks=pytest.mark.slow) for each in ("0.02", "0.08"))]
each_size = pytest.mark.parametrize("size", SIZES)


@cache
def study(name, **values):
    return eco.study("fished-chain", name, **values)[name]


def verdict(section, words):
    (finding,) = [each for each in section.findings if "the source's claim" in each and words in each]
    return finding.split(":")[0]


def assert_peak(found, expected):
    assert found["at"] == approx(expected["H"], rel=TOLERANCE["peak_H_relative"])
    assert found["value"] == approx(expected["value"], rel=TOLERANCE["peak_value_relative"])


def test_pristine():
    section = study("pristine")
    assert section.numbers["B_T"] == approx(319.27369, rel=1e-6)
    assert section.numbers["B_T_threefold_lighter"] == approx(319.27369 * 3**-0.25, rel=1e-6)
    assert section.numbers["B_T_over_r_and_K"] == approx([157.8, 346.2], abs=0.05)
    assert {verdict(section, words) for words in ("x_T/x_I", "75%", "hardly matter")} == {"Not reproduced"}


@each_size
def test_hydra_range_and_best_rates(size):
    found, expected = study("harvest", x_T=float(size)).numbers[size], REFERENCE["managed"][size]
    assert found["hydra"] == [approx(tuple(expected["hydra_window_H"]), rel=TOLERANCE["cycle_relative"])]
    for name, key in {"B_T": "max_mean_B_T", "Y": "max_mean_yield", "profit": "max_mean_profit_price_2"}.items():
        assert_peak(found["best"][name], expected[key])


@each_size
def test_regimes_change_at_the_bifurcations(size):
    found = study("harvest", x_T=float(size)).numbers[size]["regimes"]
    exact = [each["H"] for each in REFERENCE["managed"][size]["equilibrium_branch"] if each["type"] != "fold"]
    assert [each["label"] for each in found] == ["equilibrium", "cycle", "equilibrium", "fish extinct"]
    assert [each["start"] for each in found] == approx(exact, rel=TOLERANCE["bifurcation_H_relative"])


@each_size
def test_logistic_stock(size):
    found, expected = (
        study("harvest", x_T=float(size)).numbers[size]["logistic"],
        REFERENCE["managed"][size]["logistic"],
    )
    assert (found["H_msy"], found["msy"]) == approx((expected["H_msy"], expected["msy"]), rel=1e-6)
    # The share inherits the error of a simulated boundary.
    assert found["share_of_K_at_collapse"] == approx(expected["fraction_of_K_at_transcritical"], rel=0.005)


@pytest.mark.slow
def test_harvest_verdicts():
    section = study("harvest")
    assert verdict(section, "logistic") == "Reproduced"
    refuted = ("five regimes", "profit peaks", "all biomasses", "ten times")
    assert {verdict(section, words) for words in refuted} == {"Not reproduced"}
    assert any("no period doubling shows" in each for each in section.findings)
    assert set(section.tables["Every rate, x_T = 0.04"].regime) == {
        "equilibrium",
        "cycle, stock above unfished",
        "cycle, stock below unfished",
        "fish extinct",
    }


@each_size
@pytest.mark.slow
def test_harvest_takes_the_users_values(size):
    section, expected = study("harvest", x_T=float(size), p=50), REFERENCE["managed"][size]
    assert list(section.numbers) == [size]
    assert_peak(section.numbers[size]["best"]["profit"], expected["max_mean_profit_price_50"])
    assert verdict(section, "five regimes") == "Not met at your values"


@pytest.mark.slow
def test_fishing_the_herbivore_starves_the_fish():
    producer, herbivore = 425.30043, 12.819996  # fixed by the fish's needs while it lasts
    surplus = 0.15 * (10 * producer**1.2 / (80**1.2 + producer**1.2) - 1)
    numbers = study("herbivore").numbers
    assert numbers["fish_lost_at"] == approx(surplus, rel=0.01)
    assert numbers["best_Y"]["value"] == approx(surplus * herbivore, rel=0.01)


@pytest.mark.slow
def test_prices():
    curves = study("prices").numbers["curves"].set_index(["price", "a"]).sort_index()
    fixed = curves.loc[[("fixed", 50)]].iloc[0]
    assert fixed["best H"] == approx(0.049146, rel=TOLERANCE["peak_H_relative"])
    unit = curves.loc[[("isoelastic", 50)]].query("b == 1").iloc[0]
    assert (unit["at the edge"], unit.profit) == (True, approx(50 - 100 * unit["best H"]))
    assert curves.loc[[("linear", 50)]].query("b == 0.1")["profitable ranges"].item() == 2


def test_open_access_tells_slow_damping_from_a_cycle():
    cases = study("open-access").numbers["cases"]
    expected = REFERENCE["open_access"][:4]
    stable = [each["equilibria"][0]["max_real_eigenvalue"] < 0 for each in expected]
    assert cases.fate.tolist() == ["settles" if each else "keeps cycling" for each in stable]
    means = np.array([each["mean_4600_5000"][2:] for each in expected])
    assert cases[["B_T", "E"]].values == approx(means, rel=TOLERANCE["window_mean_relative"])
    assert verdict(study("open-access"), "for ever") == "Not reproduced"


@pytest.mark.slow
def test_the_safe_rule_fails_only_in_a_sluggish_market():
    points = study("market", x_T=0.08, q=0.01).numbers["points"].set_index(["varied", "value"])
    assert points.depleted["mu"].iloc[0] > 0
    assert points.depleted["a"].sum() == 0
    assert points.B_T["a"].values == approx(100 / points.B_T["a"].index.values, rel=0.02)


@pytest.mark.parametrize("case", REFERENCE["gold_rush"]["cases"], ids="{0[x_T]}-{0[price]}-{0[threshold]}".format)
def test_gold_rush(case):
    limits = study("gold-rush", p=case["price"]).numbers["limits"].set_index(["threshold", "x_T"])
    found = limits["critical pqB_T"][case["threshold"], case["x_T"]]
    assert found == approx(case["critical_pqB_T"], rel=TOLERANCE["gold_rush_relative"])


def test_every_price_form_breaks_even_under_open_access():
    points = study("open-prices", p=5, b=0.5).numbers["points"].set_index("price")
    assert points.B_T["fixed"] == approx(100 / 5, rel=0.02)
    catch, effort = points.Y, points.E
    assert 5 * catch["linear"] * (1 - 0.5 * catch["linear"]) == approx(effort["linear"], rel=1e-3)
    # These two cycle, so the price of the mean catch is only close to the mean price.
    assert 5 * catch["isoelastic"] ** 0.5 == approx(effort["isoelastic"], rel=0.05)
    assert 5 * catch["hyperbolic"] / (1 + 0.5 * catch["hyperbolic"]) == approx(effort["hyperbolic"], rel=0.05)


@pytest.mark.filterwarnings("error::ecotone.EcotoneWarning")
def test_an_allee_effect_needs_revenue_that_rises_as_the_catch_falls():
    table = study("allee").numbers["sensitivities"]
    assert (table.pattern == "only small stocks are depleted").tolist() == (table.b > 1).tolist()


def test_attractors():
    table = study("attractors", x_T=0.02).numbers["attractors"].set_index(["a", "b", "outcome"]).sort_index().B_T
    assert table[100, 0.1].to_dict() == approx({"economic": 1.00639, "biological": 669.9}, rel=0.02)
    assert table[1, 0.05].to_dict() == approx({"mixed": 219.2}, rel=TOLERANCE["window_mean_relative"])
    assert set(table.xs("depleted", level="outcome").index.unique("b")) == {0.01}


def test_one_cycle_draws_every_start_at_a_low_linear_price():
    assert study("basins", a=1, b=0.05).numbers["starts"] == {"mixed": 144}


@pytest.mark.slow
def test_basins():
    table = study("basins").tables["Every start"].set_index(["B_T(0)", "E(0)"]).outcome
    assert (table[600, 1], table[1, 1], table[1, 100]) == ("biological", "economic", "economic")


@pytest.mark.slow
def test_discounting_raises_the_best_rate_past_the_collapse():
    best = study("discounting").numbers["best"]
    assert best[0]["best H"] == approx(0.048356, rel=TOLERANCE["peak_H_relative"])
    assert np.all(np.diff([each["best H"] for each in best]) > 0)
    assert [each["fish survives"] for each in best] == [each["best H"] < 0.126362 for each in best]


def test_a_subsidy_acts_as_a_lower_cost():
    points = study("subsidies", subsidy=0.6).numbers["points"]
    assert points.B_T.values == approx([50, 20], rel=0.01)


@pytest.mark.filterwarnings("ignore:.*changed nothing")
def test_only_a_fixed_cost_closes_a_fishery():
    assert study("fixed-costs", fixed_cost=0).numbers["points"].closed.tolist() == [0, 0]
    # No catch of this chain earns 1,000 a day for long.
    assert study("fixed-costs", fixed_cost=1000).numbers["points"].closed.tolist() == [40, 40]


def test_a_firm_loses_ground_at_the_rate_of_its_extra_cost():
    weights = np.exp(-0.2 * np.array([0, 0.02, 0.05]) * 1000)
    assert study("firms", mu=0.2).numbers["final_shares"] == approx(weights / weights.sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("harvest", {"H": 0.1}, "sets H itself"),
        ("harvest", {"mu": 0.3}, "needs mu = 0"),
        ("harvest", {"y": 1}, "dies out even without fishing"),
        ("gold-rush", {"price": "linear"}, "needs price = fixed"),
        ("market", {"mu": 0}, "above zero"),
    ],
)
def test_values_that_do_not_fit_are_refused(name, values, reason):
    with pytest.raises(eco.InputError, match=reason):
        study(name, **values)


@pytest.mark.slow
def test_the_command_answers_every_question(tmp_path, capsys):
    assert main(["study", "fished-chain", "--json", "-o", str(tmp_path / "report.html")]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert list(printed["studies"]) == [each.name for each in STUDIES]
    words = {word.strip(".,") for each in printed["studies"].values() for word in " ".join(each["findings"]).split()}
    assert not words & {"nan", "inf"}
