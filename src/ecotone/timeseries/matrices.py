"""A matrix that is linear in its parameters, from a shorthand, a list of rows, or one of those for each step."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, quoted, suggestion
from ecotone.io.cells import key
from ecotone.timeseries import limits
from ecotone.timeseries.cells import Terms, terms_of

VARIANCES = ("Q", "R", "V0")
_CONSTANT = ("x0", "V0", "L")
_SQUARE = ("identity", "diagonal and equal", "diagonal and unequal", "equalvarcov")
_VECTOR = ("zero", "unconstrained", "unequal", "equal")
_SHORTHANDS = {
    "B": ("zero", "unconstrained", "unequal", *_SQUARE),
    "Z": ("unconstrained", "onestate", *_SQUARE),
    **dict.fromkeys(("U", "x0"), _VECTOR),
    "A": (*_VECTOR, "scaling"),
    **dict.fromkeys(("C", "D"), (*_VECTOR, "diagonal and equal", "diagonal and unequal")),
    **dict.fromkeys(VARIANCES, ("zero", "unconstrained", *_SQUARE)),
    **dict.fromkeys(("G", "H", "L"), ("identity",)),
}
# What each shorthand puts in row i and column j, counted from 1: a label or a number.
_RULES: dict[str, Callable[[int, int], str | int]] = {
    "zero": lambda i, j: 0,
    "identity": lambda i, j: int(i == j),
    "onestate": lambda i, j: 1,
    "unconstrained": lambda i, j: f"{i},{j}",
    "unequal": lambda i, j: f"{i},{j}",
    "symmetric": lambda i, j: f"{max(i, j)},{min(i, j)}",
    "equal": lambda i, j: "all",
    "diagonal and equal": lambda i, j: "diag" if i == j else 0,
    "diagonal and unequal": lambda i, j: f"{i},{j}" if i == j else 0,
    "equalvarcov": lambda i, j: "diag" if i == j else "offdiag",
}

Cells = list[list[Terms]]


@dataclass(frozen=True, eq=False)
class Matrix:
    """The cells of all slices, flattened, are `fixed` + `design` @ parameters. Step t has the slice `at[t]`."""

    name: str
    fixed: np.ndarray  # (slice, row, column)
    design: Any  # sparse (cell, parameter)
    labels: tuple[str, ...]
    at: np.ndarray

    @property
    def varies(self) -> bool:
        return len(self.fixed) > 1

    @property
    def free(self) -> np.ndarray:
        """Which cells depend on a parameter."""
        return np.diff(self.design.indptr).reshape(self.fixed.shape) > 0

    def value(self, parameters: np.ndarray) -> np.ndarray:
        return self.fixed + (self.design @ parameters).reshape(self.fixed.shape)

    def nearest(self, target: np.ndarray) -> np.ndarray:
        """Return the parameters that bring the cells closest to a target."""
        pull = self.design.T @ (target - self.fixed).ravel()
        if np.diff(self.design.indptr).max(initial=0) > 1:
            return np.linalg.solve((self.design.T @ self.design).toarray(), pull)
        return pull / np.bincount(self.design.indices, self.design.data**2, len(self.labels))

    def cell(self, place: Sequence[int]) -> str:
        """Name the cell (slice, row, column) as people count."""
        when = f" at t = {np.argmax(self.at == place[0]) + 1}" if self.varies else ""
        return f"{self.name}[{place[1] + 1},{place[2] + 1}]{when}"


def read_matrix(name: str, given: Any, rows: int, columns: int | None, steps: int, source: str) -> Matrix:
    """Read a matrix. If `columns` is None, its own cells tell how many there are."""
    where = f"{source}: {name}"
    forms, at = _slices(name, given, steps, where)
    places = [f" at t = {np.argmax(at == index) + 1}" * (len(forms) > 1) for index in range(len(forms))]
    slices: list[Cells] = []
    for form, when in zip(forms, places, strict=True):
        slices.append(cells_of(name, form, rows, columns, where, when))
        columns = len(slices[0][0])
    return assembled(name, slices, at, where)


def with_columns(given: Any, columns: Mapping[str, np.ndarray], rows: int, source: str) -> Matrix:
    """Read a Z in which a cell that is the name of one of `columns` has that column's value at each step."""
    where = f"{source}: Z"
    if not (isinstance(given, list) and all(isinstance(row, list) for row in given)):
        raise InputError(f'{where} must be a list of rows to take values from z, as in [[1, "{min(columns)}"]].')
    names = {key(name): name for name in columns if not any(name in row for row in given)}  # spelt in another way
    named = {
        (i, j): cell if cell in columns else names[key(cell)]
        for i, row in enumerate(given)
        for j, cell in enumerate(row)
        if isinstance(cell, str) and (cell in columns or (cell.isidentifier() and key(cell) in names))
    }
    rest = [[0 if (i, j) in named else cell for j, cell in enumerate(row)] for i, row in enumerate(given)]
    constant = read_matrix("Z", rest, rows, None, 1, source)
    for name in (name for name in columns if name not in named.values() or name in constant.labels):
        raise InputError(f"{where}: the column {quoted(name)} of z must stand alone in one or more cells.")
    values, at = np.unique(np.column_stack([columns[name] for name in named.values()]), axis=0, return_inverse=True)
    limits.SIZE.check(len(at) * sum(constant.fixed.shape[1:]) ** 2, source)
    fixed = np.repeat(constant.fixed, len(values), axis=0)
    i, j = np.array(list(named)).T
    fixed[:, i, j] = values
    design = sparse.csr_array(sparse.kron(np.ones((len(values), 1)), constant.design))
    return Matrix("Z", fixed, design, constant.labels, at.ravel())


