import os
import pickle
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import ecotone as eco
from ecotone.engines.lattice import LatticeModel
from ecotone.model.capabilities import Plan

STEPS = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)]


def rule(site, p, u):
    if p.mode == 0:  # each site flips by itself
        site[0] = u[0] < p.on
    elif p.mode == 1:  # a source of kind 2 marks one neighbour, or all of them
        if site[0] == 2:
            for k in range(1, len(site)):
                if p.only == 0 or p.only == k:
                    site[k] = 1
    elif p.mode == 2:  # voters
        site[0] = site[1 + int(u[1] * p.neighbours)]
    elif p.mode == 3:
        site[0] = (u[0] < 0.5) & (u[1] < 0.5) & (u[2] < 0.5) & (u[3] < 0.5)
    else:
        site[0] = 7


def lattice(a=0.0, b=0.0, side=200, boundary="periodic", **values):
    names = {"mode": 0, "on": 0.3, "only": 0, "speed": 1, "lambda": 0}
    parameters = [eco.Parameter(name, value) for name, value in names.items()]
    kinds = [eco.State("a", a), eco.State("b", b)]
    return LatticeModel(
        "test", kinds=kinds, rule=rule, parameters=parameters, side=side, boundary=boundary, rate="speed"
    ).replace(values)


def test_sites_are_picked_evenly_and_at_the_stated_rate():
    run = eco.simulate(lattice(side=(300, 130), speed=2), times=[0, 0.25, 1, 4], seed=1)
    error = np.sqrt(0.3 * 0.7 / 39_000)
    np.testing.assert_allclose(run.mean_a, 0.3 * (1 - np.exp(-2 * run.time)), atol=4 * error)
    assert run.a.dims == ("time", "x", "y")
    np.testing.assert_array_equal(run.a.mean(["x", "y"]), run.mean_a)
    for dim, count in (("x", 300), ("y", 130)):
        share = run.mean_a[1].item()
        scores = (run.a[1].mean(dim) - share) / np.sqrt(share * (1 - share) / count)
        assert scores.std() == pytest.approx(1, abs=0.2)


def test_the_four_numbers_of_a_pick_are_independent():
    assert eco.simulate(lattice(mode=3), times=[15], seed=1).mean_a.item() == pytest.approx(1 / 16, abs=0.004)


@pytest.mark.parametrize("source", [(0, 0), (4, 3), (0, 3), (2, 0), (2, 2)])
def test_neighbours_have_their_order_and_wrap_around(source):
    model = lattice(b="(x == {})*(y == {})".format(*source), side=(5, 4), mode=1)

    def marked(**values):
        return {
            tuple(each) for each in np.argwhere(eco.simulate(model.replace(values), times=[30], seed=1).a[0].values)
        }

    around = [((source[0] + dx) % 5, (source[1] + dy) % 4) for dx, dy in STEPS]
    assert [marked(only=k, neighbours=8) for k in range(1, 9)] == [{each} for each in around[1:]]
    assert marked(neighbours=4) == set(around[1:5])


def test_nothing_crosses_a_closed_edge():
    corner = lattice(b="(x == 0)*(y == 3)", side=(5, 4), boundary="no-flux", mode=1, neighbours=8)
    inside = [eco.simulate(corner.replace(only=k), times=[30], seed=1).a[0].values for k in range(1, 9)]
    nearest = [[[max(dx, 0), min(3 + dy, 3)]] for dx, dy in STEPS[1:]]
    assert [np.argwhere(each).tolist() for each in inside] == nearest


def test_the_start_has_its_densities_and_one_kind_on_a_site():
    start = eco.simulate(lattice(0.6, 0.4), times=[0, 1], seed=2).isel(time=0)
    assert start.mean_a.item() == pytest.approx(0.6, abs=0.01)
    assert (start.a + start.b == 1).all()


