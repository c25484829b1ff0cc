"""Turn a game into a model: equations for an infinite population, or imitation in a finite one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.limits import Limit
from ecotone.base.text import listing, quoted
from ecotone.engines.equations import equations
from ecotone.engines.imitation import LatticeImitation, MixedImitation
from ecotone.games.game import Game, Table, checked, only_table
from ecotone.games.rests import unstable_start
from ecotone.games.shares import MUTATION, mean_of, share_rates, share_states
from ecotone.model.base import About, Model
from ecotone.model.quantities import State

_LONGEST_SUM = 4000  # characters; a longer one is split into named parts
_PAYOFFS = Limit(1_000, "payoffs of a population in replicator dynamics")
_SMALL_GROUP = 10
_PLAYERS, _NEIGHBOURS = 100, 4


def replicator(
    game: Game, start: Sequence[float] | None = None, *, mutation: float | str = 0.0, until: float = 100.0
) -> Model:
    """Return the replicator dynamics of a game as an equation model, whose states are the strategies' shares.

    Args:
        start: A share for each of `game.strategies`, which add up to 1 in each population. By default equal ones.
        mutation: The rate at which players switch to a strategy drawn from all of their population's.
    """
    tables = checked(game, "replicator").tables
    for table in tables:
        remedy = "Its equations would take minutes to compile. Use fixation, stationary or imitation."
        _PAYOFFS.check(len(table.strategies) * len(table.companies), game.name, remedy)
    totals = dict(zip([table.strategies for table in tables], _titled("total", tables), strict=True))
    states, define, rates = dict[str, Any](), dict[str, str](), dict[str, str]()
    for table, shares, mean in zip(tables, _starts(game, start), _titled("mean_payoff", tables), strict=True):
        payoffs, total = {name: f"payoff_{name}" for name in table.strategies}, totals[table.strategies]
        states |= share_states(table.strategies, shares)
        for name, entries in zip(payoffs.values(), table.entries, strict=True):
            define |= _payoff(name, table, entries, totals[table.opponents])
        define |= {mean: mean_of(payoffs, total), total: " + ".join(table.strategies)}
        rates |= share_rates(payoffs, mean, total, "mutation")
    own = {"mutation": {"value": mutation, "min": 0, "doc": MUTATION}}
    _check_free(game, [*own, *define])
    tables_of_file = {"parameters": {**game.declared, **own}, "states": states, "define": define, "rates": rates}
    model = equations(name=game.name, until=until, **tables_of_file).replace(game.inputs.settings)
    if warning := unstable_start(model):
        notify(warning)
    return model


def imitation(
    game: Game,
    start: Sequence[float] | None = None,
    *,
    players: int | None = None,
    side: int | None = None,
    neighbours: int | None = None,
    selection: float | str = 1.0,
    mutation: float | str = 0.01,
    until: float = 1000.0,
) -> Model:
    """Return a finite population that plays a game and imitates, as a model for `simulate` and `sweep`.

    A step draws a player. With the chance `mutation` it switches to one of the other strategies. Otherwise it draws
    a model, and copies it with the chance 1/(1 + exp(-selection (other - own))). A unit of time is a step for each.

    Args:
        players: How many they are, 100 by default. Each earns its mean over all groups that it could be in.
        side: In place of `players`, put one on each site of a torus, to play with its `neighbours` and copy them.
        neighbours: 4 (the default) or 8. A game for groups takes the player with all of them as the group.
    """
    table = only_table(game, "imitation")
    if (side is None and neighbours is not None) or (side is not None and players is not None):
        raise InputError("Give either players, for a well-mixed population, or side and neighbours, for a torus.")
    _check_free(game, ["selection", "mutation", "players" if side is None else "neighbours"])
    first = _starts(game, start)[0]
    shares = [State(name, **keys) for name, keys in share_states(table.strategies, first).items()]
    if side is not None:  # the start of a field cannot be a formula of other fields
        shares[-1] = replace(shares[-1], value=first[-1] if first else 1 / len(shares))
    about = About(game.name, time_unit="generations", until=until)
    common = about, table, list(game.inputs.parameters.values()), shares, selection, mutation
    if side is None:
        return MixedImitation(*common, _PLAYERS if players is None else players).replace(game.inputs.settings)
    neighbours = _NEIGHBOURS if neighbours is None else neighbours
    return LatticeImitation(*common, side, neighbours).replace(game.inputs.settings)


def _titled(name: str, tables: Sequence[Table]) -> list[str]:
    return [name] if len(tables) == 1 else [f"row_{name}", f"column_{name}"]


def _check_free(game: Game, names: Sequence[str]) -> None:
    if taken := [name for name in names if name in (*game.strategies, *game.inputs.parameters)]:
        raise InputError(f"{game.name}: this model has its own {listing(taken)}. Choose another name in the game.")


def _starts(game: Game, start: Any) -> list[list[float] | None]:
    """Return the starting shares of each population."""
    if start is None:
        return [None] * len(game.tables)
    shares = State("start", 0, min=0, max=1).numbers(start)
    if shares.shape != (len(game.strategies),):
        raise InputError(f"start must have a share for each of {listing(game.strategies)}, not {quoted(start)}.")
    parts = np.split(shares, [len(game.tables[0].strategies)])[: len(game.tables)]
    for part in parts:
        if abs(part.sum() - 1) > 1e-9:
            raise InputError(f"The starting shares of a population must add up to 1, not {part.sum():.10g}.")
    return [(part / part.sum()).tolist() for part in parts]


def _payoff(name: str, table: Table, entries: Sequence[float | str], total: str) -> Mapping[str, str]:
    """Define a mean payoff. Dividing by the total once keeps the Jacobian short, but overflows in a large group."""
    if table.group_size > _SMALL_GROUP:
        return _summed(name, _terms(table, entries, f"({{}}/{total})"))
    found = _summed(name, _terms(table, entries, "{}"))
    return {**found, name: f"({found[name]})/{total}" + f"^{table.group_size - 1}" * (table.group_size > 2)}


def _terms(table: Table, entries: Sequence[float | str], share: str) -> list[str]:
    """Write each payoff times the multinomial chance of its company."""
    terms = []
    for entry, counts in zip(entries, table.companies.tolist(), strict=True):
        ways = math.factorial(sum(counts)) // math.prod(map(math.factorial, counts))
        met = zip(table.opponents, counts, strict=True)
        factors = [share.format(name) + f"^{count}" * (count > 1) for name, count in met if count]
        if entry != 0:
            terms.append("*".join([*[f"{ways:.17g}"] * (ways > 1), *factors, f"({entry})"]))
    return terms or ["0"]


def _summed(name: str, terms: Sequence[str]) -> Mapping[str, str]:
    parts = [terms[0]]
    for term in terms[1:]:
        parts[-1:] = [f"{parts[-1]} + {term}"] if len(parts[-1]) < _LONGEST_SUM else [parts[-1], term]
    named = {f"{name}_part{place}": part for place, part in enumerate(parts[1:], 1)}
    return {name: " + ".join([parts[0], *named]), **named}
