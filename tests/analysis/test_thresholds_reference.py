"""The ten problems of the reference, whose values come from AUTO, closed forms and root finding."""

import json
from pathlib import Path

import pytest

import ecotone as eco
from ecotone.cli import main

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/continuation.json").read_text())
PROBLEMS, TOLERANCE = {each["name"]: each for each in REFERENCE["problems"]}, REFERENCE["tolerance"]


def equation_file(problem, folder):
    start = problem.get("start") or problem["start_on_cycle"]["state"]
    tables = {
        "parameters": problem["parameters"],
        "states": dict(zip(problem["equations"], start, strict=True)),
        "next" if problem["kind"] == "map" else "rates": problem["equations"],
    }
    lines = (
        f"[{name}]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in table.items()) for name, table in tables.items()
    )
    path = folder / "model.toml"
    path.write_text("".join(lines))
    return path


def printed(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def match(points, expected, tolerance):
    def fits(point):
        state = list(point["state"].values())
        return (
            point["kind"] == expected["type"]
            and point["at"] == pytest.approx(expected["at"], rel=tolerance, abs=tolerance)
            and state == pytest.approx(expected.get("state", state), rel=tolerance, abs=tolerance)
        )

    (found,) = filter(fits, points)
    return found


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_point_and_no_other_from_an_equation_file(name, tmp_path, capsys):
    problem = PROBLEMS[name]
    vary = "{}={}:{}".format(problem["free"], *problem["range"])
    answer = printed(capsys, "thresholds", equation_file(problem, tmp_path), "--vary", vary)
    for expected in problem["points"]:
        found = match(answer["points"], expected, TOLERANCE["equilibrium_points"])
        for key in {"omega", "angle", "period", "l1", "d", "of_period"} & set(expected):
            assert found[key] == pytest.approx(expected[key], rel=1e-3 if key in ("l1", "d") else 1e-6)
        assert found.get("criticality") == expected.get("criticality", found.get("criticality"))
    # The delayed logistic map also locks onto a cycle of 7 steps, which is born in a fold.
    others = [each for each in answer["points"] if each.get("of_period") != 7]
    assert len(others) == len(problem["points"])
    assert answer["notes"] == []
    ends = [end["at"] for branch in answer["branches"] for end in branch["ends"] if end["reason"] == "homoclinic"]
    if "homoclinic" in problem:
        assert ends == [pytest.approx(problem["homoclinic"], abs=TOLERANCE["homoclinic"])] * 2


@pytest.mark.parametrize("name", [name for name, problem in PROBLEMS.items() if "cycle" in problem])
def test_cycles(name, tmp_path):
    problem, expected = PROBLEMS[name], PROBLEMS[name]["cycle"]
    model = eco.load(equation_file(problem, tmp_path), **expected["at"])
    table = eco.to_table(eco.thresholds(model, {problem["free"]: tuple(problem["range"])}))
    cycle = table[(table.solution == "cycle") & (table[problem["free"]] == expected["at"][problem["free"]])].iloc[0]
    assert cycle.period == pytest.approx(expected["period"], rel=TOLERANCE["cycles_relative"])
    assert cycle.stable == expected["stable"]
    for stat in {"min", "max"} & set(expected):
        found = [cycle[f"{state}_{stat}"] for state in problem["equations"]]
        assert found == pytest.approx(expected[stat], rel=TOLERANCE["cycle_extremes_relative"])


@pytest.mark.parametrize(
    ("name", "ranges"),
    [
        ("spruce_budworm", ["r=0.2:0.8", "q=2:20"]),
        pytest.param("bazykin", ["alpha=0.01:1", "delta=0:3"], marks=pytest.mark.slow),
        pytest.param("bazykin", ["delta=0.001:4", "alpha=0:1.2"], marks=pytest.mark.slow),
    ],
)
def test_points_of_two_parameters(name, ranges, tmp_path, capsys):
    path = equation_file(PROBLEMS[name], tmp_path)
    points = printed(capsys, "thresholds", path, "--vary", ranges[0], "--vary", ranges[1])["points"]
    for expected in PROBLEMS[name]["codim2"]:
        match(points, expected, TOLERANCE["codim2"])
    assert len([each for each in points if each["kind"] != "bautin"]) == len(PROBLEMS[name]["codim2"])


def test_the_rightmost_root_of_a_delay_equation(tmp_path, capsys):
    found = printed(capsys, "equilibria", equation_file(PROBLEMS["hutchinson"], tmp_path))["equilibria"]
    assert [(each["state"]["x"], each["stable"]) for each in found] == [(pytest.approx(1), True), (0, False)]
    assert found[0]["eigenvalues"][0] == pytest.approx(PROBLEMS["hutchinson"]["rightmost_root"]["re_im"])
