import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ecotone as eco
from ecotone.catalogue.collapse import CONE_SPRING
from ecotone.cli import main
from ecotone.flows import FlowNetwork, compare_networks, impacts, read_flows, structure

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
CASES = json.loads((Path(__file__).parents[1] / "reference/thresholds_collapse.json").read_text())["cases"]
MODES = ("donor", "recipient", "mass_action")
VECTORS = ("stocks", "imports", "exports", "respiration")
PLANT_GROWTH = 8881 / 285


def listed(case):
    given = case.get("network", CASES[0]["network"])
    living = np.arange(len(given["names"])) < given["living"]
    return FlowNetwork(given["names"], given["flows_row_to_column"], living=living, **{k: given[k] for k in VECTORS})


def random_network(seed, n=6):
    random = np.random.default_rng(seed)
    flows = random.lognormal(0, 1, (n, n)) * (random.random((n, n)) < 0.5) + np.eye(n, k=1)
    return FlowNetwork(
        [f"c{i}" for i in range(n)],
        flows,
        stocks=random.lognormal(0, 0.5, n),
        imports=np.eye(n)[0] * 10,
        respiration=random.random(n),
        living=np.arange(n) < n - 2,
    )


def by_hand(net, k, dt, steps, LL, NL, NN, efficiency=1.0):
    """The equations, flow by flow, in stocks."""
    n, T = len(net), net.between
    gap = net.imports + efficiency * T.sum(0) - T.sum(1) - net.exports - net.respiration
    z, y = net.imports + np.maximum(-gap, 0), net.exports + net.respiration + np.maximum(gap, 0)
    x, course = np.where(np.arange(n) == k, 0, net.stocks), []
    for _ in range(steps):
        s = x / net.stocks
        course.append(s)
        F = np.zeros((n, n))
        for i, j in np.argwhere(T):
            mode = [[NN, NL], ["donor", LL]][int(net.living[i])][int(net.living[j])]
            F[i, j] = (
                0 if k in (i, j) else T[i, j] * {"donor": s[i], "recipient": s[j], "mass_action": s[i] * s[j]}[mode]
            )
        out = F.sum(1) + y * s
        scale = np.array([x[i] / (dt * out[i]) if dt * out[i] > x[i] else 1 for i in range(n)])
        x = np.maximum(x + dt * (z * s + efficiency * scale @ F - scale * out), 0)
    return np.array(course)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("case", CASES[:3], ids=lambda case: f"{case['file']}-{case['imports']}")
def test_small_networks_agree_with_the_reference(case, mode):
    given = {"delta": case["delta"]} if case["imports"] == "constant" else {}
    found, expected = impacts(listed(case), control=mode, imports=case["imports"], **given), case[mode]
    assert [found[key].item() for key in ("dt", "delta", "rho")] == pytest.approx(
        [case[key] for key in ("dt", "delta", "rho")]
    )
    assert found["r"].values == pytest.approx(np.array(expected["r"]), abs=1e-6)
    assert abs(found["extinction_step"].values - expected["extinction_step"]).max() <= 1
    assert {key: found[key].item() for key in expected["indicators"]} == pytest.approx(expected["indicators"], rel=1e-4)


