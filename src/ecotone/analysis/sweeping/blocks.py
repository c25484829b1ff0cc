"""Do one chunk of a sweep's runs, wherever that is."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from ecotone.analysis import cycles
from ecotone.analysis.labelling import populations
from ecotone.analysis.options import watched
from ecotone.analysis.workers import Watch
from ecotone.model.base import Batch, Model
from ecotone.model.capabilities import Plan, Runs, Status


class Chunk(NamedTuple):
    first: int
    changes: Sequence[tuple[str, np.ndarray]]  # the key of each input, and its value in each run
    replicate: np.ndarray


@dataclass(frozen=True)
class Block:
    """What some consecutive runs gave. `arrays` have a row for each, and `texts` are plain JSON."""

    first: int
    arrays: dict[str, np.ndarray]
    texts: dict[str, Any]
    seconds: float = 0.0

    def __len__(self) -> int:
        return len(self.arrays["status"])


@dataclass(frozen=True)
class Runner:
    """All that a worker needs beside a chunk."""

    model: Model
    plan: Plan
    seed: int
    looks: np.ndarray  # the times at which to look for cycles, if at all

    def __call__(self, chunk: Chunk, watch: Watch) -> Block:
        began, model, size = time.perf_counter(), self.model, len(chunk.replicate)
        batch = model.batch([(model.address(key), values) for key, values in chunk.changes], size)
        batch, plan = replace(batch, seed=self.seed, replicate=chunk.replicate), replace(self.plan, watch=watch)
        plan, period = self._on_whole_cycles(batch, plan) if len(self.looks) else (plan, np.full(size, np.nan))
        outcome = cast(Runs, model).run(batch, plan)
        status = (
            outcome.status if outcome.died_out is None else np.where(outcome.died_out, Status.extinct, outcome.status)
        )
        solvers, solver = np.unique(outcome.solver, return_inverse=True)
        arrays = {
            "summary": outcome.summary,
            "extinct_at": outcome.extinct_at[:, list(populations(model).values())],
            "status": status.astype(np.int8),
            "solver": solver.astype(np.int8),
            "period": period,
            "event_counts": outcome.event_counts,
        }
        texts = {
            "reasons": {str(run): reason for run, reason in sorted(outcome.reasons.items())},
            "solvers": solvers.tolist(),
            "events": list(outcome.event_names),
            "notes": list(outcome.notes),
        }
        return Block(chunk.first, arrays, texts, time.perf_counter() - began)

    def _on_whole_cycles(self, batch: Batch, plan: Plan) -> tuple[Plan, np.ndarray]:
        """Look at the tails first. Return a plan whose tails hold whole periods, and those periods."""
        look = replace(
            plan, record=watched(self.model), times=self.looks, tail_from=np.inf, watch=lambda _: plan.watch(0)
        )
        outcome = cast(Runs, self.model).run(batch, look)
        found = [
            cycles.last_cycles(self.looks, series, self.model.discrete) if status == Status.ok else (np.nan, 0)
            for series, status in zip(outcome.series, outcome.status, strict=True)
        ]
        period, counts = np.array(found).T
        return replace(plan, tail_from=np.where(counts > 0, plan.until - counts * period, plan.tail_from)), period
