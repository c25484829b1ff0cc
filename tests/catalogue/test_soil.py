import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ecotone as eco
from ecotone.base.errors import EcotoneWarning, InputError
from ecotone.catalogue.soil import steps as rows
from ecotone.catalogue.soil.measured import read_jars, read_respiration
from ecotone.catalogue.soil.quantities import METRICS
from ecotone.catalogue.soil.studies.fits import accumulated

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/individuals_soil.json").read_text("utf-8"))
MECHANISMS = ("aggregates", "osmolytes", "community", "doc_accumulation")
NONE = dict.fromkeys(MECHANISMS, False)
CN = 1 / (0.06 / 15 + np.array([0.16, 0.42, 0.57]) / 150 + np.array([0.78, 0.52, 0.37]) / 5)
pytestmark = pytest.mark.filterwarnings("ignore::ecotone.base.errors.EcotoneWarning")


def small(**values):
    return eco.load("soil", **{"side": 12, "spinup": 4, "drought": 6, "moist": 2} | values)


def stepped(run, count=1):
    run.taken += run.steps(count)
    run._derived.clear()
    return run


def binomial(found, count, chance):
    return abs(found - count * chance) <= 4 * math.sqrt(count * chance * (1 - chance))


def finals(model, outputs, replicates, **options):
    grid = eco.sweep(model, replicates=replicates, outputs=outputs, tail=1, seed=1, workers=1, **options)
    return grid.sel(stat="final")


def carbon_and_nitrogen(run):
    pool = dict(zip(rows.ROWS, run.soil.grid, strict=True))
    rich, primary = pool["RN"] + pool["E_P"] + pool["E_RC"] + pool["E_RN"], pool["P"] + pool["A"]
    carbon = primary + pool["RC"] + rich + pool["DOC"] + pool["B"] + pool["O"]
    cells = pool["B"] / CN[pool["group"].astype(int)]
    return carbon.mean(), np.mean(
        primary / run.p.CN_P + pool["RC"] / 150 + rich / 5 + cells + pool["DON"] + pool["DIN"]
    )


@settings(max_examples=20)
@given(
    on=st.tuples(*[st.booleans()] * 4),
    side=st.sampled_from([1, 2, 3, 9]),
    changes=st.fixed_dictionaries(
        {},
        optional={
            key: st.sampled_from(values)
            for key, values in {
                **{"k_cat": [1e3], "u": [50], "phi": [1], "D": [0, 0.25], "CN_P": [3, 300], "p_invade": [1]},
                **{"DIN": [0], "DOC": [0], "k_E": [1], "leach": [1], "m": [0.1], "input": [0, 5], "dt": [0.5]},
                **{"w_rain": [0, 5], "unevenness": [2], "o": [0, 3], "drying": [1], "aggregate_share": [1]},
            }.items()
        },
    ),
)
def test_budgets_close_and_no_pool_is_ever_negative(on, side, changes):
    run = small(side=side, occupancy=0.7, **dict(zip(MECHANISMS, on, strict=True)), **changes).begin(seed=1)
    carbon, nitrogen = carbon_and_nitrogen(run)
    for _ in range(round(300 / run.dt)):
        assert stepped(run).soil.grid[: rows.GROUP].min() >= 0
    now = carbon_and_nitrogen(run)
    assert now[0] + run.co2_total() - run.C_input() == pytest.approx(carbon, rel=1e-10)
    assert now[1] + run.N_leached() - run.C_input() / run.p.CN_P == pytest.approx(nitrogen, rel=1e-10)
    assert max(abs(run.C_error()), abs(run.N_error())) < 1e-10


def test_the_groups_have_the_published_ratios():
    assert 1 / rows.cell_nitrogen.py_func(np.array(small().values["to_RC"])) == pytest.approx(
        [6.21, 9.03, 12.22], abs=5e-3
    )


def test_the_power_of_uptake():
    for size in (0.0, 1e-12, 0.3, 1.0, 7.99, 1e15):
        assert rows.two_thirds(size) == pytest.approx(size ** (2 / 3), rel=1e-13, abs=0)


def test_water_falls_geometrically_and_rain_restores_its_mean():
    model = small(side=60, spinup=0, drought=10)
    run = eco.simulate(model, 241, outputs=["w"], seed=1)
    np.testing.assert_allclose(run.w[:241], 0.6 * 0.99 ** np.arange(241), rtol=1e-12)
    assert run.w[240] == pytest.approx(0.053777, abs=1e-6)
    dry = run.w[240].item()
    hit = ((run.w[241].item() - 0.006) / 0.99 - dry) / ((0.6 - dry) / 0.3) * 3600
    assert hit == pytest.approx(round(hit), abs=1e-6)
    assert binomial(hit, 3600, 0.3)


