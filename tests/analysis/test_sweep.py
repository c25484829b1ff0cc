import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecotone as eco
from ecotone.analysis.cycles import last_cycles

LOGISTIC = eco.equations(parameters={"r": 1, "K": 10}, states={"N": 1}, rates={"N": "r*N*(1 - N/K)"})
WAVE = eco.equations(
    parameters={"w": 1},
    states={"x": 1, "v": 0},
    define={"positive": "max(0, x)", "on": "x > 0.5", "square": "x^2"},
    rates={"x": "w*v", "v": "-w*x"},
)


def logistic(r, K, N, t):
    return K / (1 + (K / N - 1) * np.exp(-r * t))


def test_a_grid_over_parameters_and_starting_values():
    grid = eco.sweep(LOGISTIC, {"r": "0.1:1:10", "K": (5, 25), "N": [0.5, 30]}, until=4, tail=1)
    assert dict(grid.N.sizes) == {"r": 10, "K": 21, "N(0)": 2, "stat": 5}
    assert 0.3 in grid.r
    r, K, start = grid.r, grid.K, grid["N(0)"]
    mean = K + K / r * np.log(logistic(r, K, start, 3) / logistic(r, K, start, 4))
    assert abs(grid.N.sel(stat="final") / logistic(r, K, start, 4) - 1).max() < 1e-8
    assert abs(grid.N.sel(stat="mean") / mean - 1).max() < 1e-8


