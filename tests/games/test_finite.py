"""Finite populations: exact distributions against plain enumeration, and imitation against those."""

import itertools
import math
import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.special import expit

import ecotone as eco
from ecotone import games

NAMES = ["a", "b", "c"]


def payoff(own, n):
    return {"a": n["b"] ** 2 - 1, "b": 2 * n["c"], "c": n["a"] * n["c"]}[own] / 2


TRIO = games.group_game(payoff, NAMES, 3)


def test_the_stationary_distribution_solves_the_enumerated_chain():
    states = list(itertools.combinations_with_replacement(NAMES, 5))
    chain = np.zeros((len(states), len(states)))
    for source, players in enumerate(states):
        groups = [itertools.combinations(players[:i] + players[i + 1 :], 2) for i in range(5)]
        earned = [np.mean([payoff(players[i], Counter([players[i], *met])) for met in groups[i]]) for i in range(5)]
        for i in range(5):
            moves = [(players[j], 0.9 / 4 * expit(1.5 * (earned[j] - earned[i]))) for j in range(5) if j != i]
            for new, chance in [*moves, *((name, 0.05) for name in NAMES if name != players[i])]:
                chain[source, states.index(tuple(sorted([*players[:i], new, *players[i + 1 :]])))] += chance
    weights = null_space((chain - np.diag(chain.sum(axis=1))).T)[:, 0]
    table = games.stationary(TRIO, 5, selection=1.5, mutation=0.1)
    assert (5 * table[NAMES].values).round().tolist() == [[each.count(name) for name in NAMES] for each in states]
    assert table["probability"].values == pytest.approx(weights / weights.sum())


def test_rare_passages_between_modes_are_not_lost():
    game = games.matrix_game(np.diag([3, 3.02, 2.9]))
    table = games.stationary(game, 40, selection=2, mutation=1e-13)
    limit = games.stationary(game, 40, selection=2)["probability"].tolist()
    assert games.fixation(game, 40, selection=2).max(axis=None) < 1e-20
    symmetric = games.stationary(games.matrix_game(3 * np.eye(3)), 40, selection=2, mutation=1e-4)
    assert symmetric["probability"] @ symmetric[["s1", "s2", "s3"]].values == pytest.approx(1 / 3, abs=1e-9)
    assert np.argsort(table["probability"] @ table[["s1", "s2", "s3"]].values).tolist() == np.argsort(limit).tolist()


@given(st.floats(-30, 30).filter(lambda lead: abs(lead) > 1e-3), st.integers(2, 400))
def test_a_constant_lead_fixes_by_the_closed_form(lead, players):
    found = games.fixation(games.matrix_game([[lead, lead], [0, 0]]), players, log=True).loc["s1", "s2"]
    size = abs(lead)
    expected = math.log(math.expm1(-size) / math.expm1(-players * size)) + (players - 1) * min(lead, 0)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("game", [TRIO, pytest.param(games.matrix_game([[-0.5, 2], [0, 1]]), marks=pytest.mark.slow)])
def test_imitation_visits_the_stationary_distribution(game):
    run = eco.simulate(games.imitation(game, players=6, selection=1.5, mutation=0.1), 2e5, every=50, seed=1)
    seen = Counter(map(tuple, run[list(game.strategies)].to_array().values.T))
    table = games.stationary(game, 6, selection=1.5, mutation=0.1)
    expected = table.pop("probability").values * run.sizes["time"]
    errors = (np.array([seen[tuple(row)] for row in table.values]) - expected) / np.sqrt(expected)
    assert np.abs(errors).max() < 4


@pytest.mark.parametrize("size", [2, pytest.param(5, marks=pytest.mark.slow)])
def test_a_small_torus_has_its_exact_distribution(size):
    def earns(own, n):
        return (n["a"] ** 2 / size - 1.2) if own == "a" else 0.7 * n["a"]

    def earned(sites, x, y):
        own, met = sites[x, y], [sites[each] for each in around(x, y)]
        groups = [[own, other] for other in met] if size == 2 else [[own, *met]]
        return np.mean([earns("ab"[own], {"a": group.count(0)}) for group in groups])

    def around(x, y):
        return [((x + 1) % 3, y), ((x - 1) % 3, y), (x, (y + 1) % 3), (x, (y - 1) % 3)]

    chain, bits = np.zeros((512, 512)), np.arange(512)[:, None] >> np.arange(9) & 1
    for state, sites in enumerate(bits.reshape(-1, 3, 3)):
        pay = {site: earned(sites, *site) for site in np.ndindex(3, 3)}
        for place, site in enumerate(pay):
            copying = [expit(2 * (pay[each] - pay[site])) * (sites[each] != sites[site]) for each in around(*site)]
            chain[state, state ^ (1 << place)] = 0.1 + 0.9 * np.mean(copying)
    weights = null_space((chain - np.diag(chain.sum(axis=1))).T)[:, 0]
    model = games.imitation(games.group_game(earns, ["a", "b"], size), side=3, selection=2, mutation=0.1)
    shares = eco.simulate(model, 2e5, every=40, seed=2, outputs="mean_b").mean_b.values
    assert shares.mean() == pytest.approx(weights @ bits.mean(axis=1) / weights.sum(), abs=4 * shares.std() / 70)


@pytest.mark.parametrize("where", [{"players": 50}, {"side": 8}], ids=str)
def test_one_seed_gives_one_result(where):
    game = games.matrix_game([[-0.5, "prize"], [0, 1]], parameters={"prize": 2})
    model = games.imitation(game, **where, until=40)
    fine, coarse, other = (eco.simulate(model, every=e, seed=s).s1[-1] for e, s in ((0.37, 1), (40, 1), (40, 2)))
    assert fine.equals(coarse) and not fine.equals(other)
    one, two = (
        eco.sweep(each, {"prize": [0, 9]}, replicates=3, seed=1, workers=count)
        for each, count in ((model, 1), (pickle.loads(pickle.dumps(model)), 2))
    )
    assert one.equals(two)
    poor, rich = one["s1" if "players" in where else "mean_s1"].sel(stat="mean").mean("replicate")
    assert poor < 0.2 and rich > 0.7
