"""The equations of a steady state of some members, their slopes, and the growth rates of disturbances.

The unknowns are the states of the environment, the birth rate of each lineage (a member's state at birth), the sums
that act on anything, and the splines of the window sums as each member feels them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ecotone.engines.structured.lives import RTOL, Integrator, Member, Totals
from ecotone.engines.structured.program import Program
from ecotone.engines.structured.renewal import Renewal, offspring, radius
from ecotone.engines.structured.response import Responder, Response
from ecotone.engines.structured.windows import Splines
from ecotone.model.spectra import fastest_first

_ENDED, _KEPT_RATES = 1, 16


class Layout:
    """Where each unknown lies, for members of some populations. One serves one thread."""

    def __init__(self, program: Program, splines: Splines | None, populations: Sequence[int]) -> None:
        self.program, self.integrator = program, Integrator(program, splines)
        self.count = count = len(program.biology.environment)
        edges = count + np.cumsum([0, *(len(program.populations[k].births) for k in populations)])
        self.births = [np.arange(*edges[k : k + 2]) for k in range(len(populations))]
        self.fed = edges[-1] + np.arange(len(program.fed))
        size, first = int(np.prod(self.integrator.shape)), edges[-1] + len(self.fed)
        self.blocks = first + np.arange(len(populations) * size).reshape(len(populations), *self.integrator.shape)
        self.n, self.scalars = int(first + self.blocks.size), int(first)
        self.known = np.array(
            [*range(count), *(count + place for place in program.fed)], dtype=int
        )  # of the surroundings
        self.places = np.append(np.arange(count), self.fed)  # of those, among the unknowns
        felt = self.places[np.searchsorted(self.known, program.felt)]
        self.felt = [np.append(felt, block) for block in self.blocks]
        self.vanishing = np.zeros(self.n, dtype=bool)
        self.vanishing[:count], self.vanishing[count : edges[-1]] = program.vanishing, True
        self.groups = np.arange(self.n)  # unknowns that share a size
        self.groups[self.blocks] = self.blocks[:, :, :1]

    @cached_property
    def responder(self) -> Responder:
        return Responder(self.integrator)

    def sizes(self, states: np.ndarray) -> np.ndarray:
        """Return the size of each unknown among some states. A window sum has that of its peak."""
        sizes = np.abs(states).reshape(-1, self.n).max(axis=0)
        sizes[self.blocks] = sizes[self.blocks].max(axis=2, keepdims=True, initial=0)
        return sizes


@dataclass
class _Lineages:
    """The lives of a member at one state of the unknowns."""

    totals: Totals
    integrals: np.ndarray  # (lineage, integral)
    slopes: np.ndarray  # (lineage, integral, single number that is felt)
    responses: dict[float, list[Response]]  # by fineness


class Balance:
    """`rate` is a typical rate of change, and `scales` are typical states of the environment."""

    def __init__(self, layout: Layout, members: Sequence[Member], rate: float, numerics: str = "") -> None:
        """Other `numerics` show what the usual ones do.

        "coarse" has half the intervals of size and a wider tolerance, and "full" approximates no window.
        """
        self.layout, self.program, self.members, self.rate = layout, layout.program, members, rate
        self.start = np.array([members[0].values[each.name] for each in self.program.biology.environment])
        self._coarse, self._full = numerics == "coarse", numerics == "full"
        self._rtol = RTOL * (30 if self._coarse else 1)
        self._latest: tuple[bytes, list[_Lineages]] = (b"", [])

    def kernels(self, member: Member) -> list[np.ndarray]:
        splines = self.layout.integrator.splines
        windows = [each.window.in_full if self._full else each.window for each in self.program.biology.window_sums]
        found = [splines.kernel_matrix(each, member.values) for each in windows if splines]
        return [splines.smoothing @ each @ splines.smoothing.T for each in found] if self._coarse and splines else found

    @cached_property
    def _kernels(self) -> list[list[np.ndarray]]:
        return [self.kernels(each) for each in self.members]

    def surroundings(self, state: np.ndarray) -> np.ndarray:
        found = np.zeros(len(self.program.surroundings))
        found[self.layout.known] = state[self.layout.places]
        return found

    def constants(self, state: np.ndarray, k: int = 0) -> np.ndarray:
        return np.append(self.surroundings(state), self.members[k].constants[len(self.program.surroundings) :])

    def present(self, state: np.ndarray) -> list[int]:
        return [k for k, own in enumerate(self.layout.births) if state[own].any()]

    def lives(self, state: np.ndarray, k: int, **options: Any) -> Totals:
        """Return the lives of one member."""
        felt = state[self.layout.blocks[k]]
        return self.layout.integrator.lives(
            [self.members[k]], self.surroundings(state), felt, rtol=self._rtol, **options
        )

    def renewal(self, state: np.ndarray, k: int) -> Renewal:
        return Renewal(self.layout.integrator, self.members[k], self.surroundings(state), state[self.layout.blocks[k]])

    def reproduction(self, totals: Totals, k: int) -> np.ndarray:
        return offspring(self.program, totals, len(self.layout.births[k]))[0]

    def integrals(self, totals: Totals) -> np.ndarray:
        """Return (life, integral): offspring, sums and moments. They are NaN for a life that was not followed out."""
        d, windows = self.program.d, totals.moments.shape[1]
        found = np.hstack(
            [totals.values[:, d + 1 : self.program.width - windows], totals.moments.reshape(len(totals.values), -1)]
        )
        found[(totals.status != _ENDED) & (totals.values[:, d] > -20)] = np.nan
        return found

    def _contribution(self, k: int, integrals: np.ndarray) -> np.ndarray:
        """Turn integrals of a member, with any further axis, into what they add to each unknown."""
        layout, program = self.layout, self.program
        found = np.zeros((layout.n, *integrals.shape[1:]), dtype=integrals.dtype)
        found[layout.births[k]] = integrals[: len(layout.births[k])]
        found[layout.fed] = integrals[program.births + np.array(program.fed, dtype=int)]
        first, size = program.births + len(program.biology.sums), layout.integrator.shape[1]
        for w, each in enumerate(program.biology.window_sums):
            moments = integrals[first + w * size : first + (w + 1) * size]
            for j, block in enumerate(layout.blocks[:, w]):
                found[block] = (self._kernels[j][w] if each.over_targets else self._kernels[k][w].T) @ moments
        return found

    def _made(self, state: np.ndarray, integrals: dict[int, np.ndarray]) -> np.ndarray:
        made = (self._contribution(k, state[self.layout.births[k]] @ each) for k, each in integrals.items())
        return sum(made, np.zeros(self.layout.n))

    def residual(self, state: np.ndarray, prepared: bool = False) -> np.ndarray:
        """A birth rate's equation is that rate times the logarithm of its renewal, which is nearly linear.

        With `prepared`, the lives that the Jacobian there needs are followed in the same go.
        """
        known = self._lineages(state) if prepared or self._latest[0] == state.tobytes() else None
        integrals = {
            k: known[k].integrals if known else self.integrals(self.lives(state, k)) for k in self.present(state)
        }
        made = self._made(state, integrals)
        found = self.rate * (made - state)
        for own in (self.layout.births[k] for k in integrals):
            found[own] = self.rate * state[own] * np.log(np.where(made[own] > 0, made[own], np.nan) / state[own])
        found[: self.layout.count] = self.layout.responder.environment(self.constants(state))[0]
        return found

    def _lineages(self, state: np.ndarray) -> list[_Lineages]:
        if self._latest[0] != (key := state.tobytes()):
            self._latest = key, [self._differenced(state, k) for k in range(len(self.members))]
        return self._latest[1]

    def _differenced(self, state: np.ndarray, k: int) -> _Lineages:
        """Follow a member's lives, and beside them those with each single number that it feels moved a little."""
        layout, base = self.layout, self.surroundings(state)
        births, felt = len(layout.births[k]), self.program.felt if state[layout.births[k]].any() else []
        floor = 0.02 * np.abs(np.append(self.start, np.zeros(len(base) - layout.count)))[felt]
        steps = 2e-5 * np.maximum(np.abs(base[felt]), floor)
        steps[steps == 0] = 1e-9 * np.abs(state).max()
        for turn in range(4):
            central, moved = np.abs(base[felt]) > steps, np.tile(base, (1 + 2 * len(felt), 1))
            moved[1 + np.arange(len(felt)), felt] += steps
            moved[1 + len(felt) + np.arange(len(felt)), felt] += np.where(central, -steps, 2 * steps)
            members, windows = [self.members[k]] * len(moved), state[layout.blocks[k]]
            totals = layout.integrator.lives(members, moved, windows, paths=births, rtol=self._rtol)
            found = self.integrals(totals).reshape(len(moved), births, -1).transpose(1, 2, 0)
            here, one, other = found[..., :1], found[..., 1 : 1 + len(felt)], found[..., 1 + len(felt) :]
            born = found[:, :births].sum(axis=(0, 1))
            steep = ~(np.abs(born[1:] / born[0] - 1).reshape(2, -1) < 0.01).all(axis=0)  # as where growth nearly stalls
            if not (born[0] > 0 and steep.any()) or turn == 3:
                break
            steps = np.where(steep, steps / 100, steps)
        slopes = np.where(central, one - other, 4 * one - other - 3 * here) / (2 * steps)
        return _Lineages(totals, here[..., 0], slopes, {})

    def _responses(self, state: np.ndarray, k: int, fineness: float = 1) -> list[Response]:
        """Return the response of each lineage, set right so that it has the exact slopes when nothing moves."""
        own = self._lineages(state)[k]
        if fineness not in own.responses:
            given = (self.members[k], self.constants(state, k), state[self.layout.blocks[k]])
            own.responses[fineness], exact = [], [*range(own.slopes.shape[2]), -1]
            for path, integrals, slopes in zip(own.totals.paths, own.integrals, own.slopes, strict=True):
                found = self.layout.responder.response(*given, path, fineness)
                part = replace(found, b=found.b[:, exact], d=found.d[:, exact])
                found.d[:, exact] += np.column_stack([slopes, integrals]) - part.at(0.0)
                own.responses[fineness].append(found)
        return own.responses[fineness]

    def _through(self, state: np.ndarray, k: int, changes: Sequence[np.ndarray]) -> np.ndarray:
        """Return how a member's contributions change with the unknowns, from the `changes` of each lineage."""
        found = np.zeros((self.layout.n, self.layout.n), dtype=changes[0].dtype)
        for place, change in zip(self.layout.births[k], changes, strict=True):
            made = self._contribution(k, change)
            found[:, self.layout.felt[k]] += state[place] * made[:, :-1]
            found[:, place] += made[:, -1]
        return found

    def _with_environment(self, state: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        matrix[: self.layout.count] = 0
        slopes = self.layout.responder.environment(self.constants(state))[1]
        matrix[: self.layout.count, self.layout.places] = slopes[:, self.layout.known]
        return matrix

    def _defined(self, state: np.ndarray) -> bool:
        lineages = self._lineages(state)
        return all(
            np.isfinite(lineages[k].slopes).all() and np.isfinite(lineages[k].integrals).all()
            for k in self.present(state)
        )

    def jacobian(self, state: np.ndarray, rate: complex = 0.0) -> np.ndarray:
        """Return the slopes of the residual or, for a `rate`, the matrix that is singular if disturbances have it."""
        layout, lineages, present = self.layout, self._lineages(state), self.present(state)
        if not self._defined(state):
            return np.full((layout.n, layout.n), np.nan)
        matrix = -np.eye(layout.n, dtype=type(rate))
        for k in present:
            if rate or layout.blocks.size:
                changes = [each.at(rate) for each in self._responses(state, k)]
            else:
                changes = list(np.concatenate([lineages[k].slopes, lineages[k].integrals[:, :, None]], axis=2))
            matrix += self._through(state, k, changes)
        made = self._made(state, {k: lineages[k].integrals for k in present})
        for k, own in enumerate(layout.births):
            if k in present:
                renewed = made[own] / state[own]
                matrix[own, own] += 1
                matrix[own] /= renewed[:, None]
                matrix[own, own] += np.log(renewed) - 1
            else:
                matrix[:, own] = self._contribution(k, np.nan_to_num(lineages[k].integrals.T).clip(-1e100, 1e100))
                matrix[np.ix_(own, own)] = self._invading(lineages[k].totals, k)
        matrix = self._with_environment(state, self.rate * matrix)
        matrix[np.arange(layout.count), np.arange(layout.count)] -= rate
        return matrix

    def _invading(self, totals: Totals, k: int) -> np.ndarray:
        """Return a matrix whose leading eigenvalue is the logarithm of R0, with the composition of newborns."""
        matrix = self.reproduction(totals, k)
        number = max(float(radius(matrix)), 1e-30)
        return matrix / number + (np.log(number) - float(radius(matrix)) / number) * np.eye(len(matrix))

    def spectrum(self, state: np.ndarray, fineness: float = 1) -> np.ndarray:
        """Return the leading growth rates of disturbances, among them that of each absent member."""
        layout, present = self.layout, self.present(state)
        if not self._defined(state):
            return np.full(1, np.nan, dtype=complex)
        count, responses = layout.count, {k: self._responses(state, k, fineness) for k in present}
        size = count + sum(len(each.a) for own in responses.values() for each in own)
        moving, driven, made, first = (
            np.zeros((size, size)),
            np.zeros((size, layout.n)),
            np.zeros((layout.n, size)),
            count,
        )
        direct = np.eye(layout.n) - sum(
            self._through(state, k, [each.d for each in own]) for k, own in responses.items()
        )
        for k, own in responses.items():
            for place, each in zip(layout.births[k], own, strict=True):
                rows = slice(first, first := first + len(each.a))
                moving[rows, rows], made[:, rows] = each.a, state[place] * self._contribution(k, each.c)
                driven[rows, layout.felt[k]], driven[rows, place] = each.b[:, :-1], each.b[:, -1] / state[place]
        driven[:count], made[:count, :count] = self._with_environment(state, np.zeros((count, layout.n))), np.eye(count)
        try:
            rates = np.linalg.eigvals(moving + driven @ np.linalg.solve(direct, made))
        except np.linalg.LinAlgError:
            return np.full(1, np.nan, dtype=complex)
        # Disturbances that die as fast as the oldest individuals form a continuum, which a mesh only samples.
        dying = min((self._lineages(state)[k].totals.mortality[0] for k in present), default=np.inf)
        rates = rates[rates.real >= min(-0.85 * dying, rates.real.max(initial=-np.inf))]
        absent = [self.renewal(state, k).growth_rate() for k in range(len(self.members)) if k not in present]
        rates = fastest_first(np.append(rates, absent))
        kept = max(_KEPT_RATES, int(np.sum(rates.real > 0)) + 4)
        return rates[: kept + (len(rates) > kept and rates[kept - 1].imag > 0)]
