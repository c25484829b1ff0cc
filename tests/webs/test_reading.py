import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecotone import DataFile
from ecotone.base.errors import EcotoneWarning, InputError
from ecotone.webs import Web, read_web

pytestmark = pytest.mark.filterwarnings("error::ecotone.base.errors.EcotoneWarning")

LINKS = {("sea kale", "snail"), ("sea kale", "NA"), ("snail", "NA"), ("NA", "seal")}
ROWS = "sea kale,snail\nsea kale,NA\nsnail,NA\nNA,seal\n"
SWAPPED = "snail,sea kale\nNA,sea kale\nNA,snail\nseal,NA\n"
EDGES = "resource,consumer\n" + ROWS
MATRIX = ",sea kale,snail,NA,seal\nsea kale,0,1,1,0\nsnail,0,0,1,0\nNA,0,0,0,1\nseal,0,0,0,0\n"
TRANSPOSED = ",sea kale,snail,NA,seal\nsea kale,0,0,0,0\nsnail,1,0,0,0\nNA,1,1,0,0\nseal,0,0,1,0\n"
BARE = "0,1,1,0\n0,0,1,0\n0,0,0,1\n0,0,0,0\n"
NODES = "Species,Body mass (kg),Category\nseal,90,mammal\nNA,2,fish\nSnail,0.01,invertebrate\nsea_kale,,plant\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("webs")

    def read(content, nodes=None, **options):
        (folder / "shore.csv").write_text(content, encoding="utf-8")
        (folder / "nodes.csv").write_text(nodes or "", encoding="utf-8")
        return read_web(folder / "shore.csv", nodes=nodes and folder / "nodes.csv", **options)

    return read


def links(web):
    return {(web.species[j], web.species[i]) for i, prey in enumerate(web.prey_of) for j in prey}


def each_line(text, change):
    return "".join(",".join(change(line.split(","))) + "\n" for line in text.splitlines())


FORMS = {
    "edges": (EDGES, None),
    "predator first": ("Predator name,PREY_NAME\n" + SWAPPED, None),
    "extra columns": (each_line(EDGES, lambda row: ["x", *row, "y"]), None),
    "one role named": ("species,eats\n" + SWAPPED, None),
    "commented header": ("# predator,prey\n" + SWAPPED, None),
    "no header": (ROWS, "taken as the prey"),
    "target first": ("target,source\n" + SWAPPED, "column 'source' were taken as the prey"),
    "unknown header": ("Beute,Räuber\n" + ROWS, "line 1: taken as the header"),
    "metadata": ("By,Ann\n" + EDGES, "line 1: left out as a title"),
    "repeats": (EDGES + "snail,NA\n", "1 repeated link"),
    "two files joined": (EDGES + EDGES, "line 6: not a link, because it repeats the header"),
    "half a link": (EDGES + "seal,\n", "line 6: not a link, because a name is missing"),
    "zero weight": ("prey,predator,weight\n" + ROWS.replace("\n", ",2\n") + "seal,snail,0\n", "weight is 0"),
    "matrix": (MATRIX, "the rows were taken as the prey"),
    "corner": ("Predator \\ Prey" + TRANSPOSED, None),
    "weights": ("prey" + MATRIX.replace(",", ";").replace("1", "0,125"), "Kept the weights"),
    "crosses": ("prey" + MATRIX.replace("1", "x").replace("0", "").replace("seal,,,,\n", ""), None),
    "columns reordered": (each_line("prey" + MATRIX, lambda row: [row[0], *row[:0:-1]]), None),
    "names last": (each_line("prey" + MATRIX, lambda row: row[::-1]), None),
    "remarks": (each_line("prey" + MATRIX, lambda row: [*row, "seen"]), "columns of text: 'seen'"),
    "rewritten by R": (MATRIX[1:].replace("sea kale", "sea.kale", 1), "taken as the prey"),
    "numbered columns": (MATRIX.replace(",sea kale,snail,NA,seal", "prey,1,2,3,4"), None),
    "column names only": ("sea kale,snail,NA,seal\n" + BARE, "taken as the prey"),
    "row names only": (MATRIX.split("\n", 1)[1], "taken as the prey"),
    "rectangular": (
        "prey,snail,NA,seal\nsea kale,1,1,0\nsnail,0,1,0\nNA,0,0,1\n",
        "Only the rows of the matrix name sea kale",
    ),
    "titled matrix": ("Who eats whom\n\nprey" + MATRIX, "title"),
    "totals": ("prey" + MATRIX + "Sum,0,1,2,1\n", "total"),
}


