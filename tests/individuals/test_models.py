"""Models of individuals through the verbs: clocks, streams, records, figures and the ways a run ends."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy import stats

import ecotone as eco
from ecotone import Output, Parameter, State
from ecotone.analysis import footage
from ecotone.cli import main
from ecotone.individuals import Distribution, IndividualModel, Kernel, Map, Population, Run, Snapshot

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


class Herd(Run):
    lasting = ("born",)

    def start(self):
        if self.p.death * self.dt > 1:
            raise eco.InputError("death * dt must be at most 1.")
        x, y = self.world.scatter(self.random("start"), self.p.N)
        self.herd, self.born = Population(x=x, y=y, age=0.0), 0

    def step(self):
        herd = self.herd
        young = herd.offspring(self.random("births").poisson(self.p.birth * self.dt, len(herd)))
        young.age = 0
        herd.age += self.dt
        herd.remove(self.random("deaths").random(len(herd)) < self.p.death * self.dt)
        herd.add(young)
        self.born += len(young)

    def N(self):
        return len(self.herd)

    def ages(self):
        return self.herd.age

    def mean_age(self):
        return self.herd.age.mean()

    def density(self):
        return self.world.density(self.herd.x, self.herd.y, (12, 6))


class Crowded(Herd):
    def step(self):
        self.world.crowding(self.herd.x, self.herd.y, Kernel("disc", 10))


class Tank(Run):
    def start(self):
        self.level = np.zeros((4, 4))

    def steps(self, count):
        self.level += count * self.dt * self.p.inflow

    def total(self):
        return self.level.mean()

    def tick(self):
        return self.taken % 2


def herd(rules=Herd, **values):
    outputs = [Output("born"), Output("mean_age"), Distribution("ages", 0, "2/death", bins=8), Map("density")]
    return IndividualModel(
        "herd",
        rules,
        parameters=[Parameter("birth", 0.5, min=0), Parameter("death", 0.5, min=0)],
        states=[State("N", 100, extinction=0)],
        outputs=[*outputs, Snapshot("herd", ("age",), most=150)],
        size=(4, 2),
        cells=(8, 4),
        dt=0.25,
        until=5,
    ).replace(values)


def tank():
    outputs, inflow = [Output("total"), Output("tick"), Map("level")], [Parameter("inflow", 1)]
    return IndividualModel("tank", Tank, parameters=inflow, outputs=outputs, dt=0.1, cells=4, forcible=["inflow"])


def test_survivors_are_binomial_and_the_same_for_any_number_of_workers():
    one, three = (eco.sweep(herd(birth=0), replicates=200, until=2, seed=1, workers=count) for count in (1, 3))
    assert one.equals(three)
    law, left = stats.binom(100, 0.875**8), one["N"].sel(stat="final").values
    assert left.mean() == pytest.approx(law.mean(), abs=3.5 * law.std() / math.sqrt(200))
    assert left.var() == pytest.approx(law.var(), rel=3.5 * math.sqrt(2 / 200))


def test_looking_changes_nothing_and_records_agree_with_each_other():
    run = eco.simulate(herd(), every=0.1, seed=2)
    assert run["N"][-1] == eco.simulate(herd(), times=[5], outputs="N", seed=2)["N"].item()
    np.testing.assert_allclose(run["density"].mean(["x", "y"]) * 8, run["N"])
    np.testing.assert_array_equal(run["herd_x"].count("herd_number"), np.minimum(run["N"], 150))
    ages = run["herd_age"][-1].dropna("herd_number").clip(max=4)
    np.testing.assert_allclose(run["ages"][-1], np.histogram(ages, 8, (0, 4))[0] / len(ages))
    assert "counted in its outer bins" in run.attrs["notes"]


def test_a_model_without_individuals_keeps_its_clock():
    run = eco.simulate(tank(), since=1.0, times=[1.0, 1.3, 1.39, 701.0])
    assert run["total"].values == pytest.approx([0, 0.3, 0.3, 700])


def test_a_thinned_tail_does_not_keep_time_with_a_cycle():
    assert eco.sweep(tank(), replicates=1, until=400, tail=400)["tick"].sel(stat="mean").item() == pytest.approx(
        0.5, abs=0.01
    )


def test_a_parameter_follows_a_series():
    from ecotone.model.forcing import Series

    rising = Series(np.array([0.0, 10.0]), np.array([0.0, 10.0]), 10.0)
    assert eco.simulate(tank().with_forcing({"inflow": rising}))["total"][-1] == pytest.approx(50)


def test_extinction_ends_a_run_and_keeps_its_history(tmp_path):
    run = eco.simulate(herd(birth=0.1, death=2), 100, seed=3)
    assert run.attrs["status"] == "extinct"
    assert run["time"][-1] == run["extinct_at"].item() < 100
    assert (run["N"][0], run["N"][-1]) == (100, 0) and (run["N"][:-1] > 0).all()
    assert (run["density"][-1] == 0).all() and run["born"][-1] > 0
    assert run["density"].shape[0] == run.sizes["time"]
    eco.save(run, tmp_path / "run.png")
    grid = eco.sweep(herd(birth=0.1), {"death": [0.1, 2, 5]}, until=20, seed=3)
    assert grid["status"].values.tolist() == ["ok", "extinct", "refused"]
    assert grid["N"].sel(death=2, stat="mean") == 0 and grid["mean_age"].sel(death=2, stat="mean").isnull()
    assert "1 of 3 runs failed" in grid.attrs["notes"]
    with pytest.raises(eco.InputError, match="death \\* dt"):
        eco.simulate(herd(death=5))


def test_runaway_growth_stops_at_a_stated_limit():
    with pytest.raises(eco.ComputationError, match=r"Runaway growth by t = 0\.25: the limit is 5,000,000 individuals"):
        eco.simulate(herd(birth=4000), seed=1)
    assert eco.sweep(herd(), {"birth": [0.5, 4000]}, seed=1)["status"].values.tolist() == ["ok", "runaway"]
    with pytest.raises(eco.ComputationError, match="2,000,000,000 pairs"):
        eco.simulate(herd(Crowded, N=100_000), seed=1)
    with pytest.raises(eco.InputError, match="1,000,000,000 steps"):
        eco.simulate(herd(), 1e9)


def test_coarsen_in_pieces_sees_the_same_run(monkeypatch):
    whole = eco.coarsen(eco.simulate(herd(), seed=4))
    monkeypatch.setattr(footage, "_VALUES_IN_A_PIECE", 100)
    np.testing.assert_allclose(eco.coarsen(herd(), seed=4)["series"], whole["series"])


@pytest.mark.slow
def test_optimize_and_fit_find_what_is_known():
    best = eco.optimize(herd(), vary={"birth": [0.1, 0.8, 0.4]}, maximize="N", replicates=2, seed=1, workers=1)
    assert eco.load(best).values["birth"] == 0.8
    times = np.arange(1.0, 6)
    data = {"time": times, "N": 2000 * (1 - 0.3 / 4) ** (4 * times)}
    found = eco.fit(herd(birth=0, N=2000), data, free={"death": (0.1, 1)}, starts=2, replicates=4, seed=1, workers=1)
    assert found["estimate"].sel(parameter="death").item() == pytest.approx(0.3, rel=0.05)


def test_the_manual_names_every_public_part():
    manual = (Path(__file__).parents[2] / "docs/individuals.md").read_text("utf-8")
    assert [
        name
        for name in (*eco.individuals.__all__, *eco.individuals.loops.__all__)
        if not re.search(rf"`@?{name}\b", manual)
    ] == []


def test_verbs_on_state_vectors_say_why_they_refuse():
    with pytest.raises(eco.InputError, match=r"changing set of individuals\. It works with: simulate, sweep"):
        eco.lyapunov(herd())
    with pytest.raises(eco.InputError, match="snapshot has no mean"):
        eco.sweep(herd(), replicates=1, outputs="herd_x")


def test_a_result_survives_its_files_and_has_its_pictures(tmp_path):
    run = eco.simulate(herd(), frames=5, seed=5)
    for name in ("run.nc", "run.csv", "run.gif"):
        eco.save(run, tmp_path / name)
    again = eco.open_result(tmp_path / "run.nc")
    assert again.equals(run)
    np.testing.assert_array_equal(eco.open_result(tmp_path / "run.csv")["N"], run["N"])
    with Image.open(tmp_path / "run.gif") as film:
        assert film.n_frames == 5
    ax = Figure().add_subplot()
    eco.plot(again, ax, outputs="herd_age")
    np.testing.assert_array_equal(ax.collections[0].get_array(), run["herd_age"][-1].dropna("herd_number"))
    with pytest.raises(eco.InputError, match="An animation needs a map"):
        eco.save(eco.simulate(herd(), outputs="N"), tmp_path / "flat.gif")


def test_an_infinite_value_has_its_place_in_a_figure():
    model = IndividualModel("tank", Tank, parameters=[eco.Unbounded("inflow", 1)], outputs=[Output("tick")])
    grid = eco.sweep(model, {"inflow": [0.1, math.inf]}, until=2, outputs="tick", seed=1)
    eco.plot(grid, ax := Figure().add_subplot())
    assert [text.get_text() for text in ax.get_xticklabels()] == ["0.1", "inf"]


def test_a_sweep_gives_mean_distributions_and_maps(tmp_path):
    grid = eco.sweep(herd(), {"birth": [0.4, 0.6]}, outputs=["N", "ages", "density"], seed=1)
    means = grid.sel(stat="mean")
    np.testing.assert_allclose(means["ages"].sum("ages_bin"), 1)
    np.testing.assert_allclose(means["density"].mean(["x", "y"]) * 8, means["N"])
    eco.save(grid, tmp_path / "grid.html")
    eco.plot(grid, ax := Figure().add_subplot(), outputs="ages")
    np.testing.assert_allclose(ax.collections[0].get_array()[:, ::2].filled(0), means["ages"].T)


FILE = """
from ecotone import State
from ecotone.individuals import IndividualModel, Run
class Fading(Run):
    def start(self):
        self.N = self.p.N
    def step(self):
        self.N -= 1 / (self.N != 7)
model = IndividualModel("fading", Fading, states=[State("N", 3, extinction=0)])
"""


def test_the_command_line_reports_extinction_and_mistakes(tmp_path, capsys):
    (path := tmp_path / "fading.py").write_text(FILE)
    assert main(["simulate", f"{path}:model", "--json"]) == 0
    told = json.loads(capsys.readouterr().out)
    assert (told["status"], told["extinct"], told["final"]) == ("extinct", {"N": 3}, {"N": 0})
    assert main(["show", "speciation", "--json"]) == 0
    assert main(["sweep", f"{path}:model", "--vary", "N=2,3"]) == 0
    assert main(["simulate", f"{path}:model", "--init", "N=9"]) == 2
    assert "fading.py, line 8: ZeroDivisionError" in capsys.readouterr().err
