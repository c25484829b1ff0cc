"""Bring the residents of an equation model to their attractor, and let mutants grow on it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.evolving import ABUNDANCE, EvolvingModel
from ecotone.engines.mutants import Mutant, dominant
from ecotone.model.base import Address, Batch
from ecotone.model.capabilities import ATTRACTORS, STATISTICS, Outcome, Plan
from ecotone.model.expressions import evaluate
from ecotone.model.typed import inner_name
from ecotone.solving.family import Family
from ecotone.solving.roots import solve_from

EQUILIBRIUM, SEASONAL, FLUCTUATING, UNSTABLE, NONE = ATTRACTORS
_MEAN, _SD = STATISTICS.index("mean"), STATISTICS.index("sd")
_ROUNDS = 4  # of runs, each four times as long as the last
_AT_ONCE = 2_000_000  # numbers


class EquationInvasion:
    allows_absence = True  # of a guild, whose count is then 0

    def __init__(self, model: EvolvingModel, varied: Sequence[Address], ranges: Any) -> None:
        self.model, self.varied, self.ranges = model, list(varied), np.reshape(ranges, (len(varied), 2))
        self._shapes: dict[tuple[int, ...], Community] = {}
        program = model._program
        if len(program.variables) > len(model.states):
            raise InputError(f"{model.about.name}: its events change parameters, so its residents have no attractor.")
        self.costly = 2 if model._unsteady() else int(bool(model.period))
        self.unit = "period" if model.period else "step" if model.discrete else model.about.time_unit or "time unit"
        self.notes: Sequence[str] = ["Noise is left out of the residents' attractor and of fitness."] * model.random

    @property
    def precision(self) -> float:
        return (1e-15, 1e-10, 1e-8)[self.costly]

    def residents(
        self,
        counts: Sequence[int],
        traits: np.ndarray,
        values: np.ndarray,
        near: tuple[Any, Sequence[int]] | None = None,
    ) -> "Settled":
        if (key := tuple(counts)) not in self._shapes:
            self._shapes[key] = Community(self, key)
        shape = self._shapes[key]
        found = Settled(shape, np.hstack([traits, np.broadcast_to(values, (len(traits), values.shape[1]))]))
        found.settle(near and shape.inherited(*near))
        if np.any((found.attractor == FLUCTUATING) & (found.abundance > 0).all(axis=1)):
            self.costly = 2
        return found


class Community:
    """The model of some numbers of types. Its inputs are each type's traits, and then the varied ones."""

    def __init__(self, problem: EquationInvasion, counts: tuple[int, ...]) -> None:
        parent = problem.model
        self.parent, self.counts = parent, counts
        self.model = model = parent.residents_model(counts)
        self.types = [(g, k) for g, count in enumerate(counts) for k in range(count)]
        bounds = {inner_name(name, k): span for g, k in self.types for name, span in parent.guilds[g].traits.items()}
        if bad := [each.key for each in problem.varied if each.quantity.name not in model._inputs]:
            raise InputError(f"{bad[0]} is the start of a type, which cannot be varied while traits evolve.")
        self.inputs = [*(Address(model.parameters[name]) for name in bounds), *problem.varied]
        self.batch, self.delayed = model.varying(self.inputs), bool(parent._program.delayed)
        unsteady = parent._unsteady() or model._unsteady()
        self.family = None if unsteady else Family(model, self.inputs, [*bounds.values(), *problem.ranges])
        places = {name: place for place, name in enumerate(model.states)}
        self.members = [[places[inner_name(name, k)] for name in parent.guilds[g].states] for g, k in self.types]
        self.counted = [list(model.recorded).index(f"{ABUNDANCE}{g}.{k}") for g, k in self.types]

    def mutant(self, guild: int) -> Mutant:
        if (key := ("mutant", self.counts, guild)) not in self.parent._built:
            self.parent._built[key] = Mutant(self.parent, self.counts, guild)
        return self.parent._built[key]

    def inherited(self, earlier: "Settled", parents: Sequence[int]) -> np.ndarray:
        """Return a state like an earlier one, in which each type's descendants share its numbers."""
        old, state = earlier.shape, np.empty(len(self.model.states))
        known = dict(zip(old.model.states, earlier.state[0], strict=True))
        state[:] = [known.get(name, 0.0) for name in self.model.states]
        for members, parent in zip(self.members, parents, strict=True):
            state[members] = earlier.state[0, old.members[parent]] / list(parents).count(parent)
        return state

    def absent(self, states: np.ndarray) -> np.ndarray:
        """Return (community, type): whether all its states are zero."""
        found = [~states[:, members].any(axis=1) for members in self.members]
        return np.array(found, dtype=bool).reshape(-1, len(states)).T

    def periods(self, batch: Batch) -> np.ndarray:
        """Return the length of the seasons, or 1."""
        period = self.model.period
        return np.broadcast_to(evaluate([period], batch.values)[0] if period else 1.0, batch.size)


