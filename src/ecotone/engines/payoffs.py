"""Models whose fitness is given directly. Their residents are shares that follow the replicator equation."""

import itertools
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.model.base import About, Address, Model
from ecotone.model.capabilities import ATTRACTORS, InvasionProblem
from ecotone.model.declaration import Declaration
from ecotone.model.entries import Source
from ecotone.model.expressions import evaluator, names_in, symbol
from ecotone.model.guilds import Guild, trait_bounds
from ecotone.model.quantities import Output, Parameter
from ecotone.model.typed import MUTANT, Types, inner_name

Values = Mapping[str, np.ndarray]
Function = Callable[[np.ndarray, np.ndarray, np.ndarray, Values], np.ndarray]


class PayoffModel(Model):
    """What both forms share. A mutant's fitness is its payoff less the residents' mean."""

    guilds: Sequence[Guild]

    def _payoff(
        self, guild: int, own: np.ndarray, traits: list[np.ndarray], shares: list[np.ndarray], p: Values
    ) -> Any:
        """`own` is (case, trait). For each guild, `traits` has (case, type, trait) and `shares` (case, type)."""
        raise NotImplementedError

    def observe(self, traits: list[np.ndarray], shares: list[np.ndarray], payoffs: np.ndarray) -> Values:
        """Return what to report of the residents. `payoffs` (case, guild) has their mean payoffs."""
        names = ["payoff"] if len(self.guilds) == 1 else [f"payoff of {guild.name}" for guild in self.guilds]
        return dict(zip(names, payoffs.T, strict=True))

    def cautions(self) -> Sequence[str]:
        """Return what a user should know about any analysis of this model's evolution."""
        return ()

    def invasion_problem(self, varied: Sequence[Address] = (), ranges: Any = ()) -> InvasionProblem:
        return _Replicator(self, varied)


class FitnessModel(PayoffModel):
    """A model given by a NumPy function, `fitness(own, residents, shares, p)`, which returns a payoff for each case.

    `own` is (case, trait), `residents` is (case, type, trait), and `shares` is (case, type). `p` maps each
    parameter's name to its values, which have length 1 or one for each case. `traits` gives the bounds of the
    parameters that evolve, whose values are where evolution starts.
    """

    def __init__(
        self,
        name: str,
        *,
        parameters: Sequence[Parameter],
        traits: Mapping[str, Sequence[float]],
        fitness: Function,
        equations: Sequence[str] = (),
        **about: Any,
    ) -> None:
        self.guilds = [guild_of(name, parameters, traits)]
        self._fitness, self._lines = fitness, list(equations)
        super().__init__(About(name, **about), parameters, [], [])

    @property
    def equations(self) -> list[str]:
        return list(self._lines)

    def _payoff(
        self, guild: int, own: np.ndarray, traits: list[np.ndarray], shares: list[np.ndarray], p: Values
    ) -> Any:
        found = np.asarray(self._fitness(own, traits[0], shares[0], p), dtype=float)
        if found.shape != (len(own),):
            raise InputError(f"{self.about.name}: fitness must return shape ({len(own)},), not {found.shape}.")
        return found


def guild_of(name: str, parameters: Sequence[Parameter], traits: Mapping[str, Sequence[float]]) -> Guild:
    known = {each.name: each for each in parameters}
    for trait in traits or [""]:
        if trait not in known:
            raise InputError(f"{name}: the trait {quoted(trait)} is not a parameter. {suggestion(trait, known)}")
    return Guild(name, {trait: trait_bounds(known[trait], span) for trait, span in traits.items()})