def test_under_constant_moisture_the_switches_change_no_flux():
    outputs = ["co2_this_hour", "N_leached", "DOC", "B"]
    on, off = (eco.simulate(small(cycles=0, **each), 500, outputs=outputs, seed=1) for each in ({}, NONE))
    xr.testing.assert_equal(on, off)


@pytest.mark.parametrize("case", REFERENCE["single_site"]["cases"])
def test_single_sites(case):
    values = NONE | {name: case[name] for name in ("osmolytes", "doc_accumulation")}
    values |= {"side": 1, "occupancy": 1, "mix": np.eye(3)[case["group"] - 1], "mu": 0, "p_invade": 0}
    run = eco.simulate(eco.load("soil", spinup=1, drought=10, moist=4, w_rain=0, **values))
    for row in case["rows"]:
        found = run.sel(time=row["hour"])
        assert {key: found[key].item() for key in row if key != "hour"} | {"hour": row["hour"]} == pytest.approx(
            row, rel=1e-6
        )


@pytest.mark.parametrize(("group", "size"), [(0, 10), (1, 30), (2, 100)])
def test_deaths_are_binomial(group, size):
    run = small(side=80, occupancy=1, mix=np.eye(3)[group], mu=0.1, u=0, w=0.45, w_in=0.45).begin(seed=1)
    chance = (0.45 / 0.6) ** 2 * 0.1 * (10 / size) ** (1 / 3)
    assert binomial(6400 * stepped(run, 5).occupancy(), 6400, (1 - chance) ** 5)


def test_drought_kills_and_sends_to_sleep_and_moisture_wakes():
    dry = {"side": 80, "occupancy": 1, "mix": [0, 1, 0], "mu": 0, "w": 0.15, "w_in": 0.15, "osmolytes": False}
    run = stepped(small(m_dry=0.4, p_dorm=0.6, **dry).begin(seed=1))
    assert binomial(6400 * run.dormant(), 6400, 0.3 * (1 - 0.02))
    assert binomial(6400 * (run.occupancy() - run.dormant()), 6400, 0.7 * (1 - 0.2))
    asleep, run.soil.grid[rows.W] = 6400 * run.dormant(), 0.6
    assert binomial(6400 * stepped(run).dormant(), asleep, 0.8)


def test_osmolytes_halve_the_deaths_of_drought():
    run = small(side=80, occupancy=1, mix=[1, 0, 0], mu=0, w=0, w_in=0, m_dry=0.4).begin(seed=1)
    run.soil.grid[rows.OSMOLYTE] = 0.1 * run.soil.grid[rows.B]
    assert binomial(6400 * (1 - stepped(run).occupancy()), 6400, 0.2)


def test_daughters_go_to_the_eight_neighbours_alike_and_across_edges():
    run = small(side=180, occupancy=1, mix=[1, 0, 0], mu=0, m=0, w=0.45, w_in=0.45).begin(seed=1)
    grid = run.soil.grid
    grid[rows.GROUP], grid[rows.B] = rows.EMPTY, 0
    grid[rows.GROUP, ::3, ::3], grid[rows.B, ::3, ::3] = 0, 10
    counts = (stepped(run).soil.grid[rows.B] > 0).reshape(60, 3, 60, 3).sum(axis=(0, 2)).ravel()[1:]
    assert binomial(counts.sum(), 3600, (0.45 / 0.6) ** 2)
    assert stats.chisquare(counts).pvalue > 1e-3
    assert grid[rows.B, -1].any()
    assert set(np.unique(grid[rows.B])) == {0, 5, 10}


def test_invasions_are_binomial():
    run = small(side=150, occupancy=1, mix=[0, 0, 1], mu=0, m=0, p_invade=0.3).begin(seed=1)
    run.soil.grid[rows.GROUP, ::3, ::3], run.soil.grid[rows.B, ::3, ::3] = 0, 10
    assert binomial(150**2 * stepped(run).share()[0] - 2500, 2500, 0.3)


def test_rain_spreads_an_aggregate_over_its_block():
    run = small(spinup=0, drought=0, w=0.2, p_rain=1, aggregate_share=0, k_cat=0, input=0, u=0, D=0, mu=0).begin(seed=1)
    run.soil.grid[rows.A, 0, 5] = 1000
    gained = np.zeros((12, 12))
    gained[[-2, -1, 0, 1, 2], 3:8] = 1000 * 0.5 * 0.4 / 25
    grid = stepped(run).soil.grid
    np.testing.assert_allclose(grid[[rows.P, rows.DOC]], [100 + 0.95 * gained, 2 + 0.05 * gained])
    assert grid[rows.A].sum() == pytest.approx(800)


