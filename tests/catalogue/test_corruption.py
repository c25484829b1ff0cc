"""The corruption model against closed forms, a plain enumeration of groups, and independent solutions."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import ecotone as eco

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
SHARES, PAYOFFS = ["x_C", "x_P", "x_D", "x_B"], ["Pi_C", "Pi_P", "Pi_D", "Pi_B", "E"]


def load(**values):
    return eco.load("corruption", **values)


def at_start(model, names):
    run = eco.simulate(model, times=[0, 1e-9])
    return [run[name].values[0] for name in names]


def in_group(counts, y, p):
    """Return the four payoffs and the honest enforcer's lead in one group, as the model is defined."""
    n, (nC, nP, nD, nB) = sum(counts), counts
    budget, K = p["w"] + p["m"] * p["f"] * nP, nC + nP
    delta = 1 - math.exp(-p["kappa"] * (budget + p["alpha"] * p["F"])) if budget > 0 else 0
    rho = 1 - (1 - p["eta"]) ** nP * (1 - p["omega"] * y) ** (p["m"] - 1) * (1 - p["pi"])
    phi, C = y + (1 - y) * rho, p["b"] * (K - 1) / (n - 1) - p["c"]
    return [
        C,
        C - p["m"] * p["f"] - p["g"] / p["m"] + p["r"] * p["F"] * delta * (nD + phi * nB) / max(nP, 1),
        p["b"] * K / (n - 1) - delta * p["F"],
        p["b"] * K / (n - 1) - delta * (phi * (p["F"] + p["G"]) + (1 - y) * p["beta"]),
        nB * delta / p["m"] * (p["alpha"] * p["F"] - p["beta"] + rho * p["Phi"] + (1 - rho) * p["V"] / n),
    ]


def enumerated(x, y, p, n):
    found = np.zeros(5)
    for others in itertools.combinations_with_replacement(range(4), n - 1):
        counts = np.bincount(others, minlength=4)
        chance = math.factorial(n - 1) / math.prod(map(math.factorial, counts)) * np.prod(np.power(x, counts))
        for own in range(4 * (chance != 0)):
            earned = in_group(counts + np.eye(4, dtype=int)[own], y, p)
            found[own] += chance * earned[own]
            found[4] += chance * x[own] * earned[4]
    return found


def basin(side=100, **values):
    payers, honest = (np.indices((side, side)).reshape(2, -1) + 0.5) / side
    model = load(strategies="PB", **values)
    runs = eco.sweep(model, cases={"x_P": payers, "y": honest}, until=200, outputs="x_P", rtol=1e-6)
    return float((runs.x_P.sel(stat="final") > 0.99).mean())


@pytest.mark.parametrize(
    ("mode", "payoffs", "final"),
    [
        ("A", [0.5, 0.728192, -0.146777, 0.020286, -0.158410], [0.615487, 0.383692, 0.000018, 0.000803, 0.525314]),
        ("B", [0.5, 0.960847, -0.951782, -0.696518, 0.488659], [0.658453, 0.341547, 0, 0, 0.707884]),
        ("C", [0.5, 0.5, -0.082900, 0.085942, -0.316580], [0.078709, 0.314836, 0.000463, 0.605991, 0.058581]),
        ("D", [0.5, 0.686515, -0.909350, -1.278577, 0.267924], [0.982617, 0.014129, 0.003048, 0.000206, 0.649903]),
    ],
)
def test_payoffs_and_a_run_of_each_mode(mode, payoffs, final):
    run = eco.simulate(load(mode=mode, x_C=0.1, x_P=0.4, x_D=0.2, y=0.6), 10)
    assert [run[name].values[0] for name in PAYOFFS] == pytest.approx(payoffs, abs=1e-5)
    assert [run[name].values[-1] for name in [*SHARES, "y"]] == pytest.approx(final, abs=1e-5)
    mean = np.dot([0.1, 0.4, 0.2, 0.3], payoffs[:4])
    assert run.welfare.values[0] == pytest.approx(mean - 0.05 * (mode == "C"), abs=1e-5)


