"""Imitation with continuous traits."""

import math
import pickle

import numpy as np
import pytest

import ecotone as eco
from ecotone import games


def payoff(own, group, p):
    return p.lead * own[0] + math.sqrt(p.room - own[0]) * 0


def met(own, group, p):
    return len(group)


def others(own, group, p):
    return (group[:, 0].sum() - own[0]) * own[0]


def make(start=0.5, **options):
    declared = {
        "traits": [eco.State("x", start), eco.State("z", 0.0)],
        "bounds": {"x": (0, "top"), "z": (-50, 50)},
        "parameters": [eco.Parameter("lead", 0), eco.Parameter("room", 1e9), eco.Parameter("top", 100)],
        "payoff": payoff,
        "measures": {"met": met, eco.Output("others", doc="own trait times the others' total"): others},
    }
    return games.TraitImitation("test", **declared | options)


@pytest.mark.slow
def test_a_mutant_fixes_as_the_fermi_rule_says():
    model = make("player == 0", players=8, mutation=0, selection=0.5).replace(lead=1)
    ends = np.array([eco.simulate(model, times=[200], seed=seed, outputs="x").x.values.mean() for seed in range(600)])
    expected = math.expm1(-0.5) / math.expm1(-4)
    assert set(ends) == {0, 1}
    assert float(ends.mean()) == pytest.approx(expected, abs=3.5 * math.sqrt(expected * (1 - expected) / 600))


def test_mutations_have_their_rate_and_size_and_stop_at_the_bounds():
    end = eco.simulate(make(0, players=200_000, mutation=0.5, step=2).replace(top=1), times=[0.02], seed=1).isel(time=0)
    steps = end.z.values[end.z.values != 0]
    assert len(steps) == pytest.approx(2000, abs=150)
    assert steps.std() == pytest.approx(2, rel=0.06)
    assert (float(end.x.min()), float(end.x.max())) == (0, 1)
    assert int((end.x == 1).sum()) / len(steps) == pytest.approx(0.3085, abs=0.04)  # a normal tail beyond half an SD


def test_a_group_holds_distinct_players():
    start = eco.simulate(make("player", players=5, group_size=5), times=[0, 1], seed=1).isel(time=0)
    assert (start.met, start.others) == (5, np.mean([x * (10 - x) for x in range(5)]))


def test_places_are_filled_by_chance():
    run = eco.simulate(make(group_size="top/20", presence=0.3), 20, every=1, seed=1)
    assert float(run.met.mean()) == pytest.approx(1 + 4 * 0.3, abs=0.025)


@pytest.mark.parametrize("neighbours", [4, 8])
def test_a_group_on_a_torus_is_the_neighbourhood(neighbours):
    start = eco.simulate(make("column^2 + 3*row", side=5, neighbours=neighbours), times=[0, 1], seed=1).isel(time=0)
    shifts = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)][:neighbours]
    x = start.x.values
    assert float(start.others) == pytest.approx(np.mean(x * sum(np.roll(x, each, (0, 1)) for each in shifts)))


def test_on_a_torus_a_trait_spreads_to_neighbours_only():
    model = make("column == 20 and row == 20", side=41, mutation=0, selection=50).replace(lead=1)
    held = np.argwhere(eco.simulate(model, times=[8], seed=1).x.values[0])
    assert len(held) > 5
    assert np.abs(held - 20).max() < 10


def test_looking_changes_nothing():
    model = make(players=40, mutation=0.2)
    watched = eco.simulate(model, 30, every=0.7, seed=3)
    alone = eco.simulate(pickle.loads(pickle.dumps(model)), times=[30], outputs="x", seed=3)
    assert np.array_equal(watched.x[-1], alone.x[-1])
    assert eco.plot(watched).axes[2].get_title() == "the players at the end"


def test_a_payoff_that_is_not_finite_fails_the_run():
    with pytest.raises(eco.ComputationError, match="payoff of a player with x = 9, z = 0 is not finite"):
        eco.simulate(make("player", players=10, mutation=0).replace(room=8.5), seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": -1}, "x must start within its bounds, 0 to 100, not at -1"),
        ({"bounds": {"x": (0, 1)}}, "bounds must give"),
        ({"traits": ["x"]}, "traits must list states"),
        ({"payoff": lambda own: 0}, "function of \\(own, group, p\\)"),
        ({"players": 3, "group_size": 4}, "3 players cannot form groups of 4"),
        ({"players": 10**8}, "limit is 4,000,000"),
        ({"side": 5, "group_size": 3}, "take the place of"),
        ({"neighbours": 8}, "Give its side"),
        ({"presence": 1.5}, "presence must be at most 1"),
        pytest.param({"payoff": lambda own, group, p: p.missing}, "cannot be compiled", marks=pytest.mark.slow),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.simulate(make(**options), 1, seed=1)
