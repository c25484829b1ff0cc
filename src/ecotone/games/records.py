"""What `portrait` returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Rest:
    """A rest point, or a line or surface of them.

    `points` is (point, share): one point, a line's from end to end, or some that are spread over a surface.
    A line is cut where its stability changes. `stability` is stable, unstable, neutral or partly stable.
    """

    shape: str
    stability: str
    points: np.ndarray


@dataclass(frozen=True, repr=False, eq=False)
class Portrait:
    """The rest points of replicator dynamics, and where runs from evenly spread starts end."""

    title: str
    shares: tuple[str, ...]  # the columns of every array here
    populations: tuple[tuple[int, ...], ...]  # the columns that belong to each
    rests: tuple[Rest, ...]
    starts: np.ndarray  # (start, share)
    reached: np.ndarray  # (start,): the place in `rests`, or -1 if the run did not settle
    paths: np.ndarray  # (run, time, share): a few runs to draw
    unstable_start: bool  # whether the model's own start sits on an unstable rest point
    notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each of `rests`, with its `basin`, the share of the starts that end there.

        A line runs from the shares to those marked `_end`. For a surface these are its lowest and highest shares.
        """
        rows = [
            (rest.shape, rest.stability, float(np.mean(self.reached == place)), *np.ravel(_ends(rest)))
            for place, rest in enumerate(self.rests)
        ]
        ends = [f"{name}_end" for name in self.shares]
        table = pd.DataFrame(rows, columns=["shape", "stability", "basin", *self.shares, *ends])
        return table if any(rest.shape != "point" for rest in self.rests) else table.iloc[:, : -len(ends)]

    def __repr__(self) -> str:
        return "\n".join([self.table.round(4).to_string(na_rep=""), *self.notes])


def _ends(rest: Rest) -> list[np.ndarray]:
    if rest.shape == "surface":
        return [rest.points.min(axis=0), rest.points.max(axis=0)]
    return [rest.points[0], rest.points[-1] if rest.shape == "line" else rest.points[0] * np.nan]
