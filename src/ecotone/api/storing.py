"""Save results, figures and reports, and open results again."""

import html
import os
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import listing, printable
from ecotone.io.files import check_writable, read_bytes, writing
from ecotone.io.recipe import parse_recipe
from ecotone.io.results import kind_of
from ecotone.views.report import Report

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

PICTURES = (".png", ".svg", ".pdf")
FORMATS = (".nc", ".csv", *PICTURES, ".html", ".gif")


def check_target(path: Path, force: bool, formats: Sequence[str] = FORMATS) -> None:
    """Refuse a file that `save` would refuse, before any work is done."""
    if path.suffix.lower() not in formats:
        raise InputError(f"{printable(path)}: the name must end in one of {listing(formats)}.")
    check_writable(path, force)
    if path.suffix.lower() == ".csv":
        check_writable(path.with_suffix(".recipe.json"), force)


def save(result: Any, path: str | os.PathLike[str], *, force: bool = False, **options: Any) -> None:
    """Write a result as data (.nc, .csv), a figure (.png, .svg, .pdf), a report (.html) or an animation (.gif).

    A food web can be saved as a figure or a report, and a study as a report. A CSV file gets its recipe
    in NAME.recipe.json beside it. An existing file is replaced only with `force`. Other options go to `plot`.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    check_target(path, force, [".html"] if isinstance(result, Report) else FORMATS)
    if suffix in (".nc", ".csv"):
        kind_of(result)
        if options:
            raise InputError(f"{printable(path)}: {listing(options)} can only shape a figure or a report.")
        _write_data(result, path, force)
        return
    from ecotone.views.animation import write_animation
    from ecotone.views.figures import draw, report_of

    with writing(path, force) as draft:
        if suffix == ".gif":
            write_animation(result, draft, **options)
        elif suffix == ".html":
            report = result if isinstance(result, Report) else report_of(result, **options)
            draft.write_text(report.html(), encoding="utf-8", errors="replace")
        else:
            draw(result, **options).savefig(draft, dpi=150)


def _write_data(result: "xr.Dataset", path: Path, force: bool) -> None:
    from ecotone.io.csv_results import write_csv
    from ecotone.io.netcdf import write_netcdf

    (write_netcdf if path.suffix.lower() == ".nc" else write_csv)(result, path, force)


def open_result(path: str | os.PathLike[str]) -> "xr.Dataset":
    """Read a result that was saved as .nc or .csv. No code is run."""
    from ecotone.io.csv_results import read_csv
    from ecotone.io.netcdf import read_netcdf

    path = _existing(path, (".nc", ".csv"))
    return read_csv(path) if path.suffix.lower() == ".csv" else read_netcdf(path)


def _existing(given: str | os.PathLike[str], formats: Sequence[str]) -> Path:
    path = Path(given)
    if path.suffix.lower() not in formats:
        raise InputError(f"{printable(path)}: expected a result whose name ends in one of {listing(formats)}.")
    if not os.path.isfile(path):  # noqa: PTH113 - this one never raises
        raise InputError(f"{printable(path)}: there is no such file.")
    return path


def recipe(result: Any) -> dict[str, Any]:
    """Return how a result, a report or the file of either was made: model, values, options, seed and versions."""
    if isinstance(result, Report) and result.recipe:
        return dict(result.recipe)
    if not isinstance(result, str | os.PathLike):
        kind_of(result)
        return parse_recipe(result.attrs.get("recipe"), "result")
    path = _existing(result, (".nc", ".csv", ".html"))
    if path.suffix.lower() == ".html":
        page = read_bytes(path, limits.TABLE_BYTES).decode("utf-8", "replace")
        found = re.search(r'<pre id="recipe">([^<]*)</pre>', page)
        return parse_recipe(found and html.unescape(found[1]), printable(path))
    from ecotone.io.csv_results import read_outline

    attributes = read_outline(path)["attributes"] if path.suffix.lower() == ".csv" else open_result(path).attrs
    return parse_recipe(attributes["recipe"], printable(path))


def plot(result: Any, ax: Any = None, **options: Any) -> "Figure":
    """Draw the natural picture of a result or a food web, and return its figure.

    Args:
        ax: One Matplotlib axes for everything, or one for each panel. By default a new pyplot figure.
        outputs: The states and outputs to draw. By default the states.
        x: What goes across: a state for a phase plot, or one of a sweep's inputs.
        log: Whether the values get a logarithmic scale.
        stat: For a sweep: "mean", "sd", "min", "max" or "final".
        marked, extinct: For a food web: species to highlight, and to draw hollow.
    """
    from ecotone.views.figures import PyplotFigure, draw

    if ax is not None:
        return draw(result, ax, **options)
    from matplotlib import pyplot

    return draw(result, new=partial(pyplot.figure, FigureClass=PyplotFigure), **options)
