"""Three ways to lay out an economy: in tiers, from an input-output table, or from a list of links."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecotone.analysis.options import listed
from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, lookup, quoted
from ecotone.engines.firms import limits
from ecotone.engines.firms.economy import Economy
from ecotone.io import cells
from ecotone.io.tables import Table, as_table
from ecotone.model.quantities import Parameter

_ENDS = (("supplier", "seller", "from", "source"), ("buyer", "customer", "client", "to", "target"))
_NO_INPUTS = 1e9  # the productivity of a sector that makes its output from value added alone


@dataclass(frozen=True)
class Layout:
    """An economy, the options that make it again, and the defaults that its table gives."""

    economy: Economy
    options: dict[str, Any]
    defaults: dict[str, Any] = field(default_factory=dict)


def tiered(tiers: Any, firms: Any) -> Layout:
    """Each tier buys from the one before. With no tiers, the firms of one sector buy from each other."""
    count = int(_whole("tiers", tiers, 0, 1)[0])
    limits.SECTORS.check(count, "tiers")
    sectors = tuple(f"tier{n + 1}" for n in range(count)) or ("ring",)
    weights = np.eye(len(sectors) + 1, len(sectors), k=1)
    weights[-1 if count else 0, 0] = 1
    sizes = _sizes(firms, len(sectors))
    economy = Economy(sectors, sizes, _names(sectors, sizes), weights, np.full(sizes.sum(), 1 / sizes.sum()))
    return Layout(economy, {"tiers": count, "firms": sizes.tolist()})


def tabled(source: Any, firms: Any) -> Layout:
    """Imports are the outside good, and the firms of a sector share its final demand."""
    from ecotone.flows import read_input_output

    table = read_input_output(source)
    names, kept = np.array(table.sectors, dtype=object), table.output > 0
    final = np.maximum(table.final_demand[kept], 0)
    if not final.any():
        raise InputError("supply-chain: the table has no final demand, so nothing would be made.")
    if not kept.all():
        notify(f"Sectors without output are left out: {listing(names[~kept])}.")
    if (negative := kept & (table.final_demand < 0)).any():
        notify(f"Final demand is negative for {listing(names[negative])}. It is taken as 0, which raises output.")
    if (negative := kept & (table.imports < 0)).any():
        notify(f"Imported inputs are negative for {listing(names[negative])}. They are taken as 0.")
    inputs = np.vstack([table.intermediate[kept][:, kept], np.maximum(table.imports[kept], 0)])
    inputs[-1] = np.where(inputs.any(axis=0), inputs[-1], table.output[kept] / _NO_INPUTS)
    sectors, sizes = tuple(names[kept]), _sizes(firms, int(kept.sum()))
    spending = np.repeat(final / final.sum() / sizes, sizes)
    economy = Economy(sectors, sizes, _names(sectors, sizes), inputs / inputs.sum(axis=0), spending)
    defaults = {"z": table.output[kept] / inputs.sum(axis=0), "B_0": float(final.sum())}
    return Layout(economy, {"table": table.to_dict(), "firms": sizes.tolist()}, defaults)


def given(source: Any, primary: Any) -> Layout:
    """Any network of firms that make one good."""
    table = as_table(source, expect=[name for names in _ENDS for name in names])
    pairs = _pairs(table)
    names, buyers = dict.fromkeys(name for pair in pairs for name in pair), {buyer for _, buyer in pairs}
    limits.FIRMS.check(len(names), table.source)
    _question_names(names, table.source)
    chosen = {lookup(name, names, "firm") for name in listed(primary, commas=str(primary) not in names)}
    if primary is not None and (bare := [name for name in names if name not in buyers and name not in chosen]):
        raise InputError(
            f"{table.source}: a firm must be primary or have a supplier, and these do not: {listing(bare)}."
        )
    if chosen & buyers:
        notify(f"Primary firms buy outside, so the suppliers of {listing(sorted(chosen & buyers))} are left out.")
    buyers -= chosen
    groups = {"primary": [n for n in names if n not in buyers], "others": [n for n in names if n in buyers]}
    groups = {sector: members for sector, members in groups.items() if members}
    place = {name: n for n, name in enumerate(name for members in groups.values() for name in members)}
    links = np.array([(place[supplier], place[buyer]) for supplier, buyer in pairs if buyer in buyers], dtype=int)
    weights = np.zeros((len(groups) + 1, len(groups)))
    weights[[-1 if sector == "primary" else 0 for sector in groups], range(len(groups))] = 1
    sizes, spending = np.array([len(each) for each in groups.values()]), np.full(len(names), 1 / len(names))
    economy = Economy(tuple(groups), sizes, tuple(place), weights, spending, True, links.reshape(-1, 2))
    stored = {"supplier": [pair[0] for pair in pairs], "buyer": [pair[1] for pair in pairs]}
    return Layout(economy, {"links": stored, "primary": None if primary is None else sorted(chosen)})


def _pairs(table: Table) -> list[tuple[str, str]]:
    supplier, buyer = (table.find(*names) for names in _ENDS)
    if supplier is None or buyer is None:
        raise InputError(
            f"{table.source}: links need the columns supplier and buyer. It has {listing(map(quoted, table.columns))}."
        )
    if not len(table):
        raise InputError(f"{table.source}: there are no links in it.")
    pairs = list(zip(table.text(supplier), table.text(buyer), strict=True))
    for row, pair in enumerate(pairs):
        if not all(pair):
            raise InputError(f"{table.where(row, buyer if pair[0] else supplier)}: the firm's name is missing.")
        if pair[0] == pair[1]:
            raise InputError(f"{table.where(row)}: {quoted(pair[0])} cannot be its own supplier.")
    if unused := [name for name in table.columns if name not in (supplier, buyer)]:
        notify(f"{table.source}: a firm splits its order equally, so only the links are read, not {listing(unused)}.")
    if repeats := len(pairs) - len(set(pairs)):
        notify(f"{table.source}: a link counts once, so that leaves out {counted(repeats, 'repeat')}.")
    return list(dict.fromkeys(pairs))


def _question_names(names: Collection[str], source: str) -> None:
    """A misspelt supplier would become a primary firm of its own."""
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(cells.key(name), []).append(name)
    if alike := [" and ".join(map(quoted, each)) for each in spellings.values() if len(each) > 1]:
        notify(f"{source}: these names look alike, and are taken as different firms: {listing(alike, 5)}.")
    if blanks := [name for name in names if cells.is_missing(name)]:
        notify(
            f"{source}: {listing(map(quoted, blanks), 5)} is taken as a firm. A primary firm needs no row as a buyer."
        )


def _whole(name: str, given: Any, least: int, length: int) -> np.ndarray:
    rule = Parameter(name, least, min=least, max=1e15, integer=True)
    numbers = np.ravel(rule.numbers(given.split(",") if isinstance(given, str) else given))
    if len(numbers) not in (1, length):
        raise InputError(f"{name} takes one number{f' or {length}' * (length > 1)}, not {len(numbers)}.")
    return np.broadcast_to(numbers, length).astype(np.int64)


def _sizes(firms: Any, sectors: int) -> np.ndarray:
    sizes = _whole("firms", firms, 1, sectors)
    limits.FIRMS.check(sizes.sum(), "firms")
    return sizes


def _names(sectors: Sequence[str], sizes: np.ndarray) -> tuple[str, ...]:
    if sizes.max() == 1:
        return tuple(sectors)
    return tuple(f"{sector}.{n + 1}" for sector, size in zip(sectors, sizes, strict=True) for n in range(size))
