"""Sardine and anchovy, against an independent calculation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ecotone as eco
from ecotone import stocks
from ecotone.catalogue.sardine_anchovy.quantities import NAMES

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
PATH = Path(__file__).parents[1] / "reference/stocks_sardine_anchovy.json"
REFERENCE = json.loads(PATH.read_text(encoding="utf-8"))
MODEL = eco.load("sardine-anchovy")


def columns(run):
    return np.column_stack([run[name] for name in REFERENCE["columns"]])


def test_the_defaults_are_the_reference_s():
    given = {f"{key}_{name}": value for name in NAMES for key, value in REFERENCE["defaults"][name].items()}
    assert eco.load("sardine-anchovy", **given).values == MODEL.values


@pytest.mark.parametrize("case", REFERENCE["alone"], ids=lambda case: str(case["T"]))
@pytest.mark.parametrize("name", NAMES)
def test_each_species_alone(name, case):
    model = eco.load("sardine-anchovy", species=name, T=case["T"], amplitude=0)
    assert eco.equilibria(model)[f"B_{name}"].values == pytest.approx([case[name], 0], rel=1e-6)
    matrix = stocks.projection_matrix(model).to_numpy().copy()
    births, matrix[0] = matrix[0].copy(), 0
    assert births @ np.linalg.inv(np.eye(len(matrix)) - matrix)[:, 0] == pytest.approx(case[f"R0_{name}"], rel=1e-6)


def test_at_a_constant_temperature_one_excludes_the_other():
    for case in REFERENCE["constant_T_year_1000"]:
        run = eco.simulate(MODEL.replace(T=case["T"], amplitude=0), times=[1000])
        assert columns(run)[0] == pytest.approx(case["state"], rel=1e-6, abs=0)
    switch = REFERENCE["switch_temperature"]
    rates = stocks.invasion_rates(MODEL.replace(amplitude=0), {"T": [switch - 1e-5, switch + 1e-5]})
    assert np.sign(rates[list(NAMES)]).to_numpy().tolist() == [[1, -1], [-1, 1]]


def test_the_default_run_alternates():
    found = columns(eco.simulate(MODEL, 2999, outputs=REFERENCE["columns"]))
    assert found[:101] == pytest.approx(np.array(REFERENCE["years_0_to_100"]), rel=1e-6)
    assert found[2950:] == pytest.approx(np.array(REFERENCE["years_2950_to_2999"]), rel=1e-6)


def test_equilibria_find_the_cycle_without_waiting_for_it():
    found = eco.equilibria(MODEL)
    assert found.stable.values.tolist() == [True, False, False, False]
    assert columns(found)[0] == pytest.approx(REFERENCE["years_2950_to_2999"][0], rel=1e-4)


def test_an_absent_species_grows_as_if_it_stayed_rare_for_the_whole_cycle():
    """In an empty sea it grows by a factor of 1e21, which would turn an ordinary difference into a crowd."""
    problem, sardine = MODEL.steady_problem(), eco.load("sardine-anchovy", species="sardine")
    empty = eco.simulate(MODEL.replace(N=0), times=[50])
    state = np.concatenate([empty[name].values[0] for name in MODEL.states])
    rare = eco.simulate(sardine.replace({"N_sardine[1]": 1e-200}), times=[100, 150]).B_sardine.values
    rates = problem.spectrum(state, np.empty(0)).real
    assert np.sum(rates > 0) == 2 and np.abs(rates - np.log(rare[1] / rare[0])).min() < 1e-5


@pytest.mark.slow
def test_fishing_of_sardine_has_two_thresholds():
    found = eco.thresholds(MODEL, {"F_max_sardine": (0, 2)})
    low, high = np.sort(found.F_max_sardine[found.kind != ""].values)
    assert high == pytest.approx(REFERENCE["critical_F_max_sardine"], abs=1e-4)
    assert stocks.invasion_rates(MODEL, {"F_max_sardine": low})["anchovy"][0] == pytest.approx(0, abs=1e-6)


def test_invasion_rates_and_the_fishing_that_stops_sardine():
    critical = REFERENCE["critical_F_max_sardine"]
    rates = stocks.invasion_rates(MODEL, {"F_max_sardine": [0.2, 0.3, critical]})[list(NAMES)].to_numpy()
    expected = [REFERENCE["invasion_rates"], REFERENCE["sardine_fishing"][0]["invasion_rates"]]
    assert rates[:2] == pytest.approx(np.array(expected), abs=1e-6)
    assert rates[2, 0] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("case", REFERENCE["coexistence_window_mean_T"], ids=["default", "wider", "niches"])
def test_the_window_of_coexistence(case):
    rates = stocks.invasion_rates(MODEL.replace(amplitude=case["amplitude"], rho=case["rho"]), {"T": case["window"]})
    assert [rates["anchovy"][0], rates["sardine"][1]] == pytest.approx([0, 0], abs=2e-5)


@pytest.mark.parametrize("case", REFERENCE["selection"], ids=lambda case: f"{case['species']}-{case['F_max']}")
def test_selection(case):
    model = eco.load("sardine-anchovy", species=case["species"], T=case["T"], F_max=case["F_max"], amplitude=0)
    table = stocks.selection_differentials(model, at_equilibrium=True).set_index("trait")
    assert table["gradient"].tolist() == pytest.approx([case[f"dr_d_{trait}"] for trait in table.index], rel=1e-5)
    g = model.values[f"g_{case['species']}"]
    yearly = (0.1 * g) ** 2 * case["dr_d_g"]
    expected = [g * case["dr_d_g"], yearly, yearly * case["generation_time"], 0.2 * yearly]
    assert table.loc["g", ["standardised", "per_year", "per_generation", "response"]].tolist() == pytest.approx(
        expected, rel=1e-5
    )
    if eco.equilibria(model).stable.any():
        assert eco.selection(model)["gradient"][1] == pytest.approx(case["dr_d_g"], rel=1e-5)


def test_selection_on_the_two_year_cycle_of_heavily_fished_anchovy():
    """The reference's last case is at an unstable equilibrium. Here a rare twin of the species is simulated."""
    model = eco.load("sardine-anchovy", species="anchovy", T=21, F_max=0.8, amplitude=0)
    twin = {f"{key}_sardine": value for key, value in REFERENCE["defaults"]["anchovy"].items()}
    pair = eco.load("sardine-anchovy", T=21, amplitude=0, **twin | {"F_max_sardine": 0.8}, F_max_anchovy=0.8)
    pair = pair.replace({"N_sardine[1]": 1e-40})
    runs = [eco.simulate(pair.replace(g_sardine=g), times=[1500, 1600]).B_sardine.values for g in (1.399, 1.401)]
    low, high = (np.log(last / first) / 100 for first, last in runs)
    with pytest.warns(eco.EcotoneWarning, match="equilibrium is unstable"):
        assert stocks.selection_differentials(model)["gradient"][1] == pytest.approx((high - low) / 0.002, rel=1e-4)