def test_uneven_substrate_has_its_mean_and_spread():
    field = small(side=100, unevenness=0.5, patch_size=1).begin(seed=1).P_map()
    assert (field.mean(), field.std()) == (pytest.approx(100), pytest.approx(50, rel=0.1))
    run = stepped(small(substrate_map=[[30, 10]], k_cat=0).begin(seed=1), 10)
    assert run.P_map()[[0, 11], 0] == pytest.approx([30 + 1.5, 10 + 0.5])


class Shifted:
    """A stream whose numbers for each site have moved with the sites."""

    def __init__(self, stream):
        self.stream = stream

    def random(self, shape):
        return np.roll(self.stream.random(shape).reshape(-1, 12, 12), (5, 8), (1, 2)).reshape(shape)


def test_shifting_everyone_on_the_torus_changes_nothing():
    model = small(unevenness=1, p_invade=0.3)
    plain, moved = model.begin(seed=1), model.begin(seed=1)
    soil = moved.soil
    soil.grid, soil.luck, soil.rain = np.roll(soil.grid, (5, 8), (1, 2)), Shifted(soil.luck), Shifted(soil.rain)
    stepped(plain, 288), stepped(moved, 288)
    np.testing.assert_allclose(soil.grid, np.roll(plain.soil.grid, (5, 8), (1, 2)), rtol=1e-8, atol=1e-12)
    assert moved.birch() == pytest.approx(plain.birch(), rel=1e-9)


@pytest.mark.slow
def test_halving_the_step_changes_little():
    grid = finals(small(side=30), ["co2_cycle", "latest_pulse", "peak"], 12, vary={"dt": [1, 0.5]})
    for name in ("co2_cycle", "latest_pulse", "peak"):
        coarse, fine = grid[name].mean("replicate").values
        error = math.sqrt(grid[name].var("replicate", ddof=1).sum() / 12)
        assert abs(coarse - fine) < 0.05 * fine + 3 * error
        assert error < 0.05 * fine
    lone = small(side=1, occupancy=1, mix=[0, 0, 1], mu=0, community=False, p_rain=1)
    effects = finals(lone, ["birch"], 1, vary={"dt": [1, 0.5, 0.25]}).birch.values.ravel()
    assert effects[0] == pytest.approx(effects[1], rel=0.02)
    assert abs(effects[2] - effects[1]) < 0.7 * abs(effects[1] - effects[0])


@pytest.mark.parametrize("forcing", [{}, {"forcing": {"input": {"time": [0, 700], "input": [0, 0.4]}}}])
def test_the_metrics_follow_from_the_series_of_the_soil_and_of_a_moist_run(forcing):
    series = ["co2_this_hour", "DOC"]
    run = eco.simulate(small(**forcing), 672, outputs=[*series, "co2_control", *(one.name for one in METRICS)], seed=1)
    moist = eco.simulate(small(cycles=0, **forcing), 672, outputs=series, seed=1)
    np.testing.assert_array_equal(run.co2_control, moist.co2_this_hour)
    flux, control, first, last = run.co2_this_hour.values, moist.co2_this_hour.values, slice(241, 289), slice(625, 673)
    due = {
        "co2_cycle": flux[97:289].sum(),
        "co2_cycle_control": control[97:289].sum(),
        "birch": (flux - control)[first].sum(),
        "peak_delay": 1 + flux[first].argmax(),
        "peak_over_control": flux[first].max() / control[first].mean(),
        "doc_before_rain_over_control": run.DOC[240].item() / moist.DOC[240].item(),
        "latest_birch": (flux - control)[last].sum(),
        "peak_change": flux[last].max() - flux[first].max(),
    }
    alone = eco.simulate(small(**forcing), times=[672], outputs=list(due), seed=1)
    assert {name: alone[name].item() for name in due} == pytest.approx(due, rel=1e-10)
    assert [run[name][-1] for name in due] == [alone[name][0] for name in due]
    assert np.isnan(run.birch[287]) and run.birch[288] == run.birch[-1]


def test_replicates_differ_and_repeat_for_any_workers():
    model = pickle.loads(pickle.dumps(small()))
    one, two = (eco.sweep(model, replicates=3, seed=1, workers=count) for count in (1, 2))
    xr.testing.assert_equal(one, two)
    assert len(set(one.birch.sel(stat="final").values)) == 3
    run = eco.simulate(model, every=24, seed=1)
    xr.testing.assert_equal(eco.rerun(run), run)


