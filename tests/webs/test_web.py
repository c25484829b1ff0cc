import dataclasses
import json
import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from ecotone.base.errors import InputError
from ecotone.webs import Web

POND = Web(
    ["algae", "flea", "Roach", "pike"],
    [[], [0], [1, 0, 1], [2, 3]],
    title="Pond",
    mass=[1e-9, None, 0.1, 2],
    category=["Plants", "invertebrate", "fish", None],
)


def test_a_web_is_a_normalised_frozen_value():
    assert POND.prey_of == ((), (0,), (0, 1), (2, 3))
    assert POND.predators_of == ((1, 2), (2,), (3,), (3,))
    assert POND.category == ("producer", "invertebrate", "vert.ecto", None)
    assert (POND.links, POND.producers) == (5, ("algae",))
    with pytest.raises(dataclasses.FrozenInstanceError):
        POND.title = "Lake"


@pytest.mark.parametrize("web", [POND, POND.subset([1, 2, 3])])
def test_round_trips(web):
    assert pickle.loads(pickle.dumps(web)) == web
    assert Web.from_dict(json.loads(json.dumps(web.to_dict()))) == web
    assert Web.from_networkx(web.to_networkx()) == web


def test_graph_edges_run_from_resource_to_consumer():
    assert Web.from_networkx(nx.DiGraph([("grass", "hare")])).producers == ("grass",)
    with pytest.raises(InputError, match="must be directed"):
        Web.from_networkx(nx.Graph([(1, 2)]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"species": ["a", "a"]}, "more than one species is named 'a'"),
        ({"species": "ab"}, "species must be a list"),
        ({"species": ["a", 2]}, "name must be text"),
        ({"species": list(map(str, range(5001)))}, "limit is 5,000 species"),
        ({"prey_of": [[]]}, "prey_of has 1 entry for 2 species"),
        ({"prey_of": [[], [-1]]}, "the prey of 'b' must be positions from 0 to 1"),
        ({"prey_of": [[], [0.5]]}, "'0.5' is not one"),
        ({"mass": [1, 0]}, "mass of 'b' must be a positive number"),
        ({"category": [None, "rock"]}, "'b' has the unknown category 'rock'"),
        ({"basal": [True, True]}, "'b' has prey, so it cannot be basal"),
        ({"mas": [1, 2]}, "Did you mean 'mass'"),
    ],
)
def test_invalid_webs(change, message):
    with pytest.raises(InputError, match=message):
        Web.from_dict({"species": ["a", "b"], "prey_of": [[], [0]]} | change)


def test_index():
    assert POND.index("roach") == 2
    assert Web(["a", "A"], [[], [0]]).index("A") == 1
    with pytest.raises(InputError, match="no species 'pyke'. Did you mean 'pike'"):
        POND.index("pyke")


def test_levels_by_hand():
    # The pike's T2 solves x = 1 + (2.5 + x)/2.
    assert POND.shortest_levels().tolist() == [1, 2, 2, 3]
    assert POND.prey_averaged_levels().tolist() == [1, 2, 2.5, 4.5]
    assert POND.trophic_levels().tolist() == [1, 2, 2.25, 3.75]


def test_mutual_predation_fed_and_unfed():
    # a = 1 + (1 + b)/2 and b = 1 + a. The unfed pair c and d do not count in the diet of a.
    web = Web(["plant", "a", "b", "c", "d"], [[], [0, 2, 3], [1], [4], [3]])
    np.testing.assert_array_equal(web.prey_averaged_levels(), [1, 4, 5, np.nan, np.nan])
    assert web.starving == ("c", "d")


def test_a_consumer_that_loses_its_prey_starves():
    left = POND.subset([0, 3])
    assert (left.producers, left.starving, left.mass) == (("algae",), ("pike",), (1e-9, 2))
    assert left.components() == ((0,), (1,))
    assert POND.is_connected and not left.is_connected
    assert POND.subset([1, 2]).producers == ()
    assert np.isnan(POND.subset([1, 2]).trophic_levels()).all()


def test_lumping():
    web = Web(list("abcd"), [[], [], [0, 1], [2]], mass=[1, 100, 5, None]).lumped()
    assert (web.species, web.prey_of) == (("a + b", "c", "d"), ((), (0,), (1,)))
    assert web.mass == (pytest.approx(10), 5, None)


def test_the_import_is_light():
    code = "import sys, ecotone.webs; print({'numba', 'networkx', 'scipy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
