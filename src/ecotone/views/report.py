"""Reports: findings, tables and figures in one HTML file that needs nothing else."""

import base64
import io
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecotone.views.numbers import shown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_COLUMNS = 300, 40


@dataclass(frozen=True)
class Section:
    """The answer to one question. Figures and tables go by their captions."""

    title: str
    findings: Sequence[str] = ()
    figures: Mapping[str, "Figure"] = field(default_factory=dict)
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    numbers: Mapping[str, Any] = field(default_factory=dict)  # what the findings rest on, for scripts
    method: str = ""
    name: str = ""
    question: str = ""

    def _repr_html_(self) -> str:
        return Report(self.title, [self])._repr_html_()


@dataclass(frozen=True, repr=False)
class Report:
    """Sections under a title, with the recipe that made them. `report["name"]` gives a study's section."""

    title: str
    sections: Sequence[Section]
    introduction: Sequence[str] = ()
    notes: Sequence[str] = ()
    recipe: Mapping[str, Any] | None = None

    def __getitem__(self, name: str) -> Section:
        return {section.name: section for section in self.sections}[name]

    def __repr__(self) -> str:
        return f"<report {self.title!r}: {', '.join(section.name or section.title for section in self.sections)}>"

    def _repr_html_(self) -> str:
        """In a notebook the page gets a frame, so that its styles stay its own."""
        return f'<iframe sandbox srcdoc="{escape(self.html())}" style="width: 100%; height: 40em; border: 0"></iframe>'

    def html(self) -> str:
        import jinja2

        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        environment.filters.update(png=_png, grid=_grid)
        template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
        return template.render(report=self, recipe=self.recipe and json.dumps(self.recipe, ensure_ascii=False))


def _png(figure: "Figure") -> dict[str, Any]:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    return {"data": base64.b64encode(image.getvalue()).decode(), "width": math.ceil(90 * figure.get_figwidth())}


def _grid(table: "pd.DataFrame") -> dict[str, Any]:
    part = table.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    return {
        "columns": [(str(name), kind.kind in "iuf") for name, kind in part.dtypes.items()],
        "rows": [[shown(cell) for cell in row] for row in part.itertuples(index=False)],
        "size": table.shape,
        "cut": part.shape != table.shape,
    }
