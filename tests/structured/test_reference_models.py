"""The manual's four models against PSPManalysis and closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq, fsolve
from scipy.special import lambertw

import ecotone as eco

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/structured.json").read_text(encoding="utf-8"))
CASES = {case["id"]: case for case in REFERENCE["cases"]}


def expected(name):
    return CASES[name]["expected"]


def leading(row):
    return complex(row.eigenvalue_real[0], row.eigenvalue_imag[0])


def special(diagram, kind):
    return diagram.sel(stat="mean").isel(sample=diagram.kind.values == kind)


@pytest.mark.parametrize("name", REFERENCE["models"])
def test_the_manual_has_the_reference_values(load, name):
    values = load(name).values
    assert {key: values[key] for key in REFERENCE["models"][name]["parameters"]} == REFERENCE["models"][name][
        "parameters"
    ]


@pytest.mark.parametrize("case", ["medfly_aj11", "medfly_aj20"])
def test_medfly(load, case):
    found, wanted = eco.structured.demography(load("medfly", **CASES[case]["set"])), dict(expected(case))
    assert found.dr.to_series().to_dict() == approx(wanted.pop("dr"), rel=1e-4)
    assert {key: float(found[key]) for key in wanted} == approx(wanted, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["tritrophic_special_points", "tritrophic_special_points_mu02"])
def test_the_whole_diagram(load, case):
    diagram, wanted = eco.thresholds(load("tritrophic", **CASES[case]["set"]), {"Rmax": (1e-6, 4e-4)}), expected(case)
    invasions, fold = special(diagram, "branch").sortby("Rmax"), special(diagram, "fold")
    assert invasions.Rmax.values == approx([wanted["consumer_invades_Rmax"], wanted["predator_invades_Rmax"]], rel=1e-6)
    assert fold.Rmax.item() == approx(wanted["fold_Rmax"], rel=1e-6)
    if "fold_R" in wanted:
        assert (fold.R.item(), fold.P.item()) == approx((wanted["fold_R"], wanted["fold_P"]), rel=1e-4)
        assert invasions.birth_rate[1] == approx(wanted["birth_rate_at_predator_invasion"], rel=1e-5)


@pytest.mark.slow
def test_curves_in_two_parameters(load):
    curves = eco.thresholds(load("tritrophic"), {"Rmax": (1e-6, 4e-4), "mu_b": (0.01, 0.02)})
    for level, case in ((0.01, "tritrophic_special_points"), (0.02, "tritrophic_special_points_mu02")):
        edge = curves.isel(sample=np.isclose(curves.mu_b, level, rtol=1e-7) & (curves.solution != "hopf").values)
        wanted = [value for key, value in expected(case).items() if key.endswith("Rmax")]
        assert sorted(edge.Rmax.values) == approx(sorted(wanted), rel=1e-5)


@pytest.mark.slow
def test_all_equilibria(load):
    found = eco.equilibria(load("tritrophic", Rmax=1.5e-4)).sortby("birth_rate")
    assert found.birth_rate[0] == 0 and found.stable.values.tolist() == [False, False, False, True]
    for row, wanted in enumerate(expected("tritrophic_three_equilibria"), 1):
        assert {key: float(found[key][row]) for key in wanted if key != "Rmax"} | {"Rmax": 1.5e-4} == approx(
            wanted, rel=1e-5
        )


def test_the_default_equilibrium(load):
    """The peer's two biomasses are 1.5e-5 from the closed form of the life history, which ours are held to."""
    first, wanted = eco.equilibria(load("tritrophic")).isel(equilibrium=0), expected("tritrophic_default")
    for name in ("R", "P", "B", "birth_rate"):
        assert first[name] == approx(wanted[name], rel=1e-5, abs=0)
    exact = fsolve(lambda x: closed_form(*np.exp(x))[:3], np.log([1.5e-4, 1.3e-4, 2.8e-4]), xtol=1e-12)
    found = [first[name].item() for name in ("R", "P", "birth_rate", "juvenile_biomass", "adult_biomass")]
    assert found == approx([*np.exp(exact), *closed_form(*np.exp(exact))[3:]], rel=1e-8, abs=0)


def closed_form(R, P, births):
    """Return three conditions for an equilibrium of the food chain, and the juvenile and adult biomass."""
    B, f = 0.01 / (5000 * 0.499), R / (R + 1.5e-5)
    safe, adult = (np.log((300 * f - 7) / (300 * f - length)) / 0.006 for length in (27, 110))

    def total(power, first, last):
        def integrand(a):
            hazard = 0.01 * a + min(a, safe) * 5000 * P / (1 + 500 * B)
            return births * (300 * f - (300 * f - 7) * np.exp(-0.006 * a)) ** power * np.exp(-hazard)

        return quad(integrand, first, last, epsabs=0, epsrel=1e-12)[0]

    eaten = 1e-4 * f * (total(2, 0, safe) + total(2, safe, 6000))
    ratios = [0.003 * f * total(2, adult, 6000) / births, 9e-6 * total(3, 0, safe) / B, eaten / (0.1 * (3e-4 - R))]
    return [*np.log(ratios), 9e-6 * total(3, safe, adult), 9e-6 * total(3, adult, 6000)]