def test_the_length_of_a_run_follows_its_schedule():
    assert small().about.until == 24 * (4 + 8)
    assert small().replace(drought=10, cycles=3).about.until == 24 * (4 + 3 * 12)
    assert small().with_clock(until=5).replace(drought=10).about.until == 5
    for vary, length in (({"drought": [6, 7]}, 13), ({"drought": [5, 6]}, 12), ({"cycles": [1, 2]}, 20)):
        grid = finals(small(side=5), ["birch"], 1, vary=vary)
        assert json.loads(grid.attrs["recipe"])["options"]["until"] == 24 * length
        assert grid.birch.notnull().all()
    assert "Give a longer until" in finals(small(side=3), ["birch"], 1, vary={"drought": [7]}, until=288).attrs["notes"]


def test_extinction_ends_the_run_and_keeps_its_history():
    run = eco.simulate(small(m_dry=1, p_dorm=0), seed=1)
    assert run.attrs["status"] == "extinct"
    assert 96 < run.time[-1] < 240
    assert run.occupancy[-1] == 0 < run.occupancy[-2]
    assert abs(run.C_error[-1]) < 1e-10


@pytest.mark.slow
def test_fit_recovers_a_parameter_and_the_scale_factor():
    model, times = small(side=1, occupancy=1, mix=[0, 0, 1], mu=0, community=False, p_rain=1), np.arange(2.0, 48, 4)
    truth = eco.simulate(model.replace(k_cat=0.2), times=times, since=-240, outputs="co2_this_hour")
    data = {"time": times, "co2_this_hour": 7 * truth.co2_this_hour.values}
    found = eco.fit(model, data, {"k_cat": (0.05, 1)}, relative="co2_this_hour", since=-240, starts=2, workers=1)
    assert found.estimate.values == pytest.approx([0.2, 7], rel=1e-3)


def test_optimize_and_coarsen():
    best = eco.optimize(small(), {"w_rain": [0, 0.3, 0.9]}, minimize="birch", replicates=2, workers=1)
    assert eco.load(best).values["w_rain"] == 0
    found = eco.coarsen(small(cycles=0), [1, "whole"], until=600, tail=200, outputs="B_map", seed=1)
    assert found["sd"].values.ravel()[0] > 3 * found["sd"].values.ravel()[1]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"D": 0.3}, "D = 0.3 makes the diffusion step unstable"),
        ({"D_w": 0.6, "dt": 0.5}, r"D_w \* dt = 0.3"),
        ({"dt": 2}, "dt must be at most 1"),
        ({"mix": 0}, "mix must be above 0"),
        ({"side": 2000}, "the limit is 1,000,000 sites"),
        ({"substrate_map": [[1, -1]]}, "row 1, column 2 has -1"),
    ],
)
def test_bad_input_is_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        eco.simulate(small(**values), 1)


JARS = {
    "Treatment": ["control", "Air dry", "control", "air-dry", "control"],
    "SampleName": ["a", "b", "a", "b", "a"],
    "Period": ["pre", "pre", "inc", "inc", "inc"],
    "time_d_cmtv": [1, 1, 3, 2, 2],
    "mgCO2_jar": [4, 9, 3, 2, 1],
    "dw_g": [2] * 5,
}


def test_jars_carry_their_total_into_a_new_period():
    tidy = read_jars(JARS)
    assert tidy["mgCO2_jar"] == [4, 9, 7, 11, 5]
    assert read_jars(tidy) == tidy
    assert accumulated(tidy, np.array([1.5])).values.ravel() == pytest.approx(np.array([10, 4.5]) * 12 / 44 / 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Period": ["pre"] * 5}, "has fallen"),
        ({"Treatment": ["control"] * 5}, "both treatments"),
        ({"Treatment": ["control", "warm"] + ["control"] * 3}, "not 'warm'"),
        ({"time_d_cmtv": [1, 1, 2, 2, 2]}, "two readings at one time"),
        ({"time_d": [1, 1, 1.1, 1, 0.1]}, "total is unknown"),
        ({"dw_g": [2, 0, 2, 2, 2]}, "expected above 0"),
    ],
)
def test_bad_jars_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        read_jars(JARS | changes)


def test_columns_and_rows_of_measurements_can_be_named():
    table = {"t": [1, 2, 1], "Time": [9, 9, 9], "rate": [3, 4, 5], "soil": ["a", "a", "b"]}
    model = eco.load("soil", respiration=table, columns="Time=t,CO2=rate", where={"soil": "a"})
    assert model.recipe()["options"]["respiration"] == {"Bottle": ["all"] * 2, "Time": [1, 2], "CO2": [3, 4]}
    with pytest.raises(InputError, match="need such a file"):
        eco.load("soil", where="soil=a")


