import numpy as np
import pytest
from matplotlib import pyplot

import ecotone as eco


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def run():
    return eco.simulate(eco.load("fished-chain"), 50)


@pytest.fixture(scope="module")
def grid():
    return eco.sweep(eco.load("fished-chain"), {"x_T": [0.02, 0.04], "H": "0:0.1:8"}, until=100)


def test_a_run_gets_a_panel_for_each_state_with_units(run):
    axes = eco.plot(run).axes
    assert axes[2].get_ylabel().replace("\n", " ") == "fish biomass, B_T (ugC/L)"
    assert axes[-1].get_xlabel() == "time (d)"
    assert np.array_equal(axes[2].lines[0].get_ydata(), run.B_T)


def test_a_phase_plot_on_the_users_axes(run):
    figure, ax = pyplot.subplots()
    assert eco.plot(run, ax, x="B_I", outputs="B_T") is figure
    assert np.array_equal(ax.lines[0].get_xydata(), np.column_stack([run.B_I, run.B_T]))


def test_a_short_second_dimension_gives_curves(grid):
    ax = eco.plot(grid, outputs="Y", stat="max").axes[0]
    assert [text.get_text() for text in ax.get_legend().texts] == ["x_T = 0.02", "x_T = 0.04"]
    assert np.array_equal(ax.lines[1].get_ydata(), grid.Y.sel(x_T=0.04, stat="max"))


def test_a_long_second_dimension_gives_a_map(grid):
    ax = eco.plot(grid, outputs="B_T", x="x_T").axes[0]
    assert np.array_equal(ax.collections[0].get_array(), grid.B_T.sel(stat="mean").T)


def test_a_slice_can_be_drawn(grid):
    ax = eco.plot(grid.sel(x_T=0.02, stat="final")).axes[0]
    assert np.array_equal(ax.lines[0].get_ydata(), grid.B_B.sel(x_T=0.02, stat="final"))


@pytest.mark.parametrize(
    ("options", "message"), [({"output": "Y"}, "Did you mean 'outputs'"), ({"stat": "median"}, "no statistic")]
)
def test_bad_options(grid, options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.plot(grid, **options)