@pytest.mark.parametrize("case", CASES[3:], ids=lambda case: case["file"])
def test_large_networks_agree_with_the_reference(data, capsys, case):
    path, expected = data / "flows" / case["file"], case["donor"]
    assert structure(read_flows(path)) == pytest.approx(case["structure"], rel=1e-6)
    assert main(["collapse", str(path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["most_damaging"] == expected["most_damaging"]
    assert found["column_sums_of_r"] == pytest.approx(expected["column_sums_of_r"], abs=1e-6)
    assert {key: found["indicators"][key] for key in expected["indicators"]} == pytest.approx(
        expected["indicators"], rel=1e-4
    )


def test_the_default_is_cone_spring():
    assert impacts(eco.load("collapse"))["r"].values == pytest.approx(np.array(CASES[0]["donor"]["r"]), abs=1e-6)


@pytest.mark.parametrize("mode", MODES)
def test_nothing_moves_without_a_collapse_and_nothing_goes_negative_after_one(mode):
    model = eco.load("collapse", network=random_network(1), control=mode, efficiency=0.8)
    assert np.all(eco.simulate(model, 2000)["s"] == 1)
    grid = eco.sweep(model, {"collapsed": model.network.names}, until=1000, tail=1000, workers=1)
    assert grid["s"].min() >= 0
    assert impacts(model)["r"].min() >= -1


@pytest.mark.parametrize("modes", [MODES, MODES[::-1], ("recipient", "mass_action", "donor"), ("donor",) * 3])
@pytest.mark.parametrize("seed", range(3))
def test_control_by_link_type_and_efficiency_follow_the_equations(modes, seed):
    net, controls = random_network(seed), dict(zip(("control_LL", "control_NL", "control_NN"), modes, strict=True))
    model = eco.load("collapse", network=net, delta=100, efficiency=0.7, **controls)
    dt = model.values["dt"]
    expected = by_hand(net, seed, dt, 150, *modes, efficiency=0.7)
    run = eco.simulate(model.replace(collapsed=f"c{seed}"), 149)
    assert run["s"].values == pytest.approx(expected, rel=1e-8, abs=1e-10)
    rho = 100 * dt
    r = rho / (1 + rho) * (1 + rho) ** -np.arange(150.0) @ expected - 1
    assert impacts(model)["r"].values[:, seed] == pytest.approx(r, abs=1e-8)
    assert run["r"].values[-1] == pytest.approx(r, abs=1e-8)


def test_a_step_that_is_too_long_is_limited_and_warned_of():
    with pytest.warns(eco.EcotoneWarning, match="dt is above the shortest turnover time, 0.0224"):
        found = impacts(CONE_SPRING, dt=0.05)
    course, rho = by_hand(CONE_SPRING, 3, 0.05, 100, *["donor"] * 3), found["rho"].item()
    assert found["r"].values[:, 3] == pytest.approx(rho / (1 + rho) * (1 + rho) ** -np.arange(100.0) @ course - 1)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("ratio", [0.01, 0.5, 0.99, 1, 1.02, 1.3, 3])
def test_plants_without_detritus_grow_at_a_known_rate(mode, ratio):
    found = impacts(CONE_SPRING, delta=ratio * PLANT_GROWTH, control=mode)
    assert found["r"].sel(compartment="PLANTS", collapsed="DETRITUS") == pytest.approx(
        1 / (ratio - 1) if ratio > 1 else np.inf, rel=1e-6
    )
    assert found["infinite"] >= (ratio <= 1)
    assert np.isfinite(found["mean_gain"])


def test_divergence_reaches_only_what_is_downstream(capsys):
    net = FlowNetwork(
        "abcd",
        [[0, 4, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 1, 0, 0]],
        stocks=2,
        imports=[5, 0, 0, 1],
        exports=[0, 5, 1, 0],
    )
    assert impacts(net, delta=1)["r"].sel(collapsed="b").values == pytest.approx([np.inf, -1, np.inf, 1])
    assert main(["collapse", "--set", "delta=1", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["r"][0][4] == "inf"
    assert "infinite" in err


def test_donor_control_does_not_depend_on_the_step():
    assert impacts(CONE_SPRING, dt=1e-4)["r"].values == pytest.approx(
        impacts(CONE_SPRING, dt=0.02)["r"].values, abs=1e-8
    )


@pytest.mark.parametrize("mode", MODES)
def test_units_and_order_do_not_matter(mode):
    net, order = random_network(4), [3, 5, 0, 2, 1, 4]
    scaled = {name: 1234.5 * getattr(net, name)[order] for name in VECTORS}
    other = FlowNetwork(
        np.array(net.names)[order], 1234.5 * net.flows[order][:, order], living=net.living[order], **scaled
    )
    expected = impacts(net, control=mode)["r"].values[order][:, order]
    assert impacts(other, control=mode)["r"].values == pytest.approx(expected, abs=1e-8)


def test_workers_do_not_matter():
    net = random_network(0, 70)
    assert impacts(net, horizon=50, workers=1).equals(impacts(net, horizon=50, workers=2))


def test_indicators_of_single_compartments():
    found, expected = impacts(CONE_SPRING), np.array(CASES[0]["donor"]["r"])
    row, column = np.delete(expected[1], 1), expected[:4, 4]
    assert found["vulnerability_mean_loss"][1] == pytest.approx(row[row < 0].mean())
    assert found["impact_total_entropy"][4] == pytest.approx(stats.entropy(abs(column)))
    assert found["impact_rank"].values.tolist() == stats.rankdata(expected.sum(axis=0)).tolist()
    assert found["impact_extinctions"].sum() == found["vulnerability_extinctions"].sum() == 8


def test_a_run_records_extinctions_and_goes_on():
    run = eco.simulate(eco.load("collapse", collapsed=1))
    steps = np.array(CASES[0]["donor"]["extinction_step"])[:, 0]
    assert np.nan_to_num(run["extinct_at"].values, nan=-1).tolist() == steps.tolist()
    assert run["s"][-1, 1] > 0
    with pytest.raises(eco.ComputationError, match="'PLANTS' has grown"):
        eco.simulate(eco.load("collapse", collapsed="detritus"), 10_000)


def test_stocks_must_be_known():
    gap = CONE_SPRING.replace(stocks={"BACTERIA": 0})
    with pytest.raises(eco.InputError, match="no stock for 'BACTERIA'"):
        eco.load("collapse", network=gap)
    supplied = eco.load("collapse", network=gap, stock={"BACTERIA": 116.6})
    assert supplied.values == eco.load("collapse").values
    assert eco.rerun(eco.simulate(pickle.loads(pickle.dumps(supplied)), 3))["x"][0, 1] == 116.6
    with pytest.warns(eco.EcotoneWarning, match="placeholders"):
        eco.load("collapse", network=gap, stock=1)


def test_imbalance_is_reported_and_mended():
    leaky = CONE_SPRING.replace(imports={"PLANTS": 12184}, respiration={"CARNIVORES": 303})
    with pytest.warns(eco.EcotoneWarning, match=r"CARNIVORES \(-21%\), PLANTS \(\+9%\).*100 was added to imports"):
        found = impacts(leaky)
    assert (found["added_imports"].values.tolist(), found["added_losses"][0]) == ([0, 0, 0, 100, 0], 1000)
    assert impacts(leaky, balance="AVG2")["added_losses"].max() < 1e-6


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"control": "mass_action", "delta": 1e-7}, "the limit is .* Raise delta"),
        ({"delta": 0}, "delta must be at least"),
        ({"collapsed": "PLANTS"}, "Leave out collapsed"),
        ({"control": "both"}, "no choice of control"),
    ],
)
def test_bad_settings_are_refused(values, message):
    with pytest.raises(eco.InputError, match=message):
        impacts(CONE_SPRING, **values)


def test_results_survive_saving(tmp_path):
    found = impacts(eco.load("collapse", delta=20, control_LL="top-down"))
    for name in ("r.nc", "r.csv"):
        eco.save(found, tmp_path / name)
        for again in (eco.open_result(tmp_path / name), eco.rerun(tmp_path / name)):
            assert np.array_equal(again["r"], found["r"])


@pytest.fixture(scope="module")
def many():
    networks = {f"web {n}": random_network(n, n) for n in range(4, 10)}
    unusable = {"gap": CONE_SPRING.replace(stocks={"PLANTS": 0}), "ones": CONE_SPRING.replace(stocks=1)}
    return networks | unusable | {"copy": networks["web 5"]}


def test_a_comparison_names_what_it_skips_and_agrees_with_scipy(many, tmp_path):
    found = compare_networks(many, horizon=100)
    reasons = found["reason"].to_series()
    assert ("'PLANTS'" in reasons["gap"], "placeholders" in reasons["ones"], "web 5" in reasons["copy"]) == (True,) * 3
    x, y = found["link_evenness"].values, found["mean_loss"].values
    pair = found.sel(measure="link_evenness", indicator="mean_loss")
    exact = stats.permutation_test(
        [x], lambda x: abs(stats.spearmanr(x, y)[0]) + 0.0, permutation_type="pairings", alternative="greater"
    )
    assert pair["correlation"] == pytest.approx(stats.spearmanr(x, y)[0])
    assert pair["p_value"] == pytest.approx(exact.pvalue, abs=0.02)  # four standard errors of 9,999 shuffles
    assert found["across"].sel(quantity="mean_loss").values == pytest.approx([y.mean(), y.std(ddof=1)])
    for name in ("c.nc", "c.csv"):
        eco.save(found, tmp_path / name)
        assert eco.open_result(tmp_path / name)["mean_loss"].values == pytest.approx(y)
    assert eco.rerun(tmp_path / "c.nc")["mean_loss"].values == pytest.approx(y)


def test_studies_of_one_network():
    report = eco.study("collapse", workers=1)
    for mode in MODES:
        assert report["control"].numbers["modes"][mode]["extinctions"] == CASES[0][mode]["indicators"]["extinctions"]
    rates = report["foresight"].numbers["rates"].query("imports == 'recipient'")
    assert (rates["not_finite"] > 0).tolist() == (rates["delta"] <= PLANT_GROWTH).tolist()
    assert report["course"].numbers["collapsed"] == report["impacts"].numbers["most_damaging"] == "DETRITUS FEEDERS"
    assert (
        "loss of DETRITUS does most harm, and most extinctions follow the loss of PLANTS"
        in report["impacts"].findings[1]
    )


@pytest.mark.slow
def test_studies_of_many_networks(many):
    report = eco.study("collapse", networks=many, horizon=100, workers=1)
    assert set(report["structure"].numbers["skipped"]) == {"gap", "ones", "copy"}
    assert len(report["modes"].numbers["networks"]) == 18
    with pytest.raises(eco.InputError, match="networks is for the studies"):
        eco.simulate(eco.load("collapse", networks=many))


@pytest.mark.slow
def test_the_folder_of_ecosystems_makes_one_report(data, tmp_path, capsys):
    report = tmp_path / "report.html"
    assert main(["study", "collapse", "--networks", str(data / "flows/scor"), "-o", str(report), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["studies"]["structure"]["numbers"]
    assert "Zebra" in found["skipped"]["Michigan.scor"].title()
    assert {f"DATALL.DAT#{k}" for k in [*range(3, 34), 37, 39]} | {"Maspalomas.scor"} <= found["skipped"].keys()
    assert len(found["networks"]) + len(found["skipped"]) == 48 + len(list((data / "flows/scor").iterdir())) - 1
    assert "Michigan.scor" in report.read_text()


def test_a_sum_that_settles_too_slowly_is_undecided():
    """Without c, a grows as e^t and b as (1 + t) e^t. Their r are 1/(delta - 1) and (2 delta - 1)/(delta - 1)^2."""
    flows = [[0, 1, 1, 0], [0, 0, 2, 0], [0, 0, 0, 1], [0, 0, 0, 0]]
    chain = FlowNetwork(list("abcd"), flows, stocks=1.0, imports=[2, 1, 0, 0], exports=[0, 0, 2, 1])
    chain = chain.replace(living={"c": False})
    assert impacts(chain, delta=1.5, control_NL="recipient")["r"].values[:2, 2] == pytest.approx([2, 8])
    with pytest.warns(eco.EcotoneWarning, match="neither settled nor kept growing"):
        found = impacts(chain, delta=1.1, control_NL="recipient")
    assert found["r"].values[:2, 2] == pytest.approx([10, np.nan], nan_ok=True)
    assert (found["undecided"], found["infinite"]) == (1, 0)
    assert np.isfinite(found["mean_gain"])
