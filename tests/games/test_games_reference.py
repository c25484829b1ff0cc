"""Games with closed forms, or with values from independent programs."""

import json
from pathlib import Path

import numpy as np
import pytest

import ecotone as eco
from ecotone import games

GAMES = {
    each["id"]: each for each in json.loads((Path(__file__).parents[1] / "reference/games.json").read_text())["games"]
}


@pytest.mark.parametrize("name", ["stag_hunt_fixation", "three_strategy_fixation"])
def test_fixation_and_rare_mutations(name):
    case = GAMES[name]
    game, given = games.matrix_game(case["payoff"]), {"players": case["Z"], "selection": case["beta"]}
    expected = case["expected"]
    close = {"rtol": case["relative_tolerance"], "atol": 0}
    np.testing.assert_allclose(games.fixation(game, **given), np.array(expected["fixation"], dtype=float), **close)
    np.testing.assert_allclose(
        games.stationary(game, **given)["probability"], expected["small_mutation_stationary"], **close
    )


def test_a_tiny_fixation_probability():
    case = GAMES["tiny_fixation_probability"]
    found = games.fixation(games.matrix_game(case["payoff"]), case["Z"], selection=case["beta"]).loc["s1", "s2"]
    assert found == pytest.approx(
        case["expected"]["fixation_of_first_in_second"], rel=case["relative_tolerance"], abs=0
    )


@pytest.mark.filterwarnings("ignore:Conserved")
def test_hawks_and_doves_with_mutation():
    case = GAMES["hawk_dove_with_mutation"]
    game = games.matrix_game(case["payoff"])
    table, rests = (
        games.stationary(game, case["Z"], selection=case["beta"], mutation=case["mu"]),
        eco.equilibria(games.replicator(game)),
    )
    mean = table["s1"] @ table["probability"]
    found = {
        "stationary_mean_share_of_first": mean,
        "stationary_variance": (table["s1"] - mean) ** 2 @ table["probability"],
        "replicator_equilibrium": rests.s1[rests.stable].item(),
    }
    assert found == pytest.approx(case["expected"], abs=case["tolerance"])


def test_a_stag_hunt_of_five():
    case = GAMES["five_player_stag_hunt"]
    game = games.group_game(lambda own, n: 4 * n["C"] / 5 * (n["C"] >= 3) - (own == "C"), ["C", "D"], 5)
    chances, rests = games.fixation(game, case["Z"], selection=case["beta"]), eco.to_table(games.portrait(game))
    inner = rests.query("C > 0 and D > 0").set_index("stability")
    found = {
        "fixation_cooperator": chances.loc["C", "D"],
        "fixation_defector": chances.loc["D", "C"],
        "replicator_unstable": inner.loc["unstable", "C"],
        "replicator_stable": inner.loc["stable", "C"],
    }
    assert found == pytest.approx(case["expected"], rel=case["relative_tolerance"])
    assert inner.loc["stable", "basin"] == pytest.approx(1 - case["expected"]["replicator_unstable"], abs=1e-3)


def test_rock_paper_scissors():
    case = GAMES["rock_paper_scissors"]
    run = eco.simulate(games.replicator(games.matrix_game(case["payoff"]), case["start"]), case["t"])
    shares = run[["s1", "s2", "s3"]].to_array().values
    assert shares[:, -1] == pytest.approx(case["expected"]["state"], abs=case["tolerance"])
    assert shares.prod(axis=0) == pytest.approx(case["expected"]["conserved_product_of_shares"], abs=case["tolerance"])


def test_matching_pennies():
    case = GAMES["matching_pennies_two_populations"]
    row, column = case["start_first_strategy_shares"]
    game = games.two_population_game(case["row_payoff"], case["column_payoff"])
    end = eco.simulate(games.replicator(game, [row, 1 - row, column, 1 - column]), case["t"]).isel(time=-1)
    assert [end.row1, end.column1] == pytest.approx(case["expected"]["first_strategy_shares"], abs=case["tolerance"])