def test_a_run_in_pieces_has_the_same_bits():
    model = lattice(0.3, 0.3, side=30, mode=2, speed=1.37)
    batch = replace(model.batch(), seed=5)
    whole = model.run(batch, Plan(0, 9, ("mean_a",), np.linspace(0, 9, 50))).state
    memory = None
    for since, until in [(0, 0.01), (0.01, 3.3), (3.3, 9)]:
        outcome = model.run(batch, Plan(since, until, (), remember=True, resume=memory))
        memory = outcome.memory
    np.testing.assert_array_equal(outcome.state, whole)
    assert not np.array_equal(model.run(replace(batch, seed=6), Plan(0, 9, ())).state, whole)


def test_one_seed_gives_one_result_for_any_workers():
    model = pickle.loads(pickle.dumps(lattice(0.5, side=12, mode=2)))
    grids = [eco.sweep(model, {"neighbours": [4, 8]}, replicates=20, until=5, seed=3, workers=n) for n in (1, 3)]
    assert grids[0].equals(grids[1])
    assert len(np.unique(grids[0].mean_a.sel(stat="mean"))) == 40


def test_a_long_run_is_announced_and_can_be_stopped():
    def watch(ended):
        raise KeyboardInterrupt

    model = lattice(side=201)
    with pytest.warns(eco.EcotoneWarning, match="Half the side"), pytest.raises(KeyboardInterrupt):
        model.run(model.batch(), Plan(0, 1e9, (), watch=watch))


def test_a_kind_that_does_not_exist_fails_the_run():
    with pytest.raises(eco.ComputationError, match="The rule put 7 on a site"):
        eco.simulate(lattice(mode=9), 1)
    with pytest.warns(eco.EcotoneWarning, match="1 of 2 runs failed"):
        grid = eco.sweep(lattice(side=10), {"mode": [0, 9]}, until=1)
    assert grid.status.values.tolist() == ["ok", "model_error"]
    assert np.isnan(grid.mean_a[1]).all()


def uncompilable(site, p, u):
    site[0] = p.misspelt


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"side": 2}, "side must be a whole number, 3 or more"),
        ({"side": 3000}, "the limit is 4,000,000 nodes"),
        ({"neighbours": 6}, "neighbours must be 4 or 8"),
        ({"kinds": [eco.State("a", 0.7), eco.State("b", 0.4)]}, "add up to 1 or less, not 1.1"),
        ({"kinds": ["a"]}, "kinds must list"),
        ({"rate": -1}, "rate must be a finite number, 0 or more"),
        ({"rule": lambda site: None}, r"plain function of \(site, p, u\)"),
        ({}, "(?s)cannot be compiled.*misspelt"),
    ],
)
def test_bad_declarations_are_refused(changes, message):
    with pytest.raises(eco.InputError, match=message):
        eco.simulate(LatticeModel("bad", **{"kinds": [eco.State("a", 0.5)], "rule": uncompilable, **changes}), 1)


SCRIPT = """
import sys
import ecotone as eco
from ecotone.engines.lattice import LatticeModel
from ecotone.lanes import on_lanes
for KIND in map(int, sys.argv[1:]):
    @on_lanes
    def kind(): return KIND
    def rule(site, p, u):
        for k in range(len(site)):
            if u[1] * u[2] < 0.9:
                site[k] = kind()
    model = LatticeModel("m", kinds=[eco.State("a", 0.5)], rule=rule, side=4)
    print("density", eco.simulate(model, 50).mean_a[-1].item())
"""


@pytest.mark.slow
def test_compiled_rules_are_kept_and_never_mistaken_for_each_other(tmp_path):
    def run(*kinds):
        env = os.environ | {"ECOTONE_CACHE": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
        said = subprocess.run([sys.executable, "-c", SCRIPT, *kinds], env=env, capture_output=True, text=True).stdout
        return said.count("data loaded"), re.findall(r"^density (.*)", said, re.MULTILINE)

    assert [run("1"), run("0"), run("1", "0")] == [(0, ["1.0"]), (0, ["0.0"]), (2, ["1.0", "0.0"])]