def test_summaries_are_integrals_and_true_extremes():
    grid = eco.sweep(WAVE, {"w": [1, 2, 5]}, until=30, tail=4 * np.pi)
    expected = {
        "x": [0, 0.5**0.5, -1, 1],
        "square": [0.5, 0.125**0.5, 0, 1],
        "positive": [1 / np.pi, (0.25 - np.pi**-2) ** 0.5, 0, 1],
        "on": [1 / 3, 2**0.5 / 3, 0, 1],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(grid[name][:, :4], np.tile(values, (3, 1)), atol=2e-6, err_msg=name)
    assert grid.positive.min() >= -1 and (grid.positive.sel(stat="min") == 0).all()


def test_whole_cycles_do_not_depend_on_the_window():
    grid = eco.sweep(WAVE, {"w": [0, 0.7, 3]}, until=60, tail=40, whole_cycles=True)
    np.testing.assert_allclose(grid.period, [np.nan, 2 * np.pi / 0.7, 2 * np.pi / 3], rtol=1e-7)
    np.testing.assert_allclose(grid.square.sel(stat="mean"), [1, 0.5, 0.5], rtol=1e-7)


def test_whole_cycles_of_a_map():
    ricker = eco.equations(parameters={"r": 1}, states={"x": 0.5}, next={"x": "x*exp(r*(1 - x))"})
    with pytest.warns(eco.EcotoneWarning, match="1 run still moved"):
        grid = eco.sweep(ricker, {"r": [1, 2.3, 2.6, 3]}, until=2000, tail=101, whole_cycles=True)
    np.testing.assert_array_equal(grid.period, [np.nan, 2, 4, np.nan])
    assert grid.x.sel(stat="mean")[:3].values == pytest.approx(1)  # the mean of any Ricker cycle


def test_chaos_has_no_period():
    lorenz = eco.equations(
        states={"x": 1, "y": 1, "z": 1}, rates={"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}
    )
    with pytest.warns(eco.EcotoneWarning, match="32 runs still moved"):
        assert eco.sweep(lorenz, {"x": "1:9:32"}, until=100, tail=50, whole_cycles=True).period.isnull().all()


@given(st.permutations(np.linspace(0, 0.14, 40).tolist()), st.integers(1, 40), st.integers(1, 4))
def test_a_run_does_not_depend_on_its_batch_or_the_workers(chain_sweep, order, count, workers):
    model, everything = chain_sweep
    part = eco.sweep(model, {"H": order[:count]}, until=300, workers=workers)
    assert part.equals(everything.sel(H=order[:count]))


@pytest.fixture(scope="module")
def chain_sweep():
    model = eco.load("fished-chain", price="linear", extinction_threshold=0.7)
    everything = eco.sweep(model, {"H": np.linspace(0, 0.14, 40)}, until=300, workers=1)
    assert 0 < everything.extinct_at.sel(population="B_B").notnull().sum() < 40
    return model, everything


def test_a_webs_run_does_not_depend_on_its_batch():
    model, rates = eco.load("fished-web", seed=4), np.linspace(0, 0.5, 37)
    together = eco.sweep(model, {"H": rates}, until=400, workers=2)
    for rate in rates[[0, 20, 36]]:
        assert eco.sweep(model, {"H": [rate]}, until=400).equals(together.sel(H=[rate]))


def test_a_failed_run_is_a_status_and_the_others_go_on():
    with pytest.warns(eco.EcotoneWarning, match="1 of 3 runs failed"):
        grid = eco.sweep(LOGISTIC, {"N": [1, -1, 20]}, until=50)
    assert grid.status.values.tolist() == ["ok", "blow_up", "ok"]
    assert f"t = {np.log(11):.5g}" in grid.reason.values[1]
    np.testing.assert_allclose(grid.N.sel(stat="final"), [10, np.nan, 10])


def test_cases_in_every_form(tmp_path):
    (tmp_path / "cases.csv").write_text("My cases\n\nR;k\n0,5;20\n2;10\n", encoding="utf-16")
    forms = [
        [{"r": 0.5, "K": 20}, {"r": 2}],
        pd.DataFrame({"r": [0.5, 2], "K": [20, 10]}),
        {"r": [0.5, 2], "K": [20, 10]},
    ]
    with pytest.warns(eco.EcotoneWarning, match="My cases|title|line"):
        grids = [eco.sweep(LOGISTIC, cases=cases, until=2) for cases in [*forms, tmp_path / "cases.csv"]]
    for grid in grids:
        assert grid.N.sel(stat="final").values == pytest.approx([logistic(0.5, 20, 1, 2), logistic(2, 10, 1, 2)])


def test_a_bad_case_names_its_line(tmp_path):
    (tmp_path / "cases.csv").write_text("H,price\n0.1,fixed\n0.2,lineer\n")
    with pytest.raises(eco.InputError, match="cases.csv, line 3, column 'price'.*Did you mean 'linear'"):
        eco.sweep(eco.load("fished-chain"), cases=tmp_path / "cases.csv")


def test_draws_follow_their_law_and_have_their_own_streams():
    laws = {"r": "lognormal(2, 1)", "K": "loguniform(1, 100)", "N": "normal(5, 0.5)"}
    grid = eco.sweep(LOGISTIC, draw=laws, replicates=4000, seed=0, until=0.5)
    assert [grid.r.mean(), grid.r.std(), np.log10(grid.K).mean(), grid["N(0)"].std()] == pytest.approx(
        [2, 1, 1, 0.5], rel=0.07
    )
    assert abs(grid.N.sel(stat="final") / logistic(grid.r, grid.K, grid["N(0)"], 0.5) - 1).max() < 1e-8
    fewer = eco.sweep(LOGISTIC, {"r": [1, 2]}, draw={"K": laws["K"]}, replicates=10, seed=0, until=1)
    assert np.array_equal(fewer.K, grid.K[:10])
    assert not np.array_equal(eco.sweep(LOGISTIC, draw=laws, replicates=10, seed=1, until=1).K, fewer.K)


def test_an_unseeded_sweep_records_its_seed():
    grid = eco.sweep(LOGISTIC, draw={"r": (1, 2)}, replicates=5, until=1)
    assert eco.rerun(grid).identical(grid)


def test_an_input_without_effect_is_pointed_out():
    with pytest.warns(eco.EcotoneWarning, match="H changed nothing"):
        eco.sweep(eco.load("fished-chain", E=3), {"H": [0.01, 0.02]}, until=5)


def test_progress_reaches_the_total():
    seen = []
    eco.sweep(LOGISTIC, {"r": "1:2:100"}, workers=2, progress=lambda done, total: seen.append((done, total)))
    assert seen == sorted(seen)
    assert seen[-1] == (100, 100)


def test_an_interruption_stops_all_workers():
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        eco.sweep(WAVE, {"w": "1:2:100000"}, until=1e6, workers=2, progress=interrupt)


def test_our_names_give_way_to_the_users(tmp_path):
    model = eco.equations(parameters={"stat": 1}, states={"time": 1, "status": 2}, rates={"time": "stat", "status": 0})
    grid, run = eco.sweep(model, {"stat": [1, 2]}, until=1), eco.simulate(model, 1)
    assert grid["time"].sel(stat=2, stat_="final") == pytest.approx(3)
    assert (grid["status_"] == "ok").all()
    assert run["time"].sel(time_=1) == pytest.approx(2)
    eco.save(grid, tmp_path / "grid.html")
    eco.save(run, tmp_path / "run.html")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to sweep"),
        ({"vary": {"R": [1]}}, "Did you mean 'r'"),
        ({"vary": {"r": []}}, "at least one value"),
        ({"vary": {"r": [1, 1]}}, "listed twice"),
        ({"vary": {"r": "0:1:0.1"}}, "counts its values"),
        ({"vary": {"r": "0:1:5:log"}}, "above 0"),
        ({"vary": {"r": "0:1:1e12"}}, "limit is 10,000,000 runs"),
        ({"vary": {"r": "0:1:9999", "K": "1:2:9999"}}, "limit is 10,000,000 runs"),
        ({"vary": {"r": range(10**12)}}, "limit is 10,000,000 runs"),
        ({"vary": {"N": [1], "N(0)": [2]}}, "swept twice"),
        ({"draw": {"r": (0, 1)}}, "replicates"),
        ({"draw": {"r": "normal(1, -1)"}, "replicates": 2}, "SD above 0"),
        ({"cases": {"r": [1, 2], "K": [1]}}, "K has 1 values"),
        ({"vary": {"r": [1]}, "tail": 200}, "part of the run"),
        ({"vary": {"r": [1]}, "until": -1}, "until must be above 0"),
        ({"vary": {"r": [1]}, "until": float("inf")}, "finite"),
        ({"vary": {"r": [1]}, "workers": 0}, "workers"),
        ({"vary": {"r": [1]}, "outputs": "n"}, "Did you mean 'N'"),
    ],
)
def test_bad_designs(options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.sweep(LOGISTIC, **options)


def test_a_table_of_cases_may_have_remarks_but_needs_rows(tmp_path):
    model, path = eco.equations(parameters={"k": 1}, states={"x": 1}, rates={"x": "-k*x"}), tmp_path / "cases.csv"
    path.write_text("k,Remarks\n2,dry year\n3,\n")
    with pytest.warns(eco.EcotoneWarning, match="'Remarks' names no input"):
        assert eco.sweep(model, cases=path, until=1).x.sel(stat="final").values == pytest.approx(np.exp([-2, -3]))
    path.write_text("k,x\n")
    with pytest.raises(eco.InputError, match="no cases"):
        eco.sweep(model, cases=path)
    with pytest.raises(eco.InputError, match="at least one value"):
        eco.sweep(model, cases={"k": []})


def test_a_population_that_underflows_stays_positive_and_can_return():
    model = eco.equations(parameters={"r": 1}, states={"N": 1}, rates={"N": "where(t < 700, -r, r)*N*(1 - N/2)"})
    found = eco.sweep(model, {"r": [1, 2, 3, 5]}, until=2500)
    assert found.N.sel(stat="final").values == pytest.approx(2)


def test_fields_of_several_lengths_share_relative_positions():
    model = eco.equations(
        parameters={"L": 5},
        states={"N": "x"},
        rates={"N": "0"},
        diffusion={"N": 0},
        space={"length": "L", "intervals": 4},
    )
    found = eco.sweep(model, {"L": [2, 8]}, until=1, outputs="N").N.sel(stat="final")
    assert found.x.values.tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert (found == found.L * found.x).all()


def test_a_default_tail_that_is_not_at_rest_gets_a_note():
    model = eco.equations(parameters={"r": 1}, states={"N": 0.01}, rates={"N": "r*N*(1 - N)"})
    assert "not at rest for N" in eco.sweep(model, {"r": [0.05, 1]}).attrs["notes"]
    assert not eco.sweep(model, {"r": [0.05, 1]}, until=1000).attrs["notes"]
    assert not eco.sweep(model, {"r": [0.05, 1]}, tail=50).attrs["notes"]


@pytest.mark.parametrize("drift", np.geomspace(1e-4, 3e-3, 12))
def test_a_cycle_that_still_drifts_never_gets_twice_its_period(drift):
    t = np.linspace(0, 20 * 2 * np.pi, 4001)
    spiral = (1 + drift * t / 2 / np.pi)[:, None] * np.column_stack([np.cos(t), np.sin(t)])
    period, _ = last_cycles(t, spiral, discrete=False)
    assert np.isnan(period) or period == pytest.approx(2 * np.pi, rel=1e-3)
