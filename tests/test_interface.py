"""What users may rely on: the public names, signatures, flags and routes, and the files that they have stored.

`interface.txt` may gain lines but must not lose any. `python tests/test_interface.py` writes it anew.
"""

import inspect
import json
import re
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import ecotone as eco
from ecotone.api.studies import studies_of
from ecotone.catalogue import CATALOGUE
from ecotone.cli import main
from ecotone.cli.syntax import COMMANDS
from ecotone.cli.syntax.shared import FILE_FLAGS
from ecotone.explorer.server import TASKS, Explorer, listen

HERE = Path(__file__).parent
# The members of classes that the manual names. Models come from `load` or a subclass, so Model's signature is private.
MEMBERS = {
    "Model": "equations outputs parameters replace settings states values",
    "Axis": "index",
    "FlowNetwork": "between index inflow links outflow replace to_dict to_web",
    "InputOutputTable": "to_dict",
    "IndividualModel": "begin",
    "Kernel": "reach",
    "Population": "add keep offspring remove take",
    "Raster": "on rows",
    "Run": "advance note random start step steps",
    "World": "cell_of centres crowding density diffuse disperse distance interpolate mass pairs patch place scatter",
    "Web": "components index is_connected links lumped prey_averaged_levels producers shortest_levels starving subset "
    "to_dict to_networkx trophic_levels trophic_species",
}


def signature(function):
    try:
        found = inspect.signature(function)
    except (TypeError, ValueError):
        return ""
    bare = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    return re.sub(r"<[^()]*?>+", "...", str(found.replace(parameters=bare, return_annotation=found.empty)))


def names(module):
    for name in module.__all__:
        thing, full = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(thing):
            yield from names(thing)
            continue
        yield full + (signature(getattr(thing, "py_func", thing)) if callable(thing) and name != "Model" else "")
        for member in MEMBERS.get(name, "").split():
            yield f"{full}.{member}{signature(getattr(thing, member))}"


def interface():
    yield from names(eco)
    yield from names(import_module("ecotone.lanes"))
    for name, (_, _, arguments) in COMMANDS.items():
        flags = [
            each for each in arguments if each.startswith("-") and not (each in FILE_FLAGS and "--init" in arguments)
        ]
        yield f"command {name}: {' '.join(flags)}"
    for name, entry in CATALOGUE.items():
        yield f"model {name}: {' '.join('--' * (key in entry.files) + key for key in entry.options)}"
        model = eco.load(name)
        yield f"model {name}, parameters: {' '.join(model.parameters)}"
        yield f"model {name}, states and outputs: {' '.join(model.recorded)}"
        yield f"model {name}, studies: {' '.join(studies_of(entry))}"
    with listen(0) as listener:
        explorer = Explorer(listener)
    yield from dict.fromkeys(f"route {path.replace('{task}', task)}" for path in explorer.routes for task in TASKS)


def test_the_interface_is_as_pinned():
    assert sorted(interface()) == (HERE / "interface.txt").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("name", ["sweep.nc", "sweep.csv"])
def test_results_of_format_1_open_and_run_again(name):
    stored = eco.open_result(HERE / "stored/1" / name)
    assert stored.N.sel(stat="final").values == pytest.approx(np.array([0.5, 1, 2]) ** 3)
    assert eco.rerun(stored).equals(stored)


STORED = sorted(path for path in (HERE / "stored").glob("*/*.nc"))
each_stored = pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")


@each_stored
def test_a_stored_result_of_each_kind_is_shown(path, capsys):
    assert main(["open", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["recipe"]["format"] == int(path.parent.name)
    assert main(["open", str(path)]) == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
@each_stored
def test_a_stored_result_of_each_kind_is_drawn_and_made_again(path, tmp_path):
    stored = eco.open_result(path)
    eco.save(stored, tmp_path / "report.html")
    assert set(stored.variables) <= set(eco.rerun(stored).variables)


def test_a_model_a_fit_and_a_checkpoint_of_format_1_open(tmp_path):
    model = eco.load(HERE / "stored/1/growth.toml")
    assert eco.load(HERE / "stored/1/fit.nc").values["r"] == pytest.approx(2)
    shutil.copytree(HERE / "stored/1/checkpoint", tmp_path / "kept")
    with pytest.warns(eco.EcotoneWarning, match="holds 16 of 40 runs"):
        grid = eco.sweep(model, {"r": "1:2:40"}, checkpoint=tmp_path / "kept")
    assert grid.N.sel(stat="final").values == pytest.approx(grid.r.values**3)


if __name__ == "__main__":
    (HERE / "interface.txt").write_text("\n".join(sorted(interface())) + "\n", encoding="utf-8")
