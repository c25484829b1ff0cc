"""The model against values computed with SciPy, and confirmed with the R package ATNr."""

import json
from pathlib import Path

import numpy as np
import pytest

import ecotone as eco
from ecotone.webs import Web, harvest_response, structure
from ecotone.webs.allometry import metabolic_rates

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "foodweb_web30.json").read_text())
BURN_IN, CHAIN = REFERENCE["burn_in"], REFERENCE["chain"]


def close(expected, **tolerance):
    return pytest.approx(expected, **{"rel": 1e-5, "abs": 1e-9, **tolerance})


def model_of(given, **values):
    web = Web(map(str, range(len(given["prey_of"]))), given["prey_of"])
    return eco.load("fished-web", web=web, **{"x": given["x"], "r": given["r"], "B": given["B_initial"], **values})


def extinctions(run):
    return {i: day for i, day in enumerate(run["extinct_at"].values.ravel()[:30]) if day > 0}


@pytest.fixture(scope="module")
def settled():
    return model_of(REFERENCE["web"], burn_in=2000)


def test_defaults_are_the_published_ones():
    values = eco.load("fished-web").values
    assert {name: values[name] for name in REFERENCE["parameters"]} == REFERENCE["parameters"]


def test_metabolic_rates_follow_from_mass_ratios_and_levels(settled):
    given, consumers = REFERENCE["web"], ~np.array(settled.web.basal)
    x = metabolic_rates(np.array(given["Z"]) ** (settled.web.trophic_levels() - 1), np.array(given["is_fish"]))
    assert x * consumers == close(given["x"], rel=1e-7)


def test_rates_at_the_start():
    model = model_of(REFERENCE["web"])
    rates = model.steady_problem().residual(np.array([REFERENCE["web"]["B_initial"]]), np.empty((1, 0)))
    assert rates[0] == close(REFERENCE["dBdt_initial"])


def test_burn_in():
    run = eco.simulate(model_of(REFERENCE["web"]), times=[10, 100, 500, 2000])
    assert run["B"].values == close(np.array(list(BURN_IN["B"].values())))
    assert extinctions(run) == pytest.approx(dict(BURN_IN["extinctions"]), abs=0.01)
    assert run["survivors"][-1] == 24


def test_structure_before_and_after_the_burn_in(settled):
    for web, key in ((settled.web, "structure_initial"), (settled.living, "structure_after_burn_in")):
        measured = structure(web)
        assert {name: measured[name] for name in REFERENCE[key]} == pytest.approx(REFERENCE[key], abs=1e-6)


def test_targets(settled):
    assert settled.targets == ["26", "28", "27"]
    assert [settled.values["B"][i] for i in (26, 28, 27)] == close([78.7555, 26.3489, 4.29542])


@pytest.mark.parametrize("case", REFERENCE["fished"]["runs"], ids=lambda case: str(case["harvest_rate"]))
def test_fished_runs(settled, case):
    result = eco.sweep(settled.replace(harvest_rate=case["harvest_rate"]), {"H": [0]})
    assert result["B"].sel(stat="final").values[0] == close(case["B_2000"])
    assert result["B"].sel(stat="mean").values[0] == close(case["mean_1600_2000"])
    assert extinctions(result) == pytest.approx(dict(case["extinctions"]), abs=0.01)


def test_harvest_response(settled):
    found = harvest_response(settled, [0.02, 0.05, 0.1, 0.2])
    targets, at = found.targets.set_index("species"), found.curves.sel(rate=0.02, species=["26", "28", "27"])
    assert at["alone"].sel(target="26").values == close([54.9785, 50.5167, 8.28256])
    assert at["together"].values == close([67.3899, 17.0010, 1.09095])
    assert at["logistic"].sel(target="26").item() == close(78.7555 * (1 - 0.02 / (9 * 0.055303627)))
    lowest = REFERENCE["fished"]["lowest_rate_that_removes_target_within_2000_days"]
    assert targets["extinction_rate"].to_dict() == pytest.approx(lowest, abs=1e-4)
    assert not targets[["hydra", "rare"]].any(axis=None)
    assert targets["x"].tolist() == [REFERENCE["web"]["x"][i] for i in (26, 28, 27)]
    assert targets.loc["26", ["vulnerability", "generality"]].tolist() == [3, 5]  # species 24 is extinct


