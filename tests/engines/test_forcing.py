import pickle

import numpy as np
import pandas as pd
import pytest

import ecotone as eco
from ecotone.analysis.longrun.convoy import Convoy
from ecotone.cli import main

TIMES, VALUES = np.array([0, 1, 1.5, 4, 4.01, 4.02, 9]), np.array([1, 3, 0, 0, 500, 0, 2.0])
SERIES = {"time": TIMES, "Q": VALUES}


def adder(**more):
    return eco.equations(parameters={"Q": 1, "twice": "2*Q"}, states={"N": 0}, rates={"N": "twice/2"}, **more)


def add(t, y, p, data, out, work):
    out[0] = p[1] / 2


def array_adder():
    parameters = [eco.Parameter("Q", 1), eco.Parameter("twice", "2*Q")]
    return eco.ArrayModel("adder", parameters=parameters, states=[eco.State("N", 0)], rates=add)


@pytest.mark.parametrize("make", [adder, array_adder])
def test_a_run_integrates_its_series(make):
    lines = eco.load(make(), forcing={"Q": SERIES})
    run = eco.simulate(lines, times=TIMES)
    areas = np.diff(TIMES) * (VALUES[1:] + VALUES[:-1]) / 2
    assert run.N.values == pytest.approx(np.append(0, np.cumsum(areas)), rel=1e-9)
    assert eco.rerun(run, model=None if make is adder else make()).N.values == pytest.approx(run.N.values)
    assert eco.simulate(pickle.loads(pickle.dumps(lines))).N[-1] == pytest.approx(areas.sum())

    steps = eco.load(make(), forcing={"Q": eco.series({"year": [2000, 2001, 2002], "x": [1, 0, 3]})})
    tail = eco.sweep(steps, {"N": [0, 10]}, tail=2.5).N
    # N rises from 0.5 to 1 in half a year, stays for one, and rises to 4 in the last.
    mean = (0.5 * 0.75 + 1 + 2.5) / 2.5
    square = (0.5 * 7 / 12 + 1 + 7) / 2.5
    assert tail.values[0] == pytest.approx([mean, np.sqrt(square - mean**2), 0.5, 4, 4])
    assert tail.values[1, 0] == pytest.approx(10 + mean)


def test_ends():
    yearly = {"year": [2000, 2001], "Q": [1, 3]}
    with pytest.raises(eco.InputError, match="shorter than the run: it covers 2000 to 2002, and the run 2000 to 2005"):
        eco.simulate(eco.load(adder(), forcing={"Q": yearly}), until=2005)
    for ends, total in (("hold", 1 + 1 + 3 * 4), ("repeat", 3 + 1 + 3 + 1 + 3 + 1)):
        model = eco.load(adder(), forcing={"Q": eco.series(yearly, ends=ends)})
        assert eco.simulate(model, since=1999, until=2005).N[-1] == pytest.approx(total)


@pytest.mark.parametrize(
    "holed", [{"year": [2000, 2001, 2002], "Q": [1, None, 3]}, {"year": [2002, 2000], "Q": [3, 1]}]
)
def test_gaps(holed):
    for gaps, total in (("interpolate", 6), ("hold", 5)):
        with pytest.warns(eco.EcotoneWarning, match="1 value of the series missing"):
            model = eco.load(adder(), forcing={"Q": eco.series(holed, gaps=gaps)})
        assert eco.simulate(model).N[-1] == pytest.approx(total)
    with pytest.raises(eco.InputError, match="missing"):
        eco.load(adder(), forcing={"Q": eco.series(holed, gaps="refuse")})


def test_a_yearly_step_gets_the_mean_of_its_months():
    months = pd.DataFrame({"year": np.repeat([2000, 2001], 12), "month": [*range(1, 13)] * 2, "Q": np.arange(24.0)})
    model = eco.equations(time_unit="yr", states={"N": 0}, forcing={"Q": months}, next={"N": "N + Q"})
    assert eco.simulate(model).N.values.tolist() == [0, 5.5, 23]


