"""What a fit minimises: from free inputs to predictions, and from those to a likelihood."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ecotone.analysis.fitting.likelihoods import FAMILIES, Normal
from ecotone.analysis.fitting.observations import DataSet
from ecotone.analysis.fitting.space import Free, Space
from ecotone.analysis.formulas import Formula, quadrature
from ecotone.analysis.trials import Trials
from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, quoted
from ecotone.model.base import Model
from ecotone.model.capabilities import Outcome, Plan


class Stretch(NamedTuple):
    """The observations of one output in one data set."""

    set: int
    output: str
    rows: np.ndarray  # of the set
    place: slice  # among all observations


class Scored(NamedTuple):
    cost: np.ndarray  # (point,): the negative log-likelihood; infinite where a run failed
    variance: np.ndarray  # (point, observation)
    scatter: np.ndarray  # (point, group)


def _check_values(data: DataSet, output: str, family: type[Normal]) -> None:
    values, heading = data.observed[output], data.headings[output]
    if family.name == "lognormal" and len(rows := np.flatnonzero(values <= 0)):
        raise InputError(
            f"{data.table.where_all(rows)}: {quoted(heading)} has {counted(len(rows), 'value')} of zero or less, "
            "and the lognormal likelihood takes logarithms. Use normal, or poisson or negative-binomial for counts."
        )
    if family.counts and len(rows := np.flatnonzero((values < 0) | (values % 1 > 0))):
        raise InputError(
            f"{data.table.where(rows[0], heading)}: the {family.name} likelihood needs counts, and {values[rows[0]]:g} "
            "is not one. For catch rates or densities, use lognormal or normal."
        )
    if family.counts and output in data.sd:
        raise InputError(f"The {family.name} likelihood takes no sd, and one is given for {output}.")


class Problem:
    def __init__(
        self,
        model: Model,
        sets: Sequence[DataSet],
        free: Sequence[Free],
        likelihoods: Mapping[str, str],
        totals: Collection[str],
        running: Mapping[str, Any],
    ) -> None:
        """`running` has the seed, the workers and the solver's `tuning`."""
        self.model, self.sets, self.space, self.totals, self._running = model, sets, Space(free), totals, running
        self.formulas = {key: Formula(model, key, f"columns, {quoted(key)}") for key in likelihoods}
        self.workers = running["workers"]
        self.stretches: list[Stretch] = []
        for number, data in enumerate(sets):
            for output, values in data.observed.items():
                _check_values(data, output, FAMILIES[likelihoods[output]])
                rows, first = np.flatnonzero(~np.isnan(values)), self.stretches[-1].place.stop if self.stretches else 0
                self.stretches += [Stretch(number, output, rows, slice(first, first + len(rows)))] if len(rows) else []
        self.observed = np.concatenate([sets[each.set].observed[each.output][each.rows] for each in self.stretches])
        self.times = np.concatenate([sets[each.set].times[each.rows] for each in self.stretches])
        self.outputs = np.concatenate([[each.output] * len(each.rows) for each in self.stretches])
        self.groups = self._groups(likelihoods)
        self.factors = {
            k: self.outputs == each.name[len("factor of ") :] for k, each in enumerate(free) if not each.address
        }
        self.inputs = [
            [k for k, each in enumerate(free) if each.address and each.only in (None, n)] for n in range(len(sets))
        ]
        self.trials = [self._observing(number) for number in range(len(sets))]
        self.noisy = False

    @property
    def step(self) -> float:
        """Of differences, in z. Wide ones see past the roughness of a mean of replicates, or of a costly solver."""
        return 0.05 if self.noisy else 2e-3 if self.model.costly else 1e-4

    def _groups(self, likelihoods: Mapping[str, str]) -> list[tuple[str, np.ndarray, Normal]]:
        """Return the observations that share an SD or a dispersion: those of one output, or all under least squares."""
        given = [self.sets[each.set].sd.get(each.output) for each in self.stretches]
        sd = np.concatenate(
            [
                np.full(len(each.rows), np.nan) if known is None else known[each.rows]
                for each, known in zip(self.stretches, given, strict=True)
            ]
        )
        labels = np.array(["all" if likelihoods[key] == "least-squares" else key for key in self.outputs.tolist()])
        groups = []
        for label in dict.fromkeys(labels.tolist()):
            for places in (np.flatnonzero((labels == label) & known) for known in (np.isnan(sd), ~np.isnan(sd))):
                if len(places):
                    family = FAMILIES[likelihoods[self.outputs[places[0]]]]
                    groups.append(
                        (label, places, family(self.observed[places], None if np.isnan(sd[places[0]]) else sd[places]))
                    )
        return groups

    def _observing(self, number: int) -> Trials:
        """Return the runs of one set, reduced to its observations: each a value at a time, or a total over a span."""
        data, own = self.sets[number], [each for each in self.stretches if each.set == number]
        rules = {
            each.output: [
                quadrature(data.spans[row, 0], data.spans[row, 1], 4, self.model.discrete)
                if each.output in self.totals
                else (data.times[row, None], np.ones(1))
                for row in each.rows
            ]
            for each in own
        }
        times = np.unique(np.concatenate([nodes for rule in rules.values() for nodes, _ in rule]))
        weights = {}
        for output, rule in rules.items():
            rows = np.repeat(np.arange(len(rule)), [len(nodes) for nodes, _ in rule])
            nodes, shares = (np.concatenate(part) for part in zip(*rule, strict=True))
            weights[output] = sparse.csr_array((shares, (rows, np.searchsorted(times, nodes))), (len(rule), len(times)))
        if times[-1] <= data.since:
            raise InputError(f"{data.table.source}: there is no observation after the start, at {data.since:.10g}.")
        return self.running(number, times, weights)

    def running(self, number: int, times: np.ndarray, weights: Mapping[str, Any]) -> Trials:
        """Return the runs of one set, reduced by (value, time) weights for each output."""
        data, formulas = self.sets[number], {key: self.formulas[key] for key in weights}
        record = tuple(dict.fromkeys(name for each in formulas.values() for name in each.record))
        if not record:
            raise InputError(f"columns: {listing(formulas)} names no state or output of {self.model.about.name}.")
        plan = Plan(data.since, float(times[-1]), record, times, **self._running["tuning"])

        def reduce(outcome: Outcome, inputs: dict[str, np.ndarray]) -> np.ndarray:
            found = {
                key: each.values(outcome, inputs, record, times) + np.zeros(len(times))
                for key, each in formulas.items()
            }
            return np.hstack([(weights[key] @ values.T).T for key, values in found.items()])

        addresses = [address for k in self.inputs[number] if (address := self.space.free[k].address)]
        width, options = (
            sum(each.shape[0] for each in weights.values()),
            {key: self._running[key] for key in ("seed", "workers")},
        )
        return Trials(self.model.replace(data.values), addresses, plan, reduce, width, **options)

    def curves(self, number: int, z: np.ndarray, times: np.ndarray) -> dict[str, np.ndarray]:
        """Return each output of one set over time, as (point, time)."""
        outputs, x = list(self.sets[number].observed), self.space.outward(z)
        trials = self.running(number, times, dict.fromkeys(outputs, sparse.eye_array(len(times), format="csr")))
        trials.replicates = self.trials[number].replicates
        found = dict(zip(outputs, np.hsplit(trials(x[:, self.inputs[number]]).mean(axis=1), len(outputs)), strict=True))
        factors = {self.space.names[k]: x[:, k, None] for k in self.factors}
        return {key: values * factors.get(f"factor of {key}", 1) for key, values in found.items()}

    def predict(self, z: np.ndarray) -> np.ndarray:
        """Return (point, observation). A point that differs only in what another set uses is not run again."""
        x, parts = self.space.outward(z), []
        for trials, inputs in zip(self.trials, self.inputs, strict=True):
            points, places = (
                (x, slice(None)) if len(inputs) == x.shape[1] else np.unique(x[:, inputs], axis=0, return_inverse=True)
            )
            parts.append(trials(points).mean(axis=1)[places])
        means = np.hstack(parts)
        for k, places in self.factors.items():
            means[:, places] *= x[:, k, None]
        return means

    def link(self, values: np.ndarray) -> np.ndarray:
        linked = np.array(values)
        for _, places, family in self.groups:
            linked[..., places] = family.link(linked[..., places])
        return linked

    def score(self, means: np.ndarray, observed: np.ndarray | None = None, used: np.ndarray | bool = True) -> Scored:
        """`observed` and `used` may differ from point to point."""
        observed = np.broadcast_to(self.observed if observed is None else observed, means.shape)
        used, variance = np.broadcast_to(used, means.shape), np.empty(means.shape)
        with np.errstate(all="ignore"):
            scores = [family.score(means[:, each], observed[:, each], used[:, each]) for _, each, family in self.groups]
            cost = np.sum([each.cost for each in scores], axis=0)
        for (_, places, _), each in zip(self.groups, scores, strict=True):
            variance[:, places] = each.variance
        return Scored(
            np.where(np.isfinite(cost), cost, np.inf), variance, np.column_stack([each.scatter for each in scores])
        )

    def jacobian(self, z: np.ndarray, means: np.ndarray, box: np.ndarray, central: bool) -> np.ndarray:
        """Return the slopes of linked predictions by z, (point, observation, input). `box` is (2, point, input)."""
        count, p = z.shape
        up, down = np.minimum(self.step, box[1] - z), np.minimum(self.step, z - box[0])
        if not central:
            up, down = np.where(up >= down, up, 0), np.where(up >= down, 0, down)
        shifts = np.stack([up, -down], axis=1)  # (point, side, input)
        values = np.repeat(self.link(means)[:, None, :], 2 * p, axis=1).reshape(count, 2, p, -1)
        point, side, k = np.nonzero(shifts)
        tried = self.link(self.predict(z[point] + shifts[point, side, k, None] * np.eye(p)[k]))
        sound = np.isfinite(tried).all(axis=1)
        values[point[sound], side[sound], k[sound]] = tried[sound]
        shifts[point[~sound], side[~sound], k[~sound]] = 0
        widths = shifts[:, 0] - shifts[:, 1]
        with np.errstate(all="ignore"):
            return ((values[:, 0] - values[:, 1]) / np.where(widths > 0, widths, np.inf)[:, :, None]).transpose(0, 2, 1)

    def be_wary(self, wary: bool, rough: bool = False) -> None:
        for trials in self.trials:
            trials.wary, trials.rough = wary, rough
