"""The work behind each request. It runs in a worker process."""

import io
import json
import math
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple, cast

from ecotone.base.errors import ComputationError, EcotoneWarning, InputError
from ecotone.base.text import quoted
from ecotone.catalogue import CATALOGUE
from ecotone.explorer.asking import Ask, settable_options
from ecotone.explorer.controls import computed, controls
from ecotone.explorer.openings import opening
from ecotone.explorer.panels import Drawing
from ecotone.explorer.scene import Scene
from ecotone.explorer.views import VIEWS
from ecotone.explorer.watching import OwnFile
from ecotone.io.csv_results import write_table

_SLOW = 2  # seconds
_slow: dict[str, Drawing] = {}  # the last slow drawing, so that its table need not be computed again


class Answer(NamedTuple):
    status: int
    body: bytes
    media: str = "application/json"


def answer(task: str, ask: Ask, own: OwnFile | None) -> Answer:
    """Do a task: "model" describes one, "view" draws it, and "table" gives the data of that drawing."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", EcotoneWarning)
            scene = Scene(ask, own)
            if task == "table":
                return _table(_slow.get(_key(scene)) or _drawing(scene))
            found = _description(scene) if task == "model" else _view(scene)
    except InputError as error:
        return _refusal(400, str(error))
    except ComputationError as error:
        return _refusal(422, str(error))
    except MemoryError:
        return _refusal(422, "There is not enough memory for this view.")
    notes = dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, EcotoneWarning))
    return Answer(200, json.dumps(_finite(found | {"notes": list(notes)}), allow_nan=False).encode())


def _refusal(status: int, message: str) -> Answer:
    return Answer(status, json.dumps({"error": message}).encode())


def _finite(data: Any) -> Any:
    """JSON has no word for infinity or NaN, so they become null."""
    if isinstance(data, dict):
        return {key: _finite(each) for key, each in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(each) for each in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def _description(scene: Scene) -> dict[str, Any]:
    model, about, entry = scene.base, scene.base.about, CATALOGUE.get(scene.ask.model)
    hints = opening(scene.ask.model)
    views = {name: offered for name, view in VIEWS.items() if (offered := view.offer(model))}
    for offered in views.values():
        if liked := [name for name in hints.get("show", ()) if name in offered.get("quantities", ())]:
            offered["show"] = liked[:1] if "inputs" in offered else liked
    return {
        **{name: getattr(about, name) for name in ("name", "title", "doc", "source", "time_unit")},
        "question": entry.question if entry else "",
        "cautions": about.notes,
        "equations": model.equations,
        "random": model.random,
        "until": about.since + hints.get("until", about.until),
        "own_until": about.since + about.until,
        "controls": controls(model, hints.get("first", ()), hints.get("ranges", {})),
        "quantities": {name: each.doc for name, each in model.recorded.items()},
        "options": settable_options(scene.ask.model),
        "views": views,
    }


def _key(scene: Scene) -> str:
    return repr((scene.source, scene.stamp, scene.ask))


def _drawing(scene: Scene) -> Drawing:
    view = VIEWS.get(scene.ask.view)
    if not (view and view.offer(scene.model)):
        raise InputError(f"{scene.model.about.name} has no view {quoted(scene.ask.view)}.")
    return view.draw(scene)


def _view(scene: Scene) -> dict[str, Any]:
    began, drawing = time.monotonic(), _drawing(scene)
    if time.monotonic() - began > _SLOW:
        _slow.clear()
        _slow[_key(scene)] = drawing
    parts = {name: getattr(drawing, name) for name in ("panels", "findings", "times")}
    return parts | {"computed": computed(scene.model), "command": scene.command(), "python": scene.python()}


def _table(drawing: Drawing) -> Answer:
    text = io.StringIO()
    write_table(drawing.table(), cast(Path, text))
    return Answer(200, text.getvalue().encode(errors="replace"), "text/csv")
