"""Reading flows from a table with one in each row, from a labelled matrix, or from a NetworkX graph."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, quoted
from ecotone.flows import limits
from ecotone.flows.boundary import INSIDE, WORDS, enclosed, roles_by_name
from ecotone.flows.compartments import LIVING, STOCKS, living_flags
from ecotone.flows.economy import is_economic
from ecotone.flows.network import FlowNetwork, noting
from ecotone.flows.sheets import Square, amounts, check_unbroken, column_among, heading_key, keys
from ecotone.io import cells, layout, numerals
from ecotone.io.grid import Grid
from ecotone.io.tables import Table
from ecotone.webs import headings
from ecotone.webs.edge_lists import in_one_case

DONOR = keys("donor origin seller supplier sender") | set(map(cells.key, (*headings.PREY, *headings.FIRST)))
RECIPIENT = keys("recipient receiver destination sink buyer") | set(
    map(cells.key, (*headings.PREDATOR, *headings.SECOND))
)
_FLOW = keys("flow flux flows")
_AMOUNT = keys("weight value amount rate strength quantity")
HEADINGS = DONOR | RECIPIENT | _FLOW | _AMOUNT
BORDER = frozenset().union(*WORDS.values(), STOCKS, LIVING, keys("total totals sum"))
UNFLAGGED = "does not say which compartments are living, so all count as living. See --compartments."


def has_link_header(grid: Grid) -> bool:
    rows = ({heading_key(cell) for cell in row.cells} for row in grid.rows[:50])
    return any(row & DONOR and row & RECIPIENT and (len(row) < 5 or row & (_FLOW | _AMOUNT)) for row in rows)


def is_bare(grid: Grid) -> bool:
    """Whether the first row is already a link: two names and a number."""
    top = [cell for row in grid.rows[:1] for cell in row.cells if cell]
    return len(top) == 3 and numerals.is_number(top[2]) and bool(grid.rows[0].cells[0])


def read_edge_list(grid: Grid) -> FlowNetwork:
    table, (donor, recipient, flow), notes = _link_table(layout.trimmed(grid, HEADINGS))
    pairs = list(zip(table.text(donor), table.text(recipient), strict=True))
    for row, (pair, cell) in enumerate(zip(pairs, table.text(flow), strict=True)):
        if not all((*pair, cell)):
            raise InputError(f"{table.where(row)}: a row needs a donor, a recipient and a flow. Is it cut off?")
    pairs = in_one_case(pairs, notes, "compartment")
    notes += _near_namesakes(table.source, _in_order(pairs))
    if repeats := len(pairs) - len(set(pairs)):
        notes.append(f"{table.source}: {counted(repeats, 'row')} with the same pair as another. Their flows are added.")
    network = _from_links(table.source, _in_order(pairs), pairs, amounts(table, flow))
    return noting(network, *table.notes, *notes, f"{table.source} {UNFLAGGED}")


def _link_table(grid: Grid) -> tuple[Table, tuple[int, int, int], list[str]]:
    """Return the table, its columns of donors, recipients and flows, and what was assumed."""
    if is_bare(grid):
        return Table(grid, header=False), (0, 1, 2), []
    table = Table(grid)
    donor, recipient, flow = (column_among(table, words) for words in (DONOR, RECIPIENT, _FLOW))
    notes = []
    if donor is None and recipient is None and len(table.columns) == 3:
        donor, recipient = 0, 1
        notes.append(f"{table.source}: flows were taken to run from {' to '.join(map(quoted, table.columns[:2]))}.")
    others = [i for i in range(len(table.columns)) if i not in (donor, recipient)]
    if flow is None:
        flow = others[0] if len(others) == 1 else column_among(table, _AMOUNT)
    if donor is None or recipient is None or flow is None:
        raise InputError(
            f"{table.source}: this is not SCOR, Pajek, NEA, Rpath or a labelled matrix, and an edge list needs the "
            f"columns 'from', 'to' and 'flow'. The columns are {listing(map(quoted, table.columns))}."
        )
    return table, (donor, recipient, flow), notes


def _near_namesakes(source: str, names: Sequence[str]) -> list[str]:
    first: dict[str, str] = {}
    alike = [
        f"{quoted(other)} and {quoted(name)}"
        for name in names
        if (other := first.setdefault(cells.key(name), name)) != name
    ]
    return [f"{source}: these count as different compartments, though they look alike: {listing(alike, 4)}."] * bool(
        alike
    )


def _in_order(pairs: Sequence[tuple[str, str]]) -> list[str]:
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    roles = roles_by_name(names)
    numbered = all(name.isdecimal() for name, role in zip(names, roles, strict=True) if role == INSIDE)
    return sorted(names, key=lambda name: (len(name), name)) if numbered else names


def _from_links(source: str, names: list[str], pairs: Sequence[tuple[str, str]], values: Any) -> FlowNetwork:
    roles = roles_by_name(names)
    limits.COMPARTMENTS.check(max(roles.count(INSIDE), len(names) - 100), source)
    position = {name: i for i, name in enumerate(names)}
    flows = np.zeros((len(names), len(names)))
    for (donor, recipient), value in zip(pairs, values, strict=True):
        flows[position[donor], position[recipient]] += value
    return enclosed(source, names, flows, roles, stocks=np.zeros(len(names)), living=np.ones(len(names), dtype=bool))


def from_graph(graph: Any) -> FlowNetwork:
    """Read a directed graph whose edges have a `flow` or `weight`, and whose nodes may have `stock` and `living`."""
    values = [known.get("flow", known.get("weight")) for _, _, known in graph.edges(data=True)]
    if not graph.is_directed() or not all(isinstance(each, int | float | np.number) and each >= 0 for each in values):
        raise InputError("The graph must be directed, and each edge needs a flow or weight of 0 or more.")
    pairs = [(str(donor), str(recipient)) for donor, recipient in graph.edges()]
    network = _from_links("The graph", list(map(str, graph)), pairs, values)
    nodes = {str(node): known for node, known in graph.nodes(data=True) if str(node) in network.names}
    attributes = {"stocks": "stock", "living": "living", **{key: key for key in ("imports", "exports", "respiration")}}
    changes = {key: {name: nodes[name][own] for name in nodes if own in nodes[name]} for key, own in attributes.items()}
    return network.replace(title=graph.name, **changes)


def is_flow_matrix(square: Square) -> bool:
    """Tell a matrix of flows from an input-output table, which has final demand or output around it."""
    border = {heading_key(name) for name in (*square.other_rows.values(), *square.other_columns.values())}
    if border <= BORDER:
        return bool(border & (STOCKS | WORDS["respiration"] | LIVING)) or "output" not in border
    return bool(border & (WORDS["respiration"] | LIVING)) or not any(
        map(is_economic, border - BORDER | border & {"output"})
    )


def read_matrix(table: Table, square: Square) -> FlowNetwork:
    """Read flows from row to column. Further rows or columns hold imports, exports, respiration and stocks."""
    check_unbroken(table, square)
    _check_border(table, square)
    flows = np.column_stack([amounts(table, column, square.rows) for column in square.columns])
    network = FlowNetwork(tuple(square.names), flows)
    notes = [*table.notes, f"{table.source}: flows were taken to run from each row to each column."]
    for name, words in {"stocks": STOCKS, **WORDS}.items():
        rows = [row for row, label in square.other_rows.items() if heading_key(label) in words]
        columns = [column for column, label in square.other_columns.items() if heading_key(label) in words]
        below = sum(np.concatenate([amounts(table, column, [row]) for column in square.columns]) for row in rows)
        beside = sum(amounts(table, column, square.rows) for column in columns)
        if name == "outside":
            network = replace(network, imports=network.imports + below, exports=network.exports + beside)
        else:
            network = network.replace(**{name: below + beside})
    if (column := column_among(table, LIVING)) is None:
        return noting(network, *notes, f"{table.source} {UNFLAGGED}")
    return noting(network.replace(living=living_flags(table, column, square.rows)), *notes)


def _check_border(table: Table, square: Square) -> None:
    around = (
        "Beside the matrix may stand imports, exports, respiration, stock and living, or an economy's final demand."
    )
    for row, name in square.other_rows.items():
        if heading_key(name) not in BORDER:
            raise InputError(f"{table.where(row)}: the row {quoted(name)} has no column of that name. {around}")
    for name in square.other_columns.values():
        if heading_key(name) not in BORDER:
            where = table.where(len(table) - 1)
            raise InputError(f"{where}: the rows end here, with none for the column {quoted(name)}. {around}")
