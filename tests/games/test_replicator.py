"""Games as equation models, their portraits, and what is refused."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import binom

import ecotone as eco
from ecotone import games

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
STAG = games.matrix_game([["prize", 0], [3, 2]], ["stag", "hare"], parameters={"prize": 4})
REPEATED = games.matrix_game([[3, 0, 3], [5, 1, 0.9], [3, 0.7, 3]], ["allC", "allD", "tft"])


def test_two_populations_with_mutation_follow_their_equations():
    random = np.random.default_rng(1)
    row, column, start = random.normal(size=(2, 3)), random.normal(size=(3, 2)), [0.3, 0.7, 0.2, 0.5, 0.3]

    def rates(t, shares):
        x, y = shares[:2], shares[2:]
        pairs = (x, row @ y), (y, column @ x)
        return np.concatenate([own * (pay - own @ pay) + 0.05 * (1 / len(own) - own) for own, pay in pairs])

    game = games.two_population_game(row, column)
    run = eco.simulate(games.replicator(game, start, mutation=0.05), 5)
    expected = solve_ivp(rates, (0, 5), start, rtol=1e-10, atol=1e-12).y[:, -1]
    assert [run[name].values[-1] for name in game.strategies] == pytest.approx(expected, abs=1e-7)


@pytest.mark.slow
def test_a_large_group_is_averaged_binomially():
    game = games.group_game(lambda own, n: float(n["C"] > 90) - 0.1 * (own == "C"), ["C", "D"], 200)
    run = eco.simulate(games.replicator(game, [0.45, 0.55]), 1)
    assert run.payoff_C.values[0] == pytest.approx(binom.sf(89, 199, 0.45) - 0.1)


def test_the_verbs_serve_a_game():
    model = games.replicator(STAG)
    ends = eco.sweep(model, {"stag": [0.6, 0.7], "prize": [4, 6]}).stag.sel(stat="final")
    assert ends.values == pytest.approx(np.array([[0, 1], [1, 1]]), abs=1e-9)
    points = eco.to_table(eco.thresholds(model, {"prize": (2, 5)})).query("kind != ''")
    assert (points["kind"].tolist(), points["prize"].tolist()) == (["branch"], [pytest.approx(3)])
    found = eco.attractors(model)
    assert sorted(found.stag.sel(stat="mean").values) == pytest.approx([0, 1], abs=1e-6)


def test_a_share_that_underflows_stays_harmless():
    spiral = games.replicator(games.matrix_game([[0, -5, 1], [1, 0, -5], [-5, 1, 0]]))
    runs = eco.sweep(spiral, {"s1": np.linspace(0.05, 0.6, 32)}, until=5000, rtol=1e-8)
    assert runs.total.sel(stat="final").values == pytest.approx(1)


def test_a_line_is_cut_where_it_loses_stability():
    table = eco.to_table(games.portrait(REPEATED, starts=100))
    lines = table.query("shape == 'line'")
    edge = 2.1 / 4.1  # where defectors earn 3 among the two kinds of cooperator
    assert lines["stability"].tolist() == ["stable", "unstable"]
    assert lines[["allC", "allC_end"]].values == pytest.approx(np.array([[0, edge], [edge, 1]]), abs=1e-6)
    assert table.query("shape == 'point'")["tft"].tolist() == pytest.approx([0, 0.125])
    assert table["basin"].sum() == pytest.approx(1)


@pytest.mark.slow
def test_a_curved_line_is_followed():
    game = games.group_game(lambda own, n: (own == "c") * (n["a"] * n["b"] - 0.2), ["a", "b", "c"], 3)
    found = games.portrait(game, starts=4)
    inner = [k for k in np.flatnonzero(found["shape"] == "line") if found.points[found.lies_on == k, 2].any()]
    points = found.points.values[np.isin(found.lies_on, inner)]
    assert 2 * points[:, 0] * points[:, 1] == pytest.approx(0.2, abs=1e-6)
    assert points[:, 0].max() == pytest.approx(0.5 + np.sqrt(0.15), abs=1e-6)


def test_a_face_at_rest_is_a_surface():
    table = eco.to_table(games.portrait(games.matrix_game([[1] * 4] * 3 + [[0] * 4]), starts=50))
    assert table[["shape", "stability", "basin"]].values.tolist() == [
        ["surface", "stable", 1],
        ["point", "unstable", 0],
    ]


@pytest.mark.slow
def test_basins_of_equal_strategies_are_equal():
    table = eco.to_table(games.portrait(games.matrix_game(np.eye(3)), starts=10_000))
    assert table.query("stability == 'stable'")["basin"].tolist() == pytest.approx([1 / 3] * 3, abs=0.01)


def test_cycles_are_not_given_a_basin():
    found = games.portrait(games.two_population_game([[1, -1], [-1, 1]], [[-1, 1], [1, -1]]), starts=16)
    assert found.stability.values.tolist() == ["neutral"] + ["unstable"] * 4
    assert "16 of 16 starts had not settled" in found.notes


def test_a_start_on_an_unstable_rest_point_is_flagged():
    with pytest.warns(eco.EcotoneWarning, match="stag = 0.6667.* unstable rest point"):
        model = games.replicator(STAG, [2 / 3, 1 / 3])
    flags = ["unstable rest" in games.portrait(model.replace(stag=share), starts=4).notes for share in (2 / 3, 0.6, 1)]
    assert flags == [True, False, False]


def test_the_replicator_equation_as_a_textbook_writes_it():
    define = {"fA": "A + 5*B", "fB": "2*A + 3*B", "mean": "A*fA + B*fB"}
    full = eco.equations(states={"A": 0.3, "B": 0.7}, define=define, rates={"A": "A*(fA - mean)", "B": "B*(fB - mean)"})
    short = eco.equations(parameters={"c": 1}, states={"A": 0.3}, rates={"A": "A*(1 - A)*(2 - c*A)"}).replace(c=3)
    for model in (full, short):
        found = games.portrait(model, starts=10)
        assert found.A.values == pytest.approx([2 / 3, 1, 0])
        assert found.basin.values.tolist() == [1, 0, 0]


def test_a_portrait_is_drawn_and_reported(tmp_path):
    found = games.portrait(STAG, starts=30)
    labels = [text.get_text() for text in eco.plot(found).axes[0].get_legend().get_texts()]
    assert labels == ["stable point: 33.3%", "stable point: 66.7%", "unstable"]
    eco.save(games.portrait(REPEATED, starts=100), tmp_path / "game.html")
    assert "allC_end" in (tmp_path / "game.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("suffix", [".nc", pytest.param(".csv", marks=pytest.mark.slow)])
def test_a_portrait_is_saved_drawn_again_and_rerun(tmp_path, suffix):
    game = games.matrix_game([[4, 0], [3, 2]], ["basin", "share"])  # names that the result uses too
    eco.save(games.portrait(game, starts=30), path := tmp_path / f"game{suffix}")
    for found in (eco.open_result(path), eco.rerun(path)):
        assert found["basin"].values == pytest.approx([1, 0, 2 / 3])
        assert found["basin_"].values == pytest.approx([1 / 3, 2 / 3, 0])
        assert eco.plot(found).axes[0].get_xlabel() == "share of basin"


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: games.matrix_game([[1, 2], [3]]), "must be a matrix"),
        (lambda: games.matrix_game([[1, 2, 3], [3, 4, 5]]), "needs 2 columns"),
        (lambda: games.matrix_game([[1]]), "2 or more strategies"),
        (lambda: games.matrix_game([[1, np.nan], [3, 4]]), "s1 against s2 must be a finite number"),
        (lambda: games.matrix_game([[1, "b"], [3, 4]]), "unknown name 'b'"),
        (lambda: games.matrix_game([[1, "1/b"], [3, 4]], parameters={"b": 0}), "is not finite"),
        (lambda: games.matrix_game(np.eye(2), ["a", "a"]), "Rename a"),
        (lambda: games.matrix_game(np.eye(2), ["a b", "c"]), "list of names"),
        (lambda: games.matrix_game(np.eye(31)), "limit is 30 strategies"),
        (lambda: games.group_game(lambda own, n: None, ["a", "b"], 3), "a against 2 a must be"),
        (lambda: games.group_game(min, list("abcdef"), 100), "limit is 20,000 payoffs"),
        (lambda: games.replicator(STAG, [0.5, 0.6]), "add up to 1, not 1.1"),
        (lambda: games.replicator(STAG, [1]), "a share for each of stag, hare"),
        (lambda: games.replicator(games.matrix_game(np.eye(2), ["total", "b"])), "has its own total"),
        (lambda: games.replicator([[1, 2], [3, 4]]), "needs a game, not a list"),
        (lambda: games.portrait(games.matrix_game(np.zeros((2, 2)))), "never change"),
        (lambda: games.portrait(eco.equations(states={"N": 1}, rates={"N": "1 - N"})), "states that are shares"),
        (lambda: eco.plot(games.portrait(games.matrix_game([[1] * 4] * 3 + [[0] * 4]), starts=4)), "2 or 3 strat"),
        (lambda: games.fixation(games.two_population_game(np.eye(2), np.eye(2)), 10), "one population"),
        (lambda: games.replicator(games.group_game(lambda own, n: 1, ["a", "b"], 501)), "limit is 1,000 payoffs"),
        (lambda: games.fixation(games.group_game(lambda own, n: 1, ["a", "b"], 99), 10**6), "limit is 50,000,000"),
        (lambda: games.fixation(STAG, 1), "players must be at least 2"),
        (lambda: games.fixation(STAG, 10**7), "limit is 1,000,000 players"),
        (lambda: games.stationary(STAG, 10, mutation=0), "Leave it out"),
        (lambda: games.stationary(REPEATED, 500, mutation=0.1), "limit is 6,000 compositions"),
        (lambda: games.imitation(STAG, players=50, side=10), "either players"),
        (lambda: games.imitation(STAG, side=2), "side must be a whole number, 3 or more"),
        (lambda: games.imitation(STAG).replace(mutation=2), "mutation must be at most 1"),
        (lambda: games.imitation(games.group_game(lambda own, n: 1, ["a", "b"], 3), side=9), "2 or 5 players, not 3"),
        (lambda: eco.simulate(games.imitation(STAG).replace(stag=0.1, hare=0.1)), "add up to 1, not 0.2"),
        (lambda: eco.simulate(games.imitation(STAG), 1e15), "steps in a run of imitation"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(eco.InputError, match=message):
        attempt()


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_basins_do_not_depend_on_the_unit_of_payoffs(unit):
    found = games.portrait(games.matrix_game(unit * np.array([[4, 0], [3, 2]])), starts=300)
    assert sorted(np.bincount(found.reached))[-2:] == [100, 200]
