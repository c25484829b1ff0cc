import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from ecotone.base.errors import ComputationError, InputError
from ecotone.webs import Web, cascade_web, local_structure, niche_web, read_web, structure
from ecotone.webs.structure import PROPERTIES

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "foodweb_structure.json").read_text())


def numbered(prey_of):
    return Web(map(str, range(len(prey_of))), prey_of)


def assert_agrees(values, expected, tolerance=1e-6):
    known = {key: value for key, value in expected.items() if value is not None}
    assert {key: values[key] for key in known} == pytest.approx(known, abs=tolerance)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("entry", REFERENCE["webs"].values(), ids=REFERENCE["webs"])
def test_real_webs(data, entry):
    values = structure(read_web(data / "webs" / entry["file"]))
    assert values.keys() == entry["expected"].keys()
    assert_agrees(values, entry["expected"])
    assert_agrees(values, entry["cheddar"])
    assert_agrees(values, entry["published"], 0.01)
    if entry["expected"]["n_chains"] is None:
        assert values["n_chains"] is None or values["n_chains"] > 2e8


def test_reference_web_before_and_after_its_extinctions():
    entry = REFERENCE["web30"]
    web = numbered(entry["prey_of"])
    assert web.trophic_levels() == pytest.approx(entry["trophic_level"], abs=1e-7)
    assert_agrees(structure(web), entry["before"])
    assert_agrees(structure(web.subset(i for i in range(30) if i not in entry["extinct"])), entry["after"])


@pytest.mark.parametrize("seed", range(40))
def test_random_graphs_against_enumeration(seed):
    random = np.random.default_rng(seed)
    eats = random.random((9, 9)) < random.uniform(0.15, 0.55)
    eats[:2] = False
    eats[2, 0] = eats[3, 2] = True
    web = numbered([np.flatnonzero(row) for row in eats])
    graph = web.to_networkx()
    paths = (path for base in web.producers for path in nx.all_simple_paths(graph, base, set(graph) - {base}))
    lengths = [len(path) - 1 for path in paths]
    apart = [d for _, row in nx.all_pairs_shortest_path_length(graph.to_undirected()) for d in row.values() if d]
    expected = {
        "n_chains": len(lengths),
        "ChLen": np.mean(lengths),
        "ChSD": np.std(lengths, ddof=1),
        "Path": np.mean(apart),
        "Loop": sum(len(group) for group in nx.strongly_connected_components(graph) if len(group) > 1) / 9,
    }
    assert_agrees(structure(web), expected, 1e-9)


def mutual_predators(count):
    return numbered([[], *[range(count + 1)] * count])


def test_chain_counts_in_closed_form():
    # Where each eats all before it, every subset of the consumers is one chain.
    assert structure(numbered([range(i) for i in range(200)]))["n_chains"] == 2**199 - 1
    assert structure(mutual_predators(11))["n_chains"] == sum(math.perm(11, k) for k in range(1, 12))


def test_past_the_budget_only_the_chains_are_left_out():
    values = structure(mutual_predators(40))
    assert {key for key, value in values.items() if value is None} == {"ChLen", "ChSD", "ChNum", "n_chains"}


def test_a_large_web_of_copies_has_the_structure_of_one():
    entry = REFERENCE["web30"]
    copies = numbered([[j + 30 * copy for j in prey] for copy in range(20) for prey in entry["prey_of"]])
    keys = ("MaxSim", "Clust", "Path", "ChLen", "TL", "Omn")
    assert_agrees(structure(copies), {key: entry["before"][key] for key in keys})


def test_starving_consumers_and_empty_webs():
    chain = numbered([[], [0], [1], [2], [0]])
    assert_agrees(structure(chain.subset([0, 2, 3, 4])), {"Bas": 0.25, "Top": 0.5, "TL": 1.5, "n_chains": 1})
    assert structure(chain.subset([1, 2]))["TL"] is None
    assert all(structure(chain.subset([]))[key] is None for key in PROPERTIES)


def test_local_structure_by_hand():
    web = Web(["algae", "flea", "roach", "pike"], [[], [0], [0, 1], [2, 3]])
    assert local_structure(web, "Roach") == {
        "trophic_level": 2.25,
        "basal": False, "top": False, "intermediate": True, "herbivore": False, "cannibal": False,
        "vulnerability": 1, "prey_vulnerability": 1.5, "predator_vulnerability": 1,
        "generality": 2, "prey_generality": 0.5, "predator_generality": 2,
        "degree": 3, "prey_degree": 2, "predator_degree": 3,
    }  # fmt: skip
    assert local_structure(web, 0)["prey_degree"] is None


@pytest.mark.slow
def test_niche_model_means():
    reference, count = REFERENCE["niche"], 1000
    values = [structure(niche_web(seed=seed)) for seed in range(count)]
    for key in reference["mean"].keys() - {"TL"}:
        error = reference["sd"][key] * math.sqrt(1 / count + 1 / 1000)
        assert np.mean([web[key] for web in values]) == pytest.approx(reference["mean"][key], abs=4 * error), key
    assert np.median([web["TL"] for web in values]) == pytest.approx(reference["median_TL"], abs=0.06)


@pytest.mark.parametrize("generate", [niche_web, cascade_web])
def test_generated_webs_obey_the_rules(generate):
    for seed in range(20):
        web = generate(20, 0.12, seed=seed)
        graph = web.to_networkx()
        assert 44 <= graph.number_of_edges() <= 52
        assert nx.is_weakly_connected(graph)
        assert len(nx.multi_source_dijkstra_path_length(graph, set(web.producers))) == 20
        assert len({(frozenset(graph.pred[n]), frozenset(graph.succ[n])) for n in graph}) == 20
        assert generate is niche_web or nx.is_directed_acyclic_graph(graph)


def test_one_seed_gives_one_web():
    assert niche_web(seed=0) == niche_web(seed=np.random.SeedSequence(0)) != niche_web(seed=1)
    stream = np.random.default_rng(0)
    assert niche_web(seed=stream) == niche_web(seed=0) != niche_web(seed=stream)


@pytest.mark.parametrize(
    ("S", "C", "seed", "message"),
    [
        (30, 0.5, 0, "below 0.5"),
        (30, math.nan, 0, "below 0.5"),
        (1, 0.1, 0, "2 or more"),
        (10**9, 0.1, 0, "limit is 5,000"),
        (30, 0.01, 0, "need 29 links"),
        (3, 0.3, 0, "Try C = 0.333"),
        (30, 0.15, -1, "the seed must be"),
    ],
)
def test_impossible_requests(S, C, seed, message):
    with pytest.raises(InputError, match=message):
        niche_web(S, C, seed=seed)


def test_tries_are_limited():
    with pytest.raises(ComputationError, match="none of 20,000 webs"):
        cascade_web(4, 0.49, seed=0)  # 8 links, where a cascade has room for 6


def test_a_web_drawn_without_a_seed_records_it():
    web = niche_web(15)
    assert niche_web(15, seed=int(web.notes[0].split()[-1].rstrip("."))).prey_of == web.prey_of
