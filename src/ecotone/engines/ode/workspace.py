"""The memory that a batch of runs is integrated in."""

import math
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from ecotone.engines.lanes import WIDTH
from ecotone.engines.ode import tableau
from ecotone.engines.ode.system import System
from ecotone.model.capabilities import STATISTICS, Plan

# Compiled code sees the annotations of Workspace as its fields: see lanes/record.py.
Lanes: TypeAlias = Any
Rows: TypeAlias = Any
Floats: TypeAlias = Any
Integers: TypeAlias = Any

HAND_OVER = -1  # a status for the implicit solver's runs, beside those of Status
RING_FULL = -2  # and one for a run that must remember more steps
TREE_DEPTH = 140
NONE, SOME, ALL = range(3)
STARTED, ENDED, PARKED, DRAINING = range(4)  # counts of runs, and whether the parked ones are being finished
_PARKING = 8 * WIDTH
SAMPLES = 9  # Chebyshev points at which a piece of a step is summarised
SMALLEST = 1e-240  # a state that can go extinct has reached zero here, short of underflow


class Workspace:
    """Fields as compiled code sees them. In Python each is a NumPy array or a number."""

    # The problem, the same on all lanes.
    kernel: "int"
    data: "Integers"
    step_part: "int"  # the address of each part of the integrator that is needed, or 0
    past_part: "int"
    summary_part: "int"
    n: "int"
    mortal: "int"  # 1 if some variable can go extinct
    lowest: "Floats"  # for each variable: 0 if it can go extinct, else -inf
    fate: "Integers"  # for each variable: whether it is extinct on NONE, SOME or ALL of the lanes
    n_timers: "int"
    timed: "Integers"
    n_conditions: "int"
    conditional: "Integers"
    fatal: "Integers"
    n_columns: "int"
    columns: "Integers"  # the rows of `stage` that are recorded
    needs_outputs: "int"
    n_times: "int"
    times: "Floats"
    n_logged: "int"
    rtol: "float"
    atol: "float"
    patience: "float"  # a stiff run that needs more steps than this is handed over
    most_steps: "float"
    n_delayed: "int"  # the first rows of `constants` are values from the past; random numbers follow
    recalled: "Integers"  # for each of them: which of `kept` it is
    n_kept: "int"
    kept: "Integers"  # the variables whose past is needed
    n_past: "int"
    n_trail: "int"
    ring_length: "int"
    ring: "Floats"
    n_draws: "int"  # in discrete time
    n_wieners: "int"
    tree: "Floats"
    # The methods' coefficients.
    nodes: "Floats"
    points: "Floats"
    quadrature: "Floats"
    monomials: "Floats"
    # The runs. `inputs` and `results` have a row for each, copied to and from a lane of `given` and `found`.
    n_runs: "int"
    counts: "Integers"
    inputs: "Floats"
    n_given: "int"
    given: "Rows"
    results: "Floats"
    n_found: "int"
    found: "Rows"
    n_whole: "int"
    whole: "Rows"  # all that a lane carries from one round to the next
    n_parking: "int"
    parking: "Floats"  # a row for each parked run, as a lane of `whole`
    series: "Floats"
    log: "Floats"
    # Parts of `given`.
    since: "Lanes"
    until: "Lanes"
    tail_from: "Lanes"
    max_step: "Lanes"
    watching: "Lanes"
    start: "Rows"
    constants: "Rows"
    levels: "Rows"
    timers: "Rows"
    ticks: "Rows"
    ready: "Rows"  # for each condition: whether it is armed at the start
    keys: "Rows"
    lags: "Rows"
    reach: "Lanes"  # how far back the run must remember
    past: "Rows"  # [kept, point], evenly spaced up to the start
    past_span: "Lanes"
    # Parts of `found`, which is zeroed for each run.
    status: "Lanes"
    culprit: "Lanes"  # the variable or event behind a failure
    revived: "Lanes"  # 1 + an extinct variable that an event tried to raise
    t: "Lanes"
    attempts: "Lanes"
    n_events: "Lanes"
    y: "Rows"
    extinct_at: "Rows"
    event_counts: "Rows"
    summary: "Rows"  # [statistic, column]; until the end, mean and sd hold integrals
    armed: "Rows"
    trail: "Rows"  # as `past`, up to the end
    # The rest of a lane's state.
    n_steps: "Lanes"
    cursor: "Rows"
    depth: "Rows"
    pace: "Lanes"  # the inverse of the longest noisy step that the drift allows
    spread: "Lanes"  # and that the noise allows
    motion: "Lanes"  # the relative change over recent steps
    run: "Lanes"  # -1 for an empty lane
    live: "Lanes"
    fresh: "Lanes"  # 1 after a jump, when the first stage must be computed again
    h: "Lanes"
    last_excess: "Lanes"  # the logarithm of the last error over the tolerance, to base 2
    growth: "Lanes"  # and of the most that the next step may grow
    stop: "Lanes"
    t_new: "Lanes"
    time: "Rows"  # the kernel's argument
    fraction: "Rows"  # how much of the step is to be summarised
    stiff_rounds: "Lanes"
    checked_at: "Lanes"
    saved: "Lanes"
    save_at: "Lanes"
    covered: "Lanes"  # how much of the tail has been summarised
    y_new: "Rows"
    k: "Rows"  # [stage, variable]
    dense: "Rows"  # [coefficient, variable]
    stage: "Rows"  # a state, then its outputs
    alive: "Rows"
    endangered: "Rows"  # 1 where a variable may have reached its extinction level in this step
    noise: "Rows"
    seedling: "Rows"  # the size below which a variable that started at zero is not yet controlled relatively
    truth: "Rows"
    fired_at: "Rows"
    samples: "Rows"  # [column, point]
    offset: "Rows"  # for each column: what the integrals are measured from
    size: "Rows"
    curve: "Rows"
    work: "Rows"

    def __init__(self, system: System, plan: Plan, columns: np.ndarray, runs: np.ndarray, ring: int = 0) -> None:
        """Prepare for the runs of `system` that `runs` lists, with room to remember `ring` steps."""
        n, events, c = len(system.variables), system.events, len(columns)
        self.__dict__.update(_COEFFICIENTS, step_part=0, past_part=0, summary_part=0)
        self.kernel, self.data, self.n = system.kernel, system.data, n
        self.lowest = np.where(np.isfinite(system.levels[0]), 0.0, -np.inf)
        self.mortal = int(np.isfinite(self.lowest).any())
        self.fate = np.zeros(n, dtype=np.int64)
        self.timed, self.n_timers = events.timed, len(events.timed)
        self.conditional, self.n_conditions = events.conditional, len(events.conditional)
        self.fatal = np.array([bool(error) for error in events.errors], dtype=np.int64)
        self.columns, self.n_columns, self.needs_outputs = columns, c, int(np.any(columns >= n))
        self.times, self.n_times = np.append(plan.times, np.inf), len(plan.times)
        self.n_logged, self.n_runs = plan.logged_events, len(runs)
        self.rtol, self.atol = plan.rtol, max(plan.atol, SMALLEST * 1e-15)
        self.patience = max(5e4, 3e6 / (n + 3)) if plan.solver != "explicit" and system.may_be_implicit else math.inf
        self.most_steps = plan.most_steps
        self._prepare_inputs(system, plan, ring)
        self.counts = np.zeros(4, dtype=np.int64)
        self.series = np.full((len(runs), self.n_times, c), np.nan)
        self.log = np.full((len(runs), self.n_logged, 2), np.nan)

        given = _inputs(system, plan, runs)
        self.inputs = np.ascontiguousarray(np.hstack(list(given.values())))
        self.has_tails = bool(np.any(given["tail_from"] < math.inf))
        self._found = dict.fromkeys(("status", "culprit", "revived", "t", "attempts", "n_events"), 1)
        self._found |= {"y": n, "extinct_at": n, "event_counts": len(events.names), "summary": len(STATISTICS) * c}
        self._found |= {"armed": self.n_conditions, "trail": self.n_kept * self.n_trail}
        self._lay_out(system, {name: block.shape[1] for name, block in given.items()})
        self.results = np.zeros((len(runs), self.n_found))
        # Rings and trees stay with their lanes, and stored times make steps dear outside the tail as well.
        parks = self.has_tails and not (ring or self.n_wieners or system.discrete or self.n_times)
        self.n_parking = min(_PARKING, len(runs)) if parks and len(runs) > WIDTH else 0
        self.parking = np.empty((self.n_parking, self.n_whole))
        self.run[:] = -1
        self.table = np.array([_slot(self.__dict__[name], kind) for name, kind in FIELDS.items()], dtype=np.int64)

    def _prepare_inputs(self, system: System, plan: Plan, ring: int) -> None:
        delays, processes = system.delays, system.keys.shape[1]
        self.kept, self.recalled = np.unique(delays.variables, return_inverse=True)
        self.n_delayed, self.n_kept, self.n_past = len(self.recalled), len(self.kept), delays.past.shape[2]
        self.n_trail = delays.points(system.discrete) if plan.remember else 0
        self.ring_length, self.ring = ring, np.zeros(WIDTH * ring * (2 + 8 * self.n_kept))
        self.n_draws, self.n_wieners = (processes, 0) if system.discrete else (0, processes)
        self.tree = np.zeros(WIDTH * TREE_DEPTH * (2 + processes) if processes else 0)

    def _lay_out(self, system: System, given: dict[str, int]) -> None:
        """Allocate the fields of the lanes one after the other, aligned for the processor."""
        n, c = self.n, self.n_columns
        rows = {"live": 1, "run": 1} | given | self._found
        rows |= {name: 1 for name, kind in FIELDS.items() if kind == "Lanes" and name not in rows}
        rows |= {"alive": n, "noise": n, "seedling": n, "fired_at": self.n_conditions, "offset": c, "size": c}
        self.n_whole = sum(rows.values()) + n  # with the first stage
        rows |= {"k": 16 * n, "stage": n + system.outputs, "y_new": n, "work": system.work, "dense": 7 * n}
        rows |= {"time": 1, "fraction": 1, "depth": 1, "cursor": self.n_delayed, "endangered": n}
        rows |= {"truth": self.n_conditions, "samples": SAMPLES * c, "curve": SAMPLES}
        raw = np.zeros(sum(rows.values()) * WIDTH + 8)
        skip = -raw.ctypes.data % 64 // 8
        self.whole = raw[skip : skip + len(raw) - 8].reshape(-1, WIDTH)
        self.__dict__.update({name: self.whole[part] for name, part in _slices(rows).items()})
        self.n_given, self.n_found = sum(given.values()), sum(self._found.values())
        self.given, self.found = self.whole[2:], self.whole[2 + self.n_given :]

    def link(self, parts: dict[str, int]) -> None:
        for name, address in parts.items():
            self.table[list(FIELDS).index(name)] = address

    def limit_steps(self, longest: np.ndarray | float) -> None:
        self.inputs[:, 3] = np.minimum(self.inputs[:, 3], longest)  # the place of max_step in `_inputs`

    def split(self, results: np.ndarray) -> dict[str, np.ndarray]:
        """Name the parts of `results`, each as (run, row)."""
        return {name: results[:, part] for name, part in _slices(self._found).items()}


