import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecotone as eco
from ecotone.views.style import COLOURS

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def found(rates, states=None, **tables):
    return eco.equilibria(eco.equations(states=states or dict.fromkeys(rates, 1), rates=rates, **tables))


NAMES = ["w", "x", "y", "z"]
COMPETITION = eco.equations(
    parameters={f"a{i}{j}": 1 for i in NAMES for j in NAMES},
    states={name: {"value": 1, "min": 0} for name in NAMES},
    rates={i: f"{i}*(1 - {' - '.join(f'a{i}{j}*{j}' for j in NAMES)})" for i in NAMES},
)


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_every_equilibrium_of_competitors_with_its_stability(seed):
    matrix = np.random.default_rng(seed).uniform(0.2, 1.6, (4, 4))
    expected = []
    for present in map(np.array, itertools.product([False, True], repeat=4)):
        state = np.zeros(4)
        state[present] = np.linalg.solve(matrix[np.ix_(present, present)], np.ones(present.sum()))
        if np.all(state[present] > 0):
            slopes = np.diag(1 - matrix @ state) - state[:, None] * matrix
            expected.append([*state, np.linalg.eigvals(slopes).real.max() < 0])
    result = eco.equilibria(COMPETITION.replace(dict(zip(COMPETITION.parameters, matrix.ravel(), strict=True))))
    np.testing.assert_allclose(sorted(result[[*NAMES, "stable"]].to_array().values.T.tolist()), sorted(expected))


CUBIC = eco.equations(parameters=dict.fromkeys("abc", 1), states={"x": 1}, rates={"x": "-(x - a)*(x - b)*(x - c)"})


@settings(max_examples=25)
@given(
    st.lists(st.integers(-6, 6), min_size=3, max_size=3, unique=True), st.lists(st.booleans(), min_size=3, max_size=3)
)
def test_roots_of_any_size_and_sign(powers, negative):
    roots = np.sort(10.0 ** np.array(powers) * np.where(negative, -1, 1))
    result = eco.equilibria(CUBIC.replace(dict(zip("abc", roots, strict=True)))).sortby("x")
    np.testing.assert_allclose(result.x, roots, rtol=1e-8)
    assert result.stable.values.tolist() == [True, False, True]


def test_a_negative_population_is_listed_as_infeasible_unless_it_is_ruled_out():
    rates = {"N": "N*(1 - N) - N*P", "P": "P*(N - 2)"}
    result = found(rates)
    assert result.feasible.values.tolist() == [True, True, False]
    assert result.P[-1] == pytest.approx(-1)
    assert found(rates, extinction={"N": 0, "P": 0}).sizes["equilibrium"] == 2


@pytest.mark.parametrize(
    ("rates", "types"),
    [
        ({"x": "y", "y": "-x - y"}, ["stable focus"]),
        ({"x": "y", "y": "-x"}, ["neutral"]),
        ({"x": "y", "y": "x"}, ["saddle"]),
        ({"x": "x*(1 - x) - 0.25"}, ["neutral"]),
        ({"x": "x*log(3/x)"}, ["stable node", "unstable node"]),
        ({"x": "x*exp(-x)"}, ["unstable node"]),
        ({"x": "1 - exp(x)"}, ["stable node"]),
        ({"x": "1 + x^2"}, []),
    ],
)
def test_types(rates, types):
    assert found(rates).type.values.tolist() == types


@pytest.mark.parametrize(
    "rates",
    [
        {"x": "x*(1 - x - y)", "y": "2*y*(1 - x - y)"},
        {"S": "-S*I", "I": "S*I - 0.5*I", "R": "0.5*I"},
        {"x": "x*(1 - x^2 - y^2)", "y": "y*(1 - x^2 - y^2)"},
    ],
)
def test_a_continuum_is_named_and_not_listed(rates):
    with pytest.warns(eco.EcotoneWarning, match="continuum"):
        result = found(rates)
    assert result.attrs["continuum"]
    assert result.sizes["equilibrium"] < 12


def test_only_a_doubtful_list_says_so():
    assert found({"x": "sin(x)"}).attrs["may_be_incomplete"]
    assert eco.equilibria(eco.load("fished-web")).attrs["may_be_incomplete"]
    assert not found({"x": "x*(1 - x)*(x - 0.2)"}).attrs["may_be_incomplete"]


def test_a_map_is_judged_by_its_multipliers():
    result = eco.equilibria(eco.equations(states={"x": 0.3}, next={"x": "x*exp(2.5*(1 - x))"}))
    assert not result.stable.any()
    assert result.eigenvalue_real.values.ravel() == pytest.approx([-1.5, np.exp(2.5)])


def test_a_seasonal_orbit():
    result = found({"x": "cos(2*pi*t) - x"}, seasons={"period": 1})
    assert result.x.item() == pytest.approx(1 / (1 + 4 * np.pi**2))
    assert result.eigenvalue_real.item() == pytest.approx(np.exp(-1), rel=1e-6)


def test_the_phase_plane_has_the_nullclines(tmp_path):
    result = found({"N": "N*(1 - N) - N*P", "P": "P*(N - 0.4)"})
    eco.save(result, tmp_path / "e.csv")
    axes = eco.plot(eco.open_result(tmp_path / "e.csv")).axes[0]
    prey, predator = (each.allsegs[0] for each in axes.collections[1:3])
    assert np.median(np.abs(np.vstack(prey).sum(axis=1) - 1)) < 1e-3
    assert np.vstack(predator)[:, 0] == pytest.approx(0.4)
    straight = [
        (line.get_color(), np.ptp(line.get_xydata(), axis=0) < 1e-9) for line in axes.lines[:4] if len(line.get_xdata())
    ]
    assert [(colour, *fixed) for colour, fixed in straight if fixed.any()] == [
        (COLOURS[0], True, False),  # N = 0
        (COLOURS[1], False, True),  # P = 0
    ]


@pytest.mark.parametrize("plane", [None, "B_I,B_T"])
def test_a_larger_model_is_drawn_and_rerun(plane, tmp_path):
    result = eco.equilibria(eco.load("fished-chain", H=0), plane=plane)
    assert result.B_T[0] == pytest.approx(319.27369)
    eco.save(result, tmp_path / "e.html")
    assert eco.rerun(tmp_path / "e.html").equals(result)
    with pytest.raises(eco.InputError, match="two different states"):
        eco.equilibria(eco.load("fished-chain"), plane=["B_T"])


def test_a_branch_point_is_one_equilibrium():
    """The default consumer just breaks even on the first producer alone."""
    found = eco.equilibria(eco.load("grazing"))
    assert (found.sizes["equilibrium"], found.continuum) == (13, 0)
