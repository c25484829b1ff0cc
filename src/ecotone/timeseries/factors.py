"""Dynamic factor analysis: its preset, and the rotation of its trends."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.timeseries.search import Maximum
from ecotone.timeseries.structure import Structure


def factor_models(given: Mapping[str, Any], series: int, source: str) -> list[dict[str, Any]]:
    """Write the preset out, once for each number of trends in `m`. Other entries go over it."""
    model = dict(given)
    counts = model.pop("m", 1)
    counts = counts if isinstance(counts, list) else [counts]
    if not counts or not all(type(m) is int and 1 <= m <= series for m in counts):
        raise InputError(
            f"{source}: m is a number of trends from 1 to {series}, or a list of them, not {quoted(counts)}."
        )
    if "Z" in model:
        raise InputError(f"{source}: the form dfa makes Z from m. To give your own Z, leave the form out.")
    fixed = {"B": "identity", "Q": "identity", "U": "zero", "A": "zero", "x0": "zero", "V0": {"diagonal": 5}}
    return [
        {"Z": [[f"z{i}_{j}" if j <= i else 0 for j in range(1, m + 1)] for i in range(1, series + 1)], **fixed, **model}
        for m in sorted(set(counts))
    ]


def is_factor_model(structure: Structure) -> bool:
    """Whether the states are alike and only Z tells them apart, so that a rotation changes nothing."""
    matrices, Z = structure.matrices, structure.matrices["Z"]
    if Z.varies or Z.fixed.any() or Z.design.nnz != len(Z.labels) or not Z.free.any(axis=1).all():
        return False
    others = [matrices[name] for name in ("B", "Q", "V0", "U", "C", "x0")]
    spherical = all(np.all(each.fixed == each.fixed[:, :1, :1] * np.eye(Z.fixed.shape[2])) for each in others[:3])
    return spherical and not any(each.labels for each in others) and not any(each.fixed.any() for each in others[3:])


def with_positive_loadings(structure: Structure, maximum: Maximum) -> Maximum:
    """Turn each trend so that its first free loading is positive."""
    Z, place = structure.matrices["Z"], structure.places["Z"]
    loadings = Z.value(maximum.parameters[place])[0]
    leading = loadings[Z.free[0].argmax(axis=0), np.arange(loadings.shape[1])]
    signs, entries = np.ones(len(maximum.parameters)), Z.design.tocoo()
    signs[place.start + entries.col] = np.where(leading < 0, -1, 1)[entries.row % loadings.shape[1]]
    return replace(
        maximum, parameters=maximum.parameters * signs, covariance=maximum.covariance * np.outer(signs, signs)
    )


def varimax(loadings: np.ndarray) -> np.ndarray:
    """Return the orthogonal H that makes the rows of Z H simplest, with Kaiser's normalisation.

    The rotated trends come in the order of their squared loadings, and each has its largest loading positive.
    """
    lengths = np.linalg.norm(loadings, axis=1, keepdims=True)
    rows, turn = loadings / np.where(lengths > 0, lengths, 1), np.eye(loadings.shape[1])
    for _ in range(500):
        angles = [_turn_pair(rows, turn, i, j) for i in range(len(turn)) for j in range(i)]
        if np.abs(angles).max(initial=0) < 1e-10:
            break
    turn = turn[:, np.argsort(-np.sum((loadings @ turn) ** 2, axis=0), kind="stable")]
    rotated = loadings @ turn
    return turn * np.where(rotated[np.abs(rotated).argmax(axis=0), np.arange(len(turn))] < 0, -1, 1)


def _turn_pair(rows: np.ndarray, turn: np.ndarray, i: int, j: int) -> float:
    """Turn two columns by their best angle, which has a closed form."""
    squares = (rows @ (turn[:, i] + 1j * turn[:, j])) ** 2
    pull = np.sum(squares**2) - squares.sum() ** 2 / len(rows)
    angle = float(np.angle(pull)) / 4 if abs(pull) > 1e-12 else 0.0
    turn[:, [i, j]] = turn[:, [i, j]] @ np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return angle


def rotated_like(loadings: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Rotate a replicate's loadings by its own varimax, and give its trends the order and signs of `target`."""
    rotated = loadings @ varimax(loadings)
    likeness = target.T @ rotated
    rows, columns = linear_sum_assignment(-np.abs(likeness))
    return rotated[:, columns] * np.where(likeness[rows, columns] < 0, -1, 1)
