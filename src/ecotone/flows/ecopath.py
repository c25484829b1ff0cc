"""The mass balance of an Ecopath model, and its flows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, quoted
from ecotone.flows.levels import levels_of
from ecotone.flows.network import FlowNetwork, noting
from ecotone.flows.rpath_files import DETRITUS, FLEET, PRODUCER, Inputs, read_inputs, title_of

if TYPE_CHECKING:
    import pandas as pd

_DETRITUS_TURNOVER = 0.5  # per year, Rpath's default
_SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class Ecopath:
    """A balanced model. `groups` has the columns Group, Type, TL, Biomass, PB, QB and EE, and includes the fleets."""

    groups: "pd.DataFrame"
    network: FlowNetwork


def read_ecopath(base: Any, *, diet: Any = None) -> Ecopath:
    """Read an Ecopath model from Rpath's two tables, and solve for each group's missing biomass or EE.

    Without `diet`, NAME_diet.csv is looked for beside NAME_base.csv.
    """
    model = balanced_model(read_inputs(base, diet), title_of(base))
    for note in model.network.notes:
        notify(note)
    return model


def balanced_model(given: Inputs, title: str) -> Ecopath:
    import pandas as pd

    kinds = given.values["Type"]
    n = given.diet.shape[1]
    diet = given.diet * (1 - kinds[:n])  # a producer, or that share of a mixotroph, eats nothing
    PB, QB = _rates(given, n)
    B, EE = _solved(given, diet[:n], PB, QB)
    network = _network(given, diet, B, PB, QB, EE).replace(title=title)
    inflow, eaten = network.inflow[n:], network.flows[n:, :n].sum(axis=1)
    with np.errstate(all="ignore"):
        columns = {
            "Biomass": network.stocks,
            "PB": np.r_[PB, inflow / network.stocks[n:]],
            "QB": QB,
            "EE": np.r_[EE, eaten / inflow],
        }
    padded = {
        key: np.nan_to_num(np.pad(each, (0, len(kinds) - len(each))), posinf=np.inf) for key, each in columns.items()
    }
    groups = pd.DataFrame({"Group": given.groups, "Type": kinds, "TL": _levels(given, diet), **padded})
    overused = [
        f"{quoted(name)} ({used:.3g})"
        for name, used in zip(given.groups, padded["EE"], strict=True)
        if used > 1 + _SLACK
    ]
    if overused:
        network = noting(
            network, f"{given.table.source}: the model is not balanced. EE is above 1 for {listing(overused)}."
        )
    if shrinking := [quoted(name) for name, gain in zip(given.groups, given.values["BioAcc"], strict=True) if gain < 0]:
        network = noting(network, f"BioAcc is negative for {listing(shrinking)}, so outflow may exceed inflow there.")
    return Ecopath(groups, network)


def _rates(given: Inputs, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return production and consumption per biomass. Either may follow from the other and their ratio."""
    PB, QB, ratio, kinds = (given.values[name][:n] for name in ("PB", "QB", "ProdCons", "Type"))
    with np.errstate(all="ignore"):
        PB, QB = np.where(np.isnan(PB), ratio * QB, PB), np.where(np.isnan(QB), PB / ratio, QB)
    QB = np.where(kinds == PRODUCER, 0, QB)
    for row in np.flatnonzero(~(np.isfinite(PB + QB) & (PB > 0)))[:1]:
        wanted = "a PB above 0" if kinds[row] == PRODUCER else "two of PB, QB and ProdCons, above 0"
        raise InputError(f"{given.table.where(row)}: {quoted(given.groups[row])} needs {wanted}.")
    return PB, QB


