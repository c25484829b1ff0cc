import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import ecotone as eco
from ecotone.catalogue.selection import empty_r0, evolved, viability_limit

REFERENCE = json.loads(
    (Path(__file__).parents[1] / "reference/structured_metamorphosis.json").read_text(encoding="utf-8")
)
CASES = {case["id"]: case for case in REFERENCE["cases"]}
pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def model_of(case):
    return eco.load("metamorphosis", **CASES[case]["set"])


def with_fish(model):
    found = eco.equilibria(model)
    return found.isel(equilibrium=found.birth_rate.values > 0).sortby("R1")


def cases(task):
    names = [name for name, case in CASES.items() if case["task"].startswith(task)]
    return [name if name == "default" else pytest.param(name, marks=pytest.mark.slow) for name in names]


def test_defaults():
    assert eco.load("metamorphosis", **REFERENCE["parameters"]).values == eco.load("metamorphosis").values


@pytest.mark.parametrize("case", cases("equilibrium"))
def test_equilibria_and_gradients(case):
    wanted = dict(CASES[case]["expected"])
    gradients, found = wanted.pop("dR0"), with_fish(model_of(case))
    assert {name: found[name].item() for name in wanted} == approx(wanted, rel=1e-5, abs=0)
    assert eco.selection(model_of(case)).set_index("trait").gradient[list(gradients)].to_dict() == approx(
        gradients, rel=1e-3
    )


@pytest.mark.slow
def test_limits_of_invasion():
    model, wanted = eco.load("metamorphosis"), CASES["invasion_limits"]["expected"]
    assert empty_r0(model) == approx(wanted["R0_empty"], rel=1e-5)
    assert empty_r0(model, theta=0, R2max=2e-5) == approx(wanted["R0_empty_with_theta0_and_R2max_2e_5"], rel=1e-5)
    for name, high in {"F": 1, "R1max": 3.3e-5, "R2max": 1.1e-4}.items():
        assert viability_limit(model, name, 1e-6, high) == approx(wanted[name], rel=1e-5)


@pytest.mark.slow
def test_three_equilibria():
    found = with_fish(model_of("three_equilibria"))
    for name in ("R1", "R2", "birth_rate", "age_at_metamorphosis"):
        assert found[name].values == approx([each[name] for each in CASES["three_equilibria"]["expected"]], rel=1e-4)
    assert not found.stable[1]


@pytest.mark.slow
def test_a_run_from_newborns_settles_at_the_equilibrium():
    tail = eco.simulate(eco.load("metamorphosis"), outputs=["R1", "R2"]).sel(time=slice(6000, None))
    for name in tail.data_vars:
        assert tail[name].values == approx(CASES["default"]["expected"][name], rel=1e-3, abs=0)
        assert np.ptp(tail[name].values) < 1e-4 * tail[name].values.mean()


def exponents(series, step, count):
    """Return the rates of the exponentials whose sum is a series, by the matrix pencil."""
    windows = np.lib.stride_tricks.sliding_window_view(np.diff(series), len(series) // 2)
    basis = np.linalg.svd(windows, full_matrices=False)[2][:count].T
    return np.log(np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0]).astype(complex)) / step


@pytest.mark.slow
def test_a_run_settles_at_the_rate_and_period_of_the_leading_root():
    """A real root decays about as slowly as the leading pair, so all three are fitted, once the run is linear."""
    model = eco.load("metamorphosis", F=0.05)
    rest, run = with_fish(model), eco.simulate(model, 12000, every=10, outputs="R2").R2.values
    pair = max(exponents(run[700:], 10, 3), key=np.imag)
    assert run[-200:].mean() == approx(rest.R2.item(), rel=1e-3)
    assert pair.imag == approx(rest.eigenvalue_imag.values[0, 0], rel=2e-3)
    assert pair.real == approx(rest.eigenvalue_real.values[0, 0], rel=3e-2)


def test_risk_drives_fish_from_a_habitat():
    around = {"R1": 2e-5, "R2": 3e-5}
    safe, risky = (
        eco.structured.life_history(eco.load("metamorphosis", mu_2=risk), environment=around, at_sizes=[0.3])
        for risk in (0, 0.005)
    )
    logits = [np.log(each.phi / (1 - each.phi)).item() for each in (safe, risky)]
    assert logits[1] - logits[0] == approx(100 * 0.005, rel=1e-6)
    assert risky.mortality.item() == approx(0.01 + 0.005 * (1 - risky.phi.item()))


def test_impossible_orders_are_refused():
    with pytest.raises(eco.InputError, match="requires x_min <= x_j"):
        eco.load("metamorphosis", x_j=0.05)
    with pytest.raises(eco.EcotoneError, match="break what the model requires"):
        eco.evolve(eco.load("metamorphosis"), traits={"x_j": (0.01, 0.02)})


@pytest.mark.slow
@pytest.mark.parametrize("case", [name for name in CASES if name.startswith("singular")])
def test_evolved_traits(case):
    wanted = {name: value for name, value in CASES[case]["expected"].items() if name in ("theta", "x_j")}
    assert evolved(model_of(case), list(wanted), [{}]).iloc[0][list(wanted)].to_dict() == approx(wanted, rel=2e-4)


@pytest.mark.slow
def test_evolve_classes_a_strategy():
    wanted = CASES["singular_theta_F0.05"]["expected"]
    found = eco.evolve(model_of("singular_theta_F0.05"), traits={"theta": (0.6, 1)}, resolution=0, types=0).isel(
        singular=0
    )
    assert found.kind == "css" and found.hessian.item() == approx(wanted["hessian_eigenvalues"][0], rel=1e-2)
    assert found.jacobian.item() == approx(wanted["jacobian_eigenvalues"][0], rel=1e-2)


@pytest.mark.slow
def test_origin_and_trap():
    report = eco.study("metamorphosis", ["origin", "loss"])
    assert report["origin"].numbers["threshold_R2max"] == approx(
        CASES["origin_threshold"]["expected"]["R2max"], rel=1e-3
    )
    loss = report["loss"].numbers
    assert loss["trap"]["gradient"].min() > 0 and loss["trap"]["gradient"].iloc[-1] == approx(1.9, abs=0.1)
    assert loss["evolved"]["theta"].min() > 0 and loss["extinction_F"] > loss["fixed_extinction_F"]
