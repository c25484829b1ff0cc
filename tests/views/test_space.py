import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import ecotone as eco
from ecotone.cli import main
from ecotone.views.figures import draw
from ecotone.views.kinds import view_of


def decaying(start, intervals, length):
    space = {"length": length, "intervals": intervals}
    return eco.equations(parameters={"k": 1}, states={"u": start}, rates={"u": "-k*u"}, space=space)


LINE, RECTANGLE = decaying("x^2", 10, 1), decaying("x + 10*y", [8, 4], [2, 1])


@pytest.mark.parametrize("frames", [None, 7])
def test_a_line_has_a_map_profiles_and_its_mean(frames):
    run = eco.simulate(LINE, 2, every=0.1, frames=frames)
    picture, profiles, means = (ax for ax in draw(run).axes if ax.get_label() != "<colorbar>")
    np.testing.assert_array_equal(picture.collections[0].get_array(), run.u.T)
    assert (picture.get_xlabel(), picture.get_ylabel()) == ("time", "x")
    np.testing.assert_allclose(profiles.lines[-1].get_ydata(), run.x**2 * np.exp(-2), rtol=1e-3)
    np.testing.assert_array_equal(means.lines[0].get_ydata(), run.mean_u)


def test_one_axes_gets_the_last_snapshot_the_right_way_up():
    run, ax = eco.simulate(RECTANGLE, 1, frames=3), Figure().add_subplot()
    draw(run, ax)
    image = ax.images[0]
    assert (image.origin, image.get_extent()) == ("lower", [-0.125, 2.125, -0.125, 1.125])
    assert image.get_array()[-1, 0] == pytest.approx(10 * np.exp(-1), rel=1e-3)


def test_the_kinds_of_a_lattice_share_their_snapshots():
    run = eco.simulate(eco.load("lattice", side=20), 5, frames=2, seed=1)
    pictures = [ax.images[0].get_array() for ax in draw(run).axes if ax.images]
    assert len(pictures) == 2
    np.testing.assert_array_equal((pictures[1] == 1).all(axis=2), (run.prey + run.predators)[1].T == 0)


def test_parts_of_a_run_can_be_drawn():
    run = eco.simulate(RECTANGLE, 1, frames=6)
    node = run.isel(x=2, y=1)
    np.testing.assert_array_equal(draw(node).axes[0].lines[0].get_xydata().T, [run.frame, node.u])
    assert draw(run.isel(y=1)).axes[0].collections[0].get_array().shape == (9, 6)
    assert sum(len(ax.images) for ax in draw(run.isel(frame=-1)).axes) == 1
    with pytest.raises(eco.InputError, match="lies in space"):
        draw(run, x="mean_u")


def test_a_field_has_one_row():
    run = eco.simulate(LINE, 1)
    table = view_of(run).table(run).set_index("name")
    assert table.index.tolist() == ["u", "mean_u"]
    assert table.loc["u"].tolist() == pytest.approx([0.335, 0.335 / np.e, 0, 1], rel=1e-3)


def test_json_stays_short_for_a_large_lattice(capsys):
    assert main(["simulate", "lattice", "--until", "1", "--every", "0.5", "--json"]) == 0
    text = capsys.readouterr().out
    found = json.loads(text)
    assert len(text) < 3000
    assert found["fields"]["prey"]["shape"] == {"x": 700, "y": 700}
    assert found["final"]["prey"] == pytest.approx(found["final"]["mean_prey"])


def test_csv_holds_a_small_field_and_the_means_of_others(tmp_path):
    run = eco.simulate(RECTANGLE, 1, every=0.25)
    eco.save(run, tmp_path / "small.csv")
    assert eco.open_result(tmp_path / "small.csv").equals(run)
    for large in (eco.simulate(LINE, 1, frames=3), eco.simulate(eco.load("lattice"), times=[0, 0.1])):
        with pytest.warns(eco.EcotoneWarning, match=r"leaves out .* A \.nc file keeps everything"):
            eco.save(large, tmp_path / "large.csv", force=True)
        means = [name for name in large if name.startswith("mean_")]
        assert eco.open_result(tmp_path / "large.csv")[means].equals(large[means])
    with pytest.raises(eco.InputError, match=r"Save it as \.nc"):
        eco.save(large.drop_vars(means), tmp_path / "none.csv")
    assert not (tmp_path / "none.csv").exists()


def test_sweeps_of_fields():
    rates = np.linspace(1, 0, 8)
    grid = eco.sweep(LINE, {"k": rates}, until=1, outputs="u")
    picture = draw(grid, stat="final").axes[0].collections[0].get_array()
    np.testing.assert_allclose(picture, np.outer(grid.x**2, np.exp(-rates[::-1])), rtol=1e-3)
    assert view_of(grid).data(grid)["runs"]["u_final"].values == pytest.approx(0.335 * np.exp(-rates), rel=1e-3)
    grid = eco.sweep(RECTANGLE, {"k": [2, 1]}, until=1, outputs=["u", "mean_u"])
    assert [ax.get_title() for ax in draw(grid).axes if ax.images] == ["k = 1", "k = 2"]


def test_scales_draw_their_series_and_measures():
    seen = eco.coarsen(LINE, ["whole", 0.1, (0.2, 0.5)], until=2)
    axes = draw(seen).axes
    for ax, window in zip(axes, ["0.1", "[0.2, 0.5)", "whole"], strict=False):
        np.testing.assert_array_equal(ax.lines[0].get_ydata(), seen.series.sel(window=window)[0])
    np.testing.assert_array_equal(axes[-1].lines[0].get_xydata().T, [[0.1, 0.3, 1], seen.sd[0, [1, 2, 0]]])