def _solved(given: Inputs, diet: np.ndarray, PB: np.ndarray, QB: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve B PB EE = predation + catch + accumulation: first for the missing biomasses, which fixes each EE."""
    n = len(PB)
    B, EE = given.values["Biomass"][:n].copy(), given.values["EE"][:n]
    removed = (given.landings + given.discards).sum(axis=1)[:n] + np.nan_to_num(given.values["BioAcc"][:n])
    unknown = np.isnan(B)
    for row in np.flatnonzero(unknown & np.isnan(EE))[:1]:
        raise InputError(f"{given.table.where(row)}: {quoted(given.groups[row])} needs a Biomass or an EE.")
    system = (np.diag(PB * np.nan_to_num(EE)) - diet * QB)[np.ix_(unknown, unknown)]
    try:
        B[unknown] = np.linalg.solve(system, (removed + diet @ np.nan_to_num(B * QB))[unknown])
    except np.linalg.LinAlgError:
        B[unknown] = np.nan
    for row in np.flatnonzero(~(np.isfinite(B) & (B > 0)))[:1]:
        cause = "no positive biomass balances its predators and catches" if unknown[row] else "its biomass is 0"
        raise InputError(f"{given.table.where(row)}: {quoted(given.groups[row])} cannot be balanced: {cause}.")
    return B, np.where(np.isnan(EE), (removed + diet @ (B * QB)) / (B * PB), EE)


def _network(given: Inputs, diet: np.ndarray, B: Any, PB: Any, QB: Any, EE: Any) -> FlowNetwork:
    """Lay out the flows. What a compartment does not pass on or respire is exported."""
    kinds, n, size = given.values["Type"], len(B), len(diet) - 1
    Q, unassimilated = B * QB, np.nan_to_num(given.values["Unassim"][:n])
    flows = np.zeros((size, size))
    flows[:, :n] = diet[:-1] * Q
    dead = np.maximum(B * PB * (1 - EE), 0) + unassimilated * Q
    flows[:n, n:] = dead[:, None] * given.fate[:n] + given.discards[:n] @ given.fate[kinds == FLEET]
    grown = np.where(kinds[:n] == PRODUCER, B * PB, kinds[:n] * Q)
    imports = np.r_[grown + diet[-1] * Q, np.nan_to_num(given.values["DetInput"][n:size])]
    respiration = np.pad(np.maximum(Q * (1 - unassimilated) - B * PB, 0), (0, size - n))
    flows[n:, n:] = _passed_on(given.fate[n:size], (imports + flows.sum(axis=0) - flows.sum(axis=1))[n:])
    inflow = imports + flows.sum(axis=0)
    exports = np.maximum(inflow - flows.sum(axis=1) - respiration, 0)
    pools, turnover = (given.values[name][kinds == DETRITUS] for name in ("Biomass", "PB"))
    stocks = np.where(np.isnan(pools), inflow[n:] / np.where(turnover > 0, turnover, _DETRITUS_TURNOVER), pools)
    return FlowNetwork(
        tuple(given.groups[:size]),
        flows,
        stocks=np.r_[B, stocks],
        imports=imports,
        exports=np.where(exports > 1e-12 * inflow, exports, 0),
        respiration=respiration,
        living=np.arange(size) < n,
        notes=given.notes,
    )


def _passed_on(fate: np.ndarray, surplus: np.ndarray) -> np.ndarray:
    """Return the flows between pools of detritus: each passes on what is not eaten of it, by its own fates."""
    fate, left = fate - np.diag(fate.diagonal()), np.maximum(surplus, 0)
    for _ in fate:  # enough for any chain of pools
        left = np.maximum(surplus + left @ fate, 0)
    return left[:, None] * fate


def _levels(given: Inputs, diet: np.ndarray) -> np.ndarray:
    """Return Rpath's trophic levels, in which cannibalism counts, imported food does not, and fleets eat catches."""
    size, n = len(given.groups), diet.shape[1]
    shares, catches = np.zeros((size, size)), given.landings + given.discards
    shares[: len(diet) - 1, :n] = diet[:-1] / np.where(diet[-1] < 1, 1 - diet[-1], 1)
    shares[:, given.values["Type"] == FLEET] = catches / np.where(catches.any(axis=0), catches.sum(axis=0), 1)
    return levels_of(shares)
