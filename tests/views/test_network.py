import io
from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from ecotone.base.errors import InputError
from ecotone.views.network import draw_web, web_size
from ecotone.views.style import COLOURS, panels
from ecotone.webs import Web, niche_web, read_web

CHAIN = Web(["algae", "flea", "roach", "pike"], [[], [0], [0, 1], [2, 3]])


def drawn(web, **options):
    width, height = web_size(web)
    _, (ax,) = panels(width=width, height=height)
    draw_web(web, ax, **options)
    return ax


def places(ax):
    return {text.get_text(): text.xy for text in ax.texts}


def test_species_stand_at_their_levels_in_their_colours():
    ax = drawn(CHAIN, marked=["Pike", "flea"], extinct=["roach"])
    assert {name: y for name, (_, y) in places(ax).items()} == {"algae": 1, "flea": 2, "roach": 2.25, "pike": 3.75}
    faces = [to_hex(colour).upper() for colour in ax.collections[1].get_facecolors()]
    assert faces[1:] == [COLOURS[1], "#FFFFFF", COLOURS[0]]
    with pytest.raises(InputError, match="Did you mean 'pike'"):
        drawn(CHAIN, marked=["pyke"])


@pytest.mark.parametrize("kept", [[0, 1, 3], [2, 3]])
def test_starving_consumers_have_their_own_row(kept):
    ax = drawn(CHAIN.subset(kept))
    rows = {label.get_text(): label.get_position()[1] for label in ax.get_yticklabels()}
    assert places(ax)["pike"][1] == rows["starving"] < 1


def test_separate_chains_do_not_cross():
    x = places(drawn(Web(list("abcABC"), [[], [], [], [2], [0], [1]])))
    assert sorted("abc", key=x.get) == [{"A": "c", "B": "a", "C": "b"}[n] for n in sorted("ABC", key=x.get)]


def test_names_stay_text():
    ax = drawn(Web([r"$\nonsense{$", "<b>&"], [[], [0]]))
    picture = io.StringIO()
    ax.figure.savefig(picture, format="svg")
    assert "<b>" not in picture.getvalue()


def test_a_large_web_names_only_the_marked_and_says_so():
    ax = drawn(niche_web(450, 0.05, seed=1), marked=["7"])
    assert list(places(ax)) == ["7"]
    assert "449 of the names" in ax.get_xlabel()


@pytest.mark.parametrize("name", ["benguela", "ythan_estuary", "barents_boreal_matrix.csv"])
def test_real_webs_show_every_name_without_overlap(data, name):
    web = read_web(data / "webs" / name)
    ax = drawn(web)
    FigureCanvasAgg(ax.figure).draw()
    boxes = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert len(boxes) == len(web.species)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
