"""Lay out the rest points of shares, and the runs that lead to them, as a result."""

import numpy as np

from ecotone.analysis.labelling import Labeller, attributes
from ecotone.games.rests import Rest
from ecotone.model.base import Model


class PortraitSheet(Labeller):
    """A result with a row for each rest point, line or surface. Each share is a variable under its own name."""

    def __init__(self, model: Model, populations: tuple[tuple[int, ...], ...], rests: list[Rest]) -> None:
        super().__init__(model, list(model.states))
        self.rests, self.rows = rests, [self.dimension("rest", np.arange(len(rests)))]
        self.shares = self.dimension("share", np.array(list(model.states), dtype=object))
        numbers = {place: number for number, places in enumerate(populations) for place in places}
        owners = np.array([numbers[place] for place in sorted(numbers)])
        self.add("population", [self.shares], owners, "the population that the share belongs to")

    def add_rests(self, fates: np.ndarray) -> None:
        docs = {"shape": "point, line or surface", "stability": "stable, partly stable, neutral or unstable"}
        for role, doc in docs.items():
            self.add(role, self.rows, np.array([getattr(rest, role) for rest in self.rests], dtype=object), doc)
        basins = np.bincount(fates[fates >= 0], minlength=len(self.rests)) / len(fates)
        self.add("basin", self.rows, basins, "the share of the starts that end here")
        first, last = np.array([_ends(rest) for rest in self.rests]).transpose(1, 0, 2)
        self.add_recorded(self.rows, first)
        if not np.isnan(last).all():
            for name, column in zip(self.model.states, last.T, strict=True):
                labels = attributes("end", "the other end of a line, or the highest share on a surface")
                self.variables[self.own(f"{name}_end")] = (self.rows, column, labels)
        self._add_points()

    def _add_points(self) -> None:
        on = np.concatenate([np.full(len(rest.points), place) for place, rest in enumerate(self.rests)])
        along = [self.own("point")]
        self.add("points", [*along, self.shares], np.vstack([rest.points for rest in self.rests]), "rest points")
        self.add("lies_on", along, on, "the row that each of the points belongs to")

    def add_runs(self, starts: np.ndarray, fates: np.ndarray, paths: np.ndarray) -> None:
        runs = [self.own("run")]
        self.add("start", [*runs, self.shares], starts, "where each run starts")
        self.add("reached", runs, fates, "the row that each run ends at, or -1 if it has not settled")
        self.add("path", [self.own("example"), self.own("step"), self.shares], paths, "some runs, in even steps")


def _ends(rest: Rest) -> list[np.ndarray]:
    if rest.shape == "surface":
        return [rest.points.min(axis=0), rest.points.max(axis=0)]
    return [rest.points[0], rest.points[-1] if rest.shape == "line" else rest.points[0] * np.nan]
