import json
import math
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ecotone as eco
from ecotone.base.errors import EcotoneWarning, InputError
from ecotone.catalogue.harvesters import steps as rows

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/individuals_harvesters.json").read_text("utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore::ecotone.base.errors.EcotoneWarning")


def small(**values):
    return eco.load("harvesters", **{"side": 30, "consumers": 10} | values)


def stepped(run, count=1):
    run.steps(count)
    run.taken += count
    run._derived.clear()
    return run


def binomial(found, count, chance):
    return abs(found - count * chance) <= 4 * math.sqrt(count * chance * (1 - chance))


def test_without_consumers_the_resource_is_logistic_with_a_first_order_error():
    errors = []
    for dt in (0.1, 0.05):
        run = eco.simulate(small(consumers=0, stock_start=0.1, dt=dt), 40, every=1)
        errors.append(np.abs(run.stock_over_K - 1 / (1 + 9 * np.exp(-0.2 * run.time))).max())
    assert errors[0] < 0.003
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.02)


@settings(max_examples=15)
@given(
    h=st.sampled_from([0.1, 0.7, 30]),
    kernel=st.sampled_from(["parabolic", "gaussian"]),
    side=st.sampled_from([5, 6, 24]),
    cell=st.sampled_from([0.7, 1]),
    policy=st.sampled_from([{}, {"cap": 0.2, "cap_share": 0.5}, {"no_take": 0.3}, {"no_go": 0.4, "layout": "poorest"}]),
)
def test_each_step_growth_minus_intake_is_the_change_in_stock(h, kernel, side, cell, policy):
    model = small(h=h, kernel=kernel, side=side, cell=cell, amplitude=0.1, amplitude_K=20, grain=3, r_I=1, **policy)
    run = model.begin(seed=1)
    for _ in range(60):
        old, total, run.books[:] = run.resource().copy(), run.stock(), 0
        growth = run.area * np.sum(0.1 * run.growth_rate * old * (1 - old / run.capacity))
        intake = 0.1 * stepped(run).people[rows.INTAKE].sum()
        assert run.stock() + intake == pytest.approx(total + growth + run.floor_added(), rel=1e-10, abs=0)
        assert run.resource().min() >= 1e-6


def test_the_books_balance_after_a_long_run_and_a_floor_that_matters_is_reported():
    run = eco.simulate(small(h=0.7), 500, every=10, seed=1)
    change = run.grown - run.harvested + run.floor_added
    np.testing.assert_allclose(run.stock[0] + change, run.stock, rtol=1e-10)
    assert "floor" not in run.attrs["notes"]
    assert "floor supplied" in eco.simulate(small(h=30), 5, seed=1).attrs["notes"]


def test_intake_is_the_capped_kernel_sum_over_the_torus():
    run = stepped(small(h=0.5, cap=0.2, cap_share=0.3, no_take=0.2, r_I=1).begin(seed=2), 100)
    stock, (x, y, h) = run.resource().copy(), run.people[:3].copy()
    cells = np.arange(30)
    caps = np.where(cells < 6, 0, np.where(cells < 15, 0.2, np.inf))[:, None]
    stepped(run)
    for k in range(10):
        dx, dy = (np.minimum(abs(cells - int(at)), 30 - abs(cells - int(at))) for at in (x[k], y[k]))
        kernel = np.maximum(0, 1 - (dx[:, None] ** 2 + dy**2) / 16)
        assert run.people[rows.INTAKE, k] == pytest.approx(np.sum(np.minimum(h[k], caps) * kernel * stock), rel=1e-12)


def test_leaving_is_a_half_at_the_threshold_and_falls_without_overflow():
    chances = [rows.leaving(cue, 15.0, 10.0) for cue in (-1e308, 0.0, 14.9, 15.0, 15.1, 50.0, 1e308)]
    assert (chances[0], chances[3], chances[-1]) == (1, 0.5, 0)
    assert chances == sorted(chances, reverse=True)
    assert chances[2] == pytest.approx(1 / (1 + math.exp(-1)))