class DeclaredFitness(PayoffModel):
    """An equation file whose [[evolving]] tables each have a `fitness`."""

    def __init__(self, found: Declaration, document: Mapping[str, Any]) -> None:
        self.guilds, self._lines, self._known = found.guilds, found.lines, dict[object, Any]()
        super().__init__(found.about, found.parameters, [], list[Output](), where=found.where)
        self._origin.update(equations=json.loads(json.dumps(document, default=float)))
        for number, guild in enumerate(found.guilds):
            self._compute(number, (1,) * len(found.guilds))
            guild.covariance(self.batch().values)

    def __reduce__(self) -> tuple[Any, ...]:
        from ecotone.engines.equations import declared_model

        name, kept = self.about.name, {"_settings": self._settings, "_origin": self._origin}
        return declared_model, (self._origin["equations"], Source(name), name), kept

    @property
    def equations(self) -> list[str]:
        return list(self._lines)

    def _compute(self, guild: int, counts: tuple[int, ...]) -> Any:
        if (guild, counts) not in self._known:
            types, where = (
                Types(self.guilds, counts, shares=lambda g, k: symbol(f"#{g}.{k}")),
                f"{self.about.name}, fitness",
            )
            node = types.expand(self.guilds[guild].fitness, where, guild, MUTANT)  # type: ignore[arg-type]
            if "t" in names_in([node]):
                raise InputError(f"{where}: it cannot depend on time.")
            self._known[guild, counts] = evaluator([node])
        return self._known[guild, counts]

    def _payoff(
        self, guild: int, own: np.ndarray, traits: list[np.ndarray], shares: list[np.ndarray], p: Values
    ) -> Any:
        values = {**p, **{inner_name(name, MUTANT): own[:, i] for i, name in enumerate(self.guilds[guild].traits)}}
        for g, each in enumerate(self.guilds):
            for k in range(shares[g].shape[1]):
                values[f"#{g}.{k}"] = shares[g][:, k]
                values |= {inner_name(name, k): traits[g][:, k, i] for i, name in enumerate(each.traits)}
        return np.broadcast_to(self._compute(guild, tuple(each.shape[1] for each in shares))(values)[0], len(own))


class _Replicator:
    precision, costly, unit = 1e-15, 0, "time unit"

    def __init__(self, model: PayoffModel, varied: Sequence[Address]) -> None:
        self.model, self.batch, self.notes = model, model.varying(varied), model.cautions()
        self.widths = [len(guild.traits) for guild in model.guilds]

    def residents(
        self,
        counts: Sequence[int],
        traits: np.ndarray,
        values: np.ndarray,
        near: tuple[Any, Sequence[int]] | None = None,
    ) -> "_Shares":
        start = np.ones(sum(counts))
        if near:
            start = near[0].abundance[0, list(near[1])] / [list(near[1]).count(parent) for parent in near[1]]
        found = _Shares(self, counts, traits, np.broadcast_to(values, (len(traits), values.shape[1])))
        found.settle(np.tile(start, (len(traits), 1)), warm=bool(near))
        return found


