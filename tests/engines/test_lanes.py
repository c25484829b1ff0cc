import math
import os
import subprocess
import sys

import numpy as np
import pytest

import ecotone as eco
from ecotone.engines.lanes.cache import tally
from ecotone.engines.lanes.kernels import Caller, expression_kernel
from ecotone.engines.ode import tableau
from ecotone.lanes import exp, where
from ecotone.model.expressions import NUMPY, apply, number, symbol

X, Y = symbol("x"), symbol("y")
SPECIAL = [
    0.0,
    -0.0,
    1,
    -1,
    2,
    -2,
    3,
    -3,
    0.5,
    -0.5,
    1.2,
    5e-324,
    1e-310,
    1e-300,
    1e300,
    1.7e308,
    np.inf,
    -np.inf,
    np.nan,
]


def compute(nodes, x, y=0.0):
    call = Caller(expression_kernel([dict(enumerate(nodes))], [X, Y], []), (2, 0, len(nodes), 0), np.zeros(0, int))
    return call(0, 0.0, np.column_stack(np.broadcast_arrays(x, y)), np.zeros((1, 0))).T


def test_exp_over_its_whole_range():
    x = np.concatenate([np.random.default_rng(1).uniform(-760, 720, 100_000), np.linspace(-1, 1, 10_001), SPECIAL])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compute([apply("exp", X)], x)[0], np.exp(x), rtol=5e-16, atol=5e-324)


def test_log_over_its_whole_range():
    random = np.random.default_rng(2)
    x = np.concatenate([np.exp(random.uniform(-745, 709, 100_000)), 1 + random.normal(0, 1e-6, 1000), SPECIAL])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compute([apply("log", X)], x)[0], np.log(x), rtol=7e-16)


def test_power_over_its_whole_range():
    random = np.random.default_rng(3)
    x, y = np.exp(random.uniform(-700, 700, 100_000)), random.uniform(-1, 1, 100_000)
    error = np.abs(compute([apply("pow", X, Y)], x, y)[0] / x**y - 1)
    assert np.all(error <= 5e-16 * (1 + np.abs(y * np.log(x))))


def test_power_at_special_values():
    x, y = (each.ravel() for each in np.meshgrid(SPECIAL, SPECIAL))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compute([apply("pow", X, Y)], x, y)[0], np.power(x, y), rtol=3e-13, atol=1e-323)


def test_unusual_neighbours_change_no_bit():
    x = np.random.default_rng(4).uniform(0.1, 50, 1600)
    mixed = np.where(np.arange(1600) % 2, x, np.resize(SPECIAL, 1600))
    nodes = [apply("pow", X, Y), apply("exp", X)]
    assert np.array_equal(compute(nodes, x, 1.2)[:, 1::2], compute(nodes, mixed, 1.2)[:, 1::2])


@pytest.mark.parametrize("exponent", [1, 1.2, 2])
def test_the_short_ways_of_powers_are_exact_and_ignore_their_neighbours(exponent):
    random = np.random.default_rng(5)
    x = np.concatenate([np.exp(random.uniform(-80, 80, 16_000)), np.exp(random.uniform(-340, 340, 1600)), SPECIAL])
    alone = compute([apply("pow", X, Y)], x, exponent)[0]
    np.testing.assert_allclose(alone[:16_000], x[:16_000] ** exponent, rtol=5e-15)  # 1.2 is not quite 6/5
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(alone, x**exponent, rtol=3e-13, atol=1e-323)
    y = random.choice([1, 1.2, 2, 1.3, -1], len(x))
    np.testing.assert_array_equal(compute([apply("pow", X, Y)], x, y)[0, y == exponent], alone[y == exponent])


def test_every_operation_agrees_with_numpy():
    pairs = {"add", "sub", "mul", "div", "pow", "min", "max", "lt", "le", "eq", "and", "or"}
    arguments = {name: (X, Y) if name in pairs else (X, Y, X) if name == "where" else (X,) for name in NUMPY}
    del arguments["series"]  # it takes a table, and is tested with forcing
    x, y = (each.ravel() for each in np.meshgrid(*[[-2, -0.3, 0, 0.3, 1, 2.5, np.nan]] * 2))
    found = compute([apply(name, *args) for name, args in arguments.items()], x, y)
    with np.errstate(all="ignore"):
        for row, (name, args) in zip(found, arguments.items(), strict=True):
            np.testing.assert_allclose(
                row, NUMPY[name](*(x if arg is X else y for arg in args)), rtol=1e-14, err_msg=name
            )


def test_simple_powers():
    exponents, x = [-3, -1, 0, 0.5, 1, 2, 5, 32], np.array([0.3, 2.0, 7.0])
    np.testing.assert_allclose(
        compute([apply("pow", X, number(k)) for k in exponents], x), x ** np.c_[exponents], 1e-14
    )