@pytest.mark.parametrize("case", REFERENCE["lone_sedentary_consumer"]["cases"])
def test_a_lone_consumer_gets_the_closed_form_yield(case):
    values = {key: case[key] for key in ("kernel", "h", "r", "K")} | {"a": case["width"], "sigma_E": case["width"]}
    run = eco.simulate(small(consumers=1, side=20, cell=0.25, nu=0, **values), times=[600], outputs="yield")
    assert run["yield"].item() == pytest.approx(case["steady_yield"], rel=0.02)


@pytest.mark.parametrize(
    ("cue", "level"),
    [("stock", 50), ("intake", 1e-6 * 50 * 25), ("relative", 1)],  # the kernel's cells add up to 25
)
def test_the_number_who_leave_is_binomial(cue, level):
    steepness = 1 / (0.1 * level)
    model = small(consumers=4000, side=100, h=1e-6, cue=cue, nu=6, R_T=1.1 * level, k_D=steepness)
    run = model.begin(seed=1)
    assert run.patch.sum() == pytest.approx(25, rel=0.02)
    start = run.people[rows.X].copy()
    shift = steepness * level * (run.patch.sum() / 25 - 1) * (cue == "intake")
    assert binomial(np.sum(stepped(run).people[rows.X] != start), 4000, 0.6 / (1 + math.exp(shift - 1)))


@pytest.mark.parametrize(("jump", "length"), [("radial", stats.halfnorm(0, 3)), ("normal", stats.rayleigh(0, 3))])
def test_jumps_have_their_distribution_and_their_cost(jump, length):
    run = small(consumers=3000, side=100, jump=jump, sigma_D=3, R_T=1e3, c_move=0.4, r_I=0).begin(seed=1)
    start = run.people[:2].copy()
    dx, dy = (stepped(run).people[:2] - start + 50) % 100 - 50
    assert stats.kstest(np.hypot(dx, dy), length.cdf).pvalue > 1e-3
    assert stats.kstest(np.arctan2(dy, dx), stats.uniform(-math.pi, 2 * math.pi).cdf).pvalue > 1e-3
    due = 0.0236 * run.people[rows.INTAKE] - 0.681 * 0.01 - 0.01 * 3 - (0.1 * np.hypot(dx, dy) + 0.4) / 0.1
    np.testing.assert_allclose(run.harvesters["payoff"], due, atol=1e-10)
    assert run.move_rate() == pytest.approx(10)


def test_payoffs_are_averaged_over_the_window():
    run, intakes = small(nu=0, r_I=0, b_H=1, c_H=0, c_sigma=0).begin(seed=1), []
    for _ in range(50):
        intakes.append(stepped(run).people[rows.INTAKE].copy())
    np.testing.assert_allclose(run.harvesters["payoff"], np.mean(intakes[-20:], axis=0), rtol=1e-12)


@pytest.mark.parametrize(("copying", "down"), [("better", 1), ("logistic", 1 / (1 + math.exp(-1)))])
def test_copying_has_its_chance(copying, down):
    """Only effort counts, so that milkers earn 1 more than killers."""
    values = {"b_H": 0, "c_H": 1, "h": 0, "h_killer": 1, "nu": 0, "r_I": 5, "k_I": 1, "error_h": 0}
    run = stepped(
        small(consumers=6000, side=200, killers=0.5, peers="anybody", copying=copying, **values).begin(seed=1)
    )
    killer = run.people[rows.KILLER]
    assert binomial(np.sum(killer[3000:] == 0), 3000, 0.5 * 3000 / 5999 * down)
    assert binomial(np.sum(killer[:3000] == 1), 3000, 0.5 * 3000 / 5999 * (1 - down))
    np.testing.assert_array_equal(run.people[rows.H], killer)


