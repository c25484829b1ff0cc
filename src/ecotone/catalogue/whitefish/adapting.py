"""Fit the whitefish model around a user's classes, estimates or matrix."""

import os
from typing import Any

import numpy as np

from ecotone.analysis.values import grid_values
from ecotone.base.errors import InputError, notify
from ecotone.base.text import printable
from ecotone.catalogue.stock_shared.calibration import from_results
from ecotone.catalogue.whitefish import quantities
from ecotone.catalogue.whitefish.declaration import EDGES, declared
from ecotone.catalogue.whitefish.life import Life
from ecotone.engines.stocks.limits import CLASSES
from ecotone.model.base import Address
from ecotone.model.quantities import Parameter
from ecotone.stocks import StockModel, projection_matrix

_DEFAULTS = {each.name: each.value for each in (*quantities.LIFE_HISTORY, *quantities.PARAMETERS)}
_LENGTHS = ("L50_mat", "mat_width", "L_min", "L_pelagic")


def checked_edges(given: Any) -> np.ndarray:
    edges = grid_values(Address(Parameter("edges", 0, min=0)), given)
    if len(edges) < 3 or np.any(np.diff(edges) <= 1e-4 * edges[1:]):
        raise InputError("edges must be three or more lengths, each clearly above the one before.")
    CLASSES.check(len(edges) - 1, "edges")
    return edges


def fitted_classes(edges: Any, values: dict[str, Any], rescale: bool) -> tuple[np.ndarray, dict[str, Any]]:
    """For a fish of quite another size, stretch the default classes and the lengths that were not given."""
    factor = float(Parameter("L_inf", 0, min=1e-9).numbers(values["L_inf"])) / _DEFAULTS["L_inf"] if rescale else 1.0
    if 0.85 < factor < 1.15:
        return EDGES if edges is None else checked_edges(edges), values
    stretched = {name: float(f"{_DEFAULTS[name] * factor:.3g}") for name in _LENGTHS if name not in values}
    if names := [*["the length classes"] * (edges is None), *stretched]:
        notify(f"To suit L_inf, these defaults are multiplied by {factor:.3g}: {', '.join(names)}.")
    edges = [float(f"{each * factor:.4g}") for each in EDGES] if edges is None else edges
    return checked_edges(edges), stretched | values


def able_to_grow(model: StockModel, values: dict[str, Any]) -> dict[str, Any]:
    """Samples say nothing of the eggs' survival. If the stock cannot grow at the default, find a q at which it can."""
    if {"q", "R_max"} & set(values):
        return values
    life = {name: value for name, value in values.items() if name in (*_DEFAULTS, "survival")}
    unmanaged = model.replace(life | {"F": 0, "q_factor": 1, "density_form": "anchored", "R_max": 1})
    with_young, without = (projection_matrix(each).to_numpy() for each in (unmanaged, unmanaged.replace(q=0)))
    if np.abs(np.linalg.eigvals(with_young)).max() > 1:
        return values
    growth = np.exp(declared(Life(EDGES)).values["R_max"])
    offspring = (with_young - without)[0] @ np.linalg.inv(growth * np.eye(len(without)) - without)[:, 0]
    if not offspring > _DEFAULTS["q"]:
        return values
    q = float(f"{_DEFAULTS['q'] / offspring:.4g}")
    notify(
        f"With these estimates the stock could not grow, so q is set to {q:g}, for the default lambda of {growth:.3g}."
    )
    return values | {"q": q}


def from_gillnet(gillnet: Any) -> dict[str, Any]:
    if gillnet is None:
        return {}
    from ecotone.fisheries import estimate

    return from_results([estimate("select", gillnet)], "whitefish")


def rebinned(lengths: Any, shares: Any, edges: np.ndarray) -> np.ndarray:
    """Return the share in each class, of fish that are spread evenly around the midpoints `lengths`."""
    middles, shares = np.array(lengths, dtype=float), np.nan_to_num(np.array(shares, dtype=float))
    half = np.diff(middles).min(initial=np.ptp(edges)) / 2
    below = np.clip((edges[:, None] - middles + half) / (2 * half), 0, 1) @ shares / shares.sum()
    if (inside := below[-1] - below[0]) < 0.5:
        raise InputError(
            f"Only {inside:.0%} of the gillnet's fish lie within the length classes, {edges[0]:g} to {edges[-1]:g} cm. "
            f"Its lengths run from {middles.min():g} to {middles.max():g} cm. "
            "Check the unit of length, or give edges and the growth of this fish."
        )
    if inside < 0.999:
        notify(f"{1 - inside:.1%} of the gillnet's fish lie outside the length classes, and are left out of the start.")
    return np.diff(below) / inside


def read_matrix(given: Any) -> np.ndarray:
    from ecotone.fisheries import estimate

    matrix = estimate("matrix", given).matrix.values
    if (survival := np.tril(matrix).sum(axis=0)).max() > 1 + 1e-9:
        raise InputError(
            f"{printable(given) if isinstance(given, str | os.PathLike) else 'The matrix'}: survival is the entries on "
            f"and below the diagonal, which in column {survival.argmax() + 1} add up to {survival.max():.4g}. "
            "Columns must be the classes of origin."
        )
    return matrix


def classes_of_matrix(edges: Any, count: int) -> np.ndarray:
    if edges is None and count != len(EDGES) - 1:
        notify(f"The matrix's {count} classes are taken to divide {EDGES[0]:g} to {EDGES[-1]:g} cm evenly. Give edges.")
    edges = checked_edges(np.linspace(EDGES[0], EDGES[-1], count + 1) if edges is None else edges)
    if len(edges) != count + 1:
        raise InputError(f"The matrix has {count} classes, so it needs {count + 1} edges, not {len(edges)}.")
    return edges


def of_matrix(matrix: np.ndarray, edges: np.ndarray, start: str) -> StockModel:
    """Fish do not shrink, so what lies above the diagonal is offspring."""
    moves = np.tril(matrix)
    survival = np.minimum(moves.sum(axis=0), 1)
    life = Life(edges, moves / np.where(survival > 0, survival, 1), matrix - moves)
    return declared(life, start, survival.tolist())
