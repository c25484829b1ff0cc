"""Runs of a flow network, for the verbs."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.engines.recorder import Recorder
from ecotone.flows import limits
from ecotone.flows.rates import Rates
from ecotone.flows.stepping import CEILING, Course, Extinctions
from ecotone.model.base import Batch
from ecotone.model.capabilities import Outcome, Plan, Status, no_events

if TYPE_CHECKING:
    from ecotone.flows.dynamics import CollapseModel


def step_note(rates: Rates, dt: float) -> str:
    longest = 1 / rates.turnover.max()
    text = f"dt is above the shortest turnover time, {longest:.3g}, so stocks move even without a collapse. Lower it."
    return text if dt > longest * (1 + 1e-12) else ""


def check_work(rates: Rates, steps: float, runs: int, remedy: str) -> None:
    limits.LINK_STEPS.check(work(rates, steps, runs), "collapse", remedy)


def work(rates: Rates, steps: float, runs: int) -> float:
    """Count what the time goes by. A compartment costs as much as some links, and a few runs as much as 16."""
    return (len(rates.flows) + 4 * len(rates.stocks)) * steps * max(runs, 16)


def run_batch(model: "CollapseModel", batch: Batch, plan: Plan) -> Outcome:
    runs = []
    for number in range(batch.size):
        runs.append(_Run(model, model.inputs(batch, number), plan, number))
        plan.watch(1)
    memory = np.array([run.memory for run in runs])
    return Outcome(
        status=np.array([run.status for run in runs]),
        reasons={number: run.reason for number, run in enumerate(runs) if run.reason},
        solver=np.full(batch.size, "steps"),
        steps=np.array([run.steps for run in runs]),
        series=np.array([run.recorder.series for run in runs]),
        summary=np.array([run.recorder.summary for run in runs]),
        state=memory[:, : len(model.network)],
        extinct_at=np.array([run.extinct_at for run in runs]),
        **no_events(batch.size),
        notes=tuple(dict.fromkeys(run.note for run in runs if run.note)),
        memory=memory if plan.remember else None,
    )


class _Run:
    """One run. Its memory has the relative stocks, r before the present step, and the steps since the collapse."""

    def __init__(self, model: "CollapseModel", inputs: Mapping[str, Any], plan: Plan, number: int) -> None:
        self.inputs, self.names = inputs, model.network.names
        n = len(self.names)
        self.present = np.arange(n) != inputs["collapsed"] - 1
        self.memory = np.r_[inputs["s"], np.zeros(n + 1)] if plan.resume is None else plan.resume[number].copy()
        self.recorder = Recorder(model, plan, number, self._observed)
        self.status, self.reason, self.note, self.steps = Status.ok, "", "", 0
        self.extinct_at = np.full(n, np.nan)
        try:
            rates = model.rates(inputs)
        except InputError as error:
            self.status, self.reason = Status.model_error, str(error)
            return
        self.note = step_note(rates, inputs["dt"])
        since, until = (float(np.ravel(each)[number % np.size(each)]) for each in (plan.since, plan.until))
        check_work(rates, until - since, 1, "Lower until.")
        self._go(Course(rates, inputs["dt"], self.present[:, None], self.memory[:n, None], plan.watch), since, until)

    def _go(self, course: Course, since: float, until: float) -> None:
        n, rho = len(self.names), self.inputs["dt"] * self.inputs["delta"]
        extinctions = Extinctions((n, 1), self.inputs["theta"])
        so_far, age = self.memory[n:-1].copy(), self.memory[-1]
        for block in course.blocks(round(until - since) + 1):
            stocks, first = block[:, :, 0], since + extinctions.seen
            ages = age + np.arange(extinctions.seen, extinctions.seen + len(block))[:, None]
            terms = rho / (1 + rho) * np.exp(-math.log1p(rho) * ages) * (stocks - 1)
            changes = so_far + terms.cumsum(axis=0)
            so_far, self.memory = changes[-1], np.r_[stocks[-1], changes[-1] - terms[-1], ages[-1]]
            for step, i in np.argwhere(stocks >= CEILING)[:1]:
                self.status = Status.blow_up
                self.reason = (
                    f"{quoted(self.names[i])} has grown {CEILING:g}-fold by step {first + step:,.0f}. Imports that "
                    "follow their recipient allow endless growth. Lower until, or set imports=constant."
                )
                return
            due = np.round(self.recorder.due(first + len(block) - 1) - first).astype(int)
            self.recorder.take(np.hstack([stocks[due], changes[due], ages[due]]))
            extinctions.watch(block)
        self.steps = extinctions.seen - 1
        self.extinct_at = np.where(extinctions.steps >= 0, since + extinctions.steps, np.nan)[:, 0]

    def _observed(self, raw: np.ndarray) -> dict[str, np.ndarray]:
        relative, changes, ages = np.split(raw, [len(self.names), 2 * len(self.names)], axis=1)
        stocks = relative * self.inputs["stock"]
        return {
            "s": relative,
            "x": stocks,
            "r": changes,
            "mean_change": changes[:, self.present].mean(axis=1, keepdims=True),
            "extinctions": (relative[:, self.present] < self.inputs["theta"]).sum(axis=1, keepdims=True),
            "total_stock": stocks.sum(axis=1, keepdims=True),
            "elapsed": ages * self.inputs["dt"],
        }