def _starting(model: Any, batch: Batch, states: np.ndarray) -> Batch:
    return replace(batch, values={**batch.values, **dict(zip(model.states, states.T, strict=True))})


class Settled:
    """Communities of one shape, each on its attractor. `state` is a point on it, at the start of a period."""

    def __init__(self, shape: Community, inputs: np.ndarray) -> None:
        self.shape, self.inputs, model, count = shape, inputs, shape.model, len(inputs)
        self.state, self.means = (
            np.full((count, len(model.states)), np.nan),
            np.full((count, len(model.recorded)), np.nan),
        )
        self.attractor = np.full(count, NONE, dtype=object)
        self.drifting = np.zeros(count, dtype=bool)  # its means still changed when it was left
        self.burn_in, self.window = np.zeros(count), np.ones(count)  # of a mutant's run, if the residents fluctuate

    @property
    def abundance(self) -> np.ndarray:
        return self.means[:, self.shape.counted]

    def settle(self, near: np.ndarray | None = None, starts: np.ndarray | None = None) -> None:
        shape, rows = self.shape, np.arange(len(self.inputs))
        if near is not None and shape.family:
            rows = rows[~self._solve(rows, np.tile(near, (len(rows), 1)), None)]
        if not len(rows):
            return
        batch = shape.batch(self.inputs[rows])
        batch = batch if starts is None else _starting(shape.model, batch, starts[rows])
        period = shape.periods(batch)
        lengths = np.ceil(shape.model.about.until / period)
        span = period * (lengths.clip(20, 60) if shape.model.period else lengths)
        since, memory = np.zeros(len(rows)), None
        before = np.full((len(rows), len(shape.types)), np.inf)
        for turn in range(_ROUNDS):
            outcome = self._run(batch, since, span, memory)
            means, since, memory = outcome.summary[:, _MEAN], since + span, np.asarray(outcome.memory)
            now = means[:, shape.counted]
            done = self._judge(rows, outcome, before, last=turn == _ROUNDS - 1 or (turn > 0) * outcome.steps > 5000)
            self._size_windows(rows[done], since[done], span[done], outcome.steps[done], period[done])
            if done.all():
                return
            left = np.flatnonzero(~done)
            rows, batch, since, period, before = rows[left], batch.take(left), since[left], period[left], now[left]
            span, memory = (2 if shape.model.period else 4) * span[left], memory[left]
            if turn == 0 and shape.family:  # a start may lie on an unstable equilibrium
                memory[:, : self.state.shape[1]] *= 1 + 1e-3 * np.cos(np.arange(self.state.shape[1])) * (
                    not len(shape.family.laws)
                )

    def _run(self, batch: Batch, since: np.ndarray, span: np.ndarray, memory: np.ndarray | None) -> Outcome:
        model, period = self.shape.model, self.shape.periods(batch)
        tail = period * np.ceil(span / period / 4) if model.period or model.discrete else span / 4
        longest = float(period.min()) / 12 if model.period else None
        plan = Plan(since, since + span, tuple(model.recorded), tail_from=since + span - tail, max_step=longest)
        return model.run(batch, replace(plan, rtol=1e-8, most_steps=3e5, remember=True, resume=memory))

    def _judge(self, rows: np.ndarray, outcome: Outcome, before: np.ndarray, last: Any) -> np.ndarray:
        """Take what a round of runs has shown, and return which of them need no more."""
        shape, means = self.shape, outcome.summary[:, _MEAN]
        now, failed, n = means[:, shape.counted], outcome.status != 0, self.state.shape[1]
        dead = shape.absent(outcome.state)
        fading = dead | (now < 0.7 * before) | (now < 1e-30)
        done = failed.copy()
        if shape.family:
            guess = outcome.state if shape.model.period else np.where(outcome.state == 0, 0, means[:, :n])
            done[~failed] = self._solve(rows[~failed], guess[~failed], fading[~failed])
        steady = np.all(np.abs(now - before) <= 1e-6 * now, axis=1) & (shape.family is None)
        steady &= bool(shape.types) | last  # without types, nothing shows how far the rest has settled
        gone = dead | (np.isfinite(before) & (now < 1e-3 * before)) | (last & fading.T & np.isfinite(before.T)).T
        over = ~done & (last | steady | gone.any(axis=1))
        swinging = (outcome.summary[:, _SD, :n] > 1e-7 * np.abs(means[:, :n])).any(axis=1)
        self.state[rows[over]], self.means[rows[over]] = outcome.state[over], means[over]
        self.means[rows[over, None], shape.counted] *= ~gone[over]
        still = UNSTABLE if shape.family and not shape.model.period else FLUCTUATING
        kinds = np.where(steady & bool(shape.model.period), SEASONAL, np.where(swinging, FLUCTUATING, still))
        self.attractor[rows[over]] = kinds[over]
        self.drifting[rows[over]] = ~np.all(np.abs(now - before) <= 0.1 * now, axis=1)[over]
        return done | over

    def _solve(self, rows: np.ndarray, guess: np.ndarray, fading: np.ndarray | None) -> np.ndarray:
        """Look for a stable steady state near each guess. Only a type that is `fading` may be absent from it."""
        shape, family, inputs = self.shape, self.shape.family, self.inputs[rows]
        assert family is not None
        if not len(rows):
            return np.zeros(0, dtype=bool)
        first = self._without_dying(guess, inputs) if fading is not None and family.problem.costly else guess
        states = solve_from(family, first, inputs, shed=fading is not None)
        absent = shape.absent(states)
        found = np.isfinite(states).all(axis=1) & ~(absent if fading is None else absent & ~fading).any(axis=1)
        found[found] = self._is_stable(states[found], inputs[found], guess[found] == 0) if found.any() else []
        if found.any():
            self.state[rows[found]] = states[found]
            self.means[rows[found]] = family.problem.summary(states[found], inputs[found])[:, 0]
            self.attractor[rows[found]] = SEASONAL if shape.model.period else EQUILIBRIUM
        return found

    def _without_dying(self, states: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Take out each type that has all but gone and still falls. Newton's method would shed one state at a time."""
        shape, family, found = self.shape, self.shape.family, states.copy()
        assert family is not None
        starts, changes = shape.batch(inputs).columns(shape.model.states.values()), family.residual(states, inputs)
        for members in shape.members:
            start, now, change = (each[:, members].sum(axis=1) for each in (starts, states, changes))
            found[np.ix_((now < 1e-3 * start) & (change < -0.05 * now), members)] = 0
        return found

    def _is_stable(self, states: np.ndarray, inputs: np.ndarray, extinct: np.ndarray) -> np.ndarray:
        family = self.shape.family
        assert family is not None
        if self.shape.delayed:
            growth = np.array(
                [family.spectrum(*pair).real.max(initial=-1) for pair in zip(states, inputs, strict=True)]
            )
            return growth < 1e-9 * family.rate
        slopes = family.jacobian(states, inputs)
        lost = extinct & family.problem.mortal  # for good, so they cannot invade
        slopes = np.where(lost[:, :, None] | lost[:, None, :], -np.eye(family.n), slopes)
        growth = dominant(slopes + family.discrete * np.eye(family.n), family.discrete)
        return growth < (1e-6 if family.problem.costly else 1e-9 * family.rate)

    def _size_windows(
        self, rows: np.ndarray, end: np.ndarray, span: np.ndarray, steps: np.ndarray, period: np.ndarray
    ) -> None:
        """A window holds some tens of cycles. With delays, a mutant's run must also make the residents' past again."""
        model = self.shape.model
        if model.period:
            self.window[rows] = period * np.where(self.attractor[rows] == SEASONAL, 24, 96)
        else:
            self.window[rows] = 8000 if model.discrete else span * np.minimum(1500 / np.maximum(steps, 1), 2)
        if self.shape.delayed or not (model.period or self.shape.family):
            self.burn_in[rows] = np.where(self.attractor[rows] == SEASONAL, end - span, end)

    def fitness(self, guild: int, rows: np.ndarray, mutants: np.ndarray) -> np.ndarray:
        shape, mutant, found = self.shape, self.shape.mutant(guild), np.full(len(rows), np.nan)
        viable, kinds = (self.abundance[rows] > 0).all(axis=1), self.attractor[rows]
        resting, periodic = np.isin(kinds, [EQUILIBRIUM, UNSTABLE]), (kinds == SEASONAL) & (shape.family is not None)
        size = max(1, _AT_ONCE // (len(mutant.states) * (len(mutant.states) + self.state.shape[1] + 20)))
        for method, chosen in (
            (self._resting, resting),
            (self._periodic, periodic),
            (self._averaged, ~resting & ~periodic),
        ):
            picked = np.flatnonzero(chosen & viable)
            for part in (picked[first : first + size] for first in range(0, len(picked), size)):
                found[part] = method(mutant, rows[part], mutants[part])
        return found

    def _resting(self, mutant: Mutant, rows: np.ndarray, traits: np.ndarray) -> np.ndarray:
        batch = _starting(self.shape.model, self.shape.batch(self.inputs[rows]), self.state[rows])
        return mutant.at_equilibrium({**batch.values, **dict(zip(mutant.traits, traits.T, strict=True))}, len(rows))

    def _joint(self, mutant: Mutant, rows: np.ndarray, given: np.ndarray, shares: np.ndarray) -> tuple[Any, Batch]:
        """`given` has the mutant's traits, and then the start and the length of the window."""
        model = self.shape.parent.inheriting(mutant.beside_residents, self.shape.counts)
        own = [Address(each) for each in list(model.parameters.values())[-given.shape[1] :]]
        batch = model.varying([*self.shape.inputs, *own])(np.hstack([self.inputs[rows], given]))
        states, n = batch.columns(model.states.values()), self.state.shape[1]
        states[:, :n] = np.where(self.burn_in[rows, None] > 0, states[:, :n], self.state[rows])
        states[:, n:-2] = shares
        return model, _starting(model, batch, states)

    def _finals(self, model: Any, batch: Batch, until: np.ndarray, goes_on: bool, rtol: float) -> np.ndarray:
        longest = float(self.shape.periods(batch).min() / 12 if model.period else until.min() / 50)
        plan = Plan(0.0, until, (), rtol=rtol, solver="explicit", most_steps=1e6, max_step=longest)
        outcome = model._solve(replace(model._system(batch, plan), resumed=goes_on), plan)
        return np.where(outcome.status[:, None] == 0, outcome.state, np.nan)

    def _periodic(self, mutant: Mutant, rows: np.ndarray, traits: np.ndarray) -> np.ndarray:
        """Follow a mutant in each of its states through one period, for the matrix that moves it on."""
        n, given = len(mutant.states), np.column_stack([traits, np.tile([-2.0, 1.0], (len(rows), 1))])
        model, batch = self._joint(
            mutant, np.repeat(rows, n), np.repeat(given, n, axis=0), np.tile(np.eye(n), (len(rows), 1))
        )
        ends = self._finals(model, batch, self.shape.periods(batch), True, 1e-11).reshape(len(rows), n, -1)
        largest = ends[:, :, -2].max(axis=1)
        return (
            dominant(ends[:, :, -2 - n : -2] * np.exp(ends[:, :, -2] - largest[:, None])[:, :, None], True)
            + largest
            - 1
        )

    def _averaged(self, mutant: Mutant, rows: np.ndarray, traits: np.ndarray) -> np.ndarray:
        first, window, n = self.burn_in[rows], self.window[rows], len(mutant.states)
        model, batch = self._joint(mutant, rows, np.column_stack([traits, first, window]), np.full(n, 1 / n))
        ends = self._finals(model, batch, first + window, not first.any(), 1e-9)
        return (ends[:, -1] - 1) * self.shape.periods(batch)

    def rivals(self) -> np.ndarray:
        shape, tries = self.shape, 7
        if shape.delayed and shape.model.period:  # another start would not fit the past that the model declares
            return np.zeros(len(self.inputs), dtype=bool)
        factors = 10 ** np.random.default_rng(0).uniform(-2.5, 1, (tries, self.state.shape[1]))
        factors[0], factors[1] = 0.003, 10
        sizes = np.maximum(
            np.abs(self.means[:, : self.state.shape[1]]), shape.batch(self.inputs).columns(shape.model.states.values())
        )
        others = Settled(shape, np.repeat(self.inputs, tries, axis=0))
        others.settle(starts=np.nan_to_num(sizes[:, None] * factors).reshape(len(others.inputs), -1))
        mine, theirs = self.abundance[:, None], others.abundance.reshape(len(self.inputs), tries, -1)
        theirs = np.where(others.drifting.reshape(-1, tries, 1), 0, theirs)
        return np.any((theirs > 0).all(axis=2) & (np.abs(theirs - mine) > 0.1 * (theirs + mine)).any(axis=2), axis=1)

    def observed(self) -> Mapping[str, np.ndarray]:
        found: dict[str, np.ndarray] = {}
        for name, column in zip(self.shape.model.recorded, self.means.T, strict=True):
            if plain := name.partition("#")[0]:
                found[plain] = found.get(plain, 0) + column
        return found