@pytest.mark.parametrize(("content", "note"), FORMS.values(), ids=FORMS)
def test_forms_of_one_web(read, content, note):
    web = read(content)
    assert links(web) == LINKS
    assert note in " ".join(web.notes) if note else web.notes == ()


@pytest.mark.parametrize("content", [SWAPPED, TRANSPOSED])
def test_orientation_option(read, content):
    web = read(content, orientation="predator-first")
    assert (links(web), web.notes) == (LINKS, ())


@pytest.mark.parametrize(
    "content",
    [
        BARE,
        BARE.replace(",", " "),
        "1 2\n1 3\n2 3\n3 4\n",
        "1,2,0.5\n1,3,1\n2,3,1\n3,4,2\n",
        "a,b,w\n1,2,0.5\n1,3,1\n2,3,1\n3,4,2\n",
        ",resource,consumer\n0,1,2\n1,1,3\n2,2,3\n3,3,4\n",
        ",X1,X2,X3,X4\n1,0,1,1,0\n2,0,0,1,0\n3,0,0,0,1\n4,0,0,0,0\n",
        "0,1,2,3,4\n1,0,1,1,0\n2,0,0,1,0\n3,0,0,0,1\n4,0,0,0,0\n",
    ],
)
def test_numbered_species(read, content):
    assert links(read(content)) == {("1", "2"), ("1", "3"), ("2", "3"), ("3", "4")}


def test_species_may_be_called_prey_and_predator(read):
    expected = {("grass", "prey"), ("prey", "predator")}
    assert links(read("grass,prey\nprey,predator\n")) == expected
    assert links(read(",grass,prey,predator\ngrass,0,1,0\nprey,0,0,1\npredator,0,0,0\n")) == expected


def test_node_table(read):
    web = read(EDGES, NODES + "gull,1,bird\n")
    assert links(web) == LINKS
    assert web.species == ("seal", "NA", "snail", "sea kale")
    assert web.mass == (90, 2, 0.01, None)
    assert web.category == ("vert.endo", "vert.ecto", "invertebrate", "producer")
    assert web.notes == ("No body mass is given for sea kale.", "Left out 1 species without any link: gull.")


def test_oddities_are_named(read):
    notes = "\n".join(read(EDGES + "x,y\ny,x\nmussel,seal.\n", NODES + "mussel,1,invertebrate\n").notes)
    assert "Animals without prey, which count as producers: mussel." in notes
    assert "no food chain from a producer reaches: x, y." in notes
    assert "split into 3 parts" in notes
    assert "seal and seal." in notes
    assert "Not in the node table, so without mass or category: x, y, seal." in notes


@pytest.mark.parametrize(
    ("content", "nodes", "reason"),
    [
        (SWAPPED, NODES, "sea kale would eat others"),
        (SWAPPED, "node,M\nseal,90\nNA,2\nsnail,0.01\n", "lighter one in 2 of 2 links"),
        (SWAPPED.replace("sea kale", "Green algae"), None, "Green algae would eat others"),
    ],
)
def test_a_transposed_file_is_noticed(read, content, nodes, reason):
    with pytest.warns(EcotoneWarning, match=f"may be swapped: .*{reason}"):
        read(content, nodes)


