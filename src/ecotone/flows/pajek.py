"""Reading Pajek files: a project (.paj) with one or more networks, or a bare network (.net)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ecotone.base.text import counted, quoted
from ecotone.flows import limits
from ecotone.flows.boundary import EXPORTS, IMPORTS, INSIDE, RESPIRATION, enclosed, roles_by_name
from ecotone.flows.lines import Line, Text, fields_of, whole
from ecotone.flows.network import FlowNetwork, noting
from ecotone.io import cells

_COMMAND = re.compile(r'[\s"]*\*(\w+)[\s,;|"]*(.*)', re.DOTALL)
_VERTEX = re.compile(r'[\s"]*([0-9]{1,18})(?![0-9])"?(?:[\s,;|]+(?:"+([^"]*)"|([^\s,;|"]+)).*)?[\s,;|]*', re.DOTALL)
_PARTS = ("network", "partition", "vector")
_ROLES = {1: INSIDE, 2: INSIDE, 3: IMPORTS, 4: EXPORTS, 5: RESPIRATION}
_BOUNDARY = 3  # vertices


@dataclass
class _Block:
    """A line that starts with a star, and the lines below it."""

    word: str
    rest: str
    line: Line
    body: list[Line] = field(default_factory=list)


def is_pajek(text: Text) -> bool:
    return any((match := _COMMAND.match(line.text)) and match[1].lower() == "vertices" for line in text.lines[:200])


def read_pajek(text: Text) -> Iterator[FlowNetwork]:
    for parts in _projects(text):
        if "network" not in parts:
            last = list(parts.values())[-1][-1]
            raise text.fault([last.line, *last.body][-1], "no *network with its arcs goes with this. Is it cut off?")
        yield _network(text, parts)


def _blocks(text: Text) -> list[_Block]:
    blocks: list[_Block] = []
    for line in text.lines:
        if command := _COMMAND.match(line.text):
            blocks.append(_Block(command[1].lower(), line._replace(text=command[2]).label, line))
        elif cells.clean(line.text).lstrip('"').startswith(("%", "#")):
            continue
        elif not blocks:
            raise text.fault(line, f"expected *network or *vertices, not {quoted(line.label)}.")
        else:
            blocks[-1].body.append(line)
    return blocks


def _projects(text: Text) -> Iterator[dict[str, list[_Block]]]:
    """Group the blocks by part, and the parts by network. A part that comes again starts the next network."""
    parts: dict[str, list[_Block]] = {}
    current: list[_Block] = []
    for block in _blocks(text):
        if block.word in _PARTS or not parts:
            kind = block.word if block.word in _PARTS else "network"
            if kind in parts:
                yield parts
                parts = {}
            current = parts[kind] = []
        current.append(block)
    yield parts


def _vertices(text: Text, blocks: list[_Block]) -> tuple[_Block, int]:
    block = next((each for each in blocks if each.word == "vertices"), None)
    if block is None or (blocks[0] is not block and blocks[0].body):
        raise text.fault(blocks[0].line, "a line *vertices must follow this one. Is the file cut off?")
    count = whole((fields_of(block.rest, 1) or [""])[0])
    if count is None or count < 1:
        raise text.fault(block.line, "*vertices must be followed by their number.")
    if count > limits.COMPARTMENTS.most + _BOUNDARY:
        limits.COMPARTMENTS.check(count, text.where(block.line))
    return block, count


def _network(text: Text, parts: dict[str, list[_Block]]) -> FlowNetwork:
    blocks = parts["network"]
    listed, count = _vertices(text, blocks)
    names, flows = _names(text, listed, count), _arcs(text, blocks, count)
    notes, living = [], np.ones(count, dtype=bool)
    if "partition" in parts:
        codes = [_code(text, line, value) for line, value in _column(text, parts["partition"], count)]
        roles, living = [_ROLES[code] for code in codes], np.equal(codes, 1)
        if "vector" not in parts:
            cause = "the network ends here, with no *vector of stocks. Is it cut off? If they are unknown, give zeros."
            raise text.fault([blocks[-1].line, *blocks[-1].body][-1], cause)
    else:
        roles = roles_by_name(names)
        notes.append(f"{text.source} has no *partition, so every compartment counts as living.")
    stocks = text.amounts(_column(text, parts["vector"], count)) if "vector" in parts else np.zeros(count)
    title = blocks[0].rest if blocks[0].word == "network" else ""
    return noting(enclosed(text.source, names, flows, roles, stocks=stocks, living=living, title=title), *notes)


def _names(text: Text, block: _Block, count: int) -> list[str]:
    names: dict[int, str] = {}
    for line in block.body:
        vertex = _VERTEX.fullmatch(line.text)
        if not vertex or not 1 <= int(vertex[1]) <= count or int(vertex[1]) in names:
            cause = f"expected a new vertex from 1 to {count} and its name, not {quoted(line.label)}."
            raise text.fault(line, cause)
        names[int(vertex[1])] = cells.clean(vertex[2] or vertex[3] or "")
    if 0 < len(names) < count:
        raise text.fault(block.body[-1], f"the vertices end here, with {len(names)} of the {count} named.")
    return [names.get(number) or str(number) for number in range(1, count + 1)]


def _column(text: Text, blocks: list[_Block], count: int) -> list[tuple[Line, str]]:
    """Return the one value that a partition or a vector has for each vertex."""
    block, stated = _vertices(text, blocks)
    if stated != count or len(block.body) != count:
        raise text.fault(
            block.line if stated != count else [block.line, *block.body][: count + 2][-1],
            f"the network has {counted(count, 'vertex', 'vertices')}, but this *{blocks[0].word} announces "
            f"{stated:,} and lists {len(block.body):,}.",
        )
    found = [(line, fields_of(line.text, 1)) for line in block.body]
    for line, values in found:
        if len(values) != 1:
            raise text.fault(line, f"expected one number, not {quoted(line.label)}.")
    return [(line, values[0]) for line, values in found]


def _code(text: Text, line: Line, value: str) -> int:
    if (code := whole(value)) not in _ROLES:
        codes = "1 (living), 2 (non-living), 3 (input), 4 (output) or 5 (respiration)"
        raise text.fault(line, f"the partition must have {codes}, not {quoted(value)}.")
    return code


def _arcs(text: Text, blocks: list[_Block], count: int) -> np.ndarray:
    if not any(block.word in ("arcs", "edges", "matrix") for block in blocks):
        raise text.fault([blocks[-1].line, *blocks[-1].body][-1], "the network ends here, with no *arcs.")
    arcs: dict[tuple[int, int], tuple[Line, str]] = {}
    for block in blocks:
        if block.body and block.word not in ("arcs", "vertices", "matrix"):
            raise text.fault(block.line, f"{quoted('*' + block.word)} cannot give directed flows. List them as *arcs.")
        if block.word == "matrix":
            arcs |= _matrix(text, block, count)
        for line in block.body if block.word == "arcs" else ():
            place, value = _arc(text, line, count)
            if place in arcs:
                raise text.fault(line, f"this arc is listed again, after line {arcs[place][0].number}.")
            arcs[place] = (line, value)
    flows = np.zeros((count, count))
    for place, amount in zip(arcs, text.amounts(list(arcs.values())), strict=True):
        flows[place] = amount
    return flows


def _arc(text: Text, line: Line, count: int) -> tuple[tuple[int, int], str]:
    found = fields_of(line.text, 3)
    donor, recipient = (whole(each) or 0 for each in [*found, "", ""][:2])
    drawn = len(found) > 4 and found[3].isalpha()  # such as "c Blue"
    if (len(found) != 3 and not drawn) or not (1 <= donor <= count and 1 <= recipient <= count):
        raise text.fault(line, f"expected two vertices from 1 to {count} and a flow, not {quoted(line.label)}.")
    return (donor - 1, recipient - 1), found[2]


def _matrix(text: Text, block: _Block, count: int) -> dict[tuple[int, int], tuple[Line, str]]:
    rows = [(line, fields_of(line.text, count)) for line in block.body]
    uneven = [line for line, row in rows if len(row) != count]
    if uneven or len(rows) != count:
        line = uneven[0] if uneven else [block.line, *block.body][-1]
        raise text.fault(line, f"the matrix must have {count} rows of {count} numbers.")
    return {(i, j): (line, cell) for i, (line, row) in enumerate(rows) for j, cell in enumerate(row) if cell != "0"}
