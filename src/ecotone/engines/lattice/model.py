"""Stochastic lattices: sites that each hold one kind of thing, and change one at a time by the user's rule.

Pick number n of a run happens at time n / (rate * sites), and its random numbers are a function of n and the
run's key. So the sites are all that a run has to remember, and stopping to look changes nothing.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.text import lookup, quoted
from ecotone.engines.lanes.randomness import stream_keys
from ecotone.engines.lattice.picking import Picker
from ecotone.engines.lattice.sites import neighbour_offsets
from ecotone.engines.recorder import Recorder
from ecotone.io.results import free_name
from ecotone.model.base import About, Batch, Model, parameter_scope
from ecotone.model.capabilities import BY_CHANCE, Outcome, Plan, Status, no_events
from ecotone.model.expressions import evaluate, number
from ecotone.model.parser import parse
from ecotone.model.quantities import Output, Parameter, State
from ecotone.model.space import Grid

NEIGHBOURHOODS = ("4", "8")
_BOUNDARIES = ("periodic", "no-flux")
_PICKS_AT_ONCE, _LONG_RUN = 1 << 23, 5e8
_MOST_KINDS, _MOST_PICKS = 255, 1e15


class LatticeModel(Model):
    """A lattice whose sites are empty or hold one of some `kinds`, updated one at a time.

    `rule(site, p, u)` is compiled, and called for a site picked at random, `rate` times for each site in a unit
    of time. `site[0]` is what that site holds: 0 if it is empty, 1 for the first kind, and so on. `site[1]` to
    `site[4]` are its neighbours at +x, +y, -x and -y, and `site[5]` to `site[8]` those on the diagonals. The rule
    may change any of them. `len(site)` is 1 + `p.neighbours`. `p` has each parameter by name, and `u` is four
    independent uniform numbers in [0, 1).

    The value of a kind is the chance that a site starts with it: a number, or a formula of x, y and parameters.
    Each kind is reported as its occupancy, 0 or 1 at each site, and as its density, `mean_KIND`.
    `side` is the number of sites along each edge, or (along x, along y). `rate` may be a formula of parameters.
    `neighbours` is the default, 4 or 8, of the parameter of that name, or that whole parameter.
    With the `boundary` "no-flux", a neighbour beyond an edge is the nearest site inside it.
    """

    random, refuses = True, BY_CHANCE
    grid: Grid

    def __init__(
        self,
        name: str,
        *,
        kinds: Sequence[State],
        rule: Callable[[Any, Any, Any], None],
        parameters: Sequence[Parameter] = (),
        side: int | tuple[int, int] = 100,
        neighbours: int | Parameter = 4,
        boundary: str = "periodic",
        rate: float | str = 1.0,
        equations: Sequence[str] = (),
        **about: Any,
    ) -> None:
        parameters = [*parameters, _neighbourhood(name, neighbours)]
        _check_declaration(name, kinds, parameters, rule)
        taken = {each.name for each in (*parameters, *kinds)}
        grid = _grid(name, side, taken)
        self._offsets = neighbour_offsets(grid.shape, lookup(str(boundary), _BOUNDARIES, "boundary") == "periodic")
        states = [replace(kind, axis=grid, min=0.0, max=1.0) for kind in kinds]
        means = [
            Output(free_name(f"mean_{kind.name}", taken), doc=f"share of sites that hold {kind.name}") for kind in kinds
        ]
        self._rate = parse(str(rate), parameter_scope(parameters, [kind.name for kind in kinds]), f"{name}, rate")
        self._picker = Picker(rule, tuple(each.name for each in parameters))
        self._lines = list(equations)
        super().__init__(About(name, **about), parameters, states, means)
        self._check_start(self.batch().columns(states)[0])
        self._rates(self.batch())

    @property
    def equations(self) -> list[str]:
        return list(self._lines)

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        """Do the runs of a batch, one after the other."""
        if (plan.rtol, plan.atol, plan.max_step, plan.solver) != (self.rtol, 0, None, "auto"):
            raise InputError(f"{self.about.name} is a lattice, so it has no solver to adjust.")
        recorders, states, steps, reasons = [], [], [], dict[int, str]()
        for run in range(batch.size):
            single = batch.take(np.array([run]))
            sites = self._start(single, None if plan.resume is None else plan.resume[run])
            recorders.append(Recorder(self, plan, run, self._observed, np.int8))
            picks, reason = self._finish(single, sites, recorders[-1], plan, run)
            steps.append(picks)
            states.append(np.concatenate([sites == code for code in self._codes]))
            reasons |= {run: reason} if reason else {}
            plan.watch(1)
        state = np.array(states, dtype=float)
        return Outcome(
            status=np.array([Status.model_error * (run in reasons) for run in range(batch.size)], dtype=np.int8),
            reasons=reasons,
            solver=np.full(batch.size, "lattice"),
            steps=np.array(steps),
            series=_stacked([each.series for each in recorders]),
            summary=_stacked([each.summary for each in recorders]),
            state=state,
            extinct_at=np.broadcast_to(np.nan, state.shape),
            **no_events(batch.size),
            frames=_stacked([each.frames for each in recorders]),
            memory=state.copy() if plan.remember else None,
        )

    @property
    def _codes(self) -> range:
        return range(1, len(self.states) + 1)

    def _rates(self, batch: Batch) -> np.ndarray:
        rates = np.atleast_1d(evaluate([self._rate], batch.values)[0])
        if not np.all(np.isfinite(rates) & (rates >= 0)):
            raise InputError(f"{self.about.name}: its rate must be a finite number, 0 or more.")
        return rates

    def _check_start(self, chances: np.ndarray, resumed: bool = False) -> None:
        total = chances.reshape(len(self.states), -1).sum(axis=0).max()
        if resumed and (total > 1 + 1e-12 or chances.min() < 0):
            raise InputError(
                f"{self.about.name} is a lattice, whose sites hold a kind or do not, so its state cannot be nudged."
            )
        if total > 1 + 1e-12:
            raise InputError(
                f"{self.about.name}: a site holds one kind, so the starting densities must add up to 1 or less, "
                f"not {total:g}."
            )

    def _start(self, single: Batch, memory: np.ndarray | None) -> np.ndarray:
        """Draw what each site holds. The chances in a memory are 0 or 1, so they give its lattice back."""
        chances = single.columns(self.states.values())[0] if memory is None else memory
        self._check_start(chances, resumed=memory is not None)
        certain = np.all((chances == 0) | (chances == 1))
        key = int(stream_keys(single.seed, single.replicate, "lattice start")[0])
        left = np.zeros(self.grid.size) if certain else np.random.default_rng(key).random(self.grid.size)
        sites = np.zeros(self.grid.size, dtype=np.uint8)
        for code, chance in zip(self._codes, chances.reshape(len(self.states), -1), strict=True):
            sites += ((left >= 0) & (left < chance)) * np.uint8(code)
            left -= chance
        return sites

    def _observed(self, sites: np.ndarray) -> dict[str, np.ndarray]:
        held = [sites == code for code in self._codes]
        means = [np.array([[np.count_nonzero(each) / each.size]]) for each in held]
        return dict(zip(self.recorded, [*held, *means], strict=True))

    def _finish(self, single: Batch, sites: np.ndarray, recorder: Recorder, plan: Plan, run: int) -> tuple[int, str]:
        """Run to the end. Return the number of picks, and why the run failed, if it did."""
        since, until = (float(np.ravel(time)[run if np.size(time) > 1 else 0]) for time in (plan.since, plan.until))
        pace = float(self._rates(single)[0]) * sites.size
        if pace * max(abs(since), abs(until)) > _MOST_PICKS:
            raise InputError(f"{self.about.name}: this run needs more than {_MOST_PICKS:g} updates. Shorten it.")
        if pace * (until - since) > _LONG_RUN and (plan.remember or not len(plan.times)):  # one of many runs
            _tell_once_of_long_runs(self.about.name, *self.grid.shape)
        values = single.columns(self.parameters.values())[0]
        values[-1] = int(NEIGHBOURHOODS[int(values[-1])])
        key = stream_keys(single.seed, single.replicate, "lattice picks")[0]
        fixed = (sites.reshape(self.grid.shape), self._offsets, values, key, pace)
        first = done = round(since * pace)
        for look, time in enumerate([*recorder.times.tolist(), until]):
            while done < (goal := round(time * pace)):
                self._pick(*fixed, done, done := min(goal, done + _PICKS_AT_ONCE))
                plan.watch(0)
            if (highest := sites.max()) > len(self.states):
                known = f"Sites hold 0 to {len(self.states)}"
                return done - first, f"The rule put {highest} on a site by t = {time:.6g}. {known}."
            if look < len(recorder.times):
                recorder.take(sites[None])
        return done - first, ""

    def _pick(self, *arguments: Any) -> None:
        try:
            self._picker.function()(*arguments)
        except NumbaError as error:
            raise InputError(
                f"{self.about.name}: its rule cannot be compiled. Keep to numbers, if, loops and math, and mark "
                f"functions that it calls with ecotone.lanes.on_lanes.\n{error}"
            ) from None


@cache
def _tell_once_of_long_runs(name: str, width: int, height: int) -> None:
    notify(
        f"{name}: each run on {width:,} x {height:,} sites takes over {_LONG_RUN:,.0f} updates, which is seconds or "
        "more. Half the side takes a quarter of the time."
    )


def _stacked(arrays: list[np.ndarray]) -> np.ndarray:
    return arrays[0][None] if len(arrays) == 1 else np.array(arrays)


def _neighbourhood(name: str, given: int | Parameter) -> Parameter:
    if not isinstance(given, Parameter):
        given = Parameter("neighbours", given, doc="how many of the sites around it a site interacts with")
    if str(given.value) not in NEIGHBOURHOODS:
        raise InputError(f"{name}: neighbours must be 4 or 8, not {quoted(given.value)}.")
    return replace(given, name="neighbours", value=str(given.value), choices=NEIGHBOURHOODS)


def _check_declaration(name: str, kinds: Sequence[State], parameters: Sequence[Parameter], rule: Any) -> None:
    if not 1 <= len(kinds) <= _MOST_KINDS or not all(isinstance(kind, State) for kind in kinds):
        raise InputError(f"{name}: kinds must list 1 to {_MOST_KINDS} states, as in [State('prey', 0.3)].")
    if any(each.axis for each in (*kinds, *parameters)) or any(kind.extinction is not None for kind in kinds):
        raise InputError(f"{name}: the kinds and parameters of a lattice take no axis and no extinction level.")
    if not isinstance(rule, FunctionType) or rule.__code__.co_argcount != 3:
        raise InputError(f"{name}: rule must be a plain function of (site, p, u).")


def _grid(name: str, side: Any, taken: set[str]) -> Grid:
    sides = tuple(side) if isinstance(side, list | tuple) else (side, side)
    if len(sides) != 2 or not all(isinstance(each, int | np.integer) and each >= 3 for each in sides):
        raise InputError(f"{name}: side must be a whole number, 3 or more, or a pair of them, not {quoted(side)}.")
    sides = tuple(map(int, sides))
    limits.NODES.check(math.prod(sides), name)
    return Grid((free_name("x", taken), free_name("y", taken)), sides, tuple(map(number, sides)), unit="sites")
