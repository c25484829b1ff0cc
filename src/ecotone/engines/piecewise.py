"""Forcing for a model whose engine knows no series: run it piece by piece, with the parameter held in each."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, cast

import numpy as np

from ecotone.base.errors import InputError
from ecotone.model.base import Batch, Model
from ecotone.model.capabilities import Outcome, Plan, Runs, require, verbs
from ecotone.model.expressions import evaluate, names_in
from ecotone.model.forcing import Forced, Series

_PIECES = 8  # of each stretch over which a series is a straight line
_MOST_PIECES = 2_000  # past which those stretches are cut into fewer
_INHERITED = ("random", "rtol", "shown", "random_inputs")
_AT_REST = {"equilibria", "thresholds", "evolve"}


def piecewise(model: Model) -> "PiecewiseModel":
    require(model, Runs, "forcing")
    wrapper = object.__new__(PiecewiseModel)
    wrapper.__dict__.update(model.__dict__, _inner=model, **{name: getattr(model, name) for name in _INHERITED})
    constant = "it follows a series. Give that parameter one value with --set, in place of --forcing"
    wrapper.__dict__["refuses"] = {**model.refuses, **dict.fromkeys(_AT_REST & {*verbs(model)}, constant)}
    return wrapper


class PiecewiseModel(Forced):
    _inner: Model

    @property
    def equations(self) -> list[str]:
        return [
            *self._inner.equations,
            *(f"{key} follows {each.label or 'a series'}" for key, each in self.forcing.items()),
        ]

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        if any(np.ptp(each) for each in (plan.since, plan.until)):
            raise InputError(f"{self.about.name} follows a series, so all its runs must cover the same time.")
        self.check_forcing(plan.since, plan.until)
        forcing = {key: each.in_steps() if self.discrete else each for key, each in self.forcing.items()}
        cuts = _cuts(list(forcing.values()), float(np.min(plan.since)), float(np.max(plan.until)))
        piece_of = np.searchsorted(cuts[1:-1], plan.times, side="right")
        parts: list[Outcome] = []
        for piece, (since, until) in enumerate(pairwise(cuts.tolist())):
            stored, last = np.flatnonzero(piece_of == piece), until == cuts[-1]
            step = replace(
                plan,
                since=since,
                until=until,
                times=plan.times[stored],
                frames=np.flatnonzero(np.isin(stored, plan.frames)),
                tail_from=np.where(np.less(plan.tail_from, until), np.maximum(plan.tail_from, since), np.inf)[()],
                logged_events=plan.logged_events * bool(not parts or parts[0].event_names),
                remember=True,
                resume=parts[-1].memory if parts else plan.resume,
                watch=plan.watch if last else lambda _: plan.watch(0),
            )
            held = {key: float(each.at((since + until) / 2)) for key, each in forcing.items()}
            if parts:
                parts[-1] = replace(parts[-1], memory=None)
            parts.append(cast(Runs, self._inner).run(self._holding(batch, held), step))
            if parts[-1].memory is None:
                raise InputError(f"{self.about.name} cannot go on from where a run ended, so it takes no series.")
        spans = np.maximum(cuts[1:, None] - np.maximum(cuts[:-1, None], np.reshape(plan.tail_from, (1, -1))), 0)
        return _joined(parts, spans, plan)

    def _holding(self, batch: Batch, held: dict[str, float]) -> Batch:
        """Set some parameters, and those whose default is a formula of them."""
        values = dict(batch.values)
        for key, value in held.items():
            quantity, index = Model.address(self, key)
            values[quantity.name] = block = np.array(values[quantity.name], dtype=float)
            block[(...,) if index is None else (..., index)] = value
        for name, formula in self._formulas.items():
            moved = any(values[used] is not batch.values[used] for used in names_in([formula]) if used in values)
            if moved and name in self.parameters and name not in self._settings and not self.parameters[name].axis:
                follows = evaluate([formula], batch.values)[0] == batch.values[name]
                values[name] = np.where(follows, evaluate([formula], values)[0], batch.values[name])
        return replace(batch, values=values)


def _cuts(forcing: list[Series], since: float, until: float) -> np.ndarray:
    found = [np.array([since, until])]
    for each in forcing:
        knots, length = np.append(each.times, each.end), each.end - each.first
        if each.ends == "repeat":
            turns = np.arange(np.floor((since - each.first) / length), np.ceil((until - each.first) / length))
            knots = (knots + length * turns[:, None]).ravel()
        if each.interpolate == "linear":
            parts = int(np.clip(_MOST_PIECES // max(1, int(np.sum((knots > since) & (knots < until)))), 1, _PIECES))
            knots = np.interp(np.arange(0, len(knots) - 0.999, 1 / parts), np.arange(len(knots)), knots)
        found.append(knots[(knots > since) & (knots < until - 1e-9 * (until - since))])
    cuts = np.unique(np.concatenate(found))
    return cuts[np.diff(cuts, prepend=-np.inf) > 1e-10 * (until - since)]


def _joined(parts: list[Outcome], spans: np.ndarray, plan: Plan) -> Outcome:
    """Join the pieces. `spans` (piece, run or 1) is how much of each lies in the tail."""

    def stacked(name: str) -> Any:
        return np.stack([getattr(part, name) for part in parts])

    statuses, last = stacked("status"), parts[-1]
    failed_in = np.argmax(statuses != 0, axis=0)
    status = statuses[failed_in, np.arange(len(failed_in))]
    mean, sd, low, high, _ = np.moveaxis(stacked("summary"), 2, 0)
    counted, summary = (spans > 0)[:, :, None], last.summary.copy()
    with np.errstate(all="ignore"):
        shares = (spans / spans.sum(axis=0))[:, :, None]
        summary[:, 0] = np.sum(shares * mean, axis=0, where=counted)
        summary[:, 1] = np.sqrt(np.sum(shares * (sd**2 + (mean - summary[:, 0]) ** 2), axis=0, where=counted))
    summary[:, 2] = np.min(low, axis=0, where=counted, initial=np.inf)
    summary[:, 3] = np.max(high, axis=0, where=counted, initial=-np.inf)
    reasons = {
        int(run): parts[failed_in[run]].reasons[run]
        for run in np.flatnonzero(status)
        if run in parts[failed_in[run]].reasons
    }
    summary[list(reasons)] = np.nan
    log = np.concatenate([part.event_log for part in parts], axis=1)
    order = np.argsort(log[:, :, 0], axis=1, kind="stable")[:, : plan.logged_events]
    frames = [part.frames for part in parts if part.frames is not None]
    return replace(
        last,
        status=status,
        reasons=reasons,
        steps=stacked("steps").sum(axis=0),
        series=np.concatenate([part.series for part in parts], axis=1),
        summary=summary,
        extinct_at=np.fmin.reduce(stacked("extinct_at"), axis=0),
        event_counts=stacked("event_counts").sum(axis=0),
        event_log=np.take_along_axis(log, order[:, :, None], axis=1),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        frames=np.concatenate(frames, axis=1) if frames else None,
    )
