import numpy as np
import pytest

import ecotone as eco

COEXISTENCE = {8: (0.167475, 0.056330, False), 4: (0.306902, 0.081356, True)}
HOPF = 4.185986


@pytest.mark.parametrize("q", [pytest.param(4, marks=pytest.mark.slow), 8])
def test_a_well_stirred_lattice_starts_off_at_the_rates_of_the_mean_field(q):
    u, v, beta1, beta2, delta, span = 0.25, 0.2, 0.8, 0.4, 0.6, 0.01
    model = eco.load("lattice", side=400, neighbours=q, prey=u, predators=v, beta1=beta1, beta2=beta2, delta=delta)
    runs = [eco.simulate(model, times=[0, span], outputs=["mean_prey", "mean_predators"], seed=k) for k in range(150)]
    slopes = np.array([run.to_array().diff("time").values[:, 0] for run in runs]) / span
    hungry = (1 - u) ** q
    expected = [beta1 * u * (1 - u - v) - v * (1 - hungry), v * (beta2 * (1 - hungry) - delta * hungry)]
    assert np.all(np.abs(slopes.mean(axis=0) - expected) < 4 * slopes.std(axis=0) / np.sqrt(len(runs)))


def test_stirring_is_diffusion_with_coefficient_nu():
    model = eco.load("lattice", side=200, nu=2.5, beta1=0, predators=0, prey=np.repeat(np.arange(200) < 100, 200))
    profile = eco.simulate(model, times=[0, 400], seed=1).prey.mean("y")
    mode = np.abs(np.fft.rfft(profile, axis=1)[:, 1])
    assert profile[1].mean() == pytest.approx(0.5, abs=1e-12)
    assert mode[1] / mode[0] == pytest.approx(np.exp(-2.5 * 400 * (2 * np.sin(np.pi / 200)) ** 2), abs=0.02)


@pytest.mark.parametrize("q", COEXISTENCE)
def test_the_mean_field_has_its_equilibrium(q):
    found = eco.to_table(eco.equilibria(eco.load("lattice", side=0, q=q)))
    (row,) = found[found.filter(like="predators").iloc[:, 0] > 1e-6].to_dict("records")
    assert (row["prey"], row["predators"], row["stable"]) == pytest.approx(COEXISTENCE[q], abs=1e-6)


def test_the_mean_field_has_its_hopf_point():
    diagram = eco.thresholds(eco.load("lattice", side=0), {"q": (3, 9)}, cycles=False)
    assert diagram.q[diagram.kind == "hopf"].values == pytest.approx([HOPF], abs=1e-6)


@pytest.mark.parametrize("side", [0, 12])
def test_runs_are_made_again(side):
    run = eco.simulate(eco.load("lattice", side=side, q=4, prey=0.4), 5)
    assert eco.rerun(run).equals(run)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"side": 2}, "3 or more, or 0"),
        ({"side": 10.5}, "whole number"),
        ({"side": 9, "beta1": 2}, "at most 1"),
        ({"side": 9, "neighbours": 6}, "Choose from: 4, 8"),
    ],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(eco.InputError, match=message):
        eco.load("lattice", **values)


@pytest.mark.slow
def test_the_lattice_cycles_as_the_reference_says():
    model, sides = eco.load("lattice", side=256), [8, 16, 32, 64, 128, 256]
    runs = [eco.coarsen(model, sides, until=2300, tail=2000, every=1, seed=seed) for seed in (1, 2)]
    seen = (runs[0] + runs[1]) / 2
    prey = seen.sel(quantity="prey")
    assert prey["mean"][-1] == pytest.approx(0.329, abs=0.015)
    assert seen["mean"].sel(quantity="predators")[-1] == pytest.approx(0.0625, abs=0.003)
    np.testing.assert_allclose(prey.period, 42, atol=3)
    np.testing.assert_allclose(prey.sd[:4], [0.218, 0.184, 0.143, 0.096], rtol=0.15)
    np.testing.assert_allclose(prey.sd[4:], [0.059, 0.037], rtol=0.3)
    np.testing.assert_allclose(prey.autocorrelation, [0.48, 0.60, 0.73, 0.82, 0.86, 0.87], atol=0.1)

    four = eco.coarsen(model.replace(neighbours=4), [64], until=1300, tail=1000, every=1, seed=1)
    assert four["mean"][0] == pytest.approx(0.413, abs=0.015)
    assert four["mean"][1] == pytest.approx(0.078, abs=0.003)
    assert four.sd[0] == pytest.approx(0.033, rel=0.15)


@pytest.mark.slow
def test_the_studies_find_the_reference_values():
    report = eco.study("lattice")
    assert report["windows"].numbers["clearest"] == 64
    mean_field = report["mean-field"].numbers
    assert mean_field["hopf"] == pytest.approx([HOPF], abs=1e-6)
    for q, expected in COEXISTENCE.items():
        assert [mean_field[str(q)][key] for key in ("prey", "predators", "stable")] == pytest.approx(expected, abs=1e-6)
    assert mean_field["4"]["lattice_prey"] == pytest.approx(0.413, abs=0.015)


def test_the_studies_say_when_the_predators_are_gone():
    report = eco.study("lattice", ["snapshots", "windows", "neighbours"], side=12, beta1=0)
    assert "predators have died out." in report["windows"].findings[0]
    assert report["windows"].numbers["clearest"] is None
    assert all("no cycle" in finding for finding in report["neighbours"].findings)
