"""Integrate a batch: on the lanes first, and then the stiff runs one by one."""

import threading

import numpy as np

from ecotone.base.text import printable, quoted
from ecotone.engines.ode.driver import FLOW, MAP, driver
from ecotone.engines.ode.system import System
from ecotone.engines.ode.workspace import HAND_OVER, Workspace
from ecotone.model.capabilities import STATISTICS, Outcome, Plan, Status

_WORK_BETWEEN_CALLS = 20_000  # rounds times rows: some hundredths of a second, so that Ctrl-C is heard
_one_stiff_run = threading.Lock()  # SciPy's stepping holds the interpreter anyway


def solve(system: System, plan: Plan, columns: np.ndarray, states: int) -> Outcome:
    """Do every run. `columns` are the recorded rows of variables and outputs; the first `states` are states."""
    size = len(system.start)
    w = Workspace(system, plan, columns, np.arange(size))
    solver = np.full(size, "map" if system.discrete else "DOP853", dtype="U6")
    found = w.split(w.results)
    if plan.solver == "implicit" and not system.discrete:
        found["status"][:] = HAND_OVER
    else:
        _on_lanes(system, plan, w)
    if plan.solver != "explicit":
        for run in np.flatnonzero(found["status"] == HAND_OVER).tolist():
            single = _stiff(system, plan, columns, run)
            w.results[run], w.series[run], w.log[run], solver[run] = (
                single.results,
                single.series,
                single.log,
                "Radau",
            )
    status = np.where(found["status"] == HAND_OVER, Status.stalled, found["status"])[:, 0].astype(np.int8)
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
    )


def _on_lanes(system: System, plan: Plan, w: Workspace) -> None:
    advance, reported, going = driver(), 0, True
    rounds = max(1, _WORK_BETWEEN_CALLS // (w.n + len(system.data) // 8 + 4))
    while going:
        going = bool(advance(w.table.ctypes.data, MAP if system.discrete else FLOW, rounds))
        ended = int(w.counts[1])
        if plan.solver != "explicit":
            ended -= int(np.count_nonzero(w.results[:, 0] == HAND_OVER))
        plan.watch(ended - reported)
        reported = ended


def _stiff(system: System, plan: Plan, columns: np.ndarray, run: int) -> Workspace:
    from ecotone.engines.ode.implicit import StiffRun

    w = Workspace(system, plan, columns, np.array([run]))
    with _one_stiff_run:
        StiffRun(system, w, plan.watch).finish()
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
