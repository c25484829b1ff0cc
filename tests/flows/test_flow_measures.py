"""Indices, levels, structure and balance against enaR, Rpath and closed forms."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import ecotone as eco
from ecotone import flows
from ecotone.catalogue.collapse import CONE_SPRING
from ecotone.cli import main
from ecotone.flows import FlowNetwork

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
REFERENCE = json.loads((Path(__file__).parents[1] / "reference/thresholds_flows.json").read_text())


@pytest.fixture(scope="module")
def networks(data):
    return flows.read_networks(data / "flows")


def assert_indices(network, expected):
    found = flows.flow_indices(network)
    assert found == pytest.approx({name: expected[name] for name in found}, rel=1e-6)


def test_every_file_loads(data, networks):
    files = {path.relative_to(data / "flows").as_posix() for path in (data / "flows").glob("*/*")}
    assert {label.split("#")[0] for label in networks} == {name for name in files if "_diet" not in name}
    assert sum(label.startswith("scor/DATALL") for label in networks) == 48


@pytest.mark.parametrize("label", REFERENCE["networks"])
def test_networks_agree_with_enar(networks, label):
    network, expected = networks[label], REFERENCE["networks"][label]
    assert (len(network), network.living.sum()) == (expected["n"], expected.get("living", expected["n"]))
    assert_indices(network, expected)
    if "after_AVG2" in expected:
        assert_indices(flows.balance(network, method="AVG2"), expected["after_AVG2"])
    if expected.get("etl_equals_linear"):
        assert flows.trophic_levels(network) == pytest.approx(expected["effective_trophic_levels"], rel=1e-6)


@pytest.mark.parametrize(
    "names", [("Narragan", "Narragan.scor"), ("StMarks", "StMarks.scor"), ("cypwet", "CYPWET.DAT")]
)
def test_pajek_and_scor_hold_the_same(networks, names):
    first, second = networks[f"pajek/{names[0]}.paj"], networks[f"scor/{names[1]}"]
    for part in ("flows", "imports", "exports", "respiration", "living"):
        assert getattr(first, part) == pytest.approx(getattr(second, part), abs=1e-7)


def test_both_files_of_florida_bay_hold_the_same(networks):
    assert np.array_equal(networks["scor/Florida.scor"].flows, networks["scor/BAYWET.DAT"].flows)


@pytest.mark.parametrize("name", REFERENCE["rpath"])
def test_ecopath_models_agree_with_rpath(data, capsys, name):
    assert main(["flows", str(data / f"flows/{name}_base.csv"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    for key, expected in REFERENCE["rpath"][name].items():
        assert found[key] == (expected if key == "Group" else pytest.approx(expected, rel=1e-6))


def test_germany_has_the_published_multipliers(data):
    table = flows.read_input_output(data / "economy/germany_1995_io.csv")
    multipliers = np.linalg.inv(np.eye(6) - table.intermediate / table.output).sum(axis=0)
    assert multipliers == pytest.approx([1.704838, 1.841299, 1.813627, 1.603518, 1.595054, 1.378247], abs=1e-6)


def test_cone_spring():
    assert_indices(CONE_SPRING, REFERENCE["networks"]["scor/cone_spring.scor"])
    expected = [5, 8, 0.4, 3.031460, 0.375, 0.657183, 0.301016]
    assert list(flows.structure(CONE_SPRING).values()) == pytest.approx(expected, abs=1e-6)


def test_structure_around_one_compartment():
    def evenness(*values):
        return -sum(each / sum(values) * math.log(each / sum(values)) for each in values) / math.log(len(values))

    row = flows.local_structure(CONE_SPRING).loc["CARNIVORES"]
    assert (row["links"], row["weak_link_fraction"]) == (2, 0.5)
    assert row["link_evenness"] == pytest.approx(evenness(370, 167))
    assert row["stock_evenness"] == pytest.approx(evenness(17, 60, 3579.4))


def test_a_closed_loop_recycles_all_and_has_no_levels():
    loop = FlowNetwork("abc", [[0, 2, 0], [2, 0, 0], [0, 0, 0]])
    found = flows.flow_indices(loop)
    assert (found["finn_cycling_index"], found["average_path_length"]) == (1, math.inf)
    assert flows.trophic_levels(loop) == pytest.approx([math.nan, math.nan, 1], nan_ok=True)


def test_self_loops_count_in_indices_but_not_in_structure():
    plain = FlowNetwork("ab", [[0, 1], [0, 0]], imports=[1, 0], exports=[0, 1])
    looped = plain.replace(flows=[[0, 1], [0, 3]])
    assert flows.structure(looped) == pytest.approx(flows.structure(plain), nan_ok=True)
    assert flows.flow_indices(looped)["finn_cycling_index"] == pytest.approx(3 / 5)


@pytest.mark.parametrize("method", ["boundary", "AVG2"])
@pytest.mark.parametrize("seed", range(5))
def test_balancing_balances_and_then_changes_nothing(method, seed):
    random = np.random.default_rng(seed)
    given = FlowNetwork("abcdef", random.lognormal(0, 2, (6, 6)), imports=random.random(6), exports=random.random(6))
    once = flows.balance(given, method=method)
    assert once.inflow == pytest.approx(once.outflow, rel=1e-9)
    assert flows.balance(once, method=method).flows == pytest.approx(once.flows, rel=1e-9)


def test_averaging_needs_a_boundary():
    with pytest.raises(eco.InputError, match="needs both"):
        flows.balance(FlowNetwork("ab", [[0, 1], [0, 0]]), method="AVG2")


def test_the_command_reports_imbalance_and_saves(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pond.csv").write_text("from,to,flow\nimport,<b>$a,10\n<b>$a,=b,6\n=b,export,6\n")
    assert main(["flows", "pond.csv", "--json", "-o", "r.nc", "-o", "r.csv", "-o", "r.html"]) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["TST_throughput"], json.loads(out)["balanced_5pct"]) == (22, False)
    assert "<b>$a (+67%)" in err
    assert "<b>$a" not in Path("r.html").read_text()
    for name in ("r.nc", "r.csv"):
        assert eco.open_result(name)["flow_to"].values.tolist() == [[0, 6], [0, 0]]
        assert eco.rerun(name)["TST_throughflow"] == 16
    assert main(["flows", "pond.csv", "--json", "--balance", "boundary"]) == 0
    assert json.loads(capsys.readouterr().out)["exports"] == [4, 6]


def test_bad_arrays_are_named():
    with pytest.raises(eco.InputError, match=r"flows must be from 0 .*'a' to 'b'"):
        FlowNetwork("ab", [[0, -1], [0, 0]])
    with pytest.raises(eco.InputError, match="stocks must have the shape"):
        FlowNetwork("ab", np.eye(2), stocks=[1, 2, 3])


def test_many_networks_are_summarised_side_by_side():
    pair = FlowNetwork("ab", [[0, 1], [0, 0]], imports=[1, 0], exports=[0, 1])
    found = flows.summarize({"spring": CONE_SPRING, "pair": pair})
    assert found["TST_throughput"].to_series().to_dict() == {"spring": 42445, "pair": 3}
    assert eco.rerun(found).equals(found)
    assert flows.summarize(pair.to_dict())["links"] == 1
