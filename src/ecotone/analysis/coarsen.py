"""Does the answer depend on the scale of observation? One run, seen through windows or with variables lumped."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.footage import Live, Span, Stored
from ecotone.analysis.labelling import attributes
from ecotone.analysis.lumps import Subject, chosen_subjects, listed_lumps
from ecotone.analysis.options import finite, listed
from ecotone.analysis.signals import MEASURES, measured
from ecotone.analysis.windows import Window, chosen_windows, listed_windows
from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.progress import Meter, Progress
from ecotone.base.text import listing, printable, quoted
from ecotone.io.csv_results import read_csv
from ecotone.io.netcdf import read_netcdf
from ecotone.io.recipe import make_recipe, parse_recipe, stamp
from ecotone.io.results import kind_of
from ecotone.model.base import Model
from ecotone.model.capabilities import Runs, require

SAVED = {".nc": read_netcdf, ".csv": read_csv}
_DIMENSIONS = ("quantity", "window")


def coarsen(
    source: Model | xr.Dataset | str | os.PathLike[str],
    windows: Any = None,
    *,
    sums: Mapping[str, str | Sequence[str]] | None = None,
    between: tuple[float, float] | None = None,
    until: float | None = None,
    tail: float | None = None,
    every: float | None = None,
    outputs: str | Sequence[str] | None = None,
    seed: int | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Measure the jump sharpness, noise, SD and period of a run at each scale of observation.

    Args:
        source: A result of `simulate` or its file; or a model, which is run in pieces and reduced as it goes.
        windows: A list. A number is a size: the space is tiled with it, and the measures are averaged over the
            tiles. (low, high) is a place, without its high end; a rectangle also takes one such pair for each
            dimension. "whole" is the whole space. By default, sizes double from one node to everything.
        sums: Variables to lump, and to measure beside their parts, as in {"X": ["x_1", "x_2"]},
            {"fish": ["B[cod]", "B[ling]"]} or {"total": "B"}.
        between: The values that count as the middle of a jump. By default the middle third of each range.
        until: The last time.
        tail: The length of time, at the end, to measure. By default the whole run.
        every: The spacing of the times that are looked at, on which the noise level depends.
        outputs: What to measure, beside any sums. By default the states.
        seed: For a model with random processes.
        progress: As in `sweep`.
    """
    asked, lumps, band = listed_windows(windows), listed_lumps(sums), _band(between)
    wanted = None if outputs is None else listed(outputs, commas=True)
    footage, model, origin = _opened(source, Span(tail, until, every), seed)
    subjects = chosen_subjects(footage.known, wanted, lumps)
    space = footage.space(subjects[0].terms[0].name)
    chosen, times = chosen_windows(space, asked), footage.times(subjects[0].terms[0].name)
    tiles = _tile_series(footage, subjects, chosen, times, progress)
    result = _labelled(subjects, chosen, times, tiles, band, footage.time_unit, space[0].unit if space else "")
    if broken := [each.label for each, row in zip(subjects, result["mean"].values, strict=True) if np.isnan(row).any()]:
        footage.notes.append(f"Not finite at some times, and so not measured: {listing(broken)}.")
    notes = list(dict.fromkeys(footage.notes))
    for note in notes:
        notify(note)
    options = {"windows": asked, "sums": lumps, "between": band, **vars(footage.span), "outputs": wanted, **origin}
    return result.assign_attrs(stamp("scales", make_recipe("coarsen", model, options), _DIMENSIONS, notes))


def _band(between: Any) -> tuple[float, float] | None:
    if between is None:
        return None
    if np.shape(np.array(between, dtype=object)) != (2,):
        raise InputError(f"between takes (low, high), not {quoted(between)}.")
    low = finite("The low end of between", between[0])
    return low, finite("The high end of between", between[1], above=low)