def test_the_halving_rate_halves_the_stock_even_from_a_coarse_grid(settled):
    for row in harvest_response(settled, [0.05]).targets.itertuples():
        result = eco.sweep(settled, {f"harvest_rate[{row.species}]": [row.halving_rate]})
        assert result["B"].sel(stat="mean", species=row.species).item() == close(row.unfished / 2, rel=0.01)


def test_relief_under_joint_harvest(settled):
    relief = harvest_response(settled, [0.02], refine=False).joint.set_index("species")["relief"]
    expected = [(67.3899 - 54.9785) / 78.7555, (17.0010 - 6.55419) / 26.3489, (1.09095 - 0.408943) / 4.29542]
    assert relief.tolist() == close(expected, rel=1e-4)


def test_open_access_with_three_firms():
    given = REFERENCE["open_access"]
    economy = {"c0": [1, 1.2, 1], "price": "linear", "a": [5, 10], "b": [0.05, 0]}
    model = model_of(REFERENCE["web"], burn_in=2000, firms=["26", "26", "28"], **economy)
    run = eco.simulate(model, times=[100, 2000])
    assert run["B"].values == close(np.array(list(given["B"].values())))
    assert run["E"].values == close(np.array(list(given["E"].values())), abs=1e-6)
    assert run["B"].sel(species="28")[-1].item() == pytest.approx(1 / (10 * 0.01), rel=1e-4)


def test_hydra():
    given = REFERENCE["hydra_example"]
    found = harvest_response(model_of(given["web"], B=given["B_after_burn_in"], targets="28"), [0.11], refine=False)
    assert found.curves["alone"].sel(target="28", species="28").values == close([19.775, 23.858], rel=1e-3)
    assert found.targets[["hydra", "monotonic", "peak_rate"]].values.tolist() == [[True, False, 0.11]]
    assert found.joint.empty


def line(x_T, start, **values):
    given = {"prey_of": [[], [0], [1]], "x": [0, 0.15, x_T], "r": [1.1, 0, 0], "B_initial": start}
    return model_of(given, K=450, extinction_threshold=0, targets="2", **values)


@pytest.mark.parametrize("x_T", CHAIN["unfished"])
def test_three_species_settle_where_the_chain_does(x_T):
    run = eco.simulate(line(float(x_T), [100, 25, 50]), times=[5000])
    assert run["B"].values[0] == close(CHAIN["unfished"][x_T], rel=1e-6)


def test_three_species_follow_the_managed_chain():
    given = CHAIN["managed_trajectory"]
    run = eco.simulate(line(given["x_T"], given["start"][:3], H=given["H"]), times=[10, 100, 1000])
    assert run["B"].values == close(np.array(list(given["state"].values()))[:, :3])


@pytest.mark.parametrize("given", CHAIN["open_access"])
def test_three_species_follow_the_chain_under_open_access(given):
    economy = {key: given[key] for key in ("mu", "price", "a", "b")}
    run = eco.simulate(
        line(given["x_T"], given["start"][:3], firms="2", E=given["start"][3], **economy), times=[50, 200]
    )
    assert np.hstack([run["B"], run["E"]]) == close(np.array(list(given["state"].values())), abs=0)


@pytest.mark.parametrize(
    ("price", "at_3"), [("fixed", 5), ("linear", 3.5), ("isoelastic", 5 / 3**0.1), ("hyperbolic", 5 / 1.3)]
)
def test_firms_on_one_species_sell_at_the_price_of_their_total_catch(price, at_3):
    model = line(0.04, [100, 25, 50], firms="2,2", E=[2, 4], price=price, b=0.1)
    assert eco.simulate(model, 1)["profit"].values[0] == close([at_3 - 2, 2 * at_3 - 4])


def test_an_economic_input_gives_each_target_a_firm(settled):
    with pytest.warns(eco.EcotoneWarning, match="No firms are named for mu"):
        model = model_of(REFERENCE["web"], burn_in=2000, mu=0.3)
    assert (model.firms, model.values["mu"]) == (("26", "28", "27"), [0.3] * 3)
    assert model.values["B"] == settled.values["B"]
    run = eco.simulate(model, 10)
    assert eco.rerun(run)["E"].equals(run["E"])
