"""The supply chain, against closed forms, linear algebra and an independent implementation's averages."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecotone as eco
from ecotone.catalogue.supply_chain.studies import STUDIES
from ecotone.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")

TABLE = "sector,a,b,final demand\na,10,30,60\nb,20,10,120\nimports,10,20,\nvalue added,60,90,\noutput,100,150,\n"


def fixed(**values):
    return eco.load("supply-chain", p_rewire=0, learning="off", **values)


def means(model, vary, **options):
    return eco.sweep(model, vary, seed=1, workers=1, **options).sel(stat="mean")


@pytest.fixture
def germany(data):
    return eco.load("supply-chain", table=data / "economy/germany_1995_io.csv")


@pytest.mark.parametrize(("o", "production"), [(1, 42.5), (1.5, 64.375)])
def test_undisturbed_equilibrium(o, production):
    run = eco.simulate(eco.load("supply-chain", q=0, o=o), 300, seed=0)
    assert run["production"].values == pytest.approx(production, abs=1e-9)
    assert not any(run[name].any() for name in ("unmet", "total_loss", "loss_ratio"))


@settings(max_examples=15)
@given(st.sets(st.tuples(st.integers(0, 6), st.integers(0, 6)).filter(lambda pair: pair[0] != pair[1]), min_size=1))
def test_demand_in_any_network_solves_the_linear_system(pairs):
    links = pd.DataFrame(sorted(pairs), columns=["supplier", "buyer"]).map("f{}".format)
    run = eco.simulate(fixed(links=links, q=0, report="firms"), 2, seed=0)
    names = run["firm"].values.tolist()
    shares = pd.crosstab(links["supplier"], links["buyer"], normalize="columns").reindex(names, columns=names).fillna(0)
    demand = np.linalg.solve(np.eye(len(names)) - 1.5 / 2 * shares.values, np.ones(len(names)))
    assert run["firm_demand"].values[-1] == pytest.approx(demand)


@pytest.mark.parametrize(("h", "x"), [(-1, 1.7), (0, 1.624505), (1, 1.538462), (10, 1.127688), ("inf", 1)])
def test_production_functions(h, x):
    rows = {"sector": ["a", "b", "c", "imports", "value added"], "a": [0, 0, 0, 1, 0.5], "b": [0, 0, 0, 1, 0.3]}
    table = pd.DataFrame(rows | {"c": [0.5, 0.3, 0, 0.2, 1], "final demand": [1, 1, 2, None, None]})
    run = eco.simulate(fixed(table=table, h=h, shock={"b": 0.5}), 2, seed=0)
    assert run["output"].values[2, 2] == pytest.approx(x, abs=1e-6)


def test_fixed_links_under_random_failures():
    grid = means(fixed(), {"o": [1, 1.5], "suppliers": [1, 2, 3]}, until=40_000, tail=40_000)
    assert grid["fill"].sel(o=1).values == pytest.approx(np.tile(0.9 ** np.arange(1, 4), (3, 1)), abs=0.003)
    assert grid["unmet_share"].sel(o=1).values == pytest.approx(0.187, abs=0.003)
    assert grid["unmet_share"].sel(o=1.5).values == pytest.approx([0.187, 0.138, 0.110], abs=0.004)
    lost = np.array([17.5, 15, 10]) @ (1 - 0.9 ** np.arange(1, 4))
    assert grid["total_loss"].sel(o=1).values == pytest.approx(lost, rel=0.02)
    assert grid["direct_loss"].sel(o=1).values == pytest.approx(4.25, rel=0.02)


@pytest.mark.parametrize("suppliers", [1, 3])
def test_without_primary_firms_output_decays(suppliers):
    with pytest.warns(eco.EcotoneWarning, match="No path leads from a primary firm or an import to 20,000 firms"):
        model = fixed(tiers=0, firms=20_000, o=1, suppliers=suppliers)
    assert eco.simulate(model, 10, seed=1)["fill"].values[:, 0] == pytest.approx(0.9 ** np.arange(11), abs=0.02)


@pytest.mark.parametrize(("r", "m"), [(0.222221, 1), (0.222223, 2), (0.246913, 2), (0.246915, 3), (1000, 3)])
def test_suppliers_are_added_while_one_more_pays(r, m):
    model = eco.load("supply-chain", tiers=2, r=r, memory=1e300, p_rewire=1, learning="off")
    assert eco.simulate(model, 20, seed=0)["connectivity"][-1] == m


@pytest.mark.parametrize(
    ("o", "r", "suppliers", "within", "unmet"),
    [
        (1.5, 0, 1, 0, 0.189),
        pytest.param(1.5, 0.1, 1.11, 0.1, 0.164, marks=pytest.mark.slow),
        (1.5, 1, 3, 0.1, 0.114),
        pytest.param(1.5, 5, 5.4, 0.6, 0.105, marks=pytest.mark.slow),
        pytest.param(1, 5, 1.24, 0.15, 0.206, marks=pytest.mark.slow),
    ],
)
def test_rewiring(o, r, suppliers, within, unmet):
    runs = means(eco.load("supply-chain", learning="off", o=o, r=r), None, replicates=5, until=6000, tail=4000)
    assert runs["connectivity"].mean() == pytest.approx(suppliers, abs=within)
    assert runs["unmet_share"].mean() == pytest.approx(unmet, abs=0.01)


@pytest.mark.slow
def test_learning_raises_a_low_r_and_leaves_higher_ones():
    r = means(eco.load("supply-chain"), {"r": [0.1, 1, 3]}, replicates=4, until=30_000, tail=5000, outputs="r_mean")
    low, middle, high = r["r_mean"].mean("replicate").values
    assert 0.17 < low < 0.39
    assert middle == pytest.approx(1, abs=0.27)
    assert high == pytest.approx(3, abs=0.2)


def test_a_mixture_has_its_share_in_every_tier():
    run = eco.simulate(fixed(tolerant=0.3, r=2, r_tolerant=0.1, report="firms"), 5, seed=4).isel(time=-1)
    r, profit = run["firm_r"].values, run["firm_profit"].values
    assert (r == 0.1).reshape(3, 10).sum(axis=1).tolist() == [0, 3, 3]
    assert [run["tolerant_firms"], run["averse_firms"]] == [6, 14]
    assert run["profit_tolerant"] == pytest.approx(profit[r == 0.1].sum())
    assert run["profit_averse"] == pytest.approx(profit[10:][r[10:] == 2].sum())
    found = [run[f"r_{name}"] for name in ("mean", "sd", "min", "median", "max")]
    assert found == pytest.approx([each(r[10:]) for each in (np.mean, np.std, np.min, np.median, np.max)])


def test_germany_is_its_own_equilibrium(germany):
    assert germany.values["z"] == pytest.approx([2.074946, 1.592293, 1.912313, 2.451411, 2.578250, 3.874518], abs=1e-6)
    output = eco.simulate(germany, 5, seed=0)["output"].values[-1]
    assert output == pytest.approx([43910, 1079446, 245606, 540063, 692487, 508918], rel=1e-12)
    inverse = np.linalg.inv(np.eye(6) - germany.economy.weights[:6] / germany.values["z"])
    assert inverse.sum(axis=0) == pytest.approx([1.704838, 1.841299, 1.813627, 1.603518, 1.595054, 1.378247], abs=1e-6)


def test_a_cut_in_german_industry(germany):
    vary = {"shock[industry]": [0.1, 0.5], "h": [-1, 0, 1, 5]}
    ratios = eco.sweep(germany, vary, until=400, seed=0, workers=1)["loss_ratio"].sel(stat="final").values
    expected = [[6.503515, 6.755971, 7.022119, 8.235983], [6.503515, 8.278533, 10.756854, 30.309302]]
    assert ratios == pytest.approx(np.array(expected), abs=1e-6)
    cut = germany.replace({"shock[industry]": 0.1})
    assert eco.simulate(cut.replace(h=np.inf), 400, seed=0)["activity"][-1] == pytest.approx(0.9)
    logs = np.log(eco.simulate(cut, 400, seed=0)["output"].values)
    summed = (logs - logs[0]).sum(axis=0) / np.log(0.9)
    assert summed == pytest.approx([2.010447, 2.906907, 2.191045, 1.874495, 1.817953, 1.934845], abs=1e-6)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"o": 0.9}, "o must be at least 1"),
        ({"h": -2}, "h must be at least -1"),
        ({"h": "-inf"}, "finite"),
        ({"h": "nan"}, "finite"),
        ({"prices": "on", "b": 1}, "Set b below 1"),
        ({"prices": "on", "inventories": "on"}, "cannot go with inventories"),
        ({"suppliers": 11}, "at most 10"),
        ({"firms": 10**9}, "limit is 1,000,000 firms"),
        ({"tiers": 10**9}, "limit is 3,000 tiers"),
        ({"firms": 10**5, "suppliers": 1000}, "limit is 20,000,000 links"),
        ({"firms": "3,4"}, "firms takes one number or 3"),
        ({"primary": "a"}, "primary cannot go with tiers"),
        ({"links": {"a": ["x"], "b": ["y"]}}, "need the columns supplier and buyer"),
        ({"links": {"supplier": ["x"], "buyer": ["x"]}}, "cannot be its own supplier"),
        ({"links": {"supplier": ["x", "y"], "buyer": ["y", ""]}}, "name is missing"),
        ({"links": {"supplier": ["x"], "buyer": ["y"]}, "primary": "y"}, "primary or have a supplier"),
        ({"links": {"supplier": ["x"], "buyer": ["y"]}, "primary": "z"}, "no firm 'z'"),
    ],
)
def test_bad_input(values, message):
    with pytest.raises(eco.InputError, match=message):
        eco.load("supply-chain", **values)


def test_orders_that_run_away_fail_only_their_own_run():
    model = eco.load("supply-chain", tiers=0)
    with pytest.raises(eco.ComputationError, match="orders grow without bound"):
        eco.simulate(model.replace(o=2.5), 5)
    grid = eco.sweep(model, {"o": [1, 2.5]}, until=5, seed=0, workers=1)
    assert np.isfinite(grid["production"].sel(stat="mean")).values.tolist() == [True, False]


def test_a_collapse_is_named():
    with pytest.warns(eco.EcotoneWarning, match="Production had all but stopped"):
        eco.simulate(fixed(tiers=0), 200, seed=0)


@pytest.mark.parametrize("suffix", ["nc", "csv"])
@pytest.mark.parametrize(("flag", "text"), [("table", TABLE), ("links", "from,to\nmine,mill\nmill,shop\nmine,shop\n")])
def test_a_result_is_made_again_without_its_file(tmp_path, capsys, suffix, flag, text):
    source, saved = tmp_path / "given.csv", tmp_path / f"run.{suffix}"
    source.write_text(text)
    options = ["--set", "h=leontief", "--set", "q=0.1", "--set", "severity=0.2", "--until", "30", "--seed", "1"]
    assert main(["simulate", "supply-chain", f"--{flag}", str(source), *options, "--json", "-o", str(saved)]) == 0
    final = json.loads(capsys.readouterr().out)["final"]
    source.unlink()
    assert eco.rerun(saved)["loss_ratio"][-1] == final["loss_ratio"] > 1


def test_the_study_of_shocks_reads_the_users_table(tmp_path):
    (tmp_path / "io.csv").write_text(TABLE)
    report = eco.study("supply-chain", table=tmp_path / "io.csv", workers=1)
    assert any("Set firms to 3 or more" in note for note in report.notes)
    cuts = report["shocks"].numbers["cuts"]
    # With perfect substitutes, a loss passes forward in proportion to sales.
    forward = np.linalg.inv(np.eye(2) - np.array([[10, 30], [20, 10]]) / [40, 60] / [[100], [150]] * [100, 150])
    ratio = forward.sum(axis=1)["ab".index(report["shocks"].numbers["sector"])]
    assert cuts.loc[cuts["h"] == -1, "loss_ratio"].values == pytest.approx(ratio)


@pytest.mark.slow
def test_every_study_answers():
    report = eco.study("supply-chain", workers=1)
    assert [each.name for each in report.sections][:-1] == [each.name for each in STUDIES]
    assert not any("nan" in finding.split() for each in report.sections for finding in each.findings)
    losses = report["losses"].numbers["frequency"].query("p_rewire == 0")
    working = (1 - losses["q"].values[:, None]) ** np.arange(1, 4)
    assert losses["total_loss"].values == pytest.approx((1 - working) @ [23.125, 26.25, 15], rel=0.06)
    assert report["networks"].findings[1].startswith("Not reproduced")
    profit = report["strategies"].numbers["strategies"].query("q == 0.1").set_index("r")["profit"]
    assert profit[1] > profit[0]


@pytest.mark.parametrize(("name", "message"), [("MINE", "'mine' and 'MINE'"), ("NA", "'NA' is taken as a firm")])
def test_doubtful_names_of_firms_are_questioned(name, message):
    with pytest.warns(eco.EcotoneWarning, match=message):
        eco.load("supply-chain", links={"supplier": ["mine", name], "buyer": ["mill", "shop"]})


def test_optimize_finds_the_most_over_ordering_within_a_bound():
    """In two tiers, production is 10 (1 + o/2) + 10 o."""
    options = {"maximize": "production", "subject_to": ["production <= 34"], "until": 3, "tail": 1, "replicates": 2}
    best = eco.optimize(fixed(tiers=2, q=0), vary={"o": (1, 2)}, workers=1, **options)
    assert best["best"].item() == pytest.approx(1.6, abs=0.005)


@pytest.mark.slow
def test_fit_finds_the_chance_of_failure():
    """Fixed links at o = 1 leave 1 - (1 - q)^l of tier l's orders unfilled."""
    data = {
        "time": np.arange(3, 23),
        "unmet_share": 1 - np.mean(0.8 ** np.arange(1, 4)) + 0.001 * (-1) ** np.arange(20),
    }
    found = eco.fit(fixed(o=1), data, free={"q": (0, 0.5)}, since=0, starts=1, replicates=8, workers=1)
    assert found["estimate"].item() == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("verb", ["lyapunov", "attractors"])
def test_verbs_that_disturb_states_are_refused(verb, capsys):
    assert main([verb, "supply-chain"]) == 2
    assert verb not in capsys.readouterr().err.split("It works with")[1]
