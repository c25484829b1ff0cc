"""A run in space as an animated GIF: its maps and individuals frame by frame, over its course in time."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.io.results import fields_of, space_of
from ecotone.views.canvas import Canvas
from ecotone.views.individuals import Scene, draw_over_time, panels_of
from ecotone.views.numbers import shown

_MOST_FRAMES, _MOST_ACROSS, _MILLISECONDS = 150, 3, 100


def write_animation(
    run: Any, path: Path, *, outputs: str | Sequence[str] | None = None, log: bool | None = None, **others: Any
) -> None:
    for name in others:
        raise InputError(f"An animation has no option {quoted(name)}. {suggestion(name, ['outputs', 'log'])}")
    if not isinstance(run, xr.Dataset) or run.attrs.get("ecotone_kind") != "simulation":
        raise InputError("Only a result of simulate can be animated. Choose .png, .svg or .pdf.")
    found = panels_of(run.drop_vars([name for name in fields_of(run) if len(space_of(run[name])) != 2]), outputs, log)
    scenes, below = found.scenes[:_MOST_ACROSS], [*found.distributions[:2], *found.series][:_MOST_ACROSS]
    if not scenes:
        raise InputError("An animation needs a map of two dimensions or a snapshot of individuals, and this has none.")
    canvas = Canvas(title=run.attrs.get("title", ""))
    counts = [len(scenes), len(below)][: 1 + bool(below)]
    rows = canvas.rows(counts, [3.6, 2.2][: len(counts)], width=max(4.4 * len(scenes), 3.3 * len(below)))
    for ax, variable in zip(rows[-1], below, strict=False):
        draw_over_time(ax, variable, log)
    first, *rest = _pictures(rows[0], scenes, rows[-1][: len(below)])
    first.save(path, format="GIF", save_all=True, append_images=rest, duration=_MILLISECONDS, loop=0)


def _pictures(above: list[Axes], scenes: list[Scene], below: list[Axes]) -> Iterator[Image.Image]:
    """Draw what stays once, and over a copy of that what changes. All frames share the colours of the last."""
    figure: Figure = above[0].figure.figure
    times, sheet = scenes[0].times, FigureCanvasAgg(figure)
    last = []
    for ax, scene in zip(above, scenes, strict=True):
        scene.prepare(ax)
        last.append(scene.paint(ax, len(times) - 1))
        scene.explain(ax, last[-1])
    clock = above[0].set_title("t", fontsize="medium", loc="left")
    sheet.draw()
    palette = _picture(sheet).quantize(255)
    figure.set_layout_engine("none")
    for artist in last:
        artist.remove()
    clock.set_text("")
    sheet.draw()
    background = sheet.copy_from_bbox(figure.bbox)
    for frame in np.unique(np.linspace(0, len(times) - 1, _MOST_FRAMES).round().astype(int)):
        sheet.restore_region(background)
        clock.set_text(f"t = {shown(times[frame], 5)}")
        figure.draw_artist(clock)
        painted = [scene.paint(ax, frame) for ax, scene in zip(above, scenes, strict=True)]
        for artist in painted + [ax.axvline(times[frame], color="black", linewidth=1) for ax in below]:
            figure.draw_artist(artist)
            artist.remove()
        yield _picture(sheet).quantize(palette=palette, dither=Image.Dither.NONE)


def _picture(sheet: FigureCanvasAgg) -> Image.Image:
    return Image.fromarray(np.asarray(sheet.buffer_rgba())).convert("RGB")
