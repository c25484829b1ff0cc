"""The forest model, against the R package plant, closed forms, brute force and a separate implementation."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ecotone as eco
from ecotone.catalogue.forest.studies import STUDIES, coexistence
from ecotone.catalogue.replicates import Replicated
from ecotone.cli import main

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/individuals_forest.json").read_text())
IMMORTAL = {"d_0": 0, "d_1": 0, "thin": 0}
SMALL = {"side": 25, "dt": 0.5}
pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def tree(**values):
    return eco.simulate(eco.load("forest", variant="tree", **values)).isel(time=-1)


def planted(x, y, height, seed=0, **values):
    run = eco.load("forest", **values).begin(seed=seed)
    run.populate(x, y, height)
    return run


def swept(values, outputs, vary=None, **options):
    return eco.sweep(eco.load("forest", **values), vary, outputs=outputs, **{"seed": 1, "workers": 1} | options)


def assert_mean(samples, expected):
    samples = np.ravel(samples)
    assert samples.mean() == pytest.approx(expected, abs=3 * stats.sem(samples))


def test_the_defaults_are_those_of_plant():
    values = eco.load("forest").values
    assert {name: values[name] for name in REFERENCE["parameters"]} == pytest.approx(REFERENCE["parameters"], rel=1e-9)


def test_values_from_the_tests_of_plant():
    expected, seedling = REFERENCE["plant_test_suite"], tree()
    best = eco.optimize(eco.load("forest", variant="tree", height=3), {"lma": (0.02, 1)}, maximize="height_growth")
    found = {
        "seedling_height": seedling.seedling_height,
        "minus_log_establishment": -np.log(seedling.establishment),
        "seedling_height_growth": seedling.height_growth,
        "seedling_heartwood_rate": seedling.heartwood_growth,
        "best_lma_at_3m_full_light": best.best,
        "its_height_growth": best.objective,
    }
    for name, value in found.items():
        assert value.item() == pytest.approx(expected[name], rel=expected["rtol"]), name
    assert tree(lma=0.1).leaf_turnover == pytest.approx(1.46678, rel=1e-4)


@pytest.mark.parametrize("case", REFERENCE["single_tree"]["cases"])
def test_rates_of_one_tree(case):
    expected = dict(case)
    found = tree(**expected.pop("traits"), height=expected.pop("height"), openness=expected.pop("openness"))
    assert {name: float(found[name]) for name in expected} == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("case", REFERENCE["seedling"])
def test_seedlings_and_compensation_points(case):
    for openness, chance in case["establishment"].items():
        assert tree(lma=case["lma"], openness=openness).establishment == pytest.approx(chance, rel=1e-8)
    assert tree(lma=case["lma"]).seedling_height == pytest.approx(case["height"], rel=1e-8)
    for height, key in ((0, "compensation_openness"), (10, "compensation_openness_at_10m")):
        assert tree(lma=case["lma"], height=height).compensation_openness == pytest.approx(case[key], rel=1e-6)


@settings(max_examples=20)
@given(st.floats(-2, 0.4), st.floats(-9, 1), st.floats(0.1, 0.9), st.floats(100, 1200))
def test_a_seedling_weighs_as_much_as_its_seed(log_lma, log_seed, a_l2, rho):
    run = eco.load("forest", variant="tree", lma=10**log_lma, omega=10**log_seed, a_l2=a_l2, rho=rho).begin(seed=0)
    assert run.mass_leaf + run.mass_sapwood + run.mass_bark + run.mass_root == pytest.approx(10**log_seed, rel=1e-10)


def test_mortality_follows_wood_density_and_never_overflows():
    assert tree(rho=304, B_d=2, d_1=0).mortality == pytest.approx(0.04)
    assert 1e100 < tree(height=500, openness=0, d_2=1e4).mortality < math.inf


@pytest.mark.parametrize("case", REFERENCE["lone_tree"]["cases"])
def test_the_life_of_a_lone_tree(case):
    life = eco.simulate(eco.load("forest", variant="lone-tree", openness=case["openness"]), times=case["t"])
    for name in ("height", "survival", "mass_heartwood", "expected_offspring"):
        np.testing.assert_allclose(life[name], case[name], rtol=1e-5, atol=1e-9 * (name == "expected_offspring"))


def test_a_tree_of_the_stand_converges_on_the_lone_tree_at_second_order():
    case, errors = REFERENCE["lone_tree"]["cases"][0], []
    for dt in (0.25, 0.125):
        trees = eco.simulate(eco.load("forest", trees_per_ha=4, dt=dt, **IMMORTAL), 10).isel(time=-1)
        errors.append(
            [trees.top_height / case["height"][1] - 1, 2500 * trees.heartwood_kg_m2 / case["mass_heartwood"][1] - 1]
        )
    assert np.abs(errors[0]).max() < 0.005
    np.testing.assert_allclose(np.divide(*errors), 4, rtol=0.2)


@pytest.mark.parametrize("opacity", ["soft", "hard"])
@pytest.mark.parametrize("shift", [(0, 0), (17.3, 48.9)])
def test_five_trees_shade_across_the_edge(opacity, shift):
    case = REFERENCE["shading"]
    x, y, height = np.transpose(case["trees_x_y_height"])
    trees = planted((x + shift[0]) % 50, (y + shift[1]) % 50, height, opacity=opacity).trees()
    np.testing.assert_allclose(trees["crown_radius"], case["crown_radius"], rtol=case["rtol"])
    np.testing.assert_allclose(trees["openness"], case[f"openness_{opacity}"], rtol=case["rtol"])


def test_a_small_crown_under_a_tall_one_and_equal_crowns():
    assert planted([5, 5.5], [5, 5], [18, 1]).light == pytest.approx([1, math.exp(-1)])
    assert planted([5, 5], [5, 5], [18, 18], opacity="hard").light.tolist() == [1, 1]
    assert planted([5, 9], [5, 5], [18, 18], opacity="hard", mean_field=True).light.tolist() == [1, 1]


def lens(a, b, d):
    if d >= a + b or d <= abs(a - b):
        return math.pi * min(a, b) ** 2 * (d <= abs(a - b))
    first, second = (math.acos((d * d + r * r - s * s) / (2 * d * r)) for r, s in ((a, b), (b, a)))
    return a * a * (first - math.sin(2 * first) / 2) + b * b * (second - math.sin(2 * second) / 2)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from(["soft", "hard"]), st.integers(1, 3), st.integers(0, 3))
def test_light_equals_a_sum_over_all_pairs(seed, opacity, layers, patches):
    random, side, count = np.random.default_rng(seed), 15, 25
    (x, y), height = random.uniform(0, side, (2, count)), random.uniform(2, 20, count)
    space = {"mean_field": True, "patches": patches} if patches else {}
    run = planted(x, y, height, side=side, opacity=opacity, layers=layers, **space)
    area = (height / 5.44) ** (1 / 0.306)
    if patches:
        home = x * patches // side * patches + y * patches // side
        leaves = (home[:, None] == home) * area * (patches / side) ** 2
    else:
        radius, apart = np.sqrt(area / 2 / math.pi), run.world.distance(x[:, None], y[:, None], x, y)
        leaves = 2 * np.vectorize(lens)(radius[:, None], radius, apart) / (area[:, None] / 2)
    np.fill_diagonal(leaves, 0)
    tops = np.outer((1 - np.sqrt(np.arange(layers) / layers)) ** (1 / 12), height)
    soft = (1 - np.minimum(tops[:, :, None] / height, 1) ** 12) ** 2
    hard = (tops[:, :, None, None] < tops.T).mean(axis=-1)
    light = np.exp(-0.5 * (leaves * (soft if opacity == "soft" else hard)).sum(axis=-1))
    np.testing.assert_allclose(run.light / (run.light + run.p.p2), (light / (light + run.p.p2)).mean(axis=0), rtol=1e-7)


def test_seeds_cast_no_shade_and_ground_light_shows_the_crowns():
    run = planted([25], [25], [18])
    crown = np.hypot(*(each - 25 for each in run.world.centres(32))) < REFERENCE["shading"]["crown_radius"][0]
    np.testing.assert_allclose(run.ground_light(), np.where(crown, math.exp(-1), 1))
    pair = np.array([5.0, 5.0]), np.array([5.0, 5.0]), np.array([0.3, 0.4]), np.array([1e-4, 2e-4])
    assert run.openness_of(*pair, standing=1).tolist() == [[1, 1]]


def test_shifting_every_tree_shifts_the_whole_history():
    (x, y), ends = np.random.default_rng(1).uniform(0, 25, (2, 60)), []
    for shift in (0, 11.7):
        run = planted((x + shift) % 25, (y - shift) % 25, np.linspace(1, 17, 60), p_mut=0.2, **SMALL)
        for _ in range(80):
            run.step()
        trees = run.trees()
        ends.append([(trees["x"] - shift) % 25, (trees["y"] + shift) % 25, trees["height"], trees["lma"]])
    assert len(ends[0][0]) > 100
    np.testing.assert_allclose(*ends, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    "regime",
    [{"radius": 5, "p_kill": 1},
     *(pytest.param(each, marks=pytest.mark.slow) for each in (
         {"radius": 12.5, "p_kill": 0.1}, {"radius": 0.3, "p_kill": 0.6},
         {"mean_field": True, "p_kill": 0.5}, {"mean_field": True, "patches": 3}))],
)  # fmt: skip
def test_survival_under_any_regime_follows_the_intensity(regime):
    values = IMMORTAL | regime | {"side": 25, "intensity": 0.2, "dt": 1}
    left = swept(values, ["trees_per_ha"], until=5, tail=1, replicates=200).trees_per_ha.sel(stat="final")
    assert_mean(left / (62 / 0.0625), math.exp(-1))


@pytest.mark.slow
def test_gaps_kill_neighbours_together():
    """Two trees both escape a Poisson rain of discs with the chance exp(-rate * area of the union of their discs)."""
    run, both = eco.load("forest", rate=0.01, dt=1, side=20, **IMMORTAL).begin(seed=0), []
    for _ in range(2000):
        run.populate([19, 2], [1, 1], [1, 1])
        run.step()
        both.append(run.standing == 2)
    assert_mean(both, math.exp(-0.01 * (2 * math.pi * 25 - lens(5, 5, 3))))


@pytest.mark.slow
def test_natural_deaths_follow_the_lone_trees_survival():
    left = swept({"k": 0, "thin": 0}, ["trees_per_ha"], until=20, tail=1, replicates=20).trees_per_ha
    assert_mean(left.sel(stat="final") / 1000, REFERENCE["lone_tree"]["cases"][0]["survival"][2])


def test_the_number_dispersal_and_mutation_of_seeds():
    run, counts = eco.load("forest", thin=0.02, side=200, sigma_disp=4, p_mut=0.3, d_0=0, d_1=0).begin(seed=0), []
    seeds = {name: [] for name in ("x", "y", "lma", "h_mat", "k_l", "height")}
    for _ in range(400):
        run.populate([1, 100], [199, 100], [16, 5])
        run.step()
        counts.append(len(run.plants) - 2)
        for name, values in seeds.items():
            values.extend(run.plants[name][2:])
    x, y, lma, h_mat, k_l, height = map(np.array, seeds.values())
    expected = 11006.64813 * 0.25 * 0.02 * 0.25
    assert_mean(counts, expected)
    assert_mean((np.array(counts) - expected) ** 2, expected)
    for steps in ((x - 1 + 100) % 200 - 100, (y - 199 + 100) % 200 - 100):
        assert stats.kstest(steps, "norm", (0, 4)).pvalue > 0.003
    changes = np.log([lma / run.p.lma, h_mat / run.p.h_mat])
    assert_mean(changes != 0, 0.3)
    assert_mean((changes != 0).all(axis=0), 0.09)
    assert stats.kstest(changes[changes != 0], "norm", (0, 0.1)).pvalue > 0.003
    np.testing.assert_allclose(k_l, 0.4565855 * (lma / 0.1978791) ** -1.71)
    assert height[lma.argmax()] == pytest.approx(float(tree(lma=lma.max()).seedling_height))


def test_the_last_seeds_rescue_a_stand_and_establish_by_their_chance():
    run, shares = eco.load("forest", thin=0.2, a_0=1, rate=1, side=20).begin(seed=0), []
    for _ in range(200):
        run.populate([1], [1], [16])
        run.step()
        shares.append(run.standing / (11006.64813 * 0.25 * 0.2 * 0.25))
    odds = (1 / REFERENCE["seedling"][1]["establishment"]["1"] - 1) * (1 / 0.1) ** 2
    assert_mean(shares, 1 / (1 + odds))


def test_sums_over_trees_equal_the_table_of_single_trees():
    cases = [each for each in REFERENCE["single_tree"]["cases"] if each["openness"] == 1 and not each["traits"]]
    run = planted(np.arange(5) * 10, np.zeros(5), [each["height"] for each in cases], rate=10, **IMMORTAL)
    live = sum(value for each in cases for key, value in each.items() if key.startswith("mass_"))
    assert run.live_mass_kg_m2() * 2500 == pytest.approx(live)
    assert run.lai() * 2500 == pytest.approx(sum(each["leaf_area"] for each in cases))
    assert (run.lai_map().mean(), run.stem_map().mean()) == pytest.approx((run.lai(), 20))
    assert (run.trees_over_10m_per_ha(), run.top_height()) == (8, 20)
    felled = eco.load("forest", p1=0, rate=10, **IMMORTAL).begin(seed=0)
    felled.populate(np.arange(5) * 10, np.zeros(5), [each["height"] for each in cases])
    felled.step()
    assert felled.felled_kg_m2() * 2500 == pytest.approx(sum(each["mass_sapwood"] for each in cases))


def test_trees_placed_at_random_have_a_pair_correlation_of_one():
    random, run, found = np.random.default_rng(1), eco.load("forest", side=15).begin(seed=0), []
    for _ in range(100):
        run.populate(*random.uniform(0, 15, (2, 40)), 11)
        found.append(run.pair_correlation())
    found = np.array(found)
    assert np.isnan(found[:, 7:]).all()
    assert (np.abs(found[:, :7].mean(axis=0) - 1) < 3.5 * stats.sem(found[:, :7])).all()


def test_mean_ground_light_under_random_crowns_follows_the_boolean_model():
    random, run, found = np.random.default_rng(2), eco.load("forest").begin(seed=0), []
    for _ in range(40):
        run.populate(*random.uniform(0, 50, (2, 100)), 18)
        found.append(run.ground_light().mean())
    covered = math.pi * REFERENCE["shading"]["crown_radius"][0] ** 2 / 2500
    assert_mean(found, (1 - covered * (1 - math.exp(-1))) ** 100)


@pytest.mark.slow
@pytest.mark.parametrize("case", REFERENCE["stand"]["cases"])
def test_stands_are_like_those_of_a_separate_implementation(case):
    expected = {name: each["mean"] for name, each in case.items() if name != "disturbance"}
    found = swept(case["disturbance"] or {}, list(expected), replicates=5).sel(stat="mean")
    assert {name: float(found[name].mean()) for name in expected} == pytest.approx(expected, rel=0.1)


@pytest.mark.slow
def test_halving_the_step_changes_little():
    means = swept({}, ["lai", "live_mass_kg_m2"], {"dt": [0.25, 0.125]}, replicates=3).sel(stat="mean")
    for name in ("lai", "live_mass_kg_m2"):
        np.testing.assert_allclose(*means[name].mean("replicate"), rtol=0.01)


def test_replicates_differ_and_repeat_for_any_number_of_workers():
    values = SMALL | {"disturbance": "gaps", "p_mut": 0.2}
    one, three = (swept(values, ["lai", "mean_lma"], until=40, replicates=3, workers=n) for n in (1, 3))
    assert one.equals(three)
    assert len(set(one.lai.sel(stat="final").values)) == 3


def test_a_run_depends_neither_on_looks_nor_on_pickling():
    model = eco.load("forest", lma=[0.1, 0.3], disturbance="gaps", **SMALL)
    watched = eco.simulate(model, 40, seed=2)
    alone = eco.simulate(pickle.loads(pickle.dumps(model)), times=[40], outputs="lai", seed=2)
    assert watched.lai[-1] == alone.lai[-1] > 0
    np.testing.assert_allclose(watched.species_lai.sum("species"), watched.lai)


def test_species_keep_their_traits_and_start_by_their_shares():
    run = eco.load("forest", species="ash, oak", lma=[0.1, 0.3], h_mat={"oak": 12}, share=[3, 1], side=20).begin(seed=0)
    assert run.species_per_ha().tolist() == pytest.approx([750, 250])
    for _ in range(100):
        run.step()
    trees = run.trees()
    assert len(trees["x"]) > 40
    assert set(zip(trees["species"], trees["lma"], trees["h_mat"], strict=True)) == {(0, 0.1, 16.5958691), (1, 0.3, 12)}


def test_tables_of_species_and_stems_are_kept_in_the_recipe(tmp_path):
    species, stems, result = (tmp_path / name for name in ("species.csv", "stems.csv", "run.nc"))
    species.write_text("Species;LMA;h_mat\nash;0,1;12\noak;0,3;17\n")
    stems.write_text("x,y,height,species\n1,1,18,oak\n1.5,1,1,ash\n")
    files = ["--species-table", str(species), "--stems", str(stems)]
    assert main(["simulate", "forest", *files, "--until", "3", "--seed", "1", "-o", str(result)]) == 0
    species.unlink()
    stems.unlink()
    run = eco.rerun(result)
    assert run.trees_lma[0, :2].values.tolist() == [0.3, 0.1]
    assert run.trees_openness[0, :2].values == pytest.approx([1, math.exp(-1)])


def test_columns_and_rows_of_stems_can_be_named():
    census = {"gx": [1, 2, 3], "y": [1, 1, 1], "H": [5, 6, 7], "height": [0, 0, 0], "year": [2000, 2010, 2010]}
    model = eco.load("forest", stems=census, columns={"x": "gx", "height": "H"}, where="year=2010")
    run = eco.rerun(eco.simulate(model, 1, seed=1))
    assert (run.trees_x[0, :2].values.tolist(), run.trees_height[0, :2].values.tolist()) == ([2, 3], [6, 7])


def test_species_of_stems_are_not_dropped_silently():
    with pytest.warns(eco.EcotoneWarning, match="all stems get the same traits"):
        eco.load("forest", stems={"x": [1], "y": [1], "height": [2], "species": ["oak"]})


def test_a_rerun_has_the_same_maps_and_disturbances():
    first = eco.simulate(eco.load("forest", rate=0.001, p_mut=0.1, **SMALL), 25, frames=2, seed=3)
    again = eco.rerun(first)
    assert again.equals(first) and again.attrs["shown"] == first.attrs["shown"]


def test_rate_and_intensity_follow_each_other():
    by_rate = eco.load("forest", rate=0.001, radius=4, p_kill=0.5, **SMALL)
    assert by_rate.values["intensity"] == pytest.approx(0.008 * math.pi)
    assert eco.load("forest", disturbance="wind").values["rate"] == pytest.approx(0.03 / (40 * math.pi))
    varied = swept(SMALL | {"disturbance": "gaps"}, ["felled_kg_m2"], {"rate": [0, 0.01]}, until=5)
    assert (varied.felled_kg_m2.sel(stat="final") > 0).values.ravel().tolist() == [False, True]
    with pytest.raises(eco.InputError, match="either rate or intensity"):
        eco.simulate(by_rate.replace(intensity=0), 1)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"side": 8}, "A crown is .* m wide, more than half of side"),
        ({"side": 30, "disturbance": "wind"}, "radius must be at most half of side"),
        ({"rate": 0.001, "intensity": 0.5}, "either rate or intensity"),
        ({"intensity": 0.1, "p_kill": 0}, "rate must be a finite number"),
        ({"intensity": 1, "radius": 0.001}, "limit is 1,000,000 disturbances"),
        ({"dt": 2}, "dt must be at most 1"),
        ({"where": "year=1"}, "need that file"),
        ({"stems": {"x": [6], "y": [1], "H": [2]}, "columns": "height=h2"}, "no column 'h2'"),
        ({"stems": {"x": [6], "y": [1], "H": [2]}, "columns": "height=H,x=H"}, "cannot be both"),
        ({"side": 1e5}, "limit is 5,000,000 individuals"),
        ({"lma": [0.1, 0.2], "h_mat": [5, 6, 7]}, "h_mat takes one number or 2"),
        ({"species": "oak,oak"}, "name of its own"),
        ({"species": 0}, "number above 0"),
        ({"species": 10**9}, "limit is 1,000 species"),
        ({"species": 2, "share": 0}, "share must be above 0"),
        ({"species": 2, "variant": "tree"}, "describe a stand"),
        ({"species_table": {"lma": [0.1, -1], "h_mat": [5, 6]}}, "lma must be above 0, not -1"),
        ({"stems": {"x": [6], "y": [1], "height": [1800]}}, "height is in metres"),
        ({"stems": {"x": [60], "y": [1], "height": [2]}}, "between 0 and side"),
        ({"stems": {"x": [6], "y": [1], "height": [2]}, "trees_per_ha": 500}, "cannot be set with them"),
        ({"stems": {"x": [6], "y": [1], "height": [2]}, "species": 2}, "need a column species"),
        ({"stems": {"x": [6], "y": [1], "height": [2], "species": ["elm"]}, "species": "ash,oak"}, "no species 'elm'"),
    ],
)
def test_bad_input_is_refused_by_name(values, message):
    with pytest.raises(eco.InputError, match=message):
        eco.simulate(eco.load("forest", **values), 30, seed=1)


def test_extinction_keeps_the_history():
    run = eco.simulate(eco.load("forest", intensity=0.5, **SMALL), 100, seed=1)
    assert run.attrs["status"] == "extinct"
    assert run.time[-1] < 100 and run.lai.max() > 0 and run.lai[-1] == 0 and run.felled_kg_m2[-1] > 0


@pytest.mark.slow
def test_too_many_seeds_stop_the_run():
    with pytest.raises(eco.ComputationError, match="Runaway growth"):
        eco.simulate(eco.load("forest", thin=1, omega=1e-9, h_mat=1, f2=0, dt=1, trees_per_ha=1e5), 50, outputs="lai")


def test_photosynthesis_and_disturbance_can_follow_a_series():
    darkening = {"p1": {"time": [0, 10, 10.1, 20], "p1": [151, 151, 0, 0]}}
    darkened = eco.simulate(eco.load("forest", forcing=darkening, **IMMORTAL, **SMALL), times=[10, 20], seed=1)
    assert darkened.top_height[0] == darkened.top_height[1] == pytest.approx(9.9, rel=0.01)
    storm = {"rate": {"time": [0, 10, 10.1, 20], "rate": [0, 0, 0.01, 0.01]}}
    felled = eco.simulate(eco.load("forest", forcing=storm, **SMALL), times=[10, 20], seed=1).felled_kg_m2
    assert felled[0] == 0 < felled[1]


@pytest.mark.slow
def test_fit_finds_the_lma_behind_a_growth_curve():
    case = REFERENCE["lone_tree"]["cases"][0]
    data = {"time": case["t"][:3], "height": case["height"][:3]}
    fit = eco.fit(eco.load("forest", variant="lone-tree", lma=0.3), data, {"lma": (0.1, 0.5)}, starts=1, workers=1)
    assert fit.estimate.sel(parameter="lma") == pytest.approx(0.1978791, rel=1e-4)


@pytest.mark.slow
def test_fit_finds_the_intensity_behind_a_decline():
    times = np.arange(1, 7)
    data = {"time": times, "trees_per_ha": 1000 * np.exp(-0.2 * times)}
    model = eco.load("forest", intensity=0.05, radius=2, dt=1, **IMMORTAL)
    fit = eco.fit(model, data, {"intensity": (0.01, 0.6)}, starts=2, replicates=16, seed=1, workers=1)
    assert fit.estimate.sel(parameter="intensity") == pytest.approx(
        0.2, abs=0.015
    )  # the mean of 16 runs has an SE of 0.005


@pytest.mark.slow
def test_optimize_finds_a_harvest_between_none_and_too_much():
    model = eco.load("forest", radius=2, side=25, dt=1)
    options = {"until": 80, "replicates": 2, "seed": 1, "workers": 1}
    best = eco.optimize(model, {"intensity": [0, 0.05, 0.6]}, maximize="final(felled_kg_m2)", **options)
    assert best.best.item() == 0.05


def test_coarsen_finds_less_noise_in_larger_windows():
    found = eco.coarsen(eco.load("forest", disturbance="gaps", **SMALL), until=80, outputs="lai_map", seed=1)
    assert (np.diff(found["noise"].values.ravel()) < 0).all()


@pytest.mark.slow
def test_the_study_of_one_tree():
    numbers = eco.study("forest", "tree", workers=1)["tree"].numbers
    assert numbers["height"] == pytest.approx([9.89969, 16.56], rel=1e-5)
    assert numbers["fastest_lma"][1] == pytest.approx(0.09016, rel=0.01)


@pytest.mark.parametrize(("share", "verdict"), [(0.2, "oak taking over"), (0.7, "coexistence open")])
def test_only_a_species_that_is_still_rare_can_fail_to_invade(share, verdict):
    early, gains = (
        Replicated({"regime": {"calm": {}}}, {"ash": np.full((1, 4), ash), "oak": np.full((1, 4), oak)})
        for ash, oak in ((share, 0.1), (-0.1, 0.1))
    )
    assert verdict in coexistence._invasion(early, gains, "calm", ["ash", "oak"])


@pytest.mark.slow
@pytest.mark.parametrize("name", [each.name for each in STUDIES[1:]])
def test_studies_of_the_stand(name):
    report = eco.study("forest", name, workers=1, side=40, dt=1, thin=4e-5)
    assert report[name].findings and not any("nan" in each.split() for each in report[name].findings)
    assert "<img" in report.html()


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("regimes", {"intensity": 0.1}, "sets intensity itself"),
        ("regimes", {"side": 30}, "at least 40 m"),
        ("evolution", {"p_mut": 0}, "needs mutation"),
        ("coexistence", {"lma": 0.3}, "for each species"),
        ("robustness", {"variant": "tree"}, "about a stand"),
    ],
)
def test_studies_that_do_not_fit_say_why(name, values, message):
    with pytest.raises(eco.InputError, match=message):
        eco.study("forest", name, **values)
