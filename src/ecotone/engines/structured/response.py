"""How what a lineage contributes responds to small changes of its birth rate and of what it feels.

Disturbances of the states and of log survival, weighted by survival, are carried along age. Radau collocation on
elements that end at each event turns that into a linear system in time. It damps what it cannot resolve, so it makes
no instabilities of its own. An event adds the shift of its age, and the jump that this causes. All who are older than
the last element form one class, without which a root that decays nearly as fast as they die would be out of place.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ecotone.engines.structured.lives import Integrator, Member, Path

_ORDER, _MOST_ELEMENTS, _MOST_UNKNOWNS = 4, 48, 640  # the last for a population, since eigenvalues cost its cube


def _radau(order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the nodes in (0, 1], their weights, and the matrix from values less that at 0 to slopes."""
    nodes = np.append((np.polynomial.legendre.legroots([0] * (order - 1) + [-1, 1])[:-1] + 1) / 2, 1)
    powers = np.arange(1, order + 1)
    integrate = nodes[:, None] ** powers / powers @ np.linalg.inv(nodes[:, None] ** (powers - 1))
    return nodes, integrate[-1], np.linalg.inv(integrate)


_NODES, _WEIGHTS, _SLOPES = _radau(_ORDER)


@dataclass(frozen=True)
class Response:
    """w' = a w + b u, and the integrals change by c w + d u.

    u is the change of what is felt, and last the relative change of the birth rate.
    """

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray

    def at(self, rate: complex) -> np.ndarray:
        """Return the change of the integrals for inputs that vary as exp(rate*t)."""
        return self.c @ np.linalg.solve(rate * np.eye(len(self.a)) - self.a, self.b) + self.d


