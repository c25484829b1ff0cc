"""A flow network: compartments with stocks, the flows between them, and those across the boundary."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import counted, lookup, quoted
from ecotone.flows import limits
from ecotone.flows.sheets import LARGEST
from ecotone.webs import Web

VECTORS = ("stocks", "imports", "exports", "respiration")


@dataclass(frozen=True, eq=False, repr=False)
class FlowNetwork:
    """`flows[i, j]` runs from compartment i to compartment j.

    The other arrays have a value for each compartment, and one number stands for all. A stock of 0 is unknown.
    `notes` says what a reader left out or assumed.
    """

    names: tuple[str, ...]
    flows: np.ndarray
    _: KW_ONLY
    stocks: Any = 0.0
    imports: Any = 0.0
    exports: Any = 0.0
    respiration: Any = 0.0
    living: Any = True
    title: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        names = tuple(map(str, self.names))
        limits.COMPARTMENTS.check(len(names), "Flow network")
        if not names or not all(names) or len(set(names)) < len(names):
            raise InputError("Flow network: it needs compartments, each with a name of its own.")
        vars(self).update(names=names, title=str(self.title), notes=tuple(map(str, self.notes)))
        for name in ("flows", *VECTORS, "living"):
            vars(self)[name] = self._checked(name)

    def _checked(self, name: str) -> np.ndarray:
        n = len(self.names)
        shape = (n, n) if name == "flows" else (n,)
        try:
            given = np.asarray(getattr(self, name), dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"Flow network: {name} must hold numbers.") from None
        if given.shape != shape and (given.ndim or name == "flows"):
            raise InputError(f"Flow network: {name} must have the shape {shape}, not {given.shape}.")
        values = np.array(np.broadcast_to(given, shape))
        allowed = np.isin(values, (0, 1)) if name == "living" else (values >= 0) & (values <= LARGEST)
        for place in np.argwhere(~allowed)[:1]:
            which = " to ".join(quoted(self.names[i]) for i in place)
            wanted = "true or false" if name == "living" else f"from 0 to {LARGEST:g}"
            raise InputError(f"Flow network: {name} must be {wanted}, not {values[tuple(place)]:g} ({which}).")
        values = values.astype(bool) if name == "living" else values
        values.flags.writeable = False
        return values

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        title = f" {quoted(self.title)}" if self.title else ""
        return f"<FlowNetwork{title}: {counted(len(self), 'compartment')}, {counted(self.links, 'link')}>"

    @property
    def between(self) -> np.ndarray:
        """The flows without those from a compartment to itself."""
        return self.flows - np.diag(self.flows.diagonal())

    @property
    def links(self) -> int:
        """The number of flows between different compartments."""
        return int(np.count_nonzero(self.between))

    @property
    def inflow(self) -> np.ndarray:
        """All that enters each compartment: its throughflow."""
        return self.imports + self.flows.sum(axis=0)

    @property
    def outflow(self) -> np.ndarray:
        return self.exports + self.respiration + self.flows.sum(axis=1)

    def index(self, name: str) -> int:
        """Find a compartment by its name, in any letter case."""
        return self.names.index(lookup(str(name), self.names, "compartment"))

    def replace(self, **changes: Any) -> "FlowNetwork":
        """Return a variant. An array may be changed in part, as in `stocks={"Zebra mussels": 2.5}`."""
        for key, given in changes.items():
            if key not in vars(self):
                raise InputError(f"A flow network has no {quoted(key)}. It has {', '.join(vars(self))}.")
            if key in (*VECTORS, "living") and hasattr(given, "items"):
                changed = {self.index(name): value for name, value in given.items()}
                changes[key] = [changed.get(i, value) for i, value in enumerate(getattr(self, key))]
        return replace(self, **changes)

    def to_web(self) -> Web:
        """Return who eats whom: the flows into living compartments, without their sizes."""
        return Web(self.names, edges_of((self.flows * self.living).T), title=self.title)

    def to_dict(self) -> dict[str, Any]:
        """Return the network as plain JSON data, which `read_flows` takes. A link is [donor, recipient, flow]."""
        links = [[i, j, float(self.flows[i, j])] for i, j in np.argwhere(self.flows).tolist()]
        arrays = {name: getattr(self, name).tolist() for name in (*VECTORS, "living")}
        return {"title": self.title, "names": list(self.names), "links": links, **arrays, "notes": list(self.notes)}


def from_dict(data: Mapping[str, Any]) -> FlowNetwork:
    rest = dict(data)
    try:
        names = rest.pop("names")
        limits.COMPARTMENTS.check(len(names), "Flow network")
        flows = np.zeros((len(names), len(names)))
        for donor, recipient, flow in rest.pop("links"):
            if min(donor, recipient) < 0:
                raise IndexError
            flows[donor, recipient] = flow
        return FlowNetwork(names, flows, **rest)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError("Flow network: expected a mapping as FlowNetwork.to_dict gives it.") from None


def noting(network: FlowNetwork, *notes: str) -> FlowNetwork:
    return replace(network, notes=(*network.notes, *notes)) if notes else network


def edges_of(flows: np.ndarray) -> list[list[int]]:
    """Return the recipients of each donor, as `webs.graph` takes them."""
    return [np.flatnonzero(row).tolist() for row in flows]


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """Tell namesakes apart by their position, counted from 1: 'Sediment (7)'."""
    found: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        while name in found:
            name = f"{name} ({position})"
        found[name] = None
    return tuple(found)
