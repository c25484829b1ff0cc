"""Formulas of what a model records, such as `price*catch - cost*E`, `B[cod]` or `min(B)`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.model.base import Model
from ecotone.model.capabilities import STATISTICS, Outcome
from ecotone.model.expressions import Node, evaluate, names_in
from ecotone.model.parser import Scope, canonical, parse
from ecotone.model.quantities import Output

_ELEMENT = r"([^\W\d]\w*)(?:\s*\[([^\]]*)\])?"
_TERM = re.compile(rf"(?<![\w.'\"])(?:({'|'.join(STATISTICS)})\s*\(\s*{_ELEMENT}\s*\)|{_ELEMENT})")


@dataclass(frozen=True)
class Term:
    """One value of a recorded quantity or a parameter, over time or as a statistic of the tail."""

    name: str
    index: int
    statistic: str = ""


class Formula:
    def __init__(self, model: Model, text: str, where: str, statistics: bool = False) -> None:
        self.model, self.text, self.terms, self._where = model, str(text), dict[str, Term](), where
        self._statistics = statistics
        spelt = _TERM.sub(self._name, canonical(self.text))
        choices = {name: each.code for name, each in model.parameters.items() if each.choices}
        self.node: Node = parse(spelt, Scope([*model.recorded, *model.parameters, *self.terms, "t"], choices), where)
        self.record = tuple(dict.fromkeys(each.name for each in self.terms.values() if each.name in model.recorded))

    def _name(self, match: re.Match[str]) -> str:
        statistic, name, label = match[1] or "", match[2] or match[4], match[3] or match[5]
        quantity = self.model.recorded.get(name) or self.model.parameters.get(name)
        if quantity is None or (statistic and name not in self.model.recorded):
            return match[0]
        if statistic and not self._statistics:
            raise InputError(f"{self._where}: {quoted(match[0])} is not a value at one time.")
        if quantity.spatial:
            raise InputError(f"{self._where}: {name} has a value at each place. Use an output that sums it up.")
        if bool(quantity.axis) != (label is not None):
            advice = f"Pick one, as in {quantity.elements[0]}." if quantity.axis else "Leave out the brackets."
            raise InputError(f"{self._where}: {name} has {quantity.size} value{'s' * (quantity.size > 1)}. {advice}")
        term = Term(name, quantity.axis.index(label.strip()) if quantity.axis else 0, statistic)
        key = name if not (statistic or quantity.axis) else f"{name}ˑ{term.index}{statistic}"
        self.terms[key] = term
        return key

    @property
    def moving(self) -> list[str]:
        """The names in `node` that change over time."""
        fixed = [key for key, each in self.terms.items() if each.statistic or each.name not in self.model.recorded]
        return [name for name in names_in([self.node]) if name not in fixed]

    def values(
        self,
        outcome: Outcome,
        inputs: Mapping[str, np.ndarray],
        record: Sequence[str],
        times: np.ndarray,
        stat: str = "",
    ) -> np.ndarray:
        """Return (run, time or 1). With `stat`, that statistic stands in for each quantity that changes."""
        sizes = [self.model.recorded[name].size for name in record]
        firsts, given = dict(zip(record, np.cumsum([0, *sizes]).tolist(), strict=False)), {"t": times}
        for key, (name, index, statistic) in ((key, vars(term).values()) for key, term in self.terms.items()):
            if name not in firsts:
                given[key] = inputs[name].reshape(len(inputs[name]), -1)[:, index, None]
            elif statistic or stat:
                given[key] = outcome.summary[:, STATISTICS.index(statistic or stat), firsts[name] + index, None]
            else:
                given[key] = outcome.series[:, :, firsts[name] + index]
        return evaluate([self.node], given)[0] + np.zeros((len(outcome.status), 1))

    @property
    def _quantity(self) -> Output:
        """The state or output that the formula is, or else a blank one."""
        term = self.terms.get(self.node.value) if self.node.op == "name" else None
        return self.model.recorded[term.name] if term and term.name in self.model.recorded else Output("formula")

    @property
    def unit(self) -> str:
        return self._quantity.unit

    @property
    def doc(self) -> str:
        return self._quantity.doc


def quadrature(since: float, until: float, panels: int, discrete: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return times and weights that integrate over a span, or that add up the steps which start in it."""
    if discrete:
        steps = np.arange(since, until)
        return steps, np.ones(len(steps))
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half = (until - since) / panels / 2
    return (since + half * (2 * np.arange(panels)[:, None] + 1 + nodes)).ravel(), np.tile(half * weights, panels)
