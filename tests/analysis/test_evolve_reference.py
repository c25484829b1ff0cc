"""The textbook problems of adaptive dynamics, written with their ecology alone, against their closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest

import ecotone as eco

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
PROBLEMS = json.loads((Path(__file__).parents[1] / "reference/evolution.json").read_text())["adaptive_dynamics"]
KINDS = {"branching point": "branching", "CSS": "css", "garden of Eden": "garden_of_eden"}
# The states with their starts, the evolving one first, and then the rest of the file.
ECOLOGY = {
    "gaussian_competition": (
        {"n": 0.5},
        """[rates]
        n = "r*n*(1 - sum(exp(-(x - x[j])^2/(2*sC^2))*n[j])/exp(-x^2/(2*sK^2)))" """,
    ),
    "two_patch_soft_selection": (
        {"p": 1},
        """[define]
        f = "exp(-(x + d)^2/(2*sigma^2))"
        g = "exp(-(x - d)^2/(2*sigma^2))"
        [next]
        p = "p*(c_1*f/sum(p[j]*f[j]) + (1 - c_1)*g/sum(p[j]*g[j]))" """,
    ),
    "asymmetric_competition": (
        {"n": 0.5},
        """[rates]
        n = "n*(beta - b*x - sum(c*(1 - 1/(1 + nu*exp(-k*(x - x[j]))))*n[j]))" """,
    ),
    "virulence_tradeoff": (
        {"I": 0.01, "S": 1},
        """[define]
        B = "b0*x^g"
        [rates]
        S = "birth - mu*S - sum(B[j]*S*I[j])"
        I = "(B*S - mu - gamma - x)*I" """,
    ),
    "garden_of_eden": (
        {"p": 1},
        """[define]
        W = "sum(p[j]*(b1*(x + x[j]) + b2*(x + x[j])^2)) - c1*x - c2*x^2"
        [rates]
        p = "p*(W - sum(p[j]*W[j]))" """,
    ),
}
COEVOLUTION = eco.equations(
    parameters={"a": 0.5, "g": 0.1, "d": 0.25, "m": 1, "x": 0.1, "y": 0},
    states={"N": 0.5, "P": 0.5},
    rates={
        "N": "N*(1 - a*x^2/2 - sum(N[j]) - sum(exp(-(x - y[j])^2/2)*P[j]))",
        "P": "P*(sum(exp(-(x[j] - y)^2/2)*N[j]) - d - g*y^2/2)",
    },
    evolving=[
        {"states": ["N"], "traits": {"x": [-1, 1]}, "mutation": "m"},
        {"states": ["P"], "traits": {"y": [-1, 1]}},
    ],
)
COEVOLVED = PROBLEMS[-1]["expected"]


def written(problem, parameters, folder):
    states, equations = ECOLOGY[problem["id"]]
    low, high = problem["trait_range"]
    lines = ["[parameters]", *(f"{k} = {v}" for k, v in parameters.items()), f"x = {low + (high - low) / 4}"]
    lines += ["[states]", *(f"{k} = {v}" for k, v in states.items()), equations]
    lines += ["[[evolving]]", f'states = ["{next(iter(states))}"]', f"traits = {{ x = [{low}, {high}] }}"]
    (folder / "model.toml").write_text("\n".join(lines))
    return eco.load(folder / "model.toml")


@pytest.mark.parametrize(
    ("problem", "variant"),
    [pytest.param(p, v, id=f"{p['id']}-{k}") for p in PROBLEMS[:-1] for k, v in enumerate(p["variants"])],
)
def test_one_trait(problem, variant, tmp_path):
    model, expected = written(problem, variant["parameters"], tmp_path), variant["expected"]
    found = eco.evolve(model)
    inner = found.isel(singular=np.flatnonzero(found.kind != "boundary"))
    assert inner.kind.item() == KINDS[expected["type"]]
    assert inner.x.item() == pytest.approx(expected["singular"], abs=1e-6)
    assert inner.jacobian.item() == pytest.approx(expected["gradient_slope"], abs=1e-4)
    assert inner.hessian.item() == pytest.approx(expected["curvature"], abs=1e-4)
    assert found.x[found.kind == "boundary"].values.tolist() == ([0, 1] if problem["id"] == "garden_of_eden" else [])
    for case in expected["fitness"]:
        fitness = eco.fitness(model, {"x": case["mutant"]}, {"x": case["resident"]})
        assert fitness == pytest.approx(case["value"], abs=1e-8)


def test_the_pair_after_branching(tmp_path):
    variant = PROBLEMS[0]["variants"][0]
    pair = variant["expected"]["singular_pair"]
    found = eco.evolve(written(PROBLEMS[0], variant["parameters"], tmp_path), types=2, resolution=0)
    assert sorted(found.path[-1].dropna("lineage").values.ravel()) == pytest.approx(pair["traits"], abs=1e-6)
    assert found.path_abundance[-1].dropna("lineage").values == pytest.approx(pair["density_each"], abs=1e-6)
    assert (found.ending, found.parent.values.tolist()) == ("most_types", [-1, 0, 0])


@pytest.mark.slow
def test_coevolution_branches_and_comes_back():
    found = eco.evolve(COEVOLUTION).squeeze("singular")
    assert [found.x, found.y] == pytest.approx(COEVOLVED["singular"], abs=1e-6)
    assert found.abundance.values == pytest.approx(COEVOLVED["densities"], abs=1e-6)
    assert found.jacobian.values == pytest.approx(np.array(COEVOLVED["gradient_jacobian"]), abs=1e-4)
    assert np.diag(found.hessian) == pytest.approx(COEVOLVED["curvatures"], abs=1e-4)
    assert (found.kind, found.ending) == ("branching", "branching_cycle")
    at = COEVOLVED["gradient_at"]
    gradient = eco.selection(COEVOLUTION, dict(zip("xy", at["traits"], strict=True))).gradient
    assert gradient[np.isfinite(gradient)].values == pytest.approx(at["value"], abs=1e-8)


@pytest.mark.parametrize("case", COEVOLVED["trajectories"])
def test_the_canonical_equation(case):
    found = eco.evolve(COEVOLUTION.replace(m=case["m"]), until=case["t"], types=1, resolution=0)
    assert found.time[-1] == case["t"]
    assert np.nanmax(found.path[-1], axis=0) == pytest.approx(case["value"], abs=case["tolerance"])


def test_quick_prey_turn_convergence_into_a_chase():
    found = eco.to_table(eco.evolve(COEVOLUTION, {"m": (1, 8)}))
    assert found.m[found.change != ""].tolist() == pytest.approx([COEVOLVED["hopf_at_m"]], abs=1e-4)
    assert found.convergent[found.m < 4.19].all()
    assert not found.convergent[found.m > 4.21].any()