@pytest.mark.parametrize(
    ("switch", "same"),
    [
        ("density_on_growth", {"gamma": 0}),
        ("density_on_fecundity", {"B0": 1e300}),
        ("competition", {"rho": 0}),
        ("growth_tradeoff", {"xi": 0}),
        ("reproduction_tradeoff", {"zeta": 0}),
        ("fishing", {"F_max": 0}),
    ],
)
def test_a_switch_removes_its_term(switch, same):
    off, expected = (columns(eco.simulate(MODEL.replace(each), 20)) for each in ({switch: False}, same))
    assert off == pytest.approx(expected, rel=1e-12)


def test_without_both_effects_of_temperature_the_cycle_does_nothing():
    off = eco.simulate(MODEL.replace(temperature_on_growth="off", temperature_on_mortality="off"), 30)
    assert columns(off) == pytest.approx(columns(eco.simulate(MODEL.replace(amplitude=0), 30)), rel=1e-12)


def test_the_oldest_fish_leave_and_none_is_lost_in_maturing():
    run = eco.simulate(MODEL.replace(M_min=0, M_max=0, xi=0, zeta=0, F_max=0, beta=2.9), 12)
    numbers = run.number_at_age_sardine.values
    assert numbers[1:, 1:] == pytest.approx(numbers[:-1, :-1], rel=1e-12)
    assert run.length_at_age_sardine[1:, 0].values[2:] == pytest.approx(run.h_sardine[:-1].values[2:])


