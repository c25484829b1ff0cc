"""A game is a table: what each strategy earns in each company that it can meet."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from ecotone.analysis.options import whole
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.model.base import About, Batch, Model, parameter_scope
from ecotone.model.declaration import declare
from ecotone.model.entries import Source
from ecotone.model.expressions import evaluate, number
from ecotone.model.parser import NAME, canonical, parse
from ecotone.model.quantities import Parameter

Payoff = float | str


class Table:
    """What one population's `strategies` earn. Each row of `companies` counts the `opponents` among the co-players."""

    def __init__(
        self,
        strategies: tuple[str, ...],
        opponents: tuple[str, ...],
        companies: np.ndarray,
        entries: Sequence[Sequence[Any]],
        parameters: Sequence[Parameter],
    ) -> None:
        self.strategies, self.opponents, self.companies = strategies, opponents, companies
        self.entries = [[self._checked(each, (i, j)) for j, each in enumerate(row)] for i, row in enumerate(entries)]
        scope = parameter_scope(parameters, ())
        self._nodes = [
            parse(each, scope, self._place(i, j)) if isinstance(each, str) else number(each)
            for i, row in enumerate(self.entries)
            for j, each in enumerate(row)
        ]

    @property
    def group_size(self) -> int:
        return 1 + int(self.companies[0].sum())

    def numbers(self, single: Batch) -> np.ndarray:
        """Return (strategy, company) at the parameters of one run."""
        found = np.array([np.ravel(each)[0] for each in evaluate(self._nodes, single.values)], dtype=float)
        found = found.reshape(len(self.strategies), -1)
        if len(broken := np.argwhere(~np.isfinite(found))):
            raise InputError(f"{self._place(*broken[0])} is not finite with these parameters.")
        return found

    def _place(self, strategy: int, company: int) -> str:
        counts = zip(self.opponents, self.companies[company], strict=True)
        met = listing(name if self.group_size == 2 else f"{count} {name}" for name, count in counts if count)
        return f"The payoff of {self.strategies[strategy]} against {met}"

    def _checked(self, given: Any, place: tuple[int, int]) -> Payoff:
        if isinstance(given, str):
            return given
        if isinstance(given, int | float | np.integer | np.floating | np.bool_) and -1e300 < given < 1e300:
            return float(given)
        raise InputError(f"{self._place(*place)} must be a finite number or a formula, not {quoted(given)}.")


@dataclass(frozen=True, repr=False, eq=False)
class Game:
    """An immutable game, from `matrix_game`, `group_game` or `two_population_game`."""

    tables: tuple[Table, ...]  # one for each population
    declared: Mapping[str, Any]  # the parameters, as in an equation file
    inputs: Model  # holds their values

    @property
    def name(self) -> str:
        return self.inputs.about.name

    @property
    def strategies(self) -> tuple[str, ...]:
        """The names of the strategies. With two populations, those of the rows come first."""
        return tuple(name for table in self.tables for name in table.strategies)

    def replace(self, changes: Mapping[str, Any] | None = None, /, **values: Any) -> "Game":
        """Return the game with other values of its parameters."""
        return replace(self, inputs=self.inputs.replace(changes, **values))

    def __repr__(self) -> str:
        return f"<game {self.name}: {' against '.join(listing(table.strategies) for table in self.tables)}>"


def matrix_game(
    payoff: Any,
    strategies: Sequence[str] | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    name: str = "game",
) -> Game:
    """Make a game of two players from one population. `payoff[i][j]` is what strategy i earns against j.

    A payoff is a number, or a formula of `parameters`, which are given as in an equation file.
    """
    rows, inputs = _rows("payoff", payoff), _inputs(name, parameters)
    names = _names(strategies, len(rows), "s")
    return _game([_against(names, names, rows, "payoff", inputs)], parameters, inputs)


def two_population_game(
    row: Any,
    column: Any,
    row_strategies: Sequence[str] | None = None,
    column_strategies: Sequence[str] | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    name: str = "game",
) -> Game:
    """Make a game in which a player of one population meets one of another.

    In both matrices, `[i][j]` is what the population's own strategy i earns against the other's strategy j.
    """
    rows, columns, inputs = _rows("row", row), _rows("column", column), _inputs(name, parameters)
    first, second = _names(row_strategies, len(rows), "row"), _names(column_strategies, len(columns), "column")
    tables = [_against(first, second, rows, "row", inputs), _against(second, first, columns, "column", inputs)]
    return _game(tables, parameters, inputs)