def test_time_course_and_its_error_estimate(load):
    wanted = dict(expected("tritrophic_time_course"))
    times = wanted.pop("t")
    run = eco.simulate(load("tritrophic"), times=times)
    for name, values in wanted.items():
        assert run[name].values == approx(values, rel=1e-3)
    coarse = eco.simulate(load("tritrophic", cohort_interval=1), times=times)
    error = np.abs(coarse.R / wanted["R"] - 1).max()
    assert 0.3 * error < coarse.numerical_error.max() < 3 * error


def test_indeterminate_growth_at_equilibrium(load):
    model, wanted = load("indeterminate_growth"), expected("growth_equilibrium")
    first = eco.equilibria(model).isel(equilibrium=0)
    for name in ("R", "birth_rate", "juvenile_biomass", "adult_biomass"):
        assert first[name] == approx(wanted[name], rel=1e-5)
    assert eco.selection(model).gradient[0] == approx(wanted["dR0_dq"], rel=1e-3)
    for case in expected("growth_invasibility"):
        resident = {"q": case["resident"]}
        mutants = eco.fitness(
            model, {"q": [0.94, *case["other_neutral_mutant"] * np.array([1 - 1e-4, 1 + 1e-4])]}, resident
        )
        assert mutants[0] + 1 == approx(case["R0_of_mutant_0_94"], rel=1e-4) and mutants[1] * mutants[2] < 0


@pytest.mark.slow
def test_the_singular_strategy(load):
    found = eco.evolve(load("indeterminate_growth"), traits={"q": (0.7, 1.1)}, resolution=0, types=0).isel(singular=0)
    wanted = expected("growth_singular_q")
    assert found.kind == "css" and found.q == approx(wanted["q"], abs=2e-5)
    assert found.hessian.item() == approx(wanted["d2R0_mutant"], rel=1e-2)
    assert (found.R, found.birth_rate) == approx((wanted["R"], wanted["birth_rate"]), rel=1e-4)


@pytest.mark.slow
def test_evolution_along_a_parameter_and_in_time(load):
    model = load("indeterminate_growth")
    branch = eco.evolve(model, {"p": (0.8, 1.2)}, traits="q").sortby("p")
    assert branch.q.values[[0, -1]] == approx([expected(f"growth_singular_q_p{p}")["q"] for p in (0.8, 1.2)], abs=2e-5)
    path = eco.evolve(model, traits={"q": (0.7, 1.1)}, until=0.1, resolution=0).path
    assert path.values[-1].item() == approx(expected("growth_trait_dynamics")["q"][1], abs=1e-4)
    end, wanted = eco.evolve(model, resolution=0).path.values[-1, 0], expected("growth_two_traits")
    assert end[0] == 0.5 and end[1] == approx(wanted["p"], abs=5e-4)


@pytest.mark.parametrize(
    ("P", "tau", "d"), [(1, 15, 0.16), (3, 15, 0.16), (40, 2, 1.0), (0.02, 400, 0.005), (9, 60, 0.3)]
)
def test_roots_of_delayed_recruitment(load, P, tau, d):
    found = eco.equilibria(load("delayed_recruitment", P=P, tau=tau, d=d)).sortby("birth_rate")
    exact = lambertw(d * (1 - np.log(P / d)) * tau * np.exp(d * tau)) / tau - d
    assert leading(found.isel(equilibrium=1)) == approx(exact, rel=1e-3)
    assert leading(found.isel(equilibrium=0)) == approx(brentq(lambda r: P * np.exp(-r * tau) - r - d, 0, P), rel=1e-7)


def test_hopf_point(load):
    model, wanted = load("delayed_recruitment"), expected("delay_stability")
    hopf = special(eco.thresholds(model, {"P": (0.5, 3)}), "hopf")
    assert (hopf.P.item(), 2 * np.pi / hopf.omega.item()) == approx((wanted["hopf_P"], wanted["hopf_period"]), rel=1e-4)


@pytest.mark.slow
def test_the_curve_of_hopf_points(load):
    curves = eco.thresholds(load("delayed_recruitment"), {"P": (0.5, 3), "tau": (10, 30)})
    hopf = curves.isel(sample=(curves.solution == "hopf").values)
    slope = 0.16 * (1 - np.log(hopf.P.values / 0.16))
    assert np.ptp(hopf.tau.values) > 15
    assert hopf.tau.values == approx(np.arccos(0.16 / slope) / np.sqrt(slope**2 - 0.16**2), rel=1e-3)


@pytest.mark.slow
def test_runs_settle_where_stable_and_cycle_where_not(load):
    grid = eco.sweep(load("delayed_recruitment"), {"P": [1, 3]}, until=600, tail=100, outputs="A", workers=1).A
    assert grid.sel(P=1, stat=["min", "max"]).values == approx(np.log(1 / 0.16), rel=1e-4)
    delay = eco.equations(states={"A": 1}, rates={"A": "3*A(t - 15)*exp(-A(t - 15)) - 0.16*A"})
    cycle = eco.sweep(delay, {"A": [1]}, until=1500, tail=200, workers=1).A
    assert grid.sel(P=3, stat=["min", "max"]).values == approx(cycle.sel(stat=["min", "max"]).values[0], rel=3e-3)