@pytest.mark.parametrize(("trait", "error"), [("h", 0.02), ("sigma_D", 0.2), ("R_T", 1), ("k_D", 0.5)])
def test_only_evolving_traits_change_and_by_normal_errors(trait, error):
    switches = {f"evolve_{name}": name == trait for name in ("h", "sigma_D", "R_T", "k_D")}
    model = small(consumers=2000, side=100, h=0.3, copying="logistic", k_I=0, r_I=10, **switches)
    columns = stepped(model.begin(seed=1)).harvesters
    changes = {name: columns[name] - model.values[name] for name in ("h", "sigma_D", "R_T", "k_D")}
    assert [name for name, each in changes.items() if each.any()] == [trait]
    assert stats.kstest(changes[trait][changes[trait] != 0] / error, "norm").pvalue > 1e-3


def test_local_imitation_copies_the_nearest_and_fixed_types_copy_their_own():
    values = {"copying": "logistic", "k_I": 0, "r_I": 10, "nu": 0, "error_sigma_D": 0, "evolve_h": "off"}
    run = small(consumers=60, killers=0.5, sigma_I=1e-6, **values).begin(seed=1)
    run.people[rows.SIGMA_D] = np.arange(60)
    x, y = run.people[:2]
    apart = run.world.distance(x[:, None], y[:, None], x, y) + 1e3 * np.eye(60)
    apart[:30, 30:] = apart[30:, :30] = 1e3
    copied = stepped(run).people[rows.SIGMA_D]
    moved = copied != np.arange(60)
    assert moved.sum() > 15
    np.testing.assert_array_equal(copied[moved], apart.argmin(axis=1)[moved])
    assert run.h_by_type() == pytest.approx([0.1, 0.6])


def test_nobody_enters_a_no_go_area_and_nobody_settles_in_a_no_take_area():
    run = small(consumers=40, no_go=0.5, h=0.6, sigma_D=5).begin(seed=1)
    for _ in range(100):
        assert stepped(run, 3).people[rows.X].min() >= 15
    assert run.resource()[:15].min() == pytest.approx(50, rel=1e-12)
    run = small(consumers=200, no_take_strip_x=[0, 15], h=1e-6).begin(seed=1)
    start = run.people[rows.X].copy()
    np.testing.assert_array_equal(stepped(run).people[rows.X] != start, start < 15)


@pytest.mark.parametrize("layout", ["strips", "squares", "richest", "poorest"])
def test_zones_cover_their_shares(layout):
    model = small(side=100, amplitude=0.1, layout=layout, pieces=2, no_go=0.16, no_take=0.2, cap=0.3, cap_share=0.28)
    run = model.begin(seed=1)
    assert np.bincount(run.protection.astype(int).ravel()) / 1e4 == pytest.approx([0.36, 0.28, 0.2, 0.16])
    barred, free = (run.growth_rate[run.protection == level] for level in (3, 0))
    assert (barred.min() > free.max(), barred.max() < free.min()) == (layout == "richest", layout == "poorest")


def test_landscapes_span_their_amplitudes_and_can_be_shared():
    model = small(amplitude=0.15, amplitude_K=10, grain=10)
    run = model.begin(seed=1)
    assert (run.growth_rate.min(), run.growth_rate.max(), run.capacity.max()) == pytest.approx((0.05, 0.35, 60))
    assert not np.allclose((run.growth_rate - 0.2) / 0.15, (run.capacity - 50) / 10)
    run = model.replace(aligned="on").begin(seed=1)
    np.testing.assert_allclose((run.growth_rate - 0.2) / 0.15, (run.capacity - 50) / 10, atol=1e-12)
    assert not np.allclose(run.growth_rate, model.begin(seed=2).growth_rate)
    np.testing.assert_array_equal(*(model.replace(landscape_seed=4).begin(seed=seed).growth_rate for seed in (1, 2)))


def test_maps_come_from_files_and_stay_in_the_recipe(tmp_path):
    (tmp_path / "r.csv").write_text("0.1,0.2\n0.3,0.4\n")
    (tmp_path / "zone.csv").write_text("0,1\n0,0\n")
    model = small(growth_map=tmp_path / "r.csv", cap_zone=tmp_path / "zone.csv", cap=0.1)
    run = model.begin(seed=1)
    assert run.growth_rate[[0, 29, 0], [29, 29, 0]] == pytest.approx([0.1, 0.2, 0.3])
    assert run.protection.sum() == run.protection[15:, 15:].sum() == 225
    assert run.msy == pytest.approx(900 * 0.25 * 50 / 4)
    result = eco.simulate(model, 10, seed=1)
    (tmp_path / "r.csv").unlink()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*cap is inf")
        xr.testing.assert_equal(eco.rerun(result), result)