class Responder:
    """One serves one thread."""

    def __init__(self, integrator: Integrator) -> None:
        from ecotone.engines.lanes.kernels import Caller

        self.program = program = integrator.program
        self._integrator = integrator
        self.splines, self.windows = integrator.splines, integrator.shape[0]
        (variables, constants, _), (kernel, self._job) = program.rows, program.slopes
        count = len(program.biology.environment)
        rows = max(program.width * (1 + len(program.inputs)), count * (1 + len(program.surroundings)))
        self._call = Caller(kernel, (variables, constants, rows, 0), np.empty(0, dtype=np.int64))
        first = program.d + 1 + program.births
        windows = range(program.width - self.windows, program.width)
        self._counted = [*range(program.d + 1, first), *(first + place for place in program.fed), *windows]

    def environment(self, constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rates of the environment, and their slopes by its states and by the sums."""
        count, inputs = len(self.program.biology.environment), len(self.program.surroundings)
        found = self._call(self._job[0, "environment"], 0.0, np.zeros((1, self.program.rows[0])), constants[None])[0]
        return found[:count], found[count : count * (1 + inputs)].reshape(inputs, count).T

    def _effort(self, path: Path) -> np.ndarray:
        """Return how many elements the life needs up to each point, as far as anything of it matters."""
        d, integrals = self.program.d, path.values[:, self._counted]
        left = np.nan_to_num(np.abs(1 - integrals / integrals[-1])).max(axis=1)
        left = np.maximum.accumulate(left[::-1])[::-1].clip(1e-30, 1)
        end = max(2, min(np.searchsorted(-left, -1e-7) + 1, len(left)))
        ages, values, left = path.ages[:end], path.values[:end], left[:end]
        offspring = values[:, d + 1 : d + 1 + self.program.births].sum(axis=1)
        generation = np.interp(0.5 * offspring[-1], offspring, ages) if offspring[-1] > 0 else ages[-1]
        states, speeds = np.abs(values[:, :d]), np.abs(path.rates[:end, :d])
        states = np.log(states + 0.05 * states.max(axis=0) * (states[0] == 0) + 1e-3 * states.max(axis=0) + 1e-300)
        speeds = np.log(speeds + 1e-3 * speeds.max(axis=0) + 1e-300)
        change = 2.5 * np.diff(ages) / generation + 0.3 * np.abs(np.diff(values[:, d]))
        change += (2.0 if self.windows else 0.8) * np.abs(np.diff(states, axis=0)).max(axis=1, initial=0)
        change += 0.4 * np.diff(speeds, axis=0).max(axis=1, initial=0)
        change = (change * left[1:] ** (1 / 3) - 0.1 * np.diff(np.log(left))) * (np.diff(ages) > 0)
        effort = np.append(0, np.cumsum(change))
        most = np.clip(_MOST_UNKNOWNS / (_ORDER * (d + 1) * self.program.births), 6, _MOST_ELEMENTS)
        return effort * min(1, most / effort[-1])

    def _mesh(self, path: Path, fineness: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends of the elements, and the points of the path that follow an event within them."""
        effort, switches = self._effort(path) * fineness, self.program.switches
        ages = path.ages[: len(effort)]
        events = np.flatnonzero((path.events[: len(effort)] >= 0) & (ages < ages[-1]))
        events = np.array([k for k in events if switches[path.events[k]].name in self.program.acting], dtype=int)
        corners, ends = np.unique([0, *ages[events], ages[-1]]), [np.zeros(1)]
        reached = np.interp(corners, ages, effort)
        for low, high, corner in zip(reached, reached[1:], corners[1:], strict=False):
            inner = np.linspace(low, high, int(high - low + 1.8))[1:-1]
            ends += [np.interp(inner, effort, ages), np.array([corner])]
        return np.concatenate(ends), events

    def _local(self, job: Any, rows: int, points: np.ndarray, constants: np.ndarray, felt: np.ndarray) -> "_Local":
        """Evaluate a job at points, which have the kernel's variables up to the flags."""
        d, count = self.program.d, len(points)
        basis, tilt = self.splines.basis(points[:, 0]) if self.splines and self.windows else np.empty((2, count, 0))
        found = self._call(self._job[job], 0.0, np.hstack([points, basis @ felt.T]), constants[None])
        found = found[:, : rows * (1 + len(self.program.inputs))].reshape(count, -1, rows).transpose(0, 2, 1)
        by_state, by_felt = found[:, :, 1 : 1 + d], found[:, :, 2 + d : found.shape[2] - self.windows]
        if self.windows:
            by_window = found[:, :, -self.windows :]
            by_state[:, :, 0] += np.einsum("prw,pw->pr", by_window, tilt @ felt.T)
            spread = by_window[..., None] * basis[:, None, None]
            by_felt = np.concatenate([by_felt, spread.reshape(count, rows, -1)], axis=2)
        return _Local(found[:, :, 0], by_state, found[:, :, 1 + d], by_felt, basis, tilt)

    def _integrals(self, rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """Add up (point, integrand, column), with the weights of window sums spread over their splines."""
        plain = rows.shape[1] - self.windows
        return np.vstack([rows[:, :plain].sum(axis=0), *(basis.T @ rows[:, w] for w in range(plain, rows.shape[1]))])

    def response(
        self, member: Member, constants: np.ndarray, felt: np.ndarray, path: Path, fineness: float
    ) -> Response:
        """Return the response around a life. `constants` include the surroundings."""
        d, v = self.program.d, self.program.d + 1
        ends, events = self._mesh(path, fineness)
        steps = np.diff(ends)
        ages = ends[1:, None] - steps[:, None] * (1 - _NODES)
        values, _, flags = path.at(ages.ravel(), "left")
        points = np.column_stack([values[:, :v], ages.ravel(), flags])
        local = self._local((member.population, "life"), self.program.width, points, constants, felt)
        count, survival, weights = len(points), np.exp(values[:, d]), np.outer(steps, _WEIGHTS).ravel()
        a, b, nodes = np.zeros((count, v, count, v)), np.zeros((count, v, local.by_felt.shape[2] + 1)), np.arange(count)
        carried = np.zeros((len(steps), _ORDER, len(steps), _ORDER))
        carried[np.arange(len(steps)), :, np.arange(len(steps))] = -_SLOPES / steps[:, None, None]
        for row in range(v):
            a[:, row, :, row] = carried.reshape(count, count) + np.diag(local.values[:, d])
        a[nodes, :, nodes, :d] += local.by_state[:, :v]
        b[:, :, :-1] = survival[:, None, None] * local.by_felt[:, :v]
        seen = weights[:, None, None] * np.concatenate([local.by_state[:, v:], local.values[:, v:, None]], axis=2)
        plain = seen.shape[1] - self.windows
        by_size = np.einsum("ns,nwv->wsnv", local.basis, seen[:, plain:])
        by_size[..., 0] += np.einsum("ns,nw->wsn", local.tilt, seen[:, plain:, d])
        c = np.concatenate([seen[:, :plain].transpose(1, 0, 2), by_size.reshape(-1, count, v)])
        direct = np.zeros((len(c), b.shape[2]))
        direct[:, :-1] = self._integrals((weights * survival)[:, None, None] * local.by_felt[:, v:], local.basis)
        inflow = _SLOPES.sum(axis=1) / steps[:, None]
        b[:_ORDER, d, -1] = inflow[0]
        for element in range(1, len(steps)):
            first, passed = element * _ORDER, np.eye(v, v + b.shape[2] - 1)
            if len(here := events[path.ages[events] == ends[element]]):
                passed, added = self._across(member, constants, felt, path, here, passed)
                c[:, first - 1] += added[:, :v]
                direct[:, :-1] += added[:, v:]
                b[first : first + _ORDER, :, :-1] += inflow[element, :, None, None] * passed[:, v:]
            a[first : first + _ORDER, :, first - 1] += inflow[element, :, None, None] * passed[:, :v]
        found = Response(a.reshape(count * v, -1), b.reshape(count * v, -1), c.reshape(len(c), -1), direct)
        return self._with_oldest(found, path, ends[-1], local, weights[-1])

    def _with_oldest(self, found: Response, path: Path, age: float, local: "_Local", weight: float) -> Response:
        """Add a class for those past the last node, if they go on as they are there. `weight` is that node's."""
        d, v = self.program.d, self.program.d + 1
        dying, later = -local.values[-1, d], path.events[path.ages >= age]
        own = np.column_stack([local.by_state[-1, :v], np.zeros(v)]) - dying * np.eye(v)
        acting = any(self.program.switches[each].name in self.program.acting for each in later[later >= 0])
        if acting or not (dying * age > 1 and np.isfinite(own).all()):
            return found
        if np.linalg.eigvals(own).real.max() > -0.9 * dying:  # their states still drift apart
            return found
        a = np.pad(found.a, (0, v))
        a[-v:, -2 * v :] = np.hstack([dying * np.eye(v), own])
        b = np.zeros((v, found.b.shape[1]))
        b[:, :-1] = np.exp(path.at(np.array([age]), "left")[0][0, d]) * local.by_felt[-1, :v]
        c = np.hstack([found.c, found.c[:, -v:] / (weight * dying)])
        return Response(a, np.vstack([found.b, b]), c, found.d)

    def _across(
        self,
        member: Member,
        constants: np.ndarray,
        felt: np.ndarray,
        path: Path,
        events: np.ndarray,
        passed: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Carry a disturbance over the events at one age. Return it, and what the events add to the integrals.

        Columns stand for the disturbance before the events and then for what is felt.
        """
        d, v, added, delay = self.program.d, self.program.d + 1, 0.0, np.zeros(passed.shape[1])
        for after in events:
            sides = slice(after - 1, after + 1)
            points = np.column_stack([path.values[sides, :v], path.ages[sides], path.flags[sides]])
            life = self._local((member.population, "life"), self.program.width, points, constants, felt)
            job = (member.population, int(path.events[after]))
            event = self._local(job, d + 2, points[:1], constants, felt)
            by_state, by_age, share = event.by_state[0], event.by_age[0], event.values[0, d]
            direct = np.hstack([np.zeros((d + 2, v)), np.exp(points[0, d]) * event.by_felt[0]])
            pace = by_state[-1] @ life.values[0, :d] + by_age[-1]
            if self._integrator.easing and path.ages[after - 2] < path.ages[after]:
                newborn = np.column_stack([path.values[:1, :v], path.ages[:1], path.flags[:1]])
                margin = self._local(job, d + 2, newborn, constants, felt).values[0, -1]
                pace += self._integrator.easing * margin * life.values[0, d]
            if pace:  # if not, the event before has set this one off
                delay = -(by_state[-1] @ passed[:d] + direct[-1]) / pace
            there = passed + np.outer(life.values[0, :v], delay)
            jumped = (by_state @ there[:d] + np.outer(by_age, delay) + direct)[:v]
            passed = np.vstack([share * jumped[:d], jumped[d] + share * there[d]])
            passed -= share * np.outer(life.values[1, :v], delay)
            added += self._integrals((life.values[:, v:] * [[1], [-share]])[:, :, None], life.basis) * delay
            delay = share * delay
        return passed, np.asarray(added)


@dataclass(frozen=True)
class _Local:
    """Values at some points, as (point, row), and their slopes."""

    values: np.ndarray
    by_state: np.ndarray
    by_age: np.ndarray
    by_felt: np.ndarray
    basis: np.ndarray
    tilt: np.ndarray
