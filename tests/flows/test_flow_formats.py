"""Each format is written here from random networks, saved as people save files, damaged, and read."""

import contextlib
import itertools
import warnings

import networkx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecotone import EcotoneWarning, InputError
from ecotone.flows import FlowNetwork, read_ecopath, read_flows, read_input_output, read_networks, summarize

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")

NAMES = ["Algae", "Große Krebse", "2um plankton", "Fish, small", "Birds & seals", "NA", "Detritus (POC)"]
amounts = st.floats(1e-9, 1e9).map(lambda value: float(f"{value:.6e}"))


@st.composite
def networks(draw):
    n = draw(st.integers(2, len(NAMES)))

    def some(count, zeros=True):
        return np.array(draw(st.lists(st.just(0.0) | amounts if zeros else amounts, min_size=count, max_size=count)))

    boundary = {name: some(n) for name in ("imports", "exports", "respiration")}
    flows = some(n * n).reshape(n, n)
    flows[np.arange(n - 1), np.arange(1, n)] = some(n - 1, zeros=False)
    living = np.arange(n) < draw(st.integers(0, n))
    return FlowNetwork(NAMES[:n], flows, stocks=some(n, zeros=False), living=living, title="A pond", **boundary)


def arcs(net):
    return [(i + 1, j + 1, net.flows[i, j]) for i, j in np.argwhere(net.flows)]


def scor(net):
    rows = [[net.title], [len(net), net.living.sum()], *([name] for name in net.names)]
    for block in (net.stocks, net.imports, net.exports, net.respiration):
        rows += [[i + 1, value] for i, value in enumerate(block) if value] + [[-1, 0.0]]
    return [*rows, *arcs(net), [-1, -1, 0.0]]


def pajek(net):
    n = len(net)
    count = ["*vertices", n + 3]
    names = [[i, f'"{name}"'] for i, name in enumerate([*net.names, "Input", "Output", "Respiration"], 1)]
    border = [(n + 1, i + 1, value) for i, value in enumerate(net.imports) if value]
    border += [
        (i + 1, n + k, each[i]) for k, each in ((2, net.exports), (3, net.respiration)) for i in each.nonzero()[0]
    ]
    codes = [[code] for code in [*(2 - net.living), 3, 4, 5]]
    stocks = [[value] for value in [*net.stocks, 0.0, 0.0, 0.0]]
    network = [["*network", net.title], count, *names, ["*arcs"], *border, *arcs(net)]
    return [["% made for a test"], ["*partition"], count, *codes, *network, ["*vector"], count, *stocks]


def nea(net):
    top = np.column_stack([net.flows.T, net.imports, net.stocks])
    return [*top.tolist(), [*(net.exports + net.respiration), 0.0, 0.0]]


def edges(net):
    rows = [[net.names[i - 1], net.names[j - 1], value] for i, j, value in arcs(net)]
    for name, z, e, r in zip(net.names, net.imports, net.exports, net.respiration, strict=True):
        rows += [["Import", name, z], [name, "Export", e], [name, "Respiration", r]]
    return [["from", "to", "flow"], *rows]


def matrix(net):
    border = np.column_stack([net.flows, net.exports, net.respiration, net.stocks])
    rows = [
        [name, *row, "yes" if alive else "no"] for name, row, alive in zip(net.names, border, net.living, strict=True)
    ]
    return [["", *net.names, "exports", "respiration", "stock", "living"], *rows, ["imports", *net.imports, *[""] * 4]]


def economy(net):
    output = net.flows.sum(axis=1) + net.stocks
    rows = [[name, *row, final] for name, row, final in zip(net.names, net.flows, net.stocks, strict=True)]
    added = output - net.flows.sum(axis=0) - net.imports
    below = [["imports", *net.imports, ""], ["value added", *added, ""], ["output", *output, ""]]
    return [["", *net.names, "households"], *rows, *below]


