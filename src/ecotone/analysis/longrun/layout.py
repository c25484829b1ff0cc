"""The runs of a verb that needs no `vary`, how they are shared among threads, and how each of them ended."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.chunks import ALONE, in_chunks
from ecotone.analysis.design import Design
from ecotone.analysis.effort import runs_alone
from ecotone.analysis.labelling import Labeller
from ecotone.analysis.longrun.convoy import Convoy
from ecotone.analysis.options import chosen_outputs, time_span, watched, worker_count
from ecotone.analysis.sweep import checked_tail
from ecotone.analysis.sweeping.assembly import label_design
from ecotone.base.errors import InputError, notify
from ecotone.base.progress import Meter, Progress
from ecotone.base.text import counted, quoted
from ecotone.io.recipe import make_recipe, stamp
from ecotone.model.base import Model
from ecotone.model.capabilities import Status


class Layout:
    """A design, with the status of each of its runs. With nothing to vary, it has one run and no dimension."""

    def __init__(
        self, model: Model, vary: Any, replicates: Any, seed: Any, *, cases: Any = None, draw: Any = None
    ) -> None:
        self.model, self._lone = model, not (vary or cases or draw) and replicates is None
        self.design = Design(model, vary, cases, draw, 1 if self._lone else replicates, seed)
        if self._lone:  # or a rerun would gain a dimension
            self.design.recipe["replicates"] = None
        self.size, self.shape = self.design.size, () if self._lone else self.design.shape
        self.status, self.reason = np.zeros(self.size, dtype=np.int8), np.full(self.size, "", dtype=object)
        self.notes: set[str] = set()

    def convoy(self, runs: np.ndarray, tuning: dict[str, Any]) -> Convoy:
        return Convoy(self.model, self.design.batch(runs), tuning, notes=self.notes)

    def each(
        self,
        work: Callable[[np.ndarray, Convoy], None],
        tuning: dict[str, Any],
        values_per_run: int,
        workers: int | None,
        progress: Progress,
    ) -> None:
        """Call `work(runs, convoy)` on chunks of the runs, and keep how they ended."""

        def chunk(runs: np.ndarray, watch: Callable[[int], None]) -> None:
            convoy = self.convoy(runs, tuning)
            convoy.watch = watch
            work(runs, convoy)
            self.keep(runs, convoy)
            watch(len(runs))

        with Meter(self.size, progress) as meter:
            in_chunks(chunk, self.size, self.weight(values_per_run), worker_count(workers), meter)

    def weight(self, values_per_run: int) -> int:
        """Return the values by which chunks are sized."""
        return ALONE if self.model.grid or runs_alone(self.model) else values_per_run

    def keep(self, runs: np.ndarray, convoy: Convoy) -> None:
        self.status[runs], self.reason[runs] = convoy.status, convoy.reason

    def gridded(self, values: np.ndarray) -> np.ndarray:
        """Give the first axis of an array, its runs, the shape of the design."""
        return values.reshape((*self.shape, *values.shape[1:]))

    def labeller(self, record: Sequence[str]) -> tuple[Labeller, list[str]]:
        """Begin a result, and return its dimensions."""
        labeller = Labeller(self.model, record, self.design.keys)
        return labeller, [] if self._lone else label_design(self.design, labeller)

    def add_status(self, labeller: Labeller, dims: Sequence[str]) -> None:
        """Add how the runs ended. `dims` are those of the design, and then any further ones of `status`."""
        labeller.add_status(dims, self.gridded(self.status), self.gridded(self.reason))

    def failures(self, runs: int | None = None, failed: int | None = None) -> list[str]:
        """Count the failures and word the first. A second column of statuses is the way back through the runs."""
        broken, reasons = (each.reshape(self.size, -1) for each in (self.status != Status.ok, self.reason))
        if not broken.any():
            return []
        leg = int(broken.any(axis=0).argmax())
        run = int(np.flatnonzero(broken[:, leg])[-1 if leg else 0])
        first = self.design.first_failure(run, reasons[run, leg])
        return [f"{failed or broken.sum():,} of {counted(runs or self.size, 'run')} failed. {first}"]

    def finish(
        self, labeller: Labeller, verb: str, options: dict[str, Any], rows: Sequence[str], notes: Iterable[str]
    ) -> xr.Dataset:
        """Stamp a result with its recipe, and give its notices."""
        given = self.design.recipe
        design = {"vary": given["vary"], "seed": given["seed"]}
        notes = [*notes, *sorted(self.notes)]
        for note in notes:
            notify(note)
        return labeller.dataset(stamp(verb, make_recipe(verb, self.model.recipe(), design | options), rows, notes))


def checked_times(model: Model, until: Any, tail: Any, share: float) -> tuple[float, float] | None:
    """Check `until` and `tail`, which is a `share` of the run by default. None leaves both to the verb."""
    if until is None:
        if tail is not None:
            raise InputError("tail is a part of the run, so it needs until.")
        return None
    until = time_span(model, 0, until)[1]
    if tail is None:
        tail = float(np.ceil(share * until)) if model.discrete else share * until
    return until, checked_tail(model, until, tail)


def single_outputs(model: Model, outputs: str | Sequence[str] | None, verb: str) -> tuple[str, ...]:
    """Check the quantities whose series a verb reads. By default they are the states, or their means over space."""
    names = chosen_outputs(model, watched(model) if outputs is None else outputs)
    if spatial := [name for name in names if model.recorded[name].spatial]:
        raise InputError(
            f"{verb} follows single numbers, and {quoted(spatial[0])} has one at every node. "
            f"Choose a mean over space, such as {watched(model)[0]}."
        )
    return names


def element_names(model: Model, record: Iterable[str]) -> list[str]:
    return [element for name in record for element in model.recorded[name].elements]