def assembled(name: str, slices: Sequence[Cells], at: np.ndarray, where: str) -> Matrix:
    flat = [cell for cells in slices for row in cells for cell in row]
    labels: dict[str, int] = {}
    entries = [
        (place, labels.setdefault(label, len(labels)), factor)
        for place, cell in enumerate(flat)
        for label, factor in cell.items()
        if label
    ]
    limits.PARAMETERS.check(len(labels), where)
    cell, label, factor = np.array(entries).reshape(-1, 3).T
    design = sparse.csr_array((factor, (cell.astype(int), label.astype(int))), shape=(len(flat), len(labels)))
    fixed = np.array([each.get("", 0.0) for each in flat]).reshape(len(slices), len(slices[0]), -1)
    if len(set(cell)) < len(cell):
        _check_separable(design, list(labels), where)
    return Matrix(name, fixed, design, tuple(labels), at)


def _check_separable(design: Any, labels: list[str], where: str) -> None:
    products = (design.T @ design).toarray()
    sizes, directions = np.linalg.eigh(products / np.sqrt(np.outer(products.diagonal(), products.diagonal())))
    if tied := [labels[i] for i in np.flatnonzero(np.abs(directions[:, sizes < 1e-12]).sum(axis=1) > 1e-6)]:
        raise InputError(
            f"{where}: the labels {listing(map(quoted, tied))} only occur in a fixed combination, so they cannot be "
            "estimated apart. A minus sign subtracts: write a_b for one label."
        )


def _slices(name: str, given: Any, steps: int, where: str) -> tuple[list[Any], np.ndarray]:
    """Return the different forms that a matrix takes, and which of them each step has."""
    if not (isinstance(given, Mapping) and set(given) in ({"slices"}, {"segments"})):
        return [given], np.zeros(steps, dtype=np.int64)
    if name in _CONSTANT:
        raise InputError(f"{where} belongs to the initial state, so it cannot vary over time.")
    [(kind, parts)] = given.items()
    if not isinstance(parts, list) or (kind == "slices" and len(parts) != steps):
        found = f"{len(parts):,}" if isinstance(parts, list) else quoted(parts)
        raise InputError(f"{where}.{kind} must be a list that covers the {steps:,} time steps, gaps too, not {found}.")
    owner = np.arange(steps) if kind == "slices" else _owners(parts, steps, where)
    forms = parts if kind == "slices" else [part["matrix"] for part in parts]
    numbers: dict[str, int] = {}
    same = np.array([numbers.setdefault(repr(form), len(numbers)) for form in forms], dtype=np.int64)
    return [forms[first] for first in np.unique(same, return_index=True)[1]], same[owner]


def _owners(segments: list[Any], steps: int, where: str) -> np.ndarray:
    owner = np.full(steps, -1)
    for index, segment in enumerate(segments):
        here = f"{where}, segment {index + 1}"
        if not isinstance(segment, Mapping) or "matrix" not in segment or set(segment) - {"t_from", "t_to", "matrix"}:
            raise InputError(f"{here}: a segment has t_from, t_to and matrix.")
        first, last = segment.get("t_from", 1), segment.get("t_to", steps)
        if not (type(first) is type(last) is int and 1 <= first <= last <= steps):
            raise InputError(
                f"{here}: t_from and t_to count time steps from 1 to {steps}, not {quoted(first)} to {quoted(last)}."
            )
        if (taken := owner[first - 1 : last] >= 0).any():
            raise InputError(f"{here}: t = {first + np.argmax(taken)} is in an earlier segment too.")
        owner[first - 1 : last] = index
    if (owner < 0).any():
        raise InputError(f"{where}: no segment covers t = {np.argmin(owner) + 1}.")
    return owner