def ecopath(net):
    """A food chain with one fleet. Its rates come from the network's stocks."""
    n, names = len(net), [*net.names, "Dead matter", "Trawl"]
    rate = 1 + np.log1p(net.stocks)
    head = ["Group", "Type", "Biomass", "PB", "QB", "EE", "ProdCons", "BioAcc", "Unassim", "DetInput", "Fate", "L", "D"]
    rows = [[names[i], int(i == 0), "", rate[i], 4 * rate[i], 0.5, "", 0, 0.25, "", 1, 0, 0] for i in range(n)]
    rows[-1][2], rows[-1][5], rows[-1][11] = 2.0, "", 0.5
    rows += [[names[n], 2, *[""] * 8, 0, 0, 0], [names[-1], 3, *[""] * 8, 1, "", ""]]
    diet = [[name, *(1 if j == i + 1 else "" for j in range(n))] for i, name in enumerate([*names[:-1], "Import"])]
    return [head, *rows], [["", *net.names], *diet]


def written(rows, separator, comma=False, quote=True):
    def cell(value):
        if isinstance(value, float):
            return f"{value:.16e}".replace(".", "," if comma else ".")
        spaced = quote and isinstance(value, str) and (separator in value or (not value and separator == " "))
        return f'"{value}"' if spaced else str(value)

    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder, count = tmp_path_factory.mktemp("flows"), itertools.count()

    def write(text, name="net.txt", encoding="utf-8"):
        path = folder / f"{next(count)}{name}"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    return write