@pytest.mark.parametrize(
    ("content", "nodes", "message"),
    [
        ("resource,consumer\n", None, "no feeding links"),
        ("cod\nling\n", None, "needs two columns of species"),
        ("consumer,share\ncod,0.5\nling,1\n", None, "'share' holds numbers, not species"),
        (NODES, None, "with --nodes"),
        (BARE[:-8], None, "3 rows and 4 columns"),
        (MATRIX.replace("0,0,1,0", "0,0,-1,0"), None, "line 3, column 'NA': '-1' is not an entry"),
        (MATRIX.replace("0,0,1,0", "0,0,#REF!,0"), None, "line 3, column 'NA': .*#REF!"),
        (MATRIX.replace("\nseal", "\nsnail"), None, "more than one row of the matrix is named 'snail'"),
        (MATRIX[:-5], None, "line 5: the matrix row ends early"),
        ("prey,predator\n" + "".join(f"a{i},b\n" for i in range(5000)), None, "limit is 5,000 species"),
        (EDGES, NODES + "seal,1,\n", "line 6, column 'Species': 'seal' is listed a second time"),
        (EDGES, NODES.replace("90", "-999"), "line 2, .*cannot be negative"),
        (EDGES, "node,M\ncod,1\n", "names no species of the web"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_errors_name_the_cause(read, content, nodes, message):
    with pytest.raises(InputError, match=message):
        read(content, nodes)


def test_cheddar_folder_and_lumping(tmp_path):
    with pytest.raises(InputError, match="needs the file trophic.links.csv"):
        read_web(tmp_path)
    (tmp_path / "trophic.links.csv").write_text("resource,consumer\na,c\nb,c\n")
    (tmp_path / "nodes.csv").write_text("node,M\na,1\nb,4\nc,9\n")
    (tmp_path / "properties.csv").write_text('title,M.units\n"A pond, 1999",kg\n')
    web = read_web(tmp_path, lump=True)
    assert (web.title, web.species, web.mass) == ("A pond, 1999", ("a + b", "c"), pytest.approx((2, 9)))


def test_objects_and_workbooks(tmp_path):
    graph = nx.DiGraph(sorted(LINKS))
    edges = nx.to_pandas_edgelist(graph, source="prey", target="predator")
    nodes = pd.DataFrame({"mass": [90.0, np.nan]}, index=["seal", "snail"])
    for source in (graph, edges, edges[::-1], nx.to_pandas_adjacency(graph), read_web(graph)):
        assert links(read_web(source)) == LINKS
    assert links(read_web(graph.reverse(), orientation="predator-first")) == LINKS
    assert read_web(graph, nodes=nodes).mass[:2] == (90, None)
    with pd.ExcelWriter(tmp_path / "web.xlsx") as book:
        nodes.rename_axis("node").to_excel(book, sheet_name="species")
        edges.to_excel(book, sheet_name="links")
    web = read_web(tmp_path / "web.xlsx", nodes=tmp_path / "web.xlsx")
    assert (links(web), web.mass[0]) == (LINKS, 90)


@given(
    st.sets(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1),
    st.permutations(range(7)),
    st.sampled_from(["{}", "sp {}"]),
    st.sampled_from(",;\t"),
)
def test_written_webs_come_back(read, pairs, order, name, separator):
    expected = {(name.format(a), name.format(b)) for a, b in pairs}
    matrix = [["", *map(name.format, order)]]
    matrix += [[name.format(a), *(str(int((a, b) in pairs)) for b in order)] for a in range(7)]
    for rows in (matrix, [("prey", "predator"), *sorted(expected)]):
        assert links(read("\n".join(map(separator.join, rows)))) == expected


cell = st.sampled_from(["", "0", "1", "2", "a", "b", "x", "NA", "prey", "predator", "0.5", "Total", "#"])


@given(st.lists(st.lists(cell, max_size=5), max_size=6))
def test_any_table_gives_a_web_or_a_message(read, rows):
    try:
        assert read("\n".join(map(",".join, rows))).links > 0
    except InputError as error:
        assert "shore.csv" in str(error)


def test_letter_case_does_not_split_a_species(tmp_path):
    path = tmp_path / "web.csv"
    path.write_text("prey,predator\nALGAE,flea\nalgae,A\nFlea,a\nflea,A\n")
    web = read_web(path)
    assert web.species == ("algae", "flea", "A", "a")
    assert "ALGAE as algae" in " ".join(web.notes)


@pytest.mark.parametrize("diets", [("0,8", "1"), ("meat", "plants")])
def test_prey_goes_before_a_column_of_diets(tmp_path, diets):
    (tmp_path / "web.csv").write_text("Predator;Prey;diet\nfox;hare;{}\nhare;grass;{}\n".format(*diets))
    web = read_web(tmp_path / "web.csv")
    assert [name for name, basal in zip(web.species, web.basal, strict=True) if basal] == ["grass"]


def test_a_data_file_says_how_to_read_a_file_and_every_file_of_a_folder(tmp_path):
    (tmp_path / "trophic.links.csv").write_bytes("resource|consumer\nводоросль|рачок\n".encode("cp1251"))
    (tmp_path / "nodes.csv").write_bytes("node|M\nводоросль|1,500\nрачок|3\n".encode("cp1251"))
    web = read_web(DataFile(tmp_path, encoding="cp1251", separator="|", decimal=","))
    assert (web.species, web.mass) == (("водоросль", "рачок"), (1.5, 3))


def test_columns_and_where_pick_one_web_from_a_table_of_many(read):
    table = "site,who,what,g\nbay,cod,herring,3\nbay,herring,krill,1\nlake,pike,roach,2\nbay,cod,krill,1\n"
    columns = {"predator": "who", "prey": "What", "weight": "g", "species": "fish", "mass": "size"}
    web = read(table, "name,fish,size\na,krill,1\nb,herring,20\nc,cod,400\n", columns=columns, where={"site": "bay"})
    assert (web.species, web.prey_of, web.mass) == (("krill", "herring", "cod"), ((), (0,), (0, 1)), (1, 20, 400))
    assert web.weights == ((), (1,), (1, 3))
    assert "read from the columns 'site' and 'who'" in " ".join(
        read(table.replace(",g", ",day"), where={"day": 1}).notes
    )
    for options, message in [
        ({"columns": {"pray": "what"}}, "prey"),
        ({"columns": {"prey": "food"}}, "no column 'food'"),
        ({"columns": {"prey": "who", "predator": "who"}}, "cannot hold both"),
        ({"columns": {"mass": "g"}}, "needs --nodes"),
        ({"where": {"site": "sea"}}, "no row has 'sea'"),
    ]:
        with pytest.raises(InputError, match=message):
            read(table, **options)


@pytest.mark.parametrize(
    "content",
    [
        "predator;prey;diet fraction\ncod;herring;0,75\nherring;krill;1\ncod;krill;0,25\n",
        "prey/predator,krill,herring,cod\nkrill,0,1,0.25\nherring,0,0,0.75\ncod,0,0,0\n",
    ],
)
def test_weights_stay_with_their_links(read, content):
    web = read(content)
    for same in (web, read_web(web.to_networkx()), Web.from_dict(web.to_dict()), web.subset([2, 0, 1])):
        assert same.prey_averaged_levels(weighted=True)[same.index("cod")] == pytest.approx(1 + 0.75 * 2 + 0.25)
        assert same.prey_averaged_levels()[same.index("cod")] == pytest.approx(2.5)


def test_incomplete_weights_are_left_out_with_a_note(read):
    web = read("prey,predator,weight\nkrill,herring,2\nherring,cod,NA\n")
    assert (web.links, web.weights) == (2, None)
    assert "not every link has a positive one" in web.notes[0]


def test_lumping_keeps_diet_fractions_fractions():
    web = Web(list("abcde"), [[], [], [], [0, 1, 2], [2, 1, 0]], weights=[[], [], [], [0.2, 0.3, 0.5], [0.1, 0.1, 0.8]])
    assert web.weights[4] == (0.8, 0.1, 0.1)
    assert web.lumped().weights == ((), (pytest.approx(1),))


@pytest.mark.parametrize("content", ["cod,herring,krill\nherring,krill,algae\nkrill,algae,\n", "web,algae,krill,cod\n"])
def test_rows_of_more_than_two_species_are_refused(read, content):
    with pytest.raises(InputError, match="line 1: this row names more than two species"):
        read(content)
