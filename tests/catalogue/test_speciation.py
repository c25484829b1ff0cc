"""The speciation model, against closed forms, a master equation and a separate event-driven implementation."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, signal, stats

import ecotone as eco
from ecotone.catalogue.speciation import diagnostics
from ecotone.catalogue.speciation.inheritance import father_for
from ecotone.catalogue.speciation.studies import STUDIES
from ecotone.catalogue.speciation.studies.trials import wilson
from ecotone.individuals import Kernel, World, cluster_labels, gaussian_field

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/individuals_speciation.json").read_text())
MIXED = {"slope": 0, "sigma_s": "inf"}
EVERYTHING = {"K0": 60, "sexual": True, "sigma_m": 0.1, "m": -0.3, "p_mut": 0.2, "amplitude": 0.2, "jump_rate": 0.3}
EVERYTHING |= {"evolve_sigma_d": True, "evolve_sigma_m": True, "evolve_m": True, "season_u": 0.1, "c_mate": 0.1}
pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def swept(values, outputs, **options):
    return eco.sweep(eco.load("speciation", **values), outputs=outputs, seed=1, workers=1, **options)


def assert_mean(samples, expected):
    samples = np.ravel(samples)
    assert samples.mean() == pytest.approx(expected, abs=3.5 * stats.sem(samples))


def test_death_rates_of_five_individuals():
    case = dict(REFERENCE["death_rates"])
    (x, y, u), expected = np.transpose(case.pop("individuals_x_y_u")), case.pop("death_rate")
    run = eco.load("speciation", **{key: case[key] for key in case.keys() - {"rtol", "note"}}).begin(seed=0)
    for shift in (0, 0.37):
        run.populate(x, (y + shift) % 1, u=u)
        np.testing.assert_allclose(run.death_rates(), expected, rtol=case["rtol"])


@pytest.mark.parametrize("cut", [math.inf, 2])
def test_sums_kept_over_many_events_are_those_of_a_fresh_count(cut):
    run = eco.load("speciation", **EVERYTHING, cut=cut, boundary="absorbing", N=15).begin(seed=2)
    run.advance(40.0)
    run.t, all_ = 40.0, run.individuals
    crowding = run.world.crowding(all_.x, all_.y, Kernel("gaussian", 0.2, cut=cut), traits=all_.u, niche=0.9)
    optimum = all_.x - 0.5 + 0.2 * run.world.interpolate(run.habitat[0], all_.x, all_.y)
    assert run.taken > 2000
    np.testing.assert_allclose(run.death_rates(), crowding / 60 * np.exp((all_.u - optimum) ** 2 / 0.18), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("capacity", "sampling"), [(20, False), (2000, True)])
def test_deaths_follow_their_rates_whether_rivals_are_summed_or_sampled(capacity, sampling):
    """Nobody is born, since no mate is near enough. So each has died by a short time t with the chance rate * t."""
    run = eco.load("speciation", K0=capacity, sexual=True, sigma_m=1e-6, sigma_c=0.3, K_min=0).begin(seed=0)
    (x, y), u = np.random.default_rng(0).random((2, 12)), np.linspace(-0.1, 0.1, 12)
    run.populate(x, y, u=u)
    rates, deaths = run.death_rates(), np.zeros(12)
    for _ in range(3000):
        run.populate(x, y, u=u)
        run.advance(0.04 / rates.mean())
        deaths += ~np.isin(u, run.trait())
        assert run.clock["sampling"] == sampling
    expected = 3000 * -np.expm1(-0.04 * rates / rates.mean())
    assert stats.chi2(12).sf(np.sum((deaths - expected) ** 2 / expected)) > 1e-3


@pytest.mark.parametrize("m", [0.3, -0.9])
def test_mates_are_chosen_by_their_weights_in_a_large_population(m):
    run, random = eco.load("speciation", sexual=True, sigma_m=0.3, m=m).begin(seed=0), np.random.default_rng(0)
    x, u = np.repeat([0.1, 0.1, 0.5, 0.5], 64), np.repeat([0, 0.2, 0, 0.2], 64)
    run.populate(x, 0 * x, u=u)
    weights = np.exp(-((x - 0.1) ** 2) / 0.18)
    weights *= np.exp(-((m * u) ** 2) / 0.005) if m > 0 else 1 - m**2 * np.exp(-(u**2) / 0.005)
    weights[0] = 0
    fathers = np.array([father_for(random, run.table, 256, 0, run.numbers) for _ in range(4000)])
    assert fathers.min() > 0
    assert stats.chisquare(np.bincount(fathers // 64), 4000 * weights.reshape(4, 64).sum(1) / weights.sum())[1] > 1e-3


@pytest.mark.slow
def test_a_well_mixed_population_is_poisson():
    model = eco.load("speciation", **MIXED, K0=100, p_mut=0)
    counts = eco.simulate(model, 10_000, every=4, outputs="N", seed=1)["N"].values
    assert counts.mean() == pytest.approx(100, abs=1)
    assert counts.var() == pytest.approx(100, abs=10)
    assert_mean(counts, 100)


def test_a_tiny_population_is_poisson_without_the_zero():
    counts = eco.simulate(eco.load("speciation", **MIXED, K0=2, p_mut=0), 12_000, every=6, outputs="N", seed=1)["N"]
    expected = np.append(stats.poisson(2).pmf([1, 2, 3, 4]), stats.poisson(2).sf(4))
    found = np.bincount(np.minimum(counts.values, 5).astype(int))[1:]
    assert stats.chisquare(found, expected * found.sum() / expected.sum()).pvalue > 1e-3


def test_uniform_dispersal_averages_the_carrying_capacity():
    grid = swept({"K0": 500, "sigma_s": "inf", "sigma_d": 10, "p_mut": 0}, "N", until=300, tail=280, replicates=1)
    assert grid["N"].sel(stat="mean").item() == pytest.approx(REFERENCE["uniform_dispersal"]["mean_N"], rel=0.02)


@pytest.mark.slow
def test_heterozygosity_decays_with_the_population_size():
    grid = swept({**MIXED, "K0": 100, "sexual": True}, "heterozygosity", until=50, tail=0.5, replicates=200)
    assert grid["heterozygosity"].sel(stat="final").mean().item() == pytest.approx(0.5 * math.exp(-0.5), abs=0.012)


@pytest.mark.parametrize("change", [{"season_K": 0.9, "trend_K": -0.1}, {"season_u": 0.4, "trend": 0.05}])
@pytest.mark.slow
def test_a_changing_environment_follows_the_master_equation(change):
    p, n = dict.fromkeys(["season_K", "trend_K", "season_u", "trend"], 0) | change, np.arange(1.0, 121)

    def flow(t, chances):
        wave = math.sin(2 * math.pi * t / 3)
        misfit = p["trend"] * t + p["season_u"] * wave
        capacity = 30 * (1 + p["season_K"] * wave) * (1 + p["trend_K"] * t) * math.exp(-(misfit**2) / 0.18)
        births, deaths = n * chances, n * (n - 1) / capacity * chances
        return np.append(0, births[:-1]) + np.append(deaths[1:], 0) - births - deaths

    chances = integrate.solve_ivp(flow, (0, 5.3), 1.0 * (n == 30), "LSODA", rtol=1e-7, atol=1e-10).y[:, -1]
    values = {**MIXED, "K0": 30, "p_mut": 0, "period": 3, "K_min": 0, **change}
    assert_mean(swept(values, "N", until=5.3, tail=0.1, replicates=300)["N"].sel(stat="final"), n @ chances)


@pytest.mark.slow
def test_a_well_mixed_population_branches_only_if_competition_is_narrower():
    values = {**MIXED, "K0": 500, "p_mut": 0.02}
    spread = swept(values, "trait_sd", vary={"sigma_c": [0.2, 0.45]}, until=600, tail=300)["trait_sd"].sel(stat="mean")
    assert 0.035 < spread[0] ** 2 < 0.055
    assert spread[1] ** 2 < 0.005


def test_the_singular_pair_holds_its_densities():
    case = REFERENCE["well_mixed"]
    run, each = eco.load("speciation", **MIXED, sigma_c=0.2, K0=1000).begin(seed=0), case["density_each_over_K0"] * 1000
    u = case["dimorphic_singular_u"] * np.append(np.tile([-1, 1], round(each)), [0.9, 1.1])
    run.populate(*run.world.scatter(np.random.default_rng(0), len(u)), u=u)
    rates = run.death_rates()
    assert rates[:2] == pytest.approx(1, abs=3 / each)  # give or take the mutants and the individual itself
    assert rates[-1] - rates[-2] == pytest.approx(0, abs=3e-4)


def test_the_landscape_has_its_variance_and_correlation_and_joins_up():
    world, random = World(1, ("reflecting", "periodic")), np.random.default_rng(0)
    (x, y), pairs = 0.95 * random.random((2, 3000)), []
    for field in (gaussian_field(random, world, 0.05) for _ in range(20)):
        pairs.append([world.interpolate(field, x + dx, y + dy) for dx, dy in ((0, 0), (0.05, 0), (0, 0.05))])
        assert world.interpolate(field, x, 0 * y) == pytest.approx(world.interpolate(field, x, 0 * y + 1))
    assert np.mean([each[0].std() for each in pairs]) == pytest.approx(1, abs=0.05)
    assert np.mean([np.corrcoef(each)[0, 1:] for each in pairs], axis=0) == pytest.approx([0.607] * 2, abs=0.05)


def test_replicates_share_a_landscape_only_on_request():
    for seed, shared in ((0, False), (5, True)):
        model = eco.load("speciation", amplitude=0.3, landscape_seed=seed)
        assert (
            np.array_equal(model.begin(seed=1, replicate=0).optimum(), model.begin(seed=1, replicate=1).optimum())
            == shared
        )


def test_a_raster_replaces_the_patches_and_goes_into_the_recipe(tmp_path):
    (path := tmp_path / "map.csv").write_text("0.2,0.2\n-0.1,0.0\n")
    run = eco.simulate(eco.load("speciation", landscape=path, slope=0, K0=50, sexual=True), 3, seed=1)
    assert run["optimum"].values[0, [0, -1, 0], [10, 10, 30]] == pytest.approx([-0.1, 0, 0.2], abs=0.01)
    path.unlink()
    again = eco.rerun(run)
    assert again.equals(run) and again.attrs["shown"] == run.attrs["shown"]


def test_neutral_measures_by_hand():
    alleles, labels = np.zeros((20, 2, 3)), np.repeat([0, 1], 10)
    alleles[:9, :, :2] = alleles[10, :, :2] = 1
    assert diagnostics.f_st(alleles, labels) == pytest.approx(0.64, rel=1e-12)
    assert diagnostics.linkage(alleles) == pytest.approx(1)
    alleles[:, 0, 2] = 1  # independent of the other two
    assert diagnostics.linkage(alleles) == pytest.approx(1 / 3)


def slow_clusters(traits):
    grid = np.arange(traits.min() - 0.1, traits.max() + 0.1, 0.001)
    density = np.exp(-0.5 * ((grid[:, None] - traits) / 0.04) ** 2).sum(axis=1)
    cuts = list(signal.find_peaks(-density)[0])
    while cuts:
        peaks = [part.max() for part in np.split(density, cuts)]
        ratios = density[cuts] / np.minimum(peaks[1:], peaks[:-1])
        if ratios.max() <= 0.25:
            break
        del cuts[ratios.argmax()]
    return np.sum(np.bincount(np.searchsorted(grid[cuts], traits)) >= 0.05 * len(traits))


def test_clusters_are_those_of_a_plain_density_estimate():
    random, counts = np.random.default_rng(3), set()
    for _ in range(60):
        centres = random.uniform(-0.6, 0.6, 5)
        traits = random.choice(centres, 150, p=random.dirichlet(np.ones(5))) + random.normal(0, 0.02, 150)
        counts.add(count := cluster_labels(traits, 0.04)[1])
        assert count == slow_clusters(traits)
    assert counts >= {1, 2, 3}


@pytest.mark.parametrize(("m", "cue"), [(0, "u"), (0.2, "u"), (0.5, "marker"), (-0.9, "u")])
def test_isolation_of_two_equal_clusters(m, cue):
    run = eco.load("speciation", sexual=True, m=m, assort_on=cue).begin(seed=0)
    sides = np.repeat([-1.0, 1.0], 20)
    run.populate(*run.world.scatter(np.random.default_rng(0), 40), u=0.25 * sides, marker=0.1 * sides)
    apart = (0.5 if cue == "u" else 0.2) ** 2 / 0.005
    alike, unlike = (1, math.exp(-(m**2) * apart)) if m >= 0 else (1 - m**2, 1 - m**2 * math.exp(-apart))
    assert run.isolation == pytest.approx(1 - 20 * unlike / (19 * alike + 20 * unlike) / (20 / 39), abs=1e-10)


def test_the_cost_of_choosiness_lowers_the_birth_rate():
    n = np.arange(2.0, 400)  # births n (n - 1)/(n - 1 + c) balance deaths (n + 1) n/K
    chances = np.cumprod(np.append(1, ((n - 1) / (n - 1 + 30) * 150 / (n + 1))[:-1]))
    grid = swept(
        {**MIXED, "K0": 150, "p_mut": 0, "sexual": True, "c_mate": 30}, "N", until=120, tail=100, replicates=10
    )
    assert_mean(grid["N"].sel(stat="mean"), n @ chances / chances.sum())


def test_unselected_loci_give_a_binomial_variance():
    values = {**MIXED, "sexual": True, "inheritance": "loci", "sigma_K": 1e3, "sigma_c": "inf", "K0": 1000, "p_mut": 0}
    run = eco.simulate(eco.load("speciation", **values), 12, seed=1)
    assert run["trait_sd"][0] == 0
    assert run["trait_sd"][-1] == pytest.approx(1 / math.sqrt(20), rel=0.1)
    assert np.nanmax(np.abs(run["individuals_u"] * 10 - np.round(run["individuals_u"] * 10))) < 1e-9


@pytest.mark.parametrize("inheritance", ["blend", "loci"])
def test_only_the_chosen_traits_evolve(inheritance):
    base = {"K0": 80, "sexual": True, "sigma_m": 0.2, "p_mut": 0.3, "inheritance": inheritance}
    switches = {"sigma_d": "evolve_sigma_d", "sigma_m": "evolve_sigma_m", "m": "evolve_m"}
    for trait in (*switches, "marker"):
        chosen = {switches[trait]: True} if trait in switches else {"assort_on": "marker"}
        last = eco.simulate(eco.load("speciation", **base, **chosen), 8, frames=1, seed=1)
        assert [name for name in (*switches, "marker") if last[f"individuals_{name}"].std() > 1e-12] == [trait]


def test_looking_and_neutral_loci_change_nothing():
    model = pickle.loads(pickle.dumps(eco.load("speciation", **EVERYTHING)))
    watched = eco.simulate(model, 20, every=0.13, seed=3).isel(time=-1)
    alone = eco.simulate(model.replace(neutral_loci=60), times=[20], outputs=["N", "trait_sd"], seed=3)
    assert (watched["N"], watched["trait_sd"]) == (alone["N"].item(), alone["trait_sd"].item())


def test_branching_time_is_the_start_of_the_first_hundred_units_with_two_clusters():
    run = eco.simulate(eco.load("speciation", K0=150, p_mut=0.05), 500, outputs=["branched", "branching_time"], seed=1)
    lasting = np.lib.stride_tricks.sliding_window_view(run["branched"].values, 101).all(axis=1)
    assert lasting.any()
    assert run["branching_time"][-1] == lasting.argmax()


def test_a_population_that_cannot_keep_up_dies_out():
    run = eco.simulate(eco.load("speciation", K0=100, trend=0.1, p_mut=0), seed=1)
    passed = (0.5 + 0.3 * math.sqrt(2 * math.log(100))) / 0.1  # no place then has a capacity of 1
    assert run.attrs["status"] == "extinct"
    assert passed - 5 < run["extinct_at"].item() < passed + 0.2
    assert (run["N"][0], run["N"][-1]) == (100, 0)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"evolve_m": True}, "evolve_m needs mates"),
        ({"sexual": True, "evolve_sigma_m": True}, "sigma_m evolves on a log scale"),
        ({"K0": 1e6}, "limit is 50,000 individuals"),
        ({"sexual": "maybe"}, "choice of sexual"),
        ({"sigma_s": "-inf"}, "sigma_s must be a finite number"),
        ({"trend": 1e9}, "optimum's speed"),
    ],
)
def test_bad_values_are_refused_by_name(values, message):
    with pytest.raises(eco.InputError, match=message):
        eco.simulate(eco.load("speciation", **values), 1)


def test_a_study_does_not_count_refused_runs_as_unbranched():
    with pytest.raises(eco.InputError, match="limit on the optimum's speed"):
        eco.study("speciation", "boundaries", trend=1e9, workers=1)


def test_wilson_intervals():
    expected = stats.binomtest(3, 20).proportion_ci(method="wilson")
    assert np.ravel(wilson(np.array([0.15]), 20)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("case", REFERENCE["outcomes"]["cases"], ids=lambda case: str(case["changes"]))
def test_outcomes(case):
    grid = swept(case["changes"], ["N", "trait_sd", "clusters"], replicates=10)
    means = grid[["N", "trait_sd"]].sel(stat="mean").mean()
    assert means["N"].item() == pytest.approx(case["N"]["mean"], rel=0.05)
    assert means["trait_sd"].item() == pytest.approx(case["trait_sd"]["mean"], abs=0.05)
    assert abs((grid["clusters"].sel(stat="final") == 2).sum() - case["clusters"].count(2)) <= 3


@pytest.mark.slow
@pytest.mark.parametrize("name", [each.name for each in STUDIES])
def test_studies_run_on_small_populations(name):
    report = eco.study("speciation", name, K0=12, workers=1)
    assert "nan" not in " ".join(report[name].findings).split()
    assert all(table["branched"].between(0, 1).all() for table in report[name].tables.values())
    assert "<img" in report.html()