styles = st.tuples(
    st.sampled_from([(",", False), (";", False), (";", True), ("\t", False), ("\t", True), (" ", False)]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.booleans(),
)


def resaved(save, rows, style, table=True):
    (separator, comma), ending, encoding, last_newline = style
    text = written(rows, separator, comma, quote=table).replace("\n", ending)
    return save(text if last_newline else text.rstrip("\r\n"), encoding=encoding)


def assert_same(found, net, parts=("stocks", "imports", "exports", "respiration", "living")):
    order = [found.index(name) for name in net.names]
    assert len(found) == len(net)
    assert np.array_equal(found.flows[order][:, order], net.flows)
    for name in parts:
        assert np.array_equal(getattr(found, name)[order], getattr(net, name)), name


@pytest.mark.parametrize("writer", [scor, pajek, matrix])
@settings(max_examples=15)
@given(net=networks(), style=styles)
def test_full_formats_give_back_the_network(save, writer, net, style):
    assert_same(read_flows(resaved(save, writer(net), style, table=writer is matrix)), net)


@settings(max_examples=15)
@given(net=networks(), style=styles)
def test_edge_lists_give_back_the_flows(save, net, style):
    assert_same(read_flows(resaved(save, edges(net), style)), net, ("imports", "exports", "respiration"))


@settings(max_examples=15)
@given(net=networks(), style=styles)
def test_nea_matrices_give_back_the_network(save, net, style):
    table = {"name": net.names, "living": net.living}
    found = read_flows(resaved(save, nea(net), style), compartments=table)
    assert_same(found, net, ("stocks", "imports", "living"))
    assert np.array_equal(found.exports, net.exports + net.respiration)
    assert not found.notes


@settings(max_examples=15)
@given(net=networks(), style=styles)
def test_input_output_tables_give_back_the_accounts(save, net, style):
    found = read_input_output(resaved(save, economy(net), style))
    assert found.sectors == net.names
    assert np.array_equal(found.intermediate, net.flows)
    assert np.array_equal(found.final_demand, net.stocks)
    assert np.array_equal(found.imports, net.imports)


@settings(max_examples=8)
@given(net=networks(), style=styles)
def test_ecopath_chains_balance_as_by_hand(save, net, style):
    base, diet = (resaved(save, rows, style) for rows in ecopath(net))
    model = read_ecopath(base, diet=diet)
    n, rate = len(net), 1 + np.log1p(net.stocks)
    production = 2 * rate[-1] * 8.0 ** np.arange(n)[::-1]  # each link takes four times its yield, of half of the next
    assert model.groups["Biomass"][:n].to_numpy() == pytest.approx(production / rate, rel=1e-9)
    assert model.groups["EE"][n - 1] == pytest.approx(0.5 / (2 * rate[-1]))
    assert model.groups["TL"].tolist() == pytest.approx([*range(1, n + 1), 1, n + 1])
    assert model.network.inflow == pytest.approx(model.network.outflow, rel=1e-9)


@pytest.mark.parametrize("writer", [scor, pajek, nea])
@settings(max_examples=12)
@given(net=networks(), share=st.floats(0, 0.999))
def test_a_file_that_is_cut_off_names_its_line(save, writer, net, share):
    rows = writer(net)
    least = {scor: 2, pajek: 3, nea: 1}[writer]
    kept = least + int(share * (len(rows) - least))
    with pytest.raises(InputError, match=rf"line {kept}\b"):
        read_flows(save(written(rows[:kept], "," if writer is nea else " ", quote=False)))


@pytest.mark.parametrize("writer", [scor, pajek, nea, edges, matrix, economy, ecopath])
@settings(max_examples=16)
@given(
    net=networks(), place=st.floats(0, 1), cut=st.integers(0, 30), junk=st.text('0123456789-.,;"*eE \n\tx', max_size=6)
)
def test_damage_gives_a_network_or_a_message(save, writer, net, place, cut, junk):
    files = [
        written(rows, " " if writer in (scor, pajek) else ",", quote=writer not in (scor, pajek))
        for rows in (writer(net) if writer is ecopath else [writer(net)])
    ]
    which = cut % len(files)
    at = int(place * len(files[which]))
    files[which] = files[which][:at] + junk + files[which][at + cut :]
    first, *diet = map(save, files)
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        found = read_flows(first, diet=next(iter(diet), None))
        assert np.isfinite(found.flows).all() and found.flows.min() >= 0


@given(content=st.binary(max_size=200))
def test_noise_is_refused(save, content):
    with pytest.raises(InputError):
        read_flows(save(content))


POND = (
    "Pond\n  2  1\nAlgae\nMud\n  1 5.\n  2 .3480000+04\n -1\n"
    "  1 10.\n -1\n -1 \\RESPIRATION\n  2 10.\n -1\n  1  2 10.\n -1 -1\n"
)


def test_unlisted_flows_are_zero_and_exponents_need_no_e(save):
    net = read_flows(save(POND + "\x1a"))
    assert (net.stocks.tolist(), net.exports.tolist(), net.flows.tolist()) == ([5, 3480], [0, 0], [[0, 10], [0, 0]])


def test_three_digit_indices_run_together(save):
    names = "".join(f"Group {i}\n" for i in range(125))
    net = read_flows(
        save(f"Bay\n125122\n{names}-1\n-1\n-1\n-1\n125122 .5E+00\n  1100 2.\n 99  3.1000000E+01\n8 63 3\n-1\n")
    )
    assert net.living.sum() == 122
    assert arcs(net) == [(1, 100, 2), (8, 63, 3), (99, 3, 1), (125, 122, 0.5)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  2  1\n", "1000000000 5\n", "line 2: the limit is 3,000 compartments"),
        ("  2  1\n", "  2  3\n", "line 2: there cannot be"),
        ("Mud\n", "", "line 4: expected the name of compartment 2"),
        ("Mud\n", "Mud\nFish\n", "line 5: among the stocks"),
        ("+04\n -1\n", "+04\n", "line 7: the stocks list 1 again"),
        ("  2 10.\n -1\n", "  2 10.\n", "line 12: among the respiration"),
        ("  1  2 10.", "  1 210.", "line 13: among the flows, expected a donor"),
        ("  1  2 10.", "  1  3 10.", "line 13: among the flows, there is no compartment 3"),
        ("  1  2 10.", "  1  2 -10.", "line 13: the amount '-10.' is negative"),
        ("  1  2 10.", "  1  2 1e999", "line 13: '1e999' is not a finite"),
        ("  1  2 10.", "  1  2 1O.", "line 13: '1O.' is not a number"),
    ],
)
def test_a_misaligned_scor_file_names_its_line(save, old, new, message):
    with pytest.raises(InputError, match=message):
        read_flows(save(POND.replace(old, new), "pond.dat"))