def group_game(
    payoff: Callable[[str, dict[str, int]], Payoff],
    strategies: Sequence[str],
    group_size: int,
    *,
    parameters: Mapping[str, Any] | None = None,
    name: str = "game",
) -> Game:
    """Make a symmetric game for groups of `group_size` players.

    `payoff(strategy, counts)` gets the name of a player's strategy, and how many in its group have each one,
    itself included. It returns a number or a formula of `parameters`, and is called once for each case.
    """
    if not callable(payoff):
        raise InputError("payoff must be a function of (strategy, counts).")
    limits.GROUP.check(size := whole("group_size", group_size, 2), name)
    names, inputs = _names(strategies, None, ""), _inputs(name, parameters)
    limits.PAYOFFS.check(len(names) * count_compositions(size - 1, len(names)), name)
    companies = compositions(size - 1, len(names))
    entries = [
        [
            payoff(own, {each: n + (each == own) for each, n in zip(names, met, strict=True)})
            for met in companies.tolist()
        ]
        for own in names
    ]
    return _game([Table(names, names, companies, entries, list(inputs.parameters.values()))], parameters, inputs)


def count_compositions(players: int, strategies: int) -> int:
    return math.comb(players + strategies - 1, strategies - 1)


def compositions(players: int, strategies: int) -> np.ndarray:
    """Return every way to share out players, as (way, strategy), from all in the first to all in the last."""
    bars = np.array(list(combinations(range(players + strategies - 1), strategies - 1)))
    return np.diff(bars, prepend=-1, append=players + strategies - 1)[::-1] - 1


def checked(game: Any, verb: str) -> Game:
    if not isinstance(game, Game):
        raise InputError(f"{verb} needs a game, not a {type(game).__name__}. Make one with matrix_game or group_game.")
    return game


def only_table(game: Any, verb: str) -> Table:
    if len(checked(game, verb).tables) > 1:
        raise InputError(f"{verb} is for games in one population. One with two has its replicator dynamics.")
    return game.tables[0]


def _game(tables: list[Table], parameters: Mapping[str, Any] | None, inputs: Model) -> Game:
    game = Game(tuple(tables), dict(parameters or {}), inputs)
    names = [*game.strategies, *inputs.parameters]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"{game.name}: strategies and parameters must all differ in name. Rename {listing(twice)}.")
    for table in tables:
        table.numbers(inputs.batch())
    return game


def _inputs(name: str, parameters: Mapping[str, Any] | None) -> Model:
    document = {"parameters": parameters or {}, "states": {"_share": 0}, "rates": {"_share": 0}}
    return Model(About(name), declare(document, Source(name), name).parameters, [], [])


def _rows(what: str, matrix: Any) -> list[list[Any]]:
    cells = np.array(matrix, dtype=object)
    if cells.ndim != 2:
        raise InputError(f"{what} must be a matrix: a list of rows that are equally long.")
    return cells.tolist()


def _against(own: tuple[str, ...], other: tuple[str, ...], rows: list[list[Any]], what: str, inputs: Model) -> Table:
    if len(rows[0]) != len(other):
        raise InputError(f"{what} needs {len(other)} columns, one for each strategy met, and has {len(rows[0])}.")
    return Table(own, other, np.eye(len(other), dtype=np.int64), rows, list(inputs.parameters.values()))


def _names(given: Any, count: int | None, stem: str) -> tuple[str, ...]:
    if given is None and count is not None:
        given = [f"{stem}{place + 1}" for place in range(count)]
    if not isinstance(given, list | tuple) or not all(isinstance(each, str) and NAME.fullmatch(each) for each in given):
        raise InputError(f"strategies must be a list of names such as 'hawk' or 'all_D', not {quoted(given)}.")
    if count not in (None, len(given)):
        raise InputError(f"The matrix has {count} rows, so it needs as many strategies, not {len(given)}.")
    if len(given) < 2:
        raise InputError("A game needs 2 or more strategies.")
    limits.STRATEGIES.check(len(given), "game")
    return tuple(map(canonical, given))
