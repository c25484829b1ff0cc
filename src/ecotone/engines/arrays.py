"""Models whose shape is data, written as functions on arrays."""

import dis
import hashlib
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.dynamic import DynamicModel
from ecotone.engines.ode.system import Evaluator, System
from ecotone.model.base import About, Batch
from ecotone.model.capabilities import Outcome, Plan
from ecotone.model.quantities import Output, Parameter, State

Function = Callable[[Any, Any, Any, Any, Any, Any], None]
Jacobian = Callable[[float, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class ArrayModel(DynamicModel):
    """A model given by Python functions, which are compiled for the batch integrator.

    `rates(t, y, p, data, out, work)` writes the rate of each state value to `out`, or its next value if
    `discrete`. `y` and `p` hold the states and parameters, element by element, in the order of their
    declaration. `data` is the integers given here, and `work` has that many rows of scratch space.
    `observe`, with the same arguments, writes the outputs. Indices are not checked.

    `prepare(p, data)` is optional NumPy that saves work at each step: from `p` as (run, value) it
    returns more values for each run, which the functions find after the parameters in `p`.
    `prune(absent, p, data)` is optional too: it returns quicker `data` for runs in which the state values flagged
    in `absent` are extinct from the start. Their rates are then ignored, and no other result may change.
    `jacobian(t, y, p, data)` is optional plain NumPy for one run; without it, differences are used.
    """

    def __init__(
        self,
        name: str,
        *,
        parameters: Sequence[Parameter],
        states: Sequence[State],
        rates: Function,
        outputs: Sequence[Output] = (),
        observe: Function | None = None,
        prepare: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
        prune: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray] | None = None,
        jacobian: Jacobian | None = None,
        data: Sequence[int] | np.ndarray = (),
        work: int = 0,
        discrete: bool = False,
        equations: Sequence[str] = (),
        **about: Any,
    ) -> None:
        if not states:
            raise InputError(f"{name}: a model needs at least one state.")
        if bool(outputs) != bool(observe):
            raise InputError(f"{name}: outputs and observe go together. Give both or neither.")
        self._data = np.array(data, dtype=np.int64)
        if self._data.ndim != 1 or not np.array_equal(self._data, data):
            raise InputError(f"{name}: data must be a flat list of whole numbers. Make other numbers parameters.")
        self._functions, self._jacobian, self._work, self._lines = ((rates, observe), jacobian, work, list(equations))
        self._prepare, self._prune = prepare, prune
        self._timed = _uses_time(rates)
        self._content = _content(self._functions)
        self._compiled = _Once()
        self._variables = [element for state in states for element in state.elements]
        super().__init__(About(name, **about), parameters, states, outputs, discrete=discrete)

    @property
    def equations(self) -> list[str]:
        return list(self._lines)

    def _unsteady(self) -> str:
        return "its equations depend on time" if self._timed else ""

    def _kernel(self) -> int:
        from numba.core.errors import NumbaError

        from ecotone.engines.lanes.kernels import function_kernel

        try:
            if self._compiled.address is None:
                self._compiled.address = function_kernel(*self._functions, self._content)
        except NumbaError as error:
            raise InputError(
                f"{self.about.name}: its functions cannot be compiled. Values hold several runs at once, so use "
                f"where, exp, log and the like from ecotone.lanes in place of if, math and NumPy.\n{error}"
            ) from None
        return self._compiled.address

    def _exact_jacobian(self) -> Evaluator | None:
        if not (jacobian := self._jacobian):
            return None
        return lambda t, y, p: np.array(
            [jacobian(t, *point, self._data) for point in zip(y, np.broadcast_to(p, (len(y), p.shape[1])), strict=True)]
        )

    def _constants(self, batch: Batch) -> np.ndarray:
        constants = batch.columns(self.parameters.values())
        if not self._prepare:
            return constants
        with np.errstate(all="ignore"):
            return np.column_stack([constants, self._prepare(constants, self._data)])

    def _system(self, batch: Batch, plan: Plan | None = None) -> System:
        return System(
            kernel=self._kernel(),
            variables=self._variables,
            outputs=sum(output.size for output in self.outputs.values()),
            start=batch.columns(self.states.values()),
            constants=self._constants(batch),
            levels=self._levels(batch),
            discrete=self.discrete,
            autonomous=not self._timed,
            data=self._data,
            work=self._work,
            exact_jacobian=self._exact_jacobian,
        )

    def _solve(self, system: System, plan: Plan) -> Outcome:
        absent = np.all((system.start == 0) & np.isfinite(system.levels), axis=0)
        if self._prune and absent.any():
            data = self._prune(absent, system.constants, system.data)
            system = replace(system, data=np.ascontiguousarray(data, dtype=np.int64))
        return super()._solve(system, plan)


class _Once:
    """A kernel's address, which means nothing in another process."""

    address: int | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Once, ()


def _uses_time(function: Any) -> bool:
    if not isinstance(function, FunctionType) or function.__code__.co_argcount != 6:
        raise InputError("rates must be a plain function of (t, y, p, data, out, work).")
    time = function.__code__.co_varnames[0]
    named = (step.argval for step in dis.get_instructions(function) if "FAST" in step.opname or "CELL" in step.opname)
    return any(time in (names if isinstance(names, tuple) else [names]) for names in named)


def _content(functions: tuple[Any, ...]) -> str | None:
    """Digest functions with all that they refer to. Return None if something in them cannot be pinned down."""
    digest, seen, pending = hashlib.sha256(), set(), list(functions)
    while pending:
        item = pending.pop()
        item = getattr(item, "py_func", item)
        if isinstance(item, FunctionType):
            if item not in seen:
                seen.add(item)
                pending += [item.__code__, item.__defaults__, *(cell.cell_contents for cell in item.__closure__ or ())]
                pending += [item.__globals__[name] for name in _names(item.__code__) if name in item.__globals__]
        elif isinstance(item, CodeType):
            pending += [item.co_code, item.co_consts, item.co_names]
        elif isinstance(item, tuple):
            pending += [len(item), *item]
        elif isinstance(item, np.ndarray):
            pending += [item.tobytes(), str(item.dtype), item.shape]
        elif isinstance(item, ModuleType) and item.__name__.split(".")[0] in (
            "ecotone",
            "numpy",
            *sys.stdlib_module_names,
        ):
            pending.append(item.__name__)
        elif str(getattr(item, "__module__", "")).startswith("ecotone.engines.lanes.") and hasattr(item, "__name__"):
            pending.append(item.__name__)  # the cache knows the engine's source
        elif item is None or isinstance(item, int | float | str | bytes | np.generic):
            digest.update(repr(item).encode() + b"\0")
        else:
            return None
    return digest.hexdigest()


def _names(code: CodeType) -> list[str]:
    return [
        *code.co_names,
        *(name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names(inner)),
    ]