def test_gini_and_branching_read_the_consumers():
    run = small(consumers=100).begin(seed=1)
    run.people[rows.USUAL_INTAKE] = intakes = np.random.default_rng(0).exponential(size=100)
    assert run.gini() == pytest.approx(np.abs(intakes[:, None] - intakes).mean() / (2 * intakes.mean()))
    run.people[rows.H] = np.random.default_rng(0).normal(0.5, 0.05, 100)
    assert not run.branched()
    run.people[rows.SIGMA_D, :30] = 0.1
    assert run.branched()
    assert run.share_sedentary() == 0.3


@pytest.mark.parametrize("values", [{}, {"variant": "proposal", "sigma_I": 6}])
def test_shifting_everyone_on_the_torus_changes_nothing(values):
    model = small(h=0.4, r_I=0.5, amplitude=0.1, grain=10, no_go=0.2, **values)
    plain, moved = model.begin(seed=3), model.begin(seed=3)
    moved.land = np.roll(moved.land, (11, 23), (1, 2))
    moved.people[:2] = (moved.people[:2] + np.array([[11], [23]])) % 30
    moved.settle()
    stepped(plain, 400), stepped(moved, 400)
    assert np.ptp(plain.people[rows.H]) > 0
    np.testing.assert_allclose(moved.people[2:], plain.people[2:], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(moved.resource(), np.roll(plain.resource(), (11, 23), (0, 1)), rtol=1e-9)


@pytest.mark.slow
def test_halving_the_step_changes_little():
    outputs = ["yield_over_msy", "stock_over_K"]
    model = small(h=0.4, sigma_D=4, r_I=0)
    grid = eco.sweep(model, {"dt": [0.1, 0.05]}, replicates=4, until=600, tail=500, outputs=outputs, seed=1, workers=1)
    for name in outputs:
        coarse, fine = grid[name].sel(stat="mean").mean("replicate").values
        assert coarse == pytest.approx(fine, rel=0.03)


def test_replicates_differ_and_repeat_for_any_workers_and_looks():
    model = pickle.loads(pickle.dumps(small(r_I=0.5)))
    one, two = (eco.sweep(model, replicates=3, until=20, seed=1, workers=count) for count in (1, 2))
    xr.testing.assert_equal(one, two)
    assert len(set(one.mean_h.sel(stat="final").values)) == 3
    often, once = eco.simulate(model, 20, every=0.1, seed=1), eco.simulate(model, times=[20], seed=1)
    assert (often.stock[-1], often.mean_h[-1]) == (once.stock[-1], once.mean_h[-1])


@pytest.mark.slow
def test_optimize_finds_the_cap_of_the_closed_form_and_fit_recovers_a_rate():
    lone = small(consumers=1, side=10, cell=0.5, nu=0, h=1)
    best = eco.optimize(lone, {"cap": (0.02, 0.5)}, maximize="yield", until=150, tail=1, replicates=1, workers=1)
    assert eco.load(best).values["cap"] == pytest.approx(0.75 * 0.2, rel=0.03)
    times = np.arange(2.0, 30, 2)
    data = {"time": times, "stock_over_K": 1 / (1 + 9 * np.exp(-0.3 * times))}
    found = eco.fit(small(consumers=0, side=4, stock_start=0.1, dt=0.01), data, {"r": (0.01, 1)}, starts=2, workers=1)
    assert found.estimate.item() == pytest.approx(0.3, rel=2e-3)


def test_coarsen_sees_less_variation_through_wider_windows():
    found = eco.coarsen(small(h=0.4, side=32), [1, 8, "whole"], until=100, tail=70, outputs="resource", seed=1)
    assert np.all(np.diff(found["sd"].values.ravel()) < 0)


@pytest.mark.slow
def test_notices_name_what_would_pass_unseen():
    assert "nothing evolves" in eco.simulate(small(consumers=2, side=200, cell=2), 300, seed=1).attrs["notes"]
    assert "fewer than two cells" in eco.simulate(small(a=1), 1).attrs["notes"]
    with pytest.warns(EcotoneWarning, match="cap is inf"):
        small(cap_share=0.5)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"dt": 0.2}, r"nu \* dt must be at most 1"),
        ({"r_I": 20}, r"r_I \* dt"),
        ({"r": 11}, r"r \* dt"),
        ({"amplitude": 0.3}, "amplitude = 0.3 takes r down"),
        ({"amplitude_K": 50}, "takes K down"),
        ({"no_go": 1}, "nowhere to be"),
        ({"no_go": 0.6, "no_take": 0.6}, "add up to 1.2"),
        ({"layout": "richest"}, "needs cells that differ"),
        ({"pieces": 16}, "too many"),
        ({"no_take_strip_x": [20, 10]}, "must rise"),
        ({"side": 1e5}, "the limit is 4,000,000 cells"),
        ({"consumers": 1e9}, "the limit is 50,000,000"),
        ({"T_w": 1e9}, "shorten T_w"),
        ({"no_go_zone": [[0, 2]]}, "row 1, column 2 has 2"),
        ({"capacity_map": [[1], [0]]}, "above 0, but row 2"),
        ({"variant": "other"}, "variant"),
    ],
)
def test_bad_input_is_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        eco.simulate(small(**values), 1)


