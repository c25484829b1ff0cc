"""Integrate a batch: on the lanes first, and then the stiff runs one by one."""

import threading
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import printable, quoted
from ecotone.engines.ode.driver import FLOW, MAP, NOISY, driver
from ecotone.engines.ode.system import System
from ecotone.engines.ode.workspace import ENDED, HAND_OVER, RING_FULL, Workspace
from ecotone.model.capabilities import STATISTICS, Outcome, Plan, Status

_WORK_BETWEEN_CALLS = 20_000  # rounds times rows: some hundredths of a second, so that Ctrl-C is heard
_FIRST_RING, _LONGEST_RING = 512, 2**21  # steps that a lane remembers, the latter times its variables
_one_stiff_run = threading.Lock()  # SciPy's stepping holds the interpreter anyway


def solve(system: System, plan: Plan, columns: np.ndarray, states: int) -> Outcome:
    """Do every run. `columns` are the recorded rows of variables and outputs; the first `states` are states."""
    size = len(system.start)
    noisy = np.broadcast_to(system.noisy, size)
    if plan.solver == "implicit" and (noisy.any() or not system.may_be_implicit):
        raise InputError("The implicit solver takes no noise and no delays. Leave the solver on 'auto'.")
    solver = np.where(noisy, "Heun", "map" if system.discrete else "DOP853").astype("U6")
    w = Workspace(system, plan, columns, np.arange(size), _FIRST_RING if len(system.delays.variables) else 0)
    found = w.split(w.results)
    if plan.solver == "implicit":
        found["status"][:] = HAND_OVER
    elif noisy.any() or w.ring_length:
        _in_groups(system, plan, columns, w, noisy)
    else:
        _on_lanes(system, plan, w, MAP if system.discrete else FLOW)
    if plan.solver != "explicit" and system.may_be_implicit:
        for run in np.flatnonzero((found["status"][:, 0] == HAND_OVER) & ~noisy).tolist():
            _copy(_stiff(system, plan, columns, run), w, [run])
            solver[run] = "Radau"
    status = np.where(found["status"] < 0, Status.stalled, found["status"])[:, 0].astype(np.int8)
    summary = found["summary"].reshape(size, len(STATISTICS), len(columns))
    summary[status != Status.ok] = np.nan
    revived = np.unique(found["revived"][found["revived"] > 0]).astype(int) - 1
    return Outcome(
        status=status,
        reasons={
            int(run): _reason(system, plan, Status(status[run]), {name: rows[run] for name, rows in found.items()})
            for run in np.flatnonzero(status)
        },
        solver=solver,
        steps=found["attempts"][:, 0].astype(np.int64),
        series=w.series,
        summary=summary,
        state=found["y"][:, :states],
        extinct_at=found["extinct_at"][:, :states],
        event_names=system.events.names,
        event_counts=found["event_counts"].astype(np.int64),
        event_log=w.log,
        notes=tuple(
            f"An event tried to raise {printable(system.variables[i])} after its extinction, which is permanent. "
            "To allow that, take it out of [extinction]."
            for i in revived
        ),
        memory=_memory(system, found) if plan.remember else None,
    )


def _copy(part: Workspace, whole: Workspace, runs: Any) -> None:
    whole.results[runs], whole.series[runs], whole.log[runs] = part.results, part.series, part.log


def _in_groups(system: System, plan: Plan, columns: np.ndarray, w: Workspace, noisy: np.ndarray) -> None:
    """Do the runs with noise and those without apart, and again with a longer memory those that needed one."""
    for source, group in ((NOISY, noisy), (MAP if system.discrete else FLOW, ~noisy)):
        runs, ring = np.flatnonzero(group), w.ring_length
        while len(runs) and ring * w.n_kept <= _LONGEST_RING:
            part = Workspace(system, plan, columns, runs, ring)
            if source == NOISY:
                longest = np.broadcast_to((plan.until - plan.since) / 1000, len(noisy))
                longest = longest if system.noisy_step is None else system.noisy_step
                part.limit_steps(plan.max_step or longest[runs])
            _on_lanes(system, plan, part, source)
            _copy(part, w, runs)
            runs, ring = runs[part.results[:, 0] == RING_FULL], 8 * ring


def _on_lanes(system: System, plan: Plan, w: Workspace, source: int) -> None:
    advance, reported, going = driver(w, source), 0, True
    rounds = max(1, _WORK_BETWEEN_CALLS // (w.n + len(system.data) // 8 + 4))
    again = [RING_FULL, HAND_OVER] if w.patience < np.inf and source == FLOW else [RING_FULL]
    while going:
        going = bool(advance(rounds))
        ended = int(w.counts[ENDED]) - sum(int(np.count_nonzero(w.results[:, 0] == status)) for status in again)
        plan.watch(ended - reported)
        reported = ended


def _memory(system: System, found: dict[str, np.ndarray]) -> np.ndarray:
    reach = np.broadcast_to(system.delays.reach(system.discrete), len(system.start))[:, None]
    return np.hstack([found["y"], found["armed"], *([reach, found["trail"]] if found["trail"].size else [])])


def resumed(system: System, memory: np.ndarray) -> System:
    """Return the system that goes on from what `_memory` gave."""
    n, conditions, delays = len(system.variables), len(system.events.conditional), system.delays
    start, armed, rest = np.hsplit(memory, [n, n + conditions])
    if rest.size:
        past = rest[:, 1:].reshape(len(memory), delays.past.shape[1], -1)
        delays = replace(delays, past=past, span=np.maximum(rest[:, 0], 1e-300))
    events = replace(system.events, armed=np.round(armed).clip(0, 1))
    return replace(system, start=start, events=events, delays=delays, resumed=True)


def _stiff(system: System, plan: Plan, columns: np.ndarray, run: int) -> Workspace:
    from ecotone.engines.ode.implicit import StiffRun, TroughMatters

    for may_fade in (True, False):
        w = Workspace(system, plan, columns, np.array([run]))
        with _one_stiff_run, suppress(TroughMatters):
            StiffRun(system, w, plan.watch, may_fade).finish()
            break
    plan.watch(1)
    return w


def _reason(system: System, plan: Plan, status: Status, found: dict[str, np.ndarray]) -> str:
    when, culprit, events = f"at t = {found['t'][0]:.6g}", int(found["culprit"][0]), system.events
    if status == Status.model_error:
        return f"{printable(events.errors[culprit]).rstrip('.')} ({when})."
    if status == Status.too_many_events:
        return f"The event {quoted(events.names[culprit])} repeats without end {when}."
    if status == Status.stalled:
        return (
            f"The solver stalled {when}. Either a rate is singular there, or a switch such as where(N > 10, ...) "
            "flips without end (smooth it, as in N^20/(10^20 + N^20)), or the run is too long for its fastest change."
            + (" If the model is stiff, leave the solver on 'auto'." if plan.solver == "explicit" else "")
        )
    if culprit < 0:
        return f"The event {quoted(events.names[-1 - culprit])} set a value that is not finite {when}."
    name, value = printable(system.variables[culprit]), found["y"][culprit]
    if status == Status.blow_up:
        return f"{name} blows up {when}, where it has reached {value:.3g}."
    return (
        f"The {'next value' if system.discrete else 'rate'} of {name} is not a finite number {when}, where "
        f"{name} = {value:.6g}. Look for a division by zero, or a logarithm or power of a negative number."
    )