def test_files_dates_and_reruns(tmp_path, monkeypatch, capsys):
    (folder := tmp_path / "study").mkdir()
    (folder / "river.csv").write_text("Datum;Abfluss;Pegel\n28.02.2020;1,0;9\n29.02.2020;3,0;9\n01.03.2020;1,0;9\n")
    text = 'time_unit = "hours"\nepoch = 2020-02-27\n[parameters]\nQ = 0\n[states]\nN = 0\n[rates]\nN = "Q"\n'
    (folder / "plain.toml").write_text(text)
    (folder / "own.toml").write_text(text + '[forcing]\nQ = { file = "river.csv", column = "abfluss" }\n')
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "study/own.toml", "-o", "a.nc"]) == 0
    assert main(["simulate", "study/plain.toml", "--forcing", "Q=study/river.csv:Abfluss", "-o", "b.nc"]) == 0
    assert main(["simulate", "study/plain.toml", "--forcing", "Q=study/river.csv"]) == 2
    assert "'Datum', 'Abfluss', 'Pegel'" in capsys.readouterr().err
    (folder / "river.csv").unlink()
    for name in ("a.nc", "b.nc"):
        run = eco.rerun(name)
        assert (run.time[0], run.time[-1], run.N[-1]) == (24, 72, pytest.approx(96))
        assert "study" not in run.attrs["recipe"]


def test_a_value_holds_a_series_constant(tmp_path):
    (tmp_path / "lake.csv").write_text("site,when,area\nA,3,100\nA,7,60\nB,3,1\nB,7,2\n", encoding="utf-8")
    series = {"file": tmp_path / "lake.csv", "time": "when", "where": {"site": "A"}, "unit": "ha"}
    model = eco.equations(parameters={"room": "2*K"}, forcing={"K": series}, states={"N": 1}, rates={"N": "room - N"})
    with pytest.raises(eco.InputError, match=r"its mean \(--set K=80\)"):
        eco.equilibria(model)
    with pytest.raises(eco.InputError, match="Hold it first"):
        eco.sweep(model, {"K": [1, 2]})
    held = model.replace(K=80)
    found = eco.equilibria(held)
    assert (found.N.item(), eco.rerun(found).N.item()) == pytest.approx((160, 160))
    assert (held.parameters["K"].unit, *eco.simulate(held).time.values[[0, -1]]) == ("ha", 3, 7)
    with pytest.raises(eco.InputError, match="cannot be set as well"):
        eco.load(adder(), Q=3, forcing={"Q": SERIES})
    with pytest.raises(eco.InputError, match="one value with --set"):
        eco.equilibria(eco.load(array_adder(), forcing={"Q": SERIES}))


def test_a_series_may_come_from_pandas_or_from_a_run():
    line = eco.load(adder(), forcing={"Q": pd.Series([0, 2], index=[0, 2])})
    assert eco.simulate(line).N[-1] == pytest.approx(2)
    again = eco.load(adder(), forcing={"Q": eco.simulate(line, every=2).N})
    assert eco.simulate(again).N[-1] == pytest.approx(2)
    with pytest.warns(eco.EcotoneWarning, match="row 1: no value of 'Q', so the series does not reach"):
        assert eco.load(adder(), forcing={"Q": {"t": [0, 1, 2], "Q": [None, 2, 3]}}).about.since == 1


def test_bad_series():
    with pytest.raises(eco.InputError, match="rows 1, 3: the time '1' is there twice"):
        eco.load(adder(), forcing={"Q": {"t": [1, 2, 1], "Q": [1, 2, 3]}})
    with pytest.raises(eco.InputError, match="numeric parameter"):
        eco.load(adder(), forcing={"N": SERIES | {"N": VALUES}})
    with pytest.raises(eco.InputError, match="cannot be set"):
        eco.load(array_adder(), forcing={"Q": SERIES}).replace(Q=2)
    with pytest.raises(eco.InputError, match="follows a series"):
        eco.equilibria(eco.load(adder(), forcing={"Q": SERIES}))


@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
def test_long_run_verbs_start_with_the_series():
    late = eco.load(adder(), forcing={"Q": {"time": [2000, 2010], "Q": [0, 10]}})
    convoy = Convoy(late, late.batch(), {})
    seen = convoy.go(4, ["N"], times=np.array([2.0, 4.0]))
    assert seen.series.ravel() == pytest.approx([2, 8])


@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
def test_a_saved_fit_of_code_says_how_to_load_it(tmp_path):
    found = eco.fit(array_adder(), {"time": [1, 2, 3], "N": [2.1, 3.9, 6]}, {"Q": (3, 4)}, starts=1)
    eco.save(found, tmp_path / "fit.nc")
    with pytest.raises(eco.InputError, match=r"Python code.* --set Q=3\.0$"):
        eco.load(tmp_path / "fit.nc")
