"""Write the parts of the manual that come from the code.

python docs/update.py                       the limits, the catalogue, and each model's parameters
python docs/update.py --figures [MODEL]...  the models' figures too
"""

import io
import sys
import warnings
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import ecotone as eco
from ecotone.base.limits import Limit
from ecotone.catalogue import CATALOGUE
from ecotone.model.capabilities import verbs
from ecotone.views.describing import model_tables

DOCS, PACKAGE = Path(__file__).parent, Path(eco.__file__).parent
MARK = "<!-- docs/update.py writes the rest of this page. -->"
COLUMNS = {
    "simulate, sweep, sensitivity, optimize, fit, coarsen": "simulate",
    **{verb: verb for verb in ("hysteresis", "attractors", "lyapunov", "orbits", "early-warnings")},
    "equilibria, thresholds": "equilibria",
    "evolve": "evolve",
}
SUBJECTS = {
    "base": "Everywhere",
    "fisheries": "Estimates",
    "timeseries": "State-space models",
    "flows": "Flow networks",
}


def table(rows: Iterable[Mapping[str, Any]]) -> str:
    rows = list(rows)
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "".join(
        "| " + " | ".join(str(cell).replace("|", "\\|").replace("*", "\\*") for cell in line) + " |\n" for line in lines
    )


def limits() -> str:
    found: dict[Limit, str] = {}
    for path in sorted(PACKAGE.rglob("*.py"), key=lambda path: (path.parent.name != "base", path.parts)):
        if "= Limit(" in path.read_text(encoding="utf-8"):
            module = import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
            subject = SUBJECTS.get(path.parent.name, path.parent.name.capitalize())
            found |= {each: subject for each in vars(module).values() if isinstance(each, Limit) and each not in found}
    return table({"Where": subject, "At most": f"{each.most:,}", "Of": each.what} for each, subject in found.items())


def catalogue(models: Mapping[str, eco.Model]) -> str:
    links = {name: f"[{name}](models/{name}.md)" for name in models}
    questions = table(
        {"Model": links[name], "Theme": each.theme, "Question": each.question} for name, each in CATALOGUE.items()
    )
    served = table(
        {"Model": links[name]} | {heading: "yes" * (verb in verbs(model)) for heading, verb in COLUMNS.items()}
        for name, model in models.items()
    )
    return f"{questions}\n## Verbs by model\n\nThese hold for each model's default form.\n\n{served}"


def reference(name: str, model: eco.Model) -> str:
    rows = [
        {key.capitalize(): cell for key, cell in row.items() if key != "range"}
        for row in model_tables(model)["Parameters"]
    ]
    figure = f"![A run of {name} at its defaults](../images/{name}.png)"
    return f"## Defaults\n\n`ecotone simulate {name} --seed 1`:\n\n{figure}\n\n{table(rows)}"


def pages() -> dict[Path, str]:
    models = {name: eco.load(name) for name in CATALOGUE}
    parts = {DOCS / "limits.md": limits(), DOCS / "catalogue.md": catalogue(models)}
    parts |= {DOCS / f"models/{name}.md": reference(name, model) for name, model in models.items()}
    return {
        path: f"{path.read_text(encoding='utf-8').split(MARK)[0].rstrip()}\n\n{MARK}\n\n{part}"
        for path, part in parts.items()
    }


def draw(name: str) -> None:
    from PIL import Image

    seeded = {"seed": 1} if "seed" in CATALOGUE[name].options else {}
    figure, image = eco.plot(eco.simulate(eco.load(name, **seeded), seed=1)), io.BytesIO()
    figure.savefig(image, format="png", dpi=min(90, 900 / figure.get_figwidth()))
    Image.open(image).convert("RGB").quantize(64).save(DOCS / f"images/{name}.png", optimize=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", eco.EcotoneWarning)
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
    for each in (sys.argv[2:] or CATALOGUE) if sys.argv[1:2] == ["--figures"] else ():
        draw(each)