def test_monthly_temperatures_are_weighted_for_each_species_and_process():
    months = pd.DataFrame({"year": np.repeat([2000, 2001, 2002], 12), "month": np.tile(np.arange(1, 13), 3)})
    monthly = {"T": months.assign(T=14 + months["month"])}
    weights = {"w_G_sardine": 5 * np.eye(12)[2], "w_M_sardine": np.eye(12)[1] + np.eye(12)[3]}
    run = eco.simulate(eco.load("sardine-anchovy", forcing=monthly, **weights))
    steady = eco.simulate(MODEL.replace(amplitude=0, T_sardine=17, T_anchovy=20.5), 3)
    assert columns(run) == pytest.approx(columns(steady), rel=1e-12)


def test_each_species_may_have_a_series_of_its_own():
    years = {"year": [2000, 2001, 2002]}
    forcing = {"T_sardine": years | {"T": [17] * 3}, "T_anchovy": years | {"T": [21] * 3}}
    steady = eco.simulate(MODEL.replace(amplitude=0, T_sardine=17, T_anchovy=21), 3)
    assert columns(eco.simulate(eco.load("sardine-anchovy", forcing=forcing))) == pytest.approx(columns(steady))


def test_estimates_go_to_the_species_that_is_named():
    lifespan = eco.estimate("mortality", t_max=6)
    values = eco.load("sardine-anchovy", anchovy_estimates=lifespan).values
    assert (len(values["N_anchovy"]), values["M_min_anchovy"]) == pytest.approx((21, np.exp(1.46) * 6**-1.01))
    with pytest.raises(eco.InputError, match="whose estimates"):
        eco.load("sardine-anchovy", estimates=lifespan)


def test_the_pdo_does_not_reproduce_the_landings_off_japan(data):
    run = eco.simulate(eco.load("sardine-anchovy", forcing={"index": data / "fisheries/pdo_annual.csv"}))
    seen = pd.read_csv(data / "fisheries/sardine_anchovy_landings.csv")
    logs = [
        (np.log(run[f"catch_{name}"].sel(time=seen["year"].values)), np.log(seen[f"japan_{name}_t"])) for name in NAMES
    ]
    assert [np.corrcoef(*pair)[0, 1] for pair in logs] == pytest.approx([-0.02, -0.34], abs=0.01)


@pytest.mark.slow
def test_all_studies():
    report = eco.study("sardine-anchovy", workers=1)
    assert report["life-histories"].numbers["switch_temperature"] == pytest.approx(19.8365, abs=2e-3)
    models = report["cycles"].numbers["models"]
    assert models["outcome"][:2].tolist() == ["alternation", "only sardine"]
    assert models["correlation"][0] == pytest.approx(REFERENCE["cycle"]["corr_ln_biomass"], abs=1e-3)
    windows = [case["window"] for case in REFERENCE["coexistence_window_mean_T"]]
    assert report["coexistence"].numbers["windows"][["from", "to"]].to_numpy() == pytest.approx(
        np.array(windows), abs=5e-3
    )
    assert report["mechanisms"].numbers["switches"]["outcome there"].iloc[-1] != "alternation"
    assert "SIMULATED" in report["catches"].findings[0]


def test_a_species_own_oldest_age_wins_over_the_common_one():
    outputs = eco.load("sardine-anchovy", A=5, A_anchovy=3).recorded
    assert [outputs[f"length_at_age_{name}"].size for name in NAMES] == [5, 3]


def test_mortality_that_peaks_at_the_optimum_gets_a_notice():
    with pytest.warns(eco.EcotoneWarning, match="sardine: M_min is above M_max"):
        eco.simulate(eco.load("sardine-anchovy", M_min_sardine=0.9), 2)
