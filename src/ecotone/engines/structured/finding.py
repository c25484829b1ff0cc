"""Find the equilibria of a balance without a guess, by assembling the community.

From the empty habitat on, each absent population is brought in and held at ever larger amounts, while all else stays
in balance. Wherever its own growth is zero along that curve there is an equilibrium, from which the same is done again.
That also reaches the states which a rare population cannot invade.
"""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ecotone.engines.structured import limits
from ecotone.engines.structured.balance import Balance
from ecotone.engines.structured.renewal import dominant, radius
from ecotone.solving.following import Curve, Path, Step, follow, pin
from ecotone.solving.linear import solver

_SPAN, MOST_STATES = 40.0, 40  # of the logarithm of an amount; of equilibria to go on from
_ADVICE = "Simulate it; life_history and demography take a given environment."
_EASING, _CLOSE = 1e-7, 0.02


def positives(balance: Balance) -> np.ndarray:
    """Mark the unknowns that stay above zero."""
    found = balance.layout.vanishing.copy()
    found[: balance.layout.count] |= balance.program.positives(balance.members[0].values)
    return found


class _Face:
    """Coordinates for the states that lack the same populations: logarithms of what is positive, per-head equations."""

    def __init__(self, balance: Balance, positive: np.ndarray, state: np.ndarray) -> None:
        self.balance, self.kept = balance, np.flatnonzero(~balance.layout.vanishing | (state != 0))
        self.logged = (positive & (state > 0))[self.kept]

    def coordinates(self, state: np.ndarray) -> np.ndarray:
        return np.where(self.logged, np.log(state[self.kept]), state[self.kept])

    def state(self, u: np.ndarray) -> np.ndarray:
        state = np.zeros(self.balance.layout.n)
        state[self.kept] = np.where(self.logged, np.exp(u), u)
        return state

    def residual(self, u: np.ndarray, prepared: bool = False) -> np.ndarray:
        return self.balance.residual(self.state(u), prepared)[self.kept] / np.where(self.logged, np.exp(u), 1)

    def equations(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes, spans = self.balance.jacobian(self.state(u)), np.where(self.logged, np.exp(u), 1)
        residual = self.residual(u)
        return residual, slopes[np.ix_(self.kept, self.kept)] * spans / spans[:, None] - np.diag(residual * self.logged)

    def units(self, u: np.ndarray) -> np.ndarray:
        """Return the change of each coordinate that counts as large. It is infinite where nothing can tell."""
        sizes = self.balance.layout.sizes(self.state(u))
        sizes[: len(self.balance.start)] += 0.1 * np.abs(self.balance.start)
        return np.where(self.logged, 1, np.where(sizes > 0, sizes, np.inf)[self.kept])


class Slopes:
    """The latest Jacobian of `settle`, factorised. With windows it is dear, and it serves for equilibria close by."""

    def __init__(self) -> None:
        self._kept, self._u, self.left = np.empty(0, dtype=int), np.empty(0), False
        self._solve: Any = None

    def renewed(self, face: _Face, u: np.ndarray, lasting: bool) -> Any:
        self._kept, self._u, self._solve = face.kept, u, solver(face.equations(u)[1])
        self.left = lasting and is_left(face.balance, face.state(u))
        return self._solve

    def recalled(self, face: _Face, u: np.ndarray, residual: np.ndarray) -> Any:
        if self._solve is None or not face.balance.program.windows or not np.array_equal(face.kept, self._kept):
            return None
        reach = np.abs([u - self._u, self._solve(residual)] / face.units(u)).max()
        return self._solve if reach < _CLOSE else None


def settle(
    balance: Balance, positive: np.ndarray, state: np.ndarray, lasting: bool = False, slopes: Slopes | None = None
) -> np.ndarray | None:
    """Return the equilibrium that Newton's method leads to, with the same populations present.

    With `lasting`, one that `is_left` does not count.
    """
    face = _Face(balance, positive, state)
    u, before, setbacks, slopes = face.coordinates(state), np.inf, 0, slopes or Slopes()
    if not len(u):
        return state
    u, residual = _defined_start(face, u)
    renewing, solve = np.isin(face.kept, np.concatenate(balance.layout.births)), slopes.recalled(face, u, residual)
    close = _CLOSE if balance.program.windows else 2e-3
    for _ in range(60):
        solve = solve or slopes.renewed(face, u, lasting)
        step = -solve(residual) if residual.any() else 0 * u
        size = float(np.abs(step / face.units(u + step)).max())
        size = max(size, 1e-2 * np.abs(residual[renewing]).max(initial=0) / balance.rate)
        if size < 2e-9 or 0.3 * before < size < 3e-7:
            return None if slopes.left else face.state(u + step * (size < 2e-9))
        if not size < 1e3 or (setbacks := setbacks + (size > 0.97 * before)) > 6:
            return None
        step /= max(1, np.abs(step * face.logged).max())
        solve = solve if size < min(0.1 * before, close) else None
        for _ in range(12):  # beyond where growth stalls no one is born, and the equations are undefined
            if np.isfinite(residual := face.residual(u + step, prepared=solve is None)).all():
                break
            step /= 2
        u, before = u + step, size
    return None


def _defined_start(face: _Face, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a start and its residual. Where that is undefined, let the environment recover a little by itself."""
    layout, residual, moved = face.balance.layout, face.residual(u, prepared=True), u
    if not np.isfinite(residual).all():
        alone = face.state(u) * (np.arange(layout.n) < layout.count)
        recovering = np.sign(face.balance.residual(alone))[face.kept] * face.logged
        for share in (1e-4, 1e-3, 0.01, 0.05, 0.2, 0.6):
            if np.isfinite(residual := face.residual(moved := u + share * recovering)).all():
                break
    return moved, residual


class _Held(Curve):
    """z is the face's coordinates, the growth of the held group over a typical rate, and the place of its amount."""

    longest, shortest, tolerance = 0.8, 1e-3, 2e-3

    def __init__(self, face: _Face, group: np.ndarray, lowest: float, pace: float) -> None:
        self.face, self.lowest, self.pace = face, lowest, pace
        self.group = np.isin(face.kept, group)
        self._shares = 1 / np.bincount(groups := face.balance.layout.groups[face.kept])[groups]

    def equations(self, z: np.ndarray) -> tuple[np.ndarray, Any]:
        (residual, slopes), matrix = self.face.equations(z[:-2]), np.zeros((len(z) - 1, len(z)))
        amounts = np.exp(z[:-2] * self.group) * self.group
        matrix[:-1, :-2], matrix[:-1, -2] = slopes, -self.pace * self.group
        matrix[-1, :-2], matrix[-1, -1] = amounts / amounts.sum(), -_SPAN
        held = np.log(amounts.sum()) - self.lowest - _SPAN * z[-1]
        return np.append(residual - self.pace * z[-2] * self.group, held), matrix

    def weights(self, z: np.ndarray) -> np.ndarray:
        weights = np.where(self.face.logged, 1.0, 0.3) * np.sqrt(self._shares) / self.face.units(z[:-2])
        return np.append(weights, [1 / (1 + 0.3 * abs(z[-2])), 0.0])


def _entry(balance: Balance, state: np.ndarray, slopes: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Return how the unknowns first change for a unit amount of an absent group."""
    absent, change = balance.layout.vanishing & (state == 0), np.zeros(len(state))
    change[group] = dominant(slopes[np.ix_(group, group)]).clip(1e-12)
    for _ in range(int(absent.sum())):  # what the group gives rise to
        fed = absent & (change == 0)
        change[fed] = np.abs(slopes[fed] @ change) / (np.abs(np.diag(slopes)[fed]) + 1e-3 * balance.rate)
    if not absent.all():
        change[~absent] = -solver(slopes[np.ix_(~absent, ~absent)])(slopes[~absent] @ change)
    return change


def _faint_amount(balance: Balance, state: np.ndarray, change: np.ndarray, group: np.ndarray, growth: float) -> float:
    """Return the logarithm of an amount that changes little, or infinity if no amount changes anything."""
    positive = (state > 0) & (np.arange(len(state)) < balance.layout.scalars - len(balance.layout.fed))

    def is_faint(level: float) -> bool:
        moved = state + np.exp(level) * change
        if np.any(np.abs(moved - state)[positive] > 0.05 * state[positive]):
            return False
        own = balance.residual(moved)[group].sum() / moved[group].sum()
        return bool(abs(own - growth) < 0.1 * abs(growth) + 1e-8 * balance.rate)

    low, high = -100.0, 60.0
    if is_faint(high):
        return np.inf
    for _ in range(7):
        low, high = ((low + high) / 2, high) if is_faint((low + high) / 2) else (low, (low + high) / 2)
    return low


def _breeding_amount(balance: Balance, state: np.ndarray, change: np.ndarray, group: np.ndarray) -> tuple[float, float]:
    """Return the least logarithm of an amount, and its growth, at which a group breeds that does not when rare."""
    if not change[np.concatenate(balance.layout.felt)].any():
        return np.inf, 0.0
    for level in np.arange(-40.0, 40.0, 2.5):
        moved = state + np.exp(level) * change
        if np.any(moved[: balance.layout.count] * state[: balance.layout.count] < 0):
            break
        if (growth := balance.residual(moved)[group].sum() / moved[group].sum()) > -8 * balance.rate:
            return level, float(growth)
    return np.inf, 0.0


def _with_group(
    balance: Balance, positive: np.ndarray, state: np.ndarray, slopes: np.ndarray, group: np.ndarray
) -> list[np.ndarray]:
    """Return guesses of the equilibria on the curve along which an absent group is brought in."""
    growth = float(np.linalg.eigvals(slopes[np.ix_(group, group)]).real.max())
    change, structured = _entry(balance, state, slopes, group), group[0] >= balance.layout.count
    if not np.isfinite(change).all():
        return []
    if structured and growth < -60 * balance.rate:
        level, growth = _breeding_amount(balance, state, change, group)
    else:
        level = _faint_amount(balance, state, change, group, growth)
    if level == np.inf:
        return []
    first = state + np.exp(level) * change
    pace = balance.rate if structured else max(abs(growth), 0.1 * balance.rate)
    curve = _Held(face := _Face(balance, positive, first), group, level - 1, pace)
    z = np.append(face.coordinates(first), [growth / pace, 1 / _SPAN])
    if not (start := pin(curve, z, -1, z[-1])):
        return []
    floor = z[:-2] - np.where(balance.layout.vanishing[face.kept], 8, 25)

    def stop(path: Path) -> str:
        lost = np.any(face.logged & (path.last.z[:-2] < floor))
        return "zero" if lost or path.last.z[-2] < min(-3.5, z[-2] - 2) else ""

    return [face.state(each[:-2]) for step in follow(start, stop, 150, 0.4).steps for each in _at_rest(step)]


def _at_rest(step: Step) -> list[np.ndarray]:
    """Return the places in a step at which the held group does not grow."""
    points = np.array([step.at(theta) for theta in np.linspace(0, 1, 17)])
    crossed = np.flatnonzero((points[:-1, -2] > 0) != (points[1:, -2] > 0))
    return [
        points[k] + (points[k + 1] - points[k]) * points[k, -2] / (points[k, -2] - points[k + 1, -2]) for k in crossed
    ]


def _empty(balance: Balance, positive: np.ndarray) -> list[np.ndarray]:
    """Return the equilibria of the environment by itself, from its start, from a run, and from far on either side."""
    layout = balance.layout
    first = np.append(balance.start, np.zeros(layout.n - layout.count))
    first = np.where(layout.vanishing, 0, np.where(positive & (first == 0), 1, first))
    found = [settle(balance, positive, first * factor) for factor in (1, 30, 1 / 30)]
    if all(each is None for each in found):
        from scipy.integrate import solve_ivp

        def rates(t: float, states: np.ndarray) -> np.ndarray:
            return balance.residual(np.append(states, first[layout.count :]))[: layout.count]

        span, scale = (0, 100 * balance.program.biology.about.until), np.abs(first).max() or 1.0
        first[: layout.count] = solve_ivp(rates, span, first[: layout.count], "BDF", atol=1e-9 * scale).y[:, -1]
        found = [settle(balance, positive, first)]
    return [each for each in found if each is not None]


def equilibria_of(balance: Balance) -> list[np.ndarray]:
    """Return every equilibrium that assembly reaches, the empty habitat first."""
    limits.STEADY_POPULATIONS.check(len(balance.program.populations), balance.program.biology.about.name, _ADVICE)
    positive, found = positives(balance), list[np.ndarray]()

    def add(state: np.ndarray | None) -> None:
        if state is not None and not any(_same(balance, state, each) for each in found):
            found.append(state)

    for state in _empty(balance, positive):
        add(state)
    for number, state in enumerate(found):  # the list grows on the way
        absent, slopes = np.flatnonzero(balance.layout.vanishing & (state == 0)), balance.jacobian(state)
        if number >= MOST_STATES or not len(absent) or not np.isfinite(slopes).all():
            continue
        count, labels = connected_components(slopes[np.ix_(absent, absent)] != 0, connection="strong")
        for label in range(count):
            for guess in _with_group(balance, positive, state, slopes, absent[labels == label]):
                add(settle(balance, positive, guess))
    return found


def resolved(balance: Balance) -> list[np.ndarray]:
    """Return the equilibria, also where growth stops so near a threshold that no number can tell how near.

    The time spent waiting there then decides the equilibrium. If a population can invade and has no equilibrium,
    thresholds are made to come nearer by a trace as individuals die off. That spreads all waiting times over
    environments that can be told apart. If it helps, it stays on for all later work with this layout.
    """
    found, integrator = equilibria_of(balance), balance.layout.integrator
    if integrator.easing or not (balance.program.d and balance.program.switches):
        return found
    if lacking := len(unmatched(balance, found)):
        integrator.easing = _EASING
        again = equilibria_of(eased := Balance(balance.layout, balance.members, balance.rate))
        if len(unmatched(eased, again)) < lacking:
            return again
        integrator.easing = 0.0
    return found


def unmatched(balance: Balance, states: list[np.ndarray]) -> list[int]:
    """Return the members that can invade each of some equilibria, and yet are in none of them."""
    absent = set(range(len(balance.members))).difference(*map(balance.present, states))
    return [
        k
        for k in sorted(absent)
        if states and all(radius(balance.reproduction(balance.lives(state, k), k)) > 1 + 1e-6 for state in states)
    ]


def _same(balance: Balance, one: np.ndarray, other: np.ndarray) -> bool:
    sizes = balance.layout.sizes(np.array([one, other]))
    sizes[: len(balance.start)] += 1e-4 * np.abs(balance.start) * ~balance.layout.vanishing[: len(balance.start)]
    return bool(np.all(np.abs(one - other) <= 1e-5 * sizes))


def preferred(balance: Balance, states: list[np.ndarray]) -> np.ndarray | None:
    """Return the equilibrium that stands best for what the members do.

    First come those that nothing leaves without oscillating, then those with more members, then the stable ones.
    """

    def rank(state: np.ndarray) -> tuple[bool, int, bool, int]:
        leaving, present = is_left(balance, state), int(np.count_nonzero(state[balance.layout.vanishing]))
        return leaving, -len(balance.present(state)), not leaving and not is_stable(balance, state), -present

    return min(states, key=rank, default=None)


def is_left(balance: Balance, state: np.ndarray) -> bool:
    """Tell whether an equilibrium can be invaded, or has an odd number of real growth rates above zero."""
    slopes, absent = balance.jacobian(state), balance.layout.vanishing & (state == 0)
    invading = np.linalg.eigvals(np.nan_to_num(slopes[np.ix_(absent, absent)])).real.max(initial=-1)
    return bool(invading > 1e-7 * balance.rate or not np.linalg.slogdet(-slopes[np.ix_(~absent, ~absent)])[0] > 0)


def is_stable(balance: Balance, state: np.ndarray) -> bool:
    return bool(np.all(balance.spectrum(state).real < 0))
