"""What all models share: declared quantities, the user's settings, and batches of runs."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from itertools import islice
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import printable, quoted, suggestion
from ecotone.model.expressions import Node, evaluate, evaluator, names_in, number
from ecotone.model.ordering import in_order
from ecotone.model.parser import Scope, canonical, parse
from ecotone.model.quantities import Output, Parameter, State
from ecotone.model.space import Grid

_KEY = re.compile(r"(?P<name>[^\[\]()]+?)\s*(?:\[(?P<label>.*)\])?\s*(?P<start>\(0\))?", re.DOTALL)


@dataclass(frozen=True)
class About:
    """What a model says of itself, and its defaults for a run."""

    name: str = "model"
    title: str = ""
    doc: str = ""
    source: str = ""
    time_unit: str = ""
    until: float = 100.0  # how long a run lasts
    tail: float | None = None
    notes: tuple[str, ...] = ()
    since: float = 0.0
    epoch: str = ""  # the date of t = 0
    shown: tuple[str, ...] = ()  # in place of the engine's choice of `Model.shown`


class Address(NamedTuple):
    """A parameter or a starting value, or one element of it."""

    quantity: Parameter
    index: int | None = None  # type: ignore[assignment]

    @property
    def key(self) -> str:
        """The one spelling of this address: 'K', 'x[cod]', 'N(0)'."""
        name = self.quantity.name if self.index is None else self.quantity.elements[self.index]
        return f"{name}(0)" if isinstance(self.quantity, State) else name


@dataclass(frozen=True)
class Batch:
    """The inputs of several runs.

    `values` has every parameter and starting value, shaped (run,) or (run, element). A model with
    random processes derives the streams of a run from `seed` and that run's `replicate`.
    """

    size: int
    values: Mapping[str, np.ndarray]
    seed: int = 0
    replicate: np.ndarray = field(default_factory=lambda: np.zeros(1, dtype=int))

    def columns(self, quantities: Iterable[Output]) -> np.ndarray:
        """Lay the values of quantities side by side, shaped (run, value)."""
        quantities = list(quantities)
        table, first = np.empty((self.size, sum(each.size for each in quantities))), 0
        for each in quantities:
            table[:, first : (first := first + each.size)] = self.values[each.name].reshape(-1, each.size)
        return table

    def take(self, runs: np.ndarray) -> "Batch":
        """Return the batch of some of these runs, which may repeat."""
        values = {name: block[runs if len(block) > 1 else runs * 0] for name, block in self.values.items()}
        return Batch(len(runs), values, self.seed, np.broadcast_to(self.replicate, self.size)[runs])


def parameter_scope(parameters: Iterable[Parameter], others: Iterable[str]) -> Scope:
    """Return the scope of a formula that is computed before a run, from single-valued parameters."""
    single = [each for each in parameters if not each.axis]
    return Scope(
        dict.fromkeys(each.name for each in single),
        {each.name: each.code for each in single if each.choices},
        dict.fromkeys(["t", *others], "this is computed before the run, from parameters alone"),
    )


class Model:
    """An immutable model: its quantities, and the values that the user gave them.

    What can be done with it depends on the capabilities that its class offers.
    """

    random = False  # whether runs depend on a seed
    costly = False  # whether a run takes so long that searches should make few
    rtol = 1e-9  # the default tolerance of its solver
    refuses: Mapping[str, str] = MappingProxyType({})  # verbs of its capabilities that it cannot serve, and why
    shown: tuple[str, ...] = ()  # the outputs that tables and figures show first, if it has many
    random_inputs: tuple[str, ...] = ()  # the parameters that switch noise on
    forcing: Mapping[str, Any] = MappingProxyType({})  # the series that parameters follow, if it is `Forced`
    _options: tuple[str, ...] = ()

    def __init__(
        self,
        about: About,
        parameters: Sequence[Parameter],
        states: Sequence[State],
        outputs: Sequence[Output],
        *,
        discrete: bool = False,
        where: Callable[[str], str] = str,
    ) -> None:
        self.about, self.discrete = about, discrete
        self._parameters = {each.name: each for each in parameters}
        self._states = {each.name: each for each in states}
        self._outputs = {each.name: each for each in outputs}
        self._inputs: dict[str, Parameter] = {**self._parameters, **self._states}
        self.grid = next((each.axis for each in (*states, *outputs) if isinstance(each.axis, Grid)), None)
        self._aliases = {alias: each.name for each in self._inputs.values() for alias in each.aliases}
        self._settings: dict[str, np.ndarray] = {}
        self._where = where
        self._origin: dict[str, Any] = {}
        self._read_formulas([*parameters, *states, *outputs])
        self.shown = tuple(self._to_show(name) for name in about.shown) or self.shown
        self._frozen = True

    def _to_show(self, name: str) -> str:
        if (name := canonical(name)) not in self.recorded:
            advice = suggestion(name, self.recorded)
            raise InputError(
                f"{printable(self.about.name)}, shown: there is no state or output {quoted(name)}. {advice}"
            )
        return name

    def _read_formulas(self, quantities: Sequence[Output]) -> None:
        seen = {"t"}
        for name in [each.name for each in quantities] + [*self._aliases]:
            if name in seen:
                cause = "t is time" if name == "t" else "the name is declared twice"
                raise InputError(f"{self._where(name)}: {cause}. Choose another name.")
            seen.add(name)
        scope = parameter_scope(self._parameters.values(), [*self._states, *self._outputs])
        start_scope = parameter_scope(self._inputs.values(), self._outputs)
        if self.grid:
            start_scope = replace(start_scope, names=[*start_scope.names, *self.grid.dimensions])
        formulas = {
            name: parse(each.value, start_scope if name in self._states else scope, self._where(name))
            for name, each in self._inputs.items()
            if each.has_formula
        }
        self._formulas = in_order(formulas, self._where)
        self._thresholds = {
            name: parse(level, scope, f"{self._where(name)}, extinction") if isinstance(level, str) else number(level)
            for name, each in self._states.items()
            if (level := each.extinction) is not None
        }
        self._defaults = {name: self._default(each) for name, each in self._inputs.items() if name not in formulas}
        self.batch()

    def _default(self, quantity: Parameter) -> np.ndarray:
        try:
            return _shaped(quantity, quantity.numbers(quantity.value))
        except InputError as error:
            raise InputError(f"{self._where(quantity.name)}: {error}") from None

    def __setattr__(self, name: str, value: Any) -> None:
        if self.__dict__.get("_frozen"):
            raise AttributeError("A model cannot be changed. Use model.replace(name=value) to make a variant.")
        super().__setattr__(name, value)

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return MappingProxyType(self._parameters)

    @property
    def states(self) -> Mapping[str, State]:
        return MappingProxyType(self._states)

    @property
    def outputs(self) -> Mapping[str, Output]:
        """What is computed from the states."""
        return MappingProxyType(self._outputs)

    @property
    def recorded(self) -> Mapping[str, Output]:
        """What a run can report: the states, then the outputs."""
        return {**self._states, **self._outputs}

    @property
    def thresholds(self) -> Mapping[str, Node]:
        """The extinction level of each state that has one."""
        return MappingProxyType(self._thresholds)

    @property
    def values(self) -> dict[str, Any]:
        """The current value of every parameter, and the start of every state."""
        batch = self.batch()
        return {name: each.plain(batch.values[name][0]) for name, each in self._inputs.items()}

    @property
    def settings(self) -> dict[str, Any]:
        """The values that were given in place of defaults."""
        return {name: self._inputs[name].plain(value) for name, value in self._settings.items()}

    @property
    def equations(self) -> list[str]:
        """The equations, as lines of text for people."""
        return []

    def address(self, key: str, any_case: bool = False) -> Address:
        """Find what 'K', 'x[cod]', 'N' or 'N(0)' refers to. A state stands for its starting value."""
        match = _KEY.fullmatch(str(key).strip())
        name = canonical(match["name"] if match else str(key))
        known = [*self._inputs, *self._aliases]
        if any_case and name not in known:
            fits = [each for each in known if each.casefold() == name.casefold()]
            name = fits[0] if len(fits) == 1 else name
        name = self._aliases.get(name, name)
        if name in self._outputs and name not in self._inputs:
            raise InputError(f"{quoted(name)} is computed by {self.about.name}, so it cannot be set.")
        if name in self._options and name not in self._inputs:
            raise InputError(f"{name} shapes {self.about.name}, so it can only be given when the model is loaded.")
        if match and match["start"] and name not in self._states:
            advice = "It is a parameter." if name in self._inputs else suggestion(name, self._states)
            raise InputError(f"{self.about.name} has no state {quoted(name)}. {advice}")
        if not match or name not in self._inputs:
            advice = suggestion(name, known)
            raise InputError(f"{self.about.name} has no parameter or state {quoted(key)}. {advice}")
        quantity = self._inputs[name]
        if match["label"] is None:
            return Address(quantity)
        if quantity.axis is None:
            raise InputError(f"{name} is a single value, so {quoted(key)} does not exist.")
        return Address(quantity, quantity.axis.index(match["label"]))

    def replace(self, changes: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        """Return a variant with other parameters or starting values.

        A quantity with elements takes one number for all, a number for each, or {label: number}.
        """
        settings, seen = dict(self._settings), set()
        for key, given in [*(changes or {}).items(), *values.items()]:
            address = self.address(key)
            if address.key in seen:
                raise InputError(f"{address.key} is given twice.")
            seen.add(address.key)
            settings[address.quantity.name] = self._changed(address, given, settings)
        variant = self._with(_settings=settings)
        variant.batch()
        return variant

    def _with(self, **attributes: Any) -> Self:
        variant = object.__new__(type(self))
        variant.__dict__.update(self.__dict__, **attributes)
        return variant

    def _changed(self, address: Address, given: Any, settings: Mapping[str, np.ndarray]) -> np.ndarray:
        quantity = address.quantity
        if quantity.axis and address.index is not None:
            given = {quantity.axis.labels[address.index]: given}
        if quantity.axis and hasattr(given, "items"):
            places = [quantity.axis.index(label) for label, _ in given.items()]
            numbers = quantity.numbers([value for _, value in given.items()])
            if numbers.ndim > 1:
                raise InputError(f"{address.key} takes one number for each element. Sweep it to try several.")
            value = settings.get(quantity.name, self.batch().values[quantity.name][0]).copy()
            value[places] = numbers
        else:
            value = numbers = _shaped(quantity, quantity.numbers(given))
        quantity.notify_unusual(numbers)
        return value

    def batch(self, changes: Sequence[tuple[Address, np.ndarray]] = (), size: int = 1) -> Batch:
        """Return the inputs of `size` runs. Each change holds checked numbers, a row for each run."""
        by_name: dict[str, list[tuple[Address, np.ndarray]]] = {}
        for change in sorted(changes, key=lambda change: change[0].index is not None):
            by_name.setdefault(change[0].quantity.name, []).append(change)
        values: dict[str, np.ndarray] = {}
        for name in [*self._defaults, *self._formulas]:
            quantity = self._inputs[name]
            block = np.empty((size, quantity.size))
            given = self._settings.get(name, self._defaults.get(name))
            block[:] = self._computed(name, values) if given is None else given
            for address, numbers in by_name.get(name, ()):
                place = slice(None) if address.index is None else slice(address.index, address.index + 1)
                block[:, place] = numbers.reshape(size, -1)
            if given is None:
                self._check_computed(quantity, block)
            values[name] = block if quantity.axis else block[:, 0]
        return Batch(size, values)

    def _computed(self, name: str, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return a default that is a formula, as (run, 1), or for a field as (run, node)."""
        formula = self._formulas[name]
        places = self.grid.positions(values) if self.grid and self._inputs[name].spatial else {}
        columns = {used: values[used][:, None] for used in names_in([formula]) if used not in places}
        return np.atleast_2d(evaluate([formula], columns | places)[0])

    def varying(self, addresses: Sequence[Address]) -> Callable[[np.ndarray], Batch]:
        """Return a quick form of `batch`, from (run, address) numbers. Nothing is checked. What stays has one row."""
        base, moved, followers = self.batch().values, {address.quantity.name for address in addresses}, {}
        for name, formula in self._formulas.items():
            single = not self._inputs[name].axis
            if single and name not in {*self._settings, *moved} and moved.intersection(names_in([formula])):
                moved.add(name)
                followers[name] = evaluator([formula])

        def batch(numbers: np.ndarray) -> Batch:
            values = dict(base)
            for (quantity, index), column in zip(addresses, numbers.T, strict=True):
                if quantity.axis:
                    block = np.broadcast_to(values[quantity.name], (len(numbers), quantity.size)).copy()
                    block[:, slice(None) if index is None else slice(index, index + 1)] = column[:, None]
                values[quantity.name] = block if quantity.axis else column
            for name, compute in followers.items():
                values[name] = compute(values)[0]
            return Batch(len(numbers), values)

        return batch

    @property
    def period(self) -> Node | None:
        """The time after which the model's forcing repeats, as a formula of parameters, if it says so."""
        return None

    def _check_computed(self, quantity: Parameter, values: np.ndarray) -> None:
        try:
            quantity.check(values)
        except InputError as error:
            raise InputError(f"{self._where(quantity.name)}: {error} It is computed as {quantity.value}.") from None

    def with_origin(self, **origin: Any) -> Self:
        """Return this model with a record, in plain JSON, of how to load it again."""
        return self._with(_origin={**self._origin, **origin})

    def with_clock(self, **clock: Any) -> Self:
        """Return this model with other defaults for `since`, `until` (a length of time) and `epoch`."""
        if not clock:
            return self
        checked: dict[str, Any] = {
            key: {"since": float, "until": float, "epoch": str}[key](each) for key, each in clock.items()
        }
        return self._with(about=replace(self.about, **checked)).with_origin(
            clock=self._origin.get("clock", {}) | checked
        )

    def with_options(self, names: Iterable[str]) -> Self:
        """Return this model knowing the names of the options that shaped it, to explain them if they are set."""
        return self._with(_options=(*self._options, *names))

    def recipe(self) -> dict[str, Any]:
        """Return what a result stores of its model."""
        head = {"name": self.about.name, "title": self.about.title}
        # A field's start is in the settings, or follows from the rest.
        values = {
            name: value for name, value in self.values.items() if not (self._inputs[name].spatial and np.ndim(value))
        }
        return {**head, **self._origin, "settings": self.settings, "values": values}

    def _repr_html_(self) -> str:
        """Show the equations and the values in a notebook."""
        values = self.values
        rows = "".join(
            "<tr>" + "".join(f"<td style='text-align: left'>{escape(cell[:200])}</td>" for cell in cells) + "</tr>"
            for name, each in islice(self._inputs.items(), 100)
            for cells in [(Address(each).key, str(values[name]), each.unit, each.doc)]
        )
        lines = escape("\n".join(self.equations[:100]))
        body = f"<b>{escape(self.about.title or self.about.name)}</b><pre>{lines}</pre><table>{rows}</table>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    def __repr__(self) -> str:
        given = "".join(f", {name}={value!r}" for name, value in self.settings.items() if not isinstance(value, list))
        return f"<model {printable(self.about.name)}: states {', '.join(self._states)}{given}>"


def _shaped(quantity: Parameter, numbers: np.ndarray) -> np.ndarray:
    shape = (quantity.size,) if quantity.axis else ()
    if numbers.shape not in ((), shape):
        wanted = f"one number or {quantity.size}" if quantity.axis else "one value"
        advice = "" if quantity.axis else " Write decimals with a point, and use a sweep to try several values."
        raise InputError(f"{quantity.name} takes {wanted}, not {numbers.size}.{advice}")
    return np.array(np.broadcast_to(numbers, shape))
