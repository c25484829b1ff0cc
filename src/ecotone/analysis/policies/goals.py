"""An objective and its constraints, as numbers for each run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecotone.analysis.formulas import Formula, quadrature
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.model.base import Model
from ecotone.model.capabilities import Outcome, Plan
from ecotone.model.derivatives import derivatives
from ecotone.model.expressions import names_in

_PANELS = 256


@dataclass(frozen=True)
class Constraint:
    """Holds where `larger` is at least `smaller`."""

    text: str
    larger: Formula
    smaller: Formula


def _constraints(model: Model, text: str) -> list[Constraint]:
    """Read one comparison, or the two of 'low <= B <= high'."""
    parts = re.split(r"(<=?|>=?|≤|≥)", text)
    if len(parts) not in (3, 5) or any(part.count("(") != part.count(")") for part in parts):
        raise InputError(f"subject_to: write each constraint with >= or <=, as in 'B >= 100', not {quoted(text)}.")
    return [_constraint(model, parts[first : first + 3]) for first in range(0, len(parts) - 1, 2)]


def _constraint(model: Model, parts: list[str]) -> Constraint:
    text = "".join(parts).strip()
    left, right = (Formula(model, side, f"subject_to, {quoted(text)}", statistics=True) for side in parts[::2])
    return Constraint(text, *((left, right) if parts[1][0] in ">≥" else (right, left)))


def _is_linear(formula: Formula) -> bool:
    """Tell whether the mean of a formula is the formula of the means."""
    slopes = [derivatives([formula.node], name)[0] for name in formula.moving]
    smooth = not re.search(r"[<>=%]|floor|ceil|sign|mod", formula.text)
    return smooth and "t" not in formula.moving and not set(formula.moving) & set(names_in(slopes))


class Goal:
    """`reduce` gives, for each run, the objective and then the two sides of each constraint where it is tightest."""

    def __init__(
        self,
        model: Model,
        objective: str,
        constraints: Sequence[str],
        span: tuple[float, float, float],
        discount: float | None,
    ) -> None:
        """`span` is the first time, the start of the tail and the last time."""
        self.objective = Formula(model, objective, "the objective", statistics=True)
        self.constraints = [each for text in constraints for each in _constraints(model, text)]
        sides = [side for each in self.constraints for side in (each.larger, each.smaller)]
        self.record = tuple(dict.fromkeys(name for each in (self.objective, *sides) for name in each.record))
        if not self.record:
            raise InputError(f"The objective {quoted(objective)} names no state or output of {model.about.name}.")
        if discount is not None and not self.objective.moving:
            raise InputError(
                f"Discounting needs an objective that accrues over time, and {quoted(objective)} does not."
            )
        self.span, self.width = span, 1 + 2 * len(self.constraints)
        since, tail_from, until = span
        self._averaged = discount is None and _is_linear(self.objective)
        self.times, self._weights = np.empty(0), np.empty(0)
        if not self._averaged or any(self._needs_times(each) for each in self.constraints):
            limits.RESULT_VALUES.check((until - since) * model.discrete * 50, "until")
            first = tail_from if discount is None else since
            self.times, weights = quadrature(first, until, _PANELS, model.discrete)
            if discount is None:
                self.times, self._weights = self.times + model.discrete, weights / weights.sum()
            else:
                self._weights = weights * np.exp(
                    -(np.log1p(discount) if model.discrete else discount) * (self.times - since)
                )

    @staticmethod
    def _needs_times(constraint: Constraint) -> bool:
        moving = [side for side in (constraint.larger, constraint.smaller) if side.moving]
        return len(moving) > 1 or any(side.node.op != "name" or side.moving == ["t"] for side in moving)

    def plan(self, tuning: dict[str, Any]) -> Plan:
        return Plan(self.span[0], self.span[2], self.record, self.times, tail_from=self.span[1], **tuning)

    def reduce(self, outcome: Outcome, inputs: dict[str, np.ndarray]) -> np.ndarray:
        def values(formula: Formula, stat: str = "") -> np.ndarray:
            return formula.values(outcome, inputs, self.record, self.times, stat)

        if self._averaged:
            found = [values(self.objective, "mean")[:, 0]]
        else:
            found = [(values(self.objective) * self._weights).sum(axis=1)]
        for each in self.constraints:
            if self._needs_times(each):
                late = np.zeros(len(self.times))[self.times >= self.span[1]]
                sides = np.array([values(side)[:, -len(late) :] + late for side in (each.larger, each.smaller)])
                found += list(sides[:, np.arange(sides.shape[1]), np.argmin(sides[0] - sides[1], axis=1)])
            else:
                found += [values(each.larger, "min")[:, 0], values(each.smaller, "max")[:, 0]]
        table = np.column_stack(found)
        table[list(outcome.reasons)] = np.nan
        return table