def _opened(source: Any, span: Span, seed: Any) -> tuple[Live | Stored, Any, dict[str, Any]]:
    """Return the run, the recipe of its model, and the options that make that run again."""
    if isinstance(source, Model):
        require(source, Runs, "coarsen")
        live = Live(source, span, seed)
        return live, source.recipe(), {"seed": live.seed}
    if seed is not None:
        raise InputError("seed is for a model that coarsen runs. A simulation has its own.")
    run = _read(Path(source)) if isinstance(source, str | os.PathLike) else source
    if not isinstance(run, xr.Dataset) or kind_of(run) != "simulation":
        what = f"a result of the kind {quoted(kind_of(run))}" if isinstance(run, xr.Dataset) else quoted(run)
        raise InputError(f"coarsen takes a model or a result of simulate, not {what}.")
    recipe = parse_recipe(run.attrs.get("recipe"), "result")
    return Stored(run, span), recipe["model"], {"simulation": recipe["options"]}


def _read(path: Path) -> xr.Dataset:
    if path.suffix.lower() not in SAVED:
        raise InputError(f"{printable(path)}: a saved result ends in .nc or .csv. Get a model from ecotone.load.")
    if not os.path.isfile(path):  # noqa: PTH113 - this one never raises
        raise InputError(f"{printable(path)}: there is no such file.")
    return SAVED[path.suffix.lower()](path)


def _tile_series(
    footage: Live | Stored, subjects: list[Subject], windows: list[Window], times: np.ndarray, progress: Progress
) -> list[list[np.ndarray]]:
    """Return (time, tile) means, for each subject and each window."""
    size = len(times) * len(subjects) * sum(window.tiles for window in windows)
    limits.RESULT_VALUES.check(size, "coarsen", "Raise every, or choose fewer windows or outputs.")
    found = [[np.empty((len(times), window.tiles)) for window in windows] for _ in subjects]
    names = list(dict.fromkeys(term.name for subject in subjects for term in subject.terms))
    with Meter(len(times), progress, "times") as meter:
        for piece in footage.pieces(names, times):
            count = len(piece[names[0]])
            for subject, row in zip(subjects, found, strict=True):
                values = subject.values(piece)
                # Where signs cancel, rounding is left, and it would seem to have a period.
                rounding = -1e-13 * np.minimum(values.reshape(count, -1).min(axis=1, keepdims=True), 0)
                for window, series in zip(windows, row, strict=True):
                    means = window.means(values)
                    series[meter.done : meter.done + count] = np.where(np.abs(means) < rounding, 0, means)
            meter.add(count)
    return found


def _labelled(
    subjects: list[Subject],
    windows: list[Window],
    times: np.ndarray,
    tiles: list[list[np.ndarray]],
    band: tuple[float, float] | None,
    time_unit: str,
    length_unit: str,
) -> xr.Dataset:
    spacing = float(np.ptp(times)) / (len(times) - 1)
    found = [[measured(series, spacing, band) for series in row] for row in tiles]
    variables: dict[str, Any] = {
        name: (_DIMENSIONS, [[each[name] for each in row] for row in found], attributes("measure", doc))
        for name, doc in MEASURES.items()
    }
    variables["period"][2].update(attributes("measure", unit=time_unit))
    kept = [[series[:, window.middle] for window, series in zip(windows, row, strict=True)] for row in tiles]
    variables["series"] = ((*_DIMENSIONS, "time"), np.array(kept), attributes("series", "the mean in a central tile"))
    coordinates: dict[str, Any] = {
        "quantity": ("quantity", [each.label for each in subjects], attributes("quantity")),
        "window": ("window", [each.label for each in windows], attributes("window")),
        "time": ("time", times, attributes("time", unit=time_unit)),
        "unit": ("quantity", [each.unit for each in subjects], attributes("unit")),
        "part_of": ("quantity", [each.part_of for each in subjects], attributes("lump", "the sums that hold it")),
    }
    if windows[0].nodes:
        coordinates |= {
            "side": ("window", [each.size for each in windows], attributes("scale", "window side", length_unit)),
            "nodes": ("window", [each.count for each in windows], attributes("scale", "nodes in the window")),
            "tiles": ("window", [each.tiles for each in windows], attributes("scale", "tiles that were measured")),
        }
    return xr.Dataset(variables, coordinates)
