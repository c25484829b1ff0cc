import csv
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ecotone as eco
from ecotone.webs import Web

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
NASTY = "<script>alert(1)</script> $\\frac{ & _x"


def web_model():
    return eco.load("fished-web", web=Web(["=1+1", "a/b, é", "NA"], [[], [0], [1]], title=NASTY), firms=["NA"])


def pulsed():
    return eco.equations(
        title=NASTY,
        time_unit="days",
        parameters={"r": {"value": 1, "unit": NASTY}},
        states={"x": {"value": 1, "unit": "days since 2000-01-01", "doc": NASTY}},
        define={"inverse": "1/(x - x)"},
        rates={"x": "r*x^2"},
        events=[{"name": "=cmd()", "every": 0.25, "set": {"x": "x/2"}}],
    )


MAKERS = {
    "run": lambda: eco.simulate(pulsed(), 1, every=0.1),
    "run without events": lambda: eco.simulate(pulsed(), 0.1),
    "web run": lambda: eco.simulate(web_model(), 20, every=1),
    "failures": lambda: eco.sweep(pulsed(), {"r": [0.1, 9], "x": [1, 2]}, until=1),
    "choices": lambda: eco.sweep(
        eco.load("fished-chain"), {"price": ["fixed", "linear"], "H": "0:0.1:9"}, until=50, whole_cycles=True
    ),
    "cases": lambda: eco.sweep(eco.load("fished-chain"), cases=[{"H": 0.1, "r": 1}, {"target": "herbivore"}], until=50),
    "map": lambda: eco.sweep(eco.load("fished-chain"), {"H": "0.001:0.1:8:log", "K": "300:600:7"}, until=20),
    "draws": lambda: eco.sweep(pulsed(), draw={"r": (0, 1)}, replicates=5, until=1),
    "web sweep": lambda: eco.sweep(
        web_model(), {"x[a/b, é]": [0.1, 0.2]}, draw={"B": (5, 9)}, replicates=2, seed=2**70, until=20
    ),
}


@pytest.fixture(scope="module", params=MAKERS)
def result(request):
    return MAKERS[request.param]()


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
def test_a_result_opens_whole_and_reruns_to_the_same_bits(result, suffix, tmp_path):
    path = tmp_path / f"résultat 1{suffix}"
    eco.save(result, path)
    xr.testing.assert_identical(eco.open_result(path), result)
    xr.testing.assert_equal(eco.rerun(path), result)


def test_a_report_is_self_contained_inert_and_reruns(result, tmp_path):
    eco.save(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert 'src="data:image/png' in page
    assert "<script" not in page
    assert "http://" not in page and "https://" not in page
    xr.testing.assert_equal(eco.rerun(tmp_path / "report.html"), result)


def test_csv_is_plain_and_holds_no_formula(result, tmp_path):
    eco.save(result, tmp_path / "table.csv")
    assert pd.read_csv(tmp_path / "table.csv").shape == eco.to_table(result).shape
    with (tmp_path / "table.csv").open(encoding="utf-8") as lines:
        assert not [cell for row in csv.reader(lines) for cell in row if cell.startswith(("=", "+", "@"))]


def test_a_rerun_needs_no_file_and_ignores_changed_defaults(tmp_path):
    source = tmp_path / "m.toml"
    source.write_text('[states]\nx = 1\n[rates]\nx = "-x"')
    eco.save(eco.simulate(eco.load(source, x=2), 1), tmp_path / "run.nc")
    source.unlink()
    assert eco.rerun(tmp_path / "run.nc").x[-1] == pytest.approx(2 / np.e)
    assert str(tmp_path) not in json.dumps(eco.recipe(tmp_path / "run.nc"))


CODE = """
from pathlib import Path
import ecotone as eco
Path(__file__).with_name("ran").touch()
def rates(t, y, p, data, out, work):
    out[0] = -p[0] * y[0]
model = eco.ArrayModel("decay", parameters=[eco.Parameter("k", 1)], states=[eco.State("x", 1)], rates=rates)
"""


def test_opening_or_rerunning_a_result_never_runs_code(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    model = eco.load(f"{tmp_path}/mine.py:model")
    eco.save(eco.simulate(model.replace(k=3), 1), tmp_path / "run.nc")
    (tmp_path / "ran").unlink()
    with pytest.raises(eco.InputError, match="--model mine.py:model"):
        eco.rerun(tmp_path / "run.nc")
    assert not (tmp_path / "ran").exists()
    assert eco.rerun(tmp_path / "run.nc", model=model).x[-1] == pytest.approx(np.exp(-3))


def test_a_file_is_replaced_only_by_force_and_never_by_half(tmp_path):
    run, path = MAKERS["run"](), tmp_path / "run.png"
    path.write_text("precious")
    with pytest.raises(eco.InputError, match="--force"):
        eco.save(run, path)
    with pytest.raises(eco.InputError, match="no state or output"):
        eco.save(run, path, force=True, outputs="y")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["precious"]
    eco.save(run, path, force=True)
    assert path.read_bytes().startswith(b"\x89PNG")


def test_damaged_results_are_named(tmp_path):
    eco.save(MAKERS["run"](), tmp_path / "a.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "a.nc").read_bytes()[:2000])
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    (tmp_path / "alone.csv").write_text("a\n1\n")
    newer = MAKERS["run"]()
    eco.save(newer.assign_attrs(recipe=json.dumps(eco.recipe(newer) | {"format": 99})), tmp_path / "newer.nc")
    for name, message in {
        "cut.nc": "damaged",
        "foreign.nc": "not an ecotone",
        "alone.csv": "not beside",
        "newer.nc": "Upgrade",
    }.items():
        with pytest.raises(eco.InputError, match=f"{name}.*{message}"):
            eco.open_result(tmp_path / name)


def test_a_csv_that_was_saved_again_opens_unless_its_rows_moved(tmp_path):
    grid, path = MAKERS["map"](), tmp_path / "grid.csv"
    eco.save(grid, path)
    table = pd.read_csv(path)
    table.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    xr.testing.assert_allclose(eco.open_result(path).B_T, grid.B_T)
    table[::-1].to_csv(path, index=False)
    with pytest.raises(eco.InputError, match="sorted or edited"):
        eco.open_result(path)
