"""The matrices of a state-space model, and how they depend on its parameters.

x[t] = B x[t-1] + U + C c[t] + G w[t],   w ~ N(0, Q)
y[t] = Z x[t] + A + D d[t] + H v[t],     v ~ N(0, R)
x[tinitx] = x0 + L l,                    l ~ N(0, V0)
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from ecotone.analysis.options import listed
from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup, quoted, suggestion
from ecotone.timeseries import limits
from ecotone.timeseries.cells import Terms
from ecotone.timeseries.linalg import sandwich
from ecotone.timeseries.matrices import VARIANCES, Matrix, assembled, groups_of, read_matrix, shorthand_of, with_columns
from ecotone.timeseries.variances import blocks_of, is_variance

NAMES = ("B", "U", "C", "Q", "Z", "A", "D", "R", "x0", "V0")
LOADINGS = {"Q": "G", "R": "H", "V0": "L"}
KEYS = (*NAMES, *LOADINGS.values(), "tinitx", "diffuse")
_DEFAULTS = {
    "Z": "identity",
    "A": "scaling",
    "R": "diagonal and equal",
    "B": "identity",
    "U": "unconstrained",
    "Q": "diagonal and unequal",
    "x0": "unconstrained",
    "V0": "zero",
    **dict.fromkeys(LOADINGS.values(), "identity"),
}

System = dict[str, np.ndarray]  # each matrix as (slice, row, column)


class Structure:
    """A model for some named series. `written` has its matrices as given, and `matrices` with G, H and L applied."""

    def __init__(
        self,
        model: Mapping[str, Any],
        series: Sequence[str],
        steps: int,
        covariates: Sequence[int],
        source: str,
        z: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        """`covariates` counts the columns of c and of d. `z` has the values that cells of Z take, by column."""
        self.source, self.series, self.steps, self._Z = source, tuple(series), steps, model.get("Z")
        for key in (key for key in model if key not in KEYS):
            raise InputError(f"{source}: [model] has no entry {quoted(key)}. {suggestion(str(key), KEYS)}")
        self.tinitx, diffuse = _start_of(model, source)
        self.written = self._read({**_DEFAULTS, **({"x0": "zero"} if diffuse else {}), **model}, covariates, z)
        self.states = self._state_names(model.get("Z"))
        self.diffuse = self.numbered(None if diffuse is True else diffuse) if diffuse else []
        self.names = [(name, label) for name in NAMES for label in self.written[name].labels]
        limits.PARAMETERS.check(len(self.names), source)
        ends = np.cumsum([len(self.written[name].labels) for name in NAMES]).tolist()
        self.places = {name: slice(first, last) for name, first, last in zip(NAMES, [0, *ends], ends, strict=False)}
        self.blocks = [
            block
            for name in VARIANCES
            for block in blocks_of(self.written[name], self._uses(name), self.places[name].start, source)
        ]
        self.matrices = {name: self._loaded(name) for name in NAMES}
        self._check_start()

    @property
    def keys(self) -> list[str]:
        """The name of each parameter, such as B[1,2] or Q[diag]."""
        return [f"{name}[{label}]" for name, label in self.names]

    @cached_property
    def stacked(self) -> tuple[np.ndarray, Any, Any]:
        """The fixed part and the design of all matrices in one, and that design transposed."""
        design = sparse.csr_array(sparse.block_diag([each.design for each in self.matrices.values()]))
        return (
            np.concatenate([each.fixed.ravel() for each in self.matrices.values()]),
            design,
            sparse.csr_array(design.T),
        )

    def index(self, *names: str) -> np.ndarray:
        """Return the numbers of the parameters of some matrices."""
        return np.concatenate([np.arange(self.places[name].start, self.places[name].stop) for name in names])

    def continued(self, z: Mapping[str, np.ndarray]) -> "Structure":
        """Return this model for a forecast, in which Z follows these longer columns."""
        if not z:
            return self
        longer = copy(self)
        vars(longer).pop("stacked", None)
        longer.matrices = self.matrices | {"Z": with_columns(self._Z, z, len(self.series), self.source)}
        return longer

    def numbered(self, given: Any) -> list[int]:
        """Find some states, by name or by number from 1. None means all."""
        numbers = {str(number): name for number, name in enumerate(self.states, 1)}
        names = self.states if given is None else listed(given) or [""]
        found = (name if name in self.states else numbers.get(name, name) for name in names)
        return list(dict.fromkeys(self.states.index(lookup(name, self.states, "state")) for name in found))

    def system(self, parameters: np.ndarray) -> System:
        return {name: matrix.value(parameters[self.places[name]]) for name, matrix in self.matrices.items()}

    def at(self, name: str, steps: np.ndarray) -> np.ndarray:
        """Return the slice of a matrix at some steps, counted from 0. Past the data, the last one holds."""
        return self.matrices[name].at.take(steps, mode="clip")

    def over_time(self, parameters: np.ndarray, steps: np.ndarray) -> System:
        """Return each matrix as (step, row, column), or with one layer if it is constant."""
        system = self.system(parameters)
        return {name: each[self.at(name, steps)] if len(each) > 1 else each for name, each in system.items()}

    def vector(self, given: Any, what: str) -> np.ndarray:
        """Read values as {matrix: {label: value}}, {matrix: value for all} or {"B[1,2]": value}. The rest are NaN."""
        where, places = f"{self.source}: {what}", {key: place for place, key in enumerate(self.keys)}
        if not isinstance(given, Mapping):
            raise InputError(f"{where} must be a table of values for each matrix, as in Q = {{diag = 0.1}}.")
        found = np.full(len(places), np.nan)
        for name, values in given.items():
            if isinstance(values, Mapping):
                flat = {f"{name}[{str(label).replace(' ', '')}]": value for label, value in values.items()}
            else:
                flat = {key: values for key in places if key.startswith(f"{name}[")} or {name: values}
            for key, value in flat.items():
                if key not in places:
                    raise InputError(f"{where}: the model estimates no {quoted(key)}. {suggestion(key, places)}")
                if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) < 1e300:  # type: ignore[operator]
                    raise InputError(f"{where}: {key} must be a finite number, not {quoted(value)}.")
                found[places[key]] = value
        return found

    def check_variances(self, parameters: np.ndarray, what: str) -> None:
        for name in VARIANCES:
            if not all(map(is_variance, self.written[name].value(parameters[self.places[name]]))):
                raise InputError(f"{what}: with these values {name} is not a variance matrix (positive semi-definite).")

    def _read(
        self, model: Mapping[str, Any], covariates: Sequence[int], z: Mapping[str, np.ndarray] | None
    ) -> dict[str, Matrix]:
        def read(name: str, rows: int, columns: int | None, default: str = "") -> Matrix:
            return read_matrix(name, model.get(name, default), rows, columns, self.steps, self.source)

        n = len(self.series)
        limits.SERIES.check(n, self.source)
        found = {"Z": with_columns(model["Z"], z, n, self.source) if z else read("Z", n, None)}
        m = found["Z"].fixed.shape[2]
        limits.SIZE.check(self.steps * (n + m) ** 2, self.source)
        found |= {"B": read("B", m, m), "U": read("U", m, 1), "x0": read("x0", m, 1)}
        found["A"] = self._scaling(found["Z"]) if shorthand_of(model["A"]) == "scaling" else read("A", n, 1)
        for name, rows, count in zip("CD", (m, n), covariates, strict=True):
            if count:
                found[name] = read(name, rows, count, "unconstrained")
            elif shorthand_of(model.get(name, "zero")) == "zero" or model[name] == 0:
                found[name] = assembled(name, [[[] for _ in range(rows)]], found["x0"].at, self.source)
            else:
                raise InputError(
                    f"{self.source}: {name} needs covariates. Name their columns, as in {name.lower()} = [...]."
                )
        for name, rows in zip(VARIANCES, (m, n, m), strict=True):
            loading = found[LOADINGS[name]] = read(LOADINGS[name], rows, None)
            if loading.labels:
                cell = loading.cell(np.argwhere(loading.free)[0])
                raise InputError(f"{self.source}: {cell}: {loading.name} holds numbers only. It cannot be estimated.")
            found[name] = read(name, loading.fixed.shape[2], loading.fixed.shape[2])
        return found

    def _scaling(self, Z: Matrix) -> Matrix:
        if not is_grouping(Z):
            raise InputError(
                f"{self.source}: A = 'scaling', the default, needs a constant Z of 0s with one 1 in each row. "
                "Set A, for example to 'zero' or 'unequal'."
            )
        owners = Z.fixed[0].argmax(axis=1).tolist()
        cells: list[list[Terms]] = [
            [{} if owners.index(state) == row else {f"{row + 1},1": 1.0}] for row, state in enumerate(owners)
        ]
        return assembled("A", [cells], Z.at, self.source)

    def _state_names(self, given: Any) -> tuple[str, ...]:
        Z = self.written["Z"]
        if groups := groups_of(given, len(self.series)):
            return tuple(dict.fromkeys(groups))
        if is_grouping(Z) and np.all(Z.fixed[0].sum(axis=0) == 1):
            return tuple(self.series[row] for row in Z.fixed[0].argmax(axis=0))
        return tuple(f"X{number}" for number in range(1, Z.fixed.shape[2] + 1))

    def _uses(self, name: str) -> np.ndarray:
        matrix = self.written[name]
        used = {"V0": matrix.at[:1], "Q": matrix.at[self.tinitx :], "R": matrix.at}[name]
        return np.bincount(used, minlength=len(matrix.fixed))

    def _loaded(self, name: str) -> Matrix:
        matrix = self.written[name]
        if name not in LOADINGS:
            return matrix
        loading = self.written[LOADINGS[name]]
        if not loading.varies and np.array_equal(loading.fixed[0], np.eye(loading.fixed.shape[1])):
            return matrix
        pairs, at = np.unique(np.column_stack([loading.at, matrix.at]), axis=0, return_inverse=True)
        size, outer = matrix.fixed[0].size, loading.fixed[pairs[:, 0]]
        parts = [
            sparse.kron(each, each, "csr") @ matrix.design[layer * size : (layer + 1) * size]
            for each, layer in zip(map(sparse.csr_array, outer), pairs[:, 1], strict=True)
        ]
        fixed = sandwich(outer, matrix.fixed[pairs[:, 1]])
        return replace(matrix, fixed=fixed, design=sparse.csr_array(sparse.vstack(parts)), at=at.ravel())

    def _check_start(self) -> None:
        estimated = [name for name in ("x0", "V0") if self.written[name].labels]
        if self.diffuse and estimated:
            raise InputError(f"{self.source}: with a diffuse start, {listing(estimated)} must be fixed.")
        if self.diffuse and np.any(np.delete(self.matrices["V0"].fixed[0][self.diffuse], self.diffuse, axis=1)):
            raise InputError(f"{self.source}: V0 cannot correlate a diffuse state with one that is not.")
        if len(estimated) == 2:
            raise InputError(
                f"{self.source}: x0 and V0 cannot both be estimated. Make V0 'zero' to estimate the initial state, "
                "or fix x0 to give it a prior."
            )


def is_grouping(Z: Matrix) -> bool:
    """Whether each series sees one state, as it is, at all times."""
    return not (Z.varies or Z.labels) and bool(np.isin(Z.fixed, (0, 1)).all() and np.all(Z.fixed.sum(axis=2) == 1))


def _start_of(model: Mapping[str, Any], source: str) -> tuple[int, Any]:
    tinitx, diffuse = model.get("tinitx", 0), model.get("diffuse", False)
    if tinitx not in (0, 1):
        raise InputError(f"{source}: tinitx must be 0 or 1, not {quoted(tinitx)}.")
    if not isinstance(diffuse, bool | list):
        raise InputError(f"{source}: diffuse must be true, false or a list of states, not {quoted(diffuse)}.")
    return int(bool(tinitx or diffuse)), diffuse