def test_the_tableau_has_order_eight():
    nodes = np.array(tableau.NODES)
    matrix = np.array([[row.get(j, 0) for j in range(16)] for row in tableau.STAGES])
    assert matrix.sum(axis=1) == pytest.approx(nodes, abs=1e-14)
    for order in range(1, 9):
        assert matrix[12] @ nodes ** (order - 1) == pytest.approx(1 / order)
        assert np.linalg.matrix_power(matrix, order)[12].sum() == pytest.approx(1 / math.factorial(order))


def test_changing_a_parameter_or_a_web_compiles_nothing():
    eco.simulate(eco.load("fished-chain"), 1)
    eco.simulate(eco.load("fished-web"), 1)
    before = sum(tally.values())
    eco.simulate(eco.load("fished-chain", h=1.5, price="isoelastic", mu=0.1, target="herbivore"), 1)
    eco.simulate(eco.load("fished-web", S=12, C=0.2, seed=5, firms=["3"]), 1)
    assert sum(tally.values()) == before


SCRIPT = """
import numpy as np
import ecotone as eco
from ecotone.engines.lanes.cache import tally
model = eco.equations(states={"x": 1}, rates={"x": "3*x^1.5"})
print(model.steady_problem().residual(np.array([[4.0]]), np.empty((1, 0))).round(9).item(), *tally)
"""


def start(folder):
    environment = {**os.environ, "ECOTONE_CACHE": str(folder)}
    return subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, text=True, stdout=-1, stderr=-1)


def test_the_disk_cache_is_shared_and_survives_damage(tmp_path):
    for racing in [start(tmp_path), start(tmp_path)]:
        assert racing.communicate()[0].startswith("24.0")
    assert start(tmp_path).communicate()[0].strip() == "24.0 loaded"
    for stored in tmp_path.rglob("*.nb?"):
        stored.write_bytes(stored.read_bytes()[:50])
    assert start(tmp_path).communicate()[0].strip() == "24.0 compiled"


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    printed, said = start(tmp_path / "file" / "cache").communicate()
    assert printed.startswith("24.0")
    assert "ECOTONE_CACHE" in said


def decay_model(factor):
    def rates(t, y, p, data, out, work):
        total = 0.0
        for i in range(data[0]):
            out[i] = -factor * p[i] * y[i]
            total += y[i]
        out[0] = where(total > 0, out[0], exp(t))

    kinds = eco.Axis("kind", ["a", "b/c"])
    return eco.ArrayModel(
        "decay",
        parameters=[eco.Parameter("k", [1, 2], axis=kinds)],
        states=[eco.State("x", 1, axis=kinds)],
        rates=rates,
        data=[2],
    )


def test_an_array_model_runs_and_its_cache_knows_what_the_function_refers_to():
    for factor in (1.0, 2.0):
        run = eco.simulate(decay_model(factor).replace({"k[b/c]": 3}), 1)
        assert run.x[-1].values == pytest.approx(np.exp([-factor, -3 * factor]))


def test_an_array_model_without_a_jacobian_runs_stiff():
    run = eco.simulate(decay_model(1.0), 1, solver="implicit")
    assert run.x[-1].values == pytest.approx(np.exp([-1, -2]), rel=1e-6)


def test_an_array_model_may_print(capsys):
    def rates(t, y, p, data, out, work):
        print("rates of", data[0])
        out[0] = -y[0]

    eco.simulate(eco.ArrayModel("loud", parameters=[], states=[eco.State("x", 1)], rates=rates, data=[7]), 1e-3)
    assert "rates of 7" in capsys.readouterr().out


def test_a_function_that_cannot_run_on_lanes_is_explained():
    def rates(t, y, p, data, out, work):
        out[0] = math.exp(y[0])

    with pytest.raises(eco.InputError, match="ecotone.lanes"):
        eco.simulate(eco.ArrayModel("m", parameters=[], states=[eco.State("x", 1)], rates=rates))


TWINS = """
import sys, numpy as np, ecotone as eco
from ecotone.lanes import exp, on_lanes
for size in map(float, sys.argv[1:]):
    @on_lanes
    def helper(y, p, count):
        total = size
        for i in range(count):
            total += 0 * (exp(-y[i]) + y[i] ** p[0] + exp(-p[0] * y[i]))
        return total
    def rates(t, y, p, data, out, work):
        for i in range(data[0]):
            out[i] = helper(y, p, data[0]) + size + 0 * (exp(-y[i]) + y[i] ** p[0] + exp(-p[0] * y[i]))
    model = eco.ArrayModel("m", parameters=[eco.Parameter("a", 1.5)], states=[eco.State("n", 1)], rates=rates, data=[1])
    print(model.steady_problem().residual(np.ones((1, 1)), np.empty((1, 0))).item())
"""


def test_cached_models_with_the_same_names_do_not_share_code(tmp_path):
    def rates_of(*sizes):
        environment = {**os.environ, "ECOTONE_CACHE": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", TWINS, *sizes], env=environment, text=True).split()

    assert rates_of("1") + rates_of("2") == rates_of("1", "2") == ["2.0", "4.0"]