@pytest.mark.parametrize("n", [2, 5])
@pytest.mark.parametrize("seed", range(4))
def test_the_binomial_sums_are_the_multinomial_averages(n, seed):
    random = np.random.default_rng(seed)
    p = {name: random.uniform(0, 3) for name in ["b", "c", "f", "g", "kappa", "F", "G", "beta", "Phi", "V"]}
    p |= {name: random.uniform(0, 0.5) for name in ["alpha", "r", "eta", "omega", "pi"]}
    p |= {"m": 1 + seed, "w": 0.3 * (seed % 2)}
    x, y = random.dirichlet(np.ones(4)), random.random()
    expected = enumerated(x, y, p, n)
    assert at_start(load(n=n, y=y, **dict(zip(SHARES, x, strict=True)), **p), PAYOFFS) == pytest.approx(expected)

    chances = {"cooperate": x[0] + x[1], "pay": x[1] / (x[0] + x[1]), "bribe": x[3] / (x[2] + x[3]), "accept": 1 - y}
    mixing = load(n=n, form="probabilities", **chances, **p)
    payer = eco.fitness(mixing, {"cooperate": 1, "pay": 1, "bribe": 0}, chances)
    assert float(payer) == pytest.approx(expected[1] - x @ expected[:4])
    assert float(eco.fitness(mixing, {"accept": 0}, chances)) == pytest.approx((1 - y) * expected[4])


def test_two_players_with_an_honest_enforcer_are_bistable():
    found = eco.equilibria(load(n=2, strategies="PD", enforcers="honest"))
    assert sorted(found.x_P[found.stable].values) == pytest.approx([0, 1])
    assert found.x_P[~found.stable].item() == pytest.approx(0.890696, abs=1e-6)


@pytest.mark.parametrize(
    ("mode", "lever", "least"), [("A", "eta", 0.04456), ("D", "y", 0.05958), ("C", "pi", 0.25), ("A", "alpha", None)]
)
def test_where_honesty_starts_to_pay(mode, lever, least):
    model = load(mode=mode, strategies="PB", x_P=1 - 1e-9)  # a rare briber is among four payers
    if least is None:  # a share of fines above 0.1 suffices even if no bribe is ever exposed
        model, least = model.replace(eta=0), 0.1
    found = brentq(lambda value: at_start(model.replace({lever: value}), ["E"])[0] * 1e9, 0.001, 0.6, xtol=1e-8)
    assert found == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize(("mode", "least"), [("A", 0.136751), ("B", 0.102001), ("C", 0.362199), ("D", 0.107765)])
def test_payers_form_a_line_that_resists_bribers_above_an_honest_share(mode, least):
    rests = eco.to_table(eco.games.portrait(load(mode=mode, strategies="PB"), starts=4)).query("x_P > 0.999")
    assert rests["shape"].tolist() == ["line", "line"]
    assert rests["stability"].tolist() == ["stable", "unstable"]
    assert rests[["y", "y_end"]].values == pytest.approx(np.array([[least, 1], [0, least]]), abs=1e-6)


@pytest.mark.parametrize(("n", "stated"), [(5, 0.233037), pytest.param(2, 0.348511, marks=pytest.mark.slow)])
def test_the_basin_of_mode_c_has_its_closed_form(n, stated):
    delta = 1 - math.exp(-3 * 0.25)
    a0, k = delta * (0.5 + 0.05 * 4) - 1, n * delta * (0.05 * 2 - 0.5)
    a1 = delta * 4 - 1 - a0
    edge = -a0 / a1
    area = quad(lambda y: 1 - (y / edge) ** (a0 / k) * ((1 - y) / (1 - edge)) ** (-(a0 + a1) / k), edge, 1)[0]
    assert area == pytest.approx(stated, abs=1e-6)
    assert basin(mode="C", n=n) == pytest.approx(area, abs=0.005)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({}, 0.533),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                *[({"mode": "B"}, 0.969), ({"mode": "C"}, 0.233), ({"mode": "D"}, 0.865)],
                *[({"F": 2}, 0.361), ({"F": 6}, 0.786), ({"eta": 0.1}, 0.802)],
                *[({"beta": 0.25}, 0.700), ({"beta": 1}, 0.480), ({"beta": 1.5}, 0.622)],
                *[({"mode": "D", "m": 2}, 0.807), ({"mode": "D", "m": 5}, 0.896)],
                *[({"mode": "D", "omega": 0}, 0.615), ({"mode": "D", "pi": 0.2}, 0.971)],
            ]
        ),
    ],
    ids=str,
)
def test_cooperative_basins(values, expected):
    assert basin(**values) == pytest.approx(expected, abs=0.01)


