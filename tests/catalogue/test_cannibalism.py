import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.signal import find_peaks

import ecotone as eco
from ecotone.catalogue.selection import empty_r0, evolved, viability_limit

REFERENCE = json.loads(
    (Path(__file__).parents[1] / "reference/structured_cannibalism.json").read_text(encoding="utf-8")
)
CASES = {case["id"]: case for case in REFERENCE["cases"]}
STEADY = [name for name, case in CASES.items() if case["task"].startswith("equilibrium;")]
pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def model_of(case):
    return eco.load("cannibalism", **CASES[case]["set"])


def with_fish(model):
    found = eco.equilibria(model)
    return found.isel(equilibrium=found.birth_rate.values > 0).sortby("R")


def slow_but(first, names):
    return [name if name == first else pytest.param(name, marks=pytest.mark.slow) for name in names]


def test_defaults():
    assert eco.load("cannibalism", **REFERENCE["parameters"]).values == eco.load("cannibalism").values


@pytest.mark.parametrize("case", slow_but("default", STEADY))
def test_equilibria_and_mass_balance(case):
    model, wanted = model_of(case), dict(CASES[case]["expected"])
    found = with_fish(model)
    wanted.pop("dR0", None)
    if model.values["F"] >= 0.05:  # the reference stops before that age: see the next test
        del wanted["length_at_age_1000"]
    assert {name: found[name].item() for name in wanted} == approx(wanted, rel=5e-4, abs=1e-14)
    assert found.cannibal_loss.item() == approx(found.cannibal_intake.item(), rel=1e-6, abs=1e-14)
    assert not found.stable.item() and found.numerical_error < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("case", [name for name in STEADY if "dR0" in CASES[name]["expected"]])
def test_gradients(case):
    wanted = CASES[case]["expected"]["dR0"]
    found = eco.selection(model_of(case)).set_index("trait").gradient
    assert found[list(wanted)].to_dict() == approx(wanted, rel=2e-2)


def test_length_at_an_age_that_hardly_any_fish_reaches():
    """The reference's length is that at which its survival fell to a cut-off, long before the age of 1000."""
    wanted = CASES["harvest_0.2_no_cannibalism"]["expected"]

    def rates(age, y):
        met = 3e4 * (y[0] / 100 * np.exp(1 - y[0] / 100)) ** 1.9 * wanted["R"]
        net = 0.61 * met / (1 + 8.5e5 / y[0] ** 3 * met) - 1.8e-7 * y[0] ** 3
        return [
            (0.7 if y[0] > 110 else 1) * net / (27e-6 * y[0] ** 2),
            -0.01 - 0.034 * np.exp(-y[0] / 20) - 0.2 * (y[0] > 100),
        ]

    lengths, survival = solve_ivp(rates, (0, 1000), [7, 0], rtol=1e-9, atol=1e-9, max_step=5).y
    life = eco.structured.life_history(model_of("harvest_0.2_no_cannibalism"), environment={"R": wanted["R"]})
    assert life.length_at_age_1000 == approx(lengths[-1], rel=1e-6)
    assert -60 < np.interp(wanted["length_at_age_1000"], lengths, survival) < -20 and survival[-1] < -150


@pytest.mark.slow
def test_profiles_and_limits():
    model, wanted, limits = eco.load("cannibalism"), CASES["profiles"]["expected"], CASES["invasion_limits"]["expected"]
    life = eco.structured.life_history(model, at_sizes=wanted["l"])
    assert "unstable equilibrium" in life.attrs["notes"]
    for name in ("gamma_C", "mu_c"):
        assert life[name].values == approx(wanted[name], rel=2e-3, abs=1e-6)
    assert empty_r0(model) == approx(limits["R0_empty"], rel=1e-5)
    assert viability_limit(model, "F", 0, 1) == approx(limits["F"], rel=1e-5)


@pytest.mark.parametrize("case", slow_but("cycle_default", ["cycle_default", "cycle_no_cannibalism"]))
def test_cycles(case):
    run = eco.simulate(model_of(case), every=1, outputs=["R", "adult_biomass"]).sel(time=slice(6000, None))
    peaks = find_peaks(run.adult_biomass.values, prominence=0.5 * np.ptp(run.adult_biomass.values))[0]
    found = {f"{name}_{end}": float(getattr(run[name], end)()) for name in run.data_vars for end in ("min", "max")}
    assert found | {"period": np.diff(peaks).mean()} == approx(CASES[case]["expected"], rel=3e-2)