FIELDS: dict[str, str] = dict(Workspace.__annotations__)


def _slices(sizes: dict[str, int]) -> dict[str, slice]:
    ends = accumulate(sizes.values())
    return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}


def _slot(value: Any, kind: str) -> int:
    if kind == "float":
        return int(np.float64(value).view(np.int64))
    if kind == "int":
        return int(value)
    assert value.flags.c_contiguous and value.dtype == (np.int64 if kind == "Integers" else np.float64)
    return value.ctypes.data


def _inputs(system: System, plan: Plan, runs: np.ndarray) -> dict[str, np.ndarray]:
    def each(value: Any) -> np.ndarray:
        return np.broadcast_to(value, len(system.start))[runs, None].astype(float)

    def rows(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, (len(system.start), *values.shape[1:]))[runs].reshape(len(runs), -1)

    since, until, levels = each(plan.since), each(plan.until), system.levels[runs]
    timers = np.broadcast_to(system.events.timers, (len(system.start), *system.events.timers.shape[1:]))[runs]
    first, every = timers[:, 0], timers[:, 1]
    with np.errstate(invalid="ignore"):
        # What was due at the start of a run that goes on from another has happened.
        missed = np.ceil((since - first) / every + (1e-9 if system.resumed else -1e-9))
        ticks = np.where(np.isfinite(every), missed, first <= since if system.resumed else first < since)
    # A pulse that depends smoothly on time alone could hide between the stages of a long step.
    longest = np.inf if system.autonomous else (until - since) / 1000
    lags = rows(system.delays.lags)
    shortest_lag = np.min(lags, axis=1, where=lags > 0, initial=np.inf, keepdims=True)
    return {
        "since": since,
        "until": until,
        "tail_from": each(plan.tail_from),
        "max_step": np.minimum(plan.max_step or longest, shortest_lag / 1.011),
        "watching": each(system.events.watching),
        "start": system.start[runs],
        "constants": system.constants[runs],
        "levels": np.where(np.isfinite(levels), np.maximum(levels, SMALLEST), levels),
        "timers": timers.reshape(len(runs), -1),
        "ticks": np.where(system.events.timed == -1, ticks, np.maximum(ticks, 0)),
        "ready": rows(np.broadcast_to(system.events.armed, (len(system.start), len(system.events.conditional)))),
        "keys": rows(system.keys),
        "lags": lags,
        "reach": each(system.delays.reach(system.discrete)),
        "past": rows(system.delays.past),
        "past_span": each(system.delays.span),
    }


def _coefficients() -> dict[str, np.ndarray]:
    points = -np.cos(np.linspace(0, np.pi, SAMPLES))
    monomials = np.linalg.inv(np.vander(points, increasing=True))  # from samples to the polynomial on [-1, 1]
    powers = np.arange(SAMPLES)
    return {
        "nodes": np.array(tableau.NODES),
        "points": (points + 1) / 2,
        "quadrature": (powers % 2 == 0) / (powers + 1) @ monomials,
        "monomials": np.ascontiguousarray(monomials),
    }


_COEFFICIENTS = _coefficients()