def long_run(**values):
    runs = eco.sweep(load(**values), {"u": [0.001]}, until=10_000, tail=5000, outputs="cooperation")
    return runs.cooperation.sel(stat="mean").item()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"mode": "A"}, 0.001),
        ({"mode": "B"}, 0.911),
        ({"mode": "D"}, 0.773),
        pytest.param(
            {"mode": "A", "fee": "compulsory"},
            0.001,
            marks=pytest.mark.xfail(strict=True, reason="equal shares lead to the other attractor; see the next test"),
        ),
        ({"mode": "B", "fee": "compulsory"}, 1),
        ({"mode": "D", "fee": "compulsory"}, 1),
        ({"mode": "C", "strategies": "CDB"}, 0.001),
        ({"mode": "C", "strategies": "CDB", "pi": 0.3}, 0.999),
    ],
    ids=str,
)
def test_long_run_cooperation(values, expected):
    assert long_run(**values) == pytest.approx(expected, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("start", "outcome"), [([1 / 3, 1 / 3, 1 / 3], 0.999), ([0.25, 0.25, 0.5], 0.001)])
def test_a_compulsory_fee_in_mode_a_is_bistable(start, outcome):
    p = load().values

    def rates(t, state):
        x, y = state[:3], state[3]
        _, *earned, lead = enumerated([0, *x], y, p, 5)
        return [*(x * (earned - x @ earned / x.sum()) + 0.001 * (1 / 3 - x)), y * (1 - y) * lead + 0.001 * (0.5 - y)]

    expected = solve_ivp(rates, (0, 10_000), [*start, 0.5], method="LSODA", rtol=1e-8, atol=1e-12).y[0, -1]
    assert expected == pytest.approx(outcome, abs=1e-3)
    assert long_run(fee="compulsory", x_P=start[0], x_D=start[1]) == pytest.approx(expected, abs=1e-4)


def test_the_bribe_settles_at_its_closed_form():
    found = eco.evolve(load(mode="C", form="bribe"), resolution=0)
    assert (found.kind.item(), found.beta.item()) == ("css", pytest.approx((1 - 0.05) * 4 / 2, abs=1e-4))


@pytest.mark.parametrize("form", ["pure", pytest.param("probabilities", marks=pytest.mark.slow), "bribe"])
def test_the_largest_group_fits_in_every_form(form):
    assert any(line.startswith("rho_39") for line in load(n=40, form=form).equations)


def test_pay_and_punishment_switch_apart():
    values = load(mode="B", punishment="audit").values
    assert [values[name] for name in ("alpha", "f", "pi", "eta", "V")] == [0.2, 0.2, 0.05, 0, 0]


def test_a_start_on_an_unstable_rest_point_is_flagged():
    with pytest.warns(eco.EcotoneWarning, match="unstable rest point"):
        load(strategies="PB", x_P=1, y=0.05)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"mode": "E"}, "no mode 'E'"),
        ({"n": 1}, "n must be at least 2"),
        ({"n": 41}, "n must be at most 40"),
        ({"strategies": "PX"}, "letters C, P, D and B"),
        ({"strategies": "CP", "fee": "compulsory"}, "C cannot be among"),
        ({"r": 0.9, "mode": "B"}, "add up to 1 or less, not 1.1"),
        ({"x_C": 0.9}, "x_B must be at least 0"),
        ({"form": "bribe", "strategies": "PB"}, "no effect"),
        ({"form": "bribe", "Phi": 3}, "no parameter or state 'Phi'"),
    ],
)
def test_bad_input(values, message):
    with pytest.raises(eco.InputError, match=message):
        load(**values)


@pytest.mark.slow
def test_the_studies_find_the_known_numbers():
    report = eco.study("corruption")
    assert report["two-players"].numbers["unstable"] == pytest.approx([0.890696], abs=1e-6)
    assert report["modes"].numbers["honesty_needed"]["D"] == pytest.approx(0.107765, abs=1e-6)
    assert report["modes"].numbers["basin"]["B members"] == pytest.approx(0.969, abs=0.01)
    assert report["counterforce"].numbers["base"] == pytest.approx(0.533, abs=0.01)
    assert report["institutions"].numbers["D, voluntary"]["cooperation"] == pytest.approx(0.773, abs=0.03)
    rivals, watched, fines = (report[name].numbers["basin"] for name in ("competition", "authority", "fines"))
    assert rivals.query("m == 3 and omega == 0")["basin"].item() == pytest.approx(0.615, abs=0.01)
    assert watched.query("m == 3 and pi == 0.2")["basin"].item() == pytest.approx(0.971, abs=0.01)
    assert fines.query("mode == 'A' and F == 3 and beta == 1")["basin"].item() == pytest.approx(0.480, abs=0.01)
    assert "a middling bribe does most harm" in report["fines"].findings[0]
    assert report["probabilities"].numbers["C"]["accept"] == 1
    assert report["bribe-size"].numbers["C"]["beta"] == pytest.approx(1.9, abs=1e-4)
    assert "illustrative" in report.html()