def test_a_pajek_header_of_a_billion_is_refused(save):
    with pytest.raises(InputError, match="line 1: the limit is 3,000"):
        read_flows(save("*vertices 1000000000\n*arcs\n1 2 3\n"))


def test_a_bare_pajek_network_finds_its_boundary_by_name(save):
    net = read_flows(save('*Vertices 3\n1 "Input" 0.1 0.2\n2 "a b"\n3 c\n*Arcs\n1 2 4\n2 3 1.5 c Blue\n'))
    assert (net.names, net.imports.tolist(), arcs(net)) == (("a b", "c"), [4, 0], [(1, 2, 1.5)])
    with pytest.raises(InputError, match="line 2: '\\*edges' cannot give directed"):
        read_flows(save("*vertices 2\n*edges\n1 2 3\n"))


def test_files_and_folders_of_many_networks(tmp_path):
    (tmp_path / "two.dat").write_text(POND + POND.replace("Pond", "Lake"))
    (tmp_path / "broken.scor").write_text(POND[:30])
    assert read_flows(tmp_path / "two.dat#2").title == "Lake"
    with pytest.raises(InputError, match="holds 2 networks. Choose one"):
        read_flows(tmp_path / "two.dat")
    with pytest.raises(InputError, match="none is no. 3"):
        read_flows(tmp_path / "two.dat#3")
    with pytest.warns(EcotoneWarning, match="Skipped broken.scor"):
        assert list(read_networks(tmp_path)) == ["two.dat#1", "two.dat#2"]


def test_edge_lists_follow_their_headings(save):
    assert arcs(read_flows(save("predator,prey,flux\nfox,hare,2\nfox,hare,1\n"))) == [(1, 2, 3)]
    assert read_flows(save("predator,prey,flux\nfox,hare,2\n")).names == ("hare", "fox")
    assert arcs(read_flows(save("2 1 0.5\n3 2 4\n"))) == [(2, 1, 0.5), (3, 2, 4)]
    with pytest.raises(InputError, match="line 3: a row needs"):
        read_flows(save("from,to,flow\na,b,2\nb,c"))
    assert "'Cod' and 'Cod.'" in read_flows(save("from,to,flow\nCod,b,2\nb,Cod.,1\n")).notes[0]
    with pytest.raises(InputError, match="swapped"):
        read_flows(save("from,to,flow\na,Import,2\n"))
    with pytest.raises(InputError, match="needs the columns"):
        read_flows(save("from,to\na,b\n"))


def test_graphs_and_frames_are_read():
    graph = networkx.DiGraph([("a", "b", {"weight": 2}), ("environment", "a", {"flow": 3})])
    graph.nodes["b"].update(stock=4, living=False)
    net = read_flows(graph)
    assert (arcs(net), net.imports.tolist(), net.stocks.tolist()) == ([(1, 2, 2)], [3, 0], [0, 4])
    assert net.to_web().links == 0  # b is not living, so nothing is eaten
    assert arcs(read_flows(pd.DataFrame([[0, 2], [5, 0]], list("ab"), list("ab")))) == [(1, 2, 2), (2, 1, 5)]


def test_a_table_of_compartments_changes_only_what_it_gives(save):
    net = read_flows(save(POND), compartments=save("name,biomass (g)\nmud,7\nAlgae,\n"))
    assert net.stocks.tolist() == [5, 7]
    with pytest.raises(InputError, match="line 2: There is no compartment 'Algea'. Did you mean"):
        read_flows(save(POND), compartments=save("name,stock\nAlgea,7\n"))


