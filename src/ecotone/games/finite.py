"""Exact results for a finite, well-mixed population that imitates by the Fermi rule."""

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln, log_expit, logsumexp, softmax

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.limits import Limit
from ecotone.games.game import Game, compositions, count_compositions, only_table
from ecotone.io.results import free_name
from ecotone.model.quantities import Parameter

_TERMS = Limit(50_000_000, "players times group size times ordered pairs of strategies, in fixation and stationary")


def fixation(game: Game, players: int, *, selection: float = 1.0, log: bool = False) -> pd.DataFrame:
    """Return the chance that one mutant (a row) takes over a population of residents (a column).

    With `log` it is the natural logarithm, which stays exact where the chance itself is below 1e-308.
    """
    logs, names = _Population(game, players, selection, "fixation").log_fixation(), game.strategies
    return pd.DataFrame(logs if log else np.exp(logs), pd.Index(names, name="mutant"), pd.Index(names, name="resident"))


def stationary(game: Game, players: int, *, selection: float = 1.0, mutation: float | None = None) -> pd.DataFrame:
    """Return the long-run distribution of `imitation`: a row of shares for each composition, and its `probability`.

    Without `mutation` this is the limit of rare mutations, in which the population has one strategy at a time.
    """
    population = _Population(game, players, selection, "stationary")
    if mutation is None:
        shares, logs = np.eye(population.kinds), _small_chain(population.log_fixation().T)
    else:
        chance = _single("mutation", mutation, min=0, max=1)
        if chance == 0:
            raise InputError("With no mutation a population ends on one strategy. Leave it out for the limit.")
        counts, logs = population.ladder(chance) if population.kinds == 2 else population.chain(chance)
        shares = counts / population.size
    table = pd.DataFrame(shares, columns=list(game.strategies))
    return table.assign(**{free_name("probability", game.strategies): softmax(logs)})


def _single(name: str, given: Any, **rules: Any) -> float:
    values = Parameter(name, 0, **rules).numbers(given)
    if values.ndim:
        raise InputError(f"{name} takes one value, not {values.size}.")
    return float(values)


class _Population:
    def __init__(self, game: Game, players: Any, selection: Any, verb: str) -> None:
        table = only_table(game, verb)
        self.size = int(_single("players", players, min=table.group_size, integer=True))
        limits.PLAYERS.check(self.size, verb)
        self.selection, self.kinds = _single("selection", selection, min=0), len(table.strategies)
        terms = self.size * table.group_size * self.kinds * (self.kinds - 1)
        _TERMS.check(terms, verb, "Use fewer players, smaller groups or fewer strategies.")
        self.companies, self.payoffs = table.companies, table.numbers(game.inputs.batch())

    def earned(self, strategy: int, counts: np.ndarray, among: Any = slice(None)) -> np.ndarray:
        """Average a strategy's payoff over groups drawn without replacement. `counts` is (case, each of `among`)."""
        others = np.maximum(counts - np.eye(self.kinds, dtype=int)[strategy, among], 0)
        total, weights, places = np.zeros(len(counts)), np.zeros(len(counts)), self.companies[0].sum()
        for company, payoff in zip(self.companies[:, among], self.payoffs[strategy], strict=True):
            if company.sum() == places:
                chance = np.exp(_log_ways(others, company).sum(axis=1) - _log_ways(self.size - 1, places))
                total, weights = total + chance * payoff, weights + chance
        return total / np.where(weights > 0, weights, 1)

    def advantage(self, one: int, other: int) -> np.ndarray:
        """Return selection times the lead in payoff of one strategy over the only other, at 1, 2, ... players."""
        held = np.arange(1, self.size)
        counts, pair = np.column_stack([held, self.size - held]), [one, other]
        return self.selection * (self.earned(one, counts, pair) - self.earned(other, counts, pair))

    def log_fixation(self) -> np.ndarray:
        logs = np.full((self.kinds, self.kinds), np.nan)
        for mutant, resident in permutations(range(self.kinds), 2):
            logs[mutant, resident] = -logsumexp(np.append(0, -np.cumsum(self.advantage(mutant, resident))))
        return logs

    def ladder(self, mutation: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the compositions of two strategies and their log weights, by detailed balance."""
        held, lead = np.arange(self.size + 1), np.pad(self.advantage(0, 1), 1)

        def log_switch(leaving: np.ndarray, lead: np.ndarray) -> np.ndarray:
            with np.errstate(divide="ignore"):
                copying = np.log((1 - mutation) * (self.size - leaving) / (self.size - 1)) + log_expit(lead)
            return np.log(leaving) + np.logaddexp(copying, np.log(mutation))

        ratios = log_switch(self.size - held[:-1], lead[:-1]) - log_switch(held[1:], -lead[1:])
        return np.column_stack([held, self.size - held])[::-1], np.append(0, np.cumsum(ratios))[::-1]

    def chain(self, mutation: float) -> tuple[np.ndarray, np.ndarray]:
        """Return every composition and its log weight."""
        remedy = "Use fewer players, leave out mutation, or simulate imitation."
        limits.CHAIN_STATES.check(count_compositions(self.size, self.kinds), "stationary", remedy)
        counts, units = compositions(self.size, self.kinds), np.eye(self.kinds, dtype=int)
        places = {row.tobytes(): place for place, row in enumerate(counts)}
        earned = [self.earned(strategy, counts) for strategy in range(self.kinds)]
        rates = np.zeros((len(counts), len(counts)))
        for old, new in permutations(range(self.kinds), 2):
            copying = counts[:, new] / (self.size - 1) * expit(self.selection * (earned[new] - earned[old]))
            switching = counts[:, old] * ((1 - mutation) * copying + mutation / (self.kinds - 1))
            sources = np.flatnonzero(counts[:, old])
            targets = [places[row.tobytes()] for row in counts[sources] - units[old] + units[new]]
            rates[sources, targets] = switching[sources]
        return counts, _banded_chain(rates)


def _log_ways(total: Any, chosen: Any) -> np.ndarray:
    return gammaln(total + 1) - gammaln(chosen + 1) - gammaln(np.maximum(total - chosen + 1, 0))


def _banded_chain(rates: np.ndarray) -> np.ndarray:
    """Return log stationary weights by state reduction (Grassmann, Taksar and Heyman), which uses up `rates`.

    It never subtracts, so it stays accurate where a linear solver loses the rare passages between two modes.
    """
    firsts = np.minimum.accumulate((rates > 0).argmax(axis=1)[::-1])[::-1]
    leaving, logs = np.ones(len(rates)), np.zeros(len(rates))
    for last in range(len(rates) - 1, 0, -1):
        near = slice(firsts[last], last)
        leaving[last] = rates[last, near].sum()
        rates[near, near] += np.outer(rates[near, last], rates[last, near] / leaving[last])
    for state in range(1, len(rates)):
        near = slice(firsts[state], state)
        with np.errstate(divide="ignore"):
            logs[state] = np.logaddexp.reduce(logs[near] + np.log(rates[near, state])) - np.log(leaving[state])
    return logs


def _small_chain(log_rates: np.ndarray) -> np.ndarray:
    """Do the same wholly in logarithms, for a few states whose rates may be too small to hold."""
    rates, logs = np.where(np.isnan(log_rates), -np.inf, log_rates), np.zeros(len(log_rates))
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] -= logsumexp(rates[last, :last])
        rates[:last, :last] = np.logaddexp(rates[:last, :last], rates[:last, last, None] + rates[last, :last])
    for state in range(1, len(rates)):
        logs[state] = logsumexp(logs[:state] + rates[:state, state])
    return logs
