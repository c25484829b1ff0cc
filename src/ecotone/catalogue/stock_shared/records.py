"""A yearly record of landings and climate, and simple rivals for a model that is fitted to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.engines.forcing import SeriesSource
from ecotone.model.forcing import Series
from ecotone.solving.criteria import aicc
from ecotone.views.figures import draw


@dataclass(frozen=True)
class Record:
    """`table` has a row for each year and a column for each role. `label` says where it is from."""

    table: pd.DataFrame
    label: str
    simulated: bool = False

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "Record":
        table = pd.DataFrame({role: np.array(each, dtype=float) for role, each in stored["values"].items()})
        return cls(table.astype({"year": int}).set_index("year").dropna(axis=1, how="all"), stored["source"])

    def beside(self, role: str, values: pd.Series) -> "Record":
        table = self.table.drop(columns=role, errors="ignore").join(values.rename(role), how="outer")
        return Record(table.rename_axis("year"), self.label, self.simulated)


def over_years(run: xr.Dataset, name: str) -> pd.Series:
    """Return an output of a run without its last time, which lies past the end of any series."""
    return pd.Series(run[name].values[:-1], run["time"].values[:-1].astype(int))


def as_series(name: str, values: pd.Series) -> Series:
    """Return yearly values as a series for the parameter `name`. A straight line fills each gap."""
    known = values.dropna()
    return SeriesSource({"year": known.index.tolist(), name: known.tolist()}).read(name, "yr", "")


def log_scale_aicc(squares: Any, counts: Any, estimates: int) -> float:
    """Return the AICc of log landings, from the sum of squares and the count of each series.

    `estimates` leaves out the SD of each series, which is counted here.
    """
    squares, counts = np.atleast_1d(squares), np.atleast_1d(counts)
    misfit = np.sum(counts * (np.log(2 * np.pi * np.maximum(squares, 1e-300) / counts) + 1))
    return aicc(-misfit / 2, estimates + len(counts), counts.sum())


def line_squares(y: np.ndarray, x: np.ndarray | None = None) -> float:
    """Return the sum of squares about the mean, or about the best straight line in x."""
    design = np.ones((len(y), 1)) if x is None else np.column_stack([np.ones(len(y)), x - x.mean()])
    return float(np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2))


def fit_squares(result: xr.Dataset) -> np.ndarray:
    """Return the sum of squares of the logarithms, for each series of a fit."""
    errors = np.log(result.observed.values / result.fitted.values)
    return np.bincount(result.series_of.values.astype(int), errors**2)


def ranking(rivals: Mapping[str, tuple[Any, int]], counts: Any, about_the_mean: Any) -> pd.DataFrame:
    """Rank rivals, each given as its sums of squares and its number of estimates."""
    rows = [
        {
            "description": name,
            "estimates": estimates,
            "variance explained": float(np.mean(1 - np.asarray(squares) / about_the_mean)),
            "AICc": log_scale_aicc(squares, counts, estimates),
        }
        for name, (squares, estimates) in rivals.items()
    ]
    table = pd.DataFrame(rows).sort_values("AICc", ignore_index=True)
    return table.assign(**{"above the best": table["AICc"] - table["AICc"].min()})


def fit_figure(result: xr.Dataset, labels: Sequence[str]) -> Figure:
    """Draw a fit whose series are landings in the user's unit, and not the model's outputs."""
    figure = draw(result)
    for ax, label in zip((ax for ax in figure.axes if ax.get_ylabel().startswith("catch")), labels, strict=False):
        ax.set_ylabel(label)
    return figure


def estimates_table(fits: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    columns = ["estimate", "se", "verdict"]
    parts = {name: each[columns].to_dataframe()[columns] for name, each in fits.items()}
    return pd.concat(parts, names=["description"]).reset_index()


def correlation(first: Any, second: Any) -> float:
    """Return Pearson's r over the pairs that exist, or NaN if either side hardly varies."""
    pairs = np.column_stack([first, second])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < 3 or np.any(np.ptp(pairs, axis=0) <= 1e-9 * np.abs(pairs).max(axis=0)):
        return np.nan
    return float(np.corrcoef(pairs.T)[0, 1])


def lagged_correlations(effect: np.ndarray, cause: np.ndarray, lags: Any) -> np.ndarray:
    """Correlate the years of `effect` with earlier ones of `cause`, which begins sooner and ends with it."""
    end, count = len(cause), len(effect)
    return np.array([correlation(effect, cause[end - count - lag : end - lag]) for lag in lags])
