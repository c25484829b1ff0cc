"""Write the parts of the manual that come from the code.

python docs/update.py                       the limits, the catalogue, and each model's parameters
python docs/update.py --figures [MODEL]...  the models' figures too
"""

import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import ecotone as eco
from ecotone.base.limits import Limit
from ecotone.catalogue import CATALOGUE
from ecotone.cli import main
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
# What the figure of a model changes, where a run at its defaults shows little.
SHOWN = {
    "fished-chain": "--until 300 --outputs B_B,B_I,B_T",
    "whitefish": "--set F=0.5 --set noise=on",
    "seabass": "--set Q_winter_amplitude=30 --set Q_winter_period=20",
    "collapse": "--set collapsed=bacteria",
    "fished-web": "--set burn_in=2000 --set H=0.05 --until 300",
    "grazing": "--until 200 --outputs X,Z",
    "corruption": "--set mode=B --set u=0.001 --outputs cooperation,bribery,honesty",
    "metamorphosis": "--until 3000 --outputs R1,R2,larval_biomass,adult_biomass",
    "cannibalism": "--until 3000 --outputs R,juvenile_biomass,adult_biomass",
    "supply-chain": "--until 300",
}
LISTED = ("metamorphosis", "cannibalism")  # the other pages have their equations in their prose
SUBJECTS = {
    "base": "All models and verbs",
    "fisheries": "Estimates",
    "timeseries": "State-space models",
    "flows": "Flow networks",
    "structured": "Structured populations",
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
    return "\n".join(
        f"## {subject}\n\n"
        + table({"At most": f"{each.most:,}", "Of": each.what} for each in found if found[each] == subject)
        for subject in dict.fromkeys(found.values())
    )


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


def command(name: str) -> str:
    return f"simulate {name} --seed 1 {SHOWN.get(name, '')}".strip()


def reference(name: str, model: eco.Model) -> str:
    rows = [
        {key.capitalize(): cell for key, cell in row.items() if key != "range"}
        for row in model_tables(model)["Parameters"]
    ]
    figure = f"![A run of {name}](../images/{name}.png)"
    lines = "\n".join(model.equations)
    equations = f"## Equations\n\n```text\n{lines}\n```\n\n" * (name in LISTED)
    return f"{equations}## Defaults\n\n`ecotone {command(name)}`:\n\n{figure}\n\n{table(rows)}"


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

    with tempfile.TemporaryDirectory() as folder:
        if main([*command(name).split(), "-o", path := f"{folder}/figure.png"]):
            raise SystemExit(f"This failed: ecotone {command(name)}")
        image = Image.open(path).convert("RGB")
    image.thumbnail((900, 800))
    image.quantize(64).save(DOCS / f"images/{name}.png", optimize=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", eco.EcotoneWarning)
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
    for each in (sys.argv[2:] or CATALOGUE) if sys.argv[1:2] == ["--figures"] else ():
        draw(each)