def test_separable_fits():
    errors = eco.structured.separable(eco.load("cannibalism"), 10).error.sel(term=[1, 3, 5, 10])
    assert errors.values == approx([0.69, 0.26, 0.10, 0.03], abs=0.006)


@pytest.mark.slow
def test_a_separable_kernel_says_how_far_it_is_from_the_full_one():
    gap = CASES["separable"]["expected"]["R"] / CASES["default"]["expected"]["R"] - 1
    said = re.search(r"in full, R is (\S+)% off", eco.equilibria(model_of("separable")).attrs["notes"])
    assert float(said[1]) == approx(100 * gap, rel=1e-3)
    assert "approximated" not in eco.equilibria(model_of("default")).attrs.get("notes", "")


def attacks():
    lengths = np.geomspace(7, 2000, 150)
    cannibal, victim = (each.ravel() for each in np.meshgrid(lengths, lengths))
    rate = np.exp(-2 * np.log(victim / 20) ** 2) / (1 + (60 / cannibal) ** 4)
    return pd.DataFrame({"Victim length": victim, "Cannibal length": cannibal, "attack rate": rate})


@pytest.mark.slow
def test_a_table_of_attacks_gives_the_kernel_that_it_samples():
    assert with_fish(eco.load("cannibalism", attacks=attacks(), rank=1)).R.item() == approx(
        CASES["separable"]["expected"]["R"], rel=3e-3
    )


def test_bad_tables_of_attacks():
    table = attacks().iloc[:300]
    for given, words in [
        (table[1:], "every pair"),
        (pd.concat([table, table[:1]]), "already"),
        (table.iloc[:, 1:], "no column victim"),
    ]:
        with pytest.raises(eco.InputError, match=words):
            eco.load("cannibalism", attacks=given)


@pytest.mark.slow
@pytest.mark.parametrize("case", [name for name in CASES if name.startswith("singular")])
def test_evolved_traits(case):
    trait, wanted = next(iter(CASES[case]["expected"].items()))
    found = evolved(model_of(case).replace({trait: 1.15 * wanted}), [trait], [{}]).iloc[0]
    assert found[trait] == approx(wanted, rel=3e-3) and found["ending"] == "at rest"


@pytest.mark.slow
def test_evolve_warns_of_the_unstable_equilibrium():
    wanted = CASES["singular_beta_F0.02"]["expected"]
    found = eco.evolve(model_of("singular_beta_F0.02"), traits={"beta": (0.05, 0.4)}, resolution=0, types=0)
    assert found.kind.item() == "css" and "equilibrium is unstable" in found.attrs["notes"]
    assert (found.hessian.item(), found.jacobian.item()) == approx(
        (wanted["d2R0_mutant"], wanted["slope_of_gradient"]), rel=5e-2
    )


@pytest.mark.slow
def test_folds():
    model, wanted = model_of("folds_in_K").replace(K=1.55e-3), CASES["folds_in_K"]["expected"]
    assert with_fish(model).R.values == approx(wanted["R"], rel=2e-3)
    diagram = eco.thresholds(model, {"K": (1.2e-3, 1.8e-3)}, outputs="R")
    assert sorted(diagram.K.values[diagram.kind == "fold"]) == approx(wanted["fold_K"], rel=2e-3)


@pytest.mark.slow
def test_the_assessment_has_the_reference_yields():
    curves = eco.study("cannibalism", "assessment")["assessment"].numbers["curves"].groupby("assessment")
    for name, case in (("full model", "harvest_0.2"), ("no cannibalism", "harvest_0.2_no_cannibalism")):
        curve = curves.get_group(name)
        assert np.interp(0.2, curve["F"], curve["yield"]) == approx(CASES[case]["expected"]["yield"], rel=1e-2)
    unfished = curves.get_group("frozen growth and mortality")["adult_biomass"].iloc[0]
    assert unfished == approx(CASES["default"]["expected"]["adult_biomass"], rel=2e-3)