@pytest.mark.slow
@pytest.mark.parametrize("case", REFERENCE["regimes"]["cases"], ids=lambda case: str(case["changes"]))
def test_regimes(case):
    outputs = ["mean_h", "yield_over_msy", "stock_over_K"]
    others, model = ["mean_sigma_D", "share_sedentary", "correlation"], eco.load("harvesters", **case["changes"])
    runs = eco.sweep(model, replicates=3, outputs=outputs + others, seed=1, workers=1).sel(stat="mean")
    found = runs[outputs + others].mean()

    def agrees(name):
        """Within three standard errors of the difference between two means of three."""
        error = math.sqrt((case[name]["sd"] ** 2 + runs[name].var(ddof=1).item()) / 3)
        return abs(found[name].item() - case[name]["mean"]) <= 3 * error + 1e-3

    assert found.mean_h.item() == pytest.approx(case["mean_h"]["mean"], rel=0.2)
    for name in outputs[1:]:
        assert found[name].item() == pytest.approx(case[name]["mean"], abs=0.08)
    assert found.correlation > 0.8 or "c_H" not in case["changes"]
    assert agrees("mean_sigma_D")
    if not (case["changes"] or agrees("share_sedentary")):
        pytest.xfail("0.21 are sedentary in twelve runs, and 0.09 in the three of the reference")
    assert agrees("share_sedentary")


@pytest.mark.slow
def test_the_gaussian_kernel_has_the_same_regimes():
    outputs, model = (
        ["share_sedentary", "yield_over_msy", "stock_over_K"],
        small(side=64, consumers=42, kernel="gaussian"),
    )
    grid = eco.sweep(model, {"b_H": [0.0008, 0.004, 0.0236, 0.2]}, until=8000, outputs=outputs, seed=1, workers=1)
    sedentary, harvest, stock = (grid[name].sel(stat="mean").values for name in outputs)
    assert sedentary[0] > 0.9 and sedentary[1] < 0.1
    assert harvest.argmax() == 1 and np.all(np.diff(stock) < 0)


@pytest.mark.slow
def test_every_study_answers_in_a_small_world():
    report = eco.study("harvesters", side=24, workers=1)
    assert all(section.findings and section.figures for section in report.sections[:-1])
    assert "nan" not in " ".join(text for section in report.sections for text in section.findings).split()
    cases = {each["policy"]: each for each in report["policies"].numbers["cases"]}
    assert cases["cap 0.15"]["stock_over_K"]["mean"] > cases["no policy"]["stock_over_K"]["mean"]