def test_a_gap_in_respiration_is_left_out_with_a_notice():
    with pytest.warns(EcotoneWarning, match="1 row left out"):
        tidy = read_respiration({"hour": [1, 2, 3], "co2": [1, None, 2]})
    assert (tidy["Time"], tidy["CO2"]) == ([1, 3], [1, 2])
    with pytest.raises(InputError, match="no column CO2"):
        read_respiration({"Time": [1], "other": [1]})


def test_measured_jars(data):
    totals = accumulated(read_jars(data / "soil/rewetting_jars_2019.csv"), np.array([3.96]))[3.96]
    assert totals.groupby(level=0).mean().to_dict() == pytest.approx({"air-dry": 0.402, "control": 0.167}, abs=1e-3)
    sites = totals.groupby(level=[0, 1]).mean()
    ratios = sites["air-dry"] / sites["control"]
    assert (ratios.min(), ratios.max()) == pytest.approx((2.05, 4.20), abs=0.005)


@pytest.mark.slow
def test_a_living_community():
    run = eco.simulate(eco.load("soil", cycles=0), 360 * 24, every=24, outputs=["share", "co2_total"], seed=1)
    assert np.corrcoef(run.share.values[120:, :2].T)[0, 1] < -0.5  # cheaters and producers take turns
    assert run.share[60:].sum("group").min() > 0.75  # five runs of a separate implementation stay above 0.85
    assert run.share[60].sum() > 0.9
    assert run.share[60].values == pytest.approx([0.55, 0.34, 0.06], abs=0.05)
    assert (run.co2_total[360] - run.co2_total[60]) / 7200 == pytest.approx(0.093, abs=0.01)
    assert run.share[360, 2] == 0 < run.share[360, :2].min()


@pytest.mark.slow
@pytest.mark.parametrize("case", REFERENCE["grid"]["cases"], ids=lambda case: "+".join(case["mechanisms"]) or "none")
def test_one_cycle(case):
    names = {"co2_cycle": "co2_total", "co2_cycle_control": "co2_total_control"}
    names |= {name: name for name in ("birch", "peak", "peak_over_control", "doc_before_rain_over_control")}
    found = finals(eco.load("soil", **NONE | dict.fromkeys(case["mechanisms"], True)), list(names), 5)
    for name, key in names.items():
        assert found[name].mean().item() == pytest.approx(case[key]["mean"], abs=2 * case[key]["sd"]), name


@pytest.mark.slow
def test_drought_selects_against_cheaters_and_longer_droughts_level_off():
    shares = finals(eco.load("soil", **NONE), ["share"], 3, vary={"community": [False, True]}, until=80 * 24).share
    assert shares.sel(group="cheater").mean("replicate").values == pytest.approx([0.56, 0.16], abs=0.04)
    peaks = finals(eco.load("soil", cycles=1), ["peak_over_control"], 5, vary={"drought": [5, 40]}, until=110 * 24)
    assert peaks.peak_over_control.mean("replicate").values == pytest.approx([1.7, 2.8], rel=2 * 0.43 / 2.83)


@pytest.mark.slow
@pytest.mark.parametrize(("values", "change", "sd"), [({}, 0.015, 0.02), ({"input": 0, "spinup": 10}, -0.18, 0.04)])
def test_the_fifth_pulse(values, change, sd):
    found = finals(eco.load("soil", cycles=5, **values), ["peak_change"], 4)
    assert found.peak_change.mean().item() == pytest.approx(change, abs=sd)


@pytest.mark.slow
def test_every_study_answers_on_a_small_grid():
    report = eco.study("soil", side=8, spinup=10, drought=10, moist=3, workers=1)
    assert all(section.findings and section.figures for section in report.sections[:-1])
    effects = report["mechanisms"].numbers["effects"]
    cases = {each["mechanisms"]: each["birch"]["mean"] for each in report["mechanisms"].numbers["cases"]}
    on = [value for key, value in cases.items() if "osmolytes" in key or key == "all"]
    assert effects["osmolytes"]["birch"] == pytest.approx((2 * sum(on) - sum(cases.values())) / 8)
    assert any("--jars" in note for note in report.notes)


@pytest.mark.slow
def test_the_fit_to_jars_comes_near_the_measured_totals(data):
    found = eco.study("soil", "jars", jars=data / "soil/rewetting_jars_2019.csv", workers=1)["jars"].numbers
    assert found["modelled"] == pytest.approx(found["measured"], rel=0.25)
