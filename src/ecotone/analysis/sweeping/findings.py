"""What the user could miss in a sweep, gathered block by block in constant memory."""

import math

import numpy as np

from ecotone.analysis.design import Design
from ecotone.analysis.sweeping.blocks import Block
from ecotone.base.text import counted, listing
from ecotone.model.capabilities import STATISTICS, Plan, Status
from ecotone.model.quantities import Output
from ecotone.model.records import may_be_undefined
from ecotone.solving.scrambling import GOLDEN, scrambled

STILL_MOVING = "still moved in the tail but showed no period"
_LOW, _HIGH = STATISTICS.index("min"), STATISTICS.index("max")


def _mixed(x: np.ndarray) -> np.ndarray:
    return scrambled(x.astype(np.uint64) + GOLDEN)


class Findings:
    """Blocks may come in any order."""

    def __init__(self, design: Design, plan: Plan) -> None:
        self.design, self.quantities = design, [design.model.recorded[name] for name in plan.record]
        columns = sum(each.size for each in self.quantities)
        self.counts, self.first_failure = np.zeros(len(Status), dtype=int), (math.inf, "")
        self.undefined, self.largest, self.notes = np.zeros(columns, dtype=bool), np.zeros(columns), set[str]()
        self._swings = np.zeros(columns)
        self._telling, self._sums = [False, True], [0] * len(design.shape)

    def add(self, block: Block) -> None:
        summary, status = block.arrays["summary"], block.arrays["status"]
        self.counts += np.bincount(status, minlength=len(Status))
        for run, reason in list(block.texts["reasons"].items())[:1]:
            self.first_failure = min(self.first_failure, (block.first + int(run), reason))
        self.undefined |= ~np.isfinite(summary[status == Status.ok]).all(axis=(0, 1))
        self.largest = np.fmax(self.largest, np.fmax.reduce(np.abs(summary[:, _HIGH]), axis=0))
        with np.errstate(invalid="ignore"):
            self._swings = np.fmax(self._swings, np.fmax.reduce(summary[:, _HIGH] - summary[:, _LOW], axis=0))
        self.notes.update(block.texts["notes"])
        self._telling = [self._telling[0] or bool(summary.any()), self._telling[1] and not np.isnan(summary).any()]
        self._add_up(block.first + np.arange(len(block)), (summary + 0.0).reshape(len(block), -1).view(np.uint64))

    def _add_up(self, runs: np.ndarray, bits: np.ndarray) -> None:
        """Keep a sum for each dimension that cancels if, and in practice only if, no result changes along it."""
        digest, shape = _mixed(bits ^ _mixed(np.arange(bits.shape[1]))).sum(axis=1), self.design.shape
        for axis, place in enumerate(np.unravel_index(runs, shape)):
            elsewhere = runs - place * math.prod(shape[axis + 1 :])
            weights = _mixed(place) - _mixed((place + 1) % shape[axis])
            self._sums[axis] += int((weights * _mixed(digest ^ _mixed(elsewhere))).sum())

    def count_moving(self, block: Block) -> int:
        """Count the runs that move but have no period. It needs all blocks to have been added."""
        summary = block.arrays["summary"]
        moving = (summary[:, _HIGH] - summary[:, _LOW] > 0.05 * self.largest).any(axis=1)
        return int(np.sum(moving & np.isnan(block.arrays["period"])))

    def unsettled(self, tail: float) -> list[str]:
        """Say which states move so much in the tail that their means depend on where it lies."""
        moving = self._named(self._swings > 0.2 * self.largest)
        names = [each.name for each in moving if each.name in self.design.model.states]
        return [
            f"In some runs the tail, the last {tail:g}, is not at rest for {listing(names)}, so the means depend on "
            "it. Lengthen until, or on a cycle use whole_cycles."
        ] * bool(names)

    def _named(self, columns: np.ndarray) -> list[Output]:
        parts = np.split(columns, np.cumsum([each.size for each in self.quantities])[:-1])
        return [each for each, part in zip(self.quantities, parts, strict=True) if part.any()]

    def worded(self, moving: int) -> list[str]:
        notes = []
        if failed := {
            kind.name: self.counts[kind]
            for kind in Status
            if self.counts[kind] and kind not in (Status.ok, Status.extinct)
        }:
            notes.append(
                f"{sum(failed.values()):,} of {counted(self.design.size, 'run')} failed "
                f"({listing(f'{count:,} {name}' for name, count in failed.items())}). "
                + self.design.first_failure(int(self.first_failure[0]), self.first_failure[1])
            )
        if names := [each.name for each in self._named(self.undefined) if not may_be_undefined(each)]:
            notes.append(f"Not finite in the tail of some runs: {listing(names)}.")
        if moving:
            notes.append(
                f"{counted(moving, 'run')} {STILL_MOVING}, so the whole tail was used. "
                "If they cycle, lengthen until and tail."
            )
        for dimension, total in zip(self.design.dimensions, self._sums, strict=True):
            if dimension.length > 1 and dimension.columns and all(self._telling) and not total % 2**64:
                notes.append(
                    f"{listing(address.key for address, _ in dimension.columns)} changed nothing in these results."
                )
        return notes + sorted(self.notes)