ACCOUNTS = """\
code,name,A,B,C,Total,Households,Government,Final consumption,Exports,Total final use,Total use
A,Farms,1,2,-,3,10,1,11,6,17,20
B,Mills,4,5,6,15,20,3,23,2,25,40
C,Shops,,8,9,17,5,7,12,1,13,30
,Total,5,15,15,35,,,,,,
P7,Imports,2,3,4,9,,,,,,
D1,Wages,10,12,6,28,,,,,,
B1G,Value added,13,22,11,46,,,,,,
P1,Output,20,40,30,90,,,,,,
"""


def test_subtotals_of_an_economy_count_once(save):
    table = read_input_output(save(ACCOUNTS))
    assert (table.final_demand.tolist(), table.value_added.tolist()) == ([17, 25, 13], [13, 22, 11])
    assert read_input_output(table.to_dict()).output.tolist() == [20, 40, 30]
    summary = summarize(save(ACCOUNTS))
    assert (summary["TST_throughflow"], summary["imbalance"].values.tolist()) == (90, [0, 0, 0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("B,Mills", "b2,Mills", "line 3: the row 'Mills' has no column"),
        ("C,Shops", "c2,Shops", "line 4: the row 'Shops' and the column 'C' do not match"),
        ("Output,20", "Output,25", "line 2: the sales of 'A' add up to 20, but its output is 25"),
        ("Mills,4", "Mills,NA", "line 3, column 'A': a number is needed"),
        (ACCOUNTS[ACCOUNTS.index("C,Shops") :], "", "line 3: the table ends here"),
    ],
)
def test_faulty_accounts_are_refused(save, old, new, message):
    with pytest.raises(InputError, match=message):
        read_input_output(save(ACCOUNTS.replace(old, new)))


def test_faulty_ecopath_models_are_refused(save):
    base, diet = ecopath(FlowNetwork(NAMES[:3], np.zeros((3, 3)), stocks=1))

    def read(base, diet):
        return read_ecopath(save(written(base, ",")), diet=save(written(diet, ",")))

    with pytest.raises(InputError, match="line 5: the groups end here"):
        read(base[:-1], diet)
    with pytest.raises(InputError, match="line 3: the diets end here"):
        read(base, diet[:3])
    with pytest.raises(InputError, match="needs its diets too"):
        read_flows(save(written(base, ",")))
    base[1][5] = ""
    with pytest.raises(InputError, match="line 2: 'Algae' needs a Biomass or an EE"):
        read(base, diet)
    base[1][2] = 0.001
    with pytest.warns(EcotoneWarning, match="EE is above 1 for 'Algae'"):
        read(base, diet)


def test_a_matrix_with_an_unknown_border_is_refused(save):
    with pytest.raises(InputError, match="line 3: the rows end here, with none for the column 'c'"):
        read_flows(save(",a,b,c,stock\na,0,1,2,5\nb,0,0,3,5\n"))
    assert read_flows(save("id,1,2,3\n1,0,1,2\n2,0,0,3\n3,4,0,0\n")).flows[2, 0] == 4


def test_recipes_hold_no_path(save):
    path = save("from,to,flow\na,b,2\n")
    assert str(path.parent) not in summarize(path).attrs["recipe"]


@pytest.mark.parametrize(("separator", "stocks"), [(",", "(6.5)"), (";", "(6,5)")])
def test_a_bracketed_amount_is_negative_but_a_row_number_is_not(tmp_path, separator, stocks):
    rows = ["no|sector|a|b|households|inventory", f"(1)|a|10|30|66|{stocks}", "(2)|b|20|10|120|-", "(3)|taxes|(2)|3||"]
    (path := tmp_path / "io.csv").write_text("\n".join(rows).replace("|", separator))
    table = read_input_output(path)
    assert (table.final_demand.tolist(), table.taxes.tolist()) == ([59.5, 120], [-2, 3])