class _Shares:
    """Communities of one shape, with the shares at which all types that are left earn the same."""

    def __init__(self, problem: _Replicator, counts: Sequence[int], traits: np.ndarray, values: np.ndarray) -> None:
        self.problem, self.counts, self.flat, self.values = problem, list(counts), traits, values
        widths = problem.widths
        blocks = np.hsplit(traits, np.cumsum(np.multiply(counts, widths))[:-1])
        self.traits = [block.reshape(len(traits), *shape) for block, *shape in zip(blocks, counts, widths, strict=True)]
        self.owners = np.repeat(np.arange(len(counts)), counts)
        self._together = (self.owners[:, None] == self.owners) * 1.0
        self.abundance = np.ones((len(traits), len(self.owners)))
        self.attractor = np.full(len(traits), ATTRACTORS[0], dtype=object)

    def _payoff(self, guild: int, rows: np.ndarray, own: np.ndarray, shares: np.ndarray) -> np.ndarray:
        split = [shares[:, self.owners == g] for g in range(len(self.counts))]
        p = self.problem.batch(self.values[rows]).values
        return self.problem.model._payoff(guild, own, [each[rows] for each in self.traits], split, p)

    def _earnings(self, rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return each resident type's payoff, as (case, type)."""
        found = [
            self._payoff(g, np.repeat(rows, k), each[rows].reshape(len(rows) * k, -1), np.repeat(shares, k, axis=0))
            for g, (k, each) in enumerate(zip(self.counts, self.traits, strict=True))
        ]
        return np.hstack([each.reshape(len(rows), -1) for each in found])

    def _growth(self, rows: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        shares = amounts / (amounts @ self._together)
        earnings = self._earnings(rows, shares)
        return earnings - (shares * earnings) @ self._together

    def settle(self, amounts: np.ndarray, warm: bool = False) -> None:
        rows = np.arange(len(amounts))
        if max(self.counts) > 1:
            amounts = amounts / (amounts @ self._together)
            for steps in (0, 40, 400)[not warm :]:
                rows, amounts = self._solve(rows, self._drift(rows, amounts, steps), last=steps == 400)
                if not len(rows):
                    break
        everyone = np.arange(len(self.abundance))
        earnings = self._earnings(everyone, np.nan_to_num(self.abundance))
        self._mean = (self.abundance * earnings) @ self._together
        self.abundance[~np.isfinite(self._mean).all(axis=1)] = np.nan

    def _drift(self, rows: np.ndarray, shares: np.ndarray, steps: int) -> np.ndarray:
        """Follow the replicator equation roughly, with steps that move no share by more than a fifth."""
        for _ in range(steps):
            growth = self._growth(rows, shares)
            shares = shares * np.exp(0.2 * growth / (np.abs(growth).max(axis=1, keepdims=True) + 1e-300))
            shares /= shares @ self._together
        return shares

    def _slopes(self, rows: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        n = shares.shape[1]
        moved = (shares[:, None] + 1e-5 * np.vstack([np.zeros(n), np.eye(n)])).reshape(-1, n)
        growth = self._growth(np.repeat(rows, n + 1), moved).reshape(len(rows), n + 1, n)
        return growth[:, 0], (growth[:, 1:] - growth[:, :1]).transpose(0, 2, 1) / 1e-5

    def _solve(self, rows: np.ndarray, start: np.ndarray, last: bool) -> tuple[np.ndarray, np.ndarray]:
        """Keep the stable rest points that Newton's method finds, and return the rows and starts that are left."""
        shares, n = start.copy(), start.shape[1]
        for _ in range(25):
            growth, slopes = self._slopes(rows, shares)
            live, size = shares > 0, np.abs(slopes).max(axis=(1, 2), keepdims=True) + 1e-300
            matrix = np.where(live[:, :, None] & live[:, None, :], slopes / size - self._together, np.eye(n))
            step = -(np.linalg.pinv(np.nan_to_num(matrix)) @ np.where(live, growth, 0)[:, :, None] / size)[:, :, 0]
            room = np.where(step < 0, shares / -step, np.inf)
            shares = shares + step * np.minimum(room.min(axis=1, keepdims=True), 1)
            shares = np.where(shares < 1e-13, 0, shares)
            shares /= shares @ self._together
            if not np.any(np.abs(step) > 1e-11):
                break
        growth, slopes = self._slopes(rows, shares)
        scale = np.abs(slopes).max(axis=(1, 2)) + np.abs(growth).max(axis=1)
        flow = np.nan_to_num(shares[:, :, None] * slopes + growth[:, :, None] * np.eye(n))
        resting = np.abs(shares * growth).max(axis=1) <= 1e-8 * scale
        stable = (
            resting & (np.linalg.eigvals(flow).real.max(axis=1) <= 1e-4 * scale) & (growth.max(axis=1) <= 1e-8 * scale)
        )
        done = stable | last
        self.abundance[rows[done]] = np.where(resting[:, None], shares, np.nan)[done]
        self.attractor[rows[done & ~stable]] = ATTRACTORS[3]
        return rows[~done], start[~done]

    def fitness(self, guild: int, rows: np.ndarray, mutants: np.ndarray) -> np.ndarray:
        found, mean = np.empty(len(rows)), self._mean[:, sum(self.counts[:guild])]
        for first in range(0, len(rows), 100_000):
            part = slice(first, first + 100_000)
            found[part] = self._payoff(guild, rows[part], mutants[part], self.abundance[rows[part]]) - mean[rows[part]]
        return np.where((self.abundance[rows] > 0).all(axis=1), found, np.nan)

    def rivals(self) -> np.ndarray:
        found, n = np.zeros(len(self.abundance), dtype=bool), self.abundance.shape[1]
        for favoured in range(n if max(self.counts) > 1 else 0):
            other = _Shares(self.problem, self.counts, self.flat, self.values)
            other.settle(np.tile(1 + 20 * np.eye(n)[favoured], (len(found), 1)))
            found |= (other.abundance > 0).all(axis=1) & (np.abs(other.abundance - self.abundance).max(axis=1) > 0.01)
        return found

    def observed(self) -> Mapping[str, np.ndarray]:
        shares = [self.abundance[:, self.owners == g] for g in range(len(self.counts))]
        return self.problem.model.observe(
            self.traits, shares, self._mean[:, [0, *itertools.accumulate(self.counts[:-1])]]
        )