def groups_of(given: Any, series: int) -> list[str] | None:
    """Return the group of each series, if Z is a factor."""
    if isinstance(given, Mapping) and set(given) == {"factor"} and isinstance(given["factor"], list):
        return [str(each) for each in given["factor"]]
    named = isinstance(given, list) and len(given) == series and all(isinstance(each, str) for each in given)
    return list(given) if named else None


def cells_of(name: str, given: Any, rows: int, columns: int | None, where: str, when: str) -> Cells:
    if name == "Z" and (groups := groups_of(given, rows)) is not None:
        given = [[int(group == state) for state in dict.fromkeys(groups)] for group in groups]
    elif isinstance(given, Mapping):
        given = _diagonal(given, rows, where + when)
    elif isinstance(given, str) and not _is_number(given):
        return _shorthand(name, given, rows, columns, where + when)
    elif not isinstance(given, list):
        given = _from_number(given, rows, columns or rows, where + when)
    elif given and not any(isinstance(each, list) for each in given):
        if columns is None and rows > 1:
            raise InputError(
                f"{where}{when} must be a list of {rows} rows. For groups of series, write {{factor = [...]}}."
            )
        given = [[each] for each in given] if columns == 1 else [given]
    widths = {len(row) if isinstance(row, list) else 0 for row in given}
    if len(given) != rows or len(widths) != 1 or 0 in widths or widths != {columns or max(widths)}:
        found = f"{len(given)} x {max(widths)}" if len(widths) == 1 else "rows of unequal length" if given else "empty"
        wanted = f"{rows} x {columns}" if columns else f"a list of {counted(rows, 'row')} of one length"
        raise InputError(f"{where}{when} must be {wanted}, not {found}.")
    limits.SERIES.check(max(widths), where)
    return [
        [terms_of(cell, f"{where}[{i},{j}]{when}") for j, cell in enumerate(row, 1)] for i, row in enumerate(given, 1)
    ]


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _from_number(given: Any, rows: int, columns: int, where: str) -> list[list[Any]]:
    if terms_of(given, where) and columns > 1:
        raise InputError(
            f"{where} is {rows} x {columns}, so one number does not say which cells are meant. "
            f"Write its rows, or {{diagonal = {given}}}."
        )
    return [[given] * columns] * rows


def _diagonal(given: Mapping[str, Any], rows: int, where: str) -> list[list[Any]]:
    if set(given) != {"diagonal"}:
        raise InputError(f"{where}: a table has one key: diagonal, segments, slices or, for Z, factor with a list.")
    cells = given["diagonal"] if isinstance(given["diagonal"], list) else [given["diagonal"]] * rows
    limits.SERIES.check(len(cells), where)
    return [[cell if i == j else 0 for j in range(len(cells))] for i, cell in enumerate(cells)]


def shorthand_of(given: Any) -> str:
    return " ".join(given.casefold().replace("_", " ").split()) if isinstance(given, str) else ""


def _shorthand(name: str, given: str, rows: int, columns: int | None, where: str) -> Cells:
    word, known = shorthand_of(given), _SHORTHANDS[name]
    if word == "scaling" and name == "A":
        raise InputError(f"{where}: 'scaling' holds for all time steps or none.")
    if word not in known:
        advice = f"Choose from: {listing(known)}." if word in _RULES else suggestion(word, known)
        raise InputError(f'{where} has no shorthand {quoted(given)}. {advice} A label goes in a matrix: [["a"]].')
    columns = columns or (1 if word == "onestate" else rows)
    if word in _SQUARE and rows != columns:
        raise InputError(f"{where} is {rows} x {columns}, and {quoted(word)} needs a square matrix.")
    rule = _RULES["symmetric" if word == "unconstrained" and name in VARIANCES else word]
    cells = [[rule(i, j) for j in range(1, columns + 1)] for i in range(1, rows + 1)]
    return [[{cell: 1.0} if isinstance(cell, str) else {"": float(cell)} for cell in row] for row in cells]
